"""A surface given by triangles, smooth through their corners."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Floats, Ints, dot


@dataclass(frozen=True)
class Triangles:
    points: Floats  # (n, 2) or (n, 3)
    corners: Ints  # (t, 3)

    @cached_property
    def _lookup(self) -> tuple[KDTree, Floats, Floats]:
        corners = self.points[self.corners]
        sides = corners[:, 1:] - corners[:, :1]
        gram = sides @ sides.swapaxes(1, 2)
        gram += 1e-14 * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(2)
        return KDTree(corners.mean(axis=1)), corners[:, 0], np.linalg.inv(gram) @ sides

    def locate(self, points: Floats) -> tuple[Ints, Floats]:
        """The triangle of each point, and its barycentric coordinates; outside, those of a near one."""
        tree, origin, inverse = self._lookup
        triangle, weights, lost = np.zeros(len(points), int), np.zeros((len(points), 3)), np.arange(len(points))
        for count in (1, 4, 24):
            near = tree.query(points[lost], k=min(count, tree.n))[1].reshape(len(lost), min(count, tree.n))
            rs = np.einsum("pkij,pkj->pki", inverse[near], points[lost, None] - origin[near])
            tried = np.concatenate([1 - rs.sum(axis=2, keepdims=True), rs], axis=2)
            best = np.arange(len(lost)), np.minimum(tried.min(axis=2), -1e-9).argmax(axis=1)
            triangle[lost], weights[lost] = near[best], tried[best]
            lost = lost[weights[lost].min(axis=1) < -1e-9]
            if not len(lost):
                break
        return triangle, weights

    def interpolate(self, values: Floats, points: Floats) -> Floats:
        triangle, weights = self.locate(points)
        return (weights[:, None] @ values[self.corners[triangle]])[:, 0]


def smooth_point(plane: Triangles, xyz: Floats, normal: Floats, uv: Floats) -> Floats:
    """Halfway from the flat triangle to its corners' tangent planes, which is exact for a quadratic surface."""
    triangle, weights = plane.locate(uv)
    corners, normals = xyz[plane.corners[triangle]], normal[plane.corners[triangle]]
    flat = weights[:, None] @ corners
    return (flat - 0.5 * (weights * dot(flat - corners, normals))[:, None] @ normals)[:, 0]
