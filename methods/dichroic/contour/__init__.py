"""Functions on a hole's rim, and singular integrals along it."""
