"""The reference surface of a lattice whose layers are known, with its outline and openings."""

from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components

from lattice2shell.arrays import Bools, Floats, Ints, dot, norm, unit
from lattice2shell.lattice.faces import across_webs, graph, trace
from lattice2shell.lattice.lattice import BOTTOM, OFF, TOP
from lattice2shell.lattice.layout import Cover
from lattice2shell.surface.outline import Outline, area
from lattice2shell.surface.surface import Surface
from lattice2shell.surface.triangles import Triangles, smooth_point
from lattice2shell.survey.flatten import flatten
from lattice2shell.survey.layers import NoSurface
from lattice2shell.survey.sheet import OPENING, Net


def find_cover(xyz: Floats, ends: Ints, layer: Ints, normal: Floats, height: Floats, sheet: Net | None) -> Cover:
    """`ends` holds the members of the surface alone. `sheet` is a single layer's net, if that is known."""
    feet, double = xyz - height[:, None] * normal, bool((layer == BOTTOM).any())
    nets = (
        [sheet]
        if sheet
        else [_net(feet, normal, ends, layer == level, double) for level in (TOP, BOTTOM)[: 1 + double]]
    )
    sizes = [norm(faces.area_vectors(feet)).sum() if len(faces.tail) else 0.0 for faces, _ in nets]
    level = int(double and sizes[1] > 1.01 * sizes[0])
    panels, loops = nets[level]
    if not sizes[0] or not loops:
        raise NoSurface("its members form no panels with an edge round them")
    if connected_components(graph(np.column_stack([panels.tail, panels.head]), len(xyz)))[0] > (
        len(xyz) - len(np.unique(panels.tail)) + 1
    ) or any(len(np.unique(loop)) < len(loop) for loop in loops):
        raise NoSurface("its panels meet only at single joints or members in places")
    loops.sort(  # the longest is taken as the edge for flattening, and the lower of a tube's two
        key=lambda loop: (
            -round(float(np.log(norm(feet[loop] - feet[np.roll(loop, 1)]).sum())), 2),
            feet[loop, 2].mean(),
        )
    )

    centres, across = panels.mean(feet), unit(panels.mean(normal))
    lift = dot(centres[panels.face] - feet[panels.tail], normal[panels.tail])
    centres -= across * (np.bincount(panels.face, lift) / panels.sizes / 2)[:, None]
    points, normals, corners = np.vstack([feet, centres]), np.vstack([normal, across]), panels.fan(len(xyz))
    plane = flatten(points, normals, corners, loops[1:])
    uv, others = plane[: len(xyz)].copy(), np.setdiff1d(np.arange(len(xyz)), panels.tail)
    point = partial(smooth_point, Triangles(plane, corners), points, normals)
    height = height.copy()
    if len(others):
        uv[others] = Triangles(points, corners).interpolate(plane, feet[others])
        height[others] = dot(xyz[others] - point(uv[others]), normal[others]) * (double & (layer[others] != OFF))
    loops.sort(key=lambda loop: -area(uv[loop]))  # in the plane, the outer one encloses the rest
    surface = Surface(Outline(tuple(uv[loop] for loop in loops)), point, step=1e-4)
    if surface.outline.crosses_itself() or len(np.unique(np.concatenate(loops))) < sum(map(len, loops)):
        raise NoSurface("its outline and openings touch or cross each other")

    pitch = float(np.median(norm(xyz[panels.head] - xyz[panels.tail])))
    rim, border = np.full(len(xyz), -1), np.zeros(len(xyz), bool)
    for k, loop in enumerate(loops):
        rim[loop] = k
    border[np.concatenate([loop for _, own in nets for loop in own])] = True
    if len(beside := np.flatnonzero(border & (rim < 0))):
        near = surface.outline.nearest(uv[beside])
        rim[beside] = np.where(norm(point(near.point) - feet[beside]) < 0.2 * pitch, near.loop, -1)
    # A tube's far end is no opening: it is as long as the near one.
    lengths = np.array([norm(feet[loop] - feet[np.roll(loop, 1)]).sum() for loop in loops])
    tube = norm(normal[panels.tail].mean(axis=0)) < 0.25
    if tube and len(loops) > 1:
        rim[rim == 1 + lengths[1:].argmax()] = 0
    sides = np.concatenate([np.column_stack([loop, np.roll(loop, -1)]) for loop in loops])
    axis = unit(surface.tangents(uv)[:, 0])
    return Cover(surface, uv, height, axis, rim, sides, nets[0][0], panels, pitch, border)


def _net(feet: Floats, normal: Floats, ends: Ints, layer: Bools, double: bool) -> Net:
    chords = ends[layer[ends].all(axis=1)]
    bare = double and (np.bincount(chords.ravel(), minlength=len(feet))[layer] < 2).any()
    faces = trace(feet, normal, chords, across_webs(ends, layer) if bare else None)
    if not len(faces.tail):
        return faces, []
    # A panel with many corners is an opening, unless it meets another such: then they are the pattern itself.
    corners = np.bincount(faces.face, np.bincount(faces.tail)[faces.tail] > 2)
    large = (corners >= OPENING) & (faces.turning > np.pi)
    meets = np.bincount(faces.face, np.bincount(faces.tail, large[faces.face])[faces.tail] > 1) > 0
    outside = (faces.turning < np.pi) | (large & ~meets) | (corners > 12)
    loops = [row[row >= 0][::-1] for row in faces.take(outside).padded()] if outside.any() else []
    return faces.take(~outside), loops
