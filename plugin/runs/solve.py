"""What `solve` does: choose the run, and do without a shell where there can be none."""

from dataclasses import replace
from time import perf_counter

from lattice2shell import solver as builtin
from lattice2shell.continuum.budget import OverBudget
from lattice2shell.errors import NoShellError
from lattice2shell.findings import Finding, log_findings
from lattice2shell.loading.combinations import with_combinations, without_spectra
from lattice2shell.loading.constant_loads import growing_cases
from lattice2shell.model.schema import Model
from lattice2shell.output.data import ResultData
from lattice2shell.recovery.correction.lattice_solution import SMALL
from lattice2shell.runs.result import Result
from lattice2shell.stages.building import jobs
from lattice2shell.stages.building.jobs import LatticeJob, ShellJob
from lattice2shell.stages.building.layout import lay_out
from lattice2shell.stages.building.loads import LoadedLattice, actions_of, loaded_lattice, with_analysis
from lattice2shell.stages.solving.linear import solve_corrected, solve_lattice, solve_uncorrected
from lattice2shell.stages.solving.nonlinear import trace_corrected, trace_lattice, trace_uncorrected
from lattice2shell.stages.solving.required_limit import least_of, with_default_imperfection, with_limit
from lattice2shell.stages.solving.runner import Runner
from lattice2shell.stages.solving.superposition import without_generated


def solve_model(model: Model, analysis: str, runner: Runner, discrete: bool, corrected: bool) -> Result:
    """Solve each case that needs a run of its own, and return the result that governs."""
    models = [with_default_imperfection(model) if analysis == "nonlinear" else model]
    scales = analysis in ("buckling", "nonlinear")
    if scales and runner.program is builtin:
        models = _one_for_each_case(models[0])
    runs = [_run(each, analysis, runner, discrete, corrected) for each in models]
    compared = len(runs) > 1 or (analysis == "nonlinear" and model.design is not None)
    result = least_of([run for run, _ in runs]) if compared else runs[0][0]
    logged = [finding for _, findings in runs for finding in findings]
    log_findings(finding for finding in result.findings if finding.doubt or finding not in logged)
    return Result.of(result)


def _one_for_each_case(model: Model) -> list[Model]:
    """Split a model that may mean several cases. A file's cases are known only once it is read."""
    case, asks_limit = model.analysis.case, model.design is not None and model.design.limit_factor
    if not (isinstance(case, list) or (set(case) & set("*?[") if case else asks_limit)):
        return [model]
    layout = lay_out(model)
    whole = with_combinations(model, layout)
    names = list(without_spectra(whole, actions_of(whole, layout, "static")[0])[0].factors)
    cases = growing_cases(whole, names, layout.imported) if names else []
    return [with_analysis(model, case=name) for name in cases] or [model]


def _run(
    model: Model, analysis: str, runner: Runner, discrete: bool, corrected: bool
) -> tuple[ResultData, tuple[Finding, ...]]:
    """Return the result of one run, and the findings that were logged on the way."""
    start = perf_counter()
    loaded = loaded_lattice(model, analysis, spectra=discrete or corrected)
    loaded = without_generated(loaded) if discrete or corrected else loaded
    lattice = jobs.with_loads_checked(_lattice(loaded, discrete, corrected))
    on_lattice, on_shell = solve_lattice, solve_corrected if corrected else solve_uncorrected
    if analysis == "nonlinear":
        on_lattice, on_shell = trace_lattice, trace_corrected if corrected else trace_uncorrected
    try:
        use: jobs.Use = "optional" if corrected and runner.program is builtin else "needed"
        job = lattice if discrete else jobs.shell_job(lattice, runner.program, use=use)
        built = perf_counter()
        result = on_shell(job, runner) if isinstance(job, ShellJob) else on_lattice(job, runner)
    except (NoShellError, OverBudget) as error:
        if not corrected:
            raise
        job, built = lattice, perf_counter()
        result = on_lattice(lattice, replace(runner, program=builtin))
        words = f"{error.cause} These results are the lattice's own, without a shell."
        none = Finding("no-shell", words, "note" if isinstance(error, OverBudget) else "warning")
        result = result.with_findings(none)
    result = with_limit(lattice, result)
    return replace(result, seconds={"build": built - start, **result.seconds}), job.findings


def _lattice(loaded: LoadedLattice, discrete: bool, corrected: bool) -> LatticeJob:
    """Build as much of the lattice as the user's options need."""
    if not (discrete or corrected):
        return jobs.lattice_for_shell(loaded, None if loaded.model.mesh.calibrate else SMALL)
    if loaded.analysis.kind == "static":  # the result will show how large they are
        loaded = replace(loaded, muted=(*loaded.muted, "large-deflections"))
    job = jobs.lattice_job(loaded) if discrete else jobs.lattice_for_shell(loaded)
    job.frame.refuse_if_left_out()
    return job
