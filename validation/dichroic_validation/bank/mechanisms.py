"""Seeded structures for each mechanism of the engine. Each has six variants, which the seeds take in turn."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from zlib import crc32

import numpy as np
from numpy.random import Generator

from dichroic_validation.bank.solvers.media import SPEED_OF_LIGHT
from dichroic_validation.bank.tables import (
    CELL,
    SQUARE,
    Draw,
    Table,
    any_circle,
    any_ellipse,
    any_lattice,
    any_offset,
    any_rectangle,
    any_slab,
    between,
    circle,
    dielectric,
    guided,
    in_round_guide,
    lit,
    log_between,
    patches,
    plate,
    rectangle,
    ribbon,
    section,
)

VARIANTS = 6
WR90 = rectangle(22.86, 10.16)
GROUND = plate(1.0)


def draw(mechanism: str, seed: int) -> Draw:
    random = np.random.default_rng([crc32(mechanism.encode()), seed])
    return MECHANISMS[mechanism](random, seed % VARIANTS)


def _plain_hole(random: Generator, variant: int) -> Table:
    return any_circle(random) if variant % 2 else any_rectangle(random)


def _ordinary_plates(random: Generator, variant: int) -> Draw:
    thick = plate(log_between(random, 0.5, 15), _plain_hole(random, variant))
    filled = thick | {"eps_r": between(random, 1.2, 2.5)}
    unequal = [rectangle(between(random, 7, 9), between(random, 1, 3.5), offset=[0, y]) for y in (-2.2, 2.3)]
    stacks = [[thick], [thick], [filled], [thick, any_slab(random)], [plate(3.0, *unequal)], [any_slab(random), filled]]
    return Draw(lit(random, stacks[variant], any_lattice(random)))


def _sheets(random: Generator, variant: int) -> Draw:
    sheet = plate(0, [any_rectangle, any_circle, any_ellipse][variant % 3](random))
    stacks = [[sheet]] * 3 + [[sheet, any_slab(random, 0.1)], [sheet, any_slab(random), sheet], [sheet]]
    case = lit(random, stacks[variant], any_lattice(random))
    return Draw(case | {"side2": {"eps_r": between(random, 1.5, 3)}} if variant == 5 else case)


def _foils(random: Generator, variant: int) -> Draw:
    if variant < 3:
        foil = plate(log_between(random, 0.1, 0.3), _plain_hole(random, variant))
        return Draw(lit(random, [foil], any_lattice(random)))
    thinnest, thickest = [(1e-4, 1e-3), (1e-3, 0.01), (0.01, 0.1)][variant - 3]
    return in_round_guide(random, section(circle(between(random, 8, 16)), log_between(random, thinnest, thickest)))


def _thin_walls(random: Generator, variant: int) -> Draw:
    wall = log_between(random, 0.08, 0.4)
    hole, lattice = [
        (rectangle(CELL - wall, CELL - wall), SQUARE),
        (rectangle(CELL - wall, between(random, 3, 8)), any_lattice(random)),
        (circle(CELL - wall), {"a1": [CELL, 0.0], "a2": [CELL / 2, 8.660254]}),
    ][variant % 3]
    return Draw(lit(random, [plate(log_between(random, 1, 12), hole)], lattice))


def _touching_holes(random: Generator, variant: int) -> Draw:
    if variant < 2:
        bricks = {"a1": [CELL, 0.0], "a2": [variant * between(random, 1, 5), CELL]}
        return Draw(lit(random, [plate(log_between(random, 1, 10), rectangle(CELL, CELL))], bricks))
    drawn, endless = ribbon(log_between(random, *[(2, 8), (0.3, 2)][variant % 2]))
    backing = [any_slab(random, 0.05)] if variant > 3 else []
    return Draw(lit(random, [plate(0, drawn), *backing]), solved_as=[plate(0, endless), *backing])


def _bridges(random: Generator, variant: int) -> Draw:
    if variant < 4:
        width = log_between(random, *[(0.002, 0.01), (0.01, 0.1)][variant % 2])
        backing = [any_slab(random)] if variant > 1 else []
        case = lit(random, [plate(0, rectangle(CELL, CELL - width)), *backing])
        return Draw(case, solved_as=[patches(ribbon(width)[1]), *backing])
    width, height = log_between(random, 0.15, 0.4), between(random, 3, 6)
    pair = [rectangle(4, height, offset=[side * (2 + width / 2), 0]) for side in (-1, 1)]
    return Draw(lit(random, [plate(0, *([rectangle(CELL - width, height)] if variant == 4 else pair))]))


def _steps(random: Generator, variant: int) -> Draw:
    first, second = log_between(random, 0.5, 4), log_between(random, 0.5, 4)
    if variant > 3:
        bore, ledge = between(random, 10, 15), log_between(random, 0.02, 1.5)
        depth = log_between(random, 0.01, 0.5)
        sections = [section(circle(bore + 2 * ledge), depth), section(circle(bore), second)]
        return in_round_guide(random, *sections, *sections[: variant - 4])
    wide = rectangle(between(random, 8, 9), between(random, 6, 9))
    outer, inner = [
        (circle(between(random, 8.5, 9.5)), circle(between(random, 6, 8))),
        (wide, rectangle(between(random, 5.5, 6.8), between(random, 2, 4.8), offset=any_offset(random, 0.3))),
        (wide, circle(between(random, 4, 5), offset=any_offset(random, 0.2))),
        (wide, wide | {"offset": [between(random, 0.3, 0.5), between(random, 0.3, 0.5)]}),
    ][variant]
    return Draw(lit(random, [plate(first, outer), plate(second, inner)]))


def _slopes(random: Generator, variant: int) -> Draw:
    length, move = between(random, 1.5, 5), log_between(random, 0.05, 0.6)
    if variant == 5:
        taper = section(circle(2 * CELL), 3 * length, profile=[[0, 0], [3 * length, -move]])
        return in_round_guide(random, taper, last=2 * (CELL - move))
    drafted = [[0, 0], [length, -move]]
    chamfered = [[0, move], [move, 0], [length - move, 0], [length, move]]
    countersunk = [[0, 2 * move], [length / 2, 0], [length, 0]]
    profile = [drafted, chamfered, countersunk, drafted, chamfered][variant]
    metal = {"conductivity": log_between(random, 1e5, 1e6)} if variant > 2 else {}
    return in_round_guide(random, section(circle(between(random, 11, 16)), length, profile=profile, **metal))


def _steep_slopes(random: Generator, variant: int) -> Draw:
    """Walls at 30 to 60 degrees from the axis. A coin gives the filling its loss, and the real metal its land."""
    hole = circle(between(random, 10, 14))
    move = between(random, 0.6, 1.4)
    depth = _depth_of(move, between(random, *[(30, 60), (50, 60)][variant < 2]))
    land = between(random, 0.3, 1)
    heads = bool(random.integers(2))
    sharp = [[0, move], [depth, 0]]
    keys = {}
    if variant == 0:
        profile = sharp
    elif variant == 1:
        profile = [*sharp, [2 * depth, move]]
    elif variant == 2:
        profile = _etched(log_between(random, 0.05, 0.2))
    elif variant == 3:
        profile = _stepped_slopes(random, move, depth, land)
    elif variant == 4:
        profile = [[0, 2 * move], [2 * depth, 0]]
        keys["eps_r"] = between(random, 1.5, 3)
        if heads:
            keys["loss_tangent"] = log_between(random, 3e-3, 0.1)
    else:
        profile = [*sharp, [depth + land, 0]] if heads else sharp
        keys["conductivity"] = log_between(random, 1e5, 1e7)
    profile = np.round(profile, 6).tolist()
    return in_round_guide(random, section(hole, profile[-1][0], profile=profile, **keys))


def _depth_of(move: float, degrees: float) -> float:
    """That in which a wall, at so many `degrees` from the axis, makes a `move`."""
    return round(float(move / np.tan(np.radians(degrees))), 4)


def _etched(thickness: float) -> list[list[float]]:
    """A foil that is etched from both faces has two hollows, which meet in a cusp off its middle."""
    depths = thickness * np.array([0, 0.35, 0.6, 0.8, 1])
    angles = np.radians([-30, -60, 55, 35])
    offsets = np.r_[0, np.cumsum(np.diff(depths) * np.tan(angles))]
    return np.c_[depths, offsets - offsets.min()].tolist()


def _stepped_slopes(random: Generator, move: float, depth: float, land: float) -> list[list[float]]:
    """A countersink, a step inward, a land, a second slope, and a step outward to a counterbore."""
    ledge = between(random, 0.2, 0.5)
    second_move = between(random, 0.2, 0.5)
    second_depth = _depth_of(second_move, between(random, 30, 60))
    floor = second_move + ledge
    bore = second_move + ledge / 2
    waist = depth + land + second_depth
    countersink = [[0, floor + move], [depth, floor]]
    throat = [[depth, second_move], [depth + land, second_move], [waist, 0]]
    return [*countersink, *throat, [waist, bore], [waist + land, bore]]


def _close_planes(random: Generator, variant: int) -> Draw:
    gap = dielectric(log_between(random, 0.4, 1.2), eps_r=[1, between(random, 1.5, 3)][random.integers(2)])
    thickness = [0, between(random, 1, 3)][variant % 2]
    if variant == 5:
        irises = [section(circle(between(random, low, low + 2)), 1.0) for low in (9, 12)]
        return in_round_guide(random, irises[0], section(circle(2 * CELL), log_between(random, 0.01, 0.3)), irises[1])
    first = _plain_hole(random, variant // 2)
    other = rectangle(between(random, 5, 7), between(random, 3, 6)) if variant in (0, 4) else first
    moved = other | {"offset": any_offset(random, 0.45)}
    return Draw(lit(random, [plate(thickness, first), gap, plate(thickness, moved)]))


def _patches(random: Generator, variant: int) -> Draw:
    printed = patches([any_rectangle, any_circle, any_ellipse][variant % 3](random))
    slab = any_slab(random)
    twins = [printed, any_slab(random, 0.05, 0.3), printed]
    stacks = [
        [printed],
        [printed, slab],
        [slab, printed, slab],
        [printed, slab, GROUND],
        twins,
        [printed, slab, printed],
    ]
    return Draw(lit(random, stacks[variant], any_lattice(random)))


def _close_patches(random: Generator, variant: int) -> Draw:
    """The first four are so close that the size limits bind. In one of them, the two rims run side by side."""
    patch = rectangle(between(random, 6, 8), between(random, 3, 7))
    other = rectangle(between(random, 3, 7), between(random, 3, 8), offset=any_offset(random, 1))
    ledge = between(random, -0.3, 0.3)
    first, second = [
        (patch, patches(other)),
        (patch, plate(0, rectangle(patch["width"] + ledge, patch["height"] + ledge))),
        (any_circle(random), patches(any_circle(random))),
        (patch, plate(0, rectangle(between(random, 4, 6), between(random, 0.5, 2)))),
        (any_circle(random), patches(other)),
        (patch, plate(2.0, other)),
    ][variant]
    slab = any_slab(random, 0.2, 0.4) if variant < 4 else any_slab(random, 0.6, 1.5)
    if variant in (0, 5):
        strip, beyond = ribbon(patch["height"]), ribbon(other["height"], offset=[0, other["offset"][1]])
        behind = partial(plate, 0) if variant else patches
        drawn, endless = ([patches(ours), slab, behind(theirs)] for ours, theirs in zip(strip, beyond, strict=True))
        return Draw(lit(random, drawn), solved_as=endless)
    return Draw(lit(random, [patches(first), slab, second]))


def _films(random: Generator, variant: int) -> Draw:
    film = {"type": "sheet", "sheet_resistance": log_between(random, 20, 5000)}
    shape, spacer = _plain_hole(random, variant // 3), any_slab(random, 0.1, 2)
    stacks = [
        [film, spacer, plate(0, shape)],
        [plate(between(random, 1, 4), shape), spacer, film],
        [film, spacer, patches(shape), any_slab(random), GROUND],
    ]
    return Draw(lit(random, stacks[variant % 3], any_lattice(random)))


def _loss(random: Generator, variant: int) -> Draw:
    if variant < 2:
        lossy = {"eps_r": between(random, 1.2, 2.5), "loss_tangent": log_between(random, 1e-3, 0.3)}
        thick = plate(between(random, 1, 6), _plain_hole(random, variant))
        magnetic = any_slab(random) | {"mu_r": 1.3, "magnetic_loss_tangent": log_between(random, 1e-3, 0.1)}
        return Draw(lit(random, [thick, magnetic] if variant else [thick | lossy], any_lattice(random)))
    hole, metal = circle(between(random, 9, 15)), log_between(random, 1e5, 6e7)
    iris = section(hole, log_between(random, *[(1, 10), (0.05, 0.5)][variant % 2]), conductivity=metal)
    bore = section(circle(17), log_between(random, 0.2, 2), conductivity=metal)
    return in_round_guide(random, *([iris] if variant < 4 else [bore, iris]))


def _lobes(random: Generator, variant: int) -> Draw:
    """The first three lie just below or above an onset, and the others have several lobes."""
    shape = _plain_hole(random, variant)
    layer = [plate(between(random, 1, 4), shape), plate(0, shape), patches(shape)][variant % 3]
    theta = between(random, 5, 50)
    onset = SPEED_OF_LIGHT / (CELL * (1 + np.sin(np.radians(theta))))
    beside = 1 + log_between(random, 1e-5, 1e-2) * [-1, 1][random.integers(2)]
    frequency = round(float(onset * beside), 7) if variant < 3 else between(random, 32, 45)
    return Draw(
        lit(random, [layer], theta=theta, phi=0 if variant < 3 else between(random, 0, 90), frequency=frequency)
    )


def _grazing(random: Generator, variant: int) -> Draw:
    shape = _plain_hole(random, variant)
    stacks = [[plate(between(random, 0.5, 6), shape)], [plate(0, shape)], [patches(shape), any_slab(random)]]
    theta = round(90 - log_between(random, 0.1, 10), 4) * [-1, 1][random.integers(2)]
    return Draw(lit(random, stacks[variant % 3], any_lattice(random), theta=theta))


def _sharp_resonances(random: Generator, variant: int) -> Draw:
    """Each is half a wave between two mirrors that leak."""
    if variant < 3:
        size, frequency = between(random, 3.5, 5.5), between(random, 12, 17)
        # The resonance magnifies the solver's own error too, and that falls fastest on smooth holes in sheets.
        hole = rectangle(0.8 * size, 1.2 * size) | {"shape": "ellipse"} if variant == 1 else circle(size)
        mirror, index = plate(0, hole), 1.25 if variant == 2 else 1
        cavity = dielectric(round(SPEED_OF_LIGHT / frequency / index / 2, 3), eps_r=index**2)
        found = Draw(lit(random, [mirror, cavity, mirror], theta=0, phi=90, frequency=frequency))
    else:
        metal = {"conductivity": log_between(random, 1e7, 6e7)} if variant == 5 else {}
        iris = section(circle(between(random, 7, 10)), [0, 1.0, 0.5][variant - 3], **metal)
        found = in_round_guide(random, iris, section(circle(2 * CELL), 0, **metal), iris)
        k0 = 2 * np.pi * found.case["sweep"]["frequency"] / SPEED_OF_LIGHT
        found.case["section"][2]["length"] = round(float(np.pi / np.sqrt(k0**2 - (1.8412 / CELL) ** 2)), 3)
    return replace(found, off_resonance=between(random, -1, 1))


def _waveguides(random: Generator, variant: int) -> Draw:
    slot = rectangle(between(random, 10, 16), between(random, 1, 6), offset=any_offset(random, 1))
    hole = circle(between(random, 6, 8), offset=[between(random, -5, 5), between(random, -0.5, 0.5)])
    tilted = slot | {"rotation": between(random, -7, 7)}
    cavity = section(WR90, between(random, 2, 15), eps_r=between(random, 1, 1.3))
    inner = [
        [section(slot, log_between(random, 0.3, 5))],
        [section(hole, log_between(random, 0.3, 3))],
        [section(tilted, 0)],
        [section(hole, 0), cavity, section(slot, 0)],
        [section(slot, 1.0), cavity, section(tilted, 2.0)],
        [],
    ][variant]
    smaller = rectangle(between(random, 19, 21), between(random, 4, 8), offset=any_offset(random, 0.5))
    return Draw(guided((WR90, WR90 if inner else smaller), inner, between(random, 8.4, 12.4)))


def _many_edges(random: Generator, variant: int) -> Draw:
    """A polygon with the area of an ellipse. Its scallops are under a micron deep, and cancel to first order."""
    smooth = any_circle(random) if variant == 0 else any_ellipse(random)
    sides = np.array([smooth.get("diameter") or smooth[key] for key in ("width", "height")])
    count = int(random.integers(180, 260))
    angles = 2 * np.pi * np.arange(count) / count
    points = np.c_[np.cos(angles), np.sin(angles)] * sides / 2 / np.sqrt(np.sinc(2 / count))
    traced = {"shape": "polygon", "points": points.round(6).tolist(), "rotation": smooth.get("rotation", 0)}

    def layers(shape: Table) -> list[Table]:
        return [[plate(2.0, shape)], [plate(0, shape)], [patches(shape)]][min(variant, 1 + variant % 2)]

    return Draw(lit(random, layers(traced), any_lattice(random)), solved_as=layers(smooth))


MECHANISMS: dict[str, Callable[[Generator, int], Draw]] = {
    "ordinary plates": _ordinary_plates,
    "sheets": _sheets,
    "foils": _foils,
    "thin walls": _thin_walls,
    "touching holes": _touching_holes,
    "bridges": _bridges,
    "steps": _steps,
    "slopes": _slopes,
    "steep slopes": _steep_slopes,
    "close planes": _close_planes,
    "patches": _patches,
    "close patches": _close_patches,
    "films": _films,
    "loss": _loss,
    "lobes": _lobes,
    "grazing incidence": _grazing,
    "sharp resonances": _sharp_resonances,
    "waveguides": _waveguides,
    "many edges": _many_edges,
}
