"""Columns, beams, and the joints that have nodes of their own are kept discrete beside the shell."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import block_diag, csr_matrix, hstack, vstack
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lattice2shell.arrays import ROUND_OFF, Bools, Floats, Ints, norm, sum_by, unit
from lattice2shell.continuum.boundary.anchors import Link
from lattice2shell.continuum.boundary.beams import EdgeBeams
from lattice2shell.continuum.boundary.sampling import Sampler
from lattice2shell.continuum.boundary.supports import Hold, held_in_line
from lattice2shell.lattice.faces import graph
from lattice2shell.lattice.lattice import OFF
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Action, Actions
from lattice2shell.solver.linear_algebra.sparse import rows
from lattice2shell.structure import PINNED, Bars, Springs
from lattice2shell.surface.mesh import Mesh

MOST_ANCHORS = 120  # of each kind; more are so close that each carries little, and their local problems take long
BEAM_RADIUS = 1.3  # pitches of shell that a beam's joint follows
BEAM_LINK = 30.0  # times the stiffness of the members at a beam's joint, so that the link adds no give of note
NEGLIGIBLE = 1e-9  # of a link's greatest weight
NO_STIFFNESS = 1e-12  # of a link's greatest: a direction that it leaves free, but for round-off


@dataclass(frozen=True)
class Kept:
    """What stays discrete beside the shell: `joints`, whose nodes follow the mesh's, then columns and beams."""

    joints: Ints  # ascending
    off: Ints  # those that are not part of the surface
    anchors: Ints  # those at which a single force enters it
    heads: Ints  # joints of the surface that columns meet
    columns: Ints  # members
    beams: EdgeBeams
    turning: Bools  # (all joints,) whether the node has rotations
    followers: Ints = field(default_factory=lambda: np.zeros(0, int))  # of a part: the other supported joints

    @property
    def members(self) -> Ints:
        return np.concatenate([self.columns, self.beams.members])

    def with_followers(self, joined: Bools) -> "Kept":
        followers = np.setdiff1d(np.flatnonzero(joined.any(axis=1)), self.joints)
        turning = self.turning | joined[:, 3]
        return replace(self, joints=np.union1d(self.joints, followers), followers=followers, turning=turning)

    def bars(self, layout: Layout, mesh: Mesh) -> Bars | None:
        """Return the kept bars. A column's head without a node gets a rigid arm to the nearest node of the mesh."""
        if not len(self.members):
            return None
        bars = layout.lattice.bars.take(self.members)
        profile = np.concatenate([bars.profile[: len(self.columns)], self.beams.bars.profile])
        has_node = np.isin(bars.ends, self.joints)
        nearest = KDTree(mesh.uv).query(layout.cover.uv[bars.ends])[1]
        arms = np.where(has_node[..., None], 0.0, layout.lattice.xyz[bars.ends] - mesh.xyz[nearest])
        arms = arms if bars.arms is None else arms + bars.arms
        ends = np.where(has_node, len(mesh.xyz) + np.searchsorted(self.joints, bars.ends), nearest)
        eccentric = norm(arms).max() > ROUND_OFF * layout.pitch
        profiles = self.beams.bars.profiles
        return replace(bars, ends=ends, arms=arms if eccentric else None, profiles=profiles, profile=profile)

    def mass(self, layout: Layout) -> Floats:
        """Return the mass of the kept bars, lumped at the joints (all joints,)."""
        columns, span = layout.lattice.bars.take(self.columns), layout.span
        masses = np.concatenate([columns.mass(span[self.columns]), self.beams.bars.mass(span[self.beams.members])])
        return sum_by(layout.lattice.bars.ends[self.members].ravel(), np.repeat(masses / 2, 2), len(self.turning))

    def direct_forces(self, layout: Layout, action: Action) -> Floats:
        """Return the part (all joints, 6) of a load that goes to the joints' own nodes, and not to the shell."""
        forces = np.zeros_like(action.forces)
        if action.gravity is not None:
            loaded_mass = self.mass(layout) * action.forces.any(axis=1)
            forces[self.joints, :3] = loaded_mass[self.joints, None] * action.gravity
        elif action.is_concentrated(layout) or action.segments is not None:
            direct = self.joints if action.at_joints else np.unique(self.beams.bars.ends)
            if action.segments is None or np.isin(action.segments, direct).all():
                forces[direct] = action.forces[direct]
                forces[~self.turning, 3:] = 0.0
        forces[self.off] = action.forces[self.off]
        return forces


def keep(layout: Layout, actions: Actions, holds: list[Hold], beams: EdgeBeams, anchoring: bool) -> Kept:
    """Choose what stays discrete. Without `anchoring`, single supports and point loads act on the mesh itself."""
    lattice, count = layout.lattice, len(layout.lattice.xyz)
    ends, off = lattice.bars.ends, lattice.layer == OFF
    piece = connected_components(graph(ends[off[ends[:, 0]] & off[ends[:, 1]]], count))[1]
    off &= np.isin(piece, piece[off & actions.held])  # the others reach no support
    columns = np.flatnonzero(off[ends[:, 0]] | off[ends[:, 1]])
    heads = np.setdiff1d(ends[columns], np.flatnonzero(off))
    anchors = _anchors(layout, actions, holds, heads) if anchoring else np.zeros(0, int)

    members = np.concatenate([columns, beams.members])
    turning, bends = np.zeros(count, bool), lattice.bars.connection != PINNED
    turning[ends[members[bends[members]]]] = True
    turning[anchors] |= actions.springs[anchors, 3:].any(axis=1) & bending_joints(layout)[anchors]
    joints = np.union1d(np.union1d(np.flatnonzero(off), anchors), beams.bars.ends)
    return Kept(joints, np.flatnonzero(off), np.setdiff1d(anchors, beams.bars.ends), heads, columns, beams, turning)


