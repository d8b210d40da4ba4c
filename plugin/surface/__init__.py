"""Surfaces, their outlines and their meshes."""
