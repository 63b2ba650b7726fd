"""The field at a point, against full-wave, closed forms, and the laws that it must obey."""

import numpy as np
import pytest

from dichroic import (
    Annulus,
    Circle,
    Cross,
    Dielectric,
    HalfSpace,
    InputError,
    Lattice,
    Patches,
    Plate,
    Rectangle,
    Section,
    Settings,
    Sheet,
    Strips,
    solve,
    solve_fields,
)
from dichroic.solvers.mode_matching.probing.harmonic_grid import HarmonicGrid
from dichroic_validation.bank.solvers.revolution import RoundGuide
from dichroic_validation.bank.tables import circle, guided, section
from support import COARSE, INPUTS, MM, SLOT_PLATE, SQUARE_CELL, C

ETA = 376.730313412
WR90 = Rectangle(22.86 * MM, 10.16 * MM)
SLOT = SLOT_PLATE.holes[0]


def both(result):
    """(points, 2, 3, waves): E, and H times the impedance of free space."""
    return np.stack([result.e, ETA * result.h], axis=-3)


def bars(result):
    return np.stack([result.e_error, ETA * result.h_error], axis=-2)


def lengths(vectors):
    return np.linalg.norm(vectors, axis=-2)


def flux(result):
    """The mean of the Poynting vector along z over the first two axes of a grid, times twice the impedance."""
    e, h = np.moveaxis(both(result), (-3, -2), (0, 1))
    return (e[0] * h[1].conj() - e[1] * h[0].conj()).real.mean(axis=(0, 1))


def middles(width, count):
    return ((np.arange(count) + 0.5) / count - 0.5) * width


@pytest.mark.parametrize(
    ("settings", "in_the_faces"),
    [
        (Settings(), 0.015),
        pytest.param(Settings(tolerance=4e-4), 0.01, marks=pytest.mark.slow),
        pytest.param(Settings(method="edge-fem"), 0.03, marks=pytest.mark.slow),
        pytest.param(Settings(method="bi-rme"), 0.03, marks=pytest.mark.slow),
    ],
)
def test_a_cross_at_oblique_incidence_has_the_field_of_full_wave(settings, in_the_faces):
    table = np.loadtxt(INPUTS / "cross-fields.txt")
    points, expected = table[:, :3] * MM, np.ascontiguousarray(table[:, 3:]).view(complex).reshape(-1, 2, 3, 2)
    plate, lattice = Plate(Cross(16 * MM, 4 * MM, 14 * MM, 5 * MM), 3 * MM), Lattice.from_spacing(20 * MM, 20 * MM)
    result = solve_fields(plate, lattice, 9.5e9, 25, 35, points=points, settings=settings)
    errors, is_on_face = lengths(both(result) - expected), np.isin(table[:, 2], [0, 3])
    shares = errors / np.maximum(lengths(expected), 1)
    assert shares[~is_on_face].max() < 0.01 and shares[is_on_face].max() < in_the_faces
    assert (errors < bars(result)).all() and np.median(bars(result) / lengths(expected)) < 0.02


def test_the_flux_is_that_of_s_and_the_field_is_continuous_through_an_aperture():
    x, y = middles(10 * MM, 100), middles(10 * MM, 100)
    depths = np.array([-2, -1e-5, 1e-5, 1, 4]) * MM
    result, s = (
        solve_fields(SLOT_PLATE, SQUARE_CELL, 19e9, 20, 35, grid=(x, y, depths)),
        solve(SLOT_PLATE, SQUARE_CELL, 19e9, 20, 35),
    )
    passed = (abs(s.s21) ** 2).sum("pol_out").values.ravel()
    assert abs(flux(result)[[0, 3, 4]] / np.cos(np.radians(20)) - passed).max() < 1e-3
    values, in_hole = both(result), (abs(x[:, None]) < 4 * MM) & (abs(y) < 2.5 * MM)
    clear = (abs(x[:, None]) < 3.4 * MM) & (abs(y) < 1.9 * MM)
    before, after = values[clear, 1], values[clear, 2]
    assert (lengths(before - after) < 0.015 * lengths(after).max(axis=(0, 1))).all()
    assert not values[~in_hole, 3].any() and values[in_hole, 3].any(axis=(1, 2)).all()
    on_face = values[(abs(x[:, None]) > 4.6 * MM) | (abs(y) > 3.1 * MM), 1]
    assert abs(on_face[:, 0, :2]).max() < 0.01 and abs(on_face[:, 1, 2]).max() < 0.02
    is_blurred = np.isinf(result.e_error.values[:, :, 1, 0])
    assert is_blurred[np.isclose(x, 3.95 * MM), abs(y) < 2.5 * MM].all() and not is_blurred[clear].any()


