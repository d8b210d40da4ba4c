"""What `solve` does: choose the run, and do without a shell where there can be none."""

from dataclasses import replace
from time import perf_counter

from lattice2shell import solver as builtin
from lattice2shell.errors import NoShellError
from lattice2shell.findings import Finding, tell
from lattice2shell.model.schema import Model
from lattice2shell.runs.job import Job, check_loads, lattice_job, with_shell
from lattice2shell.runs.result import Result
from lattice2shell.runs.runner import Runner
from lattice2shell.runs.solve import solve_corrected, solve_lattice, solve_uncorrected
from lattice2shell.runs.stability import solve_nonlinear


def answer(model: Model, analysis: str, runner: Runner, discrete: bool, corrected: bool) -> Result:
    start = perf_counter()
    job = lattice = lattice_job(model, analysis, for_shell=not discrete, true=discrete or corrected)
    check_loads(job)
    try:
        job = lattice if discrete else with_shell(lattice, program=runner.program)
        built = perf_counter()
        result = _solved(job, runner, discrete, corrected)
    except NoShellError as error:
        if not corrected:
            raise
        job, built = lattice, perf_counter()
        result = _solved(lattice, replace(runner, program=builtin), True, True)
        none = Finding("no-shell", f"{error.cause} These results are the lattice's own, without a shell.")
        result = replace(result, findings=(*result.findings, none))
    tell(finding for finding in result.findings if finding.doubt or finding not in job.findings)
    return replace(result, seconds={"build": built - start, **result.seconds})


def _solved(job: Job, runner: Runner, discrete: bool, corrected: bool) -> Result:
    if job.analysis.kind == "nonlinear":
        return solve_nonlinear(job, runner, corrected)
    if discrete:
        return solve_lattice(job, runner)
    return solve_corrected(job, runner) if corrected else solve_uncorrected(job, runner)
