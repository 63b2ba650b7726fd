import os
import warnings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--require-all", action="store_true", help="fail, and do not skip, where a method cannot run")


def _lacking(item, cause):
    (pytest.fail if item.config.getoption("--require-all") else pytest.skip)(cause)


def pytest_runtest_setup(item):
    from dichroic.modes.fem.gmsh_mesher import why_no_gmsh
    from dichroic.toolkit import has_full_wave

    if item.get_closest_marker("needs_gmsh") and why_no_gmsh():
        _lacking(item, why_no_gmsh())
    if item.get_closest_marker("needs_ngsolve") and not has_full_wave():
        _lacking(item, "NGSolve is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A test whose method cannot run here skips. Only one that would not see the refusal needs a mark."""
    from dichroic.errors import MethodUnavailable

    try:
        return (yield)
    except MethodUnavailable as reason:
        _lacking(item, str(reason))


@pytest.fixture(autouse=True)
def _missed_tolerances_fail():
    from dichroic import AccuracyWarning

    with warnings.catch_warnings():
        warnings.simplefilter("error", AccuracyWarning)
        yield


@pytest.fixture
def monkeypatch(monkeypatch):
    """A patched engine must neither be given what the true one has remembered, nor leave its own set-ups behind."""
    from dichroic.memory import forget

    forget()
    yield monkeypatch
    forget()


@pytest.fixture
def read(tmp_path):
    """Saves a text and imports it; gives its curves by name, as they come back from a dataset."""
    from support import curves_of

    def read_text(text, name="data.csv", saved_as="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(saved_as))
        return curves_of(tmp_path / name, **options)

    return read_text


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty directory; gives its exit status and all that it printed."""
    from dichroic_validation.cli import main

    monkeypatch.chdir(tmp_path)

    def run_command(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stopped.value.code or 0, printed.out + printed.err

    return run_command
