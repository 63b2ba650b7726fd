import numpy as np
import pytest
import xarray as xr

from dichroic_validation import BadInput, open_dataset
from dichroic_validation.files.shipped import data_directory
from dichroic_validation.references.model import KINDS
from dichroic_validation.references.sources import build_references

HERTZ = [8.1e9, 8.25e9]
DB = [-3.5, -0.25]
COMPLEX = 10 ** (np.array(DB) / 20) * np.exp(1j * np.radians([30, -120]))


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (GHz),S21 (dB)\n8.1,-3.5\n8.25,-0.25\n",
        "Plate 3, measured 12.03.2026\r\n\r\nFreq [MHz];S21 dB;\r\n8250;-0,25;\r\n;;\r\n8100;-3,5;\r\n",
        "f/GHz\t|S21| in dB\tnote\n8,1\t\u22123,5\tstart\n8,2\t\t\n8,25\t-0,25\tend\n",
        '"Frequency","S21"\n"Hz","dB"\n"8,100,000,000","-3.5"\n"8,250,000,000","-0.25"\n',
        'Frequency (GHz),S21 (dB)\n"8,1","-3,5"\n"8,25","-0,25"\n',
        "# from a paper\n# Frequency [GHz], |S21| [dB]\n8.1,   -3.5\n8.25,  -0.25\n",
        "% freq (GHz)   S21 (dB)\n  8.1D0  -3.5\n  8.25  -2.5e-1\n",
        "sep=;\nFrequenz (GHz);Insertion loss (dB)\n8,1;3,5\n8,25;0,25\n",
        '"Freq [GHz]","dB(S(2,1)) []"\n8.1,-3.5\n8.25,-0.25\n',
        "     Frequency / GHz          S2,1/abs,dB\n------------------------------\n   8.1    -3.5\n   8.25   -0.25\n",
        '#Parameters = {t=3}\n#"Frequency / GHz"\t"S2,1 [Magnitude in dB]"\n#-------\n8.1\t-3.5\n8.25\t-0.25\n',
        '"#""Frequency / GHz""","S2,1 [Magnitude in dB]",\n"#-------",,\n8.1,-3.5,\n8.25,-0.25,\n',
        ",Frequency (GHz),S21 (dB)\n0,8.1,-3.5\n1,8.25,-0.25\n",
        "Frequency,S21\n8.1 GHz,-3.5 dB\n8.25 GHz,-0.25 dB\n",
        "Frequency (GHz),S21 (dB)\n8.1,-3.5\n\nFrequency (GHz),S21 (dB)\n8.25,-0.25\nEND\n",
    ],
)
@pytest.mark.parametrize("saved_as", ["utf-8", "utf-16"])
def test_every_way_of_saving_one_curve(read, text, saved_as):
    (curve,) = read(text, saved_as=saved_as).values()
    assert (curve.parameter, curve.form) == ("s21", "db")
    assert curve.frequency == pytest.approx(HERTZ)
    assert curve.values == pytest.approx(DB)


@pytest.mark.parametrize(
    ("heading", "columns", "options"),
    [
        ("S21 dB,S21 phase (deg)", (DB, [30, -120]), {}),
        ("S21 magnitude,Phase (rad)", (abs(COMPLEX), np.angle(COMPLEX)), {}),
        ("|S21|^2 (%),S21 angle °", (100 * abs(COMPLEX) ** 2, [30, -120]), {}),
        ("s21db,s21phs", (DB, [30, -120]), {"phase_unit": "deg"}),
        ("re(S21),im(S21)", (COMPLEX.real, COMPLEX.imag), {}),
        ("real t,imag t", (COMPLEX.real, -COMPLEX.imag), {"time_convention": "exp(-iωt)"}),
        ("S21 dB,S21 phase (deg)", (DB, [-30, 120]), {"time_convention": "exp(-iωt)"}),
        ("a,b", (DB, [30, -120]), {"columns": "frequency,s21 db,s21 phase deg"}),
    ],
)
def test_every_form_of_a_complex_value(read, heading, columns, options):
    rows = "".join(f"{f / 1e9},{a},{b}\n" for f, a, b in zip(HERTZ, *columns, strict=True))
    assert read(f"f (GHz),{heading}\n{rows}", saved_as="cp1252", **options)["s21"].values == pytest.approx(COMPLEX)


def test_between_semicolons_a_comma_is_decimal_even_before_three_digits(read):
    (curve,) = read("Frequency (GHz);S21 (dB)\n8,100;-3,500\n8,250;-1,250\n").values()
    assert curve.frequency == pytest.approx(HERTZ)
    assert curve.values == pytest.approx([-3.5, -1.25])


