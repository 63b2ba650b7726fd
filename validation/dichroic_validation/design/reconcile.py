"""The dimensions, within their machining errors, that best explain a case's references."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.sparse.csgraph import connected_components

from dichroic.toolkit import Array
from dichroic_validation.campaign.budget import COVERAGE, compare_moved, moved_jobs, root_mean_square
from dichroic_validation.campaign.comparisons import Compared
from dichroic_validation.campaign.jobs import Job, Outcome
from dichroic_validation.campaign.spec import Trial
from dichroic_validation.campaign.targets import Target
from dichroic_validation.cases.machining import MachiningErrors, read_machining
from dichroic_validation.design.estimation import LEAST_POINTS, Estimate, Series, estimate, roughness
from dichroic_validation.design.notches import change_about, fitted_difference, notch_weights
from dichroic_validation.errors import BadInput

Run = Callable[[Sequence[Job]], Mapping[str, Outcome]]
# For each quantity, the indices of the comparisons that measure it.
Repeats = list[list[int]]

MAX_STEPS, MAX_HALVINGS = 10, 3
# The search ends when a step is under this share of the uncertainty in its own direction.
SETTLED = 0.2
# The slopes are found again once a dimension has moved by this many of its standard deviations.
STALE_SLOPES = 0.5
NORMAL_95 = 1.96
# Two dimensions cannot be told apart if their estimates, or their effects, are more strongly correlated than this.
CONFOUNDED = 0.95
# The data say little of a dimension that keeps more than this share of its uncertainty.
UNINFORMED = 0.7
# A curve is explained if its typical difference is within so many standard uncertainties; a single value, the second.
CURVE_MISFIT, VALUE_MISFIT = 2, 3
# Where no plate within the errors explains the data, errors so many times as large are tried, to first order.
WIDER = 10
# Two of our curves that differ by under this share of their size are one quantity, as S21 and S12 are by reciprocity.
SAME_CURVE = 1e-6


@dataclass(frozen=True)
class Plate:
    """One that has been solved: its (dimensions,) `offsets` in standard deviations, its result and its comparisons."""

    offsets: Array
    result: xr.Dataset
    compared: list[Compared]


@dataclass(frozen=True)
class Reconciliation:
    """The `nominal` plate and the `fitted` one, which was held to the `targets`.

    Attributes:
        estimate: That of the last step, whose covariance holds about the fitted plate.
        is_settled: Whether the search ended by itself.
        needed: If the fitted plate does not explain the data, any (dimensions,) larger offsets that might.
    """

    trial: Trial
    errors: MachiningErrors
    targets: list[Target]
    nominal: Plate
    fitted: Plate
    estimate: Estimate
    is_settled: bool
    needed: Array | None = None

    @property
    def offsets(self) -> Array:
        """(dimensions,) in the file's units."""
        return self.fitted.offsets * self.errors.deviations

    @property
    def intervals(self) -> Array:
        """(2, dimensions) ends of the offsets' 95 % intervals, which stop at the limits."""
        reach = NORMAL_95 * self.estimate.deviations * self.errors.deviations
        return np.clip([self.offsets - reach, self.offsets + reach], *_bounds(self.errors) * self.errors.deviations)

    @property
    def at_limit(self) -> Array:
        return abs(self.offsets) > self.errors.limits * (1 - 1e-6)

    @property
    def is_explained(self) -> bool:
        return all(misfit(compared) <= 1 for compared in self.fitted.compared)

    @property
    def confounded(self) -> list[list[int]]:
        """The groups of dimensions that the data cannot tell apart."""
        alike = np.maximum(abs(self.estimate.correlations), abs(self.estimate.likeness)) > CONFOUNDED
        count, labels = connected_components(alike, directed=False)
        groups = (np.flatnonzero(labels == label).tolist() for label in range(count))
        return [group for group in groups if len(group) > 1]

    @property
    def is_uninformed(self) -> Array:
        """(dimensions,) whether the data leave each about as uncertain as it was."""
        return self.estimate.deviations > UNINFORMED


