"""CalculiX: write its deck, run it, and read its results."""

from lattice2shell.exporters.calculix.analyses import solve, write
from lattice2shell.exporters.calculix.cards import card
from lattice2shell.exporters.calculix.checks import doctor
from lattice2shell.exporters.calculix.part import part_files

__all__ = ["card", "doctor", "part_files", "solve", "write"]
