"""Loss in metal, at edges and in foils."""

import warnings

import numpy as np
import pytest
from scipy import special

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
    Settings,
    Sheet,
    Strips,
    solve,
    solve_fields,
    solve_waveguide,
)
from dichroic.modes import ModeRequest, get_solver
from dichroic.numerics import gauss, to_pairs
from dichroic.solvers.mode_matching import discretisation
from dichroic.solvers.mode_matching.depth_rule import depth_rules
from dichroic.toolkit import lowest_modes
from lossy_iris import iris, irises
from support import COARSE, MM, SLOT_PLATE, SQUARE_CELL, C, distance, power_defect, solve_each, whole_matrix

ETA, WIDTH = 376.730313412, 22.86 * MM


def skin_depth(conductivity, frequency=10e9):
    return np.sqrt(C / (np.pi * frequency * ETA * conductivity))


def by_mode_matching(parts, conductivity, frequency, tolerance=1e-3):
    """As `irises`, with the error bar of S21."""

    def solved(height):
        guide = Section(Rectangle(WIDTH, height))
        sections = [
            Section(Rectangle(w, height), t, conductivity=conductivity if w < WIDTH else None) for w, t in parts
        ]
        result = solve_waveguide([guide, *sections, guide], frequency, settings=Settings(tolerance=tolerance))
        return np.array([result.s21.item(), result.absorbed_power.item(), result.s21_error.item()])

    # The window's floor and roof lose in inverse proportion to its height, and the reference has none.
    low, high = solved(4 * MM), solved(8 * MM)
    s21, absorbed, _ = 2 * high - low
    return s21, absorbed.real, (2 * high + low)[2].real


@pytest.mark.parametrize(
    ("thickness", "conductivity"),
    [
        (0.02 * MM, 5.8e7),
        pytest.param(0.2 * MM, 1e6, marks=pytest.mark.slow),
        pytest.param(2 * MM, 5.8e7, marks=pytest.mark.slow),
    ],
)
def test_an_iris_absorbs_what_real_metal_does(thickness, conductivity):
    s21, absorbed, bar = by_mode_matching([(12 * MM, thickness)], conductivity, 10e9)
    expected = iris(WIDTH, 12 * MM, thickness, conductivity, 10e9)
    assert absorbed == pytest.approx(expected[1], rel=6e-3)
    assert abs(s21 - expected[0]) < bar


@pytest.mark.parametrize("depths", [0.3, 1, 2])
def test_so_does_one_that_is_as_thin_as_its_skin(depths):
    """The manual promises 2 %. The two heights triple the engine's error, so it is held to a finer tolerance."""
    thickness = depths * skin_depth(1e6)
    s21, absorbed, bar = by_mode_matching([(12 * MM, thickness)], 1e6, 10e9, 2e-4)
    expected = iris(WIDTH, 12 * MM, thickness, 1e6, 10e9)
    assert absorbed == pytest.approx(expected[1], rel=0.02)
    assert abs(s21 - expected[0]) < bar


@pytest.mark.slow
def test_the_bar_covers_a_foil_too_thin_for_the_first_levels():
    """Those agree with each other, and both miss over a quarter of the loss."""
    s21, _, bar = by_mode_matching([(12 * MM, 66e-9)], 5.8e7, 10e9)
    assert abs(s21 - iris(WIDTH, 12 * MM, 66e-9, 5.8e7, 10e9)[0]) < bar


def test_a_resonance_whose_width_the_loss_sets_is_that_of_real_metal():
    parts, frequency = [(5 * MM, 0.05 * MM), (WIDTH, 19 * MM), (5 * MM, 0.05 * MM)], 9.96854e9
    s21, absorbed, bar = by_mode_matching(parts, 1e6, frequency)
    expected = irises(WIDTH, parts, 1e6, frequency)
    assert expected[1] > 0.2
    assert absorbed == pytest.approx(expected[1], rel=6e-3)
    assert abs(s21 - expected[0]) < bar < 3e-3


