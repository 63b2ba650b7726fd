"""Points that show a structure's field: a grid through it, and places along its rims."""

from collections.abc import Sequence

import numpy as np

from dichroic.core.grid import Grid
from dichroic.numerics import SPEED_OF_LIGHT, Array, ceiling, ragged_ranges, to_complex
from dichroic.structure.lattice import shortest_basis
from dichroic.structure.locating import faces_of
from dichroic.structure.outline import Outline
from dichroic.structure.stack import Structure

# The points of the default grid along each axis.
ACROSS, ALONG = 32, 33
# So many depths in a wavelength find the crest of a standing wave to 1 %. A long layer repeats itself, and has no more
# than the second number of them, which are then shaken so that they cannot keep step with the wave.
PER_WAVELENGTH, MOST_DEPTHS = 24, 200
# Outside the structure, they are so close out to the first number of wavelengths. A wave that grazes, or is near its
# cutoff, has its crest further out, so a few more depths spread out to the second, which the slowest wave needs.
NEAR_REACH, FAR_REACH, FAR_DEPTHS = 2.0, 3000.0, 120
# Across the structure, so many places in a wavelength come within 15 % of any crest. Their number has these limits.
PLACES_PER_WAVELENGTH, LEAST_PLACES, MOST_PLACES = 8, 15, 45
# An arc has at least one place for so many radians.
ARC_STEP = 0.3


def wavelength(grid: Grid) -> float:
    """That in free space, in metres."""
    return SPEED_OF_LIGHT / grid.frequency[0]


def extent(structure: Structure, grid: Grid) -> Array:
    """The (3, 2) least and greatest x, y and z in metres of a box round one cell, or round a waveguide."""
    outlines = [hole.outline() for stratum in structure.patterned for hole in stratum.holes]
    corners = [to_complex(outline.loops()[0]) for outline in outlines]
    if structure.lattice:
        spans = np.array(shortest_basis(structure.lattice))
        half = complex(abs(spans.real).max(), abs(spans.imag).max()) / 2
        corners.append(np.array([-half, half]) + (outlines[0].centroid if outlines else 0))
    points = np.concatenate(corners or [np.array([-0.5 - 0.5j, 0.5 + 0.5j]) * wavelength(grid)])
    margin = min(wavelength(grid) / 2, structure.width or np.inf)
    ends = -margin * (not structure.shorts[0]), structure.thickness + margin * (not structure.shorts[1])
    return np.array([[points.real.min(), points.real.max()], [points.imag.min(), points.imag.max()], ends])


def default_axes(structure: Structure, grid: Grid) -> list[Array]:
    """x, y and z of a grid that fills the `extent`."""
    x, y, z = extent(structure, grid)
    return [
        *(np.interp((np.arange(ACROSS) + 0.5) / ACROSS, [0, 1], ends) for ends in (x, y)),
        np.linspace(z[0], z[1], ALONG),
    ]


def depths_between(start: float, end: float, wavelength: float) -> Array:
    """Spread between two depths and clear of both, for waves of this length. All are in metres."""
    count = max(int(ceiling(PER_WAVELENGTH * (end - start) / wavelength)), 5)
    if count <= MOST_DEPTHS:
        return start + (np.arange(count) + 0.5) / count * (end - start)
    ends = depths_between(0, wavelength, wavelength)
    return np.r_[start + ends, start + _shaken(MOST_DEPTHS) * (end - start), end - ends]


def depths_outside(structure: Structure, grid: Grid, reach: float, indices: Sequence[float]) -> Array:
    """Out to a `reach` in metres on both sides, whose media have these refractive `indices`."""
    near = min(reach, NEAR_REACH * wavelength(grid))
    far = near * (reach / near) ** _shaken(FAR_DEPTHS * (reach > near))
    before, after = (np.r_[depths_between(0, near, wavelength(grid) / index), far] for index in indices)
    return np.r_[-before, structure.thickness + after]


def crest_depths(structure: Structure, grid: Grid, reach: float) -> Array:
    """Those at which to seek the highest field: within every layer, and out to a `reach` in metres."""
    faces, indices = faces_of(structure), [stratum.medium.index for stratum in structure.strata]
    thick = [(i, index) for i, index in enumerate(indices) if faces[i + 1] > faces[i]]
    parts = (depths_between(faces[i], faces[i + 1], wavelength(grid) / index) for i, index in thick)
    return np.unique(np.concatenate([*parts, depths_outside(structure, grid, reach, structure.indices)]))


def crest_places(structure: Structure, grid: Grid) -> tuple[Array, float]:
    """The x + jy at which to seek the highest field, over one cell or a waveguide, and their spacing in metres."""
    if not structure.patterned:
        return np.zeros(1, complex), 0.0
    x, y, _ = extent(structure, grid)
    sides = np.array(shortest_basis(structure.lattice) if structure.lattice else [np.ptp(x), 1j * np.ptp(y)])
    wanted = np.clip(PLACES_PER_WAVELENGTH * abs(sides) / wavelength(grid), LEAST_PLACES, MOST_PLACES)
    # An odd number has one in the middle, where a symmetric field is highest.
    counts = ceiling(wanted) // 2 * 2 + 1
    first, second = (side * (np.arange(count) - count // 2) / count for side, count in zip(sides, counts, strict=True))
    return complex(x.mean(), y.mean()) + (first[:, None] + second).ravel(), float((abs(sides) / counts).max())


def _shaken(count: int) -> Array:
    """One value in each of so many equal parts of the range from 0 to 1, and always the same."""
    return (np.arange(count) + np.random.default_rng(0).uniform(0.05, 0.95, count)) / count


def along_rim(outline: Outline, count: int) -> tuple[Array, Array]:
    """The curves and the fractions along them of about so many places round an `outline`, none at a joint."""
    curves = outline.curves
    wanted = np.maximum(count * curves.length / outline.perimeter, abs(curves.curvature) * curves.length / ARC_STEP)
    # An odd number has one in the middle, where a symmetric field is highest.
    counts = ceiling(wanted) // 2 * 2 + 1
    index, step = ragged_ranges(counts)
    return index, (step + 0.5) / counts[index]
