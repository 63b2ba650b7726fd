"""The mode-matching engine's discretisations, as levels for a sweep."""

from collections.abc import Iterator

import numpy as np

from dichroic.engine.assembly import enriched_assembly, plain_assembly
from dichroic.engine.chain import Chain
from dichroic.engine.layout import TooLarge, is_affordable, shortest_gap
from dichroic.engine.model import Model
from dichroic.engine.refinement import TOP_LEVEL, Refinement
from dichroic.geometry.lattice import reciprocal_vectors
from dichroic.modes.protocol import ModeRequest, ModeSolver
from dichroic.numerics import wavenumber
from dichroic.sweep.ladder import Grid, Level

# What the waves beyond the explicit ones would carry between two apertures with no gap; measured on stepped holes.
GAP_COUPLING = 0.1


def loosest_tolerance(level: int) -> float:
    """A round tolerance for which this level is the first to be given an error estimate."""
    return float(f"{2 * Refinement(level - 1).nominal_error:.1g}")


def enriched_levels(chain: Chain, solver: ModeSolver, grid: Grid, tolerance: float) -> Iterator[Level]:
    """At least two levels, from the first that should meet the tolerance up to the last within the size limits."""
    second = next((n for n in range(1, TOP_LEVEL) if Refinement(n - 1).nominal_error <= tolerance * 0.7), TOP_LEVEL)
    while second > 1 and not is_affordable(chain, wavenumber(grid.band[1]), Refinement(second)):
        second -= 1
    yield enriched_level(chain, solver, grid, second - 1)
    yield enriched_level(chain, solver, grid, second)
    for number in range(second + 1, TOP_LEVEL + 1):
        try:
            yield enriched_level(chain, solver, grid, number)
        except TooLarge:
            return


def enriched_level(chain: Chain, solver: ModeSolver, grid: Grid, number: int) -> Level:
    refinement = Refinement(number)
    model = Model(chain, enriched_assembly(chain, solver, wavenumber(grid.band[1]), refinement), grid.band)
    unresolved = model.train(grid.directions, refinement.reduction_error)
    strays = [cutoff for opening in model.assembly.openings if opening.rim for cutoff in opening.rim.strays]
    warnings = (f"the mode solver has missed a mode with a cutoff near {min(strays):.4g} rad/m",) if strays else ()
    uncoupled = GAP_COUPLING * np.exp(-model.assembly.explicit * shortest_gap(chain))
    floor = 1.0 if strays else max(unresolved, uncoupled, refinement.nominal_error)
    return Level(model.cut, {"level": number, **_sizes(model, grid)}, floor, warnings)


def plain_level(
    chain: Chain, solver: ModeSolver, grid: Grid, modes: int, floquet_modes: int | None, request: ModeRequest
) -> Level:
    assembly = plain_assembly(chain, solver, wavenumber(grid.band[1]), modes, request)
    bound = assembly.explicit
    if floquet_modes and chain.lattice:
        # Each harmonic is two Floquet modes, and a shell of equal wavenumbers is kept whole.
        count, reach = (floquet_modes + 1) // 2, np.sqrt(2 * np.pi * floquet_modes / chain.lattice.area)
        bound = abs(reciprocal_vectors(chain.lattice, 2 * reach + 70 / chain.width)[count - 1]) * (1 + 1e-9)
    model = Model(chain, assembly, grid.band, bound)
    return Level(model.cut, _sizes(model, grid))


def _sizes(model: Model, grid: Grid) -> dict[str, int]:
    harmonics = model.cut(*grid.directions[0]).harmonic_count
    return model.discretisation | ({"floquet_modes": 2 * harmonics} if harmonics else {})
