"""What a sweep costs, counted on responses in closed form."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from dichroic import Dielectric, Settings, solve
from dichroic.api.running import converge_plan
from dichroic.core import Discretisation, FrequencyResponse, Ports, Scattering
from dichroic.sweep.fitting import FIT_TOLERANCE
from dichroic.sweep.interpolation import ROUGH_FIT_TOLERANCE, Sweep
from dichroic.sweep.minima import find_minima
from dichroic.toolkit import Structure, make_grid, plan_problem


class Etalon(FrequencyResponse):
    """It has so many `fringes` from 1 to 2 GHz, and a root at each of the `onsets`."""

    def __init__(self, fringes, onsets=()):
        super().__init__(Ports(branch_points=np.array(onsets, float)))
        self.fringes, self.solved = fringes, []

    def exact(self, frequencies):
        roots = np.sqrt(frequencies[:, None] / self.ports.branch_points - 1 + 0j).sum(axis=1)
        delays = np.exp(-2j * np.pi * self.fringes * np.outer(frequencies / 1e9, [1, 1.1, 1, 1.1]))
        return ((0.5 + 0.02 * roots[:, None]) / (1 - 0.5 * delays))[:, :, None] * np.eye(4)

    def solve(self, frequencies):
        self.solved += list(frequencies)
        return Scattering(self.exact(frequencies), np.zeros((len(frequencies), 4)), np.zeros(len(frequencies)))


@pytest.mark.parametrize(("points", "onsets"), [(60, []), (150, []), (200, [1.2e9, 1.41e9, 1.6e9, 1.83e9])])
def test_fits_that_fail_cost_little_and_are_not_tried_again(points, onsets):
    band, coarse, fine = np.linspace(1e9, 2e9, points), Etalon(97.3, onsets), Etalon(97.3, onsets)
    rough = Sweep(coarse, band, ROUGH_FIT_TOLERANCE)
    assert not rough.is_fitted(band).any()
    assert abs(rough(band).waves - coarse.exact(band)).max() < 1e-14
    assert len(set(coarse.solved)) == len(coarse.solved) < 1.5 * points
    Sweep(fine, band, FIT_TOLERANCE, coarser=rough)(band)
    assert len(fine.solved) == points


def test_halves_reuse_the_samples_of_the_whole_and_hold_between_the_frequencies():
    band, between, etalon = np.linspace(1e9, 2e9, 1001), np.linspace(1e9, 2e9, 7777), Etalon(30, [1.9e9])
    sweep = Sweep(etalon, band, FIT_TOLERANCE)
    assert sweep.is_fitted(between).all()
    assert abs(sweep(between).waves - etalon.exact(between)).max() < 5 * FIT_TOLERANCE
    # Every solution is a sample of a fit that was kept, so those that failed have cost nothing.
    assert len(set(etalon.solved)) == len(etalon.solved) == sweep.samples
    # That is under the third of the frequencies at which docs/large-sweeps.md lets a fit give up.
    assert sweep.samples < len(band) / 3


def test_minima_are_located_in_few_steps_and_a_bracket_without_one_gives_its_middle():
    centres, calls = np.array([1.3, 2.0001, 9.0]), []

    def function(at, which):
        calls.append(at)
        return np.expm1(at - centres[which]) ** 2

    found = find_minima(function, np.array([[1, 1.4, 2], [1.9, 2, 3], [1, 2, 3]]).T)
    assert found == pytest.approx([1.3, 2.0001, 2], abs=2e-7)
    assert len(calls) < 25


@pytest.mark.parametrize(("frequencies", "directions"), [(100_000, 1), (2000, 50)])
def test_a_sweep_takes_little_more_memory_than_its_result(frequencies, directions):
    band, theta = np.linspace(1e9, 2e9, frequencies), np.linspace(0, 60, directions)
    solve(Dielectric(1e-3, eps_r=2), None, 1e9)
    tracemalloc.start()
    try:
        result = solve(Dielectric(1e-3, eps_r=2), None, band, theta)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.6 * result.nbytes


def test_after_a_dear_sweep_only_the_frequencies_that_miss_the_tolerance_are_refined():
    band = np.linspace(1e9, 2e9, 100)

    class Level(Etalon):
        def __init__(self, error):
            super().__init__(97.3)
            self.error = error

        def exact(self, frequencies):
            return super().exact(frequencies) + self.error * np.where(frequencies > 1.9e9, 1, 1e-3)[:, None, None]

    levels = [Level(0.1 / 4**level) for level in range(7)]
    plan = plan_problem(Structure.of_layers(Dielectric(1e-3), None), make_grid(band), Settings())
    discretisations = [Discretisation(lambda *_, one=one: one) for one in levels]
    run, _ = converge_plan(replace(plan, discretisations=lambda: discretisations))
    assert [len(one.solved) for one in levels[1:]] == [100, 10, 10, 10, 10, 0]
    assert np.all(abs(run.matrices[0] - Etalon(97.3).exact(band)) < run.entry_errors[0])
    assert run.errors.max() < 1e-3
