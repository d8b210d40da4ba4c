"""Write hinged, released, semi-rigid and eccentric ends. Each is a node that is tied to its joint."""

from dataclasses import dataclass

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints
from lattice2shell.exporters.mapdl.text import NUMBER, rows
from lattice2shell.exporters.shared.number_tables import NO_TERM
from lattice2shell.readers.decks.ansys.loads import MOTIONS
from lattice2shell.solver.elements.frame import pins
from lattice2shell.solver.linear_algebra.sparse import rows as sparse_rows
from lattice2shell.structure import HINGED, PINNED, RIGID, Bars, Springs, Structure

PENALTY = 1e7  # times the member: the spring in a direction in which a semi-rigid end is rigid
IDLE = 1e-10  # likewise: holds a joint in a rotation in which all its members are released


@dataclass(frozen=True)
class Ends:
    nodes: Ints  # (m, 2) rows of the deck's nodes, in which these follow the structure's
    xyz: Floats  # of the added nodes
    equations: list[str]
    turning: Ints  # the joints whose rotations the equations need
    last_equation: int
    springs: Springs | None  # on the structure's nodes and these


def beams(structure: Structure, bars: Bars) -> Bools:
    """Return which members are beams. In its own plane a hinged member is a link."""
    return bars.connection == RIGID if structure.plane else bars.connection != PINNED


def member_ends(structure: Structure, bars: Bars, first_equation: int, first_node: int) -> Ends:
    arms = np.zeros((len(bars), 2, 3)) if bars.arms is None else bars.arms
    bends = np.repeat(beams(structure, bars)[:, None], 2, axis=1)
    free = _free_to_turn(structure, bars) & bends[..., None]
    sprung, loose = bends & bars.sprung.any(axis=1, keepdims=True), free.any(axis=2)
    own = loose | sprung | arms.any(axis=2)
    nodes = bars.ends.copy()
    nodes[own] = len(structure.xyz) + np.arange(own.sum())
    end, joint, arm = nodes[own] + first_node, bars.ends[own] + first_node, arms[own]
    lines: list[str] = []

    def follow(chosen: Ints, dof: int, *more: tuple[Ints, int, Floats]) -> None:
        """Add the equations u[end, dof] − u[joint, dof] + Σ weight · u[node, other] = 0."""
        nonlocal first_equation
        ids = first_equation + np.arange(len(chosen))
        first_equation += len(ids)
        lines.append(rows(f"CE,%d,0,%d,{MOTIONS[dof]},1,%d,{MOTIONS[dof]},-1", ids, end[chosen], joint[chosen]))
        for node, other, weight in more:
            table = np.column_stack([ids, node[chosen], weight])
            lines.append(rows(f"CE,%d,0,%d,{MOTIONS[other]},{NUMBER}", table[np.abs(weight) > NO_TERM]))

    tied = np.flatnonzero((loose & ~sprung)[own])
    axes = bars.axes(bars.span(structure.xyz))[np.nonzero(own)[0]]
    which, dependent, weights = _turning_ties(axes[tied], free[own][tied])
    for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        follow(np.arange(len(end)), a, (joint, 3 + b, -arm[:, c]), (joint, 3 + c, arm[:, b]))
        follow(np.flatnonzero((bends & ~loose & ~sprung)[own]), 3 + a)
        signed = ((end, 1), (joint, -1))
        others = [(node, 3 + k, sign * weights[dependent == a, k]) for k in (b, c) for node, sign in signed]
        follow(tied[which[dependent == a]], 3 + a, *others)
    size = 6 * (len(structure.xyz) + len(end))
    semi_rigid = _semi_rigid(structure, bars, nodes, sprung, free, size)
    springs = Springs.joined(semi_rigid, _idle(structure, bars, bends, size))
    turning = np.unique(joint) - first_node
    return Ends(nodes, structure.xyz[joint - first_node] + arm, lines, turning, first_equation - 1, springs)


def _free_to_turn(structure: Structure, bars: Bars) -> Bools:
    """Return whether each end (m, 2 ends, 2) is free to turn about local y, and about z."""
    free = np.zeros((len(bars), 2, 2), bool)
    free[bars.connection == HINGED, :, 1] = True
    member, end, _ = pins(bars, structure)
    free[member, end, 1] = False  # a joint's pin turns with one of its members
    return free if bars.released is None else free | bars.released


def _turning_ties(axes: Floats, free: Bools) -> tuple[Ints, Ints, Floats]:
    """Tie the ends with these `axes` (k, 3, 3) that are `free` (k, 2) to turn about local y, z or both.

    Each equation says that weights · (the end's rotation − the joint's) = 0. Return for each its end, its dependent
    component, which has the weight one and stands in no other, and its weights (3,).
    """
    both, each, eye = free[:, 0] & free[:, 1], np.arange(len(axes)), np.eye(3)
    axis = axes[each, np.where(both, 0, 1 + free[:, 1])]  # the one that is held, or the one that is free
    steepest = np.abs(axis).argmax(axis=1)
    slope = axis / axis[each, steepest, None]
    about_one = eye - slope[:, :, None] * eye[steepest][:, None]  # the two rotations differ by one about that axis
    weights = np.where(both[:, None, None], slope[:, None], about_one)
    end, dependent = np.nonzero((np.arange(3) == steepest[:, None]) == both[:, None])
    return end, dependent, weights[end, dependent]


def _semi_rigid(structure: Structure, bars: Bars, nodes: Ints, sprung: Bools, free: Bools, size: int) -> Springs:
    """Return springs from each semi-rigid end to its joint, about each member axis in which it is not free."""
    span, member = bars.span(structure.xyz), np.nonzero(sprung)[0]
    given = bars.column("joint")[member] * bars.share[member, None]
    penalty = PENALTY * bars.stiffness(span)[member, 1:].max(axis=1, keepdims=True, initial=0.0)
    stiffness = np.column_stack([penalty, np.where(bars.sprung[member], given, penalty) * ~free[sprung]])
    end, about = np.nonzero(stiffness)
    axis = bars.axes(span)[member[end], about]
    turns = 6 * np.column_stack([nodes[sprung], bars.ends[sprung]])[end, :, None] + np.arange(3, 6)
    return Springs(sparse_rows(np.hstack([axis, -axis]), turns.reshape(-1, 6), size), stiffness[end, about])


def _idle(structure: Structure, bars: Bars, bends: Bools, size: int) -> Springs | None:
    """Return springs on the rotations of the joints that no end holds in all three."""
    if bars.released is None:
        return None
    released = bars.released.any(axis=2) & bends
    whole = bends & ~released & (bars.connection == RIGID)[:, None]
    turns = (6 * np.setdiff1d(bars.ends[released], bars.ends[whole])[:, None] + np.arange(3, 6)).reshape(-1, 1)
    stiffness = IDLE * bars.stiffness(bars.span(structure.xyz))[:, 1:].max()
    return Springs(sparse_rows(np.ones(turns.shape), turns, size), np.full(len(turns), stiffness))
