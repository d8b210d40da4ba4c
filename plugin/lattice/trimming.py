"""Fit a repeated pattern to an outline, so that the lattice covers the same area as its continuum.

Top joints near the outline move onto it. A single layer's members are cut where they cross it; a double layer
keeps its topology, and its first joints beyond the outline move back onto it. Edge members then close the outline,
and joints that have lost their bracing get it back. A pattern that fits its outline is left as it is.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import NOISE, ROUND_OFF, Bools, Floats, Ints, cross2, dot, norm, sum_by, unit
from lattice2shell.cell.cell import Cell
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding
from lattice2shell.lattice.faces import pair_keys
from lattice2shell.lattice.lattice import TOP
from lattice2shell.structure import PINNED, RIGID
from lattice2shell.surface.outline import CORNER, Outline, crossing
from lattice2shell.surface.surface import Surface

NEAR = 0.25
"""Joints nearer than this many chord lengths to the outline, or to each other along it, come together."""
BARELY = 0.99  # so that round-off does not decide for joints that are just that far apart
MOVED = 1e-3  # chords: a joint that goes less far fits the outline, but for the rounding of its size
INSIDE = 0.02  # chords: a member between two joints of the rim whose middle is no further in doubles the edge
CUT_OFF = 0.5  # chords: a member that passes further inside a corner is no longer led round it
WEAK = 0.1  # of the hold that the cell gives a joint: with less it gets another member
BRACED_BAND, TRIMMED_BAND = 3, 2  # longest members from the edge, within which joints or members may have changed
NEIGHBOURS = 12  # among which a weak joint's new member finds its other end
HALVINGS = 30  # of a member, in search of where it crosses the outline


@dataclass(frozen=True)
class Patch:
    uv: Floats  # (n, 2)
    joint: Ints  # (n,) the cell's joint
    rim: Ints  # (n,) loop of the outline, or −1
    ends: Ints  # (m, 2)
    member: Ints  # (m,) the cell's member that gives the section
    added: Bools  # (m,) not a member of the pattern

    def with_joints(self, uv: Floats, joint: Ints) -> "Patch":
        rim = np.concatenate([self.rim, np.full(len(uv), -1)])
        return replace(self, uv=np.concatenate([self.uv, uv]), joint=np.concatenate([self.joint, joint]), rim=rim)

    def with_members(self, ends: Ints, member: Ints) -> "Patch":
        added = np.concatenate([self.added, np.ones(len(ends), bool)])
        member = np.concatenate([self.member, member])
        return replace(self, ends=np.concatenate([self.ends, ends]), member=member, added=added)

    def keeping(self, rows: Bools) -> "Patch":
        return replace(self, ends=self.ends.compress(rows, axis=0), member=self.member[rows], added=self.added[rows])


def trim(
    patch: Patch, cell: Cell, layers: Ints, surface: Surface, chord: float
) -> tuple[Patch, Ints, tuple[Finding, ...]]:
    """Return the trimmed patch, the top layer's pairs of neighbours along the outline, and a note of changes."""
    near = NEAR * chord
    distance = surface.edge.nearest(patch.uv).distance  # positive inside
    if cell.depth == 0:
        patch, distance = _cut(patch, distance, surface, near)
        follows, keep = np.ones(len(distance), bool), distance > -near
    else:
        follows, keep = _kept_of_two_layers(patch, cell, layers, distance, chord)
    patch = patch.keeping(keep[patch.ends[:, 0]] & keep[patch.ends[:, 1]])
    on_rim = np.flatnonzero(keep & (distance < np.where(follows, near, ROUND_OFF * chord)))
    moved = int((np.abs(distance[on_rim]) > MOVED * chord).sum())
    patch, sides = _snap_to_outline(patch, on_rim, np.abs(distance[on_rim]), follows[on_rim], layers, surface, near)
    from_edge = np.pad(distance, (0, len(patch.uv) - len(distance)))  # the corners' new joints are on it
    trimmed = from_edge < TRIMMED_BAND * norm(cell.span).max()
    if cell.depth == 0:
        patch = _split_at_corners(patch, sides, trimmed, surface, chord)
    patch = _without_stray_members(patch, sides, trimmed, surface, chord, cell)

    # A cell without top chords, such as a sandwich's core, has none to close its edge with.
    ends_in_top = (layers[cell.bars.ends] == TOP).sum(axis=1)
    left_open = not moved and ends_in_top.max() < 2
    if not left_open:
        patch = _closed(patch, sides, int(ends_in_top.argmax()))
    sound_as_it_is = left_open and (cell.bars.connection == RIGID).all()
    if (cell.depth > 0 and not sound_as_it_is) or (cell.bars.connection == PINNED).all():
        band = np.flatnonzero(from_edge < BRACED_BAND * norm(cell.span).max())
        for _ in range(2):  # a joint may have lost its hold in two directions
            patch = _brace(patch, band, cell, layers, surface)

    used = np.bincount(patch.ends.ravel(), minlength=len(patch.uv)) > 0
    used[sides] |= cell.slab is not None  # a face reaches into a corner where its core has no strut
    number = np.cumsum(used) - 1
    patch = replace(patch, uv=patch.uv[used], joint=patch.joint[used], rim=patch.rim[used], ends=number[patch.ends])
    return patch, number[sides], _summary(moved, int(patch.added.sum()))


