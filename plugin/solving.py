"""Solve a job, and bring its solution back to the lattice."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from types import ModuleType
from typing import Literal

import numpy as np

from lattice2shell import solver as builtin
from lattice2shell.assessment import assessed
from lattice2shell.continuum.shell import Continuum
from lattice2shell.errors import InputError, MechanismError, NoBucklingError, SolverError
from lattice2shell.findings import Finding
from lattice2shell.lattice.frame import Frame, discrete_frame
from lattice2shell.pipeline import Job
from lattice2shell.recovery import verdict
from lattice2shell.recovery.answer import Answer, of_lattice, of_shell
from lattice2shell.recovery.balance import Balance
from lattice2shell.recovery.correction import Correction
from lattice2shell.recovery.error import ShellError, measure, of_lowest_mode
from lattice2shell.recovery.zones import unsure_members
from lattice2shell.results import Result
from lattice2shell.solver import eigen
from lattice2shell.solver.mechanism import Stable
from lattice2shell.solver.static import static
from lattice2shell.structure import Analysis, Settings, Solution, Structure
from lattice2shell.threads import together

Purpose = Literal["corrected", "uncorrected", "deck", "comparison"]
_ENDINGS = {
    "corrected": "The results are corrected on the lattice, so this bears only on the shell itself, as in a deck.",
    "uncorrected": "These results are the shell's own. Leave out --uncorrected to get the lattice's.",
    "deck": "The deck's results will be off by as much; lattice2shell solve gives the lattice's.",
    "comparison": "`solve` corrects its results on the lattice.",
    "nonlinear": "A nonlinear run is not corrected, so its limit load may be off by as much; --discrete is not.",
}

log = logging.getLogger("lattice2shell")


@dataclass(frozen=True)
class Runner:
    """A solver, with its folder and settings."""

    program: ModuleType = builtin
    directory: Path = Path()
    settings: Settings = Settings()  # noqa: RUF009 (it is frozen)

    def __call__(self, structure: Structure, analysis: Analysis) -> Solution:
        structure, notes = (structure, []) if self.program is builtin else builtin.linearized(structure, analysis)
        solution: Solution = self.program.solve(structure, analysis, self.directory, self.settings)
        return replace(solution, findings=(*solution.findings, *notes))


def solve_lattice(job: Job, runner: Runner) -> Result:
    assert isinstance(job.source, Frame)
    start, lattice = perf_counter(), job.source.lattice
    solution = runner(job.structure, job.analysis)
    solved = perf_counter()
    answer = of_lattice(solution, len(lattice.xyz), len(lattice.bars))
    result = _with_slab(
        _result(job, job.source, solution, answer, (*job.findings, *answer.findings)), job.source, solution
    )
    result = assessed(job, replace(result, lattice=lattice, discrete=True, unsure=np.zeros(len(lattice.bars), bool)))
    return replace(result, seconds={"solve": solved - start, "recover": perf_counter() - solved})


def solve_shell(job: Job, runner: Runner, purpose: Purpose) -> tuple[Result, Result | None]:
    """The shell's own result, and the corrected one. Either holds the measured error.

    An uncorrected run of a large lattice measures nothing, and it and a nonlinear one have no corrected result.
    """
    continuum, layout, analysis = job.source, job.layout, job.analysis
    assert isinstance(continuum, Continuum)
    start = perf_counter()
    factors = _ShellFactors(continuum.structure)
    correction = Correction(layout, job.actions, _frame(job), continuum, factors)
    nonlinear = analysis.kind == "nonlinear"
    corrects = not nonlinear and (purpose != "uncorrected" or correction.small)
    balance = cache(partial(_balance, job, continuum))
    together(correction.refuse_mechanism, correction.assemble if corrects else balance)
    checked, early = perf_counter(), factors.seconds
    solution = _solved_shell(job, runner, factors, tolerant=purpose == "corrected")
    solved = perf_counter()
    log.info("Recovering the members' forces")
    (exact, unsure), own = together(
        lambda: (correction.solve(analysis, solution.modes) if corrects else None, unsure_members(layout, job.actions)),
        lambda: of_shell(layout, job.actions, continuum, job.structure, solution, balance()),
    )
    doubts = [finding for finding in (*own.findings, *job.findings) if finding.doubt]
    facts = [finding for finding in (*job.findings, *own.findings) if not finding.doubt]
    if purpose == "uncorrected" and (moved := [doubt for doubt in doubts if doubt.code == "moves-mechanism"]):
        raise MechanismError(f"{moved[0].message} Only the shell has it, so leave out --uncorrected.")

    facts += [doubt for doubt in doubts if doubt.code == "cables-compressed" and purpose != "corrected"]
    corrected = error = None
    if exact is not None:
        true = of_lattice(exact, len(layout.lattice.xyz), len(layout.lattice.bars))
        error = measure(layout, unsure, correction.frame.structure, own, true)
        facts += _verdict(job, error, doubts, purpose)
        # What the built-in solver says of the shell's solution does not bear on the lattice's.
        kept = [finding for finding in facts if runner.program is not builtin or finding not in solution.findings]
        corrected = _with_slab(
            _result(job, correction.frame, solution, true, (*kept, *exact.findings)), correction.frame, exact
        )
        corrected = assessed(job, replace(corrected, corrected=True, error=error))
    elif nonlinear:
        error = _buckling_error(job, runner, correction, factors)
        facts += [*doubts, *_verdict(job, error, doubts, "nonlinear")]  # the path and the forces are not measured
    else:
        words = "The lattice is large, so the shell's error was not measured. Leave out --uncorrected to correct it."
        facts += [*doubts, Finding("not-measured", words)]
    shell = replace(_result(job, correction.frame, solution, own, facts), unsure=unsure, error=error)
    if purpose == "uncorrected" or corrected is None:
        shell = assessed(job, shell)
    seconds = {"check": checked - start - early, "solve": solved - checked + early, "recover": perf_counter() - solved}
    return replace(shell, seconds=seconds), corrected and replace(corrected, seconds=seconds)


def _balance(job: Job, continuum: Continuum) -> Balance | None:
    """None where the members alone are not in balance: with a slab, on a deformed shape, or without loads."""
    if continuum.has_slab or job.analysis.kind in ("modal", "nonlinear"):
        return None
    return Balance(job.layout, job.actions.restrained)


def _verdict(job: Job, error: ShellError | None, doubts: list[Finding], purpose: str) -> list[Finding]:
    given = job.model.tolerances
    allowed = verdict.Allowed(given.deflection, given.forces, given.reactions, given.frequency, given.stability)
    return [] if error is None else verdict.judge(error, allowed, job.layout, job.actions, doubts, _ENDINGS[purpose])


def measured_for_deck(job: Job) -> tuple[list[str], list[Finding]]:
    """Lines that give the built-in shell's error, and the warning if that is past a tolerance."""
    assert isinstance(job.source, Continuum)
    nonlinear = job.analysis.kind == "nonlinear"
    if nonlinear:
        job = replace(job, structure=job.source.structure, analysis=Analysis("buckling", 1))
    try:
        shell = solve_shell(job, Runner(), "deck")[0]
    except NoBucklingError:
        if not nonlinear:
            raise
        shell = solve_shell(replace(job, analysis=Analysis()), Runner(), "deck")[0]
    assert shell.error is not None
    figures = "; ".join(verdict.lines(shell.error, shell.lattice))
    head = [f"In the built-in solver's linear analysis, this {job.model.kind} misses the lattice's {figures}."]
    return head, [finding for finding in shell.findings if finding not in job.findings]


