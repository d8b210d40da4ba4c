"""Model the supports that do not hold a joint along the global axes: those in cylindrical axes, and rigid rings.

Their joints first count as fixed in every global freedom that they touch, so that a mesh holds its edge there as
it does for any support. `released` then gives the mesh back the motions that are free, by ties.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space, qr
from scipy.spatial import KDTree

from lattice2shell.arrays import NOISE, ROUND_OFF, Bools, Floats, Ints, norm, sum_by, unit
from lattice2shell.errors import InputError
from lattice2shell.structure import Structure, Tie, quad

TURN_COSTS = 1e-3  # a ring is led by its nodes' translations, and by a rotation only where those cannot tell it


@dataclass(frozen=True)
class Ring:
    joints: Ints
    centre: Floats
    free: Floats  # (6, k) the translations and rotations about the centre that are left to it


@dataclass(frozen=True)
class EndSupports:
    polar: Bools  # (joints, 6) radial or hoop freedoms that are held while the other of the pair is free
    rings: tuple[Ring, ...]
    moving: Bools  # (joints, 6) the global freedoms that count as fixed, and are not
    place: str  # of the first in the model file

    @classmethod
    def of(cls, xyz: Floats, fixed: Bools, polar: Bools, rigid: list[Ints], place: str) -> tuple[Bools, "EndSupports"]:
        """Return the freedoms that count as fixed, and the supports. `fixed` are global and `polar` cylindrical."""
        radius, size = norm(xyz[:, :2]), np.ptp(xyz, axis=0).max()
        if (polar[:, [0, 1, 3, 4]].any(axis=1) & (radius < ROUND_OFF * size)).any():
            raise InputError(f"{place}.axes: a joint on the z axis has no radial direction. Leave it out of `where`.")
        if len(rigid) > 1 and np.bincount(np.concatenate(rigid)).max() > 1:
            raise InputError(f"{place}.rigid: two rigid supports share a joint. Make them one.")
        axes = _polar_axes(xyz)
        held = np.concatenate([fixed[..., None] * np.eye(6), polar[..., None] * axes], axis=1)  # (joints, 12, 6)
        counted, alone = fixed | polar, np.zeros_like(polar)
        for pair in (slice(0, 2), slice(3, 5)):
            rows = np.flatnonzero(polar[:, pair].any(axis=1))
            counted[rows, pair] = True
            rows = rows[np.linalg.svd(held[rows, :, pair], compute_uv=False)[:, 1] < ROUND_OFF]
            alone[rows, pair] = polar[rows, pair]
        moving, rings = alone | alone[:, [1, 0, 2, 4, 3, 5]], []
        for joints in rigid:
            centre, lever = xyz[joints].mean(axis=0), np.repeat([1.0, size], 3)
            stopped = (held[joints] @ body_motions((xyz[joints] - centre) / size)).reshape(-1, 6)
            free = null_space(stopped.T @ stopped, NOISE) / lever[:, None]
            rings += [Ring(joints, centre, free)] * bool(free.size)
            counted[joints], alone[joints] = True, False
            moving[joints] = (np.abs(body_motions(xyz[joints] - centre) @ free) * lever[:, None] > ROUND_OFF).any(
                axis=2
            )
        return counted, cls(alone, tuple(rings), moving, place)

    def released(self, structure: Structure, joints: Floats, held: Bools) -> Structure:
        """Return the structure with ties in place of what only counts as fixed. `held` marks the supported `joints`."""
        fixed, ties, rows = structure.fixed.copy(), [], np.flatnonzero(held)
        nodes = np.flatnonzero(fixed.any(axis=1))
        distance, near = KDTree(joints[rows]).query(structure.xyz[nodes], k=2)
        near = rows[np.where(np.isinf(distance) | (distance[:, :1] < ROUND_OFF * distance), near[:, :1], near)]
        for tie in structure.ties:
            if self.moving[rows[KDTree(joints[rows]).query(structure.xyz[tie.nodes[0]])[1]]].any():
                raise InputError(f"{self.place}: a shell takes `rigid` and `axes` only along its edge. Use --discrete.")
        for first in (0, 3):
            own = self.polar[near][..., first : first + 2].any(axis=1)  # (nodes, 2) radial and hoop
            chosen = (own.sum(axis=1) == 1) & fixed[nodes, first : first + 2].all(axis=1)
            directions = _polar_axes(structure.xyz[nodes[chosen]])[
                np.arange(chosen.sum()), own[chosen].argmax(axis=1), :2
            ]
            for node, direction in zip(nodes[chosen], directions, strict=True):
                order = np.argsort(-np.abs(direction))
                fixed[node, first + order] = (only_one := abs(direction[order[1]]) < ROUND_OFF), False
                ties += [Tie(np.full(2, node), first + order, direction[order])] * (not only_one)
        for ring in self.rings:
            own = nodes[np.isin(near[:, 0], ring.joints) & fixed[nodes].all(axis=1)]
            fixed[own], more = _as_one_body(own, structure.xyz[own] - ring.centre, ring.free, _normals(structure)[own])
            ties += more
        return replace(structure, fixed=fixed, ties=(*structure.ties, *ties))


def _as_one_body(nodes: Ints, arms: Floats, free: Floats, normals: Floats) -> tuple[Bools, list[Tie]]:
    """Return the nodes' freedoms that stay fixed, and ties that make the others follow a few leading ones.

    A shell's node keeps its own rotation about its normal. Some solvers hold that at zero, and would so hold the ring.
    """
    motions, rows = body_motions(arms) @ free, np.arange(len(nodes))
    own = 3 + np.abs(normals).argmax(axis=1)  # the freedom that stands for that rotation
    drilling = np.pad(normals, ((0, 0), (3, 0)))
    drilling /= np.where(normals.any(axis=1), drilling[rows, own], 1.0)[:, None]
    drilling *= np.abs(drilling) > ROUND_OFF
    motions = (motions - drilling[..., None] * motions[rows, own][:, None]).reshape(-1, free.shape[1])
    lever = np.tile(np.repeat([1.0, norm(arms).max() or 1.0], 3), len(nodes))
    preferred = lever * np.tile(np.repeat([1.0, TURN_COSTS], 3), len(nodes))
    leading = qr((motions * preferred[:, None]).T, mode="r", pivoting=True)[1][: free.shape[1]]
    weights = np.column_stack([motions @ np.linalg.inv(motions[leading]), drilling.ravel()])
    leaders = np.column_stack([np.tile(leading, (len(lever), 1)), (6 * rows + own).repeat(6)])
    used = np.abs(weights) * lever[:, None] / lever[leaders] > ROUND_OFF
    ties = []
    for row in np.setdiff1d(np.flatnonzero(used.any(axis=1)), leaders[used]):
        terms = np.append(row, leaders[row, used[row]])
        ties.append(Tie(nodes[terms // 6], terms % 6, np.append(1.0, -weights[row, used[row]])))
    return ~used.any(axis=1).reshape(-1, 6), ties


def _normals(structure: Structure) -> Floats:
    assert structure.shells is not None
    nodes = structure.shells.nodes
    each = unit(quad.area_vectors(structure.xyz[nodes], quad.NODES))
    return unit(sum_by(nodes.ravel(), each.reshape(-1, 3), len(structure.xyz)))


def body_motions(arms: Floats) -> Floats:
    """Return the motions (k, 6, 6) of points at the `arms`, for unit translations and rotations of their body."""
    motions = np.tile(np.eye(6), (len(arms), 1, 1))
    motions[:, :3, 3:] = np.cross(np.eye(3), arms[:, None]).swapaxes(1, 2)
    return motions


def _polar_axes(xyz: Floats) -> Floats:
    """Return the radial, hoop and axial directions (k, 6, 6) of translations and then of rotations, as rows."""
    radial = unit(xyz * [1, 1, 0])
    axes = np.stack([radial, np.cross([0, 0, 1], radial), 0 * radial + [0, 0, 1]], axis=1)
    return np.kron(np.eye(2), axes)
