"""What is asked of a solver, and its answer."""

from dataclasses import dataclass
from typing import Any, Literal

from lattice2shell.arrays import Floats

Kind = Literal["static", "modal", "buckling"]


@dataclass(frozen=True)
class Analysis:
    """A static analysis solves every load case. A buckling one scales the first."""

    kind: Kind = "static"
    modes: int = 6


@dataclass(frozen=True)
class Settings:
    """How an outside solver is run."""

    executable: str | None = None
    time_limit: float = 3600.0  # seconds


@dataclass(frozen=True)
class Solution:
    """Results on a Structure's own nodes and bars.

    The first axis of the three fields runs over the load cases of a static run. A buckling run has one row, the
    state under the reference load; a modal run has none.
    """

    motion: Floats  # (cases, n, 6) translations and rotations
    reactions: Floats  # (cases, n, 6) what supports and ties put on the structure
    bar_forces: Floats  # (cases, m, 6) as bars.end_forces orders them
    frequencies: Floats | None = None  # Hz, ascending
    buckling_factors: Floats | None = None  # positive, ascending
    modes: Floats | None = None  # (k, n, 6)
    warnings: tuple[str, ...] = ()
    solver: str = "builtin"  # name and version
