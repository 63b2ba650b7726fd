"""The differences that a fit lowers, and their slopes, which stay true where |S| nearly vanishes.

In a notch, decibels and phase magnify a range's noise and leak, and are far from linear in the dimensions. So a fit
counts an error in S there as it would at the notch's brim.
"""

import numpy as np
from scipy.ndimage import grey_closing

from dichroic.toolkit import Array
from dichroic_validation.campaign.budget import change_between
from dichroic_validation.campaign.comparisons import DB_PER_NEPER, Compared
from dichroic_validation.references.model import magnitude_of

# A dip is a notch if it spans under this share of a curve's points. A wider one is a stop band, and counts in full.
NOTCH_WIDTH = 0.25
# It stands for a size of zero in a divisor.
TINY = 1e-100


def fitted_difference(compared: Compared) -> Array:
    """(points,) which is the plain difference except in a notch."""
    if compared.form == "db":
        ours, theirs = _floored_sizes(compared)
        fill = _fill(theirs)
        return DB_PER_NEPER * np.log((ours + fill) / (theirs + fill))
    return notch_weights(compared) * compared.difference


def notch_weights(compared: Compared) -> Array:
    """(points,) the share of a small change in the difference that the `fitted_difference` shows."""
    if compared.form == "db":
        ours, theirs = _floored_sizes(compared)
        return ours / (ours + _fill(theirs))
    if compared.form == "phase":
        # A reference of phase has no size, so its notches are taken from ours.
        size = np.maximum(compared.size, TINY)
        return size / (size + _fill(size))
    return np.ones(len(compared.ours))


def change_about(high: Compared, middle: Compared, low: Compared) -> Array:
    """(points,) that of the `fitted_difference` from `low` to `high`, along the tangent at `middle`."""
    if middle.form == "magnitude":
        return _change_in_size(high.size, middle.size, low.size)
    if middle.form == "db":
        ours, theirs = _floored_sizes(middle)
        change = DB_PER_NEPER * _change_in_size(high.size, middle.size, low.size) / (ours + _fill(theirs))
        return np.where(middle.ours > middle.floor_db, change, 0)
    if middle.form == "phase":
        reweighting = _change_in_size(notch_weights(high), notch_weights(middle), notch_weights(low))
        return _turn(high, middle) - _turn(low, middle) + middle.difference * reweighting
    return change_between(high, low)


def _change_in_size(high: Array, middle: Array, low: Array) -> Array:
    """A magnitude has a corner at a null, but its square is smooth. At most it falls to the null and rises again."""
    most = high + low
    change = (high**2 - low**2) / np.maximum(2 * middle, TINY)
    return np.clip(change, -most, most)


def _turn(moved: Compared, middle: Compared) -> Array:
    """(points,) in degrees from `middle`. With its notches filled, a null that passes a point makes no jump there."""
    turned = moved.size * np.exp(1j * np.radians(change_between(moved, middle)))
    return np.degrees(np.angle(turned + _fill(middle.size)))


def _floored_sizes(compared: Compared) -> tuple[Array, Array]:
    """(points,) our |S| and theirs, for a curve in decibels."""
    ours, theirs = (np.maximum(values, compared.floor_db) for values in (compared.ours, compared.theirs))
    return magnitude_of(ours, "db"), magnitude_of(theirs, "db")


def _fill(sizes: Array) -> Array:
    """(points,) what raises each notch of these `sizes` to its brim."""
    width = 1 + int(NOTCH_WIDTH * len(sizes))
    return grey_closing(sizes, size=width) - sizes
