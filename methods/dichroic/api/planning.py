"""Checking a problem and choosing the method for it, before anything costly is done."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from dichroic.core import Discretisation, FrequencyResponse, Plan, Problem
from dichroic.core.grid import Grid
from dichroic.core.near_field import Probing
from dichroic.core.settings import Settings, fixed_sizes
from dichroic.core.skin_limits import with_films_as_media
from dichroic.errors import WRONG_UNIT, InputError, in_unit
from dichroic.numerics import wavenumber
from dichroic.solvers.registry import choose_method
from dichroic.structure.dispersion import Model
from dichroic.structure.lattice import require_no_overlap
from dichroic.structure.layers import LEAST_CONSTANTS
from dichroic.structure.planes import planes_of
from dichroic.structure.stack import Structure
from dichroic.structure.strata import PATCHES
from dichroic.sweep.datasets import require_room_for_lobes

MAX_WAVELENGTHS_THICK = 200
MAX_WAVELENGTHS_LONG = 20_000
# Below this width in wavelengths, the electric and magnetic parts of the system differ beyond round-off.
LEAST_WAVELENGTHS = 1e-5
# A material's resonance that is narrower than this share of the band could lie unseen between the samples of a fit.
NARROW_LINE = 0.01


def plan_problem(structure: Structure, grid: Grid, settings: Settings, probing: Probing | None = None) -> Plan:
    """The plan for solving a `structure` on a `grid` with these `settings`. Raises `InputError` if there is none.

    With a `probing`, its responses can give the field itself.
    """
    with in_unit(structure.unit):
        plan = _checked_plan(structure.within(grid.band), grid, settings, probing)
    return replace(plan, notes=tuple(map(plan.worded, plan.notes)), approximation=plan.worded(plan.approximation))


def _checked_plan(structure: Structure, grid: Grid, settings: Settings, probing: Probing | None) -> Plan:
    if not structure.patterned and with_films_as_media(structure, grid.band) != structure:
        # A film among uniform layers has a closed form, and no use for a lattice.
        structure = replace(structure, lattice=None)
    method = choose_method(settings.method, structure)
    if probing and not method.gives_fields:
        raise InputError(
            "method", f"'{method.names()[0]}' gives S alone; for fields, choose a mode solver or full-wave"
        )
    if probing or not method.takes_any_medium:
        _require_ordinary_media(structure)
    _require_lengths(structure, grid)
    _require_holes_to_fit(structure)
    _require_width(structure, grid)
    if structure.is_closed:
        _require_search(grid, settings)
    plan = method.plan(Problem(structure, grid, settings, probing))
    if plan.lattice:
        require_room_for_lobes(grid, plan.lattice, structure.indices)
    if plan.skin_limits:
        plan = _with_each_level(plan, partial(replace, skin_limits=plan.skin_limits))
    kinks = structure.table_frequencies
    flanks = _flanks_of_narrow_lines(structure, grid.band)
    if kinks or flanks:
        plan = _with_each_level(plan, partial(_with_cuts, kinks, flanks))
    return plan


def _with_each_level(plan: Plan, changed: Callable[[Discretisation], Discretisation]) -> Plan:
    fixed = plan.fixed
    return replace(
        plan,
        discretisations=lambda: map(changed, plan.discretisations()),
        fixed=(lambda: changed(fixed())) if fixed else None,
    )


def _flanks_of_narrow_lines(structure: Structure, band: tuple[float, float]) -> list[float]:
    """In hertz, a width to each side of every narrow resonance of a material in the `band`."""
    low, high = band
    narrow = [(centre, width) for centre, width in structure.material_lines if width < NARROW_LINE * (high - low)]
    flanks = [centre + side * width for centre, width in narrow for side in (-1, 1)]
    return [flank for flank in flanks if low < flank < high]


def _with_cuts(kinks: list[float], flanks: list[float], level: Discretisation) -> Discretisation:
    """The band is cut at the `kinks` of tables, which no fit can cross, and at `flanks`, to draw samples to them."""

    def response(theta: float, phi: float) -> FrequencyResponse:
        found = level.response(theta, phi)
        branch_points = np.union1d(found.ports.branch_points, [*kinks, *flanks])
        found.ports = replace(found.ports, branch_points=branch_points, kinks=np.unique(kinks))
        return found

    return replace(level, response=response)


def _require_search(grid: Grid, settings: Settings) -> None:
    if grid.band[0] == grid.band[1]:
        raise InputError("frequency", "a closed structure is searched for resonances, so give the two ends of a band")
    for key in fixed_sizes(settings):
        raise InputError(key, "the plain method cannot do a closed structure")


def _require_ordinary_media(structure: Structure) -> None:
    """Past these limits a face carries slow waves, and an edge has a field, that no truncation allows for."""
    for stratum in structure.strata:
        for key, constant in stratum.medium.varying.items():
            if not isinstance(constant, Model):
                continue
            values = constant.at(wavenumber(constant.samples)).real
            if values.min() < LEAST_CONSTANTS[key]:
                fall = f"its real part falls to {values.min():.4g} at {constant.samples[values.argmin()] / 1e9:.6g} GHz"
                limit = f"under {LEAST_CONSTANTS[key]}, only transfer-matrix can solve it, for S of uniform layers"
                raise InputError(f"{stratum.key}.{key}", f"{fall}; {limit}")


def _require_lengths(structure: Structure, grid: Grid) -> None:
    key, limit = ("length", MAX_WAVELENGTHS_LONG) if structure.is_waveguide else ("thickness", MAX_WAVELENGTHS_THICK)
    for stratum in structure.strata:
        wavelengths = stratum.thickness * stratum.medium.phase_index * wavenumber(grid.band[1]) / (2 * np.pi)
        if wavelengths > limit:
            cause = f"is {wavelengths:.4g} wavelengths at the highest frequency, and the limit is {limit}"
            raise InputError(f"{stratum.key}.{key}", f"{cause}; {WRONG_UNIT}")


def _require_holes_to_fit(structure: Structure) -> None:
    """Layers of patches that lie in one plane are taken together."""
    if structure.lattice is None:
        return
    patterns = {stratum.holes: stratum for stratum in reversed(structure.patterned)}
    for plane in planes_of(structure.strata, structure.width):
        patches = [stratum for stratum in plane if stratum.kind == PATCHES]
        patterns = {sum((one.holes for one in patches), ()): patches[-1]} | patterns if patches[1:] else patterns
    for holes, stratum in reversed(patterns.items()):
        try:
            require_no_overlap(structure.lattice, [hole.outline() for hole in holes])
        except InputError as error:
            raise InputError(stratum.shape_key, error.cause) from None


def _require_width(structure: Structure, grid: Grid) -> None:
    width = structure.width * wavenumber(grid.band[0]) / (2 * np.pi)
    if 0 < width < LEAST_WAVELENGTHS:
        cause = f"the structure is {width:.3g} wavelengths across, and the least is {LEAST_WAVELENGTHS:g}"
        raise InputError("frequency", f"{cause}; {WRONG_UNIT}")
