"""Fitting a plate to its references."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dichroic_validation.campaign.spec import load_trial
from dichroic_validation.design.estimation import Series, estimate
from dichroic_validation.design.reconcile import reconcile
from dichroic_validation.report.reconcile_page import conclusions
from support import INPUTS, MM, C, run_here, write_case

X = np.linspace(0, 1, 60)
SLAB = """[units]
length = "mm"
frequency = "GHz"
[[layer]]
type = "dielectric"
thickness = 10
eps_r = 4
[[layer]]
type = "dielectric"
thickness = 5
[[layer]]
type = "dielectric"
thickness = 5
[sweep]
frequency = [8, 12]
theta = 40
[[reference]]
file = "data/run.csv"
polarization = "TE"
uncertainty = 0.002
[machining.errors]
"""
HEADER = "frequency (GHz),Re S21,Im S21"


def write_slab(errors, thickness=10.0, eps_r=4.0, air=10.0, theta=40.0):
    """The nominal case, and a noisy measurement of a slab with these sizes, by Airy's sum."""
    frequencies, sine = np.linspace(8, 12, 61), np.sin(np.radians(theta))
    outside, inside = 2 * np.pi * frequencies * 1e9 / C * MM * np.sqrt([[1 - sine**2], [eps_r - sine**2]])
    r, delay = (outside - inside) / (outside + inside), np.exp(-1j * inside * thickness)
    s21 = (1 - r**2) * delay / (1 - (r * delay) ** 2) * np.exp(-1j * outside * air)
    noise = np.random.default_rng(1).normal(0, 7e-4, (61, 2))
    Path("data").mkdir(exist_ok=True)
    np.savetxt("data/run.csv", np.c_[frequencies, np.c_[s21.real, s21.imag] + noise], header=HEADER, delimiter=",")
    Path("slab.toml").write_text(SLAB + "".join(f'"{name}" = {size}\n' for name, size in errors.items()), "utf-8")


def fitted():
    return reconcile(load_trial("slab.toml", None, None, None), run_here)


def test_the_command_recovers_a_slab_and_its_file_is_a_fit_that_validates_nothing(run):
    write_slab({"layer[1].thickness": 0.3, "layer[1].eps_r": 0.2}, thickness=10.1, eps_r=3.93)
    status, printed = run("reconcile", "slab.toml", "-o", "out/fit")
    assert (status, "This is a fit" in printed, "nominal one" in printed) == (0, True, False)
    (slab, *_), found = (
        tomllib.loads(Path("out/fit/as-built.toml").read_text("utf-8"))["layer"],
        Path("out/fit/summary.json"),
    )
    assert [slab["thickness"], slab["eps_r"]] == pytest.approx([10.1, 3.93], abs=0.01)
    low, high = json.loads(found.read_text("utf-8"))["dimensions"]["layer[1].thickness"]["interval"]
    assert 10.08 < low < 10.1 < high < 10.12
    status, printed = run("validate", "out/fit/as-built.toml", "-o", "report")
    summary = json.loads(Path("report/summary.json").read_text("utf-8"))
    assert (status, summary["evidence"]["independent"]["pass"], summary["title"]) == (0, 0, "as-built (a fit)")
    assert "validate nothing" in printed
    assert "a fit already" in run("reconcile", "out/fit/as-built.toml")[1]


def test_the_interval_from_one_phase_through_air_is_that_of_two_normal_distributions(run):
    """A machining error is three standard deviations, and a reference's uncertainty is two."""
    slope = 360 * 10e9 / C * MM * np.cos(np.radians(40))
    Path("data").mkdir()
    Path("data/run.csv").write_text(f"frequency (GHz),S21 phase (deg)\n10,{-slope * 20.1 + 360}\n", "utf-8")
    text = SLAB.replace("eps_r = 4", "").replace("uncertainty = 0.002", "uncertainty = 1")
    Path("slab.toml").write_text(text + '"layer[1].thickness" = 0.3\n', "utf-8")
    of_data = (slope / 0.5) ** 2
    precision = of_data + 1 / 0.1**2
    expected = 0.1 * of_data / precision + np.array([-1.96, 1.96]) / np.sqrt(precision)
    assert fitted().intervals[:, 0] == pytest.approx(expected, rel=1e-3)


def test_an_angle_is_fitted_too(run):
    write_slab({"layer[1].thickness": 0.3, "sweep.theta": 2}, theta=40.8)
    assert fitted().offsets == pytest.approx([0, 0.8], abs=0.05)


def test_two_gaps_of_air_cannot_be_told_apart_but_their_sum_is_found(run):
    write_slab({"layer[2].thickness": 0.3, "layer[3].thickness": 0.3}, air=10.2)
    study = fitted()
    assert (study.confounded, study.is_explained) == ([[0, 1]], True)
    assert study.offsets == pytest.approx([0.1, 0.1], abs=3e-3)
    assert "cannot tell apart layer[2].thickness and layer[3].thickness" in " ".join(conclusions(study))


