"""Write a deck for CalculiX, run it, and read its results."""

from lattice2shell.exporters.calculix.analyses import solve, write
from lattice2shell.exporters.calculix.cards import card
from lattice2shell.exporters.calculix.checks import doctor
from lattice2shell.exporters.calculix.forecast import time_advice, written_sections
from lattice2shell.exporters.calculix.part import part_files
from lattice2shell.exporters.calculix.shells import most_turn

__all__ = ["card", "doctor", "most_turn", "part_files", "solve", "time_advice", "write", "written_sections"]
