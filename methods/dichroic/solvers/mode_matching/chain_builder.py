"""From a structure to its chain. Where holes meet in a plane, the aperture is their intersection."""

from collections.abc import Sequence
from dataclasses import replace

from dichroic.core.conductors import FREE_SPACE_IMPEDANCE
from dichroic.core.lines import Slab
from dichroic.core.skin_limits import foils
from dichroic.errors import InputError
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.chain import Chain, Span, overlapping_shifts
from dichroic.solvers.mode_matching.lips import with_lips
from dichroic.solvers.mode_matching.planes import Holes, PatchPlane, Plane, Screen, StripPlane
from dichroic.solvers.mode_matching.slope import Slope, slopes_of, unbroken_walls
from dichroic.structure.intersection import intersect, same_outline
from dichroic.structure.lattice import Lattice
from dichroic.structure.layers import Strips
from dichroic.structure.offsets import offset_outline
from dichroic.structure.outline import Outline
from dichroic.structure.profiles import WallProfile
from dichroic.structure.shapes import Shape
from dichroic.structure.stack import Structure
from dichroic.structure.strata import SHEET, Stratum


def chain_of(structure: Structure) -> Chain:
    """The chain of a `structure` that is a waveguide or has a lattice."""
    # A patch is never the same object as a hole of its shape, since the far sums cannot couple the two.
    outlines, patches = _Outlines(structure.lattice), _Outlines(structure.lattice)
    bare = foils(structure)
    walls = [(stratum, wall) for stratum in structure.strata for wall in _walls(stratum)]
    slopes = slopes_of([(stratum.holes, wall) for stratum, wall in walls])
    between = [(s, _span(s, wall, slopes.get((s.holes, wall)), outlines, s in bare)) for s, wall in walls]
    first, last = (Span(None, (Slab(0, side),)) for side in structure.sides)
    if structure.is_waveguide:
        between = _with_shorts(between, structure.shorts)
        # Beyond its reference plane a port is lossless. The first span is listed inward, as `finish` expects.
        first, last, between = between[0][1], between[-1][1], between[1:-1]
        first = replace(first, slabs=(Slab(0, first.slabs[0].medium.without_loss), *first.slabs))
        last = replace(last, slabs=(*last.slabs, Slab(0, last.slabs[0].medium.without_loss)))
    builder = _Builder(outlines, first)
    for stratum, span in between:
        width = span.holes[0].radius if structure.is_waveguide and span.holes else structure.width
        if span.length > tuned.NEGLIGIBLE_THICKNESS * width:
            builder.add(span)
        elif span.holes is not None:
            if stratum.thickness <= tuned.NEGLIGIBLE_THICKNESS * width:
                _require_perfect(stratum)
            builder.narrow(span.holes)
        else:
            builder.coat(stratum, patches)
    builder.add(last)
    return with_lips(builder.finish(structure.lattice, structure.shorts))


def _with_shorts(between: list[tuple[Stratum, Span]], shorts: tuple[bool, bool]) -> list[tuple[Stratum, Span]]:
    """A short is a block of metal. A chain must end in ports, so behind it is one that nothing reaches."""
    stratum, open_end = between[-1 if shorts[0] else 0]
    unused = stratum, Span(open_end.holes, (Slab(0, open_end.slabs[0].medium.without_loss),))
    thickness = max(hole.radius for _, span in between for hole in span.holes or ())
    first, last = ((end, Span((), (Slab(thickness),), end.conductor)) for end, _ in (between[0], between[-1]))
    return [unused, first] * shorts[0] + between + [last, unused] * shorts[1]


def _walls(stratum: Stratum) -> list[WallProfile]:
    """Those of its spans."""
    if not stratum.profile:
        return [((0.0, 0.0), (stratum.thickness, 0.0))]
    width = min(hole.outline().radius for hole in stratum.holes)
    if stratum.thickness <= tuned.NEGLIGIBLE_THICKNESS * width:
        narrowest = min(offset for _, offset in stratum.profile)
        return [((0.0, narrowest), (stratum.thickness, narrowest))]
    return list(unbroken_walls(stratum.profile, width))


def _span(stratum: Stratum, wall: WallProfile, slope: Slope | None, outlines: "_Outlines", is_foil: bool) -> Span:
    holes = outlines.of(stratum.holes, wall[0][1]) if stratum.is_metal else None
    return Span(holes, (Slab(wall[-1][0], stratum.medium),), stratum.conductor, is_foil=is_foil, slope=slope)


def _surface(span: Span) -> tuple[Slab, ...]:
    return (Slab(0, surface=span.conductor),) if span.holes == () and span.conductor else ()


