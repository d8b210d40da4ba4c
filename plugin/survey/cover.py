"""Find the reference surface of a lattice whose layers are known, with its outline and openings."""

from functools import partial

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints, dot, norm, unit
from lattice2shell.lattice.faces import Faces, across_webs, piece_of, trace
from lattice2shell.lattice.lattice import BOTTOM, OFF, TOP
from lattice2shell.lattice.layout import TUBE, Cover
from lattice2shell.surface.outline import Outline, area, rectangle
from lattice2shell.surface.surface import Surface
from lattice2shell.surface.triangles import Triangles, smooth_point
from lattice2shell.survey.flatten import flatten
from lattice2shell.survey.layers import NoSurface
from lattice2shell.survey.single_layer import OPENING, Net, perimeter
from lattice2shell.survey.unroll import unroll

LARGER = 1.01  # times the top layer's area: a bottom layer that is more gives the outline, and not by round-off
ON_OUTLINE = 0.2  # pitches, within which a border joint of the other layer counts as on the outline
LARGEST_PANEL = 12  # corners; no pattern has more, so such a face is always an opening


def find_cover(xyz: Floats, ends: Ints, layer: Ints, normal: Floats, height: Floats, sheet: Net | None) -> Cover:
    """Find the cover of the surface's members, `ends`. `sheet` is a single layer's net, if that is known."""
    projected = xyz - height[:, None] * normal
    double = bool((layer == BOTTOM).any())
    levels = (TOP, BOTTOM) if double else (TOP,)
    nets = [sheet] if sheet else [_net(projected, normal, ends, layer == level, double) for level in levels]
    panels, loops = _widest(nets, projected)
    # The longest is taken as the edge for flattening, and the lower of a tube's two.
    loops.sort(key=lambda loop: (-round(float(np.log(perimeter(projected, loop))), 2), projected[loop, 2].mean()))

    points, normals = _with_centres(panels, projected, normal)
    corners = panels.fan(len(xyz))
    tube = norm(normal[panels.tail].mean(axis=0)) < TUBE
    plane, surface = (_unrolled if tube and len(loops) == 2 else _flattened)(points, normals, corners, loops)
    uv, height = plane[: len(xyz)].copy(), height.copy()
    others = np.setdiff1d(np.arange(len(xyz)), panels.tail)
    if len(others):
        triangle, weights = Triangles(points, corners).locate(projected[others])
        start = plane[corners[triangle, 0]]
        steps = surface.difference(start[:, None], plane[corners[triangle]])
        uv[others] = surface.wrap(start + (weights[:, None] @ steps)[:, 0])
        in_a_layer = double & (layer[others] != OFF)
        height[others] = dot(xyz[others] - surface.point(uv[others]), normal[others]) * in_a_layer

    pitch = float(np.median(norm(xyz[panels.head] - xyz[panels.tail])))
    border = np.isin(np.arange(len(xyz)), np.concatenate([loop for _, edges in nets for loop in edges]))
    rim = _rim(surface, loops, border, uv, projected, pitch)
    if tube and len(loops) > 1:
        far_end = 1 + np.argmax([perimeter(projected, loop) for loop in loops[1:]])
        rim[rim == far_end] = 0  # it is no opening
    sides = np.concatenate([np.column_stack([loop, np.roll(loop, -1)]) for loop in loops])
    axis = unit(surface.tangents(uv)[:, 0])
    return Cover(surface, uv, height, axis, rim, sides, nets[0][0], panels, pitch, border)


def _flattened(points: Floats, normals: Floats, corners: Ints, loops: list[Ints]) -> tuple[Floats, Surface]:
    """Return the points' places in the plane, and the surface. Sort `loops` as its outline has them."""
    plane = flatten(points, normals, corners, loops[1:])
    loops.sort(key=lambda loop: -area(plane[loop]))  # the outer one encloses the rest
    outline = Outline(tuple(plane[loop] for loop in loops))
    if outline.crosses_itself() or _repeats(np.concatenate(loops)):
        raise NoSurface("its outline and openings touch or cross each other")
    return plane, Surface(outline, partial(smooth_point, Triangles(plane, corners), points, normals), step=1e-4)


def _unrolled(points: Floats, normals: Floats, corners: Ints, loops: list[Ints]) -> tuple[Floats, Surface]:
    """Return the points' places in the plane, and the surface, of a tube with two ends and no opening."""
    plane, period, length = unroll(points, corners, loops)
    own = np.tile(corners.ravel(), 3)
    point = partial(smooth_point, Triangles.round_a_tube(plane[corners], period), points[own], normals[own])
    return plane, Surface(Outline((rectangle(period, length),)), point, period, step=1e-4)


def _repeats(joints: Ints) -> bool:
    return len(np.unique(joints)) < len(joints)


def _widest(nets: list[Net], projected: Floats) -> Net:
    """Return the layer that gives the outline. It must be one piece."""
    areas = [norm(faces.area_vectors(projected)).sum() if len(faces.tail) else 0.0 for faces, _ in nets]
    panels, loops = nets[-1] if areas[-1] > LARGER * areas[0] else nets[0]
    if not areas[0] or not loops:
        raise NoSurface("its members form no panels with an edge round them")
    piece = piece_of(panels.sides, len(projected))
    if np.ptp(piece[panels.tail]) > 0 or any(map(_repeats, loops)):
        raise NoSurface("its panels meet only at single joints or members in places")
    return panels, loops


def _with_centres(panels: Faces, projected: Floats, normal: Floats) -> tuple[Floats, Floats]:
    """Return the points and normals of the joints, and then of the panels' centres on the curved surface."""
    centres, across = panels.mean(projected), unit(panels.mean(normal))
    above_tangents = dot(centres[panels.face] - projected[panels.tail], normal[panels.tail])
    sag = np.bincount(panels.face, above_tangents) / panels.sizes / 2
    return np.vstack([projected, centres - across * sag[:, None]]), np.vstack([normal, across])


def _rim(surface: Surface, loops: list[Ints], border: Bools, uv: Floats, projected: Floats, pitch: float) -> Ints:
    """Return the loop of the outline on which each joint lies, or −1."""
    rim = np.full(len(uv), -1)
    for k, loop in enumerate(loops):
        rim[loop] = k
    beside = np.flatnonzero(border & (rim < 0))
    if len(beside):
        near = surface.edge.nearest(uv[beside])
        gap = norm(surface.point(near.point) - projected[beside])
        rim[beside] = np.where(gap < ON_OUTLINE * pitch, near.loop, -1)
    return rim


def _net(projected: Floats, normal: Floats, ends: Ints, layer: Bools, double: bool) -> Net:
    chords = ends[layer[ends].all(axis=1)]
    lacks_chords = double and (np.bincount(chords.ravel(), minlength=len(projected))[layer] < 2).any()
    faces = trace(projected, normal, chords, across_webs(ends, layer) if lacks_chords else None)
    if not len(faces.tail):
        return faces, []
    # A panel with many corners is an opening, unless it meets another such: then they are the pattern itself.
    is_corner = np.bincount(faces.tail)[faces.tail] > 2
    corners = np.bincount(faces.face, is_corner)
    large = (corners >= OPENING) & (faces.turning > np.pi)
    large_at_joint = np.bincount(faces.tail, large[faces.face])
    meets_another = np.bincount(faces.face, large_at_joint[faces.tail] > 1) > 0
    outside = (faces.turning < np.pi) | (large & ~meets_another) | (corners > LARGEST_PANEL)
    loops = [row[row >= 0][::-1] for row in faces.take(outside).padded()] if outside.any() else []
    return faces.take(~outside), loops
