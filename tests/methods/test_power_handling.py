"""Heat and the peak field, against closed forms and a rounded edge that is solved apart."""

import numpy as np
import pytest

from dichroic import (
    AccuracyWarning,
    Cross,
    Dielectric,
    Plate,
    Rectangle,
    Section,
    Settings,
    solve,
    solve_fields,
    solve_waveguide,
)
from support import COARSE, MM, SLOT_PLATE, SQUARE_CELL, C

ETA = 376.730313412
ORIGIN = [[0, 0, -MM]]


def surface_resistance(frequency, conductivity):
    return np.sqrt(np.pi * frequency * ETA / C / conductivity)


def test_the_heat_on_faces_and_walls_adds_up_to_the_absorbed_power():
    plate = Plate(SLOT_PLATE.holes[0], 12 * MM, conductivity=1e7)
    result = solve_fields(plate, SQUARE_CELL, 12e9, 20, 35, points=ORIGIN, power=500, beam_radius=0.2, settings=COARSE)
    absorbed = solve(plate, SQUARE_CELL, 12e9, 20, 35).absorbed_power.values.ravel()
    assert result.heat.sum("surface").values == pytest.approx(500 * absorbed, rel=5e-3)
    front, wall, back = (
        result.heat.sel(surface=f"layer[1] {name}") for name in ("face toward side 1", "wall", "face toward side 2")
    )
    # The holes are below cutoff, so next to nothing reaches the back.
    assert (back < 2e-3 * front).all() and (0.1 * front < wall).all()
    share = 2 * SQUARE_CELL.area * np.cos(np.radians(20)) / (np.pi * 0.2**2)
    assert result.cell_heat.values == pytest.approx(share * result.heat.values)


@pytest.mark.parametrize("lattice", [None, SQUARE_CELL], ids=["transfer matrix", "mode matching"])
def test_a_mirror_takes_its_heat_on_the_lit_face_and_doubles_the_field(lattice):
    result = solve_fields(
        Plate([], MM, conductivity=1e7), lattice, 1e10, points=ORIGIN, side=2, power=1e3, beam_radius=0.1
    ).sel(pol_in="TE")
    assert result.heat.sel(surface="layer[1] face toward side 2") == pytest.approx(
        4e3 * surface_resistance(1e10, 1e7) / ETA, rel=1e-3
    )
    assert result.heat.sel(surface="layer[1] face toward side 1") == 0 and not result.e.values.any()
    crest = 2 * np.sqrt(2 * ETA * 2e3 / (np.pi * 0.1**2))
    assert abs(result.peak_field - crest) < min(result.peak_field_error, 0.01 * crest)
    assert result.breakdown_margin == pytest.approx(20 * np.log10(3e6 / crest), abs=0.1)


def test_a_waveguide_heats_and_breaks_down_as_the_textbook_says():
    (a, b), frequency, length = (22.86 * MM, 10.16 * MM), 1e10, 0.05
    lossy = Section(Rectangle(a, b), length, conductivity=5e7)
    result = solve_fields(
        [Section(lossy.guide, 0), lossy, Section(lossy.guide, 0)], None, frequency, points=ORIGIN, power=1e4
    )
    ratio = (C / (2 * a * frequency)) ** 2
    nepers = surface_resistance(frequency, 5e7) * (1 + 2 * b / a * ratio) / (b * ETA * np.sqrt(1 - ratio))
    assert result.heat.sel(surface="section[2] wall").item() == pytest.approx(2e4 * nepers * length, rel=2e-3)
    assert result.peak_field.item() == pytest.approx(np.sqrt(4e4 * ETA / np.sqrt(1 - ratio) / (a * b)), rel=2e-3)
    assert not result.sizes["edge"]


def rounded_iris_peak(height, gap, thickness, radius):
    """The greatest static field on a capacitive iris, over that far from it, by boundary elements in half the guide."""
    graded = np.expm1(np.linspace(0, 4, 120))[1:] / np.expm1(4)
    arc = complex(thickness / 2 - radius, gap / 2 + radius) + radius * np.exp(0.5j * np.pi * np.linspace(-1, 0, 60))
    half = np.r_[arc[0] - graded[::-1] * arc[0].real, arc, arc[-1] + 1j * graded * (height / 2 - arc[-1].imag)]
    rim = np.r_[-half[:0:-1].conj(), half]
    middles, sizes = (rim[1:] + rim[:-1]) / 2, abs(np.diff(rim))
    apart = middles[:, None] - middles + np.diag(sizes) / (2 * np.pi)
    green = np.log(abs(np.sinh(np.pi * (middles[:, None] - middles.conj()) / height) / np.sinh(np.pi * apart / height)))
    return np.linalg.solve(green * sizes / (2 * np.pi), height / 2 - middles.imag).max()


