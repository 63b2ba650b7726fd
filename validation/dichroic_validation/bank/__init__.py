"""The bank: seeded structures with values from solvers that share nothing with the engine (docs/accuracy.md)."""
