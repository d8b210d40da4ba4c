"""Carry the supports of the joints over to the mesh.

A run of held joints along the outline holds that edge; a patch of them holds that area; any other holds its own
point. A joint above or below the reference surface holds u + θ × arm, which is a tie.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix, vstack
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lattice2shell.arrays import ROUND_OFF, Bools, Floats, Ints, norm, unit
from lattice2shell.continuum.boundary.ties import independent
from lattice2shell.continuum.mesh.sizing import size_at_a_point, thinned
from lattice2shell.lattice.faces import graph
from lattice2shell.lattice.lattice import OFF
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import PINNED, Tie, quad
from lattice2shell.surface.mesh import Mesh

LEVEL = 0.95  # the cosine of a slope at the edge below which the surface carries its load there by bending
FLAT = 0.999  # the same cosine, above which a horizontal support does not bend it at all
ACROSS = 0.1  # of the normal: a freedom with more along it carries the surface's load
LONGEST_SIDE = 2.5  # pitches; joints further apart along the outline have a gap between them
ROW_GAP, SHORTEST_ROW = 3.2, 6  # pitches between the supports of a row, and their least number
DETOUR = 1.1  # times the way from one support to the next: a joint on a longer one is not between them
RESOLVED = 1.5  # pitches: elements that are smaller tell the joints apart
NODES_APART, HELD_APART = 1.8, 0.55  # elements, between a line's nodes and between its held places: two an element
CLEAR_OF_EDGE = 0.4  # elements: a nearer support would clamp the mesh together with the held edge
LEVER = 0.05  # pitches: a longer arm puts a moment into the shell, which a single node cannot take
FINE = 0.6  # pitches: a single node of smaller elements would yield more than a joint does
WEDGE, BESIDE = 0.3, 0.45  # of a held side: how far past its end at a bend, and beside it, a node is still under it
ON_SIDE, AT_END = 1e-3, 0.05  # of a held side: a node that is off it and this near a free end lies round the corner


@dataclass(frozen=True)
class Hold:
    """A hold is the joints of one layer that are held in one freedom."""

    dof: int
    layer: Ints  # all joints of that layer
    runs: Ints  # (k, 2) neighbours along the outline
    patch: Bools  # (n,) with all their neighbours held too
    lines: Ints  # with some
    points: Ints  # with none

    @property
    def joints(self) -> Ints:
        return np.unique(np.concatenate([self.runs.ravel(), np.flatnonzero(self.patch), self.lines, self.points]))

    def bears_on_points(self, layout: Layout) -> bool:
        return self.dof < 3 and bool(np.abs(layout.lattice.normal[self.points, self.dof]).sum() > ACROSS)


def classify(layout: Layout, fixed: Bools, plane: bool, slab: bool) -> list[Hold]:
    """Sort the held joints of each layer and freedom into runs, patches, lines and points."""
    lattice, cover = layout.lattice, layout.cover
    ends, count = lattice.bars.ends, len(fixed)
    # Only a single layer of beams passes the rotation of a joint on to the surface.
    turns = np.zeros(count, bool)
    if not (layout.double or plane):
        turns[ends if slab else ends[lattice.bars.connection != PINNED]] = True
    holds = []
    for level in np.unique(lattice.layer[fixed.any(axis=1) & (lattice.layer != OFF)]):
        layer = lattice.layer == level
        chords = graph(ends[layer[ends[:, 0]] & layer[ends[:, 1]]], count)
        sides = _sides(layout, layer)
        # The inner joints of a deep core stand above each other.
        sides = sides[norm(cover.surface.difference(*cover.uv[sides.T])) > ROUND_OFF * layout.pitch]
        for dof in range(2 if plane else 6):
            held = fixed[:, dof] & layer & (dof < 3 or turns)
            if not held.any():
                continue
            runs = sides[_with_rows(layout, held, np.unique(sides))[sides].all(axis=1)]
            inner = (cover.rim < 0) & held
            patch = held & (chords @ (~held).astype(float) == 0) & (chords @ inner.astype(float) > 0)
            rest = held & ~patch
            rest[runs] = False
            alone = chords @ held.astype(float) == 0
            lines, points = np.flatnonzero(rest & ~alone), np.flatnonzero(rest & alone)
            holds.append(Hold(dof, np.flatnonzero(layer), runs, patch, lines, points))
    return holds


def _with_rows(layout: Layout, held: Bools, edge: Ints) -> Bools:
    """Mark as held the joints between supports at every second or third joint of an edge, which act as a line."""
    feet, gap, row = layout.projected, ROW_GAP * layout.pitch, edge[held[edge]]
    if len(row) < SHORTEST_ROW:
        return held
    label = connected_components(graph(KDTree(feet[row]).query_pairs(gap, output_type="ndarray"), len(row)))[1]
    row = row[np.bincount(label)[label] >= SHORTEST_ROW]
    if not len(row):
        return held
    distance, nearest = KDTree(feet[row]).query(feet[edge], k=2)
    way, width = distance.sum(axis=1), norm(np.diff(feet[row[nearest]], axis=1)[:, 0])
    found = held.copy()
    found[edge[(way < gap) & (way < DETOUR * width)]] = True
    return found


def held_in_line(holds: list[Hold], count: int) -> Bools:
    """Return the freedoms (joints, 6) that are held together with a neighbour's."""
    found = np.zeros((count, 6), bool)
    for hold in holds:
        found[hold.runs, hold.dof] = found[hold.lines, hold.dof] = found[hold.patch, hold.dof] = True
    return found


