"""Sloping walls, by meshed sections. The bank has many more, and test_meshes.py has the mesh itself."""

import json

import numpy as np
import pytest

from as_made import DRAFTED_CROSS, FULL_WAVE_UNCERTAINTY, REFERENCE_UNCERTAINTY, REFERENCES, WIDE_CELL
from dichroic import (
    Annulus,
    Circle,
    Dielectric,
    InputError,
    Patches,
    Plate,
    Rectangle,
    Section,
    Settings,
    Sheet,
    solve,
    solve_fields,
    solve_waveguide,
)
from dichroic.solvers.mode_matching import discretisation, snapshots
from dichroic.solvers.mode_matching.staircase import with_stairs
from dichroic.structure.stack import Structure
from dichroic_validation.bank.refining import value_of
from dichroic_validation.bank.solvers.revolution import RoundGuide, solve_revolution
from dichroic_validation.bank.tables import REVOLUTION, Draw, circle, guided, section
from dichroic_validation.campaign.results import whole_errors, whole_matrix
from support import COARSE, MM, SQUARE_CELL, distance, power_defect, within_bars

slow = pytest.mark.slow
ANGLES = np.linspace(0, np.pi / 2, 40)
WALLS = {
    "draft and chamfer": {"draft": 2, "chamfer": 0.3 * MM},
    "hourglass with a step": {"profile": np.array([(0, 0.3), (1, 0), (1, -0.1), (2, 0.2)]) * MM},
    "rounded edge": {"profile": np.r_[np.c_[1 - np.cos(ANGLES), 1 - np.sin(ANGLES)] / 2, [(2, 0)]] * MM},
}
SLOT = Rectangle(7 * MM, 4 * MM)
LOOSE = Settings(tolerance=5e-3)


def blocks(result):
    return np.array([result[name].squeeze() for name in ("s11", "s21", "s22")])


def unknowns(result):
    return json.loads(result.attrs["discretisation"])["aperture_unknowns"]


def round_sections(inner):
    """Those of a table of the bank, between its usual ports."""
    keys = {key: inner[key] for key in inner.keys() - {"guide", "length", "profile"}}
    guide, profile = Circle(inner["guide"]["diameter"] * MM), np.array(inner["profile"]) * MM
    port = Section(Circle(20 * MM))
    return [port, Section(guide, inner["length"] * MM, profile=profile, **keys), port]


@pytest.mark.parametrize(
    ("name", "tolerance"), [("chamfer", 5e-3), *(pytest.param(name, 1e-3, marks=slow) for name in REFERENCES)]
)
def test_sloping_walls_meet_their_references(name, tolerance):
    plate, expected = REFERENCES[name]
    result = solve(plate, WIDE_CELL, 19e9, settings=Settings(tolerance=tolerance))
    error, estimate = abs(blocks(result)[:, 0, 0] - expected).max(), result.error_estimate.item()
    assert result.attrs["tolerance_met"]
    assert error < min(1e-3, estimate + REFERENCE_UNCERTAINTY)
    assert power_defect(result) < 1e-12
    assert abs(result.s21.values - result.s12.values.swapaxes(-1, -2)).max() < 1e-12
    assert "on a mesh of their own, so analytic is not used" in result.attrs["notes"]


@slow
def test_a_drafted_cross_agrees_with_full_wave():
    result = solve(*DRAFTED_CROSS[0])
    assert result.attrs["tolerance_met"]
    error = abs(blocks(result) - DRAFTED_CROSS[1]).max()
    assert error < min(1e-3, result.error_estimate.item() + FULL_WAVE_UNCERTAINTY)


# Each has its layers for a draft, and its frequency, θ and φ.
UPRIGHT = {
    "backed by real metal": (lambda d: [Plate(SLOT, 2 * MM, draft=d, conductivity=1e6), Plate([], MM)], (18e9,)),
    "far below cutoff": (lambda d: [Plate(SLOT, 30 * MM, draft=d / 30)], (10e9,)),
    "under a film": (lambda d: [Sheet(300), Plate(SLOT, MM, draft=d)], (18e9,)),
    "a foil": (lambda d: [Plate(SLOT, 0.005 * MM, draft=d)], (18e9, 30, 20)),
    "at 1 MHz": (lambda d: [Plate(SLOT, MM, draft=d)], (1e6,)),
    "filled": (lambda d: [Plate(SLOT, 3 * MM, draft=d, eps_r=3, loss_tangent=0.02, mu_r=1.5)], (18e9, 20)),
    "lossy": (lambda d: [Plate(SLOT, 0.1 * MM, draft=d, conductivity=1e6)], (18e9, 20, 30)),
    "with lobes": (lambda d: [Plate(SLOT, 2 * MM, draft=d)], (40e9, 40, 20)),
    "narrowed by a sheet": (lambda d: [Plate(Rectangle(3 * MM, 8 * MM), 0), Plate(SLOT, 2 * MM, draft=d)], (18e9,)),
    "face to face": (lambda d: [Plate(SLOT, MM, draft=d), Plate(SLOT, MM, draft=-d, eps_r=2)], (18e9,)),
    "across a gap": (lambda d: [Plate(SLOT, MM, draft=d), Dielectric(0.05 * MM), Plate(SLOT, MM, draft=d)], (18e9,)),
    "under patches": (lambda d: [Patches(Circle(5 * MM)), Dielectric(MM), Plate(SLOT, MM, draft=d)], (18e9,)),
    "with an island": (lambda d: [Plate(Annulus(8 * MM, 5 * MM), 2 * MM, draft=d)], (18e9, 30)),
}


