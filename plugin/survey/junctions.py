"""Find joints that lie on members, and joints that nearly meet."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from lattice2shell.arrays import ROUND_OFF, Floats, Ints, dot, norm, ragged, workers
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.lattice.faces import pair_keys, piece_of
from lattice2shell.readers.tables.lattice import look_up
from lattice2shell.structure.member_loads import MemberLoads

NEAR = 0.02  # of a typical member: no two joints are meant to be so close without a member between them


def split_at_joints(drawing: Drawing, tolerance: float, wanted: bool | None) -> Drawing:
    """Split members at the joints on them. A solver's file is split only where it says so, or if `wanted`."""
    if wanted is False:
        return drawing
    declared = drawing.joins if wanted is None else None
    member, joint = _on_members(drawing, tolerance, np.unique(drawing.ends) if declared is None else _distinct(drawing))
    if declared is not None:
        joined = declared[member, 0] | (declared[member, 1] & np.isin(joint, drawing.ends))
        member, joint = member[joined], joint[joined]
    if not len(member):
        return drawing
    ids, where = drawing.member_ids[np.unique(member)], place(drawing.xyz[joint[0]])
    words = f"{len(ids)} members pass through joints, such as at {where}: {listed(ids)}."
    asked = wanted or declared is not None
    if not asked and drawing.fixed is not None:
        words += " They are not joined there. Say whether they should be with lattice.split."
        return replace(drawing, notes=(*drawing.notes, Finding("joints-on-members", words)))
    words += " They were split there, and the pieces have new ids; lattice.split = false leaves them whole."
    note = Finding("split-members", words, "note" if asked else "warning")
    return replace(split_at(drawing, member, joint), notes=(*drawing.notes, note))


def _distinct(drawing: Drawing) -> Ints:
    """Return the joints of the members, and those that are only loaded or held; but not those that were merged away."""
    used = np.unique(drawing.ends)
    alone = KDTree(drawing.xyz[used]).query(drawing.xyz)[0] > 0
    return np.union1d(used, np.flatnonzero(alone))


def split_at(drawing: Drawing, member: Ints, joint: Ints) -> Drawing:
    """Cut each `member` at its `joint`. The first piece keeps the id. Releases stay at the member's own ends."""
    if drawing.arms is not None and drawing.arms[member].any():
        raise InputError("lattice: a member with offsets cannot be split. Split it in its own program.")
    start, end = drawing.xyz[drawing.ends[member].T]
    at = norm(drawing.xyz[joint] - start) / norm(end - start)
    order = np.lexsort((at, member))
    order = order[(np.diff(member[order], prepend=-1) != 0) | (np.diff(at[order], prepend=-1) > ROUND_OFF)]
    member, joint, at, count = member[order], joint[order], at[order], len(drawing.ends)
    first = np.diff(member, prepend=-1) != 0
    parent, added = np.append(np.arange(count), member), count + np.arange(len(member))
    before = np.where(first, member, added - 1)  # the piece that ends at each cut
    longer, spans = drawing.take(parent), np.tile([0.0, 1.0], (len(parent), 1))
    longer.ends[before, 1] = longer.ends[added, 0] = joint
    spans[before, 1] = spans[added, 0] = at
    if longer.released is not None:
        longer.released[before, 1] = longer.released[added, 0] = False
    ids = np.concatenate([drawing.member_ids, _new_ids(drawing.member_ids, member)])
    along = {case: _on_pieces(loads, ids, parent, spans) for case, loads in drawing.imported.along.items()}
    masses = drawing.line_masses and _on_pieces(drawing.line_masses, ids, parent, spans)
    return replace(longer, member_ids=ids, imported=replace(longer.imported, along=along), line_masses=masses)


def _new_ids(given: Ints, member: Ints) -> Ints:
    count = np.arange(1, len(member) + 1)
    if given.dtype.kind == "i":
        return given.max() + count
    return np.char.add(np.char.add(given[member], "/"), (count + (np.char.find(given, "/") >= 0).sum()).astype(str))


