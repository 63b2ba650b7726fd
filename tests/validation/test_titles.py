"""What people write above and beside their headings sets what it states, and nothing else."""

import re
import warnings
from contextlib import nullcontext

import pytest

from dichroic import Lattice
from dichroic_validation import BadInput
from dichroic_validation.cases.material_columns import read_columns
from dichroic_validation.cases.outline_tables import read_corners
from dichroic_validation.files.blocks import Source
from dichroic_validation.files.index_pages import index_blocks
from dichroic_validation.files.ledger import ReadingWarning
from dichroic_validation.files.tables import read_blocks
from dichroic_validation.references.importing import import_reference
from dichroic_validation.references.options import ImportOptions


@pytest.fixture
def written(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def read(written):
    """The one curve of a text, and the notes on it."""

    def one(text):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReadingWarning)
            reference = import_reference(written(text), ImportOptions())
        (curve,) = reference.curves
        return curve, reference.notes

    return one


@pytest.mark.parametrize(
    ("title", "stated"),
    [
        ("Copper mesh at theta = 30 deg", (30, None, "")),
        ("theta = 30 deg 20 C", (30, None, "")),
        ("Brass plate theta=30 phi=90", (30, 90, "")),
        ("Mesh at AOI 45°", (45, None, "")),
        ("theta_pw=30", (30, None, "")),
        ("θ = 45°, TE", (45, None, "TE")),
        ("TE, theta = 30 deg, copper mesh", (30, None, "TE")),
        ("Copper mesh, TM", (None, None, "TM")),
        ("Copper mesh (TM)", (None, None, "TM")),
        ("Sample B theta=30", (30, None, "")),
        ("Theta (deg),30", (30, None, "")),
        ("theta = 0.5235987755982988 ± 0.01 rad", (pytest.approx(30), None, "")),
        ('{"theta": 30, "phi": 0}', (30, 0, "")),
        ("AOI=30, S21", (30, None, "")),
        ("Excitation: TE", (None, None, "TE")),
        ("TE polarised light on gold mesh", (None, None, "TE")),
    ],
)
def test_a_plain_statement_counts(read, title, stated):
    curve, notes = read(f"# {title}\nFrequency (GHz),S21 (dB)\n8,-1.5\n")
    assert (curve.theta, curve.phi, curve.wave_in, notes) == (*stated, "")


@pytest.mark.parametrize(
    "title",
    [
        *("theta = 0 to 60", "theta = 0 deg 15 deg", "theta = 0 and 30 deg", "theta resolution = 0.1 deg"),
        *("Holes φ 3 mm", "Cable: TE Connectivity", "Supplied by TE", "Operator: TM", "Film of Kapton TM"),
        *(
            "Kapton (TM)",
            "0, 15, 30 deg",
            "45 deg polarization",
            "Mesh at 45 deg",
            "TE-cooled detector",
        ),
    ],
)
def test_what_is_passed_over_is_warned_of(read, title):
    curve, notes = read(f"# {title}\nFrequency (GHz),S21 (dB)\n8,-1.5\n")
    assert (curve.theta, curve.phi, curve.wave_in) == (None, None, "")
    assert "was taken from" in notes


@pytest.mark.parametrize("title", ["theta_max = 60", "theta_air=30", "theta = 30 mrad", "Effect of phi = 30 deg"])
def test_an_angle_that_may_be_the_table_s_is_asked_about(read, title):
    table = "Frequency (GHz),S21 (dB)\n8,-1.5\n"
    with pytest.raises(BadInput, match=r"may or may not give the (theta|phi) .* = 30 deg'"):
        read(f"# {title}\n{table}")
    curve, _ = read(f"# {title}\n# theta = 10, phi = 20\n{table}")
    assert (curve.theta, curve.phi) == (10, 20)


@pytest.mark.parametrize(
    ("title", "stated"),
    [
        ("Widget theta=30", (30, "")),
        ("Kapton AOI 45", (45, "")),
        ("Widget polarization: TM", (None, "TM")),
        ("Rogers 5880 theta=30", (30, "")),
        ("theta = 30 deg gated", (30, "")),
        ("Duroid, TE", (None, "TE")),
    ],
)
def test_a_statement_beside_unknown_words_is_taken_with_a_warning(read, title, stated):
    curve, notes = read(f"# {title}\nFrequency (GHz),S21 (dB)\n8,-1.5\n")
    assert (curve.theta, curve.wave_in) == stated
    assert f"was taken from '{title}'; if that is about something else" in notes


def test_a_plain_statement_prevails(read):
    curve, notes = read("# Resonance at 9 GHz\n# f = 10 GHz\ntheta (deg),S21 (dB)\n20,-1.5\n")
    assert (curve.frequency.tolist(), "Resonance" in notes) == ([10e9], False)


