"""Merge end points, and say what is odd about a lattice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lattice2shell.arrays import Floats, Ints, norm, sum_by
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.lattice.faces import graph, pair_keys
from lattice2shell.model.limits import MAX_COORDINATE, MAX_MEMBERS
from lattice2shell.model.schema import LatticeTable
from lattice2shell.readers.junctions import near_misses, split_at_joints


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
    xyz, notes = drawing.xyz * table.scale, list(drawing.notes)
    length = norm(xyz[drawing.ends[:, 1]] - xyz[drawing.ends[:, 0]])
    if not (length > 1e-15).any():
        raise InputError("lattice: no member has a length. Check the columns of the coordinates.")
    typical = float(np.median(length[length > 0]))
    tolerance = 1e-3 * typical if table.tolerance is None else abs(table.tolerance)
    if tolerance > 0.5 * typical:
        raise InputError(f"lattice.tolerance is over half a typical member ({typical:.4g}). Check its unit.")
    piece = connected_components(graph(KDTree(xyz).query_pairs(tolerance, output_type="ndarray"), len(xyz)))[1]
    same = np.unique(piece, return_index=True)[1][piece]
    ends = same[drawing.ends]
    if drawing.faces is not None:
        drawing = replace(drawing, faces=np.append(same, -1)[drawing.faces])
    if drawing.fixed is not None:
        forces = {case: sum_by(same, values, len(xyz)) for case, values in drawing.forces.items()}
        yielding = drawing.yielding.mapped(
            lambda k: sum_by(same, k, len(xyz)),
            lambda u: sum_by(same, u, len(xyz)) / np.maximum(sum_by(same, u != 0, len(xyz)), 1),
        )
        drawing = replace(drawing, fixed=sum_by(same, drawing.fixed, len(xyz)) > 0, forces=forces, yielding=yielding)
    if drawing.numbered and (merged := len(xyz) - piece.max() - 1):
        notes.append(
            Finding(
                "merged-joints",
                f"{merged} joints lie within {tolerance:.3g} of another and were merged (lattice.tolerance).",
            )
        )
    keep = ends[:, 0] != ends[:, 1]
    if not keep.all():
        notes.append(
            Finding(
                "no-length",
                f"{(~keep).sum()} members have no length and were left out: {listed(drawing.member_ids[~keep])}.",
            )
        )
    drawing = replace(drawing, xyz=xyz, ends=ends, notes=(*notes, *near_misses(xyz, ends[keep], typical)))
    drawing = split_at_joints(drawing.take(keep), tolerance, table.split)
    return drawing if drawing.fixed is not None else _each_once(drawing)  # in a solver's file every element counts


def _each_once(drawing: Drawing) -> Drawing:
    keys, first = pair_keys(drawing.ends, len(drawing.xyz)), np.zeros(len(drawing.ends), bool)
    first[np.unique(keys * len(drawing.groups) + drawing.group, return_index=True)[1]] = True
    if first.all():
        return drawing
    words = f"{(~first).sum()} duplicate members were left out: {listed(drawing.member_ids[~first])}."
    return replace(drawing.take(first), notes=(*drawing.notes, Finding("duplicate-members", words)))


def upright(drawing: Drawing) -> Drawing:
    """A drawing whose y is vertical, turned about x."""

    def turned(vectors: Floats) -> Floats:
        return (vectors.reshape(-1, 3)[:, [0, 2, 1]] * [1, -1, 1] + 0.0).reshape(vectors.shape)

    return replace(
        drawing,
        xyz=turned(drawing.xyz),
        up=None if drawing.up is None else turned(drawing.up),
        fixed=None if drawing.fixed is None else turned(drawing.fixed) != 0,
        forces={case: turned(forces) for case, forces in drawing.forces.items()},
        yielding=drawing.yielding.mapped(turned, turned),
        gravity={case: turned(g) for case, g in drawing.gravity.items()},
    )


def faults(drawing: Drawing) -> list[Finding]:
    ends, count, notes = drawing.ends, len(drawing.xyz), []
    _, inverse, copies = np.unique(pair_keys(ends, count), return_inverse=True, return_counts=True)
    if (twice := copies[inverse] > 1).any():
        notes.append(
            Finding(
                "twin-members", f"Members between the same two joints all count: {listed(drawing.member_ids[twice])}."
            )
        )
    pieces, piece = connected_components(graph(ends, count))
    if pieces > 1:
        apart = drawing.node_ids[piece != np.bincount(piece).argmax()]
        notes.append(
            Finding(
                "loose-pieces",
                f"The lattice is in {pieces} loose pieces. Apart from the largest are joints {listed(apart)}.",
            )
        )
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
