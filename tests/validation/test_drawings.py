import shutil
from itertools import pairwise
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from scipy.spatial import KDTree

from dichroic.toolkit import shortest_basis
from dichroic_validation import BadInput
from dichroic_validation.cases.case import load_case
from dichroic_validation.files.ledger import ReadingWarning
from support import INPUTS, MM, write_case

SAMPLES = INPUTS / "drawings"
CASE = (SAMPLES / "case.toml").read_text("utf-8")
LATTICE = "[lattice]\nd1=15\nd2=15\n"


def square(side, x=0, y=0):
    return [(x + i * side / 2, y + j * side / 2) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))]


def areas(case):
    return [shape.outline().area / MM**2 for shape in case.shapes]


@pytest.fixture
def load(tmp_path):
    """A case on a 15 mm square lattice, whose hole is a sample or a model space."""

    def load_drawing(drawing, keys="", lattice=LATTICE):
        if isinstance(drawing, str):
            shutil.copy(SAMPLES / f"{drawing}.dxf", tmp_path / "hole.dxf")
        else:
            drawing.doc.saveas(tmp_path / "hole.dxf")
        text = CASE.replace('"cellframe.dxf"', f'"hole.dxf"{keys}').replace(LATTICE, lattice)
        (tmp_path / "case.toml").write_text(text, encoding="utf-8")
        return load_case(tmp_path / "case.toml")

    return load_drawing


@pytest.fixture
def space():
    return ezdxf.new(units=4, setup=["linetypes"]).modelspace()


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("cellframe", 78.54),
        ("own_export", 78.54),
        ("frozen", 78.54),
        ("donut", 28.27),
        ("minsert", 87.43),
        ("comma", 109.36),
        ("ring4arcs", 14.92),
        ("rimisland", 78.04),
        ("round4", 15.14),
        ("dupline", 100),
        ("centreline", 78.54),
    ],
)
def test_the_samples(load, name, area):
    assert areas(load(name)) == pytest.approx([area], abs=0.006)


def test_a_smoothed_polyline_goes_through_its_fitted_points_only(load):
    (polyline,) = ezdxf.readfile(SAMPLES / "splinefit.dxf").modelspace()
    corners = np.array([complex(*v.dxf.location.vec2) for v in polyline.vertices if v.dxf.flags & 8])
    assert areas(load("splinefit")) == pytest.approx([abs((corners.conj() * np.roll(corners, -1)).imag.sum()) / 2])


@pytest.mark.parametrize(("name", "expected"), [("zero", "no closed outline"), ("undefblockbin", "does not define")])
def test_the_samples_that_are_refused(load, name, expected):
    with pytest.raises(BadInput, match=expected):
        load(name)


def test_solve_says_what_it_read_and_what_it_left(run):
    status, printed = run("solve", SAMPLES / "case.toml")
    assert status == 0
    assert "1 loop on layer 0, with an open area of 78.5398 mm². Its unit is mm." in printed
    assert "the outer loop on layer CELL was taken as a frame" in printed


def test_layers_are_asked_about_and_chosen(load, space):
    space.add_circle((0, 0), 5, dxfattribs={"layer": "Außen"})
    space.add_circle((0, 0), 2, dxfattribs={"layer": "B"})
    with pytest.raises(BadInput, match='has loops on the layers "Außen", "B"'):
        load(space)
    with pytest.raises(BadInput, match="nothing is drawn on 'C'"):
        load(space, ', layer = "C"')
    with pytest.warns(ReadingWarning, match="left out 1 CIRCLE on layer B"):
        assert areas(load(space, ', layer = "außen"')) == pytest.approx([25 * np.pi])
    assert areas(load(space, ', layer = ["Außen", "b"]')) == pytest.approx([21 * np.pi])


def test_a_loop_as_large_as_the_cell_could_be_a_frame_or_a_hole(load, space):
    space.add_circle((0, 0), 5)
    space.add_lwpolyline(square(15), close=True)
    with pytest.raises(BadInput, match="as large as the cell"):
        load(space)
    assert areas(load(space, ', layer = "0"')) == pytest.approx([225 - 25 * np.pi])


