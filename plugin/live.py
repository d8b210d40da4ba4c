"""Work on the model that a user has open in MAPDL. Nothing here clears it or ends the instance."""

import logging
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

from lattice2shell.api import Source, ready_section
from lattice2shell.errors import InputError
from lattice2shell.exporters.mapdl.instance import check_output
from lattice2shell.exporters.mapdl.sections import commands, principal
from lattice2shell.model.load import load
from lattice2shell.model.schema import FORMAT, LatticeTable, Model
from lattice2shell.readers import ansys


def add_section(mapdl: Any, model: Source, *, angle: float = 0.0, offset: float = 0.0, layered: bool = False) -> int:
    """Add the model's section under the next free number, and return that for SECNUM.

    A membrane is a material instead: the number is for MAT, and the elements need the model's thickness.
    """
    model = load(model)
    section, plane = ready_section(model, angle, offset), model.kind == "membrane"
    number, material = (round(mapdl.get_value(kind, 0, "NUM", "MAX")) + 1 for kind in ("SECP", "MAT"))
    if plane and (turn := principal(section)[1]):
        logging.getLogger("lattice2shell").warning("Give the elements an ESYS that is turned by %.10g degrees.", turn)
    lines = commands(section, number, material, model.thickness if plane else None, layered)
    with mapdl.run_as_routine("PREP7"):
        check_output(mapdl.input_strings(lines))
    return material if plane else number


def read_lattice(mapdl: Any, units: str, **tables: Any) -> Model:
    """The selected LINK and BEAM elements as a model, with their sections, supports and nodal loads.

    `units` are those of the open model. `tables` are further tables of a model file, such as `loads=[...]`.
    """
    content = {"format": FORMAT, "units": units, "lattice": {}} | tables
    model, name = load(content), f"l2s{uuid4().hex[:12]}"
    if not mapdl.get_value("ELEM", 0, "COUNT"):
        raise InputError("No element is selected in MAPDL. Select the lattice's LINK and BEAM elements.")
    with TemporaryDirectory() as folder:
        with mapdl.run_as_routine("PREP7"), mapdl.save_selection:
            check_output(mapdl.run("NSLE,S,ALL"))
            check_output(mapdl.run(f"CDWRITE,DB,{name},cdb"))
        try:
            mapdl.download(f"{name}.cdb", target_dir=folder)
        finally:
            mapdl.run(f"/DELETE,{name},cdb")
        archive = (Path(folder) / f"{name}.cdb").rename(Path(folder) / "MAPDL")
        return model.with_drawing(ansys.read(archive, LatticeTable()))
