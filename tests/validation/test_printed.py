"""Patches, half-spaces and materials through case files and the command."""

from pathlib import Path

import pytest

from dichroic import Dielectric, HalfSpace, Patches, Rectangle, Sheet, solve
from dichroic_validation import open_dataset
from dichroic_validation.cases.case import load_case
from dichroic_validation.errors import BadInput
from support import COARSE, MM, SQUARE_CELL, C, distance, write_case

PLATE = 'type = "plate"\nthickness = 2\nhole = { shape = "rectangle", width = 8, height = 5 }'
PATCHES = 'type = "patches"\npatch = { shape = "rectangle", width = 4, height = 3 }\nsheet_resistance = "0.02 kohm"'
SLAB = 'type = "dielectric"\nthickness = 2\neps_r = { file = "m.csv" }\nloss_tangent = { file = "m.csv" }'
SIDE = "\n[side2]\neps_r = 1.2\n"


def test_a_case_has_the_result_of_the_same_stack_in_python(run, tmp_path):
    (tmp_path / "m.csv").write_text("f (MHz),eps_r,tan delta\n10000,3,0.01\n30000,2,0.03\n", "utf-8")
    case = write_case(
        tmp_path,
        (PLATE, f'{PATCHES}\n[[layer]]\ntype = "sheet"\nsheet_resistance = 900\n[[layer]]\n{SLAB}'),
        extra=SIDE,
    )
    status, printed = run("solve", case, "-o", "a.nc")
    assert status == 0 and "2 values of eps_r from 2 to 3, between 10 and 30 GHz" in printed
    result, band = open_dataset("a.nc"), [1e10, 3e10]
    slab = Dielectric(
        2 * MM, eps_r={"frequency": band, "values": [3, 2]}, loss_tangent={"frequency": band, "values": [0.01, 0.03]}
    )
    layers = [Patches(Rectangle(4 * MM, 3 * MM), sheet_resistance=20), Sheet(900), slab]
    assert (
        distance(result, solve(layers, SQUARE_CELL, result.frequency, 10, settings=COARSE, side2=HalfSpace(eps_r=1.2)))
        < 1e-9
    )
    assert run("solve", case, "-o", "m.csv")[0] == 2
    # The result holds its case with the table read in.
    (tmp_path / "m.csv").unlink()
    assert run("export", "a.nc", "-o", "a.dxf")[0] == 0
    status, printed = run("export", "a.nc", "-o", "a.s4p")
    assert (
        status == 0
        and "cannot hold the half-spaces" in printed
        and "side2_eps_r: 1.2" in Path("a.s4p").read_text("utf-8")
    )
    for name in ("a.tep", "a.rttbl"):
        status, printed = run("export", "a.nc", "-o", name)
        assert status == 2 and "side2.eps_r" in printed and not Path(name).exists()


