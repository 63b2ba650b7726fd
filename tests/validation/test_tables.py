"""Tables as instruments and simulators save them. Each row and column is used, or the user is told."""

import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from dichroic_validation import BadInput, open_dataset
from dichroic_validation.cases.case import load_case
from dichroic_validation.files.ledger import ReadingWarning
from support import INPUTS, C, curves_of, write_case

SAMPLES = INPUTS / "import"
SLAB = (SAMPLES / "cst_theta.toml").read_text("utf-8").split("[sweep]")[0]


def found(curves, *keys):
    """For each curve, these attributes and then its values."""
    return [(*(getattr(c, key) for key in keys), pytest.approx(c.values.tolist())) for c in curves.values()]


@pytest.mark.parametrize(
    ("name", "options", "keys", "expected"),
    [
        ("angle_hfss.csv", {}, ["theta"], [(0, [-1.7871]), (30, [-2.3154]), (60, [-5.1489])]),
        ("cst_theta.txt", {}, ["theta", "phi", "wave_in"], [(45, 0, "TE", [-3.2135, -3.4037])]),
        ("cst_sweep_same.txt", {}, ["theta"], [(0, [-1.5, -1.25]), (30, [-2.5, -2.25])]),
        (
            "angle_wide.csv",
            {},
            ["theta", "form"],
            [(t, "db", [-v, 0.25 - v]) for t, v in ((0, 1.5), (30, 2.5), (45, 3.5))],
        ),
        (
            "angle_after_s21.csv",
            {"columns": "f GHz,s21 db,theta"},
            ["theta"],
            [(0, [-1.5]), (30, [-2.5]), (60, [-6.5])],
        ),
        (
            "xpol.csv",
            {"columns": "f GHz,s21 TE<-TM db,s21 TE to TM db"},
            ["wave_out", "wave_in"],
            [("TE", "TM", [-31.5, -31.25]), ("TM", "TE", [-32.5, -32.25])],
        ),
        ("hfss_mode3.csv", {"polarization": "TE"}, ["wave_out", "wave_in"], [("floquet3", "TE", [-21.5, -22.25])]),
        ("percent.csv", {"columns": "frequency GHz,s21 power"}, ["form"], [("power", [0.255, 0.815])]),
        ("il_neg.csv", {}, ["parameter"], [("s21", [-1.5, -1.25]), ("s11", [-10.5, -12.5])]),
        ("comsol_cplx2.txt", {}, ["name"], [("s11_db", [-10.5, -12.5]), ("s21", [0.5 + 0.25j, 0.6 - 0.1j])]),
        ("inf.csv", {}, ["name"], [("s11_db", [-10.5, -np.inf, -12.5]), ("s21_db", [-1.5, 0, -1.25])]),
        ("comsol_db.txt", {}, ["name"], [("s11_db", [-10.5, -12.5]), ("s21_db", [-1.5, -1.25])]),
        ("cmt_s2vna.csv", {}, ["name"], [("s21_db", [-1.5, -1.25])]),
        ("cst_refimp.txt", {}, ["name", "theta"], [("s21_te", 0, [0.1 + 0.2j] * 2)]),
        ("citi.cti", {}, ["name"], [("s21", [0.5 + 0.25j, 0.55 + 0.1j, 0.6 - 0.1j])]),
        (
            "pna_2ch.csv",
            {},
            ["name"],
            [
                ("s21_db", [-1.5, -1.25]),
                ("s11", list(10 ** (np.array([-10.5, -11.25]) / 20) * np.exp(1j * np.radians([12.5, 13.5])))),
            ],
        ),
    ],
)
def test_the_samples(name, options, keys, expected):
    assert found(curves_of(SAMPLES / name, **options), *keys) == expected


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("angle_after_s21.csv", {}, "could be a phase or an angle of incidence"),
        ("xpol.csv", {}, "which wave is incident"),
        ("xpol.csv", {"columns": "f GHz,s21 db,-"}, "which wave is incident"),
        ("tds.txt", {}, "a time trace"),
        ("tds.txt", {"columns": "frequency THz,s21 magnitude"}, "a time trace"),
        ("brackets.csv", {}, r"line 2: '\(1.5\)'"),
        ("wl_um.csv", {"frequency_unit": "THz"}, "is a wavelength"),
        ("wl_um.csv", {"columns": "frequency THz,s21 power"}, "is a wavelength"),
    ],
)
def test_the_samples_that_must_be_asked_about(name, options, expected):
    with pytest.raises(BadInput, match=expected):
        curves_of(SAMPLES / name, **options)


