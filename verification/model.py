"""A user's own model, solved as a shell and as the lattice."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from lattice2shell.api import Source, section, solve
from lattice2shell.errors import InputError
from lattice2shell.model.load import load
from lattice2shell.output.meshes import write_lattice, write_shell
from lattice2shell.report.section import section_part
from lattice2shell.report.study import VIEWS, Study, remove_report, write_report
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
    remove_report(directory)
    model = load(model)
    if analysis == "nonlinear" and model.slab is not None and model.slab.model == "shell":
        raise InputError('slab.model: the lattice\'s nonlinear analysis takes only bars. Set model = "bars".')
    shell = solve(model, solver=solver, analysis=analysis, directory=directory, settings=settings)
    lattice = solve(model, discrete=True, analysis=analysis)
    count = len(shell.lattice.bars)  # a slab's equivalent bars follow the members, and the shell has none
    lattice = replace(lattice, lattice=shell.lattice, forces=lattice.forces[:, :count], unsure=shell.unsure, slab=None)
    text = (
        f"{count:,} members, solved as an equivalent {model.kind} of {len(shell.structure.shells or ()):,} elements "
        f"and as they are ({analysis} analysis, {model.units} units). Both open in ParaView: {' and '.join(VIEWS)}."
    )
    warnings = list(dict.fromkeys(shell.warnings + lattice.warnings))
    study = Study(model.name, model.name, text, warnings=warnings, solver=shell.solution.solver)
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
    write_lattice(lattice, directory / VIEWS[0], **more)
    write_shell(shell, directory / VIEWS[1])
    write_report(study, directory)
    return study


def verify_papers(directory: str | Path, *, solver: str = "builtin", settings: Settings | None = None) -> Study:
    """Run the studies of the four papers, and write report.html and the cantilever's decks."""
    from lattice2shell.verification import papers

    directory = Path(directory)
    remove_report(directory)
    text = "Printed values, recomputed values and those of lattice2shell, side by side."
    study = Study("papers", "The four papers", text, solver=solver, parts=papers.run(solver, directory, settings))
    write_report(study, directory)
    return study
