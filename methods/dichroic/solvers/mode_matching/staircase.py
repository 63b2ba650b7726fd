"""The staircase that stands for a sloping wall in the plain method."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dichroic.errors import TooLarge
from dichroic.numerics import Array, ceiling
from dichroic.structure.offsets import offset_outline
from dichroic.structure.stack import Structure
from dichroic.structure.strata import Stratum

# A slope has a multiple of so many steps. With the wall moving by a share x of the hole's mean width, the multiple is
# at least (4 x)^(2/3) for the edges, and (x / 5)^(1/4) for each radian of its length. Measured on round holes.
STEPS, EDGE_FACTOR, PHASE_FACTOR = 4, 4, 1 / 5
MAX_STEPS = 120
# A wall of more parts than this stands for a curve, and its turns of fewer radians than this start no new staircase.
MANY_WALL_PARTS, GENTLE_TURN = 5, 0.4


def with_stairs(structure: Structure, top_k0: float) -> Structure:
    """The `structure` with steps for its slopes, up to `top_k0` in rad/m. Raises `TooLarge` if those are too many."""
    strata = tuple(_stepped(one, top_k0) if one.has_slopes else one for one in structure.strata)
    # Equal strata share their steps, and count once.
    distinct = {replace(new, key="") for new, old in zip(strata, structure.strata, strict=True) if old.has_slopes}
    if sum(len(one.profile) // 2 - 1 for one in distinct) > MAX_STEPS:
        sloping = next(one for one in structure.strata if one.has_slopes)
        cause = f"the plain method would need more than {MAX_STEPS} steps for the sloping walls; leave its sizes out"
        raise TooLarge(f"{sloping.key}.{sloping.profile_keys[1]}", cause)
    return replace(structure, strata=strata)


def _stepped(stratum: Stratum, top_k0: float) -> Stratum:
    treads: list[tuple[float, float]] = []
    for run in (run for run in _runs(stratum) if np.ptp(run.real)):
        own = _stairs(run, _steps(stratum, run, top_k0)) if np.ptp(run.imag) else [(run[-1].real, run[0].imag)]
        if treads and treads[-1][1] == own[0][1]:
            treads.pop()
        treads += own
    starts = [0.0, *(end for end, _ in treads)]
    points = [(depth, offset) for start, (end, offset) in zip(starts, treads, strict=False) for depth in (start, end)]
    return replace(stratum, profile=tuple(points))


def _runs(stratum: Stratum) -> Iterator[Array]:
    """The wall in straight parts, each as points depth + j offset. In one of many parts, a gentle curve is one run."""
    points = np.array([complex(*point) for point in stratum.profile])
    parts, start = np.diff(points), 0
    for end, (before, after) in enumerate(pairwise(parts), 1):
        alike = before.imag * after.imag > 0 and before.real * after.real > 0
        if not (alike and len(parts) > MANY_WALL_PARTS and abs(np.angle(after / before)) < GENTLE_TURN):
            yield points[start : end + 1]
            start = end
    yield points[start:]


def _steps(stratum: Stratum, run: Array, top_k0: float) -> int:
    holes = [offset_outline(hole.outline(), run.imag.mean()) for hole in stratum.holes]
    share = np.ptp(run.imag) / min(hole.mean_width for hole in holes)
    phase = top_k0 * stratum.medium.index * np.ptp(run.real)
    return STEPS * int(ceiling(max(1, (EDGE_FACTOR * share) ** (2 / 3), phase * (PHASE_FACTOR * share) ** 0.25)))


def _stairs(run: Array, steps: int) -> list[tuple[float, float]]:
    """The depth at which each tread ends, and its offset.

    The end treads have the wall's own offsets, and each riser stands at the wall's mean depth between its two.
    """
    along = np.r_[0, np.cumsum(abs(np.diff(run)))]
    places = np.linspace(0, along[-1], steps + 1)
    nodes, risers = np.interp(places, along, run), []
    for index, (low, high) in enumerate(pairwise(places)):
        part = np.r_[nodes[index], run[(along > low) & (along < high)], nodes[index + 1]]
        risers.append(np.trapezoid(part.real, part.imag) / (part[-1] - part[0]).imag)
    offsets = np.r_[run[0].imag, nodes[1:-1].imag, run[-1].imag]
    return list(zip(np.r_[risers, run[-1].real].tolist(), offsets.tolist(), strict=True))
