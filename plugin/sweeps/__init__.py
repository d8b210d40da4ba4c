"""Solve a model for every combination of some of its values."""

import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from pathlib import Path
from typing import Any

from lattice2shell.api import SOLVERS, Source, about, backend
from lattice2shell.errors import InputError, SolverError
from lattice2shell.model.design import NO_TABLE
from lattice2shell.model.load import load
from lattice2shell.model.variants import variants
from lattice2shell.structure import Settings
from lattice2shell.sweeps.journal import Journal
from lattice2shell.sweeps.measure import Task, failure
from lattice2shell.sweeps.running import outcomes

MOST_WARNINGS, MOST_NAMED = 12, 8  # warnings that fit on a screen, and variants that fit on the line of one
SOLVER_FAILED = 3  # the exit status of a SolverError

log = logging.getLogger("lattice2shell")


def sweep(
    model: Source,
    vary: Mapping[str, Sequence[Any]],
    directory: str | Path | None = None,
    *,
    solver: str = "builtin",
    discrete: bool = False,
    corrected: bool = True,
    buckling: bool = True,
    size: bool = False,
    settings: Settings | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> list[dict[str, Any]]:
    """Return a row for each combination of the values in `vary`, whose keys are paths such as "cell.depth".

    With a `directory` it writes sweep.csv and sweep.png there, and takes up what an earlier call finished. The
    variants run on `executor`, or else in `jobs` processes, by default one for each core, or one in MAPDL.
    With `size`, each first gets its own lightest sections, and is solved as a lattice.

    >>> len(sweep("space-frame.toml", {"cell.depth": [1.2, 1.8]}, buckling=False, jobs=1))
    2
    """
    model, settings = load(model), settings or Settings()
    backend(solver, SOLVERS, "solver")
    if settings.attach is not None:
        raise InputError("A sweep launches an instance of MAPDL for each variant, and cannot attach to one.")
    with about(model):
        if size and model.design is None:
            raise InputError(NO_TABLE)
        changes, models = variants(model, vary)
    tasks = {
        k: Task(m, solver, discrete or size, buckling, settings, corrected, size)
        for k, m in enumerate(models)
        if not isinstance(m, str)
    }
    journal = Journal(None if directory is None else Path(directory), tasks)
    found = journal.finished() | {k: failure(m, 2) for k, m in enumerate(models) if isinstance(m, str)}
    waiting = {k: task for k, task in tasks.items() if k not in found}
    with closing(outcomes(waiting, executor, jobs)) as running:
        for k, outcome in running:
            found[k] = outcome
            journal.add(k, outcome)
            log.info("%d of %d variants are done", len(found), len(models))
    rows = _rows(changes, found, checked=model.design is not None or model.margins is not None)
    if directory is not None:
        from lattice2shell.sweeps.output import save

        save(rows, list(vary), model.units, Path(directory))
    if 0 not in (statuses := {outcome["status"] for outcome in found.values()}):
        kind = SolverError if SOLVER_FAILED in statuses else InputError
        raise kind(f"Every variant failed. The first: {found[0]['error']}")
    _warn(rows)
    return rows


def _rows(changes: list[dict[str, Any]], found: dict[int, dict[str, Any]], checked: bool) -> list[dict[str, Any]]:
    verdict = {"passed": None, "verdict": None} if checked else {}
    rows = [{"variant": k + 1, **change, **verdict, **found[k]} for k, change in enumerate(changes)]
    columns = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    rows = [columns | row for row in rows]  # a variant that failed lacks some
    for row in rows:
        del row["status"], row["files"]
    return rows


def _warn(rows: list[dict[str, Any]]) -> None:
    """Log each failure, and each warning once with the variants that it is about."""
    said: dict[str, list[str]] = {}
    for row in rows:
        for words in [f"Failed: {row['error']}"] if row["error"] else row["warnings"]:
            said.setdefault(words, []).append(str(row["variant"]))
    ordered = sorted(said, key=lambda words: (not words.startswith("Failed"), -len(said[words])))
    for words in ordered[:MOST_WARNINGS]:
        numbers = said[words]
        which = ", ".join(numbers[:MOST_NAMED]) + ", ..." * (len(numbers) > MOST_NAMED)
        log.warning("%s: %s", "All variants" if len(numbers) == len(rows) else f"Variant {which}", words)
    if len(ordered) > MOST_WARNINGS:
        log.warning("%d more warnings stand in the table, each in its variant's row.", len(ordered) - MOST_WARNINGS)
