"""Generated titles: the outcome is the right numbers or a clear refusal, and never other numbers."""

import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dichroic_validation import BadInput
from dichroic_validation.cases.material_columns import read_columns
from dichroic_validation.cases.outline_tables import read_corners
from dichroic_validation.cases.points import read_points
from dichroic_validation.files.blocks import Source
from dichroic_validation.files.ledger import ReadingWarning
from dichroic_validation.files.tables import read_blocks
from dichroic_validation.references.importing import import_reference
from dichroic_validation.references.options import ImportOptions

QUICKLY = settings(max_examples=50, deadline=None, derandomize=True)
# Words that no list can have foreseen.
UNKNOWN = st.text("bdkzaeou", min_size=4, max_size=6).map("Z{}x".format)
SPECIMENS = st.sampled_from(["Copper mesh", "Sample B", "Run 12", "Measured by Jo", "2024-03-01", "201 points"])
# Each has a value of 7, or TM, that is not the table's.
OTHER_CONDITIONS = [
    *("{} frequency = 7 GHz", "{}: 7 GHz", "7 GHz {}", "{} 7 GHz", "{} (7 GHz)", "{} 2.2 at 7 GHz", "f_{} = 7 GHz"),
    *(
        "{} theta = 0 to 7",
        "theta_{} = 7",
        "{} angle = 7 deg",
        "{} at 7 deg",
        "7 deg {}",
        "theta = 7 to 60",
        "phi = 7 mm",
    ),
    *("{} TM", "TM {}", "{} by TM", "{}: TM", "{} (TM)"),
]
OTHER_UNITS = [
    *("{0} in {1}", "{0} ({1})", "{0} in {1}: 20", "{0} of the slot in {1}", "{0} dimensions in {1}"),
    *("Slot 2 {1}", "{0} = 2 {1}", "{0} from an outline in {1}", "Not in {1}", "Dimensions in {1} {0}"),
]
ANGLES = ["theta = {}", "θ={}°", "AOI {} deg", "Angle of incidence: {} degrees", "Theta (deg): {}", "theta_inc='{}deg'"]
FREQUENCIES = ["f = {} GHz", "Frequency: {}GHz", "Measured at {} GHz", "CW freq = {}e3 MHz", "Frequency (GHz) = {}"]
WAVES = ["Polarization: TE", "TE polarised", "pol=te", "TE"]
UNITS = ["Units: {}", "unit = {}", "All values in {}", "Data ({})"]
MILLIMETRES = {"cm": 10, "inches": 25.4, "mils": 0.0254, "µm": 1e-3}
HERTZ = {"MHz": 1e6, "THz": 1e12}


@st.composite
def titles(draw, statements, prose, *values):
    """The `statements` among a specimen's name and some `prose`, in any order, on one line or on several."""
    others = [draw(st.sampled_from(prose)).format(draw(UNKNOWN), *values) for _ in range(draw(st.integers(0, 2)))]
    clauses = draw(st.permutations([*statements, *others, draw(SPECIMENS)]))
    mark = draw(st.sampled_from(["# ", "! ", "% "]))
    return mark + draw(st.sampled_from([", ", "; ", ". ", f"\n{mark}"])).join(clauses)


def written(folders, text):
    path = folders.getbasetemp() / "titled.csv"
    path.write_text(text, "utf-8")
    return path


def reference_of(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReadingWarning)
        return import_reference(path, ImportOptions())


def is_right(found, stated, name, notes):
    """What is stated is taken or warned of. Anything else is taken only with a warning that shows it."""
    if found is None:
        return stated is None or f"no {name} was taken" in notes or f"several values of {name}" in notes
    return found == stated or (stated is None and f"its {name}, " in notes)


@QUICKLY
@given(st.data(), st.none() | st.integers(10, 80), st.booleans())
def test_any_title_of_a_spectrum(tmp_path_factory, data, theta, has_wave):
    statements = [data.draw(st.sampled_from(ANGLES)).format(theta)] if theta else []
    statements += [data.draw(st.sampled_from(WAVES))] if has_wave else []
    title = data.draw(titles(statements, OTHER_CONDITIONS))
    try:
        reference = reference_of(written(tmp_path_factory, f"{title}\nFrequency (GHz),S21 (dB)\n8,-1.5\n"))
    except BadInput as refusal:
        assert "may or may not give the theta" in str(refusal)
        return
    (curve,) = reference.curves
    assert (curve.frequency[0], curve.values[0], curve.phi) == (8e9, -1.5, None)
    assert curve.theta in (theta, None)
    assert curve.wave_in in ("TE" if has_wave else "", "")
    assert is_right(curve.theta, theta, "theta", reference.notes)
    assert is_right(curve.wave_in or None, "TE" if has_wave else None, "polarization", reference.notes)


@QUICKLY
@given(st.data(), st.none() | st.integers(10, 80))
def test_any_title_of_a_table_against_angle(tmp_path_factory, data, gigahertz):
    statements = [data.draw(st.sampled_from(FREQUENCIES)).format(gigahertz)] if gigahertz else []
    title = data.draw(titles(statements, OTHER_CONDITIONS))
    try:
        (curve,) = reference_of(written(tmp_path_factory, f"{title}\ntheta (deg),S21 (dB)\n20,-1.5\n")).curves
    except BadInput as refusal:
        assert "frequency is not stated" in str(refusal)
    else:
        assert curve.frequency[0] / 1e9 == gigahertz


@QUICKLY
@given(st.data(), st.none() | st.sampled_from(sorted(MILLIMETRES)), st.sampled_from(sorted(MILLIMETRES)))
def test_any_title_of_an_outline_or_of_points(tmp_path_factory, data, unit, other):
    statements = [data.draw(st.sampled_from(UNITS)).format(unit)] if unit else []
    title = data.draw(titles(statements, OTHER_UNITS, other))
    path = written(tmp_path_factory, f"{title}\nx,y,z\n1,0,0\n0,1,0\n0,0,0\n")
    size = MILLIMETRES.get(unit, 1)
    try:
        assert read_corners(Source(path), "mm")[0][0] == pytest.approx(size)
    except BadInput as refusal:
        assert (unit, "may or may not give the unit" in str(refusal)) == (None, True)
        with pytest.raises(BadInput, match="may or may not give the unit"):
            read_points(path, "mm")
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReadingWarning)
        assert read_points(path, "mm")[0, 0] == pytest.approx(size / 1000)


@QUICKLY
@given(st.data(), st.none() | st.sampled_from(sorted(HERTZ)), st.sampled_from(sorted(HERTZ)))
def test_any_title_of_a_material(tmp_path_factory, data, unit, other):
    statements = [data.draw(st.sampled_from(UNITS)).format(unit)] if unit else []
    title = data.draw(titles(statements, OTHER_UNITS, other))
    (block,) = read_blocks(Source(written(tmp_path_factory, f"{title}\nfrequency,eps_r\n2,3.1\n3,3.0\n")))
    try:
        frequency = read_columns(block, "eps_r", "GHz", None)["eps_r"].frequency
    except BadInput as refusal:
        assert (unit, "has no known unit" in str(refusal)) == (None, True)
    else:
        assert frequency[0] == 2 * HERTZ.get(unit, 1e9)