def test_wavenumbers_and_wavelengths_become_frequencies():
    (wavenumber,), (wavelength,) = (curves_of(SAMPLES / name).values() for name in ("fts_wavenumber.csv", "wl_um.csv"))
    assert wavenumber.frequency == pytest.approx([0.29979e12, 0.59958e12], rel=1e-5)
    assert wavelength.frequency == pytest.approx([0.74948e12, 0.99931e12], rel=1e-5)
    assert wavelength.values == pytest.approx([0.815, 0.255])


@pytest.mark.parametrize(
    ("heading", "options", "hertz"),
    [
        ("Wave number [1/cm]", {}, 250 * C),
        ("k (cm⁻¹)", {"columns": "wavenumber cm-1,s21 power"}, 250 * C),
        ("cm^-1", {}, 250 * C),
        ("Frequency (cm-1)", {}, 250 * C),
        ("λ (µm)", {}, C / 2.5e-6),
        ("Wavelength in mm", {}, C / 2.5e-3),
        ("WaveLength/nm", {}, C / 2.5e-9),
        ("Wavelength", {"frequency_unit": "microns"}, C / 2.5e-6),
        ("Energy (meV)", {}, 2.5 * 241.7989e9),
        ("Frequency in THz", {}, 2.5e12),
    ],
)
def test_every_spelling_of_an_axis(read, heading, options, hertz):
    assert read(f"{heading},Transmittance\n2.5,0.5\n", **options)["s21_power"].frequency == pytest.approx(
        [hertz], rel=1e-6
    )


@pytest.mark.parametrize("cell", ["0.5-0.25i", "(0.5-0.25j)", "0.5 - 0.25i", "5e-1-j2.5e-1", "(0.5+-0.25j)"])
@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_complex_cells(read, cell, delimiter):
    text = f"f/GHz{delimiter}S21\n9{delimiter}{cell}\n10{delimiter}1\n"
    assert read(text)["s21"].values.tolist() == [0.5 - 0.25j, 1]


@pytest.mark.parametrize(
    "text",
    [
        "Freq (GHz),theta (deg),S21 (dB)\n9,0,-1\n9,30,-2\n",
        "Freq (GHz),S21 (dB),Angle of incidence (deg)\n9,-1,0\n9,-2,30\n",
        "θ (rad),Freq (GHz),S21 (dB)\n0,9,-1\n0.5235987755982988,9,-2\n",
        "Freq (GHz),S21_0deg (dB),S21 theta=30 (dB)\n9,-1,-2\n",
        "Freq (GHz),S21 (dB) @ 0°,S21 (dB) @ 30°\n9,-1,-2\n",
        "# theta = 0\nFreq (GHz),S21 (dB)\n9,-1\n# theta = 30 deg\n9,-2\n",
        "Angle of incidence: 0°\nFreq (GHz),S21 (dB)\n9,-1\n\nAngle of incidence: 30°\nFreq (GHz),S21 (dB)\n9,-2\n",
        "\"Freq [GHz]\",\"dB(S(2,1)) [] - t='3mm' scan_theta='0deg'\","
        "\"dB(S(2,1)) [] - t='3mm' scan_theta='30deg'\"\n9,-1,-2\n",
        '"Theta [deg]","dB(S(2,1)) [] - Freq=\'9GHz\'"\n0,-1\n30,-2\n',
        "Freq (GHz),S21_0p0deg_dB,S21_30p0deg_dB\n9,-1,-2\n",
        "Theta (deg),0\nFreq (GHz),S21 (dB)\n9,-1\n\nTheta (deg),30\nFreq (GHz),S21 (dB)\n9,-2\n",
        "TE 0 deg\nFreq (GHz),S21 (dB)\n9,-1\nTE 30 deg\n9,-2\n",
        ",0 deg,30 deg\n,TE,TE\nFreq (GHz),S21 (dB),S21 (dB)\n9,-1,-2\n",
        "# IF bandwidth 1 kHz\n# 9 GHz\nTheta (deg),S21 (dB)\n0,-1\n30,-2\n",
        "Freq (GHz),S21 (dB)\nTE 0 deg,\n9,-1\nTM 30 deg,\n9,-2\n",
        ",theta=0,theta=30\nFreq (GHz),S21 (dB),S21 (dB)\n9,-1,-2\n",
        "Measured at 9 GHz\nAngle (deg),S21 (dB)\n0,-1\n30,-2\n",
        "CITIFILE A.01.01\nVAR theta MAG 2\nVAR freq MAG 1\nDATA S[2,1] DB\nSEG_LIST_BEGIN\nSEG 0 30 2\nSEG_LIST_END\n"
        "VAR_LIST_BEGIN\n9e9\nVAR_LIST_END\nBEGIN\n-1\n-2\nEND\n",
    ],
)
def test_every_way_of_stating_an_angle(read, text):
    curves = read(text).values()
    assert [(c.parameter, c.form, c.frequency.item(), c.values.item()) for c in curves] == [
        ("s21", "db", 9e9, v) for v in (-1, -2)
    ]
    assert [c.theta for c in curves] == pytest.approx([0, 30])


