"""The intervals of a fit, held to a made-up range that drifts, has a delay and standing waves, and is noisy.

The slab is Airy's sum, and the range is a cascade of mismatched horns. Neither shares anything with the estimator.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from dichroic_validation.campaign.spec import load_trial
from dichroic_validation.design.estimation import Series, estimate
from dichroic_validation.design.reconcile import reconcile
from dichroic_validation.references.model import in_form
from dichroic_validation.report.reconcile_page import conclusions
from support import MM, C, run_here

FREQUENCIES = np.linspace(8e9, 12e9, 81)
# The thickness in mm and the permittivity, and how far a slab is typically from them.
NOMINAL, SPREAD = np.array([14.0, 9.0]), np.array([0.05, 0.05])
TRIALS = 200
CASE = """units = { length = "mm", frequency = "GHz" }
layer = [{ type = "dielectric", thickness = 14, eps_r = 9 }]
sweep = { frequency = [8, 12], theta = 30 }
# Three times the spread, so that the slabs are drawn from what the case says of them.
machining.errors = { "layer[1].thickness" = 0.15, "layer[1].eps_r" = 0.15 }
"""


def slab(thickness, eps_r):
    """S11 and S21 for TE at 30°."""
    outside, inside = 2 * np.pi * FREQUENCIES / C * np.sqrt([[0.75], [eps_r - 0.25 + 0j]])
    r = (outside - inside) / (outside + inside)
    crossing = np.exp(-1j * inside * thickness * MM)
    echoes = 1 - (r * crossing) ** 2
    return {"s11": r * (1 - crossing**2) / echoes, "s21": (1 - r**2) * crossing / echoes}


@dataclass(frozen=True)
class Range:
    """The typical size of each error. The `gain` is in nepers, the `phase` in radians and the `delay` in seconds."""

    gain: float = 0.004
    phase: float = 0.004
    delay: float = 0.06e-12
    mismatch: float = 0.004
    noise: float = 0.001
    gate: int = 1

    def measure(self, random, s):
        """A reflection, and a transmission that is divided by that of the empty range."""
        near, far, leak = (self._echo(random) for _ in range(3))
        loaded = s["s11"] + far * s["s21"] ** 2 / (1 - far * s["s11"])
        reflected = leak / 2 + loaded / (1 - near * loaded)
        passed = s["s21"] / ((1 - far * s["s11"]) * (1 - near * loaded))
        empty = 1 / (1 - near * far)
        lag = 2 * np.pi * FREQUENCIES * random.normal(0, self.delay)
        drift = np.exp(self.gain * self._wander(random) + 1j * (self.phase * self._wander(random) - lag))
        return {"s11": drift * reflected + self._noise(random), "s21": drift * passed / empty + self._noise(random)}

    def _noise(self, random):
        """A time gate averages so many points."""
        raw = random.normal(0, self.noise, (len(FREQUENCIES) + self.gate - 1, 2)) @ [1, 1j]
        return np.convolve(raw, np.ones(self.gate) / self.gate, "valid")

    def _echo(self, random):
        """That of a mismatch from 0.1 to 1 m away."""
        reflection = random.normal(0, self.mismatch / np.sqrt(2), 2) @ [1, 1j]
        return reflection * np.exp(-4j * np.pi * FREQUENCIES * random.uniform(0.1, 1) / C)

    def _wander(self, random):
        """A step since the calibration, and then a warming and a random walk during the sweep."""
        time = np.linspace(0, 1, len(FREQUENCIES))
        warming = 1 - np.exp(-time / random.uniform(0.3, 3))
        walk = np.cumsum(random.standard_normal(len(time))) / np.sqrt(len(time))
        return random.normal(0, 0.7) + random.normal(0, 0.7) * warming / warming[-1] + 0.3 * walk

    def uncertainty(self, parameter, form):
        """What its owner would state: twice the standard deviation of repeated runs, at the worst frequency."""
        random, s = np.random.default_rng(0), slab(*NOMINAL)
        runs = np.array([self.measure(random, s)[parameter] for _ in range(300)])
        # A phase is taken from the true one, so that it does not wrap.
        runs = in_form(runs / s[parameter] if form == "phase" else runs, form)
        return 2 * runs.std(axis=0).max()


RANGES = {
    "none": Range(),
    "gain": Range(gain=0.012),
    "phase": Range(phase=0.012),
    "delay": Range(delay=0.2e-12),
    "standing waves": Range(mismatch=0.015),
    "noise": Range(noise=0.005),
    "gated noise": Range(noise=0.01, gate=5, mismatch=0.001),
    "drift and delay": Range(noise=2e-4, mismatch=0.001),
}


def fit_to(references):
    """The fit to `references`, each of which is a file's columns by their headings, and the keys of its table."""
    tables = ""
    for number, (columns, keys) in enumerate(references):
        header = ",".join(["frequency (Hz)", *columns])
        np.savetxt(f"{number}.csv", np.c_[FREQUENCIES, *columns.values()], header=header, delimiter=",")
        tables += f'[[reference]]\nfile = "{number}.csv"\npolarization = "TE"\n{keys}\n'
    Path("slab.toml").write_text(CASE + tables, "utf-8")
    return reconcile(load_trial("slab.toml", None, None, None), run_here)


def columns_of(values, parameter, form="complex"):
    if form == "complex":
        return {f"Re {parameter}": values.real, f"Im {parameter}": values.imag}
    heading = {"magnitude": f"|{parameter}|", "db": f"{parameter} (dB)", "phase": f"phase {parameter} (deg)"}[form]
    return {heading: in_form(values, form)}


