"""Waveguides with a short at one end, and the natural modes of those with one at each."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import optimize, special

from dichroic import AccuracyWarning, Annulus, Circle, InputError, Rectangle, Section, Settings, solve_waveguide
from support import MM, C

A, B, COPPER, ETA = 22.86 * MM, 10.16 * MM, 5.8e7, 376.730313
WR90 = Rectangle(A, B)


def closed(*sections):
    return [replace(one, short=index in (0, len(sections) - 1)) for index, one in enumerate(sections)]


def resistance(frequency):
    return np.sqrt(np.pi * frequency * ETA / (C * COPPER))


def test_a_box_has_every_mode_of_its_closed_form_as_often_as_that_does():
    length, found = 30 * MM, []
    for m, n, p in product(range(6), repeat=3):
        # With no zero index there is a TE mode and a TM one.
        found += [C / 2 * np.linalg.norm([m / A, n / B, p / length])] * (2 - [m, n, p].count(0))
    result = solve_waveguide(closed(Section(WR90, length)), [5e9, 21e9])
    assert result.resonance_frequency.values == pytest.approx(sorted(f for f in found if f < 21e9), rel=1e-8)
    assert np.isinf(result.quality_factor).all()


def test_a_copper_box_has_the_q_of_the_textbooks_and_rings_lower_by_half_its_inverse():
    d = 30 * MM
    frequency = C / 2 * np.hypot(1 / A, 1 / d)
    walls = 2 * A**3 * B + 2 * B * d**3 + A**3 * d + A * d**3
    quality = (2 * np.pi * frequency / C * A * d) ** 3 * B * ETA / (2 * np.pi**2 * resistance(frequency) * walls)
    result = solve_waveguide(closed(Section(WR90, d, conductivity=COPPER)), [8e9, 9e9])
    assert result.quality_factor.item() == pytest.approx(quality, rel=1e-4)
    assert result.resonance_frequency.item() == pytest.approx(frequency * (1 - 0.5 / quality), rel=1e-8)


@pytest.mark.parametrize("method", ["analytic", pytest.param("nodal-fem", marks=pytest.mark.slow)])
def test_a_pillbox_has_its_mode_at_cutoff_and_loss_parts_its_degenerate_ones(method):
    radius, d = 15 * MM, 30 * MM
    sections = closed(*(Section(Circle(2 * radius), part * d, conductivity=COPPER) for part in (0.4, 0.6)))
    result = solve_waveguide(sections, [7e9, 13.5e9], settings=Settings(method=method))
    frequencies, qualities = result.resonance_frequency.values, result.quality_factor.values
    first, root = special.jn_zeros(0, 1)[0], special.jn_zeros(1, 1)[0]
    tm010, te011 = C * first / (2 * np.pi * radius), C / (2 * np.pi) * np.hypot(root / radius, np.pi / d)
    assert frequencies[0] == pytest.approx(tm010, rel=6e-5)
    assert qualities[0] == pytest.approx(first * ETA / (2 * resistance(tm010) * (1 + radius / d)), rel=2e-3)
    ka, along = 2 * np.pi * te011 * radius / C, np.pi * radius / d
    tm111 = ka * ETA / (2 * resistance(te011) * (1 + 2 * radius / d))
    low_loss = ka**3 * ETA / (2 * resistance(te011) * (root**2 + 2 * radius / d * along**2))
    assert sorted(qualities[abs(frequencies / te011 - 1) < 1e-3]) == pytest.approx([tm111, tm111, low_loss], rel=2e-3)


def test_a_coaxial_line_rings_at_half_waves():
    result = solve_waveguide(closed(Section(Annulus(7 * MM, 3 * MM), 100 * MM)), [1e9, 5e9])
    assert result.resonance_frequency.values == pytest.approx(C / 0.2 * np.arange(1, 4), rel=1e-8)


def test_a_lossy_slab_against_one_wall_gives_the_complex_root_of_its_two_lines():
    def mismatch(frequency):
        betas = np.sqrt(np.array([4 * (1 - 2e-3j), 1]) * (2 * np.pi * frequency / C) ** 2 - (np.pi / A) ** 2)
        return (betas / np.tan(betas * [6 * MM, 20 * MM])).sum()

    root = optimize.newton(mismatch, 7.4e9 + 0j)
    result = solve_waveguide(
        closed(Section(WR90, 6 * MM, eps_r=4, loss_tangent=2e-3), Section(WR90, 20 * MM)), [6e9, 8.5e9]
    )
    assert abs(result.resonance_frequency.item() - root.real) < result.resonance_error.item() < 1e-4 * root.real
    assert result.quality_factor.item() == pytest.approx(root.real / (2 * root.imag), rel=1e-3)


def test_a_loss_that_outweighs_the_coupling_of_two_cavities_keeps_each_mode_in_its_own():
    def solved(tangent):
        sections = closed(
            Section(WR90, 30 * MM), Section(Circle(4 * MM), MM), Section(WR90, 30 * MM, loss_tangent=tangent)
        )
        return solve_waveguide(sections, [8e9, 9e9], settings=Settings(tolerance=0.01))

    # Two equal oscillators, of which one is damped.
    pair = solved(0).resonance_frequency.values
    split, width = np.ptp(pair) / pair.mean(), 0.005 / 2
    expected = 1 / (width + np.array([1, -1]) * np.sqrt(width**2 - split**2))
    assert sorted(solved(0.005).quality_factor.values) == pytest.approx(expected, rel=0.005)


def test_a_fed_cavity_is_damped_by_its_end_walls_as_well_as_its_sides():
    """Without them, the power that its field loses would be a third more than S leaves."""
    iris, box = Section(Circle(5 * MM), 0.5 * MM), Section(WR90, 30 * MM, conductivity=COPPER, short=True)
    result = solve_waveguide(
        [Section(WR90), iris, box], np.linspace(8.226e9, 8.23e9, 5), settings=Settings(tolerance=0.01)
    )
    assert result.absorbed_power.max() > 0.3
    assert result.absorbed_power.values == pytest.approx(1 - abs(result.s11.values[:, 0]) ** 2, rel=0.01)


def test_a_resonance_that_a_lossy_iris_damps_absorbs_what_s_leaves():
    iris, box = (
        Section(Circle(5 * MM), 0.5 * MM, conductivity=1e6),
        Section(WR90, 30 * MM, conductivity=COPPER, short=True),
    )
    result = solve_waveguide([Section(WR90), iris, box], 8.228e9, settings=Settings(tolerance=0.1))
    assert result.absorbed_power.item() == pytest.approx(1 - abs(result.s11.item()) ** 2, rel=0.01)


def test_a_mode_that_is_trapped_far_from_both_ends_is_found():
    """The tubes are cut off, so the middle rings as a box with two small holes."""
    tube = Section(Circle(3 * MM), 40 * MM)
    result = solve_waveguide(closed(tube, Section(WR90, 30 * MM), tube), [7e9, 13e9])
    box = C / 2 * np.hypot(1 / A, np.array([1, 2]) / (30 * MM))
    # By Bethe's theory, with a deep hole's magnetic polarizability as 0.71 of a thin one's.
    shifts = 4 * 0.71 * (3 * MM) ** 3 / 6 * (1 - (C / (2 * A * box)) ** 2) / (A * B * 30 * MM)
    assert 1 - result.resonance_frequency.values / box == pytest.approx(shifts, rel=0.05)


@pytest.mark.slow
def test_a_tapered_pillbox_rings_as_one_of_its_mean_radius():
    sections = closed(Section(Circle(30.2 * MM), 10 * MM, profile=[[0, 0], [10 * MM, -0.2 * MM]], conductivity=COPPER))
    result, first = solve_waveguide(sections, [7e9, 8e9]), special.jn_zeros(0, 1)[0]
    frequency = C * first / (2 * np.pi * 15 * MM)
    assert result.resonance_frequency.item() == pytest.approx(frequency, rel=2e-4)
    assert result.quality_factor.item() == pytest.approx(first * ETA / (2 * resistance(frequency) * 2.5), rel=0.02)


@pytest.mark.parametrize("gap", [1 * MM, 15 * MM])
def test_a_short_is_the_odd_half_of_a_mirrored_structure_however_near_an_iris_it_is(gap):
    port, iris, frequencies = Section(WR90), Section(Rectangle(12 * MM, 6 * MM), MM), [9e9, 11e9]
    mirrored = solve_waveguide([port, iris, Section(WR90, 2 * gap), iris, port], frequencies)
    sections = [port, iris, Section(WR90, gap, short=True)]
    forward = solve_waveguide(sections, frequencies)
    with pytest.warns(AccuracyWarning, match="the reflection is s22"):
        backward = solve_waveguide(sections[::-1], frequencies)
    assert (abs(forward.s11 - mirrored.s11 + mirrored.s21) < forward.s11_error + 2 * mirrored.s11_error).all()
    assert backward.s22.values == pytest.approx(forward.s11.values, abs=1e-6)
    assert not any(one.any() for one in (forward.s21, forward.s22, backward.s11, backward.s12))


def test_a_copper_short_absorbs_as_its_surface_resistance_says():
    result = solve_waveguide([Section(WR90), Section(WR90, 1e-3 * MM, conductivity=COPPER, short=True)], 10e9)
    admittance = np.sqrt(1 - (C / (2 * A * 10e9)) ** 2) / ETA
    assert result.absorbed_power.item() == pytest.approx(4 * resistance(10e9) * admittance, rel=2e-3)


@pytest.mark.parametrize(
    ("sections", "band", "settings", "message"),
    [
        ([Section(WR90), Section(WR90, MM, short=True), Section(WR90)], [8e9, 9e9], {}, r"section\[2\].short"),
        ([Section(WR90), Section(WR90, short=True)], [8e9, 9e9], {}, r"section\[2\].length"),
        (closed(Section(WR90, 30 * MM)), 8e9, {}, "two ends of a band"),
        (closed(Section(WR90, 30 * MM)), [8e9, 9e9], {"modes": 20}, "plain method"),
        (closed(Section(WR90, 30 * MM)), [8e9, 9e9], {"method": "full-wave"}, "cannot do a short"),
        (closed(Section(WR90, 10.0)), [7e9, 12e9], {}, "resonances, and the limit is 200"),
    ],
)
def test_what_cannot_be_solved_is_refused(sections, band, settings, message):
    with pytest.raises(InputError, match=message):
        solve_waveguide(sections, band, settings=Settings(**settings))
