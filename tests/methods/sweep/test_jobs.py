"""Sharing a solve between processes."""

import os
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import psutil
import pytest

from dichroic import (
    Cross,
    Dielectric,
    InputError,
    Patches,
    Plate,
    Rectangle,
    Section,
    Settings,
    SolverError,
    Strips,
    solve,
    solve_waveguide,
)
from dichroic.errors import WorkerLost
from dichroic.sweep import pool
from dichroic.sweep.workers import cores, spread
from support import COARSE, MM, SLOT_PLATE, SQUARE_CELL

two_cores = pytest.mark.skipif(cores() < 2, reason="needs two cores")


@pytest.fixture
def sent(monkeypatch):
    """Counts the items that go to other processes. A task that cannot be sent is a failure."""
    counts, run_apart = [], pool.run_apart
    monkeypatch.setattr(pool, "run_apart", lambda *given: counts.append(len(given[1])) or run_apart(*given))
    warnings.filterwarnings("error", "the work cannot be copied")
    return counts


@two_cores
@pytest.mark.filterwarnings("ignore::dichroic.GratingLobeWarning")
@pytest.mark.parametrize(("points", "phi"), [(7, [0, 20, 40, 60, 80, 160]), (90, 10)], ids=["directions", "pieces"])
def test_the_result_is_the_same_bit_for_bit(points, phi, sent):
    problem = SLOT_PLATE, SQUARE_CELL, np.linspace(16e9, 23e9, points), 30, phi
    alone = solve(*problem, settings=COARSE)
    assert not sent
    assert solve(*problem, settings=COARSE, jobs=2).identical(alone)
    assert sent


CROSS = Cross(8 * MM, 3 * MM, 7 * MM, 3 * MM)
TABLE = {"frequency": [10e9, 15e9, 20e9], "values": [2, 2.2, 2.1]}


@two_cores
@pytest.mark.parametrize(
    ("layers", "method"),
    [
        ([Plate(CROSS, 2 * MM, conductivity=1e7)], "nodal-fem"),
        ([Plate(CROSS, 2 * MM)], "bi-rme"),
        ([Patches(Rectangle(5 * MM, 4 * MM)), Dielectric(MM, eps_r=TABLE)], "auto"),
        ([Strips(MM, 0.3 * MM), Dielectric(MM, eps_r=3)], "auto"),
        ([Dielectric(MM, eps_r=3)], "auto"),
    ],
)
def test_every_kind_of_set_up_can_be_sent(layers, method, sent):
    lattice = SQUARE_CELL if isinstance(layers[0], Plate | Patches) else None
    problem, settings = (layers, lattice, [14e9, 16e9], [5, 20], 10), Settings(method=method, tolerance=0.5)
    assert solve(*problem, settings=settings, jobs=2).identical(solve(*problem, settings=settings))
    assert sent


@two_cores
def test_the_frequencies_of_one_direction_are_shared(sent):
    guide, iris = Section(Rectangle(22 * MM, 10 * MM)), Section(Rectangle(12 * MM, 6 * MM), MM)
    problem, settings = ([guide, iris, guide], np.linspace(8e9, 12e9, 60)), Settings(tolerance=0.5, exact_sweep=True)
    assert solve_waveguide(*problem, settings=settings, jobs=2).identical(solve_waveguide(*problem, settings=settings))
    assert sent


def test_results_warnings_and_errors_arrive_in_order():
    def task(index):
        if index == 5:
            raise InputError("key", "cause")
        if index == 1:
            warnings.warn("from a worker", stacklevel=1)
        return os.getpid()

    taken = {}
    with pytest.warns(UserWarning, match="from a worker"), pytest.raises(InputError, match="key: cause"):
        spread(task, range(9), 2, taken.__setitem__)
    assert list(taken) == [0, 1, 2, 3, 4]
    assert len(set(taken.values()) - {os.getpid()}) == 2


def test_a_failure_stops_the_work_in_hand(tmp_path):
    note = tmp_path / "pid"

    def task(index):
        if index:
            (tmp_path / "new").write_text(str(os.getpid()), encoding="utf-8")
            (tmp_path / "new").rename(note)
            time.sleep(600)
        while not note.exists():
            time.sleep(0.01)
        raise InputError("key", "cause")

    with pytest.raises(InputError):
        spread(task, range(2), 2, print)
    assert not psutil.pid_exists(int(note.read_text(encoding="utf-8")))


def test_a_killed_worker_is_an_error():
    with pytest.raises(SolverError, match="was killed"):
        spread(lambda index: psutil.Process().kill(), range(2), 2, print)


def test_a_crash_costs_only_its_own_item():
    replies = {}
    pool.run_apart(lambda index: os._exit(9) if index == 1 else index**2, range(4), 2, replies.__setitem__)
    assert isinstance(replies.pop(1).failure, WorkerLost)
    assert {index: reply.result for index, reply in replies.items()} == {0: 0, 2: 4, 3: 9}


def test_a_worker_that_was_replaced_is_sent_the_task_again():
    taken = []
    pool.run_apart(lambda index: pool._held.clear() or index, range(3), 1, lambda _, reply: taken.append(reply.result))
    assert taken == [0, 1, 2]


def test_a_task_that_cannot_be_copied_runs_here():
    lock, taken = threading.Lock(), {}
    with pytest.warns(UserWarning, match="runs as one job"):
        spread(lambda index: lock and os.getpid(), range(2), 2, taken.__setitem__)
    assert taken == {0: os.getpid(), 1: os.getpid()}


@two_cores
def test_a_script_needs_no_guard(tmp_path):
    script = "import dichroic\nprint('once')\ndichroic.solve(dichroic.Dielectric(1e-3), None, 1e9, [0, 10], jobs=2)\n"
    (tmp_path / "script.py").write_text(script, encoding="utf-8")
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("once\n", "")


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "2", True, None])
def test_jobs_must_be_a_count(jobs):
    with pytest.raises(InputError, match="jobs"):
        solve(Dielectric(1e-3), None, 1e9, jobs=jobs)
