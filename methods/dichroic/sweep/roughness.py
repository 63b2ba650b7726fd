"""How much the scatter of a measured material's table roughens a reflection."""

import numpy as np

from dichroic.numerics import Array
from dichroic.sweep.interpolation import Sweep

# The roughness is the median over so many rows. A table with fewer is taken to have no noise.
NEAREST_ROWS = 11
# A slope is taken over this share of a row's spacing, within which the structure's own curvature is negligible.
SLOPE_STEP = 1e-4


def roughness(sweep: Sweep, frequencies: Array, ports: Array) -> Array:
    """Near each of the (dips,) `frequencies`, how far a row's own scatter moves the reflection of its port.

    The structure's response is smooth, so a jump in its slope at a row is the table's alone.
    """
    rows = sweep.ports.kinks
    if len(rows) < NEAREST_ROWS + 2 or not len(frequencies):
        return np.zeros(len(frequencies))
    starts = np.searchsorted(rows, frequencies) - NEAREST_ROWS // 2
    nearest = starts.clip(1, len(rows) - NEAREST_ROWS - 1)[:, None] + np.arange(NEAREST_ROWS)
    used, places = np.unique(nearest, return_inverse=True)
    spacing = np.minimum(rows[used] - rows[used - 1], rows[used + 1] - rows[used])
    below, at, above = (sweep.response.solve(rows[used] + side * SLOPE_STEP * spacing).waves for side in (-1, 0, 1))
    departures = abs(below - 2 * at + above) / (2 * SLOPE_STEP)
    own = departures[places.reshape(nearest.shape), ports[:, None], ports[:, None]]
    return np.median(own, axis=1)
