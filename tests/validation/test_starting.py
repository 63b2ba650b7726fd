"""`new`, `check` and `schema`, and the help that leads to them."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from dichroic_validation.cli import TASKS
from dichroic_validation.cli.json_schema import case_schema
from dichroic_validation.files.shipped import shipped_files
from support import ROOT, write_case


def faults(text):
    return [error.message for error in Draft7Validator(case_schema()).iter_errors(tomllib.loads(text))]


@pytest.mark.parametrize("kind", ["plate", "stack", "waveguide"])
def test_a_new_case_is_valid_and_is_never_written_over(run, kind):
    assert run("new", "--kind", kind)[0] == 0
    text = Path(f"{kind}.toml").read_text("utf-8")
    assert text.count("#") > 10 and faults(text) == []
    status, printed = run("check", f"{kind}.toml")
    assert status == 0 and "The case is valid" in printed and Path(f"{kind}-structure.png").stat().st_size > 5000
    Path(f"{kind}.toml").write_text("mine", "utf-8")
    assert run("new", kind)[0] == 2 and Path(f"{kind}.toml").read_text("utf-8") == "mine"


def test_check_sizes_a_job_without_solving_it(run, monkeypatch):
    monkeypatch.setattr("dichroic.sweep.runs.Run.__init__", lambda *_, **__: pytest.fail("it solved"))
    status, printed = run("check", "angle-map", "-o", "map.svg")
    assert status == 0 and "1,476" in printed and "161" in printed and Path("map.svg").exists()


@pytest.mark.parametrize(
    ("edit", "extra", "said"),
    [
        (("width = 8", "width = 12"), "", "overlap"),
        (("width = 8", "widht = 8"), "", "widht"),
        (("", ""), '[[reference]]\nfile = "absent.csv"\n', "absent.csv"),
        (("", ""), '[optimize.bounds]\n"layer[3].thickness" = [1, 2]\n', "layer[3]"),
        pytest.param(
            ("[solver]", '[solver]\nmethod = "edge-fem"\norder = 4'), "", "order 1 to 3", marks=pytest.mark.needs_gmsh
        ),
        (("", ""), "[beam]\nwaist = -1\n", "waist"),
    ],
)
def test_check_finds_a_fault_in_any_table(run, tmp_path, edit, extra, said):
    status, printed = run("check", write_case(tmp_path, edit, extra=extra))
    assert status == 2 and said in printed and not list(tmp_path.glob("*.png"))


def test_the_published_schema_is_the_one_that_the_command_writes(run):
    assert run("schema")[0] == 0
    written = json.loads(Path("case.schema.json").read_text("utf-8"))
    Draft7Validator.check_schema(written)
    assert written == json.loads((ROOT / "docs" / "case.schema.json").read_text("utf-8"))


def test_every_shipped_case_meets_the_schema():
    cases = {name: path for name, path in shipped_files().items() if path.parent.name != "campaigns"}
    assert len(cases) > 50
    assert {name: found for name, path in cases.items() if (found := faults(path.read_text("utf-8")))} == {}


@pytest.mark.parametrize(
    "edit", [("width = 8", "widht = 8"), ('"rectangle"', '"oblong"'), ("thickness = 2", "thickness = true")]
)
def test_the_schema_marks_a_slip(tmp_path, edit):
    assert faults(Path(write_case(tmp_path, edit)).read_text("utf-8"))


def test_the_help_lists_every_command_once_under_its_task(run):
    printed = run("--help")[1]
    listed = re.findall(r"^  ([a-z][a-z-]+)  ", printed, re.MULTILINE)
    assert all(f"{task}:" in printed for task in TASKS)
    assert listed[:2] == ["new", "check"] and len(listed) == len(set(listed)) == sum(map(len, TASKS.values()))
