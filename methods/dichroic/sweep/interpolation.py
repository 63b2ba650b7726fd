"""A frequency response at any frequency in a band, from solutions at a few adaptively chosen ones."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial

import numpy as np

from dichroic.core import FrequencyResponse, Scattering
from dichroic.numerics import Array
from dichroic.sweep.fitting import Findings, Fitter, solve_columns
from dichroic.sweep.pieces import Piece, cut_band
from dichroic.sweep.workers import is_shared, spread

# A fit that only estimates errors need be no closer than this.
ROUGH_FIT_TOLERANCE = 3e-7
# Fits are evaluated at so many frequencies at a time, which bounds the memory that they take.
BATCH = 4000


def ignore(done: float) -> None:
    """Takes the progress of work that nobody watches, such as that in another process."""


def _fit_piece(
    response: FrequencyResponse,
    frequencies: Array,
    tolerance: float,
    spare: int,
    hopeless: Sequence[Piece],
    report: Callable[[float], None],
    piece: Piece,
) -> Findings:
    return Fitter(response, piece, frequencies, tolerance, report).run(spare, hopeless)


class Sweep:
    """Rational fits wherever they take fewer solutions than the `frequencies` would; direct solutions elsewhere.

    A fit is accepted once it has predicted fresh solutions, some of them at its own sharp poles, to
    `tolerance`. That is far below the discretisation error, so that even a very narrow resonance shows
    at distant samples.

    Args:
        response: What is fitted.
        frequencies: The (frequencies,) in hertz that will be asked for.
        tolerance: The error allowed in a fit. With None, nothing is fitted.
        spare: How many solutions more than the frequencies a fit may take.
        coarser: The sweep of the level before. Where it found no fit, none is tried.
        jobs: How many processes share the pieces of the band.
        progress: Told about what share of the frequencies has been dealt with.
    """

    def __init__(
        self,
        response: FrequencyResponse,
        frequencies: Array,
        tolerance: float | None,
        spare: int = 0,
        *,
        coarser: "Sweep | None" = None,
        jobs: int = 1,
        progress: Callable[[float], None] = ignore,
    ) -> None:
        self.response, self.ports, self._found = response, response.ports, Findings()
        self._shape = sum(map(len, self.ports.onsets)), sum(self.ports.counts)
        if not tolerance:
            return
        pieces, settled = cut_band(self.ports.branch_points, frequencies.min(), frequencies.max()), 0

        def report(more: float) -> None:
            progress((settled + more) / len(frequencies))

        def take(index: int, found: Findings) -> None:
            nonlocal settled
            self._found.fits += found.fits
            self._found.failed += found.failed
            self._found.solved |= found.solved
            settled += sum(int(np.count_nonzero(one.piece.holds(frequencies))) for one in found.fits)
            progress(settled / len(frequencies))

        hopeless = coarser._found.failed if coarser else []
        told = ignore if is_shared(len(pieces), jobs) else report
        spread(partial(_fit_piece, response, frequencies, tolerance, spare, hopeless, told), pieces, jobs, take)

    @property
    def samples(self) -> int:
        """How many solutions its fits were made from."""
        return sum(len(fit.points) for fit in self._found.fits)

    def with_response(self, response: FrequencyResponse) -> "Sweep":
        """The same fits on an equal `response`, without the solutions that were kept from fits that failed."""
        other = copy(self)
        other.response, other._found = response, Findings(self._found.fits, self._found.failed)
        return other

    def __call__(self, frequencies: Array) -> Scattering:
        """Waves that do not propagate are zero."""
        columns = np.empty((len(frequencies), (self._shape[0] + 1) * self._shape[1] + 1), complex)
        exposure = np.empty((len(frequencies), self._shape[1], self._shape[1]))
        direct, size = np.ones(len(frequencies), bool), self._shape[0] * self._shape[1]
        for fit in self._found.fits:
            inside = np.flatnonzero(fit.piece.holds(frequencies))
            for batch in np.array_split(inside, len(inside) // BATCH + 1):
                variable = fit.piece.variable(frequencies[batch])
                columns[batch], exposure[batch] = fit.rational(variable) * fit.scales, fit.exposure(variable)
                columns[batch, :size] *= self.ports.root_factors(frequencies[batch]).reshape(-1, size)
            direct[inside] = False
        for index in np.flatnonzero(direct) if self._found.solved else ():
            if kept := self._found.solved.get(frequencies[index]):
                (columns[index], exposure[index]), direct[index] = kept, False
        if direct.any():
            columns[direct], exposure[direct] = solve_columns(self.response, frequencies[direct])
        carried = self.ports.propagating(frequencies)
        waves = columns[:, :size].reshape(carried.shape) * carried
        return Scattering(waves, columns[:, size:-1].real * carried.any(axis=1), abs(columns[:, -1]), exposure)

    def fit_error(self, frequencies: Array) -> Array:
        """(frequencies, in, in): what fitting may add to each entry between the ports."""
        errors = np.zeros((len(frequencies), self._shape[1], self._shape[1]))
        for fit in self._found.fits:
            errors[fit.piece.holds(frequencies)] = fit.error
        return errors

    def is_fitted(self, frequencies: Array) -> Array:
        """Whether each of the (...) `frequencies` needs no solution."""
        return np.any(
            [np.zeros(frequencies.shape, bool), *(fit.piece.holds(frequencies) for fit in self._found.fits)], axis=0
        )

    def landmarks(self) -> Array:
        """Frequencies, on the fitted pieces, close enough together to bracket every minimum."""
        marks = [np.zeros(0)]
        for fit in self._found.fits:
            poles = fit.rational.poles()
            around = (poles.real[:, None] + poles.imag[:, None] * np.array([-8, -3, -1, -0.3, 0.3, 1, 3, 8])).ravel()
            marks.append(fit.piece.frequency(np.r_[np.linspace(0, 1, 200)[1:-1], around[(around > 0) & (around < 1)]]))
        return np.concatenate(marks)
