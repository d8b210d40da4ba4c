"""Solve a job: as a lattice, or through its shell."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from time import perf_counter

import numpy as np

from lattice2shell import solver as builtin
from lattice2shell.arrays import Bools
from lattice2shell.design.walls.pocket_strength import mean_strains
from lattice2shell.discrete.frame import FrameModel
from lattice2shell.errors import MechanismError, NoBucklingError, NoShellError
from lattice2shell.findings import Finding
from lattice2shell.output.data import ResultData
from lattice2shell.recovery.correction.lattice_solution import Correction, LatticeEquations
from lattice2shell.recovery.dehomogenization.joint_equilibrium import JointEquilibrium
from lattice2shell.recovery.dehomogenization.response import LatticeResponse, of_lattice, of_shell
from lattice2shell.recovery.shell_error import diagnosis
from lattice2shell.recovery.shell_error.diagnosis import COMPARED, CORRECTED, UNCORRECTED
from lattice2shell.recovery.shell_error.disturbed_regions import unsure_members
from lattice2shell.recovery.shell_error.measure import ShellError, measure
from lattice2shell.solver.analyses.buckling import pressed_or_refusal
from lattice2shell.solver.analyses.static import static
from lattice2shell.solver.mechanism import FactorizedStiffness
from lattice2shell.stages.building.jobs import Job, LatticeJob, ShellJob, frame_beside_shell, unsolvable
from lattice2shell.stages.checking.all_checks import with_checks
from lattice2shell.stages.solving.runner import Runner
from lattice2shell.structure import Analysis, Solution
from lattice2shell.threads import together

log = logging.getLogger("lattice2shell")


def solve_lattice(job: LatticeJob, runner: Runner) -> ResultData:
    """Solve the lattice without a shell."""
    log.info("Solving the lattice (%s)", runner.name)
    start = perf_counter()
    checked = job.analysis.kind == "static" and (job.model.design or job.model.spectra)  # later stages need the factors
    if runner.program is builtin and (checked or job.equations.factors):
        solution = builtin.analyse(job.equations.factorized(), job.analysis)
    else:
        solution = runner(job.structure, job.analysis)
    solved, result = perf_counter(), lattice_result(job, solution)
    return replace(result, seconds={"solve": solved - start, "recover": perf_counter() - solved})


def lattice_result(job: LatticeJob, solution: Solution) -> ResultData:
    return with_checks(job, unchecked_result(job, solution))


def unchecked_result(job: LatticeJob, solution: Solution) -> ResultData:
    frame, lattice = job.frame, job.frame.lattice
    answer = of_lattice(frame.on_lattice(solution), len(lattice.xyz), len(lattice.bars))
    result = _gathered_result(job, frame, solution, answer, (*job.findings, *answer.findings))
    result = _with_slab(result, frame, solution)
    return replace(result, lattice=lattice, discrete=True, unsure=np.zeros(len(lattice.bars), bool))


def solve_corrected(job: ShellJob, runner: Runner) -> ResultData:
    """Return the lattice's answer, with the measured error of its shell."""
    run = ShellRun(job, runner)
    run.refuse_mechanism(run.correction.assemble)
    try:
        solution = run.solve()
    except NoBucklingError:  # the lattice's members may buckle where the shell does not
        solution = run.solve_for(Analysis())
    return run.corrected_result(run.compare(solution, CORRECTED))


def solve_uncorrected(job: ShellJob, runner: Runner) -> ResultData:
    """Return the shell's own answer. Its error is measured unless the lattice is large."""
    run = ShellRun(job, runner)
    run.refuse_mechanism(run.correction.assemble if run.correction.small else lambda: run.balance)
    solution = run.solve()
    if run.correction.small:
        found = run.compare(solution, UNCORRECTED)
        own, error, notices = found.own, found.error, found.notices
    else:
        own, error = together(lambda: run.own(solution), lambda: run.unsure)[0], None
        words = "The lattice is large, so the shell's error was not measured. Leave out --uncorrected to correct it."
        notices = [*run.doubts(own), Finding("not-measured", words)]
    if moved := [doubt for doubt in run.doubts(own) if doubt.code == "moves-mechanism"]:
        raise NoShellError(f"{moved[0].message} Only the shell has it, so leave out --uncorrected.")
    return with_checks(job, replace(run.own_result(solution, own, notices), error=error))


