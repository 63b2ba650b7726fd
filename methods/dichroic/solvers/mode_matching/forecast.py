"""How long mode matching will take, from the sizes of its first two levels. It may be out by a factor of three."""

import numpy as np

from dichroic.core import Forecast, Problem
from dichroic.core.workload import sweep_forecast
from dichroic.modes.truncation import expected_count
from dichroic.numerics import wavenumber
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.chain import Chain

# Seconds on one core for two levels, as the everyday jobs have them. For the modes of one outline, by this power:
SECONDS_FOR_MODES, MODES_EXPONENT, CLOSED_FORM_SHARE = 3e-3, 1.5, 0.25
# To set up one rim, and for each of its corners; that doubles at every finer level.
SECONDS_PER_RIM, SECONDS_PER_CORNER = 0.4, 0.04
# A rim that is nested in another, or holds one, takes so many times as long.
NESTED_COST = 2.5
# For each curve of a sloping wall's face, with no mirrors. It grows by the second for each unit of slope.
SECONDS_PER_MESHED_CURVE, SLOPE_COST = 1.5, 4
# For one solution, by aperture and by the square of its modes.
SECONDS_PER_APERTURE, SECONDS_TO_SOLVE = 3e-3, 1.5e-7
# Loss in metal multiplies that by this.
LOSSY_COST = 8
# A circle is kept as so many arcs, and a rim with no more is too plain for their count to be a cause.
CIRCLE_ARCS = 4
# A fit takes about so many solutions, and this many more for the square of the wavelengths across a cell.
USUAL_SAMPLES, SAMPLES_PER_AREA = 20, 60


def forecast(problem: Problem, chain: Chain, level: int, has_closed_forms: bool) -> Forecast:
    """For the `chain` that a `problem` solves, from this `level` on."""
    numerical = not has_closed_forms
    k0 = wavenumber(problem.grid.band[1]) * chain.refractive_index
    wavelengths, bound = k0 * chain.width / (2 * np.pi), tuned.TRUNCATION_REACH * tuned.COMPUTED_REACH * k0
    modes = [expected_count(outline, bound) for outline in chain.outlines]
    for_modes = SECONDS_FOR_MODES * sum(count**MODES_EXPONENT for count in modes)
    for_modes *= 1 if numerical else CLOSED_FORM_SHARE
    for_rims = sum(SECONDS_PER_RIM + SECONDS_PER_CORNER * numerical * len(rim.curves) for rim in chain.rims)
    for_rims *= NESTED_COST if chain.nested else 1
    for_rims += _for_slopes(chain)
    apertures = len(chain.apertures)
    each = apertures * (SECONDS_PER_APERTURE + SECONDS_TO_SOLVE * max(modes, default=0) ** 2)
    each *= LOSSY_COST if chain.has_conductor_loss else 1
    samples = int(USUAL_SAMPLES + SAMPLES_PER_AREA * wavelengths**2)
    sweep = sweep_forecast(problem, 2 * each, samples, f"joins {apertures} apertures")
    parts = [
        Forecast(for_modes, f"the structure is {wavelengths:.1f} wavelengths across, so a hole has many modes"),
        Forecast(for_rims * 2 ** max(level - 1, 0), _rim_cause(chain)),
        sweep,
    ]
    return Forecast(sum(part.seconds for part in parts), max(parts, key=lambda part: part.seconds).cause)


def _for_slopes(chain: Chain) -> float:
    curves = sum(len(face.curves) for face in chain.meshed) / len(chain.mirrors)
    steepest = max((span.slope.steepest for span in chain.spans if span.slope), default=0.0)
    seconds = SECONDS_PER_MESHED_CURVE * curves * (1 + SLOPE_COST * steepest)
    return seconds * (NESTED_COST if chain.nested else 1)


def _rim_cause(chain: Chain) -> str:
    rims = chain.rims
    if chain.bores:
        return "its sloping walls need a mesh of their own"
    if len(rims) > 1:
        return f"it has {len(rims)} different outlines"
    if rims and len(rims[0].curves) > CIRCLE_ARCS:
        return f"its hole's rim is made of {len(rims[0].curves)} lines and arcs"
    return "its hole's rim must be set up"
