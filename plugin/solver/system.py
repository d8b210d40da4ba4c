"""A system is a structure's elements assembled, with the supports and ties taken out."""

import numpy as np
from scipy import sparse

from lattice2shell.arrays import Bools, Floats, norm
from lattice2shell.errors import InputError
from lattice2shell.solver.elements.frame import FrameElements
from lattice2shell.solver.elements.shell import ShellElements
from lattice2shell.solver.linear_algebra.sparse import gram, rows
from lattice2shell.structure import LoadCase, Structure


class System:
    """These are a structure's equations. `basis` maps the unknowns to all 6n freedoms, and `dofs` names each one's."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.xyz = structure, structure.xyz
        bars, shells, n = structure.bars, structure.shells, len(structure.xyz)
        self.frame = self.shells = None
        self.used = np.zeros(n, dtype=bool)
        self.full = sparse.csr_matrix((6 * n, 6 * n))
        if bars is not None and len(bars):
            if len(short := np.flatnonzero(~(norm(bars.span(self.xyz)) > 0))):
                raise InputError(
                    f"The member at {self.name(bars.ends[short[0], 0])} has no length. Remove it or move a joint."
                )
            self.frame = FrameElements(bars, structure)
            self.full = self.frame.stiffness()
            self.used[bars.ends] = True
        if shells is not None and len(shells):
            self.shells = ShellElements(shells, self.xyz, structure.plane)
            self.full += self.shells.stiffness()
            self.used[shells.nodes] = True
        if (springs := structure.springs) is not None:
            self.full += gram(springs.rows, springs.stiffness)
            self.used[springs.nodes()] = True
        if not self.used.any():
            raise InputError("The structure has no members and no shell. Check what the model selects.")
        self.extent = float(norm(np.ptp(self.xyz[self.used], axis=0)))

        self.exists = np.tile([True, True, False, False, False, True] if structure.plane else [True] * 6, n)
        self.supported = structure.fixed.ravel() & self.exists
        free = self.exists & ~self.supported
        basis = self._tied(free)
        K = basis.T.tocsr() @ self.full @ basis if structure.ties else self.full
        moves = np.repeat(self.used, 6) & (np.arange(6 * n) % 6 < 3)
        needed = moves | (K.diagonal() > 0)
        self.dofs = np.flatnonzero(free & needed)
        self.idle = basis[:, np.flatnonzero(free & ~needed)]  # what no element touches
        self.basis = basis[:, self.dofs]
        self.K = K[self.dofs][:, self.dofs]
        self.nodes, self.turns = self.dofs // 6, self.dofs % 6 >= 3

        # A measure of each unknown's stiffness that does not depend on the axes: the trace of its node's block.
        trace = np.maximum(self.full.diagonal(), K.diagonal()).reshape(-1, 3).sum(axis=1)[self.dofs // 3]
        self.scale = np.where(trace > 0, trace, trace.max(initial=0.0) or 1.0)

    def _tied(self, free: Bools) -> sparse.csr_matrix:
        """Return the square matrix that fills in dependent freedoms; strike them off `free`, and mark the supported."""
        ties, size = self.structure.ties, len(free)
        identity = rows(np.ones((size, 1)), np.arange(size)[:, None], size)
        if not ties:
            return identity
        equations, dependent = self.structure.tie_rows()
        self.supported[equations.indices] = self.exists[equations.indices]
        free[dependent] = False
        return identity - identity[:, dependent] @ equations

    def name(self, node: int) -> str:
        """Return a node as a message names it."""
        labels = self.structure.labels
        where = ", ".join(f"{x:.6g}" for x in np.round(self.xyz[node], 9) + 0.0)
        return f"joint {node + 1 if labels is None else labels[node]} at ({where})"

    def load(self, case: LoadCase) -> Floats:
        """Return the forces (6n,) of a case, with those that stand for its heating and prestress."""
        load = case.forces.astype(float).ravel()
        elongations, shells = self.structure.elongations(case), self.structure.temperatures(case)[1]
        if self.frame and elongations.any():
            load += self.frame.restraint(elongations)
        if self.shells and shells.any():
            load += self.shells.heating(shells)
        if not np.isfinite(load).all():
            raise InputError(f"Load case {case.name!r} holds a value that is not finite. Check its loads.")
        return load

    def settled(self, case: LoadCase) -> Floats:
        """Return the motion (6n,) that the supports impose."""
        return np.zeros(len(self.exists)) if case.settlement is None else case.settlement.ravel() * self.supported

    def rhs(self, case: LoadCase) -> Floats:
        """Return the forces on the unknowns."""
        load = self.load(case)
        return self.basis.T @ (load if case.settlement is None else load - self.full @ self.settled(case))
