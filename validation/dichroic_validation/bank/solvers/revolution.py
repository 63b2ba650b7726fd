"""Round guides on one axis, by finite elements in r and z. Walls have their true slope, and real metal has its skin.

The field is (Er cos φ, u sin φ, Ez cos φ). With (Er, Ez) = r e - (u, 0), the curl has no division by r, so the axis
needs no condition of its own (Lee, Wilkins and Mittra, IEEE Trans. MTT 41, 1993).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import j1, jnp_zeros, jvp

from dichroic_validation.bank.solvers.media import FREE_SPACE_IMPEDANCE, Array, Medium, Table, wavenumber

TE11 = jnp_zeros(1, 1)[0]
# Each port is this many radii long. Its next mode is then 1e-8 of itself by the time that it is reflected back.
LEAD = 3.2
# Toward an edge, each element is this share of the one before, and the longest is this share of the widest radius.
GRADING, LONGEST = 0.2, 0.4
# Real metal is meshed to so many skin depths beyond the widest wall.
SKIN_DEPTHS = 14
PERFECT = complex(np.inf)


@dataclass(frozen=True)
class Length:
    """A piece of the guide, whose wall runs straight between two radii, with the permittivities within and beyond."""

    z: tuple[float, float]
    radii: tuple[float, float]
    filling: complex
    metal: complex

    def radius(self, z: float) -> float:
        return float(np.interp(z, self.z, self.radii))


def solve_revolution(case: Table, order: int) -> Array:
    """S for both senses of TE11 at both ports, by elements of this `order`; they also shrink toward edges with it."""
    return np.kron(RoundGuide(case, order).scattering(), np.eye(2))


class RoundGuide:
    """A `case` of round sections, in whose ports only TE11 propagates, solved with elements of some `order`."""

    def __init__(self, case: Table, order: int) -> None:
        import ngsolve

        self._k0 = wavenumber(case)
        self._lengths = _lengths(case["section"], self._k0)
        self._mesh, permittivities = _meshed(self._lengths, self._k0, order)
        along = ngsolve.HCurl(self._mesh, order=order, type1=True, complex=True, dirichlet="metal")
        around = ngsolve.H1(self._mesh, order=order, complex=True, dirichlet="metal")
        space = along * around
        ours, theirs = space.TnT()
        (field, curl), (test, test_curl) = _field_and_curl(*ours), _field_and_curl(*theirs)
        permittivity = ngsolve.CoefficientFunction(permittivities)
        form = ngsolve.BilinearForm(space, symmetric=True)
        form += (
            (curl * test_curl - self._k0**2 * permittivity * field * test) * ngsolve.x * ngsolve.dx(bonus_intorder=4)
        )
        self._ports, self._betas = [], []
        for side, port in enumerate((self._lengths[0], self._lengths[-1])):
            beta = np.sqrt(port.filling.real * self._k0**2 - (TE11 / port.radii[0]) ** 2)
            face = ngsolve.ds(f"port{side}", bonus_intorder=6)
            form += 1j * beta * _across(*ours) * _across(*theirs) * ngsolve.x * face
            source = ngsolve.LinearForm(_te11(port.radii[0]) * _across(*theirs) * ngsolve.x * face)
            self._ports.append(source.Assemble())
            self._betas.append(beta)
        inverse = form.Assemble().mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        self._solutions = [ngsolve.GridFunction(space) for _ in self._ports]
        for solution, source in zip(self._solutions, self._ports, strict=True):
            solution.vec.data = inverse * source.vec

    def scattering(self) -> Array:
        """(2, 2) S between the inner ends of the ports."""
        reactions = [[port.vec.FV().NumPy() @ one.vec.FV().NumPy() for one in self._solutions] for port in self._ports]
        roots = np.sqrt(self._betas)
        at_ends = 2j * np.outer(roots, roots) * reactions - np.eye(2)
        return at_ends * np.outer(self._advances(), self._advances())

    def field(self, r: float, z: float) -> Array:
        """Er, u and Ez, for a wave from side 1 whose |E|² has a unit integral, over φ and r, divided by π."""
        values = _field_and_curl(*self._solutions[0].components)[0](self._mesh(r, z))
        return 2j * self._betas[0] * self._advances()[0] * np.array(values)

    def _advances(self) -> Array:
        leads = [np.ptp(port.z) for port in (self._lengths[0], self._lengths[-1])]
        return np.exp(1j * np.multiply(self._betas, leads))


def _field_and_curl(e: Any, u: Any) -> tuple[Any, Any]:
    from ngsolve import CoefficientFunction, curl, grad
    from ngsolve import x as r

    field = CoefficientFunction((r * e[0] - u, u, r * e[1]))
    meridian = grad(u) + e
    return field, CoefficientFunction((meridian[0], meridian[1], r * curl(e) + meridian[1]))


def _across(e: Any, u: Any) -> Any:
    """Er and u on a port."""
    from ngsolve import CoefficientFunction
    from ngsolve import x as r

    return CoefficientFunction((r * e.Trace()[0] - u, u))


def _te11(radius: float) -> Any:
    """Its Er and u, as polynomials in r that are good to round-off."""
    from ngsolve import CoefficientFunction
    from ngsolve import x as r

    norm = 1 / (radius * j1(TE11) * np.sqrt((1 - TE11**-2) / 2))
    shapes = (lambda share: j1(TE11 * share) / (TE11 * share), lambda share: -jvp(1, TE11 * share))
    parts = []
    for shape in shapes:
        powers = Chebyshev.interpolate(shape, 15).convert(kind=np.polynomial.Polynomial).coef
        parts.append(norm * sum(float(power) * (r / radius) ** n for n, power in enumerate(powers) if n % 2 == 0))
    return CoefficientFunction(tuple(parts))


def _lengths(sections: Sequence[Table], k0: float) -> list[Length]:
    """With z = 0 at the end of the first port."""
    lengths = []
    z = -LEAD * sections[0]["guide"]["diameter"] / 2
    for section in sections:
        radius = section["guide"]["diameter"] / 2
        length = section.get("length", LEAD * radius)
        # Conductivity is in S/m, and k0 in rad/mm.
        loss = section.get("conductivity", 0) * FREE_SPACE_IMPEDANCE / (1e3 * k0)
        metal = 1 - 1j * loss if loss else PERFECT
        for (near, near_move), (far, far_move) in pairwise(section.get("profile", [(0, 0), (length, 0)])):
            # A step in a profile is only where two lengths meet. A section of no length is a sheet, and stays.
            if length and near == far:
                continue
            radii = radius + near_move, radius + far_move
            lengths.append(Length((z + near, z + far), radii, Medium.of(section).permittivity, metal))
        z += length
    return lengths


def _walls(lengths: Sequence[Length], z: Array) -> Array:
    """(walls, z) the radii of mesh lines that follow every wall, and go on straight beyond its ends. None may cross."""
    runs = [[lengths[0]]]
    for before, after in pairwise(lengths):
        if np.isclose(before.radii[1], after.radii[0], rtol=1e-12):
            runs[-1].append(after)
        else:
            runs.append([after])
    lines = [np.interp(z, np.ravel([one.z for one in run]), np.ravel([one.radii for one in run])) for run in runs]
    walls = np.unique(np.round(lines, 12), axis=0)
    if (np.diff(walls, axis=0) <= 0).any():
        raise ValueError("the radii of a sloping wall must keep clear of those of every other")
    return walls


def _graded(length: float, finest: tuple[float, float], longest: float) -> Array:
    """The shares of a `length` at which elements start, which shrink toward each end as far as is `finest` there."""
    count = max(2, int(np.ceil(length / longest)))
    shares = [np.arange(count) / count]
    for end, least in enumerate(finest):
        layers = int(np.ceil(np.log(min(1, least * count / length)) / np.log(GRADING)))
        shares.append(abs(end - GRADING ** np.arange(1, layers + 1) / count))
    return np.unique(np.concatenate(shares))


def _refined(lines: Array, finest: float, longest: float, is_edge: Sequence[bool]) -> Array:
    """More lines between some (lines, points), crowded toward each that `is_edge`."""
    parts = []
    for (low, high), ends in zip(pairwise(lines), pairwise(is_edge), strict=True):
        near, far = (finest if end else np.inf for end in ends)
        parts.append(low + np.outer(_graded((high - low).max(), (near, far), longest), high - low))
    return np.concatenate([*parts, lines[-1:]])


def _meshed(lengths: Sequence[Length], k0: float, order: int) -> tuple[Any, list[complex]]:
    """Quadrilaterals in (r, z), and the permittivity of each material."""
    widest = max(max(one.radii) for one in lengths)
    skins = [np.sqrt(2 / abs(one.metal)) / k0 for one in lengths if one.metal != PERFECT]
    finest = min(widest * GRADING ** (order + 1), *(skin * GRADING ** (order / 4) for skin in skins), np.inf)
    planes = np.unique([one.z for one in lengths])
    z = _refined(planes[:, None], finest, LONGEST * widest, [False, *[True] * (len(planes) - 2), False])[:, 0]
    lines = [np.zeros(len(z)), *_walls(lengths, z), np.full(len(z), widest + SKIN_DEPTHS * max(skins, default=1))]
    r = _refined(np.array(lines), finest, LONGEST * widest, [False, *[True] * (len(lines) - 2), False])
    cells = {}
    for column, (near, far) in enumerate(pairwise(z)):
        middle = (near + far) / 2
        own = next(one for one in lengths if one.z[0] < middle < one.z[1])
        centres = (r[:-1, column : column + 2] + r[1:, column : column + 2]).mean(axis=1) / 2
        for row, centre in enumerate(centres):
            permittivity = own.filling if centre < own.radius(middle) else own.metal
            if permittivity != PERFECT:
                cells[row, column] = permittivity
    sheets = {int(np.searchsorted(z, one.z[0])): one.radii[0] for one in lengths if not np.ptp(one.z)}
    materials = list(dict.fromkeys(cells.values()))
    return _netgen_mesh(r, z, {cell: materials.index(value) for cell, value in cells.items()}, sheets), materials


def _netgen_mesh(r: Array, z: Array, cells: dict[tuple[int, int], int], sheets: dict[int, float]) -> Any:
    """From the material of the `cells`, by row and column, and the radius of the hole in any `sheets`, by column."""
    import ngsolve
    from netgen import meshing

    mesh = meshing.Mesh(dim=2)
    corners = {(row + up, column + on) for row, column in cells for up in (0, 1) for on in (0, 1)}
    points = {one: mesh.Add(meshing.MeshPoint(meshing.Pnt(r[one], z[one[1]], 0))) for one in sorted(corners)}
    materials = [mesh.AddRegion(f"material{number}", dim=2) for number in range(max(cells.values()) + 1)]
    boundaries = {name: mesh.AddRegion(name, dim=1) for name in ("metal", "axis", "port0", "port1")}
    sides: dict[tuple[tuple[int, int], ...], int] = {}
    for (row, column), material in cells.items():
        loop = [(row, column), (row + 1, column), (row + 1, column + 1), (row, column + 1)]
        mesh.Add(meshing.Element2D(materials[material], [points[corner] for corner in loop]))
        for ends in (tuple(sorted(pair)) for pair in pairwise([*loop, loop[0]])):
            sides[ends] = sides.get(ends, 0) + 1
    for (first, second), count in sides.items():
        # That of a side which lies across the guide.
        column = first[1] if first[1] == second[1] else -1
        is_sheet = column in sheets and (r[first] + r[second]) / 2 > sheets[column]
        if count == 1 or is_sheet:
            name = "axis" if second[0] == 0 else {0: "port0", len(z) - 1: "port1"}.get(column, "metal")
            mesh.Add(meshing.Element1D([points[first], points[second]], index=boundaries[name]))
    return ngsolve.Mesh(mesh)
