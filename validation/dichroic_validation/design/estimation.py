"""The most probable offsets of some dimensions, and their covariance, where the differences are linear in them.

Offsets are in units of their own standard deviations, so that the prior is the identity. A curve's errors are those
of a range: scatter, a drift in gain and phase, a delay, a leak, and standing waves (docs/measurements.md).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import lsq_linear

from dichroic.toolkit import Array

# With fewer points, a curve's scatter cannot be told from its shape, and each point stands alone.
LEAST_POINTS = 12
# A smooth error is a sum of Legendre polynomials across the band. Drift is mostly a level and a tilt, so each is half
# the last, and one more would be under the least scatter.
SMOOTH_WEIGHTS = 0.5 ** np.arange(5)
# What scatter does not explain of the stated variance is shared out so. Nothing says which cause is the largest,
# so gain, phase, delay and leak have a quarter each.
DRIFT_SHARE, DELAY_SHARE, LEAK_SHARE = 0.5, 0.25, 0.25
# Curves from one range share its calibration, but are swept at different times. So much of their drift is in common.
COMMON_SHARE = 0.5
# A range has three: between the plate and each horn, and between the horns.
MAX_WAVES = 3
# Scatter alone passes for a standing wave in about this share of curves.
FALSE_WAVES = 0.01
# A standing wave must stand out from the delays within so many periods of it. Noise that a gate has smoothed does not.
NEARBY_PERIODS = 8
# A noise's mean power is 1.44 times its median, but the median of so few delays may be half of what it should be.
MEAN_OVER_MEDIAN = 3
# A ripple with fewer periods across the band is a drift.
LEAST_PERIODS = 1
# Ripples are sought at so many delays to each that the band resolves.
DELAY_PADDING = 8
# Even a smooth curve is taken to scatter by this share of its uncertainty, since no model follows it exactly.
LEAST_SCATTER = 0.1
# However smooth a misfit is, a curve still counts as so many independent points.
LEAST_INDEPENDENT = 3
# Student's 95 % interval is wider than the normal one by about this over the degrees of freedom.
STUDENT_WIDENING = 1.4
# The scatter is measured so many times, besides the passes that find a standing wave.
REWEIGHTINGS = 3
# A dimension has an effect on the data if they tell at least this share as much of it as its machining error does.
LEAST_INFORMATION = 0.1
# The median size of a unit normal's second differences.
MEDIAN_SECOND_DIFFERENCE = 0.6745 * np.sqrt(6)


@dataclass(frozen=True)
class Series:
    """Real or complex differences from a reference. The two parts of a complex value share its variance.

    Attributes:
        differences: (points,), with the offsets at zero.
        slopes: (points, dimensions).
        stated: The reference's standard uncertainty, or 0 if it states none.
        numerical: (points,) ours.
        fallback: (points,) what stands in for `stated` where there is neither that nor any scatter to measure.
        frequency: (points,) rising.
        carrier: (points,) what a complex gain multiplies, at any scale. A real series shows the product's real part.
    """

    differences: Array
    slopes: Array
    stated: float
    numerical: Array
    fallback: Array
    frequency: Array
    carrier: Array

    @property
    def parts(self) -> int:
        """How many real numbers each point has."""
        return 2 if np.iscomplexobj(self.differences) else 1

    @cached_property
    def places(self) -> Array:
        """(points,) from 0 to 1 across the band."""
        return (self.frequency - self.frequency[0]) / (np.ptp(self.frequency) or 1)

    @cached_property
    def smooth(self) -> Array:
        """(points, terms) shapes of a smooth complex factor, whose mean square is at most 1."""
        polynomials = np.polynomial.legendre.legvander(2 * self.places - 1, len(SMOOTH_WEIGHTS) - 1) * SMOOTH_WEIGHTS
        factors = np.hstack([polynomials, 1j * polynomials])
        return factors / np.linalg.norm(factors, axis=1).max()

    @cached_property
    def calibration(self) -> tuple[Array, Array]:
        """(points, terms) shapes of the drift with its delay, and of the leak. Together they reach 1."""
        carrier = self.carrier[:, None] / max(abs(self.carrier).max(), 1e-100)
        delay = 1j * self.frequency / self.frequency[-1]
        factors = np.column_stack([np.sqrt(DRIFT_SHARE) * self.smooth, np.sqrt(DELAY_SHARE) * delay])
        drift = self.shown(carrier * factors)
        leak = self.shown(np.sqrt(LEAK_SHARE) * self.smooth)
        worst = np.linalg.norm(np.hstack([drift, leak]), axis=1).max()
        return drift / worst, leak / worst

    def shown(self, errors: Array) -> Array:
        """What it shows of complex `errors`."""
        return errors if self.parts == 2 else errors.real

    def left_by(self, offsets: Array) -> Array:
        return self.differences + self.slopes @ offsets


@dataclass(frozen=True)
class Noise:
    """The covariance of a series, whose rows are its real parts and then any imaginary ones.

    It has (rows,) independent `scatter`, and orthonormal `shapes` whose `sizes` are so many times that.
    """

    scatter: Array
    shapes: Array
    sizes: Array

    @classmethod
    def of(cls, scatter: Array, errors: Array) -> "Noise":
        """With (points, terms) independent `errors`, each of one standard deviation."""
        shapes, sizes, _ = np.linalg.svd(_rows(errors) / scatter[:, None], full_matrices=False)
        return cls(scatter, shapes, sizes)

    @property
    def shares(self) -> Array:
        """How much of what lies along each shape is probably systematic."""
        return self.sizes**2 / (1 + self.sizes**2)

    def whitened(self, values: Array) -> Array:
        """(points, ...) `values` as (rows, ...), transformed so that their noise is independent and of unit size."""
        scaled = (_rows(values).T / self.scatter).T
        return scaled - self.shapes * (1 - 1 / np.hypot(1, self.sizes)) @ (self.shapes.T @ scaled)

    def unsystematic(self, values: Array) -> Array:
        """(points,) `values` less the part that is probably systematic."""
        along = self.shapes.T @ (_rows(values) / self.scatter)
        systematic = self.scatter * (self.shapes @ (self.shares * along))
        if np.iscomplexobj(values):
            return values - [1, 1j] @ systematic.reshape(2, -1)
        return values - systematic


@dataclass(frozen=True)
class Noises:
    """Each series' `own` noise, and the drift that they have in `common` once that is whitened."""

    own: list[Noise]
    common: Noise

    def whitened(self, values: Sequence[Array]) -> Array:
        return self.common.whitened(_joined(self.own, values))


