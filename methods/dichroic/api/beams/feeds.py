"""The far fields that light a stack.

A *bearing* is ψ exp(jχ), for a ray ψ radians from a beam's axis and at an azimuth χ about it. A field has the two
components of Ludwig's third definition. On the axis, x lies in the plane of incidence, and y across it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from dichroic.errors import InputError, require_finite, require_positive, suggest
from dichroic.numerics import Array
from dichroic.units import as_array, as_number, convert_fields

POLARIZATIONS = {"TE": (0, 1), "TM": (1, 0), "RHCP": (0.5**0.5, -1j * 0.5**0.5), "LHCP": (0.5**0.5, 1j * 0.5**0.5)}
# A Gaussian is followed out to so many times its 1/e angle, where it is 59 dB down.
GAUSSIAN_REACH = 2.6
# A narrower waist, in wavelengths, is mostly evanescent and is no beam.
LEAST_WAIST = 0.5
# Cuts at fewer azimuths, or not evenly round, must be those of a round horn to this share of the peak.
LEAST_AZIMUTHS, ROUND_HORN = 5, 0.01
# Angles in degrees that are this close are one, since files round them.
SAME_ANGLE = 2e-3
# The harmonics of a pattern in azimuth are kept up to this order; a feed has few.
MAX_ORDER = 32
# One that is under this share of the largest is the rounding of the file.
NEGLIGIBLE_ORDER = 1e-8
# A Gaussian that is cut off so many dB down loses 0.3 % of its power, which begins to show beside the error bars.
LEAST_EDGE_TAPER = 25


class Feed(ABC):
    """A beam that travels along its own z axis.

    Attributes:
        rival: Another reading of the same data, whose results differ by more than the error of this one.
        notes: What was assumed.
    """

    rival: "Feed | None" = None
    notes: tuple[str, ...] = ()

    @abstractmethod
    def field(self, k0: float, bearings: Array) -> Array:
        """(..., 2) far fields at (...) `bearings` and `k0` in rad/m. Their scale does not matter."""

    @abstractmethod
    def reach(self, k0: float) -> float:
        """The angle from the axis in radians beyond which it has no field."""


@dataclass(frozen=True)
class GaussianBeam(Feed):
    """The beam whose field is exp(−r² / waist²) across its waist.

    Args:
        waist: The radius in metres at which that field has fallen to 1/e.
        polarization: "TE", "TM", "RHCP" or "LHCP", on the axis.
    """

    waist: float
    polarization: str

    def __post_init__(self) -> None:
        convert_fields(self, waist="length")
        require_positive("waist", self.waist)
        name = str(self.polarization).strip().upper()
        if name not in POLARIZATIONS:
            raise InputError("polarization", f"'{self.polarization}' is not known; {suggest(name, POLARIZATIONS)}")
        object.__setattr__(self, "polarization", name)

    def field(self, k0: float, bearings: Array) -> Array:
        # The second factor is the obliquity of a Huygens source, which has no cross-polar field.
        size = np.exp(-((k0 * self.waist * np.sin(abs(bearings)) / 2) ** 2)) * np.cos(abs(bearings) / 2) ** 2
        return size[..., None] * np.array(POLARIZATIONS[self.polarization], complex)

    def reach(self, k0: float) -> float:
        wavelengths = k0 * self.waist / (2 * np.pi)
        if wavelengths < LEAST_WAIST:
            raise InputError("waist", f"is {wavelengths:.3g} wavelengths, and a beam needs at least {LEAST_WAIST}")
        return float(np.arcsin(min(1, GAUSSIAN_REACH / (np.pi * wavelengths))))


class TabulatedBeam(Feed):
    """A far field that is given on a grid, and is the same at every frequency.

    Args:
        theta: The (rows,) rising angles from the axis in degrees, from 0. Beyond the last there is no field.
        phi: The (columns,) azimuths in degrees. Unless five or more go evenly round, it must be a round horn's pattern.
        field: The (rows, columns, 2) complex x and y components, by Ludwig's third definition.
        rotation: The degrees by which the pattern is turned about its axis, from x toward y. With none, its x lies in
            the plane of incidence.
    """

    def __init__(self, theta: ArrayLike, phi: ArrayLike, field: ArrayLike, *, rotation: float = 0.0) -> None:
        angles, azimuths = (
            np.radians(as_array(key, given, "angle")) for key, given in (("theta", theta), ("phi", phi))
        )
        values, rotation = np.asarray(field, complex), as_number("rotation", rotation, "angle")
        require_finite("rotation", rotation)
        _require_grid(angles, azimuths, values)
        gaps, rows = np.diff(np.sort(azimuths % (2 * np.pi))), np.r_[0 : len(angles) - 1 : 2, -1]
        is_round = len(azimuths) < LEAST_AZIMUTHS or np.ptp([*gaps, 2 * np.pi / len(azimuths)]) > np.radians(SAME_ANGLE)
        reading = partial(_Reading, azimuths=azimuths, rotation=np.radians(rotation), is_round=is_round)
        self._reading = reading(angles, values, is_spherical=is_round)
        self.rival = reading(angles[rows], values[rows], is_spherical=True)
        if is_round:
            self.notes = ("the feed is taken for a round horn, since it has few cuts or they do not go evenly round",)
        self.notes += _cut_off_notes(angles, values)

    def field(self, k0: float, bearings: Array) -> Array:
        return self._reading.field(k0, bearings)

    def reach(self, k0: float) -> float:
        return self._reading.reach(k0)


class _Reading(Feed):
    """A table, interpolated in x and y or, if it `is_spherical`, in θ and φ. Angles are in radians.

    In θ and φ components, the pattern of a horn that `is_round` has the orders ±1 alone.
    """

    def __init__(
        self, angles: Array, values: Array, azimuths: Array, rotation: float, is_round: bool, is_spherical: bool
    ) -> None:
        from scipy.interpolate import make_interp_spline

        self._reach, self._rotation, self._is_spherical = float(angles[-1]), rotation, is_spherical
        highest = min(len(azimuths) // 2, MAX_ORDER)
        orders = np.array([-1, 1]) if is_round else np.arange(-highest, highest + 1)
        self._orders, harmonics = _harmonics(azimuths, _turned(values, -azimuths * is_spherical), orders)
        # A squint is a slope over the curvature at the peak. So the spline runs through the axis, and is quintic.
        opposite = harmonics[:0:-1] * (-1.0) ** (self._orders[:, None] + is_spherical)
        self._spline = make_interp_spline(
            np.r_[-angles[:0:-1], angles], np.concatenate([opposite, harmonics]), 5 if len(angles) > 3 else 3
        )

    def field(self, k0: float, bearings: Array) -> Array:
        waves = np.exp(1j * (np.angle(bearings)[..., None] - self._rotation) * self._orders)
        own = np.einsum("...m,...mc->...c", waves, self._spline(np.minimum(abs(bearings), self._reach)))
        turn = np.angle(bearings) if self._is_spherical else np.array(self._rotation)
        return _turned(own, turn) * (abs(bearings) <= self._reach * (1 + 1e-6))[..., None]

    def reach(self, k0: float) -> float:
        return self._reach


def _turned(fields: Array, angles: Array) -> Array:
    """(..., 2) `fields`, each turned by its one of the `angles` in radians."""
    x, y, cosine, sine = fields[..., 0], fields[..., 1], np.cos(angles), np.sin(angles)
    return np.stack([cosine * x - sine * y, sine * x + cosine * y], axis=-1)


def _require_grid(angles: Array, azimuths: Array, values: Array) -> None:
    if angles.ndim != 1 or azimuths.ndim != 1 or values.shape != (len(angles), len(azimuths), 2):
        raise InputError("field", f"must have the shape (theta, phi, 2), not {values.shape}")
    if not (np.isfinite(values).all() and np.isfinite(azimuths).all()) or not values.any():
        raise InputError("field", "must be finite, and not zero everywhere")
    if len(angles) < 4 or angles[0] != 0 or not (np.diff(angles) > 0).all() or angles[-1] > np.pi * (1 + 1e-6):
        raise InputError("theta", "must rise from 0 to at most 180 degrees, in four values or more")
    power = (abs(values) ** 2).sum(axis=2)
    if power[0].max() < power.max() / 10:
        raise InputError("field", "is more than 10 dB down on its axis; give a pattern whose beam points along z")


def _cut_off_notes(angles: Array, values: Array) -> tuple[str, ...]:
    """A warning if a table ends while its beam is still strong."""
    power = (abs(values) ** 2).sum(axis=2)
    edge = power[-1].max() / power.max()
    end = np.degrees(angles[-1])
    if edge <= 10 ** (-LEAST_EDGE_TAPER / 10) or end > 180 - SAME_ANGLE:
        return ()
    return (
        f"the feed's pattern ends at {end:.4g} degrees, where it is only {abs(10 * np.log10(edge)):.1f} dB down; "
        f"the field beyond is taken as zero, and the error bars do not count that, so give the pattern out to where "
        f"it is {LEAST_EDGE_TAPER} dB down",
    )


def _harmonics(azimuths: Array, values: Array, orders: Array) -> tuple[Array, Array]:
    """Those of the `orders` in azimuth that are present, and their (rows, orders, 2) amplitudes."""
    waves = np.exp(1j * np.outer(azimuths, orders))
    if np.linalg.matrix_rank(waves, 1e-3) < 2:
        raise InputError("phi", "has cuts in only one plane; give at least two, such as 0 and 90 degrees")
    harmonics = np.einsum("mp,rpc->rmc", np.linalg.pinv(waves, 1e-3), values)
    misfit = abs(np.einsum("pm,rmc->rpc", waves, harmonics) - values).max() / abs(values).max()
    if misfit > ROUND_HORN:
        cause = f"has cuts that are {misfit:.0%} from any pattern that they could determine"
        raise InputError(
            "phi", f"{cause}; give three or more evenly all round the axis, of a pattern with under {MAX_ORDER} lobes"
        )
    is_present = abs(harmonics).max(axis=(0, 2)) > NEGLIGIBLE_ORDER * abs(harmonics).max()
    return orders[is_present], harmonics[:, is_present]
