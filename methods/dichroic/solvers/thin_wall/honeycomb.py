"""A honeycomb, checked and offered to a sweep."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from dichroic.core import Discretisation, Forecast, Problem
from dichroic.core.workload import sweep_forecast
from dichroic.errors import WRONG_UNIT, InputError
from dichroic.messages import Message
from dichroic.numerics import Array, ceiling, wavenumber
from dichroic.solvers.thin_wall.bases import DepthBasis, WallBasis, graded_cuts
from dichroic.solvers.thin_wall.equation import ThinWallResponse, WallSystem
from dichroic.solvers.thin_wall.walls import SAME_PLACE, centre_lines
from dichroic.structure.lattice import Lattice
from dichroic.structure.outline import Outline

# For each of the even and odd currents.
MAX_UNKNOWNS = 4000
# The widest cell; it keeps the bases small enough to count before they are refused.
MAX_WAVELENGTHS = 2.5
# For the forecast: filling a system takes a time that goes as the square of its unknowns, and a second at so many on
# one core; and the solutions that a fit over a band and its resonances usually take.
UNKNOWNS_IN_A_SECOND, USUAL_SAMPLES = 2500, 40


@dataclass(frozen=True)
class _Mesh:
    """Polynomial degrees, layers of grading, and the longest panel in radians of phase for each degree."""

    wall_degree: int
    wall_layers: int
    depth_degree: int
    depth_layers: int
    phase: float
    nominal_error: float


MESHES = (
    _Mesh(2, 0, 2, 2, 1.1, 5e-2),
    _Mesh(2, 1, 2, 3, 0.9, 8e-3),
    _Mesh(2, 2, 2, 4, 0.7, 2e-3),
    _Mesh(3, 2, 3, 4, 0.9, 5e-4),
    _Mesh(3, 3, 3, 5, 0.7, 1e-4),
)


class Honeycomb:
    def __init__(self, hole: Outline, lattice: Lattice, thickness: float, top_frequency: float) -> None:
        if thickness < 1e-3 * hole.radius:
            raise InputError("method", "thin-wall needs walls with some depth, and this plate has next to none")
        wavelengths = np.sqrt(lattice.area) * wavenumber(top_frequency) / (2 * np.pi)
        if wavelengths > MAX_WAVELENGTHS:
            cause = f"the cell is {wavelengths:.4g} wavelengths across, and thin-wall's limit is {MAX_WAVELENGTHS}"
            raise InputError("frequency", f"{cause}; {WRONG_UNIT}")
        self._lattice, self._thickness, self._top_frequency = lattice, thickness, top_frequency
        self._walls, wall = centre_lines(hole, lattice)
        self.approximation = ""
        if wall > 2 * SAME_PLACE * hole.radius:
            self.approximation = Message(
                "walls up to {:.3g} thick are taken as their centre lines, with the period kept; "
                "error_estimate does not cover that approximation",
                wall,
            )
        self.useful_tolerance = float(f"{min(2 * wall / hole.radius, 0.06):.1g}")
        if self._unknowns(*self._bases(MESHES[1])) > MAX_UNKNOWNS:
            raise InputError("method", f"thin-wall would need more than {2 * MAX_UNKNOWNS} unknowns for this plate")

    def discretisations(self, tolerance: float) -> Iterator[Discretisation]:
        for mesh in self._meshes(tolerance):
            yield self._discretisation(*self._bases(mesh), mesh.nominal_error)

    def forecast(self, problem: Problem, tolerance: float) -> Forecast:
        """For the first two meshes."""
        counts = [2 * self._unknowns(*self._bases(mesh)) for mesh in self._meshes(tolerance)[:2]]
        seconds = sum((count / UNKNOWNS_IN_A_SECOND) ** 2 for count in counts)
        return sweep_forecast(problem, seconds, USUAL_SAMPLES, f"has {counts[-1]:,} unknowns on the walls")

    def fixed(self, segments: int, degree: int, graded: bool = True) -> Discretisation:
        """With this many segments in depth, crowded toward the rims as cosines are unless `graded` is false."""
        cuts = np.arange(1, segments) / segments
        bases = self._bases(MESHES[2], np.sin(np.pi * cuts / 2) ** 2 if graded else cuts, degree)
        if segments < 2 or self._unknowns(*bases) > MAX_UNKNOWNS:
            raise InputError("segments", f"thin-wall needs at least 2, and at most {2 * MAX_UNKNOWNS} unknowns")
        return self._discretisation(*bases, 0)

    def _meshes(self, tolerance: float) -> list[_Mesh]:
        affordable = [mesh for mesh in MESHES if self._unknowns(*self._bases(mesh)) <= MAX_UNKNOWNS]
        return affordable[min(sum(mesh.nominal_error > 2 * tolerance for mesh in MESHES), len(affordable) - 2) :]

    def _bases(self, mesh: _Mesh, cuts: Array | None = None, degree: int | None = None) -> tuple[WallBasis, DepthBasis]:
        # At low frequency the cell, not the wavelength, sets how fast the currents vary.
        longest = mesh.phase / max(wavenumber(self._top_frequency), 2.5 / np.sqrt(self._lattice.area))
        if cuts is None:
            middle = int(ceiling(min(self._thickness / (longest * mesh.depth_degree), 300)))
            cuts = graded_cuts(middle, mesh.depth_layers, mesh.depth_layers)
        walls = WallBasis(self._walls, self._lattice, longest * mesh.wall_degree, mesh.wall_layers, mesh.wall_degree)
        return walls, DepthBasis(self._thickness, cuts, degree or mesh.depth_degree)

    @staticmethod
    def _unknowns(walls: WallBasis, depth: DepthBasis) -> int:
        return int(walls.space.degrees.sum()) * depth.count

    def _discretisation(self, walls: WallBasis, depth: DepthBasis, floor: float) -> Discretisation:
        system = WallSystem(walls, depth, self._lattice, self._top_frequency)
        sizes = {"depth_functions": depth.count, "unknowns": 2 * self._unknowns(walls, depth)}
        return Discretisation(partial(ThinWallResponse, system), sizes, floor, costly=True)