@pytest.mark.filterwarnings("ignore::dichroic.errors.AccuracyWarning")
@pytest.mark.parametrize(
    ("name", "tolerance"), [("backed by real metal", 5e-3), *(pytest.param(name, 1e-3, marks=slow) for name in UPRIGHT)]
)
def test_a_wall_that_barely_slopes_is_an_upright_one_by_the_rim_engine(name, tolerance):
    layers, point = UPRIGHT[name]
    meshed = solve(layers(1e-3), SQUARE_CELL, *point, settings=Settings(tolerance=tolerance))
    upright = solve(layers(0), SQUARE_CELL, *point)
    assert meshed.attrs["tolerance_met"] and within_bars(meshed, upright)
    assert meshed.absorbed_power.values == pytest.approx(upright.absorbed_power.values, rel=0.02)
    assert abs(meshed.s21.values).max() == pytest.approx(abs(upright.s21.values).max(), rel=0.01)


@pytest.mark.needs_ngsolve
@pytest.mark.parametrize(
    "profile",
    [
        pytest.param([[0, 2], [2, 0], [3, 0]], marks=slow, id="with a land"),
        pytest.param([[0, 1], [1, 0]], marks=pytest.mark.medium, id="to a sharp edge"),
        pytest.param([[0, 0.6], [0.5, 0], [1, 0.6]], marks=slow, id="an hourglass"),
    ],
)
def test_real_metal_loses_as_finite_elements_that_resolve_its_skin(profile):
    inner = section(circle(13), profile[-1][0], profile=profile, conductivity=1e6)
    absorbed = 1 - (abs(solve_revolution(guided((circle(20), circle(20)), [inner], 11), 4)[:, 0]) ** 2).sum()
    result = solve_waveguide(round_sections(inner), 11e9)
    assert result.absorbed_power.values[0, 0] == pytest.approx(absorbed, rel=0.02)


@slow
@pytest.mark.needs_ngsolve
@pytest.mark.parametrize(
    ("profile", "tolerance"),
    [
        ([[0, 1], [0.83, 0.8], [0.83, 0], [1.58, 0]], 2e-4),
        ([[0, 0.33], [0.05, 0.3], [0.05, 0], [0.8, 0]], 2e-4),
        ([[0, 0], [0.5, 0], [0.5, 1.8], [2.5, 1.9], [2.5, 0], [3, 0]], 1e-3),
    ],
    ids=["onto a ledge", "a thin one onto a ledge", "a groove"],
)
def test_a_slope_that_ends_in_a_step_is_within_its_bars_of_finite_elements_in_r_and_z(profile, tolerance):
    inner = section(circle(13.45), profile[-1][0], profile=profile)
    value = value_of(Draw(guided((circle(20), circle(20)), [inner], 11), REVOLUTION))
    result = solve_waveguide(round_sections(inner), 11e9, settings=Settings(tolerance=tolerance))
    differences = abs(np.squeeze(whole_matrix(result)) - value.s)
    assert (differences < np.squeeze(whole_errors(result)) + value.errors).all()


