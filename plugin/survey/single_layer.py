"""Find a single layer from its panels alone: the file's faces, or the triangles and quads that its members close.

This needs no normal to start from, so steep rings, creases and funnels do not mislead it.
"""

from itertools import pairwise, zip_longest

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import Floats, Ints, dot, norm, ragged, sum_by, unit
from lattice2shell.lattice.faces import Faces, graph, pair_keys, piece_of

Net = tuple[Faces, list[Ints]]
"""A layer's panels, and the loops of joints round it and its openings, with the panels on their left."""

OPENING = 8  # corners from which a panel is taken for an opening
MOST_MEMBERS_PER_JOINT = 3.0  # by Euler's formula, of any net in which no members cross
FOLDED_BACK = -0.94  # the cosine of 160°: neighbouring panels that turn further lie on top of each other
FACES_UP = 0.1  # of the mean normal: a surface with less along z is a wall or a tube
CURVES_ROUND = 0.02  # the mean cosine between normals and the way out from the centre; with less a wall is flat
WITHIN = 0.8  # of the way from a panel's centre to its corner: a nearer joint lies inside it


def find_sheet(xyz: Floats, ends: Ints, given: Ints | None) -> tuple[Net, Floats] | None:
    """Return the net and the joints' normals, or None if the members form no single sheet.

    `given` holds the file's faces, padded with −1. What they leave open is an opening, however small.
    """
    count = len(xyz)
    used = np.bincount(ends.ravel(), minlength=count) > 0
    members = np.unique(pair_keys(ends, count))
    if given is not None and (found := _as_sheet(xyz, whole_faces(given, members, count), members, used, fill=False)):
        return found
    if len(members) > MOST_MEMBERS_PER_JOINT * used.sum():
        return None
    ends = np.column_stack(np.divmod(members, count))
    if found := _as_sheet(xyz, small_panels(xyz, ends), members, used, fill=True):
        return found
    panels = _panels_of_chains(xyz, ends)
    return None if panels is None else _as_sheet(xyz, panels, members, used, fill=True)


def _panels_of_chains(xyz: Floats, ends: Ints) -> Ints | None:
    """Return the small panels, padded with −1, when each chain of members without a branch counts as one side."""
    links = graph(ends, len(xyz))
    inner = np.diff(links.indptr) == 2
    both = np.vstack([ends, ends[:, ::-1]])
    between: dict[tuple[int, int], list[int]] = {}
    for chain in both[~inner[both[:, 0]] & inner[both[:, 1]]].tolist():
        while inner[chain[-1]]:
            first = links.indptr[chain[-1]]
            chain.append(int(links.indices[first : first + 2].sum()) - chain[-2])
        if chain[0] != chain[-1]:
            between[chain[0], chain[-1]] = chain[1:-1]
    if not between:
        return None
    sides = np.unique(np.sort(np.vstack([ends[~inner[ends].any(axis=1)], list(between)])), axis=0)
    corners = [panel[panel >= 0].tolist() for panel in small_panels(xyz, sides)]
    loops = [[k for a, b in pairwise([*c, c[0]]) for k in (a, *between.get((a, b), ()))] for c in corners]
    return np.array(list(zip_longest(*loops, fillvalue=-1))).T if loops else None


def whole_faces(given: Ints, members: Ints, count: int) -> Ints:
    """Return those of a file's faces whose sides are all `members`, which are keys of pairs."""
    tail, head, face = sides_of(given)
    is_member = np.isin(pair_keys(np.column_stack([tail, head]), count), members)
    return given[np.bincount(face, ~is_member) == 0]


def inner_sides(side: Ints, copies: Ints) -> tuple[Ints, Ints]:
    """Return the two copies of each side that lies between just two panels."""
    order = np.argsort(side, kind="stable")
    a, b = order[copies[side[order]] == 2].reshape(-1, 2).T
    return a, b