def test_what_is_no_outline_is_left_out_and_told(load, space):
    space.add_lwpolyline(square(8), close=True)
    space.add_lwpolyline(square(8)[::-1], close=True)
    space.add_line((-4, -4), (0, -4))
    space.add_line((0, -6), (0, 6))
    space.add_circle((0, 0), 3, dxfattribs={"linetype": "DASHED"})
    space.add_circle((0, 0), 2, dxfattribs={"invisible": 1})
    space.add_text("8 mm")
    space.doc.paperspace().add_circle((0, 0), 1)
    space.add_line((9, 9, 3), (9, 10, 3))
    with pytest.warns(ReadingWarning) as told:
        assert areas(load(space)) == pytest.approx([64])
    for words in (
        "1 drawn twice",
        "3 LINE",
        "in paper space",
        "several values of z",
        "1 centre or dashed",
        "1 CIRCLE made invisible",
        "1 TEXT",
    ):
        assert words in " ".join(str(one.message) for one in told)


def test_an_outline_with_a_gap_is_not_passed_over_for_its_island(load, space):
    space.add_circle((0, 0), 2)
    corners = [*square(8), (-4, -3.9)]
    for start, end in pairwise(corners):
        space.add_line(start, end)
    with pytest.raises(BadInput, match=r"open at \(-4, -(4|3.9)\)"):
        load(space)


def test_ellipses_and_splines_are_within_the_stated_tolerance(load, space):
    ellipse = space.add_ellipse((0, 0), (6, 0), 0.5)
    for _ in ("ellipse", "spline"):
        outline = load(space).shapes[0].outline()
        x, y = (
            (outline.curves.point(outline.curves.indices[:, None], np.linspace(0, 1, 9)).ravel() / MM)
            .view(float)
            .reshape(-1, 2)
            .T
        )
        assert abs((x**2 / 36 + y**2 / 9 - 1) / np.hypot(x / 18, y / 4.5)).max() < 2e-5 * 12
        assert len(outline.curves) < 60
        ellipse = ellipse.to_spline() if ellipse.dxftype() == "ELLIPSE" else ellipse


def test_a_wide_polyline_is_a_slot(load, space):
    line = space.add_lwpolyline(
        [(0, 0, 0), (4, 0, 1), (4, 4, 0), (0, 4, 0), (0, 6, 0)], "xyb", dxfattribs={"const_width": 0.5}
    )
    assert areas(load(space)) == pytest.approx([0.5 * (10 + 2 * np.pi)], rel=1e-4)
    line.set_points([(0, 0, 0.5, 1), (4, 0, 0, 0)], "xyse")
    with pytest.raises(BadInput, match="width varies"):
        load(space)


@pytest.mark.parametrize("scales", [(1, 1), (-1, 1), (2, 1)])
def test_blocks_are_placed_as_they_are_shown(load, space, scales):
    space.doc.blocks.new("D").add_lwpolyline([(0, -2, 1), (0, 2, 0)], "xyb", close=True)
    space.add_blockref("D", (1, 0), dxfattribs=dict(zip(("xscale", "yscale"), scales, strict=True)))
    outline = load(space).shapes[0].outline()
    assert outline.area / MM**2 == pytest.approx(2 * np.pi * abs(scales[0]), rel=1e-4)
    assert outline.centroid / MM == pytest.approx(1 + scales[0] * 8 / (3 * np.pi), abs=1e-3)


@pytest.mark.parametrize(
    ("unit", "millimetres"),
    [
        ("Inches", 25.4),
        ("Feet", 304.8),
        ("Millimeters", 1),
        ("Centimeters", 10),
        ("Meters", 1000),
        ("Microinches", 25.4e-6),
        ("Mils", 25.4e-3),
        ("Nanometers", 1e-6),
        ("Microns", 1e-3),
        ("Decimeters", 100),
    ],
)
def test_each_unit_of_a_drawing_has_the_code_that_ezdxf_gives_it(load, space, unit, millimetres):
    space.doc.units = ezdxf.enums.InsertUnits[unit].value
    space.add_lwpolyline(square(6 / millimetres), close=True)
    assert areas(load(space)) == pytest.approx([36])


