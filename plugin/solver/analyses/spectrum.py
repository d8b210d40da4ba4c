"""Find the peak response to shaking of the ground, from the structure's modes.

The modes come from Lanczos's method, started with the static answer to the ground's acceleration. So only those that
this direction excites are found, the lowest first. The highest stand for all beyond them, and together the modes
give that static answer exactly: no stiffness is missing. The mass that they still miss moves with the ground.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lattice2shell.arrays import ROUND_OFF, TINY, Floats, Ints
from lattice2shell.solver.analyses.modal import NO_EIGENVALUE, EnrichedSystem
from lattice2shell.solver.mechanism import FactorizedStiffness
from lattice2shell.structure.bars import end_forces
from lattice2shell.structure.member_loads import held_natural_forces
from lattice2shell.structure.shaking import Response

FIRST_MODES, GROWTH = 32, 1.5  # of the first try, and from one try to the next
MOST_MODES, MOST_NUMBERS = 1000, 2.5e8  # and of modes times unknowns, which then take 2 GB
SETTLED = 0.01  # of the greatest of its kind: the change of any peak from one try to the next, at which they end
SLIGHT = 0.05  # of the greatest force of all: a group with less is held to that, since so little sizes nothing
ENOUGH = 0.9  # of the mass that can move: what seismic codes ask of the modes together
AT_A_TIME = 2_000_000  # forces between the members' ends, over all states
MIDDLE = np.array([1 / 2, 0, -5 / 8, 0, 3 / 16, 0, -13 / 128]) / 4  # Legendre's series of a unit span's middle moment


@dataclass(frozen=True)
class Peak:
    """The response to shaking in one direction."""

    squares: Response  # (1, ...) of the magnitudes
    leading: Response  # (1, ...) the sum of the modes' peaks with their signs
    periods: Floats  # of the modes, descending
    masses: Floats  # their effective masses, over the whole
    moving: float  # the part of the whole that the supports do not hold
    change: float  # at the last try, or 0 if there are no more modes


@dataclass(frozen=True)
class _Modes:
    """These modes each have a unit of stiffness. They are kept as mixes of the vectors, which saves multiplying out."""

    vectors: Floats  # (j, unknowns)
    mix: Floats  # (j, k)
    masses: Floats  # (k,) and so 1 / ω², descending
    complete: bool  # whether the shaking excites no others

    @classmethod
    def of(cls, vectors: Floats, mass: Floats, complete: bool) -> "_Modes":
        masses, mix = np.linalg.eigh(mass)
        real = np.flatnonzero(masses > NO_EIGENVALUE * masses.max(initial=0.0))[::-1]
        return cls(vectors, mix[:, real], masses[real], complete)

    def sum(self, amounts: Floats) -> Floats:
        return np.asarray(self.vectors.T @ (self.mix @ amounts))


def modal_correlation(periods: Floats, damping: float) -> Floats:
    """Return the correlation of each pair of modes in the complete quadratic combination (CQC)."""
    r = periods[:, None] / periods
    return np.asarray(8 * damping**2 * (1 + r) * r**1.5 / ((1 - r**2) ** 2 + 4 * damping**2 * r * (1 + r) ** 2))


class GroundMotion:
    """Shakes a structure. `totals` (s, 6n) sum its reactions, and `group` (m,) labels the members that are alike.

    Unless its members are to `bend` under their own inertia, that of a truss acts on the joints.
    """

    def __init__(self, stable: FactorizedStiffness, totals: sparse.csr_matrix, group: Ints, bend: bool) -> None:
        self._model, self._system = EnrichedSystem(stable, stable.solve), stable.system
        assert stable.system.frame is not None and self._model.interior is not None
        self._frame, self._totals, self._group = stable.system.frame, totals, group
        self._inertia = self._model.interior.inertia if bend or not self._frame.truss else None
        self._whole = self._model.mass()
        self._mass = self._model.reduce([self._whole])
        structure, springs = self._system.structure, self._system.structure.springs
        held = sparse.diags(self._system.supported * 1.0, format="csr")
        self._of_inertia, self._of_motion = held @ self._whole[: structure.fixed.size], held @ self._system.full
        if springs is not None:
            self._of_motion -= springs.rows.T @ sparse.diags(springs.stiffness * springs.grounded) @ springs.rows

    def peak(self, direction: Floats, spectrum: Callable[[Floats], Floats], damping: float, fewest: int = 0) -> Peak:
        """Return the response to a `spectrum`, which gives accelerations for periods. Modes are added as needed."""
        basis, slide = self._model.basis, self._model.slides() @ direction
        load = basis.T @ (self._whole @ slide)
        free = np.zeros(len(load))
        free[: len(self._system.dofs)] = slide[self._system.dofs]
        whole, before = max(slide @ self._whole @ slide, TINY), None
        moving = min(free @ self._mass @ free / whole, 1.0)
        for modes in self._modes(load, fewest):
            periods, static = 2 * np.pi * np.sqrt(modes.masses), modes.mix.T @ (modes.vectors @ load)
            peaks, masses = static * spectrum(periods), static**2 / modes.masses / whole
            missing = (slide - basis @ modes.sum(static / modes.masses)) * spectrum(np.zeros(1))
            now = self._squares(modes, peaks, modal_correlation(periods, damping), missing)
            change, before = 0.0 if modes.complete else self._change(before, now), now
            if change <= SETTLED and masses.sum() >= ENOUGH * moving:
                break
        return Peak(now, self._of_modes(modes, peaks[:, None]), periods, masses, moving, change)

    def _squares(self, modes: _Modes, peaks: Floats, correlation: Floats, missing: Floats) -> Response:
        """Combine the modes' `peaks` by CQC, and the `missing` acceleration as one more mode that is not correlated.

        The correlation's eigenvectors are states that are not correlated either, so CQC is the sum of their squares.
        """
        weights, states = np.linalg.eigh(correlation)
        states = peaks[:, None] * states[:, weights > ROUND_OFF] * np.sqrt(weights[weights > ROUND_OFF])
        rigid = self._response(np.zeros((len(missing), 1)), missing[:, None])
        squares = {name: each**2 for name, each in vars(rigid).items()}
        step = max(AT_A_TIME // rigid.between.size, 1)
        for start in range(0, states.shape[1], step):
            for name, each in vars(self._of_modes(modes, states[:, start : start + step])).items():
                squares[name] += np.einsum("k...,k...->...", each, each)
        return Response(**squares)

    def _modes(self, load: Floats, fewest: int) -> Iterator[_Modes]:
        """Yield more and more of the modes that a load excites."""
        K, solve = self._model.K, self._model.solve
        most = int(np.clip(MOST_NUMBERS // max(len(load), 1), 2 * FIRST_MODES, MOST_MODES))
        vectors, mass = np.empty((most, len(load))), np.zeros((most, most))
        wanted = min(max(FIRST_MODES, fewest), most // 2)
        for count in range(most + 1):
            new, known = solve(load), vectors[:count]
            energy = new @ load
            if count:
                mass[count - 1, :count] = mass[:count, count - 1] = known @ load
                new -= mass[count - 1, :count] @ known
                new -= (known @ (K @ new)) @ known  # what round-off has left
            left = new @ (K @ new)
            if (complete := not left > ROUND_OFF**2 * energy) or count == wanted:
                yield _Modes.of(known, mass[:count, :count], complete)
                wanted = min(int(GROWTH * wanted), most)
            if complete or count == most:
                return
            vectors[count] = new / np.sqrt(left)
            load = self._mass @ vectors[count]

    def _of_modes(self, modes: _Modes, amounts: Floats) -> Response:
        """Return the states in which the modes have these `amounts` (modes, k)."""
        motion, acceleration = modes.sum(amounts), modes.sum(amounts / modes.masses[:, None])
        return self._response(self._model.basis @ motion, self._model.basis @ acceleration)

    def _response(self, motion: Floats, acceleration: Floats) -> Response:
        """Return the states with a motion under the inertia of an acceleration, both (all freedoms, k)."""
        frame, count = self._frame, motion.shape[1]
        motion = motion[: frame.size]
        reactions = self._of_motion @ motion - self._of_inertia @ acceleration
        natural = frame.natural_forces(motion)
        forces = between = natural.transpose(2, 0, 1)
        if self._inertia is not None:
            # Legendre's moments (degree, m, local axis, k) of the inertia along each member
            shapes, weights = self._inertia
            moments = (weights @ (shapes @ acceleration)).reshape(-1, len(natural), 3, count)
            moments = np.pad(moments, [(0, len(MIDDLE) - len(moments)), (0, 0), (0, 0), (0, 0)])
            under_moment = np.stack([(moments[0] - moments[2]) / 12, (moments[1] - moments[3]) / 60], axis=1)
            whole = held_natural_forces(frame.bars, frame.span, under_moment)
            whole[:, : natural.shape[1]] += natural
            forces = end_forces(whole.transpose(2, 0, 1))
            length = frame.length[:, None]
            mean = np.stack([whole[:, 0], -2 * whole[:, 5] / length, 2 * whole[:, 3] / length], axis=1)
            at_ends = [mean + (moments[0] - moments[1]) / 2, mean - (moments[0] + moments[1]) / 2]
            sag = np.tensordot(MIDDLE, moments, 1) * length[:, None]
            middle = whole[:, 2::2] + np.stack([sag[:, 2], -sag[:, 1]], axis=1)
            between = np.hstack([np.stack(at_ends, axis=2).reshape(-1, 6, count), middle]).transpose(2, 0, 1)
        totals = (self._totals @ reactions).T.reshape(count, -1, 3)
        return Response(motion.T.reshape(count, -1, 6), reactions.T.reshape(count, -1, 6), totals, forces, between)

    def _change(self, before: Response | None, now: Response) -> float:
        """Return the greatest change of a peak: of a force over the greatest in its group, and else in the whole."""
        if before is None:
            return np.inf
        lever = np.ones((len(self._group), 6))
        lever[:, 1:] = 1 / self._frame.length[:, None]
        old, new = (np.sqrt(each.forces[0]) * lever[:, : each.forces.shape[2]] for each in (before, now))
        greatest = np.zeros(self._group.max() + 1)
        np.maximum.at(greatest, self._group, new[:, 0])
        scale = np.full(new.shape, max(new[:, 1:].max(initial=0.0), SLIGHT**2 * new.max()))
        scale[:, 0] = np.maximum(greatest[self._group], SLIGHT * new.max())
        changes = [np.abs(new - old) / (scale + TINY)]
        for name in ("motion", "reactions", "totals"):
            old, new = (np.sqrt(getattr(each, name)[..., :3]) for each in (before, now))
            changes.append(np.abs(new - old) / (new.max() + TINY))
        return float(max(each.max() for each in changes))
