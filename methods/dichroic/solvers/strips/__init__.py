"""Grids of parallel strips: in flat dielectric stacks, and on a cylinder (docs/other-methods.md)."""

from functools import partial

from dichroic.core import Method, Plan, Problem
from dichroic.core.settings import ignored_sizes
from dichroic.solvers.strips.stack import APPROXIMATIONS, RIGOROUS, StripStack
from dichroic.structure.stack import Structure
from dichroic.structure.strata import DIELECTRIC, PLATE, SHEET, STRIPS


class StripGrids(Method):
    """The method of moments, and three models of a grid as a sheet."""

    is_default = True

    def names(self) -> list[str]:
        return [RIGOROUS, *APPROXIMATIONS]

    def takes(self, structure: Structure) -> bool:
        is_uniform = structure.kinds <= {STRIPS, DIELECTRIC, SHEET, PLATE} and not structure.patterned
        return STRIPS in structure.kinds and is_uniform

    def plan(self, problem: Problem) -> Plan:
        settings, stack = problem.settings, StripStack(problem.structure, problem.grid.band[1])
        name = RIGOROUS if settings.method == "auto" else settings.method
        return Plan(
            problem,
            name,
            partial(stack.discretisations, name),
            stack.lattice if name == RIGOROUS else None,
            notes=(
                *ignored_sizes(settings, name),
                *stack.coupling_notes(problem.grid, settings.tolerance),
            ),
            approximation=APPROXIMATIONS.get(name, ""),
        )


METHOD = StripGrids()
