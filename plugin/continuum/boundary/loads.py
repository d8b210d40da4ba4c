"""Carry the loads over to the mesh, keeping the totals that the lattice has."""

import numpy as np
from scipy.sparse import csr_matrix, diags, identity, vstack
from scipy.spatial import KDTree

from lattice2shell.arrays import ROUND_OFF, TINY, Floats, Ints, norm, sum_by, unit
from lattice2shell.continuum.sections.field import middles
from lattice2shell.errors import InputError
from lattice2shell.lattice.lattice import OFF, TOP
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.variation import VaryingRanges
from lattice2shell.loading.actions import Action
from lattice2shell.solver.linear_algebra.sparse import rows
from lattice2shell.structure import quad
from lattice2shell.surface.mesh import Mesh
from lattice2shell.surface.outline import subdivide

SAMPLES = 1.5  # points along a member, per element that it crosses
LINE_SAMPLES = 16  # points along a line load, per smallest element
NEGLIGIBLE = 1e-10  # of the greatest load on a node
FEWEST_POINTS = 64  # Gauss points under a load per area, as one element has; fewer cannot tell its shape
SEEN = 0.5  # of a load: where the elements have less of it, they do not lie where the panels do
HAS_RESULTANT = 0.1  # of the sum of its forces' sizes


def nodal_forces(layout: Layout, action: Action, mesh: Mesh, mass: Floats, forces: Floats) -> Floats:
    """Return the nodal loads (n, 6) for the `forces` of one load, on elements of this `mass` per area."""
    if not forces.any():
        return np.zeros((len(mesh.xyz), 6))
    whole = action.resultant is not None and np.array_equal(forces, action.forces)  # its neutral axis has no force
    varies = isinstance(action.ranges, VaryingRanges)
    if action.segments is not None and (whole if action.resultant else forces[action.segments].any(axis=2).all()):
        along = _along_line(layout, action, action.segments, mesh)
        return _balanced(mesh.xyz, along, layout.lattice.xyz, forces) if varies else along
    even = layout.periodic is not None and action.selection.is_area and not varies
    spread = _spread(layout, action, mesh, mass, forces[:, :3]) if even else None
    if spread is None:
        at_points = action.is_concentrated(layout) or action.segments is not None
        spread = (at_joints if at_points else joint_forces)(layout, mesh, forces[None])[0]
    if action.per_area and not action.ranges.is_whole:
        spread = _balanced(mesh.xyz, spread, layout.lattice.xyz, forces)
    return _without_round_off(mesh, spread)


def _balanced(nodes: Floats, spread: Floats, joints: Floats, forces: Floats) -> Floats:
    """Change the loads `spread` on the nodes as little as gives them the resultant of the `forces` on the joints."""
    weight = norm(spread[:, :3]) / max(norm(spread[:, :3]).sum(), TINY)
    centre = weight @ nodes
    arms = nodes - centre
    force = forces[:, :3].sum(axis=0) - spread[:, :3].sum(axis=0)
    moment = (np.cross(joints - centre, forces[:, :3]) + forces[:, 3:]).sum(axis=0)
    moment -= (np.cross(arms, spread[:, :3]) + spread[:, 3:]).sum(axis=0)
    second = arms.T @ (weight[:, None] * arms)
    turn = np.linalg.pinv(np.trace(second) * np.eye(3) - second, ROUND_OFF) @ moment
    return spread + np.pad(weight[:, None] * (force + np.cross(turn, arms)), ((0, 0), (0, 3)))


def _along_line(layout: Layout, action: Action, segments: Ints, mesh: Mesh) -> Floats:
    cover = layout.cover
    loaded, at = action.ranges.segments(layout.lattice.xyz[segments])
    segments = segments[loaded]
    start, end = layout.lattice.xyz[segments.T]
    length = norm(end - start) * (at[:, 1] - at[:, 0])
    pieces = np.ceil(LINE_SAMPLES * length / np.sqrt(mesh.areas.min())).astype(int)
    owner, t = subdivide(pieces)
    t = at[owner, 0] + t * (at[owner, 1] - at[owner, 0])
    a, b = cover.uv[segments[owner].T]
    parts = np.zeros((len(t), 6))
    uv = cover.surface.wrap(a + t[:, None] * cover.surface.difference(a, b))
    height = cover.height[segments].mean(axis=1)[owner]
    arms, shares = height[:, None] * cover.surface.axes(uv)[:, 2], (length / pieces)[owner]
    shares = shares * action.ranges.factor((start[owner] + t[:, None] * (end - start)[owner])[:, None], start)[:, 0]
    total = action.resultant
    parts[:, :3] = (
        shares[:, None] * action.line if total is None else total.spread(cover.surface.point(uv) + arms, shares)
    )
    return _without_round_off(mesh, _at_places(mesh, uv, arms, parts[None])[0])


