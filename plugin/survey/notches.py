"""Close the notches of a single layer's edge, so that its shell ends in a line and not in teeth.

A saw-tooth edge, or a row of stubs out to the supports, holds the lattice as an edge does. The shell spans the gaps
between the tips. Only its outline changes: loads per area, and what `"boundary"` means, stay as they are.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Bools, Floats, Ints, dot, norm, unit
from lattice2shell.lattice.faces import Faces
from lattice2shell.lattice.lattice import OFF, TOP
from lattice2shell.lattice.layout import Layout
from lattice2shell.survey.cover import find_cover
from lattice2shell.survey.layers import NoSurface
from lattice2shell.survey.periodic import as_rectangle
from lattice2shell.survey.single_layer import faces_of, loops_of, normals_of

IN_THE_SURFACE = 0.45  # the sine of a stub's slope against it; a steeper one is a column
WIDEST = 2.5  # pitches between two tips; a wider gap is a bay of the outline
DEEPEST = 3  # joints between two tips
HOLLOW = 0.1  # of the gap's width squared: the least area of a notch. A smoothly hollow edge has less
FEWEST = 4  # notches, to make a row; a single one is a corner of the outline


def closed(layout: Layout, held: Bools) -> Layout:
    """Return the layout with its notches closed, or the same one if its edge has no row of them."""
    cover, lattice = layout.cover, layout.lattice
    if layout.double:
        return layout
    stubs = _stubs(layout, held)
    normal = lattice.normal.copy()
    normal[stubs[:, 1]] = normal[stubs[:, 0]]
    loops = loops_of(*cover.rim_sides.T)
    walks = [_with_stubs(loop, stubs, lattice.xyz, normal) for loop in loops]
    notches = [_notches(walk, lattice.xyz, normal, cover.pitch) for walk in walks]
    if sum(map(len, notches)) < FEWEST:
        return layout
    polygons = [walk[notch[::-1]] for walk, own in zip(walks, notches, strict=True) for notch in own]
    return _with_panels(layout, polygons)


def _with_panels(layout: Layout, polygons: list[Ints]) -> Layout:
    """Add the polygons to the layout's surface, or return the same layout if they make none with it."""
    cover, lattice = layout.cover, layout.lattice
    tail = np.concatenate(polygons)
    head = np.concatenate([np.roll(polygon, -1) for polygon in polygons])
    face = np.repeat(np.arange(len(polygons)), [len(polygon) for polygon in polygons])
    panels = Faces.joined([cover.panels, faces_of(lattice.xyz, tail, head, face)])
    layer, on = lattice.layer.copy(), np.unique(panels.tail)
    layer[on] = TOP
    normal = normals_of(panels, lattice.xyz)[on][KDTree(lattice.xyz[on]).query(lattice.xyz)[1]]
    try:
        loops = loops_of(*panels.free_sides(len(layer)).T)
        found = find_cover(lattice.xyz, lattice.bars.ends, layer, normal, 0 * cover.height, (panels, loops))
    except (NoSurface, KeyError):
        return layout
    found = as_rectangle(replace(found, faces=cover.faces))
    return replace(layout, lattice=replace(lattice, layer=layer, normal=normal), found=found, periodic=None)


def _stubs(layout: Layout, held: Bools) -> Ints:
    """Return pairs (k, 2) of an edge joint and the supported end of a member that leaves it in the surface."""
    lattice, ends = layout.lattice, layout.lattice.bars.ends
    tip = held & (lattice.layer == OFF) & (np.bincount(ends.ravel(), minlength=len(held)) == 1)
    ends = np.concatenate([ends, ends[:, ::-1]])
    ends = ends[(layout.cover.rim[ends[:, 0]] >= 0) & tip[ends[:, 1]]]
    along = unit(lattice.xyz[ends[:, 1]] - lattice.xyz[ends[:, 0]])
    return ends[np.abs(dot(along, lattice.normal[ends[:, 0]])) < IN_THE_SURFACE]


def _with_stubs(loop: Ints, stubs: Ints, xyz: Floats, normal: Floats) -> Ints:
    """Return the walk round the edge that goes out along each stub and back."""
    walk = []
    for before, joint in zip(np.roll(loop, 1), loop, strict=True):
        tips = stubs[stubs[:, 0] == joint, 1]
        back, out = xyz[before] - xyz[joint], xyz[tips] - xyz[joint]
        turn = np.arctan2(np.cross(back, out) @ normal[joint], out @ back) % (2 * np.pi)
        walk += [joint, *(each for tip in tips[np.argsort(turn)] for each in (tip, joint))]
    return np.array(walk)


def _notches(walk: Ints, xyz: Floats, normal: Floats, pitch: float) -> list[Ints]:
    """Return places in the walk from one tip to the next, where the edge between them is hollow."""
    points = xyz[walk]
    before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
    bulges = dot(np.cross(unit(before), unit(after)), normal[walk]) > 2 * HOLLOW
    is_stub = np.roll(walk, 1) == np.roll(walk, -1)
    tips = np.flatnonzero(is_stub if is_stub.any() else bulges)
    found = []
    for start, end in zip(tips, np.append(tips[1:], tips[:1] + len(walk)), strict=True):
        places = np.arange(start, end + 1) % len(walk)
        offsets = points[places] - points[places[0]]
        hollow = -np.cross(offsets[:-1], offsets[1:]).sum(axis=0) @ normal[walk[places[1]]] / 2
        width = norm(offsets[-1])
        if len(places) - 2 <= DEEPEST and width < WIDEST * pitch and hollow > HOLLOW * width**2:
            found.append(places)
    return found