@pytest.mark.parametrize(
    "title",
    ["Center frequency = 10 GHz", "fc = 10 GHz", "f = 10 GHz, 201 points", "Brass at 10 GHz", "Copper mesh, 10 GHz"],
)
def test_the_frequency_of_a_table_against_angle(read, title):
    curve, _ = read(f"# {title}\n# IF bandwidth = 1 kHz\ntheta (deg),S21 (dB)\n20,-1.5\n")
    assert curve.frequency.tolist() == [10e9]


@pytest.mark.parametrize(
    "title",
    [
        *("Cutoff frequency = 8 GHz", "Substrate 2.2 at 10 GHz", "Source: 67 GHz PNA", "PNA (67 GHz)"),
        *("f = 8 GHz to 9 GHz", "Measured at 8 and 10 GHz", "Mesh 8-12 GHz", "Frequency: 1 MHz steps", "f < 67 GHz"),
    ],
)
def test_another_frequency_is_not_taken(read, title):
    with pytest.raises(BadInput, match="frequency is not stated"):
        read(f"# {title}\ntheta (deg),S21 (dB)\n20,-1.5\n")


def test_an_analyser_s_phase_offsets_are_no_angle_of_incidence(read):
    curve, notes = read("! PHASE.OFFSET:   0 °   0 °\nFrequency (GHz),S21 (dB)\n8,-1.5\n")
    assert (curve.theta, notes) == (None, "")


def test_a_time_convention_in_a_sentence(read):
    table = "Frequency (GHz),Re S21,Im S21\n8,0.3,0.4\n"
    assert read(f"# Meep uses exp(-iwt)\n{table}")[0].values.tolist() == [0.3 - 0.4j]
    with pytest.raises(BadInput, match="time convention"):
        read(f"# Converted from exp(-iwt)\n{table}")


@pytest.mark.parametrize(
    "heading",
    [
        *("S21 dB (100 K)", "S21 (dB) 10-12", "S21 dB 2020-10-05", "S21 dB nano mesh", "S21 dB (run 10)"),
        *("S21 dB (10x10 mm)", "S21 dB (+20 C)", "S21 dB (-10 dBm)", "S21 dB (#10)", "S21 mag (V/V)"),
        *("S21 dB (THz-TDS) run-1", "S21 phase (deg +/-180)", "S21 (dB) (rad absorber)", "S21 dB (2)"),
        *("S21 mag (50% fill)", "S21 mag 45 % RH", "S21 (dB) sigma=5.8e7"),
    ],
)
def test_a_label_is_no_multiplier(read, heading):
    curve, _ = read(f"# exp(+jwt)\nFrequency (GHz) WR-10,{heading}\n8,0.5\n")
    assert (curve.frequency[0], curve.values[0]) == (8e9, pytest.approx(0.5))


@pytest.mark.parametrize(
    "heading",
    [
        *("S21 mag (10-3)", "S21 mag x100 copper", "scaled transmittance", "S21 dB shifted by 10", "S21 mag (milli)"),
        *("S21 mag (1e-3 units)", "S21 dB +20 dB", "S21 mag (factor 10)", "S21 (dB/cm)", "S21 (dB per mm)"),
        *("S21 mag (100)", "S21 mag x (10)", "S21 mag times (10)", "S21 mag 1e-3", "S21 (dB/cm copper)", "S21 dB X 2"),
    ],
)
def test_a_multiplier_is_no_label(read, heading):
    with pytest.raises(BadInput, match=r"scaled or shifted|does not fit"):
        read(f"Frequency (GHz),{heading}\n8,0.5\n")


@pytest.mark.parametrize(
    ("headings", "name"),
    [
        ("Frequency (GHz),S21 dB (10)", "10"),
        ("Frequency (GHz),S21 dB SN 12E4", "12E4"),
        ("Frequency (GHz) (2),S21 dB plate E-3", "E-3"),
        ("IF frequency (GHz),S21 dB", "if"),
    ],
)
def test_a_label_that_could_mean_more_is_warned_of(read, headings, name):
    curve, notes = read(f"{headings}\n8,-1.5\n")
    assert (curve.frequency[0], curve.values[0]) == (8e9, -1.5)
    assert f"'{name}' was taken as a name" in notes


@pytest.mark.parametrize("heading", ["Transmittance (0-100%)", "Transmittance (%) 50% RH", "S21 % power"])
def test_a_percent_sign_that_is_the_column_s(read, heading):
    assert read(f"Frequency (GHz),{heading}\n8,50\n")[0].values.tolist() == [0.5]


