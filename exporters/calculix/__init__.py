"""CalculiX: write model.inp, run ccx, and read its results."""

from lattice2shell.exporters.calculix.deck import write
from lattice2shell.exporters.calculix.materials import card
from lattice2shell.exporters.calculix.run import executable, solve

__all__ = ["card", "executable", "solve", "write"]
