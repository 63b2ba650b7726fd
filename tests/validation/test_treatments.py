"""A made-up range, whose slab is known exactly: its raw runs must give the slab's S again."""

import json
from pathlib import Path

import numpy as np
import pytest

from dichroic_validation import open_dataset
from dichroic_validation.campaign.spec import load_campaign, load_trial
from dichroic_validation.design.reconcile import reconcile
from support import MM, C, curves_of, run_here

FREQUENCIES = np.linspace(8e9, 12e9, 401)
# What docs/measurements.md allows at the ends of a gated band.
GATE_ERROR = 0.01
UNITS = '[units]\nlength = "mm"\nfrequency = "GHz"\n'
SLAB = f"""{UNITS}[[layer]]
type = "dielectric"
thickness = 10
eps_r = 4
[sweep]
frequency = [8, 12]
theta = 30
[[reference]]
file = "with.s2p"
polarization = "TE"
"""


def slab(frequencies=FREQUENCIES):
    """S11 and S21 for TE at 30°, by Airy's sums, and the phase constant outside."""
    outside, inside = 2 * np.pi * frequencies / C * np.sqrt([[0.75], [3.75]])
    r, delay = (outside - inside) / (outside + inside), np.exp(-1j * inside * 10 * MM)
    return r * (1 - delay**2) / (1 - (r * delay) ** 2), (1 - r**2) * delay / (1 - (r * delay) ** 2), outside


def write(name, s11, s21, s22=None, frequencies=FREQUENCIES):
    columns = np.c_[s11, s21, s21, s11 if s22 is None else s22].astype(complex).view(float)
    np.savetxt(name, np.c_[frequencies, columns], header="Hz S RI R 50")


def write_range(echo=0.0, delay=13e-9):
    _, s21, beta = slab()
    path = 0.01 * (1 + FREQUENCIES / 1e10) * np.exp(-2j * np.pi * FREQUENCIES * delay)
    stray = echo * path * np.exp(-2j * np.pi * FREQUENCIES * 20e-9)
    write("with.s2p", 0 * path + 0.1, path * s21 + stray)
    write("empty.s2p", 0 * path + 0.1, path * np.exp(-1j * beta * 10 * MM) + stray)


def treated(text):
    Path("case.toml").write_text(text, "utf-8")
    return {curve.parameter: curve for curve in load_campaign(["case.toml"]).trials[0].targets[0].reference.curves}


def test_dividing_by_the_empty_run_gives_s_at_the_faces_and_keeps_the_raw_curve(run):
    write_range()
    Path("case.toml").write_text(SLAB + 'divide_by = "empty.s2p"\ntolerance = 1e-9\n', "utf-8")
    assert run("validate", "case.toml", "-o", "report")[0] == 0
    assert json.loads(Path("report/summary.json").read_text("utf-8"))["evidence"]["independent"]["pass"] == 2
    kept = open_dataset("report/treated/case.1.nc")
    assert kept.s21_te.values == pytest.approx(slab()[1], abs=1e-12)
    assert kept.raw_s21_te.values == pytest.approx(curves_of(Path("with.s2p"))["s21"].values)


@pytest.mark.parametrize("delay", [13e-9, 49e-9, 170e-9])
def test_a_gate_removes_an_echo_wherever_the_pulse_lies_in_the_aliased_time(run, delay):
    write_range(echo=0.2, delay=delay)
    rough = treated(SLAB + 'divide_by = "empty.s2p"\n')["s21"]
    assert run("import", "with.s2p", "--divide-by", "empty.s2p", "--gate", -4, 8, "-o", "gated.nc")[0] == 0
    gated = treated(SLAB.replace("with.s2p", "gated.nc"))["s21"]
    assert abs(rough.values - slab()[1]).max() > 0.2
    errors = abs(gated.values - slab(gated.frequency)[1])
    # What is left of the echo is largest at the ends.
    assert (errors.max() < GATE_ERROR, np.median(errors) < 1e-3) == (True, True)
    assert open_dataset("gated.nc").raw_s21.count() == len(FREQUENCIES)
    # The nearer edge is 4 ns from the pulse, which costs a third of a gigahertz at each end.
    assert gated.frequency[[0, -1]] == pytest.approx([8.34e9, 11.66e9])


@pytest.mark.parametrize("gate", [[-1, 7], [-7, 2], [-20, 20]])
def test_a_gate_leaves_clean_data_alone_to_the_ends_that_it_keeps(run, gate):
    write_range()
    gated = treated(SLAB + f'divide_by = "empty.s2p"\ngate = {gate}\n')["s21"]
    assert abs(gated.values / slab(gated.frequency)[1] - 1).max() < GATE_ERROR


