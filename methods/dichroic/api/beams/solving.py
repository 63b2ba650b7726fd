"""The beams that a stack transmits and reflects."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dichroic.api.beams.cone import GRAZING, Cone
from dichroic.api.beams.feeds import Feed
from dichroic.api.beams.figures import FarField, beam_rule
from dichroic.api.planning import plan_problem
from dichroic.api.quantities import decibel_error
from dichroic.api.running import converge_plan
from dichroic.api.threads import one_thread
from dichroic.core import Plan
from dichroic.core.grid import Grid, make_grid
from dichroic.core.lobes import first_onset
from dichroic.core.settings import DEFAULTS, Settings
from dichroic.errors import AccuracyWarning, GratingLobeWarning, InputError
from dichroic.numerics import Array, wavenumber
from dichroic.structure.lattice import Lattice
from dichroic.structure.layers import Layer
from dichroic.structure.materials import VACUUM
from dichroic.structure.stack import Structure
from dichroic.sweep.runs import Run

# The rings and spokes of rays that are tried in turn, and those of a rough solution.
CONES, ROUGH_CONE = ((6, 16), (12, 32)), (4, 8)
# Twice the rays divide the error of a cubic by sixteen, and that beside a lobe's onset by little. This allows for both.
INTERPOLATION_SHARE = 0.5
# The outer rays that together hold the first share of the power are not solved. Less than the second is not warned of.
UNSOLVED_POWER, NEGLIGIBLE_POWER = 1e-8, 1e-5
# A ray this far from the axis in radians is the last that is solved.
MAX_REACH = np.radians(89)
MAX_FREQUENCIES = 500
# A beam with under this share of the feed's amplitude is no beam.
ROUND_OFF = 1e-14
# Frequencies within this ratio have beams alike enough to share their rays.
SHARED_BAND = 1.35
# The patterns are tabulated in so many planes through the axis, at so many angles in each.
CUTS, CUT_POINTS = 12, 201
EDGES = {
    "lobe_share": "comes in at angles that have a grating lobe",
    "grazing_share": "grazes or misses the plate, and is in neither pattern",
}
WAVES = ["transmitted", "reflected"]
UNITS = {"gain_loss": "dB", "squint": "degree", "lateral_shift": "m", "cross_polar": "dB", "power": "1"}


def solve_beam(
    layers: Layer | Sequence[Layer],
    lattice: Lattice | None,
    frequency: ArrayLike,
    theta: float,
    phi: float,
    feed: Feed,
    *,
    settings: Settings = DEFAULTS,
) -> xr.Dataset:
    """The beams that a stack in free space transmits and reflects.

    Args:
        layers: One layer or a list, as for `solve`.
        lattice: That of the holes and patches, or None if there are none.
        frequency: A number or a flat list, in hertz.
        theta: The angle of the beam's axis from the normal, in degrees.
        phi: Its azimuth, in degrees.
        feed: A `GaussianBeam` or a `TabulatedBeam`.
        settings: The method, and the tolerance to refine to.

    Returns:
        A dataset of `gain_loss`, `squint`, `lateral_shift`, `cross_polar` and `power`, with errors, over `frequency`
        and `wave`; of the patterns; and of the shares of the beam that reach a grating lobe or grazing.
    """
    return beam_through(Structure.of_layers(layers, lattice), make_grid(frequency, theta, phi), feed, settings)


def beam_through(structure: Structure, grid: Grid, feed: Feed, settings: Settings, rough: bool = False) -> xr.Dataset:
    """As `solve_beam`, for a `grid` of one direction. A `rough` one has few rays, one level and no true error bars."""
    _require_beam(structure, grid, feed)
    (axis,), incident = grid.directions, [_incident(feed, k0) for k0 in wavenumber(grid.frequency)]
    angles, rows = _cut_theta(max(one.reach for one in incident)), dict[int, dict[str, Any]]()
    groups = np.floor(np.log(grid.frequency / grid.band[0]) / np.log(SHARED_BAND))
    for chosen in (np.flatnonzero(groups == group) for group in np.unique(groups)):
        own = [incident[index] for index in chosen]
        for size in (ROUGH_CONE,) if rough else CONES:
            cone = Cone(*axis, min(one.width for one in own), max(one.reach for one in own), *size)
            plan = plan_problem(structure, Grid(grid.frequency[chosen], *cone.directions, paired=True), settings)
            rays = _solve_rays(plan, cone, own, rough)
            if rays.interpolation_errors.max() <= settings.tolerance:
                break
        with one_thread():
            rows |= {
                index: _at_frequency(plan, feed, rays, i, own[i], angles) for i, index in enumerate(chosen.tolist())
            }
    result = _dataset([rows[index] for index in sorted(rows)], grid, angles)
    notes = [*filter(None, [plan.approximation]), *plan.notes, *plan.model_faults, *feed.notes]
    notes += _shortfall(float(result.error_estimate.max()), settings.tolerance) * (not rough)
    lobe_notes = _edge_notes(result)
    for kind, texts in ((AccuracyWarning, notes), (GratingLobeWarning, lobe_notes)):
        for note in texts:
            warnings.warn(note, kind, stacklevel=3)
    return result.assign_attrs(
        content="beam",
        method=plan.method,
        theta=axis[0],
        phi=axis[1],
        notes="\n".join([*notes, *lobe_notes, *plan.remarks]),
    )


def _require_beam(structure: Structure, grid: Grid, feed: Feed) -> None:
    if not isinstance(feed, Feed):
        raise InputError("feed", f"must be a GaussianBeam or a TabulatedBeam, not {feed!r}")
    if structure.is_waveguide or structure.sides != (VACUUM, VACUUM):
        raise InputError("beam", "needs a stack with free space on both sides")
    if len(grid.directions) > 1:
        raise InputError("theta", "a beam has one axis, so give one theta and one phi")
    if len(grid.frequency) > MAX_FREQUENCIES:
        raise InputError("frequency", f"a beam takes at most {MAX_FREQUENCIES} frequencies, not {len(grid.frequency)}")
    if abs(grid.theta[0]) > GRAZING:
        raise InputError("theta", f"a beam's axis must be within {GRAZING} degrees of the normal")


def _incident(feed: Feed, k0: float) -> FarField:
    """It has the power 4π, counting all that the feed radiates, so that its square is the gain."""
    whole = feed.reach(k0)
    bearings, areas = beam_rule(whole / 100, whole)
    powers = areas * (abs(feed.field(k0, bearings)) ** 2).sum(axis=1)
    within = np.cumsum(powers) / powers.sum()
    width, reach = abs(bearings[np.searchsorted(within, [1 - np.exp(-2), 1 - UNSOLVED_POWER])])
    scale, on_axis = np.sqrt(4 * np.pi / powers.sum()), feed.field(k0, np.zeros((), complex))
    return FarField(
        lambda at: scale * feed.field(k0, at), on_axis / np.linalg.norm(on_axis), width, min(reach, MAX_REACH)
    )


@dataclass(frozen=True)
class _Rays:
    """The solutions on a `cone`.

    Attributes:
        matrices: (frequencies, waves, rays, 2, 2) between x and y, less the phase of the path through free space.
        errors: (frequencies, waves) the most that their errors change the pattern, as a share of the feed's peak.
        interpolation_errors: The same for what lies between the rays.
    """

    cone: Cone
    matrices: Array
    errors: Array
    interpolation_errors: Array


def _solve_rays(plan: Plan, cone: Cone, incident: Sequence[FarField], rough: bool) -> _Rays:
    grid = plan.problem.grid
    if rough:
        run = Run(grid, {})
        with one_thread():
            run.solve(next(iter(plan.discretisations())), None, lambda done: None)
            run.finish()
    else:
        with warnings.catch_warnings():
            # A faint ray that misses the tolerance does not matter, so the beam gives its own warning.
            warnings.simplefilter("ignore", AccuracyWarning)
            run = converge_plan(plan)[0]
    s, depths = run.matrices.swapaxes(0, 1), plan.problem.structure.thickness * np.cos(np.radians(grid.theta))
    path = np.exp(1j * np.outer(wavenumber(grid.frequency), depths))[..., None, None]
    matrices = cone.between_x_and_y(np.stack([s[..., 2:, :2] * path, s[..., :2, :2]], axis=1))
    (coarser, shared), meets = cone.coarser, cone.angles(cone.bearings)[0] <= GRAZING
    errors = np.zeros((2, len(incident), 2))
    bars = np.stack([run.entry_errors[..., 2:, :2], run.entry_errors[..., :2, :2]])
    for index, one in enumerate(incident):
        fields = one.field(cone.bearings) * meets[:, None] / one.peak[1]
        steps = [coarser.interpolant(own[shared])(cone.bearings) - own for own in matrices[index]]
        errors[0, index] = (np.linalg.norm(bars[:, :, index], axis=(2, 3)) * np.linalg.norm(fields, axis=1)).max(axis=1)
        changes = np.linalg.norm(np.einsum("wrab,rb->wra", steps, fields), axis=2)
        errors[1, index] = INTERPOLATION_SHARE * changes.max(axis=1)
    return _Rays(cone, matrices, *errors)


def _outgoing(cone: Cone, matrices: Array, incident: FarField, is_reflected: bool) -> FarField:
    """A reflected beam's axes are the mirror image of the feed's, with x reversed so that they stay right-handed."""
    at, signs = cone.interpolant(matrices), np.array([-1 if is_reflected else 1, 1])

    def field(bearings: Array) -> Array:
        own = -bearings.conj() if is_reflected else bearings
        meets = (cone.angles(own)[0] <= GRAZING) & (abs(own) <= cone.reach * (1 + 1e-6))
        return np.einsum("...ab,...b->...a", at(own), incident.field(own)) * signs * meets[..., None]

    return FarField(field, incident.polarization * signs, incident.width, incident.reach)


def _figures(
    ours: FarField, incident: FarField, is_reflected: bool, k0: float, error: float
) -> dict[str, tuple[Any, Any]]:
    """Each value and its error, for an `error` in the pattern as a share of the feed's peak."""
    (bearing, size), power = ours.peak, ours.power / (4 * np.pi)
    found: dict[str, tuple[Any, Any]] = {"power": (power, (2 * power**0.5 + error) * error)}
    if size <= ROUND_OFF * incident.peak[1]:
        return found | {
            name: (np.full(2 if name in ("squint", "lateral_shift") else (), np.nan), np.nan)
            for name in UNITS
            if name != "power"
        }
    share, signs = error * incident.peak[1] / size, np.array([-1 if is_reflected else 1, 1])

    def moved(ours: complex, theirs: complex) -> Array:
        return np.array([ours.real, ours.imag]) - signs * [theirs.real, theirs.imag]

    cross = ours.cross_polar / size
    # An error that is smooth across the beam has a slope of about itself over the beam's width.
    return found | {
        "gain_loss": (20 * np.log10(incident.peak[1] / size), decibel_error(1.0, share)),
        "squint": (np.degrees(moved(bearing, incident.peak[0])), np.degrees(share * incident.width)),
        "lateral_shift": (moved(ours.centre(k0), incident.centre(k0)), 2 * share / (k0 * incident.width)),
        "cross_polar": (20 * np.log10(max(cross, 1e-15)), decibel_error(cross, share)),
    }


