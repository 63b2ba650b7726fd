"""The time and the peak memory of a whole process."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dichroic_validation.errors import BadInput

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# A small go-between starts the process, since a child's peak counts the memory of whatever forked it.
# Its input closes if the benchmark is stopped or killed, and it then kills the process.
STARTER = """
import json, os, signal, subprocess, sys, threading, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[2:], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
signal.signal(signal.SIGINT, signal.SIG_IGN)
threading.Thread(target=lambda: (os.read(0, 1), child.kill()), daemon=True).start()
signal.signal(signal.SIGALRM, lambda *_: child.kill())
signal.setitimer(signal.ITIMER_REAL, float(sys.argv[1]))
_, status, usage = os.wait4(child.pid, 0)
print(json.dumps([time.perf_counter() - start, usage.ru_maxrss, status]))
"""


@dataclass(frozen=True)
class Cost:
    """Wall `seconds` and peak `megabytes`; and the `failure` in words, if the process did not finish its work."""

    seconds: float
    megabytes: float
    failure: str = ""


def run_process(command: Sequence[Any], threads: int = 1, limit: float = 0) -> Cost:
    """The cost of a `command` on so many `threads`. It is killed after `limit` seconds, unless that is 0."""
    if not hasattr(os, "wait4"):
        raise BadInput("", "benchmark", "needs Linux or macOS to measure a process's memory")
    reader, writer = os.pipe()
    with open(reader, "rb") as lifeline, open(writer, "wb"):
        done = subprocess.run(
            [sys.executable, "-c", STARTER, *map(str, (limit, *command))],
            env=os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads)),
            stdin=lifeline,
            capture_output=True,
            text=True,
            check=False,
        )
    message = (done.stderr.strip().splitlines() or ["no message"])[-1]
    if done.returncode:
        raise BadInput(command[0], "", f"could not be run: {message}")
    seconds, peak, status = json.loads(done.stdout)
    failure = f"stopped at {limit:g} s" if 0 < limit <= seconds else f"failed: {message}"
    return Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), failure if status else "")
