"""Drawings as regions: pieces, cut lines, hatches, closed splines, rare holes, and GDSII."""

import struct
import sys
import warnings

import ezdxf
import gdstk
import numpy as np
import pytest
import shapely
import xarray as xr

from dichroic_validation import BadInput
from dichroic_validation.cases.case import load_case
from dichroic_validation.design.margins import pass_on_notes
from dichroic_validation.drawings import overlay
from dichroic_validation.drawings.arcs import Path
from dichroic_validation.drawings.holes import find_cell
from dichroic_validation.drawings.pieces import Piece
from dichroic_validation.drawings.reading import Reading
from dichroic_validation.files.blocks import Source
from support import INPUTS, MM

CASE = """
units = {{ length = "mm", frequency = "GHz" }}
sweep = {{ frequency = 5 }}
{lattice}
[[layer]]
type = "plate"
thickness = 2
hole = {{ shape = "polygon", file = '{file}'{keys} }}
"""


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def areas(case):
    return sorted(shape.outline().area / MM**2 for shape in case.shapes)


@pytest.fixture
def load(tmp_path):
    """A case in mm on a square lattice, whose hole is a sample, a model space, a library or a file's bytes."""

    def load_drawing(drawing, keys="", period=15):
        file = tmp_path / "hole.gds"
        if isinstance(drawing, str):
            file = INPUTS / "drawings" / f"{drawing}.dxf"
        elif isinstance(drawing, bytes):
            file.write_bytes(drawing)
        elif isinstance(drawing, gdstk.Library):
            drawing.write_gds(file)
        else:
            file = tmp_path / "hole.dxf"
            drawing.doc.saveas(file)
        lattice = f"lattice = {{ d1 = {period}, d2 = {period} }}" if period else ""
        (tmp_path / "case.toml").write_text(CASE.format(lattice=lattice, file=file, keys=keys), encoding="utf-8")
        return load_case(tmp_path / "case.toml")

    return load_drawing


@pytest.fixture
def space():
    return ezdxf.new(units=4).modelspace()


@pytest.fixture
def library():
    return gdstk.Library(unit=1e-3, precision=1e-9)


def outline(corners, bulges=None):
    corners = np.array([complex(*one) if np.ndim(one) else one for one in corners], complex)
    bulges = np.zeros(len(corners)) if bulges is None else np.array(bulges, float)
    return Piece([Path(np.r_[corners, corners[0]], bulges, "0")], is_filled=False)


def disc(centre, radius):
    return outline([centre + radius, centre - radius], [1, 1])


def holes_of(pieces, period=100, notes=None, is_patch=False):
    reading = Reading((period, period * 1j) if period else None, is_chosen=False, is_guide=False, is_patch=is_patch)
    return find_cell(Source(INPUTS / "drawing", [] if notes is None else notes), pieces, reading).holes


@pytest.mark.parametrize(
    ("name", "period", "expected"),
    [
        ("pieces", 300, [14400]),
        ("keyhole", 300, [20400]),
        ("flavour", 300, [8000]),
        ("two_sizes", 300, [2500] * 4 + [19600]),
        ("two_sizes", None, [2500] * 4 + [19600]),
        ("periodic", 20, [6100 / 90]),
    ],
)
def test_the_samples(load, name, period, expected):
    assert areas(load(name, period=period)) == pytest.approx(expected, rel=5e-5)


def test_a_closed_spline_through_points_of_a_circle_is_smooth_and_nearly_that_circle(load):
    rim = load("closedfit").shapes[0].outline()
    assert rim.area / MM**2 == pytest.approx(25 * np.pi, rel=3e-4)
    assert abs(rim.turns).max() < 0.01


