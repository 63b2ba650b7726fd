"""The field in each aperture of a solved network, in the terms of the regions on its two sides."""

from functools import cache

import numpy as np

from dichroic.numerics import Array, dot
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.model import ConvergedModel
from dichroic.solvers.mode_matching.planes import Holes, PatchPlane
from dichroic.solvers.mode_matching.probing.harmonic_grid import HarmonicGrid
from dichroic.solvers.mode_matching.probing.transforms import opening_transform
from dichroic.structure.outline import Outline

# By outline, the (modes, columns) amplitudes of its modes.
Pattern = dict[Outline, Array]


class ApertureFields:
    """Those of a `model` with these `fields`, on a `grid`. Each is worked out when it is first asked for.

    Below, `aperture` and `span` count along the chain, and voltages on the grid are (2 × harmonics, columns).
    """

    def __init__(self, model: ConvergedModel, fields: Fields, grid: HarmonicGrid) -> None:
        self._model, self._chain, self._fields, self.grid = model, model.chain, fields, grid
        self._bloch, self._k0 = fields.illumination.bloch[0], fields.illumination.k0[0]
        self._nothing = np.zeros((2 * len(grid.wavenumbers), fields.amplitudes[0].shape[2]), complex)
        self._transform = cache(lambda outline: opening_transform(model.rims[outline], grid))
        self._own_voltages = cache(lambda aperture: self._voltages(self._own(aperture)))
        self._left_out, self._carried = cache(self._left_out_of), cache(self._carried_to)

    def in_guide(self, span: int, aperture: int) -> Pattern:
        """The field of an aperture as a guide beside it takes that."""
        return self._held(span, aperture) if self._is_thin(span) else self._own(aperture)

    def beyond_guide(self, span: int, aperture: int) -> Array:
        """The voltages of the rest. It lies far from the walls for its own scale, and so does not feel them."""
        return self._passing(aperture) + (self._left_out(span, aperture) if self._is_thin(span) else 0)

    def in_free_space(self, aperture: int) -> Array:
        """The voltages of all of it; or for patches, the currents that they feed in."""
        own, plane = self._own_voltages(aperture), self._chain.planes[aperture]
        return plane.to_lines(own) if isinstance(plane, PatchPlane) else own + self._passing(aperture)

    def _own(self, aperture: int) -> Pattern:
        own, amplitudes = self._fields.apertures[aperture], self._fields.amplitudes[aperture][0]
        return dict(zip(own.outlines, own.mode_amplitudes(amplitudes, self._bloch), strict=True))

    def _expanded(self, pattern: Pattern, holes: Holes) -> Pattern:
        found = {
            hole: np.zeros((len(self._model.rims[hole].vectors), self._nothing.shape[1]), complex) for hole in holes
        }
        for opening, amplitudes in pattern.items():
            if opening in holes:
                found[opening] += amplitudes
            else:
                nesting = self._model.nestings[holes][opening]
                found[holes[nesting.hole]] += nesting.outward(amplitudes) * np.exp(1j * dot(self._bloch, nesting.shift))
        return found

    def _voltages(self, pattern: Pattern) -> Array:
        parts = (self._transform(outline).voltages(amplitudes) for outline, amplitudes in pattern.items())
        return sum((part.reshape(self._nothing.shape) for part in parts), self._nothing)

    def _is_thin(self, span: int) -> bool:
        """Across so short a guide, H is a small difference between its ends, so both must be on the network's modes."""
        return self._chain.spans[span].length * self._model.truncation < tuned.THIN_GUIDE

    def _held(self, span: int, aperture: int) -> Pattern:
        own, short = self._own(aperture), self._short_holes(span)
        return self._expanded(own, short) if short else own

    def _short_holes(self, index: int) -> Holes:
        """Those whose modes couple the two ends of a span, if it is a passage or a union."""
        span = self._chain.spans[index]
        return span.union.holes if span.union else (span.holes or ()) if span.passage else ()

    def _left_out_of(self, span: int, aperture: int) -> Array:
        if not (holes := self._short_holes(span)) or {*self._chain.apertures[aperture]} <= {*holes}:
            return self._nothing
        return self._own_voltages(aperture) - self._voltages(self._held(span, aperture))

    def _passing(self, aperture: int) -> Array:
        """What a passage or a union leaves out goes on through the next apertures, which have no functions for it."""
        for other in range(len(self._chain.apertures)):
            # In order, so that no recursion is deep.
            self._carried(*((other, 1) if other <= aperture else (len(self._chain.apertures) + aperture - other, -1)))
        return self._carried(aperture, 1) + self._carried(aperture, -1)

    def _carried_to(self, aperture: int, way: int) -> Array:
        index = aperture + (way < 0)
        span = self._chain.spans[index]
        if not (span.passage or span.union):
            return self._nothing
        transverse = np.repeat(self.grid.wavenumbers, 2)[:, None]
        nepers = sum(slab.lines(self._k0, transverse, False).gamma * slab.thickness for slab in span.slabs)
        arriving = self._left_out(index, aperture - way) + self._carried(aperture - way, way)
        return arriving * np.exp(-nepers)
