"""Patches and strips on the mode-matching engine. Their values by finite elements are in test_full_wave_printed."""

import numpy as np
import pytest

from dichroic import (
    AccuracyWarning,
    Annulus,
    Circle,
    Cross,
    Dielectric,
    HalfSpace,
    InputError,
    Lattice,
    Patches,
    Plate,
    Rectangle,
    Settings,
    Sheet,
    Strips,
    solve,
)
from support import (
    COARSE,
    MM,
    NUMERICAL,
    SLOT_PLATE,
    SQUARE_CELL,
    distance,
    power_defect,
    whole_errors,
    whole_matrix,
    within_bars,
)

pytestmark = pytest.mark.filterwarnings("ignore::dichroic.GratingLobeWarning")

PATCH, FOAM = Rectangle(7 * MM, 4 * MM, rotation=20), Dielectric(3 * MM, eps_r=1.5)
SKEW, POINT = Lattice.from_spacing(10 * MM, 11 * MM, 75), ([9e9, 19e9], 35, 20)
HOMOGENISED = Settings(method="homogenised")
slow = pytest.mark.slow


def test_square_patches_on_a_half_space_have_the_value_by_finite_elements():
    """By NGSolve on a quarter cell, with hp refinement and a script apart from this package; good to 2e-4."""
    expected = {"s11": -0.6671379 - 0.3333023j, "s21": 0.4707382 - 0.4713606j, "s22": -0.3342754 - 0.6666049j}
    result = solve(Patches(Rectangle(7 * MM, 7 * MM)), SQUARE_CELL, 10e9, side2=HalfSpace(eps_r=4))
    for name, value in expected.items():
        assert abs(result[name].values - value * np.eye(2)).max() < min(1e-3, result.error_estimate.item() + 2e-4)


@pytest.mark.parametrize(
    ("shape", "method"),
    [
        (PATCH, "analytic"),
        pytest.param(Annulus(9 * MM, 6 * MM), "analytic", marks=slow),
        *(pytest.param(Cross(8 * MM, 2 * MM, 7 * MM, MM), method, marks=slow) for method in NUMERICAL),
    ],
)
def test_patches_are_the_complement_of_holes(shape, method):
    patches = solve(Patches(shape), SKEW, *POINT, settings=Settings(method=method, tolerance=1e-2))
    holes = solve(Plate(shape, 0), SKEW, *POINT)
    swap, signs = (..., *np.ix_([3, 2, 1, 0], [1, 0, 3, 2])), np.array([1, -1, 1, -1])
    difference = abs(whole_matrix(patches) + whole_matrix(holes)[swap] * np.outer(signs, signs))
    assert (difference <= whole_errors(patches) + whole_errors(holes)[swap]).all()
    assert power_defect(patches) < 1e-9


@slow
def test_patches_on_a_substrate_are_a_screen_with_an_island():
    """The other description has the field between the patches as its unknown, and their current plays no part."""
    screen = Plate(Rectangle(10 * MM, 10 * MM, loop_width=1.5 * MM), 0)
    lossy, side = Dielectric(MM, eps_r=3, loss_tangent=0.02, mu_r=1.5), HalfSpace(eps_r=2)
    ours, theirs = (
        solve([layer, Sheet(900), lossy], SQUARE_CELL, *POINT, side2=side)
        for layer in (Patches(Rectangle(7 * MM, 7 * MM)), screen)
    )
    assert within_bars(ours, theirs) and distance(ours, theirs) < 1e-3


def test_resistive_patches_that_fill_the_cell_are_a_sheet():
    filled = solve(
        [Patches(Rectangle(10 * MM, 10 * MM), sheet_resistance=150), FOAM], SQUARE_CELL, 9e9, 35, 20, settings=COARSE
    )
    sheet = solve([Sheet(150), FOAM], None, 9e9, 35, 20)
    assert within_bars(filled, sheet)
    assert filled.absorbed_power.values == pytest.approx(sheet.absorbed_power.values, abs=2e-3)