@pytest.mark.parametrize("decimals", [3, 12])
@pytest.mark.parametrize("seed", range(5))
def test_a_polygon_cut_into_random_pieces_reads_as_the_whole(seed, decimals):
    random = np.random.default_rng(seed)
    corners = random.uniform(15, 30, 9) * np.exp(2j * np.pi * (np.arange(9) + random.uniform(0, 0.5, 9)) / 9)
    whole = shapely.Polygon(np.c_[corners.real, corners.imag], [box(-4, -3, 4, 3)])
    cells = shapely.voronoi_polygons(shapely.MultiPoint(random.uniform(-15, 15, (7, 2))), extend_to=whole)
    parts = shapely.get_parts(shapely.intersection(shapely.get_parts(cells), whole))
    rings = [np.round(ring.coords[:-1], decimals) for ring in shapely.get_rings(parts)]
    (hole,) = holes_of([outline(ring[:: random.choice([1, -1])]) for ring in rings])
    assert hole.area == pytest.approx(whole.area, rel=1e-4 if decimals == 3 else 1e-10)
    assert [len(one.loop.bulges) for one in (hole, *hole.inside)] == [9, 4]


@pytest.mark.parametrize("seed", range(5))
def test_a_ring_cut_into_random_sectors_keeps_its_arcs(seed):
    random = np.random.default_rng(seed)
    pieces = []
    for inner, outer in ((3, 4), (4, 6)):
        angles = np.sort(random.uniform(0, 2 * np.pi, 4))
        for start, end in zip(angles, [*angles[1:], angles[0] + 2 * np.pi], strict=True):
            corners = np.exp(1j * np.array([start, end, end, start])) * [outer, outer, inner, inner]
            bulge = np.tan((end - start) / 4)
            pieces.append(outline(corners, [bulge, 0, -bulge, 0]))
    (hole,) = holes_of(pieces)
    assert hole.area == pytest.approx(27 * np.pi, rel=1e-10)
    for region, radius in ((hole, 6), (hole.inside[0], 3)):
        assert len(region.loop.bulges) <= 3
        assert abs(region.loop.points()) == pytest.approx(radius)


@pytest.mark.parametrize("seed", range(5))
def test_random_overlapping_discs_and_bars_cover_what_shapely_says(seed):
    random = np.random.default_rng(seed)
    centres = random.uniform(-4, 4, (4, 2))
    bars = [box(x - 7, y - 0.5, x + 7, y + 0.5) for x, y in random.uniform(-4, 4, (2, 2))]
    expected = shapely.union_all([*shapely.buffer(shapely.points(centres), 3, quad_segs=400), *shapely.polygons(bars)])
    holes = holes_of([*(disc(complex(*centre), 3) for centre in centres), *map(outline, bars)])
    assert sum(hole.area for hole in holes) == pytest.approx(expected.area, rel=1e-5)


@pytest.mark.parametrize("decimals", [3, 12])
def test_a_bar_with_a_disc_at_each_end_is_two_lines_and_two_arcs(decimals):
    turn = np.exp(0.4j)
    bar = outline(np.round(turn * np.array([-9 - 4j, 9 - 4j, 9 + 4j, -9 + 4j]), decimals))
    (hole,) = holes_of([bar, *(disc(np.round(end * turn, decimals), 4) for end in (-9, 9))])
    assert hole.area == pytest.approx(144 + 16 * np.pi, rel=2e-4)
    assert np.sort(abs(hole.loop.bulges)) == pytest.approx([0, 0, 1, 1], abs=1e-3)


def test_islands_stay_islands_and_are_united_too():
    bars = [outline(box(-9, -3, 9, 3)), outline(box(-3, -9, 3, 9))]
    (hole,) = holes_of([*bars, outline(box(-1, -1, 0, 1)), outline(box(0, -1, 1, 1))])
    assert (hole.area, len(hole.inside)) == (pytest.approx(180 - 4), 1)


def test_pieces_that_touch_at_a_point_or_leave_a_thin_wall_stay_apart():
    assert len(holes_of([outline([0, 5, 6 + 5j]), outline([5.003, 9, 6.003 + 5j])])) == 2
    assert len(holes_of([disc(0, 2), disc(4j, 2)])) == 2
    assert len(holes_of([outline(box(0, 0, 2, 2)), outline(box(2, 2, 4, 4))])) == 2
    assert len(holes_of([outline(box(0, 0, 5, 5)), outline(box(5.001, 0, 9, 5))])) == 2


