"""Settings for the command's own process. Each is one that its library documents."""

import ctypes
import os
import sys

# M_TRIM_THRESHOLD and M_MMAP_THRESHOLD of mallopt(3), in bytes. The second is the most that glibc takes.
MALLOC_OPTIONS = {-1: 2**27, -3: 2**25}


def tune_process() -> None:
    # The solver runs its linear algebra on one thread; starting more only to idle them costs time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A helper process frees the semaphores of a command that is stopped, and need not say so.
    filters = os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
    # glibc returns each large array to the system, and faulting the pages in again takes a fifth of a solve.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, value in MALLOC_OPTIONS.items():
            mallopt(option, value)
