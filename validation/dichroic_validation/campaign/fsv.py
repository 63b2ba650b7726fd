"""Feature Selective Validation of IEEE 1597.1-2022, which grades two curves as an eye would (docs/measurements.md)."""

from dataclasses import dataclass

import numpy as np

from dichroic.toolkit import Array

EDITION = "IEEE 1597.1-2022"
CATEGORIES = ("excellent", "very good", "good", "fair", "poor", "very poor")
BOUNDS = (0.1, 0.2, 0.4, 0.8, 1.6)
# The standard takes no fewer points.
LEAST_POINTS = 32
# The first bins are the offset. The trend holds this share of the rest, and so many bins more, and then tapers.
OFFSET_BINS, TREND_SHARE, TREND_MARGIN, TAPER_BINS = 5, 0.4, 5, 6
# A slope is the difference between the points so far to either side, and a curvature is that of the slopes.
SLOPE_REACH, CURVATURE_REACH = 2, 3
# These divide the differences of the trend's slope, and of the detail's slope and curvature.
FEATURE_WEIGHTS = (2, 6, 7.2)
# The grade and the spread must cover more than this share of the points.
COVERED = 0.85
# A part under this share of the curves' size is round-off, and has no features.
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Measure:
    """One difference measure, with its (points,) `values`."""

    values: Array

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def category(self) -> str:
        return CATEGORIES[np.digitize(self.mean, BOUNDS)]

    @property
    def histogram(self) -> Array:
        """The share of the points in each of the `CATEGORIES`."""
        return np.bincount(np.digitize(self.values, BOUNDS), minlength=len(CATEGORIES)) / len(self.values)

    @property
    def grade(self) -> int:
        """How many categories, from the best, hold most of the points."""
        return int(np.argmax(_covers(np.cumsum(self.histogram)))) + 1

    @property
    def spread(self) -> int:
        """How many adjacent ones do, from the fullest. The fuller neighbour is taken each time."""
        shares = np.pad(self.histogram, 1, constant_values=-1)
        first = last = int(shares.argmax())
        while not _covers(shares[first : last + 1].sum()):
            if shares[first - 1] >= shares[last + 1]:
                first -= 1
            else:
                last += 1
        return last - first + 1


def _covers(share: Array) -> Array:
    return share > COVERED + 1e-12


def feature_selective_validation(x: Array, first: Array, second: Array) -> dict[str, Measure]:
    """ADM, FDM and GDM of two real curves at the same rising (points,) `x`. There are none if those are too few."""
    if len(np.unique(x)) < LEAST_POINTS:
        return {}
    even = np.linspace(x[0], x[-1], len(x))
    curves = np.array([np.interp(even, x, values) for values in (first, second)])
    offset, trend, detail = _bands(curves)
    least = NEGLIGIBLE * abs(curves).mean() + 1e-300

    def difference(pair: Array, against: Array) -> Array:
        return (abs(pair[0]) - abs(pair[1])) / max(abs(against).sum(axis=0).mean(), least)

    # The edition of 2008 measured the offset against itself alone, which made much of a small one.
    level = abs(difference(offset, offset + trend))
    amplitude = abs(difference(trend, trend)) + level * np.exp(np.minimum(level, 100))
    slope = _differenced(detail, SLOPE_REACH)
    features = _differenced(trend, SLOPE_REACH), slope, _differenced(slope, CURVATURE_REACH)
    terms = [difference(pair, pair) / weight for pair, weight in zip(features, FEATURE_WEIGHTS, strict=True)]
    feature = 2 * abs(np.sum(terms, axis=0))
    return {"ADM": Measure(amplitude), "FDM": Measure(feature), "GDM": Measure(np.hypot(amplitude, feature))}


def _differenced(pair: Array, reach: int) -> Array:
    """It is zero at the ends, where there is no point so far to one side."""
    return np.pad(pair[:, 2 * reach :] - pair[:, : -2 * reach], ((0, 0), (reach, reach)))


def _bands(curves: Array) -> Array:
    """The (3, 2, points) offset, trend and detail of two `curves`."""
    spectra = np.fft.rfft(curves)
    bins = np.arange(spectra.shape[1])
    # The sum starts at the last bin of the offset.
    start = OFFSET_BINS - 1
    sums = np.cumsum(abs(spectra[:, start:]), axis=1)
    split = start + (sums >= TREND_SHARE * sums[:, -1:]).argmax(axis=1).min() + TREND_MARGIN
    is_offset = bins < OFFSET_BINS
    detail = np.clip(0.5 + (bins - split) / TAPER_BINS, 0, 1)
    return np.fft.irfft(np.array([is_offset, 1 - is_offset - detail, detail])[:, None] * spectra, curves.shape[1])
