"""Debye, Lorentz and Djordjevic–Sarkar materials."""

import numpy as np
import pytest

from dichroic import (
    Circle,
    Dielectric,
    HalfSpace,
    InputError,
    Lattice,
    Plate,
    Rectangle,
    Section,
    Strips,
    solve,
    solve_waveguide,
)
from dichroic.numerics import wavenumber
from dichroic.solvers.mode_matching.responses import WaveguideResponse
from dichroic.structure.layers import medium_of

GHZ = 1e9
DEBYE = {"model": "debye", "at_infinity": 2, "delta": 4, "frequency": 10 * GHZ}
LORENTZ = {"model": "lorentz", "at_infinity": 1, "delta": 3, "frequency": 10 * GHZ, "linewidth": GHZ}
LAMINATE = {"model": "djordjevic-sarkar", "value": 4.4, "loss_tangent": 0.02, "frequency": GHZ}
GUIDE = Rectangle(22.86e-3, 10.16e-3)


def medium(model):
    return medium_of(Dielectric(0, eps_r=model))


def lorentz(f, at_infinity, delta, frequency, linewidth, model):
    return at_infinity + delta / (1 - (f / frequency) ** 2 + 1j * linewidth * f / frequency**2)


def airy(f, thickness, eps, mu, transverse, is_tm):
    """S21 of a slab in air, as the sum of its echoes."""
    k0 = 2 * np.pi * f / 299792458
    outer, inner = np.sqrt(k0**2 - transverse**2), np.sqrt(k0**2 * eps * mu - transverse**2 + 0j)
    inner = np.where(inner.imag > 0, -inner, inner)
    ratio = inner / (outer * (eps if is_tm else mu))
    r, delay = (1 - ratio) / (1 + ratio), np.exp(-1j * inner * thickness)
    return (1 - r**2) * delay / (1 - (r * delay) ** 2)


@pytest.mark.parametrize(
    ("model", "frequency", "value"),
    [
        (DEBYE, 10 * GHZ, 4 - 2j),
        (DEBYE | {"delta": [4, 5], "frequency": [10 * GHZ, 5 * GHZ]}, 10 * GHZ, 5 - 4j),
        ({"model": "Debye", "at_infinity": 2, "delta": 4, "relaxation_time": 1e-11}, 1e11 / (2 * np.pi), 4 - 2j),
        (LORENTZ, 10 * GHZ, 1 - 30j),
        (LORENTZ | {"linewidth": 0}, 5 * GHZ, 5),
        (LAMINATE, GHZ, 4.4 - 0.088j),
    ],
)
def test_known_values(model, frequency, value):
    assert medium(model).permittivity(wavenumber(frequency)) == pytest.approx(value, rel=1e-12)


def test_a_laminate_falls_by_the_step_that_causality_sets():
    first, second = medium(LAMINATE).permittivity(wavenumber(np.array([0.1, 1]) * GHZ))
    assert (first - second).real == pytest.approx(2 / np.pi * 0.088 * np.log(10), rel=1e-3)


@pytest.mark.parametrize("linewidth", [GHZ, 1e3])
def test_the_index_is_the_greatest_in_the_band(linewidth):
    model = LORENTZ | {"linewidth": linewidth}
    greatest = abs(lorentz(10 * GHZ + linewidth * np.linspace(-2, 2, 4001), **model)).max() ** 0.5
    assert medium(model).within("", (GHZ, 33 * GHZ)).index == pytest.approx(greatest, rel=1e-3)
    assert medium(model).within("", (GHZ, 5 * GHZ)).index == pytest.approx(abs(lorentz(5 * GHZ, **model)) ** 0.5)


@pytest.mark.parametrize("is_magnetic", [False, True])
def test_a_slab_is_right_where_its_constants_are_negative(is_magnetic):
    f = np.linspace(5, 25, 41) * GHZ
    eps = lorentz(f, **LORENTZ)
    result = solve(Dielectric(3e-3, eps_r=LORENTZ, mu_r=LORENTZ if is_magnetic else 1), None, f, 30, 0).squeeze()
    for wave in ("TE", "TM"):
        expected = airy(f, 3e-3, eps, eps if is_magnetic else 1, wavenumber(f) / 2, wave == "TM")
        assert result.s21.sel(pol_in=wave, pol_out=wave).values == pytest.approx(expected, abs=1e-12)


