"""Half-spaces, films, tables, permeability and roughness, against formulas that are written out here."""

import numpy as np
import pytest
import xarray as xr

from dichroic import (
    AccuracyWarning,
    Circle,
    Dielectric,
    GratingLobeWarning,
    HalfSpace,
    InputError,
    Patches,
    Plate,
    PoleZeroModel,
    Rectangle,
    Section,
    Settings,
    Sheet,
    Strips,
    axial_ratio,
    differential_phase,
    feed_loss,
    grating_lobe_angle,
    solve,
    solve_waveguide,
)
from support import COARSE, MM, SLOT_PLATE, SQUARE_CELL, C, distance, power_defect, whole_matrix

pytestmark = pytest.mark.filterwarnings("ignore::dichroic.GratingLobeWarning")

ETA = 376.730313412
BAND = np.linspace(8e9, 12e9, 41)
GLASS = HalfSpace(eps_r=4)
TABLE = {"frequency": [7e9, 9.05e9, 10e9, 13e9], "values": [3.1, 3.0, 3.3, 2.5]}
LOSS_TABLE = {"frequency": [13e9, 11e9, 1e9], "values": [0.05, 0.001, 0.02]}
WR90 = Rectangle(22.86 * MM, 10.16 * MM)


def co_polar(block):
    return np.diagonal(block.values, axis1=-2, axis2=-1).squeeze()


def admittances(eps, mu, sine):
    """The normal wavenumber over k0, and the TE and TM admittances."""
    normal = -1j * np.sqrt(sine**2 - eps * mu + 0j)
    return np.asarray(normal)[..., None], np.stack([normal / mu, eps / normal], axis=-1)


@pytest.mark.parametrize(("first", "last"), [((1, 1), (11.7, 1)), ((4, 1), (1, 1)), ((2, 3), (5, 0.5))])
@pytest.mark.parametrize("theta", [0, 25, 40, 80])
def test_an_interface_has_fresnel_s_coefficients(first, last, theta):
    sides = {f"side{n}": HalfSpace(eps_r=eps, mu_r=mu) for n, (eps, mu) in enumerate((first, last), 1)}
    result, sine = solve([], None, 10e9, theta, 20, **sides), np.sqrt(np.prod(first)) * np.sin(np.radians(theta))
    ours, theirs = (admittances(*side, sine)[1] for side in (first, last))
    passes, reflection = sine**2 < np.prod(last), (ours - theirs) / (ours + theirs)
    assert co_polar(result.s11) == pytest.approx(reflection, abs=1e-12)
    assert co_polar(result.s22) == pytest.approx(-reflection * passes, abs=1e-12)
    for block in (result.s21, result.s12):
        assert co_polar(block) == pytest.approx(2 * np.sqrt(ours * theirs) / (ours + theirs) * passes, abs=1e-12)
    assert result.error_estimate.item() < 1e-10


def test_the_critical_angle_itself_reflects_all():
    result = solve([], None, 10e9, 30, side1=GLASS)
    assert abs(co_polar(result.s11) - [1, -1]).max() < result.error_estimate.item() < 1e-3
    assert not result.s21.any()


@pytest.mark.parametrize("lattice", [None, SQUARE_CELL], ids=["transfer-matrix", "mode matching"])
@pytest.mark.parametrize("theta", [0, 50])
def test_a_salisbury_screen(lattice, theta):
    layers = [Sheet(ETA), Dielectric(C / 4e10), Plate([], MM)]
    normal, air = admittances(1, 1, np.sin(np.radians(theta)))
    load = 1 + air / (1j * np.tan(normal * np.pi / 2 * BAND[:, None] / 10e9))
    reflection = (air - load) / (air + load)
    # Mode matching is fitted over frequency unless it is told not to be.
    result = solve(layers, lattice, BAND, theta, settings=Settings(exact_sweep=True))
    assert co_polar(result.s11) == pytest.approx(reflection, abs=1e-12)
    assert result.absorbed_power.values.squeeze() == pytest.approx(1 - abs(reflection) ** 2, abs=1e-12)
    assert co_polar(result.s22) == pytest.approx(-1, abs=1e-12)


