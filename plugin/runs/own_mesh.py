"""`export`, `recover` and `solve` for a wall on the user's own shell model."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from glob import escape
from pathlib import Path
from typing import Any

import numpy as np

from lattice2shell.arrays import Ints, norm
from lattice2shell.design.walls.margins import Margins
from lattice2shell.errors import InputError, SolverError, suggest
from lattice2shell.exporters.calculix import run as calculix
from lattice2shell.exporters.mapdl.instance import check_output, instance, selected_archive
from lattice2shell.exporters.shared.saving import LOGS, RESULTS, running, save_files
from lattice2shell.files import SIGNATURE, recording, write_text
from lattice2shell.findings import Finding, log_findings
from lattice2shell.host.axes import pattern_axes, radii
from lattice2shell.host.equilibrium import pressures
from lattice2shell.host.mesh import HostMesh, check_units
from lattice2shell.host.programs import mapdl_results
from lattice2shell.host.programs.calculix_results import read_calculix
from lattice2shell.host.programs.force_table import read_forces
from lattice2shell.host.programs.inp_deck import InpDeck
from lattice2shell.host.programs.inp_writer import inp_with_walls
from lattice2shell.host.programs.mapdl_deck import MapdlDeck
from lattice2shell.host.programs.nastran_deck import NastranDeck
from lattice2shell.host.programs.nastran_results import read_nastran
from lattice2shell.host.result import HostResult
from lattice2shell.host.ribs import worst_ribs
from lattice2shell.host.states import ShellStates, from_forces, state_warnings
from lattice2shell.host.unsure import unsure
from lattice2shell.host.walls import WalledMesh, WallRegion, tapered
from lattice2shell.lattice.cell_table import build_cell
from lattice2shell.lattice.rib_offsets import cell_with_rib_offsets
from lattice2shell.model.host import HostTable
from lattice2shell.model.schema import Model
from lattice2shell.model.variants import variants
from lattice2shell.stages.checking.host_margins import host_margins
from lattice2shell.stages.solving.runner import Runner

DECKS = {"calculix": "model.inp", "abaqus": "model.inp", "mapdl": "model.mac", "nastran": "model.bdf"}
PROGRAMS = {".inp": ("calculix", "abaqus"), ".cdb": ("mapdl",), ".mac": ("mapdl",)}
PROGRAMS |= dict.fromkeys((".bdf", ".nas", ".dat", ".blk", ".fem"), ("nastran",))
_SOLVERS_FILES = (".dat", ".frd", ".f06", ".op2", ".rst", ".odb")
TAPER = 1.05  # the greatest radius over the least, from which cells that keep their number would differ notably
_ONLY_STEPS = (
    "host: its own steps say what is solved, as a shell. Leave out --discrete, --part, --layered and --analysis."
)
_NO_BUCKLING = Finding("host-no-buckling", "No buckling factor was read, so general instability is not known.", "note")
_NO_MESH = Finding("host-no-mesh", "Without a [host] file no element is marked unsure, though those near edges are.")


@dataclass(frozen=True)
class Host:
    """The user's deck, and the model's wall on its chosen elements."""

    deck: InpDeck | MapdlDeck | NastranDeck
    walled: WalledMesh
    findings: tuple[Finding, ...]
    files: tuple[str, ...] = ()  # that the deck was read from


def export(model: Model, to: str, directory: Path, with_options: bool = False) -> Path:
    """Write the user's deck with the model's wall, and return its path."""
    host = _host_for(model, to, directory, with_options)
    text, findings = _deck_text(host, to, model.thickness)
    path = save_files({DECKS[to]: text}, directory)
    log_findings([*host.findings, *findings])
    return path


def recover(model: Model, results: Any) -> HostResult:
    """Find the ribs' forces from a file of results, a table of section forces, or a running MAPDL."""
    if not isinstance(results, str | Path):
        host = _open_host(model, results)
        return _result(model, host, _from_mapdl(host, results), "recovered from MAPDL")
    path = Path(results)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file of results.")
    solver = f"recovered from {path.name}"
    if path.suffix.lower() in _SOLVERS_FILES:
        return _result(model, host := read_host(model), _read_states(host, path), solver)
    given = _host_if_any(model)
    with _reading(path):
        table = read_forces(path, None if given is None else given.walled.mesh.ids, model.kind == "membrane")
    return _result(model, given, from_forces(*table, _walls(model, given, len(table[1]))), solver)