def test_a_plate_beyond_the_errors_is_not_explained_and_what_would_be_needed_is_said(run):
    write_slab({"layer[2].thickness": 0.1}, air=10.2)
    study = fitted()
    assert (study.is_explained, study.at_limit.all()) == (False, True)
    assert [*study.offsets, *study.needed] == pytest.approx([0.1, 0.2], abs=3e-3)


def test_a_fault_in_another_dimension_is_not_explained_by_any_size_of_this_one(run):
    write_slab({"layer[2].thickness": 1}, eps_r=4.2)
    study = fitted()
    assert (study.is_explained, study.needed) == (False, None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('[machining.errors]\n"layer[1].thickness" = 0.3\n', "", "machining: is missing"),
        ("uncertainty", "informational = true\nuncertainty", "none to be fitted to"),
        ('"layer[1].thickness" =', '"layer[1].thickess" =', "is no number in the case"),
        ('file = "data/run.csv"', "resonances = { te = [8.01] }", "it has no TE resonance near 8.01 GHz"),
    ],
)
def test_what_cannot_be_fitted_is_refused(run, old, new, message):
    write_slab({"layer[1].thickness": 0.3})
    Path("slab.toml").write_text(
        Path("slab.toml").read_text("utf-8").replace(old, new).replace("[8, 12]", "[8, 8.1]"), "utf-8"
    )
    status, printed = run("reconcile", "slab.toml")
    assert (status, message in printed) == (2, True), printed


@pytest.mark.parametrize(
    ("scatter", "offset", "ripple", "stated"),
    [(1, 0, 0, 1), (1, 0, 0, 0), (1, 0, 0, 0.3), (0.2, 1, 0, 1), (0.2, 0, 1, 0)],
    ids=["as stated", "not stated", "understated", "a calibration's offset", "ripple"],
)
def test_the_intervals_cover_the_truth_whatever_the_noise_is(scatter, offset, ripple, stated):
    random, slopes, covered = np.random.default_rng(2), 3 * np.c_[1 + X, np.sin(7 * X)], []
    for _ in range(200):
        truth, wave = random.standard_normal(2), np.convolve(random.standard_normal(64), np.ones(5) / 5**0.5, "valid")
        noise = scatter * random.standard_normal(60) + offset * random.standard_normal() + ripple * wave
        series = Series(noise - slopes @ truth, slopes, stated, 0 * X, 1 + 0 * X, frequency=1 + X, carrier=1 + 0 * X)
        found = estimate([series], np.zeros(2), -9, 9)
        covered.append(abs(found.offsets - truth) < 1.96 * found.deviations)
    assert 0.89 < np.mean(covered) < (0.995 if offset else 0.98)


@pytest.mark.slow
def test_errors_of_fifty_microns_are_recovered_from_noisy_full_wave_curves(tmp_path):
    """The noise is 0.002 in each part of S, and the reference says so."""
    table = np.loadtxt(INPUTS / "planted.csv", delimiter=",")
    header = ",".join(
        f"{part} {name} {wave}" for wave in ("TE", "TM") for name in ("S11", "S21") for part in ("Re", "Im")
    )
    np.savetxt(tmp_path / "run.csv", table, header=f"frequency (GHz),{header}", delimiter=",")
    errors = '[machining.errors]\n"layer[1].hole.width" = 0.15\n"layer[1].hole.height" = 0.15\n'
    changes = ("start = 17, stop = 22", "start = 16, stop = 23"), ("theta = 10", "theta = 0"), ("0.02", "1e-3")
    case = write_case(tmp_path, *changes, extra=f'{errors}[[reference]]\nfile = "run.csv"\nuncertainty = 0.0057\n')
    trial, known, misses, covered = load_trial(str(case), None, None, None), {}, [], []
    (target,), random = trial.targets, np.random.default_rng(3)

    def remembering(jobs):
        known.update({job.key: run_here([job])[job.name] for job in jobs if job.key not in known})
        return {job.name: known[job.key] for job in jobs}

    for _ in range(100):
        noise = random.normal(0, 0.002, (4, len(table), 2)) @ [1, 1j]
        curves = [replace(c, values=c.values + own) for c, own in zip(target.reference.curves, noise, strict=True)]
        noisy = replace(target, reference=replace(target.reference, curves=curves))
        study = reconcile(replace(trial, targets=(noisy,)), remembering)
        assert study.is_explained
        misses.append(study.offsets - [0.05, -0.05])
        covered.append((study.intervals[0] < [0.05, -0.05]) & (study.intervals[1] > [0.05, -0.05]))
    print(np.mean(covered, axis=0), np.sqrt(np.mean(np.square(misses), axis=0)), np.mean(misses, axis=0))
    assert np.abs(misses).max() < 0.01
    assert 0.9 <= np.mean(covered) <= 0.99