def _summary(moved: int, added: int) -> tuple[Finding, ...]:
    members = f"{added} members were added along it (group 'edge')."
    if moved:
        words = f"The pattern does not fit the outline: {moved} joints were moved onto it, and {members}"
        return (Finding("trimmed", words),)
    return (Finding("trimmed", f"The pattern leaves the outline open, so {members}"),) if added else ()


def _kept_of_two_layers(patch: Patch, cell: Cell, layers: Ints, distance: Floats, chord: float) -> tuple[Bools, Bools]:
    """Return the joints that follow the top layer onto the outline, and those that are kept.

    A joint under a top joint goes with it. Any other stays where it is, or is dropped.
    """
    near, top = NEAR * chord, layers[patch.joint] == TOP
    periods_apart = (cell.nodes[:, None, :2] - cell.nodes[cell.top, :2]) @ np.linalg.inv(cell.vectors)
    plumb = norm(periods_apart - periods_apart.round()) < ROUND_OFF  # (the cell's joints, its top joints)
    follows = np.array(plumb.any(axis=1))[patch.joint]
    keep = distance > np.where(follows, -near, -ROUND_OFF * chord)
    chords = patch.ends[top[patch.ends[:, 0]] & top[patch.ends[:, 1]]]
    for inner, outer in (chords.T, chords.T[::-1]):
        keep[outer[distance[inner] >= near]] = True
    beyond = patch.uv[keep & top & (distance <= -near)]
    under = np.flatnonzero(follows & ~top & (distance <= -near))
    if len(beyond):
        keep[under] = KDTree(beyond).query(patch.uv[under])[0] < ROUND_OFF * chord
    return follows, keep


def _closed(patch: Patch, sides: Ints, member: int) -> Patch:
    """Add a member like the cell's `member` on each side of the outline that has none."""
    count = len(patch.uv)
    along_rim = patch.ends[(patch.rim[patch.ends[:, 0]] >= 0) & (patch.rim[patch.ends[:, 1]] >= 0)]
    gaps = sides[~np.isin(pair_keys(sides, count), pair_keys(along_rim, count))]
    return patch.with_members(gaps, np.full(len(gaps), member))


def _cut(patch: Patch, distance: Floats, surface: Surface, near: float) -> tuple[Patch, Floats]:
    """End each member that runs from well inside to well outside at a new joint on the outline."""
    d = distance[patch.ends]
    rows, outer = np.nonzero((d <= -near) & (d[:, ::-1] >= near))
    start = patch.uv[patch.ends[rows, 1 - outer]]
    span = surface.difference(start, patch.uv[patch.ends[rows, outer]])
    t = np.full(len(rows), 0.5)
    for k in range(2, 2 + HALVINGS):
        t += np.sign(surface.edge.nearest(start + t[:, None] * span).distance) * 0.5**k
    ends = patch.ends.copy()
    ends[rows, outer] = len(patch.uv) + np.arange(len(rows))
    patch = patch.with_joints(start + t[:, None] * span, patch.joint[patch.ends[rows, outer]])
    just_inside = np.full(len(rows), 0.01 * near)  # so that a joint of the pattern that lies on the outline leads them
    return replace(patch, ends=ends), np.append(distance, just_inside)


