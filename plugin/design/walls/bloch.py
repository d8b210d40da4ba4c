"""The buckling of an endless wall from one cell, in Bloch waves: u(x + a) = exp(iφ) u(x) for each period a.

For the phases φ of one wave, G x = μ K x gives the inverse load factors μ. The wall's is the greatest over all waves.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal

from lattice2shell.arrays import NOISE, Floats, norm
from lattice2shell.design.walls.assembly import Assembly, factorized

Wave = tuple[float, float]  # the two phases, over π

LONGEST = 32  # widths of an endless strip: its longest half-wave, at which an outstand is within 0.3 % of its limit
STEPS = 160  # of Lanczos's method at most; so many are needed only where tension is a hundred times the compression
CONVERGED = 0.02  # residual over eigenvalue; the error is about its square
KEPT = 3  # buckles of each wave and state
GAIN = 0.01  # a step to another wave that promises less ends the search
CONTENDS = 0.7  # of the greatest μ: waves an octave apart can miss a peak by nearly so much
ALONG_SIDES = [[0, -1], [1, 0]], [[1, 1], [-1, 1]]  # the periods of one quadrilateral, and of a pair


@dataclass(frozen=True)
class Buckles:
    """The first few of one wave under one state."""

    wave: Wave
    inverse: float  # the greatest μ
    vectors: Floats  # (unknowns, KEPT) each of unit energy
    converged: bool


class Bloch:
    """The eigenvalue problems of one cell. Each wave's stiffness is factorized once, for all states."""

    def __init__(self, cell: Assembly) -> None:
        self.cell, mesh = cell, cell.mesh
        self._master = (6 * mesh.master[:, None] + np.arange(6)).ravel()
        self._free = np.ones(self._master.max() + 1, bool)
        self._free[6 * mesh.held + 2] = False
        self._free[5::6] = np.bincount(mesh.master, mesh.roots | (mesh.xyz[:, 2] != 0)) > 0  # the skin has no drilling
        # The phases along the cell's periods, from those along the first two sides of a quadrilateral.
        quadrilateral = len(mesh.pocket.sides) == 4 and not mesh.pocket.endless
        self._of_cell = np.array(ALONG_SIDES[len(mesh.tiles) - 1]) if quadrilateral else np.eye(2)
        self._factors: dict[Wave, tuple[sparse.csr_matrix, sparse.csr_matrix, sparse.linalg.SuperLU]] = {}

    def buckles(self, forces: Floats, floor: float = 0.0) -> list[Buckles]:
        """Search the waves for the buckle under the `forces` (p, 3), and return those of each wave that was tried.

        The search is cut short where μ is plainly below the `floor`.
        """
        blocks = -forces[:, [[0, 2], [2, 1]]]
        law = sparse.bsr_matrix(
            (np.kron(blocks, np.eye(3)), np.arange(len(blocks)), np.arange(len(blocks) + 1))
        ).tocsr()
        law.eliminate_zeros()
        G = self.cell.slopes.T.tocsr() @ (law @ self.cell.slopes)
        found: dict[Wave, Buckles] = {}

        def inverse(phases: Floats) -> float:
            if (wave := _reduced(self._of_cell @ phases)) not in found:
                found[wave] = self._lanczos(wave, G, max([floor, *(each.inverse for each in found.values())]))
            return found[wave].inverse

        peaks = []
        for row in self._first_waves():
            values = np.array([-np.inf, *map(inverse, row), -np.inf])
            peaks += [(phases, len(row) > 1) for phases in row[values[1:-1] >= np.maximum(values[:-2], values[2:])]]
        # Away from the long waves of a row, μ changes so slowly that only the greatest peak needs a closer look.
        for k, (phases, sharp) in enumerate(sorted(peaks, key=lambda peak: -inverse(peak[0]))):
            if (sharp or not k) and inverse(phases) > CONTENDS * max(floor, *(each.inverse for each in found.values())):
                _climb(inverse, phases)
        return list(found.values())

    def _first_waves(self) -> list[Floats]:
        """Return rows (k, 2) of phases between pockets: the real waves, and longer ones across a narrow pocket."""
        mesh = self.cell.mesh
        if mesh.pocket.endless:
            along = 0.5 ** np.arange(np.log2(LONGEST * mesh.pocket.width / mesh.periods[0, 0]))
            return [np.column_stack([along, 0 * along + across]) for across in (1.0, 0.0)]
        real = [np.array([wave]) for wave in product((1.0, 0.0), repeat=2)]
        if len(mesh.pocket.sides) != 4:  # a third of a turn is the other phase that symmetry favours
            return [*real, np.array([[2 / 3, -2 / 3]])]
        first, second = norm(np.diff(mesh.pocket.corners[:3], axis=0))
        across = np.append(0.5 ** np.arange(abs(np.log2(first / second)) + 1), 0.0)
        rows = [np.column_stack([0 * across + along, across]) for along in (1.0, 0.0)]
        return real if 1 / 2 <= first / second <= 2 else rows if first > second else [row[:, ::-1] for row in rows]

    def of_wave(self, wave: Wave) -> tuple[sparse.csr_matrix, sparse.csr_matrix, sparse.linalg.SuperLU]:
        """Return the matrix that gives all nodes' motion from a wave's unknowns, their stiffness, and its factors."""
        if wave not in self._factors:
            mesh, free = self.cell.mesh, self._free.copy()
            if wave == (0.0, 0.0):  # the whole wall could slide
                free[6 * mesh.held[0] + np.arange(2)] = False
            phase = np.real_if_close(np.exp(1j * np.pi * mesh.shift @ wave)).repeat(6)
            tie = sparse.csr_matrix((phase, (np.arange(len(phase)), self._master)))[:, free]
            K = tie.conj().T.tocsr() @ self.cell.stiffness @ tie
            self._factors[wave] = tie, K, factorized(K)
        return self._factors[wave]

    def _lanczos(self, wave: Wave, G: sparse.csr_matrix, floor: float) -> Buckles:
        tie, K, factors = self.of_wave(wave)
        G = tie.conj().T.tocsr() @ G @ tie
        count = min(STEPS, K.shape[0])
        basis, duals = np.empty((2, count, K.shape[0]), K.dtype)  # and the conjugates of K times those
        diagonal, beside = np.zeros((2, count + 1))
        new = factors.solve(G @ (np.random.default_rng(0).normal(size=K.shape[0]) / np.sqrt(K.diagonal().real)))
        values, vectors, converged = np.zeros(1), np.zeros((0, 0)), True
        for k in range(count + 1):
            force = K @ new
            beside[k] = np.sqrt(max(np.vdot(new, force).real, 0.0))
            spent = k == count or beside[k] <= NOISE * np.abs(diagonal).max()
            if k and (spent or (k >= 8 and k % 2 == 0)):
                values, vectors = eigh_tridiagonal(diagonal[:k], beside[1:k])
                residual = beside[k] * abs(vectors[-1, -1])
                converged = residual < CONVERGED * values[-1] or values[-1] + 3 * residual < floor
                if converged:
                    break
            if spent:
                break
            basis[k], duals[k] = new / beside[k], force.conj() / beside[k]
            new = factors.solve(G @ basis[k])
            diagonal[k] = (duals[k] @ new).real
            for _ in range(2):
                new -= (duals[: k + 1] @ new) @ basis[: k + 1]
        return Buckles(wave, float(values[-1]), basis[: len(vectors)].T @ vectors[:, -KEPT:], converged)


def _climb(inverse: Callable[[Floats], float], phases: Floats) -> None:
    """Try waves in ever smaller steps towards the nearest peak of μ, while a parabola promises a gain."""
    steps, going = np.diag(np.where(phases > 0, phases, 1.0) / 2), [True, True]
    for _ in range(5):
        for k in np.flatnonzero(going):
            low, middle, high = values = [inverse(phases + way * steps[k]) for way in (-1, 0, 1)]
            phases = phases + (np.argmax(values) - 1) * steps[k] * (max(values) > middle)
            going[k] = abs(2 * middle - low - high) / 8 > GAIN * middle  # how far a parabola can rise between them
            if max(values) > (1 + GAIN) * middle:
                going = [True, True]
        steps = steps / 2


def _reduced(wave: Floats) -> Wave:
    """Return the one name of a wave, which is the same after whole turns, and backwards."""
    ways = [[round(float(1 - (1 - sign * phase) % 2), 9) + 0.0 for phase in wave] for sign in (1, -1)]
    a, b = max(ways)
    return a, b
