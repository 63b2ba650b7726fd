"""Where in a band some measure of the response is greatest, found on a fit and not only at a few frequencies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dichroic.core import Discretisation, FrequencyResponse
from dichroic.numerics import Array
from dichroic.sweep.interpolation import ROUGH_FIT_TOLERANCE, Sweep
from dichroic.sweep.minima import find_minima

# A band is scanned at so many even frequencies beside the fit's landmarks. Where no fit is found, each is a solution.
SCANNED = 65
# A closed form costs next to nothing, and a thick slab has many ripples.
SCANNED_IN_CLOSED_FORM = 2001
# A fit may take so many solutions more, so that even a sliver beside a grating lobe's onset has one.
SPARE_SOLUTIONS = 70
# Fits fail mostly at the sharp resonances that crowd toward a grating lobe's onset. So where one does, these shares of
# the onset's frequency, on either side of it, are scanned too.
BESIDE_ONSET = np.geomspace(1e-7, 1e-2, 16)
# Off the fits each trial is a solution, so a peak is placed only to this share of its bracket.
SOLVED_WIDTH = 1e-3
# A bump that rises by less than this, in dB or degrees, is noise. A wave that is wholly reflected has many.
LEAST_RISE = 1e-9
# So many of the highest peaks are kept: enough for all the ripples that a design makes equal.
KEPT = 8


@dataclass(frozen=True)
class Watch:
    """Some curves over a `band`, in hertz, whose peaks are wanted.

    `curves` gives their (frequencies, curves) heights from (frequencies, 5, 2) amplitudes for the waves from side 1.
    Those rows are S11, S21, and the root of the power that goes elsewhere.
    """

    band: tuple[float, float]
    curves: Callable[[Array], Array]


class PeakFinder:
    """Finds the peaks of some `watches`, and fits each discretisation only once.

    Attributes:
        unfitted: By band, the lowest and the highest frequency at which it could only be sampled.
    """

    def __init__(self, watches: Sequence[Watch]) -> None:
        self._watches = [watch for watch in watches if watch.band[1] > watch.band[0]]
        self._found: list[tuple[Discretisation, tuple[float, float], list[Array]]] = []
        self.unfitted: dict[tuple[float, float], tuple[float, float]] = {}

    def frequencies(self, solved: Sequence[tuple[Discretisation, tuple[float, float]]]) -> Array:
        """Those of each watch's highest peaks, over some discretisations that are `solved` each in its direction."""
        by_direction = [self._in_direction(level, direction) for level, direction in solved]
        kept = [np.zeros(0)]
        for of_one_watch in zip(*by_direction, strict=True):
            places, heights = np.concatenate(of_one_watch, axis=1)
            kept.append(places[np.argsort(-heights)[:KEPT]])
        return np.unique(np.concatenate(kept))

    def _in_direction(self, level: Discretisation, direction: tuple[float, float]) -> list[Array]:
        """For each watch, the (2, peaks) frequencies and heights."""
        for known_level, known_direction, peaks in self._found:
            if known_level is level and known_direction == direction:
                return peaks
        if not self._watches:
            return []
        response = level.response(*direction)
        scans = {}
        for band in dict.fromkeys(watch.band for watch in self._watches):
            sweep, marks = scan(level, response, band)
            if not level.closed_form:
                self._note_gaps(band, marks, sweep.is_fitted(marks))
            scans[band] = sweep, marks, _amplitudes(sweep, marks)
        peaks = [_peaks(watch, *scans[watch.band]) for watch in self._watches]
        self._found.append((level, direction, peaks))
        return peaks

    def _note_gaps(self, band: tuple[float, float], marks: Array, is_fitted: Array) -> None:
        # The band's own ends are solved in any case.
        sampled = 1 + np.flatnonzero(~is_fitted[1:-1])
        if len(sampled):
            ends = [marks[sampled[0] - 1], marks[sampled[-1] + 1], *self.unfitted.get(band, ())]
            self.unfitted[band] = min(ends), max(ends)


def scan(level: Discretisation, response: FrequencyResponse, band: tuple[float, float]) -> tuple[Sweep, Array]:
    """A sweep of a `level`'s `response` over a `band`, and frequencies close enough together to show its resonances."""
    even = np.linspace(*band, SCANNED_IN_CLOSED_FORM if level.closed_form else SCANNED)
    sweep = Sweep(response, even, max(ROUGH_FIT_TOLERANCE, level.fit_tolerance), SPARE_SOLUTIONS)
    beside = _beside_onsets(sweep, band)
    return sweep, np.unique(np.r_[even, sweep.landmarks(), beside[~sweep.is_fitted(beside)]])


def _beside_onsets(sweep: Sweep, band: tuple[float, float]) -> Array:
    beside = np.outer(sweep.ports.branch_points, 1 + np.r_[-BESIDE_ONSET, BESIDE_ONSET]).ravel()
    return beside[(beside > band[0]) & (beside < band[1])]


def _amplitudes(sweep: Sweep, frequencies: Array) -> Array:
    scattering = sweep(frequencies)
    waves = scattering.waves[:, :, :2]
    lobes = np.delete(waves, sweep.ports.rows, axis=1)
    elsewhere = (abs(lobes) ** 2).sum(axis=1) + scattering.absorbed[:, :2]
    return np.concatenate([waves[:, sweep.ports.rows], np.sqrt(np.maximum(elsewhere, 0))[:, None]], axis=1)


def _peaks(watch: Watch, sweep: Sweep, marks: Array, amplitudes: Array) -> Array:
    """The (2, peaks) frequencies and heights inside the band, from the `amplitudes` at `marks` that bracket them."""
    heights = watch.curves(amplitudes)
    before, middle, after = heights[:-2], heights[1:-1], heights[2:]
    rises = middle - np.minimum(before, after) > LEAST_RISE
    index, curve = np.nonzero((middle > before) & (middle >= after) & rises)
    if not len(index):
        return np.zeros((2, 0))
    brackets = marks[index + np.arange(3)[:, None]]

    def depth(at: Array, which: Array) -> Array:
        return -watch.curves(_amplitudes(sweep, at))[np.arange(len(at)), curve[which]]

    widths = np.where(sweep.is_fitted(brackets).all(axis=0), 0, SOLVED_WIDTH * (brackets[2] - brackets[0]))
    places = find_minima(depth, brackets, widths)
    return np.array([places, -depth(places, np.arange(len(places)))])