@pytest.mark.parametrize(
    ("text", "options", "waves"),
    [
        ("f GHz,S21 TM→TE dB\n9,-1\n", {}, [("TE", "TM")]),
        ("f GHz,S21 TE-TE dB,S21TM dB\n9,-1,-2\n", {}, [("TE", "TE"), ("TM", "TM")]),
        ("f GHz,S21 co (dB),S21 cross (dB)\n9,-1,-30\n", {"polarization": "TM"}, [("TM", "TM"), ("TE", "TM")]),
        ("f GHz,S21 TE x-pol dB\n9,-30\n", {}, [("TM", "TE")]),
        ("f GHz,S21 cross plate dB\n9,-1\n", {"polarization": "TE"}, [("TE", "TE")]),
        ("f GHz,S21 TE in TM out dB\n9,-1\n", {}, [("TM", "TE")]),
        ("f GHz,Pol in,Pol out,S21 dB\n9,TE,TM,-30\n9,TE,TE,-1\n", {}, [("TM", "TE"), ("TE", "TE")]),
        (",TE,,TM,\nf GHz,S21 dB,S21 deg,S21 dB,S21 deg\n9,-1.5,3,-2,4\n", {}, [("TE", "TE"), ("TM", "TM")]),
        ("f GHz,S21 dB,S21 dB\n,TE,TM\n9,-1,-2\n", {}, [("TE", "TE"), ("TM", "TM")]),
        ("f GHz,Tpp dB\n9,-1\n", {}, [("TM", "TM")]),
        ("pol,f GHz,S21 dB\nTM,9,-1\nTE,9,-2\n", {}, [("TM", "TM"), ("TE", "TE")]),
        ("# Polarization: TM\nf GHz,S21 dB\n9,-1\n", {}, [("TM", "TM")]),
    ],
)
def test_waves_keep_their_labels(read, text, options, waves):
    assert [(c.wave_out, c.wave_in) for c in read(text, **options).values()] == waves


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("f GHz,S21 dB,remark\n9,-1,ok\n10,-2,ok\n", "column 'remark' was left out"),
        ("f GHz,S21 dB,Pressure\n9,-1,1000\n10,-2,1001\n", "'Pressure': left out"),
        ("f GHz,S21 dB,S21 phase\n9,-1,\n10,-2,\n", "'S21 phase': left out, as empty"),
        ("alpha,f GHz,S21 dB\n30,9,-1\n30,10,-2\n", "it is 30 throughout"),
        ("f GHz,S21 dB\n9,-1\n9.5,9.91E37\n10,-2\n", "has no value"),
        ("! Stimulus(Hz), S21 Log Mag(dB), \n9e9,-1,0\n10e9,-2,0\n", "columns of zeros"),
        ("n,f GHz,S21 dB\n1,9,-1\n2,10,-2\n", "'n': left out"),
        ("f GHz,S21 dB\n9,-1\n9.5,\n10,-2\n", "line 3: 'S21 dB' has no value"),
        ("f GHz,S21 dB\n9,-1\noverload\n10,-2\n", "line 3: left out as text, such as 'overload'"),
        ("f GHz,S21 dB\n9,-1\n#9.5,-7\n10,-2\n", "line 3: left out"),
        ("f GHz,S21 dB\n9,-1\n10,-2\nsigned off\n", "line 4: left out"),
        ("f GHz,Insertion loss dB\n9,-1\n10,-2\n", "taken as a level"),
        ("f GHz,Wavelength (mm),S21 dB\n9,33.3,-1\n10,30,-2\n", "'Wavelength .mm.': left out"),
        ("theta,f GHz,S21 dB\n30,9,-1\n,10,-2\n", "taken from the row above"),
    ],
)
def test_what_is_not_used_is_told(read, text, note):
    with pytest.warns(ReadingWarning, match=note):
        (curve,) = read(text).values()
    assert (curve.frequency.tolist(), curve.values.tolist()) == ([9e9, 10e9], [-1, -2])


