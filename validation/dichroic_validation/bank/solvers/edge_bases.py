"""Functions on a rectangle, an ellipse or an endless ribbon, which are singular at its edge as the true field is.

At a distance d from the edge, the field across it goes as d^(exponent - 1), and that along it as d^exponent. Each
function is real, and is known by its Fourier transform, the integral of the function times exp(+j k·r).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import jv

from dichroic_validation.bank.solvers.media import Array

# At the edge of a sheet, and at a right-angled one.
KNIFE_EDGE, SQUARE_EDGE = 1 / 2, 2 / 3
# The transforms are taken here in place of zero, where they are ratios of zeros.
LEAST_ARGUMENT = 1e-12
# Wavenumbers that differ by this share of the largest are equal but for round-off.
ALIGNED = 1e-14


def bessel_ladder(lowest: float, count: int, x: Array) -> Array:
    """(count, points) J of the orders from the `lowest` up in steps of one, for positive `x`."""
    values = np.empty((max(count, 2), len(x)))
    orders = lowest + np.arange(len(values))
    # The recurrence is many times faster, but is stable only where x is beyond the order.
    is_small = x < orders[-1] + 1
    large = x[~is_small]
    rungs = [jv(lowest, large), jv(lowest + 1, large)]
    for order in orders[1:-1]:
        rungs.append(2 * order / large * rungs[-1] - rungs[-2])
    values[:, ~is_small] = rungs
    values[:, is_small] = jv(orders[:, None], x[is_small])
    return values[:count]


def gegenbauer_transforms(exponent: float, degree: int, u: Array) -> tuple[Array, Array]:
    """Over -1 to 1 and without their factors j^n: `degree` + 1 that are singular, and `degree` that vanish."""
    distinct, places = np.unique(u, return_inverse=True)
    size = np.maximum(abs(distinct), LEAST_ARGUMENT)
    order = exponent - 1 / 2
    ladder = bessel_ladder(order, degree + 1, size)
    is_odd = np.arange(degree + 1)[:, None] % 2 == 1
    signs = np.where(is_odd & (distinct < 0), -1, 1)
    singular, vanishing = signs * ladder / size**order, signs[:-1] * ladder[1:] / size ** (order + 1)
    return singular[:, places.reshape(u.shape)], vanishing[:, places.reshape(u.shape)]


@dataclass(frozen=True)
class Product:
    """Some functions at rows of points. Each is one of the `outer`, which is constant along a row, times an `inner`.

    Sums over modes are then made in two steps, which is hundreds of times faster where there are many of each.

    Attributes:
        outer: Real (functions, rows) values.
        inner: Real (functions, rows, points) values.
        phases: The power of j that multiplies each of the inner functions.
    """

    outer: Array
    inner: Array
    phases: Array

    @staticmethod
    def of(inner: Array, phases: Array) -> "Product":
        return Product(np.ones((1, inner.shape[1])), inner, phases)


@dataclass(frozen=True)
class Figure:
    """An outline's `width` and `height` along its own axes, its `rotation` in radians, and its centre as x + jy."""

    kind: str
    width: float
    height: float
    rotation: float = 0.0
    centre: complex = 0j

    @property
    def axis(self) -> complex:
        return complex(np.exp(1j * self.rotation))


@dataclass(frozen=True, eq=False)
class EdgeBasis(ABC):
    """The functions on a `figure`, as many as its `degrees` along its two axes give."""

    figure: Figure
    exponent: float
    degrees: tuple[int, int]

    @abstractmethod
    def _along_axes(self, k: Array, direction: Array) -> list[Product]:
        """`components`, with both vectors in the figure's own axes."""

    @property
    def size(self) -> int:
        point = np.ones((1, 1))
        return sum(len(part.outer) * len(part.inner) for part in self.components(point, point))

    def components(self, k: Array, direction: Array) -> list[Product]:
        """The transforms about the centre at (rows, points) `k`, along each unit `direction`. Both are x + jy."""
        return self._along_axes(k / self.figure.axis, direction / self.figure.axis)

    def shifts(self, k: Array) -> Array:
        """What takes a transform from the centre to the origin."""
        return np.exp(1j * (k.conj() * self.figure.centre).real)


