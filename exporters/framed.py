"""The buckling of unbraced quads.

They carry the membrane's shear force by bending, which counts for nothing in a frame's linear buckling. Other solvers
count every force of a shell, and can then find twice the load. So that shear goes to springs, which have no such
effect. Twisting goes with it: layers that twist stiffly and shear softly would have to be very thick.
"""

from dataclasses import replace

import numpy as np

from lattice2shell.arrays import Floats, norm
from lattice2shell.findings import Finding
from lattice2shell.solver.sparse import freedoms, rows
from lattice2shell.structure import Analysis, Section, Springs, Structure, quad
from lattice2shell.structure.section import MANDEL

LEFT = 0.01  # of both stiffnesses stays in the shell, which must be positive definite


def is_affected(structure: Structure, analysis: Analysis) -> bool:
    shells = structure.shells
    return analysis.kind == "buckling" and shells is not None and shells.framed and not structure.plane


def with_shear_in_springs(structure: Structure, analysis: Analysis) -> tuple[Structure, list[Finding]]:
    shells = structure.shells
    if shells is None or not is_affected(structure, analysis):
        return structure, []
    sections, taken = zip(*map(_split, shells.sections), strict=True)
    corners, (points, weights) = structure.xyz[shells.nodes], quad.gauss(2)
    strains = quad.strain_matrices(corners, shells.axis, points)[:, :, :6]
    modes = np.array(taken)[shells.section, None]
    terms = modes @ strains  # (e, 4 points, 2 modes, 48)
    size = norm(terms)
    areas = norm(quad.area_vectors(corners, points)) * weights
    each = rows(terms / size[..., None], freedoms(shells.nodes)[:, None, None], 6 * len(structure.xyz))
    added = Springs(each, (areas[..., None] * size**2).ravel())

    free = np.array([section.free_strain for section in shells.sections])[shells.section]
    per_degree = (modes @ free[:, None, :, None])[..., 0] / size
    cases = []
    for case in structure.cases:
        heated = added.forces((per_degree * structure.temperatures(case)[1][:, None, None]).ravel())
        base = None if case.base is None else np.pad(case.base, (0, len(added.stiffness)))
        cases.append(replace(case, forces=case.forces + heated, base=base))
    springs = Springs.joined(structure.springs, added)
    words = "The quads' shear and twisting are springs in this deck, so that only the members' axial forces buckle it."
    mended = replace(structure, shells=replace(shells, sections=sections), springs=springs, cases=tuple(cases))
    return mended, [Finding("shear-in-springs", words, "note")]


def _split(section: Section) -> tuple[Section, Floats]:
    """The section that is left, and two rows (2, 6) whose squares are what was taken from its ABD."""
    soft = np.linalg.eigh(section.A * np.outer(MANDEL, MANDEL))[1][:, 0] * MANDEL
    ABD, taken = section.ABD, []
    for strain in (np.pad(soft, (0, 3)), np.pad(soft, (3, 0))):
        row = ABD @ strain * np.sqrt((1 - LEFT) / (strain @ ABD @ strain))
        ABD = ABD - np.outer(row, row)
        taken.append(row)
    return Section.from_matrix(ABD, section.S, ABD @ section.free_strain, section.mass_per_area), np.array(taken)
