"""Beams through case files, cut files, reports and goals."""

from pathlib import Path

import numpy as np
import pytest

from dichroic_validation import open_dataset
from dichroic_validation.cases.beam import read_beam, with_beam
from dichroic_validation.cases.case import load_case
from dichroic_validation.design.goals import amplitudes, read_goals
from dichroic_validation.errors import BadInput
from dichroic_validation.files.cuts import read_patterns
from support import write_case

PLATE = 'type = "plate"\nthickness = 2\nhole = { shape = "rectangle", width = 8, height = 5 }'
SLAB = (PLATE, 'type = "dielectric"\nthickness = 6\neps_r = 4'), ("theta = 10", "theta = 35")
GAUSSIAN = '\n[beam]\nwaist = 40\npolarization = "rhcp"\nfrequency = 20\n'
FROM_FILE = '\n[beam]\nfile = "feed.cut"\nfrequency = 20\n'


def field(theta, phi):
    """x and y of a pattern with no symmetry, at a signed θ."""
    u = theta * np.exp(1j * np.radians(phi)) / 10
    return np.exp(-(abs(u) ** 2)) * np.array([1 + 0.1 * u.real, 0.3j + 0.2 * u.imag * u.real])


def cut_file(basis, is_conical=False, signed=True, number="{:18.10E}"):
    theta, phi = np.arange(-30 * signed, 31, 1.0), np.arange(0, 180 if signed else 360, 15.0)
    swept, constants, lines = *((phi, theta) if is_conical else (theta, phi)), []
    for constant in constants:
        lines += [
            "Field data in cuts",
            f"{swept[0]} {swept[1] - swept[0]} {len(swept)} {constant} {basis} {1 + is_conical} 2",
        ]
        for value in swept:
            angle, azimuth = (constant, value) if is_conical else (value, constant)
            (x, y), cosine, sine = field(angle, azimuth), np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
            pair = [
                (x * cosine + y * sine, y * cosine - x * sine),
                ((x + 1j * y) / 2**0.5, (x - 1j * y) / 2**0.5),
                (x, y),
            ]
            lines.append(" ".join(number.format(part) for z in pair[basis - 1] for part in (z.real, z.imag)))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        lambda: cut_file(1),
        lambda: cut_file(2, signed=False).replace("\n", "\r\n"),
        lambda: cut_file(3).replace("E", "D").replace(" 0.0000000000D+00", " 0.1000000000-120"),
        lambda: cut_file(1, is_conical=True, signed=False, number="{:.12f}"),
    ],
    ids=["theta and phi", "circular", "Fortran's numbers", "conical"],
)
def test_a_cut_file_in_any_of_its_forms(tmp_path, text):
    (tmp_path / "feed.cut").write_bytes(text().encode())
    feed = read_beam(load_case(write_case(tmp_path, extra=FROM_FILE))).feed
    assert feed.field(1, np.radians(8.4) * np.exp(1j * np.radians(200))) == pytest.approx(field(8.4, 200), abs=1e-5)


