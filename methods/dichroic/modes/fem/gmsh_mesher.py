"""Filling polygons with triangles, by gmsh in a process of its own.

gmsh resets the signal handlers, locale and environment of whichever process loads it, swallows Ctrl-C, and has one
session for the whole process. So the caller's process never loads it.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from dichroic.errors import MethodUnavailable, SolverError
from dichroic.numerics import Array

Faces = list[list[list[int]]]

TO_INSTALL = "pip install gmsh, or on Linux for Arm, conda install -c conda-forge python-gmsh"
TO_ADD_LIBRARIES = (
    "install its system libraries; on Debian or Ubuntu, "
    "apt-get install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libxfixes3 libgomp1"
)


class _Worker:
    """One process serves every mesh, since starting it takes longer than most meshes do."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """A forked child must start a worker of its own, and leave its parent's alone."""
        self._lock = threading.Lock()
        self._process: Any = None

    def ask(self, job: tuple[Any, ...]) -> tuple[str, Any]:
        with self._lock:
            try:
                if self._process is None or self._process.poll() is not None:
                    self._start()
                self._send(job)
                return pickle.load(self._process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError) as error:
                self.stop()
                return "failed", f"its process ended ({error})"
            except BaseException:
                # After Ctrl-C, its late answer would be taken for that of the next job.
                self.stop()
                raise

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            with suppress(OSError), process:
                pass

    def _start(self) -> None:
        self.stop()
        # In a session or a group of its own, so that Ctrl-C reaches only the caller, who decides what it means.
        self._process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("gmsh_worker.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._send(sys.path)

    def _send(self, message: Any) -> None:
        pickle.dump(message, self._process.stdin)
        self._process.stdin.flush()


_WORKER = _Worker()
atexit.register(_WORKER.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_WORKER.forget)


@cache
def why_no_gmsh() -> str:
    """Why gmsh cannot run here, and how to get it; or nothing, if it can."""
    if find_spec("gmsh") is None:
        return f"gmsh is not installed. To get it: {TO_INSTALL}"
    outcome, answer = _WORKER.ask(())
    return "" if outcome == "loaded" else f"gmsh cannot be loaded ({answer}). To get it: {TO_ADD_LIBRARIES}"


def triangulate(points: Array, faces: Faces, sizes: Array, growth: float, largest: float) -> tuple[Array, Array]:
    """Complex points and (triangles, 3) indices that fill `faces`, each a list of loops of point indices.

    Triangles grow from the `sizes` at the points, by `growth` times the distance, up to `largest`.
    """
    if cause := why_no_gmsh():
        raise MethodUnavailable(f"finite elements need a mesh, and {cause}")
    outcome, answer = _WORKER.ask((points, faces, sizes, growth, largest))
    if outcome == "failed":
        raise SolverError(f"gmsh could not mesh the hole: {answer}")
    return answer
