"""Compare the shell alone with its lattice on real roofs. docs/explanation/verification.md sums the rows up.

    python benchmarks/real_roofs.py [--modes] [NAME ...]

--modes prints the errors of the first frequency and buckling factor instead.
LATTICE2SHELL_LATTICES names the folder of other people's lattices. Without it those rows are left out.
"""

import logging
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import lattice2shell
from lattice2shell import Model
from lattice2shell.model.schema import Load, Region
from lattice2shell.stages.building.layout import lay_out

ROOT = Path(__file__).parents[1]
OURS = [
    "tests/data/canopy-on-columns/canopy",
    "tests/data/zoned-canopy/zoned",
    "tests/continuum/data/tree-columns/model",
    "tests/continuum/data/hypar-edge-beam/h",
    "tests/data/freegrid-barrel/barrel",
    "tests/continuum/data/curved-quads/model",
    "tests/continuum/data/uneven-triangles/model",
    "tests/continuum/data/wavy-double/model",
    "benchmarks/data/funnel/model",
    "tests/continuum/data/joint-loads/model",
    "benchmarks/data/coarse-single-layer/model",
    "benchmarks/data/bcc-sandwich/bcc",
    "tests/data/isogrid-cylinder/iso",
    "tests/cases/kiewitt/model",
]
THEIRS = {
    **{name: {"file": f"gridshells/{name}.ply"} for name in ("Neumunster", "Tent", "HallCrease", "BubbleShell")},
    "half-vase": {"file": "half-vase/half_vase_opened.obj", "scale": 0.02},
    "barrel-vault": {"file": "barrel-vault/barrel.obj"},
    "free-outline": {"nodes": "free-outline/Coordinate.csv", "members": "free-outline/Mesh.csv"},
    "building-dxf": {"file": "building-dxf/test.dxf", "sections": {"1-QD_*": "tube"}},
}


def models() -> Iterator[tuple[str, Model]]:
    for name in OURS:
        yield name.split("/")[-2], lattice2shell.load(ROOT / f"{name}.toml")
    for name, files in THEIRS.items() if (folder := os.environ.get("LATTICE2SHELL_LATTICES")) else ():
        content = {
            "format": 1,
            "units": "m-N",
            "materials": {"steel": {"E": 210e9, "density": 7850}},
            "sections": {"tube": {"material": "steel", "shape": "tube", "d": 0.102, "t": 0.007}},
            "lattice": {"connection": "rigid", "sections": {"*": "tube"}} | files,
            "supports": [{"where": "boundary", "fix": ["ux", "uy", "uz"]}],
            "loads": [{"area": [0, 0, -1000]}],
        }
        yield name, lattice2shell.load(content, folder)


def row(name: str, model: Model) -> list[str]:
    layout = lay_out(model)
    low, high = layout.lattice.xyz.min(axis=0), layout.lattice.xyz.max(axis=0)

    def part(axis: int, start: float, end: float) -> tuple[float, float]:
        return low[axis] + start * (high - low)[axis], low[axis] + end * (high - low)[axis]

    regions = {"half-span": Region(x=part(0, 0, 0.5)), "patch": Region(x=part(0, 0.55, 0.8), y=part(1, 0.3, 0.6))}
    if not layout.cover.surface.period:
        more = [Load(case=case, where=where, area=(0, 0, -1e-3)) for case, where in regions.items()]
        model = model.model_copy(update={"loads": [*model.loads, *more]})

    def cells(tolerance: float) -> list[str]:
        tolerances = model.tolerances.model_copy(update={"deflection": tolerance})
        result = lattice2shell.solve(model.model_copy(update={"tolerances": tolerances}))
        assert result.error is not None and result.sizes is not None
        own = [e for e in result.error.cases if e.case not in regions]
        peaks = [max((e.deflection for e in own), key=abs), *(e.deflection for e in result.error.cases if e not in own)]
        size = result.sizes["unknowns"] / result.sizes["lattice_unknowns"]
        return [f"{size:.2f}", ", ".join(f"{100 * e:+.1f}" for e in peaks), f"{100 * max(e.forces for e in own):.0f}"]

    return [name, f"{len(layout.lattice.xyz):,}", *cells(0.05), *cells(0.02)]


def modes(name: str, model: Model) -> list[str]:
    """A model that names no case to buckle under takes its first combination, or else its first load case."""
    case = model.analysis.case or next(iter(model.combinations), model.loads[0].case)
    model = model.model_copy(update={"analysis": model.analysis.model_copy(update={"case": case})})
    cells = [name]
    for analysis in ("modal", "buckling"):
        error = lattice2shell.solve(model, analysis=analysis).error
        off = error.mode.error if error and error.mode else None
        cells.append("none" if off is None else f"{100 * off:+.1f}")
    return cells


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    names = [word for word in sys.argv[1:] if word != "--modes"]
    if of_modes := "--modes" in sys.argv:
        print("| lattice | frequency, % | buckling, % |\n|---|--:|--:|")
    else:
        print("| lattice | joints | size | error, % | worst member, % | size at 2 % | error, % | worst member, % |")
        print("|---|--:|--:|---|--:|--:|---|--:|")
    for name, model in models():
        if name in names or not names:
            print(f"| {' | '.join((modes if of_modes else row)(name, model))} |", flush=True)
