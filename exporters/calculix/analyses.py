"""Write and run the static, modal, buckling and nonlinear analyses in CalculiX."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lattice2shell import solver
from lattice2shell.arrays import NOISE, ROUND_OFF, Floats
from lattice2shell.errors import SolverError
from lattice2shell.exporters.calculix import deck as decks
from lattice2shell.exporters.calculix import steps as stepped
from lattice2shell.exporters.calculix.deck import Deck
from lattice2shell.exporters.calculix.deep import mended
from lattice2shell.exporters.calculix.limits import caveats, held_slab, reactions_apart, refuse_what_cannot_run
from lattice2shell.exporters.calculix.read import buckling_factors, eigenvalues
from lattice2shell.exporters.calculix.run import DECK, Output, executable, run
from lattice2shell.exporters.calculix.states import BALANCE, States
from lattice2shell.exporters.calculix.tight import unfolded
from lattice2shell.exporters.shared import member_warnings
from lattice2shell.exporters.shared.load_path import CLOSE, Verdict, first_top, judge
from lattice2shell.exporters.shared.saving import save_files
from lattice2shell.findings import Finding, warnings_of
from lattice2shell.structure import Analysis, Settings, Solution, Structure

AGREES = 0.03  # the two solvers' shells differ by less on sound models
CLEAR_OF_ONE = 1.5  # CalculiX skips buckling factors below 1, so one that is nearer may hide lower ones
LEAST_FACTOR, MOST_FACTOR = 2, 200  # loads are scaled unless the factor is within these: clear of 1, but not far off
NO_BUCKLING = 1e8  # a greater factor is round-off
UNCHECKED = 1.1  # times the last level seen to be stable: up to here a limit point needs no search for a branch
CLOSER = CLOSE / 4  # a run must fail within so short a step before the failure is believed


def write(structure: Structure, analysis: Analysis, directory: Path) -> tuple[Path, tuple[Finding, ...]]:
    """Write model.inp, and return its path and the findings."""
    deck = _build(structure, analysis)
    if analysis.kind == "buckling":
        deck, scale, _ = _for_buckling(deck, analysis)
        steps = stepped.buckling(deck, analysis.modes, scale)
        if scale != 1:
            words = (
                f"The deck's loads are {scale:g} times the model's, so that CalculiX finds the lowest mode. "
                f"Multiply its buckling factors by {scale:g}."
            )
            deck.text.findings.append(Finding("scaled-loads", words))
    elif analysis.kind == "nonlinear":
        steps = stepped.nonlinear(deck, _levels(analysis))
    else:
        steps = stepped.modal(deck, analysis.modes) if analysis.kind == "modal" else stepped.static(deck)
    path = save_files({DECK: "".join(deck.text.parts + steps)}, directory)
    return path, _findings(deck) + held_slab(structure) * (analysis.kind == "static")


def solve(structure: Structure, analysis: Analysis, directory: Path, settings: Settings) -> Solution:
    """Write the deck, run CalculiX and read its results. The deck and the result files stay in `directory`."""
    reference = solver.check(structure)
    try:
        executable(settings)
    except SolverError as error:
        path, findings = write(structure, analysis, directory)
        raise SolverError(" ".join([f"{error} The deck is ready: {path}", *warnings_of(findings)])) from None
    job = _Job(directory, settings)
    deck = _build(structure, analysis)
    solvers = {"static": _static, "modal": _modal, "buckling": _buckling, "nonlinear": _nonlinear}
    solution = solvers[analysis.kind](job, deck, analysis)
    findings = (*_findings(deck), *solution.findings)
    if analysis.kind == "static":
        findings += reactions_apart(structure, solution, reference)
    return replace(solution, findings=tuple(dict.fromkeys(findings)), solver=job.version)


class _Job:
    """A job holds the runs of one analysis, which share its time limit."""

    def __init__(self, directory: Path, settings: Settings) -> None:
        self.directory, self.settings, self.version = directory, settings, "CalculiX"
        self._deadline = time.monotonic() + settings.time_limit

    def run(self, deck: Deck, steps: list[str], cores: int = 1, may_diverge: bool = False) -> Output:
        output = run(deck.text.parts + steps, self.directory, self.settings, self._deadline, cores, may_diverge)
        self.version = output.version
        return output


def _build(structure: Structure, analysis: Analysis) -> Deck:
    refuse_what_cannot_run(structure, analysis)
    structure, earlier = unfolded(structure, analysis)
    deck = decks.build(structure, analysis)
    deck.text.findings.extend([*earlier, *caveats(structure, analysis)])
    return deck


def _findings(deck: Deck) -> tuple[Finding, ...]:
    return tuple(dict.fromkeys(deck.text.findings))


def _static(job: _Job, deck: Deck, analysis: Analysis) -> Solution:
    cases, steps = deck.structure.cases, stepped.static(deck)
    # Only here may CalculiX use several threads: its eigenvalues vary with them.
    states = States(deck, job.run(deck, steps, job.settings.cores or 1), len(steps))
    stride = 1 if len(steps) == len(cases) else 2
    found = [states.state(stride * k, case) for k, case in enumerate(cases)]
    motion, reactions, forces = map(np.array, zip(*found, strict=True))
    return Solution(motion, reactions, forces)


def _modal(job: _Job, deck: Deck, analysis: Analysis) -> Solution:
    output = job.run(deck, stepped.modal(deck, analysis.modes))
    values = np.concatenate([np.zeros(0), *eigenvalues(output.dat)])
    if not len(values) or values.min() <= 0:
        raise SolverError("CalculiX found no frequency, or one that is not positive. Look for a mechanism.")
    states, order = States(deck, output, len(values)), np.argsort(values)
    structure = deck.structure
    nodal = np.zeros((0, len(structure.xyz), 6))
    members = np.zeros((0, len(structure.bars or ()), 6))
    order = np.array([k for k in order if not states.is_spare(k)], int)
    modes = np.array([states.mode(int(k)) for k in order])
    frequencies = np.sqrt(values[order]) / (2 * np.pi)
    notes = member_warnings.vibration(structure, frequencies)
    return Solution(nodal, nodal, members, frequencies=frequencies, modes=modes, findings=notes)


def _for_buckling(deck: Deck, analysis: Analysis) -> tuple[Deck, float, float]:
    """Return the deck without false modes, a power of ten on its loads that puts the lowest factor safely above 1, and
    the built-in solver's factor."""
    structure, factor, findings = mended(deck.structure, solver.solve(deck.structure, Analysis("buckling", modes=1)))
    if findings:
        remarks, earlier = (*structure.remarks, *(finding.message for finding in findings)), deck.text.findings
        deck = decks.build(replace(structure, remarks=remarks), analysis)
        deck.text.findings.extend([*earlier, *findings])
    scale = 1.0 if LEAST_FACTOR <= factor <= MOST_FACTOR else float(10 ** np.floor(np.log10(factor / LEAST_FACTOR)))
    return deck, scale, factor


