"""Different apertures close together."""

import json

import numpy as np
import pytest

from as_made import FULL_WAVE_UNCERTAINTY, MISALIGNED, misaligned
from dichroic import (
    AccuracyWarning,
    Annulus,
    Circle,
    Dielectric,
    Plate,
    Rectangle,
    Section,
    Settings,
    solve,
    solve_waveguide,
)
from dichroic.modes import ModeRequest, get_solver
from dichroic.numerics import wavenumber
from dichroic.solvers.mode_matching import discretisation
from dichroic.solvers.mode_matching.chain_builder import chain_of
from dichroic.solvers.mode_matching.gaps import unbridged_gaps
from dichroic.solvers.mode_matching.passages import with_passages, with_unions
from dichroic.structure.intersection import intersect, unite
from dichroic.structure.stack import Structure
from dichroic.toolkit import ModeMatcher, make_grid
from support import COARSE, MM, SQUARE_CELL, distance, power_defect, solve_each, whole_matrix, within_bars

slow = pytest.mark.slow


def circle(diameter, x=0):
    return Circle(diameter * MM, offset=(x * MM, 0))


def rectangle(width, height, x=0):
    return Rectangle(width * MM, height * MM, offset=(x * MM, 0))


def oblique(layers, tolerance=1e-3):
    return solve(layers, SQUARE_CELL, 20e9, 25, 35, settings=Settings(tolerance=tolerance))


def sizes(result):
    return json.loads(result.attrs["discretisation"])


def prepared(*layers):
    chain = chain_of(Structure.of_layers(layers, SQUARE_CELL))
    return with_passages(with_unions(chain, MM, lambda _: True), MM)


# Each gap is short enough for a passage, and just long enough to be crossed mode by mode instead.
CROSSABLE = {
    "in another cell, lossy": [Plate(circle(6, 10.5), 2 * MM), Plate(rectangle(8, 8), 1.5 * MM, conductivity=1e6)],
    "two in one": [Plate(rectangle(8, 8), 1.5 * MM), Plate([rectangle(3, 7, -2), rectangle(3, 6, 2.5)], MM)],
    "coaxial": [Plate(Annulus(8 * MM, 2 * MM), 1.5 * MM), Plate(Annulus(7 * MM, 3 * MM), MM)],
    "across a gap": [Plate(circle(8), MM, conductivity=1e6), Dielectric(1.3 * MM), Plate(circle(7), MM)],
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=[slow] * bool(i)) for i, name in enumerate(CROSSABLE)])
def test_a_passage_gives_what_many_more_modes_do(name, monkeypatch):
    through = oblique(CROSSABLE[name], 1e-2)
    monkeypatch.setattr(discretisation, "CLOSE_DECAYS", 0)
    monkeypatch.setattr(discretisation, "UNION_DECAYS", 0)
    monkeypatch.setattr(discretisation, "UNION_LEVEL", 0)
    by_modes = oblique(CROSSABLE[name], 1e-2)
    assert sizes(by_modes)["modes"] > 2 * sizes(through)["modes"]
    assert distance(through, by_modes) < 1e-3
    # The edges of a passage are not extrapolated, for which docs/limits.md allows 5 % of the loss.
    assert through.absorbed_power.values == pytest.approx(by_modes.absorbed_power.values, rel=0.05)


def test_a_counterbore_of_a_micrometre_is_none_and_takes_no_more_modes():
    bore = Plate(circle(7), 2 * MM)
    shallow, deep = (oblique([Plate(circle(8), depth), bore], 1e-2) for depth in (1e-3 * MM, MM))
    assert distance(shallow, oblique(bore)) < 1e-3
    assert sizes(shallow)["modes"] == sizes(deep)["modes"]
    assert power_defect(shallow) < 1e-10


def test_a_passage_is_reciprocal_between_cells():
    layers = [Plate(circle(6, 10.5), 2 * MM), Plate(circle(8), 0.1 * MM)]
    forward, backward = whole_matrix(solve_each(layers, SQUARE_CELL, 20e9, [25, -25], 35, settings=COARSE)).squeeze()
    assert abs(forward - backward.T).max() < 1e-10


def test_the_currents_balance_on_a_passage_whose_opening_lies_in_another_cell():
    """The network makes the sums of (5) vanish on the basis. The reactions find them again, mode by mode."""
    # Only a model with loss keeps what the reactions need.
    layers = [Plate(circle(6, 10.5), 2 * MM), Plate(circle(8), 0.1 * MM, conductivity=1e20)]
    chain = chain_of(Structure.of_layers(layers, SQUARE_CELL))
    response = ModeMatcher(chain, get_solver("analytic"), make_grid(20e9, 25, 35)).at_level(0).response(25, 35)
    fields, _ = response._solved(wavenumber(np.array([20e9])))
    (basis,) = fields.apertures[1]
    (mismatch,) = fields.mismatches(1)
    (one_side,) = fields.reactions(1, 1)
    assert abs(basis.vectors.T @ mismatch).max() < 1e-6 * abs(basis.vectors.T @ one_side).max()


