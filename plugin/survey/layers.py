"""The normal at each joint, and the layer that it belongs to."""

import numpy as np
from scipy.sparse import csr_matrix, diags, identity
from scipy.sparse.csgraph import breadth_first_order, connected_components

from lattice2shell.arrays import Floats, Ints, dot, sum_by, unit
from lattice2shell.lattice.faces import graph
from lattice2shell.lattice.lattice import BOTTOM, TOP
from lattice2shell.survey.sheet import outward

STEEP = 0.2
"""A member whose slope against the surface has a greater sine is a web."""
WIDTHS = (10, 5, 3, 2)  # steps of averaging for the first normals: wide ones suit deep layers, narrow ones wavy layers
SOLID = 0.55  # a lattice that spreads this much across its plane, against along it, has no plane
FEWEST_WEBS = 0.1  # of the members; fewer steep ones are the creases of a single layer
MOST_MISFITS = 0.08  # of the members: chords that are steep, or webs that are flat
MOST_TURN = 35  # degrees, for all but a tenth of the members
MOST_ROUNDS, MOST_GROUPS = 8, 50


class NoSurface(Exception):
    """Why a lattice is no surface, as the end of a sentence."""

    def __init__(self, words: str, final: bool = False) -> None:
        super().__init__(words)
        self.final = final  # whether no other guess can help


def averaging(edges: Ints, count: int) -> csr_matrix:
    """The mean over each joint and its neighbours."""
    links = graph(edges, count) + identity(count)
    return csr_matrix(diags(1 / np.asarray(links.sum(axis=1)).ravel()) @ links)


def find_layers(xyz: Floats, ends: Ints, group: Ints, named: Ints | None = None) -> tuple[Ints, Floats, Floats]:
    """Layer, normal and height above the middle surface of each joint. `named` holds the layers that the user gave."""
    count = len(xyz)
    if connected_components(graph(ends, count))[0] > 1:
        raise NoSurface("the lattice is in several pieces")
    mean, span = averaging(ends, count), xyz[ends[:, 1]] - xyz[ends[:, 0]]
    t = unit(span)
    reasons: list[NoSurface] = []
    for steps in WIDTHS:
        try:
            normal = _rough_normals(xyz, ends, mean, steps, named is None and steps == WIDTHS[0])
            layer = named if named is not None else _by_slope(t, ends, mean, normal, strict=not reasons)
            layer, normal = _settled(t, ends, mean, normal, layer, named is not None)
            break
        except NoSurface as reason:
            reasons.append(reason)
            if reason.final:
                raise
    else:
        if named is not None or (by_group := _by_groups(t, ends, group, normal)) is None:
            raise reasons[0]
        return find_layers(xyz, ends, group, by_group)
    webs, height = layer[ends[:, 0]] != layer[ends[:, 1]], np.zeros(count)
    if webs.any():
        gap = np.abs(_slope(span[webs], normal, ends[webs]))
        depth = sum_by(ends[webs].ravel(), np.repeat(np.column_stack([gap, np.ones(len(gap))]), 2, axis=0), count)
        depth = mean @ (mean @ depth)
        depth = np.where(depth[:, 1] > 0, depth[:, 0] / np.maximum(depth[:, 1], 1e-300), np.median(gap))
        height = np.where(layer == TOP, depth, -depth) / 2
    return layer, normal, height


def _rough_normals(xyz: Floats, ends: Ints, mean: csr_matrix, steps: int, judge: bool) -> Floats:
    """Across the plane that fits the joints within about √steps members."""
    points = xyz - xyz.mean(axis=0)
    moments = np.column_stack([points, _outer(points)])
    for _ in range(steps):
        moments = mean @ moments
    spread, axes = np.linalg.eigh((moments[:, 3:] - _outer(moments[:, :3])).reshape(-1, 3, 3))
    if judge and np.median(spread[:, 0] / spread[:, 1]) > SOLID:
        raise NoSurface("it is about as thick as it is wide, like a tower or a solid block", final=True)
    return _oriented(axes[:, :, 0], xyz, ends)


def _by_slope(t: Floats, ends: Ints, mean: csr_matrix, normal: Floats, strict: bool) -> Ints:
    """The layers that steep members part. It fits `normal` to the flat members, in place."""
    count = len(normal)
    for width in (0.25, 0.2, 0.15, 0.15):
        weight = np.exp(-((_slope(t, normal, ends) / width) ** 2)) + 1e-9
        normal[:] = _fitted(t, weight, ends, mean, normal)
    slope = _slope(t, normal, ends)
    webs = np.abs(slope) > STEEP
    if webs.mean() <= FEWEST_WEBS:
        return np.full(count, TOP)
    vote, along = _rise(slope * (webs | (not strict)), ends, count), averaging(ends[~webs], count)
    for _ in range(3 * strict):
        vote = along @ np.sign(vote)
    return np.where(vote >= 0, TOP, BOTTOM)


