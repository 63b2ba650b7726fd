import csv
from pathlib import Path

import ezdxf
import numpy as np
import pytest
import skrf

from dichroic import Annulus, Cross, Rectangle, insertion_loss
from dichroic.structure.intersection import same_outline
from dichroic_validation import BadInput, open_dataset
from dichroic_validation.campaign.results import whole_matrix
from dichroic_validation.cases.case import load_case
from dichroic_validation.cases.outline_files import OutlineFiles
from support import write_case

HOLE = 'shape = "rectangle", width = 8, height = 5'
TWISTER = """title = "=twister"
[units]
length = "mm"
frequency = "GHz"
[[layer]]
type = "strips"
period = 3
width = 1
angle = 20
[[layer]]
type = "dielectric"
thickness = 4
eps_r = 2
[[layer]]
type = "strips"
period = 2
width = 0.2
angle = 70
[sweep]
frequency = [10, 12]
theta = { start = 0, stop = 60, points = 3 }
phi = [0, 40]
"""


@pytest.fixture
def result(run):
    Path("twister.toml").write_text(TWISTER, "utf-8")
    assert run("solve", "twister.toml", "-o", "result.nc")[0] == 0
    return open_dataset("result.nc")


def test_scikit_rf_and_our_importer_read_the_touchstone_back_unchanged(run, result):
    assert run("export", "result.nc", "-o", "out.s4p", "--theta", 30, "--phi", 40)[0] == 0
    network = skrf.Network("out.s4p")
    assert (network.s == whole_matrix(result)[:, 1, 1]).all()
    assert network.f.tolist() == [10e9, 12e9]
    assert run("import", "out.s4p", "-o", "back.nc")[0] == 0
    assert (open_dataset("back.nc").s21_tm_te.values == result.s21.values[:, 1, 1, 1, 0]).all()


def test_csv_has_every_point_and_the_design_quantities(run, result):
    assert run("export", "result.nc", "-o", "out.csv")[0] == 0
    rows = list(csv.DictReader(Path("out.csv").read_text("utf-8").splitlines()))
    assert len(rows) == 12
    assert float(rows[-1]["s21 TM<-TE im"]) == result.s21.values[-1, -1, -1, 1, 0].imag
    assert float(rows[-1]["insertion_loss TM (dB)"]) == insertion_loss(result).values[-1, -1, -1, 1]


def test_tep_has_theta_fastest_and_negated_cross_terms(run, result):
    assert run("export", "result.nc", "-o", "out.tep")[0] == 0
    rows = np.array(
        [line.split()[1:] for line in Path("out.tep").read_text("utf-8").splitlines() if line.startswith("[S")], float
    ).view(complex)
    (r11, r12), (r21, r22) = result.s22.values[0, 1, 0]
    assert rows[3, :4] == pytest.approx([r11, -r21, -r12, r22], abs=1e-8)
    assert rows[2, 5] == pytest.approx(-result.s21.values[0, 1, 0, 1, 0], abs=1e-8)


