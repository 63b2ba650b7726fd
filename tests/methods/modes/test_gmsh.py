import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import gmsh
import pytest

from dichroic import Cross
from dichroic.modes import ModeRequest, get_solver


def cutoffs():
    return sorted(get_solver("nodal-fem").solve(Cross(6, 2, 5, 2).outline(), ModeRequest(max_cutoff=2)).cutoffs)


def test_it_works_off_the_main_thread():
    with ThreadPoolExecutor(2) as pool:
        results = [future.result() for future in [pool.submit(cutoffs) for _ in range(2)]]
    assert results[0] == results[1] == cutoffs()
    assert not gmsh.isInitialized()


def test_a_user_s_own_session_is_left_alone():
    expected = cutoffs()
    gmsh.initialize(interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.geo.addPoint(0, 0, 0)
        gmsh.model.geo.synchronize()
        gmsh.option.setNumber("Mesh.RecombineAll", 1)
        assert cutoffs() == pytest.approx(expected, rel=1e-12)
        assert (gmsh.model.getCurrent(), gmsh.model.getEntities()) == ("mine", [(0, 1)])
        assert gmsh.option.getNumber("Mesh.RecombineAll") == 1
    finally:
        gmsh.finalize()


def test_without_its_libraries_the_package_is_named_and_other_solvers_run(tmp_path):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object file')")
    command = [sys.executable, "-m", "dichroic_validation", "modes", "cross", "--count", "2", "--method"]
    failed = subprocess.run([*command, "nodal-fem"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert failed.returncode == 2
    assert "libglu1-mesa" in failed.stderr
    assert subprocess.run([*command, "bi-rme"], cwd=tmp_path, capture_output=True, check=False).returncode == 0
