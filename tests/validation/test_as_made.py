"""The new shapes and sloping walls in case files, and in all that reads a case."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

from dichroic import Circle, Ellipse, Rectangle, RegularPolygon, Section, SplitRing, Tripole
from dichroic.structure.intersection import same_outline
from dichroic_validation import BadInput
from dichroic_validation.campaign.spec import load_campaign
from dichroic_validation.cases.case import load_case
from dichroic_validation.cases.dimensions import find_dimensions, in_file_units, sets_key
from dichroic_validation.design.machining import study_machining
from dichroic_validation.design.optimize import _clearances
from dichroic_validation.report.cutting import metal_of, section_plane, sheet_metal
from dichroic_validation.report.structure import structure_figure
from support import MM, run_here, write_case

HOLE = 'hole = { shape = "rectangle", width = 8, height = 5 }'
ROUND = 'hole = { shape = "circle", diameter = 8 }'


@pytest.fixture
def case_with(tmp_path):
    def load(keys, *replacements, extra=""):
        return load_case(write_case(tmp_path, (HOLE, keys), *replacements, extra=extra))

    return load


@pytest.mark.parametrize(
    ("keys", "shape"),
    [
        ('"ellipse", width = 8, height = "0.5 cm"', Ellipse(8 * MM, 5 * MM)),
        ('"regular polygon", sides = "n", across_flats = 8', RegularPolygon(6, 8 * MM)),
        ('"tripole", length = 4, width = 1, loop_width = "n / 30"', Tripole(4 * MM, MM, loop_width=0.2 * MM)),
        ('"split_ring", outer_diameter = 8, inner_diameter = 6, gap = 1', SplitRing(8 * MM, 6 * MM, MM)),
    ],
)
def test_shapes(case_with, keys, shape):
    (hole,) = case_with(f"hole = {{ shape = {keys} }}", extra="[dimensions]\nn = 6").shapes
    assert type(hole) is type(shape)
    assert same_outline(hole.outline(), shape.outline())


@pytest.mark.parametrize(
    ("keys", "points"),
    [
        ('profile = [[0, "400 um"], ["t / 5", 0], ["t", 0]]', [[0, 0.4], [0.4, 0], [2, 0]]),
        ('draft = "0.1 rad"', [[0, 0], [2, -2 * np.tan(0.1)]]),
        ('chamfer = "t / 4"', [[0, 0.5], [0.5, 0], [1.5, 0], [2, 0.5]]),
    ],
)
def test_walls(case_with, keys, points):
    (plate,) = case_with(f"{HOLE}\n{keys}", extra="[dimensions]\nt = 2").structure.strata
    assert np.array(plate.profile) / MM == pytest.approx(np.array(points))


def test_a_section_takes_them_too(tmp_path):
    port = '[[section]]\nguide = { shape = "rectangle", width = 20, height = 10 }\n'
    iris = '[[section]]\nguide = { shape = "circle", diameter = 8 }\nlength = 2\ndraft = 3\nchamfer = 0.5\n'
    units = '[units]\nlength = "mm"\nfrequency = "GHz"\n'
    (tmp_path / "iris.toml").write_text(f"{units}{port}{iris}{port}[sweep]\nfrequency = 10", "utf-8")
    case = load_case(tmp_path / "iris.toml")
    assert case.sections[1] == Section(Circle(8 * MM), 2 * MM, draft=3, chamfer=0.5 * MM)
    assert section_plane(case).direction == 1
    structure_figure(case)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("profile = [[0, 0], [2, -5]]", r"case.toml: layer\[1\].profile: at a depth of 0.99\d+ mm it .*closes"),
        ("profile = [[0, 0], [2, 2]]", r"layer\[1\].profile: at a depth of 1 mm it breaks through"),
        ("profile = [[0, 0], [1.5, 0.1]]", "ends at a depth of 1.5 mm, and must span the thickness of 2 mm"),
        ("profile = [[0, 0], [2]]", r"layer\[1\].profile\[2\]: must be \[depth, outward offset\]"),
        ("chamfer = 1.2", r"layer\[1\].chamfer: the two chamfers cross at a depth of 1 mm"),
        ('draft = "2 mm"', r"layer\[1\].draft"),
    ],
)
def test_a_bad_wall_is_refused_in_the_file_s_unit(case_with, keys, message):
    with pytest.raises(BadInput, match=message):
        case_with(f"{HOLE}\n{keys}").plan()


def test_designs_can_vary_them(case_with):
    case = case_with(f"{HOLE}\ndraft = 'lean'", extra="[dimensions]\nlean = 2")
    found = [one for one, _ in find_dimensions(case, dict.fromkeys(["lean", "layer[1].draft", "layer[1].chamfer"]))]
    assert [(one.value, one.unit) for one in found] == [(2, ""), (2, "°"), (0, "mm")]
    assert [sets_key(case, one.path, "draft") for one in found] == [True, True, False]
    assert in_file_units(case, "layer[1].draft", "0.01 rad") == pytest.approx(np.degrees(0.01))
    case = case_with(f"{HOLE}\nprofile = [[0, 0.2], [2, 0]]")
    ((offset, _),) = find_dimensions(case, {"layer[1].profile[1][2]": 0.1})
    assert case.with_values({offset.path: 0.3}).structure.strata[0].profile[0] == pytest.approx((0, 0.3 * MM))


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        (f"{HOLE}\nprofile = [[0, 0.2], [2, 0]]", "layer[1].thickness"),
        ('hole = { shape = "regular_polygon", sides = 6, across_flats = 8 }', "layer[1].hole.sides"),
    ],
)
def test_what_cannot_move_alone_is_refused(case_with, keys, name):
    with pytest.raises(ValueError, match="cannot be varied alone"):
        find_dimensions(case_with(keys), {name: 0.1})


def test_a_campaign_can_vary_them(case_with):
    case = case_with('hole = { shape = "regular_polygon", sides = 6, across_flats = 7 }')
    parameters = '"layer[1].hole.sides" = [5, 8], "layer[1].profile" = [[[0, 0.1], [2, 0]], [[0, 0.2], [2, 0]]]'
    path = case.path.with_name("campaign.toml")
    path.write_text(f'[[case]]\nfile = "case.toml"\nparameters = {{ {parameters} }}', "utf-8")
    plates = [trial.case.layers[0] for trial in load_campaign([str(path)]).trials]
    assert [plate.hole.sides for plate in plates] == [5, 5, 8, 8]
    assert [plate.profile[0][1] / MM for plate in plates] == pytest.approx([0.1, 0.2, 0.1, 0.2])


@pytest.mark.slow
def test_optimize_and_tolerance_vary_a_loop_slot(run, case_with):
    design = (
        '[[goal]]\nband = 16\npolarization = "TE"\nmax_loss_db = 0.05\n'
        '[optimize.bounds]\n"layer[1].hole.width" = [5, 9]\n[machining.errors]\n"layer[1].hole.loop_width" = 0.02\n'
    )
    case = case_with('hole = { shape = "ellipse", width = 6, height = 8, loop_width = 1.2 }', extra=design)
    run("optimize", case.path, "-o", "tuned")
    (goal,) = json.loads(Path("tuned/summary.json").read_text("utf-8"))["goals"]
    assert goal["after"] < goal["before"] / 2
    assert run("tolerance", "tuned/optimized.toml", "-o", "yield", "--samples", 2, "--jobs", 1)[0] == 0


def test_machining_limits_hold_at_every_depth(case_with):
    rounded = HOLE.replace(" }", ", corner_radius = 1 }")
    walls, radii = _clearances(case_with(f"{rounded}\nprofile = [[0, 0.3], [1, -0.4], [2, 0]]"))
    assert (walls.min(), radii.min()) == pytest.approx((1.4 * MM, 0.6 * MM))


def test_a_drawing_has_each_rim_of_a_profile(run, case_with):
    pytest.importorskip("ezdxf")
    path = case_with(f"{HOLE}\nprofile = [[0, 0.3], [1, -0.4], [2, 0]]").path
    status, printed = run("export", path, "-o", "plate.dxf")
    assert (status, "[1, -0.4]" in printed) == (0, True)
    for layer, offset in (("HOLES", 0), ("SIDE_1", 0.3), ("NARROWEST", -0.4)):
        (hole,) = case_with(f'hole = {{ shape = "polygon", file = "plate.dxf", layer = "{layer}" }}').shapes
        assert same_outline(hole.outline(), Rectangle((8 + 2 * offset) * MM, (5 + 2 * offset) * MM).outline())


def test_commands_for_straight_walls_do_not_pass_over_a_profile(run, case_with):
    path = case_with(f"{HOLE}\ndraft = 2").path
    status, printed = run("converge", path, "-o", "study")
    assert (status, " layer[1].draft" in printed, Path("study/index.html").exists()) == (2, True, False)
    assert "the wall slopes" in run("modes", path)[1]


def test_the_section_has_the_true_walls(case_with):
    case = case_with(f"{ROUND}\nprofile = [[0, 0.5], [1, 0.5], [1, 0], [2, -1]]")
    plane = section_plane(case)
    metal = metal_of(case.structure.strata[0], 0, 2 * MM, case.lattice, plane)
    wall = np.array([(0, 4.5), (1, 4.5), (1, 4), (2, 3), (2, 7), (1, 6), (1, 5.5), (0, 5.5)]) * MM
    expected = shapely.MultiPolygon([shapely.Polygon(wall), shapely.Polygon(wall * [1, -1])])
    assert metal.symmetric_difference(expected).area < 1e-4 * expected.area


def test_a_sheet_is_cut_in_the_plane_of_incidence(case_with):
    case = case_with(HOLE, ("thickness = 2", "thickness = 0"), ("phi = 0", "phi = 90"))
    pieces = sheet_metal(case.structure.strata[0], case.lattice, section_plane(case))
    assert pieces / MM == pytest.approx(np.array([[-7.5, -2.5], [2.5, 7.5]]))


def test_the_ray_has_its_true_angle(case_with):
    side = structure_figure(case_with(HOLE, ("theta = 10", "theta = [0, 35]"))).axes[1]
    arrow = next(text for text in side.texts if getattr(text, "arrowprops", None))
    tail, head = side.transData.transform([arrow.xyann, arrow.xy]) @ [1, 1j]
    assert np.angle(head - tail, deg=True) == pytest.approx(35, abs=0.1)


def test_a_machining_error_cannot_make_a_chamfer_negative(case_with):
    extra = '[[goal]]\nband = [17, 17]\nmax_loss_db = 30\n[machining.errors]\n"layer[1].chamfer" = 0.05\n'
    case, chamfers = case_with(ROUND, extra=extra), []

    def run(jobs):
        chamfers.extend(job.document["layer"][0]["chamfer"] for job in jobs)
        return dict.fromkeys((job.name for job in jobs), run_here(jobs[:1])["nominal"])

    study = study_machining(case, {"samples": 10}, run)
    assert (study.failures, len(chamfers), min(chamfers), study.offsets.min()) == ([], 13, 0, 0)
    assert max(chamfers) == pytest.approx(0.05)