@pytest.mark.parametrize(
    ("cell", "value"), [("-1,5", -1.5), ("-1.000,5", -1000.5), ("-Infinity", -np.inf), ("n/a ", None)]
)
def test_one_odd_cell_deep_in_a_long_table_is_seen(read, cell, value):
    rows = [f"{8 + n / 1000:.4f};{-n / 7:.6f}".replace(".", ",") for n in range(3000)]
    rows[1234] = f"9,234;{cell}"
    curve = read("\n".join(["f GHz;S21 dB", *rows]))["s21_db"]
    assert dict(zip(curve.frequency.round(), curve.values, strict=True)).get(9.234e9) == value
    assert curve.values[-1] == -428.428571


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Amplitude transmittance", "magnitude"),
        ("Transmission amplitude squared", "power"),
        ("S21 (dB) 20 deg C", "db"),
        ("20*log10(abs(S21))", "db"),
        ("%T", "power"),
    ],
)
def test_a_heading_s_form(read, heading, form):
    assert [(c.parameter, c.form, c.theta) for c in read(f"f GHz,{heading}\n9,0.5\n").values()] == [("s21", form, None)]


@pytest.mark.parametrize(
    "headings",
    [
        "Freq (10^9 Hz),S21 dB",
        "Frequency (x100 GHz),S21 dB",
        "Angular frequency (THz),S21 dB",
        "f GHz,sqrt(Transmittance)",
        "f GHz,1-|S11|^2",
        "f GHz,S21 - S11 (dB)",
        "f GHz,S21 phase (π rad)",
        "f GHz,S21 (dB) polarizer 45 deg",
        "f GHz,S21 (dB) grazing 10 deg",
    ],
)
def test_a_heading_that_means_more_than_it_is_understood_to_is_asked_about(read, headings):
    with pytest.raises(BadInput, match="Convert it, or say what it holds"):
        read(f"{headings}\n9,0.5\n")


def test_a_fieldfox_file_and_a_grid(read):
    fieldfox = read("! DATA Freq,S21\n! FREQ UNIT Hz\n! DATA UNIT dB\nBEGIN\n8000000000,-1.5\nEND\n")["s21_db"]
    assert (fieldfox.frequency.item(), fieldfox.values.item()) == (8e9, -1.5)
    for text in ("f (GHz) \\ theta (deg),0,30\n9,-1,-2\n11,-3,-4\n", "theta (deg) \\ f (GHz),9\n0,-1\n30,-2\n"):
        curves = read(text, form="db").values()
        assert [(c.theta, c.frequency[0], c.values[0]) for c in curves] == [(0, 9e9, -1), (30, 9e9, -2)]