def test_the_peak_at_a_rounded_edge_is_that_of_electrostatics():
    """The guide is low and near cutoff, so that the field round its capacitive iris is static."""
    (a, b), frequency, radius = (60 * MM, 10 * MM), 2.55e9, 0.1 * MM
    guide = Section(Rectangle(a, b), 5 * MM)
    result = solve_fields(
        [guide, Section(Rectangle(a, 4 * MM), 2 * MM), guide],
        None,
        frequency,
        points=ORIGIN,
        power=1,
        edge_radius=radius,
    )
    far = np.sqrt(4 * ETA / np.sqrt(1 - (C / (2 * a * frequency)) ** 2) / (a * b))
    expected = far * rounded_iris_peak(b, 4 * MM, 2 * MM, radius)
    assert result.edge_exponent.values == pytest.approx([1 / 3] * 2)
    assert abs(result.peak_field.item() - expected) < min(0.02 * expected, result.peak_field_error.item())
    assert abs(result.peak_position.values[0, :2]) == pytest.approx([0, 2 * MM], abs=1e-9)


@pytest.mark.slow
def test_no_strength_grows_with_refinement_and_a_corner_is_the_worst_place():
    plate = Plate(Cross(8 * MM, 2 * MM, 7 * MM, 2.5 * MM), 1.5 * MM)
    coarse, fine = (
        solve_fields(plate, SQUARE_CELL, 19e9, 25, 35, points=ORIGIN, power=1, settings=Settings(tolerance=tolerance))
        for tolerance in (1e-2, 1e-4)
    )
    assert (
        abs(coarse.edge_strength - fine.edge_strength)
        < np.minimum(coarse.edge_strength_error, 0.01 * fine.edge_strength)
    ).all()
    # Fichera's corner, for which the literature has 0.45417.
    assert fine.edge_exponent.sel(edge="layer[1] corner on side 1") == pytest.approx(1 - 0.45417, abs=1e-4)
    assert abs(fine.peak_position.values) == pytest.approx(np.tile([1.25 * MM, MM, 0], (2, 1)))


@pytest.mark.parametrize(
    ("layers", "reason", "exponent"),
    [
        ([Plate(SLOT_PLATE.holes[0], 0)], "no thickness", 0.5),
        pytest.param(
            [Dielectric(2 * MM, eps_r=3), SLOT_PLATE],
            "dielectric",
            1 - 2 / np.pi * np.arctan((5 / 3) ** 0.5),
            marks=pytest.mark.slow,
        ),
        pytest.param([Plate(Rectangle(10 * MM, 10 * MM), 3 * MM)], "no thickness", 0.5, marks=pytest.mark.slow),
    ],
    ids=["sheet", "dielectric", "honeycomb"],
)
def test_there_is_no_margin_where_an_edge_cannot_be_rounded(layers, reason, exponent):
    with pytest.warns(AccuracyWarning, match=reason):
        result = solve_fields(layers, SQUARE_CELL, 14e9, points=ORIGIN, power=1, settings=COARSE)
    assert result.breakdown_margin.isnull().all() and result.edge_exponent[0] == pytest.approx(exponent)
    assert (result.edge_strength[0] > 0).all()


WR90 = Rectangle(22.86 * MM, 10.16 * MM)


@pytest.mark.parametrize("frequency", [6.5572e9, 6.56e9, 6.58e9, 10e9])
def test_the_crest_before_a_short_is_found_however_near_the_cutoff(frequency):
    sections = [Section(WR90, 0), Section(WR90, MM, short=True)]
    result = solve_fields(sections, None, frequency, points=ORIGIN, power=1, settings=COARSE)
    cosine = np.sqrt(1 - (C / (2 * WR90.width * frequency)) ** 2)
    assert result.peak_field.item() == pytest.approx(4 * np.sqrt(ETA / cosine / WR90.outline().area), rel=0.01)
    assert -result.peak_position.sel(component="z").item() < C / frequency / cosine


@pytest.mark.parametrize("theta", [0, 85, 88, 89.99])
def test_the_crest_before_a_mirror_is_found_at_any_angle(theta):
    result = solve_fields(Plate([], MM), None, 19e9, theta, points=ORIGIN, power=1, beam_radius=0.1, polarization="TE")
    assert result.peak_field.item() == pytest.approx(4 * np.sqrt(ETA / np.pi) / 0.1, rel=0.01)


@pytest.mark.parametrize("half_waves", [1, 50, 80, 100, 233, 399])
def test_the_crest_in_a_long_resonator_is_found(half_waves):
    wavelength = C / 19e9
    mirror = Dielectric(wavelength / 12, eps_r=9)
    layers = [mirror, Dielectric(half_waves * wavelength / 2), mirror]
    result = solve_fields(layers, None, 19e9, points=ORIGIN, power=1, beam_radius=0.1, polarization="TE")
    assert result.peak_field.item() == pytest.approx(6 * np.sqrt(ETA / np.pi) / 0.1, rel=0.01)


def test_the_heat_is_what_s_leaves_on_a_sharp_resonance():
    iris = Section(Rectangle(6 * MM, WR90.height), MM, conductivity=1e6)
    sections = [Section(WR90, 0), iris, Section(WR90, 19 * MM, conductivity=1e6, short=True)]
    result = solve_fields(sections, None, 10.067e9, points=ORIGIN, power=1, settings=Settings(tolerance=0.02))
    left = 1 - abs(solve_waveguide(sections, 10.067e9, settings=Settings(tolerance=0.02)).s11.item()) ** 2
    assert left > 0.3
    assert result.heat.sum() == pytest.approx(left, rel=0.01)
