"""Loss in metal, from the currents on faces and walls: equations (31) to (33).

One bilinear form gives both results. Paired with the currents of the reciprocal problem it is the change that the
metal's impedance makes in the network; paired with its own conjugate it is the power absorbed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import linalg

from dichroic.core.conductors import Impedances, foil_impedances, surface_impedance
from dichroic.core.lines import Line, line
from dichroic.numerics import Array, real_product
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.region import Side
from dichroic.solvers.mode_matching.admittance.walls import RimTable, WallTraces
from dichroic.solvers.mode_matching.depth_rule import depth_rules
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.meshed.region import MeshedAdmittance, Piece
from dichroic.structure.materials import Conductor
from dichroic.structure.outline import Outline

Rules = list[tuple[Array, Array]]


@dataclass(frozen=True)
class Surface:
    """Z ∫ J̃·J on one lossy surface, over (columns of J̃, columns of J).

    Attributes:
        region: The index of the region that it bounds.
        terminal: That of a face, or None for a wall.
        whole: All of it.
        in_lines: The part that the region's own lines hold already.
    """

    region: int
    terminal: int | None
    whole: Array
    in_lines: Array

    @property
    def heat(self) -> Array:
        """The (columns,) power lost, if J̃ is the conjugate of J."""
        return np.diag(self.whole).real

    @property
    def heat_in_lines(self) -> Array:
        return np.diag(self.in_lines).real


def reaction(fields: Fields, reciprocal: Fields) -> Array:
    """(reciprocal columns, columns) Z ∫ J̃·J over all the metal, beyond what the lines hold, at one frequency.

    The `reciprocal` fields have the opposite transverse wavevector.
    """
    total = np.zeros((reciprocal.columns, fields.columns), complex)
    for surface in _Pairing(fields, reciprocal, is_power=False).surfaces():
        total += surface.whole - surface.in_lines
    return total


def heated_surfaces(fields: Fields) -> list[Surface]:
    """Every lossy face and wall, with J̃ as the conjugate of J, for `fields` at one frequency."""
    return list(_Pairing(fields, fields, is_power=True).surfaces())


def ground_heat(fields: Fields, index: int, dissipated: Array) -> Iterator[Surface]:
    """The same on any solid plates, whose impedance ends the lines of a region that has `dissipated` so much."""
    own = _RegionFields(fields, index)
    slabs, last = own.region.span.slabs, own.admittance.terminals[-1]
    ends = {last * bool(place): slab.surface for place, slab in enumerate(slabs) if slab.surface}
    powers = {
        terminal: surface_impedance(conductor, own.k0).real * (abs(own.mode_currents(terminal)) ** 2).sum(axis=0)
        for terminal, conductor in ends.items()
    }
    # The far sums of patches may lose a little more there. If nothing else can lose it, that is known.
    is_all = powers and not any(slab.is_lossy and not slab.surface for slab in slabs)
    share = dissipated / np.maximum(sum(powers.values()), 1e-300) if is_all else 1
    for terminal, power in powers.items():
        yield Surface(index, terminal, np.diag(share * power), np.diag(share * power))


class _RegionFields:
    """One solution in one region."""

    def __init__(self, fields: Fields, index: int) -> None:
        self._fields, self._index = fields, index
        self.admittance, self.k0 = fields.admittances[index], fields.illumination.k0[0]
        self.region = self.admittance.region
        self.amplitudes = [values[0] for values in fields.terminal_amplitudes(index)]
        self._faces: dict[int, Array] = {}

    @cached_property
    def _voltages(self) -> list[Array]:
        return [coupling[0] @ x for coupling, x in zip(self.admittance.couplings, self.amplitudes, strict=True)]

    def mode_currents(self, terminal: int) -> Array:
        """(region modes, columns) at a terminal."""
        currents = np.einsum("bh,bhc->hc", self.admittance.localised[terminal, :, 0], self._voltages)
        currents[: self.admittance.accessible] = self._fields.accessible_currents[self._index][0, terminal]
        return currents

    def aperture_currents(self, terminal: int) -> Array:
        """The same current in the (modes, columns) of that terminal's openings."""
        if terminal not in self._faces:
            self._faces[terminal] = self._aperture_currents(terminal)
        return self._faces[terminal]

    def _aperture_currents(self, terminal: int) -> Array:
        """But for any sources, the current is continuous through the openings. It costs least in their own guide."""
        fields, aperture = self._fields, self.region.apertures[terminal]
        nothing = np.zeros((0, fields.columns))
        is_before = bool(terminal) or self._index == 0
        beyond = self._index + (1 if is_before else -1)
        span = fields.admittances[beyond].region.span
        if span.passage or span.union or span.slope or span.holes != aperture.outlines or aperture.has_films:
            return np.concatenate([nothing, *fields.reactions(self._index, terminal)])
        facing = 0 if is_before else fields.admittances[beyond].terminals[-1]
        currents = -np.concatenate([nothing, *fields.reactions(beyond, facing)])
        if fields.in_shunt:
            sources = fields.in_shunt[fields.terminals[self._index][terminal]]
            currents += np.concatenate([nothing, *aperture.mode_amplitudes(sources, fields.illumination.bloch[0])])
        return currents

    def wall_lines(self, traces: WallTraces) -> Line:
        """The (modes,) lines of one hole: lossy for those that the network has as lines, and lossless beyond."""
        lines = line(self.k0, traces.cutoffs, traces.is_tm, self.region.span.slabs[0].medium)
        lossy = self.admittance.mode_lines[0]
        lines.series[traces.in_hole] = lossy.series[0, traces.in_region]
        lines.shunt[traces.in_hole] = lossy.shunt[0, traces.in_region]
        return lines

    def even_and_odd_waves(self, hole: Outline, traces: WallTraces, gamma: Array) -> tuple[Array, Array]:
        """The (modes, columns) sum and difference of the voltages of the waves that leave the hole's two ends."""
        decay = np.exp(-gamma * self.region.span.length)[:, None]
        first, second = self._end_voltages(hole, traces)
        is_open = self._fields.is_open(self._index)
        if is_open:
            second = first * decay
            second[: self.admittance.accessible] = self._fields.at_port(int(self._index > 0))[0][0]
        even, odd = (first + second) / (1 + decay), (first - second) / (1 - decay)
        if not is_open:
            # A half-wave line has no voltage at either end, so there its current must tell the waves.
            own = traces.in_region < self.admittance.accessible
            forward, backward = self._fields.accessible_waves(self._index)[:, traces.in_region[own]]
            even[traces.in_hole[own]], odd[traces.in_hole[own]] = forward + backward, forward - backward
        return even, odd

    def _end_voltages(self, hole: Outline, traces: WallTraces) -> Array:
        """At an end where the hole is itself the opening, or of a passage, the residual modes are known too."""
        holes = self.region.span.holes or ()
        ends = np.zeros((2, len(traces.cutoffs), self._fields.columns), complex)
        for terminal, aperture in enumerate(self.region.apertures):
            if hole in aperture.outlines:
                amplitudes = aperture.mode_amplitudes(self.amplitudes[terminal], self._fields.illumination.bloch[0])
                ends[terminal] = amplitudes[aperture.outlines.index(hole)]
                continue
            ends[terminal, traces.in_hole] = self._voltages[terminal][traces.in_region]
            high = self.admittance.high_voltages(terminal, holes.index(hole), self.amplitudes[terminal])
            ends[terminal, len(traces.in_hole) :][: len(high)] = high
        return ends


