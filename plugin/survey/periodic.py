"""Find the cell of a flat lattice that repeats exactly."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Floats, Ints, cross2, norm, sum_by, unit
from lattice2shell.cell.cell import Cell
from lattice2shell.lattice.faces import graph, pair_keys, tangent_axes
from lattice2shell.lattice.lattice import OFF, Lattice
from lattice2shell.lattice.layout import Cover, Periodic
from lattice2shell.structure import Section
from lattice2shell.surface.outline import Outline, rectangle
from lattice2shell.surface.surface import Surface

TOLERANCE = 2e-3
"""Joints may miss their places in the pattern by this fraction of the pitch, as rounded coordinates do."""
REGULAR = 0.75  # of the joints must be in their places; where more are moved, the edge is too much of the lattice


def find_cell(lattice: Lattice, cover: Cover, slab: Section | None) -> tuple[Cover, Periodic] | None:
    """The cover in the lattice's own axes, and its cell."""
    on, tolerance = lattice.layer != OFF, TOLERANCE * cover.pitch
    members = np.flatnonzero(on[lattice.bars.ends].all(axis=1))
    bars, top = lattice.bars.take(members), lattice.xyz[np.unique(cover.panels.tail)]
    normal = np.linalg.eigh(np.cov(top.T))[1][:, 0]
    normal *= np.copysign(1.0, normal @ lattice.normal[on].mean(axis=0))
    if np.ptp(top @ normal) > tolerance:
        return None
    axes = np.vstack([tangent_axes(normal[None])[0], normal])
    inside = KDTree(lattice.xyz[cover.rim >= 0]).query(lattice.xyz)[0] * on
    centre = int(inside.argmax())
    local = (lattice.xyz - lattice.xyz[centre]) @ axes.T
    vectors = _periods(local / cover.pitch, bars.ends, 3 * bars.profile + bars.connection, centre)
    if vectors is None:
        return None
    vectors = vectors * cover.pitch

    # The joints of the cell are those of one period round the centre.
    fractions = local[:, :2] @ np.linalg.inv(vectors)
    own = np.flatnonzero((np.floor(fractions + 0.4871) == 0).all(axis=1) & on)
    if len(own) > 60:
        return None
    apart = fractions[:, None] - fractions[own]
    joint = (norm(apart - apart.round()) * cover.pitch + np.abs(local[:, None, 2] - local[own, 2])).argmin(axis=1)
    whole = (fractions - fractions[own[joint]]).round()
    terms = np.column_stack([whole, np.eye(len(own))[joint]])
    # Only away from the edge must every joint be in its place, and have all the members of its kind.
    deep = on & (inside > 1.5 * norm(bars.span(lattice.xyz)).max())
    if not deep[own].all() or np.linalg.matrix_rank(terms[deep]) < terms.shape[1]:
        return None
    fit = np.linalg.lstsq(terms[deep], local[deep], rcond=None)[0]
    placed = on & (norm(terms @ fit - local) <= 2 * tolerance)
    fit = np.linalg.lstsq(terms[placed | deep], local[placed | deep], rcond=None)[0]
    if norm(terms @ fit - local)[deep].max() > tolerance or placed.sum() < REGULAR * on.sum():
        return None
    vectors, nodes = fit[:2, :2], fit[2:]

    a, b = joint[bars.ends.T]
    shift = (whole[bars.ends[:, 1]] - whole[bars.ends[:, 0]]).astype(int)
    turned = (a > b) | ((a == b) & (shift @ [1000, 1] < 0))
    keys = np.column_stack([np.minimum(a, b), np.maximum(a, b), np.where(turned[:, None], -shift, shift)])
    keys = np.column_stack([keys, bars.profile, bars.connection])
    kinds, first, kind = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    regular = np.bincount(kind.ravel(), deep[bars.ends].any(axis=1)) > 0
    kind = np.where(regular[kind.ravel()] & placed[bars.ends].all(axis=1), np.cumsum(regular)[kind.ravel()] - 1, -1)
    kinds, first = kinds[regular], first[regular]
    degree = np.bincount(bars.ends.ravel(), minlength=len(on))
    if (degree != np.bincount(kinds[:, :2].ravel(), minlength=len(own))[joint])[deep].any():
        return None

    x = _x_axis(vectors)
    turn = np.array([x, [-x[1], x[0]]])
    axes[:2] = turn @ axes[:2]
    middle = (nodes[:, 2].max() + nodes[:, 2].min()) / 2
    nodes[:, 2] = np.round((nodes[:, 2] - middle) / cover.pitch, 9) * cover.pitch
    template = replace(bars.take(first), ends=kinds[:, :2], up=np.tile([0.0, 0.0, 1.0], (len(first), 1)))
    cell = Cell(vectors, nodes, template, kinds[:, 2:4], lattice.groups, lattice.group[members[first]], slab)
    uv = local[:, :2] @ turn.T
    low = uv[cover.rim >= 0].min(axis=0)
    uv, origin = uv - low, lattice.xyz[centre] + np.append(low, middle) @ axes
    loops = [uv[KDTree(cover.uv).query(loop)[1]] for loop in cover.surface.outline.loops]
    box = Outline((rectangle(*loops[0].max(axis=0)),))
    if np.abs(box.nearest(loops[0]).distance).max() < tolerance and Outline((loops[0],)).area > 0.9999 * box.area:
        loops[0] = box.loops[0]
    surface = Surface(Outline(tuple(loops)), partial(_plane, origin, axes[:2]))
    member, excess = np.full(len(lattice.bars), -1), np.zeros(len(lattice.bars))
    member[members] = np.where(kind < 0, -1, kind + len(kinds) * turned)
    along = np.isin(pair_keys(bars.ends, len(on)), pair_keys(cover.rim_sides, len(on)))
    along |= (cover.rim[bars.ends] >= 0).all(axis=1) & (
        surface.outline.nearest(uv[bars.ends].mean(axis=1)).distance < tolerance
    )
    excess[members] = along * np.where(kind < 0, 1.0, 0.5)
    cover = replace(cover, surface=surface, uv=uv, height=nodes[joint, 2] * on, axis=np.tile(axes[0], (len(on), 1)))
    return cover, Periodic(cell.mapped(turn), joint, member, excess, closed=False)


