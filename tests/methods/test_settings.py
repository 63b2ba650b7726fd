"""What was asked for is done, or the result says that it was not."""

import pytest

from dichroic import AccuracyWarning, Dielectric, InputError, Lattice, Plate, Rectangle, Settings, Strips, solve
from dichroic.errors import TooLarge
from dichroic.modes.birme import solver as bi_rme
from support import MM, SLOT_PLATE, SQUARE_CELL, within_bars


@pytest.mark.parametrize(
    ("layer", "keys"),
    [
        (Strips(MM, MM / 2), {"modes": 40}),
        (Dielectric(MM), {"triangles": 100}),
        (SLOT_PLATE, {"triangles": 100, "method": "analytic", "modes": 10}),
        pytest.param(SLOT_PLATE, {"segments": 20, "method": "nodal-fem", "modes": 10}, marks=pytest.mark.needs_gmsh),
        (Plate(Rectangle(10 * MM, 10 * MM), 3 * MM), {"order": 2, "method": "thin-wall"}),
    ],
)
def test_a_size_that_the_method_does_not_have_is_not_ignored_in_silence(layer, keys):
    with pytest.warns(AccuracyWarning, match=f"{next(iter(keys))} = .* has no effect"):
        assert "ignored" in solve(layer, SQUARE_CELL, 10e9, settings=Settings(tolerance=0.1, **keys)).notes


def test_fixing_only_the_order_says_that_the_plain_method_is_run():
    with pytest.warns(AccuracyWarning, match="fixing order runs the plain method"):
        assert solve(SLOT_PLATE, SQUARE_CELL, 18e9, settings=Settings(order=4, tolerance=0.1)).fixed_discretisation


def test_thin_wall_keeps_the_tolerance_and_says_that_it_stopped_short():
    plate, lattice = Plate(Rectangle(19.5 * MM, 19.5 * MM), 12 * MM), Lattice.from_spacing(20 * MM, 20 * MM)
    with pytest.warns(AccuracyWarning) as caught:
        result = solve(plate, lattice, 9e9, settings=Settings(method="thin-wall"))
    assert (result.tolerance, result.tolerance_met) == (1e-3, 0)
    assert "0.001 was not reached" in str(caught[-1].message)


def limit_bi_rme(monkeypatch, accuracy):
    solve_modes = bi_rme._box

    def limited(frame, cutoff, asked):
        if asked < accuracy:
            raise TooLarge("method", "bi-rme is at its limit")
        return solve_modes(frame, cutoff, asked)

    monkeypatch.setattr(bi_rme, "_box", limited)


@pytest.mark.parametrize("tolerance", [4e-4, 1e-4, 2e-5], ids=["second level", "first level", "far below"])
def test_a_mode_solver_s_size_limit_keeps_the_levels_within_it(monkeypatch, tolerance):
    limit_bi_rme(monkeypatch, 5e-5)
    with pytest.warns(AccuracyWarning, match="was not reached.*bi-rme is at its limit"):
        result = solve(SLOT_PLATE, SQUARE_CELL, 18e9, settings=Settings(method="bi-rme", tolerance=tolerance))
    assert '"level": 1' in result.discretisation
    assert within_bars(result, solve(SLOT_PLATE, SQUARE_CELL, 18e9))


def test_with_fewer_than_two_levels_within_the_limit_there_is_no_estimate_and_so_no_result(monkeypatch):
    limit_bi_rme(monkeypatch, 1e-4)
    with pytest.raises(InputError, match="at its limit"):
        solve(SLOT_PLATE, SQUARE_CELL, 18e9, settings=Settings(method="bi-rme"))
