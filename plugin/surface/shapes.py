"""The named surfaces, and how a pattern is laid on each."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lattice2shell.arrays import Floats, norm
from lattice2shell.errors import InputError
from lattice2shell.model.schema import Circle, SurfaceTable
from lattice2shell.surface.outline import Outline, circle, rectangle
from lattice2shell.surface.surface import Surface, flat


def named_surface(table: SurfaceTable, repeat: float = 0.0) -> Surface:
    """`repeat` is the pattern's period in x, of which a closed cylinder takes a whole number."""
    surface = _whole(table, repeat)
    holes = [circle(h.radius, h.center) if isinstance(h, Circle) else np.array(h, float) for h in table.holes]
    outline = Outline.of(surface.outline.loops[0], holes)
    if min(len(loop) for loop in outline.loops) < 3 or outline.crosses_itself() or outline.area <= 0:
        raise InputError("surface: its outline or an opening crosses another side, or has no area. Check the corners.")
    for k, hole in enumerate(outline.loops[1:], start=1):
        others = Outline(outline.loops[:k] + outline.loops[k + 1 :])
        if others.nearest(hole).distance.min() <= 0:
            raise InputError(f"surface.holes[{k}] does not lie wholly inside the surface. Move it, or use a polygon.")
    return replace(surface, outline=outline)


def _whole(table: Any, repeat: float) -> Surface:
    """The model's validation has seen to it that the keys of each shape are there."""
    if table.shape == "rectangle":
        return Surface(Outline((rectangle(*table.size),)), flat)
    if table.shape == "circle":
        return Surface(Outline((circle(table.radius),)), flat)
    if table.shape == "polygon":
        return Surface(Outline((np.array(table.points, float),)), flat)
    if table.shape == "cylinder":
        count = round(2 * np.pi * table.radius / repeat)
        if count < 4:
            raise InputError("surface.radius: fewer than four cells go round the cylinder. Reduce the pitch.")
        period = count * repeat
        return Surface(Outline((rectangle(period, table.length),)), partial(_cylinder, table.radius, period), period)
    if table.shape.endswith("paraboloid"):
        elliptic = table.shape == "elliptic-paraboloid"
        rise = np.array(table.rise) if isinstance(table.rise, tuple) else np.full(2, table.rise / (1 + elliptic))
        point = partial(_paraboloid, np.array(table.size), rise * [1, 1 if elliptic else -1])
        return Surface(Outline((rectangle(*table.size),)), point)
    R = (table.span**2 / 4 + table.rise**2) / (2 * table.rise)
    opening = 2 * np.arctan2(table.rise, table.span / 2)  # from the crown to the springing
    if table.shape == "barrel-vault":
        return Surface(Outline((rectangle(2 * R * opening, table.length),)), partial(_vault, R, opening))
    projected = table.layout == "projected"
    if opening > np.radians(60 if projected else 120):
        mend = 'Use layout = "equidistant".' if projected else "Reduce it, or give the dome as a [lattice]."
        raise InputError(f"surface.rise: the dome is too deep for one pattern to be laid on it. {mend}")
    edge = circle(table.span / 2 if projected else R * opening)
    return Surface(Outline((edge,)), partial(_dome, R, table.rise, projected))


def _cylinder(R: float, period: float, uv: Floats) -> Floats:
    angle = 2 * np.pi * uv[:, 0] / period
    return np.column_stack([R * np.cos(angle), R * np.sin(angle), uv[:, 1]])


def _paraboloid(size: Floats, rise: Floats, uv: Floats) -> Floats:
    return np.column_stack([uv, (1 - (2 * uv / size - 1) ** 2) @ rise])


def _vault(R: float, opening: float, uv: Floats) -> Floats:
    angle = uv[:, 0] / R - opening
    return np.column_stack([R * (np.sin(angle) + np.sin(opening)), uv[:, 1], R * (np.cos(angle) - np.cos(opening))])


def _dome(R: float, rise: float, projected: bool, uv: Floats) -> Floats:
    r = norm(uv) / R
    if projected:
        return np.column_stack([uv, rise - R * (1 - np.sqrt(np.maximum(1 - r**2, 0.0)))])
    return np.column_stack([uv * np.sinc(r / np.pi)[:, None], rise - 2 * R * np.sin(r / 2) ** 2])