@pytest.mark.parametrize("side", [1, 2])
@pytest.mark.parametrize("theta", [0, -40])
def test_a_plane_wave_has_one_volt_a_metre_and_no_phase_at_its_own_face(side, theta):
    points, glass = np.random.default_rng(0).normal(size=(20, 3)) * 20 * MM, HalfSpace(eps_r=4, mu_r=2)
    layer = Dielectric(3 * MM, eps_r=4, mu_r=2)
    result = solve_fields(
        layer,
        None,
        1e10,
        theta,
        30,
        points=points,
        side=side,
        side1=glass,
        side2=glass,
        polarization=["TE", "TM", "rhcp"],
    )
    (sin_t, cos_t), (sin_p, cos_p) = ((np.sin(one), np.cos(one)) for one in np.radians([theta, 30]))
    way = 1 if side == 1 else -1
    ray = np.array([sin_t * cos_p, sin_t * sin_p, way * cos_t])
    te, tm = np.array([-sin_p, cos_p, 0]), np.array([cos_t * cos_p, cos_t * sin_p, -way * sin_t])
    phases = np.exp(-2j * np.pi * 1e10 / C * 8**0.5 * (points - [0, 0, 3 * MM * (side - 1)]) @ ray)
    # A right-hand wave turns from one field toward the ray's cross product with it.
    for wave, field in zip(("TE", "TM", "RHCP"), (te, tm, (tm - 1j * np.cross(ray, tm)) / 2**0.5), strict=True):
        assert result.e.sel(pol_in=wave).values == pytest.approx(np.outer(phases, field), abs=1e-9)
        assert result.h.sel(pol_in=wave).values * ETA == pytest.approx(
            np.outer(phases, np.cross(ray, field)) * 2**0.5, abs=1e-9
        )


@pytest.mark.parametrize("lattice", [None, SQUARE_CELL], ids=["transfer matrix", "mode matching"])
def test_a_grounded_slab_holds_a_standing_wave(lattice):
    depths, k = np.linspace(-5, 5, 21) * MM, 2 * np.pi * 1e10 / C
    result = solve_fields([Dielectric(3 * MM, eps_r=4), Plate([], MM)], lattice, 1e10, grid=(0, 0, depths))
    inside = 2 / (np.sin(6 * MM * k) - 2j * np.cos(6 * MM * k))
    before = np.exp(-1j * k * depths) + (inside * np.sin(6 * MM * k) - 1) * np.exp(1j * k * depths)
    expected = np.select([depths < 0, depths < 3 * MM], [before, inside * np.sin(2 * k * (3 * MM - depths))])
    assert result.e.sel(component="y", pol_in="TE").values.ravel() == pytest.approx(expected, abs=1e-7)


def test_a_uniform_waveguide_has_its_mode_and_nothing_outside():
    x, z = np.linspace(-13, 13, 27) * MM, np.array([-40, 0, 7, 90]) * MM
    result = solve_fields([Section(WR90, 5 * MM)] * 2, None, 1e10, grid=(x, 2 * MM, z)).isel(y=0, mode_in=0)
    k, cutoff = 2 * np.pi * 1e10 / C, np.pi / WR90.width
    wave = 2**0.5 * np.exp(-1j * np.sqrt(k**2 - cutoff**2) * z) * (abs(x[:, None]) < WR90.width / 2)
    assert result.e.sel(component="y").values == pytest.approx(np.cos(cutoff * x[:, None]) * wave, abs=1e-6)
    expected = -1j * cutoff / k * np.sin(cutoff * x[:, None]) * wave
    assert ETA * result.h.sel(component="z").values == pytest.approx(expected, abs=1e-6)


def test_the_field_of_an_inductive_iris_is_the_same_at_every_height():
    iris = [Section(WR90, 5 * MM), Section(Rectangle(12 * MM, 10.16 * MM), 2 * MM), Section(WR90, 5 * MM)]
    grid = np.array([1, 4.5, 9]) * MM, np.array([0, 3.5, 4.6, 5.08]) * MM, np.array([4, 4.7, 5.3, 6, 7.5]) * MM
    values = both(solve_fields(iris, None, 1e10, grid=grid))
    assert (lengths(values - values[:, :1]) <= 0.006 * lengths(values).max(axis=3, keepdims=True)).all()
    assert lengths(values[0]).min() > 0.1


