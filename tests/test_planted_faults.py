"""`.ci/faults`: its list fits the source, and it takes nothing but a failed test for a catch."""

import runpy
from dataclasses import replace

import pytest

from support import ROOT

SCRIPT = runpy.run_path(str(ROOT / ".ci" / "faults"))
FAULTS = SCRIPT["read_faults"](ROOT)
Run = SCRIPT["Run"]


def test_every_fault_has_its_old_text_once_and_names_tests_that_exist():
    assert {fault.name: flaw for fault in FAULTS if (flaw := fault.flaw(ROOT))} == {}


@pytest.mark.parametrize(
    ("change", "flaw"),
    [
        ({"old": "no such text"}, "occurs 0 times"),
        ({"old": "e"}, "times in"),
        ({"new": ")("}, "is not Python"),
        ({"file": "tests/support.py"}, "no file of the source"),
        ({"tests": []}, "names no test"),
        ({"tests": ["tests/test_manual.py::test_links"]}, "there is no test"),
    ],
)
def test_a_fault_that_cannot_be_planted_is_refused(change, flaw):
    assert flaw in replace(FAULTS[0], **change).flaw(ROOT)


def test_only_a_test_that_runs_and_fails_catches_a_fault():
    wrong_answer = {"a": ["AssertionError", "Exception"]}
    assert not Run("", failed=wrong_answer).why_missed()
    assert Run("", "another copy was imported", failed=wrong_answer).why_missed()
    assert Run("", failed={"a": ["ModuleNotFoundError", "ImportError", "Exception"]}).why_missed()
    assert Run("", passed=["a"]).why_missed()
    assert Run("", others=["a"]).why_missed()


def test_with_no_fault_every_case_of_every_test_must_pass():
    assert not Run("", passed=["a[1]", "b"]).why_unsound(["a", "b"])
    assert Run("", passed=["a[1]"]).why_unsound(["a", "b"])
    assert Run("", passed=["a[1]"], others=["a[2]"]).why_unsound(["a"])
    assert Run("", passed=["a[1]"], failed={"a[2]": ["AssertionError"]}).why_unsound(["a"])
