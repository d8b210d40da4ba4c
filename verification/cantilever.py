"""The cantilever of Zhang, Li and Shi: lattice, pseudo-membrane, beam theory and the printed tables."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lattice2shell.api import export, section, solve
from lattice2shell.arrays import Floats
from lattice2shell.cell.constants import engineering_constants
from lattice2shell.results import Result
from lattice2shell.structure import Settings
from lattice2shell.verification.study import Check, Study, remove_report, write_report

LENGTH, HEIGHT, THICKNESS, LOAD = 3.0, 0.6, 0.01, 10e3
STATIONS = np.array([0.2, 0.4, 1.0, 1.4, 2.0, 2.4, 3.0])
RISES = (0.0, -20.0, 50.0)
# Table 3: Ex, Ey in GPa, νyx, Gxy in GPa, αx and αy in 1e-4 per degree.
TABLE_3 = {
    0.0: (73.836, 31.418, 0.228, 19.200, 1.000, 2.000),
    -20.0: (74.539, 31.561, 0.227, 19.307, 2.880, 4.106),
    50.0: (72.125, 31.077, 0.230, 18.887, 2.733, 3.971),
}
# Deflections of the neutral axis in mm, as printed. The keys are the cells along the beam.
TABLE_4: dict[int | str, tuple[float, ...]] = {
    "theory": (0.125, 0.364, 1.61, 2.74, 4.68, 6.04, 8.09),
    "membrane": (0.228, 0.467, 1.72, 2.85, 4.80, 6.16, 8.22),
    15: (0.0913, 0.321, 1.56, 2.70, 4.68, 6.07, 8.19),
    30: (0.0974, 0.334, 1.59, 2.75, 4.74, 6.15, 8.27),
    60: (0.0995, 0.337, 1.59, 2.74, 4.72, 6.11, 8.21),
}
TABLE_5: dict[int | str, tuple[float, ...]] = {
    "theory": (0.124, 0.361, 1.59, 2.72, 4.64, 5.99, 8.01),
    "membrane": (0.142, 0.464, 1.70, 2.83, 4.75, 6.11, 8.14),
    15: (0.166, 0.407, 1.68, 2.84, 4.85, 6.27, 8.42),
    30: (0.194, 0.439, 1.72, 2.90, 4.92, 6.34, 8.48),
    60: (0.135, 0.466, 1.74, 2.91, 4.91, 6.31, 8.43),
}
TEXT = (
    "A 3 m × 0.6 m cantilever of pinned, x-braced cells under 10 kN/m, at three cell sizes and three temperatures. "
    "The printed lattice values need two things that the paper does not say: the two end joints carry a whole joint "
    "load, and for Table 4 the whole root edge is fixed. Misprints: Table 3 gives the bars' own α at ΔT = 0, which is "
    "not the limit; Table 5 has 0.135 for 0.222; and (17) has 1 + b/a and 1 + d/c for 1 − b/a and 1 − d/c."
)


def cantilever(cells: int, rise: float = 0.0, *, paper_load: bool = False, root: str = "edge") -> dict[str, Any]:
    """The model with `cells` along the beam. The `root` is fixed along its "edge", or in y only at its "axis"."""
    s = LENGTH / cells / 4
    bars = {"x": (1.5, 1e-4), "y": (1.0, 2e-4), "diagonal": (1.0, 5e-4)}  # an inner bar is two cells' edge bars
    load = {"point": [0, -LOAD * 4 * s, 0]} if paper_load else {"line": [0, -LOAD, 0]}
    held_in_y = {"x": 0} if root == "edge" else {"x": 0, "y": HEIGHT / 2}
    return {
        "format": 1,
        "units": "m-N",
        "kind": "membrane",
        "title": "Cantilever of Zhang Li and Shi",
        "materials": {name: {"E": 100e9, "alpha": alpha} for name, (_, alpha) in bars.items()},
        "sections": {name: {"material": name, "shape": "general", "A": k * THICKNESS * s} for name, (k, _) in bars.items()},
        "cell": {"pattern": "x-braced", "pitch": [4 * s, 3 * s], "connection": "pinned", "sections": {n: n for n in bars}},
        "surface": {"shape": "rectangle", "size": [LENGTH, HEIGHT], "edge_members": "half"},
        "supports": [{"where": {"x": 0}, "fix": ["ux"]}, {"where": held_in_y, "fix": ["uy"]}],
        "loads": [{"where": {"y": HEIGHT}, **load}, {"temperature": rise}],
    }


def constants(rise: float, form: str) -> list[float]:
    """A row of Table 3, from (12) to (21) in their "linear" or "exact" form, or from the "cell" itself."""
    found = section(cantilever(60, rise) | {"membrane": {"constants": form}})
    c = engineering_constants(found, 100e9, THICKNESS)
    return [c["Ex"] / 1e9, c["Ey"] / 1e9, c["nu_yx"], c["Gxy"] / 1e9, *(1e4 * found.alpha[:2]).tolist()]


def beam_theory(x: Floats, rise: float) -> Floats:
    """Equation (22), in mm."""
    Ex, _, _, G = 1e9 * np.array(constants(rise, "linear")[:4])
    bending = (x**4 - 4 * LENGTH * x**3 + 6 * LENGTH**2 * x**2) / (24 * Ex * THICKNESS * HEIGHT**3 / 12)
    return 1e3 * LOAD * (bending + 1.2 * (2 * LENGTH * x - x**2) / (2 * G * THICKNESS * HEIGHT))


def deflection(result: Result, x: Floats = STATIONS, y: float = HEIGHT / 2) -> Floats:
    """Downwards, in mm, along one row of joints."""
    row = np.flatnonzero(np.isclose(result.lattice.xyz[:, 1], y))
    return np.interp(x, result.lattice.xyz[row, 0], -1e3 * result.motion[0, row, 1])


def verify_papers(directory: str | Path, *, solver: str = "builtin", settings: Settings | None = None) -> Study:
    """Run the published study, and write report.html and the beam's decks."""
    directory = Path(directory)
    remove_report(directory)
    study = Study("zhang", "The cantilever of Zhang, Li and Shi", TEXT)

    def membrane(model: dict[str, Any]) -> Result:
        result = solve(model, solver=solver, directory=directory / "run", settings=settings)
        study.solver = result.solution.solver
        return result

    _table_3(study)
    for edge, tolerance in (("half", 0.01), ("full", 0.03)):
        model = cantilever(60)
        model["surface"]["edge_members"] = edge
        tips = (float(deflection(result)[-1]) for result in (membrane(model), solve(model, discrete=True)))
        study.checks.append(Check(f"tip in mm, membrane against 60×16 lattice, {edge} edge members", next(tips), next(tips), tolerance))
    curves = Figure((10, 6), layout="constrained")
    columns = curves.subplots(2, 3, sharex=True).T
    for rise, axes, name, printed in zip(RISES, columns, ("Table 4", "Table 5", ""), (TABLE_4, TABLE_5, {}), strict=True):
        models = {n: cantilever(n, rise, paper_load=True, root="axis" if rise else "edge") for n in (15, 30, 60)}
        lattices = {n: solve(model, discrete=True) for n, model in models.items()}
        pseudo = membrane(models[60] | {"membrane": {"constants": "linear"}})
        _deflections(study, rise, name, printed, lattices, pseudo)
        _curves(axes, rise, lattices, pseudo)
        if rise:
            study.figures.append((f"Vertical displacement in mm at ΔT = {rise:+g}.", _contours(lattices[60], pseudo)))
    columns[0, 0].legend()
    study.figures.insert(0, ("Deflection of the neutral axis (above) and of the top edge (below).", curves))
    for to in ("calculix", "mapdl"):
        for form in ("membrane", "lattice"):
            export(cantilever(60), to, directory / f"{to}-{form}", discrete=form == "lattice")
    write_report(study, directory)
    return study