STRUCTURES = {
    "sheet": [Plate(SLOT, 0)],
    "sandwich": [Dielectric(MM, eps_r=3, loss_tangent=0.01), Plate(SLOT, MM), Dielectric(2 * MM), Sheet(500)],
    "patches": [Patches(SLOT), Dielectric(MM, eps_r=2.2)],
    "counterbore": [Plate(Rectangle(9 * MM, 6 * MM), 0.3 * MM), SLOT_PLATE],
    "misaligned": [SLOT_PLATE, Plate(Rectangle(8 * MM, 5 * MM, offset=(3 * MM, MM)), 2 * MM)],
    "draft": [Plate(SLOT, 2 * MM, draft=5)],
    "round step": [Section(Circle(24 * MM), 5 * MM), Section(Circle(20 * MM), 5 * MM)],
    "thin iris": [Section(WR90, 5 * MM), Section(Circle(9 * MM), 0), Section(WR90, 5 * MM)],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", STRUCTURES)
def test_every_kind_of_structure_has_the_field_of_full_wave(name):
    """Full-wave is at its second level here, where it is good to a few percent at a point."""
    layers = STRUCTURES[name]
    arguments = (layers, None, 1e10) if isinstance(layers[0], Section) else (layers, SQUARE_CELL, 19e9, 20, 35)
    points = np.random.default_rng(1).uniform([-8, -5, -2], [8, 5, 8], (400, 3)) * MM
    ours = solve_fields(*arguments, points=points)
    theirs = solve_fields(*arguments, points=points, settings=Settings(method="full-wave", tolerance=0.5))
    is_clear = np.isfinite(bars(ours) + bars(theirs))
    shares = (lengths(both(ours) - both(theirs)) / np.maximum(lengths(both(theirs)).max(axis=1, keepdims=True), 1))[
        is_clear
    ]
    assert np.median(shares) < 0.01 and np.percentile(shares, 95) < 0.04
    assert ((lengths(both(ours)) == 0) == (lengths(both(theirs)) == 0)).all()


@pytest.mark.parametrize("aspect", [1, 4, 100])
def test_the_fast_transform_takes_the_longest_cell(aspect):
    lattice = Lattice.from_spacing(10 * MM * aspect**0.5, 10 * MM / aspect**0.5)
    grid = HarmonicGrid(lattice, 30 + 40j, 1600 / (10 * MM), np.zeros(1))
    points = np.array([1 + 0.2j, -3 + 0.1j]) * MM
    direct = np.exp(1j * (grid.wavevectors.conj()[:, None] * points).real).sum(axis=1)
    assert np.std(grid.analysed(points, np.ones((2, 1)))[:, 0] - direct) < 2e-3
    assert grid.summed(direct[None], points)[:, 0] == pytest.approx([len(direct)] * 2, rel=1e-2)


@pytest.mark.slow
@pytest.mark.needs_ngsolve
def test_the_field_in_a_counterbore_is_within_its_bars_of_finite_elements_in_r_and_z():
    diameters, lengths_along = (20, 13, 12, 20), (0, 0.6, 2, 0)
    inner = [section(circle(13), 0.6), section(circle(12), 2)]
    theirs = RoundGuide(guided((circle(20), circle(20)), inner, 10.5), 5)
    places = np.array([(0.01, 1.6), (6.25, 0.3), (6.1, 0.5), (5.8, 0.6), (5.5, 0.3), (6.4, 0.1), (3, 0.3)])
    sections = [Section(Circle(size * MM), length * MM) for size, length in zip(diameters, lengths_along, strict=True)]
    # The lowest mode has its field along y, so along that axis it has only Er and Ez.
    ours = solve_fields(sections, None, 10.5e9, points=np.c_[0 * places[:, 0], places] * MM)
    found, bar = ours.e.values[:, 1:, 0], ours.e_error.values[:, 0]
    expected = np.array([theirs.field(*place)[[0, 2]] for place in places])
    # The two have their own units, which the first point sets.
    errors = np.linalg.norm(found - expected * found[0, 0] / expected[0, 0], axis=1)
    assert (errors <= bar + bar[0]).all() and bar.max() < 0.1 * abs(found).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layers", "planes"),
    [
        (STRUCTURES["sheet"], [0]),
        (STRUCTURES["patches"], [0]),
        (STRUCTURES["counterbore"], [0, 0.3, 2.3]),
        ([Section(WR90, 5 * MM), Section(Rectangle(12 * MM, 4 * MM), MM), Section(WR90, 5 * MM)], [5, 6]),
    ],
    ids=["sheet", "patches", "counterbore", "iris"],
)
def test_every_bar_about_an_aperture_holds_against_a_finer_level(layers, planes):
    """The bars are hardest to keep there, and at a coarse level."""
    arguments = (layers, None, 11e9) if isinstance(layers[0], Section) else (layers, SQUARE_CELL, 16e9, 30, 60)
    rng, count = np.random.default_rng(3), 600
    depths = rng.choice(planes, count) + rng.choice([-0.5, -0.05, -1e-6, 1e-6, 0.05, 0.5], count)
    points = np.c_[rng.uniform([-5, -3], [5, 3], (count, 2)), depths] * MM
    coarse, fine = (solve_fields(*arguments, points=points, settings=settings) for settings in (COARSE, Settings()))
    errors, sizes = lengths(both(coarse) - both(fine)), lengths(both(fine)).max(axis=1, keepdims=True)
    assert errors.any() and (errors <= bars(coarse)).all()
    is_open = sizes.all(axis=(1, 2))
    assert np.median(bars(fine)[is_open] / sizes[is_open]) < 0.06


