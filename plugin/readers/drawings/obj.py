"""Read Wavefront OBJ: lines, and the sides of faces. Groups and objects name the members."""

from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np

from lattice2shell.errors import InputError
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.lattice import LatticeTable
from lattice2shell.model.text import read_text
from lattice2shell.readers.drawn import drawn, face_sides, with_faces


def read(path: Path, table: LatticeTable) -> Drawing:
    points, lines, names = list[list[float]](), list[tuple[int, int]](), list[str]()
    faces = defaultdict[tuple[str, int], list[list[int]]](list)  # by group and corners
    group, left_out = "default", Counter[str]()
    text = read_text(path, table.encoding)[0].replace("\\\n", " ")
    for number, line in enumerate(text.split("\n"), start=1):
        key, *fields = line.split("#")[0].split() or [""]
        try:
            if key == "v":
                points.append([float(fields[axis]) for axis in range(3)])
            elif key in ("g", "o"):
                group = " ".join(fields) or "default"
            elif key == "f":
                faces[group, len(fields)].append(_rows(fields, len(points)))
            elif key == "l":
                lines += pairwise(_rows(fields, len(points)))
                names += [group] * (len(fields) - 1)
            elif key in ("curv", "surf", "p"):
                left_out[f"`{key}` records"] += 1
        except (ValueError, IndexError):
            raise InputError(f"{path}, line {number}: {line[:60]!r} has a bad number or vertex. Mend it.") from None
    xyz, blocks = np.array(points).reshape(-1, 3), [np.array(block) for block in faces.values()]
    sides, labels = face_sides(blocks, [name for name, _ in faces], xyz)
    ends = np.concatenate([np.array(lines, int).reshape(-1, 2), sides])
    return with_faces(drawn(path, xyz, ends, names + labels, left_out), blocks)


def _rows(fields: list[str], count: int) -> list[int]:
    """Return the rows of vertices, which the file counts from 1, or back from the last of the `count` so far."""
    given = [int(field.split("/")[0]) for field in fields]
    if 0 in given or max(map(abs, given)) > count:
        raise ValueError
    return [k - 1 if k > 0 else count + k for k in given]
