import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("ngsolve")

from dichroic import (
    Circle,
    Dielectric,
    GratingLobeWarning,
    InputError,
    Lattice,
    Plate,
    Rectangle,
    Section,
    Settings,
    SolverError,
    Strips,
    solve,
    solve_waveguide,
)
from dichroic.core import Problem
from dichroic.core.grid import make_grid
from dichroic.solvers import full_wave
from dichroic.solvers.full_wave import linear, resolution, responses
from dichroic.solvers.full_wave.cells import lay_planes, make_cells
from dichroic.solvers.full_wave.cross_section import CrossSection
from dichroic.solvers.full_wave.layers import profile_of
from dichroic.solvers.full_wave.mesh import FACES, build_mesh
from dichroic.solvers.full_wave.solver import FullWaveSolver
from dichroic.solvers.full_wave.symmetry import Symmetry, find_mirror
from dichroic.structure.stack import Structure
from dichroic_validation.bank.entries import stored_entries
from dichroic_validation.campaign.results import at_direction, entry, whole_matrix
from dichroic_validation.cases.case import build_case, load_case
from structures import CELL, random_problem
from support import MM, SLOT_PLATE, SQUARE_CELL, C, distance, power_defect, shipped_curves, within_bars

# The two cheapest levels.
QUICK = Settings(method="full-wave", tolerance=0.02)
WR90 = Rectangle(22.86 * MM, 10.16 * MM)
PLATES = ["rectangle", "thin-square", "circle", "cross", "annulus", "backed"]


def against_reference(name, index, tolerance):
    """At one of its frequencies: the error, the estimate, and the reference's uncertainty."""
    curves = shipped_curves(name)
    case = load_case(name).with_settings(method="full-wave", tolerance=tolerance)
    result = at_direction(case.on_grid([curves[0].frequency[index]]).solve())
    error = max(abs(entry(result, c.parameter, c.wave_out, c.wave_in)[0] - c.values[index]) for c in curves)
    return error, result, curves[0].uncertainty


def coarsest(layers, frequency, theta, phi):
    problem = Problem(Structure.of_layers(layers, SQUARE_CELL), make_grid([frequency], theta, phi), QUICK)
    discretisation = FullWaveSolver(problem).at_level(0)
    return discretisation.response(theta, phi).solve(np.array([frequency])).waves, discretisation.sizes


@pytest.mark.parametrize("name", [pytest.param("rectangle", marks=pytest.mark.slow), "thin-square"])
def test_the_second_level_is_within_its_estimate_of_a_galerkin_solution(name):
    error, result, _ = against_reference(name, 1, 0.02)
    assert error < min(result.error_estimate.item(), 1.5e-3)
    assert json.loads(result.attrs["discretisation"])["mirrors"] == 2


@pytest.mark.slow
@pytest.mark.parametrize("index", [0, -1])
@pytest.mark.parametrize("name", PLATES)
def test_the_reference_plates_at_the_default_tolerance(name, index):
    error, result, uncertainty = against_reference(name, index, 1e-3)
    print(name, result.frequency.item(), error, result.error_estimate.item())
    assert result.attrs["tolerance_met"]
    assert error < min(1e-3, result.error_estimate.item() + uncertainty)


def test_a_lossy_slab_on_lossy_metal_is_a_transmission_line():
    frequency, theta, conductivity = 10e9, np.radians(50), 1e5
    layers = [Dielectric(3 * MM, eps_r=3, loss_tangent=0.1), Plate([], MM, conductivity=conductivity)]
    result = solve(layers, SQUARE_CELL, frequency, -50, 20, settings=QUICK).squeeze()
    eps, k0 = 3 * (1 - 0.1j), 2 * np.pi * frequency / C
    normal, metal = np.sqrt(eps - np.sin(theta) ** 2), np.sqrt(1j * k0 / (conductivity * 376.730313))
    tangent = np.tan(k0 * normal * 3 * MM)
    for wave, line, air in (("TE", 1 / normal, 1 / np.cos(theta)), ("TM", normal / eps, np.cos(theta))):
        load = line * (metal + 1j * line * tangent) / (line + 1j * metal * tangent)
        exact = (load - air) / (load + air)
        assert result.s11.sel(pol_in=wave, pol_out=wave).item() == pytest.approx(exact, abs=2e-4)
        assert result.absorbed_power.sel(pol_in=wave).item() == pytest.approx(1 - abs(exact) ** 2, abs=2e-4)