def _buckling(job: _Job, deck: Deck, analysis: Analysis) -> Solution:
    held = deck.structure.constant is not None
    loaded = replace(deck.structure, cases=deck.structure.cases[: 1 + held])
    both = _static(job, decks.build(loaded, Analysis()), analysis)
    deck, scale, estimate = _for_buckling(deck, analysis)
    for _ in range(6):
        output = job.run(deck, stepped.buckling(deck, analysis.modes, scale))
        factors = np.concatenate([np.zeros(0), *buckling_factors(output.dat)])
        found = np.flatnonzero((factors > 0) & (factors < NO_BUCKLING))
        if not len(found):
            raise SolverError("CalculiX found no positive buckling factor: this load may compress nothing.")
        if factors[found].min() > CLEAR_OF_ONE:
            break
        scale /= 10
    else:
        raise SolverError("CalculiX's buckling factors fall with the load and never settle. Look for a mechanism.")
    states, found = States(deck, output, 1 + held + len(factors)), found[np.argsort(factors[found])]
    ahead = len(states.frames) - len(factors)  # the states under the loads come first
    modes, critical = np.array([states.mode(ahead + int(k)) for k in found]), scale * factors[found]
    notes = member_warnings.linear_buckling(deck.structure, both.bar_forces, critical[0], "CalculiX")
    if not notes and abs(critical[0] / estimate - 1) > AGREES:
        notes = (_apart(critical[0], estimate, held),)
    whole = Solution(both.motion[:1], both.reactions[:1], both.bar_forces[:1])
    return replace(whole, buckling_factors=critical, modes=modes, findings=(*notes, *_findings(deck)))


def _apart(factor: float, estimate: float, held: bool) -> Finding:
    words = f"CalculiX's lowest buckling factor is {factor:.4g} and the built-in solver's {estimate:.4g}. "
    if held:
        words += "CalculiX buckles the shape that the constant loads leave, and the built-in solver the drawn one. "
    words += "The layers of a deep shell, or of one with a mechanism, can buckle falsely. Check the lattice."
    return Finding("false-buckling", words, doubt=True)


def _levels(analysis: Analysis) -> Floats:
    return np.linspace(0, analysis.max_factor, analysis.steps + 1)[1:]


@dataclass(frozen=True)
class _Path:
    """A load path. Its first point is the unloaded state, or the one under the constant loads."""

    states: States
    start: int  # the increment of the first point; -1 if that is unloaded
    factors: Floats
    motion: Floats  # (points, n, 3)
    verdict: Verdict
    checked: float  # the greatest load factor at which the eigenvalues were found


