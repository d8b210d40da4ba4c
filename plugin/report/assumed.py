"""Make tables of what a model assumes, and of its steel."""

from collections.abc import Container
from functools import partial
from typing import Any

import numpy as np

from lattice2shell.arrays import ROUND_OFF, Floats, norm
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.loading.actions import Actions
from lattice2shell.model.profiles import KEYS
from lattice2shell.model.schema import Load, Model
from lattice2shell.model.shown import shown
from lattice2shell.structure import CONNECTIONS, DOFS, Profile

Table = tuple[str, list[list[str]]]
MOST_ROWS = 60
_POLAR = ("radial", "hoop", "", "about-radial", "about-hoop", "")
_LOADS = {
    "point": "force", "moment": "moment", "line": "line", "along": "line", "area": "pressure", "snow": "pressure",
    "pressure": "pressure", "gravity": "acceleration", "temperature": "", "prestress": "force",
    "settlement": "displacement", "file": "", "resultant": "force", "spectrum": "acceleration",
}  # fmt: skip


def assumed(model: Model, lattice: Lattice, actions: Actions, left_out: Container[str] = ()) -> list[Table]:
    """Return the tables. They define every case and combination that is not `left_out`."""
    tables = [
        ("Sections", _sections(model, lattice)),
        ("Supports, and the freedoms that they hold", _supports(actions, model.units)),
        (
            "Loads, as the model gives them",
            [["case", "kind", "value", "where"], *map(partial(_load, model), model.loads)],
        ),
    ]
    totals = [row for row in _totals(model, actions) if row[0] not in left_out]
    found = [(caption, cut(rows)) for caption, rows in tables if len(rows) > 1]
    return found + [("The total load of each case and combination", totals)] * (len(totals) > 1)


def formula(parts: dict[str, float]) -> str:
    return " + ".join(f"{factor:g} {case}" for case, factor in parts.items()).replace("+ -", "− ")


def cut(rows: list[list[str]]) -> list[list[str]]:
    more = [[f"and {len(rows) - 1 - MOST_ROWS:,} more", *[""] * (len(rows[0]) - 1)]]
    return rows[: MOST_ROWS + 1] + more * (len(rows) > MOST_ROWS + 1)


def steel(lattice: Lattice, units: str, used: Floats | None = None) -> list[list[str]]:
    """Return the members of each section, with the greatest of `used` if that is given."""
    bars, show = lattice.bars, partial(shown, units=units)
    names = list(dict.fromkeys(p.name for p in bars.profiles))
    section = np.array([names.index(p.name) for p in bars.profiles])[bars.profile]
    span = bars.span(lattice.xyz)
    sums = np.array([np.bincount(section, each, len(names)) for each in (None, norm(span), bars.mass(span))]).T
    greatest = np.full(len(names), np.nan)
    if used is not None:
        np.fmax.at(greatest, section, used)
    rows = [["section", "members", "length", "mass", "greatest utilization"]]
    every = zip([*names, "all"], [*sums, sums.sum(axis=0)], [*greatest, np.fmax.reduce(greatest)], strict=True)
    for name, (count, length, mass), most in every:
        if count:
            worst = "–" if np.isnan(most) else f"{most:.3f}"
            rows.append([name, f"{count:,.0f}", show(length, "length"), show(mass, "mass"), worst])
    return [row[: 4 + (used is not None)] for row in [*cut(rows[:-1]), rows[-1]]]


