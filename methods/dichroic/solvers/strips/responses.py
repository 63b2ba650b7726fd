"""The response of strip grids in a stack: by moments, or as homogenised sheets."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from dichroic.core import FrequencyResponse, Ports, Scattering
from dichroic.core.harmonics import Harmonics
from dichroic.core.layered import Ground, LayeredMedium, is_metal
from dichroic.core.lines import Slab
from dichroic.core.lobes import onset_frequencies, slope
from dichroic.core.strip_sheet import media_beside, sheet_impedances
from dichroic.numerics import Array, dot, real_product, wavenumber
from dichroic.solvers.strips.currents import harmonic_weights, strip_transforms
from dichroic.structure.layers import Strips
from dichroic.structure.materials import VACUUM, Medium

# So many harmonics bring their branch points, which is far more than can propagate.
BRANCHING_HARMONICS = 400


@dataclass(frozen=True)
class UniformStack:
    """The `slabs` from side 1 to side 2, and the half-spaces at their `sides`."""

    slabs: Sequence[Slab]
    sides: tuple[Medium, Medium]

    @property
    def with_sides(self) -> list[Slab]:
        return [Slab(0, self.sides[0]), *self.slabs, Slab(0, self.sides[1])]

    @property
    def indices(self) -> tuple[float, float]:
        return self.sides[0].index, self.sides[1].index


@dataclass(frozen=True)
class PlacedGrid:
    """A grid that lies after `plane` slabs."""

    strips: Strips
    plane: int

    @property
    def along(self) -> complex:
        return np.exp(1j * np.radians(self.strips.angle))

    @property
    def reciprocal(self) -> complex:
        return 2j * np.pi * self.along / self.strips.period

    def matches(self, other: "PlacedGrid") -> bool:
        """Parallel grids of one period share all their harmonics; any others share only the specular wave."""
        ratio = self.reciprocal / other.reciprocal
        return min(abs(ratio - 1), abs(ratio + 1)) < 1e-9


class _StripResponse(FrequencyResponse):
    """Each family of matching grids has harmonics of its own, the specular one first."""

    def __init__(self, stack: UniformStack, grids: Sequence[PlacedGrid], theta: float, phi: float) -> None:
        self._stack, self._grids = stack, grids
        self._incidence, self._azimuth = stack.indices[0] * complex(slope(theta, phi)), np.exp(1j * np.radians(phi))
        super().__init__(Ports.of_harmonics(np.zeros(1, complex), [0], self._incidence, stack.indices))
        self._family = [next(i for i, other in enumerate(grids) if grid.matches(other)) for grid in grids]

    @abstractmethod
    def _harmonics(self, family: int) -> tuple[Array, Array]:
        """Reciprocal vectors and their weights in the sums."""

    @abstractmethod
    def _currents(self, grid: PlacedGrid, wavevectors: Array, k0: float) -> tuple[Array, Array, Array]:
        """(harmonics, functions) transforms, the direction of each function, and its local impedance."""

    def solve(self, frequencies: Array) -> Scattering:
        k0, shown = wavenumber(frequencies), len(self.ports.vectors)
        waves, absorbed = map(np.array, zip(*(self._scattered(k) for k in k0), strict=True))
        bare = LayeredMedium(self._stack.slabs, self._stack.sides, k0[:, None], k0 * abs(self._incidence))
        waves[:, self.ports.rows] += bare.matrices()
        return Scattering(waves.reshape(len(k0), 4 * shown, 4), absorbed, self._neglected(k0))

    def _neglected(self, k0: Array) -> Array:
        return np.zeros(len(k0))

    def _scattered(self, k0: float) -> tuple[Array, Array]:
        """The (out, in) waves that the currents radiate, and the (in,) power absorbed."""
        media, weights, tests, local, planes = {}, {}, [], [], [grid.plane for grid in self._grids]
        for grid, family in zip(self._grids, self._family, strict=True):
            vectors, weights[family] = self._harmonics(family)
            harmonics = Harmonics(vectors, 0, self._incidence, self._azimuth)
            wavevectors, units = harmonics.wavevectors(np.array([k0]))[0], harmonics.directions(np.array([k0]))[0]
            if family not in media:
                media[family] = LayeredMedium(self._stack.slabs, self._stack.sides, k0, abs(wavevectors))
            transforms, directions, impedance = self._currents(grid, wavevectors, k0)
            tests.append(transforms[:, None] * dot(units[:, None, None] * np.array([[1j], [1]]), directions))
            local.append(np.diag(impedance))

        def block(a: int, b: int) -> Array:
            shared, family = slice(None if self._family[a] == self._family[b] else 1), self._family[a]
            green = (media[family].impedance(planes[a], planes[b]) * weights[family][:, None])[shared]
            ours, theirs = (tests[index][shared].reshape(green.size, -1) for index in (a, b))
            return real_product(ours.T, green.reshape(-1, 1) * theirs)

        indices, shown = range(len(planes)), len(self.ports.vectors)
        matrix = np.block([[block(a, b) for b in indices] for a in indices]) + linalg.block_diag(*local)
        reach = [
            media[f].to_ends(p)[:, :shown, :, None] * test[:shown]
            for f, p, test in zip(self._family, planes, tests, strict=True)
        ]
        radiation = np.concatenate(reach, axis=3).reshape(4 * shown, -1)
        amplitudes = np.linalg.solve(matrix, 2 * radiation[self.ports.rows].T)
        absorbed = np.diag(linalg.block_diag(*local)).real @ abs(amplitudes) ** 2
        if any(slab.is_lossy for slab in self._stack.slabs):
            parts = np.split(amplitudes, len(tests))
            currents = [np.moveaxis(test @ part, 2, 0) for test, part in zip(tests, parts, strict=True)]
            absorbed += self._absorbed_in_slabs(media, weights, currents)
        return -radiation @ amplitudes, absorbed

    def _absorbed_in_slabs(
        self, media: dict[int, LayeredMedium], weights: dict[int, Array], currents: Sequence[Array]
    ) -> Array:
        """From each grid's (in, harmonics, 2) currents. The specular wave is common to all the families."""

        def voltages(family: int, plane: int) -> Array:
            medium = media[family]
            total = medium.incident_voltages(plane)
            total[:, 1:] = 0
            for grid, own, current in zip(self._grids, self._family, currents, strict=True):
                shared = slice(None if own == family else 1)
                total[:, shared] -= medium.impedance(plane, grid.plane)[shared] * current[:, shared]
            return total

        powers = {family: medium.absorbed(partial(voltages, family)).sum(axis=2) for family, medium in media.items()}
        return powers[0][:, 0] + sum(power[:, 1:] @ weights[family][1:] for family, power in powers.items())


