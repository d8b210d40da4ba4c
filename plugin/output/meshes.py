"""Write meshes for ParaView and gmsh."""

import locale
import sys
from base64 import b64encode
from pathlib import Path
from typing import Any

import numpy as np

from lattice2shell.arrays import Floats, Ints
from lattice2shell.files import SIGNATURE, check_ours, replacing
from lattice2shell.output.data import ResultData
from lattice2shell.output.governing import tabled_rows
from lattice2shell.structure import Structure

_HEAD = f"""<?xml version="1.0"?>
<!--{SIGNATURE}-->
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{sys.byteorder.title()}Endian" header_type="UInt64">
<UnstructuredGrid>
"""
_CELL_TYPES = {2: 3, 4: 9, 8: 23}  # by the number of nodes: VTK's line, and its two quadrilaterals
_KINDS = {"f": "Float", "i": "Int", "u": "UInt"}


def write_mesh(structure: Structure, directory: Path) -> Path:
    """Write the mesh that a deck holds, in gmsh's format."""
    import meshio

    cells = [] if structure.bars is None else [("line", structure.bars.ends)]
    tags = [] if structure.bars is None else [structure.bars.profile + 1]
    if structure.shells is not None:
        cells.append(("quad8", structure.shells.nodes))
        tags.append(structure.shells.section + 1)
    names = {SIGNATURE: np.array([1, 0])}
    cell_data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    mesh = meshio.Mesh(structure.xyz, cells, cell_data=cell_data, field_data=names)
    check_ours(directory / "mesh.msh", SIGNATURE)
    with replacing(directory / "mesh.msh") as scratch:
        meshio.write(scratch, mesh, file_format="gmsh22", binary=False)
    return directory / "mesh.msh"


def write_lattice(result: ResultData, path: Path, **per_case: Floats) -> None:
    """Write the lattice for ParaView. `per_case` holds further values (cases, members)."""
    values, shown = {"unsure": result.unsure.astype(np.uint8)}, tabled_rows(result)
    for name, rows in {"N": result.forces[..., 0], **per_case}.items():
        values |= _by_case(result, shown, name, rows)
    write_vtu(path, result.lattice.xyz, result.lattice.bars.ends, _motions(result, shown, result), values)


def write_shell(result: ResultData, path: Path) -> None:
    """Write the shell for ParaView, if the structure has one."""
    if (shells := result.structure.shells) is None:
        return
    shown = [k for k in tabled_rows(result) if not result.model.is_shaken(result.cases[k])]  # a shell has no spectrum
    values = {"section": shells.section, "x axis": shells.axis}
    if (resultants := result.solution.resultants) is not None:
        values |= _by_case(result, shown, "N", resultants[..., :3]) | _by_case(result, shown, "M", resultants[..., 3:])
    write_vtu(path, result.structure.xyz, shells.nodes, _motions(result, shown, result.solution), values)


def _by_case(result: ResultData, shown: list[int], name: str, rows: Floats) -> dict[str, Floats]:
    """Return the rows by their cases' names, made plain but with their letters. meshio writes in the locale's code."""
    code = "utf-8" if locale.getpreferredencoding(False).lower() in ("utf-8", "utf8") else "ascii"
    letters = ("".join(c if c.isalnum() else "_" for c in case[:40]) for case in result.cases)
    plain = (name.encode(code, "xmlcharrefreplace").decode(code) for name in letters)
    # A shell has no rows for the combinations that were added up on the lattice.
    return {f"{name} {k + 1} {case}": row for k, (case, row) in enumerate(zip(plain, rows, strict=False)) if k in shown}


def _motions(result: ResultData, shown: list[int], source: Any) -> dict[str, Floats]:
    modes = {f"mode {k}": u[:, :3] for k, u in enumerate(() if source.modes is None else source.modes, start=1)}
    return _by_case(result, shown, "displacement", source.motion[..., :3]) | modes


def write_vtu(path: Path, xyz: Floats, nodes: Ints, at_points: dict[str, Floats], on_cells: dict[str, Floats]) -> None:
    """Write VTK's XML with inline binary arrays. meshio takes several times as long, and cannot sign the file."""
    count, corners = nodes.shape
    offsets = corners * np.arange(1, count + 1, dtype=np.int32)
    cells = {"connectivity": nodes.astype(np.int32).ravel(), "offsets": offsets}
    cells["types"] = np.full(count, _CELL_TYPES[corners], np.uint8)
    parts = {"Points": {"Points": xyz}, "Cells": cells, "PointData": at_points, "CellData": on_cells}
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(f'{_HEAD}<Piece NumberOfPoints="{len(xyz)}" NumberOfCells="{count}">\n'.encode())
        for tag, arrays in parts.items():
            file.write(f"<{tag}>\n".encode())
            for name, values in arrays.items():
                kind = f"{_KINDS[values.dtype.kind]}{8 * values.itemsize}"
                wide = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
                data = values.nbytes.to_bytes(8, sys.byteorder) + values.tobytes()
                file.write(f'<DataArray type="{kind}" Name="{name}"{wide} format="binary">'.encode())
                file.writelines([b64encode(data), b"</DataArray>\n"])
            file.write(f"</{tag}>\n".encode())
        file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
