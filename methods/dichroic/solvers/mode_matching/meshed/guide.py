"""One hole of a meshed section in three dimensions: its energies as sums of products, across the hole and along it.

The field is ∇φ + u + ẑ w, where u is solenoidal across the hole. The potential φ then has no curl to round off.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import linalg

from dichroic.numerics import Array
from dichroic.solvers.mode_matching.meshed.banded import Banded
from dichroic.solvers.mode_matching.meshed.cross_section import CrossSection
from dichroic.solvers.mode_matching.meshed.depth import Depth, Tables
from dichroic.solvers.mode_matching.meshed.forms import MASS, STIFFNESS, Block, Channel, local_matrices
from dichroic.solvers.mode_matching.meshed.functions import Functions


class Part(Enum):
    """u, φ and w."""

    SOLENOIDAL = 0
    POTENTIAL = 1
    AXIAL = 2


@dataclass(frozen=True)
class Term:
    """What a `part` adds to a `channel`: its functions across the hole, times a `sign` and the `table` of that name."""

    part: Part
    channel: Channel
    table: str
    sign: float = 1.0

    @property
    def is_gradient(self) -> bool:
        return self.part is not Part.SOLENOIDAL and self.channel is not Channel.AXIAL

    def columns(self, functions: Functions) -> slice:
        """Where its functions are, among those that its channel is made of."""
        if self.channel is Channel.AXIAL:
            return slice(None)
        count = functions.solenoidal.shape[1]
        return slice(count, None) if self.is_gradient else slice(count)

    def along(self, tables: Tables) -> Any:
        return self.sign * getattr(tables, self.table)


TERMS = (
    Term(Part.SOLENOIDAL, Channel.SHEAR, "slopes"),
    Term(Part.AXIAL, Channel.SHEAR, "broken", -1),
    Term(Part.SOLENOIDAL, Channel.CURL, "continuous"),
    Term(Part.SOLENOIDAL, Channel.TRANSVERSE, "continuous"),
    Term(Part.POTENTIAL, Channel.TRANSVERSE, "continuous"),
    Term(Part.POTENTIAL, Channel.AXIAL, "slopes"),
    Term(Part.AXIAL, Channel.AXIAL, "broken"),
)


def terms_of(channel: Channel) -> list[Term]:
    return [term for term in TERMS if term.channel is channel]


@dataclass(frozen=True)
class Separated:
    """A `block` along the guide: the sum of some sparse `matrices`, each with its (nodes,) row of the `weights`."""

    block: Block
    matrices: Sequence[Any]
    weights: Array

    def both_ways(self) -> Iterator["Separated"]:
        """Itself, and the transpose that it stands for too, if there is one."""
        yield self
        if self.block[0] is not self.block[1]:
            yield Separated((self.block[1], self.block[0]), [matrix.T for matrix in self.matrices], self.weights)


class Guide:
    """A cross `section` along some `depth` elements. Its matrices are separated to a relative `accuracy`.

    Attributes:
        stiffness: The parts of ∫ |curl E|².
        mass: Those of ∫ |E|².
    """

    def __init__(self, section: CrossSection, depth: Depth, accuracy: float) -> None:
        self.section, self.depth = section, depth
        elements, depths, weights = depth.rule
        walls = list(zip(*(part.tolist() for part in depth.wall_at(elements, depths)), strict=True))
        strained = {offset: section.strained(offset) for offset in {offset for offset, _ in walls}}

        def separated(block: Block) -> Separated:
            samples = [local_matrices(block, strained[offset], slope, np.ones(1)).ravel() for offset, slope in walls]
            chosen, shares = _skeleton(np.column_stack(samples), accuracy)
            return Separated(block, [section.matrix(block, *walls[node]) for node in chosen], shares * weights)

        self.stiffness, self.mass = ([separated(block) for block in form] for form in (STIFFNESS, MASS))


def _skeleton(samples: Array, accuracy: float) -> tuple[Array, Array]:
    """A few columns of the `samples`, and the (those, columns) shares of them that make up each to this `accuracy`."""
    triangle, order = linalg.qr(samples, mode="r", pivoting=True, check_finite=False)
    rank = np.count_nonzero(abs(np.diag(triangle)) > accuracy * np.sqrt(len(samples)))
    shares = np.empty((rank, samples.shape[1]))
    shares[:, order] = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
    return order[:rank], shares


class ReducedGuide:
    """A `guide` in some `functions`. Its unknowns are numbered along the depth.

    Attributes:
        places: By part, the (functions of depth, functions across) number of each unknown.
        size: How many there are.
    """

    def __init__(self, guide: Guide, functions: Functions) -> None:
        self.guide, self.functions = guide, functions
        firsts, scalars = guide.depth.firsts, functions.scalars.shape[1]
        widths = functions.solenoidal.shape[1], scalars, scalars
        # An element's broken functions come after its first hat, and before the next.
        ranks = [np.arange(firsts[-1] + 1.0)] * 2 + [np.arange(firsts[-1]) + 0.5]
        order = np.argsort(np.concatenate(list(map(np.repeat, ranks, widths))), kind="stable")
        numbers = np.split(np.argsort(order), np.cumsum([len(ranks[0]) * width for width in widths[:2]]))
        self.places = {part: numbers[part.value].reshape(len(ranks[part.value]), -1) for part in Part}
        self.size = len(order)

    def at_end(self, terminal: int) -> Array:
        """The unknowns of the transverse functions at end 0 or 1."""
        return np.r_[self.places[Part.SOLENOIDAL][-terminal], self.places[Part.POTENTIAL][-terminal]]

    def is_inner(self, *parts: Part) -> Array:
        """(unknowns,) whether each is of one of some `parts`, and is at neither end."""
        is_inner = np.zeros(self.size, bool)
        for part in parts:
            is_inner[self.places[part]] = True
        is_inner[self.at_end(0)] = is_inner[self.at_end(1)] = False
        return is_inner

    def matrix(self, form: Sequence[Separated]) -> Banded:
        """That of a `form`, among the unknowns that it has."""
        parts = {term.part for one in form for channel in one.block for term in terms_of(channel)}
        elements = range(len(self.guide.depth.degrees))
        own = [{part: self.places[part][self._functions_of(part, index)] for part in parts} for index in elements]
        places = [np.sort(np.concatenate([numbers.ravel() for numbers in one.values()])) for one in own]
        blocks = [np.zeros((len(numbers),) * 2) for numbers in places]
        for one in form:
            across = self._across(one, one.block[0])
            for ours, theirs in product(*map(terms_of, one.block)):
                for index, values in enumerate(self._products(one, across, ours, theirs)):
                    rows, columns = (np.searchsorted(places[index], own[index][t.part].ravel()) for t in (ours, theirs))
                    blocks[index][np.ix_(rows, columns)] += values
                    if ours.channel is not theirs.channel:
                        blocks[index][np.ix_(columns, rows)] += values.T
        return Banded(blocks, places)

    def channel(self, channel: Channel, tables: Tables, states: Array) -> tuple[Array, Array]:
        """The (mesh, functions) that a `channel` is made of, and their amplitudes where some `tables` are taken.

        Those are (points, functions, columns), for (unknowns, columns) `states`.
        """
        amplitudes = []
        for term in terms_of(channel):
            places, along = self.places[term.part], term.along(tables)
            values = along @ states[places].reshape(len(places), -1)
            amplitudes.append(values.reshape(along.shape[0], places.shape[1], states.shape[1]))
        joined = amplitudes[0] + amplitudes[1] if channel is Channel.AXIAL else np.concatenate(amplitudes, axis=1)
        return self._made_of(channel), joined

    def integral(self, one: Separated, tested: Channel, states: Array, factors: Array) -> Array:
        """The (columns, columns) integral of a block times (nodes,) `factors`, with `tested` as its left channel."""
        nodes = np.flatnonzero(factors)
        tables = Tables(*(table[nodes] for table in vars(self.guide.depth.at_nodes).values()))
        ours, theirs = (self.channel(channel, tables, states)[1] for channel in (tested, one.block[1]))
        at_nodes = np.tensordot(one.weights[:, nodes] * factors[nodes], self._across(one, tested), (0, 0))
        return np.tensordot(ours, at_nodes @ theirs, ((0, 1), (0, 1)))

    def loads(self, form: Sequence[Separated], states: Array, tests: Mapping[Part, Array]) -> dict[Part, Array]:
        """A `form` of (unknowns, columns) `states`, on the (mesh, tests, columns) of each part.

        The `tests` of a part are (tests, functions of depth).
        """
        section, tables = self.guide.section, self.guide.depth.at_nodes
        loads: dict[Part, Array] = {}
        for one in (way for separated in form for way in separated.both_ways() if way.matrices):
            across, amplitudes = self.channel(one.block[1], tables, states)
            tested = np.hstack([matrix @ across for matrix in one.matrices])
            for term in terms_of(one.block[0]):
                at_nodes = tests[term.part] @ self._dense[term].T
                along = np.concatenate([np.tensordot(at_nodes * own, amplitudes, 1) for own in one.weights], axis=1)
                left = section.gradient.T @ tested if term.is_gradient else tested
                loads[term.part] = loads.get(term.part, 0) + np.tensordot(left, along, (1, 1))
        return loads

    def _functions_of(self, part: Part, element: int) -> slice:
        firsts = self.guide.depth.firsts
        return slice(firsts[element], firsts[element + 1] + (part is not Part.AXIAL))

    def _made_of(self, channel: Channel) -> Array:
        if channel is Channel.AXIAL:
            return self.functions.scalars
        return self.functions.solenoidal if channel is Channel.CURL else self.functions.transverse

    def _across(self, one: Separated, tested: Channel) -> Array:
        """The (matrices, rows, columns) of a block in our functions, with `tested` as its left channel."""
        left, right = self._made_of(tested), self._made_of(one.block[1])
        products = [left.T @ (matrix @ right) for matrix in one.matrices]
        return np.reshape(products, (len(products), left.shape[1], right.shape[1]))

    def _products(self, one: Separated, whole: Array, ours: Term, theirs: Term) -> Iterator[Array]:
        """Element by element, the matrix between two terms of a block, which is this `whole` across the hole."""
        across = whole[:, ours.columns(self.functions), theirs.columns(self.functions)]
        for index, nodes in enumerate(self._nodes if one.matrices else ()):
            tests, trials = (self._dense[term][nodes, self._functions_of(term.part, index)] for term in (ours, theirs))
            along = tests.T * one.weights[:, None, nodes] @ trials
            values = np.tensordot(along, across, (0, 0)).swapaxes(1, 2)
            yield values.reshape(tests.shape[1] * across.shape[1], trials.shape[1] * across.shape[2])

    @cached_property
    def _nodes(self) -> list[slice]:
        ends = np.cumsum(np.bincount(self.guide.depth.rule[0]))
        return [slice(start, end) for start, end in zip(np.r_[0, ends[:-1]], ends, strict=True)]

    @cached_property
    def _dense(self) -> dict[Term, Array]:
        return {term: term.along(self.guide.depth.at_nodes).toarray() for term in TERMS}