def _sections(model: Model, lattice: Lattice) -> list[list[str]]:
    bars, show = lattice.bars, partial(shown, units=model.units)
    found: dict[str, tuple[Profile, set[str]]] = {}
    for kind in np.flatnonzero(np.bincount(len(CONNECTIONS) * bars.profile + bars.connection)):
        p = bars.profiles[kind // len(CONNECTIONS)]
        connection = CONNECTIONS[kind % len(CONNECTIONS)]
        sprung = connection != "pinned" and min(p.joint) < np.inf
        found.setdefault(p.name, (p, set()))[1].add(
            "cable" if p.tension_only else "semi-rigid" if sprung else connection
        )
    rows = [["section", "shape, in mm", "A", "E", "strength", "ends"]]
    for name, (p, ends) in found.items():
        table, mm = model.sections.get(name), 1.0 if model.units == "mm-N" else 1e3
        sizes = () if table is None or p.shape == "general" else KEYS[table.shape]
        shape = ", ".join([p.shape, *(f"{key} = {getattr(table, key) * mm:.5g}" for key in sizes)])
        strength = "–" if np.isnan(p.strength) else show(p.strength, "stress")
        rows.append([name, shape, show(p.A, "area"), show(p.E, "stress"), strength, ", ".join(sorted(ends))])
    return rows


def _supports(actions: Actions, units: str) -> list[list[str]]:
    rows = [["support", "joints", "fixed", "springs at a joint"]]
    for name, joints in list(actions.supports.items())[: MOST_ROWS + 1]:
        holds = actions.holds[name]
        fixed = actions.still[joints] & holds
        springs = (actions.springs[joints] * holds).max(axis=0, initial=0.0)
        held = [dof + " (some)" * (not at.all()) for dof, at in zip(DOFS, fixed.T, strict=True) if at.any()]
        sprung = [
            f"{dof} {shown(k, 'spring', units) if dof[0] == 'u' else shown(k, 'moment', units) + '/rad'}"
            for dof, k in zip(DOFS, springs, strict=True)
            if k
        ]
        if (ends := actions.end_supports) is not None:
            held += [way for way, at in zip(_POLAR, ends.polar[joints].T, strict=True) if at.any()]
            held += ["(a rigid ring)"] * any(np.isin(joints, ring.joints).all() for ring in ends.rings)
        rows.append([name, f"{len(joints):,}", " ".join(held) or "–", ", ".join(sprung) or "–"])
    return rows


def _load(model: Model, load: Load) -> list[str]:
    kind = next(key for key in _LOADS if getattr(load, key) is not None)
    value, show = getattr(load, kind), partial(shown, kind=_LOADS[kind], units=model.units)
    if kind == "settlement":
        moved = value.model_dump(exclude_defaults=True).items()
        words = ", ".join(f"{dof} {show(size) if dof[0] == 'u' else f'{size:g} rad'}" for dof, size in moved)
    elif kind == "resultant":
        parts = [("F", "force", value.force), ("M", "moment", value.moment)]
        sizes = (
            (name + axis, size, what) for name, what, each in parts for axis, size in zip("xyz", each, strict=True)
        )
        words = ", ".join(f"{name} {shown(size, what, model.units)}" for name, size, what in sizes if size)
    elif kind == "spectrum":
        words = _words({"damping": value.damping} | value.model_dump(mode="json", exclude_defaults=True))
    elif isinstance(value, tuple):
        words = ", ".join(f"{axis} {show(size)}" for axis, size in zip("xyz", value, strict=True) if size)
    else:
        words = value if kind == "file" else show(value) + " K" * (kind == "temperature")
    where = load.where if isinstance(load.where, str) else load.where.model_dump(exclude_defaults=True)
    more = {key: each for key in ("layer", "group", "members", "on") if (each := getattr(load, key))}
    if (varies := load.varies) is not None:
        steps = (f"{factor:g} at {at:g}" for at, factor in zip(varies.at, varies.factors, strict=True))
        words += f", times a factor along {varies.along}: {', '.join(steps)}"
    return [load.case, kind, words, "; ".join(filter(None, map(_words, (where, more))))]


def _words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_words(each)}" for key, each in value.items())
    if isinstance(value, tuple):
        return " to ".join(map(_words, value))
    if isinstance(value, list):
        return ", ".join(map(_words, value[:6])) + ", ..." * (len(value) > 6)
    return f"{value:g}" if isinstance(value, float) else str(value)


def _totals(model: Model, actions: Actions) -> list[list[str]]:
    rows = [["case", "made of", "Fx, kN", "Fy, kN", "Fz, kN"]]
    totals = np.array([action.forces[:, :3].sum(axis=0) for action in actions.loads])
    sizes = np.array([np.abs(action.forces[:, :3]).sum() for action in actions.loads])
    for name, factors in actions.factors.items():
        made = formula(model.combinations.get(name, {}))
        if name in model.spectra:
            rows.append([name, "a response spectrum, which no total here holds", "–", "–", "–"])
            continue
        total = factors @ totals
        total *= np.abs(total) > ROUND_OFF * np.abs(factors) @ sizes
        decimals = int(np.clip(6 - np.floor(np.log10(norm(total) or 1e6)), 0, 9))  # four digits
        rows.append([name, made, *(f"{F / 1e3 + 0.0:,.{decimals}f}" for F in total)])
    return rows
