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
            missed = 0
            for piece, own in by_piece.items():
                found, energies = corrections(piece, own, region.top_square)
                self._corrections.append((region.span.slope.bores[piece.hole], piece.field_class, found))
                missed += energies
            self.worst = max(self.worst, float(np.max(missed)))

    def enriched(self, threshold: float) -> SectionBases:
        """The bases with each correction that holds more energy than the `threshold`."""
        inner = {bore: dict(own) for bore, own in self._inner.items()}
        for bore, field_class, found in self._corrections:
            for correction in found:
                inner[bore][field_class] = correction.added_to(inner[bore][field_class], tuned.BIN_SHARE * threshold)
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
    coordinates = admittance.coordinates(amplitudes, fields.accessible_currents[index][0, 0])
    for piece, own in zip(admittance.region.pieces, coordinates, strict=True):
        outside = {
            terminal: mismatches[aperture][piece.hole] * admittance.curl_factors[0] * scale
            for terminal, aperture in enumerate(apertures)
            if fields.apertures[aperture].bases[piece.hole].is_led
        }
        for terminal, currents in outside.items():
            currents[piece.faces[terminal].spectrum.classes != piece.field_class] = 0
        found.append(Snapshot(piece.form.curl_coordinates(own, square) * scale, square * own * scale, outside))
    return found