def _frame(job: Job) -> Frame:
    model = job.model
    try:
        return discrete_frame(model, job.layout, job.actions)
    except InputError:
        if model.slab is None or model.slab.model != "bars":
            raise
        # Some panels take no equivalent bars. The shell has the whole slab, so the lattice gets it too.
        whole = model.model_copy(update={"slab": model.slab.model_copy(update={"model": "shell"})})
        return discrete_frame(whole, job.layout, job.actions)


class _ShellFactors:
    """The shell's stiffness in the built-in solver, factorized when first asked for."""

    def __init__(self, structure: Structure) -> None:
        self._structure, self.seconds = structure, 0.0
        self._stable: Stable | None = None

    def __call__(self) -> Stable:
        if self._stable is None:
            start = perf_counter()
            try:
                self._stable = builtin.factorized(self._structure)
            except MechanismError as error:
                words = f"The equivalent shell cannot be solved. {error} --discrete tries the lattice itself."
                raise MechanismError(words) from None
            self.seconds = perf_counter() - start
        return self._stable


def _solved_shell(job: Job, runner: Runner, factors: Callable[[], Stable], tolerant: bool) -> Solution:
    """A `tolerant` run goes on where the shell does not buckle, since the lattice's members still may."""
    analysis, own = job.analysis, runner.program is builtin and job.analysis.kind != "nonlinear"
    log.info(
        "Solving the %s (%s)",
        job.model.kind,
        "builtin" if runner.program is builtin else runner.program.__name__.rpartition(".")[2],
    )
    try:
        if analysis.kind == "buckling" and not own:
            stable = factors()
            eigen.softening_or_refusal(eigen.Enriched(stable, stable.solve), static(stable, job.structure.cases))
        return builtin.analyse(factors(), analysis) if own else runner(job.structure, analysis)
    except NoBucklingError:
        if not tolerant:
            raise
    return builtin.analyse(factors(), Analysis()) if own else runner(job.structure, Analysis())


