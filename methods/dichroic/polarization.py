"""Changes of polarization basis. Columns give each new wave's TE and TM amplitudes."""

from typing import Any

import numpy as np

from dichroic.numerics import Array


def ludwig3(phi: Any) -> Array:
    """(..., 2, 2) for Ludwig's third definition, x then y, at azimuths in degrees."""
    sine, cosine = np.sin(np.radians(phi)), np.cos(np.radians(phi))
    return np.moveaxis(np.array([[-sine, cosine], [cosine, sine]]), (0, 1), (-2, -1))


def circular(phi: Any, toward: int) -> Array:
    """(..., 2, 2) right hand then left, as the IEEE defines them, for waves that travel `toward` +z (1) or -z (-1)."""
    return ludwig3(phi) @ np.array([[1, 1], [-1j * toward, 1j * toward]]) / np.sqrt(2)


def axial_ratio_db(transmission: Array) -> Array:
    """From (..., 2, 2) S21 in TE and TM, the (..., 2) axial ratios that the right hand and the left leave with."""
    hands = circular(0.0, 1)
    right, left = np.moveaxis(abs(hands.conj().T @ transmission @ hands), -2, 0)
    return 20 * np.log10(np.maximum(right + left, 1e-300) / np.maximum(abs(right - left), 1e-300))
