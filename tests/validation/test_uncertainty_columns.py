"""A column of uncertainty gives each point its own."""

import pytest

from dichroic_validation import open_dataset, save_dataset
from dichroic_validation.campaign.judging import jobs_for, judge
from dichroic_validation.campaign.spec import load_campaign
from dichroic_validation.references.importing import import_reference
from dichroic_validation.references.model import Reference
from dichroic_validation.references.options import ImportOptions
from support import run_here

pytestmark = pytest.mark.filterwarnings("ignore::dichroic_validation.files.ledger.ReadingWarning")


@pytest.fixture
def table(tmp_path):
    rows = "10,-2,0.3\n8,-1,0.1\n9,-30,5\n11,-3,\n"
    (tmp_path / "a.csv").write_text(f"Frequency (GHz),S21 (dB),S21 error (dB)\n{rows}", "utf-8")
    return tmp_path / "a.csv"


def test_each_point_keeps_its_own_in_a_dataset_and_in_a_band(table):
    reference = import_reference(table, ImportOptions())
    assert "no uncertainty at some points" in reference.notes
    save_dataset(reference.to_dataset(), table.with_suffix(".nc"))
    stored = open_dataset(table.with_suffix(".nc"))
    assert (stored.s21_db.uncertainty, stored.uncertainty_of_s21_db.values.tolist()) == (5, [0.1, 5, 0.3, 0])
    (curve,) = Reference.from_dataset(stored).within(9.5e9, 12e9).curves
    assert (curve.uncertainty, curve.uncertainties.tolist()) == (0.3, [0.3, 0])


@pytest.mark.parametrize(("level", "verdict"), [(0, "pass"), (-1, "fail")])
def test_a_wide_uncertainty_excuses_only_its_own_point(tmp_path, level, verdict):
    """A slab of vacuum passes 0 dB."""
    rows = f"8,-3,5\n9,{level},0.01\n"
    (tmp_path / "a.csv").write_text(f"Frequency (GHz),S21 TE (dB),S21 TE error (dB)\n{rows}", "utf-8")
    units = '[units]\nlength = "mm"\nfrequency = "GHz"\n'
    slab = '[[layer]]\ntype = "dielectric"\nthickness = 1\neps_r = 1\n[sweep]\nfrequency = [8, 9]\n'
    (tmp_path / "a.toml").write_text(f'{units}{slab}[[reference]]\nfile = "a.csv"\ntolerance_db = 0.01\n', "utf-8")
    (trial,) = load_campaign([str(tmp_path / "a.toml")]).trials
    checks = judge(trial, run_here(jobs_for([trial]))).checks
    assert {check.verdict for check in checks if check.kind == "reference"} == {verdict}


def test_the_user_s_uncertainty_replaces_them(table):
    reference = import_reference(table, ImportOptions(uncertainty=0.2))
    assert reference.curves[0].uncertainties.tolist() == [0.2] * 4
    assert list(reference.to_dataset().data_vars) == ["s21_db"]