@pytest.mark.parametrize("keys", ['divide_by = "empty.s2p"', "planes = [40, 60]"])
def test_a_fit_works_the_path_out_again_for_each_thickness_and_angle(run, keys):
    write_range()
    if "planes" in keys:
        write("with.s2p", 0 * FREQUENCIES, slab()[1] * np.exp(-1j * slab()[2] * 100 * MM))
    errors = (
        '\nparameter = "s21"\nuncertainty = 1e-4\n[machining.errors]\n"layer[1].thickness" = 0.3\n"sweep.theta" = 1\n'
    )
    Path("case.toml").write_text(SLAB.replace("= 10\n", "= 9.9\n").replace("= 30", "= 30.5") + keys + errors, "utf-8")
    assert reconcile(load_trial("case.toml", None, None, None), run_here).offsets == pytest.approx(
        [0.1, -0.5], rel=0.02
    )


def test_planes_are_moved_along_the_oblique_wave(run):
    s11, s21, beta = slab()
    first, second = np.exp(-1j * beta * [[7 * MM], [-2 * MM]])
    write("with.s2p", s11 * first**2, s21 * first * second, s11 * second**2)
    for name, curve in treated(SLAB + "planes = [7, -2]\n").items():
        assert curve.values == pytest.approx(s11 if name in ("s11", "s22") else s21, abs=1e-12)


def test_planes_in_a_waveguide_are_moved_along_its_mode(run):
    beta = np.sqrt((2 * np.pi * FREQUENCIES / C) ** 2 - (np.pi / (22.86 * MM)) ** 2)
    write("with.s2p", 0 * beta, np.exp(-1j * beta * 35 * MM))
    guide = '[[section]]\nguide = { shape = "rectangle", width = 22.86, height = 10.16 }\n'
    text = f'{UNITS}{guide}{guide}length = 5\n[sweep]\nfrequency = [8, 12]\n[[reference]]\nfile = "with.s2p"\n'
    assert treated(text + "planes = [10, 20]")["s21"].values == pytest.approx(np.exp(-1j * beta * 5 * MM), abs=1e-10)


def test_curves_in_decibels_are_subtracted(run):
    Path("with.csv").write_text("frequency (GHz),S21 (dB)\n8,-43\n9,-41\n", "utf-8")
    Path("empty.csv").write_text("frequency (MHz);S21 (dB)\n8000;-40\n9000;-40,5\n", "utf-8")
    assert curves_of(Path("with.csv"), divide_by="empty.csv")["s21_db"].values == pytest.approx([-3, -0.5])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('divide_by = "other.s2p"', "other.s2p: divide_by: it is on another grid: 400 points from 8.01 to 12 GHz"),
        ('divide_by = "dead.s2p"', "is zero at 8 GHz"),
        ('divide_by = "absent.s2p"', "absent.s2p"),
        ('divide_by = "empty.s2p"\nplanes = [1, 1]', "planes: must be left out"),
        ('divide_by = "empty.s2p"\ngate = [0, 7]', "at least 0.75 ns to either side of the pulse at 0 ns"),
        ('divide_by = "empty.s2p"\ngate = [2, 7]', "to either side of the pulse"),
        ("gate = [5, 1]", "it must span from 2.5 to 99.5 ns"),
        ("gate = [0, 2e-9]", "[start, stop] in ns"),
    ],
)
def test_a_treatment_that_cannot_be_right_is_refused(run, keys, message):
    write_range()
    write("other.s2p", FREQUENCIES[1:] * 0, FREQUENCIES[1:] * 0 + 1, frequencies=FREQUENCIES[1:])
    write("dead.s2p", FREQUENCIES * 0, FREQUENCIES * 0)
    Path("case.toml").write_text(SLAB + keys, "utf-8")
    status, printed = run("validate", "case.toml")
    assert (status, message in printed) == (2, True), printed


def test_the_empty_run_is_an_input_and_is_never_replaced(run):
    write_range()
    status, printed = run("import", "with.s2p", "--divide-by", "empty.s2p", "-o", "empty.s2p")
    assert (status, "is also an input" in printed) == (2, True)


@pytest.mark.parametrize("gate", [[-1, 20], [-1, 80], [-2, 40], [-20, 2]])
def test_a_long_gate_does_not_taper_a_pulse_near_its_edge(run, gate):
    write("with.s2p", *slab()[:2])
    gated = treated(SLAB + f"gate = {gate}\n")["s21"]
    assert abs(gated.values / slab(gated.frequency)[1] - 1).max() < GATE_ERROR


def test_a_fit_of_a_gated_ratio_allows_for_a_drift_of_half_its_uncertainty(run):
    write_range(echo=0.05)
    raw = curves_of(Path("with.s2p"))["s21"].values
    noise = np.random.default_rng(0).normal(0, 1e-5, (len(raw), 2)) @ [1, 1j]
    write("with.s2p", 0 * raw, raw * 1.002 * np.exp(1j * np.radians(0.29)) + noise)
    keys = 'divide_by = "empty.s2p"\ngate = [-3, 5]\nuncertainty = 0.01\n'
    errors = '[machining.errors]\n"layer[1].thickness" = 0.1\n'
    Path("case.toml").write_text(SLAB.replace("= 10\n", "= 9.97\n") + keys + errors, "utf-8")
    low, high = reconcile(load_trial("case.toml", None, None, None), run_here).intervals[:, 0]
    assert low < 0.03 < high < low + 0.1