def _snap_to_outline(
    patch: Patch, on_rim: Ints, moved: Floats, follows: Bools, layers: Ints, surface: Surface, near: float
) -> tuple[Patch, Ints]:
    """Put joints on the outline, give every corner one, and merge those that nearly meet."""
    edge = surface.edge
    corners = Outline(edge.loops[1:]).corners if surface.period and len(edge.loops) > 1 else edge.corners
    if surface.period and len(edge.loops) == 1:
        corners = corners[:0]
    rim, uv = patch.rim.copy(), patch.uv.copy()
    rim[on_rim] = edge.nearest(uv[on_rim]).loop
    on_rim = np.concatenate([on_rim[follows], len(uv) + np.arange(len(corners))])
    moved = np.concatenate([moved[follows], np.full(len(corners), -1.0)])
    patch = replace(patch, rim=rim).with_joints(corners, np.full(len(corners), layers.argmin()))
    uv, rim, same = patch.uv.copy(), patch.rim.copy(), np.arange(len(patch.uv))
    nearest = edge.nearest(uv[on_rim])
    rim[on_rim] = nearest.loop
    # The two ends of a cylinder are one loop of its outline, but two rings of joints.
    ring = np.where((nearest.loop == 0) & (nearest.point[:, 1] > 0) & (surface.period > 0), -1, nearest.loop)
    sides = []
    for k in range(-1 if surface.period else 0, len(edge.loops)):
        rows = np.flatnonzero(ring == k)
        rows = rows[np.argsort(nearest.arc[rows], kind="stable")]
        joints, points, is_corner = on_rim[rows], nearest.point[rows], moved[rows] < 0
        cluster = _clusters(norm(surface.difference(np.roll(points, 1, axis=0), points)), is_corner, near)
        # A cluster goes to its corner, or else to the joint that moved least.
        order = np.lexsort((moved[rows], cluster))
        first = np.unique(cluster[order], return_index=True)[1]
        uv[joints] = points[order[first]][cluster]
        # In each layer one joint of the pattern stands for the cluster.
        order = np.lexsort((np.where(is_corner, np.inf, moved[rows]), cluster))
        cluster_and_layer = (cluster * 3 + layers[patch.joint[joints]])[order]
        _, first, inverse = np.unique(cluster_and_layer, return_index=True, return_inverse=True)
        leaders = joints[order[first]]
        same[joints[order]] = leaders[inverse]
        tops = leaders[layers[patch.joint[leaders]] == TOP]
        if len(tops) < 3:
            where = f"surface.holes[{k}]" if k > 0 else "surface"
            raise InputError(f"{where} is too small for the pattern to follow. Enlarge it, or reduce the pitch.")
        sides.append(np.column_stack([tops, np.roll(tops, -1)]))
    return replace(patch, uv=uv, rim=rim, ends=same[patch.ends]), np.concatenate(sides)


def _clusters(gap: Floats, is_corner: Bools, near: float) -> Ints:
    """Number the runs of points round a loop that merge, given the gap before each. No run has two corners."""
    opens = gap > BARELY * near
    cluster = np.cumsum(opens) % max(opens.sum(), 1)
    opens |= is_corner & (np.bincount(cluster, is_corner)[cluster] > 1)
    return np.cumsum(opens) % max(opens.sum(), 1)


def _split_at_corners(patch: Patch, sides: Ints, trimmed: Bools, surface: Surface, chord: float) -> Patch:
    """Lead each member that runs through the corner of an opening or a notch, or cuts it off, by way of its joint."""
    before, leaving = unit(surface.difference(*patch.uv[sides.T])), np.zeros_like(patch.uv)
    leaving[sides[:, 0]] = before
    after, ends, member = leaving[sides[:, 1]], patch.ends.copy(), patch.member
    juts = (cross2(before, after) < 0) & (dot(before, after) < np.cos(CORNER))
    rows = np.flatnonzero(trimmed[ends[:, 0]])
    for corner, outward in zip(sides[juts, 1], chord * unit(after - before)[juts], strict=True):
        start, end = patch.uv[ends[rows].T]
        offset = surface.difference(start, patch.uv[corner] - INSIDE * outward)
        hit = crossing(offset, surface.difference(start, end), CUT_OFF * outward, ROUND_OFF)
        cut = rows[hit & (ends[rows] != corner).all(axis=1)]
        rows = np.append(rows, len(ends) + np.arange(len(cut)))
        ends, member = np.vstack([ends, ends[cut]]), np.append(member, member[cut])
        ends[cut, 1] = ends[len(ends) - len(cut) :, 0] = corner
    return replace(patch, ends=ends, member=member, added=member < 0)


