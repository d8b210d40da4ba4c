"""The search for the worst imperfection, among the shapes of a structure's lowest buckling modes."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from lattice2shell import solver as builtin
from lattice2shell.arrays import ROUND_OFF, Floats, first_greatest, norm
from lattice2shell.errors import InputError, NoBucklingError
from lattice2shell.model.analysis import AnalysisTable
from lattice2shell.structure import Analysis, Solution, Structure
from lattice2shell.structure.solution import ImperfectionTrial
from lattice2shell.threads import on_all_cores

BEYOND = 1.25  # times the linear buckling factor, or the load itself: where a search may end
EQUAL_PAIR = 2e-3  # two buckling factors so near count as one; a mesh or rounded coordinates split a pair by less
MIXES = (22.5, 45.0, 67.5)  # degrees between the two of a pair
CLOSE = 1.3  # mixes have been up to 15 % below both of their pair, so those of a stronger pair are not the worst
FLAT = 0.1  # of the secant stiffness: a path is nearly flat where 1 % more load moves a joint by 10 % more
MOVES_A_JOINT = 0.5  # a mode that moves a joint is scaled to one, and any other leaves the joints all but still
NODES_AT_ONCE = 120_000  # of all the paths that run together, which then take about 10 GB

log = logging.getLogger("lattice2shell")


@dataclass(frozen=True)
class Path:
    trial: ImperfectionTrial
    structure: Structure  # with the imperfection
    solution: Solution


class Search:
    """Searches for the worst imperfection. Linear buckling gives the shapes, and the scale of the load factor."""

    def __init__(self, table: AnalysisTable, structure: Structure, span: float) -> None:
        self.table, self._perfect, self.span = table, structure, span
        self._amplitude = _amplitude(table.imperfection, self.span)
        self._count = table.imperfection_mode or table.modes
        self.linear = self._buckled() if self._amplitude or table.max_factor is None else None
        factors = None if self.linear is None else self.linear.buckling_factors
        most = Analysis.max_factor if factors is None else BEYOND * max(float(factors[0]), 1.0)
        self.analysis = Analysis(
            "nonlinear",
            table.modes,
            table.max_factor or most,
            table.steps,
            abs(self._amplitude),
            table.plastic,
            open_ended=table.max_factor is None,
            least_steps=table.steps if "steps" in table.model_fields_set else Analysis.least_steps,
        )
        self._shapes: dict[int, Floats] = {}
        self._pairs: list[int] = []  # the first mode of each
        self.first = self._first_trials() if self._amplitude else [ImperfectionTrial(0, 1)]

    def _buckled(self) -> Solution | None:
        log.info("Finding the buckling modes")
        count = self._count + 1 if self._amplitude else 1  # the last may be one of a pair
        try:
            return builtin.solve(self._perfect, Analysis("buckling", count, pinned_modes=False))
        except NoBucklingError:
            if self._amplitude:
                raise
            return None

    def _first_trials(self) -> list[ImperfectionTrial]:
        assert self.linear is not None and self.linear.modes is not None and self.linear.buckling_factors is not None
        self._take_shapes(self.linear.modes, self.linear.buckling_factors)
        if (named := self.table.imperfection_mode) is not None:
            return [self._named_trial(named)]
        if not (modes := [k for k in self._shapes if k <= self._count or k - 1 in self._pairs]):
            raise InputError(
                "analysis.imperfection: the lowest modes move no joint, only single members. Ask for more modes, or "
                "divide the members."
            )
        return [ImperfectionTrial(mode, sign) for mode, sign in product(modes, (1, -1))]

    def _take_shapes(self, modes: Floats, factors: Floats) -> None:
        """Keep the modes that move a joint. Two with equal factors are a pair."""
        for number, mode in enumerate(modes, start=1):
            if norm(mode[:, :3]).max() > MOVES_A_JOINT:
                self._shapes[number] = mode[:, :3]
        for k in self._shapes:
            equal = k + 1 in self._shapes and factors[k] < (1 + EQUAL_PAIR) * factors[k - 1]
            if equal and k - 1 not in self._pairs:
                self._shapes[k], self._shapes[k + 1] = _aligned(self._shapes[k], self._shapes[k + 1])
                self._pairs.append(k)

    def _named_trial(self, mode: int) -> ImperfectionTrial:
        if mode not in self._shapes:
            raise InputError(
                "analysis.imperfection_mode: that mode moves no joint, only single members. Choose another."
            )
        return ImperfectionTrial(mode, -1 if self._amplitude < 0 else 1)

    def imperfect(self, trial: ImperfectionTrial) -> Structure:
        if not trial.mode:
            return self._perfect
        assert self.linear is not None
        shape, angle = self._shapes[trial.mode], np.radians(trial.mix)
        if trial.mix:
            shape = np.cos(angle) * shape + np.sin(angle) * self._shapes[trial.mode + 1]
        # Of dents that are equally deep, one that goes with the load counts.
        depth, along = norm(shape), np.einsum("ij,ij->i", shape, self.linear.motion[0, :, :3])
        deepest = np.flatnonzero(depth >= (1 - ROUND_OFF) * depth.max())
        sign = trial.sign * np.copysign(1.0, along[deepest[first_greatest(np.abs(along[deepest]))]])
        return replace(self._perfect, xyz=self._perfect.xyz + sign * self.analysis.imperfection / depth.max() * shape)

    def worst(self, measure: Callable[[Path], ImperfectionTrial] = lambda path: path.trial) -> Path:
        """Return the path with the least limit. Its solution lists all trials, as `measure` completes them."""
        trials, worst = self._traced(self.first, measure, None)
        least = worst.solution.limit_factor
        if least is not None and self.table.imperfection_mode is None:
            weak = {trial.mode for trial in trials if (trial.limit_factor or np.inf) <= CLOSE * least}
            pairs = [k for k in self._pairs if weak & {k, k + 1}]
            mixed = [ImperfectionTrial(k, s, mix) for k in pairs for mix in MIXES for s in (1, -1)]
            more, worst = self._traced(mixed, measure, worst)
            trials += more
        trials.sort(key=lambda trial: (trial.mode, trial.mix, -trial.sign))
        return replace(worst, solution=replace(worst.solution, trials=tuple(trials)))

    def _traced(
        self, trials: list[ImperfectionTrial], measure: Callable[[Path], ImperfectionTrial], worst: Path | None
    ) -> tuple[list[ImperfectionTrial], Path]:
        """Return the trials with their figures, and the worst path so far. Only that is kept, since paths are large."""

        def trace(trial: ImperfectionTrial) -> Path:
            structure = self.imperfect(trial)
            solution = builtin.solve(structure, self.analysis)
            path = Path(with_figures(trial, solution), structure, solution)
            return replace(path, trial=measure(path))

        done = []
        if trials:
            log.info("Tracing %d path%s", len(trials), "s" * (len(trials) != 1))
        for path in on_all_cores(trace, trials, NODES_AT_ONCE // len(self._perfect.xyz)):
            done.append(path.trial)
            log.info("Traced %d of %d paths", len(done), len(trials))
            if worst is None or _rank(path.solution) < _rank(worst.solution):
                worst = path
        assert worst is not None
        return done, worst


def _rank(solution: Solution) -> tuple[bool, bool, float]:
    """Rank a path: a limit comes before a path that failed, and that before one that stayed stable."""
    failed = any(finding.code == "stopped-converging" for finding in solution.findings)
    return solution.limit_factor is None, not failed, solution.reached


def with_figures(trial: ImperfectionTrial, solution: Solution) -> ImperfectionTrial:
    assert solution.path_factors is not None and solution.path_motion is not None
    curve = np.column_stack([solution.path_factors, norm(solution.path_motion).max(axis=1)])
    stable = len(solution.path_states or curve)
    flat = _flat_factor(solution.path_factors[:stable], solution.path_motion[:stable]) or solution.limit_factor
    return replace(trial, limit_factor=solution.limit_factor, flat_factor=flat, reached=solution.reached, curve=curve)


def _flat_factor(factors: Floats, motion: Floats) -> float | None:
    """Return the factor at which the load first all but stops rising against the joint that moves fastest."""
    so_far = norm(motion[1:] - motion[0]).max(axis=1)
    moved = norm(np.diff(motion, axis=0)).max(axis=1)
    flat = np.diff(factors) * so_far < FLAT * factors[1:] * moved
    return float(factors[flat.argmax()]) if flat.any() else None


def _aligned(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Mix an equal pair of modes so that the first has the deepest dent, and runs agree."""
    pair = np.linalg.qr(np.column_stack([a.ravel(), b.ravel()]))[0].reshape(-1, 3, 2)
    depths, mixes = np.linalg.eigh(pair.swapaxes(1, 2) @ pair)
    shallow, deep = mixes[first_greatest(depths[:, 1])].T
    return pair @ deep, pair @ shallow


def _amplitude(given: float | str | None, span: float) -> float:
    if not isinstance(given, str):
        return given or 0.0
    if not span > 0:
        raise InputError("analysis.imperfection: the structure has no width in plan, so no span. Give a length.")
    word, divisor = given.split("/")
    return span / float(divisor) * (-1 if "-" in word else 1)
