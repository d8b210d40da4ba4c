"""Mend shells whose layers would fold: deep sections on tight curves, and elements with a flat corner.

Layers that reach towards the centre of curvature are distorted, and beyond it they turn inside out. So they keep only
the bending stiffness of a thinner shell, and springs have the rest.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from lattice2shell.arrays import Floats, norm
from lattice2shell.exporters.calculix.shells import normals
from lattice2shell.exporters.shared.flat_corners import with_clear_corners
from lattice2shell.exporters.shared.layer_stack import half_depth
from lattice2shell.exporters.shared.strain_springs import in_springs
from lattice2shell.findings import Finding
from lattice2shell.structure import Analysis, Section, Structure
from lattice2shell.structure.section import free_bending

DEEPEST = 0.31  # half the layers' depth over the least radius; past 1 they fail
THIN = 0.05  # the radius of gyration that is then left in them, over that radius


def unfolded(structure: Structure, analysis: Analysis) -> tuple[Structure, list[Finding]]:
    """Move bending stiffness into springs, but not in a nonlinear run, since springs do not turn with the shell."""
    if (shells := structure.shells) is None or structure.plane:
        return structure, []
    structure = replace(structure, xyz=with_clear_corners(structure.xyz, shells))
    corner = np.tile(shells.nodes[:, :4], 2)
    middle = np.hstack([shells.nodes[:, 4:], shells.nodes[:, [7, 4, 5, 6]]])
    normal, xyz = normals(structure.xyz, shells), structure.xyz
    turns = norm(normal[corner] - normal[middle])
    curvature = float((turns / norm(xyz[corner] - xyz[middle])).max())
    if analysis.kind == "nonlinear" or half_depth(shells.sections) * curvature <= DEEPEST:
        return structure, []
    words = "The surface curves too tightly for layers of this depth, so most of its bending stiffness is in springs."
    taken = [_beyond(section, THIN / curvature) for section in shells.sections]
    return in_springs(replace(structure, shells=replace(shells, tolerance=0.0)), taken), [
        Finding("bending-in-springs", words, "note")
    ]


def _beyond(section: Section, gyration: float) -> Floats:
    """Return rows (3, 6) whose squares are the section's bending stiffness beyond that radius of gyration."""
    squares, modes = eigh(free_bending(section), section.A)
    excess = np.sqrt(np.maximum(squares - gyration**2, 0.0))[:, None] * (section.A @ modes).T
    return np.pad(excess, ((0, 0), (3, 0)))
