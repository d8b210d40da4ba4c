"""Write numbers, blocks and users' names in a form that MAPDL reads as meant."""

import re
from collections.abc import Iterable

import numpy as np

from lattice2shell.arrays import Floats, Ints
from lattice2shell.exporters.shared.number_tables import lines

NUMBER = "%.14g"
SMALLEST = 1e-50  # less is written as zero, since MAPDL takes no magnitude below 1e-60


def numbers(*values: float) -> str:
    return rows(",".join([NUMBER] * len(values)), np.array([values], float))


def rows(template: str, *columns: Floats) -> str:
    """Return one line of `template` for each row of the columns."""
    table = np.column_stack(columns).astype(float)
    return lines(template, np.where(np.abs(table) < SMALLEST, 0.0, table)).rstrip("\n")


def node_block(xyz: Floats, first: int = 1) -> list[str]:
    table = rows("%9d        0        0" + "%21.13E" * 3, np.arange(len(xyz)) + first, xyz)
    return [f"NBLOCK,6,SOLID,{first - 1 + len(xyz)},{len(xyz)}", "(3i9,6e21.13e3)", table, "N,R5.3,LOC,-1,"]


def element_rows(
    ids: Ints,
    nodes: Ints,
    kind: int,
    material: Ints | int = 1,
    section: Ints | int = 1,
    axes: Ints | int = 0,
    real: Ints | None = None,
) -> str:
    """Return the rows of an EBLOCK. By default an element has the real constants of its type's number."""
    reals = kind if real is None else real
    head = np.broadcast_arrays(material, kind, reals, section, axes, 0, 0, 0, nodes.shape[1], 0, ids)
    return rows("%10d" * (11 + nodes.shape[1]), *head, nodes)


def component(name: str, kind: str, ids: Ints) -> list[str]:
    """Return a CMBLOCK, in which a negative entry closes a range."""
    ids = np.unique(ids)
    if not len(ids):
        return []
    follows = np.diff(ids, prepend=-1) == 1
    entries = np.where(follows, -ids, ids)[~(follows & np.append(follows[1:], False))]
    text = rows("%10d", entries).replace("\n", "")
    return [f"CMBLOCK,{name},{kind},{len(entries)}", "(8i10)", *(text[k : k + 80] for k in range(0, len(text), 80))]


def comment(text: str) -> str:
    """Return printable ASCII on one line, without the characters that MAPDL acts on."""
    return re.sub(r"[^A-Za-z0-9 ._+()-]", "_", text)[:60]


def remark(text: str) -> str:
    """Return a whole line of comment. No command stands on it, so it may keep its punctuation."""
    return "! " + re.sub(r"[^A-Za-z0-9 ._+()%,;:'/-]", "_", text)


def labels(prefix: str, names: Iterable[str]) -> list[str]:
    """Return distinct identifiers of at most 32 characters."""
    found: list[str] = []
    for k, name in enumerate(names, start=1):
        label = f"{prefix}_{re.sub(r'[^A-Za-z0-9]', '_', name).upper()}"[:24]
        found.append(f"{label}_N{k}" if label in found or re.search(r"_N\d+$", label) else label)
    return found
