"""Finite-element mode solvers. They share meshes and sampling, but solve different equations."""
