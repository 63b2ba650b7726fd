"""Uncertainty budgets, Feature Selective Validation, known disagreements and the measured campaign."""

import json
from pathlib import Path

import numpy as np
import pytest

from dichroic_validation.campaign.fsv import Measure, feature_selective_validation
from dichroic_validation.campaign.judging import jobs_for, judge, sensitivity_jobs
from dichroic_validation.campaign.spec import load_campaign
from support import MM, C, outside, run_here

X = np.arange(200) / 200
FREQUENCIES = np.linspace(8, 12, 41)
AIR = """[units]
length = "mm"
frequency = "GHz"
[[layer]]
type = "dielectric"
thickness = 100
[sweep]
frequency = [8, 12]
theta = {theta}
[machining]
distribution = "{distribution}"
errors = {{ "layer[1].thickness" = 0.3, "sweep.theta" = 1.5 }}
[[reference]]
file = "run.csv"
polarization = "TE"
uncertainty = 0.4
tolerance_deg = 1
"""


def write_air(thickness, theta=30, distribution="normal", extra=""):
    """A case of 100 mm of air, and the phase through some other `thickness`. Gives the phase per millimetre."""
    slope = 360 * FREQUENCIES * 1e9 / C * MM
    phase = -slope * thickness * np.cos(np.radians(theta))
    np.savetxt("run.csv", np.c_[FREQUENCIES, phase], header="frequency (GHz),S21 phase (deg)", delimiter=",")
    Path("air.toml").write_text(AIR.format(theta=theta, distribution=distribution) + extra, "utf-8")
    return slope


def finding_of(name, **options):
    (trial,) = load_campaign([name], **options).trials
    outcomes = run_here(jobs_for([trial]))
    return judge(trial, outcomes | run_here(sensitivity_jobs(trial, outcomes)))


@pytest.mark.parametrize(("distribution", "sigmas"), [("normal", 3), ("uniform", 3**0.5)])
def test_each_part_of_a_budget_is_its_closed_form(run, distribution, sigmas):
    slope = write_air(100, 30, distribution)
    (budget,) = finding_of("air.toml").budgets
    thickness, angle = slope * np.sqrt(0.75) * 0.3 / sigmas, slope * 100 * 0.5 * np.radians(1.5) / sigmas
    assert budget.parts["layer[1].thickness"] == pytest.approx(thickness)
    assert budget.parts["sweep.theta"] == pytest.approx(angle, rel=1e-3)
    assert budget.band == pytest.approx(2 * np.sqrt(thickness**2 + angle**2 + 0.2**2), rel=1e-3)
    assert (budget.largest, budget.is_explained) == ("sweep.theta", True)


def test_an_angle_s_error_counts_at_normal_incidence_where_its_slope_is_zero(run):
    slope = write_air(100, 0)
    # The phase falls as θ² / 2, and a normal θ² has the root mean square √3 σ².
    expected = slope * 100 * np.sqrt(3) * np.radians(0.5) ** 2 / 2
    assert finding_of("air.toml").budgets[0].parts["sweep.theta"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("thickness", "is_explained"), [(100.5, True), (102, False)])
def test_a_budget_changes_no_verdict(run, thickness, is_explained):
    write_air(thickness)
    finding = finding_of("air.toml")
    assert (finding.verdict, finding.budgets[0].is_explained) == ("fail", is_explained)


def test_a_known_disagreement_is_shown_as_one_and_is_no_pass(run):
    write_air(102, extra='known = "The <b>bench</b> was long."')
    status, printed = run("validate", "air.toml", "-o", "report")
    summary, page = (
        json.loads(Path("report/summary.json").read_text("utf-8")),
        Path("report/index.html").read_text("utf-8"),
    )
    assert (status, summary["verdict"], summary["evidence"]["independent"]["pass"]) == (0, "known disagreement", 0)
    assert "0 of 1 cases passed, and 1 disagree" in printed
    assert "The &lt;b&gt;bench&lt;/b&gt; was long." in page
    (budget,) = summary["cases"][0]["budgets"]
    assert (budget["largest"], budget["explained"], len(budget["fsv"]["GDM"]["histogram"])) == ("sweep.theta", False, 6)
    assert all(Path(f"report/figures/air-{name}.svg").exists() for name in ("budget", "fsv"))


def waves(level=3.0, trend=1.0, detail=0.1):
    return level + trend * np.sin(2 * np.pi * 5 * X) + detail * np.sin(2 * np.pi * 23 * X)


def test_fsv_sees_an_offset_in_its_amplitude_alone():
    """The offsets differ by 2, and the two curves' offsets and trends together average 8."""
    measures = feature_selective_validation(X, waves(3), waves(5))
    assert measures["ADM"].values == pytest.approx(0.25 * np.exp(0.25))
    assert (measures["FDM"].mean < 1e-9, measures["GDM"].category, measures["GDM"].grade) == (True, "good", 3)


def test_fsv_measures_a_small_offset_against_the_trend_too():
    """A sine's size averages 2/π. Against the offsets alone, the difference would be a half."""
    measures = feature_selective_validation(X, waves(0.001), waves(0.003))
    assert measures["ADM"].mean == pytest.approx(0.002 / (4 / np.pi), rel=0.01)


