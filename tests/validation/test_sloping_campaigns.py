"""What a campaign runs, counts and says when a wall slopes. No slope is solved: the results are made up."""

import json
from dataclasses import replace

import pytest

from dichroic import Dielectric, Settings, solve
from dichroic_validation.campaign.checks import FAIL, Check, evidence_counts
from dichroic_validation.campaign.diagnosis import diagnosis
from dichroic_validation.campaign.extras import with_modes
from dichroic_validation.campaign.jobs import Outcome
from dichroic_validation.campaign.judging import job_name, judge
from dichroic_validation.campaign.referee import TITLE
from dichroic_validation.campaign.spec import load_campaign
from dichroic_validation.campaign.summary import write_summaries
from dichroic_validation.cli.findings import print_findings
from dichroic_validation.report import campaign_page
from support import MM, write_case

SOLVERS = ("analytic", "nodal-fem", "edge-fem", "bi-rme")
PAIR = ("analytic", "bi-rme")
MESHED = {"modes": 20, "section_triangles": 400}
WHY = "not counted as methods that agree, since a sloping wall is solved on a mesh of its own"


def trial_with(folder, wall="draft = 3", methods=(), solver="", hole=""):
    changes = ("thickness = 2", f"thickness = 2\n{wall}"), ("height = 5", f"height = 5{hole}")
    (trial,) = load_campaign([str(write_case(folder, *changes, extra=solver))], methods).trials
    return trial


def made_up(trial, method, sizes, eps_r=2):
    """A slab's result, under another name."""
    grid = trial.case.grid
    slab = Dielectric(2 * MM, eps_r=eps_r)
    result = solve(slab, None, grid.frequency, grid.theta, grid.phi, settings=Settings())
    return result.assign_attrs(method=method, discretisation=json.dumps(sizes), reciprocity_error=0.0, seconds=1.0)


def finding_of(trial, results):
    outcomes = {job_name(trial, method): Outcome(result) for method, result in results.items()}
    return judge(replace(trial, methods=tuple(results)), outcomes)


def pair_finding(folder, first=MESHED, second=MESHED):
    trial = trial_with(folder, methods=PAIR)
    results = {method: made_up(trial, method, sizes) for method, sizes in zip(PAIR, (first, second), strict=True)}
    return finding_of(trial, results)


@pytest.mark.parametrize(
    ("wall", "slopes"),
    [
        ("", False),
        ("draft = -1", True),
        ("chamfer = 0.2", True),
        ("profile = [[0, 0.3], [2, 0.3]]", False),
        ("profile = [[0, 0.3], [1, 0.3], [1, 0], [2, 0]]", False),
        ("profile = [[0, 0.3], [1, 0.3], [1, 0], [2, 0.1]]", True),
    ],
)
def test_a_campaign_chooses_one_mode_solver_only_if_a_wall_slopes(tmp_path, wall, slopes):
    trial = trial_with(tmp_path, wall)
    assert trial.case.structure.has_slopes == trial.case.structure.strata[0].has_slopes == slopes
    assert trial.methods == (("analytic",) if slopes else SOLVERS)


@pytest.mark.needs_gmsh
def test_the_one_mode_solver_is_the_case_s_own_or_one_that_can_do_the_hole(tmp_path):
    assert trial_with(tmp_path, solver='method = "bi-rme"\n').methods == ("bi-rme",)
    assert trial_with(tmp_path, hole=", corner_radius = 1").methods == ("nodal-fem",)


@pytest.mark.needs_ngsolve
def test_the_referee_still_joins_it(tmp_path):
    assert trial_with(tmp_path, methods=["full-wave"]).all_methods == ("analytic", "full-wave")
    assert trial_with(tmp_path, solver='method = "full-wave"\n').all_methods == ("analytic", "full-wave")


def test_named_solvers_and_the_plain_method_all_run(tmp_path):
    assert trial_with(tmp_path, methods=PAIR).methods == PAIR
    assert trial_with(tmp_path, solver="modes = 20\n").methods == SOLVERS