def margins(model: Model, forces: Any) -> Margins:
    """Judge section forces (n, 8) or (cases, n, 8), which are those of the host's elements if the model has one."""
    try:
        forces = np.array(forces, float, ndmin=3)
    except (TypeError, ValueError):
        forces = np.zeros(0)
    if forces.shape[2:] != (8,) or not forces.size or not np.isfinite(forces).all():
        raise InputError(
            "forces: give finite Nx, Ny, Nxy, Mx, My, Mxy, Qx and Qy, as (elements, 8) or (cases, elements, 8)."
        )
    if model.margins is None or model.cell is None:
        raise InputError("margins: the model needs a [cell] and a [margins] table, which may be empty. Add them.")
    cases, rise = [str(k + 1) for k in range(len(forces))], np.zeros(forces.shape[:2])
    host = _host_if_any(model)
    ids = np.arange(forces.shape[1]) + 1 if host is None else host.walled.mesh.ids
    if len(ids) != forces.shape[1]:
        raise InputError(f"forces: give a row for each of the host's {len(ids):,} elements, by ascending number.")
    found = _result(model, host, from_forces(cases, ids, forces, rise, _walls(model, host, len(ids))), "").margins
    assert found is not None
    return found


def solve(model: Model, solver: str, runner: Runner, with_options: bool = False, quiet: bool = False) -> HostResult:
    """Run the user's deck with the model's wall, and recover its ribs' forces."""
    if solver == "builtin":
        raise InputError("host: the built-in solver does not run your deck. Use --solver calculix or --solver mapdl.")
    directory, settings = runner.directory, runner.settings
    host = _host_for(model, solver, directory, with_options)
    text, findings = _deck_text(host, solver, model.thickness)
    if solver == "calculix":
        try:
            version = calculix.run([text], directory, settings, time.monotonic() + settings.time_limit).version
        except SolverError:
            log_findings([*host.findings, *findings])  # one of them may be the cause
            raise
        states = _read_states(host, directory / "model.dat")
    else:
        with running(DECKS[solver], directory) as scratch, instance(settings, directory) as ansys:
            write_text(scratch / DECKS[solver], text)
            try:
                findings += ansys.run(text.encode("ascii", "replace").decode())
            finally:
                write_text(scratch / LOGS[DECKS[solver]], f"{SIGNATURE}: the output of MAPDL\n{ansys.output}")
            states, version = _from_mapdl(host, ansys.mapdl), f"MAPDL {ansys.mapdl.version}"
    return _result(model, replace(host, findings=(*host.findings, *findings)), states, version, quiet)


def add_wall(model: Model, mapdl: Any) -> None:
    """Put the model's wall on the selected elements of an open MAPDL model."""
    host = _open_host(model, mapdl)
    assert isinstance(host.deck, MapdlDeck)
    highest = max(round(mapdl.get_value(kind, 0, "NUM", "MAX")) for kind in ("SECP", "MAT", "CDSY"))
    with mapdl.run_as_routine("PREP7"):
        check_output(mapdl.input_strings("\n".join(host.deck.commands(host.walled, highest))))
    log_findings(host.findings)


def read_host(model: Model) -> Host:
    """Read the deck that the model's [host] names, and lay the wall on it."""
    path, plane = _file(model), model.kind == "membrane"
    program = PROGRAMS[path.suffix.lower()][0]
    with recording() as files:
        deck = (
            NastranDeck(path) if program == "nastran" else (MapdlDeck if program == "mapdl" else InpDeck)(path, plane)
        )
    return replace(_laid(model, deck, deck.mesh.chosen(_table(model).elements)), files=(str(path), *files))


