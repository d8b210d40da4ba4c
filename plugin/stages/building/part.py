"""A job as a part of someone else's model, and the table of its interface."""

from dataclasses import replace
from types import ModuleType

import numpy as np

from lattice2shell.arrays import Floats, Ints, sum_by
from lattice2shell.continuum.boundary.kept import interface_freedoms
from lattice2shell.discrete.frame import is_bonded
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding
from lattice2shell.output.csv import lines
from lattice2shell.stages.building import jobs
from lattice2shell.stages.building.jobs import Job, LatticeJob, ShellJob
from lattice2shell.stages.building.layout import shell_options
from lattice2shell.stages.building.loads import LoadedLattice
from lattice2shell.stages.solving.runner import refuse_preloaded_modes
from lattice2shell.structure.part import FIRST_ID, Part, as_part

METER = 1e3  # times the stiffness of a joint's members, so that a meter adds no give of note
HIGHEST_FIRST_ID = 9_000_000  # Nastran's ids have eight digits, and CalculiX's memory grows with the highest
HEADER = "support,joint,node,x,y,z"


def lattice_part_job(loaded: LoadedLattice) -> LatticeJob:
    """Build the lattice as a part. A bonded skin is joined along the lines between its supported joints."""
    linked = replace(loaded.actions, linked_edge=loaded.actions.fixed) if is_bonded(loaded.model) else loaded.actions
    return replace(_fit_for_a_part(jobs.lattice_job(replace(loaded, actions=linked))), actions=loaded.actions)


def shell_part_job(loaded: LoadedLattice, program: ModuleType | None = None) -> ShellJob:
    """Build the equivalent shell as a part, with a node at each supported joint."""
    lattice = _fit_for_a_part(jobs.lattice_for_shell(loaded))
    return jobs.shell_job(lattice, program, replace(shell_options(loaded.model), part=True), "handed on")


def _fit_for_a_part(job: LatticeJob) -> LatticeJob:
    refuse_preloaded_modes(jobs.with_loads_checked(job).structure, job.analysis)
    if (ends := job.actions.end_supports) is not None:
        raise InputError(f"{ends.place}: a part is held by the larger model. Remove `rigid` and `axes`, or --part.")
    return job


def supported(job: Job) -> Ints:
    return np.flatnonzero(job.actions.held)


def joint_stiffness(job: Job) -> Floats:
    """Return a measure (supported joints, 6) of how stiff the members at each supported joint are."""
    bars, count = job.layout.lattice.bars, len(job.layout.lattice.xyz)
    natural = bars.stiffness(job.layout.span)
    each = np.column_stack([natural[:, 0], natural[:, 1:].sum(axis=1)])
    return np.repeat(sum_by(bars.ends.ravel(), np.repeat(each, 2, axis=0), count)[supported(job)], 3, axis=1)


def part_of(job: Job, first_id: int | None) -> Part:
    """Return the job's structure as a part that is joined at its supports and numbered from `first_id`."""
    first_id = FIRST_ID if first_id is None else first_id
    if not 1 <= first_id <= HIGHEST_FIRST_ID:
        raise InputError(f"--first-id must lie between 1 and {HIGHEST_FIRST_ID:,}.")
    if not len(joints := supported(job)):
        raise InputError("supports: there is none. A part is joined at its supports, so add one for each column.")
    joined = interface_freedoms(job.layout, job.actions, job.structure.plane)[joints]
    nodes = joints
    if isinstance(job, ShellJob):
        nodes = len(job.shell.mesh.xyz) + np.searchsorted(job.shell.kept.joints, joints)
    part = as_part(job.structure, nodes, joined, METER * joint_stiffness(job), first_id)
    return replace(part, structure=replace(part.structure, remarks=(*part.remarks(), *job.structure.remarks)))


def left_behind(job: Job) -> list[Finding]:
    """Warn of what of the model a part cannot carry."""
    found, bars = [], job.structure.bars
    if job.actions.springs.any() or any(action.settlement is not None for action in job.actions.loads):
        words = "Springs and settlements belong to the supports, so the part has none. Give them in your own model."
        found.append(Finding("part-without-bearings", words))
    if bars is not None and bars.cables.any():
        found.append(Finding("part-with-taut-cables", "The part's cables do not go slack: they take compression."))
    return found


def interface_table(job: Job, part: Part) -> str:
    """Return the text of interface.csv."""
    lattice, joints, blocks = job.layout.lattice, supported(job), [f"{HEADER}\n".encode()]
    for name, rows in job.actions.supports.items():
        nodes = part.first_id + part.interface[np.searchsorted(joints, rows)]
        blocks += lines([name, lattice.node_ids[rows], nodes, *lattice.xyz[rows].round(12).T])
    return b"".join(blocks).decode()
