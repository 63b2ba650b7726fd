"""Grids of parallel strips: in flat dielectric stacks, and on a cylinder (docs/other-methods.md)."""
