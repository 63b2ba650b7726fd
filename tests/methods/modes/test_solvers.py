import numpy as np
import pytest
from scipy import special
from scipy.optimize import brentq
from skfem import MeshTri

from dichroic import AccuracyWarning, Annulus, Circle, Cross, JerusalemCross, Polygon, Pyle, Rectangle
from dichroic.modes import ModeRequest, check_conformance, get_solver
from dichroic.modes.fem.mesh import Mesher
from dichroic.modes.truncation import lowest_modes
from faults import WrongCutoffs
from support import NUMERICAL

L_SHAPE = Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
# Squared cutoffs: TM by Trefethen and Betcke, and Jones; TE by Dauge.
L_TM = [9.639723844, 15.197251926, 19.739208802, 29.521481114, 31.912635957, 41.47450989, 44.948487781, 49.348022005]
L_TE = [1.47562182408, 3.53403136678, np.pi**2, np.pi**2, 11.3894793979]
LIMITS = {"analytic": 1e-10, "nodal-fem": 1e-4, "edge-fem": 1e-4, "bi-rme": 5e-4}
LOOP_SLOT = Polygon([(0, 0), (5, 0), (5, 3), (0, 4)], [[(1, 1), (2, 1), (2, 2)], [(3, 1), (4, 1), (4, 2), (3, 2)]])


def solve(method, shape, count, **request):
    return lowest_modes(get_solver(method), shape.outline(), count, ModeRequest(max_cutoff=0, **request))


def rectangle_cutoffs(width, height):
    pairs = [(m, n) for m in range(12) for n in range(12)]
    return sorted(np.pi * np.hypot(m / width, n / height) for m, n in pairs for _ in range((m > 0) + (n > 0)))


def circle_cutoffs():
    roots = [(m, np.r_[special.jn_zeros(m, 4), special.jnp_zeros(m, 4)]) for m in range(10)]
    return sorted(root for m, some in roots for root in some for _ in range(1 + (m > 0)))


def annulus_cutoffs(inner):
    found, grid = [0.0], np.linspace(0.5, 12, 400)
    for m in range(10):
        for first, second in ((special.jv, special.yv), (special.jvp, special.yvp)):

            def product(k, m=m, first=first, second=second):
                return first(m, k) * second(m, k * inner) - first(m, k * inner) * second(m, k)

            changes = np.flatnonzero(product(grid[1:]) * product(grid[:-1]) < 0)
            found += [brentq(product, grid[i], grid[i + 1], xtol=1e-14) for i in changes] * (1 + (m > 0))
    return sorted(found)


@pytest.mark.parametrize("method", LIMITS)
@pytest.mark.parametrize(
    ("shape", "exact"),
    [
        (Rectangle(1.85, 1.923, rotation=20, offset=(1, 2)), lambda: rectangle_cutoffs(1.85, 1.923)),
        (Circle(2), circle_cutoffs),
        (Annulus(2, 1.2), lambda: annulus_cutoffs(0.6)),
    ],
)
def test_the_first_thirty_cutoffs_with_none_missing_or_spurious(method, shape, exact):
    assert solve(method, shape, 30).cutoffs[:30] == pytest.approx(exact()[:30], rel=LIMITS[method])


@pytest.mark.parametrize("method", NUMERICAL)
def test_the_l_shape(method):
    modes = solve(method, L_SHAPE, 30)
    for family, squares in (("TE", L_TE), ("TM", L_TM)):
        assert modes.cutoffs[modes.families == family][: len(squares)] == pytest.approx(
            np.sqrt(squares), LIMITS[method]
        )


@pytest.mark.parametrize(
    "shape",
    [
        Cross(26.4744, 13.57, 27.5742, 14.4728),
        Pyle(22.85, 21.961),
        pytest.param(JerusalemCross(13.3, 1.9, 5.7, 1.9), marks=pytest.mark.slow),
    ],
)
def test_the_numerical_solvers_agree_on_a_hundred_modes(shape):
    first, *others = (solve(method, shape, 100).cutoffs[:100] for method in NUMERICAL)
    for other in others:
        assert other == pytest.approx(first, rel=1e-3)


@pytest.mark.parametrize("method", LIMITS)
@pytest.mark.parametrize(
    "shape",
    [Rectangle(3, 2, rotation=25, offset=(1, 0)), Annulus(2, 0.8, offset=(0, 1)), Cross(8, 3, 7, 3, 0.5), LOOP_SLOT],
)
def test_conformance(method, shape):
    if not get_solver(method).supports(shape.outline()):
        assert method == "analytic"
        return
    assert [check for check in check_conformance(get_solver(method), shape, 16) if not check.passed] == []


