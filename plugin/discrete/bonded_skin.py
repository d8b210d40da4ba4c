"""Model a skin that is one piece with its ribs.

The skin's nodes lie in its own middle, since an element that is far off its nodes is too stiff to show a pocket's
buckling. Each rib is cut at every node along it, and reaches those by rigid arms. A stiff post leads from the skin to
each joint, where the loads, the supports and any other members act.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix, diags, identity, kron, vstack
from scipy.spatial import KDTree

from lattice2shell.arrays import TINY, Bools, Floats, Ints, cross, norm, sum_by, unit
from lattice2shell.cell.constants import neutral_height
from lattice2shell.discrete.skin_mesh import SkinMesh
from lattice2shell.errors import InputError
from lattice2shell.lattice.faces import Faces, pair_keys, tangent_axes
from lattice2shell.lattice.lattice import TOP
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Action, Actions
from lattice2shell.structure import PINNED, RIGID, Bars, Profile, Section, Springs, quad

STIFFER = 1e3  # a post's modulus over the skin's; it is as thick as it is long
CROSSING = 0.146
"""Of a blade's width: where another crosses it, it stretches as if this much of it were rigid. That is the figure
for a cross in plane stress with one bar pulled. With both pulled it is 0.54."""
ON_AN_ARC = 4  # joints that give the bow of an edge: a side's own two, and the next either way
STRAIGHT = 1e-3  # their spread across the edge over that along it, below which it has no bow
NEAR_ENOUGH = 2.0  # radii of gyration, or a little over half the thickness: a smaller offset needs no posts


@dataclass(frozen=True)
class Bond:
    """A bond joins skin and ribs. Its nodes start with the joints; its bars are pieces of members, then posts."""

    xyz: Floats
    means: csr_matrix  # (nodes, joints)
    elements: Ints
    sections: tuple[Section, ...]  # about their nodes
    bars: Bars
    member: Ints  # of each bar that is no post
    outer: Ints  # (members, 2) the bars at each one's two ends
    held: Ints  # the nodes between the joints of a supported edge
    fixed: Bools  # (those, 6)
    _arms: Floats  # (nodes, 3) from the level of the joints
    _edges: tuple[Ints, Ints]  # the key of the side of each piece of the skin's sides, and its nodes (j, 2)

    def member_forces(self, forces: Floats) -> Floats:
        """Return the members' forces (..., members, 6) from the bars': mean N and T, and the moments at the ends."""
        whole = forces[..., self.outer[:, [0, 0, 0, 1, 0, 1]], np.arange(6)]
        whole[..., :2] = 0.0
        np.add.at(whole[..., :2].swapaxes(0, -2), self.member, forces[..., : len(self.member), :2].swapaxes(0, -2))
        whole[..., :2] /= np.bincount(self.member)[:, None]
        return whole

    def joint_reactions(self, reactions: Floats) -> Floats:
        """Return the reactions (cases, joints, 6), each with its share of the supported edge."""
        return np.array([self.means.T @ each for each in reactions]).reshape(-1, self.means.shape[1], 6)

    def edge_links(self) -> Springs:
        """Return stiff links that keep the `held` nodes in line with their joints. No rigid motion stretches them."""
        count, skin = len(self.xyz), self.sections[0]
        behind = identity(count, format="csr")[self.held] - self._on_the_edge()
        stiffness = STIFFER * np.repeat([np.trace(skin.A), np.trace(skin.D)], 3)
        linked = self.fixed.ravel()
        return Springs(kron(behind, identity(6), format="csr")[linked], np.tile(stiffness, len(self.held))[linked])

    def _on_the_edge(self) -> csr_matrix:
        """Return each held node as a mean (held, nodes) of joints. On a curved edge more than two joints count."""
        chord, places = self.means[self.held], self.xyz[self.held]
        chord.resize(len(places), len(self.xyz))
        joints = np.unique(chord.indices)
        near = joints[KDTree(self.xyz[joints]).query(places, min(ON_AN_ARC, len(joints)))[1]]  # (held, k)
        arms = self.xyz[near] - self.xyz[near].mean(axis=1, keepdims=True)
        more = (places - chord @ self.xyz)[:, None] @ np.linalg.pinv(arms, STRAIGHT)  # (held, 1, k), of zero sum
        starts = np.arange(0, near.size + 1, near.shape[1])
        return chord + csr_matrix((more.ravel(), near.ravel(), starts), chord.shape)

    def spread(self, action: Action) -> Floats:
        """Return the forces (nodes, 6) of a load on the skin's area or sides, with the sum that it has at the joints.

        It is integrated where it acts. What the joints have beyond that is spread over the skin round each.
        """
        weight, forces = np.zeros(len(self.xyz)), np.zeros((len(self.xyz), 6))
        level = self.xyz - self._arms
        if action.segments is not None:
            keys, pieces = self._edges
            pieces = pieces[np.isin(keys, pair_keys(action.segments, len(action.forces)))]
            simpson = np.where(np.isin(pieces, self.elements[:, :4]), 1.0, 2.0)
            np.add.at(weight, pieces, simpson * norm(np.diff(self.xyz[pieces], axis=1)))
            edges = pieces.reshape(-1, 4)[:, [0, 1, 3]]  # of elements: a corner, the middle and a corner
            rows, at = action.ranges.segments(level[edges[:, ::2]])
            t = at.mean(axis=1, keepdims=True) + np.diff(at) * [-1, 1] / np.sqrt(12)  # Gauss's two points
            shapes = np.stack([(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)], axis=-1)
            ends = level[edges[rows, ::2]]
            factor = action.ranges.factor(ends[:, :1] + t[..., None] * np.diff(ends, axis=1), ends)
            shapes = (shapes * factor[..., None]).mean(axis=1)
            lengths = shapes * np.diff(at) * norm(np.diff(ends, axis=1))
            shares = np.bincount(edges[rows].ravel(), lengths.ravel(), len(level))
            if action.resultant is not None:
                pulls = action.resultant.spread(level, shares)
                return np.hstack([pulls, -cross(self._arms, pulls)])
            forces[:, :3] = np.outer(shares, np.asarray(action.line))
        elif (action.per_area or action.gravity is not None) and not action.placed:
            points, weights = quad.gauss(3)
            areas = norm(quad.area_vectors(self.xyz[self.elements], points)) * weights
            np.add.at(weight, self.elements, areas @ quad.shape(points))
            if action.per_area and action.selection.is_area:
                forces[:, :3] = self._on_the_skin(action, level)
        total, rest = self.means.T @ weight, action.forces - self.means.T @ forces
        forces += diags(weight) @ self.means @ (rest / np.where(total > TINY, total, np.inf)[:, None])
        forces[:, 3:] -= cross(self._arms, forces[:, :3])
        forces[: len(total)] += rest * (total <= TINY)[:, None]
        return forces

    def _on_the_skin(self, action: Action, level: Floats) -> Floats:
        """Integrate a load per area to forces (nodes, 3) over its layer's elements, taken at the joints' `level`."""
        assert action.per_area is not None
        in_layer = self.means @ (action.selection.layout.lattice.layer == (action.selection.layer or TOP))
        elements = self.elements[in_layer[self.elements[:, 0]] > 0]
        points, weights = quad.gauss(4)
        vectors = (quad.area_vectors(level[elements], points) * weights[:, None]).reshape(-1, 3)
        forces = action.per_area(np.column_stack([vectors, norm(vectors)])).reshape(len(elements), len(points), 3)
        forces = quad.shape(points).T @ (forces * action.ranges.elements(level[elements], 4)[..., None])
        return sum_by(elements.ravel(), forces.reshape(-1, 3), len(level))


def ribs_of(layout: Layout, faces: Faces) -> Bools:
    """Mark the members (m,) that are a side of the skin's panels."""
    count = len(layout.lattice.xyz)
    return np.isin(pair_keys(layout.lattice.bars.ends, count), pair_keys(faces.sides, count))


