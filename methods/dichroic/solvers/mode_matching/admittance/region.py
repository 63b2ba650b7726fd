"""The admittance that a region presents to the apertures that bound it, with its sums cut off as in the papers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, Protocol, Self

import numpy as np

from dichroic.core.lines import ClosedLines, Line, OpenLines, PortLines, Relation
from dichroic.core.strip_sheet import media_beside, sheet_impedances
from dichroic.numerics import Array, dot
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.floquet import FloquetModes
from dichroic.solvers.mode_matching.admittance.tapped_lines import TappedLines
from dichroic.solvers.mode_matching.admittance.walls import Walls
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import Basis, Overlaps
from dichroic.solvers.mode_matching.chain import Span
from dichroic.solvers.mode_matching.planes import Holes, StripPlane
from dichroic.structure.layers import Strips
from dichroic.structure.materials import Conductor
from dichroic.structure.outline import Outline

Lines = OpenLines | ClosedLines | TappedLines


class RegionModes(Protocol):
    """The Floquet or guide modes that a region sums one by one. The first `accessible` can propagate or resonate."""

    @property
    def is_tm(self) -> Array: ...

    @property
    def accessible(self) -> int: ...

    @property
    def has_phase(self) -> bool:
        """Whether their overlaps depend on the incident wave's transverse wavevector."""

    def transverse(self, k0: Array) -> Array: ...

    def overlaps(self, basis: Basis, k0: Array, bloch: Array) -> Overlaps: ...


@dataclass(frozen=True)
class Illumination:
    """Some frequencies at one direction of incidence. It holds for any reduced bases of the same modes.

    Attributes:
        k0: (frequencies,) free-space wavenumbers in rad/m.
        bloch: (frequencies,) transverse wavevectors of the incident wave.
        modes: Those of each region, by its holes; under None, the Floquet modes.
        has_lossy_lines: Whether each mode's line holds its own share of any wall loss.
    """

    k0: Array
    bloch: Array
    modes: Mapping[Holes | None, RegionModes]
    has_lossy_lines: bool = True
    _overlaps: dict[tuple[Holes | None, Outline], Overlaps] = field(default_factory=dict, init=False)

    def overlaps(self, holes: Holes | None, basis: Basis) -> Overlaps:
        """Those of the modes of a `basis` with those of the region that has these `holes`."""
        if (holes, basis.outline) not in self._overlaps:
            distinct = slice(None if self.bloch.any() else 1)
            self._overlaps[holes, basis.outline] = self.modes[holes].overlaps(
                basis, self.k0[distinct], self.bloch[distinct]
            )
        return self._overlaps[holes, basis.outline]

    def is_static(self, holes: Holes | None, aperture: Aperture[Basis]) -> bool:
        """Whether the `couplings` with these arguments are the same at every frequency."""
        return not (self.bloch.any() and (self.modes[holes].has_phase or aperture.has_halves))

    def couplings(self, holes: Holes | None, aperture: Aperture[Basis]) -> Array:
        """C of equation (3), (frequencies or 1, modes, unknowns), of an `aperture` with the region of these `holes`."""
        bloch = self.bloch[:1] if self.is_static(holes, aperture) else self.bloch
        if isinstance(aperture.plane, StripPlane):
            return self.floquet.sheet_couplings(aperture.plane.strips, self.k0[: len(bloch)])
        parts = [np.zeros((1, len(self.modes[holes].is_tm), 0))]
        parts += [basis.couplings(self.overlaps(holes, basis)) for basis in aperture]
        columns = np.concatenate([np.broadcast_to(part, (len(bloch), *part.shape[1:])) for part in parts], axis=2)
        joined = aperture.joined(columns, bloch)
        if None not in self.modes and aperture.classes.any():
            # A waveguide may be solved class by class. Quadrature's noise between classes would then cost power.
            lines = joined[:, : self.modes[holes].accessible]
            lines *= aperture.classes == aperture.classes[abs(lines[0]).argmax(axis=1), None]
        return aperture.plane.to_lines(joined)

    @property
    def floquet(self) -> FloquetModes:
        modes = self.modes[None]
        assert isinstance(modes, FloquetModes)
        return modes


