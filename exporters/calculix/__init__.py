"""CalculiX: write its deck, run it, and read its results."""

from lattice2shell.exporters.calculix.analyses import solve, write
from lattice2shell.exporters.calculix.cards import card
from lattice2shell.exporters.calculix.checks import doctor

__all__ = ["card", "doctor", "solve", "write"]
