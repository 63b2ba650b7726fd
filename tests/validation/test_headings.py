"""Headings, units and titles: the outcome is the right numbers or a clear refusal, and never other numbers."""

from contextlib import nullcontext

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dichroic_validation import BadInput
from dichroic_validation.cases.case import load_case
from dichroic_validation.cases.outline_tables import read_corners
from dichroic_validation.files.blocks import Source
from support import INPUTS, C, curves_of

TABLES = INPUTS / "tables"
FORMS = st.sampled_from(["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{} / {}"])
CASES = st.sampled_from([str, str.upper, str.lower])
SCALES = st.sampled_from(["", "", "", " x10", " (1e-3)", " ×10⁴"])
PROSE = st.sampled_from(["", "# Tolerance in microns: 20", "Keysight 67 GHz PNA", "Made by TE", "Drawn in inches"])
# What 2 stands for, in hertz.
AXES = {("Frequency", "GHz"): 2e9, ("Wavelength", "um"): C / 2e-6, ("Wavenumber", "rad/m"): C / np.pi}
AXES |= {("Wavenumber", unit): 200 * C for unit in ("cm-1", "1/cm", "cm⁻¹", "cm^-1")}
MILLIMETRES = {"cm": 10, "in": 25.4, "inches": 25.4, "mil": 0.0254, "feet": 304.8}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(sorted(AXES)), FORMS, CASES, SCALES, PROSE)
def test_any_heading_of_an_axis(tmp_path_factory, axis, form, case, scale, title):
    path = tmp_path_factory.getbasetemp() / "axis.csv"
    path.write_text(f"{title}\n{case(form.format(*axis))}{scale},S21 (dB)\n2,-1.5\n", "utf-8")
    with pytest.raises(BadInput) if scale else nullcontext():
        (curve,) = curves_of(path).values()
        assert (curve.frequency[0], curve.wave_in) == (pytest.approx(AXES[axis]), "")


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(sorted(MILLIMETRES)), FORMS, CASES, SCALES, PROSE)
def test_any_heading_of_an_outline(tmp_path_factory, unit, form, case, scale, title):
    path = tmp_path_factory.getbasetemp() / "outline.csv"
    headings = ",".join(case(form.format(name, unit)) + scale for name in "xy")
    path.write_text(f"{title}\n{headings}\n1,0\n0,1\n0,0\n", "utf-8")
    with pytest.raises(BadInput) if scale else nullcontext():
        assert read_corners(Source(path), "mm")[0][0] == pytest.approx(MILLIMETRES[unit])


@pytest.mark.parametrize(
    ("name", "x"), [("heading", -101.6), ("units-row", -101.6), ("title", -4), ("tolerance", -4), ("polar", 4)]
)
def test_outlines(name, x):
    assert read_corners(Source(TABLES / f"outline-{name}.csv"), "mm")[0][0] == pytest.approx(x)


@pytest.mark.parametrize("name", ["angle-table.csv", "guide-wavelength.csv", "cw_time.s2p"])
def test_references_that_are_refused(name):
    with pytest.raises(BadInput, match=r"frequency is not stated|free space|sweep in time"):
        curves_of(TABLES / name)


def test_references_as_other_programs_write_them():
    assert [c.theta for c in curves_of(TABLES / "merged.xlsx").values()] == [0, 30, 0, 30]
    assert curves_of(TABLES / "cst.s4p")["s21_te"].values[0] == pytest.approx(0.203 - 0.739j, abs=1e-3)
    assert {c.frequency[0] for c in curves_of(TABLES / "thousands-in-title.csv").values()} == {10.5e9}
    (curve,) = curves_of(TABLES / "uncertain.txt").values()
    assert curve.uncertainty == pytest.approx(np.hypot(0.0015, 0.945312 * np.radians(0.25)))


