"""Compare shell and lattice on a roof of every pattern and surface. Run as a module to print a row for each."""

import logging
from collections.abc import Iterator
from typing import Any

from lattice2shell.api import solve
from lattice2shell.cell.patterns import patterns
from lattice2shell.errors import InputError

PINNED_EDGE = [{"where": "boundary", "fix": ["ux", "uy", "uz"]}]
COLUMNS = [["ux", "uy", "uz"], ["uy", "uz"], ["uz"], ["uz"]]
CURVED: dict[str, dict[str, Any]] = {
    "barrel-vault": {"span": 36.0, "rise": 7.0, "length": 40.0},
    "cylinder": {"radius": 20.0, "length": 40.0},
    "cone": {"radius": [20.0, 12.0], "length": 30.0},
    "dome": {"span": 40.0, "rise": 5.0},
    "elliptic-paraboloid": {"size": [40.0, 40.0], "rise": 5.0},
    "hyperbolic-paraboloid": {"size": [40.0, 40.0], "rise": 3.0},
}


def roof(pattern: str, shape: str = "rectangle", columns: bool = False, cells: int = 21) -> dict[str, Any]:
    """Return a steel roof under 1 kPa. A flat one has a whole number of pitches a side, about `cells`."""
    double = bool(patterns()[pattern].nodes[:, 2].any())
    pitch = {"hexagon": 1.2, "kagome": 1.0, "honeycomb-pyramids": 1.0}.get(pattern, 2.0 if double else 1.0)
    connection = "pinned" if double and pattern not in ("honeycomb-pyramids",) else "rigid"
    cell: dict[str, Any] = {"pattern": pattern, "pitch": pitch, "connection": connection, "sections": {"all": "chord"}}
    if double:
        cell |= {"depth": 1.5 if shape == "rectangle" else 1.0, "sections": {"all": "chord", "web": "web"}}
    surface = {"shape": shape, **CURVED.get(shape, {})}
    supports: list[dict[str, Any]] = PINNED_EDGE
    if shape == "rectangle":
        steps = {"hexagon": (3**0.5, 1.5), "kagome": (2, 3**0.5), "honeycomb-pyramids": (2, 3**0.5)}
        x, y = surface["size"] = [cells * pitch * step for step in steps.get(pattern, (1, patterns()[pattern].aspect))]
        corners = [{"x": a, "y": b, "layer": "top"} for a, b in ((0, 0), (x, 0), (x, y), (0, y))]
        supports = [{"where": w, "fix": f} for w, f in zip(corners, COLUMNS, strict=True)] if columns else PINNED_EDGE
    if double and not columns:
        supports = [{**supports[0], "layer": "top"}]
    return {
        "format": 1,
        "units": "m-N",
        "materials": {"steel": {"E": 210e9, "density": 7850, "alpha": 1.2e-5}},
        "sections": {
            "chord": {"material": "steel", "shape": "tube", "d": 0.102 if double else 0.14, "t": 0.007},
            "web": {"material": "steel", "shape": "tube", "d": 0.06, "t": 0.0035},
        },
        "cell": cell,
        "surface": surface,
        "supports": supports,
        "loads": [{"pressure": 1000.0} if shape in ("cylinder", "cone") else {"area": [0.0, 0.0, -1000.0]}],
        "analysis": {"modes": 1},
    }


def roof_errors(model: dict[str, Any]) -> list[str]:
    """Return the size and the errors of the uncorrected shell, as the cells of a row."""
    static, modal = (solve(model, analysis=analysis) for analysis in ("static", "modal"))
    assert static.error and static.sizes and modal.error and modal.error.mode
    e, size = static.error.cases[0], static.sizes["unknowns"] / static.sizes["lattice_unknowns"]
    signed = [f"{value:+.1%}" for value in (e.deflection, modal.error.mode.error)]
    forces = [f"{value:.0%}" for value in (e.forces_inside, e.forces, e.reactions_summed)]
    return [f"{len(static.lattice.xyz):,}", f"{size:.2f}", *signed, *forces]


def rows() -> Iterator[str]:
    names = "pattern | surface | supports | connection | joints | size"
    yield f"| {names} | deflection | frequency | inside | all members | reactions |"
    yield "|---|---|---|---|--:|--:|--:|--:|--:|--:|--:|"
    cases = [(pattern, "rectangle", columns) for columns in (False, True) for pattern in patterns()]
    cases += [(pattern, shape, False) for shape in CURVED for pattern in ("triangle", "square-on-square-offset")]
    for pattern, shape, columns in cases:
        model = roof(pattern, shape, columns)
        try:
            found = roof_errors(model)
        except InputError:  # some pinned patterns are mechanisms on these supports
            model["cell"]["connection"] = "rigid"
            found = roof_errors(model)
        names = f"{pattern} | {shape} | {'four columns' if columns else 'edge'} | {model['cell']['connection']}"
        yield f"| {names} | {' | '.join(found)} |"


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for row in rows():
        print(row, flush=True)
