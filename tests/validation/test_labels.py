"""What a table or a verdict says of its own figures."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dichroic import Dielectric, solve
from dichroic_validation.campaign.judging import jobs_for, judge
from dichroic_validation.campaign.spec import load_campaign
from dichroic_validation.report.quantities import quantities_figure, quantity_table, table_notes
from dichroic_validation.rounding import with_error
from support import MM, C, run_here

WHICH = "phase and ratio of the wave"
SLAB = """
[units]
length = "mm"
frequency = "GHz"
[[layer]]
type = "dielectric"
thickness = 100
eps_r = 4
[sweep]
frequency = { start = 1, stop = 20, points = 400 }
"""


def test_in_a_reflected_band_the_polarization_is_that_of_the_reflected_wave():
    """A dense slab passes everything where it is half a wave thick, and reflects most at a quarter."""
    index, angle = 10, np.radians(40)
    inside = np.sqrt(index**2 - np.sin(angle) ** 2)
    quarter = C / (4 * MM * inside)
    header, rows = quantity_table(solve(Dielectric(MM, eps_r=index**2), None, [quarter, 2 * quarter], 40), "GHz")
    reflected, passed = (dict(zip(header, row, strict=True)) for row in rows)
    contrasts = np.array([inside / np.cos(angle), index**2 * np.cos(angle) / inside]) ** 2
    te, tm = (contrasts - 1) / (contrasts + 1)
    assert (reflected[WHICH], passed[WHICH]) == ("reflected", "passed")
    assert float(reflected["axial ratio (dB)"].split()[0]) == pytest.approx(20 * np.log10(te / tm), abs=0.006)
    assert float(passed["axial ratio (dB)"].split()[0]) == 0


def test_noise_is_called_ohmic_and_rayleigh_jeans():
    header, _ = quantity_table(solve(Dielectric(MM, eps_r=4, loss_tangent=0.01), None, 10e9), "GHz")
    assert "ohmic noise TE (K)" in header
    assert "290 K, a Rayleigh–Jeans figure" in table_notes(header)[0]


def test_solve_says_when_it_lists_only_some_resonances(run):
    Path("slab.toml").write_text(SLAB, "utf-8")
    status, printed = run("solve", "slab.toml")
    assert (status, "the first 12 of up to 25 resonances" in " ".join(printed.split())) == (0, True)


def test_one_resonance_does_not_answer_for_a_measured_pair(tmp_path):
    (tmp_path / "slab.toml").write_text(SLAB + "[[reference]]\nresonances = { te = [1.498, 1.5] }\n", "utf-8")
    (trial,) = load_campaign([str(tmp_path / "slab.toml")]).trials
    checks = [check for check in judge(trial, run_here(jobs_for([trial]))).checks if check.kind == "reference"]
    assert sorted(check.verdict for check in checks) == ["fail", "pass"]


def test_a_loss_over_a_feed_is_refused_where_nothing_passes(run):
    ground = '[[layer]]\ntype = "plate"\nthickness = 1\nholes = []\n[sweep]\nfrequency = 10\n'
    Path("slab.toml").write_text(SLAB.split("[sweep]")[0] + ground, "utf-8")
    status, printed = run("report", "slab.toml", "--feed-half-angle", 10)
    assert (status, "none passes here" in " ".join(printed.split())) == (2, True)


def test_a_reference_that_a_dimension_came_from_is_not_counted_as_independent(tmp_path):
    reference = "[[reference]]\nresonances = { te = [1.49896] }\n"
    (tmp_path / "slab.toml").write_text(SLAB + reference + reference + "fitted = true\n", "utf-8")
    (trial,) = load_campaign([str(tmp_path / "slab.toml")]).trials
    checks = [check for check in judge(trial, run_here(jobs_for([trial]))).checks if check.kind == "reference"]
    assert [(check.evidence, check.verdict) for check in checks] == [
        ("independent", "pass"),
        ("fit", "for information"),
    ]


@given(st.floats(-1e6, 1e6), st.floats(0, 1e3), st.sampled_from([".3g", ".4f", ".1f", ".7g"]))
def test_a_printed_value_and_bar_cover_all_that_the_exact_ones_do(value, error, spec):
    shown, bar = map(float, with_error(value, error, spec).split(" ± "))
    needed = error + abs(shown - value)
    assert needed * (1 - 1e-8) - 1e-300 <= bar <= 1.5 * needed + 1e-300


def test_round_off_at_normal_incidence_is_drawn_flat():
    """TE and TM are then one wave, so their phases agree and a circular wave stays circular."""
    result = solve(Dielectric(6 * MM, eps_r=4), None, np.linspace(8e9, 12e9, 21), theta=0, phi=20)
    _, phase, ratio = quantities_figure({"slab": result}, "GHz").axes
    assert phase.get_ylim() == pytest.approx((-0.05, 0.05))
    assert ratio.get_ylim() == pytest.approx((0, 0.01), abs=1e-3)
