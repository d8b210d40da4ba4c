"""Correctors tell how the joints of an irregular lattice relax under a uniform strain of its surface.

As in a cell, the joints follow the continuum plus a fluctuation of least energy. In place of periodicity, the
fluctuation has no mean over any patch a few members wide, nor along any stretch of the edge. Those patches keep the
problem local, so conjugate gradients solve it in a time that grows only as the number of members.
"""

import numpy as np
from scipy.sparse import csr_matrix, diags, identity, kron, vstack
from scipy.sparse.linalg import splu

from lattice2shell.arrays import NOISE, TINY, Bools, Floats, Ints, norm
from lattice2shell.errors import SolverError
from lattice2shell.lattice.faces import graph, mean_at_joints
from lattice2shell.lattice.lattice import OFF, TOP
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import quad
from lattice2shell.structure.deformations import deformations
from lattice2shell.survey.layers import averaging

TRIANGLES, QUADS = 4.8, 3.5  # chords at a joint, on average, above which a layer has such panels
SETTLED = 1e-8  # of the energy: the square of a residual that changes a section in its fourth digit at most
MOST_STEPS = 3000  # a sound lattice takes some hundred


def relax(layout: Layout, members: Ints, imposed: Floats, in_slab: Bools) -> tuple[Floats, Floats]:
    """Return the relaxed deformations (m, 6, 9), and the joints' fluctuation (n, 6, 9) in the sections' axes.

    The joints `in_slab` do not shift within the surface, and those of a single layer only turn.
    """
    lattice, cover, count = layout.lattice, layout.cover, len(layout.lattice.xyz)
    B, k = deformations(lattice.bars.take(members), lattice.xyz, quad.frames(lattice.normal, cover.axis))
    modes = k.shape[1]
    K = (B.T @ diags(k.ravel()) @ B).tocsr()
    stress = k[..., None] * imposed[:, :modes]
    load = -(B.T @ stress.reshape(-1, 9))
    if not layout.double:
        load[:, 6:8] = 0.0

    diagonal = K.diagonal().reshape(-1, 2, 3)
    free = (diagonal > NOISE * diagonal.sum(axis=2, keepdims=True)).reshape(-1, 6)
    free[in_slab, :2] = False
    if layout.double or not in_slab.any():
        means = _means(layout, lattice.bars.ends[members])
    else:
        free[:, :3] = free[cover.border, 3:5] = False
        means = csr_matrix((0, 6 * count))
    rows = np.flatnonzero(free)
    fluctuation = np.zeros((6 * count, 9))
    if len(rows):
        energy = np.einsum("mik,mik->k", stress, imposed[:, :modes])
        fluctuation[rows] = _minimize(K[rows][:, rows], load[rows], means[:, rows], energy)
    relaxed = imposed.copy()
    relaxed[:, :modes] += (B @ fluctuation).reshape(-1, modes, 9)
    return relaxed, fluctuation.reshape(count, 6, 9)


def _means(layout: Layout, ends: Ints) -> csr_matrix:
    """Return the means that must vanish. The second layer is free along the normal, so that the depth can change."""
    lattice, border, count = layout.lattice, layout.cover.border, len(layout.lattice.xyz)
    chords = ends[lattice.layer[ends[:, 0]] == lattice.layer[ends[:, 1]]]
    length = norm(lattice.xyz[chords[:, 1]] - lattice.xyz[chords[:, 0]])
    share = mean_at_joints(chords, length, count)
    # Hexagons take more steps to cross than quads. In one layer of triangles the shell itself does all but the
    # shortest of the relaxing, which must not count twice.
    degree = 2 * len(chords) / count
    reach = 1 if degree > TRIANGLES and not layout.double else 2 if degree > QUADS else 3
    parts = []
    for level in np.unique(lattice.layer[lattice.layer != OFF]):
        for edge in (False, True):
            joints = (lattice.layer == level) & (border == edge)
            if joints.any():
                weight = share if edge else layout.top_areas[:, 3] if level == TOP else share**2
                dofs = [0, 1, 2] if level == TOP else [0, 1]
                if edge and not layout.double:
                    dofs += [3, 4]
                hats = _hats(chords[joints[chords].all(axis=1)], joints, reach) @ diags(weight)
                parts.append(kron(hats, csr_matrix(np.eye(6)[dofs])))
    return csr_matrix(vstack(parts))


def _hats(edges: Ints, joints: Bools, reach: int) -> csr_matrix:
    """Return smooth weights (patches, n) that sum to one on the joints, round seeds over `reach` members apart."""
    count = len(joints)
    links = csr_matrix(graph(edges, count) + identity(count))

    def spread(values: Floats) -> Floats:
        return np.maximum.reduceat(values[links.indices], links.indptr[:-1])

    rank = np.random.default_rng(0).permutation(count) + 1  # a seed outranks every undecided joint within reach
    undecided, patch = joints.copy(), np.zeros(count, int)
    while undecided.any():
        best = rank * undecided
        for _ in range(reach):
            best = spread(best)
        covered = seeds = undecided & (best == rank)
        patch[seeds] = rank[seeds]
        for _ in range(reach):
            covered = spread(covered)
        undecided &= ~covered
    for _ in range(reach):
        patch = np.where(patch > 0, patch, spread(patch))
    row = np.unique(patch[joints], return_inverse=True)[1]
    mean = averaging(edges, count)
    sharp = csr_matrix((np.ones(len(row)), (np.flatnonzero(joints), row)), (count, row.max() + 1))
    return csr_matrix((mean @ (mean @ sharp)).T)


def _minimize(K: csr_matrix, load: Floats, means: csr_matrix, energy: Floats) -> Floats:
    """Run projected conjugate gradients on all columns at once, until the residual is nothing beside `energy`."""
    scale = 1 / np.sqrt(K.diagonal())
    K = csr_matrix(diags(scale) @ K @ diags(scale))
    C = csr_matrix(means @ diags(scale))
    size = np.sqrt(np.asarray(C.multiply(C).sum(axis=1)).ravel())
    used = size > 0
    C = csr_matrix(diags(1 / size[used]) @ C[used]) if used.any() else csr_matrix((1, len(scale)))
    gram = splu((C @ C.T + 1e-12 * identity(C.shape[0])).tocsc())
    x, r = np.zeros_like(load), load * scale[:, None]
    columns = np.arange(load.shape[1])  # that have not settled
    moved, direction, before = np.zeros_like(r), np.zeros_like(r), np.ones(r.shape[1])
    for _ in range(MOST_STEPS):
        r -= C.T @ gram.solve(C @ r)
        left = np.einsum("ik,ik->k", r, r)
        if not (active := left > SETTLED * energy[columns]).all():
            x[:, columns] = moved
            if not active.any():
                return x * scale[:, None]
            unsettled = (part.compress(active, axis=-1) for part in (columns, r, moved, direction, left, before))
            columns, r, moved, direction, left, before = unsettled
        direction *= left / before
        direction += r
        pushed = K @ direction
        step = left / np.maximum(np.einsum("ik,ik->k", direction, pushed), TINY)
        moved += step * direction
        pushed *= step
        r -= pushed
        before = left
    raise SolverError("The joints of the lattice did not settle; it may be a mechanism.")
