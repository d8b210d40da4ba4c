"""The supports and loads that a solver's file brings with it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from lattice2shell.arrays import Floats


@dataclass(frozen=True)
class Yielding:
    """Beyond fixed freedoms, forces and gravity: bearings, and the loads that are no forces."""

    springs: Floats | None = None  # (n, 6)
    settlements: dict[str, Floats] = field(default_factory=dict)  # load case to (n, 6)
    heating: dict[str, float] = field(default_factory=dict)  # load case to the rise of all members

    def mapped(self, springs: Callable[[Floats], Floats], motions: Callable[[Floats], Floats]) -> "Yielding":
        """On other joints, or in other axes or units."""
        return replace(
            self,
            springs=None if self.springs is None else np.abs(springs(self.springs)),
            settlements={case: motions(values) for case, values in self.settlements.items()},
        )
