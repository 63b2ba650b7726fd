"""A command that is stopped ends, keeps its old output, and leaves nothing behind."""

import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from support import write_case

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

COMMAND = [sys.executable, "-m", "dichroic_validation"]
# Only a hang takes this long. The two seconds that the manual promises are for a benchmark to measure.
HANG_SECONDS = 30
LONG_SLAB = """[units]
length = "mm"
frequency = "GHz"

[[layer]]
type = "dielectric"
thickness = 1
eps_r = 3

[sweep]
frequency = { start = 1, stop = 40, points = 300000 }
"""


def started(command, folder):
    return psutil.Popen(
        command,
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_until(condition, process):
    while True:
        with suppress(FileNotFoundError, psutil.Error):
            if condition():
                return
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)


def ended(process):
    """Its status and what it printed. Its workers hold the pipe too, so this waits for them."""
    try:
        printed = process.communicate(timeout=HANG_SECONDS)[1]
    except subprocess.TimeoutExpired:
        process.kill()
        raise
    return process.returncode, printed


def is_writing(folder):
    return any(path.stat().st_size > 1e6 for path in folder.glob(".*partial*"))


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_while_a_result_is_being_written(tmp_path, name):
    (tmp_path / "long.toml").write_text(LONG_SLAB, encoding="utf-8")
    (tmp_path / "long.nc").write_bytes(b"old")
    process = started([*COMMAND, "solve", "long.toml"], tmp_path)
    wait_until(lambda: is_writing(tmp_path), process)
    process.send_signal(number := getattr(signal, name))
    assert ended(process) == (128 + number, "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["long.nc", "long.toml"]
    assert (tmp_path / "long.nc").read_bytes() == b"old"


SAVING = """
import numpy, xarray, dichroic_validation
data = xarray.Dataset({f"v{n}": ("x", numpy.ones(1_000_000)) for n in range(20)})
try:
    dichroic_validation.save_dataset(data, "big.nc")
except KeyboardInterrupt:
    dichroic_validation.save_dataset(data.isel(x=[0]), "small.nc")
"""


def test_a_script_can_save_again_after_ctrl_c(tmp_path):
    process = started([sys.executable, "-c", SAVING], tmp_path)
    wait_until(lambda: is_writing(tmp_path), process)
    process.send_signal(signal.SIGINT)
    assert ended(process) == (0, "")
    assert [path.name for path in tmp_path.iterdir()] == ["small.nc"]


STUCK = """
import pathlib
from dichroic_validation.stopping import stop_on_signals
stop_on_signals()
pathlib.Path("started").touch()
sum(range(10**14))
"""


def test_while_compiled_code_lets_no_thread_run(tmp_path):
    process = started([sys.executable, "-c", STUCK], tmp_path)
    wait_until(lambda: (tmp_path / "started").exists() and process.cpu_times().user > 0.5, process)
    process.terminate()
    assert ended(process) == (-signal.SIGKILL, "")


def busy_workers(process):
    workers = [child for child in process.children() if "--process-name" in child.cmdline()]
    return [worker for worker in workers if worker.cpu_times().user > 1.5]


@pytest.mark.skipif(psutil.cpu_count() < 2, reason="needs two cores")
@pytest.mark.parametrize(
    ("command", "whom", "name", "status"),
    [
        ("solve", "group", "SIGINT", 130),
        ("validate", "parent", "SIGTERM", 143),
        ("solve", "worker", "SIGKILL", 2),
        ("validate", "parent", "SIGKILL", -9),
    ],
)
def test_no_worker_outlives_it(tmp_path, command, whom, name, status):
    case = write_case(tmp_path, ("theta = 10", "theta = { start = 1, stop = 20, points = 3000 }"))
    process = started([*COMMAND, command, case, "--jobs", "2"], tmp_path)
    wait_until(lambda: busy_workers(process), process)
    family = process.children(recursive=True)
    for victim in {"group": [*family, process], "parent": [process], "worker": busy_workers(process)[:1]}[whom]:
        victim.send_signal(getattr(signal, name))
    found, printed = ended(process)
    assert found == status
    assert "Traceback" not in printed
    assert status < 128 or [line for line in printed.splitlines() if not line.startswith("This may take")] == []
    for child in psutil.wait_procs(family, timeout=0.3)[1]:
        with suppress(psutil.NoSuchProcess):
            assert child.status() == psutil.STATUS_ZOMBIE
    assert list(tmp_path.iterdir()) == [case]
