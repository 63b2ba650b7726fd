"""Single measurements: of the peer, of the command, and of work within a process."""

import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import xarray as xr

from dichroic.modes import ModeRequest, get_solver
from dichroic.toolkit import BUILT_IN_SOLVERS, lowest_modes, one_thread
from dichroic_validation.campaign.results import at_direction, entry
from dichroic_validation.cases.case import Case, load_case
from dichroic_validation.errors import BadInput
from dichroic_validation.files.netcdf import open_dataset
from dichroic_validation.files.shipped import data_directory, shipped_files
from dichroic_validation.references.model import Curve, Reference
from dichroic_validation.studies.benchmark.processes import Cost, run_process

# The band that we sweep, and the one frequency that 3-D solvers solve, in GHz.
RACES = {"rectangle": ((8.0, 9.0), 8.4), "cross": ((9.0, 10.0), 9.0)}
PEER, FULL_WAVE = "3-D FEM", "full-wave"
# The peer's level against which our times are given.
UNIT_LEVEL = "2,1"
# A job is stopped after so many seconds, so that a miss is a row and not a hang. Full-wave is slow by nature.
TIME_LIMIT, FULL_WAVE_LIMIT = 300, 1800
# A run that takes more seconds than this is steady enough, and is not repeated.
LONG_RUN = 20
COMMAND = (sys.executable, "-m", "dichroic_validation")


@dataclass(frozen=True)
class Peer:
    script: Path
    python: Path | None
    levels: Sequence[str]


@dataclass(frozen=True)
class Measurement:
    """One row of the benchmark.

    Attributes:
        error: Against the independent reference, at the frequency of the race.
        estimate: The largest error estimate of the result.
        met: Whether that is within the tolerance, if there is a result.
        multiple: The time over that of the peer on `rectangle`, if there is a peer.
        note: Why there is no result, or how the row compares with another.
        result_megabytes: The size of the result in memory.
    """

    case: str
    solver: str
    setting: str
    points: int
    seconds: float
    megabytes: float = np.nan
    error: float = np.nan
    estimate: float = np.nan
    met: bool | None = None
    multiple: float = np.nan
    note: str = ""
    result_megabytes: float = np.nan


def shipped(name: str, points: int | None = None) -> Case:
    """A shipped case, at so many frequencies if `points` is given. A single one is that of its race."""
    case = load_case(shipped_files()[name])
    if points is None:
        return case
    start, stop = RACES[name][0] if name in RACES else np.array(case.grid.band) / case.scale("frequency")
    if points == 1:
        start = stop = RACES[name][1]
    return case.with_values({"sweep.frequency": {"start": float(start), "stop": float(stop), "points": points}})


def reference(name: str) -> Sequence[Curve]:
    """That of the case. The cross has one by full-wave too, which would be no fair judge of full-wave."""
    return Reference.from_dataset(open_dataset(data_directory() / "references" / f"{name}.nc")).curves


