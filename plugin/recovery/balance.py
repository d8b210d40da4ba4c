"""Bring the recovered member forces into equilibrium at the joints.

A cell knows nothing of which layer is loaded, of the edge, or of the chords' change of direction on a curved
surface, so its forces leave each joint a little out of balance. A fixed number of conjugate-gradient steps on the
lattice passes that on to the members nearby. Every step lowers the error in energy, and the cost grows only as the
number of members. The joints' motions stay those of the shell.
"""

import numpy as np

from lattice2shell.arrays import Bools, Floats, dot
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import quad
from lattice2shell.structure.bars import end_forces, natural_forces
from lattice2shell.structure.deformations import deformations
from lattice2shell.structure.structure import OUT_OF_PLANE

STEPS = 24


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
    rows = np.flatnonzero(give)
    B, give, size = B[:, rows], give[rows], size[rows]
    forces = forces.copy()
    for case, load in zip(forces, loads, strict=True):
        q = (case[:, :1] if modes == 1 else natural_forces(case)).flatten()
        residual, direction, before = load.ravel()[rows] - B.T @ q, np.zeros(len(size)), np.inf
        for _ in range(STEPS):
            left = float(dot(residual, moved := give * residual))
            direction = moved + left / before * direction
            change = k * (strain := B @ direction)
            if left == 0 or not (energy := dot(change, strain)) > 1e-12 * dot(direction * size, direction):
                break
            change *= left / energy
            q += change
            residual -= B.T @ change
            before = left
        case[:, :modes] = q[:, None] if modes == 1 else end_forces(q.reshape(count, 6))
    return forces
