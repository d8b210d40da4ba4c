"""Periodic cells and their homogenization."""