def test_the_fresnel_table_of_a_mirror_and_of_air(run):
    header = (
        '[units]\nlength = "mm"\nfrequency = "GHz"\n[sweep]\nfrequency = 10\ntheta = [0, '
        "30, 60]\n[lattice]\nd1 = 1\nd2 = 1\n[[layer]]\nthickness = 7\n"
    )
    for layer, expected in (('type = "plate"\nholes = []', [-1, 1, 0, 0]), ('type = "dielectric"', [0, 0, 1, 1])):
        Path("case.toml").write_text(header + layer, "utf-8")
        assert run("export", "case.toml", "-o", "out.rttbl")[0] == 0
        assert Path("out.rttbl").read_text("utf-8").splitlines()[1:4] == ["RTTable", "3", "MonoFreq"]
        assert np.loadtxt("out.rttbl", skiprows=4).view(complex) == pytest.approx(np.array([expected] * 4), abs=1e-8)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["out.s4p"], "choose one with --theta"),
        (["out.s2p", "--theta", 0, "--phi", 0], "must end in .s4p"),
        (["out.s4p", "--theta", 5], "has no 5 degrees"),
        (["out.rttbl"], "choose one with --phi"),
        (["out.rttbl", "--phi", 0, "--theta", 30], "even steps"),
        (["out.xyz"], "must end in"),
        (["out.dxf"], "no plate"),
    ],
)
def test_a_grid_that_a_format_cannot_hold(run, result, arguments, expected):
    status, printed = run("export", "result.nc", "-o", *arguments)
    assert (status, expected in printed, Path(arguments[0]).exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("hole", "shape"),
    [
        (
            'shape = "cross", length_x = 8, width_x = 3, length_y = 7, width_y = 3, corner_radius = 0.7',
            Cross(8e-3, 3e-3, 7e-3, 3e-3, 7e-4),
        ),
        ('shape = "annulus", outer_diameter = 8, inner_diameter = 5', Annulus(8e-3, 5e-3)),
    ],
)
def test_a_hole_survives_dxf_with_its_arcs(run, tmp_path, hole, shape):
    assert run("export", write_case(tmp_path, (HOLE, hole)), "-o", "hole.dxf")[0] == 0
    back = load_case(write_case(tmp_path, (HOLE, 'shape = "polygon", file = "hole.dxf"'))).shapes[0].outline()
    assert same_outline(back, shape.outline())
    assert back.area == pytest.approx(shape.outline().area, rel=1e-12)


def test_a_pattern_has_the_whole_holes_that_fit_the_blank(run, tmp_path):
    assert run("export", write_case(tmp_path), "-o", "plate.dxf", "--size", 50, 24)[0] == 0
    drawing = ezdxf.readfile("plate.dxf")
    assert (len(drawing.modelspace().query('*[layer=="HOLES"]')), drawing.units) == (5, 4)


def test_loose_lines_and_a_mirrored_arc_in_inches(tmp_path):
    drawing = ezdxf.new(units=1)
    space = drawing.modelspace()
    space.add_line((-0.1, 0.1), (0.1, 0.1))
    space.add_arc((0.1, 0), 0.1, -90, 90)
    space.add_text("slot")
    space.add_arc((0.1, 0), 0.1, -90, 90, dxfattribs={"extrusion": (0, 0, -1)})
    drawing.saveas(tmp_path / "slot.dxf")
    case = write_case(tmp_path, (HOLE, 'shape = "polygon", file = "slot.dxf"'))
    with pytest.raises(BadInput, match="is open at"):
        load_case(case)
    space.add_line((-0.1, -0.1), (0.1, -0.1))
    drawing.saveas(tmp_path / "slot.dxf")
    assert same_outline(
        load_case(case).shapes[0].outline(), Rectangle(0.4 * 0.0254, 0.2 * 0.0254, 0.1 * 0.0254).outline()
    )


def test_a_dxf_with_padded_lines_reads_the_same(run):
    assert run("export", "cross", "-o", "clean.dxf")[0] == 0
    Path("padded.dxf").write_text(Path("clean.dxf").read_text("utf-8").replace("\n", "  \n"), "utf-8")
    padded, clean = (
        OutlineFiles(Path(), "mm", None).inlined({"hole": {"shape": "polygon", "file": f"{name}.dxf"}})
        for name in ("padded", "clean")
    )
    assert padded == clean


def test_a_shorted_guide_is_a_one_port(run):
    guide = '[[section]]\nguide = { shape = "rectangle", width = 20, height = 10 }\n'
    units = '[units]\nlength = "mm"\nfrequency = "GHz"\n'
    Path("stub.toml").write_text(f"{units}{guide}{guide}length = 5\nshort = true\n[sweep]\nfrequency = 10", "utf-8")
    assert run("export", "stub.toml", "-o", "stub.s1p")[0] == 0
    beta = np.sqrt((2 * np.pi * 10 / 299.792458) ** 2 - (np.pi / 20) ** 2)
    assert skrf.Network("stub.s1p").s.item() == pytest.approx(-np.exp(-10j * beta))
