"""Cut files, TEP files and Fresnel tables, as other programs write and need them."""

import numpy as np
import pytest

from dichroic import TabulatedBeam
from dichroic_validation.errors import BadInput
from dichroic_validation.files.cuts import read_patterns, write_cuts
from dichroic_validation.files.ledger import ReadingWarning

THETA = np.arange(0, 31, 5.0)
POLARIZATION = np.array([0.8, 0.6j])
SLAB = '[units]\nlength = "mm"\nfrequency = "GHz"\n[[layer]]\ntype = "dielectric"\nthickness = 1\neps_r = 2\n'
STRIPS = '[[layer]]\ntype = "strips"\nperiod = 1\nwidth = 0.5\n[solver]\nmethod = "homogenised"\n'


def conical_cuts(path, first_phi, axis_phi):
    """In θ and φ. On the axis the components are those of `axis_phi`, or with None, of each φ."""
    lines = []
    for theta in THETA:
        lines += ["Field data in cuts", f"{first_phi} 45 8 {theta} 1 2 2"]
        for phi in first_phi + 45 * np.arange(8):
            turn = np.radians(phi if theta or axis_phi is None else axis_phi)
            units = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
            lines.append(" ".join(map(str, (units @ POLARIZATION * np.exp(-((theta / 15) ** 2))).view(float))))
    path.write_text("\n".join(lines), "utf-8")
    return path


@pytest.mark.parametrize("first_phi", [0, -180, 10])
@pytest.mark.parametrize("axis_phi", [None, 0])
def test_the_axis_of_conical_cuts_is_read_in_either_convention(tmp_path, first_phi, axis_phi):
    (pattern,) = read_patterns(conical_cuts(tmp_path / "horn.cut", first_phi, axis_phi))
    expected = np.exp(-((THETA / 15) ** 2))[:, None, None] * POLARIZATION
    assert abs(pattern.field - expected).max() < 1e-12


@pytest.mark.parametrize(
    ("old", "new"), [("Field", "\n \nField"), ("Field data in cuts", ""), (" 1 2 2\n", " 1 2 2\n\n")]
)
def test_blank_lines_change_nothing(tmp_path, old, new):
    path = conical_cuts(tmp_path / "horn.cut", 0, None)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    (pattern,) = read_patterns(path)
    assert abs(pattern.field - np.exp(-((THETA / 15) ** 2))[:, None, None] * POLARIZATION).max() < 1e-12


def test_a_near_field_is_warned_of(tmp_path):
    rows = "1 0 0 0 0.1 0\n" * 3
    (tmp_path / "near.cut").write_text(f"Field\n-10 10 3 0 3 1 3\n{rows}", "utf-8")
    with pytest.warns(ReadingWarning, match="near field"):
        read_patterns(tmp_path / "near.cut")


@pytest.mark.parametrize("axis_phi", [90, -180])
def test_an_axis_in_neither_convention_is_refused(tmp_path, axis_phi):
    with pytest.raises(BadInput, match="at θ = 0 are neither"):
        read_patterns(conical_cuts(tmp_path / "horn.cut", axis_phi, axis_phi))


@pytest.mark.parametrize(
    ("end", "taper", "is_noted"), [(12, 3.8, True), (60, 24, True), (60, 26, False), (180, 3, False)]
)
def test_a_pattern_that_ends_too_high_is_noted(end, taper, is_noted):
    theta = np.linspace(0, end, 13)
    field = 10 ** (-taper / 20 * (theta / end) ** 2)[:, None, None] * np.ones((6, 1)) * POLARIZATION
    notes = " ".join(TabulatedBeam(theta, np.arange(0, 360, 60), field).notes)
    assert (f"ends at {end} degrees, where it is only {taper:.1f} dB down" in notes) == is_noted


@pytest.mark.parametrize("words", range(8))
def test_a_title_is_one_that_graspfile_passes_over(tmp_path, words):
    write_cuts(tmp_path / "out.cut", ["word " * words], THETA, np.zeros(1), np.ones((1, 1, len(THETA), 2), complex))
    title = (tmp_path / "out.cut").read_text("utf-8").splitlines()[0].split()
    assert title[0] == "Field" and len(title) != 7


@pytest.mark.parametrize(
    ("more", "theta", "phi", "name", "warned"),
    [
        ("", [0, 30], [0], "a.tep", []),
        (STRIPS, [0, 30], [0, 120, 240], "a.tep", []),
        (STRIPS, [0, 30], [0], "a.tep", ["file's phi"]),
        ("", [10, 30], [0, 90], "a.tep", ["file's theta", "file's phi"]),
        ("", [0], [0, 180, 360], "a.tep", ["file's theta", "file's phi"]),
        ("", [0, 30], [0], "a.rttbl", []),
        (STRIPS, [0, 30], [0], "a.rttbl", ["depends on phi"]),
    ],
)
def test_an_export_warns_of_angles_that_would_mislead(run, tmp_path, more, theta, phi, name, warned):
    (tmp_path / "a.toml").write_text(f"{SLAB}{more}[sweep]\nfrequency = 5\ntheta = {theta}\nphi = {phi}\n", "utf-8")
    status, printed = run("export", "a.toml", "-o", name)
    assert status == 0
    assert [text for text in ("file's theta", "file's phi", "depends on phi") if text in printed] == warned


@pytest.mark.parametrize(("period", "is_warned"), [(20, True), (1, False)])
def test_a_fresnel_table_warns_only_of_a_pattern_that_depends_on_phi(run, tmp_path, period, is_warned):
    """Round holes are alike in TE and TM at θ = 0. Far below their cutoff, they are dipoles that have no direction."""
    hole = f'hole = {{ shape = "circle", diameter = {0.6 * period} }}'
    plate = f'[[layer]]\ntype = "plate"\nthickness = 1\n{hole}\n[lattice]\nd1 = {period}\nd2 = {period}\n'
    sweep = "[sweep]\nfrequency = 8\ntheta = [0, 45]\n"
    (tmp_path / "a.toml").write_text(SLAB.split("[[")[0] + plate + sweep, "utf-8")
    status, printed = run("export", "a.toml", "-o", "a.rttbl")
    assert status == 0
    assert ("the response depends on phi" in printed) == is_warned
    assert "usually" not in printed
    if not is_warned:
        run("solve", "a.toml", "-o", "a.nc")
        assert "usually depends on phi" in run("export", "a.nc", "-o", "b.rttbl")[1]