def _small_triangles(cuts: int) -> Floats:
    """Return the barycentric centres (cuts², 3) of a triangle's equal parts, of which some point up and some down."""
    i, j = np.mgrid[:cuts, :cuts].reshape(2, -1)
    r, s = (np.where(i + j < cuts, k + 1 / 3, cuts - k - 1 / 3) / cuts for k in (i, j))
    return np.column_stack([r, s, 1 - r - s])


def joint_forces(layout: Layout, mesh: Mesh, forces: Floats) -> Floats:
    """Return the loads (k, n, 6) on the mesh, from k sets of forces (k, joints, 6) that act on many joints.

    A mesh that can tell the joints apart would bend between them. So each top joint's force is spread over its
    panels, falling linearly to its neighbours.
    """
    cover, count = layout.cover, len(layout.lattice.xyz)
    cuts = int(np.ceil(SAMPLES * layout.pitch / np.sqrt(np.median(mesh.areas)) - 0.5))
    faces = cover.faces if layout.double else cover.panels
    if not cuts:
        return at_joints(layout, mesh, forces)
    fan, barycentric = faces.fan(count), _small_triangles(cuts)
    centres = csr_matrix((1 / faces.sizes[faces.face], (faces.face, faces.tail)), (len(faces.sizes), count))
    hats = rows(np.broadcast_to(barycentric, (len(fan), *barycentric.shape)), fan[:, None], count + len(faces.sizes))
    hats = csr_matrix(hats @ vstack([identity(count), centres]))  # (points, joints)
    areas = norm(faces.area_vectors(layout.lattice.xyz))[faces.face] / faces.sizes[faces.face]
    shares = diags(np.repeat(areas, len(barycentric))) @ hats
    total = np.asarray(shares.sum(axis=0)).ravel()
    shares = shares @ diags(1 / np.maximum(total, TINY))
    element, natural = mesh.locate(cover.surface.wrap((barycentric @ cover.fan(faces)).reshape(-1, 2)))
    to_nodes = rows(quad.shape(natural), mesh.nodes[element], len(mesh.xyz)).T
    arms = (hats @ cover.height)[:, None] * unit(hats @ layout.lattice.normal)
    result = []
    for each in forces:
        spread = shares @ each
        if layout.double:
            spread[:, 3:] += np.cross(arms, spread[:, :3])
        result.append(to_nodes @ spread)
    return np.array(result) + at_joints(layout, mesh, forces * (total == 0)[:, None])


def lever_arms(layout: Layout) -> Floats:
    """Return the arms (joints, 3) from the reference surface."""
    lattice, cover = layout.lattice, layout.cover
    # A curved mesh misses the surface by a hair, which must not count as a lever arm.
    arms = cover.height[:, None] * lattice.normal
    off = lattice.layer == OFF
    if off.any():
        arms[off] = lattice.xyz[off] - cover.surface.point(cover.uv[off])
    return arms


def at_joints(layout: Layout, mesh: Mesh, forces: Floats) -> Floats:
    """Return the loads (k, n, 6) on the mesh, from forces (k, joints, 6) that each act at their own point."""
    if not len(joints := np.flatnonzero(forces.any(axis=(0, 2)))):
        return np.zeros((len(forces), len(mesh.xyz), 6))
    return _at_places(mesh, layout.cover.uv[joints], lever_arms(layout)[joints], forces[:, joints])


def _at_places(mesh: Mesh, uv: Floats, arms: Floats, forces: Floats) -> Floats:
    """Return the loads (k, n, 6) on the mesh, from forces (k, places, 6) at the ends of arms. It changes `forces`."""
    forces[..., 3:] += np.cross(arms, forces[..., :3])
    element, natural = mesh.locate(uv)
    to_nodes = rows(quad.shape(natural), mesh.nodes[element], len(mesh.xyz)).T
    return np.array([to_nodes @ each for each in forces])