class _Pairing:
    """Of the currents J of some `fields` with those of the `others`: conjugated if it `is_power`, else as they are."""

    def __init__(self, fields: Fields, others: Fields, is_power: bool) -> None:
        self._is_power, self._k0 = is_power, fields.illumination.k0[0]
        self._regions = [admittance.region for admittance in fields.admittances]
        self._solutions = fields, others
        self._ours = cache(lambda index: _RegionFields(fields, index))
        self._theirs = self._ours if others is fields else cache(lambda index: _RegionFields(others, index))
        self._sections: dict[int, tuple[MeshedAdmittance, list[tuple[Piece, Array, Array]]]] = {}

    def surfaces(self) -> Iterator[Surface]:
        for index, region in enumerate(self._regions):
            if region.span.slope and region.span.conductor:
                yield self._sloping_wall(index, region.span.conductor)
            for terminal, conductor in enumerate(region.faces):
                if conductor and region.apertures[terminal].outlines != region.span.holes:
                    face = self._face(index, terminal, conductor)
                    yield Surface(index, terminal, face, np.zeros(face.shape))
            if region.walls:
                impedance = self._impedances(index, region.walls.conductor).wall
                for hole in region.walls.traces:
                    yield self._wall(index, hole, impedance)

    def _left(self, values: Array) -> Array:
        return values.conj() if self._is_power else values

    def _impedances(self, metal: int, conductor: Conductor) -> Impedances:
        """Those of the region of this index."""
        span = self._regions[metal].span
        if span.is_foil:
            return foil_impedances(conductor, span.length, self._k0)
        impedance = surface_impedance(conductor, self._k0)
        return Impedances(face=impedance, mutual=0, wall=impedance)

    def _face(self, index: int, terminal: int, conductor: Conductor) -> Array:
        """The field on it follows from its own current, and on a foil from that of the other face too."""
        way = 1 if index == 0 or terminal else -1
        impedances = self._impedances(index + way, conductor)
        total = impedances.face * self._on_metal((index, terminal), (index, terminal))
        if abs(impedances.mutual) > tuned.OPAQUE * abs(impedances.face):
            beyond = index + 2 * way
            facing = 0 if way > 0 else len(self._regions[beyond].apertures) - 1
            total += impedances.mutual * self._on_metal((index, terminal), (beyond, facing))
        return total

    def _on_metal(self, left: tuple[int, int], right: tuple[int, int]) -> Array:
        """Equation (32): the integral over the whole cross-section, by Parseval's theorem, less that over the aperture.

        J̃ is at the `left` region and terminal, and J at the `right`.
        """
        theirs, ours = self._theirs(left[0]), self._ours(right[0])
        their_all, our_all = self._left(theirs.mode_currents(left[1])), ours.mode_currents(right[1])
        # The reciprocal problem's Floquet modes have the opposite unit vectors.
        sign = -1 if ours.region.span.holes is None and not self._is_power else 1
        their_side = Side(self._ours(left[0]).admittance, left[1], [*map(self._left, theirs.amplitudes)])
        far = ours.admittance.far_square(right[1], their_side, ours.amplitudes, self._is_power)
        return sign * their_all.T @ our_all - self._on_openings(left, right) + far

    def _on_openings(self, left: tuple[int, int], right: tuple[int, int]) -> Array:
        index, terminal = right
        beyond = index + (1 if terminal or index == 0 else -1)
        region = self._regions[index]
        if self._regions[beyond].span.slope and not (region.span.is_lip or region.apertures[terminal].has_films):
            return self._on_section_end(beyond, int(beyond < index))
        theirs = self._left(self._theirs(left[0]).aperture_currents(left[1]))
        return theirs.T @ self._ours(index).aperture_currents(terminal)

    def _on_section_end(self, index: int, terminal: int) -> Array:
        admittance, pieces = self._in_section(index)
        squares = self._left(admittance.squares)[0], admittance.squares[0]
        stress = sum(
            piece.wall_form.stresses[terminal].between(theirs, ours, squares) for piece, ours, theirs in pieces
        )
        curls = linalg.block_diag(*(basis.curl_products for basis in admittance.region.apertures[terminal]))
        ours, theirs = (
            one.terminal_amplitudes(index)[terminal][0] / admittance.curl_factors[0] for one in self._solutions
        )
        return stress + self._left(theirs).T @ curls @ ours

    def _in_section(self, index: int) -> tuple[MeshedAdmittance, list[tuple[Piece, Array, Array]]]:
        """A meshed region, and each piece with the coordinates whose curls are J and J̃."""
        if index not in self._sections:
            self._sections[index] = self._section_currents(index)
        return self._sections[index]

    def _section_currents(self, index: int) -> tuple[MeshedAdmittance, list[tuple[Piece, Array, Array]]]:
        admittance = self._solutions[0].admittances[index]
        assert isinstance(admittance, MeshedAdmittance)
        factor = admittance.curl_factors[0]
        pieces = zip(
            admittance.region.pieces, *(one.section_coordinates(index) for one in self._solutions), strict=True
        )
        return admittance, [(piece, ours / factor, self._left(theirs / factor)) for piece, ours, theirs in pieces]

    def _wall(self, index: int, hole: Outline, impedance: complex) -> Surface:
        """Equation (33) over one hole's wall. Fields that are even about its middle do not mix with odd ones."""
        ours, theirs = self._ours(index), self._theirs(index)
        walls, length = ours.region.walls, ours.region.span.length
        assert walls
        traces = walls.traces[hole]
        lines = ours.wall_lines(traces)
        our_waves, their_waves = (one.even_and_odd_waves(hole, traces, lines.gamma) for one in (ours, theirs))
        plain_impedance = surface_impedance(walls.conductor, self._k0)
        skin = plain_impedance / (1j * self._k0)
        rules = depth_rules(lines.gamma, length, traces.unresolved, skin)
        whole, in_lines = np.zeros((2, their_waves[0].shape[1], our_waves[0].shape[1]), complex)
        for is_along, table in traces.tables(skin):
            modes = table.modes
            # From each mode's voltage to its current along the guide, or else round it.
            scales = (lines.gamma / lines.series)[modes, None] if is_along else 1j / walls.curl_over_field(self._k0)
            for parity, their, our in zip((1, -1), their_waves, our_waves, strict=True):
                # An even voltage has an odd current along the guide.
                shapes = _Shapes(lines.gamma[modes], length, -parity if is_along else parity)
                sizes = scales * their[modes], scales * our[modes]
                together, alone = self._over_wall(table, shapes, rules, *sizes, np.isin(modes, traces.in_hole))
                whole += together
                in_lines += alone
        return Surface(index, None, impedance * whole, plain_impedance * in_lines)

    def _sloping_wall(self, index: int, conductor: Conductor) -> Surface:
        impedance = surface_impedance(conductor, self._k0)
        skin = impedance / (1j * self._k0)
        whole = sum(piece.wall_form.between(theirs, ours, skin) for piece, ours, theirs in self._in_section(index)[1])
        return Surface(index, None, impedance * whole, np.zeros(np.shape(whole)))

    def _over_wall(
        self, table: RimTable, shapes: "_Shapes", rules: Rules, theirs: Array, ours: Array, is_line: Array
    ) -> tuple[Array, Array]:
        """∫ J̃·J for currents of these (modes, columns) sizes; and the part that each line has with itself."""
        together = np.zeros((theirs.shape[1], ours.shape[1]), complex)
        own_depths = np.zeros(len(table.modes), complex)
        # Where symmetry keeps the classes apart, most columns have no current in this one.
        rows, columns = (np.flatnonzero(sizes.any(axis=0)) for sizes in (theirs, ours))
        sizes = theirs[:, rows], ours[:, columns]
        if not (len(rows) and len(columns)):
            return together, together
        for depths, weights in rules:
            values = shapes.at(depths)
            our_currents = _on_rim(table, values, sizes[1])
            their_currents = our_currents if np.array_equal(*sizes) else _on_rim(table, values, sizes[0])
            weighted = np.outer(table.weights, 2 * weights).reshape(-1, 1) * our_currents
            together[np.ix_(rows, columns)] += self._left(their_currents).T @ weighted
            own_depths[: len(values)] += (self._left(values) * values) @ (2 * weights)
        own = own_depths[is_line] * (table.weights @ table.values[:, is_line] ** 2)
        return together, self._left(theirs[is_line]).T * own @ ours[is_line]


@dataclass(frozen=True)
class _Shapes:
    """Those along a guide of this `length` of the modes with these rising `gamma`: even for a `parity` of 1, or odd."""

    gamma: Array
    length: float
    parity: int

    def at(self, depths: Array) -> Array:
        """(modes, depths), for only as many modes as have not decayed at all of some `depths` in its first half."""
        alive = 1 + np.flatnonzero(self.gamma.real * depths.min() < tuned.DECAYED).max(initial=0)
        gamma = self.gamma[:alive, None]
        return (np.exp(-gamma * depths) + self.parity * np.exp(-gamma * (self.length - depths))) / 2


def _on_rim(table: RimTable, shapes: Array, sizes: Array) -> Array:
    """The (rows × depths, columns) current of modes with (modes, depths) `shapes` and (modes, columns) `sizes`."""
    alive = len(shapes)
    by_mode = shapes[:, :, None] * sizes[:alive, None]
    return real_product(table.values[:, :alive], by_mode.reshape(alive, -1)).reshape(-1, sizes.shape[1])
