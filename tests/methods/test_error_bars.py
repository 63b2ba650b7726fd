"""Error bars entry by entry, and those of the quantities made from them."""

import numpy as np
import pytest

from dichroic import (
    Circle,
    Dielectric,
    Plate,
    Rectangle,
    Section,
    Settings,
    axial_ratio,
    differential_phase,
    feed_loss,
    in_basis,
    insertion_loss,
    solve,
    solve_waveguide,
)
from support import COARSE, MM, SLOT_PLATE, SQUARE_CELL, C, whole_errors, whole_matrix

BLOCKS = ("s11", "s21", "s12", "s22")
QUANTITIES = [insertion_loss, differential_phase, axial_ratio]


@pytest.mark.parametrize("method", ["analytic", "nodal-fem"])
@pytest.mark.parametrize(
    "frequency",
    [10e9, np.linspace(3e9, 12e9, 60), np.linspace(10e9, 30e9, 90)[:-1]],
    ids=["one", "stop band", "into the pass band"],
)
def test_a_leak_has_a_bar_under_a_hundredth_of_itself(method, frequency):
    thin, thick = (
        solve(Plate(Circle(7 * MM), depth * MM), SQUARE_CELL, frequency, settings=Settings(method=method))
        for depth in (20, 24)
    )
    leak, error = (abs(thick[name].values[0, 0, 0, 0, 0]) for name in ("s21", "s21_error"))
    assert error < 0.01 * leak < 1e-7
    # So deep in cutoff, more depth only adds the lowest mode's exact decay.
    decay = np.sqrt((1.8411837813 / (3.5 * MM)) ** 2 - (2 * np.pi * np.min(frequency) / C) ** 2)
    assert abs(abs(thin.s21.values[0, 0, 0, 0, 0]) * np.exp(-decay * 4 * MM) - leak) < error


def test_the_estimate_is_the_largest_of_the_entries_bars():
    result = solve(SLOT_PLATE, SQUARE_CELL, [10e9, 18e9], [0, 10], 30, settings=COARSE)
    assert all(result[f"{name}_error"].dims == result[name].dims for name in BLOCKS)
    assert (whole_errors(result).max(axis=(-1, -2)) == result.error_estimate).all()


def test_exact_structures_claim_no_more_than_round_off():
    solid = solve(Plate([], MM), SQUARE_CELL, 10e9, 30)
    guide = Rectangle(22.86 * MM, 10.16 * MM)
    filled = solve_waveguide([Section(guide), Section(guide, 12 * MM, eps_r=2.5), Section(guide)], 10e9)
    assert max(solid.error_estimate.item(), filled.error_estimate.item()) < 1e-10
    assert filled.s21_error.dims == filled.s21.dims


def test_a_solid_conductor_has_the_reflection_of_its_medium_and_a_bar_to_match():
    result = solve(Plate([], MM, conductivity=1e6), SQUARE_CELL, 10e9)
    # The displacement current moves it by 4e-10 from that of the surface impedance.
    impedance = (1 - 1j * 1e6 * 376.730313412 * C / (2 * np.pi * 10e9)) ** -0.5
    error = abs(result.s11.values.ravel()[0] - (impedance - 1) / (impedance + 1))
    assert error < result.s11_error.values.ravel()[0] < 4 * error


@pytest.fixture(scope="module")
def result():
    return solve(SLOT_PLATE, SQUARE_CELL, [12e9, 18e9], 20, 35, settings=COARSE)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_a_quantity_s_bar_is_what_the_errors_in_s_can_do_to_it(quantity, result):
    value, error = quantity(result, return_error=True)
    assert value.identical(quantity(result))
    assert (error.dims, error.units) == (value.dims, value.units)
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((300, *result.s21.shape)))
    moves = np.max(
        [abs(quantity(result.assign(s21=result.s21 + result.s21_error * turn)) - value) for turn in turns], 0
    )
    assert (moves <= error.values * (1 + 1e-9)).all()
    assert (moves > 0.4 * error.values).all()


def test_a_wave_that_could_be_nothing_has_no_bound_in_decibels_or_phase():
    solid = solve(Plate([], MM), SQUARE_CELL, 10e9)
    assert [quantity(solid, return_error=True)[1].min().item() for quantity in QUANTITIES] == [np.inf, 180, np.inf]


def test_results_of_the_first_release_fall_back_on_their_one_estimate(result):
    old = result.drop_vars([f"{name}_error" for name in BLOCKS])
    assert (insertion_loss(old, return_error=True)[1] >= insertion_loss(result, return_error=True)[1]).all()


@pytest.mark.parametrize("basis", ["ludwig3", "circular"])
def test_the_bars_follow_a_change_of_basis(basis, result):
    moved = result.assign({name: result[name] + result[f"{name}_error"] for name in BLOCKS})
    before, after = in_basis(result, basis), in_basis(moved, basis)
    assert (abs(whole_matrix(after) - whole_matrix(before)) <= whole_errors(before) * (1 + 1e-9)).all()


def test_the_feed_s_bar_covers_a_cone_too_varied_for_its_rule():
    slab, theta, phi = Dielectric(0.4, eps_r=4), np.arange(0.025, 60, 0.05), np.radians(np.arange(0, 360, 15))[:, None]
    te, tm = np.diagonal(solve(slab, None, 10e9, theta).s21.values[0, :, 0], axis1=1, axis2=2).T
    passed = (abs(te * np.cos(phi) ** 2 + tm * np.sin(phi) ** 2) ** 2).mean(axis=0)
    expected = -10 * np.log10(np.average(passed, weights=np.sin(np.radians(theta)) * 10 ** (-((theta / 60) ** 2))))
    loss, error = feed_loss(slab, None, 10e9, 0, 0, half_angle=60, return_error=True)
    assert 0.01 < abs(loss - expected).max() < error.min()
    assert feed_loss(slab, None, 10e9, 0, 0, half_angle=2, return_error=True)[1].max() < 1e-6
