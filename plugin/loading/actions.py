"""Hold the supports and loads of a lattice, on its joints and members."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints
from lattice2shell.lattice.clipping import Ranges
from lattice2shell.lattice.lattice import TOP
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.selection import Selection
from lattice2shell.loading.end_supports import EndSupports
from lattice2shell.loading.resultant import Resultant
from lattice2shell.structure import Structure
from lattice2shell.structure.member_loads import MemberLoads

CONCENTRATED = 0.3  # a load on a smaller part of the top joints is no spread load


@dataclass(frozen=True)
class Action:
    """An action is one load of one load case."""

    case: str
    selection: Selection
    forces: Floats  # (n, 6) at the joints
    at_joints: bool = False  # given joint by joint, not spread
    per_area: Callable[[Floats], Floats] | None = None  # forces (k, 3) from pieces of surface (k, 4)
    gravity: Floats | None = None
    line: Floats | None = None  # force per length
    temperature: float = 0.0
    heated: Bools | None = None  # (n,) a member is heated if both its joints are
    segments: Ints | None = None  # (k, 2) that a line load acts on
    settlement: Floats | None = None  # (n, 6)
    prestress: Floats | None = None  # (m,)
    of_masses: bool = False  # the weight of the masses at joints
    of_heating: bool = False  # whether `prestress` stands for uneven heating
    along: MemberLoads | None = None  # the part that acts between the joints; `forces` hold what stands for it
    placed: bool = False  # whether the model says that it acts on the joints, or on the members
    following: float = 0.0  # a pressure that turns with the wall in buckling
    ranges: Ranges = field(default_factory=Ranges)  # that a load per area or length is clipped to
    resultant: Resultant | None = None  # that `forces` add up to

    @property
    def is_own_weight(self) -> bool:
        return self.gravity is not None or self.of_masses

    def is_concentrated(self, layout: Layout) -> bool:
        loaded = self.forces.any(axis=1).sum()
        return self.at_joints and bool(loaded < CONCENTRATED * (layout.lattice.layer == TOP).sum())


@dataclass(frozen=True)
class Actions:
    fixed: Bools  # (n, 6)
    springs: Floats  # (n, 6) stiffness of the bearings
    supports: dict[str, Ints]  # the joints of each
    holds: dict[str, Bools]  # (its joints, 6) the freedoms that each is the first to hold
    loads: tuple[Action, ...]
    factors: dict[str, Floats]  # load case or combination to the factor on each load
    mass: Floats  # (n,) at the joints, with the slab's
    mix: Floats  # (load cases, load cases and combinations) the part of each case in each row of `factors`
    added_mass: Floats | None = None  # (n,) in a modal run: the file's masses, and those that loads stand for
    linked_edge: Bools | None = None  # (n, 6) of a part: freedoms in which a bonded skin's edge follows its joints
    line_masses: MemberLoads | None = None  # the part of `added_mass` that lies along members, as forces along z
    end_supports: EndSupports | None = None  # rigid rings and cylindrical axes, whose joints count as `fixed`

    @property
    def still(self) -> Bools:
        """Mark the freedoms (n, 6) that are truly fixed."""
        return self.fixed if self.end_supports is None else self.fixed & ~self.end_supports.moving

    @property
    def supporting(self) -> Bools:
        """Mark the freedoms (n, 6) that keep a skin's edge from buckling. A support round the hoop alone does not."""
        supporting = self.restrained.copy()
        if self.end_supports is not None:
            supporting[self.end_supports.polar[:, 1], :2] = False
        return supporting

    def released(self, structure: Structure, joints: Floats) -> Structure:
        """Return a mesh of the lattice, whose `joints` are at these places, with the motions that its ends are left."""
        return structure if self.end_supports is None else self.end_supports.released(structure, joints, self.held)

    @property
    def held(self) -> Bools:
        """Mark the supported joints (n,)."""
        return np.array(self.restrained.any(axis=1))

    @cached_property
    def restrained(self) -> Bools:
        """Mark the freedoms (n, 6) that are fixed or on a spring."""
        return self.fixed | (self.springs > 0)

    def combined(self, name: str, part: str) -> Floats | None:
        """Return the `settlement` or `prestress` of a load case or combination, if it has any."""
        given = [(k, values) for k, action in enumerate(self.loads) if (values := getattr(action, part)) is not None]
        terms = [self.factors[name][k] * values for k, values in given if self.factors[name][k]]
        return np.sum(terms, axis=0) if terms else None

    def along(self, name: str) -> MemberLoads | None:
        """Return the loads along the members in a load case or combination."""
        pairs = zip(self.factors[name], self.loads, strict=True)
        return MemberLoads.joined(
            factor * action.along for factor, action in pairs if factor and action.along is not None
        )


@dataclass(frozen=True)
class TableConditions:
    """This holds what tables give for the supports and loads that name one, by their place in the model."""

    supports: dict[int, tuple[Ints, Bools, Floats]]  # joints, and their fixed freedoms and springs (k, 6)
    loads: dict[int, dict[str, Floats]]  # load case to (n, 6)