def test_webplotdigitizer_with_several_ragged_unsorted_datasets(read):
    text = "TE,,TM curve,\nX,Y,X,Y\n8.25,-0.25,8.3,-7\n8.1,-3.5,8.3,-8\n,,8.0,-9\n"
    te, tm = read(text, frequency_unit="GHz", form="db", parameter="s11").values()
    assert (te.wave_in, te.frequency.tolist(), te.values.tolist()) == ("TE", HERTZ, DB)
    assert (tm.wave_in, tm.values.tolist()) == ("TM", [-9, -7, -8])


def test_floquet_ports_and_swept_angles_from_hfss(read):
    heading = '"theta [deg]","Freq [GHz]","mag(S(FloquetPort2:2,FloquetPort1:1)) []"'
    first, second = read(f"{heading}\n0,8,0.1\n0,9,0.2\n30,8,0.3\n30,9,0.4\n").values()
    assert (first.parameter, first.wave_out, first.wave_in) == ("s21", "TM", "TE")
    assert (first.theta, second.theta, second.values.tolist()) == (0, 30, [0.3, 0.4])


def test_touchstone_keeps_its_two_port_order(read):
    curves = read("! µ\n# MHz S RI R 50\n8100 0.1 0 0.2 0 0.3 0 0.4 0.5\n", "plate.S2P", "utf-16")
    assert [curves[name].values[0] for name in ("s11", "s21", "s12", "s22")] == [0.1, 0.2, 0.3, 0.4 + 0.5j]


def test_touchstone_in_the_other_time_convention_is_conjugated(read):
    curves = read("# MHz S RI R 50\n8100 0.4 0.5\n", "plate.s1p", time_convention="exp(-iωt)")
    assert curves["s11"].values.tolist() == [0.4 - 0.5j]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Frequency,S21 dB\n8.1,-3\n", {}, "--frequency-unit"),
        ("Frequency (GHz),S21 dB\n8.1,-3\n", {"frequency_unit": "MHz"}, "the heading gives"),
        ("f GHz,S21\n8.1,0.5\n", {}, "--form"),
        ("f GHz,S21 dB,S21 phase\n8.1,-3,1\n", {}, "--phase-unit"),
        ("f GHz,real t,imag t\n8.1,0.5,0.1\n", {}, "--time-convention"),
        ("8.1 0.5 3\n8.2 0.5 4\n", {}, "--columns"),
        ("f MHz\tS21 dB\n8,100\t-3\n8,200\t-4\n", {}, "--decimal"),
        ("8,1,-3,5\n8,2,-4,5\n", {}, "both the delimiter and the decimal mark"),
        ("f GHz,S21 dB\n8.1,-3\n8.2,oops\n8.3,-4\n", {}, "line 3"),
        ("about 8.0,0.3\n8.1,0.4\n8.2,0.5\n", {}, "line 1"),
        ("f GHz,S21 magnitude\n8.1,-3\n", {}, "cannot be negative"),
        ("", {}, "no rows"),
        ("PK\x03\x04", {}, "spreadsheet"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_asked_about_by_name(read, text, options, expected):
    with pytest.raises(BadInput, match=expected):
        read(text, **options)


def test_the_command_records_what_it_is_told(run, tmp_path):
    (tmp_path / "curve.csv").write_text("8.1, 0.5\n8.2, 0.6\n", "utf-8")
    flags = (
        "--frequency-unit",
        "ghz",
        "--form",
        "power",
        "--parameter",
        "S11",
        "--kind",
        "measured",
        "--uncertainty",
        0.02,
    )
    assert run("import", "curve.csv", "-o", "curve.nc", *flags, "--citation", "Our range")[0] == 0
    stored = open_dataset("curve.nc")
    assert (stored.kind, stored.citation, stored.s11_power.uncertainty) == ("measured", "Our range", 0.02)


def test_the_shipped_references_are_what_their_sources_give(tmp_path):
    built = build_references(data_directory() / "sources", tmp_path)
    assert [path.name for path in built] == sorted(path.name for path in (data_directory() / "references").iterdir())
    for path in built:
        shipped = open_dataset(data_directory() / "references" / path.name)
        xr.testing.assert_allclose(open_dataset(path), shipped, rtol=1e-12, atol=1e-14)
        assert (shipped.citation, shipped.notes) == (open_dataset(path).citation, open_dataset(path).notes)
        assert shipped.kind in KINDS[:4]