def _table_3(study: Study) -> None:
    names = ["Ex GPa", "Ey GPa", "νyx", "Gxy GPa", "αx 1e-4", "αy 1e-4"]
    rows = [["", *names], ["the general homogenizer", *(f"{v:.4f}" for v in constants(0.0, "cell"))]]
    for rise, printed in TABLE_3.items():
        linear = constants(rise, "linear")
        for source, values in (("printed", printed), ("linear (12)", linear), ("exact (A3)", constants(rise, "exact"))):
            rows.append([f"ΔT = {rise:g}, {source}", *(f"{v:.{3 if source == 'printed' else 4}f}" for v in values)])
        k = int(np.abs(np.subtract(linear, printed))[: 6 if rise else 4].argmax())
        study.checks.append(Check(f"Table 3, ΔT = {rise:g}, worst entry: {names[k]}", linear[k], printed[k], 6e-4 / printed[k]))
    study.tables.append(("Table 3: the pseudo-membrane's constants.", rows))


def _deflections(
    study: Study, rise: float, name: str, printed: dict[Any, tuple[float, ...]], lattices: dict[int, Result], pseudo: Result
) -> None:
    ours: dict[Any, Floats] = {"theory": beam_theory(STATIONS, rise), "membrane": deflection(pseudo)}
    ours |= {n: deflection(result) for n, result in lattices.items()}
    rows = [["x in m", *(f"{x:g}" for x in STATIONS)]]
    for key, values in ours.items():
        label = {"theory": "beam theory (22)", "membrane": "pseudo-membrane"}.get(key) or f"lattice {key}×{key * 4 // 15}"
        rows.append([label, *(f"{v:.4g}" for v in values)])
        if key in printed:
            rows.append([f"{label}, printed", *(f"{v:g}" for v in printed[key])])
        if key in printed and key != "membrane":  # whose printed values hold the give of a point support in their mesh
            digit = 10 ** (np.floor(np.log10(printed[key])) - 2)
            miss = np.abs(values - printed[key]) / digit
            miss[0] *= (name, key) != ("Table 5", 60)  # the misprint
            k = int(miss.argmax())
            worst = f"{name}, {label}, worst entry: x = {STATIONS[k]:g}"
            study.checks.append(Check(worst, float(values[k]), printed[key][k], float(0.6 * digit[k] / printed[key][k])))
    tips = float(ours["membrane"][-1]), float(ours[60][-1])
    study.checks.append(Check(f"tip in mm, pseudo-membrane against 60×16 lattice, ΔT = {rise:g}", *tips, 0.03))
    study.tables.append((f"{name or 'Table 6'}: deflection of the neutral axis in mm at ΔT = {rise:g}.", rows))


