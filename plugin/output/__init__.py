"""A result as files: tables, summary.json, and meshes."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from lattice2shell.files import SIGNATURE, remove_ours, replacing
from lattice2shell.outcome import Outcome
from lattice2shell.output.meshes import write_lattice, write_shell
from lattice2shell.output.summary import summary
from lattice2shell.output.tables import HEADERS, write_tables
from lattice2shell.threads import together

_MARKS = {"summary.json": SIGNATURE, **HEADERS, "results.vtu": SIGNATURE, "shell.vtu": SIGNATURE}


def remove_results(directory: Path) -> None:
    """Remove an earlier run's results, so that they cannot pass as this one's. A stranger's file is an error."""
    remove_ours(directory, _MARKS, "results")


def save(result: Outcome, directory: Path) -> None:
    """summary.json comes last: with it, the set is whole."""
    remove_results(directory)
    with replacing(directory / "summary.json") as last, TemporaryDirectory(dir=directory, prefix=".") as name:
        scratch = Path(name)
        write_shell(result, scratch / "shell.vtu")
        together(lambda: write_tables(result, scratch), lambda: write_lattice(result, scratch / "results.vtu"))
        last.write_text(json.dumps(summary(result), indent=2) + "\n", encoding="utf-8")
        for file in scratch.iterdir():
            file.replace(directory / file.name)
