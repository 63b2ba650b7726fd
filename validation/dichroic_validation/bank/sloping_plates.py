"""Plates on a lattice whose walls slope, which full-wave solves for the bank.

They are chosen and not drawn, since full-wave is sharp at a bearable cost only on a small cell with a mirror.
"""

from dichroic_validation.bank.tables import SQUARE, UNITS, Table, circle, dielectric, plate, rectangle

MECHANISM, FIRST_SEED = "sloping plates", 500
TRIANGULAR = {"a1": [10.0, 0.0], "a2": [5.0, 8.660254037844386]}


def sloping_plate_cases() -> dict[int, tuple[str, Table]]:
    """By seed, the mechanism of each structure and the content of its case file."""
    ring = {"shape": "annulus", "outer_diameter": 8.0, "inner_diameter": 4.0}
    rounded = rectangle(8.0, 6.0, corner_radius=0.4)
    unequal = [rectangle(8.0, 3.0, offset=[0, -2.5]), circle(4.0, offset=[0, 2.5])]
    mirrorless = {"shape": "polygon", "points": [[-4.2, -3.0], [4.0, -3.6], [3.0, 3.4], [-3.4, 1.6]]}
    filled = plate(1.5, circle(7.0), chamfer=0.4, eps_r=2.1)
    cases = [
        _lit([plate(2.0, rectangle(8.5, 5.0), draft=10.0)], 17.0, theta=35.0),
        _lit([plate(1.5, ring, draft=12.0)], 14.0, theta=20.0),
        _lit([plate(2.0, rounded, draft=20.0)], 18.0),
        _lit([plate(1.5, *unequal, draft=8.0)], 17.0, theta=15.0, phi=90.0),
        _lit([plate(2.0, mirrorless, profile=[[0, 0], [1.0, -0.3], [2.0, 0]])], 17.0, theta=25.0, phi=40.0),
        _lit([filled, dielectric(0.8, eps_r=2.2)], 14.0, theta=20.0),
        _lit([plate(3.0, circle(8.5), draft=8.0, conductivity=1e6)], 19.0, theta=20.0, lattice=TRIANGULAR),
        _lit([plate(1.2, circle(6.5), profile=[[0, 1.039], [0.6, 0], [1.2, 0]])], 21.0),
    ]
    return {seed: (MECHANISM, case) for seed, case in enumerate(cases, FIRST_SEED)}


def _lit(layers: list[Table], frequency: float, theta: float = 0.0, phi: float = 0.0, lattice: Table = SQUARE) -> Table:
    sweep = {"frequency": frequency, "theta": theta, "phi": phi}
    return {"units": UNITS, "lattice": lattice, "layer": layers, "sweep": sweep}
