"""Place each freedom of the structure in the deck, and write the supports and ties on them."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, diags, vstack

from lattice2shell.arrays import Bools, Floats, Ints, norm
from lattice2shell.errors import InputError
from lattice2shell.exporters.calculix.shells import normals
from lattice2shell.exporters.calculix.springs import turning
from lattice2shell.exporters.calculix.text import DeckText, comment, heading
from lattice2shell.exporters.shared.number_tables import RESIDUE
from lattice2shell.structure import RIGID, Structure, quad

PIVOT = 1e-15  # of the stiffness near it: a rotation that nothing resists is no mechanism, but a zero pivot
PENALTY = 1e6  # a spring that stands for a support, against the stiffness of the shell there
NO_MOMENT = 1e-13  # of the greatest force times the model's size: a smaller moment is round-off
LEAST_LEAN = 0.05  # the sine up to which a held direction lies in the surface, since a mesh's normals are not exact


@dataclass(frozen=True)
class Freedoms:
    """A node's rotation is the translation of a companion node, its knot's rotation, or partly each."""

    matrix: csr_matrix  # the structure's motions from the deck's
    direct: Ints  # (n, 6) the deck's freedom that is this one, or -1
    companion: Ints  # (n,) or -1
    normal: Floats  # (n, 3) of the shell, or zero
    knots: Bools  # (n,) whose own freedoms 4 to 6 are used


@dataclass(frozen=True)
class Restraints:
    """Restraints hold what is needed to find the reactions."""

    ties: csr_matrix  # on the structure's freedoms, with the dependent one's weight 1
    dependent: Ints
    sprung: csr_matrix  # likewise, those that stiff springs hold
    gauges: csr_matrix  # their forces, from the deck's freedoms


def place_freedoms(text: DeckText, structure: Structure, springs: bool) -> Freedoms:
    bars, count = structure.bars, len(structure.xyz)
    normal = normals(structure.xyz, None if structure.plane else structure.shells)
    shell, beam = normal.any(axis=1), np.zeros(count, bool)
    if bars is not None:
        beam[bars.ends[turning(bars) if springs else bars.connection == RIGID]] = True
    linked = _linked_rotations(structure)
    wanted = linked | _held_or_loaded_rotations(structure)
    knots = shell & (beam | wanted) if springs else beam | (shell & wanted)
    companion = _add_companions(text, structure, beam & springs, linked & ~shell & ~beam)

    direct = 6 * np.arange(count)[:, None] + np.arange(6)
    direct[~(beam & ~shell if springs else beam), 3:] = -1
    in_companion = (companion >= 0) & ~shell
    direct[in_companion, 3:] = 6 * companion[in_companion, None] + np.arange(3)
    if structure.plane:
        direct[:, 2:5] = -1
    matrix = _matrix(direct, companion, normal, knots & shell, text.node_count)
    return Freedoms(matrix, direct, companion, normal, knots)


def _held_or_loaded_rotations(structure: Structure) -> Bools:
    wanted: Bools = np.asarray(structure.fixed[:, 3:].any(axis=1))
    size = np.ptp(structure.xyz, axis=0).max()
    for case in structure.cases:
        wanted |= norm(case.forces[:, 3:]) > NO_MOMENT * np.abs(case.forces[:, :3]).max() * size
    return wanted


def _linked_rotations(structure: Structure) -> Bools:
    """Return the nodes (n,) whose rotation stands in a tie or a spring."""
    linked = np.zeros(len(structure.xyz), bool)
    for tie in structure.ties:
        linked[tie.nodes[tie.dofs >= 3]] = True
    if structure.springs is not None:
        linked[structure.springs.nodes(turning=True)] = True
    return linked


def _add_companions(text: DeckText, structure: Structure, beam: Bools, loose: Bools) -> Ints:
    """Return the node (n,) whose translations are each joint's rotations, or −1."""
    companion, bars = np.full(len(beam), -1), structure.bars
    if bars is not None and beam.any():
        text.add(comment("The translations of these nodes are the rotations of the beams' joints, in order."))
        span = bars.span(structure.xyz)
        faint = PIVOT * float(np.median(bars.stiffness(span)[:, 0] * norm(span) ** 2))
        companion[beam] = text.sprung_nodes("ROTATIONS", int(beam.sum()), faint)
    if structure.springs is not None and loose.any():
        text.add(comment("The translations of these nodes are the rotations of the linked joints, in order."))
        faint = PIVOT * float(structure.springs.stiffness.min())
        companion[loose] = text.sprung_nodes("LINKED_ROTATIONS", int(loose.sum()), faint)
    return companion


