"""Merge end points, and say what is odd about a lattice."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from lattice2shell.arrays import NOISE, ROUND_OFF, Bools, Floats, Ints, norm, sum_by
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.drawing import Drawing, Unread, matches
from lattice2shell.lattice.faces import pair_keys, piece_of
from lattice2shell.model.lattice import LatticeTable
from lattice2shell.model.limits import MAX_COORDINATE, MAX_MEMBERS
from lattice2shell.readers import left_out, read
from lattice2shell.readers.tables.lattice import look_up
from lattice2shell.survey.crossings import settle_crossings
from lattice2shell.survey.junctions import divided, merged, near_misses, split_at_joints
from lattice2shell.survey.releases import grouped_by_release

TOLERANCE = 1e-3  # of a typical member: coordinates to the millimetre, for members of a metre or two
STRAY = "loads off the members"  # their name in lattice.leave_out
NO_LENGTH = 1e-15  # in any units


def read_tidy(
    table: LatticeTable, folder: Path, units: str, given: Drawing | None = None, sections: Collection[str] = ()
) -> Drawing:
    """Return all members of the files, or of a `given` drawing, in the model's `units`, with their end points merged.

    A group may be named after one of the model's `sections`.
    """
    drawing = _without_idle_layers(read(table, folder, units, given), table, sections)
    if len(drawing.ends) > MAX_MEMBERS:
        raise InputError(f"lattice: it has more than the limit of {MAX_MEMBERS:,} members.")
    if (far := np.abs(drawing.xyz).max(axis=1) > MAX_COORDINATE / table.scale).any():
        raise InputError(f"lattice: joint {drawing.node_ids[far][0]} lies beyond {MAX_COORDINATE:g}. Check its place.")
    arms = None if drawing.arms is None else drawing.arms * table.scale
    drawing = replace(drawing, xyz=drawing.xyz * table.scale, arms=arms)
    length = norm(drawing.xyz[drawing.ends[:, 1]] - drawing.xyz[drawing.ends[:, 0]])
    if not (length > NO_LENGTH).any():
        raise InputError("lattice: no member has a length. Check the columns of the coordinates.")
    typical = float(np.median(length[length > 0]))
    tolerance = TOLERANCE * typical if table.tolerance is None else abs(table.tolerance)
    if tolerance > typical / 2:
        raise InputError(f"lattice.tolerance is over half a typical member ({typical:.4g}). Check its unit.")
    drawing = _with_length(_with_joints_merged(drawing, tolerance, _merge_numbers(drawing, table, length / typical)))
    if drawing.fixed is None or table.tolerance != 0:
        drawing = replace(drawing, notes=(*drawing.notes, *near_misses(drawing.xyz, drawing.ends, typical)))
    tolerance = max(tolerance, ROUND_OFF * typical)
    drawing = split_at_joints(divided(drawing), tolerance, table.split)
    if drawing.fixed is None:  # in a solver's file every element counts
        return settle_crossings(drawing if table.keep_duplicates else _each_once(drawing), tolerance, table.crossings)
    drawing = _with_masses_lumped(settle_crossings(drawing, tolerance, table.crossings))
    return grouped_by_release(_without_stray_loads(drawing, table))


def _without_idle_layers(drawing: Drawing, table: LatticeTable, sections: Collection[str]) -> Drawing:
    """Drop the lines that get no section, since they must not split or join the members."""
    own_sizes = (drawing.sizes or drawing.sections is not None) and (table.material or not table.sections)
    if own_sizes or drawing.fixed is not None:
        return drawing
    globs = table.sections or sections
    of_groups = [any(matches(glob, name) for glob in globs) for name in drawing.groups]
    used = np.array(of_groups)[drawing.group]
    return replace(drawing.take(used), notes=(*drawing.notes, *unmatched(drawing, used))) if used.any() else drawing


def unmatched(drawing: Drawing, used: Bools) -> list[Finding]:
    """Warn of the members that are not `used`, since they match no section."""
    if used.all():
        return []
    names = [drawing.groups[k] for k in np.unique(drawing.group[~used])]
    words = f"{(~used).sum()} members match no section and were left out: {listed(names)}."
    return [Finding("members-left-out", words)]


def _merge_numbers(drawing: Drawing, table: LatticeTable, length: Floats) -> Ints | None:
    """Number the nodes that a solver keeps apart. A member of no relative `length` joins its ends."""
    if drawing.fixed is None or table.tolerance or (drawing.merge_numbers is None and table.tolerance is None):
        return None
    own = drawing.merge_numbers if table.tolerance is None else None
    numbers = np.arange(len(drawing.xyz)) if own is None else own.copy()
    numbers[drawing.ends[length < NOISE]] = -1
    return numbers


def _without_stray_loads(drawing: Drawing, table: LatticeTable) -> Drawing:
    """Drop the loads and masses on nodes that no member meets. They most often hang on something unread."""
    met = np.bincount(drawing.ends.ravel(), minlength=len(drawing.xyz)) > 0
    masses = drawing.imported.masses
    loaded = [f.any(axis=1) for f in drawing.forces.values()]
    weighted = 0 * met if masses is None else masses
    stray = ~met & np.any([*loaded, weighted], axis=0)
    if not stray.any():
        return drawing
    cause = f", and {listed(list(drawing.unread))} is left out" if drawing.unread else ""
    unread = {STRAY: Unread(f"node {drawing.node_ids[stray][0]}", f"no member meets it{cause}")}
    met_forces = {case: forces * met[:, None] for case, forces in drawing.forces.items()}
    imported = replace(drawing.imported, masses=None if masses is None else masses * met)
    notes = (*drawing.notes, *left_out(unread, table))
    return replace(drawing, forces=met_forces, imported=imported, unread=drawing.unread | unread, notes=notes)


def _with_masses_lumped(drawing: Drawing) -> Drawing:
    if drawing.line_masses is None:
        return drawing
    rows, gone = look_up(drawing.line_masses.member, drawing.member_ids)
    at_ends = replace(drawing.line_masses, member=rows).take(~gone).on_ends(len(drawing.ends))[..., 2]
    masses = np.maximum(np.bincount(drawing.ends.ravel(), at_ends.ravel(), len(drawing.xyz)), 0.0)
    masses += 0.0 if drawing.imported.masses is None else drawing.imported.masses
    imported = replace(drawing.imported, masses=masses if masses.any() else None)
    return replace(drawing, imported=imported, line_masses=None)


def _with_joints_merged(drawing: Drawing, tolerance: float, numbers: Ints | None) -> Drawing:
    same, count = merged(drawing.xyz, tolerance, numbers), len(drawing.xyz)
    drawing = replace(drawing, xyz=drawing.xyz[same], ends=same[drawing.ends], merge_numbers=None)
    if drawing.faces is not None:
        drawing = replace(drawing, faces=np.append(same, -1)[drawing.faces])

    def total(rows: Floats) -> Floats:
        return sum_by(same, rows, count)

    if drawing.fixed is not None:
        forces = {case: total(values) for case, values in drawing.forces.items()}
        imported = drawing.imported.on_joints(total, lambda rows: total(rows) / np.maximum(total(rows != 0), 1))
        drawing = replace(drawing, fixed=total(drawing.fixed) > 0, forces=forces, imported=imported)
    gone = np.count_nonzero(same != np.arange(count))
    if not drawing.numbered or not gone:
        return drawing
    words = f"{gone} joints lie within {tolerance:.3g} of another and were merged (lattice.tolerance)."
    return replace(drawing, notes=(*drawing.notes, Finding("merged-joints", words)))


def _with_length(drawing: Drawing) -> Drawing:
    keep = drawing.ends[:, 0] != drawing.ends[:, 1]
    if keep.all():
        return drawing
    words = f"{(~keep).sum()} members have no length and were left out: {listed(drawing.member_ids[~keep])}."
    return replace(drawing.take(keep), notes=(*drawing.notes, Finding("no-length", words)))


def _each_once(drawing: Drawing) -> Drawing:
    keys, first = pair_keys(drawing.ends, len(drawing.xyz)), np.zeros(len(drawing.ends), bool)
    first[np.unique(keys * len(drawing.groups) + drawing.group, return_index=True)[1]] = True
    if first.all():
        return drawing
    words = f"{(~first).sum()} duplicate members were left out: {listed(drawing.member_ids[~first])}."
    words += " lattice.keep_duplicates = true keeps them."
    return replace(drawing.take(first), notes=(*drawing.notes, Finding("duplicate-members", words)))


def faults(drawing: Drawing) -> list[Finding]:
    """Warn of members between the same two joints, and of loose pieces."""
    ends, count, notes = drawing.ends, len(drawing.xyz), []
    _, inverse, copies = np.unique(pair_keys(ends, count), return_inverse=True, return_counts=True)
    if (twice := copies[inverse] > 1).any():
        words = f"Members between the same two joints all count: {listed(drawing.member_ids[twice])}."
        notes.append(Finding("twin-members", words))
    if (piece := piece_of(ends, count)).any():
        apart = drawing.node_ids[piece != np.bincount(piece).argmax()]
        words = f"The lattice is in {piece.max() + 1} loose pieces. Apart from the largest are joints {listed(apart)}."
        notes.append(Finding("loose-pieces", words))
    return notes
