"""The tables of a case in mm and GHz, and random choices of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from dichroic_validation.bank.solvers.media import SPEED_OF_LIGHT

Table = dict[str, Any]

CELL = 10.0
UNITS = {"length": "mm", "frequency": "GHz"}
SQUARE = {"a1": [CELL, 0.0], "a2": [0.0, CELL]}
GALERKIN, REVOLUTION, FULL_WAVE = "galerkin", "revolution", "full-wave"


@dataclass(frozen=True)
class Draw:
    """A `case`, and the `solver` of its values.

    Attributes:
        solved_as: Layers that are the same metal as the case's, in shapes that the solver has.
        off_resonance: If it is given, the case's frequency is only near a resonance. It is to be moved to so many
            half widths from that.
    """

    case: Table
    solver: str = GALERKIN
    solved_as: list[Table] | None = None
    off_resonance: float | None = None


def between(random: Generator, low: float, high: float) -> float:
    """To four figures, so that a stored case is short and is the same on every machine."""
    return float(f"{random.uniform(low, high):.4g}")


def log_between(random: Generator, low: float, high: float) -> float:
    return float(f"{low * (high / low) ** random.random():.3g}")


def rectangle(width: float, height: float, **keys: Any) -> Table:
    return {"shape": "rectangle", "width": round(width, 9), "height": round(height, 9), **keys}


def circle(diameter: float, **keys: Any) -> Table:
    return {"shape": "circle", "diameter": round(diameter, 9), **keys}


def ribbon(height: float, **keys: Any) -> tuple[Table, Table]:
    """A rectangle that joins its neighbours along x: as a case has it, and as the solver does."""
    drawn = rectangle(CELL, height, **keys)
    return drawn, drawn | {"shape": "ribbon"}


def plate(thickness: float, *holes: Table, **keys: Any) -> Table:
    return {"type": "plate", "thickness": thickness, "holes": list(holes), **keys}


def patches(*shapes: Table) -> Table:
    return {"type": "patches", "patches": list(shapes)}


def dielectric(thickness: float, **keys: Any) -> Table:
    return {"type": "dielectric", "thickness": thickness, **keys}


def section(guide: Table, length: float, **keys: Any) -> Table:
    return {"guide": guide, "length": length, **keys}


def any_rectangle(random: Generator) -> Table:
    """One that fits the cell however it is turned."""
    rotation = [0, between(random, -90, 90)][random.integers(2)]
    return rectangle(between(random, 6, 8), between(random, 1.5, 5.5), rotation=rotation)


def any_circle(random: Generator) -> Table:
    return circle(between(random, 6, 9))


def any_ellipse(random: Generator) -> Table:
    return any_rectangle(random) | {"shape": "ellipse"}


def any_slab(random: Generator, thinnest: float = 0.3, thickest: float = 3) -> Table:
    return dielectric(log_between(random, thinnest, thickest), eps_r=between(random, 1.5, 3.5))


def any_offset(random: Generator, most: float) -> list[float]:
    return [between(random, -most, most), between(random, -most, most)]


def any_lattice(random: Generator) -> Table:
    """No two of its points are nearer than those of the square."""
    skewed = {"a1": [CELL, 0.0], "a2": [between(random, -5, 5), between(random, CELL, 12)]}
    return [SQUARE, skewed][random.integers(2)]


def lit(random: Generator, layers: list[Table], lattice: Table = SQUARE, **sweep: float) -> Table:
    """A case. It is lit from either sign of θ or along the normal, and often in a principal plane."""
    drawn = {
        "frequency": between(random, 0.35 * SPEED_OF_LIGHT / CELL, 0.7 * SPEED_OF_LIGHT / CELL),
        "theta": [0, between(random, -60, 0), between(random, 0, 60), between(random, -60, 60)][random.integers(4)],
        "phi": [0, 90, between(random, -180, 180), between(random, -180, 180)][random.integers(4)],
    }
    return {"units": UNITS, "lattice": lattice, "layer": layers, "sweep": drawn | sweep}


def guided(ports: tuple[Table, Table], inner: list[Table], frequency: float) -> Table:
    first, last = ({"guide": port} for port in ports)
    return {"units": UNITS, "section": [first, *inner, last], "sweep": {"frequency": frequency}}


def in_round_guide(random: Generator, *inner: Table, last: float = 2 * CELL) -> Draw:
    """Between ports in which only TE11 propagates. The first is two cells wide, and the other is the `last` wide."""
    lowest = 1.1 * 1.8412 * SPEED_OF_LIGHT / (np.pi * last)
    highest = 0.98 * 2.4048 * SPEED_OF_LIGHT / (np.pi * 2 * CELL)
    return Draw(guided((circle(2 * CELL), circle(last)), list(inner), between(random, lowest, highest)), REVOLUTION)