def test_the_names_that_a_refusal_offers_work(written):
    path = written("Frequency (GHz),S21 dB X 2\n8,-1.5\n")
    with pytest.raises(BadInput) as refusal:
        import_reference(path, ImportOptions())
    offered = re.search(r'such as "(.*)"', str(refusal.value))[1]
    (curve,) = import_reference(path, ImportOptions(columns=offered)).curves
    assert (curve.parameter, curve.form, curve.frequency[0], curve.values[0]) == ("s21", "db", 8e9, -1.5)


def test_a_wavelength_of_the_light_is_in_free_space(read):
    curve, _ = read("Incident wavelength (mm),S21 (dB)\n299.792458,-1.5\n")
    assert curve.frequency[0] == pytest.approx(1e9)


def test_remarks_under_the_units_are_left_out_unless_they_scale(read):
    curve, notes = read("Frequency,S21\nGHz,dB\nfrom VNA,after annealing\n8,-1.5\n")
    assert (curve.name, curve.frequency[0], curve.values[0]) == ("s21_db", 8e9, -1.5)
    assert "left out" in notes
    assert read("Frequency (GHz),S21 (dB)\n# calibrated, gated\n8,-1.5\n")[0].name == "s21_db"
    with pytest.raises(BadInput, match="scaled or shifted"):
        read("Frequency,S21\nGHz,dB\nfrom VNA,copper x10\n8,-1.5\n")


@pytest.mark.parametrize(
    ("title", "millimetres"),
    [
        *[
            (title, 25.4)
            for title in ("Dimensions (inches)", "dimensions in inches", "x, y in inches", "CAD units = in")
        ],
        ("All dimensions in inches unless noted", 25.4),
        ("Exported from SolidWorks in inches", 25.4),
        ("Jerusalem cross, in microns", 1e-3),
        ("Outline of the tripole in mils", 0.0254),
        ("Note: all values in cm", 10),
        *[
            (title, 25.4)
            for title in ("Widget outline in inches", "Widget units: inch", "Gerber coordinates in inches")
        ],
        ("Slot (um),250", 1),
        ("Drawn in inches, converted to mm", 1),
        ("Slot 2 in", 1),
        ("Sample M", 1),
        ("Units: feet", 304.8),
        ("Units: cm, 12", 10),
        ("All in cm, 2024-03-01", 10),
        ("Converted to inches from mm", 25.4),
    ],
)
def test_the_unit_in_an_outline_s_title(written, title, millimetres):
    corners = read_corners(Source(written(f"# {title}\nx,y\n1,0\n0,1\n0,0\n")), "mm")
    assert (corners[0][0], corners[1][1]) == pytest.approx((millimetres, millimetres))


@pytest.mark.parametrize(
    "title",
    [
        *("Drawn in inches", "Widget in inches, 2024", "Widget [inch]", "Not in inches", "Hole diameter in microns"),
        *("Original dimensions in inches", "Thickness of the plate in mils", "Taken from the old outline in inches"),
    ],
)
def test_a_unit_that_may_be_the_outline_s_is_asked_about(written, title):
    table = "x,y\n1,0\n0,1\n0,0\n"
    with pytest.raises(BadInput, match=r"may or may not give the unit .* or 'Units: mm'"):
        read_corners(Source(written(f"# {title}\n{table}")), "mm")
    assert read_corners(Source(written(f"# {title}\n# Units: mm\n{table}")), "mm")[0] == [1, 0]


@pytest.mark.parametrize(
    ("title", "side", "millimetres"),
    [
        *[(title, 4, 4) for title in ("Hole diameter in microns", "Tolerance units: um", "Tolerance (x, y) in um")],
        *[(title, 4, 4) for title in ("Original outline in inches", "Drawn in inches\n# and then converted")],
        ("Mask layout in um", 4000, 4),
        ("Drawn in inches", 0.01, 0.254),
        ("Drawn in inches", 0.2, None),
        # It is too large in mm, but not by enough to be in mils.
        ("Thickness in mils", 15, None),
    ],
)
def test_the_cell_rules_a_unit_out(written, title, side, millimetres):
    source = Source(written(f"# {title}\nx,y\n{side},0\n{side},{side}\n0,{side}\n0,0\n"))
    lattice = Lattice((12e-3, 0), (0, 12e-3))
    with nullcontext() if millimetres else pytest.raises(BadInput, match="may or may not"):
        assert read_corners(source, "mm", lattice)[0][0] == pytest.approx(millimetres)
        assert source.notes


