"""What members do between their joints: hierarchical modes, for buckling, vibration and P-δ.

A member's slope off its chord is a sum of the Legendre polynomials P1 to P5 in each plane. The joints give P1 and P2.
The interior modes vanish at the joints, so they are orthogonal in energy to the static shape and to one another: each
is one more unknown with a stiffness of its own.
"""

import numpy as np
from scipy import sparse

from lattice2shell.arrays import Floats
from lattice2shell.solver.frame import Frame
from lattice2shell.solver.sparse import freedoms, gram, rows
from lattice2shell.structure import HINGED, PINNED, RIGID

TERMS = 5
MEAN_SQUARE = 1 / (2 * np.arange(TERMS + 2) + 1)  # of P0, P1, ...
# Column k holds the Legendre coefficients of ∫Pk.
_INTEGRAL = (np.eye(TERMS + 2, k=-1) - np.eye(TERMS + 2, k=1)) * MEAN_SQUARE


class Interior:
    """The interior modes of a frame. They are numbered after the freedoms of the nodes."""

    def __init__(self, frame: Frame) -> None:
        self._frame, bars, L = frame, frame.bars, frame.length[:, None]
        beam = (bars.connection != PINNED)[:, None]
        EI = np.stack([bars.column("Iz"), bars.column("Iy")], axis=1) * (bars.column("E") * bars.share)[:, None] * beam
        if frame.plane:
            EI[:, 1] = 0.0
        GA = (bars.column("G") * bars.share)[:, None] * bars.column("shear_area")
        joined = (EI > 0) & np.stack([bars.connection == RIGID, beam[:, 0]], axis=1)

        # The slopes along local y and z, from the natural deformations: (m, plane, term, deformation).
        self.from_joints = np.zeros((len(L), 2, TERMS, 6))
        bent = bars.bent_part(frame.span)
        for plane, (row, sign) in enumerate([(4, 0.5), (2, -0.5)]):
            for term in (0, 1):
                self.from_joints[:, plane, term, row + term] = sign * joined[:, plane] * bent[:, row + term - 2]

        # Modes of curvature P0 to P4, of which the first two need hinges or springs, and then of shear strain P1 to P5.
        bending = (4 * EI / L)[..., None] * MEAN_SQUARE[:TERMS]
        sprung = bars.sprung[:, ::-1] & (EI > 0)
        springs = np.where(sprung, bars.column("joint")[:, ::-1], 0.0) * bars.share[:, None]
        bending[..., :2] += 2 * springs[..., None] * MEAN_SQUARE[:2] ** 2  # the ends turn by 1 and by 1/3
        bending[..., :2] *= (sprung | np.outer(bars.connection == HINGED, [True, False]))[..., None]
        shear = np.where(np.isfinite(GA) & (EI > 0), GA * L, 0.0)[..., None] * MEAN_SQUARE[1:-1]
        stiffness = np.concatenate([bending, shear], axis=-1)
        member, side, mode = np.nonzero(stiffness)
        self.stiffness = stiffness[member, side, mode]
        slopes = np.hstack([_INTEGRAL[1:-1, :TERMS], np.eye(TERMS)]).T[mode]
        terms = (2 * member + side)[:, None] * TERMS + np.arange(TERMS)
        self.from_modes = rows(slopes, terms, 2 * TERMS * len(L)).T.tocsr()
        self.size = frame.size + len(self.stiffness)

    def _slopes(self) -> sparse.csr_matrix:
        frame = self._frame
        if frame.truss:
            return sparse.csr_matrix((self.from_modes.shape[0], self.size))
        m = len(frame.length)
        natural = rows(frame.bars.kinematics(frame.span), freedoms(frame.bars.ends)[:, None], frame.size)
        joints = rows(self.from_joints, np.arange(6 * m).reshape(m, 1, 1, 6), 6 * m) @ natural
        return sparse.hstack([joints, self.from_modes], format="csr")

    def _chord(self, weights: tuple[float, float]) -> sparse.csr_matrix:
        """A weighted sum of the translations of each member's two ends, along its local x, y and z."""
        bars = self._frame.bars
        axes = bars.axes(self._frame.span)[:, :, None] * np.array(weights)[:, None]
        turn = np.zeros_like(axes) if bars.arms is None else np.cross(bars.arms[:, None], axes)
        values = np.concatenate([axes, turn], axis=-1).reshape(-1, 3, 12)
        return rows(values, freedoms(bars.ends)[:, None], self.size)

    def geometric(self, N: Floats) -> sparse.csr_matrix:
        """The stiffness that the axial forces add: N ∫ slope² dx."""
        L = self._frame.length
        chord = gram(self._chord((-1.0, 1.0)), np.outer(N / L, [0.0, 1.0, 1.0]))
        return chord + gram(self._slopes(), np.outer(N * L, np.tile(MEAN_SQUARE[1:-1], 2)))

    def mass(self) -> sparse.csr_matrix:
        """Consistent mass. A pinned member stays straight; a rigid one also has inertia in twist."""
        frame, bars = self._frame, self._frame.bars
        mass, m = bars.mass(frame.span), len(frame.length)
        bow = sparse.diags(np.repeat(frame.length / 2, 2 * TERMS)) @ self._slopes()
        across = (3 * np.arange(m)[:, None] + [1, 2]).reshape(-1, 1)
        into_local = rows(np.ones((2 * m, 1)), across, 3 * m).T
        chord = [self._chord((0.5, 0.5)), self._chord((-0.5, 0.5))]
        terms = []
        for degree in range(2 if frame.truss else TERMS + 2):
            term = into_local @ sparse.kron(sparse.identity(2 * m), _INTEGRAL[degree : degree + 1, 1:-1], "csr") @ bow
            terms.append(term + chord[degree] if degree < 2 else term)
        M = gram(sparse.vstack(terms, format="csr"), np.outer(MEAN_SQUARE[: len(terms)], np.repeat(mass, 3)))

        twists = (bars.connection == RIGID) & (bars.column("J") > 0)
        polar = mass * (bars.column("Iy") + bars.column("Iz")) / bars.column("A") * twists
        x, spins = frame.span / frame.length[:, None] / 2, freedoms(bars.ends, 3) + 3
        for degree, sign in enumerate((1.0, -1.0)):
            M += gram(rows(np.hstack([sign * x, x]), spins, self.size), polar * MEAN_SQUARE[degree])
        return M
