"""Run every roof of the gallery, and every real roof, as a part in CalculiX on its own supports.

    python benchmarks/parts.py [WORD ...]
    python benchmarks/parts.py --time [WORD ...]
    python benchmarks/parts.py --fit

Only roofs whose name has one of the words are run. A row gives how far CalculiX's shell is from the built-in one at the
part's witnesses, and how far the recovered forces and moments are from the lattice's, each against the greatest.

--time runs roofs as a shell and as bars, as parts on columns and as whole decks, and keeps CalculiX's CPU time for a
step, the better of two runs, in data/calculix-times.json. --fit gives from those the constants with which `export`
forecasts the time.
"""

import json
import logging
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import real_roofs
from scipy.optimize import nnls

import lattice2shell
from lattice2shell import Model
from lattice2shell.cell.patterns import patterns
from lattice2shell.exporters import calculix
from lattice2shell.exporters.calculix import forecast
from lattice2shell.readers.results.read import read_motions
from lattice2shell.stages.building.jobs import lattice_for_shell, shell_job
from lattice2shell.stages.building.loads import loaded_lattice
from lattice2shell.stages.building.part import shell_part_job
from lattice2shell.verification import gallery

TIMES = Path(__file__).parent / "data/calculix-times.json"
COLUMN = """*MATERIAL, NAME=STEEL
*ELASTIC
210e9, 0.3
*BEAM SECTION, ELSET=COLUMNS, MATERIAL=STEEL, SECTION=PIPE
0.2, 0.01
1, 0, 0
"""


def models() -> Iterator[tuple[str, Model]]:
    cases = [(pattern, "rectangle", columns) for columns in (False, True) for pattern in patterns()]
    cases += [
        (pattern, shape, False) for shape in gallery.CURVED for pattern in ("triangle", "square-on-square-offset")
    ]
    for pattern, shape, columns in cases:
        yield f"{pattern}, {shape}{', columns' * columns}", lattice2shell.load(gallery.roof(pattern, shape, columns))
    yield from real_roofs.models()


def building(model: Model, head: str, first: int = 100_001) -> str:
    """The model's own supports and springs on the interface, and a step for its first load case."""
    actions = loaded_lattice(model).actions
    turns = dict(re.findall(r"Node (\d+) turns as node (\d+)", head))
    held, springs = [], []
    for node, joint in enumerate(np.flatnonzero(actions.held), start=first):
        places = [(node, k + 1) for k in range(3)] + [(turns[str(node)], k + 1) for k in range(3) if str(node) in turns]
        for (at, dof), fixed, stiffness in zip(places, actions.fixed[joint], actions.springs[joint], strict=False):
            if fixed:
                held.append(f"{at}, {dof}, {dof}\n")
            elif stiffness:
                k = len(springs) + 1
                springs.append(
                    f"*ELEMENT, TYPE=SPRING1, ELSET=K{k}\n{k}, {at}\n*SPRING, ELSET=K{k}\n{dof}\n{stiffness:e}\n"
                )
    loads = re.findall(r"(part-\S+) is", head)[0]
    step = f"*STEP\n*STATIC\n*INCLUDE, INPUT={loads}\n*NODE FILE\nU\n*END STEP\n"
    return "".join(["*INCLUDE, INPUT=part.inp\n", *springs, "*BOUNDARY\n", *held, step])


def row(model: Model, folder: Path) -> str:
    try:
        true = lattice2shell.solve(model, discrete=True)
    except lattice2shell.InputError:  # some pinned patterns are mechanisms on these supports
        model = model.model_copy(update={"cell": model.cell.model_copy(update={"connection": "rigid"})})
        true = lattice2shell.solve(model, discrete=True)
    part = lattice2shell.export(model, "calculix", folder, part=True)
    (folder / "building.inp").write_text(building(model, part.read_text()))
    start = time.perf_counter()
    said = subprocess.run(["ccx", "building"], cwd=folder, capture_output=True, text=True, timeout=600).stdout
    seconds = time.perf_counter() - start
    if "Job finished" not in said or "*ERROR" in said:
        return f"FAILED: {' '.join(said[-200:].split())}"
    found = lattice2shell.recover(model, folder / "building.frd")
    off = np.abs(found.forces[0] - true.forces[0]).max() / np.abs(true.forces[0]).max()
    shape = re.search(r"within ([\d.]+%)", "".join(each.message for each in found.findings if each.code == "steps"))
    return f"{seconds:.0f} s | {shape and shape[1]} | {off:.2%}"


def flat_roof(x: int, y: int, columns: tuple[int, int] = (3, 2), **cell: object) -> Model:
    """A double layer of 2 m cells on a grid of columns, under its weight and wind."""
    xs, ys = (2 * np.round(np.linspace(3, side / 2 - 4, n)) + 1 for side, n in zip((x, y), columns, strict=True))
    tube = {"material": "steel", "shape": "tube", "t": "4 mm"}
    pattern = {"pattern": "square-on-square-offset", "pitch": 2.0, "depth": 1.6, "connection": "pinned"}
    model = {
        "format": 1,
        "units": "m-N",
        "materials": {"steel": {"E": "210 GPa", "density": 7850}},
        "sections": {"chord": tube | {"d": "114 mm"}, "web": tube | {"d": "89 mm"}},
        "surface": {"shape": "rectangle", "size": [x, y]},
        "cell": pattern | {"sections": {"all": "chord", "web": "web"}} | cell,
        "supports": [{"where": {"x": a, "y": b}, "fix": ["ux", "uy", "uz"]} for a in xs.tolist() for b in ys.tolist()],
        "loads": [{"gravity": [0, 0, -9.81]}, {"area": [60, 20, -300]}],
    }
    return lattice2shell.load(model)


