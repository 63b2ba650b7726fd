"""Mode solvers by name: our own, and those that other packages register."""

from collections.abc import Sequence
from importlib.metadata import EntryPoint, entry_points

from dichroic.errors import InputError, SolverError, suggest
from dichroic.geometry.outline import Outline
from dichroic.modes.protocol import ModeSolver

GROUP = "dichroic.mode_solvers"
BUILT_IN = {
    "analytic": "dichroic.modes.analytic:AnalyticSolver",
    "nodal-fem": "dichroic.modes.fem.nodal:NodalSolver",
    "edge-fem": "dichroic.modes.fem.edge:EdgeSolver",
    "bi-rme": "dichroic.modes.birme:BiRmeSolver",
}


def _plug_ins() -> dict[str, EntryPoint]:
    return {entry.name.lower(): entry for entry in entry_points(group=GROUP)}


def available_solvers() -> list[str]:
    """The names of the built-in solvers, then of the installed plug-ins."""
    return [*BUILT_IN, *sorted(_plug_ins().keys() - BUILT_IN.keys())]


def get_solver(name: str) -> ModeSolver:
    key = name.lower()
    entry = EntryPoint(key, BUILT_IN[key], GROUP) if key in BUILT_IN else _plug_ins().get(key)
    if entry is None:
        raise InputError("method", f"there is no mode solver '{name}'; {suggest(name, available_solvers())}")
    try:
        return entry.load()()
    except Exception as error:
        raise SolverError(f"the mode solver '{name}' ({entry.value}) failed to load: {error}") from error


def choose_solver(method: str, outlines: Sequence[Outline], preferred: str | None = None) -> tuple[str, ModeSolver]:
    """The named solver, if it can do every outline. "auto" is `preferred`, or analytic where that applies."""
    if method == "auto":
        closed_form = all(get_solver("analytic").supports(outline) for outline in outlines)
        method = preferred or ("analytic" if closed_form else "nodal-fem")
    solver = get_solver(method)
    if not all(solver.supports(outline) for outline in outlines):
        scope = " (it has the sharp-cornered rectangle, the circle and the annulus)" if method == "analytic" else ""
        raise InputError("method", f"'{method}' cannot do this shape{scope}; use nodal-fem, edge-fem or bi-rme")
    return method, solver
