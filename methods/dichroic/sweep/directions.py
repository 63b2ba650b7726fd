"""Solving one discretisation in one direction, a block of frequencies at a time so that little memory is needed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dichroic.core import Discretisation, FrequencyResponse, Ports, Scattering
from dichroic.numerics import Array
from dichroic.sweep.error_bars import Earlier, Solution, known_errors
from dichroic.sweep.interpolation import BATCH, Sweep
from dichroic.sweep.workers import spread

# A block has up to so many frequencies that need solving: enough for a method to batch, and few enough to share out.
SOLVED_IN_BLOCK = 24
# After a sweep of more solutions than this, the frequencies that miss the tolerance are refined alone if they are under
# this share of them. A cheaper sweep is refined whole, which keeps its curve smooth.
DEAR_SWEEP, FEW_UNSETTLED = 48, 0.35
# What no level can cure may take up to this share of the tolerance before the rest is let exceed it.
INCURABLE_SHARE = 0.8

# The error bars of a solution, given what the discretisation before it found.
Judge = Callable[[Solution, Earlier], Array]


class Values(NamedTuple):
    """(..., in, in) S between the ports and its `errors`, and the (..., in) power `absorbed` of waves from side 1."""

    matrices: Array
    errors: Array
    absorbed: Array

    @staticmethod
    def empty(shape: tuple[int, ...], counts: tuple[int, int]) -> "Values":
        """With this leading `shape`, for so many ports on each side."""
        square = (*shape, sum(counts), sum(counts))
        return Values(np.empty(square, complex), np.empty(square), np.empty((*shape, counts[0])))

    def at(self, place: int | slice | Array) -> "Values":
        """Part of the first axis; a view, unless `place` is an array."""
        return Values(*(array[place] for array in self))

    def fill(self, other: "Values", place: slice | Array = np.s_[:]) -> None:
        for ours, theirs in zip(self, other, strict=True):
            ours[place] = theirs


@dataclass(frozen=True)
class Outcome:
    """What is kept of one direction, beside its `Values`.

    Attributes:
        ports: The waves that go in and come out.
        lobes: (frequencies, side, lobes, out, in) amplitudes for waves from side 1, in the order of the ports' vectors.
        sweep: Its response at any frequency in the band.
        coarser: The sweep that its errors were measured against, if they were.
        unsettled: (frequencies,) whether a finer level could bring the error there nearer to the tolerance.
        solutions: How many the sweep took.
        is_at_cutoff: Whether some frequency is too near a port's cutoff to have an error bar.
        is_patched: Whether some frequencies have been solved more finely than the sweep is.
    """

    ports: Ports
    lobes: Array
    sweep: Sweep
    coarser: Sweep | None
    unsettled: Array
    solutions: int
    is_at_cutoff: bool
    is_patched: bool = False


class _Absent(FrequencyResponse):
    """Stands for a response that is too large to keep or to send. `make` makes it again, if it is ever needed."""

    def __init__(self, ports: Ports, make: Callable[[], FrequencyResponse] | None = None) -> None:
        super().__init__(ports)
        self._make = make

    @cached_property
    def _response(self) -> FrequencyResponse:
        assert self._make, "the sweep was not given its response back"
        return self._make()

    def solve(self, frequencies: Array) -> Scattering:
        return self._response.solve(frequencies)


def detached(outcome: Outcome) -> Outcome:
    """The `outcome` with only the fits of its sweeps. It is small, and it pickles."""
    sweep, coarser = outcome.sweep, outcome.coarser
    return replace(
        outcome,
        sweep=sweep.with_response(_Absent(sweep.ports)),
        coarser=coarser and coarser.with_response(_Absent(coarser.ports)),
    )


def attached(sweep: Sweep, discretisation: Discretisation, direction: tuple[float, float]) -> Sweep:
    """A `sweep` that can solve again, even if it was detached from this `discretisation` and `direction`."""
    if not isinstance(sweep.response, _Absent):
        return sweep
    return sweep.with_response(_Absent(sweep.ports, partial(discretisation.response, *direction)))


@dataclass(frozen=True)
class Pass:
    """One discretisation, to be solved in some directions.

    Attributes:
        discretisation: What is solved.
        frequencies: The (frequencies,) of the grid, in hertz.
        fit_tolerance: That of the fits over frequency. With None, every frequency is solved.
        judge: Gives the error bars. With None, they are only floors.
        tolerance: The error above which a direction needs refining.
    """

    discretisation: Discretisation
    frequencies: Array
    fit_tolerance: float | None
    judge: Judge | None
    tolerance: float

    @property
    def may_patch(self) -> bool:
        """Whether it refines, and so may leave alone the frequencies that meet the tolerance."""
        return self.judge is not None and self.tolerance < np.inf

    def solve(
        self,
        direction: tuple[float, float],
        before: Outcome | None,
        values: Values,
        jobs: int,
        progress: Callable[[float], None],
    ) -> tuple[Outcome, Values]:
        """Solve at θ and φ in degrees, over so many `jobs`, and tell `progress` the share done.

        `before` and `values` are what the direction has so far. In a long sweep the values are overwritten, each
        block once it has been compared.
        """
        response = self.discretisation.response(*direction)
        if not (before and self.may_patch and _has_few_unsettled(before) and _are_alike(before.ports, response.ports)):
            return self._swept(response, direction[0], before, values, jobs, progress)
        chosen = np.flatnonzero(before.unsettled)
        patch = replace(self, frequencies=self.frequencies[chosen])
        part, found = patch._swept(response, direction[0], before, values.at(chosen), jobs, progress)
        lobes, unsettled = before.lobes.copy(), before.unsettled.copy()
        lobes[chosen], unsettled[chosen] = part.lobes, part.unsettled
        values.fill(found, chosen)
        return replace(before, lobes=lobes, unsettled=unsettled, is_patched=True), values

    def _swept(
        self,
        response: FrequencyResponse,
        theta: float,
        before: Outcome | None,
        values: Values,
        jobs: int,
        progress: Callable[[float], None],
    ) -> tuple[Outcome, Values]:
        level, frequencies = self.discretisation, self.frequencies
        fitted_to = None
        if self.fit_tolerance and not level.closed_form:
            fitted_to = max(self.fit_tolerance, level.fit_tolerance)
        coarser = before.sweep if before and self.judge else None
        sweep = Sweep(response, frequencies, fitted_to, coarser=coarser, jobs=jobs, progress=progress)
        ports, is_direct = sweep.ports, ~sweep.is_fitted(frequencies)
        blocks, left = self._blocks(is_direct), int(np.count_nonzero(is_direct))
        counts = values.absorbed.shape[1], values.matrices.shape[1] - values.absorbed.shape[1]
        is_in_place = counts == ports.counts and len(frequencies) > BATCH
        ours = values if is_in_place else Values.empty(frequencies.shape, ports.counts)
        lobes = np.empty((len(frequencies), 2, len(ports.vectors) - 1, 2, 2), complex)
        unsettled, solutions, is_at_cutoff = np.empty(len(frequencies), bool), sweep.samples + left, False

        def earlier(block: slice) -> Earlier | None:
            return Earlier(before.ports, values.matrices[block], values.errors[block]) if before else None

        def take(index: int, solved: tuple[Values, Array, Array]) -> None:
            nonlocal is_at_cutoff, left
            block = blocks[index]
            found, lobes[block], incurable = solved
            ours.at(block).fill(found)
            # Where the tolerance is out of reach, the rest of the error need only be small beside what is incurable.
            unsettled[block] = found.errors.max(axis=(1, 2)) > np.maximum(self.tolerance, incurable / INCURABLE_SHARE)
            is_at_cutoff |= bool(np.isinf(incurable).any())
            left -= int(np.count_nonzero(is_direct[block]))
            progress(1 - left / len(frequencies))

        parts = [(block, earlier(block)) for block in blocks]
        # Reading a fit is quicker than sending its values from another process.
        spread(partial(self._solve_block, sweep, theta), parts, jobs if left else 1, take)
        return Outcome(ports, lobes, sweep, coarser, unsettled, solutions, is_at_cutoff), ours

    def _solve_block(
        self, sweep: Sweep, theta: float, part: tuple[slice, Earlier | None]
    ) -> tuple[Values, Array, Array]:
        """The values, the lobes and the incurable errors of a block, given what the level before found there."""
        block, earlier = part
        frequencies = self.frequencies[block]
        solution = Solution(sweep, frequencies, theta, sweep(frequencies), self.discretisation)
        errors = self.judge(solution, earlier) if self.judge and earlier else known_errors(solution)
        absorbed = solution.scattering.absorbed[:, : sweep.ports.counts[0]]
        return Values(solution.matrices, errors, absorbed), _lobes(solution), solution.incurable

    def _blocks(self, is_direct: Array) -> list[slice]:
        """They do not depend on the number of jobs, since a method's round-off may depend on its batches."""
        level = self.discretisation
        solved = BATCH if level.closed_form else 1 if level.dearest else SOLVED_IN_BLOCK
        weights = np.where(is_direct, BATCH // solved, 1)
        starts = np.flatnonzero(np.diff((np.cumsum(weights) - weights) // BATCH, prepend=-1))
        return [slice(*ends) for ends in pairwise([*starts, len(is_direct)])]


def _has_few_unsettled(outcome: Outcome) -> bool:
    is_few = 0 < np.count_nonzero(outcome.unsettled) < FEW_UNSETTLED * outcome.solutions
    return bool(is_few and outcome.coarser and outcome.solutions > DEAR_SWEEP)


def _are_alike(ours: Ports, theirs: Ports) -> bool:
    return ours.counts == theirs.counts and np.array_equal(ours.vectors, theirs.vectors)


def _lobes(solution: Solution) -> Array:
    if len(solution.ports.vectors) == 1:
        return np.empty((len(solution.frequencies), 2, 0, 2, 2), complex)
    # (frequency, side out, harmonic, polarization out, side in, polarization in)
    return solution.scattering.waves.reshape(len(solution.frequencies), 2, -1, 2, 2, 2)[:, :, 1:, :, 0]