def solve_both(job: ShellJob, runner: Runner) -> tuple[ResultData, ResultData]:
    """Return the shell's own result, and the lattice's."""
    run = ShellRun(job, runner)
    run.refuse_mechanism(run.correction.assemble)
    found = run.compare(run.solve(), COMPARED)
    return run.measured_result(found), run.corrected_result(found)


class ShellRun:
    """Solves a job's shell beside its lattice. Each step does its work once, when it is first needed."""

    def __init__(self, job: ShellJob, runner: Runner) -> None:
        self.job, self.runner = job, runner
        self._factorizing: list[float] = []
        self.factors = partial(_shell_factors, job, self._factorizing)  # a method would keep this run alive in a cycle
        lattice = job.equations
        if lattice.actions is not job.actions:
            lattice = LatticeEquations(frame_beside_shell(job.model, job.layout, job.actions), job.actions)
        self.correction = Correction(job.layout, lattice, job.shell, self.factors)
        self._start = self._checked = self._solved = perf_counter()

    def refuse_mechanism(self, meanwhile: Callable[[], object]) -> None:
        """Refuse a lattice that is a mechanism. A second thread `meanwhile` prepares the way back to it."""
        together(self.correction.refuse_mechanism, meanwhile)
        self._checked = perf_counter() - sum(self._factorizing)

    def solve(self) -> Solution:
        log.info("Solving the %s (%s)", self.job.model.kind, self.runner.name)
        return self.solve_for(self.job.analysis)

    def solve_for(self, analysis: Analysis) -> Solution:
        solution = self._solution(analysis)
        self._solved = perf_counter()
        return solution

    def _solution(self, analysis: Analysis) -> Solution:
        stable = self.factors()
        if self.runner.program is builtin and analysis.kind != "nonlinear":
            try:
                return builtin.analyse(stable, analysis)
            except MechanismError as error:
                self.correction.solve(Analysis())  # which raises if the lattice cannot carry the loads either
                raise unsolvable(error) from None
        if analysis.kind == "buckling":
            pressed_or_refusal(stable.system, static(stable, self.job.structure.cases))
        return self.runner(self.job.structure, analysis)

    def own(self, solution: Solution) -> LatticeResponse:
        """Return the shell's own answer, on the joints and members."""
        job = self.job
        log.info("Recovering the members' forces")
        return of_shell(job.layout, job.actions, job.shell, job.structure, solution, self.balance)

    def compare(self, solution: Solution, use: diagnosis.Use) -> "Comparison":
        """Correct the shell's solution on the lattice, and measure how far off it was."""
        job, lattice, frame = self.job, self.job.layout.lattice, self.correction.frame
        (exact, unsure), own = together(
            lambda: (frame.on_lattice(self.correction.solve(job.analysis, solution)), self.unsure),
            lambda: self.own(solution),
        )
        response = of_lattice(exact, len(lattice.xyz), len(lattice.bars))
        error, allowed = measure(job.layout, unsure, frame.structure, own, response), job.model.tolerances.model_dump()
        notices = diagnosis.judge(error, allowed, job.layout, job.actions, self.doubts(own), use)
        return Comparison(solution, exact, own, response, error, notices)

    def facts(self, own: LatticeResponse) -> list[Finding]:
        return [finding for finding in (*self.job.findings, *own.findings) if not finding.doubt]

    def doubts(self, own: LatticeResponse) -> list[Finding]:
        return [finding for finding in (*own.findings, *self.job.findings) if finding.doubt]

    def measured_result(self, found: "Comparison") -> ResultData:
        """Return the shell's own result, with its measured error."""
        return replace(self.own_result(found.solution, found.own, found.notices), error=found.error)

    def own_result(self, solution: Solution, own: LatticeResponse, notices: list[Finding]) -> ResultData:
        cables = [doubt for doubt in self.doubts(own) if doubt.code == "cables-compressed"]
        result = _gathered_result(self.job, self.correction.frame, solution, own, [*self.facts(own), *cables, *notices])
        return replace(result, unsure=self.unsure, seconds=self._seconds())

    def corrected_result(self, found: "Comparison") -> ResultData:
        facts, frame = self.facts(found.own), self.correction.frame
        if self.runner.program is builtin:  # what it says of the shell's solution does not bear on the lattice's
            facts = [finding for finding in facts if finding not in found.solution.findings]
        solution = replace(found.solution, mass_fractions=found.exact.mass_fractions)
        findings = (*facts, *found.notices, *found.exact.findings)
        result = _with_slab(_gathered_result(self.job, frame, solution, found.corrected, findings), frame, found.exact)
        result = with_checks(self.job, replace(result, corrected=True, error=found.error))
        return replace(result, seconds=self._seconds())

    @cached_property
    def unsure(self) -> Bools:
        return unsure_members(self.job.layout, self.job.actions)

    @cached_property
    def balance(self) -> JointEquilibrium | None:
        """Return the joints' equilibrium, or None with a slab, on a deformed shape or without loads."""
        if self.job.model.slab is not None or self.job.analysis.kind in ("modal", "nonlinear"):
            return None
        return JointEquilibrium(self.job.layout, self.job.actions.restrained)

    def _seconds(self) -> dict[str, float]:
        ends = {"check": self._checked, "solve": self._solved, "recover": perf_counter()}
        return dict(zip(ends, np.diff([self._start, *ends.values()]).tolist(), strict=True))


