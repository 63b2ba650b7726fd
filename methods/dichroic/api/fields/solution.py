"""A structure solved at one frequency, whose field can then be had at any points."""

from dataclasses import dataclass

import numpy as np

from dichroic.api.fields.lighting import Lighting
from dichroic.api.fields.sampling import wavelength
from dichroic.api.planning import plan_problem
from dichroic.api.running import converge_plan
from dichroic.api.threads import one_thread
from dichroic.core.conductors import FREE_SPACE_IMPEDANCE
from dichroic.core.grid import Grid
from dichroic.core.near_field import Absorber, Probing
from dichroic.core.settings import Settings
from dichroic.numerics import Array
from dichroic.structure.edges import near_edges, rims_of
from dichroic.structure.joined_strips import with_strips_as_patches
from dichroic.structure.locating import in_metal, off_the_planes
from dichroic.structure.stack import Structure
from dichroic.sweep.refinement import Progress

# Two levels can agree by chance at one point. Where there are holes, this share of the field is always in doubt.
LEAST_ERROR = 0.005
# In an aperture's own plane, where nothing has decayed, so much more is. It fades over so many times the resolution.
PLANE_ERROR, PLANE_REACH = 0.015, 2
# S is stationary, so its error goes as the square of the aperture's. That is a ripple, which the step between levels
# misses wherever their ripples agree. It has been about twice the root of the error in S.
RIPPLE_ERROR = 3


@dataclass(frozen=True)
class Sampled:
    """E in V/m and H in A/m at some points.

    Attributes:
        values: (points, 2, 3, columns), for E and then H.
        rough: The same by the level before.
        errors: (points, 2, columns) bars on the length of each vector. They are infinite beside a sharp edge.
    """

    values: Array
    rough: Array
    errors: Array


class FieldSolution:
    """That of a `structure` on a `grid` of one point, with this `lighting`, `probing` and `settings`.

    Attributes:
        structure: As it is solved, with any strips as patches.
        labels: Those of the columns.
        finest: The field of the last level.
        error: The estimate of the error in S.
        notes: What the user has been warned of.
        skin_share: That of the heat which is in doubt, since a surface impedance stands for the metal.
        half_period: The greatest distance in metres between the crests of a standing wave before the structure.
    """

    def __init__(
        self,
        structure: Structure,
        grid: Grid,
        lighting: Lighting,
        probing: Probing,
        settings: Settings,
        progress: Progress | None = None,
    ) -> None:
        lighting.require_possible(structure, grid)
        plan = plan_problem(structure, grid, settings, probing)
        run, notes = converge_plan(plan, progress)
        self.notes = [*notes, *plan.remarks]
        self.structure, self.grid, self.lighting = with_strips_as_patches(plan.problem.structure), grid, lighting
        self.method, self.error, self._levels = plan.method, float(run.errors.max()), []
        with one_thread():
            for level in run.levels(0):
                response = level.response(*grid.directions[0])
                self.labels, incident = lighting.incident(structure, grid, response.ports)
                self._levels.append(response.near_field(grid.frequency[0], incident))
            self.finest = self._levels[-1]
            self.heat = [[*level.heat()] for level in self._levels]
            self.incident_power = (abs(incident) ** 2).sum(axis=0)
        self.skin_share = plan.skin_limits.share(grid.frequency)[0] if plan.skin_limits else 0.0
        self.half_period = wavelength(grid) / (2 * lighting.cosines(structure, grid, response.ports).min())
        self._scale = np.sqrt(self.incident_power) / (structure.width or 1.0)

    def at(self, places: Array, depths: Array, has_errors: bool = True, clearance: float | None = None) -> Sampled:
        """At (points,) `places` x + jy and `depths`, in metres. Unless it `has_errors`, its bars are only floors.

        They are infinite within a `clearance` in metres of a sharp edge, which is by default the resolution.
        """
        structure, depths = self.structure, off_the_planes(self.structure, places, depths)
        is_open, levels = ~in_metal(structure, places, depths), self._levels if has_errors else [self.finest]
        found = np.zeros((len(levels), len(places), 6, len(self.labels)), complex)
        with one_thread():
            for values, level in zip(found, levels, strict=True) if is_open.any() else ():
                values[is_open] = level.at(places[is_open], depths[is_open], level is not self.finest)
        rough, values = (found[end].reshape(len(places), 2, 3, len(self.labels)) for end in (0, -1))
        # The finest modes follow the others as they would on perfect metal.
        lost = (
            sum(part.power for part in self.heat[-1] if part.absorber != Absorber.MEDIA)
            / self.incident_power
            * any(one.conductor for one in structure.patterned)
        )
        share = np.full((len(places), 1, len(self.labels)), self.error + lost)
        if _has_holes(structure):
            apart = np.min([abs(depths - plane) for plane in {rim.depth for rim in rims_of(structure)}], axis=0)
            in_plane = PLANE_ERROR + RIPPLE_ERROR * np.sqrt(self.error)
            fading = np.exp(-apart / (PLANE_REACH * self.finest.resolution))
            share += (LEAST_ERROR + in_plane * fading)[:, None, None]
        sizes = np.linalg.norm(values, axis=2)
        errors = np.linalg.norm(values - rough, axis=2) + share * sizes.max(axis=1, keepdims=True)
        errors += self.error * np.minimum(
            self._scale, sizes.max(axis=1, keepdims=True) / max(self.error, 1e-300) ** 0.5
        )
        clearance = self.finest.resolution if clearance is None else clearance
        errors[is_open & near_edges(structure, places, depths, clearance)] = np.inf
        units = np.array([1, 1 / FREE_SPACE_IMPEDANCE])
        return Sampled(values * units[:, None, None], rough * units[:, None, None], errors * units[:, None])


def _has_holes(structure: Structure) -> bool:
    """Whether it has any but those of a uniform waveguide."""
    shapes = {(stratum.holes, stratum.profile) for stratum in structure.patterned}
    return len(shapes) > structure.is_waveguide
