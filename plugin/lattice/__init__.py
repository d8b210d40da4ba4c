"""The real lattice: its joints, members, supports and loads."""
