import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from dichroic_validation import solve_case
from dichroic_validation.campaign import jobs
from dichroic_validation.cases.case import load_case
from dichroic_validation.files.shipped import shipped_files
from support import ROOT, write_case

PLUG_INS = """
import os

import numpy as np
from dichroic.modes import get_solver


class Forgetful:
    def supports(self, outline):
        return True

    def solve(self, outline, request):
        modes = get_solver("analytic").solve(outline, request)
        return modes.select(np.delete(np.argsort(modes.cutoffs), 4))


class Crashing(Forgetful):
    def solve(self, outline, request):
        os._exit(9)
"""


def summary(folder="report"):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def shipped(name, tmp_path, *replacements):
    text = shipped_files()[name].read_text("utf-8")
    for old, new in replacements:
        text = text.replace(old, new)
    (tmp_path / f"{name}.toml").write_text(text, "utf-8")
    return f"{name}.toml"


def test_a_campaign_crosses_parameters_and_methods_and_resumes(run, tmp_path):
    title = "=SUM(1) <script>alert(1)</script> $x_{$"
    write_case(tmp_path, ("Small plate", title))
    campaign = (
        'methods = ["analytic", "bi-rme", "thin-wall"]\n[[case]]\nfile = '
        '"case.toml"\nmethods = ["analytic", "bi-rme", "moments"]\n'
    )
    (tmp_path / "campaign.toml").write_text(campaign + 'parameters = { "layer[1].thickness" = [2, 3] }\n', "utf-8")
    assert run("validate", "campaign.toml", "-o", "report")[0] == 0
    first, second = summary()["cases"]
    assert (first["parameters"], second["parameters"]) == ({"layer[1].thickness": 2}, {"layer[1].thickness": 3})
    assert [entry["verdict"] for entry in first["methods"].values()] == ["pass", "pass", "not applicable"]
    assert {"accuracy", "power", "reciprocity", "agreement", "cutoffs", "plain"} <= {
        check["kind"] for check in first["checks"]
    }

    page = Path("report/index.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert "http" not in page.replace("http://www.w3.org/", "")
    assert list(csv.reader(Path("report/checks.csv").read_text("utf-8").splitlines()))[1][0].startswith("'=SUM")
    assert ElementTree.parse("report/junit.xml").getroot().get("failures") == "0"

    Path("report/datasets/case-2.bi-rme.nc").write_text("cut short by a kill", "utf-8")
    (tmp_path / "campaign.toml").write_text(campaign + 'parameters = { "layer[1].thickness" = [2, 3.5] }\n', "utf-8")
    assert "Reused 1 of 6" in run("validate", "campaign.toml", "-o", "report")[1]


def test_a_job_s_key_changes_with_its_inputs_and_with_the_code(tmp_path, monkeypatch):
    case = load_case(write_case(tmp_path))
    keys = [
        jobs.Job.of("job", one).key for one in (case, case, case.with_settings(tolerance=0.01), case.on_grid([18e9]))
    ]
    monkeypatch.setattr(jobs, "code_fingerprint", lambda method: "another release")
    assert len({*keys, jobs.Job.of("job", case).key}) == 4


def test_a_hole_two_percent_too_large_fails_and_the_geometry_is_suspected(run, tmp_path):
    case = shipped("circle", tmp_path, ("diameter = 22.73", "diameter = 23.18"))
    status, printed = run("validate", case, "-o", "report", "--method", "analytic,bi-rme", "--tolerance", 0.005)
    assert status == 1
    assert "The methods agree with each other but not" in printed
    assert "suspect the case&#39;s dimensions" in Path("report/index.html").read_text("utf-8")
    assert int(ElementTree.parse("report/junit.xml").getroot().get("failures")) > 0


@pytest.mark.slow
def test_a_plug_in_that_drops_a_mode_is_named_and_one_that_crashes_stops_nothing(tmp_path):
    (tmp_path / "faulty.py").write_text(PLUG_INS, "utf-8")
    metadata = tmp_path / "faulty-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 1.0\n", "utf-8")
    (metadata / "entry_points.txt").write_text(
        "[dichroic.mode_solvers]\nforgetful = faulty:Forgetful\ncrashing = faulty:Crashing\n", "utf-8"
    )
    command = [sys.executable, "-m", "dichroic_validation", "validate", write_case(tmp_path), "-o", tmp_path / "report"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True, check=False
    )
    assert done.returncode == 1
    (case,) = summary(tmp_path / "report")["cases"]
    assert [name for name, entry in case["methods"].items() if entry["verdict"] == "fail"] == ["crashing", "forgetful"]
    assert "Suspect forgetful" in case["diagnosis"]
    assert "has missed a mode" in case["diagnosis"]
    assert "exit code 9" in case["diagnosis"]


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [
        ("", "fail"),
        ("uncertainty = 0.05", "pass"),
        ("tolerance = 0.06", "pass"),
        ("informational = true", "for information"),
    ],
)
def test_a_user_s_own_raw_file_is_judged_with_its_uncertainty(run, tmp_path, keys, verdict):
    # A half-wave slab passes everything, so this measurement is 0.05 too low.
    (tmp_path / "range.csv").write_text("Frequency (GHz);|S21|\n14,9896229;0,95\n40;0,1\n", "utf-8")
    (tmp_path / "slab.toml").write_text(
        '[units]\nlength = "mm"\nfrequency = "GHz"\n[[layer]]\ntype = "dielectric"\nthickness = 5\neps_r = 4\n'
        f'[sweep]\nfrequency = [10, 20]\n[[reference]]\nfile = "range.csv"\npolarization = "TE"\n{keys}\n',
        "utf-8",
    )
    assert run("validate", "slab.toml", "-o", "report")[0] == (verdict == "fail")
    (check,) = [check for check in summary()["cases"][0]["checks"] if check["kind"] == "reference"]
    assert (check["verdict"], check["value"]) == (verdict, pytest.approx(0.05))


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        ('file = "range.csv"', "reference[1].polarization"),
        ('file = "range.csv"\npolarization = "TE"\ntolerence = 1', "did you mean 'tolerance'?"),
        ('file = "range.csv"\npolarization = "TE"\ntheta = 45', "the sweep does not include"),
        ("resonances = { te = [18000] }", "is a unit wrong?"),
    ],
)
def test_a_bad_reference_is_refused_before_anything_runs(run, tmp_path, reference, expected):
    (tmp_path / "range.csv").write_text("Frequency (GHz),S21 (dB)\n18,-0.5\n", "utf-8")
    status, printed = run("validate", write_case(tmp_path, extra=f"[[reference]]\n{reference}"), "-o", "report")
    assert (status, expected in printed, Path("report").exists()) == (2, True, False)