@pytest.mark.parametrize(
    ("change", "table", "expected"),
    [
        (lambda text: text * 2, FROM_FILE, "beam.set.*has 2 sets"),
        (lambda text: text[: len(text) // 2 + 900], FROM_FILE, "line .*V_NUM is 61"),
        (lambda text: text.replace(" 3 1 2", " 4 1 2"), FROM_FILE, "line 2.*ICOMP must be"),
        (lambda text: text.replace("-30.0 1.0", "-20.0 1.0"), FROM_FILE, "as far on both sides"),
        (lambda text: text.replace("E-", "?-", 1), FROM_FILE, "line 3.*must be 4 numbers"),
        (lambda text: "", FROM_FILE, "ends before"),
        (str, FROM_FILE + "waist = 3", "beam.*give either"),
        (str, "\n[beam]\nwaist = 3", "beam.*give either"),
    ],
)
def test_a_bad_beam_is_named(tmp_path, change, table, expected):
    (tmp_path / "feed.cut").write_text(change(cut_file(3)), "utf-8")
    with pytest.raises(BadInput, match=expected):
        read_beam(load_case(write_case(tmp_path, extra=table)))


def test_a_report_writes_cuts_that_can_be_the_next_feed(run, tmp_path):
    status, printed = run("report", write_case(tmp_path, *SLAB, extra=GAUSSIAN), "-o", "first")
    assert (
        status == 0
        and "squint x, y" in printed
        and "The feed&#39;s beam" in Path("first/index.html").read_text("utf-8")
    )
    first, (pattern,) = open_dataset("first/beam.nc").squeeze(), read_patterns(Path("first/transmitted.cut"))
    assert pattern.field[:, 0] == pytest.approx(first.pattern.values[0, 0, 100:], abs=1e-8)
    # A layer of air changes nothing, so this finds the first beam again.
    again = write_case(
        tmp_path, (PLATE, 'type = "dielectric"\nthickness = 6'), extra=FROM_FILE.replace("feed", "first/transmitted")
    )
    assert run("report", again, "-o", "second")[0] == 0
    second = open_dataset("second/beam.nc").squeeze()
    assert abs(second.gain_loss[0]) < 1e-6
    peaks = [np.linalg.norm(one.pattern.values[0, 0, 100]) for one in (first, second)]
    assert (peaks[0] / peaks[1]) ** 2 == pytest.approx(first.power[0].item(), rel=1e-4)
    assert run("report", again, "-o", "first")[0] == 2


def test_a_report_leaves_out_a_beam_of_mere_round_off(run, tmp_path):
    air = (PLATE, 'type = "dielectric"\nthickness = 6\neps_r = 1')
    status, printed = run("report", write_case(tmp_path, air, extra=GAUSSIAN), "-o", "air")
    page = Path("air/index.html").read_text(encoding="utf-8")
    assert status == 0 and ">transmitted<" in page and ">reflected<" not in page and "nan" not in printed


def test_a_goal_s_shift_is_in_the_case_s_unit(tmp_path):
    case = load_case(write_case(tmp_path, *SLAB, extra=GAUSSIAN + "[[goal]]\nband = 20\nmax_shift = 9\n"))
    (goal,), frequencies = read_goals(case)
    case = case.on_grid(frequencies)
    shift = read_beam(case).through(case, frequencies, (35, 0)).lateral_shift.sel(wave="transmitted")
    worst = goal.worst(amplitudes(with_beam(case.solve(), case, frequencies)))
    assert (goal.unit, goal.limit) == ("mm", pytest.approx(9)) and worst == pytest.approx(1e3 * abs(shift).max().item())


@pytest.mark.slow
def test_optimize_and_tolerance_take_a_beam_s_goals(run, tmp_path):
    """A slab that is half a wavelength thick along the ray loses nothing, and so hardly squints."""
    (tmp_path / "feed.cut").write_text(cut_file(3), "utf-8")
    design = "[[goal]]\nband = 20\nmax_gain_loss_db = 0.02\nmax_squint_deg = 0.05\nmax_shift = 9\n[optimize.bounds]\n"
    design += '"layer[1].thickness" = [3, 5.5]\n[machining.errors]\n"layer[1].thickness" = 0.3\n'
    assert run("optimize", write_case(tmp_path, *SLAB, extra=FROM_FILE + design), "-o", "out")[0] == 0
    half_wave = 299.792458 / 40 / np.sqrt(4 - np.sin(np.radians(35)) ** 2)
    assert load_case("out/optimized.toml").layers[0].thickness == pytest.approx(half_wave * 1e-3, rel=0.015)
    status, printed = run("tolerance", "out/optimized.toml", "-o", "yield", "--samples", 2, "--jobs", 1)
    assert status in (0, 1) and "squint, transmitted beam" in printed
