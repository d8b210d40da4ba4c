"""Write a deck that runs as it is, or a part for a larger model."""

from dataclasses import replace
from pathlib import Path
from types import ModuleType

from scipy.spatial import KDTree

from lattice2shell import solver as builtin
from lattice2shell.exporters.shared.saving import exported, save_files
from lattice2shell.files import FOR_DECK, FOR_PART, write_text
from lattice2shell.findings import Finding, log_findings
from lattice2shell.model.schema import Model
from lattice2shell.output.meshes import write_mesh
from lattice2shell.recovery.user_results.node_map import NodeMap
from lattice2shell.stages.building.jobs import lattice_for_shell, lattice_job, shell_job, with_loads_checked
from lattice2shell.stages.building.loads import loaded_lattice
from lattice2shell.stages.building.part import interface_table, lattice_part_job, left_behind, part_of, shell_part_job
from lattice2shell.stages.solving.export_error import with_remarks, with_shell_error
from lattice2shell.stages.solving.runner import refuse_preloaded_modes
from lattice2shell.structure.part import WITNESSES, spread


def export_deck(
    model: Model, writer: ModuleType, directory: Path, discrete: bool, analysis: str, options: dict[str, bool]
) -> Path:
    """Write a deck with its mesh and its node map, and return its path."""
    lattice = with_loads_checked((lattice_job if discrete else lattice_for_shell)(loaded_lattice(model, analysis)))
    refuse_preloaded_modes(lattice.structure, lattice.analysis)
    job, answer = with_remarks(lattice if discrete else shell_job(lattice, writer, use="handed on"), [], writer)
    structure, slack = builtin.linearized(job.structure, job.analysis)
    if slack:
        words = "The slack cables are built into the deck's load cases, so it holds for these loads only."
        log_findings([*slack, Finding("slack-in-deck", words)])
        structure = replace(structure, remarks=(*structure.remarks, slack[0].message, words))
    with exported(directory) as scratch:
        path, findings = writer.write(structure, job.analysis, scratch, **options)
        write_mesh(job.structure, scratch)
        if analysis == "static":
            watched = spread(job.structure.xyz, WITNESSES)
            node_map = NodeMap(1, watched + 1, job.structure.xyz[watched])
            write_text(scratch / FOR_DECK, with_shell_error(node_map, job, answer, watched).text())
    log_findings(findings)
    return directory / str(path.name)


def export_part(
    model: Model,
    writer: ModuleType,
    directory: Path,
    discrete: bool,
    analysis: str,
    first_id: int | None,
    options: dict[str, bool],
) -> Path:
    """Write a part with its mesh, its node map and interface.csv, and return its path."""
    loaded = loaded_lattice(model, analysis)
    job = lattice_part_job(loaded) if discrete else shell_part_job(loaded, writer)
    job, answer = with_remarks(job, left_behind(job), writer, part=True)
    part = part_of(job, first_id)
    files, findings = writer.part_files(part, job.analysis, **options)
    places = part.structure.xyz[part.witnesses]
    first = part.first_id
    node_map = NodeMap(first, first + part.witnesses, places, int(first + part.meters[0]), part.stiffness)
    node_map = with_shell_error(node_map, job, answer, KDTree(job.structure.xyz).query(places)[1])
    files |= {"interface.csv": interface_table(job, part), FOR_PART: node_map.text()}
    with exported(directory) as scratch:
        path = save_files(files, scratch)
        write_mesh(job.structure, scratch)
    log_findings(findings)
    return directory / path.name