@dataclass(frozen=True)
class Seen:
    """What a fit has left of a series.

    Attributes:
        scatter: The standard deviation of one point.
        lasting: The independent scatter that averages as slowly. It is more where neighbours are alike.
        waves: The (points, terms) shapes of each standing wave.
    """

    scatter: float
    lasting: float
    waves: tuple[Array, ...] = ()


@dataclass(frozen=True)
class Estimate:
    """The (dimensions,) `offsets`, their `covariance`, and the `noises` that were found for the series."""

    offsets: Array
    covariance: Array
    noises: Noises

    @property
    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlations(self) -> Array:
        return self.covariance / np.outer(self.deviations, self.deviations)

    @property
    def likeness(self) -> Array:
        """(dimensions, dimensions) cosines between their effects on the data, or 0 where one has next to none."""
        information = np.linalg.inv(self.covariance) - np.eye(len(self.offsets))
        sizes = np.sqrt(np.where(np.diag(information) > LEAST_INFORMATION, np.diag(information), np.inf))
        return information / np.outer(sizes, sizes)

    def cost(self, differences: Sequence[Array], offsets: Array) -> float:
        """Twice the negative logarithm of the probability, for the `differences` of each series at some `offsets`."""
        misfit = self.noises.whitened(differences)
        return float(misfit @ misfit + offsets @ offsets)


def estimate(series: Sequence[Series], near: Array, low: Array, high: Array) -> Estimate:
    """The offsets between `low` and `high`. The noise is first judged from the differences at those `near` them."""
    levels = [roughness(one.left_by(near)) for one in series]
    seen = [Seen(level, level) for level in levels]
    passes = 0
    while passes < REWEIGHTINGS + max(len(one.waves) for one in seen):
        passes += 1
        noises = _noises(series, seen)
        rows = np.concatenate([noises.whitened([one.slopes for one in series]), np.eye(len(near))])
        targets = np.concatenate([-noises.whitened([one.differences for one in series]), 0 * near])
        # Noise is what no offsets could explain, even beyond their limits.
        free = np.linalg.lstsq(rows, targets)[0]
        seen = [_seen_again(*each, free) for each in zip(seen, series, noises.own, strict=True)]
    return Estimate(lsq_linear(rows, targets, (low, high), "bvls").x, np.linalg.inv(rows.T @ rows), noises)


def roughness(values: Array) -> float:
    """The standard deviation of the noise from point to point, whatever smooth curve lies under it."""
    if len(values) < LEAST_POINTS:
        return 0.0
    bends = np.diff(values, 2)
    return float(np.hypot(np.median(abs(bends.real)), np.median(abs(bends.imag))) / MEDIAN_SECOND_DIFFERENCE)


def _rows(values: Array) -> Array:
    return np.concatenate([values.real, values.imag]) if np.iscomplexobj(values) else values


