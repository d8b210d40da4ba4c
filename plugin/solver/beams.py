"""Matrices of bars and beams."""

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import Floats, norm, unit
from lattice2shell.solver.assembly import assemble, freedoms
from lattice2shell.structure import PINNED, Bars
from lattice2shell.structure.bars import end_forces


class Beams:
    def __init__(self, bars: Bars, xyz: Floats) -> None:
        self.bars, self.span, self.size = bars, bars.span(xyz), 6 * len(xyz)
        self.length, self.k = norm(self.span), bars.stiffness(self.span)
        if bars.arms is None and (bars.connection == PINNED).all():  # a truss needs a twelfth of the terms
            self.dofs, self.B = freedoms(bars.ends, 3), np.hstack([-unit(self.span), unit(self.span)])[:, None]
        else:
            self.dofs, self.B = freedoms(bars.ends), bars.kinematics(self.span)

    def stiffness(self) -> csr_matrix:
        weighted = self.B * self.k[:, : self.B.shape[1], None]
        return assemble(self.B.swapaxes(1, 2) @ weighted, self.dofs, self.size)

    def _held(self, rise: Floats) -> Floats:
        """The compression in members that are heated between fixed joints."""
        return self.k[:, 0] * self.bars.column("alpha") * rise * self.length

    def thermal(self, rise: Floats) -> Floats:
        return np.bincount(self.dofs.ravel(), (self.B[:, 0] * self._held(rise)[:, None]).ravel(), self.size)

    def forces(self, motion: Floats, rise: Floats) -> Floats:
        natural = np.zeros_like(self.k)
        natural[:, : self.B.shape[1]] = (self.B @ motion.ravel()[self.dofs][..., None])[..., 0]
        natural *= self.k
        natural[:, 0] -= self._held(rise)
        return end_forces(natural)

    def _shape(self) -> tuple[Floats, Floats, Floats]:
        """The axis moves by ends·(1 − ξ, ξ) + L·bow·ξ(1 − ξ) + L·wave·ξ(1 − ξ)(1 − 2ξ), in local axes."""
        axes, count = self.bars.axes(self.span), len(self.span)
        ends = np.zeros((2, count, 3, 12))
        for end in range(2):
            ends[end, :, :, 6 * end : 6 * end + 3] = axes
            if self.bars.arms is not None:
                ends[end, :, :, 6 * end + 3 : 6 * end + 6] = np.cross(self.bars.arms[:, end, None], axes)
        B = self.bars.kinematics(self.span) * (self.k > 0)[..., None] / 2
        return ends, np.stack([0 * B[:, 0], -B[:, 4], B[:, 2]], 1), np.stack([0 * B[:, 0], B[:, 5], -B[:, 3]], 1)

    def mass(self) -> csr_matrix:
        """Consistent, without rotary inertia."""
        (ends, bow, wave), L = self._shape(), self.length[:, None, None]
        blocks = np.zeros((len(L), 12, 12))
        for point, weight in zip(*np.polynomial.legendre.leggauss(4), strict=True):
            x = (point + 1) / 2
            H = ends[0] * (1 - x) + ends[1] * x + L * x * (1 - x) * (bow + (1 - 2 * x) * wave)
            blocks += weight / 2 * H.swapaxes(1, 2) @ H
        return assemble(blocks * self.bars.mass(self.span)[:, None, None], freedoms(self.bars.ends), self.size)

    def geometric(self, N: Floats) -> tuple[csr_matrix, Floats]:
        """The stress stiffness with one more freedom, ξ²(1 − ξ)², for each plane in which a member bends, so that it
        can buckle between its joints; and the stiffness of those freedoms, which is diagonal."""
        (ends, bow, wave), L = self._shape(), self.length[:, None, None]
        bends = self.k[:, [4, 2]] > 0
        rows = np.zeros((4, len(L), 2, 14))
        rows[:3, ..., :12] = ((ends[1] - ends[0]) / L)[:, 1:], bow[:, 1:], wave[:, 1:]
        rows[3, ..., 12:] = bends[..., None] * np.eye(2)
        slopes = np.array([[1, 0, 0, 0], [0, 1 / 3, 0, 1 / 15], [0, 0, 1 / 5, 0], [0, 1 / 15, 0, 2 / 105]])
        mixed, rows = (r.swapaxes(0, 1).reshape(len(L), 8, 14) for r in (np.tensordot(slopes, rows, 1), rows))
        inner = np.where(bends, self.size + np.cumsum(bends).reshape(-1, 2) - 1, 0)
        dofs = np.column_stack([freedoms(self.bars.ends), inner])
        blocks = rows.swapaxes(1, 2) @ mixed * (N[:, None, None] * L)
        return assemble(blocks, dofs, self.size + int(bends.sum())), 0.8 * self.k[:, [4, 2]][bends]

    def euler_factors(self, N: Floats, plane: bool) -> Floats:
        """Load factors at which compressed members buckle in a plane in which their ends are free to turn."""
        I = np.column_stack([self.bars.column("Iz"), self.bars.column("Iy")])
        load = np.pi**2 * I * (self.bars.column("E") * self.bars.share / self.length**2)[:, None]
        free = (self.k[:, [4, 2]] == 0) & (I > 0) & (N < 0)[:, None] & [True, not plane]
        return np.sort(load[free] / -np.broadcast_to(N[:, None], free.shape)[free])
