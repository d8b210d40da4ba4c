"""Draw lattices and meshes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from lattice2shell.arrays import Floats
from lattice2shell.output.data import ResultData

MOST_LINES = 30_000  # more would fill every pixel; then each member is a dot
OBLONG = 3  # width over height, from which two pictures side by side would be too low to read


def view(xyz: Floats, plane: bool) -> Floats:
    """Project a membrane from the front, and anything else from above one corner."""
    return xyz[..., :2] if plane else xyz @ np.array([[0.866, 0.5, 0.0], [-0.29, 0.5, 0.816]]).T


def panels(count: int, result: ResultData) -> tuple[Figure, Sequence[Any]]:
    width, height = np.ptp(view(result.lattice.xyz, result.structure.plane), axis=0)
    columns = 1 if width > OBLONG * height else 2
    rows = -(-count // columns)
    figure = Figure((10, rows * (min(8.2 / columns * height / (width or height), 6) + 0.7)), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for ax in axes:
        ax.set_aspect("equal")
        ax.set_axis_off()
    return figure, list(axes)


def draw_members(
    ax: Any,
    result: ResultData,
    values: Floats,
    title: str,
    moved: Floats | float = 0.0,
    only: Any = slice(None),
    **colours: Any,
) -> Any:
    lines = view(result.lattice.xyz + moved, result.structure.plane)[result.lattice.bars.ends[only]]
    values = values[only]
    order = np.argsort(np.abs(values), kind="stable")  # the greatest on top
    if len(lines) > MOST_LINES:
        drawn = ax.scatter(*lines[order].mean(axis=1).T, c=values[order], s=1, linewidths=0, marker="s", **colours)
    else:
        low, high = colours.pop("vmin"), colours.pop("vmax")
        drawn = ax.add_collection(LineCollection(list(lines[order]), array=values[order], linewidths=0.9, **colours))
        drawn.set_clim(low, high)
    ax.autoscale()
    ax.set_title(title)
    return drawn


def draw_mesh(ax: Any, result: ResultData, title: str) -> None:
    shells = result.structure.shells
    assert shells is not None
    outlines = view(result.structure.xyz, result.structure.plane)[shells.nodes[:, [0, 4, 1, 5, 2, 6, 3, 7]]]
    ax.add_collection(PolyCollection(list(outlines), facecolors="#dbe7f5", edgecolors="#35506e", linewidths=0.3))
    ax.autoscale()
    ax.set_title(title)