@pytest.mark.parametrize("inner", [[-1 + 1j, 1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j, -1 + 1j]])
def test_a_cut_line_is_removed_whichever_way_its_island_runs(inner):
    (hole,) = holes_of([outline([-3 - 3j, 3 - 3j, 3 + 3j, -3 + 3j, -3 - 3j, -1 - 1j, *inner, -1 - 1j])])
    assert hole.area == pytest.approx(32)


@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        ([outline([0, 4 + 4j, 4, 4j])], r"crosses or touches itself at \(2, 2\)"),
        ([disc(0, 5), disc(0, 3), outline(box(2, -1, 6, 1))], "two loops cross"),
        ([outline(box(-50, -50, 50, 50)), disc(0, 5), disc(50, 5)], "two loops cross"),
        ([outline(box(-300, y, 300, y + 9)) for y in (0, 100)] + [outline(box(0, -99, 9, 199))], "from cell to cell"),
    ],
)
def test_what_could_mean_two_things_is_refused(pieces, expected):
    with pytest.raises(BadInput, match=expected):
        holes_of(pieces)


def on_grid(pieces, period, count):
    return [piece.moved(period * complex(i, j)) for i in range(count) for j in range(count) for piece in pieces]


@pytest.mark.parametrize("period", [10, None])
@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ([outline(box(0, 0, 10, 10))], [100]),
        ([outline(box(0, 0, 10, 2))], [20]),
        ([outline([0, 10, 10j]), outline([10, 10 + 10j, 10j])], [50, 50]),
        ([disc(5 + 5j, 5)], [25 * np.pi]),
        ([outline(box(0, 2, 6, 4)), outline(box(2, 0, 4, 2)), outline(box(2, 4, 4, 6))], [20]),
        ([outline(box(x, y, x + 2, y + 2)) for x, y in ((0, 2), (2, 2), (4, 2), (2, 0), (2, 4))], [20]),
    ],
)
def test_in_a_whole_plate_pieces_are_united_but_not_with_other_cells(cell, expected, period):
    holes = holes_of([*on_grid(cell, 10, 4), outline(box(0, -5, 45, 45))], period)
    assert [hole.area for hole in holes] == pytest.approx(expected)


@pytest.mark.parametrize("period", [10, None])
def test_holes_between_the_others_are_kept_and_bolts_are_not(period):
    bolts = [disc(complex(x, y), 1.5) for x in (-10, 30) for y in (-10, 30)]
    holes = holes_of([*on_grid([disc(0, 3)], 10, 3), *on_grid([disc(5 + 5j, 1)], 10, 2), *bolts], period)
    assert [hole.area for hole in holes] == pytest.approx([9 * np.pi, np.pi])


def test_a_rare_hole_that_repeats_makes_the_cell_larger():
    cell = [disc(complex(x, y), 4 if x == y == 0 else 2) for x in (-10, 0, 10) for y in (-10, 0, 10)]
    assert len(holes_of(on_grid(cell, 30, 3), None)) == 9
    with pytest.raises(BadInput, match="the case's is another"):
        holes_of(on_grid(cell, 30, 3), 10)


def discs(count, without=()):
    return [disc(10 * complex(*place), 3) for place in np.ndindex(count, count) if place not in without]


@pytest.mark.parametrize("period", [10, None])
@pytest.mark.parametrize(
    ("count", "places"),
    [
        (5, [(2, 2)]),
        (5, [(0, 2)]),
        (3, [(1, 1)]),
        (4, [(4, 1)]),
        (5, [(0, 0), (0, 4), (4, 0), (4, 4)]),
        (7, [place for place in np.ndindex(7, 7) if {0, 6} & set(place)]),
    ],
)
def test_an_odd_hole_on_the_lattice_is_refused(count, places, period):
    odd = [disc(10 * complex(*place), 2) for place in places]
    with pytest.raises(BadInput, match="lies on the lattice but is unlike"):
        holes_of([*discs(count, without=places), *odd], period)


