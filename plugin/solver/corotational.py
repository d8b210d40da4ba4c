"""Members at large displacements and rotations, with small strains (Crisfield, 1990).

The natural deformations are measured between each member's chord and the triads that its two joints carry. The
elongation includes the shortening of the chord by bending, which gives the P-δ effect within the member.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from lattice2shell.arrays import Floats, dot, norm, sum_by
from lattice2shell.solver.cables import LEFT
from lattice2shell.solver.eigen import Enriched
from lattice2shell.solver.frame import Frame
from lattice2shell.solver.interior import MEAN_SQUARE, TERMS, Interior
from lattice2shell.solver.sparse import assemble, freedoms, gram, rows

_NUDGE = 1e-7  # radians, for the derivative of the kinematics


@dataclass(frozen=True)
class Deformed:
    """The members' answer to one state. Vectors and the matrix are on the unknowns."""

    unbalanced: Floats  # loads less internal forces
    load_rate: Floats  # its derivative by the load factor
    tangent: sparse.csr_matrix
    natural: Floats  # (m, 6) natural forces
    reactions: Floats  # (6n,)


def _arcsine(sine: Floats) -> tuple[Floats, Floats]:
    """The angle, and its derivative with an axis added. Only an end that carries no moment comes near a right angle."""
    sine = np.clip(sine, -0.99, 0.99)
    return np.arcsin(sine), 1 / np.sqrt(1 - sine**2)[..., None]


