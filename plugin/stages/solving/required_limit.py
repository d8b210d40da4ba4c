"""Trace the limit that a design asks for, and compare a nonlinear run's limit with it."""

from dataclasses import replace
from time import perf_counter

from lattice2shell.design.stability.limit_load import NOT_TRACED, WELL_BELOW, Limit, collapse_factor
from lattice2shell.discrete.frame import discrete_frame
from lattice2shell.errors import CollapseError, InputError, NoBucklingError, SolverError
from lattice2shell.findings import Finding
from lattice2shell.loading.combinations import without_spectra
from lattice2shell.loading.constant_loads import growing_cases, scaled_actions, what_stays
from lattice2shell.model.schema import Model
from lattice2shell.output.data import ResultData
from lattice2shell.recovery.correction.lattice_solution import LatticeEquations
from lattice2shell.stages.building.jobs import MOST_UNKNOWNS, LatticeJob
from lattice2shell.stages.building.loads import with_analysis
from lattice2shell.stages.solving.nonlinear import trace_lattice
from lattice2shell.stages.solving.runner import PRESSURE_STAYS, Runner
from lattice2shell.structure import Analysis
from lattice2shell.structure.solution import ImperfectionTrial

IMPERFECTION = "span/300"  # JGJ 7-2010, 4.3.3
# What a path has to say that the verdict says already, or that is of its own state and not of the design's loads.
REDUNDANT = {"first-yield", "flat-path", "no-limit", "unfinished-path", "stopped-converging"}
REDUNDANT |= {"elastic-stresses", "past-strength", "past-euler"}


def with_default_imperfection(model: Model) -> Model:
    """Give JGJ 7's imperfection to a model that asks for a limit and names none."""
    if model.design is None or model.design.limit_factor is None or model.analysis.imperfection is not None:
        return model
    return with_analysis(model, imperfection=IMPERFECTION)


def with_limit(job: LatticeJob, result: ResultData) -> ResultData:
    """Add the limit of each case to a static result whose design asks for one."""
    model = job.model
    if result.analysis != "static" or model.design is None or (asked := model.design.limit_factor) is None:
        return result
    job = replace(job, actions=without_spectra(model, job.whole or job.actions)[0], whole=None)
    start, runs, untraced = perf_counter(), {}, {}
    paths: dict[str, tuple[ImperfectionTrial, ...]] = {}
    # Only so far beyond the factor does it show whether a flat stretch below it is a plateau or the top of the path.
    model = with_analysis(with_default_imperfection(model), max_factor=asked / WELL_BELOW)
    for case in growing_cases(model, list(job.actions.factors), job.layout.imported):
        one = with_analysis(model, case=case)
        scaled = replace(job, model=one, actions=scaled_actions(one, job.actions))
        try:
            runs[case] = _traced(scaled)
            paths[case] = runs[case].solution.trials
        except CollapseError:
            paths[case] = (ImperfectionTrial(0, 1, limit_factor=0.0),)
        except (InputError, SolverError) as error:
            untraced[case] = str(error)
    limit = Limit(asked, model.analysis.plastic, paths, untraced)
    found = [each for each in result.findings if each != NOT_TRACED] + limit.findings() + limit.unchecked()
    for case, run in runs.items():
        notices = (each for each in run.findings if each.code not in REDUNDANT)
        found += [replace(each, message=f"On the path of {case!r}: {each.message}") for each in notices]
    seconds = result.seconds | {"limit": perf_counter() - start}
    return replace(result, limit=limit, limit_run=runs.get(limit.case or ""), findings=tuple(found), seconds=seconds)


def _traced(job: LatticeJob) -> ResultData:
    """Trace the lattice under the job's scaled actions. Where nothing buckles, no mode gives an imperfection."""
    layout = replace(job.layout, waves=True)
    frame = discrete_frame(job.model, layout, job.actions, MOST_UNKNOWNS)
    frame.refuse_if_left_out()
    follows = any(load.follows for load in job.model.loads if load.pressure)
    notices = what_stays(job.actions) + [PRESSURE_STAYS] * follows
    job = replace(job, layout=layout, frame=frame, structure=frame.structure, findings=tuple(notices))
    job = replace(job, equations=LatticeEquations(frame, job.actions), analysis=Analysis("nonlinear"))
    try:
        return trace_lattice(job, Runner())
    except NoBucklingError:
        return trace_lattice(replace(job, model=with_analysis(job.model, imperfection=None)), Runner())


def least_of(runs: list[ResultData]) -> ResultData:
    """Return the buckling or nonlinear run with the least factor. With [design], a limit is compared as well."""
    model, by_case = runs[0].model, {run.cases[0]: run for run in runs}
    if runs[0].analysis == "buckling":
        factors = {case: run.buckling_factors[0] for case, run in by_case.items() if run.buckling_factors is not None}
        result = by_case[min(factors, key=factors.__getitem__)]
        each = [f"{factor:.4g} for {case!r}" for case, factor in factors.items()]
    else:
        paths = {case: run.solution.trials for case, run in by_case.items()}
        limit = Limit(model.design.limit_factor if model.design else None, model.analysis.plastic, paths)
        result = by_case[limit.case or ""]
        over = {case: "over " * (collapse_factor(trials) is None) for case, trials in paths.items()}
        each = [f"{over[case]}{limit.carried(case):.4g} for {case!r}" for case in paths]
        if model.design is not None:
            result = replace(result, limit=limit, findings=(*result.findings, *_compared(limit, model)))
    words = f"The load factor is {', '.join(each)}. These results are those of {result.cases[0]!r}."
    return result.with_findings(*[Finding("least-case", words, "note")] * (len(runs) > 1))


def _compared(limit: Limit, model: Model) -> list[Finding]:
    if found := limit.findings() + limit.unchecked():
        return found
    if model.analysis.imperfection is None:
        words = f'{limit.words()}. But that is with an imperfection: set analysis.imperfection = "{IMPERFECTION}".'
        return [Finding(NOT_TRACED.code, words)]
    return [Finding("limit-met", f"{limit.words()}. That is met.", "note")]
