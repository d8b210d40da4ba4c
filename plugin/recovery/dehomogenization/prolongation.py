"""The prolongation P is the linear map from the shell's unknowns to the lattice's.

It is kept as a product of thin sparse matrices, which written out would take more memory than the lattice's stiffness.
"""

import numpy as np
from scipy import sparse

from lattice2shell.arrays import Floats, unit
from lattice2shell.continuum.boundary.loads import lever_arms
from lattice2shell.continuum.shell import Continuum
from lattice2shell.lattice.layout import Layout
from lattice2shell.solver.linear_algebra.sparse import freedoms, rows
from lattice2shell.solver.system import System
from lattice2shell.structure import quad
from lattice2shell.surface.mesh import Mesh


class Prolongation:
    """P has shape functions and lever arms. The cell's fluctuation is left to the smoother, which finds it as fast."""

    def __init__(self, layout: Layout, continuum: Continuum, shell: System, lattice: System, uv: Floats) -> None:
        """Build the map. `uv` holds the place of every node of the lattice's system."""
        mesh, joints = continuum.mesh, len(layout.lattice.xyz)
        element, natural = mesh.locate(uv)
        weights, nodes = quad.shape(natural), mesh.nodes[element]
        feet = (weights[joints:, None] @ mesh.corners[element[joints:]])[:, 0]  # of a slab's nodes
        arms = np.vstack([lever_arms(layout), lattice.xyz[joints:] - feet])
        weights[continuum.kept.off], arms[continuum.kept.off] = np.eye(8)[0], 0.0
        nodes[continuum.kept.off, 0] = len(mesh.xyz) + np.searchsorted(continuum.kept.joints, continuum.kept.off)
        # Each side of an element adds a cubic wave, as if it were one more node.
        along, across = (natural @ axes.T for axes in (np.roll(quad.NODES[4:], -1, axis=0), quad.NODES[4:]))
        waves = (along**2 - 1) * along * (1 + across) / 2
        waves[continuum.kept.off] = 0.0
        sides = len(shell.xyz) + 4 * element[:, None] + np.arange(4)
        self._basis = sparse.vstack([shell.basis, _side_waves(mesh, len(shell.xyz)) @ shell.basis], format="csr")
        self._shape = rows(np.hstack([weights, waves]), np.hstack([nodes, sides]), self._basis.shape[0] // 6)
        self._lever = rigid_motions(lattice, arms, np.arange(len(uv)), len(uv))

    def __call__(self, unknowns: Floats) -> Floats:
        """Return the lattice's unknowns (n, k) from the shell's."""
        k, motion = unknowns.shape[1], self._basis @ unknowns
        return self._lever @ (self._shape @ motion.reshape(-1, 6 * k)).reshape(-1, k)

    def restrict(self, forces: Floats) -> Floats:
        """Apply Pᵀ: return the forces on the shell's unknowns that do the work of `forces` (n, k) on the lattice's."""
        k = forces.shape[1]
        nodal = (self._shape.T @ (self._lever.T @ forces).reshape(-1, 6 * k)).reshape(-1, k)
        return self._basis.T @ nodal


def _side_waves(mesh: Mesh, nodes: int) -> sparse.csr_matrix:
    """Return the amplitudes (6 · 4e) of the sides' cubic waves, from the motions of all the shell's `nodes`.

    A quadratic motion cannot follow a quadratic rotation, and the shear that is left between the integration points
    would lock a lattice of many cells to an element. The wave is the missing part of the rotation's integral.
    """
    sides = mesh.nodes[:, [[0, 4, 1], [1, 5, 2], [2, 6, 3], [3, 7, 0]]].reshape(-1, 3)
    chord = mesh.xyz[sides[:, 2]] - mesh.xyz[sides[:, 0]]
    normal = unit(quad.area_vectors(mesh.corners, quad.NODES[4:])).reshape(-1, 3)
    bending = normal[:, :, None] * np.cross(chord, normal)[:, None]  # a turn about the normal has no stiffness
    per_turn = np.zeros((len(sides), 6, 3, 6))
    per_turn[:, :3, :, 3:] = bending[:, :, None] * np.array([[1], [-2], [1]]) / 12
    return rows(per_turn.reshape(-1, 6, 18), freedoms(sides)[:, None], 6 * nodes)


def rigid_motions(system: System, arms: Floats, body: Floats, count: int) -> sparse.csr_matrix:
    """Return the system's unknowns from the six motions of `count` rigid bodies, each node at the end of its arm."""
    node, dof = system.nodes, system.dofs % 6
    second, third, moves = (dof + 1) % 3, (dof + 2) % 3, dof < 3
    values = np.column_stack([np.ones(len(dof)), arms[node, third] * moves, -arms[node, second] * moves])
    columns = 6 * body[node, None] + np.column_stack([dof, 3 + second, 3 + third])
    return rows(values, columns, 6 * count)
