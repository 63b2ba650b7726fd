import numpy as np
import pytest

from dichroic import Dielectric, Patches, Plate, Rectangle, Settings, solve
from dichroic.core import FrequencyResponse, Ports, Scattering
from dichroic.sweep.interpolation import Sweep
from dichroic.sweep.resonances import find_resonances
from support import COARSE, MM, SLOT_PLATE, SQUARE_CELL, C, distance, within_bars


class Notch(FrequencyResponse):
    """A smooth background with one resonance, whose Q is a million."""

    solved = 0

    def solve(self, frequencies):
        self.solved += len(frequencies)
        detuning = (frequencies - 8.4321e9) / 4e3
        values = np.exp(1j * frequencies / 1e9) * detuning / (detuning - 1j)
        return Scattering(values[:, None, None] * np.eye(4), np.zeros((len(values), 4)), np.zeros(len(values)))


def test_a_resonance_far_narrower_than_the_grid_is_found_from_few_solutions():
    notch, band = Notch(Ports()), np.linspace(8e9, 9e9, 1001)
    sweep = Sweep(notch, band, 2e-10)
    found = find_resonances(sweep, band, sweep(band).waves, None)
    assert notch.solved < 60
    assert [resonance.frequency for resonance in found] == pytest.approx([8.4321e9] * 2, abs=200)


@pytest.mark.filterwarnings("ignore::dichroic.GratingLobeWarning")
def test_the_fitted_sweep_equals_the_exact_one_across_a_lobe_s_onset():
    band = np.linspace(17e9, 23e9, 150)
    fitted = solve(SLOT_PLATE, SQUARE_CELL, band, 30, 10, settings=COARSE)
    exact = solve(SLOT_PLATE, SQUARE_CELL, band, 30, 10, settings=Settings(tolerance=0.5, exact_sweep=True))
    assert 0 < distance(fitted, exact) < 1e-9
    assert abs(fitted.lobe_s21 - exact.lobe_s21).max() < 1e-9


def test_resonances_do_not_depend_on_the_grid():
    plate = Plate(Rectangle(8 * MM, 5 * MM), 12 * MM)
    few, many = (solve(plate, SQUARE_CELL, np.linspace(18e9, 24e9, n), settings=COARSE) for n in (3, 301))
    assert np.isfinite(many.resonance_frequency).sum() == 2
    np.testing.assert_allclose(few.resonance_frequency, many.resonance_frequency, rtol=1e-6)


def test_frequencies_keep_their_order():
    assert solve(SLOT_PLATE, SQUARE_CELL, [19e9, 17e9, 19e9], settings=COARSE).frequency.values.tolist() == [19e9, 17e9]


@pytest.mark.filterwarnings("ignore::dichroic.GratingLobeWarning")
@pytest.mark.parametrize(("width", "points"), [(1e3, 3), (1e-3, 30), (30, 60), (1e5, 60)])
def test_a_sweep_zoomed_on_a_lobe_s_onset_is_the_exact_one(width, points):
    problem = Plate(Rectangle(8 * MM, 6 * MM), 2 * MM), SQUARE_CELL, 29979245800 + np.linspace(-width, width, points)
    exact = solve(*problem, settings=Settings(tolerance=0.5, exact_sweep=True))
    assert distance(solve(*problem, settings=COARSE), exact) < 1e-9


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("noise", [0.002, 0.02])
def test_noise_in_a_table_makes_no_resonance_and_blurs_the_true_ones(noise, seed):
    """Without the noise, the slab reflects least where it is a whole number of half waves thick."""
    rows = np.linspace(5e9, 40e9, 201)
    table = {"frequency": rows, "values": 4 + noise * np.random.default_rng(seed).normal(size=len(rows))}
    result = solve(Dielectric(7 * MM, eps_r=table), None, np.linspace(5e9, 40e9, 401)).squeeze().sel(pol_in="TE")
    assert result.sizes["resonance"] == 3
    assert (abs(result.resonance_frequency - np.arange(1, 4) * C / (28 * MM)) < result.resonance_error).all()
    assert (result.resonance_error < 3 * noise * result.resonance_frequency).all()


def test_a_smooth_table_hides_no_resonance():
    rows = np.linspace(5e9, 40e9, 15)
    table = {"frequency": rows, "values": 4 + rows / 40e9}
    result = solve(Dielectric(70 * MM, eps_r=table), None, np.linspace(5e9, 40e9, 801)).squeeze().sel(pol_in="TE")
    found = result.resonance_frequency.values
    assert 140 * MM * found * np.sqrt(4 + found / 40e9) / C == pytest.approx(np.arange(5, 42), abs=2e-4)


def test_a_resonance_that_tiny_patches_barely_excite_is_within_its_bar_in_a_wide_sweep():
    """Away from the slab's guided wave the patches are hardly lit, so a basis learnt there could miss their field."""
    layers = [Patches(Rectangle(0.08 * MM, 0.08 * MM)), Dielectric(2 * MM, eps_r=4)]
    on_it = 21.096980447690242e9
    swept = solve(layers, SQUARE_CELL, np.sort(np.r_[np.linspace(15e9, 27e9, 301), on_it])).sel(frequency=[on_it])
    alone = solve(layers, SQUARE_CELL, on_it)
    assert abs(alone.s11).max() > 0.5
    assert within_bars(swept, alone)


@pytest.mark.parametrize("points", [2, 11, 61])
def test_a_sweep_that_steps_over_a_slab_s_ripples_finds_them_all(points):
    result = solve(Dielectric(100 * MM, eps_r=9), None, np.linspace(8e9, 38e9, points)).squeeze().sel(pol_in="TE")
    assert result.resonance_frequency.values == pytest.approx(np.arange(17, 77) * C / (600 * MM), rel=1e-6)


def test_two_frequencies_are_enough_to_find_a_plate_s_resonance():
    few, many = (solve(SLOT_PLATE, SQUARE_CELL, np.linspace(15e9, 27e9, n), settings=COARSE) for n in (2, 61))
    assert many.sizes["resonance"] > 0
    assert few.resonance_frequency.values == pytest.approx(many.resonance_frequency.values, rel=1e-4, nan_ok=True)
