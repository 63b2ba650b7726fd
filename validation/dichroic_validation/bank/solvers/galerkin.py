"""Galerkin's method in edge bases, for stacks and waveguides of perfect metal.

Every sum over modes is taken directly, as far as a wavenumber at which it has the power law that the edges give it.
Its remainder is then extrapolated from that law.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from dichroic_validation.bank.solvers.edge_bases import BASES, KNIFE_EDGE, EdgeBasis, Figure, Product
from dichroic_validation.bank.solvers.media import Array, Medium, Table, wavenumber
from dichroic_validation.bank.solvers.regions import Region, regions_of
from dichroic_validation.bank.solvers.wave_sets import (
    Modes,
    Overlaps,
    floquet_modes,
    guide_modes,
    plane_waves,
    rectangular_modes,
)

# Polynomials of degree n on a side L resolve L / n² at its ends, and the sums reach so many radians in that length.
# An ellipse has no corners, so a lower degree serves, but its transforms are slower to take up their power law.
REACH = {"rectangle": 6, "ribbon": 12, "ellipse": 16}
# The degree, as a multiple of a rectangle's. A ribbon's sums are short, so it can afford far more.
DEGREE_GAIN = {"rectangle": 1, "ribbon": 8, "ellipse": 0.7}
# Even the narrowest side has the degree of one this long, in mm, so that it too rises with the density.
LEAST_SIDE = {"rectangle": 0.5, "ribbon": 0.03, "ellipse": 0.5}
# The sums fade out from this share of their reach on, so that their oscillating parts cancel.
FADING = 0.25


def solve_galerkin(case: Table, density: float) -> Array:
    """S between all ports, with side 1 first. A side of L mm has polynomials of degree `density` times √L."""
    k0, cell = wavenumber(case), _Cell.of(case)
    bases: list[EdgeBasis] = []

    def make_basis(figure: Figure, exponent: float) -> EdgeBasis:
        bases.append(cell.basis(figure, exponent, density))
        return bases[-1]

    regions = regions_of(case, make_basis)
    starts = np.cumsum([0, *(basis.size for basis in bases)])
    rows = {basis: slice(start, end) for basis, start, end in zip(bases, starts, starts[1:], strict=False)}
    matrix = np.zeros((starts[-1], starts[-1]), complex)
    for region in (region for region in regions if region.bases):
        reach = max(_reach(basis) for _, basis in region.bases)
        for modes in cell.modes(region, reach):
            overlaps = {basis: modes.overlaps(basis, node not in region.held) for node, basis in region.bases}
            hybrid = region.hybrid(k0, modes.cutoffs.ravel(), modes.is_tm.ravel())
            whole, half = (_fading(scale * modes.cutoffs / reach) for scale in (1, 2))
            for (row, ours), (column, theirs) in product(region.bases, repeat=2):
                # With a sum of half the reach, this cancels the power law of the remainder.
                window = whole + (whole - half) / (2 ** (ours.exponent + theirs.exponent) - 1)
                weights = hybrid[:, row, column].reshape(window.shape) * window
                matrix[rows[ours], rows[theirs]] += _summed(overlaps[ours], overlaps[theirs], weights)
    ends = [_End.of(region, k0, cell.port_modes(region), rows, len(matrix)) for region in regions if region.ports]
    drive = sum(end.drive() for end in ends)
    scales = 1 / np.sqrt(abs(matrix.diagonal()))[:, None]
    amplitudes = scales * np.linalg.solve(scales * matrix * scales.T, scales * drive)
    return np.concatenate([end.leaving(amplitudes) for end in ends])


@dataclass(frozen=True)
class _Cell:
    """The lattice's `vectors` as x + jy, of which a waveguide has none, and the transverse wavevector."""

    vectors: Array
    incidence: complex
    phi: float
    has_ribbons: bool

    @staticmethod
    def of(case: Table) -> "_Cell":
        theta, phi = (np.radians(case["sweep"].get(key, 0)) for key in ("theta", "phi"))
        medium = Medium.of(case.get("side1", {}))
        size = wavenumber(case) * np.sqrt(medium.permittivity * medium.permeability).real * np.sin(theta)
        vectors = np.array([complex(*vector) for vector in case.get("lattice", {}).values()])
        shapes = [one for layer in case.get("layer", []) for one in layer.get("holes", layer.get("patches", []))]
        return _Cell(vectors, size * np.exp(1j * phi), phi, any(one["shape"] == "ribbon" for one in shapes))

    @property
    def area(self) -> float:
        return abs((self.vectors[0].conj() * self.vectors[1]).imag)

    def basis(self, figure: Figure, exponent: float, density: float) -> EdgeBasis:
        gain = density * DEGREE_GAIN[figure.kind]
        sides = np.maximum([figure.width, figure.height], LEAST_SIDE[figure.kind])
        across, up = np.ceil(gain * np.sqrt(sides)).astype(int)
        basis = BASES[figure.kind](figure, exponent, (across, up))
        # Holes that fill the cell have walls of no thickness.
        is_whole_cell = len(self.vectors) and np.isclose(figure.width * figure.height, self.area, rtol=1e-12)
        return replace(basis, exponent=KNIFE_EDGE) if is_whole_cell and figure.kind == "rectangle" else basis

    def modes(self, region: Region, reach: float) -> Iterator[Modes]:
        if region.guide:
            return guide_modes(region.guide, reach, max(max(basis.degrees) for _, basis in region.bases) + 1)
        first, second = self.vectors
        signed_area = (first.conj() * second).imag
        reciprocal = 2j * np.pi * np.array([first, -second]) / signed_area
        # Ribbons run along the first vector, so they have only the harmonics that are normal to it.
        return floquet_modes(reciprocal[: 1 if self.has_ribbons else 2], self.area, self.incidence, reach)

    def port_modes(self, region: Region) -> Modes:
        """The specular waves, or the TE10 of a rectangle."""
        if region.guide:
            return rectangular_modes(region.guide, np.array([[np.pi / region.guide.width + 0j]]), np.array([[False]]))
        return plane_waves(np.array([[self.incidence]]), np.array([[self.phi]]), self.area)


