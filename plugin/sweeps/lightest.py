"""Find the lightest wall among `margins.choose` that passes."""

from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from loky import cpu_count

from lattice2shell import api
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, log_findings
from lattice2shell.model.load import load
from lattice2shell.model.variants import variants
from lattice2shell.runs.result import Result
from lattice2shell.runs.size import wall_masses
from lattice2shell.structure import Settings
from lattice2shell.sweeps.measure import Task
from lattice2shell.sweeps.running import outcomes, processes
from lattice2shell.sweeps.trends import expected

STEPS = ("general_instability", "strength", "local_buckling")  # the cheapest first; the last comes with the full check
EVERY_ONE = 30  # walls: a list so short is soon checked, and so none of it is passed over by the trends
MOST_INCOMPLETE = 8  # walls that cannot be judged, after which the model is to blame and the search ends


def size(
    model: api.Source, *, corrected: bool = True, executor: Executor | None = None, jobs: int | None = None
) -> Result:
    """Choose the lightest sections that pass [design], or the lightest wall of `margins.choose`, and solve with them.

    The result's `model` has the choice, `design.passed` or `margins.outcome` says whether it passes, and `save` writes
    sized.toml too. The other arguments are for walls, and are as in `sweep`.

    >>> import pathlib, tomllib
    >>> model = tomllib.loads(pathlib.Path("space-frame.toml").read_text())
    >>> size(model | {"design": {"code": "EN 1993"}}).design.passed
    True
    """
    model = load(model)
    if model.host is not None or model.margins is None or not model.margins.choose:
        return api.size(model)
    with api.about(model):
        changes, models = variants(model, model.margins.choose)
        order = np.argsort(wall_masses(models), kind="stable")
        changes, walls, width = [changes[k] for k in order], [models[k] for k in order], jobs or cpu_count()
        with processes(width, width) if executor is None else nullcontext(executor) as pool:
            best, verdicts = _search(walls, changes, model.margins.safety, corrected, pool, width)
    result = api.solve(walls[best], discrete=corrected, corrected=corrected)
    passed = result.margins is not None and result.margins.outcome == "PASSED"
    log_findings(found := _findings(changes, best, verdicts[: best if passed else None], passed))
    return replace(result, findings=(*found, *result.findings), sized=True)


def _search(
    walls: list[Any], changes: list[dict[str, Any]], safety: float, corrected: bool, pool: Executor, width: int
) -> tuple[int, list[str]]:
    """Return the first wall that passes or else the nearest, and each one's verdict or error, if it has one yet."""
    factors, verdicts = np.full((len(walls), len(STEPS)), np.nan), [w if isinstance(w, str) else "" for w in walls]
    while verdicts.count("INCOMPLETE") < MOST_INCOMPLETE:
        likely, most = expected(changes, factors)
        hopeful = np.flatnonzero((most.min(axis=1) >= safety) | (len(walls) <= EVERY_ONE))
        first, tasks = [*verdicts, "PASSED"].index("PASSED"), {}
        for k in [int(k) for k in hopeful if k < first and not verdicts[k]][:width]:
            cheap = [STEPS[j] for j in range(1 + corrected) if np.isnan(factors[k, j]) and likely[k, j] <= safety]
            tasks[k] = Task(walls[k], "builtin", corrected, True, Settings(), corrected, only=next(iter(cheap), None))
        if not tasks:
            break
        for k, row in outcomes(tasks, pool, None):
            factors[k] = np.fmin(factors[k], [np.inf if row.get(n, 0) is None else row.get(n, np.nan) for n in STEPS])
            verdicts[k] = row["error"] or row.get("verdict") or "FAILED" * bool((factors[k] < safety).any())
    if best := [verdicts.index(each) for each in ("PASSED", "INCOMPLETE") if each in verdicts]:
        return best[0], verdicts
    if "FAILED" not in verdicts:
        raise InputError(f"margins.choose: no wall could be solved. The first: {verdicts[0]}")
    return int((likely.min(axis=1) * np.isin(verdicts, ["", "FAILED"])).argmax()), verdicts


def _findings(changes: list[dict[str, Any]], best: int, others: list[str], passed: bool) -> list[Finding]:
    """Say what was chosen, and what became of the `others`, which are the lighter walls if it passed."""
    names = [", ".join(f"{key} = {value}" for key, value in each.items()) for each in changes]
    fates = f"{others.count('FAILED')} failed a check, and {others.count('')} were passed over on the others' trends."
    chosen = f"The lightest wall that passes has {names[best]}. Of those lighter, {fates}"
    none = Finding("no-choice", f"No wall of margins.choose passes: {fates} The nearest has {names[best]}.")
    odd = [f"{names[k]}: {each}" for k, each in enumerate(others) if each not in ("", "FAILED")]
    told = [Finding("walls-not-judged", f"{len(odd)} walls could not be judged. The first has {at}") for at in odd[:1]]
    return [Finding("chosen-wall", chosen, "note") if passed else none, *told]
