"""What a command says while it works, and what it loads."""

import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from dichroic.core import Forecast
from dichroic.toolkit import has_full_wave
from dichroic_validation import open_dataset
from dichroic_validation.cases.case import Case, load_case
from dichroic_validation.cli import progress
from dichroic_validation.files.shipped import shipped_files


def test_a_log_gets_a_few_lines_once_a_run_is_long(monkeypatch, capsys):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    with progress.progress_bar() as update:
        for clock.now in range(600):
            update("refinement 1", clock.now / 600)
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 5
    assert lines[0].startswith("After 30 s")
    assert lines[2] == "After 2 minutes: refinement 1, 20 % done, about 8 minutes left in this stage"


@pytest.mark.parametrize("seconds", [30, 600])
def test_a_long_solve_is_announced_and_the_result_does_not_say_so(run, monkeypatch, seconds):
    plan = Case.plan
    monkeypatch.setattr(
        Case, "plan", lambda case: replace(plan(case), forecast=lambda: Forecast(seconds, "it is huge"))
    )
    status, printed = run("solve", "dielectric-stack", "-o", "a.nc")
    assert status == 0
    assert ("may take 10 minutes on one core, because it is huge." in printed) == ("huge" in printed) == (seconds > 60)
    assert "huge" not in str(open_dataset("a.nc").attrs)


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("cross", {}, None),
        ("measured-cross", {"sweep.frequency": 50}, "wavelengths across"),
        ("cross", {"sweep.theta": list(range(1, 60)), "sweep.phi": list(range(10, 40))}, "solutions"),
        (
            "counterbored",
            {"layer[1].profile": [[0, 0], [0.1, -1.5], [1, -1.5]], "layer[1].thickness": 1},
            "sloping walls",
        ),
    ],
)
def test_mode_matching_foresees_minutes_and_names_their_cause(name, values, cause):
    forecast = load_case(shipped_files()[name]).with_values(values).plan().forecast()
    assert (forecast.seconds > progress.LONG_FORECAST) == bool(cause)
    assert (cause or "") in forecast.cause


@pytest.mark.parametrize("method", ["thin-wall", "full-wave"])
def test_a_forecast_counts_the_directions_that_differ(method):
    if method == "full-wave" and not has_full_wave():
        pytest.skip("needs NGSolve")
    case = load_case("square-honeycomb" if method == "thin-wall" else "rectangle").with_settings(method=method)
    one, mirrored, two = (case.on_grid(8e9, theta, 0).plan().forecast() for theta in (20, [20, -20], [20, 30]))
    assert one.seconds == mirrored.seconds == two.seconds / 2 > 0
    assert "2 solutions" in two.cause


def test_jobs_leave_no_trace_in_the_file(run):
    for jobs in (1, 2):
        assert run("solve", "dielectric-stack", "--jobs", jobs, "-o", f"{jobs}.nc")[0] == 0
    assert open_dataset("1.nc").identical(open_dataset("2.nc"))
    assert run("solve", "dielectric-stack", "--jobs", 0)[0] == 2


def test_a_closed_form_loads_no_other_method(tmp_path):
    def loaded_by(*arguments):
        command = [sys.executable, "-X", "importtime", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr

    loaded = loaded_by("-m", "dichroic_validation", "solve", "dielectric-stack")
    # xarray loads Dask where that is installed, and Dask may load parts of scipy.
    by_xarray = loaded_by("-c", "import numpy, xarray; xarray.Dataset({'a': ('x', numpy.ones(2))}).compute()")
    assert "dichroic.core.layered" in loaded
    unwanted = "scipy.linalg", "scipy.special", "scipy.optimize", "mode_matching", "thin_wall", "matplotlib"
    assert [name for name in unwanted if name in loaded and name not in by_xarray] == []
