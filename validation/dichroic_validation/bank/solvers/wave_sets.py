"""The modes of free space on a lattice, and of rectangular and round guides, as an edge basis meets them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import jn_zeros, jnp_zeros, jv

from dichroic_validation.bank.solvers.edge_bases import EdgeBasis, Figure, Product
from dichroic_validation.bank.solvers.media import Array

# About four times this many modes are summed at once, to bound the memory.
BATCH = 3000


@dataclass(frozen=True)
class Overlaps:
    """Those of some functions with some modes: the `parts`, one after another, times a phase for each mode."""

    parts: list[Product]
    of_modes: Array

    def whole(self) -> Array:
        """(functions, modes)."""
        values = [np.einsum("ar,brp,b,rp->abrp", p.outer, p.inner, p.phases, self.of_modes) for p in self.parts]
        return np.concatenate([part.reshape(-1, self.of_modes.size) for part in values])


@dataclass(frozen=True)
class Modes(ABC):
    """(rows, points) modes, each with a unit integral of |E|² across the cell or the guide."""

    cutoffs: Array
    is_tm: Array

    @abstractmethod
    def overlaps(self, basis: EdgeBasis, is_current: bool) -> Overlaps:
        """The amplitudes of the functions in these modes. A current is the function turned through a right angle."""


@dataclass(frozen=True)
class PlaneWaves(Modes):
    """Each goes as exp(-j k·r), with its field along its `direction`, in a cell of this `area`."""

    k: Array
    direction: Array
    area: float

    def overlaps(self, basis: EdgeBasis, is_current: bool) -> Overlaps:
        direction = 1j * self.direction if is_current else self.direction
        return Overlaps(basis.components(self.k, direction / np.sqrt(self.area)), basis.shifts(self.k))


@dataclass(frozen=True)
class GuideModes(Modes):
    """The potential of each is the real part of a sum of `amplitudes` times exp(+j k·r). Those have the terms first."""

    k: Array
    amplitudes: Array

    def overlaps(self, basis: EdgeBasis, is_current: bool) -> Overlaps:
        directions = np.where(self.is_tm, 1, 1j) * self.k / self.cutoffs
        factors = 1j * self.amplitudes * basis.shifts(self.k)
        terms = map(basis.components, self.k, directions)
        parts = []
        # Where a basis has outer functions, they are the same in every term.
        for same in zip(*terms, strict=True):
            total = sum(part.inner * factor for part, factor in zip(same, factors, strict=True))
            inner = (same[0].phases[:, None, None] * total).real
            parts.append(Product(same[0].outer, inner, np.ones(len(inner))))
        return Overlaps(parts, np.ones(self.cutoffs.shape))


def floquet_modes(reciprocal: Array, area: float, incidence: complex, reach: float) -> Iterator[Modes]:
    """At least those within the `reach`, for one `reciprocal` vector or two. Rows run along the first."""
    step = reciprocal[0]
    starts = np.array([incidence])
    if len(reciprocal) == 2:
        count = int(reach / abs((reciprocal[1] * abs(step) / step).imag)) + 2
        starts = incidence + np.arange(-count, count + 1) * reciprocal[1]
    starts = starts - np.round((starts / step).real) * step
    for rows, points in _batches(abs(starts), abs(step), reach):
        k = starts[rows, None] + points * step
        yield plane_waves(k, np.angle(k), area)


def plane_waves(k: Array, angles: Array, area: float) -> Modes:
    """TE and then TM for (rows, points) `k`, which lie at these `angles`."""
    along = np.exp(1j * angles)
    is_tm = np.hstack([np.zeros(k.shape, bool), np.ones(k.shape, bool)])
    return PlaneWaves(abs(np.hstack([k, k])), is_tm, np.hstack([k, k]), np.hstack([1j * along, along]), area)


def guide_modes(guide: Figure, reach: float, top_order: int) -> Iterator[Modes]:
    """At least those within the `reach`. A round guide has only the azimuthal orders up to the `top_order`."""
    if guide.kind == "rectangle":
        across, step = np.arange(0, reach, np.pi / guide.width), np.pi / guide.height
        for rows, points in _batches(across, step, reach):
            own_k = across[rows, None] + 1j * step * points[points >= 0]
            is_tm = np.hstack([np.zeros(own_k.shape, bool), np.ones(own_k.shape, bool)])
            yield rectangular_modes(guide, np.hstack([own_k, own_k]), is_tm)
    elif guide.kind == "ellipse" and guide.width == guide.height:
        for order in range(top_order + 1):
            yield _round_modes(guide, reach, order, top_order)
    else:
        raise ValueError(f"{guide} has no modes in closed form")


def _batches(distances: Array, step: float, reach: float) -> Iterator[tuple[slice, Array]]:
    """Some rows at these `distances` from the origin, and the indices along them, for all points within the `reach`."""
    height = int(BATCH * step / reach) + 1
    for start in range(0, len(distances), height):
        rows = slice(start, start + height)
        count = int(np.sqrt(max(0, reach**2 - max(0, distances[rows].min() - step) ** 2)) / step) + 1
        for points in np.array_split(np.arange(-count, count + 1), count // BATCH + 1):
            yield rows, points


def rectangular_modes(guide: Figure, own_k: Array, is_tm: Array) -> Modes:
    """For wavevectors in the guide's own axes. From its corner, the potential is cos cos for TE and sin sin for TM."""
    norms = np.sqrt((1 + (own_k.real > 0)) * (1 + (own_k.imag > 0)) / (guide.width * guide.height))
    # No mode has a cutoff of zero, so that point is given no amplitude.
    norms[own_k == 0] = 0
    cutoffs = np.where(own_k == 0, np.pi / guide.width, abs(own_k))
    k = np.array([own_k, own_k.conj()]) * guide.axis
    corner = guide.centre - guide.axis * (guide.width + 1j * guide.height) / 2
    signs = np.array([np.where(is_tm, -1, 1), np.ones(is_tm.shape)])
    return GuideModes(cutoffs, is_tm, k, signs * norms / 2 * np.exp(-1j * (k.conj() * corner).real))


def _round_modes(guide: Figure, reach: float, order: int, top_order: int) -> Modes:
    """A Bessel function is an integral of plane waves over their direction, of which half a turn gives the real part.

    The rule for it is exact only against a basis on a circle with the same centre.
    """
    radius = guide.width / 2
    count = int(reach * radius / np.pi) + 1
    te, tm = jnp_zeros(order, count), jn_zeros(order, count)
    squares = np.r_[(1 - (order / te) ** 2) * jv(order, te) ** 2, jv(order + 1, tm) ** 2]
    senses = np.array([0, np.pi / 2] if order else [0])
    norms = np.tile(np.sqrt(len(senses) / (np.pi * squares)) / radius, len(senses))
    cutoffs = np.tile(np.r_[te, tm] / radius, len(senses))
    is_tm = np.tile(np.arange(2 * count) >= count, len(senses))
    angles = np.linspace(0, np.pi, (order + top_order) // 2 + 2, endpoint=False)[:, None]
    k = cutoffs * np.exp(1j * angles)
    shapes = np.cos(order * angles + np.repeat(senses, 2 * count))
    amplitudes = norms * shapes / (len(angles) * 1j**order) * np.exp(-1j * (k.conj() * guide.centre).real)
    return GuideModes(cutoffs[None], is_tm[None], k[:, None], amplitudes[:, None])
