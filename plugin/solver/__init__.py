"""The built-in solver, for lattices and shells alike."""

from lattice2shell.solver.analyses import check, solve

__all__ = ["check", "solve"]
