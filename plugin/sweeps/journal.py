"""sweep.jsonl: a line for each finished variant, under a digest of all that its figures depend on."""

import json
import pickle
from contextlib import suppress
from functools import cache
from hashlib import file_digest, sha256
from pathlib import Path
from typing import Any

from lattice2shell import __version__
from lattice2shell.errors import InputError
from lattice2shell.files import SIGNATURE, check_ours, write_text
from lattice2shell.sweeps.measure import Task, failure

RESULTS = ("sweep.csv", "sweep.png")


class Journal:
    """Opening it removes an earlier table and plot, so that they cannot pass as this sweep's."""

    def __init__(self, directory: Path | None, tasks: dict[int, Task]) -> None:
        self._path = None if directory is None else directory / "sweep.jsonl"
        self._known: dict[str, dict[str, Any]] = {}
        self._keys = {} if directory is None else _digests(tasks)
        if self._path is None:
            return
        check_ours(self._path, SIGNATURE)
        for old in map(self._path.with_name, RESULTS):
            if old.exists() and not self._path.exists():
                raise InputError(f"{old} exists and was not written by lattice2shell. Choose another folder.")
        if self._path.is_file():
            for line in self._path.read_text(encoding="utf-8", errors="replace").splitlines()[1:]:
                with suppress(ValueError, KeyError, TypeError):  # an interruption may have torn the last line
                    entry = json.loads(line)
                    self._known[entry["key"]] = {name: entry[name] for name in failure("", 0)}
        head = json.dumps({"generator": f"{SIGNATURE} {__version__}", "format": 1}) + "\n"
        write_text(self._path, head + "".join(_line(key, outcome) for key, outcome in self._known.items()))
        for name in RESULTS:
            self._path.with_name(name).unlink(missing_ok=True)

    def finished(self) -> dict[int, dict[str, Any]]:
        return {k: dict(self._known[key]) for k, key in self._keys.items() if key in self._known}

    def add(self, number: int, outcome: dict[str, Any]) -> None:
        """A failure is not kept, so it is tried again."""
        if self._path is not None and not outcome["error"]:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(_line(self._keys[number], outcome))


def _line(key: str, outcome: dict[str, Any]) -> str:
    return json.dumps({"key": key, **outcome}) + "\n"


def _digests(tasks: dict[int, Task]) -> dict[int, str]:
    @cache
    def of_file(path: Path) -> str:
        with suppress(OSError, ValueError), path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()
        return ""

    drawing = next(iter(tasks.values())).model.drawing
    found, shared = {}, sha256(pickle.dumps(drawing)).hexdigest()
    for k, task in tasks.items():
        table = task.model.lattice
        files = (
            [
                of_file(task.model.folder / name)
                for name in (table.file, table.nodes, table.members, table.lines)
                if name
            ]
            if table
            else []
        )
        parts = [
            __version__,
            task.solver,
            task.discrete,
            task.corrected,
            task.buckling,
            task.settings.layered,
            files,
            shared,
        ]
        found[k] = sha256((repr(parts) + task.model.model_dump_json()).encode()).hexdigest()
    return found
