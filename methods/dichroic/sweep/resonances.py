"""Minima of the co-polar reflection, located between the frequencies of a sweep."""

from dataclasses import dataclass, replace

import numpy as np

from dichroic.numerics import Array
from dichroic.sweep.interpolation import Sweep
from dichroic.sweep.minima import find_minima
from dichroic.sweep.roughness import roughness

# A dip in |S11|² shallower than this is noise, or of no interest.
LEAST_DIP = 1e-3
# Two reflections are one if they differ by less than this throughout.
SAME_POWER = 1e-8
# Off the fits each trial is a solution, so a minimum is placed only to this share of its bracket.
SOLVED_WIDTH = 1e-4
# Slopes are taken over no less than this share of the frequency, so nothing finer is known.
FINEST = 1e-9
# Noise in a material's table makes dips up to about half this many times the roughness that it causes.
NOISE_DEPTH = 10
# A true minimum may lie wherever |S11| is within this many times that roughness of its least value.
# The roughness is itself a median of a few rows, and may be half of the true one.
NOISE_REACH = 5


@dataclass(frozen=True)
class Resonance:
    port: int
    frequency: float
    reflection: float
    error: float


def find_resonances(
    sweep: Sweep, frequencies: Array, waves: Array, coarser: Sweep | None, may_solve: bool = True, scanned: int = 0
) -> list[Resonance]:
    """`waves` are those of the `sweep` at the `frequencies`. The error is how far `coarser` would move each.

    Unless it `may_solve` more frequencies, a minimum off the fits is the lowest sample, give or take its neighbours.
    So many even frequencies are `scanned` too.
    """
    if len(frequencies) == 1:
        return []
    ports = np.arange(sweep.ports.counts[0])
    marks = np.r_[sweep.landmarks(), np.linspace(frequencies.min(), frequencies.max(), scanned)[1:-1]]
    # Two points that differ only by round-off would make a minimum of it.
    marks = marks[~_is_near(marks, frequencies)]
    points, first = np.unique(np.r_[frequencies, marks], return_index=True)
    power = np.r_[abs(waves[:, ports, ports]), abs(sweep(marks).waves[:, ports, ports])][first] ** 2
    power[points[:, None] <= sweep.ports.onsets[0][ports]] = np.nan
    # Symmetry often makes the two polarizations alike, and one search then serves both.
    is_twin = len(ports) == 2 and np.allclose(power[:, 0], power[:, 1], rtol=0, atol=SAME_POWER)
    dips = np.array(
        [(i, port) for port in ports[: 1 if is_twin else None] for i in _dips(power[:, port])], int
    ).reshape(-1, 2)
    noise = roughness(sweep, points[dips[:, 0]], dips[:, 1]) if may_solve else np.zeros(len(dips))
    sizes = np.sqrt(power)
    depths = np.array([min(_rises(sizes[:, port], index)) for index, port in dips])
    is_real = depths > NOISE_DEPTH * noise
    dips, noise = dips[is_real], noise[is_real]
    blurs = np.array([_blur(points, sizes[:, port], i, own) for (i, port), own in zip(dips, noise, strict=True)])
    brackets = points[dips[:, 0] + np.array([[-1], [0], [1]])]
    is_located = np.all(sweep.is_fitted(brackets), axis=0) | may_solve
    found = [
        Resonance(int(port), points[index], np.sqrt(power[index, port]), np.diff(points[index - 1 : index + 2]).max())
        for index, port in dips[~is_located]
    ]
    if is_located.any():
        found += _located(sweep, tuple(brackets[:, is_located]), dips[is_located, 1], coarser)
    blurs = np.r_[blurs[~is_located], blurs[is_located]]
    found = [replace(one, error=one.error + blur) for one, blur in zip(found, blurs, strict=True)]
    found += [replace(one, port=1) for one in found] if is_twin else []
    return sorted(found, key=lambda one: (one.port, one.frequency))


def _is_near(marks: Array, frequencies: Array) -> Array:
    ordered = np.sort(frequencies)
    return np.searchsorted(ordered, marks * (1 - 1e-13)) < np.searchsorted(ordered, marks * (1 + 1e-13))


def _located(sweep: Sweep, bracket: tuple[Array, ...], port: Array, coarser: Sweep | None) -> list[Resonance]:
    """The minimum of each `port` within its `bracket` of three frequencies."""

    def reflected(at: Array, port: Array, source: Sweep = sweep) -> Array:
        return abs(source(at).waves[np.arange(len(at)), port, port]) ** 2

    widths = np.where(np.all(sweep.is_fitted(np.array(bracket)), axis=0), 0, SOLVED_WIDTH * (bracket[2] - bracket[0]))
    at = find_minima(lambda at, which: reflected(at, port[which]), np.array(bracket), widths)
    step = np.minimum(at - bracket[0], bracket[2] - at).clip(FINEST * at, 1e-4 * at)
    below, lowest, above = (reflected(at + offset * step, port) for offset in (-1, 0, 1))
    curvature = np.maximum(below - 2 * lowest + above, 1e-300)
    slope = np.sqrt(curvature / 2) / step
    errors = widths + FINEST * at + sweep.fit_error(at)[np.arange(len(at)), port, port] / slope
    if coarser:
        tilt = reflected(at + step, port, coarser) - reflected(at - step, port, coarser) - (above - below)
        errors += abs(tilt) * step / (2 * curvature)
    return [Resonance(int(p), f, np.sqrt(r), e) for p, f, r, e in zip(port, at, lowest, errors, strict=True)]


def _rises(curve: Array, index: int) -> list[float]:
    """How far a `curve` climbs to each side of a minimum, before it falls lower."""
    rises = []
    for side in (curve[index::-1], curve[index:]):
        end = np.flatnonzero(~(side >= side[0]))
        rises.append(side[: end[0] if len(end) else None].max() - side[0])
    return rises


def _blur(points: Array, sizes: Array, index: int, noise: float) -> float:
    """How far from a minimum the `sizes` last climb clear of the `noise`, on the side where that is further."""
    reaches = []
    for side in (np.arange(index, -1, -1), np.arange(index, len(points))):
        climbed = sizes[side] - sizes[index]
        in_dip = np.fmax.accumulate(climbed) <= NOISE_DEPTH * noise
        last = np.flatnonzero(in_dip & (climbed <= NOISE_REACH * noise))[-1]
        across = slice(last, last + 2)
        reaches.append(np.interp(NOISE_REACH * noise, climbed[across], abs(points[side] - points[index])[across]))
    return max(reaches) if noise else 0.0


def _dips(power: Array) -> list[int]:
    """Local minima from which the curve climbs, on one side at least, by `LEAST_DIP` before it falls lower."""
    minima = 1 + np.flatnonzero((power[1:-1] < power[:-2]) & (power[1:-1] <= power[2:]))
    rises = {int(i): _rises(power, int(i)) for i in minima}
    return [
        i
        for i, (left, right) in rises.items()
        if min(left, right) > 1e-8 and max(left, right) > LEAST_DIP * min(1, 100 * power[i] + 1e-3)
    ]