def _rise(slope: Floats, ends: Ints, count: int) -> Floats:
    """The sum of the slopes by which each joint's members climb to it."""
    return np.bincount(ends[:, 1], slope, count) - np.bincount(ends[:, 0], slope, count)


def _settled(t: Floats, ends: Ints, mean: csr_matrix, normal: Floats, layer: Ints, named: bool) -> tuple[Ints, Floats]:
    """Normals that fit the chords, and layers that fit the normals; or NoSurface if they disagree."""
    for _ in range(MOST_ROUNDS):
        webs = layer[ends[:, 0]] != layer[ends[:, 1]]
        normal = refined(t[~webs], ends[~webs], _fitted(t, ~webs + 1e-9, ends, mean, normal))
        slope = _slope(t, normal, ends)
        rise = _rise(slope, ends, len(layer))
        if named or not webs.any():
            break
        # A joint without webs has only its chords' small slopes to go by, and stays as it is.
        better = np.where(np.abs(rise) > 2 * STEEP, np.where(rise > 0, TOP, BOTTOM), layer)
        # At a corner the normal is poorly known. But where layers have chords, every joint has two of them.
        crosses = better[ends[:, 0]] != better[ends[:, 1]]
        chords, others = (np.bincount(ends[part].ravel(), minlength=len(layer)) for part in (~crosses, crosses))
        if (chords < 2).mean() < MOST_MISFITS:
            better = np.where((chords == 1) & (others == 2) & (np.abs(rise) < 1), TOP + BOTTOM - better, better)
        if (better == layer).all():
            break
        layer = better
    if named and webs.any() and rise[layer == TOP].sum() < 0:
        layer = TOP + BOTTOM - layer  # the top layer is the one on the side of the normal
    steep = np.abs(slope) > max(STEEP, np.median(np.abs(slope[webs])) / 2 if webs.any() else 1.0)
    if not named and (steep != webs).mean() > MOST_MISFITS:
        raise NoSurface("its joints lie in neither one layer nor two: it is a solid, a tower or several structures")
    if np.quantile(dot(normal[ends[:, 0]], normal[ends[:, 1]]), 0.1) < np.cos(np.radians(MOST_TURN)):
        raise NoSurface(
            f"it turns by more than {MOST_TURN}° from one joint to the next, like a tower or a folded frame"
        )
    return layer, normal


def _by_groups(t: Floats, ends: Ints, group: Ints, normal: Floats) -> Ints | None:
    """Two layers, if the lattice falls into two once its steepest groups are taken out."""
    steepness = np.bincount(group, np.abs(_slope(t, normal, ends))) / np.maximum(np.bincount(group), 1)
    rank = np.argsort(np.argsort(-steepness))[group]
    for taken in range(1, min(len(steepness), MOST_GROUPS)):
        pieces, piece = connected_components(graph(ends[rank >= taken], len(normal)))
        if pieces == 2 and 0.2 < piece.mean() < 0.8:
            return np.where(piece == 0, TOP, BOTTOM)
    return None


def _outer(vectors: Floats) -> Floats:
    return (vectors[:, :, None] * vectors[:, None]).reshape(-1, 9)


def _slope(t: Floats, normal: Floats, ends: Ints) -> Floats:
    """Against the mean of its two normals a chord has no slope, however curved the surface."""
    return dot(t, unit(normal[ends[:, 0]] + normal[ends[:, 1]]))


def _fitted(t: Floats, weight: Floats, ends: Ints, mean: csr_matrix, before: Floats) -> Floats:
    tensors = mean @ sum_by(ends.ravel(), np.repeat(_outer(t) * weight[:, None], 2, axis=0), len(before))
    normal = np.linalg.eigh(tensors.reshape(-1, 3, 3) - 1e-3 * _outer(before).reshape(-1, 3, 3))[1][:, :, 0]
    return normal * np.copysign(1.0, dot(normal, before))[:, None]


def refined(t: Floats, ends: Ints, normal: Floats) -> Floats:
    """Take the slope out of the chords: a mean over neighbours leans inwards at an edge."""
    grip = sum_by(ends.ravel(), np.repeat(_outer(t), 2, axis=0), len(normal)).reshape(-1, 3, 3)
    give = np.linalg.inv(grip + _outer(normal).reshape(-1, 3, 3) + 0.3 * np.eye(3))
    for _ in range(10):
        pull = sum_by(ends.ravel(), np.repeat(t * _slope(t, normal, ends)[:, None], 2, axis=0), len(normal))
        normal = unit(normal - (give @ pull[..., None])[..., 0])
    return normal


def _oriented(normal: Floats, xyz: Floats, ends: Ints) -> Floats:
    """Normals that agree with their neighbours', and point up, or else outward."""
    parent = np.maximum(breadth_first_order(graph(ends, len(xyz)), 0)[1], 0)
    sign = np.copysign(1.0, dot(normal, normal[parent]))
    while parent.any():
        sign, parent = sign * sign[parent], parent[parent]
    normal = normal * sign[:, None]
    return normal * outward(normal, xyz)