def _anchors(layout: Layout, actions: Actions, holds: list[Hold], heads: Ints) -> Ints:
    """Return the columns' heads, single supports and point loads in the surface that are in no line of supports."""
    ends, count = layout.lattice.bars.ends, len(layout.lattice.xyz)
    single, loaded = np.zeros(count, bool), np.zeros(count, bool)
    for hold in holds:
        single[hold.points] = True
    for action in actions.loads:
        if action.is_concentrated(layout):
            loaded |= action.forces[:, :3].any(axis=1)
    if loaded.any():  # a row of point loads is a line load
        loaded_neighbours = graph(ends[loaded[ends].all(axis=1)], count) @ np.ones(count)
        loaded &= loaded_neighbours == 0
    free = ~held_in_line(holds, count).any(axis=1) & (layout.lattice.layer != OFF)
    kinds = heads[free[heads]], np.flatnonzero(single & free), np.flatnonzero(loaded & free)
    return np.unique(np.concatenate([kind if len(kind) <= MOST_ANCHORS else kind[:0] for kind in kinds]))


def interface_freedoms(layout: Layout, actions: Actions, plane: bool) -> Bools:
    """Mark the freedoms (n, 6) that join a part: a supported joint's translations, and all rotations if one is held."""
    bars, joined = layout.lattice.bars, np.zeros_like(actions.fixed)
    bends = np.zeros(len(joined), bool)
    bends[bars.ends[bars.connection != PINNED]] = not plane
    joined[actions.held, : 2 if plane else 3] = True
    joined[actions.restrained[:, 3:].any(axis=1) & bends, 3:] = True
    return joined


def bending_joints(layout: Layout) -> Bools:
    """Mark the joints at which the surface's own members take a moment."""
    bars, found = layout.lattice.bars, np.zeros(len(layout.lattice.xyz), bool)
    found[bars.ends[(bars.connection != PINNED) & (layout.lattice.layer[bars.ends] != OFF).all(axis=1)]] = True
    return found


def beam_links(sampler: Sampler, kept: Kept, in_line: Bools, plane: bool) -> list[Link]:
    """Link the beams' joints stiffly to the shell, in the three translations and the twist about the beam.

    A follower is linked likewise, and if it turns, about both axes of the surface. Where a line of supports holds
    both the shell and the joint, as `in_line` (joints, 6) says, a link would clamp it.
    """
    layout, bars = sampler.layout, kept.beams.bars
    joints = np.union1d(bars.ends, kept.followers)
    if not len(joints):
        return []
    whole, count = layout.lattice.bars, len(layout.lattice.xyz)
    natural = whole.stiffness(layout.span)
    at_joints = sum_by(whole.ends.ravel(), np.repeat(natural[:, :4], 2, axis=0), count)[joints]
    motions = sampler.motions(joints, BEAM_RADIUS * layout.pitch, fitted=False)
    along = np.zeros((count, 3))
    along[bars.ends] = unit(layout.span[kept.beams.members])[:, None]
    about = along[:, :, None] * along[:, None]
    normal = layout.lattice.normal[kept.followers]
    about[kept.followers] = np.eye(3) - normal[:, :, None] * normal[:, None]
    twists = kept.turning[joints] & bending_joints(layout)[joints] & (not plane)
    links = []
    for k, joint in enumerate(joints):
        moves, turns = np.flatnonzero(~in_line[joint, : 2 if plane else 3]), np.arange(3, 6)
        if len(moves):
            stiffness = np.eye(len(moves)) * BEAM_LINK * at_joints[k, 0]
            links.append((6 * joint + moves, motions[6 * k + moves], stiffness))
        if twists[k]:
            stiffness = about[joint] * BEAM_LINK * at_joints[k, 1:].sum()
            links.append((6 * joint + turns, motions[6 * k + turns], stiffness))
    return links


def as_springs(links: list[Link], kept: Kept, sampler: Sampler) -> tuple[Springs, csr_matrix]:
    """Return a spring for each principal stiffness of the links, and its free stretch per degree of each kept joint."""
    pitch = sampler.layout.pitch
    dofs, means = np.concatenate([link[0] for link in links]), vstack([link[1] for link in links])
    columns = 6 * np.searchsorted(kept.joints, dofs // 6) + dofs % 6
    stretch = hstack([-means, rows(np.ones((len(columns), 1)), columns[:, None], 6 * len(kept.joints))], format="csr")
    directions, stiffness = [], []
    for each, _, matrix in links:
        lever = np.where(each % 6 < 3, 1.0, pitch)  # so that a rotation counts as a length
        values, vectors = np.linalg.eigh(matrix / np.outer(lever, lever))
        real = values > NO_STIFFNESS * values[-1]
        directions.append(vectors.T[real] * lever)
        stiffness.append(values[real])
    terms = csr_matrix(block_diag(directions) @ stretch)
    size = np.abs(terms.data) / np.where(terms.indices % 6 < 3, 1.0, pitch)
    terms.data[size < NEGLIGIBLE] = 0.0
    terms.eliminate_zeros()
    free = np.pad(sampler.heating(kept.joints), ((0, 0), (0, 3))).ravel()[columns]
    per_degree = block_diag(directions) @ rows(free[:, None], columns[:, None] // 6, len(kept.joints))
    return Springs(terms, np.concatenate(stiffness)), csr_matrix(per_degree)
