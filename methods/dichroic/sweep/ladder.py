"""Refining until two successive discretisations agree to the tolerance (docs/accuracy.md)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import product

import numpy as np

from dichroic.engine.response import Cut, Response
from dichroic.numerics import Array
from dichroic.sweep.interpolation import Sweep
from dichroic.sweep.resonances import Resonance, find_resonances

Progress = Callable[[str, float], None]

# A fit this close keeps power balance and reciprocity to 1e-9. One that only estimates errors needs less.
FIT_TOLERANCE = 2e-10
ROUGH_FIT_TOLERANCE = 3e-7
# The estimate is this many times the step between two levels, since their errors may partly cancel.
SAFETY = 1.5


@dataclass(frozen=True)
class Grid:
    """Frequencies in hertz, and angles in degrees: every θ with every φ, or if `paired`, each with its own."""

    frequency: Array
    theta: Array
    phi: Array
    paired: bool = False

    @property
    def directions(self) -> list[tuple[float, float]]:
        return list(zip(self.theta, self.phi, strict=True) if self.paired else product(self.theta, self.phi))

    @property
    def band(self) -> tuple[float, float]:
        return float(self.frequency.min()), float(self.frequency.max())


@dataclass(frozen=True)
class Level:
    """One discretisation. `floor` is the least error that may be claimed for it.

    A `closed_form` is never fitted over frequency, and a `costly` one only where that saves solutions.
    """

    cut: Callable[[float, float], Cut]
    discretisation: dict[str, int] = field(default_factory=dict)
    floor: float = 0.0
    warnings: tuple[str, ...] = ()
    closed_form: bool = False
    costly: bool = False


@dataclass
class Run:
    """A level solved on a grid. The lists run over its directions; `errors` is (directions, frequencies)."""

    level: Level
    sweeps: list[Sweep]
    responses: list[Response]
    errors: Array
    coarser: "Run | None" = None

    def resonances(self, grid: Grid, exact: bool) -> list[list[Resonance]]:
        found = []
        for index, (sweep, response) in enumerate(zip(self.sweeps, self.responses, strict=True)):
            # A few frequencies cannot bracket a resonance, and for a few directions a fit is cheap.
            if (
                not (exact or self.level.costly)
                and len(self.sweeps) <= 4
                and 3 <= len(grid.frequency) < 60
                and not len(sweep.landmarks())
            ):
                sweep = Sweep(sweep.cut, grid.frequency, ROUGH_FIT_TOLERANCE, spare=60)
            coarser = self.coarser.sweeps[index] if self.coarser else None
            found.append(find_resonances(sweep, grid.frequency, response.waves, coarser))
        return found

    def matrices(self) -> Array:
        """(directions, frequencies, out, in) S between the ports."""
        return np.array([r.waves[:, sweep.cut.port_rows] for r, sweep in zip(self.responses, self.sweeps, strict=True)])

    def distance(self, other: "Run") -> Array:
        """(directions, frequencies): the largest difference in any entry of S that both runs have."""
        common = np.minimum(self.sweeps[0].cut.ports, other.sweeps[0].cut.ports)

        def entries(run: Run) -> Array:
            chosen = np.r_[: common[0], run.sweeps[0].cut.ports[0] + np.arange(common[1])]
            return run.matrices()[..., chosen[:, None], chosen]

        return abs(entries(self) - entries(other)).max(axis=(2, 3))


def run_level(level: Level, grid: Grid, fit_tolerance: float | None, progress: Callable[[float], None]) -> Run:
    sweeps, responses = list[Sweep](), list[Response]()
    for direction in grid.directions:
        sweeps.append(Sweep(level.cut(*direction), grid.frequency, None if level.closed_form else fit_tolerance))
        parts = np.array_split(grid.frequency, 1 if fit_tolerance else len(grid.frequency) // 48 + 1)
        solved = []
        for part in parts:
            solved.append(sweeps[-1](part))
            progress((len(responses) + len(solved) / len(parts)) / len(grid.directions))
        responses.append(Response.join(solved))
    return Run(level, sweeps, responses, np.full((len(sweeps), len(grid.frequency)), level.floor))


def climb(levels: Iterable[Level], grid: Grid, tolerance: float, exact: bool, progress: Progress) -> Run:
    """The first run whose estimate meets the tolerance, or else the last one."""
    run: Run | None = None
    for number, level in enumerate(levels, 1):
        fit = None if exact else FIT_TOLERANCE if run else ROUGH_FIT_TOLERANCE
        coarser, run = run, run_level(level, grid, fit, partial(progress, f"level {number}"))
        if coarser:
            coarser.coarser, run.coarser = None, coarser
            run.errors = np.hypot(run.errors, SAFETY * run.distance(coarser))
            if run.errors.max() <= tolerance or level.warnings:
                break
    assert run is not None
    run.errors = run.errors + np.array([response.neglected for response in run.responses])
    return run