def refuse_loose_ribs(layout: Layout, actions: Actions) -> None:
    """Refuse what a piece of a bonded rib cannot have: pins, springs, releases and loads along it."""
    lattice, bars, ribs = layout.lattice, layout.lattice.bars, layout.lattice.bonded
    assert ribs is not None
    loose = bars.cables | bars.sprung.any(axis=1) | (bars.released is not None and bars.released.any(axis=(1, 2)))
    loose |= (bars.connection == PINNED) & (not layout.double)  # it would pass no shear force to the skin
    if (loose & ribs).any():
        raise InputError(
            f"slab.bonded: member {lattice.member_ids[(loose & ribs).argmax()]} is pinned, or has a spring or a "
            'release at its end, and so is not one piece with a skin. Give it connection = "rigid", or remove the key.'
        )
    for action in actions.loads:
        if action.along is not None and ribs[action.along.member].any():
            raise InputError(
                f'{action.selection.place}: a bonded rib takes its load from the skin. Leave out on = "members", and '
                "use `line` in place of `along`."
            )


def bond(
    layout: Layout, fixed: Bools, sheets: list[tuple[Section, Faces]], faces: Faces, mesh: SkinMesh, cuts: Ints
) -> Bond:
    """Join the skin's mesh to its ribs. `fixed` (joints, 6) are the supports, and `faces` and `cuts` the mesh's."""
    lattice, count, means = layout.lattice, len(layout.lattice.xyz), mesh.means
    xyz, normal = _on_the_surface(layout, means)
    lifts = [_lift(section) for section, _ in sheets]
    sheet = np.full(count, -1)
    for k, (_, own) in enumerate(sheets):
        sheet[own.tail] = k
    sheet = sheet[means.indices[means.indptr[:-1]]]  # of each node
    arms = np.append(lifts, 0.0)[sheet, None] * normal

    keys, first = np.unique(pair_keys(faces.sides, count), return_index=True)
    side, pieces, _ = mesh.along(lattice.xyz, faces.sides[first], cuts[first])
    both = fixed[faces.sides[first]].all(axis=1) & np.isin(keys, pair_keys(layout.rim_sides, count))[:, None]
    inner = both[side].any(axis=1) & (pieces[:, 1] >= count)
    held = pieces[inner, 1]

    bases = np.union1d(np.arange(count), held)  # they stay at the level of the joints
    posted = bases[arms[bases].any(axis=1)]
    top = np.arange(len(xyz))
    top[posted] = len(xyz) + np.arange(len(posted))
    lifted = np.concatenate([arms, arms[posted]])
    lifted[bases] = 0.0

    assert lattice.bonded is not None
    rows = np.flatnonzero(lattice.bonded)
    own_cuts = cuts[first][np.searchsorted(keys, pair_keys(lattice.bars.ends[rows], count))]
    bars, member, outer = _cut(lattice.bars, rows, mesh.along(lattice.xyz, lattice.bars.ends[rows], own_cuts), normal)
    rib = lattice.bonded[member]
    assert bars.arms is not None
    crossings = np.bincount(lattice.bars.ends[rows].ravel(), minlength=len(xyz)) > 2
    half_width, crossed_ends = bars.column("fibre")[:, 0], crossings[bars.ends].sum(axis=1)
    rigid_part = CROSSING * half_width * crossed_ends * rib / norm(bars.span(xyz))
    rigid_part *= np.array([profile.shape == "rectangle" for profile in bars.profiles])[bars.profile]
    bars.share[:] /= np.maximum(1 - rigid_part, 0.5)
    bars.arms[rib] -= arms[bars.ends[rib]]
    bars.ends[rib] = top[bars.ends[rib]]
    posts = tuple(_post(section, abs(lift)) for (section, _), lift in zip(sheets, lifts, strict=True))
    return Bond(
        xyz=np.concatenate([xyz, xyz[posted]]) + lifted,
        means=vstack([means, means[posted]], format="csr"),
        elements=top[mesh.elements],
        sections=tuple(section.shifted(lift) for (section, _), lift in zip(sheets, lifts, strict=True)),
        bars=_with_posts(bars, np.column_stack([posted, top[posted]]), posts, sheet[posted], normal[posted]),
        member=member,
        outer=outer,
        held=held,
        fixed=both[side[inner]],
        _arms=lifted,
        _edges=(keys[side], top[pieces]),
    )