def test_a_dispersive_magnetic_slab_has_airy_s_sum():
    magnetic = {"frequency": [8e9, 12e9], "values": [2 - 0.5j, 0.8 - 0.1j]}
    result = solve(Dielectric(7 * MM, eps_r=TABLE, loss_tangent=LOSS_TABLE, mu_r=magnetic), None, BAND, 35, side2=GLASS)
    eps = np.interp(BAND, *TABLE.values()) * (1 - 1j * np.interp(BAND, [1e9, 11e9, 13e9], [0.02, 0.001, 0.05]))
    sine = np.sin(np.radians(35))
    (normal, inside), air, glass = (
        admittances(eps, np.interp(BAND, *magnetic.values()), sine),
        *(admittances(one, 1, sine)[1] for one in (1, 4)),
    )
    front, back = (air - inside) / (air + inside), (inside - glass) / (inside + glass)
    path = np.exp(-2j * np.pi * BAND[:, None] / C * normal * 7 * MM)
    echoes = 1 + front * back * path**2
    assert co_polar(result.s11) == pytest.approx((front + back * path**2) / echoes, abs=1e-12)
    through = (1 + front) * (1 + back) * path / echoes * np.sqrt(glass / air)
    assert co_polar(result.s21) == pytest.approx(through, abs=1e-12)
    assert power_defect(result) < 1e-12


def test_a_table_may_be_an_xarray_array():
    array = xr.DataArray(
        TABLE["values"], {"frequency": ("frequency", np.array(TABLE["frequency"]) / 1e9, {"units": "GHz"})}
    )
    assert Dielectric(MM, eps_r=array) == Dielectric(MM, eps_r=TABLE)


@pytest.mark.parametrize(
    "layers",
    [
        lambda eps: [Dielectric(2 * MM, eps_r=eps), Plate(Rectangle(8 * MM, 5 * MM), 3 * MM, eps_r=eps)],
        lambda eps: [Strips(4 * MM, MM), Dielectric(2 * MM, eps_r=eps)],
        lambda eps: [Plate(Circle(8 * MM), 0.3 * MM, eps_r=eps), Plate(Circle(7 * MM), 2 * MM)],
    ],
    ids=["plate", "strips", "passage"],
)
def test_a_sweep_through_a_table_has_each_frequency_s_own_constant(layers):
    band = np.linspace(8e9, 12e9, 161)
    swept = solve(layers(TABLE), SQUARE_CELL, band, 20, 30, settings=COARSE)
    for frequency in band[[41, 110]]:
        alone = solve(layers(np.interp(frequency, *TABLE.values())), SQUARE_CELL, frequency, 20, 30, settings=COARSE)
        assert distance(swept.sel(frequency=[frequency]), alone) < 3e-4


def test_a_magnetic_length_of_lossy_guide_is_a_transmission_line():
    eps, mu, sigma, length, (a, b) = 1.5, 2.2, 5.8e7, 0.2, (22.86 * MM, 10.16 * MM)
    filled = Section(WR90, length / 2, eps_r=eps, mu_r=mu, conductivity=sigma)
    result, k0 = solve_waveguide([filled, filled], 5e9), 2 * np.pi * 5e9 / C
    k, resistance = k0 * np.sqrt(eps * mu), np.sqrt(k0 * ETA / (2 * sigma))
    beta = np.sqrt(k**2 - (np.pi / a) ** 2)
    alpha = resistance * (2 * b * np.pi**2 + a**3 * k**2) / (a**3 * b * beta * k * ETA * np.sqrt(mu / eps))
    assert result.s21.item() == pytest.approx(np.exp(-(alpha + 1j * (beta + alpha)) * length), abs=2e-4)
    assert result.absorbed_power.item() == pytest.approx(-np.expm1(-2 * alpha * length), rel=1e-3)


def test_scaling_every_medium_is_scaling_the_frequency():
    """In ε = 2.25 and μ = 4 throughout, a wave is a third as long. Every impedance is 4/3 times as large."""
    dense = {"eps_r": 2.25, "mu_r": 4}
    plate = Plate(Rectangle(8 * MM, 5 * MM), 2 * MM, conductivity=1e7, **dense)
    sides = {"side1": HalfSpace(**dense), "side2": HalfSpace(**dense)}
    ours = solve([Sheet(400), plate], SQUARE_CELL, 4e9, 30, 20, **sides)
    in_air = Plate(plate.hole, 2 * MM, conductivity=1e7 * 3 * (4 / 3) ** 2)
    theirs = solve([Sheet(300), in_air], SQUARE_CELL, 12e9, 30, 20)
    assert distance(ours, theirs) < 1e-5
    assert ours.absorbed_power.values == pytest.approx(theirs.absorbed_power.values, abs=1e-5)


@pytest.mark.parametrize("lattice", [None, SQUARE_CELL], ids=["transfer-matrix", "mode matching"])
@pytest.mark.parametrize("depths", [0.3, 1, 30])
def test_roughness_raises_the_loss_by_hammerstad_s_factor(lattice, depths):
    skin_depth = 1 / np.sqrt(np.pi * 10e9 * ETA / C * 5.8e7)
    smooth, rough = (
        solve(Plate([], MM, conductivity=5.8e7, roughness=height), lattice, 10e9).absorbed_power.values
        for height in (0, depths * skin_depth)
    )
    assert rough / smooth == pytest.approx(1 + 2 / np.pi * np.arctan(1.4 * depths**2), rel=2e-4)


