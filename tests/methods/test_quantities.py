import numpy as np
import pytest

from dichroic import (
    AccuracyWarning,
    Dielectric,
    InputError,
    PoleZeroModel,
    Settings,
    Sheet,
    Strips,
    axial_ratio,
    differential_phase,
    feed_loss,
    in_basis,
    insertion_loss,
    solve,
)
from dichroic_validation import open_dataset, save_dataset
from dichroic_validation.campaign.results import whole_matrix
from dichroic_validation.cases.case import load_case
from support import COARSE, MM, SLOT_PLATE, SQUARE_CELL

SLAB = Dielectric(4 * MM, eps_r=4)


def test_loss_phase_and_axial_ratio_of_a_known_retarder():
    result = solve(SLAB, None, 10e9)
    result.s21.values[...] = 0.5 * np.diag([np.exp(1j * np.radians(11.3)), 1])
    assert insertion_loss(result).values.ravel() == pytest.approx([6.0206] * 2, abs=1e-4)
    assert differential_phase(result).item() == pytest.approx(11.3)
    assert axial_ratio(result).values.ravel() == pytest.approx([20 * np.log10(np.tan(np.radians(45 + 11.3 / 2)))] * 2)


def test_in_ludwig_s_basis_normal_incidence_does_not_depend_on_phi():
    s21 = in_basis(solve(Strips(MM, MM / 2), None, 10e9, 0, [0, 35, 120]), "ludwig3").s21[0, 0]
    assert abs(s21 - s21[0]).max() < 1e-12
    assert abs(s21.sel(pol_in="y", pol_out="y")).min() > 0.99


def test_reflection_swaps_the_hands_and_transmission_keeps_them():
    circular = in_basis(solve(SLAB, None, 10e9, 0, 20), "circular").squeeze()
    assert abs(np.diag(circular.s11)).max() < 1e-14 < 0.1 < abs(circular.s11[0, 1])
    assert abs(circular.s21[0, 1]) < 1e-14


def test_a_wave_with_y_behind_x_is_right_handed():
    result = solve(SLAB, None, 10e9)
    result.s21.values[...] = np.array([[-1j, -1j], [1, 1]]) / 2
    assert abs(in_basis(result, "circular").s21.sel(pol_out="LHCP")).max() < 1e-15


def test_the_feed_average_equals_a_direct_sum_at_normal_incidence():
    theta, phi = np.arange(0.125, 40, 0.25), np.radians(np.arange(0, 360, 15))[:, None]
    te, tm = np.diagonal(solve(SLAB, None, 10e9, theta).s21.values[0, :, 0], axis1=1, axis2=2).T
    passed = (abs(te * np.cos(phi) ** 2 + tm * np.sin(phi) ** 2) ** 2).mean(axis=0)
    expected = -10 * np.log10(np.average(passed, weights=np.sin(np.radians(theta)) * 10 ** (-1.2 * (theta / 40) ** 2)))
    assert feed_loss(SLAB, None, 10e9, 0, 0, half_angle=40, edge_taper=12).values.ravel() == pytest.approx(
        [expected] * 2, rel=1e-4
    )


def test_a_very_narrow_feed_is_a_plane_wave():
    narrow = feed_loss(Strips(5 * MM, MM), None, 10e9, 30, 25, half_angle=0.01)
    assert narrow.values.ravel() == pytest.approx(
        insertion_loss(solve(Strips(5 * MM, MM), None, 10e9, 30, 25)).values.ravel(), rel=1e-5
    )


@pytest.fixture(scope="module")
def model():
    return PoleZeroModel.fit(SLOT_PLATE, SQUARE_CELL, (17e9, 20e9), (0, 15), settings=Settings(tolerance=5e-3))


def test_the_pole_zero_model(model, tmp_path):
    solved = solve(SLOT_PLATE, SQUARE_CELL, [17.3e9, 19.9e9], [0, 14], [-20, 133], settings=COARSE)
    points = solved.frequency.values[:, None, None], solved.theta.values[:, None], solved.phi.values
    assert abs(model(*points) - whole_matrix(solved)).max() < model.error_estimate + solved.error_estimate.max() < 0.01

    poles, residues, constant = model.poles(10, 30)
    assert constant + (residues / (18e9 - poles)[:, None, None]).sum(axis=0) == pytest.approx(
        model(18e9, 10, 30), abs=1e-8
    )

    save_dataset(model.to_dataset(), tmp_path / "model.nc")
    assert (PoleZeroModel.from_dataset(open_dataset(tmp_path / "model.nc"))(*points) == model(*points)).all()

    for outside in ((16.9e9, 0, 0), (18e9, 15.1, 0), (np.nan, 0, 0)):
        with pytest.raises(InputError, match="does not extrapolate"):
            model(*outside)


def test_a_slab_s_poles_are_those_of_its_fabry_perot_resonances():
    model = PoleZeroModel.fit(SLAB, None, (10e9, 28e9), (0, 0), (0, 0), settings=Settings(tolerance=1e-6))
    spacing = 299_792_458 / (16 * MM)
    assert abs(model.poles(0, 0)[0] - spacing * (1 + 1j * np.log(3) / np.pi)).min() < 1e-3 * spacing


def test_a_model_s_error_is_sought_on_the_resonances_too():
    etalon = [Sheet(0.1), Dielectric(15 * MM), Sheet(0.1)]
    model = PoleZeroModel.fit(etalon, None, (8e9, 12e9), (0, 20), (0, 0))
    frequency, theta = np.linspace(8e9, 12e9, 1500), np.linspace(0, 20, 6)
    exact = whole_matrix(solve(etalon, None, frequency, theta))[:, :, 0]
    assert abs(model(frequency[:, None], theta, 0) - exact).max() < 1.1 * model.error_estimate


def test_a_model_that_misses_the_tolerance_only_on_a_resonance_says_so():
    etalon = [Sheet(10), Dielectric(15 * MM), Sheet(10)]
    with pytest.warns(AccuracyWarning, match="was not reached"):
        PoleZeroModel.fit(etalon, None, (8e9, 12e9), (0, 20), (0, 0))


def test_a_range_with_a_grating_lobe_is_refused():
    with pytest.raises(InputError, match="grating lobe starts"):
        PoleZeroModel.fit(SLOT_PLATE, SQUARE_CELL, (17e9, 22e9), (0, 30))


@pytest.mark.slow
def test_the_pole_zero_model_of_the_rectangular_plate_at_two_hundred_points():
    case, random = load_case("rectangle"), np.random.default_rng(7)
    model = PoleZeroModel.fit(case.layers, case.lattice, (8e9, 9e9), (0, 30))
    points = random.uniform(8e9, 9e9, 5), random.uniform(0, 30, 5), random.uniform(0, 360, 8)
    solved = whole_matrix(solve(case.layers, case.lattice, *points))
    assert abs(model(*np.meshgrid(*points, indexing="ij")) - solved).max() < 2e-3