def _host_if_any(model: Model) -> Host | None:
    return None if model.host is None or model.host.file is None else read_host(model)


def _open_host(model: Model, mapdl: Any) -> Host:
    with selected_archive(mapdl, "the shells that take the wall") as archive:
        deck = MapdlDeck(archive, model.kind == "membrane")
    everything = np.array([*deck.mesh.ids, *deck.mesh.others], int)
    mesh = replace(deck.mesh, sets={**deck.mesh.sets, "SELECTED": everything})
    return _laid(model, deck, mesh.chosen(_table(model).elements or "SELECTED"))


def _table(model: Model) -> HostTable:
    if model.host is None:
        raise InputError("host: the table is missing. Add [host] for your own shell model, or else a [surface].")
    return model.host


def _file(model: Model) -> Path:
    if (name := _table(model).file) is None:
        raise InputError("host.file is missing. Name your shell model.")
    if Path(name).suffix.lower() not in PROGRAMS:
        raise InputError(f"host.file: {name} is of no known kind. Name a file that ends in {', '.join(PROGRAMS)}.")
    return model.folder / name


def _wall(model: Model, rows: Ints) -> WallRegion:
    assert model.cell is not None
    if model.membrane.constants != "cell":
        raise InputError("membrane.constants: a wall on your own mesh has the cell's constants. Remove the key.")
    cell = cell_with_rib_offsets(model, build_cell(model, model.cell))
    return WallRegion(rows, cell, model.kind == "membrane", model)


def regions_of(model: Model, mesh: HostMesh, rows: Ints) -> tuple[WallRegion, ...]:
    """Return the model's wall on some elements, in bands if its cells taper."""
    table, wall = _table(model), _wall(model, rows)
    if table.pitch_radius is None:
        return (wall,)
    if table.axis is None:
        raise InputError("host.pitch_radius: it goes with axis. Give that, or remove the key.")
    return tapered(wall, norm(radii(mesh, np.array(table.axis)))[rows] / table.pitch_radius)


def _laid(model: Model, deck: InpDeck | MapdlDeck | NastranDeck, mesh: HostMesh) -> Host:
    table, wall = _table(model), _wall(model, rest := np.arange(len(mesh.ids)))
    findings = [*model.findings, *check_units(mesh, wall.cell_size, model.units)]
    changes = {name.upper(): change for name, change in table.walls.items()}
    if unknown := [name for name in changes if name not in mesh.sets]:
        raise InputError(f"host.walls: the model has no set {unknown[0]!r}. {suggest(unknown[0], mesh.sets)}")
    walls: tuple[WallRegion, ...] = ()
    for name, rows in mesh.parts([escape(name) for name in changes]).items():
        own = variants(model, {key: [value] for key, value in changes[name].items()})[1][0] if changes[name] else model
        assert not isinstance(own, str)
        walls, rest = walls + regions_of(own, mesh, rows), np.setdiff1d(rest, rows)
    walls += regions_of(model, mesh, rest) if len(rest) else ()
    axes = pattern_axes(mesh, table, wall.plane)
    radius = None if table.axis is None or table.pitch_radius else norm(radii(mesh, np.array(table.axis)))
    if radius is not None and radius.max() > TAPER * radius.min():
        words = "The radius varies, and the cell is the same throughout. If its ribs converge, give host.pitch_radius."
        findings.append(Finding("host-no-taper", words, "note"))
    if mechanisms := dict.fromkeys(name for each in walls for name in each.homogenized.section.mechanisms):
        findings.append(Finding("host-floor", f"The wall has a small stiffness in place of: {'; '.join(mechanisms)}."))
    if unused := [key for key in ("loads", "supports", "zones", "combinations", "design") if getattr(model, key)]:
        findings.append(Finding("host-unused", f"With [host] these tables are not used: {', '.join(unused)}."))
    return Host(deck, WalledMesh(mesh, axes, walls), tuple(findings))


