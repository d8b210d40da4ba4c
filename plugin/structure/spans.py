"""The forces in members between their ends."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import NOISE, TINY, Bools, Floats, Ints, norm
from lattice2shell.structure.along import Along
from lattice2shell.structure.bars import Bars

STEPS = 12  # along a member; a parabola through three stations then finds a smooth peak to about 1e-4


@dataclass(frozen=True)
class Spans:
    """N, My and Mz along the j members that carry loads between their joints, in one load case."""

    members: Ints  # (j,)
    at: Floats  # (j, s) stations: STEPS + 1 at equal steps, and then those of point loads
    free: Floats  # (3, j, s) in the simply supported members
    forces: Floats  # (3, j, s) in the members as they are held
    on_ends: Floats  # (j, 2, 3) the load that reaches each end of the simply supported member, in its own axes
    smooth: Bools  # (j,) without a point load

    @classmethod
    def of(cls, bars: Bars, span: Floats, ends: Floats, along: Along) -> "Spans":
        """`ends` are the end forces (m, 6) of all members."""
        members, row = np.unique(along.member, return_inverse=True)
        span, ends = span[members], ends[members]
        local = Along(row, along.at, along.force @ bars.take(members).axes(span).swapaxes(1, 2)[row])
        at, smooth = _stations(local, len(members))
        on_ends = local.on_ends(len(members))
        passed, moment = _passed(local, at)
        bent = (on_ends[:, 0, 1:].T[..., None] * at - moment) * norm(span)[:, None]
        free = np.stack([on_ends[:, 0, :1] - passed, bent[1], -bent[0]])
        first, second = ends.T[[0, 2, 4], :, None], ends.T[[0, 3, 5], :, None]
        return cls(members, at, free, free + first + (second - first) * at, on_ends, smooth)

    def greatest(self, values: Floats) -> Floats:
        """(j,) the greatest of values (j, s) at the stations, or between them."""
        return np.maximum(values.max(axis=1), np.nan_to_num(self._summit(values), nan=-np.inf))

    def span_moments(self) -> Floats:
        """(j, 2) My and Mz where they peak between the ends, or else at the middle."""
        found, rows = [], np.arange(len(self.members))
        for free, moment, bent in zip(self.free[1:], self.forces[1:], self.across().T, strict=True):
            sag = np.sign(free[rows, np.abs(free).argmax(axis=1)]) * bent
            peak = (sag[:, None] * moment).argmax(axis=1)
            kink = ~self.smooth & (sag != 0) & (self.at[rows, peak] % 1 > 0)
            summit = np.where(kink, moment[rows, peak], sag * self._summit(sag[:, None] * moment))
            found.append(np.where(np.isnan(summit), moment[:, STEPS // 2], summit))
        return np.column_stack(found)

    def across(self) -> Bools:
        """(j, 2) whether the load bends the member about y, and about z."""
        size = np.abs(self.free[1:]).max(axis=2).T
        return np.asarray(size > NOISE * size.max(axis=1, keepdims=True))

    def _summit(self, values: Floats) -> Floats:
        """(j,) the top of the parabola through the greatest value and its neighbours; NaN if that is beyond an end."""
        k = values[:, : STEPS + 1].argmax(axis=1).clip(1, STEPS - 1)
        before, here, after = np.take_along_axis(values, k[:, None] + [-1, 0, 1], axis=1).T
        slope, bend = (after - before) / 2, 2 * here - before - after
        inside = self.smooth & (np.abs(slope) < bend * (1 - NOISE))
        return np.where(inside, here + slope**2 / np.where(inside, 2 * bend, 1.0), np.nan)


def _stations(loads: Along, count: int) -> tuple[Floats, Bools]:
    """A piece that is shorter than a step, and holds more than its share of the load, counts as a point load."""
    size, width = norm(loads.force).sum(axis=1), np.diff(loads.at)[:, 0]
    dense = size > 2 * width * np.bincount(loads.member, size, count)[loads.member]
    points = loads.take(dense & (width < 1 / STEPS))
    points = points.take(np.argsort(points.member, kind="stable"))
    rank = np.arange(len(points.member)) - np.searchsorted(points.member, points.member)
    extra = np.zeros((count, rank.max(initial=-1) + 1, 3))
    extra[points.member, rank] = np.column_stack([points.at, points.at.mean(axis=1) + NOISE])
    even = np.broadcast_to(np.linspace(0, 1, STEPS + 1), (count, STEPS + 1))
    return np.hstack([even, extra.reshape(count, -1).clip(max=1)]), np.bincount(points.member, minlength=count) == 0


def _passed(loads: Along, at: Floats) -> tuple[Floats, Floats]:
    """Of the load before each station: its part along x (j, s), and the moments (2, j, s) about the station of its
    parts along y and z, on a unit length."""
    pieces = len(loads.member)
    total = csr_matrix((np.ones(pieces), (loads.member, np.arange(pieces))), (len(at), pieces))
    beyond, width = at[loads.member] - loads.at[:, :1], np.diff(loads.at)
    t = beyond.clip(0, width + TINY) / (width + TINY)
    even, rising = t * (beyond - width * t / 2), t * t * (beyond / 2 - width * t / 3)
    start = loads.force[:, 0].T[..., None]
    rise = (loads.force[:, 1] - loads.force[:, 0]).T[..., None]
    moments = [total @ (start[k] * even + rise[k] * rising) for k in (1, 2)]
    return total @ (t * (start[0] + rise[0] * t / 2)), np.array(moments)
