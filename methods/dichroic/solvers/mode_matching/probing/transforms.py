"""The voltages that the field on one opening puts on a grid of harmonics, or on a guide's modes: equation (49)."""

import numpy as np

from dichroic.bem.interior import RimNodes
from dichroic.modes.protocol import Modes
from dichroic.numerics import Array, ceiling, chebyshev_interpolation, chebyshev_nodes, cross, dot, to_pairs
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.guide import along, computed_overlaps
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.meshed.face import Face, MeshSpectrum
from dichroic.solvers.mode_matching.probing.harmonic_grid import HarmonicGrid
from dichroic.solvers.mode_matching.probing.potentials import Potential, inverse_cutoffs, residual_potential, tapered


def opening_transform(basis: ReducedBasis, grid: HarmonicGrid) -> "OpeningTransform | FaceTransform":
    """That of the modes of a `basis` on a `grid`."""
    spectrum = basis.spectrum
    return FaceTransform(spectrum.face, grid) if isinstance(spectrum, MeshSpectrum) else OpeningTransform(basis, grid)


class FaceTransform:
    """That of the modes of a meshed `face` on a `grid`, by integrals over its triangles."""

    def __init__(self, face: Face, grid: HarmonicGrid) -> None:
        self._face, self._grid = face, grid

    def voltages(self, amplitudes: Array) -> Array:
        """(harmonics, 2, columns), TE and TM, for (modes, columns) `amplitudes`."""
        grid, spectrum, count = self._grid, self._face.spectrum, amplitudes.shape[1]
        # The TE modes come first, since their curl is more exact than their field.
        both = np.hstack([amplitudes * spectrum.is_te[:, None], amplitudes])
        places, vectors, axial = map(
            np.concatenate, zip(*self._face.quadrature(both.view(float), grid.reach), strict=True)
        )
        curl, x, y = (np.ascontiguousarray(part).view(complex) for part in (axial, vectors.real, vectors.imag))
        curl, x, y = np.hsplit(grid.analysed(places, np.hstack([curl[:, :count], x[:, count:], y[:, count:]])), 3)
        waves = grid.wavevectors[:, None]
        return np.stack([1j * curl, waves.real * x + waves.imag * y], axis=1) / (
            np.sqrt(grid.area) * abs(waves[..., None])
        )


