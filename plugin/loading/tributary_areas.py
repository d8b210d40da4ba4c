"""Find the part of each panel and line that a load per area or length covers, and the joints' shares of it."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import ROUND_OFF, Bools, Floats, Ints, cross, dot, norm, sum_by, unit
from lattice2shell.errors import InputError
from lattice2shell.lattice.clipping import Ranges
from lattice2shell.lattice.faces import Faces, pair_keys, piece_of
from lattice2shell.lattice.lattice import TOP
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.selection import Selection
from lattice2shell.loading.member_loads import from_panels
from lattice2shell.model.schema import Varies
from lattice2shell.structure.member_loads import MemberLoads

IN_A_LINE = 1e-4  # the spread of joints across their line, over that along it
OUTSIDE = 0.3  # pitches: the middle of a chord along a hollow edge lies less far beyond it
RIVAL = 0.5  # of a line's length: if the ranges hold so much of another, it is not clear which is meant
ALONG_A_PIECE = 5  # Gauss points: two are exact for x, y and z, and the others follow r and the angle

PerArea = Callable[[Floats], Floats]
"""Gives the forces (k, 3) on pieces of surface (k, 4: area vector and area)."""


def on_area(
    selection: Selection, per_area: PerArea, on_members: bool, varies: Varies | None = None
) -> tuple[Floats, MemberLoads | None, Ranges]:
    """Return the forces (n, 3) at the joints, those along the members, and the ranges that they were clipped to."""
    layout, lattice, layer = selection.layout, selection.layout.lattice, selection.layer or TOP
    faces, xyz, in_layer = layout.faces, lattice.xyz, lattice.layer == layer
    ranges = selection.varying(selection.ranges(in_layer), varies, in_layer)
    chosen = np.ones(len(xyz), bool) if selection.is_area else selection.without(*selection.range_keys).joints()

    def with_area(areas: Floats) -> Floats:
        return np.column_stack([per_area(areas), areas[:, 3]])

    whole = _on_fans(faces, xyz, with_area)
    if layer == TOP:
        loaded = _loaded_corners(selection, faces, chosen)
        at_corners = _at_corners(faces, xyz, whole, ranges)
        at_joints = sum_by(faces.tail, at_corners * loaded[:, None], len(xyz))
    else:  # its panels stop short of the outline, so it takes the top's, at its own level
        lowered = _at_corners(faces, _at_level(layout, in_layer), whole, ranges)
        at_joints = layout.through_webs(layer, sum_by(faces.tail, lowered, len(xyz))) * chosen[:, None]
    if np.abs(at_joints[:, 3]).sum() <= ROUND_OFF * layout.pitch**2:  # a sliver that rounding has left
        key = f"{selection.place}.{'varies' if varies else 'where'}"
        raise InputError(f"{key} holds no part of the loaded layer. Check it against the surface's size.")
    if not on_members:
        return at_joints[:, :3], None, ranges
    if layer != TOP:
        faces = layout.bottom_faces
        whole, loaded = _on_fans(faces, xyz, with_area), chosen[faces.tail]
        at_corners = _at_corners(faces, xyz, whole, ranges)
    part = (np.bincount(faces.face, loaded) / faces.sizes)[faces.face, None]
    along, forces = from_panels(lattice, faces, part * whole[:, :3], part * at_corners[:, :3], ranges)
    if layer != TOP:
        forces += at_joints[:, :3] - sum_by(faces.tail, part * at_corners[:, :3], len(xyz))
    return forces, along, ranges


def _loaded_corners(selection: Selection, faces: Faces, chosen: Bools) -> Bools:
    """Mark the sides whose tails are `chosen`. A plane such as z = 3 that holds whole panels means these alone."""
    whole = (np.bincount(faces.face, chosen[faces.tail]) == faces.sizes)[faces.face]
    if not selection.is_listed and np.isin(faces.tail[chosen[faces.tail]], faces.tail[whole]).all():
        return whole
    return chosen[faces.tail]


def _at_level(layout: Layout, in_layer: Bools) -> Floats:
    """Return the joints (n, 3), moved along their normals into one layer."""
    height = layout.cover.height[in_layer]
    nearest = KDTree(layout.projected[in_layer]).query(layout.projected)[1] if np.ptp(height) > 0 else [0]
    return layout.projected + height[nearest, None] * layout.lattice.normal


def _fans(faces: Faces, xyz: Floats) -> Floats:
    """Return the triangle (sides, 3, 3) between each side and its panel's centre."""
    return np.vstack([xyz, faces.mean(xyz)])[faces.fan(len(xyz))]


