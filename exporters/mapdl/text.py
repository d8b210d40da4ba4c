"""Numbers, tables and users' names in a form that MAPDL reads as meant."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from lattice2shell.arrays import Floats, Ints
from lattice2shell.errors import InputError
from lattice2shell.files import SIGNATURE, check_ours, write_text

NUMBER = "%.12g"


def numbers(*values: float) -> str:
    return rows(",".join([NUMBER] * len(values)), np.array([values], float))


def rows(template: str, *columns: Floats) -> str:
    """One line of `template` for each row of the columns."""
    table = np.column_stack(columns).astype(float)
    if not np.isfinite(table).all():
        raise InputError("The model gives a number that is not finite. Check its values and their units.")
    table[np.abs(table) < 1e-50] = 0.0
    return "\n".join([template] * len(table)) % tuple(table.ravel().tolist())


def comment(text: str) -> str:
    """Printable ASCII on one line, without the characters that MAPDL acts on."""
    return re.sub(r"[^A-Za-z0-9 ._+()-]", "_", text)[:60]


def labels(prefix: str, names: Iterable[str]) -> list[str]:
    """Distinct identifiers of at most 32 characters."""
    found: list[str] = []
    for k, name in enumerate(names, start=1):
        label = f"{prefix}_{re.sub(r'[^A-Za-z0-9]', '_', name).upper()}"[:24]
        found.append(f"{label}_N{k}" if label in found or re.search(r"_N\d+$", label) else label)
    return found


def write_deck(path: Path, lines: list[str]) -> Path:
    check_ours(path, SIGNATURE)
    return write_text(path, "\n".join([f"! {SIGNATURE}", *filter(None, lines), ""]))


def groups(*keys: Floats) -> list[Ints]:
    """The rows that are alike in all keys."""
    number = np.unique(np.column_stack(keys) + 0.0, axis=0, return_inverse=True)[1].ravel()
    return np.split(np.argsort(number, kind="stable"), np.cumsum(np.bincount(number))[:-1])