class MomentsResponse(_StripResponse):
    """Galerkin's method with `count` currents along and across each strip."""

    def __init__(
        self,
        stack: UniformStack,
        grids: Sequence[PlacedGrid],
        theta: float,
        phi: float,
        top_frequency: float,
        count: int,
    ) -> None:
        super().__init__(stack, grids, theta, phi)
        self._count, self._tables = count, {}
        index = max(slab.medium.index for slab in stack.with_sides)
        thinnest = min((s.thickness for s in stack.slabs if s.thickness and not is_metal(s)), default=np.inf)
        for family in set(self._family):
            period = grids[family].strips.period
            fills = [g.strips.width / period for g, own in zip(grids, self._family, strict=True) if own == family]
            # The sums need not resolve a film that the currents cannot.
            film = max(thinnest, min(fills) * period / count**2)
            least = max(wavenumber(top_frequency) * index * period, min(0.05 * count * period / film, 2000))
            orders, weights = harmonic_weights(min(*fills, 1 - max(fills)), count, least)
            vectors = orders * grids[family].reciprocal
            onsets = np.zeros(len(orders))
            onsets[orders != 0] = onset_frequencies(vectors[orders != 0], self._incidence, max(stack.indices))
            rising = np.argsort(onsets)
            self._tables[family] = vectors[rising], weights[rising]
        if len(self._tables) == 1:
            shown, first = np.flatnonzero(onsets[rising] < top_frequency), vectors[rising][:BRANCHING_HARMONICS]
            self.ports = Ports.of_harmonics(first, shown, self._incidence, stack.indices)

    def _harmonics(self, family: int) -> tuple[Array, Array]:
        return self._tables[family]

    def _currents(self, grid: PlacedGrid, wavevectors: Array, k0: float) -> tuple[Array, Array, Array]:
        transforms = strip_transforms(self._count, dot(wavevectors, 1j * grid.along) * grid.strips.width / 2)
        return (
            np.concatenate(transforms, axis=1),
            np.repeat([grid.along, 1j * grid.along], self._count),
            np.zeros(2 * self._count),
        )

    def _neglected(self, k0: Array) -> Array:
        return neglected_coupling(self._stack, self._grids, k0)


def neglected_coupling(stack: UniformStack, grids: Sequence[PlacedGrid], k0: Array) -> Array:
    """A bound on what the first evanescent harmonic of one grid does by going to an unmatched grid and back."""
    total = np.zeros(len(k0))
    for ours, theirs in ((a, b) for a in grids for b in grids if not a.matches(b)):
        between = stack.slabs[min(ours.plane, theirs.plane) : max(ours.plane, theirs.plane)]
        if any(isinstance(slab, Ground) for slab in between):
            continue
        transverse = abs(ours.reciprocal) - stack.indices[0] * k0
        nepers = sum(slab.thickness * _decay(slab, transverse, k0) for slab in between)
        total += 2 * k0 * ours.strips.period / np.pi * np.exp(-2 * nepers)
    return total


def _decay(slab: Slab, transverse: Array, k0: Array) -> Array:
    """The least rate in nepers a metre at which a harmonic decays in a `slab`."""
    if is_metal(slab):
        return slab.lines(k0, transverse, False).gamma.real
    return np.sqrt(np.maximum(transverse**2 - (slab.medium.index * k0) ** 2, 0))


class SheetResponse(_StripResponse):
    """Each grid as an anisotropic sheet: `ideal`, or to first order in the period, with or without its dielectrics."""

    def __init__(
        self, stack: UniformStack, grids: Sequence[PlacedGrid], theta: float, phi: float, ideal: bool, corrected: bool
    ) -> None:
        super().__init__(stack, grids, theta, phi)
        self._ideal, self._corrected = ideal, corrected

    def _harmonics(self, family: int) -> tuple[Array, Array]:
        return np.zeros(1, complex), np.ones(1)

    def _currents(self, grid: PlacedGrid, wavevectors: Array, k0: float) -> tuple[Array, Array, Array]:
        if self._ideal:
            return np.ones((1, 1)), np.array([grid.along]), np.zeros(1)
        media = media_beside(self._stack.with_sides, grid.plane + 1) if self._corrected else (VACUUM, VACUUM)
        impedances = sheet_impedances(grid.strips, media, k0, dot(wavevectors[0], grid.along))
        return np.ones((1, 2)), np.array([grid.along, 1j * grid.along]), impedances
