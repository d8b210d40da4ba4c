"""Deep sections on tight curves.

Layers that reach towards the centre of curvature are distorted, and beyond it they turn inside out. So they keep only
the bending stiffness of a thinner shell, and springs have the rest.
"""

import numpy as np
from scipy.linalg import eigh

from lattice2shell.arrays import Floats, norm
from lattice2shell.exporters.calculix.shells import normals
from lattice2shell.exporters.in_springs import in_springs
from lattice2shell.findings import Finding
from lattice2shell.structure import Analysis, Section, Structure

DEEPEST = 0.25  # radius of gyration over the least radius; the layers reach a quarter further, and past 1 they fail
THIN = 0.05  # the same, of what is then left in the layers


def with_thin_layers(structure: Structure, analysis: Analysis) -> tuple[Structure, list[Finding]]:
    """A nonlinear run is left as it is, since springs do not turn with the shell."""
    shells = structure.shells
    if shells is None or structure.plane or analysis.kind == "nonlinear":
        return structure, []
    corner, middle = np.tile(shells.nodes[:, :4], 2), np.hstack([shells.nodes[:, 4:], shells.nodes[:, [7, 4, 5, 6]]])
    normal, xyz = normals(structure.xyz, shells), structure.xyz
    curvature = float((norm(normal[corner] - normal[middle]) / norm(xyz[corner] - xyz[middle])).max())
    if max(section.gyration for section in shells.sections) * curvature <= DEEPEST:
        return structure, []
    words = "The surface curves too tightly for layers of this depth, so most of its bending stiffness is in springs."
    taken = [_beyond(section, THIN / curvature) for section in shells.sections]
    return in_springs(structure, taken), [Finding("bending-in-springs", words, "note")]


def _beyond(section: Section, gyration: float) -> Floats:
    """Rows (3, 6) whose squares are the bending stiffness that the section has beyond that radius of gyration."""
    free = section.D - section.B.T @ np.linalg.solve(section.A, section.B)
    squares, modes = eigh(free, section.A)
    excess = np.sqrt(np.maximum(squares - gyration**2, 0.0))[:, None] * (section.A @ modes).T
    return np.pad(excess, ((0, 0), (3, 0)))
