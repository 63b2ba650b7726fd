"""Choosing the arcs that stand in for outlines of many short edges: as few as the tolerance allows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dichroic.core import Discretisation, Problem
from dichroic.core.natural_modes import FREQUENCY_FLOOR
from dichroic.messages import Message
from dichroic.numerics import spread_indices
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.solvers.mode_matching.chain_builder import chain_of
from dichroic.solvers.mode_matching.fit_error import FittedLevels, Levels
from dichroic.structure.outline import Outline
from dichroic.structure.stack import Structure
from dichroic.structure.stand_ins import StandIn, stand_in

# The share of the tolerance that the fit may take. The first two levels usually leave that much.
TOLERANCE_SHARE = 0.3
# S changes about this many times as much as the frequency does near a broad resonance. It only picks the first fit.
USUAL_GAIN = 20
# The gain is measured on the coarsest level in so many directions, and a second fit allows for this times as much.
TRIAL_DIRECTIONS, GAIN_MARGIN = 3, 1.5
# An opening counts as narrower than the holes only below this share of their width; fitting alone changes it a little.
NARROWER = 0.9


@dataclass(frozen=True)
class OutlineFit:
    """The `first` stand-in for a `problem`, its `chain`, and the width in metres of the `narrowest` opening in that."""

    problem: Problem
    first: StandIn
    chain: Chain
    narrowest: float = np.inf

    @staticmethod
    def of(problem: Problem) -> "OutlineFit":
        """Raises `TooLarge` if a hole has too many edges, and no few arcs follow them."""
        wanted = _allowed_error(problem) / USUAL_GAIN
        first = stand_in(problem.structure, wanted)
        chain = chain_of(first.structure)
        if not first.arcs:
            return OutlineFit(problem, first, chain)
        holes = [hole.outline() for stratum in first.structure.strata for hole in stratum.holes]
        narrowest = min(outline.mean_width for outline in chain.outlines)
        if narrowest > NARROWER * min(hole.mean_width for hole in holes):
            return OutlineFit(problem, first, chain)
        first = stand_in(problem.structure, wanted, narrowest)
        return OutlineFit(problem, first, chain_of(first.structure), narrowest)

    @property
    def replaced(self) -> list[Outline]:
        """The given outlines that the chain does not have. A mode solver must take them too, in case they return."""
        pairs = zip(self.problem.structure.strata, self.first.structure.strata, strict=True)
        return [hole.outline() for given, fitted in pairs for hole in given.holes if hole not in fitted.holes]

    def closest(self) -> Structure:
        """For the plain method, which has no tolerance: the structure as it is given, if that is affordable."""
        return stand_in(self.problem.structure, 0, self.narrowest).structure

    def notes(self) -> Iterator[str]:
        """A warning if even the closest fit is likely to miss the tolerance."""
        if self.first.detuning * USUAL_GAIN > self.problem.settings.tolerance:
            yield Message(
                "an outline has too many edges to be solved as it is, and is too rough for arcs to follow closely; "
                "{} arcs stand in for it to within {:.2g}, which may move a "
                "resonance by {} of its frequency, and the error estimate counts that",
                str(self.first.arcs),
                self.first.distance,
                f"{self.first.detuning:.1g}",
            )

    def discretisations(self, levels: Levels) -> Iterable[Discretisation]:
        """The `levels` of the first fit, or of a closer one if the coarsest of them shows that to be needed."""
        grid, allowed = self.problem.grid, _allowed_error(self.problem)

        def counted(fit: StandIn) -> Iterable[Discretisation]:
            return FittedLevels(fit, levels, grid.frequency, allowed) if fit.arcs else levels(fit.structure)

        if self.problem.structure.is_closed:
            detuned = self.first.detuning / FREQUENCY_FLOOR
            return (replace(level, floor=level.floor + detuned) for level in levels(self.first.structure))
        found = counted(self.first)
        if not isinstance(found, FittedLevels):
            return found
        trials = spread_indices(len(grid.directions), TRIAL_DIRECTIONS)
        excess = max(found.first_error(*grid.directions[index]) for index in trials) / allowed
        if excess <= 1:
            return found
        closer = stand_in(self.problem.structure, self.first.detuning / (GAIN_MARGIN * excess), self.narrowest)
        return counted(closer) if closer.detuning < self.first.detuning else found


def _allowed_error(problem: Problem) -> float:
    return TOLERANCE_SHARE * problem.settings.tolerance
