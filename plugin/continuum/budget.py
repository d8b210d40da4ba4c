"""A budget limits the work on a shell that a run can do without.

Work is counted and never timed, so that a model always gives the same result. Its unit is the time that it takes to
assemble and factorize a shell, per unknown. The figures are measured ratios of CPU time.
"""

import numpy as np

from lattice2shell.structure import Structure

START = 20_000  # to start the program, and to read and write a small model
ANALYSIS = {"static": 1, "modal": 3, "buckling": 3, "nonlinear": 20}  # per unknown, of a lattice or a shell
SPARE = 4.0  # times the lattice's own run; the whole then takes up to 4.5 times as long, since the counts err high
ENTRIES = 600  # pairs of terms in a spring that cost as much as an unknown


def work_of(shell: Structure) -> float:
    """Return the work of factorizing a shell. A link's springs couple all the freedoms that they average."""
    pairs = 0 if shell.springs is None else np.sum(np.diff(shell.springs.rows.indptr) ** 2.0)
    return shell.fixed.size + pairs / ENTRIES


class OverBudget(Exception):
    cause = "A shell cannot pay here: fitting one would take several times as long as solving the bars."


class Budget:
    def __init__(self, left: float = np.inf) -> None:
        self.left = left

    def spend(self, work: float, foreseen: float = 0.0) -> None:
        """Count work that is about to be done, or raise OverBudget if with the `foreseen` work it is too much."""
        if work + foreseen > self.left:
            raise OverBudget
        self.left -= work