def _on_the_surface(layout: Layout, means: csr_matrix) -> tuple[Floats, Floats]:
    """Return the nodes' places and normals. Where only the joints tell of the surface, the panels stay flat."""
    cover, lattice = layout.cover, layout.lattice
    if not cover.exact:
        return means @ lattice.xyz, unit(means @ lattice.normal)
    uv, surface = cover.mean_places(means), cover.surface
    normal = surface.axes(uv)[:, 2]
    places = surface.point(uv) + (means @ cover.height)[:, None] * normal
    return places + means @ (lattice.xyz - places[: len(lattice.xyz)]), normal


def _lift(skin: Section) -> float:
    height = neutral_height(skin)
    return height if abs(height) > NEAR_ENOUGH * skin.shifted(height).gyration else 0.0


def _cut(bars: Bars, ribs: Ints, pieces: tuple[Ints, Ints, Floats], normal: Floats) -> tuple[Bars, Ints, Ints]:
    """Return the bars with the ribs in pieces, the member of each, and each member's first and last bar.

    A rib's own row goes to the piece after its middle.
    """
    rib, nodes, at = pieces
    keeps = at[:, 0] == 0.5
    row = np.where(keeps, ribs[rib], len(bars) + np.cumsum(~keeps) - 1)
    member = np.concatenate([np.arange(len(bars)), ribs[rib[~keeps]]])
    outer = np.repeat(np.arange(len(bars))[:, None], 2, axis=1)
    outer[ribs] = np.column_stack([row[at[:, 0] == 0], row[at[:, 1] == 1]])
    cut = bars.take(member)
    arms = np.zeros((len(member), 2, 3)) if cut.arms is None else cut.arms
    shares, whole = np.stack([1 - at, at], axis=-1), normal[bars.ends[ribs[rib]]]
    heights = (arms[row] * whole).sum(axis=-1, keepdims=True)  # these turn with the surface
    arms[row] = shares @ (arms[row] - heights * whole) + shares @ heights * normal[nodes]
    off_the_normal = unit(cut.up[row]) - unit(whole.sum(axis=1))
    cut.up[row] = unit(off_the_normal + unit(normal[nodes].sum(axis=1)))
    cut.ends[row] = nodes
    return replace(cut, arms=arms), member, outer


def _post(skin: Section, length: float) -> Profile:
    modulus = np.trace(skin.A) / (np.sqrt(12) * skin.shifted(neutral_height(skin)).gyration)
    A, I = np.pi * length**2 / 4, np.pi * length**4 / 64
    return Profile("post", STIFFER * modulus, 0.3, A, I, I, 2 * I, fibre=(length / 2, length / 2), shape="rod")


def _with_posts(bars: Bars, ends: Ints, posts: tuple[Profile, ...], which: Ints, normal: Floats) -> Bars:
    used, which = np.unique(which, return_inverse=True)
    rigid, up = np.full(len(ends), RIGID, bars.connection.dtype), tangent_axes(normal)[:, 0]
    bars = bars.joined(Bars(ends, tuple(posts[k] for k in used), which, rigid, up, np.ones(len(ends))))
    return bars if bars.arms is not None and bars.arms.any() else replace(bars, arms=None)
