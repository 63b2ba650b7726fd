"""The solutions on a whole grid, which each finer discretisation replaces in place."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dichroic.core import Discretisation
from dichroic.core.equivalence import Image
from dichroic.core.grid import Grid
from dichroic.numerics import Array
from dichroic.sweep.directions import Judge, Outcome, Pass, Values, attached, detached
from dichroic.sweep.interpolation import ROUGH_FIT_TOLERANCE, Sweep, ignore
from dichroic.sweep.peaks import SCANNED_IN_CLOSED_FORM
from dichroic.sweep.resonances import Resonance, find_resonances
from dichroic.sweep.workers import is_shared, spread

# Fewer frequencies than this cannot bracket every resonance, so a fit of up to as many solutions more is tried.
SPARSE_SWEEP = 60
# For more directions than this, those fits would cost more than the sweep that was asked for.
FEW_DIRECTIONS = 4


class Run:
    """A `grid` that is being solved by so many `jobs`. The directions that are `images` of others are never solved.

    Call `solve` for each discretisation, and then `finish`.

    Attributes:
        distinct: The indices of the directions that are solved.
        discretisation: The last that any direction needed.
        errors: Once it is finished, the (directions, frequencies) largest error bar of any entry.
    """

    discretisation: Discretisation
    errors: Array

    def __init__(self, grid: Grid, images: Mapping[int, Image], jobs: int = 1) -> None:
        self._frequencies, self._directions, self._images, self._jobs = grid.frequency, grid.directions, images, jobs
        self.distinct = [index for index in range(len(self._directions)) if index not in images]
        self._outcomes: dict[int, Outcome] = {}
        # For each direction, the discretisations of its coarser sweep and of its own.
        self._levels: dict[int, tuple[Discretisation, ...]] = {}
        # Only a waveguide has other ports, and it has one direction.
        self._values = Values.empty((len(self._directions), len(grid.frequency)), (2, 2))

    @property
    def outcomes(self) -> list[Outcome]:
        """Once it is finished, one for each direction."""
        return [self._outcomes[index] for index in range(len(self._directions))]

    @property
    def matrices(self) -> Array:
        """(directions, frequencies, in, in) S between the ports."""
        return self._values.matrices

    @property
    def entry_errors(self) -> Array:
        """(directions, frequencies, in, in) error bars."""
        return self._values.errors

    @property
    def absorbed(self) -> Array:
        """(directions, frequencies, in) shares of the waves from side 1."""
        return self._values.absorbed

    def levels(self, direction: int) -> tuple[Discretisation, ...]:
        """The last discretisation that a `direction` needed, after the one before it if there was one."""
        return self._levels[direction]

    def solve(
        self,
        discretisation: Discretisation,
        fit_tolerance: float | None,
        progress: Callable[[float], None],
        judge: Judge | None = None,
        pending: Sequence[int] | None = None,
        tolerance: float = np.inf,
    ) -> list[int]:
        """Solve a `discretisation` in the `pending` directions, or in all. Gives those that miss the `tolerance`.

        Frequencies are fitted to `fit_tolerance`, or with None, each solved. `progress` is told the share done.
        The `judge` makes the error bars from the solutions that these replace; without one they are only floors.
        """
        indices = self.distinct if pending is None else pending
        work = Pass(discretisation, self._frequencies, fit_tolerance, judge, tolerance)
        jobs = 1 if discretisation.needs_one_job else self._jobs
        across, within = (jobs, 1) if len(indices) >= jobs else (1, jobs)
        finished = 0

        def report(done: float) -> None:
            progress((finished + done) / len(indices))

        def take(number: int, solved: tuple[Outcome, Values]) -> None:
            nonlocal finished
            index = indices[number]
            self._outcomes[index], values = solved
            if not self._outcomes[index].is_patched:
                self._levels[index] = (*self._levels.get(index, ())[-1:], discretisation)
            self.discretisation = discretisation
            if len(self._directions) == 1:
                self._values = Values(*(array[None] for array in values))
            else:
                self._values.at(index).fill(values)
            finished += 1
            report(0.0)

        progress(0.0)
        is_apart = is_shared(len(indices), across)
        keeps_response = not is_apart and len(self.distinct) <= FEW_DIRECTIONS
        task = partial(_solve_direction, work, within, ignore if is_apart else report, keeps_response)
        starts = [(self._directions[index], self._outcomes.get(index), self._values.at(index)) for index in indices]
        spread(task, starts, across, take)
        return [index for index in indices if self._outcomes[index].unsettled.any()]

    def finish(self) -> None:
        """Give each image the solution of its source."""
        for index, image in self._images.items():
            source, values = self._outcomes[image.source], self._values.at(image.source)
            self._values.at(index).fill(values._replace(matrices=image.matrices(values.matrices)))
            vectors, lobes = image.lobes(source.ports.vectors[1:], source.lobes)
            ports = replace(source.ports, vectors=np.r_[0, vectors])
            self._outcomes[index] = replace(source, ports=ports, lobes=lobes)
        self.errors = self.entry_errors.max(axis=(2, 3))

    def resonances(self, exact: bool, progress: Callable[[float], None]) -> list[list[Resonance]]:
        """Those in each direction. If the sweep is to be `exact`, no fit helps to find them."""
        last, found = self.discretisation, {}
        is_few = len(self._directions) <= FEW_DIRECTIONS
        is_sparse = 2 <= len(self._frequencies) < SPARSE_SWEEP and is_few
        search = _Search(
            self._frequencies,
            {index: self._levels[index] for index in self.distinct},
            may_fit=is_sparse and not (exact or last.costly),
            may_solve=not last.dearest,
            scanned=SCANNED_IN_CLOSED_FORM if last.closed_form and is_few else 0,
        )

        def take(number: int, resonances: list[Resonance]) -> None:
            found[self.distinct[number]] = resonances
            progress((number + 1) / len(self.distinct))

        solved = [(i, self._directions[i], self._outcomes[i], self.matrices[i]) for i in self.distinct]
        spread(search.resonances, solved, 1 if last.needs_one_job else self._jobs, take)
        # Symmetry changes only signs, so an image has the minima of its source.
        sources = (self._images[i].source if i in self._images else i for i in range(len(self._directions)))
        return [found[source] for source in sources]


def _solve_direction(
    work: Pass,
    jobs: int,
    progress: Callable[[float], None],
    keeps_response: bool,
    start: tuple[tuple[float, float], Outcome | None, Values],
) -> tuple[Outcome, Values]:
    outcome, values = work.solve(*start, jobs, progress)
    return outcome if keeps_response else detached(outcome), values


@dataclass(frozen=True)
class _Search:
    """For resonances among the `frequencies`, with the `levels` that each direction needed.

    If it `may_fit`, a sweep that has no fit is given one. If it `may_solve`, it solves where no fit reaches.
    So many even frequencies are `scanned` beside them.
    """

    frequencies: Array
    levels: Mapping[int, tuple[Discretisation, ...]]
    may_fit: bool
    may_solve: bool
    scanned: int

    def resonances(self, solved: tuple[int, tuple[float, float], Outcome, Array]) -> list[Resonance]:
        index, direction, outcome, matrices = solved
        levels = self.levels[index]
        sweep = attached(outcome.sweep, levels[-1], direction)
        coarser = outcome.coarser and attached(outcome.coarser, levels[0], direction)
        if self.may_fit and not len(sweep.landmarks()):
            sweep = Sweep(sweep.response, self.frequencies, ROUGH_FIT_TOLERANCE, spare=SPARSE_SWEEP)
        return find_resonances(sweep, self.frequencies, matrices, coarser, self.may_solve, self.scanned)
