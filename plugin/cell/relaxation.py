"""The periodic motions of a cell's joints: those that strain it, and those that do not."""

from dataclasses import dataclass

import numpy as np

from lattice2shell.arrays import NOISE, ROUND_OFF, Floats, Ints
from lattice2shell.cell.cell import Cell


@dataclass(frozen=True)
class Relaxation:
    """G = U diag(values) Vᵀ, where G gives √stiffness × deformation from the unknowns."""

    root: Floats  # (m, 6) √stiffness
    kinematics: Floats  # (m, 6, 12), with rotations scaled to lengths
    unknown: Ints  # (n, 6) the unknown that each freedom follows
    scale: Floats  # (6,) motion per unknown
    U: Floats
    values: Floats
    V: Floats
    null: Floats  # orthonormal columns that span the motions without strain

    @classmethod
    def of(cls, cell: Cell, span: Floats, axes: Floats) -> "Relaxation":
        bars, count = cell.bars, len(cell.nodes)
        root = np.sqrt(bars.stiffness(span))
        scale = np.array(([1.0] * 3 + [cell.area**-0.5] * 3) * 2)
        kinematics = bars.kinematics(span, axes) * scale
        unknown = np.arange(6 * count).reshape(count, 6)
        for _, joints, _ in cell.sheets:  # a slab makes its joints move together in its plane
            unknown[joints, :2] = unknown[joints.argmax(), :2]
        columns = unknown[bars.ends].reshape(-1, 1, 12) + 6 * count * np.arange(6 * len(bars)).reshape(-1, 6, 1)
        G = np.bincount(columns.ravel(), (root[..., None] * kinematics).ravel(), 36 * len(bars) * count)
        G = G.reshape(-1, 6 * count)
        U, values, Vt = np.linalg.svd(G, full_matrices=len(G) < 6 * count)
        rank = int((values > NOISE * root[:, 0].max()).sum())
        return cls(root, kinematics, unknown, scale[:6], U[:, :rank], values[:rank], Vt[:rank].T, Vt[rank:].T)

    def relax(self, imposed: Floats) -> tuple[Floats, Floats]:
        """What is left of weighted deformations (6m, k), and the joint motions (n, 6, k) that take the rest."""
        taken = self.U.T @ imposed
        motion = -self.V @ (taken / self.values[:, None])
        return imposed - self.U @ taken, motion[self.unknown] * self.scale[:, None]

    def loose(self, plane: bool) -> int:
        """How many ways the joints can shift against each other without straining anything."""
        if len(self.unknown) == 1 or self.null.shape[1] == 3:  # the cell can only shift as a whole
            return 0
        shifts = self.null[self.unknown[:, : 2 if plane else 3]]
        shifts = (shifts - shifts.mean(axis=0)).reshape(-1, self.null.shape[1])
        return int((np.linalg.svd(shifts, compute_uv=False) > ROUND_OFF).sum())
