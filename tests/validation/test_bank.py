"""The bank of independent values: what it holds, its solvers, and the engine on one structure of each mechanism."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import square_holes
from dichroic_validation.bank.any_shape import any_shape_cases
from dichroic_validation.bank.entries import BLIND, SEEDS, TUNING, seeds_of, stored_entries
from dichroic_validation.bank.mechanisms import MECHANISMS, draw
from dichroic_validation.bank.refining import value_of
from dichroic_validation.bank.sloping_plates import sloping_plate_cases
from dichroic_validation.bank.solvers.galerkin import solve_galerkin
from dichroic_validation.bank.solvers.media import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT
from dichroic_validation.bank.solvers.revolution import TE11, solve_revolution
from dichroic_validation.bank.tables import (
    FULL_WAVE,
    SQUARE,
    Draw,
    circle,
    guided,
    patches,
    plate,
    rectangle,
    ribbon,
    section,
)
from dichroic_validation.cases.case import build_case
from dichroic_validation.studies.bank_values import drawn_entries
from dichroic_validation.studies.error_bar import DEFAULT, audit_jobs, compare
from dichroic_validation.studies.study_run import StudyRun
from support import run_here

ENTRIES = {entry.name: entry for entry in stored_entries()}
# One of each mechanism. That of close planes goes through a union, and those of slopes and of loss have real metal.
QUICK = [
    "ordinary-plates-4",
    "sheets-4",
    "foils-3",
    "thin-walls-1",
    "touching-holes-2",
    "bridges-5",
    "steps-2",
    "slopes-3",
    "steep-slopes-0",
    "close-planes-2",
    "patches-1",
    "close-patches-4",
    "films-5",
    "loss-3",
    "lobes-1",
    "grazing-incidence-5",
    "sharp-resonances-0",
    "waveguides-1",
    "many-edges-2",
]


def rounded(content):
    return json.loads(json.dumps(content), parse_float=lambda text: float(f"{float(text):.9g}"))


def test_the_bank_has_every_mechanism_in_both_halves():
    sharp = [entry for entry in ENTRIES.values() if entry.is_sharp]
    counts = Counter((entry.mechanism, entry.half) for entry in sharp)
    assert len(ENTRIES) >= 200 and len(sharp) >= 150
    assert all(counts[mechanism, half] >= 3 for mechanism in MECHANISMS for half in (TUNING, BLIND))
    assert [ENTRIES[name].mechanism for name in QUICK] == list(MECHANISMS)


def test_the_bank_has_25_slopes_up_to_60_degrees_in_guides_and_on_lattices():
    structures = [build_case(Path(name), entry.case).structure for name, entry in ENTRIES.items() if "slop" in name]
    assert len(structures) >= 25 and all(structure.has_slopes for structure in structures)
    for is_waveguide in (True, False):
        strata = [one for structure in structures if structure.is_waveguide == is_waveguide for one in structure.strata]
        depths, moves = np.concatenate([np.diff(one.profile, axis=0) for one in strata if one.profile]).T
        angles = np.degrees(np.arctan2(abs(moves), depths))
        assert angles[depths > 0].max() == pytest.approx(60, abs=0.1)


def test_the_steep_slopes_have_both_sides_of_each_coin():
    walls = [entry.case["section"][1] for entry in ENTRIES.values() if entry.mechanism == "steep slopes"]
    assert {"loss_tangent" in wall for wall in walls if "eps_r" in wall} == {True, False}
    assert {len(wall["profile"]) for wall in walls if "conductivity" in wall} == {2, 3}


def test_every_stored_structure_is_what_its_seed_gives():
    by_full_wave = any_shape_cases() | sloping_plate_cases()
    for entry in ENTRIES.values():
        if entry.solver == FULL_WAVE:
            assert rounded([entry.mechanism, entry.case]) == rounded(by_full_wave[entry.seed])
            continue
        drawn = draw(entry.mechanism, entry.seed)
        if drawn.off_resonance is not None:
            drawn.case["sweep"]["frequency"] = pytest.approx(drawn.case["sweep"]["frequency"], rel=0.1)
        else:
            drawn = Draw(rounded(drawn.case), drawn.solver)
        assert (rounded(entry.case), entry.solver) == (drawn.case, drawn.solver)
    assert {entry.seed for entry in ENTRIES.values()} >= set(sloping_plate_cases())
    drawn = {(entry.mechanism, entry.half, entry.seed) for entry in ENTRIES.values() if entry.solver != FULL_WAVE}
    assert drawn == {(name, half, seed) for name in MECHANISMS for half in SEEDS for seed in seeds_of(name, half)}


def test_a_stored_value_is_remade_as_it_is_stored(tmp_path):
    (entry,), failures = drawn_entries(StudyRun(tmp_path, lambda text: None, 1), [("touching holes", 2, TUNING)])
    stored = ENTRIES[entry.name]
    assert (entry.case, entry.size, failures) == (stored.case, stored.size, [])
    assert entry.s == pytest.approx(stored.s, abs=1e-10)


def test_galerkin_meets_weinstein_s_grating_as_slots_and_as_strips():
    period, orders = 0.6, np.arange(1, 20_000)
    angle = (np.arcsin(period / (2 * orders - 1)) - np.arcsin(period / (2 * orders))).sum()
    for layer in (plate(0, ribbon(5)[1]), patches(ribbon(5)[1])):
        case = {"lattice": SQUARE, "layer": [layer], "sweep": {"frequency": period * SPEED_OF_LIGHT / 10}}
        # The alternating sum is short by half of its next term.
        assert abs(solve_galerkin(case, 1.4)[0, 0]) == pytest.approx(np.sin(angle + period / 8e4), abs=1e-8)


def test_galerkin_meets_another_program_within_its_own_uncertainty():
    thin = {"lattice": SQUARE, "layer": [plate(0, rectangle(5, 5))], "sweep": {"frequency": 20}}
    value = value_of(Draw(thin))
    assert abs(value.s[2, 0] - square_holes.transmission(200 / SPEED_OF_LIGHT, 12)) < value.errors[2, 0]


@pytest.mark.needs_ngsolve
def test_the_finite_elements_meet_the_closed_form_of_a_lossy_guide():
    conductivity, radius, length, frequency = 1e6, 10, 50, 10.5
    case = guided((circle(20), circle(20)), [section(circle(20), length, conductivity=conductivity)], frequency)
    k0 = 2 * np.pi * frequency / SPEED_OF_LIGHT
    beta = np.sqrt(k0**2 - (TE11 / radius) ** 2)
    resistance = np.sqrt(1e3 * k0 / (2 * conductivity * FREE_SPACE_IMPEDANCE))
    decay = resistance / (radius * k0 * beta) * ((TE11 / radius) ** 2 + k0**2 / (TE11**2 - 1))
    found = np.log(solve_revolution(case, 5)[2, 0] * np.exp(1j * beta * length))
    assert found == pytest.approx(-(1 + 1j) * decay * length, rel=2e-3)


@pytest.mark.needs_ngsolve
def test_the_finite_elements_take_a_step_in_a_profile_as_they_do_one_between_sections():
    whole = [section(circle(12), 2, profile=[[0, 2], [1, 1], [1, 0], [2, 0]])]
    parts = [section(circle(14), 1, profile=[[0, 1], [1, 0]]), section(circle(12), 1)]
    first, second = (solve_revolution(guided((circle(20), circle(20)), inner, 10.5), 2) for inner in (whole, parts))
    assert first == pytest.approx(second, abs=1e-9)


@pytest.mark.parametrize("name", QUICK)
def test_the_engine_is_within_its_bar_and_a_wrong_value_would_not_be(name):
    entry = ENTRIES[name]
    job = audit_jobs(entry)[0]
    outcome = run_here([job])[job.name]
    sample = compare(entry, job, outcome)
    assert sample.share <= 1 and sample.estimate <= sample.tolerance
    wrong = replace(entry, s=entry.s + 2 * sample.tolerance)
    assert compare(wrong, job, outcome).share > 1


@pytest.mark.medium
@pytest.mark.needs_gmsh
def test_every_bar_holds_on_the_bank_and_is_narrow_enough_to_be_of_use(run):
    """The bounds are the promises of docs/accuracy.md."""
    assert run("study", "error-bar", "-o", "report")[0] == 0
    found = json.loads(Path("report/summary.json").read_text("utf-8"))
    assert found["compared"] == len(ENTRIES)
    assert {name: own["least_ratio"] for name, own in found["mechanisms"].items() if own["least_ratio"] < 1} == {}
    assert found["largest_error"] <= DEFAULT
    assert all(own["median_width"] <= 10 for own in found["halves"].values())
    assert {name: own["median_width"] for name, own in found["mechanisms"].items() if own["median_width"] > 30} == {}
