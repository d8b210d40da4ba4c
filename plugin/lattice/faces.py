"""Trace the panels between the members of one layer, by turning left at every joint."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lattice2shell.arrays import NOISE, Bools, Floats, Ints, cross, cross2, dot, norm, sum_by, unit
from lattice2shell.structure.bars import spare_axis
from lattice2shell.structure.quad import frames
from lattice2shell.surface.outline import crossing
from lattice2shell.surface.triangles import Triangles

STRAIGHT = np.radians(175)  # an element at a corner that is wider has next to no area there
AS_LONG = 0.8  # of another's length: the two diagonals of a distorted panel still count as equals
SLIVER = 0.1  # of a triangle's height: one that passes a corner more closely leaves a sliver, and so is cut last
CLEAR_OF_ENDS = 0.02  # of their length: edges that meet nearer to an end only touch


@dataclass(frozen=True)
class Faces:
    """Faces are loops of sides, which run anticlockwise about the normal with their face on the left."""

    tail: Ints  # (s,) joints
    head: Ints
    following: Ints  # (s,) the next side of the same face
    face: Ints  # (s,)
    angle: Floats  # (s,) inside the face, at the side's head

    @classmethod
    def joined(cls, parts: list["Faces"]) -> "Faces":
        sides, faces = (
            np.cumsum([0, *counts]) for counts in ([len(p.tail) for p in parts], [len(p.sizes) for p in parts])
        )
        offset_parts = zip(parts, sides, faces, strict=False)
        columns = [(p.tail, p.head, p.following + s, p.face + f, p.angle) for p, s, f in offset_parts]
        return cls(*map(np.concatenate, zip(*columns, strict=True)))

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.face)

    @property
    def sides(self) -> Ints:
        return np.column_stack([self.tail, self.head])

    def free_sides(self, count: int) -> Ints:
        """Return the sides (k, 2) that no other face has, among `count` joints."""
        _, side, copies = np.unique(pair_keys(self.sides, count), return_inverse=True, return_counts=True)
        return self.sides[copies[side] == 1]

    @property
    def turning(self) -> Floats:
        """Return each face's total turn: about 2π for a panel, and far less for the loop round the outside."""
        return np.bincount(self.face, np.pi - self.angle)

    def mean(self, values: Floats) -> Floats:
        """Return the means (f, k) over each face's corners of values (n, k) at the joints."""
        return sum_by(self.face, values[self.tail], len(self.sizes)) / self.sizes[:, None]

    def area_vectors(self, xyz: Floats) -> Floats:
        centre = self.mean(xyz).take(self.face, axis=0)
        tail, head = (xyz.take(joints, axis=0) - centre for joints in (self.tail, self.head))
        return sum_by(self.face, cross(tail, head) / 2, len(self.sizes))

    def tributary(self, xyz: Floats) -> Floats:
        """Return the area vector and area (n, 4) at each joint. A face is shared equally among its corners."""
        vectors = self.area_vectors(xyz)
        shares = np.column_stack([vectors, norm(vectors)]) / self.sizes[:, None]
        return sum_by(self.tail, shares[self.face], len(xyz))

    def fan(self, count: int) -> Ints:
        """Return a triangle (s, 3) on each side. Its apex is the face's centre, numbered after the `count` joints."""
        return np.column_stack([self.tail, self.head, count + self.face])

    def triangles(self, uv: Floats) -> Triangles:
        return Triangles(np.vstack([uv, self.mean(uv)]), self.fan(len(uv)))

    def take(self, keep: Bools) -> "Faces":
        sides = keep[self.face]
        following = (np.cumsum(sides) - 1)[self.following[sides]]
        face = (np.cumsum(keep) - 1)[self.face[sides]]
        return Faces(self.tail[sides], self.head[sides], following, face, self.angle[sides])

    def padded(self) -> Ints:
        """Return the joints (f, k) of each face in order, padded with −1."""
        return np.append(self.tail, -1)[self.in_order()]

    def in_order(self) -> Ints:
        """Return the sides (f, k) of each face in order, padded with −1."""
        side = np.unique(self.face, return_index=True)[1]
        columns = []
        for k in range(self.sizes.max()):
            columns.append(np.where(k < self.sizes, side, -1))
            side = self.following[side]
        return np.column_stack(columns)


