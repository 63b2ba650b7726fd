"""The entry points: a stack on a lattice, or a waveguide, in; a dataset out."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from dichroic.datasets import require_room_for_lobes, run_attributes, stack_dataset, waveguide_dataset
from dichroic.engine.assembly import require_affordable
from dichroic.engine.chain import Chain, stack_chain, waveguide_chain
from dichroic.engine.dielectric_stack import DielectricCut
from dichroic.engine.levels import enriched_levels, plain_level
from dichroic.engine.lines import Slab
from dichroic.engine.walls import FREE_SPACE_IMPEDANCE, skin_depth
from dichroic.errors import AccuracyWarning, GratingLobeWarning, InputError
from dichroic.floquet.lobes import first_onset
from dichroic.geometry.lattice import Lattice
from dichroic.layers import Dielectric, Plate, Section, permittivity
from dichroic.modes.protocol import ModeRequest
from dichroic.modes.registry import choose_solver
from dichroic.numerics import wavenumber
from dichroic.settings import DEFAULT_MODES, Settings, is_plain, make_grid
from dichroic.sweep.ladder import FIT_TOLERANCE, Grid, Level, Progress, Run, climb, run_level

Layer = Plate | Dielectric

MAX_LAYERS = 200
MAX_WAVELENGTHS_THICK = 200
MAX_WAVELENGTHS_LONG = 20_000
# Below this width in wavelengths, the electric and magnetic parts of the system differ beyond round-off.
LEAST_WAVELENGTHS = 1e-5
DEFAULTS = Settings()


def solve(
    layers: Layer | Sequence[Layer],
    lattice: Lattice | None,
    frequency: ArrayLike,
    theta: ArrayLike = 0.0,
    phi: ArrayLike = 0.0,
    *,
    settings: Settings = DEFAULTS,
    progress: Progress | None = None,
) -> xr.Dataset:
    """The scattering of plane waves by one layer or a stack, at every frequency (Hz), θ and φ (degrees).

    `lattice` may be None if there is no plate. `progress` is called with the name of a stage and the
    share of it that is done. Raises `InputError` for input that cannot be solved.
    """
    grid = make_grid(frequency, theta, phi)
    return run_plan(plan_stack(list(layers) if isinstance(layers, Sequence) else [layers], lattice, grid, settings), progress)


def solve_waveguide(
    sections: Sequence[Section], frequency: ArrayLike, *, settings: Settings = DEFAULTS, progress: Progress | None = None
) -> xr.Dataset:
    """The scattering of the propagating modes of the first and last `sections`, at every frequency (Hz)."""
    return run_plan(plan_waveguide(sections, make_grid(frequency), settings), progress)


@dataclass(frozen=True)
class Plan:
    """A checked problem. Its `levels` are made only as they are needed."""

    grid: Grid
    settings: Settings
    method: str
    levels: Iterable[Level]
    lattice: Lattice | None = None
    waveguide: bool = False
    fixed: Iterable[Level] = ()
    notes: tuple[str, ...] = ()


def plan_stack(layers: Sequence[Layer], lattice: Lattice | None, grid: Grid, settings: Settings) -> Plan:
    _require_items("layer", layers, (Plate, Dielectric), 1)
    for number, layer in enumerate(layers, 1):
        _require_length(f"layer[{number}].thickness", layer.thickness * layer.eps_r**0.5, grid, MAX_WAVELENGTHS_THICK)
    if not any(isinstance(layer, Plate) for layer in layers):
        slabs = [Slab(layer.thickness, permittivity(layer)) for layer in layers]
        level = Level(lambda theta, _: DielectricCut(slabs, theta), floor=1e-13, closed_form=True)
        return Plan(grid, settings, "transfer-matrix", [level])
    if not isinstance(lattice, Lattice):
        raise InputError("lattice", "a plate needs a lattice")
    plan = _plan_chain(stack_chain(layers, lattice), grid, settings)
    require_room_for_lobes(grid, lattice)
    return plan


def plan_waveguide(sections: Sequence[Section], grid: Grid, settings: Settings) -> Plan:
    _require_items("section", sections, (Section,), 2)
    for number, section in enumerate(sections, 1):
        _require_length(f"section[{number}].length", section.length * section.eps_r**0.5, grid, MAX_WAVELENGTHS_LONG)
    return _plan_chain(waveguide_chain(sections), grid, settings)


def _plan_chain(chain: Chain, grid: Grid, settings: Settings) -> Plan:
    width = chain.width * wavenumber(grid.band[0]) / (2 * np.pi)
    if width < LEAST_WAVELENGTHS:
        cause = f"the structure is {width:.3g} wavelengths across, and the least is {LEAST_WAVELENGTHS:g}"
        raise InputError("frequency", f"{cause}; is a length or the frequency in the wrong unit?")
    require_affordable(chain, wavenumber(grid.band[1]))
    mesh_given = settings.triangles or (settings.order and not settings.segments)
    wanted = "nodal-fem" if mesh_given else "bi-rme" if settings.segments else None
    method, solver = choose_solver(settings.method, chain.outlines, wanted)

    def fixed() -> Iterable[Level]:
        request = ModeRequest(max_cutoff=0, triangles=settings.triangles, order=settings.order, segments=settings.segments)
        if is_plain(settings):
            yield plain_level(chain, solver, grid, settings.modes or DEFAULT_MODES, settings.floquet_modes, request)

    levels = enriched_levels(chain, solver, grid, settings.tolerance)
    return Plan(grid, settings, method, levels, chain.lattice, chain.lattice is None, fixed(), _metal_notes(chain, grid))


def run_plan(plan: Plan, progress: Progress | None = None) -> xr.Dataset:
    grid, settings, report = plan.grid, plan.settings, progress or (lambda stage, done: None)
    # The matrices are small, and threads would only contend; campaigns use the cores for separate jobs.
    with threadpool_limits(limits=1):
        report("modes", 0.0)
        fixed = next(iter(plan.fixed), None)
        run = climb(plan.levels, grid, settings.tolerance, settings.exact_sweep and not fixed, report)
        accuracy_notes = [*plan.notes, *run.level.warnings]
        if fixed:
            run = _measured_against(fixed, run, plan, report)
        elif run.errors.max() > settings.tolerance:
            worst = f"the error estimate reaches {run.errors.max():.2g}"
            share = f"{np.count_nonzero(run.errors > settings.tolerance)} of {run.errors.size} points"
            accuracy_notes.append(f"the tolerance {settings.tolerance:g} was not reached at {share}: {worst}")
        resonances = run.resonances(grid, settings.exact_sweep)
    result = waveguide_dataset(run, grid, resonances) if plan.waveguide else stack_dataset(run, grid, plan.lattice, resonances)
    lobe_notes = _lobe_notes(plan.lattice, grid)
    for notes, category in ((accuracy_notes, AccuracyWarning), (lobe_notes, GratingLobeWarning)):
        for note in notes:
            warnings.warn(note, category, stacklevel=3)
    return result.assign_attrs(run_attributes(run, plan.method, settings.tolerance, bool(fixed), accuracy_notes + lobe_notes))


def _measured_against(fixed: Level, converged: Run, plan: Plan, report: Progress) -> Run:
    """The plain method cannot see its own error, so its estimate is its distance from a converged run."""
    fit = None if plan.settings.exact_sweep else FIT_TOLERANCE
    run = run_level(fixed, plan.grid, fit, lambda done: report("plain method", done))
    run.errors, run.coarser = run.distance(converged) + converged.errors, converged
    return run


def _require_items(key: str, items: Sequence[object], kinds: tuple[type, ...], least: int) -> None:
    if not least <= len(items) <= MAX_LAYERS:
        raise InputError(key, f"there must be from {least} to {MAX_LAYERS}, not {len(items)}")
    for number, item in enumerate(items, 1):
        if not isinstance(item, kinds):
            raise InputError(f"{key}[{number}]", f"must be a {' or '.join(kind.__name__ for kind in kinds)}, not {item!r}")


def _require_length(key: str, length: float, grid: Grid, limit: int) -> None:
    wavelengths = length * wavenumber(grid.band[1]) / (2 * np.pi)
    if wavelengths > limit:
        cause = f"is {wavelengths:.4g} wavelengths at the highest frequency, and the limit is {limit}"
        raise InputError(key, f"{cause}; is a length or the frequency in the wrong unit?")


def _metal_notes(chain: Chain, grid: Grid) -> tuple[str, ...]:
    notes = []
    for span in (span for span in chain.spans if span.conductivity):
        assert span.conductivity
        depth = skin_depth(span.conductivity, wavenumber(grid.band[0]))
        sizes = [2 * hole.area / hole.perimeter / 10 for hole in span.holes or ()] + [span.length / 3] * bool(chain.lattice)
        if depth > min(sizes) or span.conductivity * FREE_SPACE_IMPEDANCE < 1e3 * wavenumber(grid.band[1]):
            notes.append(f"at {span.conductivity:g} S/m the skin depth is {depth:.3g} m, too deep here for a surface impedance to hold")
    return tuple(dict.fromkeys(notes))


def _lobe_notes(lattice: Lattice | None, grid: Grid) -> list[str]:
    if lattice is None:
        return []
    onsets = first_onset(lattice, *np.array(grid.directions).T)
    theta, phi = grid.directions[onsets.argmin()]
    note = f"a grating lobe propagates above {onsets.min() / 1e9:.6g} GHz (theta = {theta:g}, phi = {phi:g})"
    return [f"{note}; its power is in diffracted_power"] if onsets.min() < grid.band[1] else []
