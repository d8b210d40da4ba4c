"""The motion of a joint is sampled as a weighted mean of the shell's motion round it.

A force at one point of a shell gives a motion that depends on the mesh, without limit. A mean over a patch of a fixed
size does not. The weights are those of moving least squares: exact for a quadratic field, and so for rigid motions.
"""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from lattice2shell.arrays import NOISE, ROUND_OFF, Floats, Ints, dot, norm, sum_by, unit
from lattice2shell.continuum.sections.field import Field
from lattice2shell.lattice.layout import Layout
from lattice2shell.solver.linear_algebra.sparse import freedoms, rows
from lattice2shell.structure import quad
from lattice2shell.surface.mesh import Mesh

FEWEST_POINTS = 14  # for the six terms of a quadratic, with some to spare at a corner
MOST_POINTS, GRID_POINTS = 300, 16  # a mean over more Gauss points is thinned to about so many elements
_GRID = np.mgrid[:12, :12].reshape(2, -1).T - 5.5
_POINTS, _WEIGHTS = quad.gauss(2)  # blind to the elements' hourglass modes
_SHAPE = quad.shape(_POINTS)
BEYOND = 1.15  # times the distance of the last of those points, so that it still has a weight


class Sampler:
    def __init__(self, layout: Layout, mesh: Mesh, field: Field, axis: Floats) -> None:
        """Find the places, normals and areas of the Gauss points. `axis` (e, 3) holds the sections' x axes."""
        self.layout, self.mesh, self.field = layout, mesh, field
        vectors = (quad.area_vectors(mesh.corners, _POINTS) * _WEIGHTS[:, None]).reshape(-1, 3)
        self._points = (_SHAPE @ mesh.corners).reshape(-1, 3), unit(vectors), norm(vectors)
        self._tree, self._strains = KDTree(self._points[0]), quad.strain_matrices(mesh.corners, axis, _POINTS)

    def motions(self, joints: Ints, radius: float, fitted: bool = True) -> csr_matrix:
        """Return the motions (6k, 6n) of some joints from those of the mesh's nodes.

        If `fitted`, the rotation is that of the rigid motion which fits the patch best, and needs no stiffness about
        the normal. Else it is the mean of the nodes' own: sharper, but true only about an axis in the surface.
        """
        layout, count = self.layout, len(joints)
        places, normals, areas = self._points
        feet, xyz, normal = layout.projected[joints], layout.lattice.xyz[joints], layout.lattice.normal[joints]
        to_fewest = self._tree.query(feet, k=[min(FEWEST_POINTS, self._tree.n)])[0][:, 0]
        reach = np.maximum(radius, BEYOND * to_fewest)
        near = self._tree.query_ball_point(feet, reach)
        joint = np.repeat(np.arange(count), [len(each) for each in near])  # of each pair of a joint and a Gauss point
        joint, point = self._thinned(joints, joint, np.concatenate(near).astype(int))
        kernel = areas[point] * (1 - (norm(places[point] - feet[joint]) / reach[joint]) ** 2) ** 2
        kernel *= np.maximum(dot(normals[point], normal[joint]), ROUND_OFF)  # not across to the far side of a fold
        kernel /= np.bincount(joint, kernel)[joint]

        axes, height = quad.frames(normal, layout.cover.axis[joints]), layout.cover.height[joints]
        for _ in range(3):  # a curved mesh misses the joint by a hair, which goes into its height
            arms = height[joint, None] * normals[point]
            offset = places[point] + arms - xyz[joint]
            x, y = np.einsum("pij,pj->ip", axes[joint, :2], offset) / reach[joint]
            terms = np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y])
            gram = sum_by(joint, kernel[:, None, None] * terms[:, :, None] * terms[:, None], count)
            weight = kernel * dot(terms, np.linalg.pinv(gram, rcond=NOISE, hermitian=True)[joint, 0])
            height = height - dot(sum_by(joint, weight[:, None] * offset, count), normal)

        lever = offset - sum_by(joint, kernel[:, None] * offset, count)[joint]
        spin = np.cross(np.eye(3), lever[:, None])  # times a vector, the lever's cross product with it
        inertia = sum_by(joint, kernel[:, None, None] * spin @ spin.swapaxes(1, 2), count)
        shift_per_shift = weight[:, None, None] * np.eye(3)
        turn_per_shift = kernel[:, None, None] * np.linalg.inv(inertia)[joint] @ spin
        per_shift = np.concatenate([shift_per_shift, turn_per_shift], axis=1)
        per_turn = per_shift @ np.cross(np.eye(3), arms[:, None]).swapaxes(1, 2)
        per_motion = np.concatenate([per_shift, per_turn], axis=2)  # (pairs, 6, 6) the joint's from the point's
        if not fitted:
            per_motion[:, 3:] = weight[:, None, None] * np.eye(6)[3:]
        element, corner = np.divmod(point, len(_POINTS))
        blocks = (_SHAPE[corner, None, :, None] * per_motion[:, :, None]).reshape(-1, 6, 48)
        maps = self.field.fluctuation[self.field.variant[element], self.field.joint[joints][joint], :3, :8]
        blocks[:, :3] += kernel[:, None, None] * axes[joint].swapaxes(1, 2) @ maps @ self._strains[element, corner]
        each = rows(blocks, freedoms(self.mesh.nodes[element])[:, None], 6 * len(self.mesh.xyz))
        joint_dofs = (6 * joint[:, None] + np.arange(6)).reshape(-1, 1)
        return csr_matrix(rows(np.ones(joint_dofs.shape), joint_dofs, 6 * count).T @ each)

    def heating(self, joints: Ints) -> Floats:
        """Return what the joints move beyond `motions`, per degree, as (k, 3)."""
        layout, element = self.layout, self._tree.query(self.layout.projected[joints])[1] // len(_POINTS)
        axes = quad.frames(layout.lattice.normal[joints], layout.cover.axis[joints])
        local = self.field.fluctuation[self.field.variant[element], self.field.joint[joints], :3, 8]
        return np.einsum("kij,ki->kj", axes, local)

    def _thinned(self, joints: Ints, joint: Ints, point: Ints) -> tuple[Ints, Ints]:
        """Keep, on a fine mesh, only the elements under a grid round the joint: a link couples all of its nodes."""
        cover, count = self.layout.cover, len(self.mesh.nodes)
        crowded = np.bincount(joint) > MOST_POINTS
        if not crowded.any():
            return joint, point
        uv = cover.uv[joints[crowded]]
        area = np.bincount(joint, self._points[2][point])[crowded]
        spacing = np.sqrt(area / GRID_POINTS)
        steps = np.einsum("kij,gj->kgi", np.linalg.inv(cover.surface.stretch(uv)), _GRID) * spacing[:, None, None]
        grid = cover.surface.wrap((uv[:, None] + steps).reshape(-1, 2))
        inside = cover.surface.edge.nearest(grid).distance > 0
        under = np.repeat(np.flatnonzero(crowded), len(_GRID))[inside] * count + self.mesh.locate(grid[inside])[0]
        keep = ~crowded[joint] | np.isin(joint * count + point // len(_POINTS), under)
        return joint[keep], point[keep]
