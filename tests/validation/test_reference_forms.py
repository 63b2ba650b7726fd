"""A right reference passes and a wrong one does not, whether it is in decibels, a phase or a Q."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dichroic_validation.campaign.checks import FAIL, INFORMATION, KNOWN, PASS, overall
from dichroic_validation.campaign.reference_checks import reference_checks
from dichroic_validation.campaign.spec import load_trial
from dichroic_validation.references.model import in_form
from support import MM, C

FREQUENCIES = np.linspace(8e9, 12e9, 21)
UNITS = 'units = { length = "mm", frequency = "GHz" }\n'
# At normal incidence, with a permittivity of 4, its S11 is 72 dB down at 10 GHz.
HALF_WAVE = 1.0001 * C / 10e9 / 4 / MM


def slab(thickness, eps_r=4, theta=0, wave="TE"):
    """S11 and S21, by Airy's sums."""
    outside, inside = np.sqrt(np.array([1, eps_r], complex) - np.sin(np.radians(theta)) ** 2)
    ratio = inside / outside if wave == "TE" else eps_r * outside / inside
    r = (1 - ratio) / (1 + ratio)
    crossing = np.exp(-2j * np.pi * FREQUENCIES / C * inside * thickness * MM)
    return np.array([r * (1 - crossing**2), (1 - r**2) * crossing]) / (1 - (r * crossing) ** 2)


def trial_of(text):
    Path("case.toml").write_text(UNITS + text, "utf-8")
    return load_trial("case.toml", None, None, None)


def slab_trial(heading, values, layer=f"thickness = {HALF_WAVE}", keys="", theta=0):
    np.savetxt("run.csv", np.c_[FREQUENCIES, values], header=f"frequency (Hz),{heading}", delimiter=",")
    return trial_of(
        f'layer = [{{ type = "dielectric", eps_r = 4, {layer} }}]\n'
        f"sweep = {{ frequency = {{ start = 8, stop = 12, points = 21 }}, theta = {theta} }}\n"
        f'[[reference]]\nfile = "run.csv"\npolarization = "TE"\n{keys}'
    )


def verdicts(trial, target=None):
    result = trial.case.solve()
    return [check.verdict for check in reference_checks(result.attrs["method"], result, target or trial.targets[0])]


@pytest.mark.parametrize(("turn", "verdict"), [(0, PASS), (5, FAIL)])
def test_a_slight_leak_at_a_null_does_not_fail_a_phase(run, turn, verdict):
    phase = in_form(slab(HALF_WAVE)[0] + 1e-4, "phase") + turn
    assert verdicts(slab_trial("S11 phase (deg)", phase)) == [verdict]


def test_the_phase_of_a_curve_that_is_weak_throughout_is_judged(run):
    phase = in_form(slab(40, 4 - 4j)[1], "phase") + 5
    assert verdicts(slab_trial("S21 phase (deg)", phase, "thickness = 40, loss_tangent = 1")) == [FAIL]


@pytest.mark.parametrize(("keys", "verdict"), [("", INFORMATION), ("floor_db = -100", FAIL)])
def test_a_curve_that_the_floor_hides_is_no_pass(run, keys, verdict):
    wrong = in_form(slab(40, 4 - 4j)[1], "db") + 10
    assert verdicts(slab_trial("S21 (dB)", wrong, "thickness = 40, loss_tangent = 1", keys)) == [verdict]


def test_a_false_null_does_not_excuse_itself_by_a_relative_tolerance(run):
    wrong = in_form(slab(HALF_WAVE)[1], "db")
    wrong[3] = -np.inf
    assert verdicts(slab_trial("S21 (dB)", wrong, keys="tolerance_relative = 0.01")) == [FAIL]


def test_a_differential_phase_may_run_from_0_to_360(run):
    te, tm = (slab(6, theta=50, wave=wave)[1] for wave in ("TE", "TM"))
    phase = in_form(tm / te, "phase") % 360
    assert 180 < phase.max() < 357
    trial = slab_trial("S21 phase (deg)", phase, "thickness = 6", theta=50)
    (target,) = trial.targets
    curves = [replace(target.reference.curves[0], form="differential_phase")]
    assert verdicts(trial, replace(target, reference=replace(target.reference, curves=curves))) == [PASS]


def degenerate_pair(sides, conductivity):
    """The frequency of a box's TE111 and TM111, and the two Qs of the mixtures that its lossy walls make of them."""
    k = np.pi / sides
    frequency = C * np.linalg.norm(k) / (2 * np.pi)
    depth = 1 / np.sqrt(np.pi * frequency * 4e-7 * np.pi * conductivity)
    # Each row has the amplitudes of H, which lie across k. A component is tangential to two pairs of walls.
    fields = np.linalg.svd(k[None])[2][1:]
    losses = 2 * depth * ((1 / sides).sum() - 1 / sides)
    return frequency, 1 / np.linalg.eigvalsh(fields * losses @ fields.T)


@pytest.mark.parametrize("order", [[0, 1], [1, 0], [0], [1]])
def test_modes_of_one_frequency_are_paired_by_their_q(run, order):
    frequency, quality = degenerate_pair(np.array([22.86, 10.16, 25]) * MM, 5.8e7)
    trial = trial_of(
        "sweep = { frequency = [17, 17.4] }\n"
        '[[section]]\nguide = { shape = "rectangle", width = 22.86, height = 10.16 }\n'
        "length = 25\nconductivity = 5.8e7\nshort = true\n[[reference]]\ntolerance = 1e-3\n"
        f"resonances = {{ mode = {[float(frequency / 1e9)] * len(order)}, q = {quality[order].tolist()} }}"
    )
    assert verdicts(trial) == [PASS] * 2 * len(order)


@pytest.mark.parametrize(("offset", "verdict"), [(0.0205, PASS), (0.0215, FAIL)])
def test_a_wide_error_bar_excuses_no_more_than_the_solver_s_tolerance(run, offset, verdict):
    """The reference's tolerance is 0.02, and the solver's is 0.001."""
    trial = slab_trial("S21 magnitude", abs(slab(HALF_WAVE)[1]) - offset)
    result = trial.case.solve()
    result["s21_error"] = result.s21_error + 0.1
    (check,) = reference_checks(result.attrs["method"], result, trial.targets[0])
    assert check.verdict == verdict


def test_a_known_disagreement_hides_no_failure():
    assert overall([PASS, KNOWN, FAIL]) == FAIL
    assert overall([PASS, KNOWN]) == KNOWN
