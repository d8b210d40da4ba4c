"""Time lattice2shell beside its peers, and print the table of docs/explanation/speed.md.

    python benchmarks/speed.py [--repeat N] [ROW ...]

Each measurement is a process of its own, and the least of N counts. A peer that is not installed is left out.
Tensyl needs Python 3.12: name an interpreter that has it in LATTICE2SHELL_TENSYL.
"""

import argparse
import json
import logging
import os
import shutil
import subprocess
import sys
import timeit
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

import numpy as np
import work

import lattice2shell

COMMAND = [sys.executable, "-m", "lattice2shell"]
TENSYL = """
import timeit, tensyl as t
skin, bar = t.isotropic_plate(t.IsotropicMaterial(1e3, 0.3), 1e-3), t.BeamSection(4e8, 5e5, 5e5, 4e5)
cell = lambda: t.regular_hexagonal_grid_cell(skin=skin, member_section=bar, side_length=1.0, axial_eccentricity=0.0)
print(min(timeit.repeat(lambda: t.EnergyHomogenizer().compute(cell()), number=100, repeat=10)) / 100)
"""
DOME = {"dome": {"corrected": False}, "dome corrected": {}, "dome lattice": {"discrete": True}}
PEER_STEPS = 30  # to the limit, which then find it to 0.1 %
Row = tuple[str, str, str]  # work, ours, peer
timed = partial(timeit.timeit, number=1)


def one_path(rings: int, peer: bool) -> float:
    """CPU seconds of a whole nonlinear run with its buckling mode, or of the same path in OpenSees."""
    lattice2shell.solve(work.kiewitt(2), discrete=True, analysis="nonlinear")
    start = process_time()
    result = lattice2shell.solve(work.kiewitt(rings), discrete=True, analysis="nonlinear")
    if peer:
        sag, start = result.motion[0, :, 2], process_time()
        joint = int(np.abs(sag).argmax())
        limit = work.limit_in_opensees(result.structure, joint, sag[joint] / PEER_STEPS)
        print(f"OpenSees finds {limit}, and we {result.limit_factor}", file=sys.stderr)
    return process_time() - start


def measure(name: str, size: int, folder: Path) -> float:
    """Seconds of one piece of work, in this process."""
    logging.disable(logging.WARNING)
    if name != "pardiso":
        sys.modules["pypardiso"] = None  # type: ignore[assignment]
    lattice2shell.solve(work.roof(500, folder))  # so that imports are not timed
    if name == "section":
        model = lattice2shell.load(work.honeycomb())
        return min(timeit.repeat(lambda: lattice2shell.section(model), number=100, repeat=10)) / 100
    if name.startswith("path"):
        return one_path(size, name == "path opensees")
    if name == "irregular":
        tables = work.irregular(size, folder)
        return timed(lambda: lattice2shell.build(tables))
    if name.startswith("dome"):
        return timed(lambda: lattice2shell.solve(work.dome(size), analysis="buckling", **DOME[name]))
    roof = work.roof(size, folder)
    if name == "opensees":
        structure = lattice2shell.build(roof, discrete=True)
        return timed(lambda: work.in_opensees(structure))
    return timed(lambda: lattice2shell.solve(roof, discrete=True))


class Bench:
    def __init__(self, folder: Path, repeat: int) -> None:
        self.folder, self.repeat = folder, repeat

    def process(self, *command: object, cwd: Path | None = None) -> tuple[float, float]:
        """Seconds and peak gigabytes of a whole process."""
        runs = []
        for _ in range(self.repeat):
            start, quiet = perf_counter(), subprocess.DEVNULL
            child = subprocess.Popen(list(map(str, command)), cwd=cwd, stdout=quiet, stderr=quiet)
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                raise SystemExit(f"{command} failed")
            runs.append((perf_counter() - start, usage.ru_maxrss / 1e6))
        return min(runs)

    def solve(self, model: Path, *flags: str) -> tuple[float, float]:
        return self.process(*COMMAND, "solve", model, *flags, "-o", self.folder / "out")

    def printed(self, *command: object) -> float:
        """The least number that a command prints first."""
        runs = (subprocess.run(list(map(str, command)), capture_output=True, check=True) for _ in range(self.repeat))
        return min(float(run.stdout.split()[0]) for run in runs)

    def own(self, name: str, size: int = 0) -> float:
        return self.printed(sys.executable, __file__, "--measure", name, size, self.folder)

    def shell(self, bars: int) -> tuple[float, float, float]:
        """Seconds and gigabytes of `solve`, and the seconds of the shell's own solution."""
        whole = self.solve(work.roof(bars, self.folder), "--uncorrected")
        seconds = json.loads((self.folder / "out" / "summary.json").read_text())["seconds"]
        return *whole, seconds["solve"]


def beside(ours: float, peer: str, theirs: float | None) -> str:
    return f"{peer} is not installed" if theirs is None else f"{peer} {theirs:.3g} s: {theirs / ours:.1f} times"


def section(bench: Bench) -> list[Row]:
    python = os.environ.get("LATTICE2SHELL_TENSYL")
    peer = f"Tensyl {1e3 * bench.printed(python, '-c', TENSYL):.2f} ms" if python else "Tensyl is not installed"
    return [("Section of a honeycomb", f"{1e3 * bench.own('section'):.2f} ms", peer)]


