"""Holes, their outlines, and the lattice that repeats them."""
