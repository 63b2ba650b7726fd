import numpy as np
import pytest
import skrf

from dichroic_validation import BadInput
from dichroic_validation.files.ledger import ReadingWarning
from support import INPUTS, curves_of

SAMPLES = INPUTS / "import"


@pytest.mark.parametrize(
    ("name", "s21", "s12"),
    [
        ("Lower21_12.ts", [0.8j], [0.8j]),
        ("y.s2p", [2 / 3], [2 / 3]),
        ("order.s2p", [0.2], [0.3]),
        ("omit.s2p", [0.2], [0.3]),
        ("info.ts", [0.3], [0.2]),
        ("noiseeq.s2p", [0.2] * 2, [0.3] * 2),
        ("port.s2p", [0.2], [0.3]),
        ("overlap.s2p", *[10 ** (np.array([-1, -2.1, -2, -3]) / 20)] * 2),
    ],
)
def test_the_samples(name, s21, s12):
    curves = curves_of(SAMPLES / name)
    assert (curves["s21"].values, curves["s12"].values) == (pytest.approx(s21), pytest.approx(s12))


def test_hfss_s_port_names_decide_the_waves(read):
    curves = curves_of(SAMPLES / "hfss_floquet.s4p")
    assert (curves["s21_te"].values[0], curves["s21_tm_te"].values[0]) == (0.204224 - 0.788004j, 0)
    text = (SAMPLES / "hfss_floquet.s4p").read_text("utf-8")
    swapped = text.replace("[2] = FloquetPort1:2", "[2] = FloquetPort2:1").replace(
        "[3] = FloquetPort2:1", "[3] = FloquetPort1:2"
    )
    assert read(swapped, "swapped.s4p")["s11_tm_te"].values[0] == 0.204224 - 0.788004j
    with pytest.warns(ReadingWarning, match="nothing says which side and wave"):
        read(text.replace("Port[", "Pin["), "bare.s4p")


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("kind", "zyhg")
def test_other_matrices_become_s_as_scikit_rf_converts_them(read, kind, version):
    s, impedances = np.array([[[0.1 + 0.2j, 0.3], [0.5j, -0.4]]]), [50, 75 if version == 2 else 50]
    # Version 1 holds them normalised.
    matrix = getattr(skrf.network, f"s2{kind}")(s, impedances if version == 2 else 1)[0]
    row = " ".join(f"{value.real:.15g} {value.imag:.15g}" for value in matrix.T.ravel())
    keywords = "[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Reference] 50\n75\n[Network Data]\n"
    text = f"[Version] 2.0\n# {kind} ri\n{keywords}9 {row}\n[End]" if version == 2 else f"# {kind} ri r 50\n9 {row}"
    curves = read(text, "plate.s2p")
    assert [curves[name].values[0] for name in ("s11", "s12", "s21", "s22")] == pytest.approx(s.ravel())


@pytest.mark.parametrize(
    ("shape", "values"), [("Full", "1 2 3\n2 4 5\n3 5 6"), ("Upper", "1 2 3\n4 5\n6"), ("lower", "1\n2 4\n3 5 6")]
)
def test_triangular_matrices(read, shape, values):
    rows = "\n".join(" ".join(f"{value} 0" for value in line.split()) for line in values.split("\n"))
    curves = read(
        f"[Version] 2.1\n#\n[Number_of_Ports] 3\n[Matrix Format] {shape}\n[Network Data]\n9 {rows}\n[End]", "a.ts"
    )
    assert [curves[f"s{out}{into}"].values[0] for out in "123" for into in "123"] == [1, 2, 3, 2, 4, 5, 3, 5, 6]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# GHz S RI\n9 1 0 2 0 3 0 4\n10 1 0 2 0 3 0 4 0\n", "line 2: a frequency of a 2-port has 9 values"),
        ("# GHz S RI\n9 1 0 2 0 3 0 4 0\n10 1 0 2\n", "line 3: the last frequency is cut short"),
        ("# GHz S RI\n9 1 0 2 0 x 0 4 0\n", "line 2"),
        ("# GHz S RX\n9 1 0 2 0 3 0 4 0\n", "'rx' has no meaning"),
        ("# GHz S RI\n9 1 0 nan 0 3 0 4 0\n", "not finite"),
        ("9 1 0 2 0 3 0 4 0\n", "no option line"),
    ],
)
def test_what_is_not_legal_is_refused_by_its_line(read, text, expected):
    with pytest.raises(BadInput, match=expected):
        read(text, "plate.s2p")
