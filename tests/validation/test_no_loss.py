"""No command replaces a user's file, or ends in a traceback when the machine is against it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dichroic_validation.campaign import runner
from dichroic_validation.report import fonts
from support import INPUTS, write_case

COMMAND = [sys.executable, "-m", "dichroic_validation"]


@pytest.fixture
def folder(run, tmp_path):
    shutil.copytree(INPUTS / "overwrite", tmp_path, dirs_exist_ok=True)
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("before", "command"),
    [
        ("import radome.csv", "solve radome.toml"),
        ("import radome.csv", "fit radome.toml -o radome.nc"),
        ("", "export plate.toml -o plate.dxf"),
        ("", "export ref.toml -o ref.csv"),
        ("", "export ref.toml -o link.csv"),
        ("", "modes plate.toml -o plate.dxf"),
        ("", "import ref.csv -o ./ref.csv"),
        ("solve ref.toml", "export ref.nc -o ref.csv"),
        ("solve plate.toml", "export plate.nc -o plate.dxf"),
    ],
)
def test_an_output_never_replaces_an_input(run, folder, before, command):
    try:
        Path("link.csv").symlink_to("ref.csv")
    except OSError:  # on Windows that needs a privilege
        Path("link.csv").hardlink_to("ref.csv")
    assert not before or run(*before.split())[0] == 0
    kept = contents(folder)
    status, printed = run(*command.split())
    assert (status, "is also an input" in printed, contents(folder) == kept) == (2, True, True)


@pytest.mark.parametrize("command", ["validate", "report", "converge", "optimize", "tolerance"])
def test_a_report_replaces_neither_an_input_nor_a_user_s_own_page(run, folder, command):
    Path("site").mkdir()
    Path("site/index.html").write_text("<p>Our range</p>", "utf-8")
    Path("ref.csv").rename("checks.csv")
    Path("ref.toml").write_text(Path("ref.toml").read_text("utf-8").replace("ref.csv", "checks.csv"), "utf-8")
    kept = contents(folder)
    assert "was not written by dichroic" in run(command, "ref.toml", "-o", "site")[1]
    assert "is also an input" in run(command, "ref.toml", "-o", ".")[1]
    assert contents(folder) == kept


@pytest.mark.parametrize("command", ["solve ref.toml -o old.nc", "export ref.toml -o old.tep"])
def test_a_write_that_fails_is_exit_2_and_keeps_the_old_file(folder, command):
    resource = pytest.importorskip("resource", reason="limits the size of a file as POSIX does")
    Path(command.split()[-1]).write_text("old", "utf-8")
    kept = contents(folder)
    done = subprocess.run(
        [*COMMAND, *command.split()],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300)),
        check=False,
    )
    assert (done.returncode, "cannot be written" in done.stderr, "Traceback" in done.stderr) == (2, True, False)
    assert contents(folder) == kept


@pytest.mark.parametrize("name", ["plate.toml", "PLATE.TOML", "plate.txt"])
@pytest.mark.parametrize("command", ["schema", "solve ref.toml", "fit ref.toml", "import ref.csv"])
def test_no_output_replaces_a_case_that_is_not_an_input(run, folder, command, name):
    Path("plate.toml").rename(name)
    kept = contents(folder)
    status, printed = run(*command.split(), "-o", name)
    assert (status, "is a case file" in printed, contents(folder) == kept) == (2, True, True)


def test_a_schema_replaces_an_older_one(run):
    assert run("schema")[0] == run("schema")[0] == 0


@pytest.mark.slow
def test_a_long_tmpdir_does_not_stop_a_campaign(folder):
    (long := folder / ("x" * 120)).mkdir()
    assert (
        subprocess.run(
            [*COMMAND, "validate", "ref.toml"], env=os.environ | {"TMPDIR": str(long)}, check=False
        ).returncode
        == 0
    )


def test_a_cluster_with_no_workers_says_so(run, folder, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(runner, "CLUSTER_SECONDS", 2)
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        status, printed = run("validate", "ref.toml", "--scheduler", cluster.scheduler_address)
    assert (status, "has no workers" in printed) == (2, True)


def test_control_characters_break_no_xml(run):
    assert run("solve", INPUTS / "text" / "vtab.toml", "--plot", "v.svg")[0] == 0
    assert run("validate", INPUTS / "text" / "vtab.toml", "-o", "report")[0] == 0
    for path in (Path("v.svg"), *Path("report/figures").iterdir()):
        assert ElementTree.parse(path).getroot().tag.endswith("svg")
    # The attributes that pytest's junit-10.xsd allows.
    allowed = {
        "testsuites": {"name", "time", "tests", "failures", "errors"},
        "testsuite": {"name", "time", "tests", "failures", "errors", "skipped"},
        "testcase": {"name", "time", "classname"},
    }
    for element in ElementTree.parse("report/junit.xml").iter():
        assert set(element.attrib) <= allowed.get(element.tag, {"message", "type"})


def test_a_title_is_drawn_with_a_font_that_has_it_or_warned_of(run, tmp_path):
    status, printed = run("solve", INPUTS / "text" / "cjk.toml", "--plot")
    assert (status, "no installed font has" in printed) == (0, not fonts._family_with("板"))
    # Matplotlib brings a font of symbols that has this letter, and its usual font does not.
    case = write_case(tmp_path, ("Small plate", "\U0001d49c"), ("points = 11", "points = 2"))
    assert "font" not in run("solve", case, "--plot", "a.svg")[1]
    used = set(re.findall(r'<path id="([\w-]+)-[0-9a-f]+"', Path("a.svg").read_text("utf-8"))) - {"DejaVuSans"}
    assert len(used) == 1
    assert "LastResort" not in used.pop()


def test_a_fresnel_table_is_padded_to_grazing_with_a_note(run, folder):
    Path("ref.toml").write_text(
        Path("ref.toml").read_text("utf-8").replace("frequency=10", "frequency=10\ntheta=[0,15,30]"), "utf-8"
    )
    status, printed = run("export", "ref.toml", "-o", "slab.rttbl")
    assert (status, "rows beyond 30 degrees repeat" in printed) == (0, True)
    _, _, steps, _, *rows = Path("slab.rttbl").read_text("utf-8").splitlines()
    assert (steps, len(set(rows[:3])), rows[2:]) == ("6", 3, [rows[2]] * 5)