@pytest.mark.parametrize(("first", "second", "passes"), [(MESHED, MESHED, 0), (MESHED, {}, 1), ({}, {}, 1)])
def test_two_results_count_as_agreeing_unless_both_have_the_mesh(tmp_path, first, second, passes):
    finding = pair_finding(tmp_path, first, second)
    assert evidence_counts(finding.checks)["shares the engine"] == {"pass": passes, "fail": 0}
    assert (finding.verdict, len(finding.distinct_results)) == ("pass", 1 + passes)


def test_every_output_says_why_and_shows_no_agreement(tmp_path, capsys, monkeypatch):
    finding = pair_finding(tmp_path)
    print_findings([finding], verbose=False)
    printed = " ".join(capsys.readouterr().out.split())
    assert WHY in printed and "0 of 0 agreements" in printed

    write_summaries("title", [finding], tmp_path, {})
    (case,) = json.loads((tmp_path / "summary.json").read_text("utf-8"))["cases"]
    (check,) = (check for check in case["checks"] if check["kind"] == "agreement")
    assert (check["verdict"], check["evidence"], WHY in check["detail"]) == ("for information", "one mesh", True)
    assert all(WHY in (tmp_path / name).read_text("utf-8") for name in ("checks.csv", "junit.xml"))

    monkeypatch.setattr(campaign_page.Page, "figure", lambda *arguments: None)
    page = campaign_page.write_campaign_page("title", [finding], tmp_path).read_text("utf-8")
    assert (page.count(WHY), "each other:" in page) == (2, False)


def test_two_such_results_still_fail_if_they_differ(tmp_path):
    trial = trial_with(tmp_path, methods=PAIR)
    results = {method: made_up(trial, method, MESHED, eps_r) for eps_r, method in enumerate(PAIR, 2)}
    finding = finding_of(trial, results)
    assert (finding.verdict, finding.diagnosis) == ("fail", "Suspect analytic or bi-rme: they disagree.")


@pytest.mark.parametrize(("sizes", "suspects"), [({}, "other"), (MESHED, "analytic or bi-rme or other")])
def test_two_such_results_do_not_outvote_a_third(tmp_path, sizes, suspects):
    trial = trial_with(tmp_path, methods=PAIR)
    results = {method: made_up(trial, method, sizes) for method in PAIR}
    finding = finding_of(trial, results | {"other": made_up(trial, "other", {}, eps_r=3)})
    assert finding.diagnosis.startswith(f"Suspect {suspects}:")


@pytest.mark.parametrize(("sizes", "agree"), [({}, True), (MESHED, False)])
def test_a_missed_reference_is_not_set_against_methods_that_agree(tmp_path, sizes, agree):
    missed = [Check("reference", "S21", method, FAIL, TITLE, 0.1, 0.01) for method in PAIR]
    text = diagnosis(pair_finding(tmp_path, sizes, sizes).checks + missed, PAIR)
    assert ("The methods agree with each other" in text) == agree


def test_a_slope_excuses_no_lost_power(tmp_path):
    trial = trial_with(tmp_path)
    result = made_up(trial, "analytic", MESHED | {"steps": 8})
    result = result.assign(s21=result.s21 * (1 - 1e-6), error_estimate=result.error_estimate + 1e-4)
    assert "fails its own power balance" in finding_of(trial, {"analytic": result}).diagnosis


def test_no_staircase_is_solved_beside_such_a_result(tmp_path):
    trial = trial_with(tmp_path)
    result = made_up(trial, "analytic", MESHED)
    assert with_modes(result, trial.case) is result


@pytest.mark.parametrize(("wall", "says_so"), [("draft = 3", True), ("", False)])
def test_check_says_beforehand_that_the_mode_solver_is_not_used(run, tmp_path, wall, says_so):
    status, printed = run("check", write_case(tmp_path, ("thickness = 2", f"thickness = 2\n{wall}")))
    assert (status, "on a mesh of their own, so analytic is not used" in printed) == (0, says_so)
