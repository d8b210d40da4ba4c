"""A budget limits the work on a shell that a run can do without.

Work is counted and never timed, so that a model always gives the same result. Its unit is the time that it takes to
assemble and factorize a shell, per unknown. The figures are measured ratios of CPU time.
"""

from dataclasses import dataclass

START = 20_000  # to start the program, and to read and write a small model
ANALYSIS = {"static": 1, "modal": 3, "buckling": 3, "nonlinear": 20}  # per unknown, of a lattice or a shell
SPARE = 3.0  # times the lattice's own run: with that run, and what is not counted, the whole stays under five


class OverBudget(Exception):
    """The shell would cost too much."""


@dataclass
class Budget:
    left: float = float("inf")

    @classmethod
    def beside(cls, lattice_unknowns: int, analysis: str) -> "Budget":
        """Return the budget for a shell beside this analysis of its lattice."""
        return cls(SPARE * (START + ANALYSIS[analysis] * lattice_unknowns))

    def spend(self, work: float, foreseen: float = 0.0) -> None:
        """Count work that is about to be done, or raise OverBudget if it and what is `foreseen` after it is too much."""
        if work + foreseen > self.left:
            raise OverBudget
        self.left -= work
