"""The equilibrium path of a lattice by arc-length control (Riks, 1979), and the first point at which it is unstable.

Only converged states count. A critical point lies between a state whose tangent is positive definite and one whose
tangent is not. It is a limit point if the load falls after it, and otherwise a bifurcation.
"""

import logging
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
from scipy.spatial.transform import Rotation

from lattice2shell.arrays import NOISE, TINY, Floats
from lattice2shell.errors import InputError, SolverError
from lattice2shell.findings import Finding
from lattice2shell.solver.cables import slackened
from lattice2shell.solver.corotational import Corotational
from lattice2shell.solver.eigen import Enriched, estimate, softening
from lattice2shell.solver.frame import Frame
from lattice2shell.solver.mechanism import Stable
from lattice2shell.solver.sparse import Factors, ordering
from lattice2shell.solver.static import static
from lattice2shell.solver.system import System
from lattice2shell.structure import Analysis, Solution
from lattice2shell.structure.bars import end_forces

TOLERANCE = 1e-6  # on Newton's last correction, against the whole motion
BRACKET = 2e-4  # on the arc that holds the critical point, against the load factor
STEPS_PAST = 6
AS_ONE = 0.01  # a bifurcation and a limit point that are nearer in load make no difference to a design
MOST_TURN = 0.1  # radians that any member or joint may turn in one step
MOST_BEND = 0.3  # radians between a member's end and its chord, beyond which its kinematics lose accuracy

log = logging.getLogger("lattice2shell")


@dataclass(frozen=True)
class State:
    """A point of equilibrium, with the unit direction in which the path leaves it."""

    point: Floats  # the unknowns, then the load factor
    rotations: Floats
    heading: Floats
    unstable: bool
    natural: Floats
    reactions: Floats
    iterations: int

    @property
    def factor(self) -> float:
        return float(self.point[-1])


class Tracer:
    """Takes steps along the path. Arc length is in units of the load factor: at first the two grow alike."""

    def __init__(self, model: Enriched, frame: Frame, stable: Stable, first: Solution) -> None:
        """`first` is the linear solution, in whose direction the path sets out."""
        assert model.interior is not None
        self._model, self._frame = model, frame
        self._members = Corotational(model, frame, model.interior, stable.holds)
        system, size = model.system, model.K.shape[0]
        rotations = np.tile(np.eye(3), (len(system.xyz), 1, 1))
        unloaded = self._members.at(np.zeros(size), rotations, 0.0)
        self._order = ordering(abs(model.K) + abs(self._pattern(rotations)), model.nodes, system.xyz)
        self._lever = np.full(size, frame.length.mean() / np.pi)  # makes slopes comparable with translations
        self._lever[np.flatnonzero(~system.turns)] = 1.0
        linear = np.pad(first.motion[0].ravel()[system.dofs], (0, size - len(system.dofs)))
        self._settled = system.settled(system.structure.cases[0])
        expansion = np.append(system.structure.elongations(system.structure.cases[0]), self._settled)
        reach = max(np.linalg.norm(self._lever * linear), np.abs(expansion).max())
        if not reach > 0:
            raise InputError(
                f"Load case {system.structure.cases[0].name!r} strains nothing. Put a load on a free joint."
            )
        self._metric = np.append(self._lever / reach, 1.0) / np.sqrt(2)
        heading = self._unit(np.append(linear, 1.0))
        self.start = State(np.zeros(size + 1), rotations, heading, False, unloaded.natural, unloaded.reactions, 0)

    def _pattern(self, rotations: Floats) -> Floats:
        """A tangent with every coupling present, to order the unknowns once for all steps."""
        state = 1e-3 * np.random.default_rng(0).standard_normal(self._model.K.shape[0])
        return self._members.at(state, rotations, 0.0).tangent

    def _length(self, vector: Floats) -> float:
        return float(np.linalg.norm(self._metric * vector))

    def _unit(self, vector: Floats) -> Floats:
        return vector / self._length(vector)

    def motion(self, vector: Floats) -> Floats:
        return (self._model.basis @ vector[:-1])[: self._frame.size].reshape(-1, 6) + vector[
            -1
        ] * self._settled.reshape(-1, 6)

    def longest(self, state: State) -> float:
        """The arc over which the fastest member or joint would turn by the most allowed."""
        rate, ends = self.motion(state.heading), self._frame.bars.ends
        chords = np.abs(rate[ends[:, 1], :3] - rate[ends[:, 0], :3]) / self._frame.length[:, None]
        return MOST_TURN / max(chords.max(), np.abs(rate[:, 3:]).max(), TINY)

    def step(self, state: State, arc: float, *, fix_load: bool = False) -> State | None:
        """The state an arc further on, or None if Newton's method fails or strays to another branch."""
        normal = self._metric**2 * state.heading
        if fix_load:
            normal = np.append(np.zeros(len(normal) - 1), 1.0)
        point = state.point + arc * state.heading
        predicted, rotations = point, self._members.turned(state.rotations, arc * state.heading[:-1])
        # Judged joint by joint, since one joint that snaps through is lost in a norm over thousands.
        leash = 0.5 * arc * np.abs(self._metric * state.heading)[:-1].max(initial=0.0) + 1e-6 * arc
        for iteration in range(1, 13):
            members = self._members.at(point[:-1], rotations, point[-1])
            try:
                factors = Factors(members.tangent, self._order)
            except np.linalg.LinAlgError:
                return None
            solved = factors(np.stack([members.unbalanced, members.load_rate], axis=1))
            balance, along = np.append(solved[:, 0], 0.0), np.append(solved[:, 1], 1.0)
            correction = balance - (normal @ balance) / (normal @ along) * along
            strayed = np.abs(self._metric * (point + correction - predicted))
            if not (strayed[:-1].max(initial=0.0) <= leash and strayed[-1] <= arc / 2):
                return None
            if self._length(correction) <= TOLERANCE * self._length(point):
                heading = self._unit(along) * np.sign(normal @ along)
                if (self._metric**2 * heading) @ state.heading < 0.9:
                    return None
                unstable = factors.negatives() > 0
                return State(point, rotations, heading, unstable, members.natural, members.reactions, iteration)
            point, rotations = point + correction, self._members.turned(rotations, correction[:-1])
        return None