@pytest.mark.parametrize(
    "others",
    [
        [disc(20 + 20j + 30 * 1j**turn, 1) for turn in range(4)],
        [disc(20 + 20j + 45 * np.exp(1j * np.pi * turn / 8), 1) for turn in range(16)],
        [outline([50 + 17j, 50 + 23j], [-1, 0]), outline([49.9 + 10j - 3j, 49.9 + 13j], [-1, 0])],
        [disc(15 + 15j, 1)],
    ],
)
def test_bolts_and_holes_cut_by_the_plates_edge_are_left_out_and_noted(others):
    notes = []
    (hole,) = holes_of([*discs(5), *others], None, notes)
    assert hole.area == pytest.approx(9 * np.pi)
    assert [note.split(" loop")[0] for note in notes] == [f"left out {len(others)}"]


@pytest.mark.parametrize("period", [10, None])
def test_a_ring_of_bolts_may_outnumber_the_holes(period):
    bolts = [disc(10 + 10j + 35 * np.exp(1j * np.pi * turn / 12), 1) for turn in range(24)]
    assert [hole.area for hole in holes_of([*discs(3), *bolts], period)] == pytest.approx([9 * np.pi])


def test_a_cell_may_be_long_and_thin():
    plate = [outline(box(0, 0, 25, 0.5)).moved(complex(30 * i, j)) for i in range(4) for j in range(4)]
    cell = find_cell(Source(INPUTS / "drawing"), plate, Reading(None, is_chosen=False, is_guide=False))
    assert cell.lattice == pytest.approx((30, 1j))


def test_gaps_make_the_cell_larger_if_they_repeat_and_are_noted_if_not():
    plate = discs(9, without=[(i, j) for i in (1, 4, 7) for j in (1, 4, 7)])
    assert len(holes_of(plate, None)) == 8
    with pytest.raises(BadInput, match="the case's is another"):
        holes_of(plate, 10)
    notes = []
    assert len(holes_of(discs(5, without=[(2, 3)]), 10, notes)) == 1
    assert "lacks a hole in 1 place, as at (20, 30)" in notes[0]


def test_two_arrays_side_by_side_are_not_one_cell():
    with pytest.raises(BadInput, match="side by side"):
        holes_of([*discs(4), *on_grid([disc(45 + 5j, 1)], 10, 4)], 10)


def test_a_hole_that_the_edge_of_the_cell_cuts_is_put_together():
    quarter = np.array([-5 - 5j, -2 - 5j, -5 - 2j])
    quarters = [outline(quarter * 1j**turn, [0, np.tan(np.pi / 8), 0]) for turn in range(4)]
    assert [hole.area for hole in holes_of([disc(0, 3), *quarters], 10)] == pytest.approx([9 * np.pi] * 2)
    half_ring = np.array([5 + 3j, 5 - 3j, 5 - 2j, 5 + 2j])
    (ring,) = holes_of([outline(side * half_ring, [1, 0, -1, 0]) for side in (1, -1)], 10)
    assert (ring.area, len(ring.inside)) == (pytest.approx(5 * np.pi), 1)
    notes = []
    (slot,) = holes_of([outline(box(-5, 0, 5, 2))], 10, notes)
    assert slot.area == pytest.approx(20)
    assert "a wall of no width" in notes[0]


@pytest.mark.parametrize("period", [10, None])
def test_the_openings_of_a_mesh_are_holes_and_never_patches(period):
    frame = outline(box(-9, -9, 39, 39))
    mesh = Piece([piece.loops[0] for piece in (frame, *discs(4))], is_filled=True)
    assert [hole.area for hole in holes_of([mesh], period)] == pytest.approx([9 * np.pi])
    with pytest.raises(BadInput, match="one sheet with openings"):
        holes_of([mesh], period, is_patch=True)
    assert [patch.area for patch in holes_of([frame, *discs(4)], period, is_patch=True)] == pytest.approx([9 * np.pi])


