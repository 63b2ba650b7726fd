"""The sum over all of a region's modes, to infinity, as integrals over rims: equations (20) and (21)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, product

import numpy as np

from dichroic.errors import SolverError
from dichroic.numerics import Array, dot, real_product, slices
from dichroic.solvers.mode_matching.admittance.far_terms import SIGNS, TE, TM, ClassTerm, Term
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.basis.spectrum import RimValues


@dataclass(frozen=True)
class _Block:
    """(terms, rows, columns) `values` at these `rows` and `columns`, and each term's index among the 2 × poles."""

    rows: Array
    columns: Array
    poles: Array
    values: Array

    def summed(self, factors: Array) -> Array:
        """The (sums, rows, columns) with some (sums, terms) `factors`. The values are read only once."""
        parts = np.concatenate([factors.real, factors.imag])
        # Without loss, the factors are wholly real or wholly imaginary.
        is_used: Array = np.any(parts, axis=1)
        size = len(self.rows) * len(self.columns)
        products = iter(parts[is_used] @ self.values.reshape(len(self.poles), size))
        sums = np.zeros((len(factors), size), complex)
        for total in compress([*sums.real, *sums.imag], is_used):
            total[:] = next(products)
        return sums.reshape(len(factors), *self.values.shape[1:])

    def between(self, rows: Array, columns: Array) -> "_Block":
        (new_rows, ours), (new_columns, theirs) = (
            np.nonzero(wanted[:, None] == own) for wanted, own in ((rows, self.rows), (columns, self.columns))
        )
        return _Block(new_rows, new_columns, self.poles, self.values.take(ours, 1).take(theirs, 2))


@dataclass(frozen=True)
class PoleSums:
    """The matrices F(t) of (23), TE and then TM, by the phase between cells that they go with.

    Attributes:
        shape: The numbers of rows and columns.
        own: What lies in one cell, which mixes no classes.
        ahead: What reaches the rows from the columns in another cell.
        behind: The same from the rows to the columns. Its transpose is what comes from the opposite cell.
        shifts: The lattice vector, in metres, of each term of those two.
    """

    shape: tuple[int, int]
    own: Sequence[_Block]
    ahead: _Block
    behind: _Block
    shifts: Array

    def matrix(self, weights: Array, bloch: Array) -> Array:
        """(frequencies, rows, columns), for (2, frequencies, poles) `weights` and (frequencies,) `bloch`."""
        weights, angles = np.concatenate(weights, axis=1), dot(bloch[:, None], self.shifts)
        result = np.zeros((len(weights), *self.shape), complex)
        if len(self.shifts):
            shifted = weights[:, self.ahead.poles]
            factors = np.concatenate([shifted * np.cos(angles), shifted * np.sin(angles)])
            ahead = self.ahead.summed(factors)
            behind = ahead if self.behind is self.ahead else self.behind.summed(factors)
            even, odd = np.s_[: len(weights)], np.s_[len(weights) :]
            behind = behind.swapaxes(1, 2)
            result += ahead[even] + behind[even]
            result += -1j * (ahead[odd] - behind[odd])
        for block in self.own:
            is_whole = block.values.shape[1:] == self.shape
            place = np.s_[:] if is_whole else np.s_[:, block.rows[:, None], block.columns]
            result[place] += block.summed(weights[:, block.poles])
        return result

    def between(self, rows: Array, columns: Array) -> "PoleSums":
        """The same for only some of the functions."""
        own = [block.between(rows, columns) for block in self.own]
        ahead = self.ahead.between(rows, columns)
        behind = ahead if np.array_equal(rows, columns) else self.behind.between(columns, rows)
        return PoleSums((len(rows), len(columns)), own, ahead, behind, self.shifts)


