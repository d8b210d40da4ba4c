"""The outcome of a run, on the joints and members of the lattice."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lattice2shell.arrays import Bools, Floats
from lattice2shell.findings import Finding, warnings_of
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.model.schema import Model
from lattice2shell.structure import Solution, Structure

if TYPE_CHECKING:
    from lattice2shell.lattice.slab_bars import SlabBars


@dataclass(frozen=True)
class Outcome:
    """A discrete run and a shell run give the same fields; the shell's are recovered from its strains."""

    model: Model
    lattice: Lattice
    analysis: str
    discrete: bool
    cases: tuple[str, ...]  # the rows of motion and forces: load cases, then combinations; none in a modal run
    motion: Floats  # (cases, joints, 6)
    forces: Floats  # (cases, members, 6): N, T, My at both ends, Mz at both ends
    unsure: Bools  # (members,) near an edge, a support or a point load of a shell; all False in a discrete run
    modes: Floats | None  # (k, joints, 3)
    mass: float
    structure: Structure  # what the solver was given
    solution: Solution  # and what it returned
    findings: tuple[Finding, ...] = ()
    seconds: dict[str, float] = field(default_factory=dict)  # by stage: build, solve, recover
    slab: "SlabBars | None" = None  # of a discrete run with equivalent bars

    @property
    def warnings(self) -> tuple[str, ...]:
        return warnings_of(self.findings)

    @property
    def design_cases(self) -> list[int]:
        """The rows of the combinations, or of the load cases if there is none."""
        return [k for k, name in enumerate(self.cases) if name in (self.model.combinations or self.cases)]

    @property
    def frequencies(self) -> Floats | None:
        return self.solution.frequencies

    @property
    def buckling_factors(self) -> Floats | None:
        return self.solution.buckling_factors

    @property
    def limit_factor(self) -> float | None:
        return self.solution.limit_factor