def _climb(tracer: Tracer, analysis: Analysis, first: float) -> tuple[list[State], State | None, bool]:
    """The stable states, an unstable one just past the last of them if any, and whether the search ended properly."""
    path, arc = [tracer.start], first
    ceiling = analysis.max_factor / analysis.steps
    beyond, gap = None, np.inf  # the nearest unstable state, and the arc to it
    for _ in range(10 * analysis.steps + 200):
        state = path[-1]
        if beyond is not None and gap <= BRACKET * state.factor:
            return path, beyond, True
        rate = max(state.heading[-1], 1e-3)
        arc = min(arc, ceiling / rate, tracer.longest(state), gap / 2)
        remaining = (analysis.max_factor - state.factor) / rate
        last = remaining <= arc * 1.01 and state.heading[-1] >= rate
        arc = remaining if last else arc
        found = tracer.step(state, arc, fix_load=last)
        if found is None or found.factor > analysis.max_factor * (1 + NOISE):
            arc *= 0.4
            if arc < 1e-7 * max(first, state.factor):
                break
        elif found.unstable:
            beyond, gap = found, arc
        else:
            path.append(found)
            log.info("Nonlinear step %d: load factor %.5g", len(path) - 1, found.factor)
            if last:
                return path, None, True
            gap -= arc
            arc *= 1.5 if found.iterations <= 4 else 1.0
            if beyond is not None and gap <= BRACKET * found.factor:
                # The unstable state may have been on another branch, so it must be found again from close by.
                near = tracer.step(found, 3 * gap)
                if near is not None and near.unstable:
                    return path, near, True
                beyond, gap = None, np.inf
    return path, None, False


def _descend(tracer: Tracer, state: State) -> list[State]:
    """A few states from `state` on, for the plot."""
    path, arc = [state], 0.05 * state.factor
    for _ in range(2 * STEPS_PAST):
        found = tracer.step(path[-1], min(arc, tracer.longest(path[-1])))
        arc *= 0.3 if found is None else 1.5
        path += [found] if found else []
        if len(path) > STEPS_PAST:
            break
    return path


