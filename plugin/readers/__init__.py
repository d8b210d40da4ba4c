"""Read a lattice from the files that people already have. A reader is one module, listed in `read`."""

from importlib import import_module
from pathlib import Path

from lattice2shell.errors import InputError
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.schema import LatticeTable
from lattice2shell.readers.clean import clean
from lattice2shell.readers.tables import read_tables

_READERS = {".dxf": "dxf", ".obj": "obj"}
_MESHES = (".ply", ".msh", ".vtk", ".vtu", ".off", ".stl", ".mesh")


def read(table: LatticeTable, folder: Path) -> Drawing:
    """All members of the files, with their end points merged."""
    if table.file is None:
        if table.nodes is None or table.members is None:
            raise InputError("lattice: give either `file`, or both `nodes` and `members`.")
        return clean(read_tables(folder / table.nodes, folder / table.members, table), table)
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
    return clean(import_module(f"{__name__}.{_READERS.get(suffix, 'meshes')}").read(path, table), table)
