"""Solve a user's own model as a shell and as the lattice."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from lattice2shell.api import SOLVERS, Source, about, backend, section
from lattice2shell.findings import log_findings
from lattice2shell.model.load import load
from lattice2shell.model.schema import Model
from lattice2shell.output.meshes import write_lattice, write_shell
from lattice2shell.output.owners import VIEWS, results_of, spare_other_run
from lattice2shell.report.answer import add_answer
from lattice2shell.report.section import section_part
from lattice2shell.report.study import Study, check_report, write_report
from lattice2shell.runs.result import Result
from lattice2shell.stages.building.jobs import lattice_for_shell, shell_job, with_loads_checked
from lattice2shell.stages.building.loads import loaded_lattice
from lattice2shell.stages.solving.linear import solve_both
from lattice2shell.stages.solving.nonlinear import trace_both
from lattice2shell.stages.solving.runner import Runner, refuse_preloaded_modes
from lattice2shell.structure import Settings
from lattice2shell.verification import parts
from lattice2shell.verification.compare import errors

log = logging.getLogger("lattice2shell")


def verify(
    model: Source,
    directory: str | Path,
    *,
    solver: str = "builtin",
    analysis: str = "static",
    settings: Settings | None = None,
) -> Study:
    """Compare the shell from `solver` with the lattice from the built-in solver, and write report.html."""
    directory = Path(directory)
    check_report(directory)
    spare_other_run(directory, "verify", solver)
    model = load(model)
    shell, lattice = _both(model, solver, analysis, directory, settings or Settings())
    count = len(shell.lattice.bars)
    text = (
        f"{count:,} members, solved as an equivalent {model.kind} of {len(shell.structure.shells or ()):,} elements "
        f"and as they are ({analysis} analysis, {model.units} units). Both open in ParaView: {' and '.join(VIEWS)}."
    )
    warnings = list(dict.fromkeys(shell.warnings + lattice.warnings))
    solved_by = shell.solution.solver
    study = Study(model.name, model.name, text, warnings=warnings, solver=solved_by, shell_error=shell.shell_error)
    log.info("Drawing the report")
    parts.layout(study, shell, lattice)
    more = {}
    if analysis == "static":
        found = errors(shell, lattice)
        more = {"N from the shell": shell.forces[..., 0], "error": np.array([e.members for e in found])}
        parts.static(study, shell, lattice, found)
    elif analysis == "nonlinear":
        parts.paths(study, shell, lattice)
    else:
        parts.modes(study, shell, lattice)
    study.parts.append(section_part(shell, None if model.cell is None else section(model)))
    add_answer(study, lattice, shell.error)
    with results_of("verify", directory) as scratch:
        write_lattice(lattice, scratch / VIEWS[0], **more)
        write_shell(shell, scratch / VIEWS[1])
        write_report(study, scratch)
    return study


def _both(model: Model, solver: str, analysis: str, directory: Path, settings: Settings) -> tuple[Result, Result]:
    runner = Runner(backend(solver, SOLVERS, "solver"), directory, settings)
    with about(model):
        bars = with_loads_checked(lattice_for_shell(loaded_lattice(model, analysis)))
        if solver != "builtin":
            refuse_preloaded_modes(bars.structure, bars.analysis)
        both = trace_both if analysis == "nonlinear" else solve_both
        shell, lattice = map(Result.of, both(shell_job(bars, runner.program, use="handed on"), runner))
    log_findings((*shell.findings, *lattice.findings))
    own = lattice.forces[:, : len(shell.lattice.bars)]  # a slab's equivalent bars follow the members
    return shell, replace(lattice, lattice=shell.lattice, forces=own, unsure=shell.unsure)


def verify_papers(directory: str | Path, *, solver: str = "builtin", settings: Settings | None = None) -> Study:
    """Run the studies of the four papers, and write report.html and the cantilever's decks."""
    from lattice2shell.verification import papers

    directory = Path(directory)
    check_report(directory)
    text = "Printed values, recomputed values and those of lattice2shell, side by side."
    study = Study("papers", "The four papers", text, solver=solver, parts=papers.run(solver, directory, settings))
    with results_of("verify --papers", directory) as scratch:
        write_report(study, scratch)
    return study
