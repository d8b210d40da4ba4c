"""Find the joints of columns: trees, braced towers and pyramids that lead from a support up to the surface."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lattice2shell.arrays import Bools, Floats, Ints, norm
from lattice2shell.lattice.faces import graph, mean_at_joints, piece_of

MOST_FEET = 8  # held joints that are joined to each other; more are a line of supports, not one column's foot
MOST_RINGS = 60  # members from a column's foot to its head
CLEAR = 0.4  # of a typical member: a joint that stands so far outside the surface's depth is not part of it
WIDE = 2.2  # members across: less is a tower, not yet the surface
THICK = 0.6  # of its width: a deeper set of joints is no sheet


def column_joints(xyz: Floats, ends: Ints, held: Bools) -> Bools:
    """Mark, ring by ring from each foot, the joints that stand clear of the sheet that the next three rings form."""
    count = len(xyz)
    found = np.zeros(count, bool)
    cluster = piece_of(ends[held[ends].all(axis=1)], count)
    feet = np.flatnonzero(held & (np.bincount(cluster)[cluster] <= MOST_FEET))
    if not len(feet):
        return found
    ring, _, foot = dijkstra(
        graph(ends, count), indices=feet, unweighted=True, return_predecessors=True, min_only=True, limit=MOST_RINGS
    )
    length = mean_at_joints(ends, norm(xyz[ends[:, 1]] - xyz[ends[:, 0]]), count)
    reached = np.flatnonzero(foot >= 0)
    reached = reached[np.argsort(cluster[foot[reached]], kind="stable")]
    next_foot = np.flatnonzero(np.diff(cluster[foot[reached]])) + 1
    for joints in np.split(reached, next_foot):
        found[joints[_below_the_sheet(xyz[joints], ring[joints], length[joints])]] = True
    return found


def _below_the_sheet(xyz: Floats, ring: Floats, length: Floats) -> Bools:
    """Mark the column's joints among those that are nearer to its foot than to another."""
    for k in range(int(ring.max()) - 1):
        beyond = (ring > k) & (ring <= k + 3)
        pitch = np.median(length[beyond])
        offset = xyz - xyz[beyond].mean(axis=0)
        axes = np.linalg.eigh(offset[beyond].T @ offset[beyond])[1]  # the sheet's normal comes first
        height, across, _ = (offset @ axes).T
        width = np.ptp(across[beyond])
        if width < WIDE * pitch or np.ptp(height[beyond]) > THICK * width:
            continue
        far = height[(ring > k + 1) & (ring <= k + 4)]  # without the next ring, which may still be branches
        clear = np.maximum(height - far.max(), far.min() - height) > CLEAR * pitch
        if not clear[ring == k + 1].any():
            # Where a narrow leg of the surface curves away, its joints leave the sheet little by little.
            column = clear & (ring <= k)
            return column if column[ring < k].all() else np.zeros(len(xyz), bool)
    return np.zeros(len(xyz), bool)
