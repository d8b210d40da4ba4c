"""Write tables of numbers as text, for every solver's deck."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from textwrap import wrap
from typing import TypeAlias
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike

from lattice2shell.arrays import Floats, Ints
from lattice2shell.errors import InputError
from lattice2shell.structure import Structure

REMARK_WIDTH = 70  # every format takes a comment this long
STAND_IN = 1e-5  # an expansion for a material that has none, where a temperature stands for prestress
RESIDUE = 1e-12  # relative: what round-off leaves of a matrix's term or a load that should be zero
NO_TERM = 1e-14  # an equation's weight that is round-off beside a weight of one
Files: TypeAlias = dict[str, str]  # name to text; the first is the one to run or include


def lines(template: str, *columns: ArrayLike) -> str:
    """Return the %-template, filled in and ended by a line break, for each row of the columns."""
    table = np.column_stack(columns)  # type: ignore[arg-type]
    if not np.isfinite(table).all():
        raise InputError("The model holds a number that is not finite. Check its sizes, moduli and loads.")
    chunks = (table[start : start + 50_000] for start in range(0, len(table), 50_000))
    line = template + "\n"
    return "".join(line * len(chunk) % tuple(chunk.ravel().tolist()) for chunk in chunks)


def groups(keys: Floats) -> list[Ints]:
    """Return the rows of `keys` that agree to ten digits, group by group."""
    mantissa, exponent = np.frexp(keys.reshape(len(keys), -1).astype(float))
    rounded = np.ldexp(mantissa.round(10), exponent)
    order = np.lexsort(rounded.T[::-1])
    return np.split(order, np.flatnonzero(np.diff(rounded[order], axis=0).any(axis=1)) + 1)


def expansions(alpha: Floats | float) -> Floats:
    return np.where(alpha == 0, STAND_IN, alpha)


def commented(remarks: Iterable[str], comment: Callable[[str], str]) -> str:
    return "".join(comment(line) for remark in remarks for line in wrap(remark, REMARK_WIDTH, break_on_hyphens=False))


def with_pieces(structure: Structure) -> Structure:
    """Return the structure for a part: a case with constant loads is followed by those, and by the growing ones."""
    if structure.constant is None:
        return structure
    whole = structure.cases[0]
    pieces = {"constant": structure.constant, "growing": structure.growing}
    named = (replace(case, name=f"{word} {whole.name}") for word, case in pieces.items())
    return replace(structure, cases=(whole, *named))


def piece_names(structure: Structure, suffix: str) -> list[str]:
    """Return a file name for each load case. They differ even if capitals do not count, whatever the cases' order."""
    names = [case.name for case in structure.cases]
    stems = [_stem(name)[:24] for name in names]
    for spelt in (_with_signs, _with_checksum):
        counts = Counter(stem.lower() for stem in stems)
        stems = [spelt(name) if counts[stem.lower()] > 1 else stem for name, stem in zip(names, stems, strict=True)]
    return [f"part-{stem}.{suffix}" for stem in stems]


def _stem(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "_", name)


def _with_signs(name: str) -> str:
    return _stem(name.replace("+", " plus ").replace("-", " minus "))[:40]


def _with_checksum(name: str) -> str:
    return f"{_stem(name)[:24]}-{crc32(name.encode()):08x}"


def piece_list(structure: Structure, names: list[str]) -> list[str]:
    """Return remarks that tell each file's case."""
    return [f"{name} is {case.name}" for name, case in zip(names, structure.cases, strict=True)]
