"""The eight-node shear-flexible shell of Ahmad, with the 2×2 rule of Zienkiewicz, Taylor and Too against locking.

It takes the section as it is. The rotation about the normal is tied weakly to the turning of the surface in its own
plane, after Hughes and Brezzi.
"""

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import Floats, norm
from lattice2shell.solver.assembly import assemble, freedoms, per_direction
from lattice2shell.structure import Shells, quad


class Quads:
    def __init__(self, shells: Shells, xyz: Floats, plane: bool) -> None:
        self.shells, self.corners, self.size, self.plane = shells, xyz[shells.nodes], 6 * len(xyz), plane
        points, weights = quad.gauss(2)
        self.weight = norm(quad.area_vectors(self.corners, points)) * weights
        self.B = quad.strain_matrices(self.corners, shells.axis, points)
        laws = np.zeros((len(shells.sections), 8, 9))
        for law, section in zip(laws, shells.sections, strict=True):
            law[:6, :6], law[6:, 6:8], law[:6, 8] = section.ABD, section.S, section.thermal
        if plane:
            laws[:, 3:], laws[:, :, 3:8] = 0.0, 0.0
        self.C, self.heat = laws[shells.section, :, :8], laws[shells.section, :, 8]
        self.dofs = freedoms(shells.nodes)

    def stiffness(self) -> csr_matrix:
        count = len(self.B)
        stress = (self.C[:, None] @ self.B * self.weight[..., None, None]).reshape(count, -1, 48)
        blocks = self.B.reshape(count, -1, 48).swapaxes(1, 2) @ stress
        if not self.plane:
            points, weights = quad.gauss(3)
            axes, by_xy = quad.local_gradients(self.corners, self.shells.axis, points)
            spin = by_xy[:, :, 0, :, None] * axes[:, :, None, 1] - by_xy[:, :, 1, :, None] * axes[:, :, None, 0]
            slip = np.concatenate([-spin / 2, quad.shape(points)[..., None] * axes[:, :, None, 2]], axis=-1)
            slip, area = slip.reshape(count, -1, 48), self.weight.sum(axis=1)
            softest = np.linalg.eigvalsh(self.C[:, :3, :3])[:, 0]
            penalty = np.maximum(1e-3 * softest * area, 1e-3 * (self.C[:, 3, 3] + self.C[:, 4, 4]))
            blocks += slip.swapaxes(1, 2) @ (slip * weights[:, None] / 4) * penalty[:, None, None]
            blocks += self._hourglass(axes[:, 4, 2], area)
        return assemble(blocks, self.dofs, self.size)

    def _hourglass(self, normal: Floats, area: Floats) -> Floats:
        """Without twisting stiffness, rotations that vanish at the 2×2 points cost nothing. They get their shear
        energy back, capped by a little of the bending stiffness so that a thin shell does not lock."""
        points, weights = quad.gauss(3)
        shape, linear = quad.shape(points), quad.bilinear(points)
        rest = shape - linear @ np.linalg.solve(quad.bilinear(quad.gauss(2)[0]), quad.shape(quad.gauss(2)[0]))
        shear, bending = area * (self.C[:, 6, 6] + self.C[:, 7, 7]) / 2, self.C[:, 3, 3] + self.C[:, 4, 4]
        tangent = np.zeros((len(area), 6, 6))
        tangent[:, 3:, 3:] = (np.eye(3) - normal[:, :, None] * normal[:, None]) / (1 / shear + 4 / bending)[:, None, None]
        return np.einsum("ab,eij->eaibj", rest.T * weights / 4 @ rest, tangent).reshape(-1, 48, 48)

    def thermal(self, rise: Floats) -> Floats:
        forces = np.einsum("epia,ei,ep->ea", self.B, self.heat * rise[:, None], self.weight)
        return np.bincount(self.dofs.ravel(), forces.ravel(), self.size)

    def mass(self) -> csr_matrix:
        points, weights = quad.gauss(3)
        per_area = np.array([section.mass_per_area for section in self.shells.sections])[self.shells.section]
        weight, shape = norm(quad.area_vectors(self.corners, points)) * weights * per_area[:, None], quad.shape(points)
        return per_direction(np.einsum("ep,pa,pb->eab", weight, shape, shape), self.shells.nodes, self.size)

    def geometric(self, motion: Floats, rise: Floats) -> csr_matrix:
        strains = self.B @ motion.ravel()[self.dofs][:, None, :, None]
        N = (self.C[:, None, :3] @ strains)[..., 0] - (self.heat[:, :3] * rise[:, None])[:, None]
        by_xy = quad.local_gradients(self.corners, self.shells.axis, quad.gauss(2)[0])[1]
        blocks = by_xy.swapaxes(2, 3) @ (N[..., [[0, 2], [2, 1]]] * self.weight[..., None, None]) @ by_xy
        return per_direction(blocks.sum(axis=1), self.shells.nodes, self.size)
