"""Against other people's files, which are not ours to ship. Each test skips where they are absent."""

import json
from pathlib import Path

import numpy as np
import pytest

from dichroic import (
    Circle,
    Cross,
    Dielectric,
    Lattice,
    Patches,
    Plate,
    Polygon,
    Rectangle,
    Section,
    Settings,
    solve,
    solve_waveguide,
)
from dichroic_validation.references.importing import import_reference
from dichroic_validation.references.options import ImportOptions
from support import MM, outside

WR90 = Rectangle(22.86 * MM, 10.16 * MM)
UNITS = '[units]\nlength = "mm"\nfrequency = "GHz"\n'


def curves(*parts, **options):
    return {curve.name: curve for curve in import_reference(outside(*parts), ImportOptions(**options)).curves}


def test_the_curve_files_import_with_their_own_numbers():
    for path in outside("dominec_thz").glob("*.dat"):
        raw, curve = np.loadtxt(path), curves(path, frequency_unit="Hz", time_convention="-iwt")["s21"]
        assert (curve.values == (raw[:, 3] - 1j * raw[:, 4])[np.argsort(raw[:, 0], kind="stable")]).all()
    for path in outside("pssfss").glob("barlevy*"):
        raw, (curve,) = np.loadtxt(path, delimiter=","), curves(path, frequency_unit="GHz", form="magnitude").values()
        assert sorted(curve.values) == sorted(raw[:, 1])
    raw = np.loadtxt(outside("pssfss", "MaybellLoadedCrossResults.csv"), delimiter=",", skiprows=1)
    maybell = curves("pssfss", "MaybellLoadedCrossResults.csv", phase_unit="deg")["s21"]
    assert maybell.values == pytest.approx(10 ** (raw[:, 3] / 20) * np.exp(1j * np.radians(raw[:, 4])))
    assert curves("mufem", "Montejo-Garai_1995.csv")["s21_db"].values[0] == pytest.approx(-27.455357)
    for path in outside("formats").glob("*.*"):
        assert path.suffix in (".tep", ".rttbl") or curves(path)


@pytest.mark.parametrize("width", [7.62, 12.192, 18.288])
def test_the_wr90_iris(width):
    curve = curves("rfx", "wr90_single_iris.csv")[f"s11_modematch_aperture_mm_{width}_magnitude"]
    result = solve_waveguide(
        [Section(WR90), Section(Rectangle(width * MM, 10.16 * MM), 1.524 * MM), Section(WR90)], curve.frequency
    )
    assert abs(result.s11.values[:, 0, 0]) == pytest.approx(curve.values, abs=5.5e-5)


def test_the_measured_cavity_filter_of_montejo_garai_and_zapata():
    port, slot = Section(Rectangle(19.05 * MM, 9.525 * MM)), Section(Rectangle(9.7 * MM, 3 * MM), MM)
    result = solve_waveguide(
        [port, slot, Section(Circle(24 * MM), 100 * MM), slot, port],
        np.linspace(10e9, 13e9, 101),
        settings=Settings(tolerance=0.01),
    )
    assert result.resonance_frequency.values[0] == pytest.approx([10.405e9, 11.514e9, 12.622e9], rel=0.00175)


def test_the_square_patch_s_complement():
    result = solve(Plate(Rectangle(5 * MM, 5 * MM), 0), Lattice.from_spacing(10 * MM, 10 * MM), [26e9, 27e9, 29e9])
    assert result.resonance_frequency.values.ravel() == pytest.approx([27.42e9] * 2, rel=0.005)


@pytest.mark.slow
def test_the_five_iris_filter_of_aghanim_et_al():
    published = json.loads(outside("rfx", "wr90_aghanim_filter.json").read_text("utf-8"))["reference"]
    sections = [Section(WR90)]
    for width, cavity in zip(published["apertures_mm"], [*published["cavities_mm"], 0], strict=True):
        sections += [Section(Rectangle(width * MM, 10.16 * MM), 2 * MM), Section(WR90, cavity * MM)]
    result = solve_waveguide(sections, np.linspace(10.5e9, 11.4e9, 901))
    band = result.frequency.values[abs(result.s11.values[:, 0, 0]) ** 2 < 0.1]
    for solver, limit in (("hfss", 0.00265), ("cst", 0.00065)):
        assert (band[0] + band[-1]) / 2 == pytest.approx(published["digitized_scalars"][solver]["f0"], rel=limit)


