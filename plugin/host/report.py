"""The report on a user's mesh."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from lattice2shell.arrays import ROUND_OFF, Bools, Floats
from lattice2shell.design.walls.margins import Margins
from lattice2shell.host.mesh import HostMesh
from lattice2shell.host.ribs import Ribs
from lattice2shell.host.states import ShellStates
from lattice2shell.report.margins import draw_polygons, open_on_margins, skin_figure
from lattice2shell.report.study import Study

MOST_DRAWN_TWICE = 50_000  # elements; more are slow to draw, so the page has only their margins
MARKS = ListedColormap(["#dbe6f5", "#f0a359"])  # of the sure elements and the unsure
CAPTION = "Each element's least factor of strength and local buckling. Red fails, and a ring marks the least."


def greatest_ribs(ribs: Ribs, states: ShellStates, unsure: Bools) -> list[dict[str, Any]]:
    """List the most stressed rib of each case and group, among the sure elements and among the unsure."""
    found = []
    for k, case in enumerate(states.cases):
        for g, group in enumerate(ribs.groups):
            N, stress = ribs.N[k, :, g], ribs.stress[k, :, g]
            size = np.abs(N if np.isnan(stress).all() else np.nan_to_num(stress))
            for marked in (False, True):
                if len(rows := np.flatnonzero((unsure[k] == marked) & ~np.isnan(N))):
                    row = rows[size[rows].argmax()]
                    values = {"N": float(N[row]), "stress": None if np.isnan(stress[row]) else float(stress[row])}
                    found.append({"case": case, "group": group, "element": int(states.elements[row]), **values})
                    found[-1]["unsure"] = marked
    return found


def host_study(
    summary: dict[str, Any], mesh: HostMesh | None, ribs: Ribs, unsure: Bools, margins: Margins | None
) -> Study:
    """Make the report's content from the summary."""
    unit = "Pa" if summary["units"] == "m-N" else "MPa"
    rows = [["case", "group", "element", "force in N", f"stress in {unit}", ""]]
    for row in summary["host"]["greatest"]:
        numbers = ["" if row[key] is None else f"{row[key]:.4g}" for key in ("N", "stress")]
        rows.append([row["case"], row["group"], str(row["element"]), *numbers, "unsure" * row["unsure"]])
    study = Study(
        "result",
        summary["title"],
        "The ribs' forces at each element's centre, under your own numbers."
        + " Nothing here is checked against strength." * (margins is None),
        tables=[("The most stressed rib of each group, among the sure elements and among the unsure", rows)],
        warnings=summary["warnings"],
        solver=summary["solver"],
        lines=list(summary["host"]["lines"]),
        notes=[each["message"] for each in summary["findings"] if each["severity"] == "note"],
    )
    if mesh is not None and (margins is None or len(mesh.ids) <= MOST_DRAWN_TWICE):
        known = not np.isnan(ribs.stress).all()
        values = np.nan_to_num(np.abs(ribs.stress if known else ribs.N)).max(axis=(0, 2))
        figure = _figure(mesh, values, f"stress in {unit}" if known else "force in N", unsure.sum(axis=0) > 0)
        study.figures.append(("The worst rib over all cases, from two sides; below, the unsure elements.", figure))
    if margins is not None:
        open_on_margins(study, margins, drawn=False)
        if mesh is not None:
            study.figures.insert(0, (CAPTION, margins_figure(margins)))
    return study


def margins_figure(margins: Margins) -> Figure:
    """Draw the elements' own factors. That of general instability is the same for all, and would hide them."""
    own = np.vstack([np.full(len(margins.unsure), np.inf), margins.factors[1:]])
    return skin_figure(replace(margins, factors=own))


def _figure(mesh: HostMesh, values: Floats, label: str, unsure: Bools) -> Figure:
    figure, corners = Figure((10, 8), layout="constrained"), mesh.xyz[mesh.corners]
    flat = np.ptp(corners[..., 2]) <= ROUND_OFF * np.ptp(corners)
    panels = figure.subplots(2, 1 if flat else 2, squeeze=False)
    for (above, below), turn in zip(panels.T, ([1, 1, 1], [-1, -1, 1]), strict=False):
        scale = {"cmap": "viridis", "clim": (0, values.max() or 1.0)}
        drawn = draw_polygons(above, corners * turn, flat, values, edgecolors="face", linewidths=0.2, **scale)
        draw_polygons(below, corners * turn, flat, unsure, cmap=MARKS, clim=(0, 1), edgecolors="#999", linewidths=0.2)
    figure.colorbar(drawn, ax=panels[0], label=label, shrink=0.8)
    return figure
