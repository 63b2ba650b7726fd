"""Records for `.ci/faults` how each test ended, and checks that it was the copy of the source that ran."""

import json
import subprocess
import sys
from collections.abc import Generator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pytest

PACKAGES = ("dichroic", "dichroic_validation")
RECORD: dict[str, Any] = {"passed": [], "failed": {}, "others": []}


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--record", help="the file to write")
    parser.addoption("--planted", help="the module that has the fault")


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(call: pytest.CallInfo[None]) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if call.when == "call" and report.passed:
        RECORD["passed"].append(report.nodeid)
    elif call.when == "call" and report.failed and call.excinfo:
        RECORD["failed"][report.nodeid] = [kind.__name__ for kind in call.excinfo.type.__mro__]
    elif not report.passed:
        RECORD["others"].append(report.nodeid)
    return report


def pytest_sessionfinish(session: pytest.Session) -> None:
    config = session.config
    RECORD["trouble"] = _trouble(config.rootpath, config.getoption("--planted"))
    Path(config.getoption("--record")).write_text(json.dumps(RECORD), "utf-8")


def _trouble(copy: Path, planted: str | None) -> str:
    if planted:
        # A command turns any error into an exit status, so a test of it would pass off a broken module as caught.
        try:
            import_module(planted)
        except Exception as error:
            return f"{planted} cannot be imported: {error!r}"
    modules = [module for name, module in sys.modules.items() if name.partition(".")[0] in PACKAGES]
    files = [module.__file__ for module in modules if getattr(module, "__file__", None)]
    # Every run has the same environment, so other processes are tried only in those with no fault.
    files += [] if planted else _origins_in_other_processes(copy.parent)
    strays = [file for file in files if not Path(str(file)).resolve().is_relative_to(copy.resolve())]
    return f"{strays[0]} was imported instead of the copy" if strays else ""


def origins() -> list[str]:
    return [str(spec.origin) for spec in map(find_spec, PACKAGES) if spec]


def _origins_in_other_processes(folder: Path) -> list[str]:
    """Those in a new interpreter that starts in another `folder`, and in a worker."""
    from loky import ProcessPoolExecutor

    script = f"from importlib.util import find_spec\nfor name in {PACKAGES}: print(find_spec(name).origin)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True)
    with ProcessPoolExecutor(1) as pool:
        return printed.splitlines() + pool.submit(origins).result()
