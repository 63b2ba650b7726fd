"""Machines without gmsh, and what Windows does differently."""

import json
import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import pytest

from dichroic import Cross, Plate, Settings, SolverError, solve
from dichroic.errors import StandInWarning
from dichroic.modes import registry
from dichroic_validation import BadInput, open_dataset, save_dataset
from dichroic_validation.campaign import jobs
from dichroic_validation.files import netcdf
from dichroic_validation.files.writing import name_from
from support import COARSE, MM, ROOT, SQUARE_CELL, write_case

ROUNDED = ("height = 5 }", "height = 5, corner_radius = 1 }"), ("points = 11", "points = 2")


@pytest.fixture
def without_gmsh(tmp_path):
    """Runs the command in a process where gmsh lacks a library."""
    (tmp_path / "broken").mkdir()
    fault = "raise OSError('libGLU.so.1: cannot open shared object file')"
    (tmp_path / "broken" / "gmsh.py").write_text(fault, encoding="utf-8")

    def run_command(*arguments):
        done = subprocess.run(
            [sys.executable, "-m", "dichroic_validation", *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(tmp_path / "broken")},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        return done.returncode, done.stdout

    return run_command


def test_validate_passes_on_the_solvers_that_can_run(without_gmsh, tmp_path):
    status, printed = without_gmsh("validate", write_case(tmp_path, *ROUNDED), "-o", "report")
    assert (status, "1 of 1 cases passed" in printed, "libglu1-mesa" in printed) == (0, True, True)
    (case,) = json.loads((tmp_path / "report" / "summary.json").read_bytes())["cases"]
    assert {name: one["verdict"] for name, one in case["methods"].items()} == {
        "analytic": "not applicable",
        "nodal-fem": "not available",
        "edge-fem": "not available",
        "bi-rme": "pass",
    }
    assert b"libglu1-mesa" in (tmp_path / "report" / "index.html").read_bytes()


@pytest.fixture
def no_gmsh(monkeypatch):
    monkeypatch.setattr(registry, "why_no_gmsh", lambda: "gmsh is not installed")


def test_auto_takes_a_solver_that_can_run_and_says_so(no_gmsh):
    plate = Plate(Cross(8 * MM, 3 * MM, 7 * MM, 3 * MM), 2 * MM)
    with pytest.warns(StandInWarning, match="auto takes bi-rme"):
        result = solve(plate, SQUARE_CELL, 15e9, settings=COARSE)
    assert result.attrs["method"] == "bi-rme"
    assert "gmsh is not installed" in result.notes
    with pytest.raises(SolverError, match="gmsh is not installed"):
        solve(plate, SQUARE_CELL, 15e9, settings=Settings(triangles=200))


@pytest.mark.parametrize("command", ["solve", "check", "modes", "validate"])
def test_a_solver_that_is_named_is_refused(command, no_gmsh, run, tmp_path):
    status, printed = run(command, write_case(tmp_path), "--method", "edge-fem")
    assert (status, "edge-fem is not available, since gmsh" in printed) == (2, True)
    status, printed = run(command, write_case(tmp_path, extra='method = "nodal-fem"\n'))
    assert (status, "nodal-fem is not available, since gmsh" in printed) == (2, True)


def test_a_case_that_no_method_solved_has_not_passed(run, tmp_path):
    write_case(tmp_path, *ROUNDED, name="rounded.toml")
    write_case(tmp_path, ("points = 11", "points = 2"))
    status, printed = run("validate", "case.toml", "rounded.toml", "--method", "analytic")
    assert (status, "1 of 2 cases passed, and 1 could be solved by none" in printed) == (0, True)


def test_a_library_that_is_absent_has_no_version(monkeypatch):
    monkeypatch.setattr(jobs, "version", lambda name: metadata.version("no-such-thing" if name == "gmsh" else name))
    assert "gmsh" not in jobs.versions()
    assert "numpy" in jobs.versions()


@pytest.mark.parametrize("name", ["plate", "curves", "fields"])
def test_a_folder_that_netcdf_cannot_find_is_written_and_read_by_python(name, tmp_path, monkeypatch):
    dataset = open_dataset(ROOT / "tests" / "released" / "format-1" / f"{name}.nc")

    def as_on_windows(path, *more, **options):
        if not str(path).isascii():
            raise PermissionError(13, "Permission denied")
        return netCDF4.Dataset(path, *more, **options)

    monkeypatch.setattr(netcdf, "netCDF4", SimpleNamespace(Dataset=as_on_windows))
    path = tmp_path / "Müller 測定" / "result.nc"
    save_dataset(dataset, path)
    assert open_dataset(path).identical(dataset.assign_attrs(dichroic_version=metadata.version("dichroic")))
    for content in (b"", b"text"):
        path.write_bytes(content)
        with pytest.raises(BadInput, match="cannot be read as netCDF"):
            open_dataset(path)


def test_a_file_on_another_drive_is_named_in_full(tmp_path, monkeypatch):
    def across_drives(path, start):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    assert name_from(tmp_path / "out", tmp_path / "horn.cut") == "../horn.cut"
    monkeypatch.setattr(os.path, "relpath", across_drives)
    assert Path(name_from(tmp_path / "out", tmp_path / "horn.cut")) == (tmp_path / "horn.cut").resolve()