def timed_models() -> Iterator[tuple[str, Model, bool]]:
    """Yield each name and model, and whether it is run as a part."""
    for x, y in (48, 36), (72, 54), (144, 108), (288, 216):
        yield f"{x} x {y} m, 6 columns, part", flat_roof(x, y), True
    yield "144 x 108 m, 20 columns, part", flat_roof(144, 108, (5, 4)), True
    yield "72 x 54 m, rigid, part", flat_roof(72, 54, connection="rigid"), True
    for x, y in (72, 54), (144, 108), (288, 216):
        yield f"{x} x {y} m, 6 columns, deck", flat_roof(x, y), False
    for pattern, shape in ("triangle", "rectangle"), ("two-way-truss", "rectangle"), ("triangle", "barrel-vault"):
        for part in True, False:
            model = lattice2shell.load(gallery.roof(pattern, shape, False))
            yield f"{pattern}, {shape}, {'part' if part else 'deck'}", model, part


def on_columns(model: Model, head: str, first: int = 100_001) -> str:
    """A column of 7 m with a fixed foot under each supported joint, and a step for the first load case."""
    loaded = loaded_lattice(model)
    heads = loaded.layout.lattice.xyz[loaded.actions.held]
    text = "*INCLUDE, INPUT=part.inp\n"
    for k, (x, y, z) in enumerate(heads):
        foot, middle = 2 * k + 1, 2 * k + 2
        text += f"*NODE\n{foot}, {x}, {y}, {z - 7}\n{middle}, {x}, {y}, {z - 3.5}\n*BOUNDARY\n{foot}, 1, 6\n"
        text += f"*ELEMENT, TYPE=B32R, ELSET=COLUMNS\n{k + 1}, {foot}, {middle}, {first + k}\n"
    return text + COLUMN + "*STEP" + building(model, head).partition("*STEP")[2]


def cpu_seconds(folder: Path, name: str) -> float:
    before = os.times()
    said = subprocess.run(["ccx", name], cwd=folder, capture_output=True, text=True, timeout=900).stdout
    if "Job finished" not in said or "*ERROR" in said:
        raise RuntimeError(said[-200:])
    return sum(os.times()[2:4]) - sum(before[2:4])


def timed_row(model: Model, part: bool, folder: Path) -> dict:
    """Time the first load case on the shell and on the bars, and compare the forces on the columns."""
    case = loaded_lattice(model).actions.loads[0].case
    model = model.model_copy(update={"loads": [each for each in model.loads if each.case == case], "combinations": {}})
    loaded = loaded_lattice(model)
    job = shell_part_job(loaded, calculix) if part else shell_job(lattice_for_shell(loaded), calculix)
    found, forces = {"members": len(job.layout.lattice.bars)}, []
    for kind, structure in ("shell", job.structure), ("bars", job.frame.structure):
        path = lattice2shell.export(model, "calculix", folder / kind, part=part, discrete=kind == "bars")
        if part:
            host = on_columns if len(model.supports) > 4 else building
            (path := path.with_name("building.inp")).write_text(host(model, path.with_name("part.inp").read_text()))
        found[kind] = {"seconds": round(min(cpu_seconds(path.parent, path.stem) for _ in range(2)), 2)}
        found[kind]["work"] = forecast.work(structure, part).round().tolist()
        if part and host is on_columns:
            meters = json.loads(path.with_name("part.recover.json").read_text())
            stiffness = np.array(meters["stiffness"])[:, :3]
            step = read_motions(path.with_suffix(".frd")).steps[0]
            forces.append(stiffness * step.at(meters["meters"] + np.arange(len(stiffness))))
    if forces:
        off, whole = np.linalg.norm([forces[0] - forces[1], forces[1]], axis=-1).max(axis=1)
        found["interface"] = round(off / whole, 4)
    return found


def time_roofs(words: list[str]) -> None:
    for name, model, part in timed_models():
        if any(word in name for word in words) or not words:
            with TemporaryDirectory() as folder:
                found = timed_row(model, part, Path(folder))
            rows = json.loads(TIMES.read_text()) | {name: found}
            lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
            TIMES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def fit() -> None:
    """Print the constants with the least relative error, and each time beside the one that `export` forecasts."""
    rows = json.loads(TIMES.read_text())
    runs = [each[kind] for each in rows.values() for kind in ("shell", "bars")]
    shares = np.array([np.divide(run["work"], run["seconds"]) for run in runs])
    size = shares.max(axis=0)
    print("SECONDS:", ", ".join(f"{each:.2g}" for each in nnls(shares / size, np.ones(len(runs)))[0] / size))
    print("| roof | members | shell (forecast) | bars (forecast) | interface forces |\n|---|--:|--:|--:|--:|")
    for name, each in rows.items():
        times = (f"{run['seconds']} s ({forecast.SECONDS @ run['work']:.2f})" for run in (each["shell"], each["bars"]))
        off = f"{each['interface']:.1%}" if "interface" in each else ""
        print(f"| {name} | {each['members']:,} | {' | '.join(times)} | {off} |")


def compare_roofs(words: list[str]) -> None:
    print("| roof | CalculiX | its shell | member forces |\n|---|--:|--:|--:|")
    for name, model in models():
        if any(word in name for word in words) or not words:
            with TemporaryDirectory() as folder:
                try:
                    print(f"| {name} | {row(model, Path(folder))} |", flush=True)
                except (lattice2shell.InputError, subprocess.TimeoutExpired) as error:
                    print(f"| {name} | FAILED: {error} |", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    os.environ["OMP_NUM_THREADS"] = "1"
    if sys.argv[1:2] == ["--time"]:
        time_roofs(sys.argv[2:])
    if sys.argv[1:2] in (["--time"], ["--fit"]):
        fit()
    else:
        compare_roofs(sys.argv[1:])
