"""Mode solvers by name: our own, and those that other packages register."""

import warnings
from collections.abc import Sequence
from importlib.metadata import EntryPoint, entry_points

from dichroic.core.settings import Settings
from dichroic.errors import InputError, MethodUnavailable, SolverError, StandInWarning, suggest
from dichroic.modes.fem.gmsh_mesher import why_no_gmsh
from dichroic.modes.protocol import ModeSolver
from dichroic.structure.outline import Outline

GROUP = "dichroic.mode_solvers"
BUILT_IN = {
    "analytic": "dichroic.modes.analytic:AnalyticSolver",
    "nodal-fem": "dichroic.modes.fem.nodal:NodalSolver",
    "edge-fem": "dichroic.modes.fem.edge:EdgeSolver",
    "bi-rme": "dichroic.modes.birme:BiRmeSolver",
}
NEED_GMSH = ("nodal-fem", "edge-fem")
# It takes any outline, as they do, and needs no mesh.
STAND_IN = "bi-rme"


def _plug_ins() -> dict[str, EntryPoint]:
    return {entry.name.lower(): entry for entry in entry_points(group=GROUP)}


def available_solvers() -> list[str]:
    """The names of the built-in solvers, then of the installed plug-ins."""
    return [*BUILT_IN, *sorted(_plug_ins().keys() - BUILT_IN.keys())]


def get_solver(name: str) -> ModeSolver:
    """A new instance of the mode solver with this `name`, which is one of `available_solvers()` in any letter case."""
    key = name.lower()
    entry = EntryPoint(key, BUILT_IN[key], GROUP) if key in BUILT_IN else _plug_ins().get(key)
    if entry is None:
        raise InputError("method", f"there is no mode solver '{name}'; {suggest(name, available_solvers())}")
    try:
        return entry.load()()
    except Exception as error:
        raise SolverError(f"the mode solver '{name}' ({entry.value}) failed to load: {error}") from error


def is_built_in(solver: ModeSolver) -> bool:
    """Whether a `solver` is one of ours, whose modes depend only on the outline and the request."""
    return type(solver).__module__.startswith(f"{__package__}.")


def require_available(name: str) -> None:
    """Raises `MethodUnavailable` if the mode solver of this `name` cannot run on this machine."""
    if name in NEED_GMSH and (cause := why_no_gmsh()):
        raise MethodUnavailable(f"{name} is not available, since {cause}")


def stand_in_note(settings: Settings, outlines: Sequence[Outline]) -> str:
    """What the user is told if "auto" cannot have the solver that it prefers for these `outlines`."""
    # No other solver could honour a number of triangles.
    if settings.method != "auto" or settings.triangles:
        return ""
    try:
        require_available(_automatic(settings, outlines))
    except MethodUnavailable as reason:
        return f"auto takes {STAND_IN}: {reason}"
    return ""


def choose_solver(settings: Settings, outlines: Sequence[Outline]) -> tuple[str, ModeSolver]:
    """The name and the solver that the `settings` ask for, if it can run and can do all the `outlines`."""
    method = _automatic(settings, outlines) if settings.method == "auto" else settings.method
    if note := stand_in_note(settings, outlines):
        warnings.warn(note, StandInWarning, stacklevel=1)
        method = STAND_IN
    require_available(method)
    solver = get_solver(method)
    if not all(solver.supports(outline) for outline in outlines):
        scope = " (it has the sharp-cornered rectangle, the circle and the annulus)" if method == "analytic" else ""
        raise InputError("method", f"'{method}' cannot do this shape{scope}; use nodal-fem, edge-fem or bi-rme")
    return method, solver


def _automatic(settings: Settings, outlines: Sequence[Outline]) -> str:
    """A solver on which any fixed mesh or boundary has an effect; otherwise the closed form, where there is one."""
    if settings.segments and not settings.triangles:
        return "bi-rme"
    closed_form = all(get_solver("analytic").supports(outline) for outline in outlines)
    return "analytic" if closed_form and not (settings.triangles or settings.order) else "nodal-fem"