def _sides(layout: Layout, layer: Bools) -> Ints:
    """Return the pairs of neighbours along the outline in one layer."""
    cover = layout.cover
    if layer[cover.rim_sides[0, 0]]:
        return cover.rim_sides
    joints = np.flatnonzero(layer & (cover.rim >= 0))
    if len(joints) < 2:
        return cover.rim_sides[:0]
    nearest = cover.surface.edge.nearest(cover.uv[joints])
    ring = 2 * nearest.loop + ((nearest.loop == 0) & (nearest.point[:, 1] > 0) & (cover.surface.period > 0))
    rings = [joints[ring == k][np.argsort(nearest.arc[ring == k])] for k in np.unique(ring)]
    sides = np.concatenate([np.column_stack([joints, np.roll(joints, -1)]) for joints in rings])
    gap = norm(np.diff(layout.lattice.xyz[sides], axis=1)[:, 0])
    return sides[(gap > 0) & (gap < LONGEST_SIDE * layout.pitch)]


def key_points(layout: Layout, holds: list[Hold], size: float, plane: bool) -> tuple[Ints, Floats]:
    """Return the joints at which the mesh needs a node, and the element size there."""
    xyz = layout.lattice.xyz
    wanted = np.full(len(xyz), np.inf)
    for hold in holds:
        ends = np.flatnonzero(np.bincount(hold.runs.ravel(), minlength=len(xyz)) == 1)
        wanted[ends] = np.minimum(wanted[ends], size)
        if len(hold.lines):
            joints = hold.lines[thinned(xyz[hold.lines], NODES_APART * size)]
            wanted[joints] = np.minimum(wanted[joints], size)
        bearing = plane or len(hold.points) > 2 or hold.bears_on_points(layout)  # two may only stop a rigid motion
        wanted[hold.points] = np.minimum(wanted[hold.points], size_at_a_point(layout, size) if bearing else size)
    joints = np.flatnonzero(np.isfinite(wanted))
    joints = joints[np.argsort(wanted[joints], kind="stable")]
    return joints, wanted[joints]


