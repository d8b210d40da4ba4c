"""Open the page of a wall on its verdict, and on its skin coloured by the least factor."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, TwoSlopeNorm
from matplotlib.figure import Figure
from scipy.linalg import block_diag

from lattice2shell.arrays import Floats
from lattice2shell.design.walls.margins import Margins
from lattice2shell.report.pictures import view
from lattice2shell.report.study import Study
from lattice2shell.structure.section import plane_rotation

TITLES = {"general": "General instability", "local": "Local buckling", "strength": "Strength"}
CAPTION = "The least load factor of each pocket with its ribs, from two sides. Red fails, and a ring marks the least."
RANGE = 4.0  # the colours end at so many times the least factor, or the one that is asked for if that is greater
COLOURS = ListedColormap(colormaps["RdYlBu"](np.r_[0:0.2:64j, 0.5:1:64j]))  # with a step, so that all that fails is red
TOWARDS_THE_EYE = np.array([0.408, -0.707, 0.577])  # of `view`
MOST_OUTLINED = 10_000  # pockets; the outlines of more would hide their colours


def open_on_margins(page: Study, margins: Margins, drawn: bool = True) -> None:
    """Put the wall's verdict before all else. Where [design] has one too, the page shows the worse."""
    found, lines = margins.document(), []
    for name, at in found["checks"].items():
        words = "none found" if at["factor"] is None else f"{at['factor']:.3g}, {at['mode']} in {at['case']}"
        knocked = name == "general" and at["factor"] is not None and margins.knockdown != 1
        remark = f", after a knockdown of {margins.knockdown:.2f}" if knocked else ""
        lines.append(f"{TITLES[name]}: {words}{remark}")
    rulings = [(margins.outcome, margins.verdict()), *filter(None, [page.ruling])]
    page.ruling, *other = sorted(rulings, key=lambda each: ("FAILED", "INCOMPLETE", "PASSED").index(each[0]))
    page.lines[:0] = [*lines, *(words.partition(". ")[2] for _, words in other)]
    if drawn:
        page.figures.insert(0, (CAPTION, skin_figure(margins)))


def skin_figure(margins: Margins) -> Figure:
    """Draw the elements from two sides, coloured by their least factors."""
    least = margins.document()["xyz"]
    most = RANGE * max(margins.safety, 0.0 if least is None else float(margins.factors.min()))
    scale = TwoSlopeNorm(margins.safety, 0.0, most)
    factor = np.clip(margins.governing()[0], scale.vmin, scale.vmax)
    figure = Figure((10, 4.6), layout="constrained")
    x, y, _ = np.subtract(least or 0.0, margins.corners.mean(axis=(0, 1)))
    facing = np.arctan2(y, x) - np.arctan2(TOWARDS_THE_EYE[1], TOWARDS_THE_EYE[0])  # the first view faces the least
    for ax, angle in zip(figure.subplots(1, 2), (facing, facing + np.pi), strict=True):
        turn = block_diag(plane_rotation(angle).T, 1.0)
        edges = {"edgecolors": "#888", "linewidths": 0.3} if len(factor) < MOST_OUTLINED else {"antialiased": False}
        drawn = draw_polygons(ax, margins.corners @ turn, False, factor, cmap=COLOURS, norm=scale, **edges)
        if least is not None and angle == facing:
            ax.plot(*view(least @ turn, False), "o", color="black", fillstyle="none", markersize=12)
    bar = figure.colorbar(drawn, ax=figure.axes, ticks=[0, margins.safety, most / 2, most], format="%.3g")
    bar.set_label("load factor")
    bar.minorticks_off()
    return figure


def draw_polygons(ax: Any, corners: Floats, flat: bool, values: Floats, **style: Any) -> PolyCollection:
    """Draw polygons (f, k, 3) that are coloured by their `values`, with the nearest on top."""
    order = np.argsort(corners.mean(axis=1) @ TOWARDS_THE_EYE)
    ax.add_collection(drawn := PolyCollection(list(view(corners[order], flat)), array=values[order], **style))
    ax.autoscale()
    ax.set_aspect("equal")
    ax.set_axis_off()
    return drawn
