"""The unknowns in one plane: those of each opening, and those that cross the seams between openings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from scipy import linalg

from dichroic.numerics import Array, dot, slices
from dichroic.solvers.mode_matching.basis.bases import Basis, ReducedBasis
from dichroic.solvers.mode_matching.basis.seams import Join
from dichroic.solvers.mode_matching.planes import Plane
from dichroic.structure.outline import Outline

AnyBasis = TypeVar("AnyBasis", bound=Basis, covariant=True)


@dataclass(frozen=True)
class Aperture(Generic[AnyBasis]):
    """The `bases` of the openings in one `plane`.

    Its unknowns are their own functions, then those of each join.

    Below, `bloch` is the incident wave's transverse wavevector in rad/m, which sets the phase between cells.
    """

    bases: tuple[AnyBasis, ...]
    plane: Plane
    joins: tuple[Join, ...] = ()

    def __iter__(self) -> Iterator[AnyBasis]:
        return iter(self.bases)

    def __len__(self) -> int:
        return len(self.bases)

    @property
    def outlines(self) -> tuple[Outline, ...]:
        return tuple(basis.outline for basis in self)

    @property
    def size(self) -> int:
        """The number of unknowns."""
        own = sum(int(np.count_nonzero(~basis.is_half)) for basis in self)
        return own + sum(len(join.first_columns) for join in self.joins)

    @cached_property
    def classes(self) -> Array:
        """(unknowns,) the class of each. Where no use is made of symmetry, they are all 0."""
        known = [basis.classes for basis in self if isinstance(basis, ReducedBasis)]
        return np.concatenate(known) if known and not self.has_halves else np.zeros(self.size, int)

    def joined(self, columns: Array, bloch: Array) -> Array:
        """(frequencies, rows, functions) `columns` for the bases, as (frequencies, rows, unknowns)."""
        return columns @ self._joining(bloch) if self.has_halves else columns

    def between(self, matrix: Array, other: "Aperture[Basis]", bloch: Array) -> Array:
        """A (frequencies, functions, functions) `matrix`, between our unknowns and those of an `other` like it."""
        if not (self.has_halves or other.has_halves):
            return matrix
        return self.joined(other.joined(matrix, bloch).conj().swapaxes(1, 2), bloch).conj().swapaxes(1, 2)

    @property
    def has_films(self) -> bool:
        return any(self.plane.films)

    def film_matrix(self, bloch: Array) -> Array:
        """(frequencies or 1, unknowns, unknowns): the admittance of its films, or the impedance of its patches."""
        own = (film * basis.products for film, basis in zip(self.plane.films, self, strict=True))
        return self.between(linalg.block_diag(*own)[None], self, bloch)

    def split(self, amplitudes: Array, bloch: complex) -> list[Array]:
        """(unknowns, columns) `amplitudes` as each opening's (functions, columns)."""
        if self.has_halves:
            amplitudes = self._joining(np.array([bloch]))[0] @ amplitudes
        return [amplitudes[own] for own in slices([basis.size for basis in self])]

    def mode_amplitudes(self, amplitudes: Array, bloch: complex) -> list[Array]:
        """(unknowns, columns) `amplitudes` as each opening's (modes, columns)."""
        return [basis.mode_amplitudes(part) for basis, part in zip(self, self.split(amplitudes, bloch), strict=True)]

    @cached_property
    def has_halves(self) -> bool:
        """Whether any function crosses a seam."""
        return any(basis.is_half.any() for basis in self)

    def _joining(self, bloch: Array) -> Array:
        """(frequencies, functions, unknowns). The second half of a function lies in another cell, and has its phase."""
        starts = np.cumsum([0, *(basis.size for basis in self)])
        own = np.flatnonzero(~np.concatenate([basis.is_half for basis in self]))
        joining, column = np.zeros((len(bloch), starts[-1], self.size), complex), len(own)
        joining[:, own, np.arange(len(own))] = 1
        for join in self.joins:
            columns, seam = column + np.arange(len(join.first_columns)), join.seam
            joining[:, starts[seam.first] + join.first_columns, columns] = 1
            phase = np.exp(1j * dot(bloch, seam.shift))[:, None]
            joining[:, starts[seam.second] + join.second_columns, columns] = phase
            column += len(columns)
        return joining
