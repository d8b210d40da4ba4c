"""Anchors are single joints at which a force enters the surface: supports, the heads of columns, and point loads.

Each keeps a node of its own at the true joint, linked to the mean motion of the shell round it. The link has the give
that the lattice has there and the shell lacks, from a local problem that owes nothing to the model's loads:

1. A unit force goes through the link into the shell, and a load spread over the cells round it balances it.
2. The lattice there takes the same forces, with the shell's motion on its border.
3. What the lattice then yields beyond the shell is the give. It takes up whatever the mesh cannot resolve.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lattice2shell.arrays import Bools, Floats, Ints
from lattice2shell.continuum.boundary.sampling import Sampler
from lattice2shell.lattice.faces import graph
from lattice2shell.lattice.lattice import OFF
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.end_supports import body_motions
from lattice2shell.solver import factorized
from lattice2shell.solver.linear_algebra.sparse import factorize, freedoms
from lattice2shell.solver.system import System
from lattice2shell.structure import Structure

RADII = (1.0, 1.5, 2.2, 3.2)  # cells of the mean: a wider one is stiffer, where the shell gives more than the lattice
REACH = 6.0  # cells of lattice in the local problem
FURTHER = 1.5  # times as far away the shell is held, so that it moves freely at the lattice's border
FEWEST_ELEMENTS = 3  # across that reach, where the mesh is coarse
MOST_FREE = 0.8  # of the shell's nodes; the rest must hold it
TOGETHER = 2.3  # cells within which anchors feel each other's give, as the branches of a tree do
MOST_TOGETHER = 16
OUTWARD = 6  # the balancing load grows as this power of the distance, so that the force crosses most of those cells
LEAST_GIVE = 1e-3  # of the joint's own, with its neighbours held

Link = tuple[Ints, csr_matrix, Floats]
"""Freedoms of joints (k,), the shell's motion there (k, 6n), and the stiffness (k, k) between the two."""


def anchor_links(sampler: Sampler, shell: System, fixed: Bools, linked: Bools, loaded: Bools) -> list[Link]:
    """Link the anchors' freedoms `linked` (joints, 6) to the shell. A force is sure to act in those `loaded`.

    `shell` and `fixed` have the other supports alone.
    """
    layout, joints = sampler.layout, np.flatnonzero(linked.any(axis=1))
    pairs = KDTree(layout.projected[joints]).query_pairs(TOGETHER * layout.period, output_type="ndarray")
    cluster = connected_components(graph(pairs, len(joints)))[1]
    crowded = np.bincount(cluster)[cluster] > MOST_TOGETHER
    cluster = np.where(crowded, len(joints) + np.arange(len(joints)), cluster)
    return [_link(sampler, shell, fixed, joints[cluster == k], linked, loaded) for k in np.unique(cluster)]


def _link(sampler: Sampler, shell: System, fixed: Bools, joints: Ints, linked: Bools, loaded: Bools) -> Link:
    layout, mesh = sampler.layout, sampler.mesh
    anchors = KDTree(layout.projected[joints])
    chosen = linked[joints].ravel()
    dofs, matters = freedoms(joints[None])[0, chosen], loaded[joints].ravel()[chosen]

    away = anchors.query(mesh.xyz)[0]
    element = np.sqrt(mesh.areas[away[mesh.nodes].min(axis=1).argmin()])
    held_from = min(FURTHER * max(REACH * layout.period, FEWEST_ELEMENTS * element), np.quantile(away, MOST_FREE))
    near = np.flatnonzero(away[shell.nodes] < held_from)  # unknowns of the shell
    solve = factorize(shell.K[near][:, near], shell.nodes[near], shell.xyz)

    reach = held_from / FURTHER
    lattice = _LocalLattice(layout, fixed, anchors.query(layout.projected)[0] < reach)
    around = sampler.motions(lattice.joints, RADII[1] * layout.period) @ shell.basis[:, near]
    balance = _balancing(layout, lattice.joints, dofs, anchors, reach)
    tried = []
    for cells in RADII:
        mean = sampler.motions(joints, cells * layout.period)[chosen]
        forces = (mean @ shell.basis[:, near]).T.toarray() + around.T @ balance
        motion = solve(forces)
        flexibility, direct = lattice.respond(dofs, balance, around @ motion)
        give = flexibility - forces.T @ motion
        give = (give + give.T) / 2 / np.sqrt(np.outer(direct, direct))
        tried.append((np.linalg.eigvalsh(give[matters][:, matters])[0], mean, give))
        if tried[-1][0] > 0:
            break
    _, mean, give = max(tried, key=lambda each: each[0])
    return dofs, mean, np.linalg.inv(_positive(give, matters)) / np.sqrt(np.outer(direct, direct))