def _at_frequency(plan: Plan, feed: Feed, rays: _Rays, index: int, incident: FarField, angles: Array) -> dict[str, Any]:
    frequency, cone = plan.problem.grid.frequency[index], rays.cone
    k0, error = wavenumber(frequency), rays.errors[index] + rays.interpolation_errors[index]
    table = np.multiply.outer(np.exp(1j * np.radians(_cut_phi())), np.radians(angles))

    def lit_by(source: FarField) -> dict[str, Any]:
        beams = [_outgoing(cone, own, source, bool(wave)) for wave, own in enumerate(rays.matrices[index])]
        figures = [_figures(beam, source, bool(wave), k0, error[wave]) for wave, beam in enumerate(beams)]
        found: dict[str, Any] = {
            name + end: [own[name][i] for own in figures] for name in UNITS for i, end in enumerate(("", "_error"))
        }
        found |= {"pattern": [beam.field(table) for beam in beams], "incident_pattern": source.field(table)}
        return {name: np.array(values) for name, values in found.items()}

    row = lit_by(incident) | {"error_estimate": error}
    if feed.rival:
        other = lit_by(_incident(feed.rival, k0))
        changes = {
            name: abs(row[name] - other[name]).reshape(len(WAVES), -1).max(axis=1) for name in (*UNITS, "pattern")
        }
        row |= {f"{name}_error": row[f"{name}_error"] + changes[name] for name in UNITS}
        row["error_estimate"] = error + INTERPOLATION_SHARE * changes["pattern"] / incident.peak[1]
    share = partial(_share, cone, incident.field, beam_rule(incident.width, feed.reach(k0)))
    row["grazing_share"] = share(lambda theta, phi, off_axis: (theta > GRAZING) | (off_axis > MAX_REACH))
    row["lobe_share"] = 0.0
    if lattice := plan.lattice:
        row["lobe_share"] = share(
            lambda theta, phi, _: (theta <= GRAZING) & (first_onset(lattice, theta, phi) < frequency)
        )
    return row


