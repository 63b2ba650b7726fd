"""The functions on one opening: its computed modes alone, or with combinations of its residual modes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dichroic.modes.protocol import Modes
from dichroic.numerics import Array, real_product
from dichroic.solvers.mode_matching.basis.spectrum import RimValues, Spectrum
from dichroic.structure.outline import Outline


@dataclass(frozen=True)
class Overlaps:
    """Integrals of an opening's modes with the conjugate field of each of a region's modes.

    If they do not change with frequency, that axis has only one entry.

    Attributes:
        computed: (frequencies, region modes, computed modes).
        transverse: (frequencies, region modes) wavenumbers in rad/m.
        moments: What gives those of the residual modes by (9): the rim moments of the region modes' tangential
            field, (classes, continuous, frequencies, region modes), and of their divergence, (classes, broken, ...).
            It is empty where there are no residual modes, or in the opening's own guide, which is orthogonal to them.
        residual: In a passage, the (frequencies, region modes, residual modes) overlaps themselves, and no moments.
    """

    computed: Array
    transverse: Array
    moments: tuple[Array, ...] = ()
    residual: Array | None = None


@dataclass(frozen=True, eq=False)
class Basis(ABC):
    """The functions on the opening with this `outline`, which has these computed `modes`.

    `is_half` marks, among them all, those that are half of a function across a seam.
    """

    outline: Outline
    modes: Modes
    is_half: Array

    @property
    def size(self) -> int:
        return len(self.is_half)

    @abstractmethod
    def couplings(self, overlaps: Overlaps) -> Array:
        """C of equation (3), (frequencies, region modes, functions), from a region's `overlaps`."""

    @abstractmethod
    def reactions(self, overlaps: Overlaps, currents: Array) -> Array:
        """(modes, columns) reactions of all our modes with (region modes, columns) `currents` at one frequency."""

    @abstractmethod
    def mode_amplitudes(self, amplitudes: Array) -> Array:
        """(functions, columns) `amplitudes` as (modes, columns)."""

    @property
    def low_cutoffs(self) -> Array:
        """Those of the modes that it spans exactly, in rad/m."""
        return self.modes.cutoffs

    def unit_currents(self, count: int) -> Array:
        """The (functions but halves, count) reactions with a unit current in each of the first of those."""
        return np.eye(self.size, count)

    @cached_property
    def products(self) -> Array:
        """The (functions, functions) integrals of one function times another."""
        vectors = self.mode_amplitudes(np.eye(self.size))
        return vectors.T @ vectors


class PlainBasis(Basis):
    """The computed modes alone, as in the papers."""

    def couplings(self, overlaps: Overlaps) -> Array:
        return overlaps.computed

    def reactions(self, overlaps: Overlaps, currents: Array) -> Array:
        return overlaps.computed[0].conj().T @ currents

    def mode_amplitudes(self, amplitudes: Array) -> Array:
        return amplitudes


