import subprocess
import sys
import tomllib

import netCDF4
import numpy as np
import pytest

from dichroic import Polygon, Rectangle
from dichroic.structure.intersection import same_outline
from dichroic_validation import BadInput, open_dataset, solve_case
from dichroic_validation.cases.case import load_case
from support import SMALL_CASE, distance, write_case

HOLE = 'shape = "rectangle", width = 8, height = 5'


def test_solve_writes_a_file_that_any_reader_opens(run, tmp_path):
    status, printed = run("solve", write_case(tmp_path), "-o", "out/result.nc", "--plot")
    assert status == 0
    assert "resonance (GHz)" in printed
    assert (tmp_path / "out/result.png").read_bytes().startswith(b"\x89PNG")
    with netCDF4.Dataset(tmp_path / "out/result.nc") as raw:
        assert raw["s21_re"].dimensions == ("frequency", "theta", "phi", "pol_out", "pol_in")
        assert (raw.format_version, raw.method, raw["frequency"].units) == (1, "analytic", "Hz")
        assert tomllib.loads(raw.case)["layer"][0]["hole"]["width"] == 8
    assert distance(open_dataset("out/result.nc"), solve_case(tmp_path / "case.toml")) == 0


def test_modes_lists_cutoffs_and_draws_them(run, tmp_path):
    assert run("modes", write_case(tmp_path), "--method", "BI-RME", "--count", 4, "--plot-file", "modes.svg")[0] == 0
    modes = open_dataset("modes.nc")
    assert modes.cutoff_wavenumber.values[:2] == pytest.approx([np.pi / 8e-3, np.pi / 5e-3], rel=1e-4)
    assert sorted(modes.family.values) == ["TE", "TE", "TE", "TM"]
    assert (tmp_path / "modes.svg").exists()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("thickness", "thikness", "layer[1].thikness: is not a known key; did you mean 'thickness'?"),
        ("[lattice]", "[latice]", "did you mean 'lattice'?"),
        ("shape =", "shap =", "did you mean 'shape'?"),
        ('"rectangle"', '"rectangel"', "layer[1].hole.shape: 'rectangel' is not known; did you mean 'rectangle'?"),
        ('[units]\nlength = "mm"\nfrequency = "GHz"', "", "units: is missing"),
        ('length = "mm"', 'length = "furlong"', "units.length: 'furlong' is not a unit"),
        ("width = 8", "width = -8", "layer[1].hole.width: must be positive"),
        ("width = 8", "width = nan", "layer[1].hole.width: must be a finite number"),
        ("width = 8", "width = true", "must be a number"),
        ("width = 8", 'width = "8 GHz"', "not a unit of length"),
        ("width = 8", "width = 10.5", "layer[1].hole: overlaps its neighbour"),
        (HOLE, 'shape = "polygon", points = [[0, 0], [4, 4], [4, 0], [0, 4]]', "crosses or touches itself"),
        (HOLE, 'shape = "polygon", file = "absent.csv"', "cannot be read"),
        ("theta = 10", "theta = 90", "sweep.theta: must be under 90"),
        ("points = 11", "points = 100000000000", "sweep.frequency.points"),
        ('length = "mm"', 'length = "m"', "wrong unit"),
        ("thickness = 2", 'thickness = "20 m"', "wrong unit"),
        (
            "tolerance = 0.02",
            'method = "nodal"',
            "solver.method: there is no method 'nodal'; did you mean 'nodal-fem'?",
        ),
        ("tolerance = 0.02", "modes = 1000000", "solver.modes: must be a whole number"),
        pytest.param(
            "tolerance = 0.02", 'method = "edge-fem"\norder = 4', "solver.order", marks=pytest.mark.needs_gmsh
        ),
        ("height = 5 }", "height = 5, corner_radius = 1 }\n[solver.x]", "solver.x"),
        ("d1 = 10", "d1 = = 10", "line 8"),
        ("[lattice]\nd1 = 10\nd2 = 10\nangle = 90", "", "lattice: is missing"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_the_output_alone(run, tmp_path, old, new, expected):
    (tmp_path / "result.nc").write_text("precious", "utf-8")
    status, printed = run("solve", write_case(tmp_path, (old, new)), "-o", "result.nc")
    assert status == 2
    assert expected in printed
    assert printed.count("\n") == 1
    assert str(tmp_path) in printed
    assert (tmp_path / "result.nc").read_text("utf-8") == "precious"


def test_a_method_that_cannot_do_the_shape(run):
    status, printed = run("solve", "cross", "--method", "analytic")
    assert (status, "'analytic' cannot do this shape" in printed) == (2, True)


def test_outputs_never_replace_an_input_or_a_directory(run, tmp_path):
    case = write_case(tmp_path)
    assert (
        run("solve", case, "-o", case)[0]
        == run("solve", case, "-o", tmp_path)[0]
        == run("solve", case, "-o", case / "x.nc")[0]
        == 2
    )
    assert case.read_text("utf-8") == SMALL_CASE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_case_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = SMALL_CASE.replace("Small", "Smäll").replace("[lattice]", "[Lattice]").replace("rectangle", "RECTANGLE")
    text = text.replace('"GHz"', '"ghz"').replace("width = 8", 'Width = "8000 µm"').replace("\n", "\r\n")
    (tmp_path / "other.toml").write_bytes(text.encode(encoding))
    other, clean = load_case(tmp_path / "other.toml"), load_case(write_case(tmp_path))
    assert other.title == "Smäll plate"
    assert same_outline(other.shapes[0].outline(), clean.shapes[0].outline())
    assert (other.lattice, other.grid.band) == (clean.lattice, clean.grid.band)


def test_an_outline_file_is_read_with_its_own_unit_and_kept_in_the_case(tmp_path):
    (tmp_path / "hole.csv").write_text(
        "Drawn today\nx (cm);y (cm)\n-0,4;-0,25\n-0,4;0,25\n0,4;0,25\n0,4;-0,25\n", "utf-8"
    )
    case = load_case(write_case(tmp_path, (HOLE, 'shape = "polygon", file = "hole.csv"')))
    assert isinstance(case.shapes[0], Polygon)
    assert same_outline(case.shapes[0].outline(), Rectangle(8e-3, 5e-3).outline())
    assert "hole.csv" not in case.text


def test_named_dimensions_do_arithmetic_and_nothing_else(tmp_path):
    def width(expression):
        return (
            load_case(write_case(tmp_path, ("width = 8", f'width = "{expression}"'), extra="[dimensions]\nwall = 2"))
            .shapes[0]
            .width
        )

    assert width("(20 - 2 * Wall) / sqrt(4)") == pytest.approx(8e-3)
    for expression in ("wal + 1", "wall / 0", "wall.real", "print(wall)", "wall ** wall"):
        with pytest.raises(BadInput, match=r"hole\.width"):
            width(expression)


def test_a_file_from_a_later_release_is_refused_not_misread(run, tmp_path):
    run("solve", "dielectric-stack", "-o", "result.nc")
    with netCDF4.Dataset("result.nc", "a") as raw:
        raw.format_version = 99
    with pytest.raises(BadInput, match="upgrade"):
        open_dataset("result.nc")


def test_help_imports_no_numerical_library():
    script = "import sys, dichroic_validation.cli; sys.exit(bool({'numpy', 'pydantic', 'dichroic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
