"""`dichroic fields`, and its table of points."""

from pathlib import Path

import numpy as np
import pytest

from dichroic_validation import open_dataset
from dichroic_validation.cases.case import load_case
from dichroic_validation.cases.points import read_points
from dichroic_validation.errors import BadInput
from support import write_case

PLATE = 'type = "plate"\nthickness = 2\nhole = { shape = "rectangle", width = 8, height = 5 }'
SLAB = PLATE, 'type = "dielectric"\nthickness = 6\neps_r = 4\nloss_tangent = 0.01'


@pytest.mark.parametrize(
    "text",
    [
        "x,y,z\n1.5,2,-3\n0,0,25.4\n",
        "# units: cm\nx,y,z (mm)\n0.15,0.2,-3\n0,0,25.4\n",
        "1.5 2 -3\n0 0 25.4\n",
        "Probes\n\nname;Z (mm);X [um];y_m\nfirst;-3;1500,0;0,002\nsecond;25,4;0;0\n",
        "# x/cm\ty/cm\tz in mm\r\n0.15\t0.2\t-3\r\n0\t0\t25.4\r\n",
    ],
)
def test_a_table_of_points_in_any_of_its_forms(tmp_path, text):
    (tmp_path / "points.csv").write_text(text, "utf-8")
    assert read_points(tmp_path / "points.csv", "mm") == pytest.approx(np.array([[1.5, 2, -3], [0, 0, 25.4]]) * 1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,z\n1,5,2,5,3,5\n", "semicolons, or with decimal points"),
        ("All in inches\nunit: mm\nx,y,z\n1,2,3\n", "names in and mm"),
        ("x,y\n1,2\n", "no column of numbers for z"),
        ("x,y,z\n1,2,3\n1,,3\n", "line 3: y is missing"),
        ("x,y,z (GHz)\n1,2,3\n", "not a unit of length"),
    ],
)
def test_a_bad_table_of_points(tmp_path, text, cause):
    (tmp_path / "points.csv").write_text(text, "utf-8")
    with pytest.raises(BadInput, match=cause):
        read_points(tmp_path / "points.csv", "mm")


def test_points_keep_their_order_and_a_power_takes_the_case_s_beam(run, tmp_path):
    case = write_case(tmp_path, SLAB, extra='[beam]\nwaist = 100\npolarization = "LHCP"\n')
    Path("points.csv").write_text("x,y,z\n0,0,9\n0,0,-4\n", "utf-8")
    status, printed = run(
        "fields", case, "--frequency", "20000 MHz", "--points", "points.csv", "--power", "2 kW", "--plot"
    )
    result = open_dataset("fields.nc")
    assert status == 0 and "With 2 kW in a beam of radius 100 mm" in printed and "dielectrics and films" in printed
    assert result.e.dims == ("point", "component", "pol_in") and result.pol_in.values.tolist() == ["LHCP"]
    assert (
        result.z.values.tolist() == pytest.approx([9e-3, -4e-3]) and result.theta == 10 and Path("fields.png").exists()
    )
    assert run("fields", case, "-f", 20, "--points", "points.csv", "-o", "points.csv")[0] == 2


@pytest.mark.parametrize(("text", "watts"), [("2 MW", 2e6), ("2 mW", 2e-3), ("2 KW", 2e3)])
def test_the_letter_case_tells_milli_from_mega(run, tmp_path, text, watts):
    flags = "--power", text, "--beam-radius", 100, "--breakdown-field", "20 kV/cm", "--z", 0
    assert run("fields", write_case(tmp_path, SLAB), "-f", 19, *flags)[0] == 0
    assert (open_dataset("fields.nc").power, open_dataset("fields.nc").breakdown_field) == (watts, 2e6)


def test_strips_alone_are_told_how_to_have_a_field(run):
    status, printed = run("fields", "strips-free", "-f", 10)
    assert status == 2 and "describe them as patches" in printed


def test_an_outline_takes_the_unit_above_its_table_too(tmp_path):
    (tmp_path / "hole.csv").write_text("# A slot in 2 mm plate. Units: cm\nx,y\n0,0\n0.8,0\n0.8,0.5\n0,0.5\n", "utf-8")
    case = write_case(tmp_path, ('shape = "rectangle", width = 8, height = 5', 'shape = "polygon", file = "hole.csv"'))
    assert load_case(case).layers[0].holes[0].outline().area == pytest.approx(40e-6)


@pytest.mark.slow
def test_a_plate_is_drawn(run, tmp_path):
    status, printed = run(
        "fields", write_case(tmp_path), "-f", 19, "--x", "-5:5:11", "--z", 1, "--power", 10, "--plot", "cuts.svg"
    )
    assert status == 0 and "layer[1] rim on side 2" in printed and "under breakdown" in printed
    assert open_dataset("fields.nc").e.shape == (11, 32, 1, 3, 2) and "current on the wall" in Path(
        "cuts.svg"
    ).read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--x", "1:2"], "--x: must be one length"),
        (["--power", "1 mw"], "--power: 'mw' is not a unit"),
        (["--power", 1, "--edge-radius", 3], "--edge-radius: must be at most 1 mm"),
        (["--theta", 95], "--theta: must be under 90"),
        (["--x", "0:1:2000", "--y", "0:1:2000"], "--x, --y and --z: has"),
    ],
)
def test_a_bad_flag_is_named(run, tmp_path, flags, said):
    status, printed = run("fields", write_case(tmp_path), "-f", 19, *flags)
    assert status == 2 and said in printed
