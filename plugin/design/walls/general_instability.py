"""The buckling of a stiffened wall as a whole, and its knockdown by NASA SP-8007."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from lattice2shell import solver as builtin
from lattice2shell.arrays import Floats, norm
from lattice2shell.cell.constants import neutral_height
from lattice2shell.cell.homogenize import homogenize
from lattice2shell.design.walls.margins import Margins
from lattice2shell.design.walls.sp8007 import cylinder
from lattice2shell.errors import InputError, NoBucklingError
from lattice2shell.findings import Finding
from lattice2shell.lattice.layout import Layout
from lattice2shell.model.schema import Model, SurfaceTable
from lattice2shell.structure import Analysis, Solution, Structure

IN_THE_BUCKLE = 0.5  # of its greatest displacement: the elements that move more are given a general buckle's factor
CLOSED_ENDS = 0.55  # of the hoop force: closed ends give half of it along the axis, and edges add a little
NO_KNOCKDOWN = Finding(
    "no-knockdown",
    "General instability is that of the perfect wall, and a real one carries less. Give margins.knockdown.",
)


def first_buckling_mode(structure: Structure) -> Solution | None:
    """Solve for the lowest buckling mode, or return None if nothing buckles."""
    try:
        return builtin.solve(structure, Analysis("buckling", 1))
    except NoBucklingError:
        return None


def in_buckle(margins: Margins, xyz: Floats, modes: Floats | None, factor: float) -> Floats:
    """Return the `factor` for the elements that the first of the `modes` moves most, and infinity for the others."""
    assert modes is not None
    moved = norm(modes[0, :, :3])[KDTree(xyz).query(margins.corners.mean(axis=1))[1]]
    return np.where(moved >= IN_THE_BUCKLE * moved.max(), factor, np.inf)


def sp8007_figures(table: SurfaceTable | None, layout: Layout) -> dict[str, Any] | None:
    """Return the buckling loads and knockdowns of a periodic cylinder, or None for any other wall."""
    if table is None or table.shape != "cylinder" or layout.periodic is None:
        return None
    assert isinstance(table.radius, float) and table.length is not None
    cell = layout.periodic.cell.mapped(layout.cover.surface.stretch(np.zeros((1, 2)))[0])
    height = neutral_height(cell.slab) if cell.slab is not None and not cell.depth else 0.0
    return cylinder(homogenize(cell).section.shifted(height), table.radius + height, table.length)


def knocked_down(model: Model, layout: Layout, structure: Structure, shell: Solution | None) -> tuple[float, float]:
    """Return the factor of general instability from a shell's buckling mode, and the knockdown that it includes.

    That of SP-8007 is the one for pressure if that is all that acts, and else the lower of it and the axial one.
    """
    if shell is None or shell.buckling_factors is None or model.margins is None:
        return np.inf, 1.0
    if (knockdown := model.margins.knockdown or 1.0) != "SP-8007":
        return knockdown * float(shell.buckling_factors[0]), knockdown
    if (found := sp8007_figures(model.surface, layout)) is None:
        raise InputError("SP-8007 is for a [surface] that is a cylinder. Give margins.knockdown as a number.")
    hoop, axial, shear = structure.resultants(shell.motion[0], structure.temperatures(structure.cases[0])[1]).T[:3]
    by_pressure = (np.abs(shear) - axial).max() < CLOSED_ENDS * np.median(-hoop)
    lower = float(min(found[load]["knockdown"] for load in ("pressure", "axial")[: 2 - int(by_pressure)]))
    return lower * float(shell.buckling_factors[0]), lower
