"""Axial strips on a dielectric cylinder, lit at right angles to its axis."""

import numpy as np
import xarray as xr
from scipy import special

from dichroic.core.strip_sheet import sheet_constants
from dichroic.errors import InputError, require_positive, suggest
from dichroic.numerics import Array, wavenumber
from dichroic.solvers.strips.currents import harmonic_weights, strip_transforms
from dichroic.structure.layers import Dielectric, Strips, medium_of
from dichroic.units import as_number

METHODS = ("moments", "homogenised", "ideal")
MAX_STRIPS = 2000
MAX_SIZE = 300
MAX_TERMS = 5_000_000


def solve_strip_cylinder(
    radius: float, strips: int, width: float, frequency: float, *, eps_r: float = 1.0, method: str = "moments"
) -> xr.Dataset:
    """The scattering of a plane wave along +x by a dielectric cylinder on the z axis, with strips along it.

    Args:
        radius: That of the cylinder, in metres.
        strips: How many there are. One is centred on φ = 0.
        width: That of a strip around the arc, in metres.
        frequency: One value, in hertz.
        eps_r: The cylinder's real relative permittivity.
        method: "moments", "homogenised" or "ideal".

    Returns:
        A dataset. `coefficient` is over `polarization` ("E" or "H", whichever is along the axis) and `order`: where
        the incident field is Σ j⁻ⁿ Jₙ exp(jnφ), the scattered one is Σ j⁻ⁿ cₙ Hₙ⁽²⁾ exp(jnφ). `echo_width` (m) is
        over `polarization` and `phi`. `error_estimate` is the numerical error of the coefficients.
    """
    radius, width = as_number("radius", radius, "length"), as_number("width", width, "length")
    frequency, strips = as_number("frequency", frequency, "frequency"), as_number("strips", strips, "number")
    material = Dielectric(0, eps_r=eps_r)
    if material.loss_tangent or medium_of(material).is_dispersive:
        raise InputError("eps_r", "must be one real number: the cylinder is lossless")
    eps_r = material.eps_r
    require_positive("radius", radius)
    require_positive("frequency", frequency, " Hz")
    if not isinstance(strips, int) or not 1 <= strips <= MAX_STRIPS:
        raise InputError("strips", f"must be a whole number from 1 to {MAX_STRIPS}, not {strips!r}")
    if method not in METHODS:
        raise InputError("method", f"there is no method '{method}'; {suggest(method, METHODS)}")
    grid, index = Strips(2 * np.pi * radius / strips, width), eps_r**0.5
    size = wavenumber(frequency) * radius
    if not 1e-3 < size * index < MAX_SIZE:
        raise InputError("radius", f"the circumference must be from 0.001 to {MAX_SIZE} wavelengths in the dielectric")
    top = int(size + 5 * size ** (1 / 3)) + 6
    cylinder, phi = _Cylinder(size, index, np.arange(-top, top + 1)), np.arange(0, 360.5, 1.0)
    if method == "moments":
        count = 4 + int(size * index * width / radius)
        coarse, coefficients = (cylinder.by_moments(strips, width / grid.period, n) for n in (count, count + 5))
    else:
        inductance, capacitance = wavenumber(frequency) * np.array(sheet_constants(grid.period, width))
        sheet = [1 / (1j * inductance), 1j * capacitance * (1 + eps_r) / 2] if method == "homogenised" else [1e30, 0]
        coarse = coefficients = cylinder.with_sheet(np.array(sheet))
    echo = 4 / wavenumber(frequency) * abs(coefficients @ np.exp(1j * np.outer(cylinder.orders, np.radians(phi)))) ** 2
    variables = {
        "coefficient": (("polarization", "order"), coefficients),
        "echo_width": (("polarization", "phi"), echo, {"units": "m"}),
        "error_estimate": ("polarization", abs(coefficients - coarse).max(axis=1) + 1e-12),
    }
    coords = {"polarization": ["E", "H"], "order": cylinder.orders, "phi": ("phi", phi, {"units": "degree"})}
    return xr.Dataset(variables, coords, {"content": "cylinder", "method": method, "frequency": frequency})


class _Cylinder:
    """Each angular order is a circuit: the surface field is (short-circuit current − strip current) / admittance."""

    def __init__(self, size: float, index: float, orders: Array) -> None:
        self.orders, self._size, self._index = orders, size, index
        self._regular = np.array([special.jv(orders, size), special.jvp(orders, size)])
        self._outgoing = np.array([special.hankel2(orders, size), special.h2vp(orders, size)])
        self._short_circuit = np.array([[2], [2j]]) / (np.pi * size * self._outgoing)

    def with_sheet(self, admittances: Array) -> Array:
        own = self._admittances(self.orders.max())[:, abs(self.orders).astype(int)]
        return self._coefficients(self._short_circuit / (own + admittances[:, None]))

    def by_moments(self, strips: int, fill: float, count: int) -> Array:
        """Orders that differ by a multiple of the number of strips are coupled, and no others."""
        top = self.orders.max()
        steps, weights = harmonic_weights(fill, count, 3 * top * self._index / strips + 1)
        if len(steps) * strips > MAX_TERMS:
            raise InputError("width", "so many strips need widths and gaps that are more alike")
        admittances = self._admittances((steps.max() + 1) * strips)
        fields, incident = np.zeros(self._regular.shape, complex), 1j ** -self.orders.astype(float)
        for residue in np.unique((self.orders + strips // 2) % strips - strips // 2):
            orders = residue + steps * strips
            lit, impedances = abs(orders) <= top, 1 / admittances.take(abs(orders), axis=1)
            places = orders[lit] + top
            for which, transforms in enumerate(strip_transforms(count, orders * np.pi * fill / strips)):
                without = self._short_circuit[which, places] * incident[places] * impedances[which, lit]
                amplitudes = np.linalg.solve(
                    transforms.T * (weights * impedances[which]) @ transforms, transforms[lit].T @ without
                )
                fields[which, places] = (without - impedances[which, lit] * (transforms[lit] @ amplitudes)) / incident[
                    places
                ]
        return self._coefficients(fields)

    def _coefficients(self, fields: Array) -> Array:
        return (fields / np.array([[1], [1j]]) - self._regular) / self._outgoing

    def _admittances(self, top: int) -> Array:
        """(2, orders from 0), by recurrences for ratios, since the functions themselves overflow."""
        outer, inner = self._size, self._size * self._index
        outward, inward = np.empty(top + 1, complex), np.empty(top + 1)
        ratio = special.hankel2(1, outer) / special.hankel2(0, outer)
        for order in range(top + 1):
            outward[order], ratio = order / outer - ratio, 2 * (order + 1) / outer - 1 / ratio
        ratio = 0.0
        for order in range(top + int(2 * inner) + 40, 0, -1):
            ratio = 1 / (2 * order / inner - ratio)
            if order <= top + 1:
                inward[order - 1] = (order - 1) / inner - ratio
        return np.array([1j * (outward - self._index * inward), -1j * (1 / outward - self._index / inward)])
