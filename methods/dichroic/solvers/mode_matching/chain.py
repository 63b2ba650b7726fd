"""A stack or a waveguide as a chain: spans, with a plane between each and the next."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby, pairwise

import numpy as np

from dichroic.core.lines import Slab
from dichroic.core.near_field import Probing
from dichroic.errors import SolverError
from dichroic.numerics import to_pairs
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.planes import Holes, Plane, PrintedPlane, Screen, StripPlane
from dichroic.solvers.mode_matching.slope import Bore, Slope
from dichroic.structure.contacts import Seam, find_seams, touching_distance
from dichroic.structure.lattice import Lattice, has_mirror, shortest_basis, translations
from dichroic.structure.materials import Conductor
from dichroic.structure.mirrors import NO_MIRRORS, Mirrors, common_mirrors
from dichroic.structure.outline import Outline


@dataclass(frozen=True)
class Placement:
    """An opening lies in the `hole` of this index, once that is moved by the lattice vector `shift`."""

    hole: int
    shift: complex


@dataclass(frozen=True)
class Passage:
    """Marks a short guide that is wholly open at one end, and has narrower openings at the other.

    Attributes:
        inner: The terminal, 0 or 1, that has the narrower openings.
        slabs: The media from there through the open end and onward. The last is taken to have no end.
    """

    inner: int
    slabs: tuple[Slab, ...]

    @property
    def outer(self) -> int:
        return 1 - self.inner


@dataclass(frozen=True)
class Union:
    """Marks a short span whose two different apertures are coupled through the modes of holes that cover both.

    Attributes:
        holes: Those holes.
        slabs: For each terminal, the media from there through the span and onward. The last is taken to have no end.
    """

    holes: Holes
    slabs: tuple[tuple[Slab, ...], ...]


@dataclass(frozen=True)
class Taps:
    """Marks a region with printed layers, in the `planes` after so many slabs. Each end `is_open` if it is a port."""

    planes: tuple[int, ...]
    is_open: tuple[bool, bool]


@dataclass(frozen=True)
class Span:
    """The shape and filling of one region.

    Attributes:
        holes: The cross-sections of its guides, or None where it is free of metal.
        slabs: Its media along z. The first and last spans of a chain are open: their slabs run from the
            aperture outward, and the last slab is the medium of the port.
        conductor: Its metal, or None if that is perfect.
        passage: Set if its two apertures are coupled through all its modes.
        union: Set if they are coupled through those of their union.
        taps: Set if it is several spans with printed layers between them. Its slabs then run from side 1.
        is_foil: Whether it is lossy metal with both faces bare, which the field may pass between.
        slope: Set if its wall slopes. Its `holes` are then those at its start, and each end is wholly open.
        is_lip: Whether it is the very short, upright end of a slope, which lets other metal narrow that.
    """

    holes: Holes | None
    slabs: tuple[Slab, ...]
    conductor: Conductor | None = None
    passage: Passage | None = None
    union: Union | None = None
    taps: Taps | None = None
    is_foil: bool = False
    slope: Slope | None = None
    is_lip: bool = False

    def holes_at(self, terminal: int) -> Holes:
        """Those of a span of metal, at its end 0 or 1."""
        return self.slope.faces[terminal] if self.slope else self.holes or ()

    @property
    def length(self) -> float:
        return sum(slab.thickness for slab in self.slabs)

    @property
    def has_dielectric_loss(self) -> bool:
        slabs = self.passage.slabs if self.passage else sum(self.union.slabs, ()) if self.union else self.slabs
        return any(slab.is_lossy and (slab.thickness or slab.conductance or slab.surface) for slab in slabs)


@dataclass(frozen=True)
class Chain:
    """The `spans` from side 1 to side 2, and the `planes` between each and the next.

    Every plane counts as an aperture, and its outlines as the openings, even if they are patches.
    A waveguide may end in `shorts`, each of which is a span of solid metal just inside a port that nothing reaches.
    A waveguide has no `lattice`. Equal outlines are one object throughout, so that their modes are found once.
    If they are all round and on one axis, the fields may be limited to an azimuthal `order`.
    It has a `probing` if its field is wanted.
    Below, `index` counts apertures or spans from 0.
    """

    lattice: Lattice | None
    spans: tuple[Span, ...]
    planes: tuple[Plane, ...]
    shorts: tuple[bool, bool]
    order: int | None = None
    probing: Probing | None = None

    @cached_property
    def apertures(self) -> tuple[Holes, ...]:
        """The outlines of each plane."""
        return tuple(plane.outlines for plane in self.planes)

    @cached_property
    def runs(self) -> list[range]:
        """The spans of each region. It has one, unless printed layers lie within it."""
        cuts = [index + 1 for index, plane in enumerate(self.planes) if not isinstance(plane, PrintedPlane)]
        return [range(*ends) for ends in pairwise([0, *cuts, len(self.spans)])]

    @cached_property
    def regions(self) -> list[Span]:
        """Each run as one span."""
        return [self.spans[run[0]] if len(run) == 1 else self._joined(run) for run in self.runs]

    @cached_property
    def terminals(self) -> list[range]:
        """The apertures of each region."""
        return [range(max(run.start - 1, 0), min(run.stop, len(self.apertures))) for run in self.runs]

    def _joined(self, run: range) -> Span:
        parts = [self.spans[index].slabs[:: 1 if index else -1] for index in run]
        taps = Taps(tuple(accumulate(map(len, parts[:-1]))), (run.start == 0, run.stop == len(self.spans)))
        return Span(None, sum(parts, ()), taps=taps)

    @property
    def indices(self) -> tuple[float, float]:
        """The refractive indices of the two ports."""
        return self.spans[0].slabs[-1].medium.index, self.spans[-1].slabs[-1].medium.index

    @property
    def has_grids(self) -> bool:
        return any(isinstance(plane, StripPlane) for plane in self.planes)

    @property
    def openings(self) -> list[Outline]:
        return list(dict.fromkeys(outline for aperture in self.apertures for outline in aperture))

    @cached_property
    def rims_by_plane(self) -> list[tuple[Holes, float]]:
        """The holes of each aperture and then of each union, with the depth of the metal round them."""
        depths = [self.metal_depth(index) for index in range(len(self.apertures))]
        unions = [(union.holes, min(depths[index - 1 : index + 1])) for index, union in self.unions.items()]
        return [*zip(self.apertures, depths, strict=True), *unions]

    @property
    def rims(self) -> list[Outline]:
        """The outlines that need residual modes: the openings, and the holes of the unions."""
        return list(dict.fromkeys([*self.openings, *(hole for union in self.unions.values() for hole in union.holes)]))

    @cached_property
    def nested(self) -> list[tuple[Holes, Holes]]:
        """Each aperture that is expanded in the modes of some holes round it, after those holes."""
        pairs = [(self.spans[i].holes or (), self.sides(i)[passage.inner]) for i, passage in self.passages.items()]
        pairs += [(union.holes, side) for index, union in self.unions.items() for side in self.sides(index)]
        return list(dict.fromkeys(pairs))

    @cached_property
    def narrowed(self) -> set[Outline]:
        """Those of these holes that hold a smaller opening."""
        return {hole for holes, side in self.nested for hole in holes if hole not in side}

    @property
    def has_sloping_groove(self) -> bool:
        """Whether other metal narrows both ends of one hole of a slope."""
        slopes = (span.slope for span in self.spans if span.slope)
        return any({*ends} <= self.narrowed for slope in slopes for ends in zip(*slope.faces, strict=True))

    @property
    def meetings(self) -> list[tuple[Holes | None, Holes]]:
        """The holes of each region with those of each aperture or union that needs its far sums."""
        pairs = [
            (span.holes, side)
            for index, span in enumerate(self.spans)
            if not span.slope
            for side in ([span.union.holes] if span.union else self.sides(index))
        ]
        return list(dict.fromkeys([*pairs, *self.nested]))

    @property
    def ports(self) -> list[Outline]:
        """The cross-sections of a waveguide's two ends."""
        return [hole for end in (0, -1) for hole in self.spans[end].holes or ()]

    @cached_property
    def bores(self) -> dict[Bore, dict[Outline, float]]:
        """Each, with the offset of each of its faces."""
        bores: dict[Bore, dict[Outline, float]] = {}
        for slope in (span.slope for span in self.spans if span.slope):
            for bore, first, last in zip(slope.bores, *slope.faces, strict=True):
                bores.setdefault(bore, {}).update({first: slope.wall[0][1], last: slope.wall[-1][1]})
        return bores

    @cached_property
    def meshed(self) -> set[Outline]:
        """The faces of its bores, whose modes are those of a mesh."""
        return {face for faces in self.bores.values() for face in faces}

    @cached_property
    def led_faces(self) -> set[Outline]:
        """Those of them that no short region and no other slope ties to anything beyond."""
        tied = set[Outline]()
        for holes, beside in zip(self.apertures, pairwise(self.spans), strict=True):
            if all(span.slope for span in beside) or any(s.is_lip or s.passage or s.union for s in beside):
                tied.update(holes)
        return self.meshed - tied

    @cached_property
    def mirrors(self) -> Mirrors:
        """Those that all its outlines share; none with a seam or a grid of strips, which mix the classes."""
        if self.has_grids or any(self.open_seams(index) for index in range(len(self.apertures))):
            return NO_MIRRORS
        short, long = shortest_basis(self.lattice) if self.lattice else (1, 1j)
        axes = [1, short, long, short + long, short - long]
        if lattice := self.lattice:
            axes.sort(key=lambda axis: not has_mirror(lattice, axis))
        bases = [bore.base for bore in self.bores]
        mirrors = common_mirrors([*self.outlines, *bases], axes)
        # A wedge can be meshed only between lines.
        return mirrors if all(mirrors.handedness and mirrors.with_even_joints(one) for one in bases) else NO_MIRRORS

    @property
    def outlines(self) -> list[Outline]:
        return list(dict.fromkeys([*self.rims, *(hole for span in self.spans for hole in span.holes or ())]))

    @property
    def refractive_index(self) -> float:
        return max(slab.medium.index for span in self.spans for slab in span.slabs)

    @cached_property
    def width(self) -> float:
        return np.sqrt(self.lattice.area if self.lattice else max(outline.area for outline in self.outlines))

    @property
    def is_uniform(self) -> bool:
        """Whether it is one guide throughout, with no step or iris."""
        return len({*self.apertures, *(span.holes for span in self.spans)}) == 1

    @property
    def is_closed(self) -> bool:
        """Whether it is a waveguide with a short at each end."""
        return all(self.shorts)

    @property
    def has_conductor_loss(self) -> bool:
        return any(span.conductor for span in self.spans)

    @property
    def passages(self) -> dict[int, Passage]:
        """By the index of its span."""
        return {index: span.passage for index, span in enumerate(self.spans) if span.passage}

    @property
    def unions(self) -> dict[int, Union]:
        """By the index of its span."""
        return {index: span.union for index, span in enumerate(self.spans) if span.union}

    def onward_slabs(self, index: int, terminal: int) -> tuple[Slab, ...]:
        """The media from a `terminal` of a span, through it and onward, for as far as the chain is wide."""
        slabs: list[Slab] = []
        for other in range(index, -1, -1) if terminal else range(index, len(self.spans)):
            # The first span is listed outward already.
            slabs += self.spans[other].slabs[:: -1 if terminal and other else 1]
            if sum(slab.thickness for slab in slabs) > self.width:
                break
            if film := self._film_across(other - terminal):
                slabs.append(Slab(0, conductance=film))
        runs = [(medium, list(run)) for (medium, _), run in groupby(slabs, lambda s: (s.medium, bool(s.conductance)))]
        return tuple(
            Slab(sum(slab.thickness for slab in run), medium, sum(slab.conductance for slab in run))
            for medium, run in runs
        )

    def _film_across(self, index: int) -> float:
        """The relative conductance of any film across the openings of a plane. Past either end there is none."""
        plane = self.planes[index] if 0 <= index < len(self.planes) else None
        return plane.conductance if isinstance(plane, Screen) and plane.outlines else 0.0

    def is_stressed(self, aperture: int) -> bool:
        """Whether a slope meets an upright span there with nothing between, so that its stress gives a face's loss."""
        slopes = [span.slope for span in self.spans[aperture : aperture + 2] if span.slope]
        has_lip = any(span.is_lip for span in self.spans[aperture : aperture + 2])
        return len(slopes) == 1 and not has_lip and not any(self.planes[aperture].films)

    def has_different_ends(self, index: int) -> bool:
        """Whether an upright span lies between two apertures that differ, and neither of them is closed."""
        sides = self.sides(index)
        return all(sides) and sides[0] != sides[-1] and not self.spans[index].slope

    def placement(self, holes: Holes, opening: Outline) -> Placement:
        """Where an `opening` lies among the `holes` of a span beside it."""
        if opening in holes:
            return Placement(holes.index(opening), 0j)
        curves, longest = opening.curves, int(opening.curves.length.argmax())
        inward = 1j * curves.tangent(longest, 0.5) * tuned.INSIDE_STEP * opening.area / opening.perimeter
        inside = curves.point(longest, 0.5) + inward
        for index, hole in enumerate(holes):
            for shift in overlapping_shifts(self.lattice, opening, hole):
                if hole.contains([to_pairs(inside - shift)])[0]:
                    return Placement(index, shift)
        raise SolverError("an opening between two layers lies in no hole of one of them")

    @cached_property
    def seams(self) -> tuple[dict[Seam, float], ...]:
        """For each aperture, the edges that its openings share, with the depth of the wall on each."""
        found = {holes: find_seams(self.lattice, holes) for holes in dict.fromkeys(self.apertures)}
        return tuple({s: self._wall_depth(i, s) for s in found[holes]} for i, holes in enumerate(self.apertures))

    def open_seams(self, index: int) -> tuple[Seam, ...]:
        """The seams of an aperture that have no wall, and so no metal at all."""
        return tuple(seam for seam, depth in self.seams[index].items() if not depth)

    def metal_depth(self, index: int) -> float:
        """How deep the metal is all round an aperture; zero unless its openings are the holes of a span beside it."""
        beside = (i for i in (index, index + 1) if self._holes_beside(index, i) == self.apertures[index])
        return max(map(self._depth_through, beside), default=0)

    def _holes_beside(self, aperture: int, index: int) -> Holes | None:
        span = self.spans[index]
        return span.slope.faces[int(index == aperture)] if span.slope else span.holes

    def _depth_through(self, index: int) -> float:
        """The metal round a passage goes on round its narrower openings."""
        passage = self.spans[index].passage
        return self._depth(index) + (self.metal_depth(index - 1 + passage.inner) if passage else 0)

    def _depth(self, index: int) -> float:
        return np.inf if index in (0, len(self.spans) - 1) else self.spans[index].length

    def _wall_depth(self, index: int, seam: Seam) -> float:
        opening, middle, depth = self.apertures[index][seam.first], seam.curve.point(0, 0.5), 0.0
        for beside in (index, index + 1):
            gaps = (
                hole.curves.distances(middle - np.array(overlapping_shifts(self.lattice, opening, hole), complex))
                / touching_distance(hole, opening)
                for hole in self._holes_beside(index, beside) or ()
            )
            if any(gap.min(initial=np.inf) < tuned.WALL_ON_SEAM for gap in gaps):
                depth += self._depth(beside)
        return depth

    def faces(self, region: int) -> tuple[Conductor | None, ...]:
        """For each terminal of a `region`, the lossy metal that it faces there, unless its slabs hold that already."""
        run, is_free = self.runs[region], self.regions[region].holes is None
        beyond = {run.start - 1: self.spans[run.start - 1], run.stop - 1: self.spans[run.stop % len(self.spans)]}
        lossy = {index: span.conductor for index, span in beyond.items() if span.holes or not is_free}
        return tuple(lossy.get(index) for index in self.terminals[region])

    def sides(self, index: int) -> tuple[Holes, ...]:
        """The apertures that bound a span: one if it is open, else two."""
        return self.apertures[max(index - 1, 0) : index + 1]


def overlapping_shifts(lattice: Lattice | None, fixed: Outline, moving: Outline) -> list[complex]:
    """The vectors of the `lattice`, in metres, that may bring the outline `moving` over `fixed`."""
    if lattice is None:
        return [0j]
    apart, reach = fixed.centroid - moving.centroid, fixed.radius + moving.radius
    shifts = translations(lattice, reach, around=apart)
    return [0j if abs(shift) < tuned.SAME_POINT * reach else complex(shift) for shift in shifts]
