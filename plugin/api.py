"""What the commands do, as functions. Each takes a Model, the path of a model file, or its content as a dict."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias, cast, get_args

from lattice2shell.cell.homogenize import homogenize
from lattice2shell.errors import InputError, suggest
from lattice2shell.files import SIGNATURE, check_ours, write_text
from lattice2shell.findings import Finding, tell, warnings_of
from lattice2shell.lattice.cell_table import build_cell, heated_constants
from lattice2shell.model.load import load
from lattice2shell.model.schema import Model
from lattice2shell.structure import Section, Settings, Structure
from lattice2shell.structure.section import FLOOR
from lattice2shell.structure.solution import Kind

if TYPE_CHECKING:
    from lattice2shell.pipeline import Job
    from lattice2shell.readers.motions import Motions
    from lattice2shell.results import Result

Source: TypeAlias = Model | str | Path | Mapping[str, Any]

SOLVERS = ("builtin", "calculix", "mapdl")
CARDS = ("calculix", "mapdl", "abaqus", "nastran")

log = logging.getLogger("lattice2shell")


def section(model: Source) -> Section:
    """The true section of the model's cell, with no stiffness floor.

    A lattice from a file gives its cell's section, in the lattice's own axes, if it is periodic; otherwise the mean
    of its sections, with a warning.

    >>> section("space-frame.toml").D.shape
    (3, 3)
    """
    model = load(model)
    with about(model):
        tell(model.findings)
        if model.membrane.constants != "cell":
            rises = {entry.temperature for entry in model.loads if entry.temperature is not None}
            if len(rises) > 1:
                raise InputError("membrane.constants: they hold for one temperature, but the loads have several.")
            return heated_constants(model, rises.pop() if rises else 0.0)
        if model.cell is not None:
            return homogenize(build_cell(model, model.cell), model.kind == "membrane").section
        from lattice2shell.continuum.local import mean_section
        from lattice2shell.pipeline import lay_out, shell_options

        layout = lay_out(model)
        tell(layout.lattice.notes)
        if layout.periodic is not None:
            return homogenize(layout.periodic.cell, model.kind == "membrane").section
        mean = mean_section(shell_options(model), layout)
        log.warning("The lattice is not periodic. This is the mean of its sections; solve and export use each one.")
        return mean


def card(model: Source, to: str, angle: float = 0.0, offset: float = 0.0, *, layered: bool = False) -> str:
    """The section as text for a solver's input, turned by `angle` degrees and about a surface `offset` higher.

    >>> "PSHELL" in card("space-frame.toml", "nastran", angle=45)
    True
    """
    model = load(model)
    writer, plane = backend(to, CARDS, "card for"), model.kind == "membrane"
    ready = ready_section(model, angle, offset)
    return str(writer.card(ready, model.name, plane=plane, thickness=model.thickness, **_layered(to, layered)))


def ready_section(model: Model, angle: float, offset: float) -> Section:
    """The section as a solver takes it: with a stiffness floor in place of each mechanism."""
    true = section(model)
    if true.mechanisms:
        log.warning("The card has a stiffness floor of %g in place of: %s.", FLOOR, "; ".join(true.mechanisms))
    return true.floored().rotated(angle).shifted(offset)


def build(model: Source, discrete: bool = False) -> Structure:
    """The equivalent shell, or the lattice itself, as a solver is given it.

    >>> build("space-frame.toml", discrete=True).shells is None
    True
    """
    from lattice2shell.pipeline import prepare

    model = load(model)
    with about(model):
        return prepare(model, discrete, "static").structure


def export(
    model: Source,
    to: str,
    directory: str | Path,
    *,
    discrete: bool = False,
    analysis: str = "static",
    layered: bool = False,
    part: bool = False,
    first_id: int | None = None,
) -> Path:
    """Write a deck that runs as it is, and return its path. A shell's deck begins with its measured error.

    A `part` has no steps and no supports, and goes into your own model. Its numbers start at `first_id`.

    >>> export("space-frame.toml", "calculix", "deck").name
    'model.inp'
    """
    from lattice2shell.output.meshes import write_mesh
    from lattice2shell.solver import linearized

    model, directory = load(model), Path(directory)
    writer, options = backend(to, CARDS, "solver"), _layered(to, layered)
    if first_id is not None and not part:
        raise InputError("--first-id numbers a part. Add --part, or leave it out.")
    check_ours(directory / "mesh.msh", SIGNATURE)
    with about(model):
        job = for_a_deck(model, discrete, analysis, part)
        if part:
            from lattice2shell.exporters.tables import save_files
            from lattice2shell.parts import HEADER, interface_table, part_of

            piece = part_of(job, first_id)
            files, findings = writer.part_files(piece, job.analysis, **options)
            check_ours(directory / "interface.csv", HEADER)
            path = save_files(files, directory)
            write_text(directory / "interface.csv", interface_table(job, piece))
        else:
            structure, slack = linearized(job.structure, job.analysis)
            if slack:
                words = "The slack cables are built into the deck's load cases, so it holds for these loads only."
                tell([*slack, Finding("slack-in-deck", words)])
                structure = replace(structure, remarks=(*structure.remarks, slack[0].message, words))
            path, findings = writer.write(structure, job.analysis, directory, **options)
    write_mesh(job.structure, directory)
    tell(findings)
    return cast(Path, path)


def for_a_deck(model: Model, discrete: bool, analysis: str, part: bool) -> "Job":
    """The job, with the shell's measured error and any warning among its structure's remarks."""
    from lattice2shell.parts import left_behind
    from lattice2shell.solver import check
    from lattice2shell.solving import measured_for_deck

    job = prepared(model, discrete, analysis, part)
    head: list[str] = []
    findings: list[Finding] = []
    if discrete:
        check(job.structure)
    else:
        head, findings = measured_for_deck(job)
        tell([Finding("measured", " ".join(head), "note")])
    findings += left_behind(job) if part else []
    tell(findings)
    remarks = (*head, *(f"WARNING: {words}" for words in warnings_of(findings)))
    return replace(job, structure=replace(job.structure, remarks=remarks))


def recover(model: Source, results: Any, *, first_id: int | None = None) -> "Result":
    """Every member's force from your own run of an exported part or deck, corrected on the lattice.

    `results` is the path of an .frd, .dat, .rst, .op2 or .f06 file or of a table, or PyMAPDL's `Mapdl` object.

    >>> import subprocess
    >>> deck = export("cantilever.toml", "calculix", "run")
    >>> done = subprocess.run(["ccx", "model"], cwd=deck.parent, capture_output=True)
    >>> recover("cantilever.toml", "run/model.frd").corrected
    True
    """
    import numpy as np

    from lattice2shell import recovering
    from lattice2shell.parts import part_of
    from lattice2shell.pipeline import prepare
    from lattice2shell.readers.ansys_results import read_instance
    from lattice2shell.readers.motions import read_motions

    model, path = load(model), Path(results) if isinstance(results, str | Path) else None
    motions, source = (read_instance(results), "MAPDL") if path is None else (read_motions(path), path.name)
    with about(model):
        job = prepared(model, False, "static", part=True)
        part = part_of(job, first_id)
        if recovering.holds(motions, part.structure, part.readouts, part.first_id):
            result = recovering.from_part(job, part, motions, source)
        else:
            whole = prepare(model, False, "static")
            if path is not None and path.suffix == ".frd" and path.with_suffix(".dat").is_file():
                motions = _with_shell_nodes(motions, path.with_suffix(".dat"))
            nodes = np.arange(len(whole.structure.xyz))
            if first_id not in (None, 1) or not recovering.holds(motions, whole.structure, nodes, 1):
                raise InputError(
                    f"{source} belongs to another mesh: it lacks the part's nodes {part.numbers()}, or has them "
                    f"elsewhere. {recovering.OTHER_MESH}"
                )
            result = recovering.from_deck(whole, motions, source)
    tell(finding for finding in result.findings if finding not in job.findings)
    return result


def _with_shell_nodes(motions: "Motions", dat: Path) -> "Motions":
    """An .frd has bricks in place of a shell's own nodes. A whole deck prints those to its .dat."""
    from lattice2shell.readers.calculix_results import read_dat

    printed = read_dat(dat)
    return printed if len(printed.steps) == len(motions.steps) else motions


