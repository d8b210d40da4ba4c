"""A reference surface is a region of the (u, v) plane and its map into space."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lattice2shell.arrays import Floats, unit
from lattice2shell.structure.quad import frames
from lattice2shell.surface.outline import Outline


@dataclass(frozen=True)
class Surface:
    outline: Outline
    point: Callable[[Floats], Floats]  # (k, 2) to (k, 3)
    period: float = 0.0  # in u, if the surface closes on itself; the outline's sides at u = 0 and there are a seam
    step: float = 1e-5  # for derivatives, as a fraction of the surface's size

    def tangents(self, uv: Floats) -> Floats:
        """Return the (k, 2, 3) derivatives by u and v."""
        h = self.step * np.sqrt(self.outline.area)
        changes = [self.point(uv + d) - self.point(uv - d) for d in h * np.eye(2)]
        return np.stack(changes, axis=1) / (2 * h)

    def axes(self, uv: Floats) -> Floats:
        """Return the sections' axes as rows (k, 3, 3): x along u, and z the normal."""
        g = self.tangents(uv)
        return frames(unit(np.cross(g[:, 0], g[:, 1])), g[:, 0])

    def stretch(self, uv: Floats) -> Floats:
        """Return the map (k, 2, 2) from the (u, v) plane to the sections' axes."""
        return self.axes(uv)[:, :2] @ self.tangents(uv).swapaxes(1, 2)

    def difference(self, start: Floats, end: Floats) -> Floats:
        """Return end − start in the plane, the short way round."""
        step = end - start
        if self.period:
            step[..., 0] -= self.period * np.round(step[..., 0] / self.period)
        return step

    def wrap(self, uv: Floats) -> Floats:
        """Return the same points, brought back across the seam."""
        return np.column_stack([uv[:, 0] % self.period, uv[:, 1]]) if self.period else uv

    @cached_property
    def edge(self) -> Outline:
        """Return the outline with the seam moved out of reach."""
        if not self.period:
            return self.outline
        outer, *holes = self.outline.loops
        if len(outer) == 4:
            return Outline((outer * [3, 1] - [self.period, 0], *holes))
        near, far = np.split(outer, [outer[:, 0].argmax() + 1])  # the two ends, each from seam to seam
        turn = np.array([self.period, 0.0])
        ends = near[:-1] - turn, near, near[1:] + turn, far[:-1] + turn, far, far[1:] - turn
        return Outline((np.concatenate(ends), *holes))
