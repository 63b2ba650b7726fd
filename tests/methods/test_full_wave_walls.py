"""Sloping and stepped walls in full-wave."""

import json
from itertools import pairwise

import numpy as np
import pytest

pytest.importorskip("ngsolve")

import ngsolve as ng

from as_made import REFERENCE_UNCERTAINTY, REFERENCES, WIDE_CELL
from dichroic import (
    Annulus,
    Circle,
    Cross,
    Dielectric,
    InputError,
    Plate,
    Polygon,
    Pyle,
    Rectangle,
    Section,
    Settings,
    solve,
    solve_waveguide,
)
from dichroic.core import Problem
from dichroic.core.grid import make_grid
from dichroic.numerics import gauss
from dichroic.solvers.full_wave.resolution import LEVELS
from dichroic.solvers.full_wave.solver import FullWaveSolver
from dichroic.structure.offsets import offset_outline
from dichroic.structure.stack import Structure
from support import MM, SQUARE_CELL, C, distance, power_defect, within_bars

# The two cheapest levels.
QUICK = Settings(method="full-wave", tolerance=0.02)


def in_mm(*points):
    return np.array(points) * MM


def circle(diameter, **keys):
    return Circle(diameter * MM, **keys)


def rectangle(*sizes, **keys):
    return Rectangle(*in_mm(*sizes), **keys)


def solver_of(parts, frequency=18e9):
    is_guide = isinstance(parts[0], Section)
    structure = Structure.of_sections(parts) if is_guide else Structure.of_layers(parts, SQUARE_CELL)
    return structure, FullWaveSolver(Problem(structure, make_grid([frequency], 0, 0), QUICK))


def against_reference(name, settings):
    plate, values = REFERENCES[name]
    result = solve(plate, WIDE_CELL, 19e9, settings=settings).squeeze()
    blocks = (result[block].values for block in ("s11", "s21", "s22"))
    return max(abs(block - value * np.eye(2)).max() for block, value in zip(blocks, values, strict=True)), result


@pytest.mark.slow
def test_a_chamfer_agrees_with_its_reference_and_keeps_both_mirrors():
    error, result = against_reference("chamfer", QUICK)
    assert error < 5e-4
    assert json.loads(result.attrs["discretisation"])["mirrors"] == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCES)
def test_the_references_at_the_default_tolerance(name):
    error, result = against_reference(name, Settings(method="full-wave"))
    print(name, error, result.error_estimate.item())
    assert result.attrs["tolerance_met"]
    assert error < result.error_estimate.item() + REFERENCE_UNCERTAINTY < 1e-3


DRAFTED = Plate(circle(8), 2 * MM, draft=5)
GUIDE = Section(rectangle(14, 7))
SHAPED = {
    "crossing rims": [Plate(rectangle(8, 5), 2 * MM, draft=5), Plate(rectangle(5, 8), 2 * MM, draft=5)],
    "cone": [Plate(circle(9), 4 * MM, draft=45)],
    "corners on arcs": [Plate(Pyle(9 * MM, 7 * MM), 3 * MM, draft=10, chamfer=0.3 * MM)],
    "island": [Plate(Annulus(8 * MM, 4 * MM), 3 * MM, draft=-10)],
    "fillets used up": [Plate(Cross(*in_mm(8, 2.5, 7, 3, 0.3)), 3 * MM, profile=in_mm((0, 0.5), (3, -0.5)))],
    "edge used up": [Plate(Polygon(in_mm((-4, -4), (4, -4), (4, 3.6), (3.6, 4), (-4, 4))), 4 * MM, draft=15)],
    "thin wall": [Plate(rectangle(9.9, 9.9), 5 * MM, draft=3)],
    "two holes": [Plate([circle(4), rectangle(3, 6, offset=in_mm(5, 4))], 3 * MM, draft=5)],
    "countersunk bore": [Plate(circle(7), 3 * MM, profile=in_mm((0, 1), (0.5, 1), (0.5, 0.5), (1, 0), (3, 0)))],
    "wide gap": [DRAFTED, Dielectric(2 * MM, eps_r=2), DRAFTED],
    "thin gap": [DRAFTED, Dielectric(0.02 * MM), DRAFTED],
    "misaligned": [Plate(circle(7, offset=in_mm(x, 0)), 2 * MM, draft=5) for x in (0, 1.5)],
    "sheet": [DRAFTED, Plate(rectangle(4, 3), 0)],
    "horn": [Section(circle(10)), Section(circle(10), 15 * MM, profile=in_mm((0, 0), (15, 4))), Section(circle(18))],
    "iris": [GUIDE, Section(circle(6), 2 * MM, chamfer=0.3 * MM), GUIDE],
}


