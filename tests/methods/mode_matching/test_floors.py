"""What no step between levels can show, each on a structure that needs it: floors of the bar, and loss in metal."""

from pathlib import Path

import numpy as np
import pytest

from dichroic.solvers.mode_matching import discretisation, outline_fit
from dichroic.structure.stand_ins import stand_in
from dichroic_validation.bank.entries import stored_entries
from dichroic_validation.bank.solvers.galerkin import solve_galerkin
from dichroic_validation.bank.solvers.media import SPEED_OF_LIGHT
from dichroic_validation.bank.tables import SQUARE, UNITS, dielectric, plate, rectangle
from dichroic_validation.cases.case import build_case
from support import whole_errors, whole_matrix, within_bars

pytestmark = pytest.mark.filterwarnings("ignore::dichroic.GratingLobeWarning")

ENTRIES = {entry.name: entry for entry in stored_entries()}


def stack(layers, **sweep):
    return {"units": UNITS, "lattice": SQUARE, "layer": layers, "sweep": sweep}


def case_of(document, tolerance):
    return build_case(Path("case"), document).with_settings(method="analytic", tolerance=tolerance)


def errors_and_bars(result, truth):
    return abs(whole_matrix(result).squeeze() - truth), whole_errors(result).squeeze()


def test_the_two_coarsest_levels_of_a_sheet_can_agree_and_both_be_wrong():
    layers = [plate(0, rectangle(8.56315, 6.92731)), dielectric(0.43974, eps_r=2.58498)]
    document = stack(layers, frequency=[5, 18, 29], theta=30)
    loose, tight = (case_of(document, tolerance).solve() for tolerance in (0.5, 3e-4))
    assert within_bars(loose, tight)


def test_a_gap_that_the_size_limits_keep_every_level_from_crossing_is_in_the_bar(monkeypatch):
    # A hole three wavelengths wide has this many modes before any is added for the gap. Here a small one stands for it.
    monkeypatch.setattr(discretisation, "MAX_GAP_MODES", 1)
    layers = [plate(1, rectangle(8, 5)), dielectric(0.2), plate(1, rectangle(8, 5, offset=[0.5, 1.5]))]
    document = stack(layers, frequency=19)
    errors, bars = errors_and_bars(case_of(document, 0.5).solve(), solve_galerkin(document, 2.8))
    assert errors.max() > 0.01
    assert (errors < bars).all()


def test_a_bridge_that_the_size_limits_keep_every_level_from_resolving_is_in_the_bar(monkeypatch):
    # An outline of hundreds of corners has this few residual modes to spare. Here a square stands for it.
    monkeypatch.setattr(discretisation, "MAX_RESIDUAL_MODES", 300)
    depth, period = 1e-6, 10 * 3 / SPEED_OF_LIGHT
    # Squares that fill the cell leave upright ribbons, which are wires with a radius of a quarter of their depth.
    orders = np.arange(1, 10**5)
    dispersion = ((orders**2 - period**2) ** -0.5 - 1 / orders).sum()
    reactance = period * (np.log(10 / (2 * np.pi * depth / 4)) + dispersion)
    result = case_of(stack([plate(depth, rectangle(10, 10))], frequency=3), 0.5).solve()
    error = abs(result.s11.values.ravel()[0] + 1 / (1 + 2j * reactance))
    assert 0.1 < error < result.s11_error.values.ravel()[0]


def test_arcs_that_follow_an_outline_loosely_are_in_the_bar(monkeypatch):
    entry = ENTRIES["many-edges-5"]
    monkeypatch.setattr(outline_fit, "stand_in", lambda structure, *_: stand_in(structure, 0.05))
    result = case_of(entry.case, 0.5).with_settings(method="bi-rme").solve()
    errors, bars = errors_and_bars(result, entry.s)
    assert (errors < bars + entry.errors).all()


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [pytest.param("edge-fem", 1e-3, marks=pytest.mark.slow), ("analytic", 2e-4)],
    ids=["its cutoff", "its wall's loss"],
)
def test_a_cavity_magnifies_errors_that_are_on_no_aperture(method, tolerance):
    entry = ENTRIES["sharp-resonances-5"]
    result = case_of(entry.case, tolerance).with_settings(method=method).solve()
    errors, bars = errors_and_bars(result, entry.s)
    lit = abs(entry.s) > 0
    assert (errors < bars)[lit].all() and bars.max() < 1e-3