def _on_pieces(loads: MemberLoads, ids: Ints, parent: Ints, spans: Floats) -> MemberLoads:
    """Move loads to the pieces, each the part `spans` (m, 2) of its `parent`. One on a lost member stays."""
    rows, gone = look_up(loads.member, ids)
    children = csr_matrix((np.ones(len(parent)), (parent, np.arange(len(parent)))), (len(parent),) * 2)
    load, member = children[rows].nonzero()
    load, member = load[~gone[load]], member[~gone[load]]
    (a, b), (start, end) = loads.at[load].T[..., None], spans[member].T[..., None]
    cut = np.clip(loads.at[load], start, end)
    reach = np.where(b > a, b - a, 1.0)
    share = np.where(b > a, np.diff(cut) / reach, (start <= a) & ((a < end) | (end == 1)))  # a point goes to one piece
    force = loads.force[load, :1] + ((cut - a) / reach)[..., None] * np.diff(loads.force[load], axis=1)
    pieces = MemberLoads(ids[member], (cut - start) / (end - start), force * share[..., None]).take(share[:, 0] > 0)
    return MemberLoads.joined([pieces, loads.take(gone)]) or pieces


def divided(drawing: Drawing) -> Drawing:
    """Divide each member into as many equal `pieces` as its file asks for."""
    if drawing.pieces is None or (drawing.pieces == 1).all():
        return drawing
    member, cut = ragged(drawing.pieces - 1)
    at = (cut + 1) / drawing.pieces[member]
    start, end = drawing.xyz[drawing.ends[member].T]
    more = drawing.with_joints(start + at[:, None] * (end - start), drawing.ends[member])
    return replace(split_at(more, member, len(drawing.xyz) + np.arange(len(at))), pieces=None)


def merged(xyz: Floats, tolerance: float, numbers: Ints | None = None) -> Ints:
    """Return for each point the first of those that lie within the tolerance of each other and have its number."""
    pairs = KDTree(xyz).query_pairs(tolerance, output_type="ndarray")
    if numbers is not None:
        pairs = pairs[numbers[pairs[:, 0]] == numbers[pairs[:, 1]]]
    piece = piece_of(pairs, len(xyz))
    return np.unique(piece, return_index=True)[1][piece]


def near_misses(xyz: Floats, ends: Ints, typical: float) -> list[Finding]:
    """Warn of joints that nearly meet, but have no member between them."""
    used = np.unique(ends)
    pairs = used[KDTree(xyz[used]).query_pairs(NEAR * typical, output_type="ndarray")]
    if len(pairs):  # searching all members takes long
        pairs = pairs[~np.isin(pair_keys(pairs, len(xyz)), pair_keys(ends, len(xyz)))]
    if not len(pairs):
        return []
    gaps = norm(xyz[pairs[:, 0]] - xyz[pairs[:, 1]])
    words = (
        f"{len(pairs)} pairs of joints nearly meet but are not joined, such as at {place(xyz[pairs[0, 0]])}. They are "
        f"up to {gaps.max():.3g} apart, among members of {typical:.3g}. A greater lattice.tolerance merges them."
    )
    return [Finding("near-misses", words)]


def _on_members(drawing: Drawing, tolerance: float, used: Ints) -> tuple[Ints, Ints]:
    """Return pairs of a member and one of the `used` joints that lies between its ends."""
    start, span = drawing.xyz[drawing.ends[:, 0]], np.diff(drawing.xyz[drawing.ends], axis=1)[:, 0]
    tree, middle, reach = KDTree(drawing.xyz[used]), start + span / 2, norm(span) / 2 - tolerance
    crowded = np.flatnonzero(tree.query(middle, workers=workers(middle))[0] < reach)
    near = tree.query_ball_point(middle[crowded], reach[crowded])
    member = np.repeat(crowded, [len(each) for each in near])
    joint = used[np.concatenate([np.zeros(0, int), *near]).astype(int)]
    offset = drawing.xyz[joint] - start[member]
    along = dot(offset, span[member]) / dot(span, span)[member]
    on = np.flatnonzero(norm(offset - along[:, None] * span[member]) <= tolerance)
    return member[on], joint[on]


def place(point: Floats) -> str:
    return f"({', '.join(f'{x:.6g}' for x in point)})"