@pytest.mark.parametrize("headings", ["x_10,y_10", "x,y\nacross,along"])
def test_an_outline_s_labels_are_warned_of(written, headings):
    source = Source(written(f"{headings}\n1,0\n0,1\n0,0\n"))
    assert (read_corners(source, "mm")[0], bool(source.notes)) == ([1, 0], True)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("# Units: SI\nx,y", "Units: mm"),
        ("# Units: mm (x1000)\nx,y", "Units: mm"),
        ("# Dimensions in inches, converted to mm\nx,y", "keep one"),
        ("x_pt,y_pt", "head it as in"),
        ("x,y\npixels,pixels", "head it as in"),
        ("x,y (cm)", "give each column its own"),
    ],
)
def test_an_outline_s_doubtful_unit_is_asked_for(written, text, advice):
    with pytest.raises(BadInput, match=advice):
        read_corners(Source(written(f"{text}\n1,0\n0,1\n0,0\n")), "mm")


@pytest.mark.parametrize("line", ["x,y,,Units: inch", "# x, y in inches", "Units,inch"])
def test_a_statement_on_the_line_of_the_headings(written, line):
    corners = read_corners(Source(written(f"{line}\n1,0\n0,1\n0,0\n")), "mm")
    assert (corners[0][0], corners[1][1]) == pytest.approx((25.4, 25.4))


def test_another_column_s_unit_is_its_own(written):
    assert read_corners(Source(written("x,y,z in um\n1,0,5\n0,1,5\n0,0,5\n")), "mm")[0] == [1, 0]


@pytest.mark.parametrize(("title", "count"), [("Df in units of 1e-4", 1), ("Df 1e-4", 0), ("Dk of 10 x 10 mm", 0)])
def test_a_multiplier_in_a_material_s_title_is_warned_of(written, title, count):
    (block,) = read_blocks(Source(written(f"# {title}\nf (GHz),Dk,Df\n8,3,20\n9,3,20\n")))
    read_columns(block, "loss_tangent", "GHz", None)
    assert len(block.source.notes) == count


def test_si_is_plain_in_a_case_of_metres(written):
    assert read_corners(Source(written("# Units: SI\nx,y\n1,0\n0,1\n0,0\n")), "m")[0] == [1, 0]


def test_a_material_s_title_may_give_its_unit_of_frequency(written):
    (block,) = read_blocks(Source(written("# frequency in MHz\nf,Dk,Df\n10,3,0\n30000,2,0\n")))
    assert read_columns(block, "eps_r", "GHz", None)["eps_r"].frequency.tolist() == [1e7, 3e10]


@pytest.mark.parametrize("heading", ["Dielectric constant (Dk)", "Permittivity (relative)", "Permittivity ε'"])
def test_a_constant_with_two_names(written, heading):
    (block,) = read_blocks(Source(written(f"f (GHz),{heading},Loss tangent (Df)\n9,2.2,0.001\n12,2.3,0.002\n")))
    columns = read_columns(block, "eps_r", "GHz", None)
    assert (columns["eps_r"].values[0], columns["loss_tangent"].values[0]) == (2.2, 0.001)


@pytest.mark.parametrize(
    ("formula", "coefficients", "index"),
    [
        (1, "0.5 3 1 15 0.5", (1 + 0.5 + 4 + 16) ** 0.5),
        (2, "0.5 3 2 1 3", (1 + 0.5 + 6 + 4) ** 0.5),
        (3, "2 3 2 8 -2", (2 + 12 + 2) ** 0.5),
        (4, "1 3 2 9 0.5 7 1 2 -1 5 1 16 -3", (1 + 12 + 4 + 10 + 2) ** 0.5),
        (5, "1.5 0.4 -2 0.16 -4", 1.5 + 0.1 + 0.01),
        (6, "0.1 0.5 2.25 0.3 3.25", 1 + 0.1 + 0.25 + 0.1),
        (7, "3 0.3972 0.15776784 0.01 0.001 0.0001", 3 + 0.1 + 0.01 + 0.04 + 0.016 + 0.0064),
        # (n² − 1)/(n² + 2) = 0.1 + 0.2 + 0.2.
        (8, "0.1 0.15 1 0.05", 2),
        (9, "2 6 1 4 0.5 0.75", (2 + 2 + 2) ** 0.5),
    ],
)
def test_each_formula_of_the_index_database(written, formula, coefficients, index):
    """At 2 µm, term by term, with the formulas as the database's own tools/nkexplorer.py has them."""
    page = f"DATA:\n  - type: formula {formula}\n    wavelength_range: 2 3\n    coefficients: {coefficients}\n"
    (block,) = index_blocks(Source(written(page, "page.yml")))
    assert block.columns[1][0] == pytest.approx(index, rel=1e-12)
