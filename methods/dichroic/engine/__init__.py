"""The one engine: bases on apertures, admittances of regions, and the network that joins them.

The equations are in docs/theory.md. Admittances are relative to that of free space.
"""