def open_volume(structure, stratum):
    if not stratum.is_metal:
        return stratum.thickness * structure.lattice.area
    volume = 0
    for (top, first), (bottom, last) in pairwise(stratum.profile or ((0, 0), (stratum.thickness, 0))):
        for share, weight in zip(*gauss(12), strict=True):
            holes = (offset_outline(hole.outline(), first + share * (last - first)) for hole in stratum.holes)
            volume += weight * (bottom - top) * sum(hole.area for hole in holes)
    return volume


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "crossing rims")) for name in SHAPED]
)
def test_the_leaned_mesh_has_the_true_volume(name):
    """A fold would add to it, and a staircase would miss it by far more than this."""
    structure, solver = solver_of(SHAPED[name])
    mirror = solver._mirror(0)
    model = solver._model(LEVELS[0], mirror)
    copies = (1 + bool(mirror)) * 2 / len(model.faces)
    ports = sum(face.weights.sum() for face in model.faces) * model.lead
    ours = (ng.Integrate(1, model.space.cell_mesh.mesh, order=6) - ports) * copies * model.width**3
    assert ours == pytest.approx(sum(open_volume(structure, one) for one in structure.strata), rel=2e-5, abs=0)


@pytest.mark.slow
def test_a_lossy_coaxial_taper_is_a_transmission_line():
    frequency, length, conductivity, shrink, steps = 10e9, 10 * MM, 1e6, 0.3 * MM, 200
    ends = [Annulus(7 * MM - 2 * offset, 3 * MM + 2 * offset) for offset in (0, shrink)]
    taper = Section(ends[0], length, profile=[(0, 0), (length, -shrink)], conductivity=conductivity)
    result = solve_waveguide([Section(ends[0]), taper, Section(ends[1])], frequency, settings=QUICK)
    k0, chain = 2 * np.pi * frequency / C, np.eye(2)
    metal = np.sqrt(1j * k0 / (conductivity * 376.730313))
    for offset in shrink * (np.arange(steps) + 0.5) / steps:
        outer, inner = 3.5 * MM - offset, 1.5 * MM + offset
        series, shunt = (
            1j * k0 * np.log(outer / inner) + metal * (1 / outer + 1 / inner),
            1j * k0 / np.log(outer / inner),
        )
        phase, line = np.sqrt(series / shunt) * shunt * length / steps, np.sqrt(series / shunt)
        chain = chain @ [[np.cosh(phase), line * np.sinh(phase)], [np.sinh(phase) / line, np.cosh(phase)]]
    first, last = (np.log(end.outer_diameter / end.inner_diameter) for end in ends)
    voltage, current = chain @ [last, 1]
    s11, s21 = np.array([voltage - first * current, 2 * np.sqrt(first * last)]) / (voltage + first * current)
    assert (result.s11.item(), result.s21.item()) == pytest.approx((s11, s21), abs=5e-4)
    absorbed = 1 - abs(result.s11.item()) ** 2 - abs(result.s21.item()) ** 2
    assert absorbed == pytest.approx(1 - abs(s11) ** 2 - abs(s21) ** 2, rel=5e-3)


@pytest.mark.slow
def test_where_a_wall_is_drawn_does_not_matter(monkeypatch):
    plate, results = Plate(rectangle(8, 6), 3 * MM, draft=15), []
    for drawn_at in (0.0, 1.0):
        monkeypatch.setattr("dichroic.solvers.full_wave.resolution.DRAWN_AT", (drawn_at,))
        results.append(solve(plate, SQUARE_CELL, 19e9, 25, 0, settings=QUICK))
    assert within_bars(*results)
    assert 0 < distance(*results) < 1e-3
    assert power_defect(results[0]) < 1e-9


@pytest.mark.slow
def test_a_counterbore_is_three_plates():
    profile = in_mm((0, 0.3), (0.3, 0.3), (0.3, 0), (2.7, 0), (2.7, 0.3), (3, 0.3))
    bore = Plate(circle(8.6), 0.3 * MM)
    one, three = (
        solve(layers, SQUARE_CELL, 20e9, settings=QUICK)
        for layers in (Plate(circle(8), 3 * MM, profile=profile), [bore, Plate(circle(8), 2.4 * MM), bore])
    )
    assert distance(one, three) < 1e-4


@pytest.mark.slow
def test_the_estimate_allows_for_the_slow_convergence_beside_a_steep_wall():
    """The stored value is that of the fourth level, plus half its step from the third."""
    plate = Plate(circle(6), MM, profile=in_mm((0, 1.06), (0.5, 0), (1, 1.06)))
    result = solve(plate, SQUARE_CELL, 23e9, settings=Settings(method="full-wave", tolerance=2e-3))
    error = abs(result.s21.values.squeeze()[0, 0] - (0.43085 + 0.40509j))
    assert 8e-4 < error < result.error_estimate.item()


def test_a_wall_that_is_nearly_a_step_is_refused():
    with pytest.raises(InputError, match=r"layer\[1\].profile: at a depth of 0.001 m the wall leans by 84.3 degrees"):
        solver_of([Plate(circle(6), 2 * MM, profile=in_mm((0, 1), (1, 1), (1.1, 0), (2, 0)))])


@pytest.mark.slow
def test_walls_that_grow_from_no_width_are_refused():
    with pytest.raises(InputError, match=r"layer\[1\].draft: full-wave cannot lean"):
        solver_of([Plate(rectangle(10, 10), 5 * MM, draft=3)])
