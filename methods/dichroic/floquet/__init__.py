"""Floquet harmonics of a lattice, and where they become grating lobes."""