def _without_stray_members(
    patch: Patch, sides: Ints, trimmed: Bools, surface: Surface, chord: float, cell: Cell
) -> Patch:
    """Drop the members that merging doubled or shrank to nothing, and those that cross a notch or an opening."""
    count, rows = len(patch.uv), np.flatnonzero(trimmed[patch.ends[:, 0]])
    ends = patch.ends[rows]
    keys = pair_keys(ends, count)
    span = surface.difference(patch.uv[ends[:, 0]], patch.uv[ends[:, 1]])
    depth = surface.edge.nearest(patch.uv[ends[:, 0]] + span / 2).distance
    is_side = np.isin(keys, pair_keys(sides, count))
    top_on_rim = ((patch.rim[ends] >= 0) & cell.top[patch.joint[ends]]).all(axis=1)
    within = depth > np.where(top_on_rim, INSIDE, -NEAR) * chord
    good = (ends[:, 0] != ends[:, 1]) & (is_side | within)
    first = np.zeros(len(rows), bool)
    first[np.unique(keys, return_index=True)[1]] = True
    keep = np.ones(len(patch.ends), bool)
    moved = norm(span - cell.span[patch.member[rows], :2]) > ROUND_OFF * chord  # the cell's own twins stay
    keep[rows] = good & (first | (patch.rim[ends] < 0).all(axis=1) | ~np.isin(keys, keys[moved]))
    return patch.keeping(keep)


def _brace(patch: Patch, band: Ints, cell: Cell, layers: Ints, surface: Surface) -> Patch:
    """Give one more member to each joint near the edge that its members no longer hold, though the cell's do."""
    size = 3 if cell.depth else 2
    place = np.column_stack([patch.uv, cell.nodes[patch.joint, 2]])[:, :size]
    in_band = np.zeros(len(place), bool)
    in_band[band] = True
    ends = patch.ends[in_band[patch.ends[:, 0]] | in_band[patch.ends[:, 1]]]
    joints = np.intersect1d(band, ends)
    spans = surface.difference(place[ends[:, 0]], place[ends[:, 1]])
    values, vectors = _weakest_direction(ends, spans, len(place), joints)
    whole = _weakest_direction(cell.bars.ends, cell.span[:, :size], len(cell.nodes), np.arange(len(cell.nodes)))[0]
    weak = values < WEAK * whole[patch.joint[joints]] - NOISE
    if not weak.any():
        return patch
    nearest = KDTree(place[joints]).query(place[joints[weak]], k=min(NEIGHBOURS, len(joints)))[1]
    others = joints[nearest[:, 1:]]  # (weak joints, candidates)
    span = place[others] - place[joints[weak], None]
    gain = dot(unit(span), vectors[weak, None]) ** 2 / norm(span) ** 2
    pairs = np.stack([np.broadcast_to(joints[weak, None], others.shape), others], axis=-1)
    joined = np.isin(pair_keys(pairs.reshape(-1, 2), len(place)), pair_keys(ends, len(place)))
    gain[joined.reshape(gain.shape)] = 0
    new = pairs[np.arange(len(pairs)), gain.argmax(axis=1)][gain.max(axis=1) > 0]
    new = new[np.unique(pair_keys(new, len(place)), return_index=True)[1]]
    # Each takes the section of the cell's longest member between the same layers.
    same = (np.sort(layers[patch.joint[new]])[:, None] == np.sort(layers[cell.bars.ends])).all(axis=2)
    return patch.with_members(new, (same * norm(cell.span)).argmax(axis=1))


def _weakest_direction(ends: Ints, span: Floats, count: int, joints: Ints) -> tuple[Floats, Floats]:
    """Return how firmly its members hold each joint in its weakest direction, and that direction."""
    direction = unit(span)
    tensors = sum_by(ends.ravel(), np.repeat(direction[:, :, None] * direction[:, None], 2, axis=0), count)
    values, vectors = np.linalg.eigh(tensors[joints])
    return values[:, 0], vectors[:, :, 0]
