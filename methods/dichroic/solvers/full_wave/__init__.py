"""Three-dimensional H(curl) finite elements on NGSolve (docs/full-wave.md).

It shares only the description of the structure with mode matching, so it can referee it. Inside this package, lengths
are in units of the structure's width.
"""

from dataclasses import replace
from importlib.util import find_spec

from dichroic.core import Method, Plan, Problem
from dichroic.core.settings import ignored_sizes
from dichroic.core.skin_limits import SkinLimits
from dichroic.errors import InputError, MethodUnavailable
from dichroic.structure.joined_strips import with_strips_as_patches
from dichroic.structure.outline import require_few_edges
from dichroic.structure.stack import Structure
from dichroic.structure.strata import DIELECTRIC, PATCHES, PLATE, SECTION, SHEET, STRIPS

NAME = "full-wave"


def has_full_wave() -> bool:
    """Whether NGSolve is installed."""
    return find_spec("ngsolve") is not None


def require_full_wave() -> None:
    """Raises `MethodUnavailable`, saying what to install, if it is not."""
    if not has_full_wave():
        raise MethodUnavailable('full-wave needs NGSolve: in the checkout, run pip install ".[full-wave]"')


class FullWave(Method):
    """For waveguides, and for stacks whose strips, if any, repeat with the lattice."""

    gives_fields = True

    def names(self) -> list[str]:
        return [NAME]

    def takes(self, structure: Structure) -> bool:
        return structure.kinds <= {PLATE, DIELECTRIC, PATCHES, SHEET, SECTION} | (
            {STRIPS} if structure.lattice else set()
        )

    def plan(self, problem: Problem) -> Plan:
        require_full_wave()
        if problem.probing and not problem.structure.width:
            raise InputError("method", "uniform layers have their field in closed form; choose transfer-matrix")
        for hole in (hole for stratum in problem.structure.strata for hole in stratum.holes):
            require_few_edges(hole.outline(), "method", NAME)
        from dichroic.solvers.full_wave.solver import FullWaveSolver

        solver, notes = (
            FullWaveSolver(replace(problem, structure=with_strips_as_patches(problem.structure))),
            ignored_sizes(problem.settings, NAME),
        )
        return Plan(
            problem,
            NAME,
            solver.discretisations,
            problem.structure.lattice,
            notes=notes,
            forecast=solver.forecast,
            skin_limits=SkinLimits(problem.structure),
        )


METHOD = FullWave()