def solve(
    model: Source,
    *,
    solver: str = "builtin",
    discrete: bool = False,
    corrected: bool = True,
    analysis: str = "static",
    directory: str | Path | None = None,
    settings: Settings | None = None,
) -> "Result":
    """Solve the equivalent shell, correct its answer on the lattice, and measure how far off it was.

    With `corrected=False` the result is the shell's own, and with `discrete` the lattice is solved without a shell.
    An outside solver works in `directory`, or else in a temporary folder. `Result.save` writes the tables.

    >>> result = solve("space-frame.toml")
    >>> list(result.table("nodes"))
    ['case', 'id', 'x', 'y', 'z', 'ux', 'uy', 'uz']
    """
    from lattice2shell.solving import Runner, solve_lattice, solve_shell

    model = load(model)
    program = backend(solver, SOLVERS, "solver")
    with about(model), TemporaryDirectory(prefix="lattice2shell-") as scratch:
        start = perf_counter()
        job = prepared(model, discrete, analysis)
        built, runner = perf_counter(), Runner(program, Path(directory or scratch), settings or Settings())
        if discrete:
            log.info("Solving the lattice (%s)", solver)
            result = solve_lattice(job, runner)
        else:
            own, true = solve_shell(job, runner, "corrected" if corrected else "uncorrected")
            result = true if corrected and true is not None else own
    tell(finding for finding in result.findings if finding.doubt or finding not in job.findings)
    return replace(result, seconds={"build": built - start, **result.seconds})