def nonlinear(stable: Stable, analysis: Analysis) -> Solution:
    system, frame = stable.system, stable.system.frame
    assert frame is not None
    if not (analysis.max_factor > 0 and analysis.steps > 0):
        raise InputError("A nonlinear analysis needs max_factor and steps above zero.")
    if system.settled(system.structure.cases[0]).reshape(-1, 6)[:, 3:].any():
        raise InputError(
            "A nonlinear analysis takes no settlement that turns a fixed joint. Hold it by a stiff spring."
        )
    linear, model = static(stable, slackened(stable, system.structure.cases[:1])[0]), Enriched(stable, stable.solve)
    tracer, pressed = Tracer(model, frame, stable, linear), softening(model, linear)
    # However great max_factor is, the first step must not pass over the snap.
    first = min(analysis.max_factor / analysis.steps, estimate(model, pressed[0]) / 20 if pressed else np.inf)
    path, beyond, ended = _climb(tracer, analysis, first)
    state, findings = path[-1], list(linear.findings)
    if len(path) == 1:
        raise SolverError("The nonlinear analysis did not converge in its first step. Check the linear solution.")
    if not ended:
        findings.append(
            Finding(
                "stopped-converging",
                f"The nonlinear analysis stopped converging at a load factor of {state.factor:.4g}, where the lattice "
                "is still stable. This is not a limit load.",
            )
        )
    findings += _doubts(system, frame, path)
    stable_states = tuple((_motion(tracer, each), end_forces(each.natural * (frame.natural > 0))) for each in path)
    if beyond is not None:
        past = _descend(tracer, beyond)
        if beyond.heading[-1] > 0 and not _tops_at_once(state, past):
            words = f"The limit factor {state.factor:.4g} is a bifurcation: the path goes on rising but is unstable."
            advice = " An imperfection may lower it much; set analysis.imperfection."
            if analysis.imperfection:
                advice = " The imperfection does not set that mode off; one of another shape may give less."
            findings.append(Finding("bifurcation", words + advice))
        path = path + past
    return replace(
        linear,
        motion=stable_states[-1][0][None],
        reactions=state.reactions.reshape(1, -1, 6),
        bar_forces=stable_states[-1][1][None],
        path_states=stable_states,
        limit_factor=None if beyond is None else state.factor,
        path_factors=np.array([point.factor for point in path]),
        path_motion=np.array([tracer.motion(point.point)[:, :3] for point in path]),
        findings=tuple(findings),
    )


def _motion(tracer: Tracer, state: State) -> Floats:
    motion = tracer.motion(state.point)
    motion[:, 3:] = Rotation.from_matrix(state.rotations).as_rotvec()
    return motion


def _tops_at_once(critical: State, past: list[State]) -> bool:
    """Whether the load falls right after a bifurcation, which is then as good as a limit point."""
    falls = min(state.heading[-1] for state in past) < 0
    rising = takewhile(lambda state: state.heading[-1] > 0, past)
    return falls and max(state.factor for state in rising) < (1 + AS_ONE) * critical.factor


def _doubts(system: System, frame: Frame, path: list[State]) -> list[Finding]:
    """What the stable part of the path passed through that the members do not model."""
    findings, euler = [], frame.euler_loads()
    ratios = np.array([(-state.natural[:, 0] / euler).max() for state in path])
    if ratios.max() > 1:
        after = int(np.argmax(ratios > 1))
        factor = np.interp(1.0, ratios[after - 1 : after + 1], [path[after - 1].factor, path[after].factor])
        a, b = frame.bars.ends[np.argmax(-path[after].natural[:, 0] / euler)]
        findings.append(
            Finding(
                "euler-on-path",
                f"The pinned member between {system.name(a)} and {system.name(b)} reaches its Euler load at a load "
                f"factor of about {factor:.4g}. Pinned members stay straight here, so the path above that is too "
                "strong.",
            )
        )
    bent = np.abs(path[-1].natural[:, 1:]) > 2 * MOST_BEND * frame.natural[:, 1:]
    if (bent & (frame.natural[:, 1:] > 0)).any():
        findings.append(
            Finding(
                "large-bending",
                f"Some members bend or twist by more than {MOST_BEND} rad from their chords. Divide them for accuracy.",
            )
        )
    return findings
