"""A meshed section as a region of the network. Each of its resonances is a line between its two apertures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dichroic.core.lines import Relation
from dichroic.numerics import Array, real_product
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.region import Admittance, Couplings, Illumination, Region
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.meshed.ends import on_modes
from dichroic.solvers.mode_matching.meshed.face import Face
from dichroic.solvers.mode_matching.meshed.foster import FosterForm
from dichroic.solvers.mode_matching.meshed.guide import Part
from dichroic.solvers.mode_matching.meshed.wall_loss import SlopingWall, WallForm


@dataclass(frozen=True, eq=False)
class Piece:
    """The fields of one class in one hole.

    Attributes:
        hole: Its index.
        form: Its admittance.
        faces: Those at its two ends.
        unknowns: For each end, the indices of its functions among the unknowns of that aperture.
        wall: That of the hole, if it is lossy.
    """

    hole: int
    form: FosterForm
    faces: Sequence[Face]
    unknowns: Sequence[Array]
    wall: SlopingWall | None

    @property
    def field_class(self) -> int:
        return self.form.guide.functions.space.field_class

    @cached_property
    def wall_form(self) -> WallForm:
        assert self.wall
        return self.wall.form(self.form)

    @cached_property
    def _end_currents(self) -> dict[int, tuple[Array, Array]]:
        return {}

    def end_currents(self, terminal: int) -> tuple[Array, Array]:
        """The (modes, coordinates) stiffness and mass, as the modes of one end test them."""
        if terminal not in self._end_currents:
            reduced, depth = self.form.guide, self.form.guide.guide.depth
            nodes = np.flatnonzero(depth.rule[0] == depth.rule[0][-terminal])
            forms = reduced.guide.stiffness, reduced.guide.mass
            loads = (reduced.loads(form, self.form.states, nodes)[Part.SOLENOIDAL][:, -terminal] for form in forms)
            stiffness, mass = (on_modes(reduced.functions.space, self.faces[terminal], own) for own in loads)
            self._end_currents[terminal] = stiffness, mass
        return self._end_currents[terminal]


@dataclass(frozen=True)
class Resonances:
    """Those of all the pieces, with their rising `squares` of k. The first `accessible` may lie in the band."""

    squares: Array
    accessible: int


@dataclass(frozen=True, eq=False)
class MeshedRegion(Region):
    """It is made of some `pieces`, up to this `top_square` of k in its filling."""

    apertures: tuple[Aperture[ReducedBasis], ...]
    pieces: Sequence[Piece]
    top_square: float

    def admittance(self, illumination: Illumination, couplings: Couplings) -> "MeshedAdmittance":
        return MeshedAdmittance(self, illumination, self.couplings)

    def accessible(self, illumination: Illumination) -> int:
        return self.resonances.accessible

    @cached_property
    def resonances(self) -> Resonances:
        squares = np.sort(np.concatenate([piece.form.squares for piece in self.pieces]))
        return Resonances(squares, int(np.count_nonzero(squares < tuned.SECTION_REACH**2 * self.top_square)))

    @cached_property
    def lines(self) -> list[Array]:
        """For each piece, the places of its resonances among them all."""
        squares = [piece.form.squares for piece in self.pieces]
        ranks = np.argsort(np.argsort(np.concatenate(squares), kind="stable"))
        return np.split(ranks, np.cumsum([len(own) for own in squares])[:-1])

    @cached_property
    def couplings(self) -> list[Array]:
        """For each terminal, the (1, resonances, unknowns) voltages, scaled so that an admittance has no unit."""
        couplings = [np.zeros((1, len(self.resonances.squares), aperture.size)) for aperture in self.apertures]
        for piece, lines in zip(self.pieces, self.lines, strict=True):
            scaled = piece.form.couplings * piece.form.squares[:, None] ** 0.25
            for total, unknowns, own in zip(couplings, piece.unknowns, _by_end(piece), strict=True):
                total[0, lines[:, None], unknowns] = scaled[:, own]
        return couplings


@dataclass(frozen=True, eq=False)
class MeshedAdmittance(Admittance):
    """The line of a resonance is driven by the sum of its two voltages, and draws one current at both ends."""

    region: MeshedRegion

    @property
    def accessible(self) -> int:
        return self.region.resonances.accessible

    @cached_property
    def squares(self) -> Array:
        """The (frequencies,) values of k² in the filling."""
        medium, k0 = self.region.span.slabs[0].medium, self.illumination.k0
        return k0**2 * medium.permittivity(k0) * medium.permeability(k0)

    @cached_property
    def curl_factors(self) -> Array:
        """The (frequencies,) values of j k0 μ, by which curl E is −H."""
        k0 = self.illumination.k0
        return 1j * k0 * self.region.span.slabs[0].medium.permeability(k0)

    @cached_property
    def relation(self) -> Relation:
        impedances = self._impedances[:, : self.accessible]
        ones, zeros = np.ones(impedances.shape), np.zeros(impedances.shape)
        return Relation(np.array([[ones, ones], [zeros, zeros]]), np.array([[-impedances, zeros], [ones, -ones]]))

    def coordinates(self, amplitudes: Sequence[Array], accessible_currents: Array, row: int = 0) -> list[Array]:
        """Each piece's (coordinates, columns), at the frequency of this `row`.

        They follow from each terminal's (unknowns, columns) `amplitudes` and the (accessible, columns) currents.
        """
        voltages = sum(real_product(own[0], x) for own, x in zip(self.couplings, amplitudes, strict=True))
        currents = self.localised[0, 0, row, :, None] * voltages
        currents[: self.accessible] = accessible_currents
        sizes = -currents * self.curl_factors[row] / self.squares[row] * self.region.resonances.squares[:, None] ** 0.25
        return [
            np.vstack([*(x[own] for x, own in zip(amplitudes, piece.unknowns, strict=True)), sizes[lines]])
            for piece, lines in zip(self.region.pieces, self.region.lines, strict=True)
        ]

    def reactions(self, terminal: int, amplitudes: Sequence[Array], accessible_currents: Array) -> list[Array]:
        return self._reactions(terminal, amplitudes, accessible_currents, range(len(self.region.apertures[terminal])))

    def mismatch_share(self, terminal: int, amplitudes: Sequence[Array], accessible_currents: Array) -> list[Array]:
        """On a face that it leads, its own share is tested on its mesh instead."""
        holes = [hole for hole, basis in enumerate(self.region.apertures[terminal]) if not basis.is_led]
        return self._reactions(terminal, amplitudes, accessible_currents, holes)

    def resonances_below(self) -> int:
        return int(np.count_nonzero(self.region.resonances.squares < self.squares[0].real))

    def _reactions(
        self, terminal: int, amplitudes: Sequence[Array], currents: Array, holes: Sequence[int]
    ) -> list[Array]:
        square, columns = self.squares[0], amplitudes[0].shape[1]
        results = [np.zeros((len(basis.vectors), columns), complex) for basis in self.region.apertures[terminal]]
        for piece, own in zip(self.region.pieces, self.coordinates(amplitudes, currents), strict=True):
            if piece.hole not in holes:
                continue
            stiffness, mass = piece.end_currents(terminal)
            results[piece.hole] += real_product(stiffness, piece.form.curl_coordinates(own, square))
            results[piece.hole] -= real_product(mass, square * own)
        return [result / self.curl_factors[0] for result in results]

    @cached_property
    def _impedances(self) -> Array:
        """(frequencies, resonances)."""
        own, squares = self.region.resonances.squares, self.squares[:, None]
        # Exactly at a resonance, step off it by less than the frequency's own rounding error.
        detunings = np.where(squares == own, 1e-20 * own, squares - own)
        return detunings * np.sqrt(own) * self.curl_factors[:, None] / squares**2

    @cached_property
    def _admittances(self) -> Array:
        return np.broadcast_to(1 / self._impedances, (2, 2, *self._impedances.shape))

    def _block(self, a: int, b: int) -> Array:
        sizes = (self.region.apertures[terminal].size for terminal in (a, b))
        block = np.zeros((len(self.squares), *sizes), complex)
        for piece, lines in zip(self.region.pieces, self.region.lines, strict=True):
            form, ends = piece.form, _by_end(piece)
            static = form.stiffness[ends[a], ends[b]] - self.squares[:, None, None] * form.mass[ends[a], ends[b]]
            left, right = (self.couplings[end][0, lines[:, None], piece.unknowns[end]] for end in (a, b))
            currents = np.ascontiguousarray(self.localised[a, b][:, lines, None] * right)
            own = static / self.curl_factors[:, None, None] + (left.T @ currents.view(float)).view(complex)
            block[:, piece.unknowns[a][:, None], piece.unknowns[b]] = own
        return block

    def _representative(self, a: int, b: int) -> tuple[int, int]:
        return a, b


def _by_end(piece: Piece) -> tuple[Any, Any]:
    count = len(piece.unknowns[0])
    return slice(count), slice(count, count + len(piece.unknowns[1]))
