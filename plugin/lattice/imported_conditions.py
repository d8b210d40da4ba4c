"""Hold the supports and loads that a solver's file brings with it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.structure.member_loads import MemberLoads

Change = Callable[[Floats], Floats]


@dataclass(frozen=True)
class ImportedConditions:
    """These are a file's bearings, masses and loads, beyond its fixed freedoms, forces and gravity."""

    springs: Floats | None = None  # (n, 6)
    settlements: dict[str, Floats] = field(default_factory=dict)  # load case to (n, 6)
    heating: dict[str, Floats] = field(default_factory=dict)  # load case to the rise (n,); a member has its ends' mean
    masses: Floats | None = None  # (n,)
    along: dict[str, MemberLoads] = field(default_factory=dict)  # by load case, and by the members' ids, not rows
    weight_on_members: bool = False  # whether the file's gravity acts along the members
    weightless: bool = False  # whether gravity leaves the `masses` alone
    combinations: dict[str, dict[str, float]] = field(default_factory=dict)  # the model's own of a name go first
    run_cases: tuple[str, ...] = ()  # the load cases and sums that the file runs as cases
    preloads: dict[str, dict[str, float]] = field(default_factory=dict)  # load case to those that act first
    second_order: frozenset[str] = frozenset()  # the cases that the file solves with P-delta
    depth_along_y: frozenset[str] = frozenset()  # the groups whose depth the file puts along local y, not z
    inactive: Floats = field(default_factory=lambda: np.zeros(6))  # not zero for a freedom that the model lacks
    skew_left_out: bool = False  # whether a support that is not along global axes was left out

    def on_joints(self, amounts: Change, levels: Change) -> "ImportedConditions":
        """Move the conditions to other joints. Springs and masses are `amounts`; motions and rises are `levels`."""
        return replace(
            self,
            springs=None if self.springs is None else amounts(self.springs),
            settlements={case: levels(values) for case, values in self.settlements.items()},
            heating={case: levels(values) for case, values in self.heating.items()},
            masses=None if self.masses is None else amounts(self.masses),
        )

    def mapped(self, springs: Change, motions: Change, mass: float = 1.0) -> "ImportedConditions":
        """Return the conditions in other axes or units."""
        stiffness = None if self.springs is None else np.abs(springs(self.springs))
        settlements = {case: motions(values) for case, values in self.settlements.items()}
        masses = None if self.masses is None else mass * self.masses
        return replace(self, springs=stiffness, settlements=settlements, masses=masses, inactive=motions(self.inactive))
