"""A short region whose two different apertures are coupled through the modes of their union: equation (37)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from dichroic.numerics import Array, dot
from dichroic.solvers.mode_matching.admittance.converged_region import ConvergedAdmittance, ConvergedRegion
from dichroic.solvers.mode_matching.admittance.far_sums import FarSums, PoleSums
from dichroic.solvers.mode_matching.admittance.far_terms import Term
from dichroic.solvers.mode_matching.admittance.nesting import Nesting, cell_phases, with_phases
from dichroic.solvers.mode_matching.admittance.region import Admittance, Couplings, Illumination, Side
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.planes import Screen


@dataclass(frozen=True, eq=False)
class UnionRegion(ConvergedRegion):
    """Each function of a terminal has an *image*, which is its expansion in the union's modes.

    Its own far sums are those of each terminal inside the union, as if that were a guide.

    Attributes:
        nestings: For each terminal, one for each opening.
        places: For each terminal, the (unknowns,) index of each image.
        whole: The same region with all the images at both ends.
        held: The far sums of the images in the union's own guide.
    """

    nestings: Sequence[Sequence[Nesting]]
    places: Sequence[Array]
    whole: ConvergedRegion
    held: FarSums

    @staticmethod
    def of(
        region: ConvergedRegion,
        nestings: Sequence[Sequence[Nesting]],
        bare: Sequence[ReducedBasis],
        terms: Sequence[Term],
    ) -> "UnionRegion":
        """A `region` with these `nestings`, in a union with these `bare` bases and these far `terms` in the region."""
        images, firsts = list(bare), list[list[Array]]()
        for aperture, own in zip(region.apertures, nestings, strict=True):
            firsts.append([])
            for basis, nesting in zip(aperture, own, strict=True):
                firsts[-1].append(images[nesting.hole].size + np.arange(basis.size))
                images[nesting.hole] = images[nesting.hole].with_functions(
                    nesting.outward(basis.vectors), basis.classes
                )
        starts = np.cumsum([0, *(basis.size for basis in images)])
        places = [
            np.concatenate([starts[nesting.hole] + first for nesting, first in zip(*pair, strict=True)])
            for pair in zip(nestings, firsts, strict=True)
        ]
        whole = replace(
            region,
            apertures=(Aperture(tuple(images), Screen(tuple(image.outline for image in images))),) * 2,
            far_sums=(FarSums(images, terms),) * 2,
            fits=(region.fit,) * 2,
        )
        common = (
            region.span,
            region.apertures,
            region.walls,
            region.faces,
            region.far_sums,
            region.fit,
            (region.fit,) * 2,
        )
        return UnionRegion(*common, nestings, places, whole, FarSums(images, []))

    def admittance(self, illumination: Illumination, couplings: Couplings) -> "UnionAdmittance":
        whole, bloch = self.whole.admittance(illumination, couplings), illumination.bloch
        phases = [cell_phases(*pair, bloch) for pair in zip(self.apertures, self.nestings, strict=True)]
        own = [whole.couplings[0][..., places] for places in self.places]
        own = [part if np.all(phase == 1) else part * phase[:, None] for part, phase in zip(own, phases, strict=True)]
        return UnionAdmittance(self, illumination, own, whole, phases)

    def without_reactions(self) -> Self:
        lean = replace(super().without_reactions(), whole=replace(self.whole, far_sums=()), held=FarSums([], None))
        lean.__dict__.update(across=self.across, held_by_terminal=self.held_by_terminal)
        return lean

    def misses_any(self, terminal: int) -> bool:
        """Whether the images of a `terminal` leave anything out, as they do unless it is the union itself."""
        return any(nesting.blocks is not None for nesting in self.nestings[terminal])

    @cached_property
    def across(self) -> dict[tuple[int, int], PoleSums]:
        """By pair of terminals, the far sums between their images."""
        sums, pairs = self.whole.far_sums[0].projected, ((0, 0), (0, 1), (1, 0), (1, 1))
        return {(a, b): sums.between(self.places[a], self.places[b]) for a, b in pairs}

    @cached_property
    def held_by_terminal(self) -> list[PoleSums]:
        """For each terminal, the part of `held` between its own images."""
        return [self.held.projected.between(places, places) for places in self.places]


@dataclass(frozen=True, eq=False)
class UnionAdmittance(ConvergedAdmittance):
    """That of the images, which is the `whole`, with what they leave out. Each terminal has these `phases`."""

    region: UnionRegion
    whole: ConvergedAdmittance
    phases: Sequence[Array]

    def reactions(self, terminal: int, amplitudes: Sequence[Array], accessible_currents: Array) -> list[Array]:
        region, bloch, weights = self.region, self.illumination.bloch[0], self._onward_weights(terminal)[:, 0]
        images = self._images(amplitudes)
        on_union = self.whole.reactions(terminal, images, accessible_currents)
        if not region.misses_any(terminal):
            return [on_union[nesting.hole] for nesting in region.nestings[terminal]]
        held = region.held.reactions(weights, bloch, region.whole.apertures[0].split(images[terminal], bloch))
        own = region.far_sums[terminal].reactions(
            weights, bloch, region.apertures[terminal].split(amplitudes[terminal], bloch)
        )
        return [
            far + np.exp(-1j * dot(bloch, nesting.shift)) * nesting.inward(on_union[nesting.hole] - held[nesting.hole])
            for far, nesting in zip(own, region.nestings[terminal], strict=True)
        ]

    def far_square(self, terminal: int, left: Side, right: Sequence[Array], conjugate: bool) -> Array:
        region, places, phases = self.region, self.region.places[terminal], self.phases[terminal]
        # Those on the left belong to the opposite transverse wavevector.
        theirs = [values.conj() for values in self._images([values.conj() for values in left.amplitudes])]
        sampled, growth = self._onward(terminal), self._growth(terminal, left, conjugate)
        weights = region.fit.square_weights([y.conj() if conjugate else y for y in sampled], sampled, growth)
        own, images = (
            linalg.block_diag(*(basis.curl_products for basis in aperture))
            for aperture in (region.apertures[terminal], region.whole.apertures[0])
        )
        curls = own - with_phases(phases, images[None, places[:, None], places], phases)[0]
        missed = left.amplitudes[terminal].T @ (self._left_out(terminal, weights)[0] + growth * curls) @ right[terminal]
        return (
            self.whole.far_square(terminal, Side(self.whole, terminal, theirs), self._images(right), conjugate) + missed
        )

    def _sources(self, terminal: int) -> list[int]:
        return [0, 1]

    def _block(self, a: int, b: int) -> Array:
        far = self.region.across[a, b].matrix(self._weights[a, b], self.illumination.bloch)
        block = Admittance._block(self, a, b) + with_phases(self.phases[a], far, self.phases[b])
        return block + self._left_out(a, self._onward_weights(a)) if a == b and self.region.misses_any(a) else block

    def _images(self, amplitudes: Sequence[Array]) -> list[Array]:
        """At the first frequency, each terminal's (unknowns, columns) as (images, columns)."""
        images = np.zeros((2, self.region.whole.apertures[0].size, amplitudes[0].shape[1]), complex)
        for own, places, phases, values in zip(images, self.region.places, self.phases, amplitudes, strict=True):
            own[places] = phases[0, :, None] * values
        return list(images)

    def _onward(self, terminal: int) -> list[Array]:
        slabs = self.region.span.union.slabs[terminal] if self.region.span.union else ()
        return self.region.looking_through(slabs, self.illumination.k0)

    def _onward_weights(self, terminal: int) -> Array:
        return self.region.fit.weights(*self._onward(terminal))

    def _left_out(self, terminal: int, weights: Array) -> Array:
        bloch, phases = self.illumination.bloch, self.phases[terminal]
        held = self.region.held_by_terminal[terminal].matrix(weights, bloch)
        return self.region.far_sums[terminal].matrix(weights, bloch) - with_phases(phases, held, phases)