def corrected(bench: Bench) -> list[Row]:
    def solve(bars: int, *flags: str) -> tuple[tuple[float, float], np.ndarray]:
        cost = bench.solve(work.roof(bars, bench.folder, True), *flags)
        return cost, np.loadtxt(bench.folder / "out" / "members.csv", delimiter=",", skiprows=1, usecols=5)

    ((seconds, memory), ours), ((theirs, _), true) = solve(500_000), solve(500_000, "--discrete")
    group = np.loadtxt(bench.folder / "out" / "members.csv", str, delimiter=",", skiprows=1, usecols=13)
    error = max(np.abs(ours - true)[group == g].max() / np.abs(true[group == g]).max() for g in np.unique(group))
    (longer, more), _ = solve(2_000_000)
    figures = f"{seconds:.2f} s, {memory:.2f} GB, every member within {error:.2%}"
    growth = f"{longer:.1f} s, {more:.2f} GB: {longer / seconds:.1f} and {more / memory:.1f} times as much"
    return [
        ("Pinned roof of 500,000 bars, whole process", figures, beside(seconds, "`--discrete`", theirs)),
        ("The same with 2,000,000 bars", growth, ""),
    ]


def roof(bench: Bench) -> list[Row]:
    ours, theirs = bench.shell(500_000)[0], None
    if ccx := shutil.which("ccx"):
        model = work.roof(500_000, bench.folder)
        bench.process(*COMMAND, "export", model, "--discrete", "--to", "calculix", "-o", bench.folder / "ccx")
        theirs = bench.process(ccx, "model", cwd=bench.folder / "ccx")[0]
    peer = beside(ours, "CalculiX on the lattice", theirs)
    return [("Roof of 500,000 bars, `--uncorrected`, whole process", f"{ours:.2f} s", peer)]


def million(bench: Bench) -> list[Row]:
    (seconds, memory, large), small = bench.shell(1_000_000), bench.shell(10_000)[2]
    return [
        ("The same with 1,000,000 bars", f"{seconds:.2f} s, {memory:.2f} GB", ""),
        ("Its solve alone", f"{large:.2f} s", f"{small:.2f} s with 10,000 bars"),
    ]


def buckling(bench: Bench) -> list[Row]:
    shell, ours, lattice = (bench.own(name, 100_000) for name in DOME)
    figures = f"{ours:.3g} s; `--uncorrected` {shell:.3g} s"
    return [("Buckling of a rigid dome of 100,000 members", figures, beside(ours, "`--discrete`", lattice))]


def paths(bench: Bench) -> list[Row]:
    small, middle, large = (bench.own("path", rings) for rings in (6, 12, 24))
    theirs = bench.own("path opensees", 6) if find_spec("openseespy") else None
    peer = beside(small, "OpenSeesPy with four elements a member", theirs)
    return [
        ("One path of a rigid dome of 456 members, CPU", f"{small:.2f} s", peer),
        ("The same with 1,776 and 7,008 members", f"{middle:.1f} s and {large:.1f} s", ""),
    ]


def long_path(bench: Bench) -> list[Row]:
    model = work.written(work.kiewitt(91), bench.folder)
    seconds, memory = bench.solve(model, "--discrete", "--analysis", "nonlinear")
    return [("The same with 99,736 members, whole process", f"{seconds:.0f} s, {memory:.1f} GB", "")]


def discrete(bench: Bench) -> list[Row]:
    theirs = bench.own("opensees", 100_000) if find_spec("openseespy") else None
    ours = bench.own("discrete", 100_000)
    rows = [("Roof of 100,000 bars, discrete", f"{ours:.2f} s", beside(ours, "OpenSeesPy", theirs))]
    if find_spec("pypardiso"):
        ours = bench.own("pardiso", 100_000)
        rows.append(("The same with the extra `fast`", f"{ours:.2f} s", beside(ours, "OpenSeesPy", theirs)))
    return rows


def irregular(bench: Bench) -> list[Row]:
    small, large = bench.own("irregular", 100_000), bench.own("irregular", 1_000_000)
    return [("Reading and translating 100,000 and 1,000,000 irregular bars", f"{small:.1f} s and {large:.0f} s", "")]


def small(bench: Bench) -> list[Row]:
    rows = []
    for bars in (1_000, 10_000):
        model = work.written(work.irregular(bars, bench.folder), bench.folder)
        ours, lattice = bench.solve(model)[0], bench.solve(model, "--discrete")[0]
        peer = beside(ours, "`--discrete`", lattice)
        rows.append((f"Irregular cap of {bars:,} members, whole process", f"{ours:.1f} s", peer))
    large = work.irregular(100_000, bench.folder)
    shell, joints = (len(lattice2shell.build(large, discrete).xyz) for discrete in (False, True))
    return [*rows, ("Its shell with 100,000 members", f"{shell:,} nodes", f"{joints:,} joints")]


def start(bench: Bench) -> list[Row]:
    times = bench.process(*COMMAND, "--help")[0], bench.process(*COMMAND, "section", work.ROOF)[0]
    return [("`--help`; `section`", "{:.2f} s; {:.2f} s".format(*times), "")]


def main() -> None:
    if sys.argv[1:2] == ["--measure"]:
        print(measure(sys.argv[2], int(sys.argv[3]), Path(sys.argv[4])))
        return
    known = (section, corrected, roof, million, buckling, paths, long_path, discrete, irregular, small, start)
    parts = {part.__name__: part for part in known}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--repeat", type=int, default=3)
    given = parser.parse_args()
    if unknown := set(given.rows) - set(parts):
        parser.error(f"there is no row {min(unknown)}")
    logging.disable(logging.WARNING)
    print("| work | lattice2shell | beside |\n|---|---|---|")
    with TemporaryDirectory() as folder:
        for name in given.rows or parts:
            for row in parts[name](Bench(Path(folder), given.repeat)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