def restrain(layout: Layout, holds: list[Hold], mesh: Mesh, size: float) -> tuple[Bools, tuple[Tie, ...]]:
    """Return the fixed freedoms and the ties by which the `holds` act on the mesh."""
    length = max(2 * np.abs(layout.cover.height).max(), 0.1 * size)
    return independent(equations(layout, holds, mesh, size), length)


def equations(layout: Layout, holds: list[Hold], mesh: Mesh, size: float) -> csr_matrix:
    """Return the rows that give the motion of each held place from that of the mesh."""
    lattice, cover = layout.lattice, layout.cover
    normal = cover.surface.axes(mesh.uv)[:, 2]
    rows = [csr_matrix((0, 6 * len(mesh.xyz)))]
    for hold in holds:
        by_joint = _is_held_by_joint(layout, hold, size)
        nodes, height = _under_runs(layout, hold.runs[:0] if by_joint else hold.runs, mesh)
        if hold.patch.any():
            nearest = hold.layer[KDTree(cover.uv[hold.layer]).query(mesh.uv)[1]]
            inside = np.setdiff1d(np.flatnonzero(hold.patch[nearest]), nodes)
            nodes = np.append(nodes, inside)
            height = np.append(height, cover.height[nearest[inside]])
        rows.append(_rows(hold.dof, nodes[:, None], np.ones((len(nodes), 1)), height[:, None] * normal[nodes], mesh))
        lines = np.union1d(hold.lines, hold.runs) if by_joint else hold.lines
        if len(lines):  # a mesh can follow no more supports than it has nodes
            lines = lines[thinned(lattice.xyz[lines], HELD_APART * size)]
            if len(nodes):
                to_held = KDTree(mesh.xyz[nodes]).query(cover.surface.point(cover.uv[lines]))[0]
                lines = lines[to_held > CLEAR_OF_EDGE * size]
        rows += _at_joints(layout, hold, lines, mesh)
    return csr_matrix(vstack(rows))


def _is_held_by_joint(layout: Layout, hold: Hold, size: float) -> bool:
    """Tell whether a run is held joint by joint, which needs a mesh that can tell the joints apart.

    A thin shell that is held all along a polygon is clamped at every kink, and the lattice is not.
    """
    kinked = layout.periodic is None and not layout.double and size < RESOLVED * layout.pitch
    if not kinked or not len(hold.runs) or hold.dof >= 3 or hold.patch.any():
        return False
    upward = np.abs(layout.lattice.normal[:, 2])
    return bool(np.median(upward[hold.runs]) > LEVEL and (hold.dof == 2 or upward.min() < FLAT))


def _at_joints(layout: Layout, hold: Hold, lines: Ints, mesh: Mesh) -> list[csr_matrix]:
    """Return the rows for the joints `lines` and the hold's points: at their places, or as means over their shares."""
    lattice, cover, dof = layout.lattice, layout.cover, hold.dof
    joints = np.concatenate([lines, hold.points])
    element, natural = mesh.locate(cover.uv[joints])
    weights = quad.shape(natural)
    arms = lattice.xyz[joints] - (weights[:, None] @ mesh.corners[element])[:, 0]
    levered = (norm(np.cross(arms, np.eye(3)[dof % 3])) > LEVER * layout.pitch) & (dof < 3)
    single = np.arange(len(joints)) >= len(lines)
    wide = levered | (single & (np.sqrt(mesh.areas[element]) < FINE * layout.pitch))
    rows = [_rows(dof, mesh.nodes[element[~wide]], weights[~wide], arms[~wide], mesh)]
    for joint in joints[wide]:
        foot, normal = cover.surface.point(cover.uv[[joint]])[0], lattice.normal[joint]
        along_layer = layout.double and dof < 3 and abs(normal[dof]) < ROUND_OFF
        share = _share(mesh, foot, normal, layout.pitch, centred=not along_layer)
        arm = cover.height[joint] * normal if along_layer else lattice.xyz[joint] - share @ mesh.xyz
        rows.append(_rows(dof, np.flatnonzero(share)[None], share[share != 0][None], arm[None], mesh))
    return rows


