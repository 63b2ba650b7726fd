"""A goal holds everywhere in its band, and is met only by more than its error bar."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dichroic import AccuracyWarning
from dichroic_validation.cases.beam import read_beam
from dichroic_validation.cases.case import load_case
from dichroic_validation.design.goals import read_goals
from dichroic_validation.design.machining import study_machining
from dichroic_validation.design.margins import margins_of, solve_for_goals
from dichroic_validation.design.optimize import optimize
from support import C, run_here, write_case

UNITS = 'units = { length = "mm", frequency = "GHz" }\n'
COATED = """dimensions = { a = 0.42, b = 0.28 }
layer = [
 { type = "dielectric", thickness = "a", eps_r = 2.0, loss_tangent = 1e-3 },
 { type = "dielectric", thickness = "b", eps_r = 5.0, loss_tangent = 2e-3 },
 { type = "dielectric", thickness = 3.75, eps_r = 9.3, loss_tangent = 1e-4 },
 { type = "dielectric", thickness = "b", eps_r = 5.0, loss_tangent = 2e-3 },
 { type = "dielectric", thickness = "a", eps_r = 2.0, loss_tangent = 1e-3 },
]
sweep.frequency = [60, 190]
goal = [{ band = [78, 106], max_reflection_db = -15 }, { band = [128, 168], max_reflection_db = -15 }]
optimize.bounds = { a = [0.2, 0.7], b = [0.15, 0.5] }
"""
# It is clear at both ends of the band. Between them it is five quarter waves thick, and passes 16/25 of the power.
WINDOW = f"""layer = [{{ type = "dielectric", thickness = {C / 2e7}, eps_r = 4 }}]
sweep.frequency = [10, 15]
goal = [{{ band = [10, 15], points = 2, max_loss_db = 1 }}]
machining.errors = {{ "layer[1].thickness" = 0.05 }}
"""
WINDOW_LOSS = -10 * np.log10(16 / 25)
SLOTS = """lattice = { d1 = 10, d2 = 10 }
layer = [{ type = "plate", thickness = 14, hole = { shape = "rectangle", width = 8, height = 1 } }]
sweep.frequency = 20
solver.tolerance = 0.05
goal = [{ band = [17, 20], points = 3, max_transmission_db = -3 }]
"""
BEAM = """layer = [{ type = "dielectric", thickness = 20, eps_r = 4 }]
sweep = { frequency = 20, theta = 35 }
beam = { waist = 60, polarization = "rhcp" }
"""


def case_of(folder, text):
    (folder / "goals.toml").write_text(UNITS + text, "utf-8")
    return load_case(folder / "goals.toml")


def margins(case):
    return margins_of(read_goals(case)[0], solve_for_goals(case))


def levels(case, name, frequencies):
    """In dB and in the worse polarization, with every frequency solved and nothing fitted."""
    result = case.with_settings(exact_sweep=True).on_grid(frequencies).solve()
    return 10 * np.log10((abs(result[name]) ** 2).sum("pol_out").max(["theta", "phi", "pol_in"]).values)


def test_optimize_meets_its_goals_between_their_points(tmp_path):
    study = optimize(case_of(tmp_path, COATED), lambda text: None)
    assert not study.shortfalls()
    for claim in study.after.margins:
        dense = levels(study.after.case, "s11", np.linspace(*claim.goal.band, 4001)).max()
        assert dense < -15 and claim.worst == pytest.approx(dense, abs=1e-4)


def test_a_plate_s_narrow_resonance_is_found_between_the_points(tmp_path):
    case = case_of(tmp_path, SLOTS)
    frequencies = np.linspace(17e9, 20e9, 301)
    dense = levels(case, "s21", frequencies)
    (margin,) = margins(case)
    assert dense[::150].max() < -3 and margin.verdict == "fail"
    assert margin.frequency == pytest.approx(frequencies[dense.argmax()], abs=1e7)
    # A lossless, symmetric plate passes everything at its resonance, which even the dense sweep steps over.
    assert dense.max() <= margin.worst == pytest.approx(0, abs=1e-5)


def test_a_band_that_cannot_be_fitted_is_said_to_be_sampled(tmp_path, monkeypatch):
    monkeypatch.setattr("dichroic.sweep.fitting.MAX_SAMPLES", 12)
    with pytest.warns(AccuracyWarning, match="only sampled"):
        (margin,) = margins(case_of(tmp_path, SLOTS))
    assert margin.worst == pytest.approx(0, abs=0.01)
    generous = replace(margin, goal=replace(margin.goal, limit=3))
    assert (margin.verdict, generous.verdict) == ("fail", "undecided")
    assert "dB or more" in generous.shown()


def test_a_margin_within_the_error_bar_is_not_met(tmp_path):
    def case_with_limit(limit):
        goal = f'[[goal]]\nband = 17\npolarization = "TE"\nmax_loss_db = {limit}\n'
        held = '[optimize.bounds]\n"layer[1].thickness" = [2, 2]\n[machining.errors]\n"layer[1].thickness" = 1e-9\n'
        return load_case(write_case(tmp_path, extra=goal + held))

    (found,) = margins(case_with_limit(30))
    limits = found.worst + found.error * np.array([-0.5, 0.5, 1.5])
    verdicts = [replace(found, goal=replace(found.goal, limit=limit)).verdict for limit in limits]
    assert verdicts == ["fail", "undecided", "pass"]
    near = case_with_limit(found.worst + found.error / 2)
    (shortfall,) = optimize(near, lambda text: None).shortfalls()
    assert "too near to call" in shortfall
    study = study_machining(near, {"samples": 1}, run_here)
    assert (study.yield_with_interval[0], study.undecided) == (0, 1)


def test_tolerance_judges_each_plate_at_its_own_peak(tmp_path):
    study = study_machining(case_of(tmp_path, WINDOW), {"samples": 1}, run_here)
    assert study.samples == pytest.approx(WINDOW_LOSS, abs=1e-8)
    assert study.yield_with_interval[0] == 0


def test_tolerance_passes_on_a_warning_that_only_a_machined_plate_has(tmp_path):
    def run(jobs):
        outcomes = run_here(jobs)
        outcomes["sample-2"].result.attrs["notes"] = "the holes touch"
        return outcomes

    with pytest.warns(UserWarning, match="1 of the 4 machined plates .* sample-2: the holes touch"):
        study_machining(case_of(tmp_path, WINDOW), {"samples": 2}, run)


@pytest.mark.parametrize("command", [["report"], ["validate", "--jobs", 1]])
def test_a_report_and_a_campaign_show_each_margin(run, tmp_path, command):
    status, printed = run(*command, case_of(tmp_path, WINDOW).path, "-o", "out")
    assert status == 0
    for text in (printed, Path("out/index.html").read_text("utf-8")):
        assert f"{1 - WINDOW_LOSS:+.3g} dB" in text and "12.5 GHz" in text
    if command[0] == "validate":
        (goal,) = json.loads(Path("out/summary.json").read_text("utf-8"))["cases"][0]["goals"]
        assert (goal["verdict"], goal["worst"]) == ("fail", pytest.approx(WINDOW_LOSS))


def test_a_beam_with_no_cross_polar_field_meets_a_limit_on_it(tmp_path):
    clear = BEAM.replace("eps_r = 4", "eps_r = 1") + "goal = [{ band = 20, max_cross_polar_db = -40 }]"
    assert margins(case_of(tmp_path, clear))[0].verdict == "pass"


@pytest.mark.slow
def test_a_beam_s_goals_hold_between_their_points(tmp_path):
    goal = "goal = [{ band = [19.5, 23.5], points = 2, max_gain_loss_db = 1, max_squint_deg = 0.05 }]"
    case = case_of(tmp_path, BEAM + goal)
    beam = read_beam(case).through(case, np.linspace(19.5e9, 23.5e9, 61), (35, 0)).sel(wave="transmitted")
    curves = beam.gain_loss.values, np.linalg.norm(beam.squint.values, axis=-1)
    for margin, dense in zip(margins(case), curves, strict=True):
        assert dense[[0, -1]].max() < margin.goal.limit and margin.verdict == "fail"
        assert margin.worst == pytest.approx(dense.max(), rel=5e-3)


def test_a_goal_for_one_polarization_is_judged_on_that_one(tmp_path):
    """At Brewster's angle a slab passes all of TM. A quarter wave thick, it passes 64/289 of TE."""
    thickness = C / 1e7 / 4 / np.sqrt(4 - 0.8)
    text = f"""layer = [{{ type = "dielectric", thickness = {thickness}, eps_r = 4 }}]
sweep = {{ frequency = 10, theta = {np.degrees(np.arctan(2))} }}
goal = [{{ band = 10, polarization = "TE", max_loss_db = 1 }}, {{ band = 10, polarization = "TM", max_loss_db = 1 }}]
"""
    te, tm = margins(case_of(tmp_path, text))
    assert [te.worst, tm.worst] == pytest.approx([-10 * np.log10(64 / 289), 0], abs=1e-9)
    assert (te.verdict, tm.verdict) == ("fail", "pass")