def outward(normal: Floats, xyz: Floats) -> float:
    """Return 1 if normals that agree with each other point up, or else outward, and −1 if they must be turned."""
    mean = normal.mean(axis=0)
    away = dot(normal, unit(xyz - xyz.mean(axis=0))).mean()
    if abs(mean[2]) > FACES_UP:
        return float(np.sign(mean[2]))
    if abs(away) > CURVES_ROUND:
        return float(np.sign(away))
    return float(np.copysign(1.0, mean[np.abs(mean).argmax()]))


def perimeter(xyz: Floats, loop: Ints) -> float:
    return float(norm(xyz[loop] - xyz[np.roll(loop, 1)]).sum())


def small_panels(xyz: Floats, ends: Ints) -> Ints:
    """Return the triangles and open quads (f, 4), padded with −1. Those round another joint are left out."""
    count, links = len(xyz), graph(ends, len(xyz))
    members = pair_keys(ends, count)
    a, b, c = _paths(links)
    keys = pair_keys(np.column_stack([a, c]), count)
    closed = np.isin(keys, members)
    triangles = np.column_stack([a, b, c, np.full(len(a), -1)])[closed & (b < a)]
    # Two open paths between the same joints make a quad.
    order = np.flatnonzero(~closed)[np.argsort(keys[~closed], kind="stable")]
    twin = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    one, other = order[twin], order[twin + 1]
    quads = np.column_stack([a[one], b[one], c[one], b[other]])
    has_diagonal = np.isin(pair_keys(quads[:, 1::2], count), members)
    quads = quads[(quads.argmin(axis=1) == 0) & ~has_diagonal]
    panels = np.vstack([triangles, quads])
    return np.delete(panels, _round_a_joint(xyz, panels, links), axis=0)


def _paths(links: csr_matrix) -> tuple[Ints, Ints, Ints]:
    """Return the joints a, b, c of every path of two members, with a < c."""
    middle = np.repeat(np.arange(links.shape[0]), np.diff(links.indptr))
    later = links.indptr[middle + 1] - 1 - np.arange(links.nnz)  # neighbours of the same joint that come after each
    first, step = ragged(later)
    return links.indices[first], middle[first], links.indices[first + 1 + step]


def _round_a_joint(xyz: Floats, panels: Ints, links: csr_matrix) -> Ints:
    """Return the panels with a joint inside them, all of whose members go to their corners."""
    tail, _, face = sides_of(panels)
    corners = csr_matrix((np.ones(len(tail)), (face, tail)), (len(panels), len(xyz)))
    met = (corners @ links).tocoo()
    panel, joint, to_corners = met.row, met.col, met.data
    is_corner = (panels[panel] == joint[:, None]).any(axis=1)
    enclosed = (to_corners >= 3) & (to_corners == np.diff(links.indptr)[joint]) & ~is_corner
    centres = (corners @ xyz / np.maximum(np.diff(corners.indptr), 1)[:, None])[panel]
    reach = norm(xyz[panels[panel, 0]] - centres)
    return panel[enclosed & (norm(xyz[joint] - centres) < WITHIN * reach)]


