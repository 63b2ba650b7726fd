"""A short guide whose two different apertures are coupled through all its modes: equation (37)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from dichroic.numerics import Array, chebyshev_interpolation, chebyshev_nodes, dot, real_product, slices
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.converged_region import ConvergedAdmittance, ConvergedRegion
from dichroic.solvers.mode_matching.admittance.nesting import Nesting, cell_phases, with_phases
from dichroic.solvers.mode_matching.admittance.region import Couplings, Illumination, Side, lines_of
from dichroic.solvers.mode_matching.chain import Passage


@dataclass(frozen=True, eq=False)
class PassageRegion(ConvergedRegion):
    """Its *high* modes are those of its holes beyond the truncation, computed and residual, hole by hole.

    Attributes:
        passage: Which end is which, and what lies beyond the open one.
        nestings: One for each opening at the inner end.
        low_counts: For each hole, how many of its modes are below the truncation.
        top_k0: The highest free-space wavenumber, in rad/m.
    """

    passage: Passage
    nestings: Sequence[Nesting]
    low_counts: Sequence[int]
    top_k0: float

    def admittance(self, illumination: Illumination, couplings: Couplings) -> "PassageAdmittance":
        return PassageAdmittance(self, illumination, self._coupled(couplings))

    @cached_property
    def rows(self) -> list[slice]:
        """Each hole's place among the high modes."""
        pairs = zip(self.apertures[self.passage.outer], self.low_counts, strict=True)
        return slices([len(basis.vectors) - low for basis, low in pairs])

    @cached_property
    def high_couplings(self) -> list[Array]:
        """For each terminal, the real (high modes, unknowns) voltages, without the phase between cells."""
        outer, inner = self.apertures[self.passage.outer], self.apertures[self.passage.inner]
        own = linalg.block_diag(*(basis.vectors[low:] for basis, low in zip(outer, self.low_counts, strict=True)))
        nested = [np.zeros((len(own), basis.size)) for basis in inner]
        for columns, basis, nesting in zip(nested, inner, self.nestings, strict=True):
            columns[self.rows[nesting.hole]] = nesting.outward(basis.vectors)[self.low_counts[nesting.hole] :]
        return [own, np.hstack(nested)] if self.passage.inner else [np.hstack(nested), own]

    def phases(self, terminal: int, bloch: Array) -> Array:
        """The (frequencies, unknowns) phases of openings that lie in another cell, for (frequencies,) `bloch`."""
        return cell_phases(self.apertures[terminal], self.nestings if terminal == self.passage.inner else (), bloch)

    def onward(self, k0: Array) -> list[Array]:
        """For TE and TM, the (frequencies, samples) admittances ŷ from the inner end, through the open one."""
        return self.looking_through(self.passage.slabs, k0)

    def high_admittances(self, k0: Array) -> Array:
        """y of the high modes, (terminals, terminals, frequencies, high modes), at (frequencies,) `k0`."""
        return lines_of(self.span, 2, k0[:, None], self.cutoffs, self.is_tm).admittance()

    def high_excess(self, k0: Array) -> Array:
        """The same, less what the far sums of the inner end hold already."""
        excess, inner = self.high_admittances(k0), self.passage.inner
        excess[inner, inner] -= self.fit.values(self.fit.weights(*self.onward(k0)), self.cutoffs, self.is_tm)
        return excess

    def high_block(self, a: int, b: int, k0: Array) -> Array:
        """The (frequencies, unknowns, unknowns) sum of that excess, without the phase between cells."""
        if any(slab.medium.is_dispersive or slab.conductance for slab in self.passage.slabs):
            # These are not smooth in k0².
            left, right = self.high_couplings[a].T, self.high_couplings[b]
            return np.array([real_product(left, values[:, None] * right) for values in self.high_excess(k0)[a, b]])
        weights = chebyshev_interpolation(tuned.PASSAGE_NODES, 2 * (k0 / self.top_k0) ** 2 - 1)
        weights = np.c_[weights / k0[:, None], weights * k0[:, None]]
        block = np.tensordot(weights, self._at_nodes[min(a, b), max(a, b)], 1)
        return 1j * (block if a <= b else block.swapaxes(1, 2))

    @cached_property
    def cutoffs(self) -> Array:
        """(high modes,) in rad/m."""
        pairs = zip(self.apertures[self.passage.outer], self.low_counts, strict=True)
        return np.concatenate([basis.spectrum.cutoffs[low:] for basis, low in pairs])

    @cached_property
    def is_tm(self) -> Array:
        pairs = zip(self.apertures[self.passage.outer], self.low_counts, strict=True)
        return np.concatenate([basis.spectrum.is_tm[low:] for basis, low in pairs])

    @cached_property
    def _at_nodes(self) -> dict[tuple[int, int], Array]:
        """The sums of k0 y / j over TE modes, then of y / j k0 over TM. So far below cutoff, each is smooth in k0²."""
        k0 = self.top_k0 * np.sqrt((1 + chebyshev_nodes(tuned.PASSAGE_NODES)) / 2)
        smooth = self.high_excess(k0) / 1j * k0[:, None] ** np.where(self.is_tm, -1, 1)
        if not any(slab.is_lossy for slab in self.passage.slabs):
            smooth = smooth.real
        couplings = self.high_couplings

        def summed(a: int, b: int, chosen: Array) -> list[Array]:
            left, right = couplings[a][chosen].T, couplings[b][chosen]
            return [real_product(left, values[chosen, None] * right) for values in smooth[a, b]]

        return {
            (a, b): np.array(summed(a, b, ~self.is_tm) + summed(a, b, self.is_tm)) for a, b in ((0, 0), (0, 1), (1, 1))
        }