@pytest.mark.parametrize(
    "layers",
    [
        [Patches(PATCH, sheet_resistance=30), Dielectric(MM, eps_r=3, loss_tangent=0.1), Plate([], 0)],
        [FOAM, Patches(PATCH), Sheet(800), Dielectric(0.2 * MM, eps_r=2), Patches(PATCH, sheet_resistance=5)],
        [SLOT_PLATE, FOAM, Patches(PATCH), FOAM, Sheet(300), SLOT_PLATE],
    ],
    ids=["absorber", "pair", "sandwich"],
)
def test_a_lossy_stack_is_reciprocal_and_its_power_balances(layers):
    result = solve(layers, SKEW, [9e9, 19e9], [35, -35], 20, settings=COARSE, side2=HalfSpace(eps_r=2))
    assert power_defect(result) < 1e-9 and result.absorbed_power.min() > 1e-3
    matrices = whole_matrix(result)
    assert abs(matrices[:, 0] - matrices[:, 1].swapaxes(-1, -2)).max() < 1e-9


def test_two_patches_drawn_together_become_one():
    pair = solve([Patches(PATCH), Dielectric(1e-7), Patches(PATCH)], SKEW, 9e9, 35, 20)
    one = solve(Patches(PATCH), SKEW, 9e9, 35, 20)
    assert within_bars(pair, one)
    assert whole_errors(pair) == pytest.approx(whole_errors(one), rel=0.5)


def test_layers_of_patches_in_one_plane_are_one_layer():
    first, second = (Rectangle(3 * MM, 6 * MM, offset=(x * MM, 0)) for x in (-2.5, 2))
    apart, together = (
        solve(layers, SQUARE_CELL, 9e9, settings=COARSE)
        for layers in ([Patches(first), Patches(second)], Patches([first, second]))
    )
    assert distance(apart, together) < 1e-9


def test_the_plain_method_takes_patches():
    plain = solve(
        [Patches(PATCH, sheet_resistance=50), FOAM], SKEW, 9e9, 35, settings=Settings(modes=150, tolerance=0.5)
    )
    assert 1e-3 < plain.error_estimate.item() < 0.05 and power_defect(plain) < 1e-9


@pytest.mark.parametrize("conductivity", [None, 1e6])
def test_strips_over_a_ground_are_their_image_in_odd_symmetry(conductivity):
    strips, slab = Strips(10 * MM, 3 * MM, 30), Dielectric(2 * MM, eps_r=3)
    grounded = solve([strips, slab, Plate([], MM, conductivity=conductivity)], None, *POINT)
    both = solve([strips, slab, slab, strips], None, *POINT)
    difference = abs(grounded.s11 - (both.s11 - both.s21)).max()
    assert grounded.attrs["method"] == "moments" and power_defect(grounded) < 1e-9
    assert 1e-3 < difference < 0.05 if conductivity else difference < 1e-3


@pytest.mark.parametrize(
    "strips", [Strips(10 * MM, 3 * MM), pytest.param(Strips(50**0.5 / 2 * MM, MM, -45), marks=slow)]
)
def test_strips_that_repeat_with_the_lattice_are_those_by_moments(strips):
    """The plate with a hole is behind a solid one, and only brings the lattice."""
    front = [strips, Dielectric(2 * MM, eps_r=3), Plate([], MM)]
    ours = solve([*front, SLOT_PLATE], SQUARE_CELL, 9e9, 35, 20, settings=Settings(tolerance=1e-2))
    theirs = solve(front, None, 9e9, 35, 20)
    assert ours.attrs["method"] == "analytic" and not ours.attrs["approximation"]
    assert abs(ours.s11 - theirs.s11).max() < min(1e-3, ours.error_estimate.item())


@pytest.mark.parametrize(("conductivity", "spacer"), [(5.8e7, 0.01 * MM), pytest.param(1e5, 0.2 * MM, marks=slow)])
def test_a_lossy_ground_just_under_patches_detunes_them_as_it_does_strips(conductivity, spacer):
    behind = [Dielectric(spacer, eps_r=3), Plate([], MM, conductivity=conductivity)]
    ours = solve(
        [Patches(Rectangle(10 * MM, 7 * MM)), *behind], SQUARE_CELL, 11.5e9, 35, 25, settings=Settings(tolerance=1e-2)
    )
    theirs = solve([Strips(10 * MM, 7 * MM), *behind], None, 11.5e9, 35, 25)
    assert within_bars(ours, theirs) and power_defect(ours) < 1e-9
    assert ours.absorbed_power.values == pytest.approx(theirs.absorbed_power.values, rel=0.01)