class Bench:
    """Measures in a `scratch` folder. A short run of ours is the median of so many `repeats`."""

    def __init__(self, scratch: Path, peer: Peer | None, repeats: int, progress: Callable[[str], None]) -> None:
        self._scratch, self._peer, self._repeats, self._progress = scratch, peer, repeats, progress
        self._peer_at = cache(self._run_peer)

    def peer(self, name: str) -> list[Measurement]:
        """At each of its levels, if there is one."""
        return [self._peer_at(name, level) for level in self._peer.levels] if self._peer else []

    def peer_seconds(self, name: str = "rectangle") -> float:
        """For one frequency at `UNIT_LEVEL`; NaN if there is no peer."""
        return self._peer_at(name, UNIT_LEVEL).seconds if self._peer else np.nan

    def solve(self, case: Case, setting: str = "", *, threads: int = 1, jobs: int = 1) -> Measurement:
        """The whole of `dichroic solve`. The `setting` says how the `case` differs from the shipped one."""
        name, method, output = case.path.stem, case.settings.method, self._scratch / "result.nc"
        points = len(case.grid.frequency) * len(case.grid.directions)
        setting = ", ".join(filter(None, [f"tolerance {case.settings.tolerance:g}", setting]))
        unit = self.peer_seconds()
        self._progress(f"{name}: {points} points by {method}, {setting}")
        command = [*COMMAND, "solve", self._written(case), "-o", output, "--jobs", jobs]
        cost = self._repeated(command, threads, FULL_WAVE_LIMIT if method == FULL_WAVE else TIME_LIMIT)
        measured = Measurement(name, method, setting, points, cost.seconds, cost.megabytes, note=cost.failure)
        if cost.failure:
            return measured
        result = open_dataset(output)
        output.unlink()
        return replace(
            measured,
            solver=result.attrs["method"],
            error=_our_error(name, result) if name in RACES and len(case.grid.directions) == 1 else np.nan,
            estimate=result.error_estimate.max().item(),
            met=bool(result.attrs["tolerance_met"]),
            multiple=cost.seconds / unit,
            result_megabytes=result.nbytes / 1e6,
        )

    def fields(self, case: Case, frequency: float, axes: Sequence[object], setting: str) -> Measurement:
        """The whole of `dichroic fields`, at a `frequency` and on the three `axes` in the units of the `case`."""
        self._progress(f"{case.path.stem}: {setting}")
        output, flags = (
            self._scratch / "fields.nc",
            [f"--{name}={axis}" for name, axis in zip("xyz", axes, strict=True)],
        )
        cost = self._repeated(
            [*COMMAND, "fields", self._written(case), "-f", frequency, *flags, "-o", output], 1, TIME_LIMIT
        )
        measured = Measurement(
            case.path.stem, case.settings.method, setting, 0, cost.seconds, cost.megabytes, note=cost.failure
        )
        if cost.failure:
            return measured
        result = open_dataset(output)
        estimate, points = result.attrs["error_estimate"], result.e_error[..., 0].size
        return replace(measured, points=points, estimate=estimate, met=bool(estimate <= case.settings.tolerance))

    def in_process(self, case: Case) -> Measurement:
        """One solve, with everything loaded and nothing kept from an earlier solve of the same hole."""
        name, output, runs = case.path.stem, self._scratch / "timed.json", []
        self._progress(f"{name}: in process")
        measured = Measurement(name, case.settings.method, "in process", len(case.grid.frequency), np.nan)
        for _ in range(self._repeats):
            command = [sys.executable, "-m", f"{__package__}.in_process", self._written(case), output]
            if failure := run_process(command, limit=TIME_LIMIT).failure:
                return replace(measured, note=failure)
            runs.append(json.loads(output.read_text(encoding="utf-8")))
        seconds, estimate = map(float, np.median(runs, axis=0))
        note = f"{seconds / self.peer_seconds(name):.3f} of the peer's time on this plate" if self._peer else ""
        return replace(measured, seconds=seconds, estimate=estimate, met=estimate <= case.settings.tolerance, note=note)

    def modes(self, case: Case) -> Iterator[Measurement]:
        outline = case.shapes[0].outline()
        for method in (method for method in BUILT_IN_SOLVERS if get_solver(method).supports(outline)):
            self._progress(f"100 modes by {method}")
            start = time.perf_counter()
            with one_thread():
                modes = lowest_modes(get_solver(method), outline, 100, ModeRequest(max_cutoff=0))
                modes.transform(np.random.default_rng(0).uniform(-0.7, 0.7, (500, 2)) * modes.cutoffs.max())
            yield Measurement(
                case.path.stem, method, "100 modes and their transforms, in process", 500, time.perf_counter() - start
            )

    def help(self) -> Measurement:
        cost = self._repeated([*COMMAND, "--help"], 1, TIME_LIMIT)
        return Measurement("", "", "--help", 0, cost.seconds, cost.megabytes, note=cost.failure)

    def _written(self, case: Case) -> Path:
        path = self._scratch / "case.toml"
        path.write_text(case.text, encoding="utf-8")
        return path

    def _repeated(self, command: Sequence[Any], threads: int, limit: float) -> Cost:
        costs = []
        for _ in range(self._repeats):
            costs.append(run_process(command, threads, limit))
            if costs[-1].failure or costs[-1].seconds > LONG_RUN:
                return costs[-1]
        return Cost(median(cost.seconds for cost in costs), median(cost.megabytes for cost in costs))

    def _run_peer(self, name: str, level: str) -> Measurement:
        assert self._peer
        self._progress(f"the peer: {name} at level {level}")
        output, script = self._scratch / f"{name}-{level}.json", self._peer.script
        arguments = ["run", name, "--freqs", RACES[name][1], "--levels", level, "--out", output]
        cost = run_process([self._peer.python or sys.executable, script, *arguments])
        if cost.failure:
            raise BadInput(script, "", cost.failure)
        found = json.loads(output.read_text(encoding="utf-8"))["cases"][name]["results"][0]

        def value(curve: Curve) -> complex:
            return complex(*found[curve.parameter.upper()][curve.wave_out == "TM"][curve.wave_in == "TM"])

        return Measurement(name, PEER, f"level {level}", 1, cost.seconds, cost.megabytes, _error(name, value))


def _our_error(name: str, result: xr.Dataset) -> float:
    at = at_direction(result).sel(frequency=[RACES[name][1] * 1e9], method="nearest")
    return _error(name, lambda curve: entry(at, curve.parameter, curve.wave_out, curve.wave_in)[0])


def _error(name: str, value: Callable[[Curve], complex]) -> float:
    return max(abs(value(c) - c.values[abs(c.frequency - RACES[name][1] * 1e9).argmin()]) for c in reference(name))
