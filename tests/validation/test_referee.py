import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import faults
from dichroic import Dielectric, Settings, solve
from dichroic.solvers import full_wave
from dichroic_validation.campaign.judging import jobs_for, judge, referee_jobs
from dichroic_validation.campaign.referee import sensitive_points
from dichroic_validation.campaign.spec import load_campaign
from support import MM, SMALL_CASE, C, run_here, write_case

SHEET = ("thickness = 2", "thickness = 0"), ("{ start = 17, stop = 22, points = 11 }", "17")
STRIPS = '[[layer]]\ntype = "strips"\nperiod = 2\nwidth = 1\n'


def summary():
    return json.loads(Path("report/summary.json").read_text("utf-8"))


def test_the_referee_is_sent_where_s_changes_fastest():
    # A dense slab's reflection changes fastest where it is a whole number of half waves, and at grazing TE.
    frequency = np.linspace(1e9, 11e9, 1001)
    result = solve(Dielectric(5 * MM, eps_r=100), None, frequency, [0, 60], settings=Settings())
    points = np.array(sensitive_points(result))
    assert points[:, 0] == pytest.approx(C / (10 * MM * np.sqrt(100 - 0.75)) * np.arange(1, 4), abs=1e7)
    assert points[:, 1].tolist() == [60] * 3


@pytest.mark.slow
def test_a_referee_makes_a_campaign_independent_and_its_values_can_be_kept(run, tmp_path, monkeypatch):
    case = write_case(tmp_path, *SHEET)
    status, printed = run("validate", case, "-o", "report", "--method", "analytic,bi-rme")
    assert (status, "Nothing independent has checked case" in printed) == (0, True)
    passes = {kind: counts["pass"] for kind, counts in summary()["evidence"].items()}
    assert passes == {"independent": 0, "shares the engine": 3, "identity": 4, "own estimate": 2}

    status, printed = run("validate", case, "-o", "report", "--method", "analytic,bi-rme,full-wave")
    assert (status, "Nothing independent" in printed, "Reused 2 of 2" in printed) == (0, False, True)
    assert summary()["evidence"]["independent"] == {"pass": 32, "fail": 0}
    assert summary()["cases"][0]["methods"]["full-wave"]["verdict"] == "pass"
    assert "full-wave referee" in Path("report/index.html").read_text("utf-8")

    stored = '[[reference]]\nfile = "report/referee/case.nc"\ntolerance = 0\n'
    (trial,) = load_campaign([str(write_case(tmp_path, *SHEET, extra=stored))], ["analytic"]).trials
    assert judge(trial, run_here(jobs_for([trial]))).verdict == "pass"
    faults.scaled_far_sums(1.05)(monkeypatch)
    diagnosis = judge(trial, run_here(jobs_for([trial]))).diagnosis
    assert "or the mode-matching engine; --method full-wave checks the engine" in diagnosis


def test_full_wave_alone_referees_the_default_methods(tmp_path):
    (trial,) = load_campaign([str(write_case(tmp_path))], ["full-wave"]).trials
    assert (trial.methods, trial.is_refereed) == (("analytic", "nodal-fem", "edge-fem", "bi-rme"), True)


def test_a_referee_that_cannot_do_the_case_says_so_and_proves_nothing(tmp_path):
    strips = (SMALL_CASE[SMALL_CASE.index("[lattice]") : SMALL_CASE.index("[sweep]")], STRIPS)
    (trial,) = load_campaign([str(write_case(tmp_path, strips))], ["moments", "full-wave"]).trials
    outcomes = run_here(jobs_for([trial]))
    finding = judge(trial, outcomes | run_here(referee_jobs(trial, outcomes)))
    assert (finding.method_verdict("full-wave"), finding.is_independently_checked) == ("not applicable", False)


def test_without_ngsolve_a_referee_is_refused_before_anything_runs(run, tmp_path, monkeypatch):
    monkeypatch.setattr(full_wave, "find_spec", lambda name: None)
    status, printed = run("validate", write_case(tmp_path), "-o", "report", "--method", "full-wave")
    assert (status, "[full-wave]" in printed, Path("report").exists()) == (2, True, False)


def test_nothing_else_loads_ngsolve():
    code = (
        "import sys, dichroic_validation.studies.catalogue, dichroic_validation.studies.benchmark.running;"
        "dichroic_validation.solve_case('rectangle', tolerance=0.5); sys.exit('ngsolve' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