def misfit(compared: Compared) -> float:
    """Its typical difference over the most that noise and the stated uncertainty could explain."""
    scatter = roughness(compared.difference)
    theirs = np.maximum((compared.uncertainty or compared.tolerance) / COVERAGE, scatter)
    ratios = compared.difference / np.maximum(np.hypot(theirs, compared.error / COVERAGE), 1e-100)
    return root_mean_square(ratios) / (CURVE_MISFIT if len(ratios) > 1 else VALUE_MISFIT)


def reconcile(trial: Trial, run: Run) -> Reconciliation:
    """Gauss and Newton's method on the case of a `trial`. Its plates are solved by `run`."""
    search = _Search(trial, run)
    nominal = plate = search.nominal()
    slopes, sloped_at, is_settled = search.slopes(plate), plate, False
    repeats = _repeats(nominal, slopes)
    for _ in range(MAX_STEPS):
        found = estimate(_series(plate, slopes, repeats), plate.offsets, *_bounds(search.errors))
        step = found.offsets - plate.offsets
        is_far = step @ np.linalg.solve(found.covariance, step) > SETTLED**2
        better = search.toward(plate, found, repeats) if is_far else None
        if better is None and abs(plate.offsets - sloped_at.offsets).max() <= STALE_SLOPES:
            is_settled = True
            break
        plate = better or plate
        if abs(plate.offsets - sloped_at.offsets).max() > STALE_SLOPES:
            slopes, sloped_at = search.slopes(plate), plate
    study = Reconciliation(trial, search.errors, search.targets, nominal, plate, found, is_settled)
    return study if study.is_explained else replace(study, needed=_needed(plate, slopes, repeats, search.errors))


class _Search:
    """Solves the plates of one `trial`."""

    def __init__(self, trial: Trial, run: Run) -> None:
        self._case, self._run, self._count = trial.case, run, 0
        self.errors = read_machining(trial.case)
        self.targets = [target for target in trial.targets if not (target.twin or target.table.informational)]
        if self._case.top.fitted:
            raise BadInput(self._case.path, "fitted", "this is a fit already; reconcile the case that it was made from")
        if not self.targets:
            lacking = "".join(f"; {title} was skipped, as {reason}" for title, reason in trial.skipped)
            raise BadInput(self._case.path, "reference", f"the case has none to be fitted to{lacking}")

    def nominal(self) -> Plate:
        (plate,), reason = self._solved([np.zeros(len(self.errors.dimensions))])
        if plate is None:
            raise BadInput(self._case.path, "", f"the nominal plate cannot be compared with its references: {reason}")
        return plate

    def slopes(self, plate: Plate) -> list[Array]:
        """For each comparison, (points, dimensions). They are central differences where both sides have a plate."""
        least, units = self.errors.least / self.errors.deviations, np.eye(len(plate.offsets))
        moved, reason = self._solved(
            [np.maximum(plate.offsets + sign * unit, least) for unit in units for sign in (-1, 1)]
        )
        columns = []
        for index, dimension in enumerate(self.errors.dimensions):
            low, high = (one or plate for one in moved[2 * index : 2 * index + 2])
            if not (span := high.offsets[index] - low.offsets[index]):
                key = f"machining.errors.{dimension.name}"
                raise BadInput(self._case.path, key, f"is too large to move by, in either direction: {reason}")
            triples = zip(high.compared, plate.compared, low.compared, strict=True)
            columns.append([change_about(*triple) / span for triple in triples])
        return [np.transpose(own) for own in zip(*columns, strict=True)]

    def toward(self, plate: Plate, found: Estimate, repeats: Repeats) -> Plate | None:
        """A more probable plate on the way to the offsets that were `found`, if there is one."""
        cost = found.cost(_differences(plate, repeats), plate.offsets)
        for halving in range(MAX_HALVINGS + 1):
            (other,), _ = self._solved([plate.offsets + (found.offsets - plate.offsets) / 2**halving])
            if other and found.cost(_differences(other, repeats), other.offsets) < cost:
                return other
        return None

    def _solved(self, offsets: Sequence[Array]) -> tuple[list[Plate | None], str]:
        """A plate for each, or None where there is none or it lacks a resonance; and the reason for one such."""
        named = {f"plate-{self._count + number}": one for number, one in enumerate(offsets)}
        self._count += len(offsets)
        scaled = {name: one * self.errors.deviations for name, one in named.items()}
        outcomes = self._run(moved_jobs(self.errors, scaled))
        plates, reason = list[Plate | None](), ""
        for name, one in named.items():
            outcome = outcomes.get(name, Outcome(reason="no such plate can be made"))
            if outcome.result is None:
                plates, reason = [*plates, None], outcome.reason
                continue
            result, moves = outcome.result, (self.errors, scaled[name])
            compared = [own for target in self.targets for own in compare_moved(target, result, *moves)]
            lacking = [own.name for own in compared if not np.isfinite(own.difference).all()]
            plates.append(None if lacking else Plate(one, result, compared))
            reason = f"it has no {lacking[0]}" if lacking else reason
        return plates, reason