def _nonlinear(job: _Job, deck: Deck, analysis: Analysis) -> Solution:
    levels = _levels(analysis)
    for _ in range(5):
        path = _follow(job, deck, levels)
        if (finer := _next_levels(levels, path, analysis)) is None:
            break
        levels = finer
    structure, states, verdict = deck.structure, path.states, path.verdict
    if verdict.last == 0:
        raise SolverError("CalculiX found no stable state under any part of the load. Look for a mechanism.")
    factors = path.factors[: verdict.last + 1]
    lower = float(factors[-1])
    motion, reactions, forces = states.state(path.start + verdict.last, structure.loads_at(lower), 10 * BALANCE)
    points = [
        states.on_path(k, structure.loads_at(factor)) if k >= 0 else (0 * motion, 0 * forces)
        for k, factor in enumerate(factors, start=path.start)
    ]
    notes = member_warnings.buckling(structure, forces[:, 0], lower, "CalculiX", points[0][1][:, 0])
    return Solution(
        motion[None],
        reactions[None],
        forces[None],
        limit_factor=None if verdict.kind in ("stable", "failure") else lower,
        path_factors=factors,
        path_motion=path.motion[: verdict.last + 1],
        path_states=tuple(points),
        findings=notes + _of_verdict(verdict, lower, analysis),
    )


def _follow(job: _Job, deck: Deck, levels: Floats) -> _Path:
    output = job.run(deck, stepped.nonlinear(deck, levels), may_diverge=True)
    states, held = States(deck, output), deck.structure.constant is not None
    times = np.array([frame.time for frame in states.frames]) - held
    start = int(np.count_nonzero(times <= 0)) - 1
    if held:
        _check_start(states, times[: start + 1] + 1)
    factors = np.interp([0.0, *times[start + 1 :]], np.arange(len(levels) + 1), [0, *levels])
    factors = factors[: 1 + first_top(factors)]  # after its last cutback CalculiX writes a state out of equilibrium
    unloaded = np.zeros_like(deck.structure.xyz)
    numbers = range(start, start + len(factors))
    motion = np.array([states.motion(k)[:, :3] if k >= 0 else unloaded for k in numbers])
    lowest = np.array([values.min() for values in eigenvalues(output.dat)])
    verdict = judge(factors, motion, levels, lowest, output.converged)
    return _Path(states, start, factors, motion, verdict, levels[: len(lowest)].max(initial=0.0))


def _check_start(states: States, reached: Floats) -> None:
    """Refuse a run that fails under the constant loads, of which `reached` has the part at each increment."""
    if len(reached) and reached[-1] == 1:
        motion = [np.zeros_like(states.deck.structure.xyz), *(states.motion(k)[:, :3] for k in range(len(reached)))]
        if judge(np.append(0.0, reached), np.array(motion), np.zeros(0), np.zeros(0), True).kind == "stable":
            return
    raise SolverError("In CalculiX the structure does not carry the constant loads alone. Lower analysis.constant.")


def _next_levels(levels: Floats, path: _Path, analysis: Analysis) -> Floats | None:
    """Return the load levels of the next run, or None once the critical load is known closely enough."""
    kind, lower, upper = path.verdict.kind, path.factors[path.verdict.last], path.verdict.upper
    if kind == "stable" and levels[-1] < analysis.max_factor * (1 - NOISE):  # a false alarm
        every = _levels(analysis)
        return np.append(levels, every[every > levels[-1] * (1 + ROUND_OFF)])
    if kind in ("jump", "bifurcation") and upper > (1 + CLOSE) * lower:
        return _refined(levels, lower, upper)
    if kind in ("limit", "failure") and lower > (UNCHECKED if kind == "limit" else 1 + CLOSE) * path.checked:
        return _refined(levels, path.checked, 1.02 * lower)  # a branch may lie in the stretch that was not checked
    missed = levels[levels > lower * (1 + ROUND_OFF)]
    if kind == "failure" and len(missed) and missed[0] > (1 + CLOSER) * lower:
        return _refined(levels, lower, missed[0])  # with knots, CalculiX's own cutbacks start from the diverged state
    return None


def _of_verdict(verdict: Verdict, lower: float, analysis: Analysis) -> tuple[Finding, ...]:
    notes = {
        "stable": f"CalculiX found no limit point up to a load factor of {lower:.4g}.",
        "jump": f"The structure snaps through between load factors {lower:.4g} and {verdict.upper:.4g}.",
        "bifurcation": f"The path branches between load factors {lower:.4g} and {verdict.upper:.4g}, before any limit "
        "point." + " With an imperfection the structure may fail well below this." * (not analysis.imperfection),
        "failure": f"CalculiX stopped converging at a load factor of {lower:.4g} while the structure was still stiff. "
        "That is no limit point, and the limit load is not known. Try more steps"
        + (", or an imperfection.", ".")[bool(analysis.imperfection)],
    }
    return (Finding(f"path-{verdict.kind}", notes[verdict.kind]),) if verdict.kind in notes else ()


def _refined(levels: Floats, lower: float, upper: float) -> Floats:
    """Return the levels up to `lower`, then finer ones to just past `upper`. Long steps may land on another branch."""
    count = min(int((upper - lower) / (CLOSE * max(lower, upper / 2))) + 2, 20)
    fine = lower + (upper - lower) * np.arange(count + 3) / count
    return np.concatenate([levels[levels < lower * (1 - ROUND_OFF)], fine[fine > 0]])
