"""What the commands do, as functions. Each takes a Model, the path of a model file, or its content as a dict."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

from lattice2shell.cell.homogenize import homogenize
from lattice2shell.errors import InputError, suggest
from lattice2shell.files import SIGNATURE, check_ours
from lattice2shell.findings import log_findings
from lattice2shell.lattice.cell_table import build_cell, heated_constants
from lattice2shell.lattice.rib_offsets import cell_with_rib_offsets
from lattice2shell.model.load import load
from lattice2shell.model.schema import Model
from lattice2shell.structure import Section, Settings, Structure
from lattice2shell.structure.section import FLOOR

if TYPE_CHECKING:
    from lattice2shell.design.walls.margins import Margins
    from lattice2shell.runs.result import Result

Source: TypeAlias = Model | str | Path | Mapping[str, Any]

SOLVERS = ("builtin", "calculix", "mapdl")
CARDS = ("calculix", "mapdl", "abaqus", "nastran")

log = logging.getLogger("lattice2shell")


def section(model: Source) -> Section:
    """Return the true section of the model's cell, with no stiffness floor.

    A lattice from a file gives its cell's section, in the lattice's own axes, if it is periodic; otherwise the mean
    of its sections, with a warning.

    >>> section("space-frame.toml").D.shape
    (3, 3)
    """
    model = load(model)
    with about(model):
        log_findings(model.findings)
        if model.membrane.constants != "cell":
            rises = {entry.temperature for entry in model.loads if entry.temperature is not None}
            if len(rises) > 1:
                raise InputError("membrane.constants: they hold for one temperature, but the loads have several.")
            return heated_constants(model, rises.pop() if rises else 0.0)
        if model.cell is not None:
            return homogenize(
                cell_with_rib_offsets(model, build_cell(model, model.cell)), model.kind == "membrane"
            ).section
        from lattice2shell.continuum.sections.local import mean_section
        from lattice2shell.stages.building.layout import lay_out, shell_options

        layout = lay_out(model)
        log_findings(layout.lattice.notes)
        if layout.periodic is not None:
            return homogenize(layout.periodic.cell, model.kind == "membrane").section
        mean = mean_section(shell_options(model), layout)
        log.warning("The lattice is not periodic. This is the mean of its sections; solve and export use each one.")
        return mean


def card(model: Source, to: str, angle: float = 0.0, offset: float = 0.0, *, layered: bool = False) -> str:
    """Return the section as text for a solver's input, turned by `angle` degrees and about a surface `offset` higher.

    >>> "PSHELL" in card("space-frame.toml", "nastran", angle=45)
    True
    """
    model = load(model)
    writer, plane = backend(to, CARDS, "card for"), model.kind == "membrane"
    ready = ready_section(model, angle, offset)
    return str(writer.card(ready, model.name, plane=plane, thickness=model.thickness, **_layered(to, layered)))


def ready_section(model: Model, angle: float, offset: float) -> Section:
    """Return the section as a solver takes it: with a stiffness floor in place of each mechanism."""
    exact = section(model)
    if exact.mechanisms:
        log.warning("The card has a stiffness floor of %g in place of: %s.", FLOOR, "; ".join(exact.mechanisms))
    return exact.floored().rotated(angle).shifted(offset)


def build(model: Source, discrete: bool = False) -> Structure:
    """Build the equivalent shell, or the lattice itself, as a solver is given it.

    >>> build("space-frame.toml", discrete=True).shells is None
    True
    """
    from lattice2shell.stages.building.jobs import lattice_for_shell, lattice_job, shell_job
    from lattice2shell.stages.building.loads import loaded_lattice

    model = load(model)
    with about(model):
        loaded = loaded_lattice(model)
        return (lattice_job(loaded) if discrete else shell_job(lattice_for_shell(loaded))).structure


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
    from lattice2shell.runs.export import export_deck, export_part

    model, directory = load(model), Path(directory)
    writer, options = backend(to, CARDS, "solver"), _layered(to, layered)
    if first_id is not None and not part:
        raise InputError("--first-id numbers a part. Add --part, or leave it out.")
    check_ours(directory / "mesh.msh", SIGNATURE)
    with about(model):
        if model.host is not None:
            return _own_mesh().export(model, to, directory, discrete or part or layered or analysis != "static")
        if part:
            return export_part(model, writer, directory, discrete, analysis, first_id, options)
        return export_deck(model, writer, directory, discrete, analysis, options)


def recover(model: Source, results: Any, *, first_id: int | None = None) -> "Result":
    """Recover every member's force from your own run of an exported part or deck, corrected on the lattice.

    `results` is the path of an .frd, .dat, .rst, .op2 or .f06 file or of a table, or PyMAPDL's `Mapdl` object.

    >>> import subprocess
    >>> deck = export("cantilever.toml", "calculix", "run")
    >>> done = subprocess.run(["ccx", "model"], cwd=deck.parent, capture_output=True)
    >>> recover("cantilever.toml", "run/model.frd").corrected
    True
    """
    from lattice2shell.runs.recover import recover_forces

    model = load(model)
    with about(model):
        if model.surface is None and model.lattice is None:
            return _own_mesh().recover(model, results)
        return recover_forces(model, results, first_id)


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
    Where no shell can be made, or none would pay, the result is the lattice's, with the finding `no-shell`.
    An outside solver works in `directory`, or else in a temporary folder. `Result.save` writes the tables.

    >>> result = solve("space-frame.toml")
    >>> list(result.table("nodes"))
    ['case', 'id', 'x', 'y', 'z', 'ux', 'uy', 'uz']
    """
    from lattice2shell.runs.solve import solve_model
    from lattice2shell.stages.solving.runner import Runner

    model = load(model)
    program = backend(solver, SOLVERS, "solver")
    with about(model), TemporaryDirectory(prefix="lattice2shell-") as scratch:
        runner = Runner(program, Path(directory or scratch), settings or Settings())
        if model.host is not None:
            return _own_mesh().solve(model, solver, runner, discrete or analysis != "static")
        return solve_model(model, analysis, runner, discrete, corrected)


