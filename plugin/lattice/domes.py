"""Generate the classic single-layer domes, on a sphere round the z axis with the base at z = 0."""

import numpy as np

from lattice2shell.arrays import Floats, Ints, unit
from lattice2shell.errors import InputError
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.limits import MAX_MEMBERS
from lattice2shell.model.schema import DomeTable
from lattice2shell.surface.shapes import arc

_GROUPS = ("rib", "ring", "diagonal")
DEEPEST, DEEPEST_GEODESIC = 150, 80  # degrees from the crown to the edge


def dome(table: DomeTable) -> Drawing:
    """Return a dome with rings equally spaced along a meridian, or a geodesic one projected from a pyramid."""
    growing = table.kind in ("kiewitt", "geodesic")
    rings, sectors = table.rings, table.sectors or {"kiewitt": 6, "geodesic": 5}.get(table.kind, 24)
    counts = sectors * (np.arange(1, rings + 1) if growing else np.ones(rings, int))
    R, opening = arc(table.span, table.rise)
    deepest = DEEPEST_GEODESIC if table.kind == "geodesic" else DEEPEST
    if 3 * counts.sum() > MAX_MEMBERS or opening > np.radians(deepest):
        raise InputError("lattice.dome: it has too many members, or is too deep for its kind. Reduce rings or rise.")
    first = np.concatenate([[0], np.cumsum(counts) - counts + 1])  # the first joint of each ring, and the crown
    ring = np.repeat(np.arange(1, rings + 1), counts)
    joint = np.arange(1, len(ring) + 1)
    k = joint - first[ring]

    def on(level: Ints, place: Ints) -> Ints:
        return first[level] + place % np.concatenate([[1], counts])[level]

    polar = opening * ring / rings
    azimuth = 2 * np.pi * (k + 0.5 * ring * (table.kind == "lamella")) / counts[ring - 1]
    members = [(joint, on(ring, k + 1), np.ones_like(k))]
    if growing:
        sector, step = np.divmod(k, ring)
        below, between = sector * (ring - 1) + step, step > 0
        members.append((on(ring - 1, below), joint, 2 * between))
        members.append((on(ring - 1, below - 1)[between], joint[between], np.full(between.sum(), 2)))
        if table.kind == "geodesic":
            polar, azimuth = _projected(opening, ring / rings, sector, step / ring, sectors)
    else:
        members.append((on(ring - 1, k), joint, 2 * (ring > 1) * (table.kind == "lamella")))
        if table.kind != "ribbed":
            members.append((on(ring - 1, k + 1)[ring > 1], joint[ring > 1], np.full((ring > 1).sum(), 2)))
    around = R * np.sin(polar)
    xyz = np.column_stack([around * np.cos(azimuth), around * np.sin(azimuth), table.rise - R * (1 - np.cos(polar))])
    a, b, group = (np.concatenate(column) for column in zip(*members, strict=True))
    xyz = np.vstack([[0, 0, table.rise], xyz])
    return Drawing(xyz, np.arange(len(xyz)) + 1, np.column_stack([a, b]), np.arange(len(a)) + 1, _GROUPS, group)


def _projected(opening: float, out: Floats, sector: Ints, along: Floats, sectors: int) -> tuple[Floats, Floats]:
    """Project points of the pyramid's faces from the sphere's centre, so that the edge is the base circle."""
    corners = np.exp(2j * np.pi * np.array([sector, sector + 1]) / sectors) * np.sin(opening)
    edge = (1 - along) * corners[0] + along * corners[1]
    seen = unit(np.column_stack([out * np.abs(edge), 1 - out + out * np.cos(opening)]))
    return np.arcsin(seen[:, 0]) * opening / np.arctan2(np.abs(edge), np.cos(opening)), np.angle(edge)
