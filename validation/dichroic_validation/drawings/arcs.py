"""Paths of lines and arcs, as DXF has them: corners, and the bulge of the edge that starts at each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from dichroic.toolkit import Array, to_pairs

# An arc is drawn in so many straight pieces for each radian, which leaves a sag of 3e-6 of its radius.
PIECES_PER_RADIAN = 200
# Loops are compared as polygons of so many.
COARSE = 12


@dataclass(frozen=True, eq=False)
class Path:
    """(edges + 1,) `corners` as x + jy and (edges,) `bulges`, on a `layer`. A loop ends where it starts."""

    corners: Array
    bulges: Array
    layer: str

    @cached_property
    def is_curved(self) -> bool:
        return bool(self.bulges.any())

    @cached_property
    def size(self) -> float:
        points = np.concatenate([self.corners, self.middles]) if self.is_curved else self.corners
        return float(max(points.real.max() - points.real.min(), points.imag.max() - points.imag.min()))

    @property
    def middles(self) -> Array:
        return self.corners[:-1] + np.diff(self.corners) * (1 - 1j * self.bulges) / 2

    @property
    def area(self) -> float:
        """That which a loop encloses."""
        return abs(self.signed_area)

    @cached_property
    def signed_area(self) -> float:
        """It is positive if the loop runs counter-clockwise."""
        corners, curved = self.corners - self.corners[0], self.bulges != 0
        sweeps, chords = 4 * np.arctan(self.bulges[curved]), abs(np.diff(corners))[curved]
        segments = chords**2 * (sweeps - np.sin(sweeps)) / (8 * np.sin(sweeps / 2) ** 2)
        return float((corners[:-1].conj() * corners[1:]).imag.sum() / 2 + segments.sum())

    def reversed(self) -> "Path":
        return Path(self.corners[::-1], -self.bulges[::-1], self.layer)

    def moved(self, shift: complex) -> "Path":
        return Path(self.corners + shift, self.bulges, self.layer)

    def points(self, pieces_per_radian: float = PIECES_PER_RADIAN) -> Array:
        """Its corners, and points along its arcs."""
        if not self.is_curved:
            return self.corners
        sweeps = 4 * np.arctan(self.bulges)
        counts = (abs(sweeps) * pieces_per_radian).astype(int) + 1
        edge = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
        half = sweeps[edge] / 2
        along = share * np.sinc(share * half / np.pi) / np.sinc(half / np.pi) * np.exp(1j * (share - 1) * half)
        return np.r_[self.corners[edge] + np.diff(self.corners)[edge] * along, self.corners[-1]]

    @cached_property
    def coarse_points(self) -> Array:
        """(points, 2) x and y."""
        return to_pairs(self.points(COARSE))

    @cached_property
    def coarse(self) -> shapely.Geometry:
        return _polygon(self.coarse_points)

    def polygon(self) -> shapely.Geometry:
        return _polygon(to_pairs(self.points()))

    def rows(self, scale: float) -> list[list[float]]:
        """A loop as [x, y, bulge], with its lengths times `scale`."""
        return np.c_[to_pairs(self.corners[:-1] * scale), self.bulges].tolist()


def _polygon(points: Array) -> shapely.Geometry:
    return shapely.make_valid(shapely.polygons(points)) if len(points) > 3 else shapely.Polygon()


def fitted(points: Array, tolerance: float, layer: str) -> Path:
    """Few lines and arcs that stay within `tolerance` of the polyline through some `points`."""
    points = points[np.r_[True, abs(np.diff(points)) > 1e-3 * tolerance]]
    corners, bulges = [0], []
    while (start := corners[-1]) < len(points) - 1:
        # Bisection finds about the longest edge that fits.
        good, bad, bulge = start + 1, len(points), 0.0
        while bad - good > 1:
            end = (good + bad) // 2
            if (found := _bulge_through(points[start : end + 1], tolerance)) is None:
                bad = end
            else:
                good, bulge = end, found
        corners.append(good)
        bulges.append(bulge)
    return Path(points[corners], np.array(bulges), layer)


def _bulge_through(points: Array, tolerance: float) -> float | None:
    """That of an arc of a half turn or less from the first point to the last, if one follows the polyline."""
    chord = points[-1] - points[0]
    if abs(chord) < tolerance:
        return None
    # In these coordinates the chord runs from −1 to 1. The sides are tested too, or any three corners would fit.
    local = (np.r_[points, (points[1:] + points[:-1]) / 2] - points[0]) * 2 / chord - 1
    allowed = 2 * tolerance / abs(chord)
    if abs(local.real).max() > 1 + allowed:
        return None
    if abs(local.imag).max() < allowed / 10:
        return 0.0
    middle = local[abs(local.real).argmin()]
    bulge = -np.tan(np.angle((middle + 1) / (1 - middle)) / 2)
    distances = (bulge * (abs(local) ** 2 - 1) - (1 - bulge**2) * local.imag) / (1 + bulge**2)
    return float(bulge) if abs(bulge) <= 1.001 and abs(distances).max() <= allowed else None
