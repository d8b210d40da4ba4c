"""Time `size` beside one solution of the same lattice, for the figure in docs/how-to/design.md.

python benchmarks/size.py [MEMBERS] [ROW ...]

The row "dome" takes about ten minutes, and runs only if it is named.
"""

import logging
import sys
from time import process_time
from typing import Any
from unittest.mock import patch

import lattice2shell
from lattice2shell.stages.checking import members as check

TUBES = [(48.3, 3.2), (60.3, 3.2), (76.1, 3.6), (88.9, 4), (114.3, 4), (139.7, 5), (168.3, 6.3), (193.7, 8)]
COMMON: dict[str, Any] = {
    "format": 1,
    "units": "m-N",
    "materials": {"S355": {"E": 210e9, "density": 7850, "strength": 355e6}},
    "sections": {f"{d:.0f}": {"material": "S355", "shape": "tube", "d": d / 1e3, "t": t / 1e3} for d, t in TUBES},
    "combinations": {
        "down": {"G": 1.35, "S": 1.5},
        "up": {"G": 1.0, "W": 1.5},
        "service": {"G": 1.0, "S": 1.0},
    },
}
DESIGN = {"code": "EN 1993", "curve": "a", "slenderness": {"compression": 180, "tension": 300}, "service": "service"}


def loads(on: str) -> list[dict[str, Any]]:
    kinds = [("G", "gravity", [0, 0, -9.81]), ("G", "area", [0, 0, -400]), ("S", "snow", 700), ("W", "pressure", -800)]
    return [{"case": case, kind: value, "on": on} for case, kind, value in kinds]


def roof(members: int, **design: Any) -> dict[str, Any]:
    """A pinned space frame on columns 24 m apart."""
    bays = round((members / 8) ** 0.5 / 8)
    columns = [{"x": 24.0 * i, "y": 24.0 * j} for i in range(bays + 1) for j in range(bays + 1)]
    cell = {"pattern": "square-on-square-offset", "pitch": 3, "depth": 2.2, "connection": "pinned"}
    return COMMON | {
        "cell": cell | {"sections": {"all": "114"}},
        "surface": {"shape": "rectangle", "size": [24 * bays] * 2},
        "supports": [{"where": at, "fix": ["uz"], "spring": {"ux": 2e6, "uy": 2e6}} for at in columns],
        "loads": loads("joints"),
        "design": DESIGN | design,
    }


def dome(members: int) -> dict[str, Any]:
    """A rigid single layer with its loads on the members."""
    return COMMON | {
        "cell": {"pattern": "triangle", "pitch": 1.0, "connection": "rigid", "sections": {"all": "114"}},
        "surface": {"shape": "dome", "span": 0.56 * members**0.5, "rise": 0.12 * members**0.5},
        "supports": [{"where": "boundary", "fix": ["ux", "uy", "uz"]}],
        "loads": loads("members"),
        "design": DESIGN,
    }


def stability(model: Any) -> float:
    """Return the time that the check of the whole adds to a solution."""
    judge, took = check._sway, []

    def timed(*given: Any) -> Any:
        start, found = process_time(), judge(*given)
        took.append(process_time() - start)
        return found

    with patch.object(check, "_sway", timed):
        lattice2shell.solve(model, discrete=True)
    return sum(took)


def main() -> None:
    logging.disable(logging.WARNING)
    count = int(sys.argv[1]) if sys.argv[1:] else 100_000
    rows = {"roof": roof(count), "stiff roof": roof(count, deflection=0.035), "dome": dome(count)}
    lattice2shell.size(roof(500))  # so that imports are not timed
    print("| lattice | members | one solution | check of the whole | `size` | ratio | passed |")
    print("|---|--:|--:|--:|--:|--:|---|")
    for name in sys.argv[2:] or ["roof", "stiff roof"]:
        start = process_time()
        lattice2shell.solve({key: value for key, value in rows[name].items() if key != "design"}, discrete=True)
        solved = process_time()
        result = lattice2shell.size(rows[name])
        one, whole = solved - start, process_time() - solved
        cells = (
            f"{len(result.lattice.bars):,}",
            f"{one:.1f} s",
            f"{stability(result.model):.1f} s",
            f"{whole:.1f} s",
            f"{whole / one:.1f}",
        )
        print("|", " | ".join([name, *cells, str(result.design and result.design.passed)]), "|", flush=True)


if __name__ == "__main__":
    main()
