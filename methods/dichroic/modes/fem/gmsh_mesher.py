"""Filling polygons with triangles, by gmsh. This file is also a script, so it imports nothing of ours."""

import pickle
import subprocess
import sys
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

Faces = list[list[list[int]]]

# gmsh keeps its state in the process, not in an object.
_LOCK = threading.Lock()

MISSING_LIBRARIES = (
    "gmsh cannot be loaded ({error}). It needs system libraries; on Debian or Ubuntu: apt-get install "
    "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libxfixes3 libgomp1. "
    "The methods analytic and bi-rme work without it."
)


def load_gmsh() -> Any:
    """Raises ImportError, with the remedy, where gmsh or its system libraries are missing."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise ImportError(MISSING_LIBRARIES.format(error=error)) from error
    return gmsh


def triangulate(
    points: NDArray[Any], faces: Faces, sizes: NDArray[Any], growth: float, largest: float
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Complex points and (triangles, 3) indices that fill `faces`, each a list of loops of point indices.

    Triangles grow from the `sizes` at the points, by `growth` times the distance, up to `largest`.
    """
    gmsh, job = load_gmsh(), (points, faces, sizes, growth, largest)
    with _LOCK:
        if not gmsh.isInitialized():
            return _run(*job)
    # The caller has a gmsh session open. Neither its options nor its models may meet ours.
    command = [sys.executable, "-P", __file__]
    return pickle.loads(subprocess.run(command, input=pickle.dumps(job), stdout=subprocess.PIPE, check=True).stdout)


def _run(
    points: NDArray[Any], faces: Faces, sizes: NDArray[Any], growth: float, largest: float
) -> tuple[NDArray[Any], NDArray[Any]]:
    gmsh = load_gmsh()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        options = {"General.Terminal": 0, "Mesh.MeshSizeExtendFromBoundary": 0, "Mesh.MeshSizeFromPoints": 0}
        for name, value in (options | {"Mesh.Smoothing": 3, "Geometry.AutoCoherence": 0}).items():
            gmsh.option.setNumber(name, value)
        _add_faces(gmsh.model.geo, points, faces)

        def size_at(dimension: int, tag: int, x: float, y: float, z: float, size: float) -> float:
            return largest if dimension < 2 else min(largest, (sizes + growth * abs(points - complex(x, y))).min())

        gmsh.model.mesh.setSizeCallback(size_at)
        gmsh.model.mesh.generate(2)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        index = np.zeros(int(tags.max()) + 1, int)
        index[tags] = np.arange(len(tags))
        return coordinates[::3] + 1j * coordinates[1::3], index[gmsh.model.mesh.getElementsByType(2)[1]].reshape(-1, 3)
    finally:
        gmsh.finalize()


def _add_faces(geo: Any, points: NDArray[Any], faces: Faces) -> None:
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


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(_run(*pickle.loads(sys.stdin.buffer.read()))))
