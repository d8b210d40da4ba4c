"""The buckling of unbraced quads.

They carry the membrane's shear force by bending, which counts for nothing in a frame's linear buckling. Other solvers
count every force of a shell, and can then find twice the load. So that shear goes to springs, which have no such
effect. Twisting goes with it: layers that twist stiffly and shear softly would have to be very thick.
"""

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.exporters.in_springs import in_springs
from lattice2shell.findings import Finding
from lattice2shell.structure import Analysis, Section, Structure
from lattice2shell.structure.section import MANDEL

LEFT = 0.01  # of both stiffnesses stays in the shell, which must be positive definite


def is_affected(structure: Structure, analysis: Analysis) -> bool:
    shells = structure.shells
    return analysis.kind == "buckling" and shells is not None and shells.framed and not structure.plane


def with_shear_in_springs(structure: Structure, analysis: Analysis) -> tuple[Structure, list[Finding]]:
    shells = structure.shells
    if shells is None or not is_affected(structure, analysis):
        return structure, []
    words = "The quads' shear and twisting are springs in this deck, so that only the members' axial forces buckle it."
    taken = [_shear_and_twist(section) for section in shells.sections]
    return in_springs(structure, taken), [Finding("shear-in-springs", words, "note")]


def _shear_and_twist(section: Section) -> Floats:
    """Two rows (2, 6) whose squares are most of the stiffness in the softest stretching, and in the like curvature."""
    soft = np.linalg.eigh(section.A * np.outer(MANDEL, MANDEL))[1][:, 0] * MANDEL
    ABD, taken = section.ABD, []
    for strain in (np.pad(soft, (0, 3)), np.pad(soft, (3, 0))):
        row = ABD @ strain * np.sqrt((1 - LEFT) / (strain @ ABD @ strain))
        ABD = ABD - np.outer(row, row)
        taken.append(row)
    return np.array(taken)
