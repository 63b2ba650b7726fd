"""A few hundred rim modes that stand for all the guide modes above a cutoff (docs/theory.md, "The rim").

Summed over all modes, b bᵀ / (κ² + t²) is a boundary map of the hole, where b is a mode's trace on the
rim. Take away the modes that the mode solver found, and what is left belongs to the rest. Matching
that remainder and its slope at a few values of t is a Gauss quadrature of the missing spectrum.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from dichroic.contour.space import RimSpace
from dichroic.numerics import Array

# No rim mode may have a cutoff below this share of the bound on the known modes.
FLOOR = 0.92
# A direction this far below that floor, on the scale of its own size, is more than noise.
STRAY = 0.1


@dataclass(frozen=True)
class Spectrum:
    """Cutoffs, and (continuous space, modes) traces: curl e for TE modes, n.e for the others."""

    cutoffs: Array
    traces: Array


@dataclass(frozen=True)
class MapSample:
    """A boundary map at one t², and its derivative by t²."""

    squared_decay: float
    value: Array
    slope: Array


@dataclass(frozen=True)
class Tail(Spectrum):
    """`strays` are the cutoffs of whole modes found below the bound: the mode solver has missed them."""

    strays: list[float]


def rim_modes(
    space: RimSpace, samples: Sequence[MapSample], te: Spectrum, tm: Spectrum, bound: float, threshold: float
) -> tuple[Tail, Tail]:
    """The TE and TM spectra that complete the known modes `te` and `tm`, which reach up to `bound`.

    `samples` are of the Dirichlet-to-Neumann map. The first is only the origin from which the TM sum,
    which would diverge, is counted. Directions with less than `threshold` of their energy new are dropped.
    """
    base, *others = samples
    rates, waves = linalg.eigh(base.value, space.mass)
    to_waves = waves.T @ space.mass
    # Data that varies much faster than t along the rim decays at its own rate, and a higher sample has it.
    spacing = np.sqrt(others[1].squared_decay / others[0].squared_decay)
    counts = [int(np.searchsorted(rates, 1.4 * spacing * np.sqrt(s.squared_decay))) for s in others]
    neumann, dirichlet = [], []
    origin = waves.T @ base.value @ waves
    for sample in others:
        z, value, slope = sample.squared_decay, waves.T @ sample.value @ waves, waves.T @ sample.slope @ waves
        inverse = linalg.cho_solve(linalg.cho_factor(value), np.eye(len(value)))
        neumann.append(MapSample(z, inverse, -inverse @ slope @ inverse))
        quotient = (value - origin) / (z - base.squared_decay)
        dirichlet.append(MapSample(z, quotient, (slope - quotient) / (z - base.squared_decay)))

    # The constant Neumann solution is no mode, but it is in the map.
    constant = (np.arange(len(waves)) < len(space.degrees)) / np.sqrt(space.panels.area)
    known = to_waves @ np.c_[constant, te.traces / te.cutoffs]
    rule = _GaussRule(counts, FLOOR * bound, threshold, space.panels.perimeter / space.panels.area)
    te_tail = rule.fit(neumann, Spectrum(np.r_[0, te.cutoffs], known))

    def tm_weight(cutoffs: Array) -> Array:
        return cutoffs / np.sqrt(cutoffs**2 + base.squared_decay)

    tm_tail = rule.fit(dirichlet, Spectrum(tm.cutoffs, to_waves @ tm.traces * tm_weight(tm.cutoffs)))
    return (
        replace(te_tail, traces=waves @ te_tail.traces * te_tail.cutoffs),
        replace(tm_tail, traces=waves @ tm_tail.traces / tm_weight(tm_tail.cutoffs)),
    )


@dataclass(frozen=True)
class _GaussRule:
    """Sample i uses `counts[i]` waves. A typical mode's residue has the squared norm `typical`."""

    counts: Sequence[int]
    floor: float
    threshold: float
    typical: float

    def fit(self, samples: Sequence[MapSample], known: Spectrum) -> Tail:
        """The poles and residue vectors of the sampled sum, less the known terms."""
        rest, sizes, floor = [], [], self.floor**2
        for sample, count in zip(samples, self.counts, strict=True):
            z = sample.squared_decay
            weighted = known.traces / (known.cutoffs**2 + z)
            rest.append(MapSample(z, sample.value - weighted @ known.traces.T, sample.slope + weighted @ weighted.T))
            # The known modes' errors scale with what was taken away, so a share of that counts toward the noise.
            sizes.append((abs(np.diag(rest[-1].value)) + 0.1 * np.diag(sample.value))[:count])
        scale = np.concatenate(sizes) ** -0.5
        mass, stiffness = (matrix * scale * scale[:, None] for matrix in _loewner(rest, self.counts))
        values = np.concatenate([s.value[:, :n] for s, n in zip(rest, self.counts, strict=True)], axis=1) * scale
        # The true remainder has no pole below the floor, so this form is positive but for noise. Keeping
        # only its clearly positive part stops noise from dragging a real pole out of the spectrum.
        excesses, directions = linalg.eigh(stiffness - floor * mass, driver="evd")
        basis = directions[:, excesses > self.threshold] / np.sqrt(excesses[excesses > self.threshold])
        inverses, vectors = linalg.eigh(basis.T @ mass @ basis, driver="evd")
        real = inverses > 1e-3 / (floor + 1e3 * samples[-1].squared_decay)
        residues = (values @ basis @ vectors)[:, real] / np.sqrt(inverses[real])
        strays = self._strays(mass, values, excesses[excesses < -STRAY], directions[:, excesses < -STRAY])
        return Tail(np.sqrt(floor + 1 / inverses[real]), residues, strays)

    def _strays(self, mass: Array, values: Array, excesses: Array, directions: Array) -> list[float]:
        masses = np.einsum("im,im->m", directions, mass @ directions)
        whole = (masses > 0) & (((values @ directions) ** 2).sum(axis=0) > 0.1 * self.typical * masses)
        squares = self.floor**2 + excesses[whole] / masses[whole]
        return np.sqrt(squares[squares > 0]).tolist()


def _loewner(samples: Sequence[MapSample], counts: Sequence[int]) -> tuple[Array, Array]:
    """The mass and stiffness matrices of the boundary layers that the samples belong to."""

    def blocks(first: MapSample, rows: int, second: MapSample, columns: int) -> Array:
        ours, z = first.value[:rows, :columns], first.squared_decay
        if first is second:
            return np.array([-first.slope[:rows, :columns], ours + z * first.slope[:rows, :columns]])
        theirs, w = second.value[:rows, :columns], second.squared_decay
        return np.array([ours - theirs, w * theirs - z * ours]) / (w - z)

    pairs = list(zip(samples, counts, strict=True))
    mass, stiffness = np.block([[blocks(*first, *second) for second in pairs] for first in pairs])
    return mass, stiffness
