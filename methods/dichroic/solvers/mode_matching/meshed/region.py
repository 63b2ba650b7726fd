"""A meshed section as a region of the network. Each of its resonances is a line between its two apertures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from dichroic.core.lines import Relation
from dichroic.numerics import Array, real_product
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.region import Admittance, Couplings, Illumination, Region
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.meshed.ends import End
from dichroic.solvers.mode_matching.meshed.foster import FosterForm
from dichroic.solvers.mode_matching.meshed.wall_loss import SlopingWall, WallForm


@dataclass(frozen=True, eq=False)
class Terminal:
    """One `end` of a piece, and the functions of the aperture that meet it.

    Attributes:
        unknowns: Their indices in that aperture.
        values: Their (transverse, functions) amplitudes in the section.
        rests: The (modes, functions) amplitudes that those leave out.
        rest_energies: The (2, modes) stiffness and mass that those see.
        is_led: Whether they are the section's own, and so leave out nothing.
    """

    end: End
    unknowns: Array
    values: Array
    rests: Array
    rest_energies: Array
    is_led: bool

    def rest_currents(self, amplitudes: Array, square: complex) -> Array:
        """The (modes, columns) currents of the rests, times j k0 μ, for the aperture's `amplitudes`."""
        stiffness, mass = self.rest_energies
        return (stiffness - square * mass)[:, None] * real_product(self.rests, amplitudes[self.unknowns])


@dataclass(frozen=True, eq=False)
class Piece:
    """The fields of one class in the `hole` of this index, with their `form`, two `terminals` and any lossy `wall`."""

    hole: int
    form: FosterForm
    terminals: Sequence[Terminal]
    wall: SlopingWall | None

    @cached_property
    def static(self) -> dict[tuple[int, int], Array]:
        """By pair of terminals, the (2, unknowns, unknowns) static stiffness and mass."""
        blocks, whole = {}, np.array([self.form.stiffness, self.form.mass])
        for (a, ours), (b, theirs) in product(enumerate(self.terminals), repeat=2):
            blocks[a, b] = ours.values.T @ whole[:, self.at_end(a), self.at_end(b)] @ theirs.values
            if a == b and ours.rests.any():
                blocks[a, b] += [ours.rests.T * weights @ ours.rests for weights in ours.rest_energies]
        return blocks

    def at_end(self, terminal: int) -> slice:
        """The coordinates of the functions there."""
        count = len(self.form.mass) // 2
        return slice(terminal * count, (terminal + 1) * count)

    @property
    def field_class(self) -> int:
        return self.form.guide.functions.space.field_class

    @cached_property
    def wall_form(self) -> WallForm:
        assert self.wall
        return self.wall.form(self.form)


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
            for end, terminal in enumerate(piece.terminals):
                couplings[end][0, lines[:, None], terminal.unknowns] = scaled[:, piece.at_end(end)] @ terminal.values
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
            np.vstack(
                [
                    *(own.values @ x[own.unknowns] for x, own in zip(amplitudes, piece.terminals, strict=True)),
                    sizes[lines],
                ]
            )
            for piece, lines in zip(self.region.pieces, self.region.lines, strict=True)
        ]

    def reactions(self, terminal: int, amplitudes: Sequence[Array], accessible_currents: Array) -> list[Array]:
        """On a face that it leads, its current is tested on the mesh instead, and these are zero."""
        square, columns = self.squares[0], amplitudes[0].shape[1]
        results = [np.zeros((len(basis.vectors), columns), complex) for basis in self.region.apertures[terminal]]
        for piece, own in zip(self.region.pieces, self.coordinates(amplitudes, accessible_currents), strict=True):
            if not (ours := piece.terminals[terminal]).is_led:
                currents = piece.form.end_currents(own, square)[piece.at_end(terminal)]
                on_rests = ours.rest_currents(amplitudes[terminal], square)
                currents -= real_product(ours.end.amplitudes.T, on_rests)
                results[piece.hole] += real_product(ours.end.projection.T, currents) + on_rests
        return [result / self.curl_factors[0] for result in results]

    def resonances_below(self) -> int:
        return int(np.count_nonzero(self.region.resonances.squares < self.squares[0].real))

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
            stiffness, mass = piece.static[a, b]
            static = stiffness - self.squares[:, None, None] * mass
            rows, columns = (piece.terminals[end].unknowns for end in (a, b))
            left, right = self.couplings[a][0, lines[:, None], rows], self.couplings[b][0, lines[:, None], columns]
            currents = np.ascontiguousarray(self.localised[a, b][:, lines, None] * right)
            own = static / self.curl_factors[:, None, None] + (left.T @ currents.view(float)).view(complex)
            block[:, rows[:, None], columns] = own
        return block

    def _representative(self, a: int, b: int) -> tuple[int, int]:
        return a, b
