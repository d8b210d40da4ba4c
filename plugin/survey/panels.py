"""Find the panels of a lattice that is no surface: it may fold, branch, close on itself or lie in pieces."""

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints, dot, norm, sum_by, unit
from lattice2shell.lattice.faces import Faces, pair_keys, piece_of
from lattice2shell.lattice.layout import TUBE, Panelling
from lattice2shell.survey import single_layer
from lattice2shell.survey.single_layer import FACES_UP, OPENING

MOST_BRANCHING = 0.2  # of the panels' sides; in a space frame or a tower most have three panels or more
MOST_MEMBERS = 3.5  # for each joint; a sheet has up to 3, and a double layer about 4
LEAST_COVERED = 0.5  # of the members are sides of panels; with fewer, those are stray ones of another pattern


def find_panels(xyz: Floats, ends: Ints, given: Ints | None) -> Panelling | None:
    """Return the file's faces, or else the triangles and quads that the members close, or None for a guess."""
    count, members = len(xyz), np.unique(pair_keys(ends, len(xyz)))
    panels = np.zeros((0, 4), int) if given is None else single_layer.whole_faces(given, members, count)
    own = not len(panels)
    if own and len(members) <= MOST_MEMBERS * len(np.unique(ends)):
        panels = single_layer.small_panels(xyz, np.column_stack(np.divmod(members, count)))
    if not len(panels):
        return None
    tail, head, face = single_layer.sides_of(panels)
    sides = np.column_stack([tail, head])
    _, side, copies = np.unique(pair_keys(sides, count), return_inverse=True, return_counts=True)
    if own and ((copies > 2).mean() > MOST_BRANCHING or len(copies) < LEAST_COVERED * len(members)):
        return None
    if (flip := _flips(xyz, tail, head, face, *single_layer.inner_sides(side, copies))) is None:
        return None
    tail, head = np.where(flip[face], head, tail), np.where(flip[face], tail, head)
    free = np.column_stack([tail, head])[copies[side] == 1]
    loop, outer = _loops(xyz, single_layer.faces_of(xyz, tail, head, face), free)
    gap = _gaps(free, loop, outer) & own
    new = np.unique(loop[gap], return_inverse=True)[1] + len(panels)
    faces = single_layer.faces_of(
        xyz, np.append(tail, free[gap, 1]), np.append(head, free[gap, 0]), np.append(face, new)
    )
    rim, opening = np.full(count, -1), ~gap & ~outer
    rim[free[opening]] = np.unique(loop[opening], return_inverse=True)[1][:, None] + 1
    rim[free[outer]] = 0
    return Panelling(faces, rim, free[~gap], bool((copies > 2).any()))


def _flips(xyz: Floats, tail: Ints, head: Ints, face: Ints, a: Ints, b: Ints) -> Bools | None:
    """Mark the panels to turn so that each patch faces up, or else outward. Return None if one is one-sided."""
    count, differ = face.max() + 1, tail[a] == tail[b]
    front, back = single_layer.oriented_patches(face[a], face[b], differ, count)
    if (front == back).any():
        return None
    flip, patch = front > back, np.minimum(front, back)
    faces = single_layer.faces_of(xyz, tail, head, face)
    vectors = faces.area_vectors(xyz) * np.where(flip, -1, 1)[:, None]
    up = np.bincount(patch, vectors[:, 2])
    away = np.bincount(patch, dot(vectors, unit(faces.mean(xyz) - xyz[tail].mean(axis=0))))
    facing = np.where(np.abs(up) > FACES_UP * np.bincount(patch, norm(vectors)), up, away)
    return flip ^ (facing[patch] < 0)


def _loops(xyz: Floats, faces: Faces, free: Ints) -> tuple[Ints, Bools]:
    """Return each `free` side's loop, and whether it is outer: the longest of its piece, or two of a tube's."""
    piece = piece_of(faces.sides, len(xyz))
    labels = piece_of(free, len(xyz))[free[:, 0]]
    _, first, loop = np.unique(labels, return_index=True, return_inverse=True)
    length = np.bincount(loop, norm(xyz[free[:, 1]] - xyz[free[:, 0]]))
    owner = piece[free[first, 0]]
    order = np.lexsort((-length, owner))
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    areas = sum_by(piece, faces.tributary(xyz), piece.max() + 1)
    is_tube = norm(areas[:, :3]) < TUBE * areas[:, 3]
    return loop, (rank <= is_tube[owner])[loop]


def _gaps(free: Ints, loop: Ints, outer: Bools) -> Bools:
    """Return the free sides round a simple gap with few corners, which is a panel too."""
    twice = (np.bincount(free[:, 0])[free[:, 0]] > 1) | (np.bincount(free[:, 1])[free[:, 1]] > 1)
    return ~outer & (np.bincount(loop) < OPENING)[loop] & (np.bincount(loop, twice) == 0)[loop]