def test_a_scaled_block_scales_the_pitch_of_its_array_and_the_width_of_its_lines(load, space):
    space.doc.blocks.new("slot").add_lwpolyline([(-2, 0), (2, 0)], dxfattribs={"const_width": 1})
    space.doc.blocks.new("array").add_blockref("slot", (0, 0)).grid((4, 4), (10, 10))
    space.add_blockref("array", (0, 0), dxfattribs={"xscale": 1.5, "yscale": 1.2})
    case = load(space, lattice="")
    assert areas(case) == pytest.approx([6 * 1.2])
    assert np.array([case.lattice.a1, case.lattice.a2]) / MM == pytest.approx(np.diag([15, 12]), abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_a_whole_plate_gives_its_holes_and_lattice(load, space, seed):
    random = np.random.default_rng(seed)
    first = 15 * np.exp(1j * random.uniform(0, 3) * (seed > 0))
    second = first * np.exp(1j * np.radians([90, 60, 75][seed % 3])) * [1, 1, 1.2][seed % 3]
    places = (np.arange(-9, 10)[:, None] * first + np.arange(-9, 10) * second).ravel()
    for place in places[abs(places) < 70][1:] + 500 + 300j:
        space.add_circle(np.round([place.real, place.imag], 3), 4)
        if seed > 2:
            other = place + (first + second) / 3
            space.add_lwpolyline(np.round(square(2, other.real, other.imag), 3).tolist(), close=True)
    for bolt in square(170, 500, 300):
        space.add_circle(bolt, 2.5)
    space.add_lwpolyline(square(200, 500, 300), close=True)
    with pytest.warns(ReadingWarning, match="left out 4 loops"):
        case = load(space, lattice="")
    assert sorted(areas(case)) == pytest.approx([4] * (seed > 2) + [16 * np.pi], rel=1e-3)
    along, across = (vector / MM for vector in shortest_basis(case.lattice))
    lattice_points = KDTree(np.c_[places.real, places.imag])
    assert lattice_points.query([[along.real, along.imag], [across.real, across.imag]])[0].max() < 2e-4
    assert case.lattice.area / MM**2 == pytest.approx(abs((first.conjugate() * second).imag), rel=1e-4)
    with pytest.raises(BadInput, match="the case's is another"):
        load(space, lattice=LATTICE.replace("15", "15.2"))


@pytest.mark.parametrize("size", [[], ["--size", 12, 12], ["--size", 60, 12], ["--size", 70, 50]])
@pytest.mark.parametrize(
    "holes",
    [
        'hole = { shape = "annulus", outer_diameter = 8, inner_diameter = 3 }',
        'holes = [{ shape = "circle", diameter = 3 }, { shape = "circle", diameter = 3, offset = [4, 1] }]',
    ],
)
def test_our_own_export_reads_back(run, tmp_path, holes, size):
    hole = 'hole = { shape = "rectangle", width = 8, height = 5 }'
    original = load_case(write_case(tmp_path, (hole, holes), ("angle = 90", "angle = 70")))
    assert run("export", "case.toml", "-o", "plate.dxf", *size)[0] == 0
    Path("back.toml").write_text(
        Path("case.toml").read_text("utf-8").replace(holes, 'hole = { shape = "polygon", file = "plate.dxf" }'), "utf-8"
    )
    back = load_case("back.toml")
    assert areas(back) == pytest.approx(areas(original))
    centres = [[shape.outline().centroid / MM for shape in case.shapes] for case in (back, original)]
    assert sorted(centres[0], key=abs) == pytest.approx(centres[1], abs=1e-9)