def _buckling_error(
    job: Job, runner: Runner, correction: Correction, factors: Callable[[], Stable]
) -> ShellError | None:
    """Of the perfect structure's linear buckling load; None if the lattice has none."""
    assert isinstance(job.source, Continuum)
    linear = replace(job, structure=job.source.structure, analysis=Analysis("buckling", 1))
    with TemporaryDirectory(prefix="lattice2shell-") as scratch:
        try:
            solution = _solved_shell(linear, replace(runner, directory=Path(scratch)), factors, tolerant=True)
        except (InputError, SolverError):  # an outside solver does not take every load in a buckling step
            solution = _solved_shell(linear, Runner(), factors, tolerant=True)
    try:
        exact = correction.solve(linear.analysis, solution.modes)
    except NoBucklingError:
        return None
    lattice = job.layout.lattice
    true = of_lattice(exact, len(lattice.xyz), len(lattice.bars))
    return ShellError(mode=of_lowest_mode(solution, true))


def _with_slab(result: Result, frame: Frame, solution: Solution) -> Result:
    if frame.slab is None or not result.cases:
        return result
    return replace(result, slab=frame.slab, slab_forces=frame.slab.forces(solution.bar_forces[..., 0]))


def _result(job: Job, frame: Frame, solution: Solution, answer: Answer, findings: Iterable[Finding]) -> Result:
    structure, lattice = job.structure, job.layout.lattice
    if (
        solution.resultants is None
        and structure.shells is not None
        and solution.path_factors is None
        and len(solution.motion)
    ):
        states = zip(solution.motion, structure.cases, strict=False)
        each = [structure.resultants(u, structure.temperatures(case)[1]) for u, case in states]
        solution = replace(solution, resultants=np.array(each))
    return Result(
        model=job.model,
        lattice=lattice,
        analysis=job.analysis.kind,
        discrete=False,
        cases=tuple(case.name for case in structure.cases)[: len(answer.motion)],
        motion=answer.motion,
        forces=answer.forces,
        unsure=np.zeros(len(lattice.bars), bool),
        modes=answer.modes,
        mass=float(job.actions.mass.sum()),
        structure=structure,
        solution=solution,
        reactions=answer.reactions,
        held_forces=np.array([frame.structure.held_forces(case) for case in frame.structure.cases]),
        supports=job.actions.supports,
        holds=job.actions.holds,
        frequencies=answer.frequencies,
        buckling_factors=answer.buckling_factors,
        findings=tuple(findings),
    )
