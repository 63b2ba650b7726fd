"""The field within a meshed section."""

from collections.abc import Sequence

import numpy as np

from dichroic.numerics import Array, dot
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.meshed.forms import Channel, parts_of
from dichroic.solvers.mode_matching.meshed.region import MeshedAdmittance, Piece
from dichroic.structure.lattice import Lattice
from dichroic.structure.locating import nearest_holes


class SectionField:
    """That of an `admittance` at one frequency, from each piece's `coordinates`. It starts at the depth `start`."""

    def __init__(
        self, admittance: MeshedAdmittance, coordinates: Sequence[Array], lattice: Lattice | None, start: float
    ) -> None:
        self._admittance, self._lattice, self._start = admittance, lattice, start
        pairs = zip(admittance.region.pieces, coordinates, strict=True)
        self._states = {piece: piece.form.states @ own for piece, own in pairs}
        self._columns = coordinates[0].shape[1]

    def at(self, places: Array, depths: Array) -> Array:
        """The (points, 6, columns) field at (points,) `places` and `depths` within it."""
        slope = self._admittance.region.span.slope
        assert slope
        widest = [bore.widest for bore in slope.bores]
        hole_of, shifts, inside = nearest_holes(self._lattice, widest, places, tuned.WALL_CLEARANCE)
        field = np.zeros((len(places), 6, self._columns), complex)
        for hole in np.unique(hole_of):
            pieces = [piece for piece in self._states if piece.hole == hole]
            for depth in np.unique(depths[hole_of == hole]):
                own = (hole_of == hole) & (depths == depth)
                field[own] = self._in_plane(pieces, inside[own], depth - self._start)
        field[:, 3:] /= -self._admittance.curl_factors[0]
        return field * np.exp(-1j * dot(shifts, self._admittance.illumination.bloch[0]))[:, None, None]

    def _in_plane(self, pieces: Sequence[Piece], places: Array, depth: float) -> Array:
        """E and curl E at some `places` in one hole, at one `depth` into the section."""
        section, elements = pieces[0].form.guide.guide.section, pieces[0].form.guide.guide.depth
        element = np.searchsorted(elements.joints[1:-1], [depth])
        (offset,), (slope,) = elements.wall_at(element, np.array([depth]))
        tables, controls = elements.tables(element, np.array([depth])), section.motion.at(offset)
        mirrors, (turns, images) = section.mirrors, section.folded(places)
        points = section.space.located(controls[0], images)
        sampled = points.sampled(*controls)
        field = np.zeros((2, 3, len(places), self._columns), complex)
        for channel in Channel:
            is_curl = channel in (Channel.SHEAR, Channel.CURL)
            dofs, parts = (
                points.nodal_dofs if channel is Channel.AXIAL else points.edge_dofs,
                parts_of(channel, sampled, slope),
            )
            for piece in pieces:
                across, (amplitudes,) = piece.form.guide.channel(channel, tables, self._states[piece])
                signs = mirrors.signs[piece.field_class ^ (is_curl * mirrors.handedness), turns, None]
                local = (across @ amplitudes)[dofs]
                for total, table in zip(field[int(is_curl)], parts, strict=True):
                    total += 0 if table is None else signs * (table @ local)[:, 0]
        # The real and the imaginary part of a phasor are each a vector in the plane.
        for vectors in field:
            pairs = section.unfolded(vectors[0].view(float) + 1j * vectors[1].view(float), turns)
            vectors[0], vectors[1] = (np.ascontiguousarray(part).view(complex) for part in (pairs.real, pairs.imag))
        return field.reshape(6, len(places), -1).swapaxes(0, 1) / np.sqrt(len(mirrors))