def linear_coverage(errors, parameter, form):
    """The share of trials in which the interval of each dimension covers it. The fit starts at the true slab."""

    def model(sizes):
        return in_form(slab(*sizes)[parameter], form)

    random, stated, covered = np.random.default_rng(1), errors.uncertainty(parameter, form) / 2, []
    none = np.zeros(len(FREQUENCIES))
    for _ in range(TRIALS):
        truth = random.standard_normal(2)
        sizes = NOMINAL + SPREAD * truth
        measured = in_form(errors.measure(random, slab(*sizes))[parameter], form)
        slopes = np.transpose(
            [(model(sizes + step / 100) - model(sizes - step / 100)) * 50 for step in np.diag(SPREAD)]
        )
        differences = model(sizes) - measured - slopes @ truth
        series = Series(differences, slopes, stated, none, none, FREQUENCIES, model(sizes))
        found = estimate([series], truth, -9, 9)
        covered.append(abs(found.offsets - truth) < 1.96 * found.deviations)
    return np.mean(covered, axis=0)


def test_the_intervals_cover_the_truth_on_a_range_with_every_error():
    coverage = linear_coverage(Range(), "s21", "complex")
    assert ((coverage >= 0.9) & (coverage <= 0.99)).all(), coverage


@pytest.mark.slow
@pytest.mark.parametrize("errors", RANGES.values(), ids=RANGES)
def test_they_cover_it_whichever_error_is_the_largest(errors):
    coverage = np.array(
        [linear_coverage(errors, name, form) for name in ("s11", "s21") for form in ("complex", "magnitude")]
    )
    print(coverage.min(), coverage.max())
    assert ((coverage >= 0.9) & (coverage <= 0.99)).all(), coverage


@pytest.mark.slow
@pytest.mark.parametrize("curves", ["s21 complex", "s11 s21 complex", "s11 magnitude", "s21 db", "s21 phase"])
def test_whole_fits_cover_the_truth_and_explain_the_data(run, curves):
    *parameters, form = curves.split()
    errors, random = Range(), np.random.default_rng(2)
    keys = {name: f"uncertainty = {errors.uncertainty(name, form)}" for name in parameters}
    covered, explained, settled = [], [], []
    for _ in range(TRIALS):
        truth = SPREAD * random.standard_normal(2)
        measured = errors.measure(random, slab(*NOMINAL + truth))
        study = fit_to([(columns_of(measured[name], name, form), keys[name]) for name in parameters])
        covered.append((study.intervals[0] < truth) & (truth < study.intervals[1]))
        explained.append(study.is_explained)
        settled.append(study.is_settled)
    coverage = np.mean(covered, axis=0)
    print(curves, coverage, np.mean(explained), np.mean(settled))
    assert ((coverage >= 0.9) & (coverage <= 0.99)).all()
    # The uncertainty is a 95 % limit, so up to 5 % are rightly beyond it, give or take 3 % in so few trials.
    assert np.mean(explained) >= 0.92


def measured_once(thickness, eps_r):
    return Range().measure(np.random.default_rng(3), slab(thickness, eps_r))["s21"]


@pytest.mark.parametrize(("loss_tangent", "is_explained"), [(0, True), (0.005, False)])
def test_a_loss_that_the_case_lacks_does_not_pass_for_a_drift(run, loss_tangent, is_explained):
    """It takes about 2 % from |S21|, as smoothly as a drift would, where the range is good to 1.4 %."""
    values = measured_once(14.05, 9 * (1 - 1j * loss_tangent))
    study = fit_to([(columns_of(values, "s21"), f"uncertainty = {Range().uncertainty('s21', 'complex')}")])
    assert study.is_explained == is_explained


def test_a_transmission_that_is_measured_both_ways_does_not_count_twice(run):
    values = measured_once(14.05, 9)
    once = fit_to([(columns_of(values, "s21"), "uncertainty = 0.014")])
    twice = fit_to([(columns_of(values, "s21") | columns_of(values, "s12"), "uncertainty = 0.014")])
    assert twice.intervals == pytest.approx(once.intervals)
    assert "drift" not in " ".join(conclusions(once))


def test_a_fit_says_that_it_cannot_allow_for_drift_without_an_uncertainty(run):
    study = fit_to([(columns_of(measured_once(14.05, 9), "s21"), 'title = "The run"')])
    assert "The run states no uncertainty, so the intervals allow for no drift in it." in conclusions(study)


def fits_across_a_null(form, uncertainty, trials, skipped=0):
    """The (trials, dimensions) errors of fits to S11, which vanishes at 10.9 GHz, in half-widths of the intervals."""
    random, errors = np.random.default_rng(5), []
    for trial in range(skipped + trials):
        truth = SPREAD * random.standard_normal(2)
        measured = Range().measure(random, slab(*NOMINAL + truth))["s11"]
        if trial < skipped:
            continue
        low, high = fit_to([(columns_of(measured, "s11", form), f"uncertainty = {uncertainty}")]).intervals
        errors.append((low + high - 2 * truth) / (high - low))
    return np.array(errors)


@pytest.mark.parametrize(("form", "uncertainty", "skipped"), [("db", 0.3, 0), ("phase", 2, 5)])
def test_a_null_does_not_mislead_a_fit(run, form, uncertainty, skipped):
    """These are trials in which plain differences miss the truth."""
    assert abs(fits_across_a_null(form, uncertainty, 2, skipped)).max() < 1


@pytest.mark.slow
@pytest.mark.parametrize(("form", "uncertainty", "trials"), [("db", 0.3, 100), ("phase", 2, 60)])
def test_whole_fits_cover_the_truth_across_a_null(run, form, uncertainty, trials):
    coverage = np.mean(abs(fits_across_a_null(form, uncertainty, trials)) < 1, axis=0)
    print(form, coverage)
    assert ((coverage >= 0.9) & (coverage <= 0.99)).all()