def _under_runs(layout: Layout, runs: Ints, mesh: Mesh) -> tuple[Ints, Floats]:
    """Return the nodes of the mesh's edge on held stretches of the outline, and the joints' height there."""
    if not len(runs):
        return np.zeros(0, int), np.zeros(0)
    cover, nodes = layout.cover, np.unique(mesh.rim[1])
    start = cover.uv[runs[:, 0]]
    span = cover.surface.difference(start, cover.uv[runs[:, 1]])
    middles = KDTree(cover.surface.point(start + span / 2))
    near = middles.query(mesh.xyz[nodes], k=[1, 2, 3, 4, 5, 6])[1] % len(runs)  # (nodes, 6) sides
    offset = cover.surface.difference(start[near], mesh.uv[nodes, None])
    along = (offset * unit(span)[near]).sum(axis=2) / norm(span)[near]
    off = norm(offset - along[..., None] * span[near]) / norm(span)[near]
    # Between two held stretches a node may lie in the wedge outside a bend; past the last held joint it may not.
    shared = np.bincount(runs.ravel())[runs[near]] > 1
    slack = np.where(shared, WEDGE, ON_SIDE)
    fits = (along > -slack[..., 0]) & (along < 1 + slack[..., 1]) & (off < BESIDE)
    at_free_end = (~shared[..., 0] & (along < AT_END)) | (~shared[..., 1] & (along > 1 - AT_END))
    fits &= ~(at_free_end & (off > ON_SIDE))
    best = np.where(fits, off + np.abs(along - np.clip(along, 0, 1)), np.inf).argmin(axis=1)
    pick = np.arange(len(nodes)), best
    first, second = cover.height[runs[near[pick]]].T
    height = first + np.clip(along[pick], 0, 1) * (second - first)
    return nodes[fits.any(axis=1)], height[fits.any(axis=1)]


def _share(mesh: Mesh, point: Floats, normal: Floats, pitch: float, centred: bool) -> Floats:
    """Return the (n,) weights for the mean motion of a joint's share of the surface.

    If `centred`, they are exact at the joint for a linear field, so that a corner keeps its span. A force along a
    layer of chords must not be centred: the weights would shear the layer, which may have no stiffness for that.
    """
    points, weights = quad.gauss(2)  # blind to the elements' hourglass modes
    shape = quad.shape(points)
    offset = shape @ mesh.corners - point
    reach = max(pitch / np.sqrt(np.pi), np.sort(norm(offset), axis=None)[:4].max() * 1.001)
    weight = norm(quad.area_vectors(mesh.corners, points)) * weights * (norm(offset) < reach)
    offset -= (offset @ normal)[..., None] * normal
    basis = np.concatenate([np.ones((*weight.shape, 1)), offset / pitch * centred], axis=-1)
    fit = np.linalg.pinv(np.einsum("ep,epi,epj->ij", weight, basis, basis), rcond=1e-8)[0]
    return np.bincount(mesh.nodes.ravel(), ((weight * (basis @ fit)) @ shape).ravel(), len(mesh.xyz))


def _rows(dof: int, nodes: Ints, weights: Floats, arms: Floats, mesh: Mesh) -> csr_matrix:
    """Return an equation for each point that `weights` (k, j) interpolate from `nodes`, at the end of its arm."""
    terms = np.zeros((len(nodes), 6))
    terms[:, dof] = 1.0
    if dof < 3:
        terms[:, 3:] = np.cross(arms, np.eye(3)[dof])
    values, columns = weights[..., None] * terms[:, None], 6 * nodes[..., None] + np.arange(6)
    rows = np.broadcast_to(np.arange(len(nodes))[:, None, None], values.shape)
    entries = values.ravel(), (rows.ravel(), columns.ravel())
    return coo_matrix(entries, (len(nodes), 6 * len(mesh.xyz))).tocsr()