def test_a_film_on_lossy_metal_is_in_parallel_with_it():
    layers, metal = (
        [Sheet(0.1), Plate([], MM, conductivity=1e5), Sheet(3)],
        ETA / np.sqrt(1 - 1j * 1e5 * ETA * C / (2 * np.pi * 1e10)),
    )
    for lattice in (None, SQUARE_CELL):
        result = solve(layers, lattice, 10e9)
        for block, film in ((result.s11, 0.1), (result.s22, 3)):
            impedance = 1 / (1 / metal + 1 / film)
            # Mode matching takes a surface impedance, which leaves out the displacement current.
            allowed = result.error_estimate.item() if lattice else 1e-12
            assert co_polar(block) == pytest.approx((impedance - ETA) / (impedance + ETA), abs=allowed)
            assert allowed < 1e-7
        assert power_defect(result) < 1e-12


def test_a_wave_that_does_not_pass_has_no_phase_and_no_axial_ratio():
    result = solve([], None, 10e9, [10, 50], side1=GLASS)
    assert "from theta = 30 on, the wave is totally reflected" in result.attrs["notes"]
    for quantity in (differential_phase(result), axial_ratio(result).max("hand", skipna=False)):
        assert quantity.isnull().values.ravel().tolist() == [False, True]


def test_the_pole_zero_model_notices_a_narrow_feature_of_a_table():
    spike = Dielectric(3 * MM, eps_r={"frequency": [8e9, 9.94e9, 9.95e9, 9.96e9, 12e9], "values": [3, 3, 4, 3, 3]})
    with pytest.warns(AccuracyWarning, match="not reached"):
        assert PoleZeroModel.fit(spike, None, (8e9, 12e9), (0, 0), (0, 0)).error_estimate > 0.05


def test_a_lobe_in_the_substrate_alone():
    with pytest.warns(GratingLobeWarning, match="on side 2 above 14.9896 GHz"):
        result = solve(SLOT_PLATE, SQUARE_CELL, [14e9, 18e9], settings=COARSE, side2=GLASS).squeeze()
    assert not result.lobe_s11.any() and result.lobe_theta.isnull().all()
    assert result.diffracted_power[0].max() == 0 and result.diffracted_power[1].max() > 0.05
    assert result.lobe_theta_side2[1].values == pytest.approx(np.degrees(np.arcsin(C / 18e9 / 0.02)))
    assert power_defect(result) < 1e-9
    angle = grating_lobe_angle(SQUARE_CELL, 12e9, 0, side2=GLASS).item()
    assert np.sin(np.radians(angle)) == pytest.approx(C / 12e9 / 0.01 - 2)


@pytest.mark.parametrize("layer", [SLOT_PLATE, Strips(10 * MM, 3 * MM, 90)], ids=["plate", "strips"])
def test_past_total_reflection_a_lobe_gets_through_for_a_while(layer):
    """The order −1 propagates in the air for |1.732 − λ / period| < 1."""
    band, start, stop = np.linspace(10e9, 42e9, 17), C / 0.01 / (3**0.5 + 1), C / 0.01 / (3**0.5 - 1)
    band = band if isinstance(layer, Strips) else band[:3]
    result = solve(layer, SQUARE_CELL, band, 60, settings=COARSE, side1=GLASS).squeeze(["theta", "phi"])
    assert not (result.s21.any() or result.s12.any() or result.s22.any())
    through = abs(result.lobe_s21).max(["pol_in", "pol_out"]) > 0
    assert through.any("lobe")[:3].values.tolist() == (band > start)[:3].tolist()
    assert (through == result.lobe_theta_side2.notnull()).all()
    first = through.isel(lobe=int(through[1].argmax("lobe")))
    assert first.values.tolist() == ((band > start) & (band < stop)).tolist()
    assert power_defect(result) < 1e-8


def test_a_wave_from_the_substrate_is_the_stack_turned_round():
    inside = float(np.degrees(np.arcsin(np.sin(np.radians(50)) / 2)))
    layers = [SLOT_PLATE, Sheet(500), Dielectric(MM, eps_r=2)]
    ours = solve(layers, SQUARE_CELL, 9e9, 50, 20, settings=COARSE, side2=GLASS)
    theirs = solve(layers[::-1], SQUARE_CELL, 9e9, inside, 20, settings=COARSE, side1=GLASS)
    assert whole_matrix(ours) == pytest.approx(np.roll(whole_matrix(theirs), 2, (-1, -2)), abs=2e-4)


