"""The equivalent shell, and the way back to the lattice."""