def _require_perfect(sheet: Stratum) -> None:
    if sheet.conductor:
        cause = "the loss at the edge of an infinitely thin sheet is infinite; give the metal its real thickness"
        raise InputError(f"{sheet.key}.conductivity", cause)


class _Outlines:
    """Makes outlines and their intersections, each once."""

    def __init__(self, lattice: Lattice | None) -> None:
        self._lattice = lattice
        self._known: list[Outline] = []
        self._shapes: dict[tuple[Shape, float], Outline] = {}
        self._common: dict[tuple[Holes, Holes], Holes] = {}

    def of(self, shapes: Sequence[Shape], offset: float) -> Holes:
        for shape in (shape for shape in shapes if (shape, offset) not in self._shapes):
            self._shapes[shape, offset] = self._unique(offset_outline(shape.outline(), offset))
        return self.ordered([self._shapes[shape, offset] for shape in shapes])

    def like(self, holes: Holes) -> Holes:
        """Our own outlines for some `holes`, which stay apart from them."""
        return self.ordered([self._unique(hole.moved()) for hole in holes])

    def common(self, first: Holes | None, second: Holes) -> Holes:
        if first is None or first == second:
            return second
        if (first, second) not in self._common:
            parts = [part for ours in first for theirs in second for part in self._parts(ours, theirs)]
            self._common[first, second] = self.ordered(parts)
        return self._common[first, second]

    def _parts(self, ours: Outline, theirs: Outline) -> list[Outline]:
        shifts = overlapping_shifts(self._lattice, ours, theirs)
        return [self._unique(part) for shift in shifts for part in intersect(ours, theirs.moved(shift=shift))]

    def _unique(self, outline: Outline) -> Outline:
        known = next((other for other in self._known if same_outline(outline, other)), None)
        if known is None:
            self._known.append(outline)
        return known or outline

    def ordered(self, outlines: Sequence[Outline]) -> Holes:
        return tuple(sorted(outlines, key=self._known.index))


class _Builder:
    """It gathers what lies in the present plane, until a span follows that."""

    def __init__(self, outlines: _Outlines, first: Span) -> None:
        self._outlines, self._spans = outlines, [first]
        self._planes: list[Plane] = []
        self._open, self._film = first.holes, 0.0
        self._patches: dict[Outline, float] = {}
        self._grid: Strips | None = None

    def narrow(self, holes: Holes) -> None:
        """Put a sheet of metal with these holes in the present plane."""
        self._open = self._outlines.common(self._open, holes)

    def coat(self, stratum: Stratum, patches: _Outlines) -> None:
        """Put a film, patches or strips there."""
        resistance = stratum.resistance / FREE_SPACE_IMPEDANCE
        self._film += 1 / resistance if stratum.kind == SHEET else 0
        self._grid = stratum.grids[0] if stratum.grids else self._grid
        found = self._patches | dict.fromkeys(patches.of(stratum.holes, 0.0), resistance)
        self._patches = {outline: found[outline] for outline in patches.ordered([*found])}

    def add(self, span: Span) -> None:
        if span.holes is not None:
            self.narrow(span.holes)
        before = self._spans[-1]
        film = (Slab(0, conductance=self._film),) if self._film else ()
        if self._open == ():
            # Solid metal is uniform, so the lines beside it can hold its surface impedance exactly, and any film.
            if before.holes is None:
                self._spans[-1] = Span(None, before.slabs + film + _surface(span))
            after = span if span.holes is not None else Span(None, _surface(before) + film + span.slabs)
            self._cut(Screen(()), after)
        elif self._open is not None:
            self._cut(Screen(self._open, self._film), span)
        elif printed := self._printed():
            self._spans[-1] = Span(None, before.slabs + film)
            self._cut(printed, span)
        else:
            self._spans[-1] = Span(None, before.slabs + film + span.slabs)
        self._open = self._outlines.like(span.slope.faces[1]) if span.slope else span.holes
        self._film, self._patches, self._grid = 0.0, {}, None

    def finish(self, lattice: Lattice | None, shorts: tuple[bool, bool]) -> Chain:
        first = replace(self._spans[0], slabs=self._spans[0].slabs[::-1])
        spans = [first, *self._spans[1:]]
        for index, span in enumerate(spans):
            if span.holes == () and not (spans[index - 1].holes or spans[index + 1].holes):
                spans[index] = replace(span, conductor=None)
        return Chain(lattice, tuple(spans), tuple(self._planes), shorts)

    def _printed(self) -> Plane | None:
        if self._patches:
            return PatchPlane(tuple(self._patches), tuple(self._patches.values()))
        return StripPlane((), self._grid) if self._grid else None

    def _cut(self, plane: Plane, span: Span) -> None:
        self._planes.append(plane)
        self._spans.append(span)
