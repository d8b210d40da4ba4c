"""Each ply's strains and stresses, from the state of the shell elements."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Floats, Ints
from lattice2shell.design.walls.pocket_strength import gauss_strains
from lattice2shell.findings import Finding
from lattice2shell.lattice.lattice import BOTTOM, TOP
from lattice2shell.model.layup import is_laminate, laminate
from lattice2shell.output.data import ResultData
from lattice2shell.output.plies import Face
from lattice2shell.stages.building.jobs import Job, ShellJob
from lattice2shell.structure import quad

MEANS = (
    "The plies' strains and stresses are means over the elements of the equivalent shell. They leave out the skin's "
    "own bending between the joints, and peaks at the supports; --discrete shows both. [margins] checks their strength."
)
AS_MESHED = "The plies' strains and stresses are means over each element. [margins] checks their strength."


def with_plies(job: Job, result: ResultData) -> ResultData:
    """Add the plies' state of each laminated face to a static run."""
    model, structure = job.model, result.structure
    tables = [
        (name, layer, table)
        for name, layer, table in (("slab", TOP, model.slab), ("bottom_slab", BOTTOM, model.bottom_slab))
        if table is not None and is_laminate(model, table)
    ]
    if not tables or result.analysis != "static" or (shells := structure.shells) is None:
        return result
    centres = (quad.shape(np.zeros((1, 2))) @ structure.xyz[shells.nodes])[:, 0]
    strains = gauss_strains(structure, result.solution.motion).mean(axis=2)
    rise = np.array([structure.temperatures(case)[1] for case in structure.cases])
    equivalent, faces = isinstance(job, ShellJob), []
    for name, layer, table in tables:
        plies = laminate(model, table)
        if equivalent:
            rows = np.arange(len(shells))
            height = _level(job, layer, centres) + table.offset
        else:  # the face's own elements, whose section is the laminate's about some other level
            rows = np.flatnonzero(shells.section == layer)
            own = plies.section()
            height = np.full(len(rows), (shells.sections[layer].B - own.B)[0, 0] / own.A[0, 0])
        middle = strains[:, rows]
        middle[..., :3] += height[:, None] * middle[..., 3:]
        faces.append(Face(name, plies, rows + 1, centres[rows], middle, rise[:, rows]))
    note = Finding("ply-stresses", MEANS if equivalent else AS_MESHED, "note")
    return replace(result, faces=tuple(faces), findings=(*result.findings, note))


def _level(job: Job, layer: int, places: Floats) -> Floats:
    """Return the height of a layer's joints above the reference surface, at some places on that."""
    joints: Ints = np.flatnonzero(job.layout.lattice.layer == layer)
    return job.layout.cover.height[joints[KDTree(job.layout.projected[joints]).query(places)[1]]]