def test_conformance_notices_a_missing_mode():
    class Forgetful:
        def solve(self, outline, request):
            modes = get_solver("analytic").solve(outline, request)
            return modes.select(np.delete(np.arange(len(modes)), 1))

    failed = [check.name for check in check_conformance(Forgetful(), Rectangle(3, 2)) if not check.passed]
    assert failed == ["cutoffs against another solver", "Weyl's law"]


@pytest.mark.parametrize(("chosen", "error"), [(slice(2), 1e-3), (slice(24, None), 1e-2)])
def test_conformance_notices_a_few_wrong_cutoffs(chosen, error):
    checks = check_conformance(WrongCutoffs(chosen, error), Rectangle(3, 2))
    assert "cutoffs against another solver" in [check.name for check in checks if not check.passed]


def halved_squares(mesher, sizing, mesh=Mesher.mesh):
    """A mesh of the 3 by 2 rectangle with about as many triangles as its own, but right-angled. It has both mirrors."""
    points, triangles = mesh(mesher, sizing)
    count = round(np.sqrt(len(triangles) / 48))
    x = np.linspace(0, points.real.max(), 3 * count + 1)
    y = np.linspace(0, points.imag.max(), 2 * count + 1)
    quarter = MeshTri.init_tensor(x, y)
    half = quarter + quarter.mirrored((1, 0))
    whole = half + half.mirrored((0, 1))
    return [1, 1j] @ whole.p, whole.t.T


@pytest.mark.parametrize("shape", [Rectangle(3, 2), Circle(2)])
@pytest.mark.parametrize(
    ("method", "order"), [("nodal-fem", n) for n in (1, 2, 3, 4)] + [("edge-fem", n) for n in (1, 2, 3)]
)
def test_cutoffs_converge_at_twice_the_order(method, order, shape, monkeypatch):
    if (method, order, type(shape)) == ("edge-fem", 1, Rectangle):
        # On equilateral triangles the error in h² cancels, and with no arcs what is left has no steady rate.
        monkeypatch.setattr(Mesher, "mesh", halved_squares)
    exact = solve("analytic", shape, 8).cutoffs[:8]
    runs = [solve(method, shape, 8, order=order, triangles=n * (2 if order == 1 else 1)) for n in (200, 1200)]
    errors = [abs(run.cutoffs[:8] / exact - 1).mean() for run in runs]
    rate = (
        2
        * np.log(errors[0] / errors[1])
        / np.log(runs[1].discretisation["triangles"] / runs[0].discretisation["triangles"])
    )
    assert rate == pytest.approx(2 * order, abs=0.2 * order + 0.1)


@pytest.mark.parametrize("method", ["nodal-fem", "edge-fem"])
@pytest.mark.parametrize(
    "shape",
    [
        Cross(6, 2, 6, 2, rotation=10),
        Polygon([(z.real, z.imag) for n in range(4) for z in np.array([3, 3 + 1j, 1 + 1.3j]) * 1j**n]),
    ],
)
def test_even_a_coarse_mesh_keeps_a_symmetric_hole_s_degeneracy(method, shape):
    first, second = solve(method, shape, 2, order=1, triangles=200).cutoffs[:2]
    assert first == pytest.approx(second, rel=1e-9)


def test_a_degenerate_group_is_never_split():
    assert len(solve("analytic", Circle(1), 1)) == 2


@pytest.mark.needs_gmsh
def test_edge_elements_warn_of_a_mesh_that_is_too_coarse():
    with pytest.warns(AccuracyWarning, match="mean edge length"):
        solve("edge-fem", Rectangle(3, 2), 30, order=1, triangles=80)


def test_bi_rme_rejects_an_island_s_modes_that_are_degenerate_with_the_hole_s():
    # The frame round this island has the TM mode sin(πx) sin(πy), and so has the island itself.
    frame = Polygon([(0, 0), (3, 0), (3, 3), (0, 3)], [[(1, 1), (2, 1), (2, 2), (1, 2)]])
    assert solve("bi-rme", frame, 30).cutoffs[:30] == pytest.approx(
        solve("nodal-fem", frame, 30).cutoffs[:30], rel=5e-4
    )
    assert all(check.passed for check in check_conformance(get_solver("bi-rme"), frame, 28))


@pytest.mark.parametrize("method", ["analytic", "bi-rme"])
def test_transforms_keep_their_digits_where_a_wavenumber_meets_a_cutoff(method):
    modes = solve(method, Circle(2), 6)
    offsets = np.array([-2e-3, -2e-4, -1e-8, 0, 1e-12, 2e-5, 2e-3])
    values = modes.transform(np.outer(modes.cutoffs[2] + offsets, [0.6, 0.8]))[..., 2]
    smooth = np.polynomial.polynomial.polyvander(offsets, 2)
    assert abs(smooth @ np.linalg.lstsq(smooth, values, rcond=None)[0] - values).max() < 1e-7
