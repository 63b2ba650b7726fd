"""A few hundred rim modes that stand for all the guide modes above a cutoff (docs/theory.md, "The rim").

Summed over all modes, b bᵀ / (κ² + t²) is a boundary map of the hole, where b is a mode's trace on the
rim. Take away the modes that the mode solver found, and what is left belongs to the rest. Matching
that remainder and its slope at a few values of t is a Gauss quadrature of the missing spectrum.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from dichroic.contour.space import RimSpace
from dichroic.numerics import Array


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


def rim_modes(
    space: RimSpace, samples: Sequence[MapSample], te: Spectrum, tm: Spectrum, threshold: float
) -> tuple[Spectrum, Spectrum]:
    """The TE and TM spectra that complete the known modes `te` and `tm`.

    `samples` are of the Dirichlet-to-Neumann map. The first is only the origin from which the TM sum,
    which would diverge, is counted. Directions with less than `threshold` of their energy new are dropped.
    """
    base, *others = samples
    rates, waves = linalg.eigh(base.value, space.mass)
    to_waves = waves.T @ space.mass
    # Data that varies much faster than t along the rim decays at its own rate, and a higher sample has it.
    spacing = np.sqrt(others[1].squared_decay / others[0].squared_decay)
    counts = [int(np.searchsorted(rates, 2.5 * spacing * np.sqrt(s.squared_decay))) for s in others]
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
    te_cutoffs, te_traces = _gauss_rule(neumann, counts, np.r_[0, te.cutoffs], known, threshold)

    def tm_weight(cutoffs: Array) -> Array:
        return cutoffs / np.sqrt(cutoffs**2 + base.squared_decay)

    known = to_waves @ tm.traces * tm_weight(tm.cutoffs)
    tm_cutoffs, tm_traces = _gauss_rule(dirichlet, counts, tm.cutoffs, known, threshold)
    return (
        Spectrum(te_cutoffs, waves @ te_traces * te_cutoffs),
        Spectrum(tm_cutoffs, waves @ tm_traces / tm_weight(tm_cutoffs)),
    )


def _gauss_rule(
    samples: Sequence[MapSample], counts: Sequence[int], cutoffs: Array, traces: Array, threshold: float
) -> tuple[Array, Array]:
    """Poles and residue vectors of the sampled sum, less the known terms. Sample i uses `counts[i]` waves."""
    rest = []
    for sample in samples:
        weighted = traces / (cutoffs**2 + sample.squared_decay)
        rest.append(MapSample(sample.squared_decay, sample.value - weighted @ traces.T, sample.slope + weighted @ weighted.T))
    # The known modes' errors scale with what was taken away, so a share of that counts toward the noise.
    energies = [np.maximum(-np.diag(r.slope), 0) - 0.03 * np.diag(s.slope) for r, s in zip(rest, samples, strict=True)]
    scale = np.concatenate([energy[:count] for energy, count in zip(energies, counts, strict=True)]) ** -0.5
    mass, stiffness = (matrix * scale * scale[:, None] for matrix in _loewner(rest, counts))
    # One decomposition of the whole, since block by block the noise in one block would spoil the next.
    shares, directions = linalg.eigh(mass, driver="evd")
    basis = directions[:, shares > threshold] / np.sqrt(shares[shares > threshold])
    squares, vectors = linalg.eigh(basis.T @ stiffness @ basis, driver="evd")
    values = np.concatenate([s.value[:, :n] for s, n in zip(rest, counts, strict=True)], axis=1) * scale
    return np.sqrt(squares[squares > 0]), (values @ basis @ vectors)[:, squares > 0]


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