def lines_of(span: Span, terminals: int, k0: Array, transverse: Array, is_tm: Any) -> Lines:
    """The lines through a `span` with so many `terminals`, without any wall loss. The arrays are as for `line`."""
    return _joined(span, terminals, [slab.lines(k0, transverse, is_tm) for slab in span.slabs])


def _joined(span: Span, terminals: int, lines: Sequence[Line]) -> Lines:
    if span.taps:
        return TappedLines(lines, span.slabs, span.taps)
    return OpenLines(lines, span.slabs) if terminals == 1 else ClosedLines(lines, span.slabs)


def terminals_of(regions: Sequence["Region"]) -> list[range]:
    """The indices of each one's apertures, along a chain of `regions`."""
    starts = accumulate((len(region.apertures) - 1 for region in regions), initial=0)
    return [range(start, start + len(region.apertures)) for start, region in zip(starts, regions, strict=False)]


def apertures_of(regions: Sequence["Region"]) -> list[Any]:
    """All those of a chain of `regions`, each once."""
    return [*regions[0].apertures[:1], *(aperture for region in regions for aperture in region.apertures[1:])]


# As `Illumination.couplings`, but it may remember them.
Couplings = Callable[[Holes | None, Aperture[Basis]], Array]


@dataclass(frozen=True, eq=False)
class Region:
    """A span of the chain with its discretisation.

    Attributes:
        span: Its holes and slabs.
        apertures: Its terminals: one if it is open, else two; and any printed layers, in order along z.
        walls: Its walls, if they are lossy.
        faces: For each terminal, the metal which it faces; None if that is perfect.
    """

    span: Span
    apertures: tuple[Aperture[Basis], ...]
    walls: Walls | None
    faces: tuple[Conductor | None, ...]

    def admittance(self, illumination: Illumination, couplings: Couplings) -> "Admittance":
        """Under an `illumination`, which has these `couplings`."""
        return Admittance(self, illumination, self._coupled(couplings))

    def accessible(self, illumination: Illumination) -> int:
        """How many of its lines can propagate or resonate."""
        return illumination.modes[self.span.holes].accessible

    def without_reactions(self) -> Self:
        """The same in no more memory, and perhaps far less. It has only the blocks of its admittance."""
        return self

    def _coupled(self, couplings: Couplings) -> list[Array]:
        return [couplings(self.span.holes, aperture) for aperture in self.apertures]


