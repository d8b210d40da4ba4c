"""Loads along members act on the joints, and on the member between them.

A member first carries its load as a simply supported beam. Holding its ends then adds the fixed-end forces, which
follow from its natural stiffness, and so hold for every connection, spring and release.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from lattice2shell.arrays import NOISE, Bools, Floats, Ints, cross, norm, sum_by
from lattice2shell.structure.bars import Bars, end_forces


@dataclass(frozen=True)
class MemberLoads:
    """These are k pieces of load on the members' axes. Each varies linearly, and keeps its direction.

    `force` is the force per length times the piece's length, so a piece's resultant is the mean of its two values.
    A point load is a piece of no length, with its force twice.
    """

    member: Ints  # (k,) rows of the bars; a member may have any number of pieces
    at: Floats  # (k, 2) where each starts and ends: 0 is the member's first end and 1 its second
    force: Floats  # (k, 2, 3) at its start and its end, in global axes

    __array_ufunc__ = None  # so that a NumPy number multiplies it as a whole

    @classmethod
    def uniform(cls, member: Ints, total: Floats) -> "MemberLoads":
        """Spread each member's `total` force (k, 3) over its whole length."""
        return cls(member, np.tile([0.0, 1.0], (len(member), 1)), np.repeat(total[:, None], 2, axis=1))

    @classmethod
    def joined(cls, parts: Iterable["MemberLoads | None"]) -> "MemberLoads | None":
        if not (given := [part for part in parts if part is not None and len(part.member)]):
            return None
        columns = zip(*((part.member, part.at, part.force) for part in given), strict=True)
        return cls(*map(np.concatenate, columns))

    def __rmul__(self, factor: float) -> "MemberLoads":
        return replace(self, force=factor * self.force)

    def take(self, pieces: Ints | Bools) -> "MemberLoads":
        return MemberLoads(self.member[pieces], self.at[pieces], self.force[pieces])

    def mapped(self, change: Callable[[Floats], Floats]) -> "MemberLoads":
        """Return the loads in other axes or units. `change` takes forces (j, 3)."""
        return replace(self, force=change(self.force.reshape(-1, 3)).reshape(-1, 2, 3))

    def points(self, count: int = 3) -> tuple[Ints, Floats, Floats]:
        """Return the members (j,), places (j,) and forces (j, 3) of point loads that do the same work on every
        polynomial shape up to the degree 2 count − 2."""
        t, weight = np.polynomial.legendre.leggauss(count)
        mix = np.column_stack([1 - t, 1 + t]) / 2
        forces = (mix * weight[:, None] / 2) @ self.force
        return np.repeat(self.member, count), (self.at @ mix.T).ravel(), forces.reshape(-1, 3)

    def point_masses(self, count: int) -> tuple[Ints, Floats, Floats]:
        """Return the members (j,), and places and masses (j, count) on each, for positive masses held as forces on z.

        They are Gauss's rule for that mass (Golub and Welsch), with the same moments up to the degree 2 count − 1.
        """
        members, row = np.unique(self.member, return_inverse=True)
        row, at, force = replace(self, member=row).points(count + 1)
        term, x, total = force[:, 2].copy(), 2 * at - 1, np.bincount(row, force[:, 2])
        moments = np.empty((len(members), 2 * count))
        for degree in range(2 * count):
            even = NOISE * (degree % 2 == 0) / (degree + 1)  # so that a single point has a rule too
            moments[:, degree] = np.bincount(row, term) / total + even
            term *= x
        degrees = np.add.outer(np.arange(count), np.arange(count))
        inverse = np.linalg.inv(np.linalg.cholesky(moments[:, degrees]))
        places, vectors = np.linalg.eigh(inverse @ moments[:, degrees + 1] @ inverse.swapaxes(1, 2))
        return members, (places + 1) / 2, total[:, None] * vectors[:, 0] ** 2

    def swinging_mass(self, members: int) -> Floats:
        """Return each member's even mass with the inertia, in half a sine wave, of masses held as forces along z."""
        member, at, force = self.points(5)
        return np.bincount(member, 2 * force[:, 2] * np.sin(np.pi * at) ** 2, members)

    def on_ends(self, members: int) -> Floats:
        """Return the load (members, 2, 3) that reaches each end of a simply supported member."""
        member, at, force = self.points(2)
        return sum_by(member, np.column_stack([1 - at, at])[..., None] * force[:, None], members)

    def fixed_end_forces(self, bars: Bars, xyz: Floats) -> Floats:
        """Return the end forces (m, 6) while the joints are held. N is the mean, and so nothing."""
        return end_forces(self._held(bars, bars.span(xyz)))

    def joint_loads(self, bars: Bars, xyz: Floats) -> Floats:
        """Return the forces and moments that move the joints as these loads do, as (n, 6)."""
        span, loads = bars.span(xyz), np.zeros((len(bars), 2, 6))
        loads[..., :3] = self.on_ends(len(bars))
        if bars.arms is not None:
            loads[..., 3:] = cross(bars.arms, loads[..., :3])
        held = self._held(bars, span)
        bent = np.flatnonzero(held.any(axis=1))
        loads[bent] -= (held[bent, None] @ bars.take(bent).kinematics(span[bent])).reshape(-1, 2, 6)
        return sum_by(bars.ends.ravel(), loads.reshape(-1, 6), len(xyz))

    def _held(self, bars: Bars, span: Floats) -> Floats:
        """Return the natural forces (m, 6) that undo the end rotations of the simply supported members."""
        member, at, force = self.points()
        area = at * (1 - at) / 2  # under the moment of a unit load on a unit span
        weights = np.column_stack([area, area * (2 * at - 1) / 3])
        local = sum_by(member, weights[..., None] * force[:, None], len(bars)) @ bars.axes(span).swapaxes(1, 2)
        return held_natural_forces(bars, span, local[..., None])[..., 0]


def held_natural_forces(bars: Bars, span: Floats, under_moment: Floats) -> Floats:
    """Return the natural forces (m, 6, k) of members with held ends under k sets of loads along them.

    `under_moment` (m, 2, local axis, k) are the loads times x (1 − x) / 2, and times that and (2 x − 1) / 3.
    """
    moments = np.hstack([under_moment[:, :, 2], -under_moment[:, :, 1]]) * norm(span)[:, None, None] ** 2
    EI = bars.bending_stiffness().repeat(2, axis=1)[..., None]
    free = np.zeros((len(bars), 6, moments.shape[2]))
    np.divide(moments, EI, out=free[:, 2:], where=EI > 0)
    return -bars.stiffness(span)[..., None] * bars.relieved(span, free)


def own_frequencies(bars: Bars, xyz: Floats, line_masses: MemberLoads | None) -> Floats:
    """Return the frequencies (m, 2), in Hz, of each member between pinned ends, about its y and about its z.

    They are infinite where it has no mass or no second moment.
    """
    span = bars.span(xyz)
    mass = bars.mass(span) + (0.0 if line_masses is None else line_masses.swinging_mass(len(bars)))
    EI, inertia = bars.bending_stiffness(), (mass * norm(span) ** 3)[:, None]
    return np.pi / 2 * np.sqrt(np.divide(EI, inertia, out=np.full(EI.shape, np.inf), where=EI * inertia > 0))
