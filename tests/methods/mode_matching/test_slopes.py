"""Sloping walls, by extrapolating from staircases."""

import numpy as np
import pytest

from as_made import DRAFTED_CROSS, FULL_WAVE_UNCERTAINTY, REFERENCE_UNCERTAINTY, REFERENCES, WIDE_CELL
from dichroic import Circle, InputError, Plate, Rectangle, Section, Settings, solve, solve_waveguide
from dichroic.solvers.mode_matching.staircase import Staircase, weighted_staircases
from dichroic.structure.strata import layer_stratum
from support import COARSE, MM, NUMERICAL, SQUARE_CELL, distance, power_defect, within_bars

slow = pytest.mark.slow
ANGLES = np.linspace(0, np.pi / 2, 40)
WALLS = {
    "draft and chamfer": {"draft": 2, "chamfer": 0.3 * MM},
    "hourglass with a step": {"profile": np.array([(0, 0.3), (1, 0), (1, -0.1), (2, 0.2)]) * MM},
    "rounded edge": {"profile": np.r_[np.c_[1 - np.cos(ANGLES), 1 - np.sin(ANGLES)] / 2, [(2, 0)]] * MM},
}


def blocks(result):
    return np.array([result[name].squeeze() for name in ("s11", "s21", "s22")])


@pytest.mark.parametrize("name", WALLS)
def test_stairs_have_the_thickness_and_the_mean_offset_of_their_wall(name):
    stratum = layer_stratum("plate", Plate(Circle(7 * MM), 2 * MM, **WALLS[name]))
    treads, (depths, offsets) = Staircase(1, 400, 4).treads(stratum), np.array(stratum.profile).T
    assert len(treads) < 20
    assert sum(tread.length for tread in treads) == pytest.approx(2 * MM)
    assert sum(tread.length * tread.offset for tread in treads) == pytest.approx(np.trapezoid(offsets, depths))


@pytest.mark.parametrize(("level", "powers"), [(0, [0, 1]), (2, [0, 1, 2])])
def test_the_weights_keep_the_limit_and_cancel_the_leading_errors(level, powers):
    sums = [sum(w / one.multiple**power for w, one in weighted_staircases(level, 400)) for power in powers]
    assert sums == pytest.approx(np.equal(powers, 0).astype(float))


@pytest.mark.parametrize(
    ("name", "method", "tolerance"),
    [
        ("draft", "analytic", 1e-2),
        *(pytest.param(name, "analytic", 1e-3, marks=slow) for name in REFERENCES),
        *(pytest.param("chamfer", method, 1e-2, marks=slow) for method in NUMERICAL),
    ],
)
def test_sloping_walls_meet_their_references(name, method, tolerance):
    plate, expected = REFERENCES[name]
    result = solve(plate, WIDE_CELL, 19e9, settings=Settings(method=method, tolerance=tolerance))
    error, estimate = abs(blocks(result)[:, 0, 0] - expected).max(), result.error_estimate.item()
    assert result.attrs["tolerance_met"]
    assert error < min(1e-3, estimate + REFERENCE_UNCERTAINTY)
    assert power_defect(result) < estimate
    assert abs(result.s21.values - result.s12.values.swapaxes(-1, -2)).max() < 1e-10


@slow
def test_a_drafted_cross_agrees_with_full_wave():
    # The default tolerance needs one more level, which takes many minutes.
    result = solve(*DRAFTED_CROSS[0], settings=Settings(tolerance=2e-3))
    assert result.attrs["tolerance_met"]
    error = abs(blocks(result) - DRAFTED_CROSS[1]).max()
    assert error < min(1e-3, result.error_estimate.item() + FULL_WAVE_UNCERTAINTY)


@slow
def test_a_slope_loses_as_a_smooth_wall_and_not_as_stairs():
    """Stairs would lose 41 % more on these walls. On a slope, docs/limits.md allows the loss to be 5 % low."""
    plate = Plate(Circle(6 * MM), MM, chamfer=0.5 * MM, conductivity=1e6)
    ours, theirs = (solve(plate, SQUARE_CELL, 23e9, settings=Settings(method=m)) for m in ("analytic", "full-wave"))
    assert within_bars(ours, theirs)
    assert ours.absorbed_power.values == pytest.approx(theirs.absorbed_power.values, rel=0.05)


@slow
def test_a_chamfered_iris_agrees_with_full_wave():
    port = Section(Rectangle(10 * MM, 5 * MM))
    sections = [port, Section(Circle(4 * MM), MM, chamfer=0.3 * MM), port]
    settings = Settings(), Settings(method="full-wave", tolerance=1e-2)
    assert within_bars(*(solve_waveguide(sections, 24e9, settings=one) for one in settings))


def test_a_profile_of_steps_is_the_same_as_layers():
    stepped = Plate(Circle(7 * MM), 2 * MM, profile=np.array([(0, 0.4), (0.5, 0.4), (0.5, 0), (2, 0)]) * MM)
    layers = [Plate(Circle(7.8 * MM), 0.5 * MM), Plate(Circle(7 * MM), 1.5 * MM)]
    assert distance(*(solve(one, SQUARE_CELL, 20e9, settings=COARSE) for one in (stepped, layers))) < 1e-6


def test_a_taper_that_needs_too_many_steps_is_refused():
    with pytest.raises(InputError, match="more than 120 steps"):
        solve(Plate(Circle(9 * MM), 2000 * MM, draft=0.05), SQUARE_CELL, 25e9)