def size(model: Source) -> "Result":
    """Choose the lightest sections that pass the model's [design] table, and solve the lattice with them."""
    from lattice2shell.runs.size import size_members
    from lattice2shell.stages.solving.runner import Runner

    model = load(model)
    with about(model):
        if model.host is not None:
            solver = "mapdl" if str(model.host.file).lower().endswith((".cdb", ".mac")) else "calculix"
            with TemporaryDirectory(prefix="lattice2shell-") as scratch:
                runner = Runner(backend(solver, SOLVERS, "solver"), Path(scratch), Settings())
                return import_module("lattice2shell.runs.size_own_mesh").size(model, solver, runner)
        return size_members(model)


def margins(model: Source, forces: Any) -> "Margins":
    """Judge the model's wall under Nx, Ny, Nxy, Mx, My, Mxy, Qx and Qy, as (elements, 8) or (cases, elements, 8).

    >>> import tomllib
    >>> model = tomllib.loads(Path("space-frame.toml").read_text())
    >>> wall = {key: model[key] for key in ("format", "units", "materials", "sections", "cell")}
    >>> margins(wall | {"margins": {}}, [[-1e7, 0, 0, 0, 0, 0, 0, 0]]).outcome
    'FAILED'
    """
    model = load(model)
    with about(model):
        return _own_mesh().margins(model, forces)


def backend(name: str, known: tuple[str, ...], what: str) -> ModuleType:
    if name not in known:
        raise InputError(f"There is no {what} {name!r}. {suggest(name, known)}")
    return import_module("lattice2shell.solver" if name == "builtin" else f"lattice2shell.exporters.{name}")


def _own_mesh() -> Any:
    """The runs on a user's own shell model. They return a `HostResult` in place of a `Result`."""
    return import_module("lattice2shell.runs.own_mesh")


def _layered(to: str, layered: bool) -> dict[str, bool]:
    """Return the writer's options. CalculiX's section is always layered, so only MAPDL has the choice."""
    return {"layered": True} if layered and to == "mapdl" else {}


@contextmanager
def about(model: Model) -> Iterator[None]:
    """Put the model's file in front of an error that does not name it."""
    try:
        yield
    except InputError as error:
        if model.source is not None and model.source.name not in str(error):
            error.args = (f"{model.source}: {error}",)
        raise
