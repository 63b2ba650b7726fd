"""The overlaps of all the modes of a guide with all those of an opening within it: equations (35) and (36)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from dichroic.numerics import Array, ceiling, dot, real_product
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.far_terms import ByPole
from dichroic.solvers.mode_matching.admittance.floquet import plane_wave_overlaps
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import Basis, ReducedBasis
from dichroic.solvers.mode_matching.basis.spectrum import Spectrum
from dichroic.solvers.mode_matching.chain import Placement


@dataclass(frozen=True, eq=False)
class Nesting:
    """An opening in a guide.

    Attributes:
        hole: The index of the guide among those of its region.
        shift: The lattice vector by which that must be moved to hold the opening.
        outer: The guide's modes, computed and residual.
        inner: The opening's.
        blocks: By class, the (the guide's modes, the opening's modes) overlaps; None if the two are one.
    """

    hole: int
    shift: complex
    outer: Spectrum
    inner: Spectrum
    blocks: dict[int, Array] | None

    def outward(self, amplitudes: Array) -> Array:
        """The opening's (modes, columns) `amplitudes`, as the guide's."""
        if self.blocks is None:
            return amplitudes
        result = np.zeros((len(self.outer.cutoffs), amplitudes.shape[1]), amplitudes.dtype)
        for rows, columns, block in self._parts():
            used = np.flatnonzero(amplitudes[columns].any(axis=0))
            result[rows[:, None], used] = real_product(block, amplitudes[columns[:, None], used])
        return result

    def inward(self, reactions: Array) -> Array:
        """The guide's (modes, columns) `reactions`, as the opening's."""
        if self.blocks is None:
            return reactions
        result = np.zeros((len(self.inner.cutoffs), reactions.shape[1]), reactions.dtype)
        for rows, columns, block in self._parts():
            result[columns] = real_product(block.T, reactions[rows])
        return result

    def lowest(self, count: int) -> Array:
        """The (count, the opening's modes) overlaps of the guide's lowest modes."""
        return self.inward(np.eye(len(self.outer.cutoffs), count)).T

    def _parts(self) -> Iterator[tuple[Array, Array, Array]]:
        for own, block in (self.blocks or {}).items():
            yield np.flatnonzero(self.outer.classes == own), np.flatnonzero(self.inner.classes == own), block


def cell_phases(aperture: Aperture[Basis], nestings: Sequence[Nesting], bloch: Array) -> Array:
    """The (frequencies, unknowns) phases of an `aperture` whose `nestings`, if any, may lie in other cells."""
    shifts = [nesting.shift for nesting in nestings] or [0j] * len(aperture)
    return np.exp(1j * dot(bloch[:, None], np.repeat(shifts, [basis.size for basis in aperture])))


def with_phases(rows: Array, block: Array, columns: Array) -> Array:
    """A (frequencies, unknowns, unknowns) `block`, between unknowns with the phases of its `rows` and `columns`."""
    return block if np.all(rows == 1) and np.all(columns == 1) else rows.conj()[:, :, None] * block * columns[:, None]


def nest(
    outer: ReducedBasis,
    inner: ReducedBasis,
    placement: Placement,
    potentials: tuple[ByPole, ByPole],
    samples: Sequence[int],
    damping: float,
) -> Nesting:
    """The overlaps of an opening with the hole that holds it.

    A field on the opening has the same potentials on the hole's rim, and the same overlap with a slow plane wave,
    whichever set of modes it is expanded in. That fixes every part of it that anything beyond the hole can notice.

    Args:
        outer: A basis of the hole.
        inner: One of the opening in it.
        placement: Where that lies.
        potentials: Those on the hole's rim from itself, and from the opening's rim.
        samples: The poles at which the hole's residual modes reproduce its boundary map. At any other they are less
            exact, and the solution would magnify that.
        damping: A field that is noticed by less than this share of its energy is mostly left out.
    """
    ours, theirs, scales = outer.spectrum, inner.spectrum, outer.spectrum.scales
    if outer is inner:
        return Nesting(placement.hole, placement.shift, ours, theirs, None)
    blocks = {}
    our_waves, their_waves = (_slow_waves(outer, *one) for one in ((outer, 0), (inner, placement.shift)))
    for own in ours.lit:
        modes, their_modes = (np.flatnonzero(spectrum.classes == own) for spectrum in (ours, theirs))
        itself, across = ({pole: pairs[pole][own] for pole in samples if pole in pairs} for pairs in potentials)
        overlaps = blocks[own] = np.zeros((len(modes), len(their_modes)))
        # The TE rows come first, since they have a normal field but TM modes have no curl.
        families = (_te_products, ours.is_te[modes], 0.5), (_tm_products, ~ours.is_te[modes], -0.5)
        for family, (products, rows, power) in enumerate(families):
            tests = our_waves[family][:, modes[rows]].T * tuned.WAVE_WEIGHT * scales.truncation ** (2 * power)
            gram = products(ours, modes[rows], ours, modes, itself) + tests @ our_waves[family][:, modes]
            lacking = (
                products(ours, modes[rows], theirs, their_modes, across) + tests @ their_waves[family][:, their_modes]
            )
            lacking -= gram[:, ~rows] @ overlaps[~rows]
            scale = np.hypot(ours.cutoffs[modes[rows], None], scales.poles[0]) ** power
            overlaps[rows] = _damped_solution(gram[:, rows] / scale / scale.T, lacking / scale, damping) / scale
    return Nesting(placement.hole, placement.shift, ours, theirs, blocks)


def _damped_solution(shares: Array, lacking: Array, damping: float) -> Array:
    """Tikhonov's method twice over. Once would shrink every field a little, which adds up over many steps."""
    factor = linalg.cho_factor(shares + damping * np.eye(len(shares)), check_finite=False)
    first = linalg.cho_solve(factor, lacking, check_finite=False)
    return first + damping * linalg.cho_solve(factor, first, check_finite=False)


def _slow_waves(hole: ReducedBasis, basis: ReducedBasis, shift: complex) -> list[Array]:
    """For TE and TM, the real (waves, modes) overlaps of a basis with the standing waves of a box round the hole."""
    side, spectrum = tuned.WAVE_BOX * hole.outline.radius, basis.spectrum
    mirrors, truncation = spectrum.wedge.mirrors, spectrum.scales.truncation
    steps = 2 * np.pi / side * (np.arange(ceiling(truncation * side / (2 * np.pi))) + 0.5)
    # With a mirror, the waves of one quadrant stand for those of the next.
    across = steps if mirrors.handedness else np.r_[-steps, steps]
    wavevectors = (across + 1j * steps[:, None]).ravel() * mirrors.axis
    wavevectors = wavevectors[None, abs(wavevectors) < truncation]
    waves = basis.mode_overlaps(plane_wave_overlaps(basis, wavevectors, wavevectors / abs(wavevectors) / side)).conj()
    # Near the truncation (9) is least exact, so those waves count for least.
    weights = np.exp(1j * dot(wavevectors[0], shift)) * (1 - abs(wavevectors[0] / truncation) ** 2)
    waves *= np.repeat(weights, 2)[:, None] * np.sqrt(2 * len(steps) / len(across))
    return [np.r_[waves[family::2].real, waves[family::2].imag] for family in (0, 1)]


def _te_products(guide: Spectrum, rows: Array, source: Spectrum, columns: Array, potentials: dict[int, Any]) -> Array:
    """(rows, columns) values of Σ t ⟨cᵢ, W cⱼ⟩ / ((κᵢ² + t²)(κⱼ² + t²))."""
    products, is_te = np.zeros((len(rows), len(columns))), source.is_te[columns]
    ours, theirs = guide.traces[:, rows], source.traces[:, columns[is_te]]
    total = np.zeros((len(rows), theirs.shape[1]))
    for pole, pair in potentials.items():
        tested = _tested(ours * guide.far_weights.curl[pole, rows], pair.hypersingular) * guide.scales.poles[pole]
        total += tested @ (theirs * source.far_weights.curl[pole, columns[is_te]])
    products[:, is_te] = total
    return products


def _tm_products(guide: Spectrum, rows: Array, source: Spectrum, columns: Array, potentials: dict[int, Any]) -> Array:
    """(rows, columns) values of Σ αᵢ αⱼ ⟨nᵢ, V nⱼ⟩ / t."""
    products, is_tm = np.empty((len(rows), len(columns))), source.is_tm[columns]
    ours, theirs = guide.normal_fields(rows), source.normal_fields(columns[is_tm])
    total, unweighted = np.zeros((len(rows), theirs.shape[1])), np.zeros((len(rows), len(theirs)))
    for pole, pair in potentials.items():
        tested = _tested(ours * guide.far_weights.normal[pole, rows], pair.single) / guide.scales.poles[pole]
        total += tested @ (theirs * source.far_weights.normal[pole, columns[is_tm]])
        unweighted += tested
    products[:, is_tm], products[:, ~is_tm] = total, unweighted @ source.normal_fields(columns[~is_tm])
    return products


def _tested(traces: Array, potential: Any) -> Array:
    """tracesᵀ potential, for a matrix that may be sparse."""
    return (potential.T @ traces).T
