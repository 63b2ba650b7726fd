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
    """A solved grid, and the finest level that any of it needed.

    The lists run over its directions, and `errors` is (directions, frequencies). `coarser` has the
    sweeps that the errors were measured against.
    """

    level: Level
    sweeps: list[Sweep]
    responses: list[Response]
    errors: Array
    coarser: list[Sweep | None]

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
            found.append(find_resonances(sweep, grid.frequency, response.waves, self.coarser[index]))
        return found

    def part(self, directions: Array) -> "Run":
        sweeps, responses = [self.sweeps[i] for i in directions], [self.responses[i] for i in directions]
        return Run(self.level, sweeps, responses, self.errors[directions], [None] * len(directions))

    def refine(self, directions: Array, finer: "Run") -> None:
        """Take these directions from a finer run of just them, and estimate its errors by the step."""
        self.errors[directions] = np.hypot(finer.errors, SAFETY * finer.distance(self.part(directions)))
        self.level = finer.level
        for index, sweep, response in zip(directions, finer.sweeps, finer.responses, strict=True):
            self.coarser[index], self.sweeps[index], self.responses[index] = self.sweeps[index], sweep, response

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
    return Run(level, sweeps, responses, np.full((len(sweeps), len(grid.frequency)), level.floor), [None] * len(sweeps))


def climb(levels: Iterable[Level], grid: Grid, tolerance: float, exact: bool, progress: Progress) -> Run:
    """Each direction is refined until its own estimate meets the tolerance, or the levels run out."""
    ladder, angles = iter(levels), np.array(grid.directions)
    run = run_level(next(ladder), grid, None if exact else ROUGH_FIT_TOLERANCE, partial(progress, "first solution"))
    pending = np.arange(len(angles))
    for number, level in enumerate(ladder, 1):
        rest = Grid(grid.frequency, angles[pending, 0], angles[pending, 1], paired=True)
        run.refine(
            pending, run_level(level, rest, None if exact else FIT_TOLERANCE, partial(progress, f"refinement {number}"))
        )
        pending = pending[run.errors[pending].max(axis=1) > tolerance]
        if not len(pending) or level.warnings:
            break
    run.errors = run.errors + np.array([response.neglected for response in run.responses])
    return run
