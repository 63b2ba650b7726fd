import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from dichroic import Cross
from dichroic.modes import ModeRequest, get_solver


def cutoffs():
    return sorted(get_solver("nodal-fem").solve(Cross(6, 2, 5, 2).outline(), ModeRequest(max_cutoff=2)).cutoffs)


pytestmark = pytest.mark.needs_gmsh


def test_it_works_off_the_main_thread():
    import gmsh

    with ThreadPoolExecutor(2) as pool:
        results = [future.result() for future in [pool.submit(cutoffs) for _ in range(2)]]
    assert results[0] == results[1] == cutoffs()
    assert not gmsh.isInitialized()


def test_a_user_s_own_session_is_left_alone():
    import gmsh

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


HOST = """
import ctypes, locale, os, signal, sys, time
from dichroic import Cross
from dichroic.modes import ModeRequest, get_solver

def mesh(**request):
    return get_solver("nodal-fem").solve(Cross(6, 2, 5, 2).outline(), ModeRequest(max_cutoff=1, **request))
"""
UNDISTURBED = """
libc, caught = ctypes.CDLL(None), []
libc.getenv.restype = ctypes.c_char_p
signal.signal(signal.SIGTERM, lambda *_: caught.append("term"))
def state():
    return locale.setlocale(locale.LC_ALL), [libc.getenv(name) for name in (b"PATH", b"PYTHONPATH", b"LC_ALL")]
before = state()
mesh()
assert state() == before
os.kill(os.getpid(), signal.SIGTERM)
reader, writer = os.pipe()
os.close(reader)
try:
    os.write(writer, b"x")
except BrokenPipeError:
    caught.append("pipe")
assert caught == ["term", "pipe"]
"""
INTERRUPTED = """
from dichroic.modes.fem import gmsh_mesher
expected = mesh().cutoffs
send = gmsh_mesher._WORKER._send
gmsh_mesher._WORKER._send = lambda job: (send(job), os.kill(os.getpid(), signal.SIGINT), time.sleep(5))
try:
    mesh(triangles=20_000)
    sys.exit("Ctrl-C was swallowed")
except KeyboardInterrupt:
    gmsh_mesher._WORKER._send = send
assert (mesh().cutoffs == expected).all()
"""
FORKED = """
expected = mesh().cutoffs
if not os.fork():
    sys.exit(int((mesh().cutoffs != expected).any()))
assert (mesh().cutoffs == expected).all() and os.wait()[1] == 0
assert (mesh().cutoffs == expected).all()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
@pytest.mark.parametrize("script", [UNDISTURBED, INTERRUPTED, FORKED], ids=["undisturbed", "interrupted", "forked"])
def test_the_host_process_keeps_its_signals_locale_and_environment(script):
    preamble = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    done = subprocess.run([sys.executable, "-c", preamble + HOST + script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