def prepared(model: Model, discrete: bool, analysis: str, part: bool = False) -> "Job":
    """The job, once what is known of it for sure has been told."""
    from lattice2shell.pipeline import prepare

    tell(model.findings)  # first, since a slip of units can make the rest take very long
    job = prepare(model, discrete, _kind(analysis), part)
    tell(finding for finding in job.findings if not finding.doubt and finding not in model.findings)
    _check_analysis(job.structure, analysis)
    return job


def backend(name: str, known: tuple[str, ...], what: str) -> ModuleType:
    if name not in known:
        raise InputError(f"There is no {what} {name!r}. {suggest(name, known)}")
    return import_module("lattice2shell.solver" if name == "builtin" else f"lattice2shell.exporters.{name}")


def _layered(to: str, layered: bool) -> dict[str, bool]:
    """CalculiX's section is always layered, so only MAPDL has the choice."""
    return {"layered": True} if layered and to == "mapdl" else {}


def _kind(analysis: str) -> Kind:
    if analysis not in get_args(Kind):
        raise InputError(f"There is no analysis {analysis!r}. {suggest(analysis, get_args(Kind))}")
    return cast(Kind, analysis)


def _check_analysis(structure: Structure, analysis: str) -> None:
    bars, shells = structure.bars, structure.shells
    if analysis != "modal" and not structure.cases:
        raise InputError("loads: there is none. Add a [[loads]] table.")
    heavy = (bars and bars.column("density").any()) or (shells and any(s.mass_per_area for s in shells.sections))
    if analysis == "modal" and not heavy and (structure.masses is None or not structure.masses.any()):
        raise InputError("A modal analysis needs mass. Give the materials a density, or name loads in analysis.mass.")


@contextmanager
def about(model: Model) -> Iterator[None]:
    """Put the model's file in front of an error that does not name it."""
    try:
        yield
    except InputError as error:
        if model.source is not None and model.source.name not in str(error):
            error.args = (f"{model.source}: {error}",)
        raise