class FarSums:
    """The operator on one aperture of an admittance Σ w k² / (k² + t²), for any TE and TM weights w.

    Args:
        bases: Those of the aperture's openings.
        terms: The layer potentials between them.
    """

    def __init__(self, bases: Sequence[ReducedBasis], terms: Sequence[Term] | None) -> None:
        self._bases, self._terms = bases, terms

    @cached_property
    def projected(self) -> PoleSums:
        """Its matrices in the bases."""
        bases, places = self._bases, slices([basis.size for basis in self._bases])
        size, count = sum(basis.size for basis in bases), len(bases[0].spectrum.scales.poles) if bases else 0
        own = {(i, i, c): sums.copy() for i, basis in enumerate(bases) for c, sums in basis.own_sums.items()}
        shifted: dict[tuple[int, complex], Array] = {}
        for term, family in product(self._known_terms(), (TE, TM)):
            pole, ours, theirs = family * count + term.pole, bases[term.first], bases[term.second]
            if isinstance(term, ClassTerm) and not term.shift:
                for field_class, block in term.class_blocks(family, ours, theirs):
                    _add_both_ways(own, (term.first, term.second, field_class), pole, 2 * count, SIGNS[family] * block)
                continue
            for shift, block in term.blocks(family, ours, theirs):
                is_turned = (pole, -shift) in shifted and shift != 0
                total = (
                    shifted[pole, -shift].T if is_turned else shifted.setdefault((pole, shift), np.zeros((size, size)))
                )
                total[places[term.first], places[term.second]] += SIGNS[family] * block

        def members(index: int, field_class: int) -> Array:
            return places[index].start + bases[index].members[field_class]

        blocks = [_Block(members(i, c), members(j, c), np.arange(2 * count), sums) for (i, j, c), sums in own.items()]
        shifts = np.array([shift for _, shift in shifted], complex)
        ahead = _stacked(shifted, size)
        return PoleSums((size, size), blocks, ahead, ahead, shifts)

    def matrix(self, weights: Array, bloch: Array) -> Array:
        """(frequencies, functions, functions), for (2, frequencies, poles) `weights` and (frequencies,) `bloch`."""
        return self.projected.matrix(weights, bloch)

    def without_reactions(self) -> "FarSums":
        """A copy that has only `matrix`, and holds far less memory."""
        lean = FarSums(self._bases, None)
        lean.projected = self.projected
        return lean

    def reactions(self, weights: Array, bloch: complex, amplitudes: Sequence[Array]) -> list[Array]:
        """The operator applied to a field, and tested with every mode and not only with the basis.

        Args:
            weights: (2, poles).
            bloch: The incident wave's transverse wavevector in rad/m.
            amplitudes: Each opening's (functions, columns).

        Returns:
            Each opening's (modes, columns).
        """
        pairs = list(zip(self._bases, amplitudes, strict=True))
        diagonal = [
            np.tensordot(weights, basis.spectrum.own_poles)[:, None]
            * basis.mode_amplitudes(values * ~basis.is_half[:, None])
            for basis, values in pairs
        ]
        if not self._known_terms():
            return diagonal
        sources = [[_by_class(basis, family, values) for family in (TE, TM)] for basis, values in pairs]
        potentials = [[np.zeros(part.shape, complex) for part in pair] for pair in sources]
        for term, family in product(self._known_terms(), (TE, TM)):
            ends, weight = (term.first, term.second), SIGNS[family] * weights[family, term.pole]
            moments = term.potentials_of(family, bloch, *(sources[end][family][:, term.pole] for end in ends))
            for end, own in zip(ends, moments, strict=True):
                potentials[end][family][:, term.pole] += weight * own
        return [
            basis.spectrum.gather(basis.spectrum.far_weights, RimValues(*moments)) + own
            for basis, moments, own in zip(self._bases, potentials, diagonal, strict=True)
        ]

    def _known_terms(self) -> Sequence[Term]:
        if self._terms is None:
            raise SolverError("these far sums have dropped what reactions need")
        return self._terms


def _add_both_ways(
    own: dict[tuple[int, int, int], Array], key: tuple[int, int, int], pole: int, poles: int, block: Array
) -> None:
    first, second, field_class = key
    for pair, part in (((first, second), block), ((second, first), block.T)):
        if (*pair, field_class) not in own:
            own[(*pair, field_class)] = np.zeros((poles, *part.shape))
        own[(*pair, field_class)][pole] += part


def _stacked(shifted: dict[tuple[int, complex], Array], size: int) -> _Block:
    """The matrices that are `shifted`, which is emptied, since they can take much of a solve's memory."""
    poles = np.array([pole for pole, _ in shifted], int)
    values = np.empty((len(shifted), size, size))
    for index, key in enumerate(list(shifted)):
        values[index] = shifted.pop(key)
    return _Block(np.arange(size), np.arange(size), poles, values)


def _by_class(basis: ReducedBasis, family: int, amplitudes: Array) -> Array:
    """The (classes, poles, rim, columns) sources of one family, for (functions, columns) amplitudes."""
    sources = basis.far_sources[family]
    result = np.zeros(
        (len(basis.spectrum.wedge.mirrors), sources.shape[0] * sources.shape[1], amplitudes.shape[1]), complex
    )
    for own, columns in basis.members.items():
        own_sources = basis.class_sources[own][family].reshape(result.shape[1], len(columns))
        result[own] = real_product(own_sources, amplitudes[columns])
    return result.reshape(len(result), *sources.shape[:2], -1)