@dataclass(frozen=True, eq=False)
class PassageAdmittance(ConvergedAdmittance):
    """The far sums are those of the inner end alone, and look through the open one."""

    region: PassageRegion

    def reactions(self, terminal: int, amplitudes: Sequence[Array], accessible_currents: Array) -> list[Array]:
        region, results = self.region, super().reactions(terminal, amplitudes, accessible_currents)
        currents = self._high_currents(region.high_excess(self.illumination.k0[:1])[terminal], amplitudes)
        if terminal == region.passage.outer:
            for result, low, rows in zip(results, region.low_counts, region.rows, strict=True):
                result[low:] += currents[rows]
            return results
        for result, nesting in zip(results, region.nestings, strict=True):
            high = np.pad(currents[region.rows[nesting.hole]], ((region.low_counts[nesting.hole], 0), (0, 0)))
            result += np.exp(-1j * dot(self.illumination.bloch[0], nesting.shift)) * nesting.inward(high)
        return results

    def high_voltages(self, terminal: int, hole: int, amplitudes: Array) -> Array:
        return self._high_voltages(terminal, amplitudes)[self.region.rows[hole]]

    def far_square(self, terminal: int, left: Side, right: Sequence[Array], conjugate: bool) -> Array:
        region, admittances = self.region, self.region.high_admittances(self.illumination.k0[:1])[terminal]
        ours = self._high_currents(admittances, right)
        # Those on the left belong to the opposite transverse wavevector.
        voltages = [self._high_voltages(end, values.conj()).conj() for end, values in enumerate(left.amplitudes)]
        theirs = np.einsum("bh,bhc->hc", (admittances.conj() if conjugate else admittances)[:, 0], voltages)
        weights, growth = self._square_fit(terminal, left, (terminal, terminal), conjugate)
        held = region.fit.values(weights, region.cutoffs, region.is_tm)[0] + growth * region.cutoffs**2 * ~region.is_tm
        twice = voltages[terminal].T @ (held[:, None] * self._high_voltages(terminal, right[terminal]))
        return super().far_square(terminal, left, right, conjugate) + theirs.T @ ours - twice

    @cached_property
    def _sampled(self) -> list[Array]:
        return [np.broadcast_to(values, (2, 2, *values.shape)) for values in self.region.onward(self.illumination.k0)]

    def _sources(self, terminal: int) -> list[int]:
        return [terminal] if terminal == self.region.passage.inner else []

    def _block(self, a: int, b: int) -> Array:
        ours, theirs = (self.region.phases(terminal, self.illumination.bloch) for terminal in (a, b))
        return super()._block(a, b) + with_phases(ours, self.region.high_block(a, b, self.illumination.k0), theirs)

    def _high_voltages(self, terminal: int, amplitudes: Array) -> Array:
        phases = self.region.phases(terminal, self.illumination.bloch[:1]).T
        return real_product(self.region.high_couplings[terminal], phases * amplitudes)

    def _high_currents(self, admittances: Array, amplitudes: Sequence[Array]) -> Array:
        """(high modes, columns), for (terminals, 1, high modes) admittances into one terminal."""
        voltages = [self._high_voltages(terminal, values) for terminal, values in enumerate(amplitudes)]
        return np.einsum("bh,bhc->hc", admittances[:, 0], voltages)
