"""Mode matching of sloping walls: each level is extrapolated from the staircases that it solves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dichroic.core import Discretisation, FrequencyResponse, Scattering
from dichroic.core.natural_modes import NaturalModes, weighted_modes
from dichroic.core.near_field import NearField, WeightedField
from dichroic.errors import SolverError, TooLarge
from dichroic.modes.protocol import ModeRequest
from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.solvers.mode_matching.chain_builder import chain_of
from dichroic.solvers.mode_matching.solver import ModeMatcher
from dichroic.solvers.mode_matching.staircase import Staircase, has_slopes, weighted_staircases
from dichroic.structure.stack import Structure


@dataclass(frozen=True)
class SlopeMatcher(ModeMatcher):
    """That of a `structure` with sloping walls. Its `chain` is the coarsest staircase, and is not solved."""

    structure: Structure

    def at_level(self, level: int) -> Discretisation:
        """The converged method at a `level` from 0 to `TOP_LEVEL`."""
        weights, staircases = zip(*weighted_staircases(level, self.top_k0), strict=True)
        parts = [self._on(staircase).at_level(level) for staircase in staircases]
        riser = max(staircases[-1].widest_step(stratum) for stratum in self.structure.strata)

        def response(theta: float, phi: float) -> FrequencyResponse:
            return _Extrapolated([part.response(theta, phi) for part in parts], weights, riser)

        def modes() -> NaturalModes:
            return weighted_modes([part.natural_modes() for part in parts if part.natural_modes], weights)

        sizes = parts[0].sizes | {"steps": self._steps(staircases[0])}
        floor = tuned.STAIRCASE_FLOOR * max(part.floor for part in parts)
        warnings = tuple({*(text for part in parts for text in part.warnings)})
        last_because = max(part.last_because for part in parts)
        return Discretisation(response, sizes, floor, warnings, last_because, modes if self.chain.is_closed else None)

    def plain(self, modes: int, floquet_modes: int | None, request: ModeRequest) -> Discretisation:
        """The papers' plain method, with the same arguments as for straight walls, on level 1's finest staircase."""
        return self._on(weighted_staircases(1, self.top_k0)[0][1]).plain(modes, floquet_modes, request)

    def chains(self, level: int) -> list[Chain]:
        """Those that are solved at a `level`, the finest first."""
        return [self._on(staircase).chains(level)[0] for _, staircase in weighted_staircases(level, self.top_k0)]

    def require_affordable(self, level: int) -> None:
        """Raises `TooLarge` if a `level` is past the size limits."""
        self._on(weighted_staircases(level, self.top_k0)[0][1]).require_affordable(level)

    def _on(self, staircase: Staircase) -> ModeMatcher:
        if self._steps(staircase) > tuned.MAX_STEPS:
            cause = f"the sloping walls would need more than {tuned.MAX_STEPS} steps; full-wave needs none"
            sloping = next(one for one in self.structure.strata if has_slopes(replace(self.structure, strata=(one,))))
            raise TooLarge(f"{sloping.key}.{sloping.profile_keys[1]}", cause)
        chain = chain_of(self.structure, staircase)
        return ModeMatcher(chain, self.solver, self.grid, is_staircase=True, probing=self.probing)

    def _steps(self, staircase: Staircase) -> int:
        """Equal strata share their steps, and count once."""
        distinct = {replace(stratum, key="") for stratum in self.structure.strata if stratum.profile}
        return sum(len(staircase.treads(stratum)) - 1 for stratum in distinct)


class _Extrapolated(FrequencyResponse):
    """The sum of some `responses` with these `weights`. It is reciprocal, but conserves power only as it converges.

    No step of their staircases is longer than the `riser`, in metres.
    """

    def __init__(self, responses: Sequence[FrequencyResponse], weights: Sequence[float], riser: float) -> None:
        super().__init__(responses[0].ports)
        if any(response.ports.counts != self.ports.counts for response in responses):
            raise SolverError("a port's cutoff lies too near the highest frequency to tell which side it is on")
        self._responses, self._weights, self._riser = responses, weights, riser

    def solve(self, frequencies: Array) -> Scattering:
        parts = [response.solve(frequencies) for response in self._responses]
        waves, absorbed = (
            np.tensordot(self._weights, [getattr(p, name) for p in parts], 1) for name in ("waves", "absorbed")
        )
        return replace(parts[0], waves=waves, absorbed=absorbed)

    def near_field(self, frequency: float, incident: Array) -> NearField:
        parts = [response.near_field(frequency, incident) for response in self._responses]
        return WeightedField(parts, self._weights, self._riser)