def _on_fans(faces: Faces, xyz: Floats, per_area: PerArea) -> Floats:
    """Return the whole load (sides, k) on each side's triangle.

    In a hollow or warped panel some count as negative: those that face up where their panel faces down, or the reverse.
    """
    tail, head, centre = _fans(faces, xyz).swapaxes(0, 1)
    vectors = cross(tail - centre, head - centre) / 2
    normal = unit(sum_by(faces.face, vectors, len(faces.sizes)))[faces.face]
    area = dot(vectors, normal)
    facing = np.where(np.abs(normal[:, 2]) > ROUND_OFF, vectors[:, 2] * normal[:, 2], area)  # a wall has no plan
    sign = np.where(facing < 0, -1.0, 1.0)[:, None]
    return sign * per_area(sign * np.column_stack([vectors, area]))


def _at_corners(faces: Faces, xyz: Floats, whole: Floats, ranges: Ranges) -> Floats:
    """Return what the tail of each side takes (sides, k) of its panel's load within the ranges.

    Each triangle's load goes to its corners by the lever rule, and the centre's part equally to the panel's. That
    keeps the centroid.
    """
    shares = np.full((len(whole), 3), 1 / 3)
    if not ranges.is_whole:
        pieces, parts = ranges.corner_shares(_fans(faces, xyz))
        shares = sum_by(pieces.owner, parts, len(whole))
    centres = sum_by(faces.face, shares[:, 2:] * whole, len(faces.sizes)) / faces.sizes[:, None]
    found = shares[:, :1] * whole + centres[faces.face]
    found[faces.following] += shares[:, 1:2] * whole
    return found


def on_segments(ranges: Ranges, ends: Floats, per_length: Floats, place: str) -> MemberLoads:
    """Return a varying load on straight lines (k, 2, 3), as linear pieces with its sum and centroid."""
    rows, at = ranges.segments(ends)
    t, weights = np.polynomial.legendre.leggauss(ALONG_A_PIECE)
    span = np.diff(ends[rows], axis=1)
    points = ends[rows, :1] + (at[:, :1] + np.diff(at) * (1 + t) / 2)[..., None] * span
    at_ends = (ranges.factor(points, ends[rows]) * weights / 2) @ (1 + 3 * np.outer(t, [-1, 1]))
    if not at_ends.any():
        raise InputError(f"{place}.varies is zero all along what is loaded. Check it against the lattice's size.")
    return MemberLoads(rows, at, (at_ends * np.diff(at) * norm(span))[..., None] * per_length)


class Line(NamedTuple):
    """This is the loaded part of a line."""

    lengths: Floats  # (n,) that each joint takes, by the lever rule
    segments: Ints  # (k, 2) that are loaded, wholly or in part
    ranges: Ranges  # that clip them


