"""Choose the smallest shell that is good enough: refine it until its error under generic loads is within tolerance."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lattice2shell.continuum.budget import ANALYSIS, work_of
from lattice2shell.continuum.mesh.sizing import coarseness_for_waves
from lattice2shell.continuum.sections.calibration import STEP_WORK, Target
from lattice2shell.continuum.shell import Continuum, Plan, calibrated, equivalent_shell
from lattice2shell.errors import InputError, SolverError
from lattice2shell.findings import Finding
from lattice2shell.recovery.dehomogenization.response import of_lattice, of_shell
from lattice2shell.recovery.shell_error.measure import measure
from lattice2shell.recovery.shell_error.probe_loads import Probes
from lattice2shell.solver import analyse
from lattice2shell.structure import Analysis, quad

USUAL, TIGHT = 0.05, 0.02  # tolerances: the default, and that for which the first mesh is a fine one
COARSEST = 4.0  # times the size of a fine mesh, which leaves five elements along a side
FINEST = 0.7  # likewise: twice the elements, and the error that is left is the continuum's own
STEP = 1.6  # in size from one mesh to the next, or two and a half times the elements
MARGIN = 0.7  # of the tolerance, since the model's own loads are not the generic ones
FAR = 2.0  # times the tolerance: one step would not mend such an error, so the finest mesh is next
GAIN = 0.85  # of the error: a finer mesh that leaves more has not paid for itself
SHARE = 0.5  # of the lattice's unknowns, up to which a shell clearly pays
MOST = 6.0  # times the lattice's unknowns: such a mesh follows a continuum that the lattice is not
MANY_JOINTS = 2000  # from which a static shell keeps within that share, unless a tighter tolerance is asked for
FIT = 1.05  # on the size that would give just that share, since a mesher rounds up
LINK_WORK = 0.3  # of building a shell, which is about that of factorizing it: the local problem of each anchor
FEWEST_STEPS = 3  # that a calibration can be expected to take
Error = Callable[[Continuum], float]  # measures the error of peak deflection


@dataclass(frozen=True)
class Wanted:
    tolerance: float  # of the peak deflection
    analysis: str
    modes: int  # that the mesh must show; none in a static run
    calibrate: bool | None  # None leaves it to the lattice and the error
    lattice_unknowns: int
    most_turn: Callable[[bool, float], float] | None
    """Radians across an element that an outside solver's can follow, from whether the lattice is of unbraced quads
    and its radius of gyration over that of curvature. None if they follow any, as the built-in ones do."""


@dataclass(frozen=True)
class _Trial:
    shell: Continuum
    error: float
    coarseness: float


def unmeasured_shell(plan: Plan, wanted: Wanted) -> Continuum:
    """Build the shell of a lattice that is too large to factorize. Beside it even a fine shell is small."""
    coarseness = float(np.clip(np.sqrt(wanted.tolerance / USUAL), FINEST, COARSEST))
    if wanted.modes:
        return equivalent_shell(plan, min(coarseness, 1.0))
    excess = plan.unknowns(coarseness) / (SHARE * wanted.lattice_unknowns)
    if excess > 1 and plan.options.size is None and wanted.tolerance >= USUAL:
        coarseness = coarseness * FIT * excess**0.5
    return equivalent_shell(plan, coarseness)


def smallest_shell(plan: Plan, target: Target, wanted: Wanted, own_loads: bool) -> tuple[Continuum, list[Finding]]:
    """Return the shell, and a note on its mesh. With `own_loads` it is refined further where those need it."""
    if plan.options.size is not None:
        shell = equivalent_shell(plan)
        return calibrated(shell, plan, target) if _calibrates(plan, wanted) else shell, []
    best = _best_trial(plan, target, wanted, Probes(target, plan.actions, wanted.analysis == "modal").error)
    loads = "generic"
    with suppress(InputError, SolverError):  # the run itself says why the model's loads cannot be solved
        if own_loads and wanted.analysis == "static" and (finer := _finer_trial(best, plan, target, wanted)):
            best, loads = finer, "the model's own"
    words = (
        f"The mesh has {len(best.shell.mesh.nodes):,} elements. Under {loads} loads its peak deflection is off by up "
        f"to {best.error:.1%}, against tolerances.deflection = {wanted.tolerance:g}."
    )
    return best.shell, [Finding("mesh", words, "note")]


def _best_trial(plan: Plan, target: Target, wanted: Wanted, error: Error) -> _Trial:
    """Return the best of ever finer meshes. One that cannot be made or solved is passed over if a finer is left."""
    coarseness, finest = _range(plan, wanted)
    most = MOST * wanted.lattice_unknowns if wanted.tolerance >= USUAL else np.inf
    best: _Trial | None = None
    elements = 0
    while True:
        last, step = coarseness < FIT * finest, STEP
        try:
            if best is not None and plan.unknowns(coarseness) > most:
                return best
            if not last and (excess := _excess_turn(plan, coarseness, wanted)) > 1:
                step = FIT * excess
            elif len(plan.mesh(coarseness).nodes) > FIT * elements:  # an outline or the panels may dictate the mesh
                trial = _fitted(plan, coarseness, target, wanted, error)
                elements = len(trial.shell.mesh.nodes)
                if best is None or trial.error < GAIN * best.error or trial.error <= wanted.tolerance < best.error:
                    best = trial
                step = _next_step(trial, wanted, len(plan.whole.lattice.xyz))
        except (InputError, SolverError):
            if last and best is None:
                raise
        if best is not None and (last or step == 1):
            plan.budget.spend(
                (ANALYSIS[wanted.analysis] - 1) * work_of(best.shell.structure)
            )  # it is factorized already
            return best
        coarseness = max(coarseness / step, finest)


def _finer_trial(start: _Trial, plan: Plan, target: Target, wanted: Wanted) -> _Trial | None:
    """Return the first finer mesh that meets the tolerance under the model's loads; None if `start` or none does."""
    layout, structure, nowhere = plan.whole, target.lattice.system.structure, np.zeros(len(plan.whole.span), bool)
    exact = of_lattice(analyse(target.lattice, Analysis()), len(layout.lattice.xyz), len(layout.span))

    def error(shell: Continuum) -> float:
        own = of_shell(layout, plan.actions, shell, shell.structure, analyse(shell.factors, Analysis()), None)
        return max(abs(case.deflection) for case in measure(layout, nowhere, structure, own, exact).cases)

    last, coarseness = replace(start, error=error(start.shell)), start.coarseness
    while last.error > wanted.tolerance and coarseness > FIT * FINEST:
        coarseness = max(coarseness / STEP, FINEST)
        with suppress(InputError, SolverError):
            if len(plan.mesh(coarseness).nodes) > FIT * len(last.shell.mesh.nodes):
                before, last = last, _fitted(plan, coarseness, target, wanted, error)
                if last.error <= wanted.tolerance:
                    return last
                if last.error > max(FAR * wanted.tolerance, GAIN * before.error):
                    break  # the error is the continuum's own
    return None


