"""Find the lattice's static solution by iteration, until an estimate of the error that is left is small."""

from collections import deque

import numpy as np

from lattice2shell.arrays import TINY, Floats, Ints
from lattice2shell.lattice.members import QUIET_GROUP, QUIET_HEAT, group_greatest, stress_per_force
from lattice2shell.recovery.correction.conjugate_gradients import Stalled, steps
from lattice2shell.recovery.correction.multigrid_preconditioner import Multigrid
from lattice2shell.solver.analyses.static import states
from lattice2shell.solver.mechanism import Stiffness
from lattice2shell.structure import LoadCase, Solution

TARGET = 0.005
"""For the estimate, which errs on the high side: half of the 1 % that is promised."""
WINDOW = 3  # steps over which changes are summed, since a single step may happen to be small
MOST_STEPS = 100  # by then a factorization would have been quicker
GROUP_FLOOR = QUIET_GROUP / 50  # even a group that is judged against the lattice should be right in itself


def iterate(
    lattice: Stiffness, multigrid: Multigrid, cases: tuple[LoadCase, ...], mix: Floats, group: Ints
) -> tuple[Solution, int]:
    """Return the solution and the number of steps, or raise Stalled.

    Only the first cases are iterated. `mix` (those, all cases) makes the combinations of them.
    """
    system = lattice.system
    forces = np.column_stack([system.rhs(case) for case in cases[: len(mix)]])
    x, _, left = next(steps(lattice.K.dot, multigrid.from_shell, forces, 1))  # scaled to the least energy
    gauge = _Gauge(lattice, cases, group)
    gauge.advance(x, mix)
    changes: deque[Floats] = deque(maxlen=WINDOW)
    gains: deque[Floats] = deque(maxlen=WINDOW + 1)
    for count, (step, gain, _) in enumerate(steps(lattice.K.dot, multigrid, left, MOST_STEPS), start=2):
        if not np.isfinite(gain).all():
            break
        x += step
        changes.append(gauge.advance(step, mix))
        gains.append(np.abs(gain) @ mix**2)
        if len(gains) > WINDOW and remaining(np.sum(changes, axis=0), gains[0], gains[-1]).max() < TARGET:
            return states(lattice, cases, x @ mix, []), count
    raise Stalled


def remaining(change: Floats, gain_before: Floats, gain_now: Floats) -> Floats:
    """Return the error left, from the `change` over the last steps and the energy that a step gained then and now.

    If each such stretch changes q times as much as the one before, q/(1 − q) of the last is still to come. It is
    never taken as less than the change itself.
    """
    q = np.minimum(np.sqrt(gain_now / np.maximum(gain_before, TINY)), 0.99)
    return change * np.maximum(q / (1 - q), 1.0)


class _Gauge:
    """Follows stresses, displacements and reactions, and says by what part of their greatest a step moves them."""

    def __init__(self, lattice: Stiffness, cases: tuple[LoadCase, ...], group: Ints) -> None:
        system = self._system = lattice.system
        assert system.frame is not None
        self._frame, self._group, bars = system.frame, group, system.frame.bars
        held = np.column_stack([system.structure.held_forces(case) for case in cases])
        settled = np.column_stack([system.settled(case) for case in cases])
        self._natural = self._frame.natural_forces(settled)
        self._natural[:, 0] = held
        self._weights = stress_per_force(bars)[:, [0, 1, 2, 2, 3, 3][: self._natural.shape[1]], None]
        self._least_stress = GROUP_FLOOR * QUIET_HEAT * np.abs(held * self._weights[:, 0]).max(axis=0)
        self._moves = np.flatnonzero(~system.turns)
        self._motion = np.zeros((len(self._moves), len(cases)))
        bearing = np.flatnonzero(system.supported & (np.arange(len(system.supported)) % 6 < 3))
        self._to_reactions = system.full[bearing]
        loads = np.column_stack([system.load(case) for case in cases])
        if settled.any():
            loads -= system.full @ settled
        self._reactions = -loads[bearing]
        self._least_reaction = QUIET_HEAT * np.abs(loads).max(axis=0)

    def advance(self, step: Floats, mix: Floats) -> Floats:
        """Take a step, and return the greatest relative change (cases,)."""
        step = step if mix.shape[0] == mix.shape[1] else step @ mix
        motion = self._system.basis @ step
        natural = self._frame.natural_forces(motion)
        reactions = self._to_reactions @ motion
        moved = step[self._moves]
        self._natural += natural
        self._reactions += reactions
        self._motion += moved
        change, whole = (
            group_greatest(self._group, np.einsum("mik,mi->km", np.abs(forces), self._weights[..., 0]))
            for forces in (natural, self._natural)
        )
        least = np.maximum(GROUP_FLOOR * whole.max(axis=1), self._least_stress)
        stresses = (change / np.maximum(whole, least[:, None] + TINY)).max(axis=1)
        of_reactions = _part(reactions, self._reactions, self._least_reaction)
        return np.max([stresses, _part(moved, self._motion, 0.0), of_reactions], axis=0)


def _part(change: Floats, whole: Floats, least: Floats | float) -> Floats:
    greatest = np.maximum(np.abs(whole).max(axis=0, initial=TINY), least)
    return np.abs(change).max(axis=0, initial=0.0) / greatest
