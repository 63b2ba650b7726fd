"""Edge-singular currents on a strip, and how to sum their slowly converging harmonics."""

import numpy as np
from scipy import special

from dichroic.numerics import Array


def strip_transforms(count: int, phase: Array) -> tuple[Array, Array]:
    """(..., count) transforms of T_n / sqrt(1 - u²), along the strip, and of U_n sqrt(1 - u²), across it.

    `phase` is the wavenumber times half the width. Constant factors are left out.
    """
    orders = np.arange(count + 1)
    phase = np.where(phase == 0, 1e-150, phase)[..., None]
    bessel = special.jv(orders, abs(phase)) * np.sign(phase) ** orders
    return bessel[..., :-1], orders[1:] * bessel[..., 1:] / phase


def harmonic_weights(fill: float, count: int, least: float = 0) -> tuple[Array, Array]:
    """Orders, and weights that sum terms falling as 1/n² to infinity.

    A smooth taper removes the oscillating part of the remainder, and Richardson's extrapolation over
    three lengths of taper removes its first two powers. Orders up to `least` have weight one.
    """
    length = max((14 + 4 * count + count**2) / (np.pi * min(fill, 1 - fill)), 4 * least)
    orders = np.arange(-int(8 * length), int(8 * length) + 1)

    def taper(scale: float) -> Array:
        return special.erfc(5.5 * (abs(orders) / (scale * length) - 1)) / 2

    return orders, (8 * taper(4) - 6 * taper(2) + taper(1)) / 3


def sheet_constants(period: float, width: float) -> tuple[float, float]:
    """The homogenised grid's inductance and capacitance, as lengths: Z = jkL along it, Y = jkC across."""
    angle = np.pi * width / (2 * period)
    return -period / (2 * np.pi) * np.log(np.sin(angle)), -2 * period / np.pi * np.log(np.cos(angle))
