"""Carry the loads over to the mesh, keeping the totals that the lattice has."""

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Bools, Floats, Ints, norm, sum_by, unit
from lattice2shell.errors import InputError
from lattice2shell.lattice.actions import Action
from lattice2shell.lattice.lattice import OFF, TOP
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import quad
from lattice2shell.surface.mesh import Mesh
from lattice2shell.surface.outline import subdivide


def nodal_forces(layout: Layout, action: Action, mesh: Mesh, mass: Floats, carried: Bools) -> Floats:
    """(n, 6) on the mesh, from one load on the `carried` joints. `mass` is that per area of each element."""
    cover, xyz = layout.cover, layout.lattice.xyz
    forces = action.forces * carried[:, None]
    if not forces.any():
        return np.zeros((len(mesh.xyz), 6))
    if action.segments is not None and carried[action.segments].all():
        start, end = xyz[action.segments.T]
        pieces = np.ceil(16 * norm(end - start) / np.sqrt(mesh.areas.min())).astype(int)
        owner, t = subdivide(pieces)
        a, b = cover.uv[action.segments[owner].T]
        parts = np.zeros((len(t), 6))
        parts[:, :3] = (norm(end - start) / pieces)[owner, None] * action.line
        uv = cover.surface.wrap(a + t[:, None] * cover.surface.difference(a, b))
        height = cover.height[action.segments].mean(axis=1)[owner]
        return _at_points(mesh, uv, height[:, None] * cover.surface.axes(uv)[:, 2], parts)
    if action.selection.is_area and (spread := _spread(layout, action, mesh, mass, forces[:, :3])) is not None:
        return spread
    joints = np.flatnonzero(forces.any(axis=1))
    uv = cover.uv[joints]
    arms = cover.height[joints, None] * layout.lattice.normal[joints]
    beyond = layout.lattice.layer[joints] == OFF
    if beyond.any():
        arms[beyond] = xyz[joints[beyond]] - cover.surface.point(uv[beyond])
    return _at_points(mesh, uv, arms, forces[joints])


def _at_points(mesh: Mesh, uv: Floats, arms: Floats, forces: Floats) -> Floats:
    element, natural = mesh.locate(uv)
    forces = np.column_stack([forces[:, :3], forces[:, 3:] + np.cross(arms, forces[:, :3])])
    return _gather(mesh, mesh.nodes[element], quad.shape(natural)[..., None] * forces[:, None])


def _gather(mesh: Mesh, nodes: Ints, forces: Floats) -> Floats:
    total = sum_by(nodes.ravel(), forces.reshape(-1, 6), len(mesh.xyz))
    size = np.abs(total * np.repeat([np.sqrt(mesh.areas.max()), 1.0], 3))
    return np.where(size > 1e-10 * size.max(), total, 0.0)


def _spread(layout: Layout, action: Action, mesh: Mesh, mass: Floats, on_joints: Floats) -> Floats | None:
    """A load per area, integrated over the elements; None if it is no such load, or too small for them to see."""
    lattice, cover, selection = layout.lattice, layout.cover, action.selection
    points, weights = quad.gauss(8 if selection.conditions or cover.faces is not cover.panels else 3)
    shape = quad.shape(points)
    vectors = (quad.area_vectors(mesh.corners, points) * weights[:, None]).reshape(-1, 3)
    normal, xyz = unit(vectors), (shape @ mesh.corners).reshape(-1, 3)
    areas, height = np.column_stack([vectors, norm(vectors)]), np.zeros(len(xyz))
    if action.gravity is not None:
        if selection.conditions or selection.layer is not None:
            return None
        forces = (areas[:, 3] * np.repeat(mass, len(points)))[:, None] * action.gravity
        if layout.double:
            height += np.average(cover.height, weights=norm(on_joints))
    else:
        if layout.double:
            joints = np.flatnonzero(lattice.layer == (selection.layer or TOP))
            if np.ptp(cover.height[joints]) == 0:
                height += cover.height[joints[0]]
            else:
                height = cover.height[joints[KDTree(lattice.xyz[joints]).query(xyz, k=[1, 2, 3])[1]]].mean(axis=1)
        areas *= selection.fraction(xyz + height[:, None] * normal, normal)[:, None]
        if cover.faces is not cover.panels:  # the top layer stops short of the outline
            inside = cover.faces.triangles(cover.uv).locate((shape @ mesh.plane).reshape(-1, 2))[1].min(axis=1)
            areas *= inside[:, None] > -1e-6
        if action.per_area is None or np.count_nonzero(norm(spread := action.per_area(areas))) < 64:
            return None
        forces = spread
    total, wanted = forces.sum(axis=0), on_joints.sum(axis=0)
    if norm(wanted) > 0.1 * norm(on_joints).sum():
        forces *= wanted @ wanted / (total @ wanted)
    else:  # a pressure all round has no resultant to keep
        forces *= norm(on_joints).sum() / norm(forces).sum()
    both = np.column_stack([forces, np.cross(height[:, None] * normal, forces)])
    return _gather(mesh, mesh.nodes, shape.T @ both.reshape(len(mesh.nodes), -1, 6))


def heated_part(layout: Layout, action: Action, mesh: Mesh) -> Floats:
    """(e,) how much of each element a load heats."""
    lattice, cover = layout.lattice, layout.cover
    if action.heated is None:
        return np.zeros(len(mesh.nodes))
    if action.heated.all():
        return np.ones(len(mesh.nodes))
    on_surface = lattice.layer != OFF
    if layout.double and len(np.unique(lattice.layer[action.heated & on_surface])) == 1:
        raise InputError(
            f"{action.selection.place}: the shell takes heating of all layers together, not of one. Use --discrete."
        )
    uv = (quad.shape(quad.gauss(4)[0]) @ mesh.plane).reshape(-1, 2)
    ends = lattice.bars.ends[on_surface[lattice.bars.ends].all(axis=1)]
    start = cover.uv[ends[:, 0]]
    nearest = KDTree(start + cover.surface.difference(start, cover.uv[ends[:, 1]]) / 2).query(uv)[1]
    weights = quad.gauss(4)[1]
    return action.heated[ends[nearest]].all(axis=1).reshape(len(mesh.nodes), -1) @ weights / weights.sum()