@dataclass(frozen=True)
class Comparison:
    solution: Solution  # of the shell
    exact: Solution  # of the lattice
    own: LatticeResponse  # from the shell's
    corrected: LatticeResponse  # from the lattice's
    error: ShellError
    notices: list[Finding]  # about an error that is past a tolerance


def _shell_factors(job: ShellJob, seconds: list[float]) -> FactorizedStiffness:
    """Return the shell's factorized stiffness, and note the `seconds` that it took."""
    start = perf_counter()
    try:
        return job.shell.factors
    except MechanismError as error:
        raise unsolvable(error) from None
    finally:
        seconds.append(perf_counter() - start)


def _gathered_result(
    job: Job, frame: FrameModel, solution: Solution, response: LatticeResponse, findings: Iterable[Finding]
) -> ResultData:
    structure, lattice, cases = job.structure, job.layout.lattice, frame.structure.cases
    has_states = solution.path_factors is None and len(solution.motion)
    if solution.resultants is None and structure.shells is not None and has_states:
        states = zip(solution.motion, structure.cases, strict=False)
        each = [structure.resultants(u, structure.temperatures(case)[1]) for u, case in states]
        solution = replace(solution, resultants=np.array(each))
    return ResultData(
        model=job.model,
        lattice=lattice,
        analysis=job.analysis.kind,
        discrete=False,
        cases=tuple(case.name for case in structure.cases)[: len(response.motion)],
        motion=response.motion,
        forces=response.bar_forces,
        unsure=np.zeros(len(lattice.bars), bool),
        modes=response.modes,
        mass=float(job.actions.mass.sum()),
        structure=structure,
        solution=solution,
        reactions=response.reactions,
        held_forces=np.array([frame.structure.held_forces(case)[: len(frame.lattice.bars)] for case in cases]),
        supports=job.actions.supports,
        holds=job.actions.holds,
        sizes=job.sizes if isinstance(job, ShellJob) else None,
        actions=job.actions,
        checked_cases=job.checked_cases,
        plan=None if job.model.design is None else job.plan,
        along=tuple(None if c.along is None else solution.reached * c.along for c in cases[: len(response.motion)]),
        frequencies=response.frequencies,
        buckling_factors=response.buckling_factors,
        findings=tuple(findings),
    )


def _with_slab(result: ResultData, frame: FrameModel, solution: Solution) -> ResultData:
    """Add the strains of a meshed skin, or the forces of a slab that is solved as bars."""
    if frame.bond is not None and result.cases:
        return replace(result, pocket_strains=mean_strains(frame, solution.motion), meshed=(frame, solution.motion))
    if frame.slab is None or not result.cases:
        return result
    return replace(result, slab=frame.slab, slab_forces=frame.slab.forces(solution.bar_forces[..., 0]))
