"""Merge end points, and say what is odd about a lattice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import connected_components

from lattice2shell.arrays import Floats, Ints, norm, sum_by
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.lattice.faces import graph, pair_keys
from lattice2shell.model.limits import MAX_COORDINATE, MAX_MEMBERS
from lattice2shell.model.schema import LatticeTable
from lattice2shell.readers.crossings import settle_crossings
from lattice2shell.readers.junctions import merged, near_misses, split_at_joints

TOLERANCE = 1e-3  # of a typical member: coordinates to the millimetre, for members of a metre or two
NO_LENGTH = 1e-15  # in any units


def drawn(path: Path, xyz: Floats, ends: Ints, names: Sequence[str], left_out: Mapping[str, int]) -> Drawing:
    """A drawing without ids of its own: joints and members count from 1."""
    if not len(ends):
        raise InputError(f"{path}: it holds no lines or faces. Check what was exported.")
    if not np.isfinite(xyz).all():
        raise InputError(f"{path}: a coordinate is not a finite number. Check what was exported.")
    groups, group = np.unique(np.array(names, dtype=str), return_inverse=True)
    counts = ", ".join(f"{n} {what}" for what, n in left_out.items())
    notes = [Finding("left-out", f"{path.name}: left out {counts}.")] if left_out else []
    ids = np.arange(1, len(xyz) + 1), np.arange(1, len(ends) + 1)
    return Drawing(xyz, ids[0], ends, ids[1], tuple(groups.tolist()), group, tuple(notes), numbered=False)


def clean(drawing: Drawing, table: LatticeTable) -> Drawing:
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
    drawing = _with_length(_with_joints_merged(drawing, tolerance))
    drawing = replace(drawing, notes=(*drawing.notes, *near_misses(drawing.xyz, drawing.ends, typical)))
    drawing = split_at_joints(drawing, tolerance, table.split)
    if drawing.fixed is None:  # in a solver's file every element counts
        drawing = _each_once(drawing)
    return settle_crossings(drawing, tolerance, table.crossings)


def _with_joints_merged(drawing: Drawing, tolerance: float) -> Drawing:
    same, count = merged(drawing.xyz, tolerance), len(drawing.xyz)
    drawing = replace(drawing, ends=same[drawing.ends])
    if drawing.faces is not None:
        drawing = replace(drawing, faces=np.append(same, -1)[drawing.faces])

    def total(rows: Floats) -> Floats:
        return sum_by(same, rows, count)

    if drawing.fixed is not None:
        forces = {case: total(values) for case, values in drawing.forces.items()}
        yielding = drawing.yielding.on_joints(total, lambda rows: total(rows) / np.maximum(total(rows != 0), 1))
        drawing = replace(drawing, fixed=total(drawing.fixed) > 0, forces=forces, yielding=yielding)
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
    return replace(drawing.take(first), notes=(*drawing.notes, Finding("duplicate-members", words)))


def upright(drawing: Drawing, up: str) -> Drawing:
    """A drawing whose `up` is "y" or "-z", turned about x."""
    order, signs = ([0, 2, 1], [1, -1, 1]) if up == "y" else ([0, 1, 2], [1, -1, -1])

    def turned(vectors: Floats) -> Floats:
        return (vectors.reshape(-1, 3)[:, order] * signs + 0.0).reshape(vectors.shape)

    return replace(
        drawing,
        xyz=turned(drawing.xyz),
        up=None if drawing.up is None else turned(drawing.up),
        arms=None if drawing.arms is None else turned(drawing.arms),
        fixed=None if drawing.fixed is None else turned(drawing.fixed) != 0,
        forces={case: turned(forces) for case, forces in drawing.forces.items()},
        yielding=drawing.yielding.mapped(turned, turned),
        gravity={case: turned(g) for case, g in drawing.gravity.items()},
    )


def faults(drawing: Drawing) -> list[Finding]:
    ends, count, notes = drawing.ends, len(drawing.xyz), []
    _, inverse, copies = np.unique(pair_keys(ends, count), return_inverse=True, return_counts=True)
    if (twice := copies[inverse] > 1).any():
        words = f"Members between the same two joints all count: {listed(drawing.member_ids[twice])}."
        notes.append(Finding("twin-members", words))
    pieces, piece = connected_components(graph(ends, count))
    if pieces > 1:
        apart = drawing.node_ids[piece != np.bincount(piece).argmax()]
        words = f"The lattice is in {pieces} loose pieces. Apart from the largest are joints {listed(apart)}."
        notes.append(Finding("loose-pieces", words))
    return notes


def with_faces(drawing: Drawing, blocks: Sequence[Ints]) -> Drawing:
    """`blocks` hold faces (k, corners); those of two corners are lines."""
    if not (blocks := [block for block in blocks if block.shape[1] > 2]):
        return drawing
    most = max(block.shape[1] for block in blocks)
    padded = [np.pad(block, ((0, 0), (0, most - block.shape[1])), constant_values=-1) for block in blocks]
    return replace(drawing, faces=np.concatenate(padded))


def face_sides(faces: Sequence[Ints], names: Sequence[str], xyz: Floats) -> tuple[Ints, list[str]]:
    """Each side once, though two faces share it; `faces` holds blocks (k, corners), with a name for each block."""
    sides = [np.stack([block, np.roll(block, -1, axis=1)], axis=-1).reshape(-1, 2) for block in faces]
    ends, labels = np.concatenate([np.zeros((0, 2), int), *sides]), np.repeat(names, [len(s) for s in sides])
    same = np.unique(xyz, axis=0, return_inverse=True)[1].ravel()
    first = np.sort(np.unique(pair_keys(same[ends], len(xyz)), return_index=True)[1])
    return ends[first], labels[first].tolist()
