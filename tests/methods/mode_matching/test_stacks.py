import numpy as np
import pytest

from dichroic import (
    AccuracyWarning,
    Circle,
    Dielectric,
    InputError,
    Lattice,
    Plate,
    Rectangle,
    Settings,
    noise_temperature,
    solve,
)
from dichroic_validation.campaign.results import whole_matrix
from dichroic_validation.references.closed_forms import fresnel, metal_mirror
from support import COARSE, MM, SLOT_PLATE, SQUARE_CELL, distance, power_defect, solve_each

SLOT = SLOT_PLATE.hole
POINT = 18e9, 25, 40


def test_dielectrics_alone_are_fresnel_s_and_need_no_lattice():
    layers = [(3.0, 2.2, 0.01), (0.4, 10.0, 0.0), (5.0, 1.0, 0.0)]
    result = solve([Dielectric(t * MM, eps_r=e, loss_tangent=d) for t, e, d in layers], None, [3e9, 17e9], 65, 20)
    for curve in fresnel([3, 17], 65, layers):
        assert result[curve.parameter].sel(pol_in=curve.wave_in, pol_out=curve.wave_in).values.ravel() == pytest.approx(
            curve.values, abs=1e-12
        )


def test_a_solid_plate_reflects_with_minus_one():
    assert whole_matrix(solve(Plate([], MM), SQUARE_CELL, *POINT))[0, 0, 0] == pytest.approx(-np.eye(4))


def test_a_plate_cut_in_two_is_the_whole_plate():
    halves = [Plate(SLOT, 0.01 * MM), Plate(SLOT, 0), Plate(SLOT, 1.99 * MM)]
    assert distance(solve(halves, SQUARE_CELL, *POINT), solve(SLOT_PLATE, SQUARE_CELL, *POINT)) < 5e-4


def test_a_doubled_cell_is_the_single_cell():
    doubled = Plate([SLOT, Rectangle(8 * MM, 5 * MM, offset=(0, 10 * MM))], 2 * MM)
    result = solve(doubled, Lattice.from_spacing(10 * MM, 20 * MM), 11e9, 15, 40)
    assert distance(result, solve(SLOT_PLATE, SQUARE_CELL, 11e9, 15, 40)) < 1e-3


def test_a_layer_of_air_only_moves_the_reference_plane():
    bare, padded = (
        solve(layers, SQUARE_CELL, *POINT, settings=COARSE) for layers in (SLOT_PLATE, [SLOT_PLATE, Dielectric(3 * MM)])
    )
    delay = np.exp(-2j * np.pi * 18e9 / 299_792_458 * 3 * MM * np.cos(np.radians(25)))
    assert padded.s21.values == pytest.approx(bare.s21.values * delay, abs=1e-5)
    assert padded.s22.values == pytest.approx(bare.s22.values * delay**2, abs=1e-5)


def test_two_screens_that_close_up_become_one():
    screen = Plate(SLOT, 0)
    assert (
        distance(
            solve([screen, Dielectric(1e-4 * MM), screen], SQUARE_CELL, *POINT), solve(screen, SQUARE_CELL, *POINT)
        )
        < 2e-3
    )


def test_a_very_thin_coat_of_dielectric_does_little_and_a_thick_one_much():
    screen = Plate(SLOT, 0)
    bare, film, slab = (
        solve([screen, Dielectric(t * MM, eps_r=3)], SQUARE_CELL, 15e9, settings=COARSE) for t in (0, 1e-5, 1)
    )
    assert distance(bare, film) < 2e-3
    assert distance(bare, slab) > 0.2


def test_a_stepped_hole_is_what_the_plain_method_tends_to():
    layers = [Plate(Rectangle(8 * MM, 7 * MM), 5 * MM), Plate(Circle(6 * MM, offset=(0.5 * MM, 0)), 2 * MM)]
    coarse, fine = (solve(layers, SQUARE_CELL, *POINT, settings=Settings(modes=n, tolerance=0.01)) for n in (20, 350))
    assert fine.error_estimate.item() < min(0.004, coarse.error_estimate.item() / 4)


def test_holes_that_meet_across_the_cell_s_edge():
    def shifted(x):
        layers = [Plate(Rectangle(8 * MM, 7 * MM, offset=(offset, 0)), 5 * MM) for offset in (0, x * MM)]
        return solve(layers, SQUARE_CELL, *POINT, settings=COARSE)

    result = shifted(4.5)
    assert distance(result, shifted(-5.5)) < 1e-4
    assert power_defect(result) < 1e-9


def test_nothing_overflows_in_a_long_cut_off_hole():
    result = solve(Plate(Circle(3 * MM), 3.0), SQUARE_CELL, 10e9, settings=COARSE)
    assert abs(result.s21).max() < 1e-300
    assert power_defect(result) < 1e-9


def test_a_solid_plate_absorbs_as_a_good_conductor_does():
    result = solve(Plate([], MM, conductivity=3.5e7), SQUARE_CELL, 10e9, 30)
    expected = [1 - 10 ** (curve.values[0] / 10) for curve in metal_mirror([10], 30, 3.5e7)]
    assert result.absorbed_power.values.ravel() == pytest.approx(expected, rel=1e-3)
    assert noise_temperature(result, 300).values.ravel() == pytest.approx(300 * np.array(expected), rel=1e-3)


def test_the_power_absorbed_in_walls_faces_and_dielectrics_is_what_s_lacks():
    layers = [
        Plate(SLOT, 2 * MM, conductivity=5e6, eps_r=1.2, loss_tangent=1e-3),
        Dielectric(MM, eps_r=2, loss_tangent=1e-3),
    ]
    result = solve_each(layers, SQUARE_CELL, 16e9, 25, [40, 220], settings=COARSE)
    assert result.absorbed_power.min() > 1e-3
    assert power_defect(result) < 0.01 * result.absorbed_power.min()
    forward, backward = whole_matrix(result)[0, 0]
    assert forward == pytest.approx(backward.T, abs=1e-9)


def test_the_limits_of_the_loss_model_are_stated():
    with pytest.raises(InputError, match="real thickness"):
        solve(Plate(SLOT, 0, conductivity=1e7), SQUARE_CELL, 18e9)
    with pytest.warns(AccuracyWarning) as warned:
        solve(Plate(SLOT, 1e-4, conductivity=50), SQUARE_CELL, 18e9, settings=COARSE)
    assert any("skin depth" in str(one.message) for one in warned)
