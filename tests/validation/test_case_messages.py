"""Messages about a case are in its own unit and name its own keys."""

import pytest

from dichroic import AccuracyWarning
from dichroic_validation import BadInput, solve_case
from dichroic_validation.cases.case import load_case
from dichroic_validation.cases.dimensions import in_file_units

UNITS = '[units]\nlength = "mm"\nfrequency = "GHz"\n'
SWEEP = "[sweep]\nfrequency = 10\n"
LATTICE = "[lattice]\nd1 = 10\nd2 = 10\n"
SLAB = '[[layer]]\ntype = "dielectric"\nthickness = 1\n'
PLATE = '[[layer]]\ntype = "plate"\nthickness = 1\nhole = { shape = "circle", diameter = 8 }\n'
PATCHES = '[[layer]]\ntype = "patches"\npatch = { shape = "rectangle", width = 6, height = 5 }\n'
MODEL = 'eps_r = { model = "debye", at_infinity = 2, delta = 4, relaxation_time = "15.91549431 ps" }\n'


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("check", SWEEP + SLAB.replace("= 1", "= -2"), "layer[1].thickness: must not be negative, but is -2 mm"),
        ("check", SWEEP + LATTICE.replace("d1 = 10", "d1 = -3") + PLATE, "lattice.d1: must be positive, not -3 mm"),
        ("check", SWEEP + LATTICE + "angle = 1e-12\n" + PLATE, "lattice.angle: leaves the two vectors parallel"),
        ("check", SWEEP + LATTICE + PLATE + "roughness = 1\n", "1 mm is past the limit of 0.2 mm"),
        ("check", SWEEP + LATTICE + PATCHES + SLAB.replace("= 1", "= 0.01") + PLATE, "lies 0.01 mm from"),
        ("check", "[sweep]\nwavelength = 0.1\n" + LATTICE + PLATE, "sweep.wavelength: "),
        ("check", "[sweep]\nwavenumber = 1e12\n" + SLAB, "sweep.wavenumber: "),
        (
            "report",
            SWEEP + SLAB + '[beam]\nwaist = -4\npolarization = "TE"\n',
            "beam.waist: must be positive, not -4 mm",
        ),
        (
            "report",
            SWEEP + "theta = 89.9\n" + SLAB + '[beam]\nwaist = 40\npolarization = "TE"\n',
            "sweep.theta: a beam",
        ),
    ],
)
def test_an_error_is_in_the_terms_of_the_case(run, tmp_path, command, text, message):
    (tmp_path / "a.toml").write_text(UNITS + text, "utf-8")
    status, printed = run(command, "a.toml")
    assert status == 2 and message in printed


def test_a_warning_and_its_note_are_in_the_unit_of_the_case(tmp_path):
    """At 10 GHz and 100 S/m the skin depth is 0.503 mm."""
    solver = "[solver]\ntolerance = 0.1\n"
    (tmp_path / "a.toml").write_text(UNITS + SWEEP + solver + LATTICE + PLATE + "conductivity = 100\n", "utf-8")
    with pytest.warns(AccuracyWarning) as caught:
        result = solve_case(tmp_path / "a.toml")
    assert "the skin depth is 0.503 mm" in result.notes
    assert any("the skin depth is 0.503 mm" in str(warning.message) for warning in caught)


def test_a_model_in_a_case_is_drawn_and_solved(run, tmp_path):
    """At its relaxation, a Debye model has half of its step in each part."""
    (tmp_path / "a.toml").write_text(UNITS + SWEEP + SLAB + MODEL, "utf-8")
    (tmp_path / "b.toml").write_text(UNITS + SWEEP + SLAB + "eps_r = 4\nloss_tangent = 0.5\n", "utf-8")
    assert run("check", "a.toml")[0] == 0
    assert abs(solve_case(tmp_path / "a.toml").s21 - solve_case(tmp_path / "b.toml").s21).max() < 1e-9


def test_a_parameter_of_a_model_is_no_length(tmp_path):
    (tmp_path / "a.toml").write_text(UNITS + SWEEP + SLAB + MODEL, "utf-8")
    case = load_case(tmp_path / "a.toml")
    assert in_file_units(case, "layer[1].eps_r.frequency[2]", "500 MHz") == 0.5
    assert in_file_units(case, "layer[1].eps_r.relaxation_time", "8 ps") == 8e-12


def test_a_model_with_no_name_is_asked_for_one(tmp_path):
    (tmp_path / "a.toml").write_text(UNITS + SWEEP + SLAB + MODEL.replace('model = "debye", ', ""), "utf-8")
    with pytest.raises(BadInput, match=r"layer\[1\].eps_r.model: is missing; choose from debye"):
        solve_case(tmp_path / "a.toml")
