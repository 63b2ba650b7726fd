"""All that `dichroic_validation` uses of this package beyond its public names.

It is no part of the public API. Add to it deliberately: whatever is here, the two packages must change together.
"""

from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, Any

from dichroic.api.beams.feeds import Feed
from dichroic.api.beams.figures import co_and_cross_polar
from dichroic.api.beams.solving import MAX_FREQUENCIES as MAX_BEAM_FREQUENCIES
from dichroic.api.beams.solving import WAVES, beam_through
from dichroic.api.peaks import on_frequencies, peaks_of, run_with_peaks
from dichroic.api.planning import plan_problem
from dichroic.api.polarization import axial_ratio_db
from dichroic.api.quantities import decibel_error, phase_error
from dichroic.api.running import reflection_notes, run_plan, solve_once
from dichroic.api.threads import one_thread
from dichroic.core import Discretisation, Forecast, Plan
from dichroic.core.equivalence import find_images
from dichroic.core.grid import MAX_POINTS, Grid, make_grid
from dichroic.core.lobes import first_onset
from dichroic.core.settings import SIZE_LIMITS
from dichroic.errors import MethodUnavailable, StandInWarning, in_unit, suggest
from dichroic.memory import forget
from dichroic.modes import registry as mode_solvers
from dichroic.modes.registry import BUILT_IN as BUILT_IN_SOLVERS
from dichroic.modes.registry import choose_solver, require_available
from dichroic.modes.truncation import lowest_modes
from dichroic.numerics import SPEED_OF_LIGHT, Array, spread_indices, to_complex, to_pairs, wavenumber
from dichroic.solvers import registry as methods
from dichroic.solvers.full_wave import has_full_wave, require_full_wave
from dichroic.solvers.registry import default_methods, known_methods
from dichroic.structure.dispersion import Model as MaterialModel
from dichroic.structure.lattice import require_no_overlap, shortest_basis, translations
from dichroic.structure.layers import PORT_MEDIUM, Layer
from dichroic.structure.materials import MAX_TABLE_ROWS, VACUUM, Medium, Table
from dichroic.structure.offsets import offset_outline
from dichroic.structure.stack import Structure
from dichroic.structure.strata import PATCHES, SHEET, Stratum, layer_stratum
from dichroic.sweep.cavities import FREQUENCY_TOLERANCE_SHARE
from dichroic.sweep.datasets import entry_errors
from dichroic.sweep.peaks import Watch
from dichroic.sweep.refinement import Progress
from dichroic.sweep.workers import cores, spread
from dichroic.units import UNITS, unit_name

if TYPE_CHECKING:
    from dichroic.api.fields.lighting import Lighting
    from dichroic.api.fields.sampling import extent
    from dichroic.api.fields.solution import FieldSolution
    from dichroic.api.fields.solving import MAX_FIELD_POINTS, FieldStudy, Points, Rounding
    from dichroic.solvers.mode_matching.chain_builder import chain_of
    from dichroic.solvers.mode_matching.solver import ModeMatcher, loosest_tolerance
    from dichroic.solvers.thin_wall.honeycomb import Honeycomb
    from dichroic.structure.clearances import least_corner_radius, wall_thicknesses
    from dichroic.structure.edges import walls_of
    from dichroic.structure.locating import in_holes
    from dichroic.structure.stand_ins import stand_in, stand_in_outline
    from dichroic.sweep.pool import Reply, run_apart

__all__ = [
    "BUILT_IN_SOLVERS",
    "FREQUENCY_TOLERANCE_SHARE",
    "MAX_BEAM_FREQUENCIES",
    "MAX_FIELD_POINTS",
    "MAX_POINTS",
    "MAX_TABLE_ROWS",
    "PATCHES",
    "PORT_MEDIUM",
    "SHEET",
    "SIZE_LIMITS",
    "SPEED_OF_LIGHT",
    "UNITS",
    "VACUUM",
    "WAVES",
    "Array",
    "Discretisation",
    "Feed",
    "FieldSolution",
    "FieldStudy",
    "Forecast",
    "Grid",
    "Honeycomb",
    "Layer",
    "Lighting",
    "MaterialModel",
    "Medium",
    "MethodUnavailable",
    "ModeMatcher",
    "Plan",
    "Points",
    "Progress",
    "Reply",
    "Rounding",
    "StandInWarning",
    "Stratum",
    "Structure",
    "Table",
    "Watch",
    "axial_ratio_db",
    "beam_through",
    "chain_of",
    "choose_solver",
    "co_and_cross_polar",
    "cores",
    "decibel_error",
    "default_methods",
    "entry_errors",
    "extent",
    "find_images",
    "first_onset",
    "forget",
    "has_full_wave",
    "in_holes",
    "in_unit",
    "known_methods",
    "layer_stratum",
    "least_corner_radius",
    "loosest_tolerance",
    "lowest_modes",
    "make_grid",
    "offset_outline",
    "on_frequencies",
    "one_thread",
    "peaks_of",
    "phase_error",
    "plan_problem",
    "plug_ins",
    "reflection_notes",
    "require_available",
    "require_full_wave",
    "require_no_overlap",
    "run_apart",
    "run_plan",
    "run_with_peaks",
    "shortest_basis",
    "solve_once",
    "spread",
    "spread_indices",
    "stand_in",
    "stand_in_outline",
    "suggest",
    "to_complex",
    "to_pairs",
    "translations",
    "unit_name",
    "wall_thicknesses",
    "walls_of",
    "wavenumber",
]

# These load a method, or much of scipy, so they are imported on first use.
_HOMES = {
    **dict.fromkeys(["Reply", "run_apart"], "sweep.pool"),
    "Lighting": "api.fields.lighting",
    "extent": "api.fields.sampling",
    "FieldSolution": "api.fields.solution",
    **dict.fromkeys(["MAX_FIELD_POINTS", "FieldStudy", "Points", "Rounding"], "api.fields.solving"),
    "walls_of": "structure.edges",
    "in_holes": "structure.locating",
    "chain_of": "solvers.mode_matching.chain_builder",
    "ModeMatcher": "solvers.mode_matching.solver",
    "loosest_tolerance": "solvers.mode_matching.solver",
    "Honeycomb": "solvers.thin_wall.honeycomb",
    "least_corner_radius": "structure.clearances",
    "wall_thicknesses": "structure.clearances",
    "stand_in": "structure.stand_ins",
    "stand_in_outline": "structure.stand_ins",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"dichroic.{_HOMES[name]}"), name)


def plug_ins(method: str) -> list[EntryPoint]:
    """The entry points of other packages that register a mode solver or a `method` of this name."""
    entries = (entry for group in (mode_solvers.GROUP, methods.GROUP) for entry in entry_points(group=group))
    return [entry for entry in entries if entry.name.lower() == method]