def convex(faces: Faces, xyz: Floats) -> Faces:
    """Triangulate the panels that are not convex, which a face without chords has along its edge."""
    bent = np.bincount(faces.face, faces.angle > STRAIGHT) > 0
    if not bent.any():
        return faces
    axes, found = tangent_axes(unit(faces.area_vectors(xyz)[bent])), []
    for loop, plane in zip(faces.take(bent).padded(), axes, strict=True):
        found += [loop[ear] for ear in _ears(xyz[loop[loop >= 0]] @ plane.T)]
    tail, side = np.concatenate(found), np.arange(3 * len(found))
    following = side - side % 3 + (side + 1) % 3
    along = unit(xyz[tail[following]] - xyz[tail])
    angle = np.arccos(np.clip(-dot(along, along[following]), -1, 1))
    return Faces.joined([faces.take(~bent), Faces(tail, tail[following], following, side // 3, angle)])


def _ears(points: Floats) -> list[Ints]:
    """Return the triangles of an anticlockwise polygon, the stoutest first."""
    left, found = np.arange(len(points)), []
    while len(left) > 3:
        ears = np.column_stack([np.roll(left, 1), left, np.roll(left, -1)])
        sides = points[np.roll(ears, -1, axis=1)] - points[ears]
        area = cross2(sides[:, 0], sides[:, 1])
        beside = cross2(sides[:, :, None], points[left] - points[ears][:, :, None])  # (ears, sides, corners)
        empty = (beside >= -NOISE * np.abs(area).max()).all(axis=1).sum(axis=1) <= 3
        clear = (beside >= -SLIVER * area[:, None, None]).all(axis=1).sum(axis=1) <= 3
        best = np.where(empty, clear + area / (sides**2).sum(axis=(1, 2)), -np.inf).argmax()
        found.append(ears[best])
        left = np.delete(left, best)
    return [*found, left]


def graph(edges: Ints, count: int) -> csr_matrix:
    """Return the symmetric adjacency matrix."""
    both = np.concatenate([edges, edges[:, ::-1]])
    return coo_matrix((np.ones(len(both)), (both[:, 0], both[:, 1])), (count, count)).tocsr()


def piece_of(edges: Ints, count: int) -> Ints:
    """Return for each joint the number of the connected piece that it lies in, from 0."""
    return connected_components(graph(edges, count))[1]


def pair_keys(edges: Ints, count: int) -> Ints:
    """Return one number for each pair of joints, whichever comes first."""
    a, b = edges.astype(np.int64).T
    return np.minimum(a, b) * count + np.maximum(a, b)


def tangent_axes(normal: Floats) -> Floats:
    """Return some pair of axes (k, 2, 3) normal to each unit vector."""
    return frames(normal, spare_axis(normal))[:, :2]


def trace(xyz: Floats, normal: Floats, chords: Ints, helpers: Ints | None = None) -> Faces:
    """Return every loop of the chords, the outer ones too. `helpers` are edges used where they cross no chord."""
    edges = chords if helpers is None else np.concatenate([chords, helpers[~_over_a_joint(xyz, helpers, chords)]])
    first = np.unique(pair_keys(edges, len(xyz)), return_index=True)[1]
    edges, rank = edges[first], first >= len(chords)
    keep = ~dangling(edges, len(xyz))
    edges, rank = edges[keep], rank[keep]
    faces = _loops(xyz, normal, edges)
    if np.count_nonzero(np.bincount(faces.tail)) - len(edges) + len(faces.sizes) == 2:  # Euler: nothing crosses
        return faces
    edges = edges[~_crossed(xyz, normal, edges, rank)]
    return _loops(xyz, normal, edges[~dangling(edges, len(xyz))])


def _over_a_joint(xyz: Floats, helpers: Ints, chords: Ints) -> Bools:
    """Mark the helpers that run straight past a joint of their layer, as they may once joints move onto an edge."""
    if not len(helpers):
        return np.zeros(0, bool)
    joints, (start, end) = np.union1d(helpers, chords), xyz[helpers.T]
    near = xyz[joints[KDTree(xyz[joints]).query((start + end) / 2)[1]]]
    a, b = near - start, end - near
    return np.asarray(dot(a, b) > -np.cos(STRAIGHT) * norm(a) * norm(b))


def dangling(edges: Ints, count: int, held: Bools | bool = False) -> Bools:
    """Return the edges of chains and trees that lead to a free end. A `held` joint is none."""
    loose = np.zeros(len(edges), bool)
    while True:
        free = (np.bincount(edges[~loose].ravel(), minlength=count) == 1) & np.logical_not(held)
        more = ~loose & (free[edges[:, 0]] | free[edges[:, 1]])
        if not more.any():
            return loose
        loose |= more


def _loops(xyz: Floats, normal: Floats, edges: Ints) -> Faces:
    tail, head = edges.ravel(), edges[:, ::-1].ravel()  # side k and side k ^ 1 are twins
    x, y = np.einsum("sij,sj->is", tangent_axes(normal)[tail], xyz[head] - xyz[tail])
    bearing = np.arctan2(y, x)
    order = np.argsort(8.0 * tail + bearing)
    count = np.bincount(tail, minlength=len(xyz))
    start = (np.cumsum(count) - count)[tail[order]]
    before = np.empty_like(order)
    before[order] = order[start + (np.arange(len(order)) - start - 1) % count[tail[order]]]
    twin = np.arange(len(order)) ^ 1
    following = before[twin]
    links = csr_matrix((np.ones(len(order)), following, np.arange(len(order) + 1)), (len(order),) * 2)
    face = connected_components(links, connection="strong")[1] if len(order) else following
    return Faces(tail, head, following, face, (bearing[twin] - bearing[following]) % (2 * np.pi))


def _crossed(xyz: Floats, normal: Floats, edges: Ints, rank: Bools) -> Bools:
    """Mark crossing edges to drop: a helper before a chord, a long one before a short one, and equals both."""
    if not len(edges):
        return np.zeros(0, bool)
    start, span = xyz[edges[:, 0]], xyz[edges[:, 1]] - xyz[edges[:, 0]]
    middle = start + span / 2
    length = norm(span)
    axes = tangent_axes(unit(normal[edges].sum(axis=1)))
    gone, own = np.zeros(len(edges), bool), np.arange(len(edges))
    flat = np.einsum("mij,mj->mi", axes, span)
    for other in KDTree(middle).query(middle, k=min(16, len(edges)))[1].T:
        offset, second = (np.einsum("mij,mj->mi", axes, v) for v in (start[other] - start, span[other]))
        hit = crossing(offset, flat, second, CLEAR_OF_ENDS) & (dot(normal[edges[:, 0]], normal[edges[other, 0]]) > 0)
        for a, b in ((own[hit], other[hit]), (other[hit], own[hit])):
            gone[a[np.where(rank[a] == rank[b], length[a] > AS_LONG * length[b], rank[a])]] = True
    return gone


def across_webs(ends: Ints, layer: Bools) -> Ints:
    """Return pairs of joints of one layer whose webs meet at a joint of another."""
    webs = graph(ends[layer[ends[:, 0]] != layer[ends[:, 1]]], len(layer))
    pairs = np.column_stack((webs @ webs).nonzero())
    return pairs[(pairs[:, 0] < pairs[:, 1]) & layer[pairs[:, 0]]]


def mean_at_joints(ends: Ints, values: Floats, count: int) -> Floats:
    """Return the mean (count,) of the members' values at each joint, or zero where none meets."""
    total = np.bincount(ends.ravel(), np.repeat(values, 2), count)
    return total / np.maximum(np.bincount(ends.ravel(), minlength=count), 1)