def test_what_a_passage_misses_meets_the_dielectric_beyond_it():
    """The wide rim is too far off to resolve the narrow one's edge, which lies almost on the slab."""
    slab, bore = Dielectric(MM, eps_r=3, loss_tangent=0.1), Plate(rectangle(5, 2), 0.5 * MM)
    recessed = oblique([slab, Plate(rectangle(9, 9), 1e-4 * MM), bore], 1e-2)
    assert within_bars(recessed, oblique([slab, bore], 1e-2))
    assert power_defect(recessed) < 1e-10


def test_a_step_in_a_waveguide_tends_to_the_plain_junction():
    ports, settings = (Section(rectangle(10, 5)), Section(rectangle(8, 3))), Settings(tolerance=1e-2)
    stepped = solve_waveguide([ports[0], Section(rectangle(9, 4), 1e-4 * MM), ports[1]], 22e9, settings=settings)
    assert within_bars(stepped, solve_waveguide(ports, 22e9, settings=settings))


@slow
@pytest.mark.parametrize("gap", MISALIGNED)
def test_misaligned_plates_agree_with_full_wave(gap):
    result = solve(misaligned(gap), SQUARE_CELL, 20e9)
    error = abs(np.array([np.diag(result[name].squeeze()) for name in ("s11", "s21")]) - MISALIGNED[gap]).max()
    assert result.attrs["tolerance_met"]
    assert error < min(1e-3, result.error_estimate.item() + FULL_WAVE_UNCERTAINTY)


@slow
def test_misaligned_plates_tend_to_touching_ones():
    assert distance(*(oblique(misaligned(gap)) for gap in (1e-3 * MM, 0))) < 1e-3


@pytest.mark.parametrize("other", [circle(8, 0.5), rectangle(9, 3, 1), Annulus(7 * MM, 2 * MM, offset=(MM, MM))])
def test_a_union_and_an_intersection_add_up_to_their_parts(other):
    parts = Annulus(8 * MM, 3 * MM).outline(), other.outline()
    both = [*unite(*parts), *intersect(*parts)]
    assert sum(one.area for one in both) == pytest.approx(sum(one.area for one in parts), rel=1e-9)


def test_holes_that_would_run_on_from_cell_to_cell_are_left_to_the_truncated_sums():
    chain = prepared(Plate(circle(9), MM), Dielectric(0.5 * MM), Plate(circle(9, 2), MM))
    assert not chain.passages
    assert unbridged_gaps(chain) == {(1, 2): 0.5 * MM}


@pytest.mark.parametrize(("groove", "gaps"), [(6.4, []), (9, [0.4 * MM])])
def test_only_a_groove_that_is_deeper_than_it_is_long_leaves_a_gap(groove, gaps):
    bore, half = Plate(circle(6), 2 * MM), Plate(circle(groove), 0.2 * MM)
    found = unbridged_gaps(prepared(bore, half, half, bore)).values()
    assert [gap for gap in found if np.isfinite(gap)] == pytest.approx(gaps)


def test_holes_that_are_micrometres_out_of_line_can_be_meshed():
    """The lens between them has mirrors that the joints of its arcs lack."""
    lens = intersect(circle(6).outline(), Circle(6 * MM, offset=(6e-7, 6.5e-6)).outline())[0]
    cutoffs = get_solver("nodal-fem").solve(lens, ModeRequest(max_cutoff=900)).cutoffs
    assert cutoffs.min() == pytest.approx(1.8411838 / (3 * MM), rel=2e-3)


def test_a_basis_that_does_not_settle_ends_the_refinement_and_says_so(monkeypatch):
    monkeypatch.setattr(discretisation, "MAX_ROUNDS", 2)
    with pytest.warns(AccuracyWarning, match="was not reached.*for their bases to settle"):
        result = oblique([Plate(circle(8), MM), Dielectric(0.01 * MM), Plate(rectangle(6, 4), 0)], 3e-3)
    assert (result.tolerance_met, sizes(result)["level"]) == (0, 1)


@slow
def test_levels_that_agree_by_chance_on_a_sharp_resonance_are_not_believed():
    """Levels 1 and 2 are 2e-3 apart here, and both are 6e-2 from the finer ones."""
    loose, tight = (
        solve(misaligned(0.2 * MM), SQUARE_CELL, [15e9, 24.7e9, 25e9], settings=Settings(tolerance=tolerance))
        for tolerance in (4e-3, 2.7e-3)
    )
    assert sizes(loose)["level"] > 2
    assert within_bars(loose, tight)