def _curves(axes: Any, rise: float, lattices: dict[int, Result], pseudo: Result) -> None:
    x = np.linspace(0, LENGTH, 61)
    for ax, y in zip(axes, (HEIGHT / 2, HEIGHT), strict=True):
        ax.plot(x, -deflection(pseudo, x, y), "k", label="pseudo-membrane")
        for (n, result), marker in zip(lattices.items(), "os^", strict=True):
            ax.plot(x[::4], -deflection(result, x[::4], y), marker, ms=4, mfc="none", label=f"lattice {n}×{n * 4 // 15}")
        ax.set_ylabel("uy in mm")
    axes[0].plot(x, -beam_theory(x, rise), "--", color="grey", label="beam theory (22)")
    axes[0].set_title(f"ΔT = {rise:g}")
    axes[1].set_xlabel("x in m")


def _contours(lattice: Result, pseudo: Result) -> Figure:
    figure = Figure((10, 4.4), layout="constrained")
    axes, values = figure.subplots(2, sharex=True), [1e3 * result.motion[0, :, 1] for result in (lattice, pseudo)]
    levels = np.linspace(np.min(values), np.max(values), 15)
    for ax, uy, title in zip(axes, values, ("Lattice 60×16", "Pseudo-membrane"), strict=True):
        drawn = ax.tricontourf(*lattice.lattice.xyz[:, :2].T, uy, levels)
        ax.set(aspect="equal", title=title)
    figure.colorbar(drawn, ax=axes, format="%.1f")
    return figure
