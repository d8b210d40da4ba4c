"""The figures of one variant. This runs in a worker."""

import logging
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lattice2shell.api import solve
from lattice2shell.arrays import TINY, Floats, norm
from lattice2shell.errors import InputError, SolverError
from lattice2shell.files import recording
from lattice2shell.findings import warnings_of
from lattice2shell.model.globs import matching
from lattice2shell.model.schema import Model
from lattice2shell.runs.result import Result
from lattice2shell.runs.size import one_check, sized_model
from lattice2shell.structure import PINNED, Settings

FIGURES = ("members", "mass", "deflection", "stress", "euler_ratio", "utilization", "buckling_factor")
OF_A_WALL = ("skin_buckling", "rib_buckling")
OF_MARGINS = ("general_instability", "local_buckling", "strength", "factor", "mode")
# The row has what these say of a buckling run: its factor takes in single members, and its loads are the static run's.
_TOLD = ("members-buckle-first", "member-modes", "past-euler", "past-strength")

# A variant's warnings go into its row, so it does not log them too.
_measuring = ContextVar("measuring", default=False)
logging.getLogger("lattice2shell").addFilter(lambda record: not _measuring.get())


@dataclass(frozen=True)
class Task:
    model: Model
    solver: str
    discrete: bool
    buckling: bool
    settings: Settings
    corrected: bool
    size: bool = False
    only: str | None = None  # the one column of OF_MARGINS that is wanted


def failure(words: str, status: int) -> dict[str, Any]:
    return dict.fromkeys(FIGURES) | {"warnings": [], "error": words, "status": status, "files": {}}


def measure(task: Task) -> dict[str, Any]:
    token = _measuring.set(True)
    try:
        with recording() as files:
            return _figures(task) | {"files": files}
    except (InputError, SolverError) as error:
        return failure(str(error), 2 if isinstance(error, InputError) else 3)
    finally:
        _measuring.reset(token)


def _figures(task: Task) -> dict[str, Any]:
    """Return the worst figures over the combinations, or over the load cases if there is none."""
    if task.only is not None:
        return {task.only: one_check(task.model, task.only), "error": ""}
    model = sized_model(task.model) if task.size else task.model
    run = partial(solve, solver=task.solver, discrete=task.discrete, corrected=task.corrected, settings=task.settings)
    result = run(model)
    lattice, rows, warnings = result.lattice, result.design_cases, list(result.warnings)
    stresses = np.abs(result.utilization.stress[rows]).max(axis=0)
    ratios = result.utilization.of_euler[rows].max(axis=0)
    used = np.maximum(stresses / lattice.bars.column("strength"), ratios)
    checked: dict[str, Any] = {}
    moved = norm(result.furthest(result.service_cases))
    if result.design is not None:
        used, checked = result.design.known, {"passed": result.design.passed, "verdict": result.design.outcome}
        moved = np.append(moved, result.design.deflection)
    if np.isnan(used).any():
        warnings.append("No utilization: it needs `strength` for each material, and the shape of each section.")
    if result.unsure[np.nan_to_num(stresses if np.isnan(used).any() else used).argmax()]:
        warnings.append("The most used member is near an edge or a support, where a shell's forces are unsure.")
    named = model.analysis.case
    cases = [result.cases[k] for k in rows if not result.model.is_shaken(result.cases[k])]
    if named:  # one that matches nothing is left for the run to refuse
        cases = matching(named, result.cases) or ([named] if isinstance(named, str) else named)
    factors, wall = [], _of_the_wall(result)
    local = [wall.get(name) or np.inf for name in OF_A_WALL]
    if result.margins is not None:
        outcome = result.margins.outcome if result.design is None else result.design.outcome
        checked = {"passed": outcome == "PASSED", "verdict": outcome}
        factors = [wall[name] for name in OF_MARGINS[:2] if wall[name] is not None]
    for case in cases if task.buckling and result.margins is None else ():
        one = model.model_copy(update={"analysis": model.analysis.model_copy(update={"case": case, "modes": 1})})
        try:
            buckled = run(one, analysis="buckling")
        except (InputError, SolverError) as error:
            warnings.append(f"No buckling factor: {error}")
            factors += [np.nan] * isinstance(error, SolverError)  # it may be the lowest
        else:
            whole, single = np.asarray(buckled.buckling_factors)[0], _single_members(buckled)
            factors.append(min(whole, single, *local))
            warnings += warnings_of(f for f in buckled.findings if f.code not in _TOLD or (whole <= single and f.doubt))
    peaks = (moved, stresses, ratios, used, np.min(factors or [np.nan]))
    figures = dict(zip(FIGURES, (len(lattice.bars), result.mass, *map(_greatest, peaks)), strict=True))
    return figures | wall | checked | {"warnings": list(dict.fromkeys(warnings)), "error": "", "status": 0}


def _of_the_wall(result: Result) -> dict[str, Any]:
    """Return the columns OF_A_WALL, with the bending at the supports, and OF_MARGINS, where they apply."""
    if (local := result.local_buckling) is None:
        return {}
    found = {f"{kind}_buckling": local.get("at_supports", {}).get(kind) or local[kind] for kind in ("skin", "rib")}
    if result.margins is None:
        return found
    least = result.margins.document()
    figures = *(each["factor"] for each in least["checks"].values()), least["factor"], least["mode"]
    return found | dict(zip(OF_MARGINS, figures, strict=True))


def _single_members(result: Result) -> float:
    """Return the factor at which the first pinned member buckles, which a shell's factors leave out."""
    ratio = result.utilization.of_euler[0, result.lattice.bars.connection == PINNED]
    return 1 / max(float(np.nan_to_num(ratio).max(initial=0.0)), TINY)


def _greatest(values: Floats) -> float | None:
    """Return the greatest value, or None if any is unknown."""
    return None if np.isnan(values).any() else float(np.max(values))