def _without_round_off(mesh: Mesh, total: Floats) -> Floats:
    """Set round-off to zero, since it would fill a deck with loads."""
    size = np.abs(total * np.repeat([np.sqrt(mesh.areas.max()), 1.0], 3))
    return np.where(size > NEGLIGIBLE * size.max(), total, 0.0)


def _spread(layout: Layout, action: Action, mesh: Mesh, mass: Floats, on_joints: Floats) -> Floats | None:
    """Integrate a load per area over the elements; return None if it is no such load, or too small to be seen."""
    cover, selection = layout.cover, action.selection
    order = 8 if selection.conditions or cover.faces is not cover.panels else 3
    points, weights = quad.gauss(order)
    shape = quad.shape(points)
    vectors = (quad.area_vectors(mesh.corners, points) * weights[:, None]).reshape(-1, 3)
    normal, xyz = unit(vectors), (shape @ mesh.corners).reshape(-1, 3)
    areas, height = np.column_stack([vectors, norm(vectors)]), np.zeros(len(xyz))
    if action.gravity is not None:
        if selection.conditions or selection.layer is not None:
            return None
        forces = (areas[:, 3] * np.repeat(mass, len(points)))[:, None] * action.gravity
        size = norm(forces).sum()
        if layout.double:
            height += np.average(cover.height, weights=norm(on_joints))
    else:
        level = mesh.corners
        if layout.double:
            height = _heights(layout, selection.layer or TOP, xyz)
            if action.ranges.bounds:
                lift = _heights(layout, selection.layer or TOP, level.reshape(-1, 3)).reshape(-1, 8, 1)
                level = level + lift * unit(quad.area_vectors(level, quad.NODES))
        share = action.ranges.elements(level, order).ravel()
        if cover.faces is not cover.panels:  # the top layer stops short of the outline
            inside = cover.faces.triangles(cover.uv).locate((shape @ mesh.plane).reshape(-1, 2))[1].min(axis=1)
            share *= inside > -ROUND_OFF
        if action.per_area is None:
            return None
        whole = action.per_area(areas)
        forces, size = whole * share[:, None], norm(whole) @ share
        if np.count_nonzero(norm(forces)) < FEWEST_POINTS or size < SEEN * norm(on_joints).sum():
            return None
    total, wanted = forces.sum(axis=0), on_joints.sum(axis=0)
    if norm(wanted) > HAS_RESULTANT * norm(on_joints).sum():
        forces *= wanted @ wanted / (total @ wanted)
    else:  # a pressure all round has no resultant to keep
        forces *= norm(on_joints).sum() / size
    both = np.column_stack([forces, np.cross(height[:, None] * normal, forces)])
    return sum_by(mesh.nodes.ravel(), (shape.T @ both.reshape(len(mesh.nodes), -1, 6)).reshape(-1, 6), len(mesh.xyz))


def _heights(layout: Layout, layer: int, points: Floats) -> Floats:
    """Return the heights of one layer above some points of the surface."""
    joints = np.flatnonzero(layout.lattice.layer == layer)
    height = layout.cover.height[joints]
    if np.ptp(height) == 0:
        return np.full(len(points), height[0])
    return height[KDTree(layout.lattice.xyz[joints]).query(points, k=[1, 2, 3])[1]].mean(axis=1)


def heated_part(layout: Layout, action: Action, mesh: Mesh) -> Floats:
    """Return how much of each element a load heats, as (e,)."""
    lattice = layout.lattice
    if action.heated is None:
        return np.zeros(len(mesh.nodes))
    if action.heated.all():
        return np.ones(len(mesh.nodes))
    on_surface = lattice.layer != OFF
    if layout.double and len(np.unique(lattice.layer[action.heated & on_surface])) == 1:
        raise InputError(f"{action.selection.place}: the shell takes heating of all layers together, not of one.")
    uv = (quad.shape(quad.gauss(4)[0]) @ mesh.plane).reshape(-1, 2)
    nearest = layout.on_surface[KDTree(middles(layout, layout.on_surface)).query(uv)[1]]
    weights = quad.gauss(4)[1]
    return action.heated[lattice.bars.ends[nearest]].all(axis=1).reshape(len(mesh.nodes), -1) @ weights / weights.sum()
