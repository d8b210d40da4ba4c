"""Tables of numbers as text, for every solver's deck."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from textwrap import wrap
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lattice2shell.arrays import Floats, Ints
from lattice2shell.errors import InputError
from lattice2shell.files import SIGNATURE, check_ours, write_text
from lattice2shell.structure import Structure

REMARK_WIDTH = 70  # every format takes a comment this long
Files: TypeAlias = dict[str, str]  # name to text; the first is the one to run or include


def lines(template: str, *columns: ArrayLike) -> str:
    """The %-template, filled in and ended by a line break, for each row of the columns."""
    table = np.column_stack(columns)  # type: ignore[arg-type]
    if not np.isfinite(table).all():
        raise InputError("The model holds a number that is not finite. Check its sizes, moduli and loads.")
    chunks = (table[start : start + 50_000] for start in range(0, len(table), 50_000))
    return "".join((template + "\n") * len(chunk) % tuple(chunk.ravel().tolist()) for chunk in chunks)


def groups(keys: Floats) -> list[Ints]:
    """The rows of `keys` that agree to ten digits, group by group."""
    mantissa, exponent = np.frexp(keys.reshape(len(keys), -1).astype(float))
    rounded = np.ldexp(mantissa.round(10), exponent)
    order = np.lexsort(rounded.T[::-1])
    return np.split(order, np.flatnonzero(np.diff(rounded[order], axis=0).any(axis=1)) + 1)


def commented(remarks: Iterable[str], comment: Callable[[str], str]) -> str:
    return "".join(comment(line) for remark in remarks for line in wrap(remark, REMARK_WIDTH, break_on_hyphens=False))


def piece_names(structure: Structure, suffix: str) -> list[str]:
    """A file name for each load case. They differ even where capitals do not count."""
    stems = [re.sub(r"[^A-Za-z0-9]", "_", case.name)[:24] for case in structure.cases]
    folded = [stem.lower() for stem in stems]
    return [f"part-{stem}{f'-{k + 1}' * (folded.count(stem.lower()) > 1)}.{suffix}" for k, stem in enumerate(stems)]


def save_files(files: Files, directory: Path) -> Path:
    """Write all, or none if one would replace a file of someone else's. Returns the path of the first."""
    for name in files:
        check_ours(directory / name, SIGNATURE)
    for name, text in reversed(files.items()):
        path = write_text(directory / name, text)
    return path
