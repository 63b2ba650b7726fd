"""The meshed sections of a chain at one level."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from dichroic.errors import TooLarge
from dichroic.numerics import Array, slices
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.basis.reduction import energy_scale
from dichroic.solvers.mode_matching.chain import Chain, Span
from dichroic.solvers.mode_matching.discretisation import Resolution
from dichroic.solvers.mode_matching.meshed.depth import graded_depth
from dichroic.solvers.mode_matching.meshed.ends import end_values, led_basis, on_mesh
from dichroic.solvers.mode_matching.meshed.face import Face
from dichroic.solvers.mode_matching.meshed.foster import foster_form
from dichroic.solvers.mode_matching.meshed.functions import ClassSpace, Functions
from dichroic.solvers.mode_matching.meshed.guide import Guide, ReducedGuide
from dichroic.solvers.mode_matching.meshed.region import MeshedRegion, Piece
from dichroic.solvers.mode_matching.meshed.wall_loss import Beyond, SlopingWall
from dichroic.solvers.mode_matching.slope import Bore
from dichroic.structure.outline import Outline

# The reduced basis of each bore, by class.
SectionBases = Mapping[Bore, dict[int, Functions]]


class Sections:
    """Those of a `chain` with these `faces`, up to `top_k0` in rad/m and at a `resolution`.

    A section *leads* a face that has only the rim engine's ordinary regions beyond it: the face's basis is then the
    section's own. Any other face has a basis of its own, which the section includes.

    Attributes:
        first_bases: Those with only the lowest TE and TM mode of each class.
    """

    def __init__(self, chain: Chain, faces: Mapping[Outline, Face], top_k0: float, resolution: Resolution) -> None:
        self._chain, self._faces, self._top_k0, self._resolution = chain, faces, top_k0, resolution
        self.first_bases: SectionBases = {bore: self._first(bore) for bore in chain.bores}
        spans = dict.fromkeys(span for span in chain.spans if span.slope)
        self._guides = {span: [self._guide(span, bore) for bore in span.slope.bores] for span in spans if span.slope}
        walls = cache(self._walls_of)
        self.walls = {
            index: walls(span, tuple(self._beyond(index, terminal) for terminal in (0, 1)))
            for index, span in enumerate(chain.spans)
            if span.slope and span.conductor
        }

    def joined(
        self, inner: SectionBases, bases: Mapping[Outline, ReducedBasis]
    ) -> tuple[SectionBases, dict[Outline, ReducedBasis]]:
        """The `inner` bases of the sections, and the `bases` of all the openings, made to fit each other."""
        inner, bases = {bore: dict(own) for bore, own in inner.items()}, dict(bases)
        for bore, own in inner.items():
            for outline in bore.faces.values():
                basis, face = bases[outline], self._faces[outline]
                if not basis.is_led:
                    own.update({key: _including(own[key], face, basis.vectors[:, basis.members[key]]) for key in own})
            for outline in self._chain.led_faces.intersection(bore.faces.values()):
                bases[outline] = led_basis(bases[outline], self._faces[outline], own)
        return inner, bases

    def region(
        self,
        span: Span,
        sides: tuple[Aperture[ReducedBasis], ...],
        walls: Sequence[SlopingWall] | None,
        inner: SectionBases,
    ) -> MeshedRegion:
        """That of a `span` between two `sides`, with any lossy `walls`, in the `inner` bases."""
        assert span.slope
        pieces = [
            self._piece(span, hole, sides, functions, walls[hole] if walls else None)
            for hole, bore in enumerate(span.slope.bores)
            for functions in inner[bore].values()
        ]
        return MeshedRegion(span, sides, None, (None, None), pieces, self._top_square(span))

    def _piece(
        self,
        span: Span,
        hole: int,
        sides: Sequence[Aperture[ReducedBasis]],
        functions: Functions,
        wall: SlopingWall | None,
    ) -> Piece:
        guide, top_square = ReducedGuide(self._guides[span][hole], functions), self._top_square(span)
        if guide.size * functions.transverse.shape[1] > tuned.MAX_SECTION_ENTRIES:
            raise TooLarge("layer", "a sloping wall is too many wavelengths long; try full-wave")
        faces, unknowns, columns, sizes = list[Face](), list[Array](), list[Array](), list[Array]()
        for terminal, side in enumerate(sides):
            basis = side.bases[hole]
            members = basis.members[functions.space.field_class]
            faces.append(self._faces[basis.outline])
            unknowns.append(slices([one.size for one in side])[hole].start + members)
            columns.append(np.zeros((guide.size, len(members))))
            columns[-1][guide.at_end(terminal)] = end_values(basis, faces[-1], functions)
            roots = basis.vectors[:, members] * energy_scale(basis.spectrum, np.sqrt(top_square))[:, None]
            sizes.append(1 / np.linalg.norm(roots, axis=0))
        # What crosses a section that is cut off must be right beside its own size.
        crossing = max(np.exp(-self._lowest_cutoff(span, hole) * span.length), tuned.FAINTEST_CROSSING)
        accuracy = tuned.RESONANCE_SHARE * self._resolution.nominal_error * crossing
        form = foster_form(guide, np.hstack(columns), np.concatenate(sizes), top_square, accuracy)
        return Piece(hole, form, faces, unknowns, wall)

    def _top_square(self, span: Span) -> float:
        return (self._top_k0 * span.slabs[0].medium.index) ** 2

    def _lowest_cutoff(self, span: Span, hole: int) -> float:
        return max(self._faces[span.holes_at(terminal)[hole]].spectrum.cutoffs[0] for terminal in (0, 1))

    def _first(self, bore: Bore) -> dict[int, Functions]:
        face = self._faces[next(iter(bore.faces.values()))]
        top_square = max(
            self._top_square(span) for span in self._chain.spans if span.slope and bore in span.slope.bores
        )
        spectrum, first = face.spectrum, {}
        for own in spectrum.lit:
            lowest = [np.argmax((spectrum.classes == own) & family) for family in (spectrum.is_te, spectrum.is_tm)]
            amplitudes = 1.0 * np.equal.outer(np.arange(len(spectrum.cutoffs)), lowest)
            first[own] = _including(Functions.empty(ClassSpace(face.section, own, top_square)), face, amplitudes)
        return first

    def _guide(self, span: Span, bore: Bore) -> Guide:
        assert span.slope
        hole, resolution = span.slope.bores.index(bore), self._resolution
        section = self._faces[span.holes_at(0)[hole]].section
        decay = min(self._lowest_cutoff(span, hole), -2 * np.log(tuned.FAINTEST_CROSSING) / span.length)
        wavenumber = max(np.sqrt(self._top_square(span)), decay)
        degree = resolution.degree - (section.sizes.steepest < tuned.GENTLE_SLOPE)
        finest, ratio = section.sizes.thinnest, resolution.depth_ratio
        depth = graded_depth(span.slope, section.wall.breaks, finest, ratio, max(degree, 2), wavenumber)
        if depth.firsts[-1] > tuned.MAX_DEPTH_FUNCTIONS:
            raise TooLarge("layer", "a sloping wall is too many wavelengths long; try full-wave")
        return Guide(section, depth, tuned.SEPARATION_SHARE * resolution.nominal_error)

    def _walls_of(self, span: Span, beyond: tuple[Beyond, ...]) -> tuple[SlopingWall, ...]:
        assert span.slope
        return tuple(SlopingWall(guide, span.slope, self._chain.lattice, beyond) for guide in self._guides[span])

    def _beyond(self, index: int, terminal: int) -> Beyond:
        chain, way = self._chain, 2 * terminal - 1
        other = index + way
        while chain.spans[other].is_lip:
            other += way
        span = chain.spans[other]
        openings = chain.apertures[other - terminal]
        lean = span.slope.lean_from(1 - terminal) if span.slope else 0.0
        return Beyond(openings, span.holes_at(1 - terminal) if span.holes is not None else None, lean)


def _including(functions: Functions, face: Face, amplitudes: Array) -> Functions:
    return functions.including(on_mesh(functions.space, face, amplitudes))
