"""Holes that touch, and metal that is only just there."""

import numpy as np
import pytest
from scipy.special import j0

from dichroic import AccuracyWarning, Circle, Dielectric, Lattice, Plate, Polygon, Rectangle, Settings, Strips, solve
from dichroic.modes import get_solver
from dichroic.solvers.mode_matching.discretisation import Resolution
from dichroic.toolkit import ModeMatcher, Structure, chain_of, make_grid
from dichroic_validation.references.closed_forms import weinstein
from support import COARSE, MM, SQUARE_CELL, C, distance, power_defect, whole_errors, whole_matrix, within_bars

POINT = [0.1e9, 12e9], -30, 20
TRANSPARENT = np.eye(4)[[2, 3, 0, 1]]


@pytest.mark.slow
def test_a_hole_that_fills_the_cell_leaves_nothing():
    brick = Lattice((10 * MM, 0), (3 * MM, 10 * MM))
    result = solve(Plate(Rectangle(10 * MM, 10 * MM), 0), brick, *POINT, settings=COARSE)
    assert abs(whole_matrix(result) - TRANSPARENT).max() < 2e-5


def test_slots_joined_end_to_end_are_weinstein_s_grating():
    result = solve(Plate(Rectangle(10 * MM, 5 * MM), 0), SQUARE_CELL, [3e9, 12e9])
    for curve in weinstein([3, 12], 10):
        found = result[curve.parameter].sel(pol_in=curve.wave_in, pol_out=curve.wave_in).values.ravel()
        assert found == pytest.approx(curve.values, abs=5e-5)


def test_the_coarsest_level_carries_the_field_across_a_seam():
    """A solve would refine a wrong seam for minutes before it gave up."""
    chain = chain_of(Structure.of_layers(Plate(Rectangle(10 * MM, 5 * MM), 0), SQUARE_CELL))
    level = ModeMatcher(chain, get_solver("analytic"), make_grid(12e9)).at_level(0)
    waves = level.response(0, 0).solve(np.array([12e9])).waves[0]
    for curve in weinstein([12], 10):
        row = {"s11": 0, "s21": 2}[curve.parameter] + ("TE", "TM").index(curve.wave_out)
        column = ("TE", "TM").index(curve.wave_in)
        assert abs(waves[row, column] - curve.values[0]) < Resolution(0).nominal_error


@pytest.mark.slow
@pytest.mark.parametrize("frequency", [25e9, 29e9])
def test_a_narrow_endless_slot_is_within_its_bar_of_the_closed_form(frequency):
    """That is the variational one with the edges' own field, whose error is as the fourth power of the width."""
    share, period, orders = 1 / 500, 10 * MM * frequency / C, np.arange(1, 20001)
    dynamic = (1 / np.sqrt(orders**2 - period**2) - 1 / orders) @ j0(np.pi * share * orders) ** 2
    susceptance = 2 * period * (dynamic - np.log(np.sin(np.pi * share / 2)))
    sheet = Plate(Rectangle(10 * MM, 10 * MM * share), 0)
    result = solve(sheet, SQUARE_CELL, frequency).squeeze()
    passed = 1 / (1 + 1j * susceptance)
    assert abs(result.s21[0, 0] - passed) <= result.s21_error[0, 0]
    # Two levels may agree by chance, so the floor alone must hold at the one that is furthest off.
    chain = chain_of(Structure.of_layers(sheet, SQUARE_CELL))
    level = ModeMatcher(chain, get_solver("analytic"), make_grid(frequency)).at_level(3)
    found = level.response(0, 0).solve(np.array([frequency]))
    assert abs(found.waves[0, 2, 0] - passed) <= level.floor * found.exposure[0, 2, 0]


@pytest.mark.slow
def test_joined_slots_on_a_lossy_slab_are_strips_by_moments():
    slab = Dielectric(MM, eps_r=2, loss_tangent=0.1)
    slots = solve([Plate(Rectangle(10 * MM, 3 * MM), 0), slab], SQUARE_CELL, *POINT, settings=COARSE)
    strips = solve([Strips(10 * MM, 7 * MM), slab], None, *POINT, settings=Settings(tolerance=1e-6))
    assert within_bars(slots, strips)
    assert slots.absorbed_power.values == pytest.approx(strips.absorbed_power.values, rel=5e-3)
    assert power_defect(slots) < 1e-9


@pytest.mark.slow
def test_two_halves_of_a_hole_on_a_lossy_plate_are_the_hole():
    halves = [Rectangle(3 * MM, 5 * MM, offset=(x * MM, 0)) for x in (-1.5, 1.5)]
    plate = Plate(Circle(9 * MM), 8 * MM, conductivity=1e7)
    cut, whole = (
        solve([Plate(holes, 0), plate], SQUARE_CELL, 19e9, 20, 60, settings=COARSE)
        for holes in (halves, Rectangle(6 * MM, 5 * MM))
    )
    assert within_bars(cut, whole)
    assert cut.absorbed_power.values == pytest.approx(whole.absorbed_power.values, rel=0.05)


def test_rims_that_miss_by_a_rounding_error_are_joined_with_a_note():
    with pytest.warns(AccuracyWarning, match="taken to coincide"):
        rounded = solve(Plate(Rectangle(9.99999 * MM, 5 * MM), 0), SQUARE_CELL, 12e9, settings=COARSE)
    assert within_bars(rounded, solve(Strips(10 * MM, 5 * MM), None, 12e9))


def test_a_point_contact_is_pointed_out():
    with pytest.warns(AccuracyWarning, match="touch at a point"):
        solve(Plate(Circle(10 * MM), 0), SQUARE_CELL, 3e9, settings=COARSE)


@pytest.mark.parametrize(
    ("width", "depth"), [(1e-3 * MM, 0), pytest.param(0, 1e-3 * MM, marks=pytest.mark.slow)], ids=["flat", "upright"]
)
def test_a_ribbon_a_micron_wide_is_still_a_wire(width, depth):
    # A ribbon, flat or upright, is a wire whose radius is a quarter of its width. Marcuvitz.
    frequency, orders = 3e9, np.arange(1, 10**5)
    period = 10 * MM * frequency / C
    dispersion = ((orders**2 - period**2) ** -0.5 - 1 / orders).sum()
    reactance = period * (np.log(10 * MM / (2 * np.pi * (width + depth) / 4)) + dispersion)
    result = solve(
        Plate(Rectangle(10 * MM - width, 10 * MM), depth), SQUARE_CELL, frequency, settings=Settings(tolerance=0.02)
    )
    error = abs(result.s11.values.ravel()[0] + 1 / (1 + 2j * reactance))
    assert error < result.s11_error.values.ravel()[0] < 0.02


@pytest.mark.slow
def test_the_estimate_covers_a_narrow_bridge_within_one_hole():
    outer, inner, half = 4 * MM, 2 * MM, 1e-6
    a, b = np.arcsin(half / outer), np.arcsin(half / inner)
    out, back = np.tan((np.pi - a) / 4), -np.tan((np.pi - b) / 4)
    x, y = outer * np.cos(a), inner * np.cos(b)
    ring = Polygon([(x, half, out), (-outer, 0, out), (x, -half, 0), (y, -half, back), (-inner, 0, back), (y, half, 0)])
    loose, tight = (
        solve(Plate(ring, 0), SQUARE_CELL, [8e9, 16e9], settings=Settings(tolerance=t)) for t in (2e-2, 1e-3)
    )
    assert distance(loose, tight) > 0
    assert (abs(whole_matrix(loose) - whole_matrix(tight)) + whole_errors(tight) < whole_errors(loose)).all()