@pytest.mark.slow
@pytest.mark.parametrize(
    "layers",
    [[Plate(Annulus(8 * MM, 5 * MM), 2 * MM)], [Strips(5 * MM, 2 * MM), Dielectric(3 * MM), Plate(SLOT, MM)]],
    ids=["islands", "strips"],
)
def test_the_flux_is_that_of_s_where_full_wave_is_too_dear(layers):
    across = (np.arange(64) + 0.5) / 64 * 10 * MM
    result = solve_fields(layers, SQUARE_CELL, 19e9, 20, 35, grid=(across, across, [-0.5 * MM, 4.5 * MM]))
    passed = (abs(solve(layers, SQUARE_CELL, 19e9, 20, 35).s21) ** 2).sum("pol_out").values.ravel()
    assert flux(result) / np.cos(np.radians(20)) == pytest.approx(np.array([passed, passed]), abs=1e-3)


@pytest.mark.slow
def test_full_wave_has_the_field_of_mode_matching_through_both_of_its_mirrors():
    points = np.random.default_rng(2).uniform([-15, -15, -2], [15, 15, 4], (200, 3)) * MM
    ours, theirs = (
        both(
            solve_fields(Plate(Circle(8 * MM), 2 * MM), SQUARE_CELL, 19e9, 20, 90, points=points, side=2, settings=own)
        )
        for own in (COARSE, Settings(method="full-wave", tolerance=0.5))
    )
    assert np.percentile(lengths(ours - theirs) / np.maximum(lengths(ours), 1), 90) < 0.03


@pytest.mark.parametrize(
    ("key", "arguments"),
    [
        ("frequency", {"frequency": [18e9, 19e9]}),
        ("points", {"points": [[0, 0]]}),
        ("points", {"points": [[0, 0, np.nan]]}),
        ("points", {"points": [[0, 0, 1e9]]}),
        ("points", {"points": [[0, 0, 0]], "grid": (0, 0, 0)}),
        ("grid", {"grid": (np.zeros(2000), np.zeros(2000), 0)}),
        ("z", {"grid": (0, 0, [])}),
        ("side", {"side": 3}),
        ("side", {"side": 2, "theta": 40, "side1": HalfSpace(eps_r=4)}),
        ("polarization", {"polarization": "left"}),
        ("polarization", {"polarization": [0, 0]}),
        ("power", {"power": -1}),
        ("beam_radius", {"beam_radius": 0.1}),
        ("edge_radius", {"power": 1, "edge_radius": 1.1 * MM}),
        ("modes", {"settings": Settings(modes=10)}),
        ("method", {"settings": Settings(method="thin-wall")}),
    ],
)
def test_what_is_refused(key, arguments):
    with pytest.raises(InputError) as refusal:
        solve_fields(SLOT_PLATE, SQUARE_CELL, **{"frequency": 19e9} | arguments)
    assert refusal.value.key == key