def as_rectangle(cover: Cover) -> Cover:
    """The cover with a rectangle from the origin for its outline, if it is one. That takes a grid for its mesh."""
    surface, loop = cover.surface, cover.surface.outline.loops[0]
    low = loop.min(axis=0)
    box = Outline((rectangle(*np.ptp(loop, axis=0)),))
    fits = np.abs(box.nearest(loop - low).distance).max() < TOLERANCE * cover.pitch
    if not fits or surface.outline.area < 0.9999 * box.area:
        return cover
    return replace(
        cover, uv=cover.uv - low, surface=replace(surface, outline=box, point=partial(_shifted, surface, low))
    )


def _shifted(surface: Surface, origin: Floats, uv: Floats) -> Floats:
    return surface.point(uv + origin)


def _plane(origin: Floats, axes: Floats, uv: Floats) -> Floats:
    return origin + uv @ axes


def _periods(xyz: Floats, ends: Ints, kind: Ints, centre: int) -> Floats | None:
    """The two shortest steps from the centre to joints that have the same members round them and their neighbours."""
    span, mix = xyz[ends[:, 1]] - xyz[ends[:, 0]], np.array([[1.3, -0.7, 2.1], [0.4, 1.9, -1.1], [-1.7, 0.8, 0.6]])
    mark = sum(sum_by(ends[:, k], np.sin((1 - 2 * k) * span @ mix + 1.0 + kind[:, None]), len(xyz)) for k in range(2))
    mark = np.column_stack([mark, graph(ends, len(xyz)) @ mark / 6])
    alike = xyz[(norm(mark - mark[centre]) < 20 * TOLERANCE) & (np.abs(xyz[:, 2]) < TOLERANCE), :2]
    alike = alike[np.argsort(norm(alike))][1:]
    across = np.abs(cross2(unit(alike), unit(alike[:1]))) > 0.1
    return np.array([alike[0], alike[across.argmax()]]) if across.any() else None


def _x_axis(vectors: Floats) -> Floats:
    """Of the shortest periods, the one nearest to global x."""
    periods = np.array([[1, 0], [0, 1], [1, 1], [1, -1]]) @ vectors
    periods = periods[norm(periods) < 1.001 * norm(vectors).max()]
    best = unit(periods[np.abs(unit(periods)[:, 0]).argmax()])
    return best * np.copysign(1.0, best[0])