def test_a_film_drawn_toward_a_plate_tends_to_one_on_it_as_the_root_of_the_gap():
    """Current leaves the film for the metal within a length that goes as that root."""
    on, near, far = (solve([Sheet(200), Dielectric(gap), SLOT_PLATE], SQUARE_CELL, 15e9, 20) for gap in (0, 1e-7, 1e-5))
    assert distance(on, far) / distance(on, near) == pytest.approx(10, rel=0.15)
    assert all(one.attrs["tolerance_met"] and power_defect(one) < 1e-9 for one in (on, near, far))


def test_the_feed_and_the_pole_zero_model_take_half_spaces():
    loss = feed_loss([], None, 10e9, 0, 0, half_angle=0.01, side2=GLASS)
    assert loss.values == pytest.approx(-10 * np.log10(8 / 9), abs=1e-6)
    model = PoleZeroModel.fit(Dielectric(MM, eps_r=2), None, (8e9, 12e9), (0, 20), side2=GLASS)
    exact = whole_matrix(solve(Dielectric(MM, eps_r=2), None, 9e9, 11, 70, side2=GLASS))
    assert abs(model(9e9, 11, 70) - exact).max() < model.error_estimate < 1e-3
    with pytest.raises(InputError, match="total reflection starts at 30 degrees"):
        PoleZeroModel.fit([], None, (8e9, 12e9), (0, 40), side1=GLASS)


PORT, CLOSED = Section(WR90), {"length": 30 * MM, "short": True}


@pytest.mark.parametrize(
    ("attempt", "expected"),
    [
        (
            lambda: solve(Dielectric(MM, eps_r=TABLE), None, [8e9, 13.1e9]),
            r"layer\[1\].eps_r: .* 7 to 13 GHz.* 13.1 GHz",
        ),
        (lambda: solve(Dielectric(MM, mu_r=TABLE), None, 6e9), "mu_r: .*never extrapolated"),
        (lambda: Dielectric(MM, loss_tangent={"frequency": [1, 2], "values": [0, -1e-9]}), "loss_tangent: .*gain"),
        (lambda: Dielectric(MM, mu_r=2 + 0.1j), "mu_r: .*gain"),
        (lambda: Dielectric(MM, magnetic_loss_tangent=-1), "magnetic_loss_tangent: .*gain"),
        (lambda: Dielectric(MM, eps_r={"frequency": [1, 2], "values": [2, 2 + 1j]}), "eps_r: .*gain"),
        (lambda: Dielectric(MM, eps_r={"frequency": [1, 2], "values": [2, 0.5]}), "at least 1"),
        (lambda: Dielectric(MM, eps_r={"frequency": [1, 1], "values": [2, 3]}), "twice"),
        (lambda: Dielectric(MM, eps_r={"frequency": [1, 2], "values": [2]}), "one value for each"),
        (lambda: Dielectric(MM, eps_r={"frequency": [1, 2], "values": [2, np.nan]}), "finite"),
        (lambda: Dielectric(MM, eps_r={"frequency": [1, 2]}), "has the keys"),
        (lambda: Sheet(-377), "gain"),
        (lambda: Sheet(0), "plate with no holes"),
        (lambda: Patches(Circle(MM), sheet_resistance=-1), "gain"),
        (lambda: HalfSpace(eps_r=4 - 1j), "lossless and constant"),
        (lambda: HalfSpace(eps_r=TABLE), "lossless and constant"),
        (lambda: Plate([], MM, roughness=1e-6), "needs a conductivity"),
        (lambda: Plate([], MM, conductivity=1e7, roughness=1e-3), "is its unit right"),
        (lambda: solve(SLOT_PLATE, SQUARE_CELL, 1e9, side2=4), "side2: must be a HalfSpace"),
        (lambda: solve(Plate([], 0, conductivity=1e7), None, 1e9), "resistive sheet"),
        (lambda: solve_waveguide([PORT, Section(WR90, eps_r=TABLE)], 9e9), "in a port"),
        (lambda: solve_waveguide([Section(WR90, eps_r=TABLE, **CLOSED)], BAND), "in a closed"),
        (lambda: solve_waveguide([Section(WR90, mu_r=2, **CLOSED)], BAND), "magnetic"),
        (lambda: solve(SLOT_PLATE, SQUARE_CELL, 9e9, settings=Settings(method="thin-wall"), side2=GLASS), "free space"),
    ],
)
def test_what_cannot_be_right_is_refused(attempt, expected):
    with pytest.raises(InputError, match=expected):
        attempt()
