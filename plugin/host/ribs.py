"""The forces of a cell's members, from the state of the shell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from lattice2shell.arrays import EQUAL, Floats, Ints
from lattice2shell.host.states import ShellStates
from lattice2shell.host.walls import WallRegion
from lattice2shell.lattice.members import stress_size
from lattice2shell.structure.bars import end_forces

CHUNK = 200_000  # members at a time, so that memory does not grow with the mesh


@dataclass(frozen=True)
class Ribs:
    """The most stressed member of each group. Both are NaN where an element's cell lacks the group."""

    groups: tuple[str, ...]
    N: Floats  # (cases, n, groups)
    stress: Floats  # likewise, with the sign of N; NaN too where a bent section's shape is unknown


def member_forces(wall: WallRegion, states: ShellStates) -> Iterator[tuple[int, Ints, Floats]]:
    """Yield each case and some elements, with the end forces (rows, members, 6) of the cell at their centres."""
    per_state = end_forces(wall.homogenized.forces.transpose(2, 0, 1))
    chunks = np.array_split(wall.rows, 1 + len(wall.rows) * len(wall.cell.bars) // CHUNK)
    for case, rows in product(range(len(states.cases)), chunks):
        rise = states.rise[case, rows, None]
        whole = np.hstack(
            [states.strains[case, rows] + rise * wall.section.free_strain, states.shear[case, rows], rise]
        )
        forces = np.tensordot(whole, per_state, 1)
        if states.pressure is not None and wall.cell.depth:
            forces += states.pressure[case, rows, None, None] * end_forces(wall.pressure_forces)
        yield case, rows, forces


def worst_ribs(walls: Sequence[WallRegion], states: ShellStates) -> Ribs:
    """Find the most stressed member of each group, in each case and element."""
    groups = tuple(dict.fromkeys(name for wall in walls for name in wall.cell.groups))
    N, stress = np.full((2, *states.rise.shape, len(groups)), np.nan)
    for wall in walls:
        cell, bars = wall.cell, wall.cell.bars
        bends = wall.homogenized.forces[:, 2:].reshape(len(bars), 2, -1).any(axis=2)  # about y, and about z
        unknown = (bends & (bars.column("fibre")[:, ::-1] == 0)).any(axis=1)
        for case, rows, forces in member_forces(wall, states):
            size, each = stress_size(bars, forces), np.arange(len(rows))
            # Of two that are equally stressed, as by symmetry, the compressed one counts.
            rank = size * (1 + EQUAL * (forces[..., 0] < 0))
            for group in np.unique(cell.group):
                members = np.flatnonzero(cell.group == group)
                worst, at = members[rank[:, members].argmax(axis=1)], (case, rows, groups.index(cell.groups[group]))
                N[at] = forces[each, worst, 0]
                stress[at] = np.where(unknown[worst], np.nan, np.copysign(size[each, worst], N[at]))
    return Ribs(groups, N, stress)