@dataclass(frozen=True)
class _End:
    """The port modes of a `region`: two of a lattice, or the lowest of a guide. Every array has them first.

    Attributes:
        hybrid: (modes, nodes, nodes), as the region gives it.
        overlaps: (modes, nodes, unknowns) what each function gives each node.
        roots: (modes, 2) the roots of their admittances, on each side that the region has.
    """

    region: Region
    hybrid: Array
    overlaps: Array
    roots: Array

    @staticmethod
    def of(region: Region, k0: float, modes: Modes, rows: dict[EdgeBasis, slice], unknowns: int) -> "_End":
        cutoffs, is_tm = modes.cutoffs.ravel(), modes.is_tm.ravel()
        count = len(cutoffs)
        on_nodes = np.zeros((count, region.last_node + 1, unknowns), complex)
        for node, basis in region.bases:
            on_nodes[:, node, rows[basis]] = modes.overlaps(basis, node not in region.held).whole().T
        roots = np.zeros((count, 2), complex)
        for side, medium in region.ports.items():
            roots[:, side] = np.sqrt(medium.admittances(k0, cutoffs, is_tm))
        return _End(region, region.hybrid(k0, cutoffs, is_tm), on_nodes, roots)

    def drive(self) -> Array:
        """(unknowns, ports) the right-hand side for a unit wave at each port."""
        fed = self._fed()
        unbalanced = self._is_held * fed - self.hybrid @ (~self._is_held * fed)
        return np.einsum("mnu,mnp->up", self.overlaps.conj(), unbalanced)

    def leaving(self, amplitudes: Array) -> Array:
        """The region's own rows of S, from the (unknowns, ports) `amplitudes`."""
        given = self.overlaps @ amplitudes + ~self._is_held * self._fed()
        voltages = np.where(self._is_held, given, self.hybrid @ given)
        count = len(self.roots)
        incident = np.eye(2 * count).reshape(2, count, -1)
        sides = self.region.ports
        return np.concatenate([voltages[:, -side] * self.roots[:, side, None] - incident[side] for side in sides])

    @property
    def _is_held(self) -> Array:
        return np.isin(np.arange(self.region.last_node + 1), list(self.region.held))[:, None]

    def _fed(self) -> Array:
        """(modes, nodes, ports) the Norton currents of unit waves."""
        count = len(self.roots)
        fed = np.zeros((count, self.region.last_node + 1, 2 * count), complex)
        for side in self.region.ports:
            fed[:, -side, side * count : (side + 1) * count] = np.diag(2 * self.roots[:, side])
        return fed


def _reach(basis: EdgeBasis) -> float:
    sides = np.array([basis.figure.width, basis.figure.height])
    by_side = REACH[basis.figure.kind] * np.square(basis.degrees) / sides
    return float(by_side[1] if basis.figure.kind == "ribbon" else by_side.max())


def _fading(shares: Array) -> Array:
    """Weights that fall smoothly to nothing at a share of 1."""
    x = np.clip((1 - shares) / (1 - FADING), 0, 1)
    return x**3 * (10 - 15 * x + 6 * x**2)


def _summed(ours: Overlaps, theirs: Overlaps, weights: Array) -> Array | float:
    weights = weights * (ours.of_modes.conj() * theirs.of_modes if ours is not theirs else 1)
    # A wave that has died away across a gap would bring subnormal numbers, which are slow.
    weights = np.where(abs(weights) > 1e-30, weights, 0)
    # Most modes have purely imaginary weights, so real numbers halve the work.
    terms = [(unit, part) for unit, part in ((1, weights.real), (1j, weights.imag)) if part.any()]
    return sum(
        unit * np.block([[_between(first, second, part) for second in theirs.parts] for first in ours.parts])
        for unit, part in terms
    )


def _between(ours: Product, theirs: Product, weights: Array) -> Array:
    """(our functions, theirs) sums with real (rows, points) `weights`."""
    weighted = theirs.inner * weights
    if len(ours.outer) == len(theirs.outer) == 1:
        weighted *= (ours.outer * theirs.outer).T
        sums = np.tensordot(ours.inner, weighted, ((1, 2), (1, 2)))[None, :, None]
    else:
        by_row = ours.inner.transpose(1, 0, 2) @ weighted.transpose(1, 2, 0)
        sums = np.tensordot(ours.outer[:, None] * theirs.outer, by_row, 1).transpose(0, 2, 1, 3)
    phased = sums * ours.phases.conj()[:, None, None] * theirs.phases
    return phased.reshape(len(ours.outer) * len(ours.inner), -1)
