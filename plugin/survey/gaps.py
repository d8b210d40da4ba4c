"""Take the joints whose members are all removed out of a lattice, and mend its panels and outline round them.

The surface stays the one that is known: its shape, its normals, its axes and the lattice's layers.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.lattice.faces import Faces, pair_keys, piece_of
from lattice2shell.lattice.lattice import OFF
from lattice2shell.lattice.layout import Cover, Layout, Panelling
from lattice2shell.surface.outline import Outline, area
from lattice2shell.surface.surface import Surface
from lattice2shell.survey.description import describe_panels, describe_surface
from lattice2shell.survey.periodic import as_rectangle
from lattice2shell.survey.single_layer import OPENING, faces_of, loops_of

IN_PIECES = "the zones leave its panels in pieces, or meeting at single joints"
NONE_LEFT = "the zones leave none of its panels"


def without_bare_joints(layout: Layout, removed: Ints, units: str) -> Layout:
    """Drop the joints that no member meets. `removed` (k, 2) are the ends of the members that zones took away."""
    lattice = layout.lattice
    degree = np.bincount(lattice.bars.ends.ravel(), minlength=len(lattice.xyz))
    if degree.all():
        return layout
    cut = partial(_cut, lattice.xyz, degree, removed)
    if layout.bottom_panels is not None:
        layout = replace(layout, bottom_panels=cut(layout.bottom_panels))
    before = layout.found, layout.panelling
    if (panelling := layout.panelling) is not None:
        faces = cut(panelling.faces)
        left = Panelling(faces, *_edges(panelling.rim, panelling.faces, faces, lattice.bars.ends), panelling.branches)
        layout = replace(layout, panelling=left if len(faces.tail) else None)
    elif isinstance(layout.found, Cover):
        layout = _with_gaps(layout, cut)
    changed = layout.found is not before[0] or layout.panelling is not before[1]
    layout = _renumbered(layout, degree > 0)
    if not changed and not any(note.code == "surface" for note in lattice.notes):
        return layout
    lattice = layout.lattice
    notes = [note for note in lattice.notes if note.code not in ("surface", "panels", "unloaded-area")]
    if layout.panelling is not None:
        notes.append(describe_panels(lattice, layout.panelling, units))
    elif isinstance(layout.found, Cover):
        notes += describe_surface(lattice, layout.found, units)
    return replace(layout, lattice=replace(lattice, notes=tuple(notes)))


def _cut(xyz: Floats, degree: Ints, removed: Ints, faces: Faces) -> Faces:
    """Return the panels that are left when the joints of no `degree` have gone.

    The panels round such joints make a gap, which reaches as far as the members that are left. It is one new
    panel if members enclose it and it has few corners. Any other is an opening or a notch.
    """
    count, bare = len(xyz), degree[faces.tail] == 0
    if not bare.any():
        return faces
    keys = pair_keys(faces.sides, count)
    _, first, side, copies = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    is_open = np.isin(keys, pair_keys(removed, count)) | bare | (degree[faces.head] == 0)
    neighbours = np.column_stack([faces.face, faces.face[first[side]]])
    region = piece_of(neighbours[is_open], len(faces.sizes))
    gap = region[faces.face]  # (s,) of each side
    in_gap = np.isin(gap, gap[bare])
    inner = (np.bincount(side, gap == gap[first[side]])[side] == copies[side]) & (copies[side] > 1)
    around = in_gap & ~inner

    def total(of_sides: Bools) -> Floats:
        """Count the marked sides round the gap of each side."""
        return np.bincount(gap, of_sides & around)[gap]

    few = total(degree[faces.tail] > 2) < OPENING
    filled = around & (total(is_open) == 0) & few
    loops = (_loops(faces.sides[filled & (gap == each)]) for each in np.unique(gap[filled]))
    new = [each[0] for each in loops if len(each) == 1]
    parts = [faces_of(xyz, loop, np.roll(loop, -1), np.zeros(len(loop), int)) for loop in new]
    return Faces.joined([faces.take(~np.isin(region, gap[bare])), *parts])


def _loops(sides: Ints) -> list[Ints]:
    """Chain sides (k, 2) into loops of joints; into none if the loops would touch or stay open."""
    tail, head = np.sort(sides, axis=0).T
    return loops_of(*sides.T) if np.array_equal(tail, head) and np.diff(tail).all() else []


def _edges(rim: Ints, before: Faces, after: Faces, ends: Ints) -> tuple[Ints, Ints]:
    """Return the `rim` and the `rim_sides` of the panels that are left, with members between these `ends`.

    A gap through which an edge is cut belongs to that edge. Any other is a new opening.
    """
    count = len(rim)
    old, free = before.free_sides(count), after.free_sides(count)
    lost = ~np.isin(before.sides @ [count, 1], after.sides @ [count, 1])
    gap = piece_of(before.sides[lost], count)
    old = old[~np.isin(old @ [count, 1], free @ [count, 1])]
    stays = np.isin(pair_keys(old, count), pair_keys(ends, count))
    label = rim.max() + 1 + np.arange(count)
    np.minimum.at(label, gap[old[~stays]], rim[old[~stays]])
    rim = np.where((rim < 0) & np.isin(np.arange(count), free), label[gap], rim)
    rim = np.where(rim < 0, -1, np.searchsorted(np.unique(np.append(0, rim[rim >= 0])), rim))
    bridges = stays & np.isin(gap[old[:, 0]], gap[old[~stays]], invert=True)  # the edge, where an opening touches it
    return rim, np.concatenate([free, old[bridges]])


def _with_gaps(layout: Layout, cut: Callable[[Faces], Faces]) -> Layout:
    """Give a layout the panels and the outline that are left. If they are no surface, they still take loads."""
    cover, lattice, count = layout.cover, layout.lattice, len(layout.lattice.xyz)
    faces, before, panels, rim = cut(cover.faces), cover.panels, cut(cover.panels), cover.rim
    if faces is cover.faces and panels is before:
        return layout
    if not len(faces.tail):
        return replace(layout, found=NONE_LEFT, periodic=None)
    if not len(panels.tail):  # the bottom layer gave the outline, and has gone
        before, panels, rim = cover.faces, faces, np.where(cover.border, np.maximum(rim, 0), -1)
    layer = lattice.layer.copy()
    if not layout.double:
        layer[np.setdiff1d(before.tail, panels.tail)] = OFF
    layout = replace(layout, lattice=replace(lattice, layer=layer), periodic=None, repeats=False)
    rim, sides = _edges(rim, before, panels, lattice.bars.ends)
    cover = replace(cover, faces=faces, panels=panels)
    if np.array_equal(np.sort(pair_keys(sides, count)), np.sort(pair_keys(cover.rim_sides, count))):
        return replace(layout, found=cover)
    cover = replace(cover, rim=rim, rim_sides=sides, border=cover.border | (rim >= 0))
    piece = piece_of(panels.sides, count)[panels.tail]
    if np.ptp(piece) == 0 and (loops := _loops(sides)) and (outlined := _outlined(cover, loops)):
        return replace(layout, found=outlined)
    return replace(layout, found=IN_PIECES, panelling=Panelling(faces, rim, sides, False))


def _outlined(cover: Cover, loops: list[Ints]) -> Cover | None:
    """Give a cover the outline that runs through loops of joints. None for a tube with no room for a seam."""
    surface, uv, period = cover.surface, cover.uv, cover.surface.period
    if period:
        if (seam := _seam(surface, uv, cover.rim_sides)) is None:
            return None
        surface = replace(surface, point=partial(_turned, surface, seam))
        uv = surface.wrap(uv - [seam, 0.0])
    polygons, ends = [], []
    for loop in loops:
        jumps = np.abs(uv[loop, 0] - uv[np.roll(loop, 1), 0]) > period / 2
        if period and jumps.any():
            ends.append(_between_seams(uv[np.roll(loop, -jumps.argmax())], period))
        else:
            polygons.append(uv[loop])
    if ends:
        polygons.append(np.concatenate(sorted(ends, key=lambda end: end[0, 0])))
    outline = Outline(tuple(sorted(polygons, key=area, reverse=True)))
    return as_rectangle(replace(cover, uv=uv, surface=replace(surface, outline=outline, period=period * bool(ends))))


def _seam(surface: Surface, uv: Floats, sides: Ints) -> float | None:
    """Find the u at which to unroll a tube: in a slit, or else where it crosses only the ends, far from any step."""
    period, start = surface.period, uv[sides[:, 0]]
    step = surface.difference(start, uv[sides[:, 1]])
    stops = np.unique(start[:, 0] % period)
    widths = np.diff(stops, append=stops[0] + period)
    places = (stops + widths / 2)[widths > widths.mean() / 2]  # not between joints that lie above each other
    apart = np.abs((places[:, None] - start[:, 0] - step[:, 0] / 2 + period / 2) % period - period / 2)
    crossings = (apart < np.abs(step[:, 0]) / 2).sum(axis=1)
    clearance = apart[:, np.abs(step[:, 1]) > np.abs(step[:, 0]) / 2].min(axis=1, initial=period)
    best = np.lexsort((-clearance, crossings))[0]
    return float(places[best] % period) if crossings[best] <= 2 else None


def _turned(surface: Surface, seam: float, uv: Floats) -> Floats:
    return surface.point(surface.wrap(uv + np.array([seam, 0.0])))


def _between_seams(end: Floats, period: float) -> Floats:
    """Extend the end of a tube (k, 2), which starts and stops beside the seam, up to it."""
    first, last = (0.0, period) if end[0, 0] < end[-1, 0] else (period, 0.0)
    before, after = abs(end[0, 0] - first), abs(end[-1, 0] - last)
    level = (after * end[0, 1] + before * end[-1, 1]) / (before + after)
    return np.vstack([[first, level], end, [last, level]])


def _renumbered(layout: Layout, used: Bools) -> Layout:
    """Keep only the `used` joints. One that a file loads must be among them."""
    lattice, found, row = layout.lattice, layout.found, np.cumsum(used) - 1
    members = lattice.bars.ends, lattice.member_ids, lattice.groups, lattice.group
    own = Drawing(lattice.xyz, lattice.node_ids, *members, fixed=layout.fixed, forces=layout.forces)
    own = replace(own, imported=layout.imported).compact()

    def on_rows(faces: Faces) -> Faces:
        return replace(faces, tail=row[faces.tail], head=row[faces.head])

    joints = {name: getattr(lattice, name)[used] for name in ("xyz", "node_ids", "layer", "normal")}
    lattice = replace(lattice, bars=replace(lattice.bars, ends=own.ends), **joints)
    if isinstance(found, Cover):
        joints = {name: getattr(found, name)[used] for name in ("uv", "height", "axis", "rim", "border")}
        found = replace(found, faces=on_rows(found.faces), panels=on_rows(found.panels), **joints)
        found = replace(found, rim_sides=row[found.rim_sides])
    if (panelling := layout.panelling) is not None:
        edges = panelling.rim[used], row[panelling.rim_sides]
        layout = replace(layout, panelling=Panelling(on_rows(panelling.faces), *edges, panelling.branches))
    if layout.periodic is not None:
        layout = replace(layout, periodic=replace(layout.periodic, joint=layout.periodic.joint[used]))
    if layout.bottom_panels is not None:
        layout = replace(layout, bottom_panels=on_rows(layout.bottom_panels))
    return replace(layout, lattice=lattice, found=found, fixed=own.fixed, forces=own.forces, imported=own.imported)
