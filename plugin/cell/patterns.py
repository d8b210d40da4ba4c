"""The named patterns, read from patterns.toml."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from lattice2shell.arrays import Floats, Ints


@dataclass(frozen=True)
class Pattern:
    """A cell of pitch one and depth one."""

    pitch: str  # what the pitch measures
    aspect: float
    vectors: Floats
    nodes: Floats
    ends: Ints
    shift: Ints
    groups: tuple[str, ...]
    group: Ints


@cache
def patterns() -> dict[str, Pattern]:
    tables = tomllib.loads(Path(__file__).with_name("patterns.toml").read_text(encoding="utf-8"))
    return {name: _pattern(table) for name, table in tables.items()}


def _pattern(table: dict) -> Pattern:
    vectors, step = np.array(table["vectors"]), np.array([*table["step"], 0.5])
    members = table["members"]
    points = np.concatenate(list(members.values())).reshape(-1, 3)
    whole = np.floor(points[:, :2] @ np.linalg.inv(vectors) + 1e-9).astype(int)
    points[:, :2] -= whole @ vectors
    nodes, node = np.unique(points, axis=0, return_inverse=True)
    group = np.repeat(np.arange(len(members)), [len(rows) for rows in members.values()])
    return Pattern(
        table["pitch"],
        table.get("aspect", 1.0),
        vectors * step[:2],
        nodes * step,
        node.reshape(-1, 2),
        whole[1::2] - whole[::2],
        tuple(members),
        group,
    )
