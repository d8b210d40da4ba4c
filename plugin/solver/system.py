"""A structure's stiffness on its free motions, factorized, and refused if anything can move."""

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix, diags, identity

from lattice2shell.arrays import Floats, Ints, norm
from lattice2shell.errors import InputError, MechanismError
from lattice2shell.solver.assembly import assemble
from lattice2shell.solver.beams import Beams
from lattice2shell.solver.shell import Quads
from lattice2shell.solver.sparse import factorize
from lattice2shell.structure import LoadCase, Structure

SINGULAR = 1e-14
"""A motion whose energy is below this fraction of that of its joints moved one by one is a mechanism."""


class System:
    def __init__(self, structure: Structure) -> None:
        self.structure, xyz = structure, structure.xyz
        self.beams = None if structure.bars is None else Beams(structure.bars, xyz)
        self.quads = None if structure.shells is None else Quads(structure.shells, xyz, structure.plane)
        self.parts = [part for part in (self.beams, self.quads) if part is not None]
        self.K = sum((part.stiffness() for part in self.parts[1:]), self.parts[0].stiffness())

        sizes = np.repeat(self.K.diagonal().reshape(-1, 2, 3).sum(axis=2), 3, axis=1)
        held = structure.held()
        idle = self._idle_rotations(held, sizes[:, 3])
        held[:, 3:] |= sizes[:, 3:] == 0
        self.T, self.free = self._free_motions(held.ravel(), 1 / np.sqrt(np.where(sizes > 0, sizes, 1.0)).ravel())
        if not len(self.free):
            raise InputError("supports: they hold every joint in every direction. Free something.")
        self.reduced = (self.T.T @ (self.K + idle) @ self.T).tocsr()
        try:
            self.inverse = factorize(self.reduced, self.free // 6, xyz)
        except RuntimeError:  # an exactly zero pivot
            self.inverse = factorize(self.reduced + 0.1 * SINGULAR * identity(len(self.free)), self.free // 6, xyz)
        probe = np.random.default_rng(0).standard_normal(len(self.free))
        for _ in range(2):
            probe = self.inverse(probe)
            probe /= np.linalg.norm(probe)
        if not probe @ (self.reduced @ probe) > SINGULAR:
            raise MechanismError(self._describe((self.T @ np.nan_to_num(probe)).reshape(-1, 6), held))

    def load(self, case: LoadCase) -> Floats:
        load = case.forces.ravel().copy()
        for part, rise in ((self.beams, case.bar_temperature), (self.quads, case.shell_temperature)):
            if part is not None and rise.any():
                load += part.thermal(rise)
        return load

    def static(self, case: LoadCase) -> tuple[Floats, Floats]:
        """Motions and reactions, each (n, 6)."""
        load = self.load(case)
        reduced = self.T.T @ load
        x = self.inverse(reduced)
        x += self.inverse(reduced - self.reduced @ x)
        motion = self.T @ x
        bearing = self.structure.fixed.copy()
        for tie in self.structure.ties:
            bearing[tie.nodes, tie.dofs] = True
        return motion.reshape(-1, 6), (self.K @ motion - load).reshape(-1, 6) * bearing

    def _idle_rotations(self, held: Floats, size: Floats) -> csr_matrix:
        """Springs on the rotations that no member resists. They are coupled to nothing, so they change nothing."""
        dofs = 6 * np.arange(len(held))[:, None] + [3, 4, 5]
        moments = np.array([case.forces[:, 3:] for case in self.structure.cases]).reshape(-1, len(held), 3)
        moments = moments * ~self.structure.fixed[:, 3:]
        lost, turning = norm(moments) * (size == 0), np.flatnonzero(size > 0)
        springs = csr_matrix(self.K.shape)
        if len(turning):
            dofs, free = dofs[turning], ~held[turning, 3:]
            block = np.asarray(self.K[np.repeat(dofs, 3, axis=1).ravel(), np.tile(dofs, 3).ravel()]).reshape(-1, 3, 3)
            block = block / size[turning, None, None] * free[:, None] * free[..., None] + np.eye(3) * ~free[:, None]
            values, vectors = np.linalg.eigh(block)
            null = (vectors * (values < 1e-11)[:, None]) @ vectors.swapaxes(1, 2)
            lost[:, turning] = norm((null @ moments[:, turning, :, None])[..., 0])
            springs = assemble(null * size[turning, None, None], dofs, self.K.shape[0])
        if lost.max(initial=0.0) > 1e-6 * np.abs(moments).max(initial=0.0):
            raise MechanismError(f"Nothing resists the moment on {self._name(lost.max(axis=0).argmax())}. Remove it.")
        return springs

    def _free_motions(self, held: Floats, scale: Floats) -> tuple[csr_matrix, Ints]:
        """The matrix that gives all motions from the scaled free ones, and which those are."""
        ties, free = self.structure.ties, ~held
        free[[6 * tie.nodes[0] + tie.dofs[0] for tie in ties]] = False
        free = np.flatnonzero(free)
        rows = [free, *(np.full(len(tie.nodes) - 1, 6 * tie.nodes[0] + tie.dofs[0]) for tie in ties)]
        columns = [free, *(6 * tie.nodes[1:] + tie.dofs[1:] for tie in ties)]
        values = [np.ones(len(free)), *(-tie.weights[1:] / tie.weights[0] for tie in ties)]
        T = coo_matrix((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), self.K.shape)
        return (T.tocsc()[:, free] @ diags(scale[free])).tocsr(), free

    def _describe(self, mode: Floats, held: Floats) -> str:
        xyz = self.structure.xyz
        points = (xyz - xyz.mean(axis=0)) / np.ptp(xyz, axis=0).max()
        rigid = np.zeros((len(xyz), 6, 6))
        rigid[:, :3, :3] = np.eye(3)
        rigid[:, :3, 3:] = np.cross(np.eye(3), points[:, None]).swapaxes(1, 2)
        rigid[self.K.diagonal().reshape(-1, 6)[:, 3:].any(axis=1), 3:, 3:] = np.eye(3) / np.ptp(xyz, axis=0).max()
        rows = [rigid[held], *((tie.weights @ rigid[tie.nodes, tie.dofs])[None] for tie in self.structure.ties)]
        values, vectors = np.linalg.eigh(np.vstack(rows).T @ np.vstack(rows))
        loose = vectors[:, values <= 1e-12 * values[-1]]
        if loose.size:
            reach = (loose**2).sum(axis=1)
            ways = [f"slide along {'xyz'[k]}" for k in range(3) if reach[k] > 0.999]
            ways += [f"turn about {'xyz'[k]}" for k in range(3) if reach[3 + k] > 1e-3]
            return f"The whole structure is free to {', '.join(ways) or 'slide'}. Add supports that hold it."
        size = norm(mode[:, :3])
        k = int(size.argmax())
        direction = ", ".join(f"{value:.2f}" for value in (mode[k, :3] / max(size[k], 1e-300)).round(2) + 0.0)
        return (
            f"The structure is a mechanism: {np.count_nonzero(size > 0.01 * size[k])} joints can move without "
            f"straining anything, most of all {self._name(k)}, in the direction ({direction}). "
            "Add members or supports there, or make the connections rigid."
        )

    def _name(self, k: int) -> str:
        labels, place = self.structure.labels, ", ".join(f"{x:.5g}" for x in self.structure.xyz[k].round(9) + 0.0)
        return f"the point at ({place})" if labels is None else f"joint {labels[k]} at ({place})"
