"""A closed form of S over a continuous range of frequency and direction, after Pontoppidan et al."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from dichroic.api.planning import plan_problem
from dichroic.api.polarization import ludwig3
from dichroic.api.running import converge_plan
from dichroic.api.threads import one_thread
from dichroic.core import Discretisation
from dichroic.core.grid import make_grid
from dichroic.core.lobes import critical_angle, first_onset, slope
from dichroic.core.settings import DEFAULTS, Settings
from dichroic.errors import AccuracyWarning, InputError
from dichroic.numerics import Array
from dichroic.structure.lattice import Lattice
from dichroic.structure.layers import FREE_SPACE, HalfSpace, Layer
from dichroic.structure.stack import Structure
from dichroic.sweep.peaks import scan
from dichroic.sweep.rational_surface import RationalSurface, fit_surface
from dichroic.units import as_array

Range = tuple[float, float]
KEYS = ("frequency", "theta", "phi")
# Degrees in frequency and in angle, tried in turn.
DEGREES = ((3, 4), (4, 6), (6, 8), (8, 10), (11, 12), (14, 14))
CHECK_POINTS = 80
# A model is worst on its resonances. It is checked on them in so many directions, at these offsets in half-widths.
POLE_DIRECTIONS, POLE_OFFSETS = 24, (-0.6, 0, 0.6)
# About the worst point, so many more are then tried within each of these shares of the ranges in turn.
CLIMB_POINTS, CLIMB_REACHES = 12, (0.2, 0.07, 0.02)
BATCH = 2048


@dataclass(frozen=True)
class _Domain:
    frequency: Range
    theta: Range
    phi: Range

    def scaled(self, frequency: Array, theta: Array, phi: Array) -> tuple[Array, Array]:
        """Frequency on [-1, 1], and the direction's sines within the unit disc."""
        low, high = self.frequency
        return (2 * frequency - low - high) / (high - low), slope(theta, phi) / max(
            np.sin(np.radians(self.theta[1])), 1e-12
        )

    def spread(self, count: int) -> tuple[Array, Array]:
        """Directions on a golden-angle spiral, crowded toward the edges of the range, where fits go wrong."""
        outward, turn = (np.arange(count) + 0.5) / count, np.arange(count) * (np.sqrt(5) - 1) / 2 % 1
        outward = np.sqrt(np.sin(np.pi * outward / 2)) if self.theta[0] == 0 else np.sin(np.pi * outward / 2) ** 2
        turn = turn if self.whole_turn else np.sin(np.pi * turn / 2) ** 2
        return self.theta[0] + outward * np.ptp(self.theta), self.phi[0] + turn * np.ptp(self.phi)

    @property
    def whole_turn(self) -> bool:
        return self.phi[1] - self.phi[0] >= 360

    def require_inside(self, frequency: Array, theta: Array, phi: Array) -> None:
        wrapped = self.phi[0] - 1e-9 + (phi - self.phi[0] + 1e-9) % 360
        for key, values, given in zip(KEYS, (frequency, theta, wrapped), (frequency, theta, phi), strict=True):
            low, high = getattr(self, key)
            outside = ~(abs(values - (low + high) / 2) <= (high - low) / 2 + 1e-8 * max(abs(high), 1))
            if outside.any():
                raise InputError(
                    key,
                    f"{given[outside][0]:g} is outside the model's range, {low:g} to {high:g}; it does not extrapolate",
                )


