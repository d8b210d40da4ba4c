"""The normal at each joint, and the layer that it belongs to."""

import numpy as np
from scipy.sparse import csr_matrix, diags, identity
from scipy.sparse.csgraph import breadth_first_order, connected_components

from lattice2shell.arrays import Floats, Ints, dot, sum_by, unit
from lattice2shell.lattice.faces import graph
from lattice2shell.lattice.lattice import BOTTOM, TOP

STEEP = 0.2
"""A member whose slope against the surface has a greater sine is a web."""


class NoSurface(Exception):
    """Why a lattice is no surface, as the end of a sentence."""


def averaging(edges: Ints, count: int) -> csr_matrix:
    """The mean over each joint and its neighbours."""
    links = graph(edges, count) + identity(count)
    return csr_matrix(diags(1 / np.asarray(links.sum(axis=1)).ravel()) @ links)


def find_layers(xyz: Floats, ends: Ints) -> tuple[Ints, Floats, Floats]:
    """Layer, normal and height above the middle surface of each joint."""
    count = len(xyz)
    if connected_components(graph(ends, count))[0] > 1:
        raise NoSurface("the lattice is in several pieces")
    mean, span = averaging(ends, count), xyz[ends[:, 1]] - xyz[ends[:, 0]]
    t, points = unit(span), xyz - xyz.mean(axis=0)
    moments = np.column_stack([points, _outer(points)])
    for _ in range(10):
        moments = mean @ moments
    spread, axes = np.linalg.eigh((moments[:, 3:] - _outer(moments[:, :3])).reshape(-1, 3, 3))
    if np.median(spread[:, 0] / spread[:, 1]) > 0.55:
        raise NoSurface("it is about as thick as it is wide, like a tower or a solid block")
    normal = _oriented(axes[:, :, 0], xyz, ends)
    for width in (0.25, 0.2, 0.15, 0.15):
        weight = np.exp(-((_slope(t, normal, ends) / width) ** 2)) + 1e-9
        normal = _fitted(t, weight, ends, mean, normal)

    slope = _slope(t, normal, ends)
    webs, layer, height = np.abs(slope) > STEEP, np.full(count, TOP), np.zeros(count)
    if webs.mean() > 0.1:
        vote = np.bincount(ends[webs, 1], slope[webs], count) - np.bincount(ends[webs, 0], slope[webs], count)
        along = averaging(ends[~webs], count)
        for _ in range(3):
            vote = along @ np.sign(vote)
        layer = np.where(vote >= 0, TOP, BOTTOM)
        crosses = layer[ends[:, 0]] != layer[ends[:, 1]]
        if (crosses != webs).mean() > 0.08:
            raise NoSurface("its joints lie in neither one layer nor two: it is a solid, a tower or several structures")
        webs = crosses
    else:
        webs[:] = False
    normal = _refined(t[~webs], ends[~webs], normal)
    if np.quantile(dot(normal[ends[:, 0]], normal[ends[:, 1]]), 0.1) < np.cos(np.radians(35)):
        raise NoSurface("it turns by more than 35° from one joint to the next, like a tower or a folded frame")
    if webs.any():
        gap = np.abs(_slope(span[webs], normal, ends[webs]))
        depth = sum_by(ends[webs].ravel(), np.repeat(np.column_stack([gap, np.ones(len(gap))]), 2, axis=0), count)
        depth = mean @ (mean @ depth)
        depth = np.where(depth[:, 1] > 0, depth[:, 0] / np.maximum(depth[:, 1], 1e-300), np.median(gap))
        height = np.where(layer == TOP, depth, -depth) / 2
    return layer, normal, height


def _outer(vectors: Floats) -> Floats:
    return (vectors[:, :, None] * vectors[:, None]).reshape(-1, 9)


def _slope(t: Floats, normal: Floats, ends: Ints) -> Floats:
    """Against the mean of its two normals a chord has no slope, however curved the surface."""
    return dot(t, unit(normal[ends[:, 0]] + normal[ends[:, 1]]))


def _fitted(t: Floats, weight: Floats, ends: Ints, mean: csr_matrix, before: Floats) -> Floats:
    tensors = mean @ sum_by(ends.ravel(), np.repeat(_outer(t) * weight[:, None], 2, axis=0), len(before))
    normal = np.linalg.eigh(tensors.reshape(-1, 3, 3) - 1e-3 * _outer(before).reshape(-1, 3, 3))[1][:, :, 0]
    return normal * np.copysign(1.0, dot(normal, before))[:, None]


def _refined(t: Floats, ends: Ints, normal: Floats) -> Floats:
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
    mean = normal.mean(axis=0)
    outward = dot(normal, unit(xyz - xyz.mean(axis=0))).mean()
    lead = mean[2] if abs(mean[2]) > 0.1 else outward if abs(outward) > 0.02 else mean[np.abs(mean).argmax()]
    return normal * np.copysign(1.0, lead)