class OpeningTransform:
    """That of the computed and the residual modes of a `basis` on a `grid`, by integrals over its rim."""

    def __init__(self, basis: ReducedBasis, grid: HarmonicGrid) -> None:
        self._modes, self._spectrum, self._grid = basis.modes, basis.spectrum, grid
        wedge, self._bound = basis.spectrum.wedge, basis.modes.cutoffs.max()
        pieces = ceiling(grid.reach * wedge.images.panels.curves.length / tuned.PIECE_PHASE)
        self._rule = RimNodes.of(wedge, np.maximum(pieces, 1), tuned.PIECE_NODES)
        # Rim integrals give a computed mode's transform only well beyond its cutoff, where they have no pole.
        self._direct = int(np.searchsorted(grid.wavenumbers, tuned.DIRECT_REACH * self._bound))

    def voltages(self, amplitudes: Array) -> Array:
        """(harmonics, 2, columns), TE and TM, for (modes, columns) `amplitudes`."""
        spectrum, grid, count = self._spectrum, self._grid, self._spectrum.computed
        scaled, wavenumbers = amplitudes * inverse_cutoffs(spectrum), grid.wavenumbers[:, None]
        te, tm = (
            residual_potential(spectrum, True, scaled),
            residual_potential(spectrum, False, tapered(spectrum, scaled)),
        )
        # Within the hole, the curl and the divergence are the Laplacians of Σ x ψ / κ and of Σ x φ / κ.
        curl, phi = self._solutions(te, True), self._solutions(tm, False)
        of_psi = (te.computed + (scaled * spectrum.is_te[:, None])[:count]) * spectrum.cutoffs[:count, None] ** 2
        of_phi = tm.computed + (scaled * spectrum.is_tm[:, None])[:count]
        for total, own, is_te in ((curl, of_psi, True), (phi, of_phi, False)):
            total[self._direct :] += self._computed_by_rim(own, is_te)
            total[: self._direct] += self._computed_directly(own, is_te)
        divergence = -(wavenumbers**2) * phi - grid.analysed(self._rule.points, self._at_nodes(self._jumps(amplitudes)))
        return np.stack([curl, divergence], axis=1) * (1j / np.sqrt(grid.area) / wavenumbers[..., None])

    def _at_nodes(self, coefficients: Array) -> Array:
        return self._rule.values @ coefficients * self._rule.weights[:, None]

    def _of_values(self, weighted: Array) -> Array:
        """−∮ u ∂w/∂n for w = exp(+j k·r), from the (nodes, columns) `weighted` values of u."""
        rule, vectors = self._rule, self._grid.wavevectors[:, None]
        along_x, along_y = (self._grid.analysed(rule.points, weighted * n[:, None]) for n in to_pairs(rule.normals).T)
        return -1j * (vectors.real * along_x + vectors.imag * along_y)

    def _solutions(self, potential: Potential, is_te: bool) -> Array:
        """Their transform; or if they are TE, that of the curl of their turned gradient, cut off at the rim."""
        grid, (x, y) = self._grid, to_pairs(self._rule.normals).T[..., None]
        squares = (grid.wavenumbers[:, None] ** 2).astype(np.float32)
        total = np.zeros((3, potential.values.shape[2], len(squares)), np.complex64).transpose(2, 0, 1)
        for decay, values, fluxes in zip(potential.decays, potential.values, potential.fluxes, strict=True):
            if values.any():
                value = self._at_nodes(values) * (-(decay**2) if is_te else 1)
                sums = grid.analysed(self._rule.points, np.hstack([self._at_nodes(fluxes), x * value, y * value]))
                total += (sums / (squares + np.float32(decay**2))).reshape(total.shape)
        single, along_x, along_y = total.swapaxes(0, 1)
        vectors = grid.wavevectors[:, None]
        return single * (squares if is_te else 1) - 1j * (vectors.real * along_x + vectors.imag * along_y)

    def _computed_directly(self, amplitudes: Array, is_te: bool) -> Array:
        """Σ ψ or Σ φ on the first harmonics, from the mode solver's own transforms."""
        vectors, spectrum = self._grid.wavevectors[: self._direct, None], self._spectrum
        if not len(vectors):
            return np.zeros((0, amplitudes.shape[1]))
        scaled = amplitudes * (inverse_cutoffs(spectrum) if is_te else spectrum.cutoffs[:, None])[: spectrum.computed]
        x, y = (self._modes.transform(to_pairs(vectors[:, 0])) @ scaled).swapaxes(0, 1)
        if is_te:
            return -1j * (x * cross(vectors, 1) + y * cross(vectors, 1j))
        return 1j * (x * dot(vectors, 1) + y * dot(vectors, 1j)) / abs(vectors) ** 2

    def _computed_by_rim(self, amplitudes: Array, is_te: bool) -> Array:
        """The same on the other harmonics, with 1 / (k² − κ²) interpolated in κ²."""
        spectrum, grid, wedge = self._spectrum, self._grid, self._spectrum.wedge
        squares, cutoffs = (1 + chebyshev_nodes(tuned.CUTOFF_NODES)) / 2 * self._bound**2, self._modes.cutoffs
        weights = chebyshev_interpolation(tuned.CUTOFF_NODES, 2 * (cutoffs / self._bound) ** 2 - 1)
        # On the rim, ψ is c / κ and the flux of φ is κ n.
        scaled = amplitudes * (inverse_cutoffs(spectrum)[: len(cutoffs)] if is_te else cutoffs[:, None])
        total = np.zeros((len(grid.wavenumbers) - self._direct, amplitudes.shape[1]), complex)
        for square, weight in zip(squares, weights.T, strict=True):
            on_rim = np.zeros((wedge.images.size, amplitudes.shape[1]), complex)
            for kind in (kind for kind in spectrum.lit_kinds if kind.is_te == is_te):
                own = kind.indices[kind.indices < len(cutoffs)]
                traces = wedge.embedding @ (spectrum.traces[:, own] @ (scaled * weight[:, None])[own])
                on_rim += wedge.unfolded(traces, kind.field_class ^ (is_te * wedge.mirrors.handedness))
            nodal = self._at_nodes(on_rim)
            integrals = self._of_values(nodal) if is_te else grid.analysed(self._rule.points, nodal)
            total += integrals[self._direct :] / (grid.wavenumbers[self._direct :, None] ** 2 - square)
        return total

    def _jumps(self, amplitudes: Array) -> Array:
        """The (broken, columns) normal field on the images of the wedge, of the modes that are not TM."""
        spectrum = self._spectrum
        total = np.zeros((spectrum.wedge.images.size, amplitudes.shape[1]), complex)
        for kind in spectrum.lit_kinds:
            own = kind.indices[~spectrum.is_tm[kind.indices]]
            total += spectrum.wedge.unfolded(spectrum.normal_fields(own) @ amplitudes[own], kind.field_class)
        return total


