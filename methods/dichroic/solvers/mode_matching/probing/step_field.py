"""The field that narrower openings send into a guide, beyond the network's own modes.

More of the guide's modes carry the coarser part. The finer part reaches only the nearest walls, so it is a sum of
harmonics with its images in those.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from dichroic.core.standing_waves import SlabWaves
from dichroic.modes.protocol import ModeRequest, Modes
from dichroic.modes.truncation import expected_cutoff
from dichroic.numerics import Array, dot, to_complex
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.hole_set_up import modes_of
from dichroic.solvers.mode_matching.model import ConvergedModel
from dichroic.solvers.mode_matching.probing.apertures import Pattern
from dichroic.solvers.mode_matching.probing.grid_field import GridField
from dichroic.solvers.mode_matching.probing.harmonic_grid import HarmonicGrid
from dichroic.solvers.mode_matching.probing.hole_field import computed_field
from dichroic.solvers.mode_matching.probing.region_lines import RegionLines
from dichroic.solvers.mode_matching.probing.transforms import guide_voltages, opening_transform
from dichroic.structure.lattice import Lattice, reciprocal_vectors
from dichroic.structure.outline import Outline


class StepField:
    """That in one hole of a region.

    Args:
        model: What was solved.
        lines: The region's.
        hole: The guide.
        known: The modes of it that the network has.
        patterns: For each terminal, the openings in this hole, with the phases that they have in its own cell.
        shifts: By opening, the lattice vector from there to where it is drawn.
        reach: That of the harmonics, in rad/m.
        share: That of the usual reach to which the guide's modes go.
    """

    def __init__(
        self,
        model: ConvergedModel,
        lines: RegionLines,
        hole: Outline,
        known: Modes,
        patterns: Sequence[Pattern],
        shifts: dict[Outline, complex],
        reach: float,
        share: float,
    ) -> None:
        self._model, self._lines, self._hole, self._patterns, self._shifts = model, lines, hole, patterns, shifts
        self._known, truncation = len(known), model.truncation
        usual = expected_cutoff(hole, tuned.STEP_MODES[known.accuracy != 0])
        usual = tuned.ROUND_STEP_REACH / hole.radius if model.chain.order else usual
        most = max(usual, expected_cutoff(hole, tuned.MOST_STEP_MODES))
        self._bound = truncation + share * max(
            np.clip(tuned.STEP_MARGIN * truncation, usual, most) - truncation, truncation / 2
        )
        self._width = (self._bound - truncation) / tuned.HANDOVER_WIDTHS
        self._range, self._slowest = (
            tuned.IMAGE_RANGE / self._width,
            np.sqrt(truncation**2 - (lines.k0 * model.chain.refractive_index) ** 2),
        )
        self._reach = max(reach, tuned.GRID_MARGIN * truncation, tuned.STEP_MARGIN * self._bound)

    def at(self, places: Array, depths: Array) -> Array:
        """The (points, 6, columns) field at (points,) `places` within the hole, and `depths`."""
        field = np.zeros((len(places), 6, self._lines.columns), complex)
        is_reached = abs(depths[:, None] - self._lines.sources).min(axis=1) * self._slowest < tuned.FIELD_DECAYED
        near, places, depths = np.flatnonzero(is_reached), places[is_reached], depths[is_reached]
        if not len(near):
            return field
        for slab in self._waves:
            own = slab.holds(depths)
            field[near[own]] = computed_field(self._modes, slab, self._lines.k0, places[own], depths[own])
        owners, images, turns, signs = map(np.concatenate, zip(*_images(self._hole, places, self._range), strict=True))
        np.add.at(field, near[owners], _mirrored(self._fine.at(images, depths[owners]), turns, signs))
        return field

    def _finer_share(self, wavenumbers: Array) -> Array:
        """That of each wave which the harmonics carry."""
        return special.erfc(((self._bound + self._model.truncation) / 2 - wavenumbers) / self._width) / 2

    @cached_property
    def _modes(self) -> Modes:
        request = ModeRequest(max_cutoff=self._bound, accuracy=tuned.STEP_ACCURACY)
        modes = modes_of(self._model.solver, self._hole, request, self._model.chain.order)
        return modes.select(np.arange(self._known, len(modes)))

    @cached_property
    def _waves(self) -> list[SlabWaves]:
        modes, rims, order = self._modes, self._model.rims, self._model.chain.order
        sources = np.zeros((len(self._patterns), len(modes), self._lines.columns), complex)
        for total, pattern in zip(sources, self._patterns, strict=True):
            for opening, amplitudes in pattern.items():
                total += guide_voltages(rims[opening], amplitudes, modes, self._shifts[opening], order)
        sources *= 1 - self._finer_share(modes.cutoffs)[:, None]
        return self._lines.evanescent(modes.cutoffs, modes.families == "TM", list(sources))

    @cached_property
    def _fine(self) -> GridField:
        corners = to_complex(self._hole.loops()[0])
        box = Lattice.from_spacing(*(float(np.ptp(own) + 2 * self._range) for own in (corners.real, corners.imag)))
        grid = HarmonicGrid(box, 0j, self._reach, reciprocal_vectors(box, self._model.truncation))

        def source(pattern: Pattern) -> Array:
            total = np.zeros((len(grid.wavenumbers), 2, self._lines.columns), complex)
            for opening, amplitudes in pattern.items():
                phases = np.exp(-1j * dot(grid.wavevectors, self._shifts[opening]))
                total += opening_transform(self._model.rims[opening], grid).voltages(amplitudes) * phases[:, None, None]
            return (total * self._finer_share(grid.wavenumbers)[:, None, None]).reshape(-1, self._lines.columns)

        return GridField(grid, self._lines, self._slowest, lambda: [*map(source, self._patterns)])


def _images(hole: Outline, places: Array, reach: float) -> Iterator[tuple[Array, Array, Array, Array]]:
    """The `places` themselves, and their images in the walls and the square corners of a `hole` within `reach`.

    Each part has the indices of its places, their images, and the turns and signs that `_mirrored` takes.
    """
    curves, every = hole.curves, np.arange(len(places))
    yield every, places, np.ones(len(places), complex), np.ones(len(places))
    for index in curves.indices:
        fractions = curves.projected(index, places)
        feet, inward = curves.point(index, fractions), 1j * curves.tangent(index, fractions)
        gaps = dot(places - feet, inward)
        # A point at the middle of a curved wall has no one image in it.
        limit = min(reach, tuned.IMAGE_IN_ARC / curves.curvature[index]) if curves.curvature[index] > 0 else reach
        own = every[(fractions >= 0) & (fractions < 1) & (gaps > -tuned.SAME_POINT * reach) & (gaps < limit)]
        yield own, (places - 2 * gaps * inward)[own], -(inward[own] ** 2), -np.ones(len(own))
        if abs(hole.turns[index] - np.pi / 2) < tuned.SQUARE_CORNER:
            own = every[abs(places - curves.start[index]) < reach]
            yield own, 2 * curves.start[index] - places[own], -np.ones(len(own), complex), np.ones(len(own))


def _mirrored(field: Array, turns: Array, signs: Array) -> Array:
    """The image of a (points, 6, columns) `field`.

    Each vector v in the plane becomes its turn times v, or times v* if its sign is −1. A wall reverses E, and not H.
    """
    matrices = np.zeros((len(turns), 3, 3))
    matrices[:, :2, :2] = np.array([[turns.real, turns.imag], [-signs * turns.imag, signs * turns.real]]).T
    matrices[:, 2, 2] = 1
    return np.hstack([signs[:, None, None] * matrices @ field[:, :3], matrices @ field[:, 3:]])