@pytest.mark.parametrize(
    "text",
    [
        "frequency (GHz),eps_r,loss_tangent\n10,3,0.01\n30,2,0.03\n",
        "Freq;Df;Dk\n30;0,03;2\n10;0,01;3\n",
        "# From the data sheet\nf [Hz]\teps'\teps''\n1e10\t3\t0.03\n3e10\t2\t0.06\n",
        "f_GHz,Re(eps),Im(eps)\n10,3,-0.03\n30,2,-0.06\n",
        "ε\u2032,tanδ (%),Frequency in THz\n3,1,0.01\n2,3,0.03\n",
        "Freq,Dk (typical),Df\nMHz,,\n10000,3,0.01\n30000,2,0.03\n",
        "Freq,Dk,Df\n,,%\n10,3,1\n30,2,3\n",
        "frequency,e',e\"\n10,3,0.03\n30,2,0.06\n",
        "frequency (GHz),permittivity\n10,3-0.03j\n30,2-0.06j\n",
        f"wavelength (mm),Relative permittivity (-),Loss Tangent\n{C / 1e7!r},3,0.01\n{C / 3e7!r},2,0.03\n",
    ],
)
def test_a_material_s_file_however_it_is_headed(tmp_path, text):
    (tmp_path / "m.csv").write_text(text, encoding="utf-8")
    (slab,) = load_case(write_case(tmp_path, (PLATE, SLAB))).layers
    assert slab.eps_r.frequency == pytest.approx([1e10, 3e10], rel=1e-14)
    assert (*slab.eps_r.values, *slab.loss_tangent.values) == pytest.approx([3, 2, 0.01, 0.03])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("f (GHz),k\n10,1.7\n30,1.4\n", "no column headed eps_r, and none that gives it; it has .*'k'"),
        ("# Swept over MHz\nf,Dk,Df\n10,3,0\n30000,2,0\n", "no known unit"),
        ("Thickness (mm),Dk,Df\n0.1,3,0\n40,2,0\n", "no column of frequency"),
        ("Temp (C),f,Dk,Df\n25,10,3,0\n25,30,2,0\n85,11,3,0\n85,31,2,0\n", r"as if 'Temp \(C\)' were swept"),
        ("f (GHz),eps_r\n10,3\n30,2\n", "no column headed loss_tangent"),
        ("10,3\n30,2\n", "both eps_r and loss_tangent"),
        ("f,eps_r,Dk,Df\n10,3,3,0\n30,2,2,0\n", "second column of eps_r"),
        ("f,eps_r,Df\n10,3,0\n20,,0\n30,2,0\n", "line 3"),
        ("f,eps_r,Df\n10,3,0\n10,2,0\n30,2,0\n", "line 3.*twice"),
        ("f (mm),eps_r,Df\n10,3,0\n30,2,0\n", "not one of frequency"),
        ("wavelength,eps_r,Df\n10,3,0\n30,2,0\n", "no known unit"),
        ("f,eps_r,Df\n10,3,0\n30,2,-0.1\n", r"layer\[1\].loss_tangent.*gain"),
        ("f,eps_r,Df\n10,3,0\n20,2,0\n", r"layer\[1\].eps_r.*from 10 to 20 GHz, but the sweep reaches 22 GHz"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(tmp_path, text, expected):
    (tmp_path / "m.csv").write_text(text, "utf-8")
    with pytest.raises(BadInput, match=expected):
        load_case(write_case(tmp_path, (PLATE, SLAB))).plan()


def test_a_loss_that_the_case_leaves_out_is_warned_of(run, tmp_path):
    (tmp_path / "m.csv").write_text("f,Dk,Df\n10,3,0.01\n30,2,0.03\n", "utf-8")
    status, printed = run("solve", write_case(tmp_path, (PLATE, SLAB.rpartition("\n")[0])))
    assert status == 0 and "its loss_tangent is left out" in printed


@pytest.mark.parametrize(
    ("replacement", "extra", "expected"),
    [
        (PLATE, "\n[side2]\neps_r = 4\nloss_tangent = 0.01", "side2.loss_tangent.*dielectric layer"),
        (PLATE, "\n[side1]\neps_r = { frequency = [1, 30], values = [2, 3] }", "side1.eps_r.*constant"),
        (PLATE, "\n[side1]\neps = 4", "side1.eps.*did you mean 'eps_r'"),
        ('type = "patches"', "", r"layer\[1\].patch.*give either patch, or patches"),
        ('type = "sheet"\nsheet_resistance = "3 mm"', "", "not a unit of resistance"),
        (
            'type = "dielectric"\nthickness = 1\neps_r = { frequency = [1, 30] }',
            "",
            r"layer\[1\].eps_r.values.*missing",
        ),
        (f'{PLATE}\nroughness = "1 um"', "", r"layer\[1\].roughness.*needs a conductivity"),
    ],
)
def test_a_bad_key_is_named(tmp_path, replacement, extra, expected):
    with pytest.raises(BadInput, match=expected):
        load_case(write_case(tmp_path, (PLATE, replacement), extra=extra))


def test_a_design_can_vary_the_new_keys(run, tmp_path):
    """The best sheet for a Salisbury screen has the resistance of free space."""
    screen = (
        f'type = "sheet"\nsheet_resistance = 200\n[[layer]]\ntype = "dielectric"\nthickness = {C / 8e7}\n[[layer]]\n'
    )
    goal = '\n[[goal]]\nband = 20\nmax_reflection_db = -45\n[optimize.bounds]\n"layer[1].sheet_resistance" = [100, 900]'
    changes = (PLATE, screen + 'type = "plate"\nthickness = 1\nholes = []'), ("theta = 10", "theta = 0")
    assert run("optimize", write_case(tmp_path, *changes, extra=goal), "-o", "out")[0] == 0
    assert load_case("out/optimized.toml").layers[0].sheet_resistance == pytest.approx(376.73, rel=0.012)


@pytest.mark.slow
def test_the_printed_campaign_passes(run):
    status, printed = run("validate", "printed", "-o", "out")
    assert status == 0 and "2 of 2 cases passed" in printed


def test_a_campaign_and_a_report_take_total_reflection(run, tmp_path):
    changes = (PLATE, PATCHES), ("theta = 10", "theta = [10, 70]"), ("start = 17, stop = 22", "start = 7, stop = 9")
    case = write_case(tmp_path, *changes, extra="\n[side1]\neps_r = 2")
    assert run("validate", case, "-o", "out", "--method", "analytic")[0] == 0
    case = write_case(tmp_path, *changes[::2], ("theta = 10", "theta = 70"), extra="\n[side1]\neps_r = 2")
    assert run("report", case, "-o", "page")[0] == 0
    page = Path("page/index.html").read_text("utf-8")
    assert "totally reflected" in page and "phase TE" in page and "± inf" not in page
