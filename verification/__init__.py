"""Studies that set the continuum beside the lattice and the papers, and their reports."""

from lattice2shell.verification.model import verify, verify_papers
from lattice2shell.verification.study import Study

__all__ = ["Study", "verify", "verify_papers"]
