import json
from pathlib import Path

import numpy as np
import pytest

from dichroic import PoleZeroModel
from dichroic_validation import open_dataset
from dichroic_validation.cases.case import load_case
from support import C, write_case

RADOME = """
[units]
length = "mm"
frequency = "GHz"
[dimensions]
depth = 6.5
[[layer]]
type = "dielectric"
thickness = "depth"
eps_r = 4
[sweep]
frequency = { start = 8, stop = 12, points = 21 }
[[goal]]
band = 10
max_loss_db = 0.01
[optimize.bounds]
depth = [5, 9]
[machining]
distribution = "uniform"
[machining.errors]
depth = 0.3
"""
HALF_WAVE = C / 10e9 / 4 * 1e3


def summary():
    return json.loads(Path("report/summary.json").read_text("utf-8"))


def test_optimize_finds_the_half_wave_window(run):
    Path("radome.toml").write_text(RADOME, "utf-8")
    assert run("optimize", "radome.toml", "-o", "report")[0] == 0
    assert load_case("report/optimized.toml").layers[0].thickness * 1e3 == pytest.approx(HALF_WAVE, abs=0.01)
    assert summary()["goals"][0]["before"] > 0.3


def test_goals_that_cannot_be_met_are_said_so_and_the_best_design_is_saved(run):
    Path("radome.toml").write_text(RADOME.replace("[5, 9]", "[5, 7]"), "utf-8")
    status, printed = run("optimize", "radome.toml", "-o", "report")
    assert (status, "Not every goal could be met" in printed) == (1, True)
    assert load_case("report/optimized.toml").top.dimensions == {"depth": 7}


@pytest.mark.slow
def test_optimize_keeps_the_least_wall(run, tmp_path):
    design = (
        '[[goal]]\nband = 12\npolarization = "TE"\nmax_loss_db = 20\n[optimize]\nmin_wall '
        '= 1.5\n[optimize.bounds]\n"layer[1].hole.width" = [7, 9.9]\n'
    )
    assert run("optimize", write_case(tmp_path, extra=design), "-o", "report")[0] == 0
    assert summary()["dimensions"]["layer[1].hole.width"]["after"] == pytest.approx(8.5, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("depth = [5, 9]", "dept = [5, 9]", "did you mean 'depth'?"),
        ("depth = [5, 9]", "depth = [9, 5]", "optimize.bounds.depth"),
        ("max_loss_db = 0.01", "", "goal[1]: sets no limit"),
        ("max_loss_db = 0.01", "max_transmission_db = 30", "must be negative"),
    ],
)
def test_a_bad_design_table(run, old, new, expected):
    Path("radome.toml").write_text(RADOME.replace(old, new), "utf-8")
    status, printed = run("optimize", "radome.toml")
    assert (status, expected in printed) == (2, True)


@pytest.mark.slow
def test_the_yield_is_seeded_and_matches_the_closed_form(run):
    Path("radome.toml").write_text(RADOME.replace("depth = 6.5", f"depth = {HALF_WAVE}"), "utf-8")
    assert run("tolerance", "radome.toml", "-o", "report", "--samples", 24, "--seed", 3)[0] == 0
    depths, losses, passes = np.loadtxt("report/samples.csv", delimiter=",", skiprows=1).T
    assert depths == pytest.approx(HALF_WAVE + 0.3 * np.random.default_rng(3).uniform(-1, 1, 24))
    assert losses == pytest.approx(10 * np.log10(1 + (0.75 * np.sin(np.pi * depths / HALF_WAVE)) ** 2))
    assert 0 < summary()["yield"] == passes.mean() == (losses <= 0.01).mean() < 1


def test_the_design_report(run, tmp_path):
    status, printed = run(
        "report",
        write_case(tmp_path, ("points = 11", "points = 2"), ("stop = 22", "stop = 19")),
        "-o",
        "report",
        "--feed-half-angle",
        8,
    )
    assert (status, "axial ratio" in printed) == (0, True)
    assert {"quantities.svg", "bases.svg", "lobes.svg"} <= {path.name for path in Path("report/figures").iterdir()}
    assert "averaged over the feed" in Path("report/index.html").read_text("utf-8")


def test_fit_saves_a_model(run):
    Path("radome.toml").write_text(RADOME.replace("[[goal]]", "theta = [0, 40]\nphi = [0, 360]\n[[goal]]"), "utf-8")
    assert run("fit", "radome.toml", "-o", "model.nc")[0] == 0
    assert abs(PoleZeroModel.from_dataset(open_dataset("model.nc"))(C / 4 / 6.5e-3, 0, 0)[2, 0]) == pytest.approx(
        1, abs=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["milled-cross", "tuned-pyle"])
def test_the_worked_examples_meet_their_goals(run, name):
    assert run("optimize", name, "-o", "report")[0] == 0
    assert any(goal["before"] > goal["limit"] for goal in summary()["goals"])
