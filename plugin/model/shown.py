"""Numbers as an engineer reads them: with a unit, and of a sensible size."""

from math import floor, log10

# For each kind: its size in SI per unit of a model in mm-N, and the units to choose from with their sizes in SI.
_KINDS = {
    "displacement": (1e-3, {"mm": 1e-3, "m": 1.0}),
    "force": (1.0, {"N": 1.0, "kN": 1e3, "MN": 1e6}),
    "stress": (1e6, {"MPa": 1e6}),
}


def shown(value: float, kind: str, units: str, like: float | None = None) -> str:
    """Four digits. With `like`, it gets the unit and the decimals of that value, as parts of one vector should."""
    per_unit, names = _KINDS[kind]
    scale = per_unit if units == "mm-N" else 1.0
    size = abs(value if like is None else like) * scale
    name = next((name for name in reversed(names) if size >= names[name]), next(iter(names)))
    decimals = max(3 - floor(log10(size / names[name])), 0) if size > 0 else 0
    number = round(value * scale / names[name], decimals) + 0.0
    return (
        f"{number:.4g} {name}"
        if decimals > 6 or abs(number) >= 1e7
        else f"{number:,.{decimals if number else 0}f} {name}"
    )
