"""Nastran: section cards, whole decks and parts."""

from lattice2shell.exporters.nastran.cards import card
from lattice2shell.exporters.nastran.deck import part_files, write

__all__ = ["card", "part_files", "write"]
