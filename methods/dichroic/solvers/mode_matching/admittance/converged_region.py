"""A region whose sums over modes go on to infinity: equation (23)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy import linalg

from dichroic.core.lines import Slab
from dichroic.numerics import Array
from dichroic.solvers.mode_matching.admittance.far_sums import FarSums
from dichroic.solvers.mode_matching.admittance.pole_fit import PoleFit
from dichroic.solvers.mode_matching.admittance.region import Admittance, Couplings, Illumination, Region, Side, lines_of
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.chain import Span


@dataclass(frozen=True, eq=False)
class ConvergedRegion(Region):
    """It adds the `far_sums` on each terminal, and the `fit` that gives their weights.

    Each terminal has one of the `fits`, which is that with its loading.
    """

    apertures: tuple[Aperture[ReducedBasis], ...]
    far_sums: tuple[FarSums, ...]
    fit: PoleFit
    fits: tuple[PoleFit, ...]

    def admittance(self, illumination: Illumination, couplings: Couplings) -> "ConvergedAdmittance":
        return ConvergedAdmittance(self, illumination, self._coupled(couplings))

    def without_reactions(self) -> Self:
        return replace(self, far_sums=tuple(sums.without_reactions() for sums in self.far_sums))

    def sampled(self, span: Span, terminals: int, k0: Array) -> list[Array]:
        """For TE and TM, the (terminals, terminals, frequencies, samples) admittances of a `span` that are fitted."""
        families = [
            lines_of(span, terminals, k0[:, None], self.fit.samples, is_tm).admittance() for is_tm in (False, True)
        ]
        # Without loss, a real part is only round-off.
        return families if any(slab.is_lossy for slab in span.slabs) else [1j * np.imag(y) for y in families]

    def looking_through(self, slabs: tuple[Slab, ...], k0: Array) -> list[Array]:
        """The same for the (frequencies, samples) admittances of some `slabs`, of which the last has no end."""
        return [values[0, 0] for values in self.sampled(Span(None, slabs), 1, k0)]


@dataclass(frozen=True, eq=False)
class ConvergedAdmittance(Admittance):
    """The fitted admittance is summed over all modes, and only what it leaves is summed one by one."""

    region: ConvergedRegion

    @cached_property
    def near(self) -> Array:
        near = self.localised.copy()
        for (a, b), weights in self._weights.items():
            near[a, b] -= self._fitted(self.region.apertures[a].plane.by_part(weights))
        return near

    def reactions(self, terminal: int, amplitudes: Sequence[Array], accessible_currents: Array) -> list[Array]:
        results, bloch = super().reactions(terminal, amplitudes, accessible_currents), self.illumination.bloch[0]
        for source in self._sources(terminal):
            parts = self.region.apertures[source].split(amplitudes[source], bloch)
            far = self.region.far_sums[terminal].reactions(self._weights[terminal, source][:, 0], bloch, parts)
            results = [near + more for near, more in zip(results, far, strict=True)]
        return results

    def far_square(self, terminal: int, left: Side, right: Sequence[Array], conjugate: bool) -> Array:
        total = super().far_square(terminal, left, right, conjugate)
        for first, second in product(_converged(left)._sources(left.terminal), self._sources(terminal)):
            products = self._far_product(terminal, left, (first, second), conjugate)
            total += left.amplitudes[first].T @ products @ right[second]
        return total

    @cached_property
    def _sampled(self) -> list[Array]:
        """For TE and TM, the (terminals, terminals, frequencies, samples) admittances that are fitted."""
        return self.region.sampled(self.region.span, len(self.terminals), self.illumination.k0)

    @cached_property
    def _weights(self) -> dict[tuple[int, int], Array]:
        """By pair of terminals, the (2, frequencies, poles) weights of the fit, for the bases' TE and TM parts."""
        families = [aperture.plane.by_part(self._sampled) for aperture in self.region.apertures]
        return {
            (a, b): self.region.fits[a].weights(te[a, b], tm[a, b])
            for a, (te, tm) in enumerate(families)
            for b in self._sources(a)
        }

    def _sources(self, terminal: int) -> list[int]:
        """The terminals with the same openings. A different one is coupled by the truncated sum alone."""
        apertures = self.region.apertures
        return [
            other
            for other in self.terminals
            if apertures[other] and apertures[other].bases == apertures[terminal].bases
        ]

    def _fitted(self, weights: Array) -> Array:
        """The fit on each of the (frequencies, modes) that are summed one by one."""
        return self.region.fit.values(weights, self.transverse, self.modes.is_tm)

    def _block(self, a: int, b: int) -> Array:
        block, apertures, bloch = super()._block(a, b), self.region.apertures, self.illumination.bloch
        if (a, b) in self._weights:
            block += apertures[a].between(
                self.region.far_sums[a].matrix(self._weights[a, b], bloch), apertures[b], bloch
            )
        return block

    def _square_fit(
        self, terminal: int, left: Side, sources: tuple[int, int], conjugate: bool
    ) -> tuple[Array, complex]:
        """The weights that fit ỹ y, from two `sources` to the `left` side and to our `terminal`; and its TE growth."""
        theirs = [y[left.terminal, sources[0]] for y in _converged(left)._sampled]
        ours = [y[terminal, sources[1]] for y in self._sampled]
        growth = self._growth(terminal, left, conjugate) if sources == (left.terminal, terminal) else 0
        return self.region.fit.square_weights([y.conj() if conjugate else y for y in theirs], ours, growth), growth

    def _growth(self, terminal: int, left: Side, conjugate: bool) -> complex:
        """That of ỹ y with k², for TE. No pole can follow it; but the sum of k² is just the norm of the curl."""
        theirs = _converged(left)._slope(left.terminal)
        return self._slope(terminal) * (np.conj(theirs) if conjugate else theirs)

    def _slope(self, terminal: int) -> complex:
        """That of y with k, for TE."""
        span, k0 = self.region.span, self.illumination.k0[0]
        slabs = span.passage.slabs if span.passage else span.slabs[:: -1 if terminal else 1]
        # The layer that the finest of the fitted fields sees.
        reach = np.cumsum([slab.thickness for slab in slabs[:-1]]) * self.region.fit.samples[-1]
        return 1 / (1j * k0 * slabs[int(np.searchsorted(reach, 1))].medium.permeability(k0))

    def _far_product(self, terminal: int, left: Side, sources: tuple[int, int], conjugate: bool) -> Array:
        """The sum of Cᴴ ỹ y C beyond the truncation."""
        region, bloch, (first, second) = self.region, self.illumination.bloch, sources
        weights, growth = self._square_fit(terminal, left, sources, conjugate)
        curls = [basis.curl_products for basis in region.apertures[terminal]]
        over_all = region.far_sums[terminal].matrix(weights, bloch) + growth * linalg.block_diag(*curls)
        on_modes = self._fitted(weights)[0] + growth * self.transverse[0] ** 2 * ~self.modes.is_tm
        truncated = left.admittance.couplings[first][0].conj().T * on_modes @ self.couplings[second][0]
        their_aperture = left.admittance.region.apertures[first]
        return their_aperture.between(over_all, region.apertures[second], bloch)[0] - truncated


def _converged(side: Side) -> ConvergedAdmittance:
    assert isinstance(side.admittance, ConvergedAdmittance)
    return side.admittance
