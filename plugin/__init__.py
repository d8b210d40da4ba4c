"""Lattices as equivalent shells."""
