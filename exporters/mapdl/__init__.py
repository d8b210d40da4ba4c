"""Ansys MAPDL: write model.mac. The decks follow the documentation and have not been run in MAPDL."""

from lattice2shell.exporters.mapdl.deck import solve, write
from lattice2shell.exporters.mapdl.sections import card

__all__ = ["card", "solve", "write"]
