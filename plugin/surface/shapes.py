"""Define the named surfaces, and how a pattern is laid on each."""

from dataclasses import replace
from functools import partial

import numpy as np

from lattice2shell.arrays import Floats, norm
from lattice2shell.errors import InputError
from lattice2shell.surface.outline import Outline, circle, rectangle
from lattice2shell.surface.surface import Surface

DEEPEST_PROJECTED, DEEPEST = 60, 120  # degrees from the crown, where the edge's cells are distorted about twofold


def with_holes(surface: Surface, holes: list[Floats]) -> Surface:
    outline = Outline.of(surface.outline.loops[0], [*holes, *surface.outline.loops[1:]])
    if min(len(loop) for loop in outline.loops) < 3 or outline.crosses_itself() or outline.area <= 0:
        raise InputError("surface: its outline or an opening crosses another side, or has no area. Check the corners.")
    for k, hole in enumerate(outline.loops[1:], start=1):
        others = Outline(outline.loops[:k] + outline.loops[k + 1 :])
        if others.nearest(hole).distance.min() <= 0:
            raise InputError(f"surface.holes[{k}] does not lie wholly inside the surface. Move it, or use a polygon.")
    return replace(surface, outline=outline)


def plane(corners: Floats, slope: tuple[float, float] | None = None) -> Surface:
    return Surface(Outline((corners,)), partial(_sloping, np.array(slope or (0.0, 0.0))))


def cone(radii: Floats, length: float, repeat: float) -> Surface:
    """Return a cone or a cylinder. A whole number of periods, each `repeat` long, goes round it at half its height.

    v is the true length up the wall.
    """
    count = round(2 * np.pi * radii.mean() / repeat)
    if count < 4:
        raise InputError("surface.radius: fewer than four cells go round it. Reduce the pitch.")
    period, wall = count * repeat, np.array([radii[1] - radii[0], length])
    slant = float(np.hypot(*wall))
    return Surface(Outline((rectangle(period, slant),)), partial(_cone, radii[0], wall / slant, period), period)


def paraboloid(size: Floats, rise: Floats) -> Surface:
    """Return a paraboloid with a rise along x and one along y; a saddle has one of each sign."""
    return Surface(Outline((rectangle(*size),)), partial(_paraboloid, size, rise))


def vault(span: float, rise: float, length: float) -> Surface:
    R, opening = arc(span, rise)
    return Surface(Outline((rectangle(2 * R * opening, length),)), partial(_vault, R, opening))


def dome(span: float, rise: float, projected: bool) -> Surface:
    R, opening = arc(span, rise)
    if opening > np.radians(DEEPEST_PROJECTED if projected else DEEPEST):
        mend = 'Use layout = "equidistant".' if projected else "Reduce it, or give the dome as a [lattice]."
        raise InputError(f"surface.rise: the dome is too deep for one pattern to be laid on it. {mend}")
    edge = circle(span / 2 if projected else R * opening)
    return Surface(Outline((edge,)), partial(_dome, R, rise, projected))


def arc(span: float, rise: float) -> tuple[float, float]:
    """Return the radius, and the angle from the crown to the springing."""
    return (span**2 / 4 + rise**2) / (2 * rise), 2 * np.arctan2(rise, span / 2)


def _sloping(slope: Floats, uv: Floats) -> Floats:
    return np.column_stack([uv, uv @ slope])


def _cone(bottom: float, slope: Floats, period: float, uv: Floats) -> Floats:
    angle, R = 2 * np.pi * uv[:, 0] / period, bottom + slope[0] * uv[:, 1]
    return np.column_stack([R * np.cos(angle), R * np.sin(angle), slope[1] * uv[:, 1]])


def _paraboloid(size: Floats, rise: Floats, uv: Floats) -> Floats:
    return np.column_stack([uv, (1 - (2 * uv / size - 1) ** 2) @ rise])


def _vault(R: float, opening: float, uv: Floats) -> Floats:
    angle = uv[:, 0] / R - opening
    across = R * (np.sin(angle) + np.sin(opening))
    height = R * (np.cos(angle) - np.cos(opening))
    return np.column_stack([across, uv[:, 1], height])


def _dome(R: float, rise: float, projected: bool, uv: Floats) -> Floats:
    r = norm(uv) / R
    if projected:
        return np.column_stack([uv, rise - R * (1 - np.sqrt(np.maximum(1 - r**2, 0.0)))])
    return np.column_stack([uv * np.sinc(r / np.pi)[:, None], rise - 2 * R * np.sin(r / 2) ** 2])