def _host_for(model: Model, program: str, directory: Path, with_options: bool) -> Host:
    """Read the host, if it is that program's and if no file in `directory` that a run replaces is the user's."""
    if with_options:
        raise InputError(_ONLY_STEPS)
    if program not in (programs := PROGRAMS[_file(model).suffix.lower()]):
        raise InputError(f"host.file: it is a deck for {' or '.join(programs)}, and not for {program}. Choose that.")
    host, deck = read_host(model), DECKS[program]
    ours = {(directory / name).resolve() for name in (deck, *RESULTS[deck])}
    if clash := [name for name in host.files if Path(name).resolve() in ours]:
        raise InputError(f"The host reads {clash[0]}, which the new deck would replace. Choose another folder.")
    return host


def _deck_text(host: Host, program: str, thickness: float) -> tuple[str, list[Finding]]:
    if isinstance(host.deck, InpDeck):
        return inp_with_walls(host.deck, host.walled, program == "calculix")
    if isinstance(host.deck, NastranDeck):
        return host.deck.with_walls(host.walled, thickness)
    return host.deck.with_walls(host.walled), []


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, IndexError, EOFError, OSError) as error:
        raise InputError(f"{path}: it is cut short or damaged ({error}). Run the solver again.") from error


def _read_states(host: Host, path: Path) -> ShellStates:
    deck, walled, suffix = host.deck, host.walled, path.suffix.lower()
    with _reading(path):
        if isinstance(deck, InpDeck) and suffix in (".dat", ".frd"):
            return read_calculix(path.with_suffix(".dat") if suffix == ".frd" else path, walled, deck.steps)
        if isinstance(deck, MapdlDeck) and suffix == ".rst":
            return _from_mapdl(host, path)
        if isinstance(deck, NastranDeck) and suffix in (".f06", ".op2"):
            return read_nastran(path, deck, walled)
    raise InputError(
        f"{path}: this host's results are not read from such a file. Give CalculiX's .dat, Nastran's .f06 or .op2, or "
        "MAPDL's .rst for a host of that program, or a table of section forces."
    )


def _from_mapdl(host: Host, source: Any) -> ShellStates:
    deck, walled = host.deck, host.walled
    assert isinstance(deck, MapdlDeck)
    if walled.walls[0].plane:
        raise InputError("MAPDL's plane elements have no section forces. Recover from a table of Nx, Ny and Nxy.")
    if isinstance(source, Path):
        steps, forces, heat = mapdl_results.read_rst(source, walled.mesh, deck.highest())
    else:
        steps, forces, heat = mapdl_results.read_instance(source, walled.mesh.ids)
    if not steps:
        raise InputError("MAPDL's results hold no static step. Solve one.")
    cases = [f"load step {k}" for k in steps]
    return from_forces(cases, walled.mesh.ids, walled.right_way_up(forces), heat - deck.reference, walled.walls)


def _walls(model: Model, host: Host | None, count: int) -> tuple[WallRegion, ...]:
    return (_wall(model, np.arange(count)),) if host is None else host.walled.walls


def _result(model: Model, host: Host | None, states: ShellStates, solver: str, quiet: bool = False) -> HostResult:
    logging.getLogger("lattice2shell").info("Recovering the ribs' forces and margins")
    walled, walls = None if host is None else host.walled, _walls(model, host, len(states.elements))
    if walled is not None and (model.margins is not None or any(wall.cell.depth for wall in walls)):
        states = replace(states, pressure=pressures(states, walled))
    marks = np.zeros(states.rise.shape, bool) if walled is None else unsure(walled, states)
    judged, notices = None, [_NO_BUCKLING] * (not states.buckling_factors)
    if model.margins is not None:
        judged, notices = host_margins(model.margins, walls, walled, states, marks.sum(axis=0) > 0)
    findings = (*model.findings, _NO_MESH) if host is None else host.findings
    findings = (*findings, *states.findings, *state_warnings(states, walls), *notices)
    log_findings(() if quiet else findings)
    mesh, mass = (None, None) if walled is None else (walled.mesh, walled.mass(walls))
    return HostResult(model, solver, mesh, walls, states, worst_ribs(walls, states), marks, findings, judged, mass)
