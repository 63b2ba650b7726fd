"""The process that runs gmsh. It is a script, and imports nothing of ours.

It reads pickled jobs from its input and answers each, until the input closes.
"""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import Any


def triangulate(gmsh: Any, points: Any, faces: list[list[list[int]]], sizes: Any, growth: float, largest: float) -> Any:
    import numpy as np

    def size_at(dimension: int, tag: int, x: float, y: float, z: float, size: float) -> float:
        return largest if dimension < 2 else min(largest, (sizes + growth * abs(points - complex(x, y))).min())

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        options = {"General.Terminal": 0, "Mesh.MeshSizeExtendFromBoundary": 0, "Mesh.MeshSizeFromPoints": 0}
        for name, value in (options | {"Mesh.Smoothing": 3, "Geometry.AutoCoherence": 0}).items():
            gmsh.option.setNumber(name, value)
        _add_faces(gmsh.model.geo, points, faces)
        gmsh.model.mesh.setSizeCallback(size_at)
        gmsh.model.mesh.generate(2)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        index = np.zeros(int(tags.max()) + 1, int)
        index[tags] = np.arange(len(tags))
        return coordinates[::3] + 1j * coordinates[1::3], index[gmsh.model.mesh.getElementsByType(2)[1]].reshape(-1, 3)
    finally:
        gmsh.finalize()


def _add_faces(geo: Any, points: Any, faces: list[list[list[int]]]) -> None:
    tags = {i: geo.addPoint(points[i].real, points[i].imag, 0) for face in faces for loop in face for i in loop}
    for face in faces:
        loops = []
        for loop in face:
            lines = [geo.addLine(tags[a], tags[b]) for a, b in zip(loop, loop[1:] + loop[:1], strict=True)]
            for line in lines:
                geo.mesh.setTransfiniteCurve(line, 2)
            loops.append(geo.addCurveLoop(lines))
        geo.addPlaneSurface(loops)
    geo.synchronize()


def _answer(job: tuple[Any, ...]) -> tuple[str, Any]:
    """An empty job only loads gmsh."""
    try:
        import gmsh
        import numpy  # noqa: F401

        return ("mesh", triangulate(gmsh, *job)) if job else ("loaded", gmsh.__version__)
    except Exception as error:  # gmsh raises nothing more specific
        return "failed", str(error)


def _read(jobs: SimpleQueue) -> None:
    """The input closes when the caller ends or is killed, and a mesh in hand is then not finished."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def serve() -> None:
    # Whatever gmsh prints must not mix with the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs: SimpleQueue = SimpleQueue()
    try:
        sys.path[:] = pickle.load(sys.stdin.buffer)
        # On Windows, loading a library waits for any thread that is reading the input. So they are loaded first.
        answer = _answer(())
        threading.Thread(target=_read, args=(jobs,), daemon=True).start()
        while True:
            job = jobs.get()
            pickle.dump(_answer(job) if job else answer, answers)
            answers.flush()
    except (EOFError, BrokenPipeError):
        os._exit(0)


if __name__ == "__main__":
    serve()
