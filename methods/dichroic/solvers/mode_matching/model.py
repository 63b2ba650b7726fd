"""A chain with its discretisation: by the papers' plain method, or converged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dichroic.core.harmonics import select_harmonics
from dichroic.core.lobes import slope
from dichroic.modes.protocol import ModeSolver
from dichroic.numerics import Array, wavenumber
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.floquet import FloquetModes
from dichroic.solvers.mode_matching.admittance.guide import GuideModes
from dichroic.solvers.mode_matching.admittance.nesting import Nesting
from dichroic.solvers.mode_matching.admittance.region import Illumination, Region, RegionModes, apertures_of
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import Basis, ReducedBasis
from dichroic.solvers.mode_matching.basis.reduction import loaded_scale
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.gaps import Gaps
from dichroic.solvers.mode_matching.meshed.sections import SectionBases
from dichroic.solvers.mode_matching.planes import Holes
from dichroic.structure.lattice import Lattice
from dichroic.structure.outline import Outline


@dataclass(frozen=True)
class Model:
    """What the network is solved from. As it stands, it is the plain method.

    Attributes:
        chain: The structure.
        regions: One for each of its runs of spans.
        bases: That of each opening.
        guides: The modes of each region of metal, by its holes.
        truncation: The wavenumber in rad/m at which the Floquet sum stops.
        accessible_bound: Modes up to this wavenumber can propagate somewhere in the structure.
    """

    chain: Chain
    regions: Sequence[Region]
    bases: Mapping[Outline, Basis]
    guides: Mapping[Holes, GuideModes]
    truncation: float
    accessible_bound: float

    # The papers choose their harmonics about normal incidence, whatever the angle.
    centres_harmonics = True

    @property
    def apertures(self) -> list[Aperture[Any]]:
        return apertures_of(self.regions)

    @property
    def sizes(self) -> dict[str, int]:
        """The counts on the opening with the most computed modes."""
        basis = max(self.bases.values(), key=lambda basis: len(basis.modes), default=None)
        return {} if basis is None else self._sizes_on(basis.outline)

    def floquet_modes(self, lattice: Lattice, theta: float, phi: float, band: tuple[float, float]) -> FloquetModes:
        """Those of the `lattice` that `theta` and `phi`, in degrees, need anywhere in a `band` in hertz."""
        k0_band = wavenumber(band[0]), wavenumber(band[1])
        has_slabs = any(span.holes is None and span.length for span in self.chain.spans)
        accessible = (
            self.accessible_bound if has_slabs else tuned.ACCESSIBLE_REACH * k0_band[1] * max(self.chain.indices)
        )
        incidence = self.chain.indices[0] * complex(slope(theta, phi))
        harmonics = select_harmonics(
            lattice, incidence, phi, k0_band, self.truncation, accessible, self.centres_harmonics
        )
        return FloquetModes(harmonics, lattice.area)

    def illumination(self, k0: Array, floquet: FloquetModes | None = None) -> Illumination:
        """At (frequencies,) `k0` in rad/m, in the direction of the `floquet` modes. A waveguide has none."""
        modes: dict[Holes | None, RegionModes] = {None: floquet} if floquet else {}
        modes.update(self.guides.items())
        bloch = k0 * (floquet.harmonics.incidence if floquet else 0j)
        return Illumination(k0, bloch, modes)

    def exposure(self, fields: Fields) -> Array:
        """The (frequencies, columns, columns) share of the errors that reaches each entry; here, all of them."""
        count, _, columns = fields.amplitudes[0].shape
        return np.ones((count, columns, columns))

    def _sizes_on(self, opening: Outline) -> dict[str, int]:
        modes = self.bases[opening].modes
        return {"modes": len(modes), **modes.discretisation}


@dataclass(frozen=True)
class ConvergedModel(Model):
    """With residual modes and far sums, at a level whose typical error in S is `nominal_error`.

    Only the truncated sums cross its `gaps`. It holds only for the directions that its bases were built for.
    Each outline with residual modes has them in one of the `rims`. The `nestings` are by holes, and then by opening.
    The `solver` found its computed modes. Its meshed sections have the `inner` bases.
    """

    bases: Mapping[Outline, ReducedBasis]
    nominal_error: float
    gaps: Gaps
    rims: Mapping[Outline, ReducedBasis]
    nestings: Mapping[Holes, Mapping[Outline, Nesting]]
    solver: ModeSolver
    inner: SectionBases

    centres_harmonics = False

    @property
    def missed_cutoffs(self) -> list[float]:
        """In rad/m, upper bounds on those of any modes that the mode solver has missed."""
        return [cutoff for basis in self.rims.values() for cutoff in basis.spectrum.missed]

    @property
    def uncoupled(self) -> dict[tuple[int, int], float]:
        """By pair of apertures, what the modes beyond the truncation would carry between them."""
        return {pair: tuned.GAP_COUPLING * np.exp(-self.truncation * gap) for pair, gap in self.gaps.items()}

    def without_reactions(self) -> "ConvergedModel":
        """The same in far less memory. It gives S, but can neither be enriched nor give conductor loss."""
        lean = {region: region.without_reactions() for region in {*self.regions}}
        return replace(self, regions=[lean[region] for region in self.regions])

    def exposure(self, fields: Fields) -> Array:
        """Equation (28): an error in an aperture's admittance moves an entry by the product of its two fields there."""
        if self.missed_cutoffs:
            return super().exposure(fields)
        sizes, weights = np.sqrt(self._energies(fields)), np.eye(len(fields.amplitudes))
        for index in (*self.chain.passages, *self.chain.unions):
            weights[index - 1, index] = weights[index, index - 1] = 1
        for index in (index for index, span in enumerate(self.chain.spans) if span.slope):
            weights[index - 1, index] = weights[index, index - 1] = tuned.FAINTEST_CROSSING
        for pair, uncoupled in self.uncoupled.items():
            weights[pair] = weights[pair[::-1]] = min(1, uncoupled / self.nominal_error)
        shared = sizes.swapaxes(1, 2) @ weights @ sizes
        # Many apertures add up to much energy without any resonance.
        stored = np.minimum(shared, tuned.USUAL_APERTURES * (sizes[..., None] * sizes[:, :, None]).max(axis=1))
        on_apertures = np.maximum(np.minimum(1, tuned.EXPOSURE_GAIN * shared), stored / tuned.RESONANT_ENERGY)
        return np.maximum(on_apertures, self._exposure_in_guides(fields))

    def _exposure_in_guides(self, fields: Fields) -> Array | float:
        """A cavity stores its energy between its apertures, where only the errors of computed cutoffs can reach it."""
        exposure: Array | float = 0.0
        for index, region in enumerate(self.regions[1:-1], 1):
            holes = region.span.holes
            if region.span.slope:
                roots = fields.section_roots(index)
                exposure = exposure + roots.swapaxes(1, 2) @ roots / tuned.RESONANT_ENERGY
            elif holes and any(modes.accuracy != 0 for modes in self.guides[holes].modes):
                exposure = exposure + tuned.LOW_CUTOFF_ERROR * fields.cutoff_sensitivities(index)
        return exposure

    def energy_roots(self, fields: Fields, row: int) -> list[list[Array]]:
        """By aperture and opening, (modes, columns) values whose squares add up to the energy at one frequency."""
        k0, bloch = fields.illumination.k0[row], fields.illumination.bloch[row]
        pairs = zip(self.apertures, fields.amplitudes, strict=True)
        return self.scaled([aperture.mode_amplitudes(values[row], bloch) for aperture, values in pairs], k0, 1)

    def scaled(self, values: Sequence[Sequence[Array]], k0: float, power: int) -> list[list[Array]]:
        """By aperture and opening, (modes, columns) `values` times this `power` of their loaded scale (26) at `k0`.

        Currents in step on two close patches store far more energy than opposite ones, so the two are scaled apart.
        """
        patterns = self.chain.apertures
        scaled: list[list[Array]] = [[] for _ in patterns]
        for index, pattern in enumerate(patterns):
            alike = [own for own, other in zip(values, patterns, strict=True) if other == pattern]
            for number, opening in enumerate(pattern):
                basis = self.bases[opening]
                softest = loaded_scale(basis, k0)[:, None] ** power
                scaled[index].append(softest * values[index][number])
                if np.any(basis.common_loading != basis.loading):
                    gain = np.reshape(basis.common_loading / basis.loading, (-1, 1)) ** (power / 2)
                    scaled[index][-1] += (gain - 1) * softest * np.mean([own[number] for own in alike], axis=0)
        return scaled

    def _energies(self, fields: Fields) -> Array:
        """(frequencies, apertures, columns)."""
        count, _, columns = fields.amplitudes[0].shape
        energies = np.zeros((count, len(fields.amplitudes), columns))
        for row in range(count):
            for index, openings in enumerate(self.energy_roots(fields, row)):
                energies[row, index] = sum((abs(roots) ** 2).sum(axis=0) for roots in openings)
        return energies

    def _sizes_on(self, opening: Outline) -> dict[str, int]:
        basis = self.bases[opening]
        # Results call the residual modes by the name that the first release gave them.
        residual = {"rim_modes": len(basis.vectors) - len(basis.modes), "aperture_unknowns": basis.size}
        meshes = [next(iter(own.values())).space.section for own in self.inner.values()]
        meshed = {"section_triangles": max(section.triangles for section in meshes)} if meshes else {}
        return super()._sizes_on(opening) | residual | meshed