def test_a_case_says_whether_its_drawing_is_of_patches(library, load, tmp_path):
    openings = [gdstk.rectangle((x, y), (x + 9, y + 9)) for x in (0, 15, 30) for y in (0, 15, 30)]
    library.new_cell("TOP").add(*gdstk.boolean(gdstk.rectangle((-5, -5), (45, 45)), openings, "not"))
    assert areas(load(library)) == pytest.approx([81])
    path = tmp_path / "case.toml"
    path.write_text(path.read_text("utf-8").replace('"plate"\nthickness = 2\nhole', '"patches"\npatch'), "utf-8")
    with pytest.raises(BadInput, match="one sheet with openings"):
        load_case(path)


@pytest.mark.parametrize(
    ("pieces", "area", "words"),
    [
        ([[(0, 0), (5, 0), (6, 5), (0, 5)], [(5.001, 0), (9, 0), (9, 5), (6.001, 5)]], 45, "gaps of up to 0.00098"),
        ([box(-5, -5, 0, 5), box(0, -5, 5, 5), box(-1, -1, 1, 1)], 100, "not as an island"),
        ([box(0, 0, 10, 10), box(2, 4, 10.02, 6)], 100.04, "were united"),
    ],
)
def test_what_uniting_takes_away_is_noted(pieces, area, words):
    notes = []
    (hole,) = holes_of(list(map(outline, pieces)), notes=notes)
    assert hole.area == pytest.approx(area)
    assert words in " ".join(notes)


def test_too_many_edges_that_pass_each_other_are_refused(monkeypatch):
    monkeypatch.setattr(overlay, "MAX_EDGE_PAIRS", 5)
    with pytest.raises(BadInput, match="pairs of edges"):
        holes_of([outline(box(0, 0, 5, 5)), outline(box(5, 0, 9, 5))])


def test_boxes_of_separate_lines_are_united_along_a_line_that_both_have(load, space):
    for corners in (box(0, 0, 5, 5), box(5, 0, 9, 5)):
        space.add_lwpolyline(corners, close=True).explode()
    assert areas(load(space)) == pytest.approx([45])


@pytest.mark.parametrize("ccw", [True, False])
@pytest.mark.parametrize("curve", ["arc", "ellipse", "rational", "parabola"])
def test_a_hatch_may_have_curved_edges(load, space, curve, ccw):
    """Each is a sector, from (6, 0) to its `end`."""
    edges = space.add_hatch().paths.add_edge_path()
    order = 1 if ccw else -1
    if curve == "arc":
        end, area = (0, -6), 27 * np.pi
        edges.add_arc((0, 0), 6, 0, 270, ccw=ccw)
    elif curve == "ellipse":
        # The edge has the true angle of its end, and not the ellipse's parameter.
        parameter = np.arctan(2)
        end, area = (6 * np.cos(parameter), 3 * np.sin(parameter)), 9 * parameter
        edges.add_ellipse((0, 0), (6, 0), 0.5, 0, 45, ccw=ccw)
    else:
        end, area = (0, 6), 9 * np.pi if curve == "rational" else 30
        weights = [1, np.sqrt(0.5), 1] if curve == "rational" else None
        points = [(6, 0), (6, 6), end][::order]
        edges.add_spline(control_points=points, knot_values=[0, 0, 0, 1, 1, 1], weights=weights, degree=2)
    edges.add_line(end, (0, 0))
    edges.add_line((0, 0), (6, 0))
    assert areas(load(space)) == pytest.approx([area], rel=5e-5)


def test_like_curves_are_each_in_their_own_place_and_size(load, space):
    for centre, axis in (((0, 0), (2, 0)), ((0, 4), (2, 0)), ((5, 0), (1, 0)), ((5, 5), (0, 2))):
        space.add_ellipse(centre, axis, 0.5)
    rims = sorted((shape.outline() for shape in load(space).shapes), key=lambda rim: abs(rim.centroid))
    assert [rim.centroid / MM for rim in rims] == pytest.approx([0, 4j, 5, 5 + 5j], abs=1e-3)
    assert [rim.area / MM**2 for rim in rims] == pytest.approx(np.pi * np.array([2, 2, 0.5, 2]), rel=1e-4)


