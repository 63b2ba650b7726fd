"""Enriching the bases of a model's meshed sections, from the same snapshots as those of its apertures."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.meshed.corrections import Snapshot, corrections
from dichroic.solvers.mode_matching.meshed.region import MeshedAdmittance, MeshedRegion, Piece
from dichroic.solvers.mode_matching.meshed.sections import SectionBases

# A solution, and by aperture and opening, its (modes, columns) mismatches of current and its (columns,) sizes.
Solved = tuple[Fields, Sequence[Sequence[Array]], Sequence[Sequence[Array]]]


class SectionReduction:
    """What the `inner` bases lack of some `solutions`.

    Attributes:
        worst: The most energy that any column misses in one section.
    """

    def __init__(self, inner: SectionBases, solutions: Sequence[Solved]) -> None:
        self._inner, self._corrections, self.worst = inner, [], 0.0
        snapshots = defaultdict[MeshedRegion, defaultdict[Piece, list[Snapshot]]](lambda: defaultdict(list))
        for solved in solutions:
            for index, admittance in enumerate(solved[0].admittances):
                if isinstance(admittance, MeshedAdmittance):
                    for piece, one in zip(admittance.region.pieces, _snapshots(solved, index, admittance), strict=True):
                        snapshots[admittance.region][piece].append(one)
        for region, by_piece in snapshots.items():
            assert region.span.slope
            missed = np.zeros(())
            for piece, own in by_piece.items():
                found, energies = corrections(piece, own, region.top_square)
                self._corrections.append((region.span.slope.bores[piece.hole], piece.field_class, found))
                missed = missed + energies
            self.worst = max(self.worst, float(np.max(missed)))

    def enriched(self, allowed: float) -> SectionBases:
        """The bases with the corrections that should leave no more energy missed than is `allowed`."""
        if self.worst < allowed:
            return self._inner
        inner = {bore: dict(own) for bore, own in self._inner.items()}
        strongest = max(one.sizes.max(initial=0) for *_, found in self._corrections for one in found)
        # Where many weak corrections add up, the threshold must fall as far as their sum has to.
        threshold = min(tuned.BIN_SHARE, strongest / self.worst) * max(allowed, tuned.ROUND_RANGE * self.worst)
        for bore, field_class, found in self._corrections:
            for correction in found:
                inner[bore][field_class] = correction.added_to(inner[bore][field_class], threshold)
        for bore, own in inner.items():
            for field_class, functions in own.items():
                own[field_class] = functions.after(self._inner[bore][field_class], tuned.ENERGY_MARGIN * self.worst)
        return inner


def _snapshots(solved: Solved, index: int, admittance: MeshedAdmittance) -> list[Snapshot]:
    """One for each piece of the region of this `index`."""
    (fields, mismatches, sizes), square = solved, admittance.squares[0]
    apertures = fields.terminals[index]
    amplitudes = [values[0] for values in fields.terminal_amplitudes(index)]
    stored = np.linalg.norm(fields.section_roots(index)[0], axis=0)
    size = np.max([stored, *(own for aperture in apertures for own in sizes[aperture])], axis=0)
    scale = 1 / (size * np.sqrt(2 * abs(admittance.curl_factors[0])))
    found = []
    coordinates = fields.section_coordinates(index)
    for piece, own in zip(admittance.region.pieces, coordinates, strict=True):
        outside = []
        for terminal, aperture, values in zip(piece.terminals, apertures, amplitudes, strict=True):
            is_own = terminal.end.face.spectrum.classes[:, None] == piece.field_class
            beyond = is_own * mismatches[aperture][piece.hole] * admittance.curl_factors[0]
            outside.append(scale * (beyond if terminal.is_led else terminal.rest_currents(values, square)))
        found.append(Snapshot(piece.form.curl_coordinates(own, square) * scale, square * own * scale, outside))
    return found
