"""Read model.dat and model.frd."""

import re
from pathlib import Path

import numpy as np

from lattice2shell.arrays import Floats, sum_by, unit
from lattice2shell.errors import SolverError
from lattice2shell.exporters.stack import Stack
from lattice2shell.structure import Shells, quad


def tables(text: str, title: str) -> list[Floats]:
    """Every block of numbers under a heading of model.dat."""
    blocks = []
    for block in re.findall(rf"^ {title} .*\n\n((?: +\d.*\n)+)", text, re.MULTILINE):
        block = re.sub(r"(\d)([-+]\d{3})", r"\1E\2", block)  # Fortran drops the E from an exponent of three digits
        values = np.array(re.sub(r" [A-Z_]\w+$", "", block, flags=re.MULTILINE).split(), float)
        if not np.isfinite(values).all():
            raise SolverError("CalculiX returned numbers that are not finite. Compare with the built-in solver.")
        blocks.append(values.reshape(block.count("\n"), -1))
    return blocks


def eigenvalues(text: str, title: str) -> Floats:
    """The first table under a spaced-out heading."""
    match = re.search(r"\s*".join(title.replace(" ", "")) + r"[^\d]*?\n((?: +\d+ +[-\d].*\n)+)", text)
    if match is None:
        raise SolverError("CalculiX found no eigenvalues. See model.log.")
    return np.array([line.split() for line in match[1].splitlines()], float)


def shell_rotations(path: Path, xyz: Floats, shells: Shells, stacks: tuple[Stack, ...]) -> Floats:
    """(steps, n, 3). CalculiX reports no rotations, but the motion of both faces of the solid that a shell becomes."""
    text = path.read_text(errors="replace")
    bricks = re.findall(r"^ -1 *(\d+)    4 .*\n -2(.{100})\n -2(.{100})", text, re.MULTILINE)
    layers = np.array([len(stack.Q) for stack in stacks])[shells.section]
    if len(bricks) < layers.sum():
        raise SolverError(f"{path} does not hold the layers of the shell. CalculiX 2.20 is known to write them.")
    nodes = np.frombuffer("".join(a + b for _, a, b in bricks).encode(), "S10").astype(int).reshape(-1, 20)
    last = np.cumsum(layers) - 1
    bottom, top = nodes[last - layers + 1][:, [0, 1, 2, 3, 8, 9, 10, 11]], nodes[last][:, [4, 5, 6, 7, 16, 17, 18, 19]]
    normal = unit(quad.area_vectors(xyz[shells.nodes], quad.NODES))
    count, rotations = np.maximum(np.bincount(shells.nodes.ravel(), minlength=len(xyz)), 1), []
    for block in re.findall(r"^ -4  DISP.*\n(?: -5.*\n)+((?: -1.*\n)+)", text, re.MULTILINE):
        table = np.frombuffer(block.encode(), [("key", "S3"), ("id", "S10"), ("u", "S12", 3), ("end", "S1")])
        motion = np.zeros((max(nodes.max(), table["id"].astype(int).max()) + 1, 3))
        motion[table["id"].astype(int)] = table["u"].astype(float)
        turn = np.cross(normal, motion[top] - motion[bottom]) / stacks[0].height
        rotations.append(sum_by(shells.nodes.ravel(), turn.reshape(-1, 3), len(xyz)) / count[:, None])
    return np.array(rotations)