def test_fsv_weighs_the_trend_and_the_detail_as_published():
    """A part that is three times as large differs by half of the sum of the two."""
    trend, detail = (feature_selective_validation(X, waves(), other) for other in (waves(trend=3), waves(detail=0.3)))
    assert [trend["ADM"].mean, trend["FDM"].mean] == pytest.approx([0.5, 2 * 0.5 / 2])
    assert [detail["ADM"].mean, detail["FDM"].mean] == pytest.approx([0, 2 * 0.5 * (1 / 6 + 1 / 7.2)], abs=1e-9)


def test_fsv_s_global_measure_is_the_other_two_in_quadrature():
    measures = feature_selective_validation(X, waves(), waves(trend=3))
    amplitude, feature = measures["ADM"].values, measures["FDM"].values
    assert min(amplitude.mean(), feature.mean()) > 0.4
    assert measures["GDM"].values ** 2 == pytest.approx(amplitude**2 + feature**2)


def test_fsv_takes_flat_curves_and_any_unit_and_leaves_a_few_points_alone():
    assert feature_selective_validation(X, 0 * X + 1, 1 + 1e-16 * waves())["GDM"].mean < 1e-5
    first, second = (feature_selective_validation(X * s, s * waves(), s * waves(2, 2)[::-1]) for s in (1, 1e9))
    assert first["GDM"].values == pytest.approx(second["GDM"].values)
    assert feature_selective_validation(X[:20], X[:20], X[:20]) == {}


def test_grade_counts_from_the_best_category_and_spread_from_the_fullest():
    measure = Measure(np.repeat([0.05, 0.5, 1.0, 2.0], [5, 60, 26, 9]))
    assert (measure.grade, measure.spread, measure.category) == (5, 2, "fair")
    exactly_85 = Measure(np.repeat([0.05, 0.5, 1.0, 2.0], [5, 60, 25, 10]))
    with_a_gap = Measure(np.repeat([0.05, 1.0], [60, 40]))
    assert (exactly_85.spread, with_a_gap.spread) == (3, 5)


def test_the_rades_filter_meets_its_finite_elements():
    finding = finding_of("rades-2k", methods=["analytic"])
    result = finding.results["analytic"]
    assert result.resonance_frequency.values / 1e9 == pytest.approx(
        [8.419693, 8.447737, 8.522211, 8.620316, 8.705556], rel=2e-5
    )
    assert result.quality_factor.values == pytest.approx([38298, 40438, 42116, 44502, 46883], rel=0.02)
    assert finding.verdict == "pass"


def test_a_closed_case_is_solved_drawn_validated_and_refused_where_s_is_needed(run):
    Path("box.toml").write_text(
        '[units]\nlength = "mm"\nfrequency = "GHz"\n[[section]]\nlength = 30\nshort = true\n'
        'guide = { shape = "rectangle", width = 20, height = 10 }\n[sweep]\nfrequency = [8, 13]\n'
        "[[reference]]\nresonances = { mode = [9.0076, 9.0077] }\n",
        "utf-8",
    )
    status, printed = run("solve", "box.toml", "--plot")
    assert (status, "9.007642" in printed, "lossless" in printed) == (0, True, True)
    status, printed = run("validate", "box.toml", "--method", "analytic,bi-rme", "-o", "report")
    checks = json.loads(Path("report/summary.json").read_text("utf-8"))["cases"][0]["checks"]
    # One mode cannot answer for two that were measured.
    assert [c["verdict"] for c in checks if c["kind"] in ("reference", "agreement")] == ["pass", "fail"] * 2 + ["pass"]
    for command in (["report"], ["optimize"], ["converge"], ["export", "-o", "box.s2p"]):
        assert run(*command, "box.toml")[1].count("closed at both ends") == 1
    assert run("export", "box.nc", "-o", "box.s2p")[0] == 2


@pytest.mark.slow
@pytest.mark.parametrize("has_data", [False, True])
def test_the_measured_campaign_finds_what_the_manual_says(run, monkeypatch, tmp_path, has_data):
    monkeypatch.setenv("DICHROIC_CACHE", str(tmp_path / "cache"))
    assert run("validate", "measured", "--data", outside() if has_data else tmp_path, "-o", "report")[0] == 0
    summary = json.loads(Path("report/summary.json").read_text("utf-8"))
    budgets = {
        (case["name"], one["against"]): one["difference"] for case in summary["cases"] for one in case["budgets"]
    }
    assert summary["counts"].get("skipped", 0) == (0 if has_data else 9)
    assert budgets["york-plate", "York's measurement at four frequencies"] == pytest.approx(1.67, abs=0.02)
    if has_data:
        assert budgets["wr15-shim", "Measured reflection"] == pytest.approx(0.017, abs=1e-3)
        assert budgets["cavity-filter", "Measured transmission"] == pytest.approx(0.92, abs=0.03)
        assert budgets["foil-28a-sec", "Measured transmission"] == pytest.approx(0.122, abs=3e-3)
