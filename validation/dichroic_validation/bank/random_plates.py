"""Seeded random plates: every shape, on skew lattices, from thin screens to thick plates with thin walls."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dichroic import Annulus, Circle, Cross, InputError, JerusalemCross, Lattice, Plate, Polygon, Pyle, Rectangle, Shape
from dichroic.toolkit import SPEED_OF_LIGHT, Array, require_no_overlap, to_pairs

SIZE = 0.01


@dataclass(frozen=True)
class RandomPlate:
    plate: Plate
    lattice: Lattice
    frequency: Array
    theta: float
    phi: float


def random_plate(seed: int) -> RandomPlate:
    random = np.random.default_rng(seed)
    hole = _hole(seed, random.uniform, float(random.choice([0, random.uniform(0, 180)])))
    cell = random.uniform(0.85, 1.2), float(random.choice([60, 90, random.uniform(55, 125)]))
    clearance = 10 ** random.uniform(-2.3, -0.2)
    spacing = _touching_spacing(hole, *cell) * (1 + clearance)
    thickness = SIZE * random.choice([0, 10 ** random.uniform(-3, -1), random.uniform(0.1, 2), random.uniform(0.1, 2)])
    eps_r = float(random.choice([1, 1, random.uniform(1, 3)]))
    plate, lattice = Plate(hole, thickness, eps_r=eps_r), Lattice.from_spacing(spacing, spacing * cell[0], cell[1])
    frequency = SPEED_OF_LIGHT / SIZE * np.sort(random.uniform(0.25, 0.8, 8)) / eps_r**0.25
    return RandomPlate(plate, lattice, frequency, random.uniform(0, 60), random.uniform(0, 360))


def _hole(seed: int, uniform: Callable[..., float], rotation: float) -> Shape:
    def part(low: float, high: float) -> float:
        return SIZE * uniform(low, high)

    def star() -> Shape:
        count = int(uniform(3, 9))
        corners = [part(0.3, 0.6) * np.exp(2j * np.pi * (i + uniform(-0.2, 0.2)) / count) for i in range(count)]
        return Polygon(to_pairs(np.array(corners)).tolist(), rotation=rotation)

    makers: list[Callable[[], Shape]] = [
        lambda: Rectangle(SIZE, part(0.2, 1), rotation=rotation),
        lambda: Circle(SIZE),
        lambda: Cross(SIZE, part(0.15, 0.55), part(0.7, 1), part(0.15, 0.55), rotation=rotation),
        star,
        lambda: Annulus(SIZE, part(0.2, 0.85)),
        lambda: Pyle(SIZE, part(0.6, 0.98), rotation=rotation),
        lambda: Rectangle(SIZE, part(0.5, 1), part(0.03, 0.24), rotation=rotation),
        lambda: JerusalemCross(SIZE, part(0.1, 0.18), part(0.3, 0.55), part(0.1, 0.16), rotation=rotation),
        lambda: Cross(SIZE, part(0.3, 0.5), SIZE, part(0.3, 0.5), part(0.02, 0.1), rotation=rotation),
    ]
    return makers[seed % len(makers)]()


def _touching_spacing(hole: Shape, aspect: float, angle: float) -> float:
    outline, spacing = hole.outline(), 2 * SIZE
    for step in (0.95, 0.998):
        try:
            while True:
                require_no_overlap(Lattice.from_spacing(spacing * step, spacing * step * aspect, angle), [outline])
                spacing *= step
        except InputError:
            pass
    return spacing