@slow
@pytest.mark.needs_ngsolve
@pytest.mark.parametrize("profile", [[[0, 1.5], [1.5, 0], [2.5, 0]], [[0, 1.5], [1, 0.7], [1, 0], [2.5, 0.3]]])
def test_the_field_in_a_countersink_is_within_its_bars_of_finite_elements_in_r_and_z(profile):
    inner = section(circle(12), 2.5, profile=profile)
    theirs = RoundGuide(guided((circle(20), circle(20)), [inner], 10.5), 5)
    places = np.array([(0.01, 1.6), (6.6, 0.5), (5.5, 0.3), (3, 0.9), (4, 1 - 1e-6), (5.6, 2), (5, -0.3), (4, 2.5)])
    # The lowest mode has its field along y, so along that axis it has only Er and Ez.
    ours = solve_fields(round_sections(inner), None, 10.5e9, points=np.c_[0 * places[:, 0], places] * MM)
    found, bar = ours.e.values[:, 1:, 0], ours.e_error.values[:, 0]
    expected = np.array([theirs.field(*place)[[0, 2]] for place in places])
    # The two have their own units, which the first point sets.
    errors = np.linalg.norm(found - expected * found[0, 0] / expected[0, 0], axis=1)
    assert (errors <= bar + bar[0]).all() and bar.max() < 0.1 * abs(found).max()


@slow
@pytest.mark.parametrize(
    "iris",
    [Section(Circle(4 * MM), MM, chamfer=0.3 * MM), Section(Rectangle(6 * MM, 5 * MM), MM, draft=10)],
    ids=["round", "of the port's height"],
)
def test_an_iris_agrees_with_full_wave(iris):
    port = Section(Rectangle(10 * MM, 5 * MM))
    settings = Settings(), Settings(method="full-wave", tolerance=1e-2)
    ours, theirs = (solve_waveguide([port, iris, port], 24e9, settings=one) for one in settings)
    assert within_bars(ours, theirs)
    assert "finds only the modes of the upright parts" in ours.attrs["notes"]


@slow
def test_several_jobs_give_the_same_result():
    arguments = Plate(SLOT, MM, draft=10, conductivity=1e7), SQUARE_CELL, 18e9, [0, 20, 40]
    alone, shared = (solve(*arguments, settings=LOOSE, jobs=jobs) for jobs in (1, 2))
    assert distance(alone, shared) < 1e-9


@slow
@pytest.mark.filterwarnings("ignore::dichroic.errors.GratingLobeWarning")
@pytest.mark.parametrize("thickness", [2, 15])
def test_what_a_section_drops_for_speed_is_not_missed_anywhere_in_a_sweep(thickness, monkeypatch):
    plate = Plate(Circle(7 * MM), thickness * MM, draft=15 / thickness, conductivity=1e7)
    job = plate, SQUARE_CELL, np.linspace(3e9, 29e9, 27), [0, 25, 50]
    usual = solve(*job, settings=LOOSE)
    monkeypatch.setattr(snapshots, "used_mixtures", lambda *_: {})
    monkeypatch.setattr(discretisation, "RESONANCE_SHARE", 1e-3 * discretisation.RESONANCE_SHARE)
    whole = solve(*job, settings=LOOSE)
    assert unknowns(usual) < unknowns(whole)
    crossing = abs(whole.s21).max(whole.s21.dims[-2:])
    assert (abs(usual.s21 - whole.s21) < 2e-4 * crossing).all()
    assert distance(usual, whole) < 2e-5
    assert usual.absorbed_power.values == pytest.approx(whole.absorbed_power.values, rel=2e-3)


def test_a_profile_of_steps_is_the_same_as_layers():
    stepped = Plate(Circle(7 * MM), 2 * MM, profile=np.array([(0, 0.4), (0.5, 0.4), (0.5, 0), (2, 0)]) * MM)
    layers = [Plate(Circle(7.8 * MM), 0.5 * MM), Plate(Circle(7 * MM), 1.5 * MM)]
    assert distance(*(solve(one, SQUARE_CELL, 20e9, settings=COARSE) for one in (stepped, layers))) < 1e-6


@pytest.mark.parametrize("name", WALLS)
def test_the_plain_method_s_stairs_have_the_thickness_and_the_mean_offset_of_their_wall(name):
    structure = Structure.of_layers(Plate(Circle(7 * MM), 2 * MM, **WALLS[name]), SQUARE_CELL)
    stepped = with_stairs(structure, 400)
    (depths, offsets), (stair_depths, stairs) = (np.array(one.strata[0].profile).T for one in (structure, stepped))
    assert not stepped.has_slopes and len(stairs) < 40
    assert stair_depths[-1] == pytest.approx(2 * MM)
    assert np.trapezoid(stairs, stair_depths) == pytest.approx(np.trapezoid(offsets, depths))


def test_a_taper_of_hundreds_of_wavelengths_is_refused():
    taper = Plate(Circle(9 * MM), 2300 * MM, draft=0.05)
    with pytest.raises(InputError, match="too many wavelengths long"):
        solve(taper, SQUARE_CELL, 25e9)
    with pytest.raises(InputError, match="more than 120 steps"):
        with_stairs(Structure.of_layers(taper, SQUARE_CELL), 500)
