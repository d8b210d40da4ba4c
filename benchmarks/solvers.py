"""Compare CalculiX with the built-in solver on the same structure, for the table in docs/reference/calculix.md.

    python benchmarks/solvers.py [WORD ...]

Only models whose name has one of the words are run.
"""

import logging
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import lattice2shell
from lattice2shell import solver
from lattice2shell.exporters import calculix
from lattice2shell.stages.building.jobs import lattice_for_shell, shell_job
from lattice2shell.stages.building.loads import loaded_lattice
from lattice2shell.structure import Settings
from lattice2shell.verification.gallery import roof

KINDS = ("static", "modal", "buckling")
OFFSET = "square-on-square-offset"


def example(name: str) -> dict:
    return tomllib.loads((Path(lattice2shell.__file__).with_name("examples") / f"{name}.toml").read_text())


def meshed(model: dict, size: float) -> dict:
    return model | {"mesh": {"size": size, "calibrate": False}}


def models() -> Iterator[tuple[str, dict, tuple[str, ...]]]:
    """Yield each name and model, and its analyses."""
    yield "Pinned lattice", roof(OFFSET, cells=6), KINDS[:2]
    yield "Rigid lattice", roof("triangle", "dome") | {"surface": {"shape": "dome", "span": 6, "rise": 0.6}}, KINDS
    yield "Cantilever membrane", example("cantilever"), KINDS[:1]
    yield "Flat two-way truss", roof("two-way-truss"), KINDS[:2]
    yield "Flat offset roof", roof(OFFSET), KINDS[:2]
    yield "Slab on a grid, B ≠ 0", example("floor"), KINDS[:2]
    yield "Kiewitt dome", meshed(example("kiewitt"), 3.0), KINDS[:2]
    yield "Single-layer dome", meshed(roof("triangle", "dome"), 4.0), KINDS
    yield "Double-layer dome", meshed(roof(OFFSET, "dome"), 4.0), KINDS
    yield "Double-layer vault", meshed(roof(OFFSET, "barrel-vault"), 4.0), KINDS
    for pattern in "checkerboard", "honeycomb-pyramids", "diagonal-on-square":
        yield f"Flat {pattern}", meshed(roof(pattern), 5.0), KINDS[:1]


def difference(model: dict, kind: str, discrete: bool) -> str:
    """Return that of the lowest eigenvalue, or the greatest of any displacement under the loads and under heating."""
    if kind == "static":
        materials = {name: {"alpha": 1e-5} | each for name, each in model["materials"].items()}
        model = model | {"materials": materials, "loads": [*model["loads"], {"case": "heat", "temperature": 30.0}]}
    job = lattice_for_shell(loaded_lattice(lattice2shell.load(model), kind))
    job = job if discrete else shell_job(job, calculix)
    with TemporaryDirectory() as folder:
        theirs = calculix.solve(job.structure, job.analysis, Path(folder), Settings())
    ours = solver.solve(job.structure, job.analysis)
    if kind == "static":
        off, peak = (np.abs(u[..., :3]).max(axis=(1, 2)) for u in (theirs.motion - ours.motion, ours.motion))
        return " / ".join(f"{100 * each:.2g} %" for each in off / peak)
    a, b = ((each.frequencies if kind == "modal" else each.buckling_factors)[0] for each in (theirs, ours))
    return f"{100 * (a / b - 1):+.2g} %"


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print("| model | loaded / heated | frequency | buckling |\n|---|---|---|---|")
    for name, model, kinds in models():
        if any(word in name for word in sys.argv[1:]) or not sys.argv[1:]:
            cells = [difference(model, kind, "lattice" in name) if kind in kinds else "" for kind in KINDS]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
