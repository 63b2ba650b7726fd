"""The structures that full-wave solves for the bank: plates of every shape, and corners of what the engine accepts."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from dichroic import Annulus, Circle, Dielectric, Lattice, Plate, Polygon, Rectangle, Section, Shape
from dichroic.toolkit import SPEED_OF_LIGHT, Array, first_onset, to_pairs
from dichroic_validation.bank.random_plates import SIZE, random_plate
from dichroic_validation.cases.schema import SHAPES

ORDINARY_SEEDS, AWKWARD_SEEDS = range(300, 332), range(400, 432)
SQUARE = Lattice((SIZE, 0), (0, SIZE))


@dataclass(frozen=True)
class Draw:
    """Layers or sections, at one frequency in hertz and one direction."""

    parts: Sequence[Plate | Dielectric | Section]
    lattice: Lattice | None
    frequency: float
    theta: float = 0.0
    phi: float = 0.0


# The stored cases leave out these keys, which no structure here uses.
ZERO_KEYS = ("profile", "draft", "chamfer", "loop_width", "short", "roughness", "magnetic_loss_tangent")
UNUSED = [*((key, 0) for key in ZERO_KEYS), ("mu_r", 1)]


def any_shape_cases() -> dict[int, tuple[str, dict[str, Any]]]:
    """By seed, the mechanism of each structure and the content of its case file."""
    cases = {}
    for seed in ORDINARY_SEEDS:
        one = random_plate(seed)
        draw = Draw([one.plate], one.lattice, one.frequency[seed % len(one.frequency)], one.theta, one.phi)
        cases[seed] = "ordinary plates" if one.plate.thickness else "sheets", _document(draw)
    for seed in AWKWARD_SEEDS:
        turn, kind = divmod(seed - AWKWARD_SEEDS[0], len(AWKWARD))
        mechanism, maker = AWKWARD[kind]
        cases[seed] = mechanism, _document(maker(np.random.default_rng(seed), turn))
    return cases


def _lit(random: Generator, parts: Sequence[Plate | Dielectric], lattice: Lattice = SQUARE) -> Draw:
    """From either sign of θ, and half of the time in a principal plane."""
    phi = random.choice([0, 90, *random.uniform(-360, 360, 2)])
    return Draw(parts, lattice, SPEED_OF_LIGHT / SIZE * random.uniform(0.35, 0.65), random.uniform(-60, 60), phi)


def _plain_hole(random: Generator) -> Shape:
    width = SIZE * random.uniform(0.6, 0.85)
    return Circle(width) if random.random() < 0.4 else Rectangle(width, width * random.uniform(0.4, 0.9))


def _grazing(random: Generator, turn: int) -> Draw:
    left_handed = Lattice((SIZE, 0), (SIZE * (random.uniform(-0.5, 0.5) + turn), -SIZE))
    draw = _lit(random, [Plate(_plain_hole(random), SIZE * random.uniform(0.05, 0.6))], left_handed)
    return replace(draw, theta=-(90 - 10 ** random.uniform(-0.5, 1.3)))


def _touching(random: Generator, turn: int) -> Draw:
    height, slip = SIZE * random.uniform(0.3, 0.8), SIZE * random.uniform(0.1, 0.4)
    beside = Rectangle(0.3 * SIZE, height / 2, offset=(0.35 * SIZE, 0))
    plate, lattice = [
        (Plate(Rectangle(SIZE, height), 0), SQUARE),
        (Plate(Rectangle(SIZE, height), 0), Lattice((SIZE, slip * height / SIZE), (0, SIZE))),
        (Plate([Rectangle(0.4 * SIZE, height), beside], 0), SQUARE),
        (Plate(Rectangle(SIZE, SIZE), SIZE * random.uniform(0.1, 0.6)), SQUARE),
    ][turn]
    return _lit(random, [plate], lattice)


def _bridge(random: Generator, turn: int) -> Draw:
    """A finger of metal reaches into the hole."""
    half, gap, tip = 0.4 * SIZE, SIZE * 10 ** random.uniform(-3, -1.7), SIZE * random.uniform(-0.2, 0.1)
    upper = np.array([-half + half * 0.7j, -half + gap * 0.5j, -tip + gap * 0.5j])
    corners = np.r_[half + half * 0.7j, upper, upper[::-1].conj(), half - half * 0.7j]
    plate = Plate(Polygon(to_pairs(corners).tolist()), SIZE * random.uniform(0.05, 0.3) * (turn % 2))
    return replace(_lit(random, [plate]), phi=0)


def _lobe_onset(random: Generator, turn: int) -> Draw:
    draw = _lit(random, [Plate(_plain_hole(random), SIZE * random.uniform(0.05, 0.4) * (turn // 2))])
    onset = float(first_onset(SQUARE, draw.theta, draw.phi))
    return replace(draw, frequency=onset * (1 + (-1) ** turn * 10 ** random.uniform(-5, -2)))


def _island_in_foil(random: Generator, turn: int) -> Draw:
    outer, share = SIZE * random.uniform(0.6, 0.9), random.uniform(0.15, 0.85)
    square = outer / 2 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    loop = Polygon(to_pairs(square).tolist(), [to_pairs(share * square).tolist()])
    return _lit(
        random, [Plate(loop if turn % 2 else Annulus(outer, share * outer), SIZE * 10 ** random.uniform(-7, -2))]
    )


def _stack(random: Generator, turn: int) -> Draw:
    sheet, eps_r = Plate(_plain_hole(random), 0), random.uniform(1.5, 3)
    film, slab = (Dielectric(SIZE * 10 ** random.uniform(*span), eps_r=eps_r) for span in ((-4, -2), (-1.3, -0.7)))
    stacks: list[list[Plate | Dielectric]] = [
        [sheet, film],
        [sheet, slab, sheet],
        [sheet, slab, Plate([], 0)],
        [replace(sheet, thickness=0.1 * SIZE), slab],
    ]
    return _lit(random, stacks[turn])


def _loss(random: Generator, turn: int) -> Draw:
    plate = Plate(_plain_hole(random), SIZE * random.uniform(0.05, 0.6))
    filled = replace(plate, eps_r=random.uniform(1.2, 2), loss_tangent=10 ** random.uniform(-3, -0.5))
    return _lit(random, [filled if turn % 2 else replace(plate, conductivity=10 ** random.uniform(6, 7.8))])


def _waveguide(random: Generator, turn: int) -> Draw:
    port = Section(Rectangle(2 * SIZE, SIZE), SIZE * random.uniform(0, 1))
    hole = replace(_plain_hole(random), offset=(SIZE * random.uniform(0, 0.4), SIZE * random.uniform(0, 0.06)))
    iris = Section(hole, SIZE * random.uniform(0.02, 0.3) * (turn % 2))
    return Draw([port, iris, port], None, SPEED_OF_LIGHT / SIZE * random.uniform(0.27, 0.45 + 0.1 * (turn // 2)))


AWKWARD: list[tuple[str, Callable[[Generator, int], Draw]]] = [
    ("grazing incidence", _grazing),
    ("touching holes", _touching),
    ("bridges", _bridge),
    ("lobes", _lobe_onset),
    ("foils", _island_in_foil),
    ("sheets", _stack),
    ("loss", _loss),
    ("waveguides", _waveguide),
]


def _shape_name(shape: Shape) -> str:
    return next(name for name, table in SHAPES.items() if table.builds is type(shape))


def _keys(part: Any) -> dict[str, Any]:
    """The arguments of a shape or a layer, as a case file has them."""
    keys = {key: value for key, value in asdict(part).items() if value is not None and key not in ("hole", "guide")}
    keys = {key: value for key, value in keys.items() if (key, value) not in UNUSED}
    plain: dict[str, Array] = {key: np.array(value).tolist() for key, value in keys.items()}
    if isinstance(part, Shape):
        return {"shape": _shape_name(part), **plain}
    if isinstance(part, Section):
        return {"guide": _keys(part.guide), **plain}
    holes = {"holes": [_keys(hole) for hole in part.holes]} if isinstance(part, Plate) else {}
    return {"type": type(part).__name__.lower(), **holes, **plain}


def _document(draw: Draw) -> dict[str, Any]:
    parts, sweep = [_keys(part) for part in draw.parts], {"frequency": float(draw.frequency)}
    head = {"units": {"length": "m", "frequency": "Hz"}}
    if draw.lattice is None:
        return head | {"section": parts, "sweep": sweep}
    sweep |= {"theta": float(draw.theta), "phi": float(draw.phi)}
    return head | {"lattice": _keys_of_lattice(draw.lattice), "layer": parts, "sweep": sweep}


def _keys_of_lattice(lattice: Lattice) -> dict[str, list[float]]:
    return {"a1": list(map(float, lattice.a1)), "a2": list(map(float, lattice.a2))}