def test_two_screens_keep_their_power_balance_on_the_resonance_between_them():
    screen, lattice = Plate(Circle(966e-6), 159e-6, conductivity=3.5e7), Lattice.from_spacing(1016e-6, 1016e-6, 60)
    result = solve([screen, Dielectric(653e-6), screen], lattice, 194.4e9, 45, settings=Settings(tolerance=0.02))
    # The share of the loss that docs/theory.md leaves in doubt: the field's reach, |Z| / k0, over the narrowest bridge.
    reach = skin_depth(3.5e7, 194.4e9) / np.sqrt(2)
    bridge = 1016e-6 - 966e-6
    assert power_defect(result) < reach / bridge * result.absorbed_power.max()


@pytest.mark.parametrize(
    ("printed", "method"),
    [(Patches(Rectangle(6 * MM, 5 * MM, rotation=20)), "auto"), (Strips(MM, 0.3 * MM, 30), "homogenised")],
)
def test_loss_beside_a_printed_layer_is_reciprocal_and_accounted_for(printed, method):
    warnings.filterwarnings("ignore", "the strips are taken as a sheet")
    layers = [printed, Dielectric(3 * MM, eps_r=3), Plate(SLOT_PLATE.holes[0], MM, conductivity=1e5)]
    result = solve_each(layers, SQUARE_CELL, 15e9, 20, [35, 215], settings=Settings(method=method, tolerance=0.5))
    ours, opposite = whole_matrix(result)[0, 0]
    assert abs(ours - opposite.T).max() < 1e-10
    assert power_defect(result) < 0.01 * result.absorbed_power.max()


def test_the_wall_of_a_cross_loses_what_its_cutoff_s_slope_says():
    """Wheeler's rule gives the singular current at the inner corners from cutoffs alone."""

    def lowest(grown):
        outline = Cross(*(size * MM + 2 * grown for size in (16, 4, 10, 5))).outline()
        return lowest_modes(get_solver("bi-rme"), outline, 1, ModeRequest(max_cutoff=0, accuracy=1e-6))

    guide, mode, step = Cross(16 * MM, 4 * MM, 10 * MM, 5 * MM), lowest(0), 0.05 * MM
    curves, (nodes, weights) = guide.outline().curves, gauss(40)
    points, tangents = (at(curves.indices[:, None], nodes).ravel() for at in (curves.point, curves.tangent))
    around = (
        np.outer(curves.length, weights).ravel() @ mode.rim_trace(to_pairs(points), to_pairs(-1j * tangents))[:, 0] ** 2
    )
    along = (lowest(step).cutoffs[0] ** 2 - lowest(-step).cutoffs[0] ** 2) / (2 * step) + around
    cutoff, conductivity, length = mode.cutoffs[0], 1e14, 0.5
    k0, beta = 1.5 * cutoff, 1.25**0.5 * cutoff
    share = length * np.sqrt(k0 / (2 * conductivity * ETA)) * (around + along * (beta / cutoff) ** 2) / (k0 * beta)
    sections = [Section(guide), Section(guide, length, conductivity=conductivity), Section(guide)]
    result = solve_waveguide(sections, k0 * C / (2 * np.pi), settings=Settings(method="bi-rme", tolerance=0.01))
    assert result.absorbed_power.values[0, 0] == pytest.approx(share, rel=3e-3)


def film(conductivity, thickness, frequency, theta):
    """S11 and S21 in TE, by Airy's sum."""
    k0, sine = 2 * np.pi * frequency / C, np.sin(np.radians(theta))
    outside, inside = np.sqrt([1 - sine**2, 1 - 1j * conductivity * ETA / k0 - sine**2])
    r, delay = (outside - inside) / (outside + inside), np.exp(-1j * k0 * inside * thickness)
    return np.array([r * (1 - delay**2), (1 - r**2) * delay]) / (1 - (r * delay) ** 2)


@pytest.mark.parametrize("lattice", [None, SQUARE_CELL])
@pytest.mark.parametrize(
    ("conductivity", "thickness"), [(1e4, 20e-9), (5.8e7, 1e-6), (5.8e7, 1e-5), (3, MM), (10, 0.1)]
)
def test_a_solid_film_meets_its_closed_form(conductivity, thickness, lattice):
    result = solve(Plate([], thickness, conductivity=conductivity), lattice, 10e9, 40).sel(pol_in="TE", pol_out="TE")
    for name, exact in zip(("s11", "s21"), film(conductivity, thickness, 10e9, 40), strict=True):
        assert abs(result[name].item() - exact) < result[f"{name}_error"].item() + 1e-14
    assert result.absorbed_power.item() == pytest.approx(
        1 - abs(result.s11.item()) ** 2 - abs(result.s21.item()) ** 2, rel=1e-6
    )


