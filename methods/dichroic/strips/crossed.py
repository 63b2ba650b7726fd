"""Two grids that cross in one plane are a thin screen with parallelogram holes."""

from collections.abc import Sequence

import numpy as np

from dichroic.errors import InputError
from dichroic.geometry.lattice import Lattice
from dichroic.geometry.shapes import Polygon
from dichroic.layers import Dielectric, Layer, Plate, Strips
from dichroic.numerics import cross, to_pairs


def with_crossed_grids_as_screens(
    layers: Sequence[Layer], lattice: Lattice | None
) -> tuple[list[Layer], Lattice | None]:
    """The layers, and the lattice that the crossed grids give them."""
    result: list[Layer] = []
    plane: list[Strips] = []
    for number, layer in enumerate(layers, 1):
        if isinstance(layer, Strips):
            plane.append(layer)
            if len(plane) > 2:
                raise InputError(
                    f"layer[{number}]",
                    "at most two grids can lie in one plane; describe the holes of a thin plate instead",
                )
            if len(plane) == 2:
                screen, own = _screen(number, *plane)
                if lattice and not _same_lattice(lattice, own):
                    raise InputError(
                        f"layer[{number}]",
                        "the lattice of these crossed grids cannot be matched with that of the other layers",
                    )
                result[-1], lattice = screen, lattice or own
                continue
        elif isinstance(layer, Dielectric) and not layer.thickness and plane:
            continue
        else:
            plane = []
        result.append(layer)
    return result, lattice


def _screen(number: int, first: Strips, second: Strips) -> tuple[Plate, Lattice]:
    first_along, second_along = np.exp(1j * np.radians([first.angle, second.angle]))
    sine = abs(cross(first_along, second_along))
    if sine < 0.05:
        raise InputError(f"layer[{number}].angle", "grids in one plane must cross at 3 degrees or more")
    vectors = np.array([first_along * second.period, second_along * first.period]) / sine
    open_shares = np.array([1 - second.width / second.period, 1 - first.width / first.period])
    corners = (1 + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * open_shares) @ vectors / 2
    return Plate(Polygon(to_pairs(corners).tolist()), 0.0), Lattice(*to_pairs(vectors).tolist())


def _same_lattice(first: Lattice, second: Lattice) -> bool:
    change = np.linalg.solve(np.transpose([first.a1, first.a2]), np.transpose([second.a1, second.a2]))
    return bool(abs(change - np.round(change)).max() < 1e-6 and abs(first.area / second.area - 1) < 1e-5)