class Corotational:
    """A frame's internal forces and tangent stiffness in any state."""

    def __init__(self, model: Enriched, frame: Frame, interior: Interior, holds: sparse.csr_matrix) -> None:
        self._model, self._frame, self._interior = model, frame, interior
        system, bars, m = model.system, frame.bars, len(frame.length)
        case = system.structure.cases[0]
        self._load = np.concatenate([case.forces.ravel(), np.zeros(len(interior.stiffness))])
        self._expansion = system.structure.elongations(case)
        self._case, self._cables = case, bars.cables
        self._settled = np.append(system.settled(case), np.zeros(len(interior.stiffness)))
        self._springs = sparse.csr_matrix((len(self._load),) * 2)
        if (springs := system.structure.springs) is not None:
            self._springs = gram(springs.rows, springs.stiffness)
            self._springs.resize(len(self._load), len(self._load))
        self._axes, self._dofs = bars.axes(frame.span), freedoms(bars.ends)
        self._arms = np.zeros((m, 2, 3)) if bars.arms is None else bars.arms
        self._holds = holds.copy()
        self._holds.resize(*model.K.shape)

        # All that follows is on the members' own coordinates: six natural deformations each, then the interior modes.
        count = 6 * m + len(interior.stiffness)
        linear = np.concatenate([(frame.natural * (np.arange(6) > 0)).ravel(), interior.stiffness])
        pins = rows(
            np.stack([frame.pin_end - 0.5, np.full(len(frame.pin_end), 0.5)], axis=1),
            6 * frame.pin_member[:, None] + [4, 5],
            count,
        )
        self._bending = sparse.diags(linear) + gram(pins, frame.pin_stiffness)
        from_joints = rows(interior.from_joints, np.arange(6 * m).reshape(m, 1, 1, 6), 6 * m)
        self._slopes = sparse.hstack([from_joints, interior.from_modes], format="csr")
        self._chords = rows(np.ones((m, 1)), 6 * np.arange(m)[:, None], count)
        self._bowing = np.outer(frame.length, np.tile(MEAN_SQUARE[1 : TERMS + 1], 2))

    def turned(self, rotations: Floats, step: Floats) -> Floats:
        """The joints' rotation matrices (n, 3, 3) after a step in the unknowns."""
        spin = (self._model.basis @ step)[: self._frame.size].reshape(-1, 6)[:, 3:]
        return Rotation.from_rotvec(spin).as_matrix() @ rotations if spin.any() else rotations

    def at(self, unknowns: Floats, rotations: Floats, factor: float) -> Deformed:
        model, frame, ends = self._model, self._frame, self._frame.bars.ends
        m, EA = len(ends), frame.natural[:, 0]
        full = model.basis @ unknowns + factor * self._settled
        u = full[: frame.size].reshape(-1, 6)[:, :3]
        shift, R = u[ends[:, 1]] - u[ends[:, 0]], rotations[ends]
        # Each end's y and z axes and its arm, as they now lie: (m, end, vector, 3).
        initial = np.concatenate([np.repeat(self._axes[:, None, 1:], 2, axis=1), self._arms[:, :, None]], axis=2)
        carried = initial @ R.swapaxes(-1, -2)
        deformation, B = self._kinematics(shift, carried)

        q = np.concatenate([deformation.ravel(), full[frame.size :]])
        slopes = (self._slopes @ q).reshape(m, -1)
        N = EA * (deformation[:, 0] + dot(self._bowing * slopes, slopes) / 2 - factor * self._expansion)
        left = np.where(self._cables & (N < 0), LEFT, 1.0)
        N, EA = N * left, EA * left
        each = np.arange(slopes.size).reshape(slopes.shape)
        stretch = self._chords + rows(self._bowing * slopes, each, slopes.size) @ self._slopes
        forces = self._bending @ q + stretch.T @ N
        local = self._bending + gram(stretch, EA) + gram(self._slopes, self._bowing * N[:, None])

        natural = forces[: 6 * m].reshape(m, 6)
        inner = sparse.identity(len(self._interior.stiffness))
        onto = sparse.block_diag([rows(B, self._dofs[:, None], frame.size), inner], format="csr")
        geometric = assemble(self._geometric(shift, carried, natural, B), self._dofs, len(full))
        whole = onto.T.tocsr() @ (local @ onto) + geometric + self._springs
        tangent = model.reduce([whole]) + self._holds
        internal = np.concatenate(
            [sum_by(self._dofs.ravel(), (natural[:, None] @ B).ravel(), frame.size), forces[6 * m :]]
        )
        excess = internal + self._springs @ full - factor * self._load
        bearings = model.system.structure.bearing_forces(full[: frame.size].reshape(-1, 6), self._case.scaled(factor))
        return Deformed(
            -(model.basis.T @ excess) - self._holds @ unknowns,
            model.basis.T @ (self._load + onto.T @ (stretch.T @ (EA * self._expansion)) - whole @ self._settled),
            tangent,
            natural,
            excess[: frame.size] * model.system.supported + bearings.ravel(),
        )

    def _kinematics(self, shift: Floats, carried: Floats) -> tuple[Floats, Floats]:
        """The natural deformations (m, 6), and their derivatives (m, 6, 12) by the joints' shifts and spins."""
        frame = self._frame
        y, z, arms = carried.transpose(2, 0, 1, 3)
        change = shift + (arms - self._arms)[:, 1] - (arms - self._arms)[:, 0]
        length = norm(frame.span + change)
        x = (frame.span + change) / length[:, None]
        deformation, B = np.zeros((len(x), 6)), np.zeros((len(x), 6, 2, 2, 3))
        deformation[:, 0] = dot(2 * frame.span + change, change) / (length + frame.length)  # free of cancellation
        B[:, 0, 1, 0] = x
        if not frame.truss:
            deformation[:, 1], rate = _arcsine((dot(y[:, 1], z[:, 0]) - dot(z[:, 1], y[:, 0])) / 2)
            B[:, 1, 1, 1] = (np.cross(y[:, 1], z[:, 0]) - np.cross(z[:, 1], y[:, 0])) * rate / 2
            B[:, 1, 0, 1] = -B[:, 1, 1, 1]
            for row, axis in [(2, z), (4, -y)]:
                sine = dot(axis, x[:, None])
                angle, rate = _arcsine(sine)
                by_spin = np.cross(axis, x[:, None]) * rate
                by_shift = (axis - sine[..., None] * x[:, None]) * rate / length[:, None, None]
                for place, sign in [(row, -1.0), (row + 1, 1.0)]:
                    deformation[:, place] = angle[:, 1] + sign * angle[:, 0]
                    B[:, place, 1, 0] = by_shift[:, 1] + sign * by_shift[:, 0]
                    B[:, place, 0, 1], B[:, place, 1, 1] = sign * by_spin[:, 0], by_spin[:, 1]
        B[:, :, 0, 0] = -B[:, :, 1, 0]
        if frame.bars.arms is not None:
            B[:, :, :, 1] += np.cross(arms[:, None], B[:, :, :, 0])
        return deformation, B.reshape(-1, 6, 12)

    def _geometric(self, shift: Floats, carried: Floats, natural: Floats, B: Floats) -> Floats:
        """(m, 12, 12) how the joint forces change with the geometry while the natural forces stay, by differences."""
        K = np.zeros((len(B), 12, 12))

        def change(shift: Floats, carried: Floats) -> Floats:
            return (natural[:, None] @ (self._kinematics(shift, carried)[1] - B))[:, 0] / _NUDGE

        length = self._frame.length[:, None]
        for i, nudge in enumerate(_NUDGE * np.eye(3)):
            K[:, 6 + i] = change(shift + length * nudge, carried) / length
            K[:, i] = -K[:, 6 + i]
            for end in () if self._frame.truss else (0, 1):
                spun = carried.copy()
                spun[:, end] += np.cross(nudge, carried[:, end])
                K[:, 6 * end + 3 + i] = change(shift, spun)
        return (K + K.swapaxes(1, 2)) / 2  # the rest vanishes at equilibrium (Simo and Vu-Quoc, 1986)
