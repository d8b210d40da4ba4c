"""Member forces from the results of a user's own run. It needs the lattice, and no shell."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.errors import InputError
from lattice2shell.findings import log_findings
from lattice2shell.model.schema import Model
from lattice2shell.readers.results.ansys import read_instance
from lattice2shell.readers.results.calculix import read_dat
from lattice2shell.readers.results.motions import Motions, Nodal
from lattice2shell.readers.results.read import read_motions
from lattice2shell.recovery.user_results.node_map import NodeMap, found_in_deck, found_in_part, holds, written
from lattice2shell.runs.result import Result
from lattice2shell.stages.building.jobs import Job, lattice_for_shell, with_loads_checked
from lattice2shell.stages.building.loads import loaded_lattice
from lattice2shell.stages.building.part import part_of
from lattice2shell.stages.solving.required_limit import with_limit
from lattice2shell.stages.solving.user_results import from_deck, from_part
from lattice2shell.structure.part import Part

OTHER_MESH = "Give the model file and the --first-id from which the deck was exported, or export and run it again."


def recover_forces(model: Model, results: Any, first_id: int | None) -> Result:
    path = Path(results) if isinstance(results, str | Path) else None
    motions, source = (read_instance(results), "MAPDL") if path is None else (read_motions(path), path.name)
    job = with_loads_checked(lattice_for_shell(loaded_lattice(model)))
    part, refusals = part_of(job, first_id), []
    thrusts: dict[str, Floats] = {}
    for node_map, seen in _node_maps(job, part, motions, path, first_id):
        whole, thrusts = node_map.meters is None, node_map.thrusts or thrusts  # which any mesh of the part has
        node_map = replace(node_map, thrusts=thrusts).combined(list(job.actions.factors), job.actions.mix)
        try:
            result = from_deck(job, node_map, seen, source) if whole else from_part(job, part, node_map, seen, source)
        except InputError as refusal:  # the file beside the results may be a later export's
            refusals.append(refusal)
            continue
        result = with_limit(job, result) if whole else result  # a part's limit is that of its larger model
        log_findings(finding for finding in result.findings if finding not in job.findings)
        return Result.of(result)
    if refusals:
        raise refusals[0]
    first, last = part.first_id + part.interface[[0, -1]]
    raise InputError(
        f"{source} belongs to another mesh: it lacks the part's nodes {first} to {last} or the others that its head "
        f"lists, or has them elsewhere. {OTHER_MESH}"
    )


def _node_maps(
    job: Job, part: Part, motions: Motions, path: Path | None, first_id: int | None
) -> Iterator[tuple[NodeMap, Motions]]:
    """Yield the ways to read the results, the surest first, each with the motions that it reads."""
    source, of_deck = ("MAPDL", motions) if path is None else (path.name, _with_shell_nodes(motions, path))
    for node_map in written([job.model.folder] if path is None else [path.parent, job.model.folder]):
        if first_id not in (None, node_map.first_id):
            continue
        if node_map.meters is None:
            if holds(of_deck, node_map.witnesses, node_map.places):
                yield node_map, of_deck
        elif node_map.stiffness is not None and node_map.stiffness.shape == part.stiffness.shape:
            motions.check_whole(node_map.readouts(part), source)
            if _holds_part(motions, part, node_map):
                yield node_map, motions
    interface = part.first_id + part.interface
    motions.check_whole(interface, source)
    if holds(motions, interface, part.structure.xyz[part.interface]):
        if (found := found_in_part(motions, part)) and _holds_part(motions, part, found):
            yield found, motions
    elif first_id in (None, 1):
        placed = motions if path is None or motions.places else _with_places(of_deck, path.with_name("mesh.msh"))
        if found := found_in_deck(placed, part.structure.xyz[part.witnesses]):
            yield found, placed


def _holds_part(motions: Motions, part: Part, node_map: NodeMap) -> bool:
    """Tell whether the results have the part's nodes. A meter may stand anywhere."""
    ids = np.append(node_map.first_id + part.interface, node_map.witnesses)
    whole = all(np.isfinite(step.at(node_map.readouts(part))).all() for step in motions.steps)
    return whole and holds(motions, ids, np.vstack([part.structure.xyz[part.interface], node_map.places]))


def _with_shell_nodes(motions: Motions, path: Path) -> Motions:
    """Return the motions in a whole deck's .dat, since its .frd has bricks in place of a shell's own nodes."""
    if path.suffix != ".frd" or not path.with_suffix(".dat").is_file():
        return motions
    printed = read_dat(path.with_suffix(".dat"))
    return printed if len(printed.steps) == len(motions.steps) else motions


def _with_places(motions: Motions, mesh: Path) -> Motions:
    """Add the nodes' places, from the mesh that an export writes beside its deck."""
    import meshio

    if not mesh.is_file():
        return motions
    points = meshio.gmsh.read(mesh).points
    return replace(motions, places=Nodal("", np.arange(len(points)) + 1, points))