class PoleZeroModel:
    """S as a ratio of polynomials, made by `fit` or `from_dataset`.

    Attributes:
        error_estimate: the worst error found at points that were not fitted, plus that of the solutions.
        solutions: how many full solutions, each at one frequency and direction, the fit used.
    """

    def __init__(self, surface: RationalSurface, domain: _Domain, error_estimate: float, solutions: int) -> None:
        self._surface, self._domain, self.error_estimate, self.solutions = surface, domain, error_estimate, solutions

    @classmethod
    def fit(
        cls,
        layers: Layer | Sequence[Layer],
        lattice: Lattice | None,
        frequency: Range,
        theta: Range,
        phi: Range = (0.0, 360.0),
        *,
        side1: HalfSpace = FREE_SPACE,
        side2: HalfSpace = FREE_SPACE,
        settings: Settings = DEFAULTS,
    ) -> "PoleZeroModel":
        """The model of a structure, with rising degrees until the tolerance is met.

        Args:
            layers: One layer or a list, as for `solve`.
            lattice: The lattice of the holes, or None if there is no plate.
            frequency: The (lowest, highest) frequency in hertz. No grating lobe may start within it.
            theta: The (least, greatest) angle from the normal in degrees, neither of them negative.
            phi: The (least, greatest) azimuth in degrees.
            side1: The half-space that the wave comes from, in which θ is measured.
            side2: The one beyond the stack.
            settings: The method, and the tolerance that the model is to meet.
        """
        given = make_grid(frequency, theta, phi)
        domain = _Domain(
            *((float(axis.min()), float(axis.max())) for axis in (given.frequency, given.theta, given.phi))
        )
        if domain.frequency[0] == domain.frequency[1] or domain.theta[0] < 0:
            raise InputError(
                "frequency" if domain.theta[0] >= 0 else "theta", "must be a range, with nothing negative in it"
            )
        probes = make_grid(
            np.linspace(*domain.frequency, 5), np.linspace(*domain.theta, 2), np.linspace(*domain.phi, 6)
        )
        structure = Structure.of_layers(layers, lattice, side1, side2)
        plan = plan_problem(structure, probes, replace(settings, tolerance=max(settings.tolerance * 0.6, 1e-6)))
        critical = critical_angle(structure.indices)
        if domain.theta[1] >= critical - 1e-9:
            cause = f"total reflection starts at {critical:.5g} degrees, and no ratio of polynomials can follow that"
            raise InputError("theta", cause)
        azimuths = np.linspace(*domain.phi, 721)
        onset = (
            first_onset(plan.lattice, domain.theta[1], azimuths, structure.indices).min() if plan.lattice else np.inf
        )
        if onset < domain.frequency[1]:
            raise InputError(
                "frequency",
                f"a grating lobe starts at {onset / 1e9:.5g} GHz, and no ratio of polynomials can follow that",
            )
        run = converge_plan(plan)[0]
        with one_thread():
            rows = np.array(plan.problem.structure.table_frequencies)
            model = _fitted(run.discretisation, domain, rows, float(run.errors.max()), settings.tolerance)
        if model.error_estimate > settings.tolerance:
            message = (
                f"the tolerance {settings.tolerance:g} was not reached: "
                f"the model's error is {model.error_estimate:.2g}; narrow the range"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return model

    def __call__(self, frequency: ArrayLike, theta: ArrayLike, phi: ArrayLike) -> Array:
        """(..., 4, 4) S, whose waves are TE and TM on side 1, then on side 2.

        Args:
            frequency: (...) values in hertz. The three arguments are broadcast, and must lie within the fitted ranges.
            theta: Angles from the normal, in degrees.
            phi: Azimuths, in degrees.
        """
        points = np.broadcast_arrays(*map(as_array, KEYS, (frequency, theta, phi), ("frequency", "angle", "angle")))
        flat = [values.ravel() for values in points]
        self._domain.require_inside(*flat)
        (x, slopes), result = self._domain.scaled(*flat), np.empty((points[0].size, 4, 4), complex)
        for batch in (slice(start, start + BATCH) for start in range(0, len(x), BATCH)):
            result[batch] = _swap_basis(self._surface(x[batch], slopes[batch]).reshape(-1, 4, 4), flat[2][batch])
        return result.reshape(*points[0].shape, 4, 4)

    def poles(self, theta: float, phi: float) -> tuple[Array, Array, Array]:
        """S = c + Σ r / (f − p) in one direction, given by `theta` and `phi` in degrees.

        Returns:
            The (poles,) complex frequencies p in hertz, the (poles, 4, 4) residues r, and the (4, 4) constant c.
            Poles near the range are the structure's resonances; far ones only shape the background.
        """
        direction = as_array("theta", theta, "angle").reshape(1), as_array("phi", phi, "angle").reshape(1)
        low, high = self._domain.frequency
        self._domain.require_inside(np.array([low]), *direction)
        table = self._surface.along_frequency(self._domain.scaled(np.array([low]), *direction)[1])[0]
        roots = np.sort(chebyshev.chebroots(table[:, -1]))
        residues = chebyshev.chebval(roots, table[:, :-1]) / chebyshev.chebval(roots, chebyshev.chebder(table[:, -1]))
        matrices = _swap_basis(
            np.r_[residues.T * (high - low) / 2, table[-1:, :-1] / table[-1, -1]].reshape(-1, 4, 4), direction[1]
        )
        return (low + high) / 2 + roots * (high - low) / 2, matrices[:-1], matrices[-1]

    def to_dataset(self) -> xr.Dataset:
        """The model as a dataset, which can be saved and given to `from_dataset`."""
        variables: dict[str, Any] = {f"{key}_range": ("end", list(getattr(self._domain, key))) for key in KEYS}
        variables["coefficients"] = (("angular_term", "frequency_term", "entry"), self._surface.coefficients)
        return xr.Dataset(
            variables,
            attrs={"content": "pole-zero model", "error_estimate": self.error_estimate, "solutions": self.solutions},
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "PoleZeroModel":
        """The model that `to_dataset` stored in this `dataset`."""
        if dataset.attrs.get("content") != "pole-zero model":
            raise InputError("dataset", "is not a pole-zero model")
        domain = _Domain(*(tuple(dataset[f"{key}_range"].values.tolist()) for key in KEYS))
        return cls(
            RationalSurface(dataset.coefficients.values), domain, float(dataset.error_estimate), int(dataset.solutions)
        )


def _swap_basis(matrices: Array, phi: Array) -> Array:
    """Between TE, TM and Ludwig's x, y, either way. Only in the latter is S smooth through normal incidence."""
    turn = np.zeros((len(phi), 4, 4))
    turn[:, :2, :2] = turn[:, 2:, 2:] = ludwig3(phi)
    return turn @ matrices @ turn


def _solved(discretisation: Discretisation, frequencies: Array, theta: float, phi: float) -> Array:
    response = discretisation.response(theta, phi)
    return response.solve(frequencies).waves[:, response.ports.rows]


def _fitted(
    discretisation: Discretisation, domain: _Domain, rows: Array, solution_error: float, tolerance: float
) -> PoleZeroModel:
    """It is checked at random points, and at the frequencies of the `rows` of any tables, where a feature may hide."""
    random = np.random.default_rng(0)
    # Half of the check points are pushed out to the ends of the ranges.
    shares = random.uniform(0, 1, (3, CHECK_POINTS))
    shares[:2, ::2] = np.clip(3 * shares[:2, ::2] - 1, 0, 1)
    checks = [
        getattr(domain, key)[0] + share * np.ptp(getattr(domain, key)) for key, share in zip(KEYS, shares, strict=True)
    ]
    exact = np.concatenate(
        [_solved(discretisation, np.array([f]), theta, phi) for f, theta, phi in zip(*checks, strict=True)]
    )
    # A model may lack a sharp resonance altogether, so the structure's own are sought along two lines.
    for direction in dict.fromkeys(zip(domain.theta, domain.phi, strict=True)):
        sweep, marks = scan(discretisation, discretisation.response(*direction), domain.frequency)
        marks = np.union1d(marks, rows)
        exact = np.concatenate([exact, sweep(marks).waves[:, sweep.ports.rows]])
        checks = [np.r_[own, more] for own, more in zip(checks, np.broadcast_arrays(marks, *direction), strict=True)]
    models, solutions = [], 0
    for frequency_degree, angular_degree in DEGREES:
        x = np.cos(np.linspace(np.pi, 0, frequency_degree + 5))
        frequencies = np.mean(domain.frequency) + x * np.ptp(domain.frequency) / 2
        count = (angular_degree + 1) * (angular_degree + 2) * (3 if domain.whole_turn else 6) // 8
        theta, phi = domain.spread(count if np.ptp(domain.theta) or np.ptp(domain.phi) else 1)
        values = np.array(
            [
                _swap_basis(_solved(discretisation, frequencies, t, p), np.array([p]))
                for t, p in zip(theta, phi, strict=True)
            ]
        )
        slopes, solutions = domain.scaled(frequencies, theta, phi)[1], solutions + len(x) * len(theta)
        if domain.whole_turn:
            # Reciprocity gives the opposite directions for nothing.
            slopes, values = np.r_[slopes, -slopes], np.r_[values, values.swapaxes(2, 3)]
        model = PoleZeroModel(fit_surface(x, slopes, values, frequency_degree, angular_degree), domain, 0, solutions)
        errors = abs(model(*checks) - exact).max(axis=(1, 2))
        model.error_estimate = float(errors.max()) + solution_error
        models.append((model, errors))
        if model.error_estimate > max(tolerance, 1.5 * solution_error):
            continue
        model.error_estimate = _worst_error(model, discretisation, np.array(checks), errors) + solution_error
        if model.error_estimate <= max(tolerance, 1.5 * solution_error):
            return model
    model, errors = min(models, key=lambda one: one[0].error_estimate)
    model.error_estimate = _worst_error(model, discretisation, np.array(checks), errors) + solution_error
    return model


def _worst_error(model: PoleZeroModel, discretisation: Discretisation, points: Array, errors: Array) -> float:
    """Sought on the `model`'s resonances, and then uphill, from (3, points) `points` that have these `errors`."""
    ranges = np.array([getattr(model._domain, key) for key in KEYS])
    low, high = ranges.T[..., None]
    found = dict(zip(map(tuple, points.T), errors, strict=True))

    def check(frequencies: Array, theta: float, phi: float) -> None:
        exact = _solved(discretisation, frequencies, theta, phi)
        missed = abs(model(frequencies, theta, phi) - exact).max(axis=(1, 2))
        found.update(((frequency, theta, phi), error) for frequency, error in zip(frequencies, missed, strict=True))

    for theta, phi in points[1:, :POLE_DIRECTIONS].T:
        poles = model.poles(theta, phi)[0]
        near = (poles.real + np.outer(POLE_OFFSETS, poles.imag)).ravel()
        if len(inside := near[(near > low[0]) & (near < high[0])]):
            check(inside, theta, phi)
    random = np.random.default_rng(1)
    for reach in CLIMB_REACHES:
        worst = np.array(max(found, key=found.__getitem__))[:, None]
        steps = reach * (high - low) * random.uniform(-1, 1, (3, CLIMB_POINTS))
        for frequency, theta, phi in np.clip(worst + steps, low, high).T:
            check(np.array([frequency]), theta, phi)
    return float(max(found.values()))
