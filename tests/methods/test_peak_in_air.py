"""No point in air has more than the stated peak and its bar, and turning a structure round changes nothing."""

import numpy as np
import pytest

from dichroic import (
    AccuracyWarning,
    Circle,
    Cross,
    Dielectric,
    Lattice,
    Patches,
    Plate,
    Rectangle,
    Section,
    solve_fields,
)
from support import COARSE, MM, SQUARE_CELL

WR90 = Rectangle(22.86 * MM, 10.16 * MM)
NUDGE = 1e-4 * MM


def random_shape(rng):
    width, height = rng.uniform(5, 8) * MM, rng.uniform(1, 3) * MM
    offset = tuple(rng.uniform(-0.8, 0.8, 2) * MM)
    shapes = Rectangle(width, height, offset=offset), Circle(width, offset=offset), Cross(width, height, width, height)
    return shapes[rng.integers(len(shapes))]


def random_structure(seed):
    """Its layers and lattice; the thickness of each layer and whether it holds air; and the shape in its metal."""
    rng = np.random.default_rng(seed)
    shape, eps_r = random_shape(rng), rng.uniform(2, 4)
    thick, metal, thin, gap = rng.uniform([1, 0.5, 0.08, 0.3], [3, 2, 0.4, 1]) * MM
    front, back = Dielectric(thick, eps_r=eps_r), Dielectric(thin, eps_r=eps_r)
    coated = [front, Plate(shape, metal, eps_r=eps_r), back]
    covers = [Section(WR90, length, eps_r=eps_r) for length in (thick, thin)]
    window = [covers[0], Section(shape, metal, eps_r=eps_r), covers[1]]
    port, skewed = Section(WR90, 0), Lattice.from_spacing(11 * MM, 11 * MM, 70)
    kinds = [
        ([front, Patches(shape), back], skewed, [thick, 0, thin], [0, 0, 0]),
        (coated, SQUARE_CELL, [thick, metal, thin], [0, 0, 0]),
        ([*coated, Dielectric(gap), front], skewed, [thick, metal, thin, gap, thick], [0, 0, 0, 1, 0]),
        ([port, *window, port], None, [thick, metal, thin], [0, 0, 0]),
        ([Plate(shape, metal), Dielectric(gap), front], SQUARE_CELL, [metal, gap, thick], [1, 1, 0]),
        ([front, Patches(shape), back, Dielectric(gap), Plate([], MM)], SQUARE_CELL, [thick, thin, gap], [0, 0, 1]),
    ]
    return *kinds[seed % len(kinds)], shape


def points_in_air(thicknesses, has_air, shape, rng):
    """Half crowd round the rim, and half are anywhere. They lie on every face of the air, and within it."""
    bounds = np.r_[-15 * MM, np.cumsum([0, *thicknesses]), sum(thicknesses) + 15 * MM]
    curves, count, parts = shape.outline().curves, 400, []
    for index in np.flatnonzero([1, *has_air, 1]):
        start, end = bounds[index] + NUDGE, bounds[index + 1] - NUDGE
        for depths in (np.full(2 * count, start), np.full(2 * count, end), rng.uniform(start, end, 2 * count)):
            rim = curves.point(rng.integers(len(curves), size=count), rng.uniform(size=count))
            by_rim = np.c_[rim.real, rim.imag] + rng.normal(size=(count, 2)) * 0.2 * MM
            parts.append(np.c_[np.r_[by_rim, rng.uniform(-6, 6, (count, 2)) * MM], depths])
    return np.concatenate(parts)


def highest_in_time(result, is_bare):
    """Beside a bare edge, which is taken to be rounded, the sharp edge's smoothed field does not count."""
    turns = np.exp(1j * np.linspace(0, np.pi, 48, endpoint=False))
    sizes = np.linalg.norm((result.e.values[..., None] * turns).real, axis=1).max(axis=-1)
    return np.where(np.isfinite(result.e_error) | (not is_bare), sizes, 0).max(axis=0)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
def test_no_point_in_air_is_above_the_peak_whichever_way_the_structure_faces(seed):
    layers, lattice, thicknesses, has_air, shape = random_structure(seed)
    rng = np.random.default_rng([seed, 1])
    wave = rng.uniform([9e9, 0, 0], [16e9, 40, 90]) if lattice else rng.uniform([8e9], [12e9])
    points = points_in_air(thicknesses, has_air, shape, rng)
    result = solve_fields(layers, lattice, *wave, points=points, power=1, settings=COARSE)
    turned = solve_fields(layers[::-1], lattice, *wave, points=points[:1], power=1, side=2, settings=COARSE)
    is_bare = bool(has_air[0])
    highest, peak = highest_in_time(result, is_bare), result.peak_field.values
    # Both are of one solution, so the search has to do far better than the bar.
    assert (highest < peak + np.minimum(result.peak_field_error.values, 0.01 * peak)).all()
    assert turned.peak_field.values == pytest.approx(peak, rel=0.01)
    if not is_bare:
        # No edge is bare, so the peak is the field at a point.
        assert (peak < 1.1 * highest).all()


def test_there_is_no_margin_over_a_cover_too_thin_to_resolve():
    layers = [Dielectric(MM, eps_r=3), Patches(Rectangle(6 * MM, 5 * MM)), Dielectric(0.02 * MM, eps_r=3)]
    with pytest.warns(AccuracyWarning, match="too thin to resolve"):
        result = solve_fields(layers, SQUARE_CELL, 12e9, points=[[0, 0, -MM]], power=1, settings=COARSE)
    assert result.breakdown_margin.isnull().all()