def on_line(selection: Selection) -> Line:
    """Return the line that a selection means.

    A range may pick the line out, as y = [5.9, 6.1] does, or end it between two joints. So the joints are chosen with
    as few of the ranges as give a line. Of several such lines, the ranges hold most of the one that is meant.
    """
    keys, found = selection.range_keys, dict[tuple[str, ...], Line]()
    for dropped in (each for count in range(len(keys), -1, -1) for each in combinations(keys, count)):
        if not any(set(dropped) < set(more) for more in found) and (line := _clipped_line(selection, dropped)):
            found[dropped] = line
    lines = sorted(found.values(), key=lambda line: -line.lengths.sum())
    if lines:
        sides = [pair_keys(line.segments, len(line.lengths)) for line in lines]
        others = [line for line, own in zip(lines, sides, strict=True) if not np.isin(own, sides[0]).any()]
        if not others or others[0].lengths.sum() < RIVAL * lines[0].lengths.sum():
            return lines[0]
    else:
        selection.joints()  # which says so, if it is that there are none
    raise InputError(
        f"{selection.place}.where: a line load needs joints that form a line, such as {{ y = 0.0 }} or "
        '"boundary". Use `point` or `area` for others.'
    )


def _clipped_line(selection: Selection, dropped: tuple[str, ...]) -> Line | None:
    """Return the line of the joints that are chosen without the `dropped` ranges, or None if they form none."""
    layout, lattice = selection.layout, selection.layout.lattice
    chosen = selection.without(*dropped).joints(or_none=True)
    if selection.layer is None and (chosen & (lattice.layer == TOP)).any() and layout.double:
        chosen &= lattice.layer == TOP
    if len(joints := np.flatnonzero(chosen)) < 2:
        return None
    points = lattice.xyz[joints] - lattice.xyz[joints].mean(axis=0)
    _, spread, axes = np.linalg.svd(points, full_matrices=False)
    if spread[1] < IN_A_LINE * spread[0]:
        segments = _straight_line(layout, joints[np.argsort(points @ axes[0])])
    else:
        segments = _bent_line(selection, chosen)
    is_line = _is_line(segments, chosen)
    if not is_line and selection.is_area:
        return None
    ranges = selection.ranges(chosen)
    rows, at = ranges.segments(lattice.xyz[segments])
    ends, loaded = segments[rows], segments[np.unique(rows)]
    length, middle = norm(np.diff(lattice.xyz[ends], axis=1)) * np.diff(at), at.mean(axis=1)
    if length.sum() <= ROUND_OFF * layout.pitch:
        return None
    if not is_line:  # it may branch beyond the ranges, but must be one piece within them
        piece = piece_of(loaded, len(chosen))
        if np.ptp(piece[loaded]) > 0 or not _is_line(loaded, chosen & selection.joints(or_none=True)):
            return None
    shares = length * np.column_stack([1 - middle, middle])
    return Line(np.bincount(ends.ravel(), shares.ravel(), len(chosen)), loaded, ranges)


def _is_line(segments: Ints, chosen: Bools) -> bool:
    """Return whether the segments reach every chosen joint, and do not branch."""
    degree = np.bincount(segments.ravel(), minlength=len(chosen))
    return bool(degree[chosen].all() and degree.max() <= 2)


def _straight_line(layout: Layout, joints: Ints) -> Ints:
    """Return the segments from each of the `joints` to the next, but not across an opening."""
    segments = np.column_stack([joints[:-1], joints[1:]])
    if isinstance(layout.found, str):
        return segments
    start, end = layout.cover.uv[segments.T]
    surface = layout.cover.surface
    middle = surface.edge.nearest(start + surface.difference(start, end) / 2)
    return segments[middle.distance > -OUTSIDE * layout.pitch]


def _bent_line(selection: Selection, chosen: Bools) -> Ints:
    """Return the sides of the rim, or else the members, that join `chosen` joints."""
    layout, region, ends = selection.layout, selection.region, selection.layout.lattice.bars.ends
    on_rim = bool((region.boundary or region.openings) and chosen[layout.rim_sides].any())
    if not on_rim and not isinstance(layout.found, str):  # a skin may have an edge without members
        on_rim = not chosen[ends].all(axis=1).any()
    segments = layout.rim_sides if on_rim else ends
    segments = segments[chosen[segments[:, 0]] & chosen[segments[:, 1]]]
    return segments[np.unique(pair_keys(segments, len(chosen)), return_index=True)[1]]