def sides_of(panels: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the tail, head and panel of every side."""
    face, k = np.nonzero(panels >= 0)
    return panels[face, k], panels[face, (k + 1) % (panels >= 0).sum(axis=1)[face]], face


def _as_sheet(xyz: Floats, panels: Ints, members: Ints, used: Ints, fill: bool) -> tuple[Net, Floats] | None:
    """Return the panels' net and normals. With `fill`, each member must be a side, and small gaps are panels."""
    count = len(xyz)
    tail, head, face = sides_of(panels)
    pairs = pair_keys(np.column_stack([tail, head]), count)
    keys, side, copies = np.unique(pairs, return_inverse=True, return_counts=True)
    reached = np.bincount(tail, minlength=count) > 0
    if not len(keys) or copies.max() > 2 or (used & ~reached).any() or (fill and len(keys) < len(members)):
        return None
    turned = _turned_outward(xyz, tail, head, face, inner_sides(side, copies), used, len(panels))
    if turned is None:
        return None
    (tail, head), rim = turned, copies[side] == 1
    if not rim.any() or np.bincount(tail[rim]).max() > 1:
        return None
    loops = loops_of(tail[rim], head[rim])
    gaps, edges = _gaps_and_edges(xyz, loops, members) if fill else ([], loops)
    for gap in gaps:
        tail, head = np.append(tail, np.roll(gap, -1)), np.append(head, gap)
        face = np.append(face, np.full(len(gap), face.max() + 1))
    faces = faces_of(xyz, tail, head, face)
    return (faces, edges), normals_of(faces, xyz)


def _turned_outward(
    xyz: Floats, tail: Ints, head: Ints, face: Ints, shared: tuple[Ints, Ints], used: Ints, panels: int
) -> tuple[Ints, Ints] | None:
    """Return the sides' tails and heads when all panels face outward; None if they cannot, or if one folds back.

    `shared` pairs the sides in which two panels meet.
    """
    a, b = shared
    front, back = oriented_patches(face[a], face[b], tail[a] == tail[b], panels)
    if (front + back != 1).any():  # they are in pieces, or have one side only
        return None
    flip = front > back
    tail, head = np.where(flip[face], head, tail), np.where(flip[face], tail, head)
    vectors = faces_of(xyz, tail, head, face).area_vectors(xyz)
    if len(a) and dot(unit(vectors[face[a]]), unit(vectors[face[b]])).min() < FOLDED_BACK:
        return None
    normal = unit(sum_by(tail, vectors[face], len(xyz)))
    return (head, tail) if outward(normal[used], xyz[used]) < 0 else (tail, head)


def _gaps_and_edges(xyz: Floats, loops: list[Ints], members: Ints) -> tuple[list[Ints], list[Ints]]:
    """Return the inner loops with too few corners for an opening, and the others."""
    outer = max(loops, key=lambda loop: perimeter(xyz, loop))
    degree = np.bincount(np.concatenate(np.divmod(members, len(xyz))), minlength=len(xyz))
    gaps, edges = list[Ints](), list[Ints]()
    for loop in loops:
        is_gap = loop is not outer and (degree[loop] > 2).sum() < OPENING
        (gaps if is_gap else edges).append(loop)
    return gaps, edges


def oriented_patches(a: Ints, b: Ints, differ: Ints, count: int) -> Ints:
    """Number the patches (2, count) that the fronts, and the backs, of neighbouring panels `a` and `b` form."""
    copies = [np.column_stack([a + count * k, b + count * (differ ^ bool(k))]) for k in (0, 1)]
    return piece_of(np.concatenate(copies), 2 * count).reshape(2, -1)


def faces_of(xyz: Floats, tail: Ints, head: Ints, face: Ints) -> Faces:
    starts = face * len(xyz) + tail
    order = np.argsort(starts)
    following = order[np.searchsorted(starts[order], face * len(xyz) + head)]
    cosine = dot(unit(xyz[tail] - xyz[head]), unit(xyz[head[following]] - xyz[head]))
    return Faces(tail, head, following, face, np.arccos(np.clip(cosine, -1, 1)))


def loops_of(tail: Ints, head: Ints) -> list[Ints]:
    after = dict(zip(tail.tolist(), head.tolist(), strict=True))
    left = set(tail.tolist())
    loops = []
    while left:
        loop = [min(left)]
        while after[loop[-1]] != loop[0]:
            loop.append(after[loop[-1]])
        left -= set(loop)
        loops.append(np.array(loop))
    return loops


def normals_of(faces: Faces, xyz: Floats) -> Floats:
    """Return the normal at each joint: the mean of its panels', weighted by their angles."""
    return unit(sum_by(faces.head, unit(faces.area_vectors(xyz))[faces.face] * faces.angle[:, None], len(xyz)))