def _face_voltages(face: Face, amplitudes: Array, guide: Modes, shift: complex) -> Array:
    total = np.zeros((len(guide), 2 * amplitudes.shape[1]))
    for places, vectors, _ in face.quadrature(
        np.ascontiguousarray(amplitudes, complex).view(float), guide.cutoffs.max()
    ):
        fields = guide.fields(to_pairs(places - shift))
        total += fields[:, 0].T @ vectors.real + fields[:, 1].T @ vectors.imag
    return total.view(complex)


def guide_voltages(basis: ReducedBasis, amplitudes: Array, guide: Modes, shift: complex, order: int | None) -> Array:
    """The (guide modes, columns) voltages of (modes, columns) `amplitudes` on a `basis`, by the same identity.

    The `guide` has no TEM modes, and is moved by `shift`. If it is round, it may go only to an azimuthal `order`.
    """
    if isinstance(basis.spectrum, MeshSpectrum):
        return _face_voltages(basis.spectrum.face, amplitudes, guide, shift)
    spectrum, squares, is_te = basis.spectrum, guide.cutoffs[:, None] ** 2, (guide.families == "TE")[:, None]
    pieces = ceiling(guide.cutoffs.max() * spectrum.wedge.images.panels.curves.length / tuned.PIECE_PHASE)
    rule, scaled = RimNodes.of(spectrum.wedge, pieces, tuned.PIECE_NODES), amplitudes * inverse_cutoffs(spectrum)
    fields = guide.fields(to_pairs(rule.points - shift)) * rule.weights[:, None, None]
    axial, tangential, normal = (
        (rule.values.T @ own).T for own in (fields[:, 2], along(1j * rule.normals, fields), along(rule.normals, fields))
    )
    te, tm = residual_potential(spectrum, True, scaled), residual_potential(spectrum, False, tapered(spectrum, scaled))
    computed = amplitudes[: spectrum.computed] + (te.computed + tm.computed) * basis.modes.cutoffs[:, None]
    total = computed_overlaps(basis, guide, shift, order).T @ computed
    for index, square in enumerate(te.decays**2):
        of_curl, of_divergence = tangential @ te.values[index], normal @ tm.values[index]
        total += is_te * (axial @ te.fluxes[index] + squares * of_curl) / (squares + square) - of_curl
        total -= ~is_te * (axial @ tm.fluxes[index] + squares * of_divergence) / (squares + square)
    return total
