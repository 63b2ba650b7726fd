"""A hole scaled to unit radius and meshed for a request."""

import warnings
from dataclasses import dataclass

import numpy as np
import skfem

from dichroic.errors import AccuracyWarning, InputError, SolverError
from dichroic.modes.fem.mapping import CurvedMapping
from dichroic.modes.fem.mesh import Mesher
from dichroic.modes.fem.sizing import Sizing, cutoff_error, phase_per_element
from dichroic.modes.protocol import ModeRequest
from dichroic.numerics import Array, cross, gauss, to_complex
from dichroic.structure.mirrors import Mirrors
from dichroic.structure.outline import Outline, require_few_edges

# The most triangles, times the order squared, that may be asked for, and that an accuracy may lead to.
MAX_MESH = 400_000
MAX_AUTOMATIC_MESH = 60_000
EQUILATERAL_AREA = np.sqrt(3) / 4
# A mesh is too coarse for a mode whose cutoff it gets wrong by this much.
UNRESOLVED = 0.05


@dataclass(frozen=True)
class Domain:
    outline: Outline
    mapping: CurvedMapping
    order: int
    accuracy: float | None
    mirrors: Mirrors

    @property
    def mesh(self) -> skfem.MeshTri:
        return self.mapping.mesh

    @property
    def edge_lengths(self) -> Array:
        return abs(np.diff(to_complex(self.mesh.p.T)[self.mesh.facets], axis=0))[0]

    def basis(self, element: skfem.Element) -> skfem.CellBasis:
        extra = 2 if self.outline.curves.curvature.any() else 0
        return skfem.CellBasis(self.mesh, element, self.mapping, intorder=2 * self.order + extra)


def triangle_rule(count: int) -> tuple[Array, Array]:
    """A collapsed Gauss rule with `count` squared points, for degrees beyond the tabulated rules."""
    nodes, weights = gauss(count)
    x, y = np.repeat(nodes, count), np.outer(1 - nodes, nodes).ravel()
    return np.array([x, y]), np.outer(weights * (1 - nodes), weights).ravel()


def mesh_domain(outline: Outline, request: ModeRequest, method: str, highest_order: int) -> Domain:
    require_few_edges(outline, "hole", method)
    order = request.order or highest_order
    if not 1 <= order <= highest_order:
        raise InputError("order", f"{method} has elements of order 1 to {highest_order}, not {order}")
    if request.triangles and request.triangles * order**2 > MAX_MESH:
        raise InputError("triangles", f"the limit at order {order} is {MAX_MESH // order**2}, not {request.triangles}")
    unit, cutoff = (
        outline.moved(1 / outline.radius, -outline.centroid / outline.radius),
        request.max_cutoff * outline.radius,
    )
    accuracy, mesher = None, Mesher(unit)
    if request.triangles:
        points, triangles = _mesh_with_count(mesher, unit, order, request.triangles)
    else:
        smallest = _size_for(unit, MAX_AUTOMATIC_MESH / order**2)
        accuracy = max(request.accuracy, cutoff_error(order, cutoff * smallest))
        size = min(max(phase_per_element(order, accuracy) / cutoff, smallest), 0.6)
        points, triangles = mesher.mesh(Sizing(unit, size, order, accuracy))
    mesh = skfem.MeshTri(np.array([points.real, points.imag]), np.ascontiguousarray(triangles.T))
    domain = Domain(outline, CurvedMapping(mesh, unit.curves), order, accuracy, mesher.mirrors)
    _require_cover(domain, unit.area)
    mean_edge = domain.edge_lengths.mean()
    if cutoff_error(order, cutoff * mean_edge) > UNRESOLVED:
        wavelengths = cutoff * mean_edge / (2 * np.pi)
        message = (
            f"{method}: the mesh's mean edge length is {wavelengths:.2g} wavelengths of the highest mode, "
            f"and cannot resolve it at order {order}; use more triangles, a higher order or fewer modes"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return domain


def _size_for(outline: Outline, triangles: float) -> float:
    return np.sqrt(outline.area / (EQUILATERAL_AREA * triangles))


def _mesh_with_count(mesher: Mesher, outline: Outline, order: int, count: int) -> tuple[Array, Array]:
    """The nearest of a few tries. Corners are graded enough to keep the element's order of convergence."""
    size, meshes = _size_for(outline, count), []
    lowest_cutoff = outline.perimeter / (2 * outline.area)
    for _ in range(7):
        accuracy = min(cutoff_error(order, 2.5 * lowest_cutoff * size), 0.1)
        meshes.append(mesher.mesh(Sizing(outline, size, order, max(accuracy, 1e-9))))
        ratio = len(meshes[-1][1]) / count
        if abs(ratio - 1) < 0.02:
            break
        size *= min(ratio, 4) ** 0.5
    return min(meshes, key=lambda mesh: abs(len(mesh[1]) - count))


def _require_cover(domain: Domain, area: float) -> None:
    reference, weights = triangle_rule(6)
    _, by_x, by_y = domain.mapping.evaluate(np.arange(domain.mesh.nelements)[:, None], reference)
    jacobian = cross(by_x, by_y)
    if (jacobian * jacobian[:, :1] <= 0).any() or abs((abs(jacobian) @ weights).sum() / area - 1) > 1e-5:
        raise SolverError("the mesh does not cover the hole; ask for more triangles, or use bi-rme")