@pytest.mark.parametrize(
    "other", [SLOT_PLATE, Patches(Rectangle(6 * MM, 5 * MM)), Strips(MM, 0.3 * MM)], ids=["plate", "patches", "strips"]
)
def test_a_film_far_thinner_than_its_skin_is_a_resistive_sheet(other):
    def solved(layer):
        return solve([other, Dielectric(2 * MM, eps_r=2), layer], SQUARE_CELL, 15e9, 20, 35, settings=COARSE)

    as_plate, as_sheet = solved(Plate([], 2e-9, conductivity=1e6)), solved(Sheet(500))
    assert distance(as_plate, as_sheet) < 1e-5
    assert as_plate.absorbed_power.values == pytest.approx(as_sheet.absorbed_power.values, rel=1e-4)


def test_the_heat_in_such_a_film_is_shown():
    layers = [SLOT_PLATE, Dielectric(2 * MM), Plate([], 2e-9, conductivity=1e6)]
    heat = solve_fields(layers, SQUARE_CELL, 15e9, points=[[0, 0, -MM]], power=1, settings=COARSE).heat.sum("surface")
    assert heat.values == pytest.approx(
        solve(layers, SQUARE_CELL, 15e9, settings=COARSE).absorbed_power.values.ravel(), rel=0.01
    )


@pytest.mark.parametrize(
    "layers",
    [
        [Plate(SLOT_PLATE.holes[0], 0.1 * MM, conductivity=100)],
        [SLOT_PLATE, Plate([], 20e-9, conductivity=1e4)],
        [
            Plate(
                Rectangle(9.99 * MM, 5 * MM),
                2 * MM,
                conductivity=1e5,
                profile=[(0, 0), (MM, 0), (MM, -MM), (2 * MM, -MM)],
            )
        ],
    ],
    ids=["a poor conductor", "a film on a plate", "a wall as thin as the skin"],
)
def test_where_the_model_fails_the_bar_shows_it_and_no_tolerance_is_met(layers):
    with pytest.warns(AccuracyWarning) as warned:
        result = solve(layers, SQUARE_CELL, 10e9, settings=COARSE)
    assert any("too deep here" in str(one.message) for one in warned)
    assert not result.tolerance_met
    assert result.s21_error.min() > 0.1


def test_the_loss_of_a_foil_is_the_same_at_the_default_tolerance_as_at_a_finer_one():
    foil = Plate(Rectangle(8 * MM, 3 * MM), 0.02 * MM, conductivity=5.8e7)
    coarse, fine = (solve(foil, SQUARE_CELL, 18e9, settings=one) for one in (Settings(), Settings(tolerance=2e-4)))
    assert coarse.absorbed_power.values == pytest.approx(fine.absorbed_power.values, rel=0.01)
    assert power_defect(fine) < 0.01 * fine.absorbed_power.max()


def test_the_depth_rule_finds_the_edges_from_what_lies_beyond_them():
    depths, weights = map(np.concatenate, zip(*depth_rules(np.array([3j, 1e4]), 2.0, 0.002, 0), strict=True))
    assert depths.min() > 0.002
    assert depths.max() < 1
    exact = 2 ** (-1 / 3) * special.beta(1 / 3, 1 / 3) + 2
    assert 2 * weights @ ((depths * (2 - depths)) ** (-2 / 3) + 1) == pytest.approx(exact, rel=1e-3)


@pytest.mark.slow
def test_a_foil_s_edges_are_extrapolated_to_what_far_thinner_layers_give(monkeypatch):
    foil = Plate(Cross(7 * MM, 2 * MM, 7 * MM, 2 * MM), 0.05 * MM, conductivity=5.8e7)
    usual = solve(foil, SQUARE_CELL, [15e9, 21e9], 20, 30)
    monkeypatch.setattr(discretisation.Resolution, "edge_depth", 1000)
    deep = solve(foil, SQUARE_CELL, [15e9, 21e9], 20, 30)
    assert usual.absorbed_power.values == pytest.approx(deep.absorbed_power.values, rel=0.01)
