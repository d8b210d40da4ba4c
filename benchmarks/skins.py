"""Print the table of docs/how-to/ribbed-walls.md: a bonded isogrid cylinder as a shell alone, and as its lattice.

python benchmarks/skins.py [RIBS ...]
python benchmarks/skins.py --size    sizes a barrel over 1,000 walls; the target is five minutes on two cores
"""

import json
import logging
import resource
import subprocess
import sys
from math import pi, sqrt
from pathlib import Path
from time import perf_counter, process_time

import lattice2shell

SIZES = (5000, 200_000)
MOST_AS_LATTICE = 20_000  # ribs


def cylinder(ribs: int) -> dict:
    """As long as it is wide."""
    rows = round(sqrt(ribs / (3 * pi * sqrt(0.75))))
    length = rows * 100 * sqrt(0.75)
    return {
        "format": 1,
        "units": "mm-N",
        "materials": {"al": {"E": 71e3, "nu": 0.33, "strength": 390}},
        "sections": {"rib": {"material": "al", "shape": "rectangle", "b": 2, "h": 15}},
        "cell": {"pattern": "triangle", "pitch": 100, "connection": "rigid", "sections": {"all": "rib"}},
        "slab": {"material": "al", "thickness": 1.5, "offset": 8.25, "bonded": True},
        "surface": {"shape": "cylinder", "radius": length / 2, "length": length},
        "supports": [{"where": {"z": 0}, "fix": ["ux", "uy", "uz"]}, {"where": {"z": length}, "fix": ["ux", "uy"]}],
        "loads": [{"where": {"z": length}, "line": [0, 0, -100]}],
    }


def run(ribs: int, analysis: str, discrete: bool) -> dict:
    logging.disable(logging.WARNING)
    solve, start = lattice2shell.solve, process_time()
    model = cylinder(ribs)
    if analysis == "margins":
        model, analysis = model | {"margins": {"knockdown": "SP-8007"}}, "static"
    result = solve(model, analysis=analysis, **({"discrete": True} if discrete else {"corrected": False}))
    return {
        "ribs": len(result.lattice.bars),
        "seconds": process_time() - start,
        "GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
    }


def apart(ribs: int, analysis: str, discrete: bool) -> dict:
    """In a process of its own, so that its memory is measured."""
    command = [sys.executable, __file__, "--one", json.dumps([ribs, analysis, discrete])]
    return json.loads(subprocess.run(command, check=True, capture_output=True, text=True).stdout)


def size_barrel() -> None:
    """Size the barrel on two cores. The processor time includes the workers'."""
    logging.disable(logging.WARNING)
    start = perf_counter()
    result = lattice2shell.size(Path(__file__).with_name("data") / "barrel.toml", jobs=2)
    cpu = process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    print(*(each.message for each in result.findings if each.code in ("chosen-wall", "no-choice", "walls-not-judged")))
    print(f"{result.margins.verdict()} It took {perf_counter() - start:.0f} s, and {cpu:.0f} s of CPU.")


if __name__ == "__main__":
    if sys.argv[1:] == ["--size"]:
        size_barrel()
        sys.exit()
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(run(*json.loads(sys.argv[2]))))
        sys.exit()
    print("| ribs | analysis | `--uncorrected` | `--discrete` | ratio |\n|--:|---|--:|--:|--:|")
    for size in map(int, sys.argv[1:] or SIZES):
        for kind in ("static", "buckling", "margins"):
            runs = [apart(size, kind, discrete) for discrete in (False, True)[: 1 + (size <= MOST_AS_LATTICE)]]
            cells = [f"{each['seconds']:.1f} s, {each['GB']:.2f} GB" for each in runs]
            cells += [f"{runs[1]['seconds'] / runs[0]['seconds']:.0f}"] if len(runs) > 1 else ["", ""]
            print(f"| {runs[0]['ribs']:,} | {kind} | {' | '.join(cells)} |", flush=True)