def test_merged_headings_in_capitals_beside_a_margin_and_remarks(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Report"], [], ["F (GHz)", "S21 (dB)", None, "Remarks"], [None, "0 DEG", "30 DEG"], [8, -1, -2, "ok"]]
    for row in rows:
        book.active.append([None, *row])
    book.save(tmp_path / "a.xlsx")
    assert [(c.theta, c.values[0]) for c in curves_of(tmp_path / "a.xlsx").values()] == [(0, -1), (30, -2)]


@pytest.mark.parametrize(("name", "cause"), [("bare_hertz", "far from the sweep"), ("mu_sign", "opposite signs")])
def test_materials_that_are_asked_about(name, cause):
    with pytest.raises(BadInput, match=cause):
        load_case(TABLES / f"{name}.toml")


@pytest.mark.parametrize(("name", "size"), [("far_row", 0.9223), ("index", 0.9645)])
def test_materials_that_are_read(name, size):
    assert abs(load_case(TABLES / f"{name}.toml").solve().s21.isel(frequency=-1).values.flat[0]) == pytest.approx(
        size, abs=1e-4
    )


def test_a_material_s_warnings_are_in_the_result_once():
    (note,) = load_case(TABLES / "far_row.toml").solve().attrs["notes"].splitlines()
    assert note.startswith("far_row.csv: line 6: loss_tangent is not valid there")


def test_a_material_in_a_case_with_no_sweep(tmp_path):
    text = (TABLES / "bare_hertz.toml").read_text("utf-8")
    (tmp_path / "a.toml").write_text(text.partition("[sweep]")[0], "utf-8")
    (tmp_path / "bare_hertz.csv").write_text("freq,eps_r,tand\n300,4,0\n900,3,0\n", "utf-8")
    assert list(load_case(tmp_path / "a.toml", needs_sweep=False).layers[0].eps_r.frequency) == [3e11, 9e11]
    (tmp_path / "bare_hertz.csv").write_text("freq,eps_r,tand\n0,4,0\n3e11,4,0\n9e11,3,0\n", "utf-8")
    with pytest.raises(BadInput, match="has no unit"):
        load_case(tmp_path / "a.toml", needs_sweep=False)


@pytest.mark.parametrize(("row", "cell"), [("2,3,<0.01", "<0.01"), ("about 2,3,0", "about 2")])
def test_a_material_s_refusal_shows_the_cell_that_lost_it_a_column(tmp_path, row, cell):
    (tmp_path / "a.toml").write_text((TABLES / "far_row.toml").read_text("utf-8"), "utf-8")
    (tmp_path / "far_row.csv").write_text(f"f (GHz),Dk,Df\n{row}\n12,3,0\n", "utf-8")
    with pytest.raises(BadInput, match=f"holds text such as '{cell}'"):
        load_case(tmp_path / "a.toml")


def test_an_overlap_is_placed_in_the_case_s_unit(tmp_path):
    text = (TABLES / "outline.toml").read_text("utf-8")
    slot = text.replace('"polygon",file="outline-heading.csv"', '"rectangle",width=13,height=1')
    (tmp_path / "a.toml").write_text(slot, "utf-8")
    with pytest.raises(BadInput, match=r"its neighbour at \(-?12 mm, -?0 mm\)"):
        load_case(tmp_path / "a.toml").plan()


def test_a_page_of_the_index_database(tmp_path):
    """n² = 1 + 1 + λ²/(λ² − 300²), which is 3.5625 at 500 µm."""
    formula = "  - type: formula 1\n    wavelength_range: 400 700\n    coefficients: 1 1 300\n"
    k = "  - type: tabulated k\n    data: |\n      400 0.02\n      500 0.01\n      700 0.01\n"
    (tmp_path / "page.yml").write_text(f"DATA:\n{formula}{k}", "utf-8")
    (tmp_path / "a.toml").write_text(
        (TABLES / "index.toml").read_text("utf-8").replace("index.csv", "page.yml"), "utf-8"
    )
    table = load_case(tmp_path / "a.toml").layers[0].eps_r
    assert np.interp(C / 500e-6, table.frequency, table.values) == pytest.approx(3.5625 - 1e-4, abs=1e-5)