def test_the_bar_of_a_level_is_that_of_its_amplitude(tmp_path):
    """Five quarter waves thick, the window reflects 0.6 of the amplitude."""
    case = case_of(tmp_path, WINDOW.replace("[10, 15], points = 2, max_loss_db = 1", "12.5, max_reflection_db = -4.4"))
    result = solve_for_goals(case)
    result["s11_error"] = 0 * result.s11_error + 0.01 * np.eye(2)
    (margin,) = margins_of(read_goals(case)[0], result)
    assert margin.worst == pytest.approx(20 * np.log10(0.6))
    # An error across the wave adds only in the second order.
    assert margin.error == pytest.approx(20 * np.log10(0.61 / 0.6), rel=1e-3)
    assert margin.verdict == "undecided"


def test_a_plate_that_meets_only_one_of_two_goals_is_not_counted_in_the_yield(tmp_path):
    text = WINDOW.replace("goal = [", "goal = [{ band = 10, max_loss_db = 1 }, ")
    study = study_machining(case_of(tmp_path, text), {"samples": 1}, run_here)
    assert study.passed.tolist() == [[True, False]]
    assert study.yield_with_interval[0] == 0


def test_a_normal_machining_error_is_three_standard_deviations(tmp_path):
    def run(jobs):
        """The draws do not depend on what is solved, so only the nominal plate is."""
        return run_here(jobs[:1])

    study = study_machining(case_of(tmp_path, WINDOW), {"samples": 100}, run)
    # The deviation of so many draws is itself uncertain by 7 %, and three times that is allowed.
    assert study.offsets.std() == pytest.approx(study.errors[0][1] / 3, rel=0.21)
