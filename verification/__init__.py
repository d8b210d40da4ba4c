"""Studies that set the continuum beside the lattice and the papers, and their reports."""
