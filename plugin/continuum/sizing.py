"""The element size, from the surface and not from the number of members."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Floats, dot, norm
from lattice2shell.continuum.options import Options
from lattice2shell.errors import InputError
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import PINNED

DEFAULT_MOST = 2500
MAX_ELEMENTS = 200_000
LEAST_SIZE = 1.2  # pitches, of an irregular lattice's elements
FEWEST_ELEMENTS, ALWAYS_ALLOWED = 200, 850  # to show the shape at all; what takes well under a second
UNKNOWNS_PER_ELEMENT = 100  # of a large lattice; an element has 18 and gmsh makes more than asked for, so a quarter


@dataclass(frozen=True)
class Scales:
    """The lengths by which a surface is meshed and judged."""

    area: float
    width: float  # of the largest circle on it, or round a closed one
    radius: float  # of its greater curvature, typically; infinite if it is flat
    gyration: float  # √(D/A), roughly

    @property
    def decay(self) -> float:
        """Bending at an edge of a curved shell dies out over this length, (4 D R² / A)^¼."""
        return float(np.sqrt(2 * self.radius * self.gyration)) if self.gyration else np.inf


def measure(layout: Layout, options: Options) -> Scales:
    cover, lattice = layout.cover, layout.lattice
    surface, outer = cover.surface, cover.surface.outline.loops[0]
    grid = np.stack(np.meshgrid(*np.linspace(outer.min(axis=0), outer.max(axis=0), 41).T), axis=-1).reshape(-1, 2)
    grid = np.concatenate([grid, cover.uv[:: max(len(cover.uv) // 500, 1)]]) if layout.periodic is None else grid
    grid = grid[surface.outline.nearest(grid).distance > 0]
    points, normal = surface.point(grid), surface.axes(grid)[:, 2]
    g = surface.tangents(grid)
    width = 2 * (surface.edge.nearest(grid).distance * np.sqrt(norm(np.cross(g[:, 0], g[:, 1])))).max()
    curvature = np.zeros(len(grid))
    for direction in ([1, 0], [0, 1], [1, 1], [1, -1]):
        beside = grid + 0.02 * np.sqrt(surface.outline.area) * np.array(direction)
        step = surface.point(beside) - points
        curvature = np.maximum(curvature, np.abs(dot(surface.axes(beside)[:, 2] - normal, step)) / dot(step, step))
    typical = float(np.median(curvature))

    members = np.arange(0, len(lattice.bars), len(lattice.bars) // 5003 + 1)
    bars = lattice.bars.take(members)
    stiffness, height = bars.stiffness(layout.span[members]), cover.height[bars.ends].mean(axis=1)
    weight = stiffness[:, 0] * norm(layout.span[members]) ** 2
    spread = np.average((height - np.average(height, weights=weight)) ** 2, weights=weight)
    squared = spread + np.average(stiffness[:, 2] / stiffness[:, 0], weights=weight)
    if options.slab is not None:
        squared = max(squared, options.slab_thickness**2 / 12)
    area = surface.outline.area * float(np.mean(norm(np.cross(g[:, 0], g[:, 1]))))
    if layout.periodic is None:
        area = float(norm(cover.panels.area_vectors(lattice.xyz)).sum())
    return Scales(area, float(width), 1 / typical if typical * width > 1e-3 else np.inf, float(np.sqrt(squared)))


def element_size(layout: Layout, options: Options, scales: Scales) -> float:
    if options.size is not None:
        if scales.area > MAX_ELEMENTS * options.size**2:
            raise InputError(f"mesh.size gives over {MAX_ELEMENTS:,} elements. Check its units, or remove it.")
        return options.size
    size = min(np.sqrt(scales.area) / 20, scales.width / 10, 0.75 * scales.decay)
    if layout.periodic is not None:
        return float(max(size, np.sqrt(scales.area / DEFAULT_MOST)))
    # The sections vary from panel to panel, but a continuum has no business resolving less than a cell.
    lattice = layout.lattice
    unknowns = len(lattice.xyz) * (3 if (lattice.bars.connection == PINNED).all() else 6)
    most = np.clip(unknowns / UNKNOWNS_PER_ELEMENT, ALWAYS_ALLOWED, DEFAULT_MOST)
    least = min(LEAST_SIZE * layout.pitch, np.sqrt(scales.area / FEWEST_ELEMENTS))
    return float(max(least, np.sqrt(scales.area / most)))


def thinned(points: Floats, spacing: float) -> Floats:
    """Rows of some points that are at least `spacing` apart, with every other point near one of them."""
    rows = np.sort(np.unique(np.floor(points / (spacing / 3)), axis=0, return_index=True)[1])
    free = np.ones(len(rows), bool)
    for k, near in enumerate(KDTree(points[rows]).query_ball_point(points[rows], spacing)):
        if free[k]:
            free[near], free[k] = False, True
    return rows[free]