@pytest.mark.parametrize(
    "shading",
    [
        box(-0.2, -0.2, 0.2, 0.2),
        box(30, 0, 34, 3),
        [(5 * np.cos(a), 5 * np.sin(a)) for a in np.arange(24) * np.pi / 12],
    ],
)
def test_a_solid_mark_in_a_hole_or_far_from_it_is_shading(load, space, shading):
    space.add_circle((0, 0), 5)
    space.add_hatch().paths.add_polyline_path(shading)
    assert areas(load(space)) == pytest.approx([25 * np.pi])


@pytest.mark.parametrize("period", [15, None])
@pytest.mark.parametrize("filled", ["holes", "holes among bolts", "metal"])
def test_hatches_in_a_frame_are_the_shapes(load, space, filled, period):
    frame = box(-20, -20, 60, 60)
    holes = [box(x, y, x + 9, y + 9) for x in (0, 15, 30) for y in (0, 15, 30)]
    space.add_lwpolyline(frame, close=True)
    for loops in [[frame, *holes]] if filled == "metal" else [[hole] for hole in holes]:
        hatch = space.add_hatch(dxfattribs={"layer": "0" if filled == "metal" else "SLOTS"})
        for loop in loops:
            hatch.paths.add_polyline_path(loop)
    if filled == "holes among bolts":
        for bolt in box(-13, -13, 53, 53):
            space.add_circle(bolt, 2)
    assert areas(load(space, period=period)) == pytest.approx([81])


def test_a_drawings_notes_are_not_repeated_for_the_goals(load, space):
    space.add_circle((0, 0), 5)
    space.add_text("a hole")
    case = load(space)
    with pytest.warns(match="in the goals' bands") as told:
        pass_on_notes(case, case.labelled(xr.Dataset(attrs={"notes": "a lobe starts"})))
    assert len(case.notes) == len(told) == 1
    assert "a lobe starts" in str(told[0].message)


@pytest.mark.parametrize("side", [1, -1])
def test_a_hatch_is_a_shape_with_its_arcs_and_islands(load, space, side):
    hatch = space.add_hatch(dxfattribs={"extrusion": (0, 0, side)})
    edges = hatch.paths.add_edge_path()
    edges.add_line((1, -5), (1, 5))
    edges.add_arc((1, 0), 5, -90, 90, ccw=False)
    hatch.paths.add_polyline_path([(2, 0, 1), (4, 0, 1)], flags=0)
    rim = load(space).shapes[0].outline()
    assert rim.area / MM**2 == pytest.approx(11.5 * np.pi)
    assert np.sign(rim.centroid.real) == side


def test_a_hatch_that_shades_an_outline_is_left_out_and_is_in_the_notes(load, space):
    space.add_lwpolyline(box(-4, -3, 4, 3), close=True)
    hatch = space.add_hatch()
    hatch.paths.add_polyline_path(box(-7, -7, 7, 7))
    hatch.paths.add_polyline_path(box(-4, -3, 4, 3))
    space.add_solid([(5, 5), (6, 5), (6, 6)])
    case = load(space)
    assert areas(case) == pytest.approx([48])
    notes = case.with_settings(tolerance=0.1).solve().attrs["notes"]
    assert "hole.dxf: left out 1 HATCH on layer 0, 1 SOLID on layer 0" in notes


@pytest.mark.parametrize("mode", ["solid", "hatch"])
def test_klayouts_other_ways_of_writing_a_ring_and_a_path(load, mode):
    assert areas(load(f"klayout_{mode}", period=300)) == pytest.approx([600, 20400])


def test_gds_references_are_mirrored_turned_and_magnified_as_gdstk_places_them(load, library):
    inner = library.new_cell("INNER").add(gdstk.Polygon([(0, 0), (3, 0), (0, 1)]))
    middle = library.new_cell("MIDDLE").add(gdstk.Reference(inner, (1, 0), 0.3, 1.5, x_reflection=True))
    top = library.new_cell("TOP").add(gdstk.Reference(middle, (0, 2), np.pi / 2))
    expected = shapely.Polygon(top.get_polygons()[0].points * MM)
    assert load(library).shapes[0].outline().polygon.hausdorff_distance(expected) < 1e-12