@dataclass(frozen=True, eq=False)
class Admittance:
    """A `region` under an `illumination`, with the (frequencies or 1, modes, unknowns) `couplings` of each terminal.

    The accessible modes are left out of `blocks`, since their admittance can be infinite. They obey `relation`.
    """

    region: Region
    illumination: Illumination
    couplings: Sequence[Array]
    _ports: dict[int, PortLines] = field(default_factory=dict, init=False)

    @property
    def modes(self) -> RegionModes:
        return self.illumination.modes[self.region.span.holes]

    @property
    def accessible(self) -> int:
        return self.modes.accessible

    @property
    def terminals(self) -> range:
        return range(len(self.couplings))

    @cached_property
    def transverse(self) -> Array:
        """(frequencies, modes) wavenumbers."""
        return self.modes.transverse(self.illumination.k0)

    @cached_property
    def mode_lines(self) -> list[Line]:
        """For each slab, the (frequencies, modes) lines. Only the first has walls: a second is a port."""
        first, *others = self.slab_lines(self.transverse, self.modes.is_tm)
        walls = self.illumination.has_lossy_lines and self.region.walls
        return [walls.lossy(first, self.illumination.k0) if walls else first, *others]

    def port(self, end: int) -> PortLines:
        """For a region that is open at `end` 0 or 1, how its (frequencies, accessible modes) lines meet that port."""
        if end not in self._ports:
            assert not isinstance(self._lines, ClosedLines)
            whole, own = self._lines.port(end), np.s_[..., : self.accessible]
            self._ports[end] = PortLines(whole.coupling[own], whole.direct[own], whole.admittance[own])
        return self._ports[end]

    def impressed(self, drive: Array) -> Array:
        """The currents that a (terminals, frequencies, accessible modes) `drive` of (7) gives the regular modes."""
        if len(self.terminals) == 1:
            return drive / np.where(self.is_resonant, 1, self.relation.current[0]) * ~self.is_resonant
        matrices = np.moveaxis(self.relation.current, (0, 1), (2, 3))
        matrices = np.where(self.is_resonant[:, None, None], np.eye(len(drive)), matrices)
        return (
            np.moveaxis(np.linalg.solve(matrices, np.moveaxis(drive, 0, 2)[..., None])[..., 0], 2, 0)
            * ~self.is_resonant
        )

    @cached_property
    def relation(self) -> Relation:
        """Equation (6) or (7), (terminals, terminals, frequencies, accessible modes)."""
        whole = self._lines.relation()
        return Relation(whole.voltage[..., : self.accessible], whole.current[..., : self.accessible])

    @cached_property
    def localised(self) -> Array:
        """y of equation (4), (terminals, terminals, frequencies, modes); zero for the accessible modes."""
        admittances = self._admittances.copy()
        admittances[..., : self.accessible] = 0
        return admittances

    @cached_property
    def is_resonant(self) -> Array:
        """(accessible modes,) whether each has so large an admittance, at any frequency, that it needs `relation`."""
        return ~(abs(self._admittances[..., : self.accessible]).max(axis=(0, 1, 2)) < tuned.RESONANT_ADMITTANCE)

    @cached_property
    def regular(self) -> Array:
        """y of the other accessible modes, (terminals, terminals, frequencies, accessible modes)."""
        return np.where(self.is_resonant, 0, self._admittances[..., : self.accessible])

    @cached_property
    def regular_blocks(self) -> dict[tuple[int, int], Array]:
        """`blocks`, with those modes too."""
        parts = [coupling[:, : self.accessible] for coupling in self.couplings]
        return self._by_pair(lambda a, b: self.blocks[a, b] + _summed(parts[a], self.regular[a, b], parts[b]))

    def whole_blocks(self) -> dict[tuple[int, int], Array]:
        """`blocks` with all the accessible modes too. They are infinite where the region resonates by itself."""
        parts, lines = [coupling[:, : self.accessible] for coupling in self.couplings], self._admittances
        return self._by_pair(
            lambda a, b: self.blocks[a, b] + _summed(parts[a], lines[a, b, :, : self.accessible], parts[b])
        )

    @cached_property
    def near(self) -> Array:
        """The part of `localised` that is summed mode by mode, which here is all of it."""
        return self.localised

    @cached_property
    def blocks(self) -> dict[tuple[int, int], Array]:
        """By pair of terminals, the (frequencies, unknowns, unknowns) admittance between them."""
        return self._by_pair(self._block)

    def reactions(self, terminal: int, amplitudes: Sequence[Array], accessible_currents: Array) -> list[Array]:
        """At the first frequency, the current into the region tested with every mode of each opening of a terminal.

        Args:
            terminal: 0 or 1.
            amplitudes: Each terminal's (unknowns, columns).
            accessible_currents: This terminal's (accessible modes, columns).

        Returns:
            Each opening's (modes, columns).
        """
        voltages = [coupling[0] @ values for coupling, values in zip(self.couplings, amplitudes, strict=True)]
        currents = np.einsum("bh,bhc->hc", self.near[terminal, :, 0], voltages)
        currents[: self.accessible] += accessible_currents
        currents = self.region.apertures[terminal].plane.from_lines(currents)
        holes, overlaps = self.region.span.holes, self.illumination.overlaps
        return [basis.reactions(overlaps(holes, basis), currents) for basis in self.region.apertures[terminal]]

    def resonances_below(self) -> int:
        """How many a guide would have below the first frequency, with its apertures shorted."""
        gamma = self.mode_lines[0].gamma[0]
        half_waves = abs(gamma.imag) * self.region.span.length // np.pi
        return int((half_waves + self.modes.is_tm)[abs(gamma.imag) > gamma.real].sum())

    def far_square(self, terminal: int, left: "Side", right: Sequence[Array], conjugate: bool) -> Array:
        """At the first frequency, Σ Ĩ I at a terminal over the modes beyond the truncation, of which here are none.

        Args:
            terminal: 0 or 1.
            left: Where Ĩ is, and what drives it. That is here too, or on the other face of a foil.
            right: Each terminal's (unknowns, columns) amplitudes that drive I.
            conjugate: Whether Ĩ has the conjugate admittance, as it does in a power.
        """
        return np.zeros((left.amplitudes[0].shape[1], right[0].shape[1]), complex)

    def high_voltages(self, terminal: int, hole: int, amplitudes: Array) -> Array:
        """At the first frequency, the (modes, columns) voltages of a `hole` beyond the truncation; here none are known.

        They are those at a `terminal` that has these (unknowns, columns) `amplitudes`.
        """
        return np.zeros((0, amplitudes.shape[1]))

    def slab_lines(self, transverse: Array, is_tm: Any) -> list[Line]:
        """For each slab, the lines of modes with these `transverse` wavenumbers and families."""
        k0 = self.illumination.k0[:, None]
        return [slab.lines(k0, transverse, is_tm) for slab in self.region.span.slabs]

    @cached_property
    def _lines(self) -> Lines:
        return _joined(self.region.span, len(self.terminals), self.mode_lines)

    @cached_property
    def _admittances(self) -> Array:
        return self._lines.admittance()

    def _block(self, a: int, b: int) -> Array:
        left, near, right = self.couplings[a], self.near[a, b], self.couplings[b]
        plane = self.region.apertures[a].plane
        if a == b and isinstance(plane, StripPlane):
            return _summed(left, near, right) + self._sheet(a, plane.strips)
        ours, theirs = (self.region.apertures[terminal].classes for terminal in (a, b))
        if self.region.span.holes is None or self.modes.has_phase or left.size < tuned.LARGE_COUPLING or not ours.any():
            return _summed(left, near, right)
        # A guide's mode meets only the functions of its own class.
        block, sizes = np.zeros((len(near), len(ours), len(theirs)), complex), abs(left[0])
        for own in set(ours):
            rows, columns = np.flatnonzero(ours == own), np.flatnonzero(theirs == own)
            modes = np.flatnonzero(sizes[:, rows].max(axis=1) > tuned.NEGLIGIBLE_ENTRY)[:, None]
            block[:, rows[:, None], columns] = _summed(
                left[:, modes, rows], near[:, modes[:, 0]], right[:, modes, columns]
            )
        return block

    def _sheet(self, terminal: int, grid: Strips) -> Array:
        """The (frequencies, unknowns, unknowns) local impedance of a `grid` at a `terminal`."""
        span, k0 = self.region.span, self.illumination.k0
        assert span.taps
        media = media_beside(span.slabs, span.taps.planes[terminal - (not span.taps.is_open[0])])
        along = dot(self.illumination.floquet.harmonics.wavevectors(k0), np.exp(1j * np.radians(grid.angle)))
        impedances = sheet_impedances(grid, media, k0[:, None], along).reshape(len(k0), -1)
        return impedances[..., None] * np.eye(impedances.shape[1])

    def _by_pair(self, make: Callable[[int, int], Array]) -> dict[tuple[int, int], Array]:
        same_as = {(a, b): self._representative(a, b) for a in self.terminals for b in self.terminals}
        made = {pair: make(*pair) for pair in set(same_as.values())}
        return {pair: made[other] for pair, other in same_as.items()}

    def _representative(self, a: int, b: int) -> tuple[int, int]:
        """A block that equals block (a, b) by symmetry, so that it is made once."""
        slabs = self.region.span.slabs
        if self.region.span.taps or self.region.apertures[0] != self.region.apertures[-1]:
            return a, b
        return (0, int(a != b)) if a != b or slabs == slabs[::-1] else (a, b)


@dataclass(frozen=True)
class Side:
    """A `terminal` of the region of an `admittance`, and the (unknowns, columns) `amplitudes` of all its terminals."""

    admittance: Admittance
    terminal: int
    amplitudes: Sequence[Array]


def _summed(left: Array, admittances: Array, right: Array) -> Array:
    """Cₐᴴ y C_b, equation (4), for (frequencies, modes) admittances."""
    currents = admittances[..., None] * right
    if np.iscomplexobj(left):
        return left.conj().swapaxes(1, 2) @ currents
    return (left.swapaxes(1, 2) @ np.ascontiguousarray(currents).view(float)).view(complex)
