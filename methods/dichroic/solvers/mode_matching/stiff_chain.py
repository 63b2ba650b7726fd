"""Enriching the bases of apertures that short regions tie together: equation (38).

A function that is added to one such aperture is useless until the others can follow it. So the mismatch of current is
turned into a correction on all of them at once, by a real and positive model of the whole chain.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from dichroic.numerics import Array, dot, slices
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.converged_region import ConvergedRegion
from dichroic.solvers.mode_matching.admittance.nesting import Nesting
from dichroic.solvers.mode_matching.admittance.passage_region import PassageRegion
from dichroic.solvers.mode_matching.admittance.region import Region
from dichroic.solvers.mode_matching.admittance.union_region import UnionRegion
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.basis.reduction import energy_scale, enriched
from dichroic.solvers.mode_matching.basis.spectrum import Spectrum
from dichroic.solvers.mode_matching.model import ConvergedModel
from dichroic.structure.outline import Outline


def is_stiff(model: ConvergedModel) -> bool:
    """Whether a `model` has a passage or a union so short that the residual modes cross it."""
    return any(_is_short(model, region) for region in model.regions if region.span.passage or region.span.union)


def _is_short(model: ConvergedModel, region: Region) -> bool:
    return tuned.COMPUTED_REACH * model.truncation * region.span.length < tuned.STIFF_DECAYS


@dataclass(frozen=True)
class _Tie:
    """A short region of this `length`, with the `spectra` of the holes that both its `ends` are nested in."""

    length: float
    spectra: Sequence[Spectrum]
    ends: Sequence[Sequence[Nesting]]

    @staticmethod
    def of(region: Region) -> "_Tie | None":
        """None if the region's high modes do not couple its ends."""
        if not isinstance(region, ConvergedRegion):
            return None
        ends: list[Sequence[Nesting]] = [
            [Nesting(number, 0j, basis.spectrum, basis.spectrum, None) for number, basis in enumerate(aperture)]
            for aperture in region.apertures
        ]
        holes = region.apertures[0]
        if isinstance(region, UnionRegion):
            holes, ends = region.whole.apertures[0], list(region.nestings)
        elif isinstance(region, PassageRegion):
            holes, ends[region.passage.inner] = region.apertures[region.passage.outer], region.nestings
        elif holes.outlines != region.apertures[1].outlines:
            return None
        return _Tie(region.span.length, [basis.spectrum for basis in holes], ends)