def test_slots_joined_end_to_end_are_weinstein_s_grating():
    curves = shipped_curves("weinstein")
    (strips,), index = load_case("weinstein").layers, len(curves[0].frequency) // 2
    slot = Rectangle(strips.period, strips.period - strips.width, rotation=strips.angle)
    lattice = Lattice.from_spacing(strips.period, strips.period)
    result = at_direction(solve(Plate(slot, 0), lattice, curves[0].frequency[index], settings=QUICK))
    errors = [abs(entry(result, c.parameter, c.wave_out, c.wave_in)[0] - c.values[index]) for c in curves]
    assert max(errors) < min(1.5e-3, result.error_estimate.item())


def test_a_filled_guide_has_its_closed_form():
    frequency, length = 9e9, 6 * MM
    result = solve_waveguide([Section(WR90), Section(WR90, length, eps_r=2), Section(WR90)], frequency, settings=QUICK)
    empty, filled = np.sqrt(np.array([1, 2]) * (2 * np.pi * frequency / C) ** 2 - (np.pi / WR90.width) ** 2)
    exact = 1 / (np.cos(filled * length) + 0.5j * (filled / empty + empty / filled) * np.sin(filled * length))
    assert result.s21.item() == pytest.approx(exact, abs=3e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "layers",
    [
        pytest.param([Plate(Rectangle(7 * MM, 5 * MM), 0.02 * MM)], id="foil"),
        pytest.param([Plate(Rectangle(10 * MM, 0.2 * MM), 0)], id="narrow slot"),
        pytest.param([Plate(Rectangle(10 * MM, 10 * MM), 1e-3 * MM)], id="wire", marks=pytest.mark.slow),
        pytest.param([Plate(Rectangle(9.9 * MM, 9.9 * MM), 3 * MM)], id="thin wall", marks=pytest.mark.slow),
        pytest.param([Plate(Circle(7 * MM), 0), Dielectric(0.03 * MM, eps_r=4)], id="film", marks=pytest.mark.slow),
    ],
)
def test_features_far_thinner_than_an_element_are_resolved(layers):
    ours, engine = (solve(layers, SQUARE_CELL, 15e9, 0, 90, settings=one) for one in (QUICK, Settings()))
    assert within_bars(ours, engine)
    assert distance(ours, engine) < 2e-3


@pytest.mark.slow
def test_the_estimate_allows_for_the_corners_of_a_sheet():
    """Its first two levels agree by chance. The stored value is that of the third."""
    (stored,) = [one for one in stored_entries() if one.seed == 402]
    result = build_case(Path("finger"), stored.case).with_settings(method="full-wave", tolerance=0.02).solve()
    error = abs(whole_matrix(result).squeeze() - stored.s).max()
    assert 3e-3 < error < result.error_estimate.item()


@pytest.mark.slow
def test_grating_lobes_agree_with_the_engine_s():
    plate = Plate(Rectangle(8 * MM, 5 * MM), 0)
    with pytest.warns(GratingLobeWarning):
        ours, engine = (solve(plate, SQUARE_CELL, 21e9, -40, settings=one) for one in (QUICK, Settings()))
    assert within_bars(ours, engine)
    assert abs(engine.lobe_s21).max() > 0.2
    assert abs(ours.lobe_s21 - engine.lobe_s21).max() < ours.error_estimate.item()
    assert power_defect(ours) < 1e-9


def test_a_short_sweep_solves_no_more_than_was_asked_and_brackets_its_resonance(monkeypatch):
    solved, right = [], responses.open_scattering
    monkeypatch.setattr(responses, "open_scattering", lambda *arguments: solved.append(0) or right(*arguments))
    result = solve(Dielectric(5 * MM, eps_r=4), None, [13e9, 15.5e9, 17e9], settings=QUICK).squeeze()
    assert len(solved) == 6
    assert (abs(result.resonance_frequency - C / (20 * MM)) < result.resonance_error).all()


@pytest.mark.slow
def test_a_long_sweep_is_fitted():
    slab, frequency = Dielectric(5 * MM, eps_r=4), np.linspace(13e9, 17e9, 101)
    ours, exact = (solve(slab, None, frequency, settings=settings) for settings in (QUICK, Settings()))
    assert within_bars(ours, exact)
    assert ours.resonance_frequency.values.ravel() == pytest.approx([C / (20 * MM)] * 2, rel=1e-4)


