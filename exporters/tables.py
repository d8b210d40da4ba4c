"""Tables of numbers as text, for every solver's deck."""

import numpy as np
from numpy.typing import ArrayLike

from lattice2shell.arrays import Floats, Ints
from lattice2shell.errors import InputError

REMARK_WIDTH = 70  # every format takes a comment this long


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
