"""Read a lattice from the files that people already have. A reader is one module, listed in `read`."""

import gc
from importlib import import_module
from pathlib import Path

from lattice2shell.errors import InputError
from lattice2shell.lattice.domes import dome
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.schema import LatticeTable
from lattice2shell.readers.clean import clean
from lattice2shell.readers.finite_elements import converted
from lattice2shell.readers.tables import read_tables

_READERS = {".dxf": "dxf", ".obj": "obj", ".inp": "abaqus", ".cdb": "ansys", ".bdf": "nastran", ".nas": "nastran"}
_MESHES = (".ply", ".msh", ".vtk", ".vtu", ".off", ".stl", ".mesh")


def read(table: LatticeTable, folder: Path, units: str, given: Drawing | None = None) -> Drawing:
    """All members of the files, or of a `given` drawing, in the model's `units`, with their end points merged."""
    collecting = gc.isenabled()
    gc.disable()  # a reader makes millions of small lists and no cycles; looking for those takes half its time
    try:
        drawing = given or _as_given(table, folder, units)
    finally:
        if collecting:
            gc.enable()
    return clean(converted(drawing, table.file_units or units, units), table)


def _as_given(table: LatticeTable, folder: Path, units: str) -> Drawing:
    if table.dome is not None:
        if table.file or table.nodes or table.members:
            raise InputError("lattice: give either `dome` or files, not both.")
        return dome(table.dome)
    if table.file is None:
        if table.nodes is None or table.members is None:
            raise InputError("lattice: give either `file`, or both `nodes` and `members`.")
        return read_tables(folder / table.nodes, folder / table.members, table, units)
    if table.nodes is not None or table.members is not None:
        raise InputError("lattice: give either `file`, or `nodes` and `members`, not both.")
    path = folder / table.file
    suffix = path.suffix.lower()
    if suffix not in (*_READERS, *_MESHES):
        raise InputError(
            f"lattice.file: {path.name} is none of {', '.join([*_READERS, *_MESHES])}. "
            "Export it as one of these, or give tables as `nodes` and `members`."
        )
    if not path.is_file():
        raise InputError(f"lattice.file: there is no file {path}. Check the path, which starts at the model file.")
    drawing: Drawing = import_module(f"{__name__}.{_READERS.get(suffix, 'meshes')}").read(path, table)
    return drawing