@pytest.mark.slow
def test_jobs_run_on_a_local_dask_cluster(run):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert (
            run("validate", "dielectric-stack", "weinstein", "-o", "report", "--scheduler", cluster.scheduler_address)[
                0
            ]
            == 0
        )
        with distributed.Client(cluster) as client:
            assert "run_job" in str(client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.task_prefixes)))


@pytest.mark.slow
def test_converge_fits_the_theoretical_orders(run, tmp_path):
    sizes = "--modes", 10, 20, 40, 80, "--triangles", "150,300,600", "--orders", 1, 2, "--segments", 16, 32
    assert (
        run(
            "converge", write_case(tmp_path, ("points = 11", "points = 2")), "-o", "report", *sizes, "--tolerance", 0.03
        )[0]
        == 0
    )
    found = summary()
    for series in (series for series in found["series"] if series["variable"] == "triangles"):
        assert series["fitted_order"] == pytest.approx(series["theoretical_order"], rel=0.3)
    assert found["cheapest"]["with_rim_modes"]["total_error"] < 0.03
    assert {"modes.svg", "triangles.svg", "map.svg", "time.svg"} <= {
        path.name for path in Path("report/figures").iterdir()
    }


def test_comparisons_that_pass_are_printed_only_when_asked_for(run):
    assert ["off by" in run("validate", "dielectric-stack", "--jobs", 1, *flag)[1] for flag in ([], ["-v"])] == [
        False,
        True,
    ]


@pytest.mark.parametrize("name", [name for name, path in shipped_files().items() if path.parent.name != "campaigns"])
def test_every_shipped_case_is_valid(name):
    assert load_case(name).plan().method


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stacks", "independent"])
def test_the_shipped_campaigns_pass(run, name):
    assert run("validate", name, "-o", "report")[0] == 0


@pytest.mark.slow
def test_the_standard_campaign_gives_the_differences_in_the_manual(run):
    status, printed = run("validate", "-o", "report")
    assert status == 0 and len(printed.splitlines()) < 20 and Path("report/index.html").stat().st_size < 2e6
    cases = {case["name"]: case["checks"] for case in summary()["cases"]}
    claims = re.findall(
        r"^\| `(\S+)` \|.*\| (\d\.\de-\d) \|$", (ROOT / "docs" / "accuracy.md").read_text("utf-8"), re.MULTILINE
    )
    assert len(claims) >= 6
    for name, claimed in claims:
        references = [check for check in cases[name] if check["kind"] == "reference" and check["method"] != "thin-wall"]
        assert max(check["metrics"].get("complex_error", 0) for check in references) < 1.03 * float(claimed)


@pytest.mark.slow
def test_the_thin_wall_study(run):
    assert run("study", "thin-wall", "-o", "report")[0] == 0
    for _, _, difference, shift in summary()["agreement"]:
        assert difference < 4.55e-4
        assert shift < 0.0065


@pytest.mark.slow
def test_a_leak_is_judged_in_decibels_by_its_own_error_bar(run, tmp_path):
    deep = (
        ('shape = "rectangle", width = 8, height = 5', 'shape = "circle", diameter = 5'),
        ("thickness = 2", "thickness = 16"),
    )
    level = 20 * np.log10(abs(solve_case(write_case(tmp_path, *deep)).s21.values[0, 0, 0, 0, 0]))
    assert level < -90
    for offset, status in ((0.3, 0), (0.8, 1)):
        (tmp_path / "range.csv").write_text(f"Frequency (GHz),S21 (dB)\n17,{level + offset}\n", "utf-8")
        write_case(tmp_path, *deep, extra='[[reference]]\nfile = "range.csv"\npolarization = "TE"\nfloor_db = -150\n')
        assert run("validate", "case.toml", "-o", "report", "--method", "analytic")[0] == status


def test_an_approximate_method_that_stops_short_of_the_tolerance_does_not_pass_that_check(run, tmp_path):
    case = write_case(tmp_path, ("width = 8, height = 5", "width = 9.7, height = 9.7"), ("points = 11", "points = 2"))
    assert run("validate", case, "-o", "report", "--method", "thin-wall", "--tolerance", 1e-3)[0] == 0
    (check,) = [check for check in summary()["cases"][0]["checks"] if check["kind"] == "accuracy"]
    assert (check["verdict"], check["limit"], "was not reached" in check["detail"]) == ("for information", 1e-3, True)