def _matrix(direct: Ints, companion: Ints, normal: Floats, shell_knots: Bools, nodes: int) -> csr_matrix:
    """Return the matrix that gives the structure's freedoms from those of the deck's `nodes`."""
    rows, columns = np.flatnonzero(direct >= 0), direct[direct >= 0]
    parts: list[tuple[Floats, ...]] = [(rows, columns, np.ones(len(rows)))]
    on = np.flatnonzero(shell_knots & (direct[:, 3] < 0))
    drill = normal[on, :, None] * normal[on, None, :]
    turn = 6 * on[:, None] + np.arange(3, 6)
    # A shell's knot does not turn about the normal; a beam on it does, through its companion.
    parts.append(np.broadcast_arrays(turn[:, :, None], turn[:, None], np.eye(3) - drill))
    both = companion[on] >= 0
    parts.append(np.broadcast_arrays(turn[both], 6 * companion[on][both, None], normal[on][both]))
    rows, columns, weights = (np.concatenate([part[k].ravel() for part in parts]) for k in range(3))
    used = np.abs(weights) > RESIDUE
    return csr_matrix((weights[used], (rows[used], columns[used])), (direct.size, 6 * nodes))


def add_restraints(text: DeckText, structure: Structure, freedoms: Freedoms, large: bool) -> Restraints:
    """Add the supports and ties. In a run with `large` motions no equation may make a knot's freedom dependent.

    The knot's own equations are then nonlinear, and a perturbation step takes such a freedom for held.
    """
    text.add(heading("Supports"))
    direct, count = freedoms.direct, len(structure.xyz)
    text.hold(direct[structure.fixed & (direct >= 0)])
    if structure.plane and structure.bars is not None:
        joints = np.unique(structure.bars.ends)
        text.hold(6 * np.setdiff1d(joints, [] if structure.shells is None else structure.shells.nodes) + 2)

    ties, first = structure.tie_rows()
    exact = (direct.ravel()[first] >= 0) & ~(large & freedoms.knots[first // 6])
    if exact.any():
        text.add(comment("Supports that are off the nodes, such as those on a chord layer."))
        free = np.ones(6 * count)
        free[first[exact]] = 0.0
        text.equations(direct.ravel()[first[exact]], -ties[exact] @ diags(free) @ freedoms.matrix)

    sprung = vstack([ties[~exact], _held_rotations(structure, freedoms)]).tocsr()
    gauges = csr_matrix((0, 0))
    if sprung.shape[0]:
        turns = np.append(first[~exact] % 6 >= 3, np.ones(sprung.shape[0] - np.count_nonzero(~exact), bool))
        if (structure.shells is None or structure.plane) and (direct.ravel()[first] < 0).any():
            raise InputError("A tie holds a freedom that no member has. Remove it.")
        stiffness = PENALTY * _stiffest(structure)[turns.astype(int)]
        text.add(comment("Held rotations of shell nodes are stiff springs: *BOUNDARY fails on a curved shell."))
        text.add(comment("So are the ties of knots, since a perturbation step would lose their equations.") * large)
        gauges = text.gauges("HELD_ROTATIONS", sprung @ freedoms.matrix, stiffness)
    return Restraints(ties[exact], first[exact], sprung, gauges)


def _stiffest(structure: Structure) -> Floats:
    """Return a measure (2,) of the stiffness at a node: against a translation, and against a rotation."""
    if (shells := structure.shells) is not None and not structure.plane:
        area = np.median(quad.areas(structure.xyz[shells.nodes]))
        return np.max([[each.A.max(), each.D.max() + each.S.max() * area] for each in shells.sections], axis=0)
    assert structure.bars is not None
    natural = structure.bars.stiffness(structure.bars.span(structure.xyz))
    return np.array([natural[:, 0].max(), natural[:, 1:].max()])


def _held_rotations(structure: Structure, freedoms: Freedoms) -> csr_matrix:
    """Return one row for each direction about which a shell node may not turn."""
    nodes = np.flatnonzero(freedoms.knots & (freedoms.direct[:, 3] < 0) & freedoms.normal.any(axis=1))
    held = structure.fixed[nodes, 3:]
    # Turning about the normal is free, and so releases the held direction that leans most towards the normal.
    lean = freedoms.normal[nodes] * held * (freedoms.companion[nodes, None] < 0)
    size = norm(lean)[:, None]
    lean = np.where(size > LEAST_LEAN, lean / np.maximum(size, LEAST_LEAN), 0.0)
    values, vectors = np.linalg.eigh(held[:, :, None] * np.eye(3) - lean[:, :, None] * lean[:, None])
    node, which = np.nonzero(values > 0.5)  # a projection has only the eigenvalues 0 and 1
    columns = 6 * nodes[node, None] + np.arange(3, 6)
    entries = (vectors[node, :, which].ravel(), columns.ravel(), 3 * np.arange(len(node) + 1))
    return csr_matrix(entries, (len(node), structure.fixed.size))
