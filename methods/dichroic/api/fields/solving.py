"""The entry point for fields: a structure and some points in, a dataset out."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dichroic.api.fields.handling import AIR_BREAKDOWN, heat_variables, peak_variables
from dichroic.api.fields.lighting import LEAST_BEAM, Lighting
from dichroic.api.fields.sampling import FAR_REACH, NEAR_REACH, default_axes, extent, wavelength
from dichroic.api.fields.singularities import ON_WALL, singularities
from dichroic.api.fields.solution import FieldSolution
from dichroic.core.grid import Grid, make_grid
from dichroic.core.near_field import Probing
from dichroic.core.settings import DEFAULTS, Settings
from dichroic.errors import WRONG_UNIT, AccuracyWarning, InputError, require_positive
from dichroic.messages import Message
from dichroic.numerics import Array
from dichroic.structure.edges import finest_detail
from dichroic.structure.joined_strips import strips_repeat, with_strips_as_patches
from dichroic.structure.lattice import Lattice
from dichroic.structure.layers import FREE_SPACE, HalfSpace, Layer, Section
from dichroic.structure.stack import Structure
from dichroic.structure.strata import STRIPS
from dichroic.sweep.refinement import Progress
from dichroic.units import as_array, convert_fields

MAX_FIELD_POINTS = 1_000_000
# Further from the origin than this many wavelengths, a phase has lost most of its digits.
MAX_WAVELENGTHS_AWAY = 1e6
# The default radius in metres is that of a deburred edge, but no more than this share of the finest detail.
DEBURRED, DEFAULT_RADIUS_SHARE = 50e-6, 0.2


def solve_fields(
    layers: Layer | Sequence[Layer] | Sequence[Section],
    lattice: Lattice | None,
    frequency: float,
    theta: float = 0.0,
    phi: float = 0.0,
    *,
    points: ArrayLike | None = None,
    grid: Sequence[ArrayLike | None] | None = None,
    side: int | None = None,
    polarization: Any = None,
    power: float | None = None,
    beam_radius: float | None = None,
    edge_radius: float | None = None,
    breakdown_field: float = AIR_BREAKDOWN,
    side1: HalfSpace = FREE_SPACE,
    side2: HalfSpace = FREE_SPACE,
    settings: Settings = DEFAULTS,
    progress: Progress | None = None,
) -> xr.Dataset:
    """E and H at any points, for one frequency and direction; and with a `power`, the heat and the peak field.

    z is 0 on the outer face of side 1, and rises toward side 2. A point in metal has no field.

    Args:
        layers: One layer or a list, as for `solve`; or the sections of a waveguide.
        lattice: That of the holes and patches, or None.
        frequency: One number, in hertz.
        theta: The angle from the normal on side 1, in degrees.
        phi: The azimuth, in degrees.
        points: The (points, 3) x, y and z in metres.
        grid: Instead, the x, y and z of a grid, each a number, a flat list, or None for the default. By default the
            grid spans one cell or the waveguide, and goes a little way beyond both faces.
        side: 1 or 2, for where the wave comes from. By default it is the first that has no short.
        polarization: "TE", "TM", "RHCP" or "LHCP", or a list of them; or the complex amplitudes of TE and TM, or of a
            waveguide's modes, in one wave. By default they are TE and TM, or each mode that propagates.
        power: In watts. It is that of a Gaussian beam if there is a `beam_radius`, and otherwise that on each cell, or
            in the waveguide. Without it, a plane wave has 1 V/m, and a mode has 1 V/m rms across its guide.
        beam_radius: The radius in metres at which the beam's field has fallen to 1/e, at the plate. The fields are
            those at its middle.
        edge_radius: That to which every sharp edge is taken to be rounded, in metres. By default it is 50 µm, or a
            fifth of the finest detail of the metal if that is less.
        breakdown_field: The peak field in V/m at which the air breaks down.
        side1: The half-space in which θ is measured.
        side2: The one beyond the stack.
        settings: The method, and the tolerance in S to refine to.
        progress: Called from time to time with the name of a stage and the share of it that is done.

    Returns:
        A dataset. Complex `e` in V/m and `h` in A/m are over (point, component, pol_in), or (x, y, z, component,
        pol_in). They are peak values, and `e_error` and `h_error` are bars on their vectors. A waveguide has `mode_in`
        for `pol_in`. With a power it also holds `heat`, `cell_heat`, `edge_strength`, `peak_field` and
        `breakdown_margin`.

    Raises:
        InputError: The input cannot be solved. Its `key` names the argument at fault.
    """
    if isinstance(layers, Sequence) and any(isinstance(one, Section) for one in layers):
        given: dict[str, Any] = {
            "lattice": lattice,
            "theta": theta,
            "phi": phi,
            "side1": side1 != FREE_SPACE,
            "side2": side2 != FREE_SPACE,
        }
        for key in (key for key, value in given.items() if np.any(value)):
            raise InputError(key, "a waveguide has none")
        structure = Structure.of_sections(layers)  # type: ignore[arg-type]
    else:
        structure = Structure.of_layers(layers, lattice, side1, side2)  # type: ignore[arg-type]
    direction = make_grid(frequency, theta, phi)
    lighting, rounding = Lighting(side, polarization, power, beam_radius), Rounding(edge_radius, breakdown_field)
    return FieldStudy(
        structure, direction, Points.of(structure, direction, points, grid), lighting, rounding, settings, progress
    ).dataset()


@dataclass(frozen=True)
class Rounding:
    """The arguments of `solve_fields` that have these names."""

    edge_radius: float | None = None
    breakdown_field: float = AIR_BREAKDOWN

    def __post_init__(self) -> None:
        convert_fields(self, edge_radius="length", breakdown_field="field")
        require_positive("breakdown_field", self.breakdown_field, " V/m")
        if self.edge_radius is not None:
            require_positive("edge_radius", self.edge_radius)

    def radius(self, detail: float) -> float:
        """In metres, for metal whose finest `detail` is so many metres."""
        if self.edge_radius is None:
            return min(DEBURRED, float(f"{DEFAULT_RADIUS_SHARE * detail:.1g}"))
        if self.edge_radius > detail / 2 * (1 + 1e-9):
            cause = Message("must be at most {:.4g}, which is half the finest detail at the edges", detail / 2)
            raise InputError("edge_radius", Message("{}, not {}", cause, self.edge_radius))
        return self.edge_radius


@dataclass(frozen=True)
class Points:
    """The (points, 3) `positions` in metres, and the `coords` that label them along some `dims` of this `shape`."""

    positions: Array
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    coords: dict[str, Any]

    @staticmethod
    def of(structure: Structure, direction: Grid, points: ArrayLike | None, grid: Sequence[Any] | None) -> "Points":
        """From the arguments of `solve_fields`."""
        if points is not None and grid is not None:
            raise InputError("points", "cannot be given with a grid")
        if points is not None:
            table = np.atleast_2d(_lengths("points", points, direction))
            if table.ndim != 2 or table.shape[1] != 3 or not len(table):
                raise InputError("points", f"must be rows of x, y and z, but has the shape {table.shape}")
            _require_few("points", len(table))
            coords = {name: ("point", values, {"units": "m"}) for name, values in zip("xyz", table.T, strict=True)}
            return Points(table, ("point",), (len(table),), coords)
        if grid is not None and (not isinstance(grid, Sequence) or len(grid) != 3):
            raise InputError("grid", "must be a list of three: x, y and z")
        given = zip("xyz", grid or [None] * 3, default_axes(structure, direction), strict=True)
        axes = {
            name: usual if own is None else np.atleast_1d(_lengths(name, own, direction)) for name, own, usual in given
        }
        for name in (name for name, values in axes.items() if values.ndim != 1 or not len(values)):
            raise InputError(name, "must be a number or a flat list of at least one")
        shape = tuple(map(len, axes.values()))
        _require_few("grid", np.prod(shape, dtype=float))
        positions = np.stack(np.meshgrid(*axes.values(), indexing="ij"), axis=-1).reshape(-1, 3)
        return Points(positions, (*axes,), shape, {name: (name, own, {"units": "m"}) for name, own in axes.items()})


class FieldStudy:
    """The field of a `structure` in one `direction` at some `points`. The other arguments are as they are named.

    Attributes:
        solution: Gives the field at any other points within `extent`.
    """

    def __init__(
        self,
        structure: Structure,
        direction: Grid,
        points: Points,
        lighting: Lighting,
        rounding: Rounding,
        settings: Settings,
        progress: Progress | None = None,
        is_drawn: bool = False,
    ) -> None:
        for key in (key for key in ("frequency", "theta", "phi") if len(getattr(direction, key)) > 1):
            raise InputError(key, "must be one number, since fields are found for one wave at a time")
        if rounding.edge_radius and not lighting.power:
            raise InputError("edge_radius", "means nothing without a power")
        if any(one.kind == STRIPS for one in structure.strata) and not structure.patterned:
            cause = "strips have fields only beside holes or patches whose lattice they share"
            raise InputError("layer", f"{cause}; describe them as patches that join from cell to cell")
        lighting.require_possible(structure, direction)
        self._points, self._rounding, self._progress = points, rounding, progress or (lambda stage, done: None)
        depths = [*points.positions[:, 2], *(extent(structure, direction)[2] if is_drawn else ())]
        self._detail = self._radius = self._reach = np.inf
        if lighting.power:
            metal = with_strips_as_patches(structure) if strips_repeat(structure) else structure
            self._detail = min(finest_detail(metal), wavelength(direction) / (2 * np.pi))
            self._radius = rounding.radius(self._detail)
            slant = NEAR_REACH if structure.is_waveguide else 0.5 / lighting.cosine(structure, direction)
            self._reach = wavelength(direction) * min(slant, NEAR_REACH)
            depths += [-self._reach, structure.thickness + self._reach]
        probing = Probing((min(depths), max(depths)), self._detail * ON_WALL[0])
        self.solution = FieldSolution(structure, direction, lighting, probing, settings, progress)
        if not self.solution.finest.is_bounded:
            self._reach = FAR_REACH * wavelength(direction)

    def dataset(self) -> xr.Dataset:
        """As `solve_fields` gives it."""
        solution, points = self.solution, self._points
        structure, grid, lighting = solution.structure, solution.grid, solution.lighting
        self._progress("fields", 0.0)
        sampled = solution.at(points.positions[:, :2] @ [1, 1j], points.positions[:, 2])
        column, count = "mode_in" if structure.is_waveguide else "pol_in", len(solution.labels)
        variables: dict[str, tuple[Any, ...]] = {}
        for index, (name, units) in enumerate((("e", {"units": "V/m"}), ("h", {"units": "A/m"}))):
            variables[name] = (
                (*points.dims, "component", column),
                sampled.values[:, index].reshape(*points.shape, 3, count),
                units,
            )
            variables[f"{name}_error"] = (
                (*points.dims, column),
                sampled.errors[:, index].reshape(*points.shape, count),
                units,
            )
        angles = {} if structure.is_waveguide else {"theta": grid.theta[0], "phi": grid.phi[0]}
        coords = (
            points.coords | {"component": [*"xyz"], column: solution.labels, "frequency": grid.frequency[0]} | angles
        )
        result, notes = xr.Dataset(variables, coords), list[str]()
        if lighting.power:
            self._progress("heat and peak field", 0.0)
            result, notes = self._with_handling(result, column)
        for note in notes:
            warnings.warn(note, AccuracyWarning, stacklevel=3)
        return result.assign_attrs(
            content="fields",
            method=solution.method,
            side=lighting.end(structure) + 1,
            error_estimate=solution.error,
            resolution=solution.finest.resolution,
            notes="\n".join([*solution.notes, *notes]),
            conventions="exp(+jwt); peak values; z from the outer face of side 1; Hz, m, degrees, V/m, A/m, W",
        )

    def _with_handling(self, result: xr.Dataset, column: str) -> tuple[xr.Dataset, list[str]]:
        solution, breakdown = self.solution, self._rounding.breakdown_field
        lighting, structure = solution.lighting, solution.structure
        edges, (heat, surfaces) = singularities(solution, self._detail, self._reach), heat_variables(solution, column)
        peaks = peak_variables(solution, edges, self._radius, self._detail, self._reach, breakdown, column)
        names = {"surface": np.array(surfaces, str), "edge": np.array([one.name for one in edges], str)}
        attrs = {"power": lighting.power, "edge_radius": self._radius, "breakdown_field": breakdown}
        attrs |= {"beam_radius": lighting.beam_radius} if lighting.beam_radius else {}
        unknown = {one.reason: one.name for one in reversed(edges) if one.reason and one.is_in_air}
        notes = [
            f"the peak field at {name} is not known, since {reason}; so there is no margin"
            for reason, name in unknown.items()
        ]
        if lighting.beam_radius and lighting.beam_radius < LEAST_BEAM * max(structure.width, wavelength(solution.grid)):
            notes.append(
                f"the beam's radius is under {LEAST_BEAM:g} cells or wavelengths, so its middle is hardly a plane wave"
            )
        if solution.half_period > self._reach * (1 + 1e-9):
            cause = f"the mesh ends {NEAR_REACH:g} wavelengths from the structure"
            notes.append(f"{cause}, and the standing wave may be higher beyond it; a mode solver seeks it further")
        return result.assign(heat | peaks).assign_coords(names).assign_attrs(attrs), notes


def _lengths(key: str, values: ArrayLike, direction: Grid) -> Array:
    lengths = as_array(key, values, "length")
    if not np.isfinite(lengths).all():
        raise InputError(key, f"must be finite, not {lengths[~np.isfinite(lengths)][0]}")
    if abs(lengths).max(initial=0) > MAX_WAVELENGTHS_AWAY * wavelength(direction):
        raise InputError(key, f"reaches beyond {MAX_WAVELENGTHS_AWAY:g} wavelengths; {WRONG_UNIT}")
    return lengths


def _require_few(key: str, count: float) -> None:
    if count > MAX_FIELD_POINTS:
        raise InputError(key, f"has {count:,.0f} points, and the limit is {MAX_FIELD_POINTS:,}")