def _excess_turn(plan: Plan, coarseness: float, wanted: Wanted) -> float:
    """Return how far most elements turn, over what the solver's can follow."""
    if wanted.most_turn is None:
        return 0.0
    most = wanted.most_turn(plan.framed, plan.scales.gyration / plan.scales.radius)
    return quad.usual_turn(plan.mesh(coarseness).corners) / most


def _room(trial: _Trial, wanted: Wanted) -> float:
    """Return how many times finer the mesh may be within its share of the unknowns."""
    return float(np.sqrt(SHARE * wanted.lattice_unknowns / trial.shell.unknowns)) / FIT


def _will_do(trial: _Trial, wanted: Wanted) -> bool:
    """Tell whether the error is small enough. A shell that has its share of the unknowns need keep no margin."""
    return trial.error <= wanted.tolerance * (MARGIN if _room(trial, wanted) > FIT**2 else 1.0)


def _next_step(trial: _Trial, wanted: Wanted, joints: int) -> float:
    """Return the factor by which to refine the mesh, which is 1 for not at all."""
    room = _room(trial, wanted)
    if _will_do(trial, wanted):
        return 1.0
    if joints >= MANY_JOINTS and wanted.tolerance >= USUAL and not wanted.modes:
        return room if room > FIT**2 else 1.0
    if trial.error > FAR * wanted.tolerance:
        return np.inf
    return min(room, STEP) if room > FIT**2 else STEP


def _range(plan: Plan, wanted: Wanted) -> tuple[float, float]:
    """Return the coarseness of the first mesh and of the last."""
    tightness = wanted.tolerance / TIGHT
    finest = float(np.clip(np.sqrt(tightness), FINEST, 1.0))  # a mesh's error goes at least with the square of its size
    first = min(tightness, COARSEST, coarseness_for_waves(plan.layout, plan.scales, wanted.modes))
    return max(first, finest), finest


def _fitted(plan: Plan, coarseness: float, target: Target, wanted: Wanted, error: Error) -> _Trial:
    """Return the shell with its error, calibrated if that is asked for or helps."""
    fits, unknowns = _calibrates(plan, wanted), plan.unknowns(coarseness)
    foreseen = (1 + FEWEST_STEPS) * STEP_WORK if fits else 0.0
    plan.budget.spend((1 + LINK_WORK * len(plan.kept.anchors)) * unknowns, (1 + foreseen) * unknowns)
    shell = equivalent_shell(plan, coarseness)
    plan.budget.spend(work := work_of(shell.structure), foreseen * work)
    plain = None if fits else _Trial(shell, error(shell), coarseness)
    if plain is not None and (fits is False or _will_do(plain, wanted)):
        return plain
    shell = calibrated(shell, plan, target)
    fitted = _Trial(shell, error(shell), coarseness)
    return plain if plain is not None and plain.error <= fitted.error else fitted


def _calibrates(plan: Plan, wanted: Wanted) -> bool | None:
    """Tell whether to calibrate, or return None for a periodic lattice, whose cell may be good enough.

    A skin is one piece with its ribs in the section and not in the lattice, so it is not fitted to that unasked.
    """
    if wanted.calibrate is not None:
        return wanted.calibrate
    if plan.options.slab is not None:
        return plan.layout.double and plan.layout.periodic is None
    return True if plan.layout.periodic is None else None
