"""The nodal and the edge functions of a mesh, at any points and under any controls of its coarse triangles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from dichroic.numerics import Array, cross
from dichroic.solvers.mode_matching.meshed.curved import locate, map_shapes, weights_in
from dichroic.solvers.mode_matching.meshed.element import CORNERS, SIDES, element_of, triangle_rule, weights_at
from dichroic.solvers.mode_matching.meshed.layers import Mesh


@dataclass(frozen=True)
class Sampled:
    """Some functions at (triangles, points). A vector is a complex number.

    Attributes:
        values: (triangles, points, functions) of the nodal functions.
        vectors: Those of the edge functions.
        curls: Their curls.
        places: (triangles, points).
        velocities: How fast each of those moves with the wall's offset.
        by_u, by_v: Their derivatives by the triangle's own coordinates.
    """

    values: Array
    vectors: Array
    curls: Array
    places: Array
    velocities: Array
    by_u: Array
    by_v: Array

    @property
    def areas(self) -> Array:
        """The (triangles, points) Jacobians."""
        return abs(cross(self.by_u, self.by_v))


def covariant(vectors: Array, by_u: Array, by_v: Array) -> Array:
    """The field whose parts along the steps `by_u` and `by_v` are the real and the imaginary part of the `vectors`."""
    return 1j * (by_u * vectors.imag - by_v * vectors.real) / cross(by_u, by_v)


class Space:
    """The functions of one `order` on a `mesh`.

    Attributes:
        nodal_dofs: (triangles, functions) the number of each nodal function.
        edge_dofs: The same for the edge functions.
    """

    def __init__(self, mesh: Mesh, order: int) -> None:
        self.mesh, self.element = mesh, element_of(order)
        count = len(mesh.parents)
        sides = np.unique(mesh.vertices[:, SIDES].reshape(-1, 2), axis=0, return_inverse=True)[1].reshape(count, 3)
        on_sides = (sides[..., None] * (order - 1) + np.arange(order - 1)).reshape(count, -1)

        def numbered(lowest: Array, functions: int) -> Array:
            shared = np.c_[lowest, lowest.max() + 1 + on_sides]
            bubbles = functions - shared.shape[1]
            return np.c_[shared, shared.max() + 1 + np.arange(count * bubbles).reshape(count, bubbles)]

        self.nodal_dofs = numbered(mesh.vertices, self.element.nodal.shape[1])
        self.edge_dofs = numbered(sides, self.element.edge.shape[1])

    @cached_property
    def gradient(self) -> Any:
        """The sparse (edge, nodal) coefficients of each gradient."""
        # Triangles that share a function agree on its gradient, so each entry is a whole number times ±1.
        gradient = assembled(self.element.gradient[None], self.edge_dofs, self.nodal_dofs).sign()
        gradient.eliminate_zeros()
        return gradient

    @cached_property
    def rule(self) -> tuple["Points", Array]:
        """Gauss nodes on every triangle, and their (points,) weights."""
        places, weights = triangle_rule(self.element.order + 2, self.element.order + 2)
        return Points(self, np.arange(len(self.mesh.parents)), places[None]), weights

    def on_sides(self, triangles: Array, corners: Array) -> tuple[Array, Array]:
        """The nodal and the edge functions with a trace between the (triangles, 2) `corners` of `triangles`."""
        inner = self.element.order - 1
        side = corners.sum(axis=1)[:, None] - 1
        higher = 3 + side * inner + np.arange(inner)
        nodal = self.nodal_dofs[triangles[:, None], np.c_[corners, higher]]
        return np.unique(nodal), np.unique(self.edge_dofs[triangles[:, None], np.c_[side, higher]])

    def located(self, controls: Array, places: Array) -> "Points":
        """The (points,) `places`, in coarse triangles with these `controls`. Each has a row of its own."""
        parents, weights = locate(controls, places)
        triangles, local = np.zeros(len(places), int), np.zeros(len(places), complex)
        for parent in np.unique(parents):
            own, children = np.flatnonzero(parents == parent), np.flatnonzero(self.mesh.parents == parent)
            inside = weights_in(self.mesh.weights[children] @ CORNERS, (weights[own] @ CORNERS)[:, None])
            best = inside.min(axis=2).argmax(axis=1)
            # A point just outside the wall must not be extrapolated to, across many times a layer's thickness.
            clipped = inside[np.arange(len(own)), best].clip(0)
            triangles[own], local[own] = children[best], clipped @ CORNERS / clipped.sum(axis=1)
        return Points(self, triangles, local[:, None])


class Points:
    """The (triangles or 1, points) `places` in the coordinates of some (triangles,) `triangles` of a `space`."""

    def __init__(self, space: Space, triangles: Array, places: Array) -> None:
        self.nodal_dofs, self.edge_dofs = space.nodal_dofs[triangles], space.edge_dofs[triangles]
        self._parents, self._tables = space.mesh.parents[triangles], space.element.at(places)
        corners = space.mesh.weights[triangles]
        at, *by = map_shapes(weights_at(places) @ corners)
        steps = corners[:, 1:] - corners[:, :1]
        self._shapes = np.concatenate([at[None], np.einsum("tsk,ktpc->stpc", steps, by, optimize=True)])

    def sampled(self, controls: Array, rates: Array) -> Sampled:
        """Under these `controls` of the coarse triangles, which change with the offset at these `rates`."""
        places, by_u, by_v = _mapped(self._shapes, controls[self._parents])
        values, vectors, curls = self._tables
        return Sampled(
            values=np.broadcast_to(values, (*places.shape, values.shape[2])),
            vectors=covariant(vectors, by_u[..., None], by_v[..., None]),
            curls=curls / cross(by_u, by_v)[..., None],
            places=places,
            velocities=_mapped(self._shapes[0], rates[self._parents]),
            by_u=by_u,
            by_v=by_v,
        )


def assembled(local: Array, rows: Array, columns: Array) -> Any:
    """The sparse sum of (triangles, rows, columns) `local` matrices, at these (triangles, ...) numbers."""
    values, row_of, column_of = np.broadcast_arrays(local, rows[:, :, None], columns[:, None])
    return sparse.csr_array((values.ravel(), (row_of.ravel(), column_of.ravel())))


def evaluation(table: Array, dofs: Array, size: int) -> Any:
    """The sparse (points, size) matrix of a (triangles, points, functions) `table` of functions with these `dofs`."""
    columns = np.broadcast_to(dofs[:, None], table.shape).ravel()
    starts = np.arange(0, table.size + 1, table.shape[2])
    return sparse.csr_array((table.ravel(), columns, starts), shape=(len(starts) - 1, size))


def _mapped(shapes: Array, controls: Array) -> Array:
    """(..., triangles, points, controls) real `shapes` times (triangles, controls) complex `controls`."""
    return (shapes @ controls[..., None].view(float)).view(complex)[..., 0]