def _share(
    cone: Cone, field: Callable[[Array], Array], rule: tuple[Array, Array], chosen: Callable[..., Array]
) -> float:
    """Of the feed's power, in the rays `chosen` by their θ and φ on the plate and their angle from the axis."""
    bearings, areas = rule
    powers = areas * (abs(field(bearings)) ** 2).sum(axis=1)
    return float(powers @ chosen(*cone.angles(bearings), abs(bearings)) / powers.sum())


def _cut_phi() -> Array:
    return np.arange(CUTS) * 180 / CUTS


def _cut_theta(reach: float) -> Array:
    """In degrees, in a round step, out to `reach` radians on each side."""
    exact = np.degrees(reach) / (CUT_POINTS // 2)
    unit = 10 ** np.floor(np.log10(exact) - 1)
    return exact // unit * unit * (np.arange(CUT_POINTS) - CUT_POINTS // 2)


def _dataset(rows: Sequence[dict[str, Any]], grid: Grid, angles: Array) -> xr.Dataset:
    pattern = "cut_phi", "cut_theta", "component"
    dims: dict[str, tuple[str, ...]] = {name + end: ("wave",) for name in UNITS for end in ("", "_error")}
    dims |= dict.fromkeys(("squint", "lateral_shift"), ("wave", "component"))
    dims |= {"pattern": ("wave", *pattern), "incident_pattern": pattern, "error_estimate": ("wave",)}
    variables: dict[str, Any] = {}
    for name in rows[0]:
        own, unit = dims.get(name, ()), UNITS.get(name.removesuffix("_error"))
        variables[name] = ("frequency", *own), np.array([row[name] for row in rows]), {"units": unit} if unit else {}
    coords = {
        "frequency": ("frequency", grid.frequency, {"units": "Hz"}),
        "wave": WAVES,
        "component": ["x", "y"],
        "cut_phi": ("cut_phi", _cut_phi(), {"units": "degree"}),
        "cut_theta": ("cut_theta", angles, {"units": "degree"}),
    }
    return xr.Dataset(variables, coords)


def _shortfall(error: float, tolerance: float) -> list[str]:
    """The pattern's error holds up to twice that of S, and the interpolation's."""
    note = f"the beam's pattern is uncertain by {error:.2g} of its peak, since S changes too quickly across it"
    return [f"{note} or misses the tolerance, or the feed's table is too coarse"] * (error > 3 * tolerance)


def _edge_notes(result: xr.Dataset) -> list[str]:
    shares = {name: float(result[name].max()) for name in EDGES}
    return [
        f"up to {100 * share:.2g} % of the beam's power {EDGES[name]}"
        for name, share in shares.items()
        if share > NEGLIGIBLE_POWER
    ]
