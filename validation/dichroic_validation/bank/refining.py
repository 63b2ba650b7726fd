"""The value of a drawn structure, from ever finer solutions, and how far it can be trusted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dichroic_validation.bank.solvers.galerkin import solve_galerkin
from dichroic_validation.bank.solvers.media import Array
from dichroic_validation.bank.solvers.revolution import solve_revolution
from dichroic_validation.bank.tables import GALERKIN, REVOLUTION, Draw, Table

# Refining ends once a value is good to the first. The dearest rung is kept for those that are not good to the second.
GOOD, FAIR = 2e-5, 2e-4
# What is left after the last rung is taken as the sum of steps that go on falling as the last two did, but no slower
# than this. It is no less than the last step, and has this margin.
SLOWEST_FALL, STEP_MARGIN = 0.75, 1.5
# A step can be small by chance, so it counts as no less than this share of the one before.
FASTEST_FALL = 1 / 10
ROUND_OFF = 1e-10
# The secant method needs about five steps to place a resonance well within its width.
SECANT_STEPS = 7


@dataclass(frozen=True)
class Ladder:
    """A solver, and the sizes for it: the densities of the edge bases, or the orders of the elements."""

    solve: Callable[..., Array]
    rungs: Sequence[float]


LADDERS = {
    GALERKIN: Ladder(solve_galerkin, (1.4, 2, 2.8, 4, 5.6)),
    REVOLUTION: Ladder(solve_revolution, (3, 4, 5, 6, 7)),
}


@dataclass(frozen=True)
class Value:
    """The `s` of a `case`, the uncertainty of each entry, and the `rung` at which refining ended."""

    case: Table
    s: Array
    errors: Array
    rung: float


def value_of(draw: Draw) -> Value:
    ladder = LADDERS[draw.solver]
    case = draw.case if draw.off_resonance is None else _at(draw.case, _beside_resonance(draw, draw.off_resonance))
    solved = case | {"layer": draw.solved_as} if draw.solved_as else case
    found = [ladder.solve(solved, rung) for rung in ladder.rungs[:2]]
    for rung, enough in zip(ladder.rungs[2:], (GOOD, FAIR, 0), strict=True):
        found.append(ladder.solve(solved, rung))
        errors = _uncertainty(found)
        if errors.max() < enough:
            break
    return Value(case, found[-1], errors, rung)


def _uncertainty(found: Sequence[Array]) -> Array:
    before, last = abs(np.diff(found[-3:], axis=0))
    steps = np.maximum(last, FASTEST_FALL * before)
    fall = min(SLOWEST_FALL, last.max() / max(before.max(), 1e-300))
    left = max(1, fall / (1 - fall)) * np.maximum(steps, steps.max() * abs(found[-1]))
    return STEP_MARGIN * left + ROUND_OFF


def _at(case: Table, frequency: float) -> Table:
    return case | {"sweep": case["sweep"] | {"frequency": frequency}}


def _beside_resonance(draw: Draw, half_widths: float) -> float:
    """Near a resonance 1 / S21 is linear in frequency, and vanishes at its pole."""
    ladder = LADDERS[draw.solver]

    def inverse(frequency: float) -> complex:
        return 1 / ladder.solve(_at(draw.case, frequency), ladder.rungs[1])[2, 0]

    frequencies = [draw.case["sweep"]["frequency"] * share for share in (0.97, 0.99)]
    inverses = [inverse(frequency) for frequency in frequencies]
    for _ in range(SECANT_STEPS):
        pole = frequencies[-1] - inverses[-1] * np.diff(frequencies)[-1] / np.diff(inverses)[-1]
        if abs(pole.real - frequencies[-1]) < 0.1 * abs(pole.imag) and len(frequencies) > 3:
            break
        frequencies.append(pole.real)
        inverses.append(inverse(pole.real))
    return round(float(pole.real + half_widths * abs(pole.imag)), 6)
