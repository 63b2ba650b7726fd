"""One case solved by one method: the unit that is run in parallel and kept between runs."""

import hashlib
import json
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

import xarray as xr

from dichroic import SolverError
from dichroic.toolkit import MethodUnavailable, plug_ins
from dichroic_validation.campaign.checks import NOT_APPLICABLE, NOT_AVAILABLE
from dichroic_validation.campaign.extras import with_modes, with_reciprocity
from dichroic_validation.cases.beam import pattern_file
from dichroic_validation.cases.case import Case, build_case
from dichroic_validation.errors import BadInput
from dichroic_validation.files.reading import MAX_DATA_BYTES, read_bytes

LIBRARIES = ("numpy", "scipy", "scikit-fem", "gmsh", "shapely", "xarray", "ngsolve")
FAILED = "failed"

Solve = Callable[[Case], xr.Dataset]


@dataclass(frozen=True, eq=False)
class Job:
    """Holds only plain data and the name of a function, so that it can travel to another machine.

    `extras` adds what a campaign checks. Any `solve` takes the place of the case's own. It may read the case's beam,
    so `pattern` is then the checksum of the beam's file, if it has one.
    """

    name: str
    path: Path
    document: dict
    axes: tuple[list[float], ...]
    extras: bool = False
    solve: Solve | None = None
    pattern: str = ""

    @staticmethod
    def of(name: str, case: Case, extras: bool = False, solve: Solve | None = None) -> "Job":
        # What is compared with the result does not change it.
        document = {key: value for key, value in case.document.items() if key != "reference"}
        path = pattern_file(case) if solve else None
        return Job(
            name,
            case.path,
            document,
            tuple(axis.tolist() for axis in (case.grid.frequency, case.grid.theta, case.grid.phi)),
            extras,
            solve,
            hashlib.sha256(read_bytes(path, MAX_DATA_BYTES)).hexdigest() if path and path.is_file() else "",
        )

    @property
    def method(self) -> str:
        return str(self.document.get("solver", {}).get("method", "auto"))

    @cached_property
    def key(self) -> str:
        """Changes with the inputs, with our source, and with that of any plug-in that the job uses."""
        solve = self.solve and self.solve.__name__
        inputs = json.dumps(
            [self.document, self.axes, self.extras, solve, self.pattern, code_fingerprint(self.method)],
            sort_keys=True,
            default=str,
        )
        return hashlib.sha256(inputs.encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """Either a `result`, or a `status` and the `reason` for it."""

    result: xr.Dataset | None = None
    status: str = "solved"
    reason: str = ""


def versions() -> dict[str, str]:
    """Of this package, and of those of its libraries that are installed."""
    found = {}
    for name in ("dichroic", *LIBRARIES):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


@cache
def code_fingerprint(method: str) -> str:
    digest, packages = hashlib.sha256(json.dumps(versions()).encode()), ["dichroic", "dichroic_validation"]
    for entry in plug_ins(method):
        digest.update(f"{entry.value} {entry.dist.version if entry.dist else ''}".encode())
        packages.append(entry.module.partition(".")[0])
    for spec in filter(None, map(find_spec, packages)):
        folders = spec.submodule_search_locations or ()
        files = [
            file
            for folder in folders
            for file in sorted(Path(folder).rglob("*"))
            if file.suffix in (".py", ".so", ".pyd")
        ]
        for file in files or [Path(spec.origin or "")]:
            digest.update(file.read_bytes() if file.is_file() else b"")
    return digest.hexdigest()


def run_job(job: Job, expected_code: str) -> Outcome:
    """Never raises: whatever goes wrong is this job's outcome alone."""
    start = time.perf_counter()
    try:
        if code_fingerprint(job.method) != expected_code:
            return Outcome(None, FAILED, "the worker has another version of dichroic, its libraries or the plug-in")
        case = build_case(job.path, job.document).on_grid(*job.axes)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            solve = job.solve or (with_reciprocity if job.extras else Case.solve)
            result = solve(case).assign_attrs(job_key=job.key)
            result.attrs["seconds"] = time.perf_counter() - start
            return Outcome(with_modes(result, case) if job.extras else result)
    except BadInput as error:
        return Outcome(None, NOT_APPLICABLE if error.key == "solver.method" else FAILED, f"{error.cause}")
    except MethodUnavailable as error:
        return Outcome(None, NOT_AVAILABLE, str(error))
    except SolverError as error:
        return Outcome(None, FAILED, str(error))
    except Exception as error:
        return Outcome(None, FAILED, f"{type(error).__name__}: {error}")
