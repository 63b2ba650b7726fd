"""Boundary operators of the screened Laplacian -Δ + t² on rims (docs/theory.md, "The rim")."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse, special

from dichroic.contour.quadrature import PairRule
from dichroic.contour.space import RimSpace
from dichroic.numerics import Array, cross, dot

# K0(tr) is negligible beyond this many decay lengths: on one rim, and between rims.
OWN_REACH = 20.0
MUTUAL_REACH = 12.0


@dataclass(frozen=True)
class Layers:
    """For one t: the single layer on the broken spaces and the hypersingular form on the continuous ones."""

    single: Any
    hypersingular: Any

    def compact(self) -> "Layers":
        def smaller(matrix: Array) -> Any:
            return sparse.csr_array(matrix) if np.count_nonzero(matrix) < 0.1 * matrix.size else matrix

        return Layers(smaller(self.single), smaller(self.hypersingular))


def _hypersingular(test: RimSpace, source: RimSpace, single: Array, tangential: Array) -> Array:
    """Maue's form, from the single layer and from t² τ.τ' times its kernel."""
    return test.derivative.T @ single @ source.derivative + test.embedding.T @ tangential @ source.embedding


def _layers(rule: PairRule, test: RimSpace, source: RimSpace, decay: float, reach: float) -> Layers:
    def kernels(separation: Array, ours: Array, theirs: Array) -> list[Array]:
        green = special.k0(decay * abs(separation)) / (2 * np.pi)
        return [green, decay**2 * dot(ours, theirs) * green]

    single, tangential = rule.integrate(kernels, reach / decay)
    return Layers(single, _hypersingular(test, source, single, tangential))


def mutual_layers(test: RimSpace, source: RimSpace, shift: complex, decays: Array, finest: float) -> dict[int, Layers]:
    """Between one rim and another moved by `shift`, for each of the rising `decays` that reaches across."""
    moved = source.panels.curves.moved(shift=shift)
    rule = PairRule(test.panels.curves, moved, test.degree, finest, MUTUAL_REACH / decays[0])
    reaching = np.flatnonzero(decays * rule.gap < MUTUAL_REACH)
    return {int(index): _layers(rule, test, source, decays[index], MUTUAL_REACH) for index in reaching}


class RimOperators:
    """The operators of one rim on itself."""

    def __init__(self, space: RimSpace, slowest_decay: float, finest: float) -> None:
        self._space = space
        self._rule = PairRule(space.panels.curves, None, space.degree, finest, OWN_REACH / slowest_decay)

    def layers(self, decay: float) -> Layers:
        half = _layers(self._rule, self._space, self._space, decay, OWN_REACH)
        return Layers(half.single + half.single.T, half.hypersingular + half.hypersingular.T)

    def dirichlet_to_neumann(self, decay: float, layers: Layers) -> tuple[Array, Array]:
        """The hole's Dirichlet-to-Neumann form on the continuous space, and its derivative by t².

        The symmetric (Steklov-Poincaré) form is a minimum of the energy over a space that does not
        depend on t, so it has a positive spectral measure, as the exact map does.
        """

        def kernels(separation: Array, ours: Array, theirs: Array) -> list[Array]:
            distance = abs(separation)
            k0, k1 = special.k0(decay * distance) / (2 * np.pi), special.k1(decay * distance) / (2 * np.pi)
            forward, backward = cross(separation, theirs), cross(ours, separation)
            double, single_slope = decay * k1 / distance, -distance * k1 / (2 * decay)
            tangential_slope = dot(ours, theirs) * (k0 + decay**2 * single_slope)
            doubles = [double * forward, double * backward, -k0 / 2 * forward, -k0 / 2 * backward]
            return [*doubles, single_slope, tangential_slope]

        space, halves = self._space, self._rule.integrate(kernels, OWN_REACH / decay)
        jump = (np.eye(space.size) / 2 + halves[0] + halves[1].T) @ space.embedding
        jump_slope = (halves[2] + halves[3].T) @ space.embedding
        single_slope, tangential_slope = (half + half.T for half in halves[4:])
        flux = linalg.cho_solve(linalg.cho_factor(layers.single), jump)
        mixed = jump_slope.T @ flux
        slope = _hypersingular(space, space, single_slope, tangential_slope) - flux.T @ single_slope @ flux
        return layers.hypersingular + jump.T @ flux, slope + mixed + mixed.T
