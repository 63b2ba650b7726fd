"""Two descriptions of one problem, solved by different methods to different tolerances, agree within their bars."""

import numpy as np
import pytest

from dichroic.solvers.mode_matching import discretisation
from structures import KINDS, changes_for, random_problem

# By kind, the seeds that `pytest` runs, how many there are in all, and those that take too long for `.ci/run`.
QUICK = {
    "plate": (1, 2, 3),
    "screen": (0,),
    "strips": (1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 13),
    "slabs": range(12),
    "grounded": range(3),
}
COUNTS = {
    "plate": 56,
    "screen": 14,
    "touching": 35,
    "stack": 35,
    "strips": 60,
    "slabs": 30,
    "honeycomb": 14,
    "waveguide": 24,
    "close": 28,
    "sloped": 14,
    "printed": 56,
    "coated": 35,
    "grounded": 24,
}
DEAR = {
    "screen": (5, 6, 7, 8, 10, 11, 12),
    "touching": (0, 2, 3, 6, 10, 11, 12, 15, 16, 17, 18, 19, 23, 26, 27, 28, 29, 33, 34),
    "stack": (0, 1, 3, 6, 13, 14, 17, 21, 22, 26, 27, 28, 30, 34),
    "strips": (0, 8, 18, 20, 32, 45, 47),
    "honeycomb": (0, 3, 4, 13),
    "waveguide": (3, 4, 8, 12, 15, 16, 17, 20, 21, 22, 23),
    "close": (2, 3, 4, 5, 7, 8, 9, 10, 11, 12, 13, 15, 20, 21, 22, 23, 24, 25, 26),
    "sloped": (1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13),
    "printed": (8, 9, 12, 13, 14, 15, 18, 20, 28, 38, 39, 41, 43, 48, 52),
    "coated": (10, 14),
    "grounded": (1, 5, 10),
}
# The first has a port at its cutoff, and the second has metal too thin for a surface impedance. Their bars say so.
BEYOND_THE_MODEL = {("waveguide", 6), ("close", 25)}


def case(kind, seed):
    if seed in QUICK.get(kind, ()):
        return pytest.param(kind, seed)
    return pytest.param(kind, seed, marks=pytest.mark.slow if seed in DEAR.get(kind, ()) else pytest.mark.medium)


CASES = [case(kind, seed) for kind in KINDS for seed in range(COUNTS[kind])]


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_a_change_that_cannot_matter_moves_no_entry_beyond_the_error_bars(kind, seed, monkeypatch):
    # The bars must hold wherever refinement stops, and a few of these problems would be refined for many minutes.
    monkeypatch.setattr(discretisation, "TOP_LEVEL", 2)
    problem = random_problem(kind, seed)
    changes = changes_for(kind, problem)
    changed, restored = changes[seed % len(changes)](problem)
    # Different tolerances give different discretisations, so that the two errors cannot be the same.
    tolerance = 2e-2 if kind == "honeycomb" else 1e-3
    ours, our_errors = problem.solve(problem.methods[0], tolerance)
    theirs, their_errors = restored(*changed.solve(changed.methods[1], 1e-2))
    assert np.isfinite(our_errors + their_errors).all()
    ratios = abs(ours - theirs) / (our_errors + their_errors + 1e-300)
    assert ratios.max() <= 1, (np.unravel_index(ratios.argmax(), ratios.shape), problem)
    # A wide bar would pass that too. Those that are dear are so because they need more than these levels.
    if seed not in DEAR.get(kind, ()) and (kind, seed) not in BEYOND_THE_MODEL:
        assert our_errors.max(axis=(-1, -2)).min() < 10 * tolerance
