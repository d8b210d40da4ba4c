"""The least load factor of one cell under each of many states.

The work that a state does in a buckle of unit energy is linear in the state, and the wall buckles when that reaches
one. So each buckle that is known bounds the factors of all states at once, by one product of matrices. Exact buckles
are added for the states that govern, or that might; their combinations, a reduced basis, serve the rest.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from lattice2shell.arrays import NOISE, ROUND_OFF, TINY, Bools, Floats, Ints, unit
from lattice2shell.design.walls.assembly import PARTS, assembled
from lattice2shell.design.walls.bloch import Bloch, Wave
from lattice2shell.design.walls.cell import Pocket
from lattice2shell.design.walls.cell_mesh import CellMesh

KINDS = ("skin", "rib")
FIRST_SPACING = 1 / 4  # of the pocket's width, between nodes
FIRST_STEPS = 40  # and no more along a long one, until its buckle is known to need them
PER_HALF_WAVE = 2.2  # spacings; with so many the factor is within about 2 %
MOST_NODES = 2000  # of a cell; each wave then takes about a second
AT_THE_LEAST, ELSEWHERE = 0.01, 0.1  # the doubt that may be left in a state's work: above the greatest, and at all
EXACT = 1e-4  # the square of the sine between two states, below which the buckle of one serves the other
MOST_SOLVED = 8  # states that are solved exactly in one pass
COMBINED = 48  # states that get their best buckle from the reduced basis
IN_CACHE = 200_000  # numbers
SAMPLE = 2000  # states of each sort among which those are chosen


@dataclass(frozen=True)
class Buckle:
    mesh: CellMesh
    wave: Wave
    motion: Floats  # (nodes, 3) complex; in the next cell it is multiplied by exp(iπ wave)

    @property
    def bends_ribs(self) -> bool:
        """Whether the ribs move along the normal with the skin, as stringers do between frames."""
        return bool(2 * np.abs(self.motion[self.mesh.roots, 2]).max(initial=0.0) > np.abs(self.motion).max())


class CellBuckling:
    """The buckling of the endless wall that is made of one pocket. It keeps its buckles for later states."""

    def __init__(self, pocket: Pocket, of_skin: bool = False) -> None:
        """With `of_skin`, a state's strain is the mean of a skin that bulges between its ribs, and not the shell's."""
        self.pocket, self._of_skin = pocket, of_skin
        self.resolved = True  # whether the mesh and the iteration could follow the governing buckle
        self._remesh(max(FIRST_SPACING * pocket.width, np.ptp(pocket.corners, axis=0).max() / FIRST_STEPS))

    def alone(self, kind: str) -> "CellBuckling":
        """Return the same cell on the same mesh, in which only the plates of one of KINDS carry force."""
        other = copy(self)
        other._finest = True
        other._load(np.array(KINDS) == kind)
        return other

    def factors(self, states: Floats, stays: Floats | None = None, above: float = np.inf) -> tuple[Floats, Ints]:
        """Return each state's least load factor, or infinity, and the index in KINDS of the plates that buckle.

        `states` grow on top of `stays`, and both are (n, PARTS). The least factor is exact, unless it is `above`
        the given one. No other is below its exact value.
        """
        if len(states) > 3 * SAMPLE:
            rows = np.linspace(0, len(states) - 1, SAMPLE).astype(int)
            self.factors(states[rows], None if stays is None else stays[rows], above)
            rows = np.union1d(rows, self._contenders(states, stays, above))
            self.factors(states[rows], None if stays is None else stays[rows], above)
            return self.estimate(states, stays)
        if stays is not None:
            self._settle(stays, None, 1.0)
        for again in (False, True):
            if not self._settle(states, stays, above) and again:
                break
            if len(states) > 1 and self._bases:
                rows = np.unique(np.linspace(0, len(states) - 1, COMBINED).astype(int))
                part = None if stays is None else stays[rows]
                self._combine(_trial(states[rows], part, self.estimate(states[rows], part)[0]))
        return self.estimate(states, stays)

    def estimate(self, states: Floats, constant: Floats | None = None) -> tuple[Floats, Ints]:
        """Return the factors and kinds of states (n, PARTS) by the buckles that are known so far."""
        inverse, kind, work = np.zeros(len(states)), np.zeros(len(states), int), self._work.sum(axis=1).T
        for rows in _chunks(len(states), work.shape[1]):
            each = states[rows] @ work
            if constant is not None:
                left = 1 - constant[rows] @ work
                each = np.where(left > 0, each / np.maximum(left, NOISE), np.inf)
            first = each.argmax(axis=1)
            inverse[rows] = np.take_along_axis(each, first[:, None], axis=1)[:, 0]
            held = 0.0 if constant is None else constant[rows] * inverse[rows, None].clip(0, 1 / NOISE)
            kind[rows] = np.einsum("nkj,nj->nk", self._work[first], states[rows] + held).argmax(axis=1)
        return np.divide(1, inverse, out=np.full(len(states), np.inf), where=inverse > 0), kind

    def buckle(self, state: Floats) -> Buckle:
        """Return the shape of the buckle under a state that `factors` has been given, with its constant part."""
        modes = []
        for wave in self._bases:
            basis, G = self._reduced(wave)
            values, vectors = np.linalg.eigh(np.tensordot(state, G.sum(axis=0), 1))
            modes.append((values[-1], wave, basis @ vectors[:, -1]))
        _, wave, vector = max(modes, key=lambda mode: mode[0])
        motion = (self._bloch.of_wave(wave)[0] @ vector).reshape(-1, 6)[:, :3]
        return Buckle(self._bloch.cell.mesh, wave, motion / motion.flat[np.abs(motion).argmax()])

    def _remesh(self, spacing: float) -> None:
        while len((mesh := CellMesh.of(self.pocket, spacing)).xyz) > MOST_NODES and spacing < self.pocket.width:
            spacing *= 1.15
        self._bloch, self._spacing = Bloch(assembled(mesh, self._of_skin)), min(mesh.spacing, spacing)
        self._finest = len(mesh.xyz) > MOST_NODES / 1.5
        self._load(np.ones(len(KINDS), bool))

    def _load(self, kinds: Bools) -> None:
        """Start afresh, with forces in these kinds of plate."""
        cell = self._bloch.cell
        loaded = np.array([~cell.in_rib, cell.in_rib]) & kinds[:, None]
        self._forces = loaded[..., None, None] * cell.forces  # (kinds, p, 3, PARTS)
        self._probes = cell.probes * kinds[cell.probed_kind, None]
        self._slender = self._probes * cell.spans[:, None] ** 2  # about the work in each plate's own buckle, times 2π²
        self._metric = np.linalg.qr(self._slender).R.T
        self._work = np.zeros((1, len(KINDS), PARTS))  # in each known buckle
        self._bases: dict[Wave, Floats] = {}
        self._solved = np.zeros((1, self._metric.shape[1]))  # the directions of the states that were solved
        self._scale = 1 / (2 * np.pi**2)

    def _contenders(self, states: Floats, constant: Floats | None, above: float) -> Ints:
        """Return the rows of the states that buckle first by what is known, and of those that are most in doubt."""
        factors = self.estimate(states, constant)[0]
        least = min(factors.min(), above)
        trial = _trial(states, constant, least)
        sorts = factors, -self._doubt(trial)[0] - (least / factors if 0 < least < np.inf else 0.0)
        return np.concatenate([np.argpartition(each, SAMPLE)[:SAMPLE] for each in sorts])

    def _settle(self, states: Floats, constant: Floats | None, above: float) -> bool:
        """Solve states exactly until none can be much below the least. Return whether any had to be."""
        for count in range(3 * MOST_SOLVED):
            factors = self.estimate(states, constant)[0]
            least = min(factors.min(), above)
            if least == 0:
                return count > 0
            trial = _trial(states, constant, least)
            if factors.min() < above and self._refined(trial):
                continue
            work, (doubt, apart) = 1 / self.estimate(trial)[0], self._doubt(trial)
            need = np.maximum(work + doubt - 1 - AT_THE_LEAST, doubt - ELSEWHERE) if np.isfinite(least) else doubt
            if factors.min() < above and apart[factors.argmin()] > EXACT:
                self._solve(trial[factors.argmin()], 1.0)
            elif (need > 0).any() and count < MOST_SOLVED:
                self._solve(trial[need.argmax()], float(np.isfinite(least)))
            elif doubt.any() and not self._bases:
                self._solve(trial[doubt.argmax()], 1.0)
            else:
                return count > 0
        self.resolved = False
        return True

    def _refined(self, trial: Floats) -> bool:
        """Refine the mesh if it cannot follow the waves in which a plate could buckle under these states."""
        number = np.sqrt(max((trial @ self._probes.T).max(), TINY))
        spacing = np.pi / number / PER_HALF_WAVE
        if spacing >= self._spacing or self._finest:
            self.resolved &= bool(spacing > 0.7 * self._spacing)
            return False
        self._remesh(max(0.9 * spacing, self._spacing / 2))  # a coarse mesh overrates the factor, and so the need
        return True

    def _doubt(self, trial: Floats) -> tuple[Floats, Floats]:
        """Return how much work each state may do beyond what is known, and the square of the sine to the nearest that
        was solved. A buckle's work is stationary, so its error grows with that square."""
        pressed, apart = np.zeros((2, len(trial)))
        for rows in _chunks(len(trial), len(self._slender)):
            each = trial[rows] @ self._slender.T
            pressed[rows] = each.max(axis=1) * (each.max(axis=1) > ROUND_OFF * np.abs(each).max(axis=1))
            apart[rows] = 1 - (unit(trial[rows] @ self._metric) @ self._solved.T).max(axis=1) ** 2
        return self._scale * pressed * apart * (apart > NOISE), apart

    def _solve(self, state: Floats, floor: float) -> None:
        found = self._bloch.buckles(self._forces.sum(axis=0) @ state, 0.9 * floor)
        first = max(found, key=lambda each: each.inverse)
        self.resolved &= first.converged or first.inverse <= floor / 2
        self._solved = np.vstack([self._solved, unit(state @ self._metric)])
        self._scale = max(self._scale, first.inverse / max((self._slender @ state).max(), TINY))
        for each in found:
            known = self._bases.get(each.wave, each.vectors[:, :0])
            self._bases[each.wave] = np.hstack([known, each.vectors])
            x, y = self._slopes(each.wave, each.vectors)
            squares = np.stack([(x.conj() * x).real, (y.conj() * y).real, 2 * (x.conj() * y).real], axis=1).sum(axis=2)
            self._work = np.vstack([self._work, -np.tensordot(squares, self._forces, ([0, 1], [1, 2]))])

    def _slopes(self, wave: Wave, vectors: Floats) -> Floats:
        """Return the gradients (2, p, 3, r) of some buckles."""
        slopes = self._bloch.cell.slopes @ (self._bloch.of_wave(wave)[0] @ vectors)
        return np.asarray(slopes.reshape(len(slopes) // 6, 2, 3, -1).swapaxes(0, 1))

    def _reduced(self, wave: Wave) -> tuple[Floats, Floats]:
        """Return a wave's basis of r buckles that are orthonormal in energy, and G (kinds, PARTS, r, r) in it."""
        known = self._bases[wave]
        energy, axes = eigh(known.conj().T @ (self._bloch.of_wave(wave)[1] @ known))
        basis = known @ (axes[:, energy > ROUND_OFF] / np.sqrt(energy[energy > ROUND_OFF]))
        x, y = self._slopes(wave, basis)
        xx, yy, xy = (a.conj().swapaxes(1, 2) @ b for a, b in ((x, x), (y, y), (x, y)))
        products = xx, yy, xy + xy.conj().swapaxes(1, 2)
        return basis, -np.sum([np.tensordot(self._forces[:, :, c], products[c], (1, 0)) for c in range(3)], axis=0)

    def _combine(self, trial: Floats) -> None:
        """Add the best buckle that the reduced basis has for each of some states."""
        best, work = np.zeros(len(trial)), np.zeros((len(trial), len(KINDS), PARTS))
        for wave in self._bases:
            G = self._reduced(wave)[1]
            values, vectors = np.linalg.eigh(np.tensordot(trial, G.sum(axis=0), 1))
            first = vectors[better := values[:, -1] > best, :, -1]
            best[better] = values[better, -1]
            work[better] = np.einsum("na,kjan->nkj", first.conj(), G @ first.T).real
        self._work = np.vstack([self._work, work[best > 0]])


def _trial(states: Floats, constant: Floats | None, factor: Floats | float) -> Floats:
    """Return the whole states at a load factor, or their growing part where that is infinite."""
    factor = np.reshape(factor, (-1, 1))
    finite = np.isfinite(factor)
    return np.asarray(states * np.where(finite, factor, 1.0) + (0.0 if constant is None else constant * finite))


def _chunks(count: int, columns: int) -> list[slice]:
    """Return runs of rows whose products with so many columns stay in the processor's cache."""
    step = max(IN_CACHE // columns, 1)
    return [slice(start, start + step) for start in range(0, count, step)]