def _balancing(layout: Layout, joints: Ints, dofs: Ints, anchors: KDTree, reach: float) -> Floats:
    """Return the least forces (6 · joints, k) on the top joints round the anchors that balance each unit force."""
    arms = layout.lattice.xyz - anchors.data[0]
    away = anchors.query(layout.projected[joints])[0] / reach
    weight = away**OUTWARD * np.clip((1 - away) * REACH, 0, 1) * layout.top_areas[joints, 3]
    spread = body_motions(arms[joints]) * np.repeat([1.0, 0.0], 3)[:, None]
    inertia = np.einsum("k,kia,kib->ab", weight, spread, spread)
    resultants = body_motions(arms[dofs // 6])[np.arange(len(dofs)), dofs % 6].T
    return -(weight[:, None, None] * spread).reshape(-1, 6) @ np.linalg.lstsq(inertia, resultants, rcond=None)[0]


def _positive(give: Floats, matters: Bools) -> Floats:
    """Make a flexibility positive definite. What the other freedoms lack is not taken from those that matter."""

    def clipped(block: Floats) -> Floats:
        values, vectors = np.linalg.eigh(block)
        return vectors * np.maximum(values, LEAST_GIVE) @ vectors.T

    result = np.zeros_like(give)
    for part in (matters, ~matters):
        result[np.ix_(part, part)] = clipped(give[np.ix_(part, part)])
    return result


class _LocalLattice:
    """The part of the lattice that meets some joints. The members' other ends are its border."""

    def __init__(self, layout: Layout, fixed: Bools, inside: Bools) -> None:
        lattice = layout.lattice
        ends = lattice.bars.ends
        bars = lattice.bars.take(inside[ends].any(axis=1) & (lattice.layer[ends] != OFF).all(axis=1))
        self.joints, ends = np.unique(bars.ends, return_inverse=True)
        outside = ~inside[self.joints]
        self._border = freedoms(np.flatnonzero(outside)[None])[0]
        self._moves = ~fixed[self.joints[outside]].reshape(-1, 1)
        held = fixed[self.joints] | outside[:, None]
        labels = lattice.node_ids[self.joints]
        own_bars = replace(bars, ends=ends.reshape(-1, 2))
        self._stable = factorized(Structure(lattice.xyz[self.joints], held, (), own_bars, labels=labels))

    def respond(self, dofs: Ints, balance: Floats, shell: Floats) -> tuple[Floats, Floats]:
        """Return the flexibility (k, k) under balanced unit forces in some freedoms, with the border moved as the
        `shell` moves there; and each freedom's flexibility with all its neighbours held."""
        system = self._stable.system
        local = 6 * np.searchsorted(self.joints, dofs // 6) + dofs % 6
        forces, motion = balance.copy(), np.zeros_like(balance)
        forces[local, np.arange(len(dofs))] += 1.0
        motion[self._border] = shell[self._border] * self._moves
        motion += system.basis @ self._stable.solve(system.basis.T @ (forces - system.full @ motion))
        trace = system.full.diagonal().reshape(-1, 3).sum(axis=1)[local // 3]
        return forces.T @ motion, 3 / trace