def _joined(noises: Sequence[Noise], values: Sequence[Array]) -> Array:
    return np.concatenate([noise.whitened(own) for noise, own in zip(noises, values, strict=True)])


def _seen_again(seen: Seen, series: Series, noise: Noise, offsets: Array) -> Seen:
    """With one more standing wave if the `offsets` and the `noise` leave one, and otherwise with the scatter left."""
    left = noise.unsystematic(series.left_by(offsets))
    if len(left) < LEAST_POINTS or not left.any():
        return Seen(0.0, 0.0, seen.waves)
    wave = _standing_wave(series, left) if len(seen.waves) < MAX_WAVES else None
    if wave is not None:
        return replace(seen, waves=(*seen.waves, wave))
    run = _run(left)
    absorbed = run * (noise.shares.sum() + len(offsets)) / series.parts
    freedom = max(len(left) - absorbed, len(left) / LEAST_INDEPENDENT)
    scatter = float(np.linalg.norm(left) / np.sqrt(freedom))
    # A scatter that is measured from few independent points is itself in doubt, as in Student's distribution.
    doubt = 1 + STUDENT_WIDENING * run / (series.parts * freedom)
    return Seen(scatter, scatter * np.sqrt(run) * doubt, seen.waves)


def _standing_wave(series: Series, left: Array) -> Array | None:
    """The (points, terms) shapes of the strongest ripple in what is `left`, if scatter would hardly make one so strong.

    An echo that has met the plate multiplies the curve, and one that has passed it by is added.
    """
    count = len(left)
    carriers = np.array([series.carrier, np.ones(count)])
    carriers = carriers / np.maximum(np.linalg.norm(carriers, axis=1, keepdims=True), 1e-100)
    even = np.linspace(0, 1, count)
    matched = [np.interp(even, series.places, left * carrier.conj()) for carrier in carriers]
    periods = np.fft.fftfreq(DELAY_PADDING * count, even[1])
    powers = abs(np.fft.fft(matched, len(periods))) ** 2
    kind, delay = np.unravel_index((powers * (abs(periods) >= LEAST_PERIODS)).argmax(), powers.shape)
    nearby = powers[kind, abs(periods - periods[delay]) < NEARBY_PERIODS]
    background = max(MEAN_OVER_MEDIAN * np.median(nearby), np.mean(abs(left) ** 2))
    if powers[kind, delay] < background * np.log(len(carriers) * count / FALSE_WAVES):
        return None
    ripple = carriers[kind] * np.exp(2j * np.pi * periods[delay] * series.places)
    # A real ripple has half of its amplitude at the opposite delay.
    amplitude = np.sqrt(powers[kind, delay]) * 2 / series.parts
    return amplitude * ripple[:, None] * series.smooth


def _run(values: Array) -> float:
    """The sum of their autocorrelation, out to its first zero."""
    count = len(values)
    products = np.correlate(values, values, "full")[count - 1 :].real
    correlations = products[1:] / products[0]
    # Independent noise has up to this much by chance.
    if correlations[0] < 2 / np.sqrt(count):
        return 1.0
    reach = np.argmax(np.append(correlations, 0) <= 0)
    return float(min(1 + 2 * correlations[:reach].sum(), count / LEAST_INDEPENDENT))


def _noises(series: Sequence[Series], seen: Sequence[Seen]) -> Noises:
    own, drifts = [], []
    for one, found in zip(series, seen, strict=True):
        is_curve = len(one.differences) >= LEAST_POINTS
        unexplained = np.sqrt(max(0, one.stated**2 - found.scatter**2)) if is_curve else 0
        drift, leak = (unexplained * shapes for shapes in one.calibration)
        own.append(_own_noise(one, found, np.hstack([np.sqrt(1 - COMMON_SHARE) * drift, leak])))
        drifts.append(np.sqrt(COMMON_SHARE) * drift)
    common = _joined(own, drifts)
    return Noises(own, Noise.of(np.ones(len(common)), common))


def _own_noise(series: Series, seen: Seen, stated_errors: Array) -> Noise:
    def each_row(deviations: Array) -> Array:
        return np.tile(np.maximum(deviations, 1e-100), series.parts) / np.sqrt(series.parts)

    if len(series.differences) < LEAST_POINTS:
        alone = each_row(np.hypot(series.stated or series.fallback, series.numerical))
        return Noise(alone, np.zeros((len(alone), 0)), np.zeros(0))
    scatter = each_row(np.maximum(seen.lasting, LEAST_SCATTER * np.hypot(series.stated, series.numerical)))
    numerical = series.numerical[:, None] * series.smooth * np.sqrt(2 / series.parts)
    others = series.shown(np.hstack([numerical, *seen.waves]))
    return Noise.of(scatter, np.hstack([stated_errors, others]))