def test_mirrors_save_unknowns_and_change_nothing_else():
    halved, few = coarsest([SLOT_PLATE], 15e9, 20, 0)
    halves = [replace(SLOT_PLATE, thickness=MM, eps_r=eps_r) for eps_r in (1, 1 + 1e-9)]
    whole, many = coarsest(halves, 15e9, 20, 1e-4)
    assert (few["mirrors"], many["mirrors"]) == (2, 0)
    assert few["unknowns"] < 0.4 * many["unknowns"]
    assert abs(halved - whole).max() < resolution.LEVELS[0].nominal_error / 2


@pytest.mark.parametrize("loss_tangent", [0, 0.1])
def test_superlu_gives_what_pardiso_does(monkeypatch, loss_tangent):
    arguments = [replace(SLOT_PLATE, loss_tangent=loss_tangent)], 15e9, 20, 0
    quick = coarsest(*arguments)[0]
    monkeypatch.setattr(linear, "_mkl", lambda: None)
    assert abs(coarsest(*arguments)[0] - quick).max() < 1e-8


def test_an_old_mkl_is_not_used(monkeypatch):
    monkeypatch.setattr(linear.metadata, "version", lambda name: "2024.2.2")
    assert linear._mkl.__wrapped__() is None


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param(kind, seed, marks=[pytest.mark.slow] * (seed > 1))
        for kind in ("plate", "touching", "stack")
        for seed in range(12)
    ],
)
def test_every_face_of_a_random_mesh_has_a_neighbour_or_a_boundary(kind, seed):
    problem = random_problem(kind, seed)
    profile = profile_of(Structure.of_layers(problem.parts, problem.lattice), CELL)
    lattice = Lattice(*(tuple(np.array(vector) / CELL) for vector in (problem.lattice.a1, problem.lattice.a2)))
    symmetry = Symmetry(lattice, find_mirror(lattice, profile.patterns, 1))
    section = CrossSection(profile, symmetry, 0.34)
    planes = lay_planes(profile, section, resolution.LEVELS[1])
    cells = make_cells(section, planes, section.polygons(1))
    built = build_mesh(section, planes, cells, 3)
    faces = [(cell.points[own], cell.heights[own]) for cell in cells for own in FACES[len(cell.points)]]
    for element in built.mesh.Boundaries(".*").Elements():
        own = [vertex.nr for vertex in element.vertices]
        faces.append((built.points[own], built.heights[own]))
    points, heights = (np.array([face[part].mean() for face in faces]) for part in (0, 1))
    classes = symmetry.classes(points, resolution.SAME_POINT, heights)
    assert (np.bincount(classes.label)[classes.label] + classes.on_mirror).min() >= 2


@pytest.mark.slow
def test_a_mesh_past_the_limit_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr("dichroic.solvers.full_wave.solver.build_mesh", None)
    with pytest.raises(InputError, match=r"unknowns, and its limit is 300,000"):
        solve(replace(SLOT_PLATE, thickness=1.0), SQUARE_CELL, 50e9, 10, 10, settings=QUICK)
    with pytest.raises(InputError, match="nodes across"):
        solve(SLOT_PLATE, SQUARE_CELL, 2000e9, settings=QUICK)


@pytest.mark.slow
def test_a_field_that_is_lost_to_round_off_is_never_returned():
    try:
        result = solve(Plate(Rectangle(7 * MM, 4 * MM), 0), SQUARE_CELL, 1e6, 30, settings=QUICK)
    except SolverError as error:
        assert "round-off" in str(error)
    else:
        assert abs(result.s11.values.squeeze() + np.eye(2)).max() < result.error_estimate.item()


def test_strips_are_refused():
    with pytest.raises(InputError, match="'full-wave' cannot do strips"):
        solve(Strips(MM, MM / 2), None, 10e9, settings=QUICK)


def test_without_ngsolve_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(full_wave, "find_spec", lambda name: None)
    with pytest.raises(SolverError, match=r'pip install "\.\[full-wave\]"'):
        solve(SLOT_PLATE, SQUARE_CELL, 15e9, settings=QUICK)
