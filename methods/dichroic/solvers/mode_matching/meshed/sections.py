"""The meshed sections of a chain at one level."""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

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
from dichroic.solvers.mode_matching.meshed.ends import End, led_basis, on_mesh
from dichroic.solvers.mode_matching.meshed.face import Face, MeshSpectrum
from dichroic.solvers.mode_matching.meshed.foster import TOO_LONG, FosterForm, foster_form
from dichroic.solvers.mode_matching.meshed.functions import ClassSpace, Functions
from dichroic.solvers.mode_matching.meshed.guide import Guide, ReducedGuide
from dichroic.solvers.mode_matching.meshed.region import MeshedRegion, Piece, Terminal
from dichroic.solvers.mode_matching.meshed.wall_loss import Beyond, SlopingWall
from dichroic.solvers.mode_matching.slope import Bore
from dichroic.structure.outline import Outline

# The reduced basis of each bore, by class.
SectionBases = Mapping[Bore, dict[int, Functions]]


class Sections:
    """Those of a `chain` whose openings start from these `bases`, for a `band` of k0 in rad/m and at a `resolution`.

    A section *leads* a face that has only the rim engine's ordinary regions beyond it: the face's basis is then the
    section's own. Any other face has a basis of its own.

    Attributes:
        first_bases: Those with the faces' first functions, and the lowest TE and TM mode of each class.
    """

    def __init__(
        self, chain: Chain, bases: Mapping[Outline, ReducedBasis], band: Array, resolution: Resolution
    ) -> None:
        self._chain, self._band, self._resolution = chain, band, resolution
        spectra = {outline: basis.spectrum for outline, basis in bases.items()}
        self._faces = {outline: own.face for outline, own in spectra.items() if isinstance(own, MeshSpectrum)}
        self.first_bases: SectionBases = {bore: self._first(bore, bases) for bore in chain.bores}
        # A round often leaves some of the functions as they were. Only the last round's results are kept.
        kept = len(chain.mirrors) * sum(len(span.slope.bores) for span in chain.spans if span.slope)
        self._form, self._end = lru_cache(kept)(self._form_of), lru_cache(2 * kept)(self._end_of)
        spans = dict.fromkeys(span for span in chain.spans if span.slope)
        self._guides = {span: [self._guide(span, bore) for bore in span.slope.bores] for span in spans if span.slope}
        walls = cache(self._walls_of)
        self.walls = {
            index: walls(span, tuple(self._beyond(index, terminal) for terminal in (0, 1)))
            for index, span in enumerate(chain.spans)
            if span.slope and span.conductor
        }

    def led(
        self, bases: Mapping[Outline, ReducedBasis], inner: SectionBases, mixtures: Mapping[Outline, Array]
    ) -> dict[Outline, ReducedBasis]:
        """The `bases` of all the openings, with those on the faces that are led made from the `inner` ones."""
        led = dict(bases)
        for bore, own in inner.items():
            for outline in self._chain.led_faces.intersection(self._chain.bores[bore]):
                ends = [self._end(functions, outline) for functions in own.values()]
                led[outline] = led_basis(bases[outline], ends, mixtures.get(outline))
        return led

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
        terminals = []
        for side in sides:
            basis = side.bases[hole]
            unknowns = slices([one.size for one in side])[hole].start + basis.members[functions.space.field_class]
            end = self._end(functions, basis.outline)
            terminals.append(Terminal(end, unknowns, *end.taken(basis), end.shorted(span.length), basis.is_led))
        return Piece(hole, self._form(span, hole, functions), terminals, wall)

    def _end_of(self, functions: Functions, outline: Outline) -> End:
        return End(functions, self._faces[outline])

    def _form_of(self, span: Span, hole: int, functions: Functions) -> FosterForm:
        guide, top_square = ReducedGuide(self._guides[span][hole], functions), self._top_square(span)
        if guide.size * functions.transverse.shape[1] > tuned.MAX_SECTION_ENTRIES:
            raise TooLarge("layer", TOO_LONG)
        ends = [self._end(functions, span.holes_at(terminal)[hole]) for terminal in (0, 1)]
        roots = [end.amplitudes * energy_scale(end.face.spectrum, np.sqrt(top_square))[:, None] for end in ends]
        sizes = np.concatenate([np.sqrt(functions.energies) / np.linalg.norm(own, axis=0) for own in roots])
        # What crosses a section that is cut off must be right beside its own size. What is missed falls as k⁴.
        k0 = np.linspace(self._band[0], self._band[1], tuned.CROSSING_SAMPLES)
        crossings = np.maximum(np.exp(-self._decay(span, hole, k0) * span.length), tuned.FAINTEST_CROSSING)
        share = (crossings * (self._band[1] / k0) ** 4).min()
        return foster_form(guide, sizes, top_square, tuned.RESONANCE_SHARE * self._resolution.nominal_error * share)

    def _top_square(self, span: Span) -> float:
        return (self._band[1] * span.slabs[0].medium.index) ** 2

    def _decay(self, span: Span, hole: int, k0: Array) -> Array:
        """The most nepers a metre by which the lowest mode of a `hole` decays at either end, at each `k0`."""
        cutoff = max(self._faces[span.holes_at(terminal)[hole]].spectrum.cutoffs[0] for terminal in (0, 1))
        return np.sqrt(np.maximum(cutoff**2 - k0**2, 0))

    def _first(self, bore: Bore, bases: Mapping[Outline, ReducedBasis]) -> dict[int, Functions]:
        faces = [self._faces[outline] for outline in self._chain.bores[bore]]
        tied = [self._faces[outline] for outline in self._chain.bores[bore] if outline not in self._chain.led_faces]
        face = [*tied, *faces][0]
        # A function must suit the triangles that have collapsed before it can serve there at all. Otherwise the split
        # is made on a tied face, whose TE functions then need no gradients beside them.
        offsets = face.section.wall.collapsed or (face.offset if tied else face.section.motion.reference,)
        top_square = max(
            self._top_square(span) for span in self._chain.spans if span.slope and bore in span.slope.bores
        )
        spectrum, first = face.spectrum, {}
        for own in spectrum.lit:
            lowest = [np.argmax((spectrum.classes == own) & family) for family in (spectrum.is_te, spectrum.is_tm)]
            amplitudes = 1.0 * np.equal.outer(np.arange(len(spectrum.cutoffs)), lowest)
            first[own] = _including(
                Functions.empty(ClassSpace(face.section, own, top_square, offsets)), face, amplitudes
            )
            for basis in (bases[outline] for outline in self._chain.bores[bore]):
                first[own] = _including(first[own], self._faces[basis.outline], basis.vectors[:, basis.members[own]])
        return first

    def _guide(self, span: Span, bore: Bore) -> Guide:
        assert span.slope
        hole, resolution = span.slope.bores.index(bore), self._resolution
        section = self._faces[span.holes_at(0)[hole]].section
        decay = min(self._decay(span, hole, self._band).max(), -2 * np.log(tuned.FAINTEST_CROSSING) / span.length)
        wavenumber = max(np.sqrt(self._top_square(span)), decay)
        degree = resolution.depth_degree + (section.sizes.steepest > tuned.GENTLE_SLOPE)
        finest, ratio = section.sizes.thinnest, resolution.depth_ratio
        depth = graded_depth(span.slope, section.wall.breaks, finest, ratio, degree, wavenumber)
        if depth.firsts[-1] > tuned.MAX_DEPTH_FUNCTIONS:
            raise TooLarge("layer", TOO_LONG)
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
        return Beyond(
            openings,
            span.holes_at(1 - terminal) if span.holes is not None else None,
            lean,
            chain.is_stressed(index - 1 + terminal),
        )


def _including(functions: Functions, face: Face, amplitudes: Array) -> Functions:
    return functions.including(on_mesh(functions.space, face, amplitudes))