@pytest.mark.parametrize("unit", [1e-6, 25.4e-6])
def test_a_gds_array_gives_its_lattice_in_the_librarys_unit(load, unit):
    library = gdstk.Library(unit=unit, precision=unit / 1000)
    ring = gdstk.boolean(gdstk.rectangle((0, 0), (200, 200)), gdstk.rectangle((30, 30), (170, 170)), "not")
    cell = library.new_cell("CELL").add(*ring, gdstk.rectangle((90, 90), (110, 110)))
    library.new_cell("TOP").add(gdstk.Reference(cell, columns=4, rows=3, spacing=(300, 250)))
    case = load(library, period=None)
    assert areas(case) == pytest.approx(np.array([400, 20400]) * (unit / MM) ** 2)
    assert np.array([case.lattice.a1, case.lattice.a2]) / unit == pytest.approx(np.diag([300, 250]), abs=1e-6)


def test_gds_layers_and_datatypes_are_chosen(load, library):
    top = library.new_cell("TOP")
    top.add(gdstk.rectangle((0, 0), (4, 2), 1, 0), gdstk.rectangle((4, 0), (5, 2), 1, 7))
    top.add(gdstk.rectangle((1, 0.5), (2, 1), 12, 0))
    assert areas(load(library, ', layer = "1/7"')) == pytest.approx([2])
    assert areas(load(library, ', layer = [1, "12/0"]')) == pytest.approx([10])
    assert "left out layer 12/0" in load(library, ", layer = 1").notes[0]
    for keys, expected in (("", "has loops on the layers"), (", layer = 3", 'the file has "1/0", "1/7", "12/0"')):
        with pytest.raises(BadInput, match=expected):
            load(library, keys)


@pytest.mark.parametrize(("ends", "extra"), [("flush", 0), ("extended", 1), ("round", np.pi / 4), ((0.25, 2), 2.25)])
def test_a_gds_path_has_its_ends(load, library, ends, extra):
    library.new_cell("TOP").add(gdstk.FlexPath([(0, 0), (4, 0), (4, 3)], 1, ends=ends, simple_path=True))
    assert areas(load(library)) == pytest.approx([7 + extra])


def test_a_gds_path_that_ends_where_it_starts_still_has_two_ends(load, library):
    library.new_cell("TOP").add(gdstk.FlexPath([*box(0, 0, 8, 8), (0, 0)], 1, simple_path=True))
    assert areas(load(library)) == pytest.approx([32 - 0.25])


def test_gds_that_cannot_be_read_is_refused(load, library, tmp_path, monkeypatch):
    cell = library.new_cell("CELL").add(gdstk.rectangle((0, 0), (0.01, 0.01)))
    top = library.new_cell("TOP").add(gdstk.rectangle((0, 0), (1, 1)))
    with pytest.raises(BadInput, match="2 top cells, such as 'CELL', 'TOP'"):
        load(library)
    top.add(gdstk.Reference(cell, columns=30_000, rows=30_000, spacing=(0.02, 0.02)))
    with pytest.raises(BadInput, match="3,600,000,004 edges"):
        load(library)
    content = (tmp_path / "hole.gds").read_bytes()
    without_element = content.replace(struct.pack(">HBB", 4, 0x08, 0), b"")
    for damaged in (content[:-9], without_element, b"", b"text"):
        with pytest.raises(BadInput, match="GDSII"):
            load(damaged)
    with warnings.catch_warnings(action="ignore"), pytest.raises(BadInput, match="'GONE' is placed"):
        load(content.replace(b"CELL", b"GONE").replace(b"GONE", b"CELL", 1))
    monkeypatch.setitem(sys.modules, "gdstk", None)
    with pytest.raises(BadInput, match=r"extra \[gds\]"):
        load(content)