@pytest.mark.slow
def test_maybell_s_two_screen_loop_slot_filter():
    def cross(length, width):
        corners = (
            np.outer(1j ** np.arange(4), [length + 1j * width, width + 1j * width, width + 1j * length]).ravel()
            * MM
            / 2
        )
        return np.c_[corners.real, corners.imag]

    screen, cover = Plate(Polygon(cross(8, 1.4), [cross(7.54, 0.94)]), 0), Dielectric(11 * MM, eps_r=1.3)
    layers = [cover, screen, Dielectric(6 * MM, eps_r=1.9), screen, cover]
    result = solve(
        layers,
        Lattice.from_spacing(8.61 * MM, 8.61 * MM),
        np.linspace(8e9, 10.5e9, 101),
        settings=Settings(tolerance=0.05),
    )
    assert result.resonance_frequency.values[0, 0, 0] == pytest.approx([8.87e9, 9.70e9], rel=0.00135)


def test_our_fresnel_table_of_the_sample_s_slab(run):
    sample = np.loadtxt(outside("formats", "pssfss_diel_fresnel_table.rttbl"), skiprows=9)
    slab = '[[layer]]\ntype = "dielectric"\nthickness = 3\neps_r = 2.2\nloss_tangent = 0.0009\n'
    Path("slab.toml").write_text(
        f"{UNITS}{slab}[sweep]\nfrequency = [1, 2]\ntheta = {{ start = 0, stop = 80, points = 9 }}", "utf-8"
    )
    assert run("export", "slab.toml", "-o", "slab.rttbl")[0] == 0
    assert Path("slab.rttbl").read_text("utf-8").splitlines()[2:4] == ["9", "MultiFreq 1 2 1"]
    assert np.loadtxt("slab.rttbl", skiprows=4) == pytest.approx(sample, abs=1e-4)


def tep_blocks(path):
    """(frequency, phi, theta, side, R or T, out, in), and the azimuths in radians."""
    lines = path.read_text("utf-8").splitlines()
    angles = [float(word) for word in lines[6].split()[1:7]]
    rows = np.array([line.split()[1:] for line in lines if line.startswith(("[SFront]", "[SRear]"))], float)
    return rows.view(complex).reshape(-1, int(angles[5]), int(angles[2]), 2, 2, 2, 2).swapaxes(-1, -2), np.radians(
        np.linspace(*angles[3:5], int(angles[5]))
    )


def test_our_tep_turns_with_phi_and_ranks_te_and_tm_as_ticra_s_samples_do(run):
    grid = (
        '[[layer]]\ntype = "strips"\nperiod = 4\nwidth = 1\nangle = '
        '25\n[[layer]]\ntype = "dielectric"\nthickness = 1\neps_r = 3\n'
    )
    Path("grid.toml").write_text(f"{UNITS}{grid}[sweep]\nfrequency = 10\ntheta = [0, 40]\nphi = [0, 20, 40]", "utf-8")
    assert run("export", "grid.toml", "-o", "grid.tep")[0] == 0
    for path in (outside("formats", "ticra_tools_twister.tep"), Path("grid.tep")):
        # At normal incidence φ only turns the basis, and the sense of that turn fixes the cross terms' sign.
        blocks, phi = tep_blocks(path)
        turn = np.array([[np.cos(phi[1]), np.sin(phi[1])], [-np.sin(phi[1]), np.cos(phi[1])]])
        assert blocks[0, 1, 0] == pytest.approx(turn @ blocks[0, 0, 0] @ turn.T, abs=2e-4)
        assert blocks[0, 1, 0] != pytest.approx(turn.T @ blocks[0, 0, 0] @ turn, abs=0.05)
    # A reflecting sheet reflects TE more, and TM less, as θ grows: so index 1 is TE.
    reflection = abs(tep_blocks(outside("formats", "single_puc.tep"))[0][0, 0, :, 0, 0])
    assert reflection[-1, 0, 0] > reflection[0, 0, 0]
    assert reflection[-1, 1, 1] < reflection[0, 1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("eps_r", [1, 2, 4])
def test_barlevy_s_cross_patches_on_a_slab(eps_r):
    """The digitized points are sparse, so a resonance is taken midway between the two where |S11| is 0.8."""

    def resonance(frequency, size):
        peak = size.argmax()
        rising, falling = np.flatnonzero(size[:peak] < 0.8)[-1], peak + np.flatnonzero(size[peak:] < 0.8)[0]
        return (
            sum(np.interp(0.8, size[pair], frequency[pair]) for pair in ([rising, rising + 1], [falling, falling - 1]))
            / 2
        )

    published = np.loadtxt(outside("pssfss", f"barlevy_diss_eps{eps_r}.csv"), delimiter=",")
    theirs = resonance(*published[published[:, 0].argsort()].T) * 1e9
    layers = [Patches(Cross(6.875 * MM, 0.625 * MM, 6.875 * MM, 0.625 * MM)), Dielectric(3 * MM, eps_r=eps_r)]
    result = solve(layers, Lattice.from_spacing(10 * MM, 10 * MM), theirs * np.linspace(0.9, 1.1, 101))
    assert resonance(result.frequency.values, abs(result.s11.values[:, 0, 0, 0, 0])) == pytest.approx(theirs, rel=0.015)
