"""DXF: lines and the straight parts of polylines, by layer. Blocks are exploded."""

from collections import Counter
from pathlib import Path

import numpy as np

from lattice2shell.errors import InputError
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.schema import LatticeTable
from lattice2shell.readers.clean import drawn


def read(path: Path, table: LatticeTable) -> Drawing:
    import ezdxf.filemanagement

    points, layers, left_out = [], [], Counter[str]()
    try:
        space = ezdxf.filemanagement.readfile(path, encoding=table.encoding).modelspace()
        pending: list = [(entity, "0", 0) for entity in space][::-1]
        while pending:
            entity, inherited, depth = pending.pop()
            if depth > 30:
                raise ValueError("a block holds itself")
            kind, layer = entity.dxftype(), inherited if entity.dxf.layer == "0" else entity.dxf.layer
            if kind == "LINE":
                points += [entity.dxf.start.xyz, entity.dxf.end.xyz]
                layers.append(layer)
            elif kind == "INSERT" and entity.mcount > 1:
                pending += [(part, layer, depth + 1) for part in entity.multi_insert()]
            elif kind in ("POLYLINE", "LWPOLYLINE", "INSERT"):
                pending += [(part, layer, depth + 1) for part in entity.virtual_entities()][::-1]
            else:
                left_out[kind] += 1
    except Exception as error:  # ezdxf raises errors of many kinds on a damaged file
        raise InputError(f"{path}: this is not a sound DXF file ({error}). Export it again.") from error
    return drawn(path, np.array(points).reshape(-1, 3), np.arange(len(points)).reshape(-1, 2), layers, left_out)