def _bounds(errors: MachiningErrors) -> Array:
    """(2, dimensions) in standard deviations."""
    return np.array([np.maximum(-errors.limits, errors.least), errors.limits]) / errors.deviations


def _repeats(plate: Plate, slopes: Sequence[Array]) -> Repeats:
    """Repeats share a range's errors, so they are averaged and do not count twice."""

    def is_repeat(index: int, earlier: int) -> bool:
        one, other = plate.compared[index], plate.compared[earlier]
        if (one.form, one.uncertainty) != (other.form, other.uncertainty):
            return False
        if len(one.frequency) < LEAST_POINTS or not np.array_equal(one.frequency, other.frequency):
            return False
        # Curves that are equal on this plate alone, as TE and TM are through a square hole, have different slopes.
        apart = max(abs(one.ours - other.ours).max(), abs(slopes[index] - slopes[earlier]).max())
        return bool(apart <= SAME_CURVE * abs(one.ours).max())

    groups: dict[int, list[int]] = {}
    for index in range(len(slopes)):
        first = next((earlier for earlier in groups if is_repeat(index, earlier)), index)
        groups.setdefault(first, []).append(index)
    return list(groups.values())


def _differences(plate: Plate, repeats: Repeats) -> list[Array]:
    return [np.mean([fitted_difference(plate.compared[index]) for index in group], axis=0) for group in repeats]


def _series(plate: Plate, slopes: Sequence[Array], repeats: Repeats) -> list[Series]:
    series = []
    for (first, *_), difference in zip(repeats, _differences(plate, repeats), strict=True):
        compared = plate.compared[first]
        one = Series(
            differences=difference - slopes[first] @ plate.offsets,
            slopes=slopes[first],
            stated=compared.uncertainty / COVERAGE,
            numerical=notch_weights(compared) * compared.error / COVERAGE,
            fallback=np.broadcast_to(compared.tolerance, compared.error.shape) / COVERAGE,
            frequency=compared.frequency,
            carrier=_carrier(compared),
        )
        series.append(one)
    return series


def _carrier(compared: Compared) -> Array:
    """A gain multiplies a linear curve. Its size is added to one in decibels, and its angle to a phase."""
    if compared.form == "db":
        return notch_weights(compared)
    if compared.form == "phase":
        return -1j * notch_weights(compared)
    return compared.ours


def _needed(plate: Plate, slopes: Sequence[Array], repeats: Repeats, errors: MachiningErrors) -> Array | None:
    wider = [replace(one, slopes=WIDER * one.slopes) for one in _series(plate, slopes, repeats)]
    offsets = (
        WIDER * estimate(wider, plate.offsets / WIDER, *_bounds(replace(errors, limits=WIDER * errors.limits))).offsets
    )
    pairs = zip(plate.compared, slopes, strict=True)
    left = (
        replace(one, difference=one.difference + own @ (offsets - plate.offsets) / notch_weights(one))
        for one, own in pairs
    )
    return offsets * errors.deviations if all(misfit(one) <= 1 for one in left) else None