@pytest.mark.parametrize("resistance", [100, pytest.param(3e3, marks=slow), pytest.param(5e4, marks=slow)])
def test_strips_in_the_plane_of_a_sheet_are_slots_with_a_film_across_them(resistance):
    slots = solve(
        [Plate(Rectangle(5 * MM, 10 * MM, offset=(5 * MM, 0)), 0), Sheet(resistance)], SQUARE_CELL, 10e9, 30, 20
    )
    for tolerance in (3e-2, 1e-3):
        strips = solve(
            [Strips(10 * MM, 5 * MM, 90), Sheet(resistance)], None, 10e9, 30, 20, settings=Settings(tolerance=tolerance)
        )
        assert within_bars(slots, strips)


def test_homogenised_strips_are_offered_and_labelled():
    front = [Strips(0.7 * MM, 0.2 * MM, 33), Dielectric(2 * MM, eps_r=3, mu_r=1.4), Plate([], MM)]
    with pytest.raises(InputError, match=r'layer\[1\].period: .* vectors cross 7.78\d* and 11.98\d* .*"homogenised"'):
        solve([*front, SLOT_PLATE], SQUARE_CELL, 9e9)
    with pytest.warns(AccuracyWarning, match="taken as a sheet"):
        ours = solve([*front, SLOT_PLATE], SQUARE_CELL, 9e9, 35, 20, settings=HOMOGENISED)
    assert ours.attrs["method"] == "homogenised" and "does not cover" in ours.attrs["approximation"]
    assert abs(ours.s11 - solve(front, None, 9e9, 35, 20).s11).max() < 1e-3


@slow
def test_homogenised_strips_in_a_plate_s_near_field_tend_to_the_true_ones():
    errors = []
    for count in (2, 4):
        layers = [Strips(10 * MM / count, 3 * MM / count), Dielectric(2.5 * MM, eps_r=2), SLOT_PLATE]
        with pytest.warns(AccuracyWarning, match="taken as a sheet"):
            sheet = solve(layers, SQUARE_CELL, 14e9, 35, 20, settings=HOMOGENISED)
        errors.append(distance(sheet, solve(layers, SQUARE_CELL, 14e9, 35, 20)))
        assert power_defect(sheet) < 1e-9
    assert errors[1] < min(errors[0] / 4, 3e-3)


def test_patches_that_touch_at_a_point_are_warned_of():
    with pytest.warns(AccuracyWarning, match="patches touch at a point"):
        solve(Patches(Circle(10 * MM)), SQUARE_CELL, 5e9, settings=Settings(modes=10, tolerance=0.5))


@pytest.mark.parametrize(
    ("layers", "expected"),
    [
        ([Patches(Circle(11 * MM))], r"layer\[1\].patch: overlaps its neighbour"),
        ([Patches([PATCH, Circle(MM)])], r"layer\[1\].patches: overlaps another"),
        ([Patches(PATCH), Sheet(50), Patches(Circle(MM))], r"layer\[3\].patch: overlaps another"),
        ([Patches(PATCH), SLOT_PLATE], r"layer\[1\]: these patches lie in one plane with the metal of layer\[2\]"),
        ([Plate([], MM), Dielectric(0), Strips(MM, MM / 2)], r"layer\[3\]: these strips lie in one plane"),
        ([Patches(PATCH), Dielectric(0.01 * MM), SLOT_PLATE], "lies 1e-05 m from a different pattern.*full-wave"),
        ([Strips(0.5 * MM, 0.2 * MM), FOAM, SLOT_PLATE], "20 strips cross each cell"),
        ([Strips(3.333 * MM, MM), FOAM, SLOT_PLATE], "as 1.0001 times this period would give"),
    ],
)
def test_what_cannot_be_solved_is_refused(layers, expected):
    with pytest.raises(InputError, match=expected):
        solve(layers, SQUARE_CELL, 9e9)
