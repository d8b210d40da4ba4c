"""Bring the recovered member forces into equilibrium at the joints.

A cell knows nothing of which layer is loaded, of the edge, or of the chords' change of direction on a curved
surface, so its forces leave each joint a little out of balance. A fixed number of conjugate-gradient steps on the
lattice passes that on to the members nearby. Every step lowers the error in energy, and the cost grows only as the
number of members. The joints' motions stay those of the shell.
"""

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import Bools, Floats, unit
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import PINNED, Bars, quad
from lattice2shell.structure.bars import end_forces
from lattice2shell.structure.structure import OUT_OF_PLANE

STEPS = 24


def deformations(bars: Bars, xyz: Floats, axes: Floats) -> tuple[csr_matrix, Floats]:
    """The matrix that gives the members' deformations from the joints' motions in their own `axes` (n, 3, 3), and
    the stiffness (m, modes) of those deformations. A truss has one mode, and a frame six."""
    span = bars.span(xyz)
    if bars.arms is None and (bars.connection == PINNED).all():
        B = (unit(span)[:, None] * [[-1], [1]])[:, :, None, None]
    else:
        B = bars.kinematics(span).reshape(-1, 6, 2, 2, 3).swapaxes(1, 2)
    count, _, modes, kinds, _ = B.shape
    B = (B.reshape(count, 2, -1, 3) @ axes[bars.ends].swapaxes(2, 3)).reshape(count, 2, modes, -1).swapaxes(1, 2)
    columns = np.broadcast_to(6 * bars.ends[:, None, :, None] + np.arange(3 * kinds), B.shape).flatten()
    matrix = csr_matrix((B.flatten(), columns, 6 * kinds * np.arange(count * modes + 1)), (count * modes, 6 * len(xyz)))
    matrix.eliminate_zeros()
    return matrix, bars.stiffness(span)[:, :modes]


def balanced(layout: Layout, forces: Floats, loads: Floats, fixed: Bools) -> Floats:
    """`forces` (cases, m, 6) are end forces, and `loads` (cases, n, 6) act at the joints."""
    lattice = layout.lattice
    axes = quad.frames(lattice.normal, layout.cover.axis)
    B, stiffness = deformations(lattice.bars, lattice.xyz, axes)
    (count, modes), k = stiffness.shape, stiffness.ravel()
    held = (axes[:, None] ** 2 @ fixed.reshape(-1, 2, 3, 1)).reshape(-1, 6) > 1e-6
    if not layout.double:  # bending spreads too far for a few steps, and the cell has it right already
        held |= OUT_OF_PLANE
    diagonal = (B.power(2).T @ k).reshape(-1, 3)
    size = np.maximum(diagonal, 0.01 * diagonal.sum(axis=1, keepdims=True)).ravel()
    give = np.divide(1.0, size, out=np.zeros(len(size)), where=(size > 0) & ~held.ravel())
    loads = loads.reshape(len(loads), -1, 2, 3) @ axes.swapaxes(1, 2)
    N, T, My1, My2, Mz1, Mz2 = np.moveaxis(forces, -1, 0)
    natural = np.stack([N, T, (My1 + My2) / 2, (My2 - My1) / 2, (Mz1 + Mz2) / 2, (Mz2 - Mz1) / 2], axis=-1)
    for case, load in zip(natural, loads, strict=True):
        q = case[:, :modes].flatten()
        residual, direction, before = load.ravel() - B.T @ q, np.zeros(len(size)), np.inf
        for _ in range(STEPS):
            left = residual @ (moved := give * residual)
            direction = moved + left / before * direction
            change = k * (strain := B @ direction)
            if left == 0 or not (energy := change @ strain) > 1e-12 * (direction * size) @ direction:
                break
            q += left / energy * change
            residual -= left / energy * (B.T @ change)
            before = left
        case[:, :modes] = q.reshape(count, modes)
    return end_forces(natural)
