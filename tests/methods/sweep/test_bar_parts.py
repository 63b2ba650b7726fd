"""Each part of a bar that docs/accuracy.md lists, on made-up levels whose errors are known exactly."""

from dataclasses import replace

import numpy as np
import pytest

from dichroic import AccuracyWarning, Dielectric, Settings
from dichroic.core import Discretisation, FrequencyResponse, Ports, Scattering
from dichroic.toolkit import Structure, make_grid, plan_problem, run_plan
from support import whole_errors, whole_matrix

TWO_POINTS = np.array([1e9, 2e9])


def truth(frequencies):
    echo = 0.5 * np.exp(-2j * np.pi * frequencies / 0.7e9)
    return (0.5 / (1 - echo))[:, None, None] * np.eye(4)


class Level(FrequencyResponse):
    """Its S is off by an `error`: a number, an (out, in) array, or a function of the frequencies."""

    def __init__(self, error):
        super().__init__(Ports())
        self.error = error

    def solve(self, frequencies):
        count = len(frequencies)
        error = self.error(frequencies)[:, None, None] if callable(self.error) else self.error
        return Scattering(truth(frequencies) + error, np.zeros((count, 4)), np.zeros(count))


def refined(errors, frequencies=TWO_POINTS, exact_sweep=True):
    """The result of levels that have these `errors`, and no floor."""
    settings = Settings(tolerance=1e-3, exact_sweep=exact_sweep)
    plan = plan_problem(Structure.of_layers(Dielectric(1e-3), None), make_grid(frequencies), settings)
    levels = [Discretisation(lambda *_, error=error: Level(error)) for error in errors]
    return run_plan(replace(plan, discretisations=lambda: levels))


def errors_and_bars(result):
    errors = abs(whole_matrix(result).squeeze() - truth(result.frequency.values))
    return errors, whole_errors(result).squeeze()


def test_a_bar_covers_a_level_that_does_not_quite_halve_the_error():
    errors, bars = errors_and_bars(refined([9e-4, 5e-4]))
    assert bars == pytest.approx(1.5 * 4e-4)
    assert (errors < bars).all()


def test_an_entry_whose_step_vanishes_by_chance_has_half_the_largest():
    coarse = np.full((4, 4), 8e-4)
    coarse[2, 0] = 2e-4
    errors, bars = errors_and_bars(refined([coarse, 2e-4]))
    assert bars[:, 2, 0] == pytest.approx(1.5 * 6e-4 / 2)
    assert (errors < bars).all()


def test_two_exact_levels_still_have_the_error_of_their_fit():
    """They are fitted alike, so the step between them is nothing."""
    errors, bars = errors_and_bars(refined([0.1, 0, 0], np.linspace(1e9, 2e9, 400), exact_sweep=False))
    assert bars[:, 0, 0] == pytest.approx(2e-10, abs=2e-11)
    assert (errors < bars).all()


def test_the_tolerance_is_not_met_if_one_frequency_misses_it():
    with pytest.warns(AccuracyWarning, match="was not reached"):
        result = refined([lambda frequencies: np.where(frequencies < 1.5e9, 1e-2, 1e-5), 0])
    assert result.error_estimate.values.ravel() == pytest.approx([1.5e-2, 1.5e-5], rel=1e-4)
    assert not result.tolerance_met
