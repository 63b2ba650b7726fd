"""Using a structure's symmetry, and remembering its set-up, change only the cost."""

import json

import numpy as np
import pytest

from dichroic import (
    Annulus,
    Circle,
    Dielectric,
    Lattice,
    Plate,
    Rectangle,
    Section,
    SolverError,
    Tripole,
    memory,
    solve,
    solve_waveguide,
)
from dichroic.modes.analytic import AnalyticSolver
from dichroic.solvers.mode_matching import discretisation, treatment
from dichroic.solvers.mode_matching.basis.rim import Rim
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.structure.mirrors import NO_MIRRORS
from dichroic.toolkit import Structure, make_grid, plan_problem
from support import COARSE, MM, SLOT_PLATE, SQUARE_CELL, distance, whole_matrix, within_bars

slow = pytest.mark.slow
SKEW_CELL = Lattice((10 * MM, 0), (3 * MM, 10 * MM))
TURNED = Plate(Rectangle(7 * MM, 4 * MM, rotation=25), MM)


def modes(result):
    return json.loads(result.discretisation)["modes"]


@pytest.mark.parametrize(
    ("layers", "lattice", "theta"),
    [
        ([SLOT_PLATE, Dielectric(MM, eps_r=2)], SQUARE_CELL, 0),
        (TURNED, SKEW_CELL, 0),
        (TURNED, SKEW_CELL, 40),
        pytest.param(Plate(Tripole(4 * MM, 2 * MM), MM, conductivity=1e7), SQUARE_CELL, 0, marks=slow),
    ],
    ids=["the lattice's mirrors", "other mirrors", "oblique", "one mirror"],
)
def test_solving_by_class_gives_what_solving_whole_does(layers, lattice, theta, monkeypatch):
    by_class = solve(layers, lattice, 21e9, theta, 20)
    monkeypatch.setattr(Chain, "mirrors", NO_MIRRORS)
    whole = solve(layers, lattice, 21e9, theta, 20)
    assert 0 < distance(by_class, whole) < 1.5e-4


def test_a_model_of_normal_incidence_refuses_any_other():
    plan = plan_problem(Structure.of_layers(SLOT_PLATE, SQUARE_CELL), make_grid(18e9), COARSE)
    with pytest.raises(SolverError, match="normal incidence"):
        next(iter(plan.discretisations())).response(10, 0)


def test_a_waveguide_s_classes_can_be_summed_and_eliminated_apart(monkeypatch):
    guide, window = Section(Rectangle(20 * MM, 16 * MM)), Section(Rectangle(12 * MM, 9 * MM), 16.3 * MM)
    results = []
    for least in (0, np.inf):
        monkeypatch.setattr(discretisation, "LARGE_COUPLING", least)
        monkeypatch.setattr(discretisation, "LARGE_APERTURE", least)
        # The window is half a wave long at the first frequency, so its current is an unknown.
        results.append(solve_waveguide([guide, window, guide], [15.511e9, 17e9], settings=COARSE))
    assert distance(*results) < 1e-9


@pytest.mark.parametrize(
    "shapes",
    [
        [Circle(20 * MM), Circle(26 * MM), Circle(23 * MM)],
        pytest.param([Annulus(20 * MM, 6 * MM), Annulus(16 * MM, 9 * MM), Circle(20 * MM)], marks=slow),
    ],
    ids=["round", "coaxial"],
)
@pytest.mark.parametrize("length", [6 * MM, pytest.param(0.3 * MM, marks=slow)])
def test_round_guides_need_only_the_orders_of_their_ports(shapes, length, monkeypatch):
    sections = [Section(shapes[0]), Section(shapes[1], length), Section(shapes[2])]
    few = solve_waveguide(sections, [10e9, 15e9])
    monkeypatch.setattr(treatment, "with_order", lambda chain, *_: chain)
    every = solve_waveguide(sections, [10e9, 15e9])
    assert few.s21.shape == every.s21.shape
    assert modes(few) != modes(every)
    assert within_bars(few, every)


def test_a_new_thickness_filling_or_frequency_reuses_the_hole_and_gets_the_same_bits(monkeypatch):
    made = []
    for owner, name in ((Rim, "__init__"), (AnalyticSolver, "solve")):
        right = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments, right=right: made.append(0) or right(*arguments))
    other = Plate(Rectangle(8 * MM, 5 * MM), 3 * MM, eps_r=1.3), SQUARE_CELL, 19e9, 20
    solve(SLOT_PLATE, SQUARE_CELL, 17e9, 30, settings=COARSE)
    first = len(made)
    reused = solve(*other, settings=COARSE)
    assert len(made) == first > 0
    memory.forget()
    assert np.array_equal(whole_matrix(reused), whole_matrix(solve(*other, settings=COARSE)))
    assert len(made) == 2 * first


def test_the_memory_is_bounded_and_forgets_what_was_used_longest_ago(monkeypatch):
    monkeypatch.setattr(memory, "MAX_BYTES", 30_000)
    first, second = (memory.remembered(np.full, 1000, value) for value in (1.0, 2.0))
    assert memory.remembered(np.full, 1000, 1.0) is first
    memory.remembered(np.full, 1000, 3.0)
    memory.remembered(np.full, 100_000, 4.0)
    assert memory.held_bytes() < 30_000
    assert memory.remembered(np.full, 1000, 1.0) is first
    assert memory.remembered(np.full, 1000, 2.0) is not second