@dataclass(frozen=True, eq=False)
class ReducedBasis(Basis):
    """The lowest modes as they are, and then a few combinations of the others.

    Attributes:
        spectrum: All the modes.
        kept: The rising indices of those that are functions themselves.
        vectors: (modes, functions) amplitudes.
        classes: (functions,) that of each.
        uniform_curl: (functions,) the curl of each half of a seam function, which has no other; zero for the rest.
        far_sources: The rim traces of the functions, weighted for each pole.
        near_sources: Those of their residual modes, weighted for each node of (9).
        loading: The (modes,) factors by which films and nearby layers change the energies (26). Where equal
            patterns lie close, they are those of the softest mixture of their fields.
        common_loading: The same for a field that all those patterns have in common.
        in_section: If a meshed section leads it, the (section's functions, functions) amplitudes, by class.
    """

    spectrum: Spectrum
    kept: Array
    vectors: Array
    classes: Array
    uniform_curl: Array
    far_sources: RimValues
    near_sources: RimValues
    loading: Array | float = 1.0
    common_loading: Array | float = 1.0
    in_section: dict[int, Array] | None = None

    @staticmethod
    def of_modes(outline: Outline, modes: Modes, spectrum: Spectrum, count: int) -> "ReducedBasis":
        """The basis that reduction starts from: those that are lit of the first `count` modes of a `spectrum`."""
        kept, none = (
            np.flatnonzero(np.isin(spectrum.classes[:count], spectrum.lit)),
            np.zeros((len(spectrum.cutoffs), 0)),
        )
        far, near = (spectrum.sources(weights, none) for weights in (spectrum.far_weights, spectrum.near_weights))
        empty = ReducedBasis(outline, modes, np.zeros(0, bool), spectrum, kept, none, kept[:0], np.zeros(0), far, near)
        return empty.with_functions(1.0 * (np.arange(len(none))[:, None] == kept), spectrum.classes[kept])

    @property
    def is_led(self) -> bool:
        return self.in_section is not None

    @cached_property
    def is_free(self) -> Array:
        """(modes,) whether each is lit and is not kept, so that reduction decides how much of it is needed."""
        # A cutoff beyond the last pole is noise, and the far sums may give that mode a false resonance.
        is_free = np.isin(self.spectrum.classes, self.spectrum.lit)
        is_free &= self.spectrum.cutoffs < self.spectrum.scales.poles[-1]
        is_free[self.kept] = False
        return is_free & (not self.is_led)

    def unit_currents(self, count: int) -> Array:
        return self.vectors[self.kept[:count]][:, ~self.is_half].T

    @property
    def low_cutoffs(self) -> Array:
        return self.modes.cutoffs[self.kept]

    @cached_property
    def members(self) -> dict[int, Array]:
        """The indices of the functions of each class that is lit."""
        return {own: np.flatnonzero(self.classes == own) for own in self.spectrum.lit}

    @cached_property
    def class_sources(self) -> dict[int, RimValues]:
        """The `far_sources` of those."""
        if len(self.members) == 1:
            return dict.fromkeys(self.members, self.far_sources)
        return {own: RimValues(*(part.take(at, 2) for part in self.far_sources)) for own, at in self.members.items()}

    def with_functions(self, vectors: Array, classes: Array) -> "ReducedBasis":
        """With more functions, from their (modes, functions) amplitudes and their (functions,) classes."""
        sources = self.spectrum.sources(self.spectrum.far_weights, vectors)
        return self._appended(vectors, classes, sources, np.zeros(len(classes)), is_half=False)

    def with_halves(self, vectors: Array, curls: Array, normals: Array) -> "ReducedBasis":
        """With halves of seam functions: (modes, halves) `vectors`, (halves,) `curls`, (broken, halves) `normals`."""
        poles = self.spectrum.scales.poles[:, None, None]
        sources = RimValues(self.spectrum.wedge.constant[:, None] * curls / poles**2, normals * np.ones(poles.shape))
        return self._appended(vectors, np.zeros(len(curls), int), sources, curls, is_half=True)

    def couplings(self, overlaps: Overlaps) -> Array:
        count = len(self.modes)
        couplings = _times_real(overlaps.computed, self.vectors[:count])
        if overlaps.residual is not None:
            couplings += _times_real(overlaps.residual, self.vectors[count:])
        if not overlaps.moments:
            return couplings
        weights = self.spectrum.scales.interpolation(overlaps.transverse)
        for own, (columns, curl, normal) in self._near_by_class.items():
            tangential, divergence = (moments[own].reshape(moments.shape[1], -1) for moments in overlaps.moments)
            at_nodes = real_product(curl, tangential) - real_product(normal, divergence)
            at_nodes = at_nodes.reshape(-1, len(columns), *overlaps.transverse.shape)
            couplings[..., columns] += np.einsum("scfh,fhs->fhc", at_nodes, weights)
        return couplings

    def reactions(self, overlaps: Overlaps, currents: Array) -> Array:
        spectrum, result = self.spectrum, np.zeros((len(self.vectors), currents.shape[1]), complex)
        if overlaps.moments:
            at_nodes = spectrum.scales.interpolation(overlaps.transverse[0])[:, :, None] * currents[:, None]
            tangential, divergence = (
                _adjoint_times(moments[:, :, 0].reshape(-1, len(currents)).T, at_nodes.reshape(len(currents), -1))
                .reshape(*moments.shape[:2], *at_nodes.shape[1:])
                .swapaxes(1, 2)
                for moments in overlaps.moments
            )
            result = spectrum.gather(spectrum.near_weights, RimValues(tangential, -divergence))
        if overlaps.residual is not None:
            result[len(self.modes) :] = _adjoint_times(overlaps.residual[0], currents)
        result[: len(self.modes)] = _adjoint_times(overlaps.computed[0], currents)
        return result

    def mode_overlaps(self, overlaps: Overlaps) -> Array:
        """At the first frequency, the (region modes, modes) `overlaps` in full, from their moments."""
        spectrum, wedge = self.spectrum, self.spectrum.wedge
        result = np.zeros((len(self.vectors), overlaps.transverse.shape[1]), complex)
        for kind in spectrum.lit_kinds:
            tangential, divergence = (moments[kind.field_class, :, 0] for moments in overlaps.moments)
            normal = real_product((wedge.derivative if kind.is_te else wedge.embedding).T, divergence)
            own = -real_product(kind.traces.T, normal)
            if kind.is_te:
                own = own / spectrum.cutoffs[kind.indices, None] ** 2 + real_product(kind.traces.T, tangential)
            result[kind.indices] = own
        result = result.T * (spectrum.scales.interpolation(overlaps.transverse[0]) @ spectrum.near_weights.curl)
        result[:, : len(self.modes)] = overlaps.computed[0]
        return result

    def mode_amplitudes(self, amplitudes: Array) -> Array:
        return real_product(self.vectors, amplitudes)

    @cached_property
    def own_sums(self) -> dict[int, Array]:
        """By class, the (2 × poles, members, members) far sums in the opening's own guide, TE and then TM."""
        spectrum = self.spectrum
        return self._products(spectrum.own_poles, spectrum.scales.poles**-2)

    @cached_property
    def curl_products(self) -> Array:
        """The (functions, functions) integrals of one curl times another."""
        squares, whole = self.spectrum.cutoffs**2 * np.array([[[1]], [[0]]]), np.zeros((self.size, self.size))
        for own, (products, _) in self._products(squares, np.ones(1)).items():
            whole[self.members[own][:, None], self.members[own]] = products
        return whole

    def _products(self, weights: Array, uniform_weights: Array) -> dict[int, Array]:
        """Sums over the TE modes and then the others, with (2, sets, modes) weights; and over the uniform curl."""
        found = {own: np.zeros((2, weights.shape[1], len(at), len(at))) for own, at in self.members.items()}
        for kind in self.spectrum.lit_kinds:
            family, members = int(not kind.is_te), self.members[kind.field_class]
            values = self.vectors[kind.indices[:, None], members] * ~self.is_half[members]
            for total, own in zip(found[kind.field_class][family], weights[family][:, kind.indices], strict=True):
                rooted = values * np.sqrt(own)[:, None]
                np.matmul(rooted.T, rooted, out=total)
        if self.is_half.any():
            found[0][0] += np.multiply.outer(uniform_weights * self.outline.area, np.outer(*[self.uniform_curl] * 2))
        return {own: sums.reshape(2 * weights.shape[1], *sums.shape[2:]) for own, sums in found.items()}

    @cached_property
    def _near_by_class(self) -> dict[int, tuple[Array, Array, Array]]:
        """The functions that have residual modes, and their sources as (nodes × functions, rim) matrices."""
        has_residual, found = self.vectors[len(self.modes) :].any(axis=0), {}
        for own in set(self.classes[has_residual]):
            columns = np.flatnonzero(has_residual & (self.classes == own))
            curl, normal = (part[..., columns].swapaxes(1, 2).reshape(-1, part.shape[1]) for part in self.near_sources)
            found[own] = columns, curl, normal
        return found

    def _appended(self, vectors: Array, classes: Array, far: RimValues, curls: Array, is_half: bool) -> "ReducedBasis":
        def joined(ours: RimValues, more: RimValues) -> RimValues:
            return RimValues(*(np.concatenate(pair, axis=2) for pair in zip(ours, more, strict=True)))

        return replace(
            self,
            vectors=np.hstack([self.vectors, vectors]),
            classes=np.concatenate([self.classes, classes]),
            is_half=np.concatenate([self.is_half, np.full(len(curls), is_half)]),
            uniform_curl=np.concatenate([self.uniform_curl, curls]),
            far_sources=joined(self.far_sources, far),
            near_sources=joined(self.near_sources, self.spectrum.sources(self.spectrum.near_weights, vectors)),
        )


def _adjoint_times(matrix: Array, values: Array) -> Array:
    """A guide's `matrix` is real, which halves the work."""
    return matrix.conj().T @ values if np.iscomplexobj(matrix) else real_product(matrix.T, values)


def _times_real(values: Array, matrix: Array) -> Array:
    """(frequencies, rows, inner) `values` times a real (inner, columns) `matrix`, in one product."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:2], matrix.shape[1])