def test_a_slab_of_no_permittivity_is_an_inductor():
    result = solve(Dielectric(3e-3, eps_r=LORENTZ | {"linewidth": 0}), None, 20 * GHZ, 0, 0).squeeze()
    assert np.diag(result.s21) == pytest.approx(2 / (2 + 3e-3j * wavenumber(20 * GHZ)), abs=1e-7)


@pytest.mark.parametrize(("delta", "linewidth", "most"), [(0.1, GHZ, 100), (2e-7, 1e4, 250)])
def test_a_sweep_is_fitted_and_misses_no_line(monkeypatch, delta, linewidth, most):
    model = LORENTZ | {"at_infinity": 3, "delta": delta, "linewidth": linewidth}
    f, solved = np.linspace(8, 12.5, 901) * GHZ, []
    true_solve = WaveguideResponse.solve
    monkeypatch.setattr(WaveguideResponse, "solve", lambda self, at: solved.extend(at) or true_solve(self, at))
    result = solve_waveguide([Section(GUIDE, 0), Section(GUIDE, 5e-3, eps_r=model), Section(GUIDE, 0)], f)
    expected = airy(f, 5e-3, lorentz(f, **model), 1, np.pi / GUIDE.width, False)
    assert result.s21.values[:, 0, 0] == pytest.approx(expected, abs=1e-5)
    assert 0 < len(solved) < most


@pytest.mark.parametrize("part", [Plate(Circle(6e-3), 1e-3), Strips(2e-3, 1e-3)])
def test_only_uniform_layers_may_fall_under_one(part):
    with pytest.raises(InputError, match=r"layer\[2\].eps_r: its real part falls to -13.2\d at 10.4\d* GHz"):
        solve([part, Dielectric(1e-3, eps_r=LORENTZ)], Lattice.from_spacing(8e-3, 8e-3), [5 * GHZ, 25 * GHZ], 0, 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"eps_r": DEBYE | {"model": "debey"}}, "eps_r.model: .*did you mean 'debye'"),
        ({"eps_r": DEBYE | {"delta": -1}}, "eps_r.delta: .*gain"),
        ({"eps_r": DEBYE | {"delta": float("nan")}}, "eps_r.delta: must be a finite"),
        ({"eps_r": DEBYE | {"delta": [1, 2]}}, "eps_r.frequency: needs one value for each delta"),
        ({"eps_r": DEBYE | {"relaxation_time": 1e-11}}, "eps_r: .*not both"),
        ({"eps_r": DEBYE | {"frequency": None, "relaxation_time": 8.3}}, "relaxation_time: 8.3 s .*unit right"),
        ({"eps_r": DEBYE | {"frequency": 17e9 * GHZ}}, "eps_r.frequency: .*unit right"),
        ({"eps_r": DEBYE | {"linewidth": 1}}, "eps_r.linewidth: is not a known key"),
        ({"eps_r": DEBYE | {"model": "lorentz"}}, "eps_r.linewidth: is missing"),
        ({"eps_r": DEBYE | {"at_infinity": 0.5}}, "eps_r.at_infinity: must be at least 1"),
        ({"eps_r": DEBYE, "loss_tangent": 0.1}, "loss_tangent: cannot be given with a model"),
        ({"loss_tangent": DEBYE}, "loss_tangent: cannot be a model"),
        ({"eps_r": LAMINATE | {"frequency": 2e12}}, "eps_r.frequency: must lie between"),
        ({"eps_r": LAMINATE | {"loss_tangent": 0.5}}, "eps_r: falls to"),
        ({"eps_r": LORENTZ | {"linewidth": 0}}, r"layer\[1\].eps_r.linewidth: .*infinite at 10 GHz"),
    ],
)
def test_a_bad_model_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        solve(Dielectric(1e-3, **keys), None, [9 * GHZ, 11 * GHZ], 0, 0)


def test_a_half_space_and_a_port_take_no_model():
    with pytest.raises(InputError, match="must be one number"):
        HalfSpace(eps_r=DEBYE)
    with pytest.raises(InputError, match="cannot vary with frequency in a port"):
        solve_waveguide([Section(GUIDE, 0, eps_r=DEBYE), Section(GUIDE, 0)], 10 * GHZ)