class StiffChain:
    """The energy of all the modes on all the apertures of a `model`, scaled by (26) at `k0` in rad/m, and factorised.

    Each class has a chain of its own.
    """

    def __init__(self, model: ConvergedModel, k0: float) -> None:
        self._k0, self._apertures = k0, model.chain.apertures
        self._spectra = {outline: basis.spectrum for outline, basis in model.bases.items()}
        self._is_free = {outline: basis.is_free for outline, basis in model.bases.items()}
        self._loading = {outline: basis.loading * np.ones(len(basis.vectors)) for outline, basis in model.bases.items()}
        self._stiffness = {outline: loading.copy() for outline, loading in self._loading.items()}
        inner = zip(model.regions[1:-1], model.chain.terminals[1:-1], strict=True)
        short = {own.start: region for region, own in inner if _is_short(model, region) and not region.span.taps}
        ties = {index: tie for index, region in short.items() if (tie := _Tie.of(region))}
        self._lips = [region for region in short.values() if isinstance(region, PassageRegion) and region.span.is_lip]
        # Each opening is taken in the cell where it meets the one before it, which keeps the model real.
        self._cells = [[0j] * len(aperture) for aperture in self._apertures]
        for index, tie in ties.items():
            holes = {near.hole: cell - near.shift for cell, near in zip(self._cells[index], tie.ends[0], strict=True)}
            self._cells[index + 1] = [holes.get(far.hole, 0j) + far.shift for far in tie.ends[1]]
        self._chains = {own: self._factorised(own, ties) for own in next(iter(model.rims.values())).spectrum.lit}

    def scaled(self, index: int, mismatches: Sequence[Array], k0: float, bloch: complex) -> list[Array]:
        """Equation (27) on aperture `index`, from each opening's (modes, columns) `mismatches` at `k0` and `bloch`."""
        parts = []
        for outline, mismatch, cell in zip(self._apertures[index], mismatches, self._cells[index], strict=True):
            scale = energy_scale(self._spectra[outline], self._k0)
            factor = np.exp(1j * dot(bloch, cell)) * np.sqrt(k0 / self._k0 / 2) / scale
            parts.append(mismatch * (factor * self._is_free[outline])[:, None])
        return parts

    def energies(self, mismatches: Sequence[Sequence[Array]]) -> dict[int, list[Array]]:
        """By class and aperture, values whose squares add up to the energy of each column's correction.

        The `mismatches` are real, and run over the apertures as `scaled` gives them.
        """
        energies: dict[int, list[Array]] = {own: [] for own in self._chains}
        columns = next(part.shape[1] for parts in mismatches for part in parts)
        for own, (factors, onward) in self._chains.items():
            for index, parts in enumerate(mismatches):
                pairs = zip(parts, self._modes(index, own), strict=True)
                values = np.concatenate([np.zeros((0, columns)), *(part[modes] for part, modes in pairs)])
                values -= onward[index - 1].T @ energies[own][-1] if index - 1 in onward else 0
                energies[own].append(_forward(factors[index], values) if index in factors else values)
        return energies

    def enriched(
        self, bases: Mapping[Outline, ReducedBasis], energies: Mapping[int, Sequence[Array]], threshold: float
    ) -> dict[Outline, ReducedBasis]:
        """The `bases` with each correction whose share of these `energies` exceeds the `threshold`."""
        parts = {outline: list[Array]() for outline in bases}
        for own, (factors, onward) in self._chains.items():
            sizes, mixtures = linalg.eigh(sum(values.T @ values for values in energies[own]))
            mixtures, correction = mixtures[:, sizes > threshold], np.zeros(0)
            for index in reversed(range(len(self._apertures))):
                correction = energies[own][index] @ mixtures - (onward[index] @ correction if index in onward else 0)
                if index in factors:
                    correction = linalg.solve_triangular(factors[index], correction, lower=True, trans="T")
                modes = self._modes(index, own)
                for outline, rows, place in zip(self._apertures[index], modes, slices([*map(len, modes)]), strict=True):
                    parts[outline].append(np.zeros((len(self._is_free[outline]), mixtures.shape[1])))
                    parts[outline][-1][rows] = correction[place]
        result = {}
        for outline, basis in bases.items():
            weights = np.sqrt(self._stiffness[outline])
            columns, scale = (
                np.hstack(parts[outline]) * weights[:, None],
                energy_scale(basis.spectrum, self._k0) * weights,
            )
            result[outline] = enriched(basis, columns, tuned.IN_STEP * threshold, scale)
        return self._with_images(result)

    def _with_images(self, bases: dict[Outline, ReducedBasis]) -> dict[Outline, ReducedBasis]:
        """A lip is so stiff that a function which its outer end could only nearly follow would ring falsely."""
        pairs = [
            (inner.outline, lip.apertures[lip.passage.outer].outlines[nesting.hole], nesting)
            for lip in self._lips
            for inner, nesting in zip(lip.apertures[lip.passage.inner], lip.nestings, strict=True)
        ]
        for inner, outer, nesting in sorted(pairs, key=lambda pair: pair[0].area):
            scale = energy_scale(nesting.outer, self._k0) * np.sqrt(self._stiffness[outer])
            images = nesting.outward(bases[inner].vectors) * scale[:, None]
            images /= np.linalg.norm(images, axis=0).clip(np.finfo(float).tiny)
            bases[outer] = enriched(bases[outer], images, tuned.LIP_IMAGE_SHARE, scale)
        return bases

    def _modes(self, index: int, own: int) -> list[Array]:
        return [np.flatnonzero(self._spectra[outline].classes == own) for outline in self._apertures[index]]

    def _factorised(self, own: int, ties: Mapping[int, _Tie]) -> tuple[dict[int, Array], dict[int, Array]]:
        """For one class, the Cholesky factor of each tied or loaded aperture, and the block that leads on from it."""
        loadings = [
            np.concatenate([[], *(self._loading[o][self._spectra[o].classes == own] for o in holes)])
            for holes in self._apertures
        ]
        loaded = {index for index, loading in enumerate(loadings) if (loading != 1).any()}
        tied = sorted({index + end for index in ties for end in (0, 1)} | loaded)
        blocks = {index: np.diag(loadings[index]) for index in tied}
        onward = {index: self._spring(tie, index, own, blocks) for index, tie in ties.items()}
        for index in tied:
            if index - 1 in onward:
                onward[index - 1] = _forward(blocks[index - 1], onward[index - 1])
                blocks[index] -= onward[index - 1].T @ onward[index - 1]
            blocks[index] = linalg.cholesky(blocks[index], lower=True, check_finite=False)
        return blocks, onward

    def _spring(self, tie: _Tie, first: int, own: int, blocks: Mapping[int, Array]) -> Array:
        """Adds a short region to the blocks of the apertures at its ends, and returns the block between them.

        Its admittance is a spring of csch γd between the two ends, and tanh(γd / 2) on each.
        """
        chosen = [spectrum.classes == own for spectrum in tie.spectra]
        cutoffs = np.concatenate([spectrum.cutoffs[modes] for spectrum, modes in zip(tie.spectra, chosen, strict=True)])
        decays, rows = np.hypot(cutoffs, self._k0) * tie.length, slices([int(modes.sum()) for modes in chosen])
        roots, pulled = np.sqrt(np.exp(-decays) / -np.expm1(-2 * decays)), list[Array | None]()
        for index, nestings in enumerate(tie.ends, first):
            modes = self._modes(index, own)
            is_whole = [(n.hole, n.blocks) for n in nestings] == [(hole, None) for hole in range(len(rows))]
            pulled.append(None if is_whole else np.zeros((len(roots), len(blocks[index]))))
            for outline, nesting, its, place in zip(
                self._apertures[index], nestings, modes, slices([*map(len, modes)]), strict=True
            ):
                part = self._scaled_overlaps(nesting, own) * roots[rows[nesting.hole], None]
                self._stiffness[outline][its] = np.maximum(
                    self._stiffness[outline][its], self._loading[outline][its] + (part**2).sum(axis=0)
                )
                if (whole := pulled[-1]) is not None:
                    whole[rows[nesting.hole], place] = part
            if (whole := pulled[-1]) is None:
                blocks[index][np.diag_indices(len(roots))] += roots**2 + np.tanh(decays / 2) / 2 - 1 / 2
            else:
                blocks[index][:] += whole.T @ whole
        near, far = (np.diag(roots) if part is None else part for part in pulled)
        return -(roots[:, None] * far if pulled[0] is None else near.T * roots if pulled[1] is None else near.T @ far)

    def _scaled_overlaps(self, nesting: Nesting, own: int) -> Array:
        outer, inner = (energy_scale(one, self._k0)[one.classes == own] for one in (nesting.outer, nesting.inner))
        return np.eye(len(inner)) if nesting.blocks is None else nesting.blocks[own] * outer[:, None] / inner


def _forward(factor: Array, values: Array) -> Array:
    return linalg.solve_triangular(factor, values, lower=True, check_finite=False)