def test_a_workbook_reads_as_its_sheets_show(tmp_path):
    book = openpyxl.Workbook()
    for name in ("TE 30 deg", "TM 30 deg", "old"):
        sheet = book.create_sheet(name)
        for row in (["Plate 3"], [], ["Frequency (GHz)", "Transmittance (%)"], [9, 0.255], [10.5, 0.815]):
            sheet.append(row)
        sheet["B4"].number_format = sheet["B5"].number_format = "0.0%"
    book["old"].sheet_state = "hidden"
    book.save(tmp_path / "range.xlsx")
    with pytest.warns(ReadingWarning, match="sheet 'old': left out"):
        curves = curves_of(tmp_path / "range.xlsx")
    assert found(curves, "wave_in", "theta") == [(wave, 30, [0.255, 0.815]) for wave in ("TE", "TM")]
    book["TE 30 deg"]["B5"] = "=B4*2"
    book.save(tmp_path / "range.xlsx")
    with pytest.raises(BadInput, match="sheet 'TE 30 deg', row 5: a formula has no stored value"):
        curves_of(tmp_path / "range.xlsx")


@pytest.mark.parametrize("ending", [".csv", ".s4p"])
def test_our_own_exports_read_back_with_their_waves_and_angles(run, tmp_path, ending):
    case = write_case(tmp_path, ("phi = 0", "phi = 20"), ("points = 11", "points = 2"))
    assert run("solve", case)[0] == run("export", "case.nc", "-o", f"out{ending}")[0] == 0
    curve = curves_of(Path(f"out{ending}"))["s21_tm_te"]
    assert (curve.theta, curve.phi) == (10, 20)
    assert curve.values == pytest.approx(open_dataset("case.nc").s21.sel(pol_out="TM", pol_in="TE").values.ravel())


@pytest.mark.parametrize("name", ["angle_hfss", "hfss_floquet"])
def test_the_sample_campaigns_pass(run, name):
    assert run("validate", SAMPLES / f"{name}.toml", "-o", "report")[0] == 0
    assert Path(f"report/figures/{name.replace('_', '-')}-angles.svg").exists() == (name == "angle_hfss")


def test_a_reference_is_compared_only_at_its_own_angle(run, tmp_path):
    status, printed = run("validate", SAMPLES / "cst_theta.toml", "-o", "report")
    assert (status, "the reference is at 45 degrees" in printed) == (2, True)
    shutil.copy(SAMPLES / "angle_hfss.csv", tmp_path)
    Path("slab.toml").write_text(
        f'{SLAB}[sweep]\nfrequency = 10\ntheta = [0, 40]\n[[reference]]\nfile = "angle_hfss.csv"\ntolerance_db = 1e-3',
        "utf-8",
    )
    status, printed = run("validate", "slab.toml", "-o", "report")
    assert (status, "at 60 degrees, which the sweep does not include" in printed) == (0, True)
    checks = json.loads(Path("report/summary.json").read_text("utf-8"))["cases"][0]["checks"]
    assert [c["detail"] for c in checks if c["kind"] == "reference"] == [f"at 10 GHz, theta = {t}" for t in (0, 30)]


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("S(FloquetPort2:3,FloquetPort1:1)", "grating lobe"),
        ("S(2:2,1:1)", "two different waves"),
        ("S(2:2,1:2)", "first mode"),
    ],
)
def test_other_waves_are_never_compared_as_co_polar(run, heading, expected):
    Path("curve.csv").write_text(f'"Freq [GHz]","dB({heading}) []"\n10,-1.7871\n', "utf-8")
    Path("slab.toml").write_text(
        f'{SLAB}[sweep]\nfrequency = 10\n[[reference]]\nfile = "curve.csv"\npolarization = "TE"', "utf-8"
    )
    status, printed = run("validate", "slab.toml", "-o", "report")
    assert (status, expected in printed) == (2, True)


@pytest.mark.parametrize(
    ("sweep", "hertz"),
    [
        ('wavelength = { start = 1, stop = "3000 um", points = 3 }', [C / 3e-3, C / 2e-3, C / 1e-3]),
        ('wavenumber = [10, "20 cm⁻¹"]', [1000 * C, 2000 * C]),
    ],
)
def test_a_sweep_in_wavelength_or_wavenumber(tmp_path, sweep, hertz):
    (tmp_path / "slab.toml").write_text(f"{SLAB}[sweep]\n{sweep}", "utf-8")
    assert load_case(tmp_path / "slab.toml").grid.frequency == pytest.approx(hertz)
    (tmp_path / "slab.toml").write_text(f"{SLAB}[sweep]\n{sweep}\nfrequency = 10", "utf-8")
    with pytest.raises(BadInput, match="give only one of"):
        load_case(tmp_path / "slab.toml")