class RectangleBasis(EdgeBasis):
    def _along_axes(self, k: Array, direction: Array) -> list[Product]:
        is_aligned = np.ptp(k.real, axis=1).max() <= ALIGNED * abs(k).max()
        u = (k.real[:, 0] if is_aligned else k.real) * self.figure.width / 2
        x_singular, x_vanishing = gegenbauer_transforms(self.exponent, self.degrees[0], u)
        y_singular, y_vanishing = gegenbauer_transforms(self.exponent, self.degrees[1], k.imag * self.figure.height / 2)
        parts = []
        for across, up in ((x_singular, y_vanishing * direction.real), (x_vanishing, y_singular * direction.imag)):
            for parity in (0, 1):
                outer, phases = across[parity::2], 1j ** (parity + np.arange(len(up)))
                if is_aligned:
                    parts.append(Product(outer, up, phases))
                else:
                    parts.append(Product.of((outer[:, None] * up).reshape(-1, *k.shape), np.tile(phases, len(outer))))
        return parts


class RibbonBasis(EdgeBasis):
    """It runs along its own x axis, and varies along it only as the incident wave does."""

    def _along_axes(self, k: Array, direction: Array) -> list[Product]:
        singular, vanishing = gegenbauer_transforms(self.exponent, self.degrees[1], k.imag * self.figure.height / 2)
        values = np.concatenate([vanishing * direction.real, singular * direction.imag])
        return [Product.of(values, 1j ** np.r_[: len(vanishing), : len(singular)])]


class EllipseBasis(EdgeBasis):
    """On the unit disc, take (1 - r²)^exponent times each polynomial, along x and along y, and stretch that.

    The singular functions are the gradients of those with harmonic polynomials; the others' gradients add nothing.
    """

    @property
    def _vanishing(self) -> list[tuple[int, int, bool]]:
        """Each scalar's azimuthal order, its degree, and whether it goes as the sine."""
        top = max(self.degrees)
        return [
            (order, degree, is_sine)
            for degree in range(top + 1)
            for order in range(degree % 2, degree + 1, 2)
            for is_sine in (False, True)
            if order or not is_sine
        ]

    @property
    def _harmonic(self) -> list[tuple[int, int, bool]]:
        orders = range(max(self.degrees) + 2)
        return [(order, order, is_sine) for order in orders for is_sine in (False, True) if order or not is_sine]

    def _along_axes(self, k: Array, direction: Array) -> list[Product]:
        on_disc = (k.real * self.figure.width + 1j * k.imag * self.figure.height).ravel() / 2
        size, places = np.unique(np.maximum(abs(on_disc), LEAST_ARGUMENT), return_inverse=True)
        count = max(self.degrees) + 2
        radial = (bessel_ladder(self.exponent + 1, count, size) / size ** (self.exponent + 1))[:, places]
        turns = np.vander(np.exp(1j * np.angle(on_disc)), count, increasing=True).T
        around = np.stack([turns.real, turns.imag])

        def scalars(listed: list[tuple[int, int, bool]]) -> tuple[Array, Array]:
            orders, degrees, is_sine = np.array(listed).T
            return (radial[degrees] * around[is_sine, orders]).reshape(-1, *k.shape), 1j**orders

        vanishing, phases = scalars(self._vanishing)
        harmonic, their_phases = scalars(self._harmonic)
        values = [vanishing * direction.real, vanishing * direction.imag, harmonic * (k.conj() * direction).real]
        return [Product.of(np.concatenate(values), np.r_[phases, phases, 1j * their_phases])]


BASES: dict[str, type[EdgeBasis]] = {"rectangle": RectangleBasis, "ribbon": RibbonBasis, "ellipse": EllipseBasis}
