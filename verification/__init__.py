"""Studies that set the continuum beside the lattice and the papers, and their reports."""

from lattice2shell.report.study import Study
from lattice2shell.verification.model import verify, verify_papers

__all__ = ["Study", "verify", "verify_papers"]
