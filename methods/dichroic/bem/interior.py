"""A solution of (−Δ + t²) u = 0 inside a hole, from its values and its flux on the rim: equation (48)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dichroic.bem.bessel import modified_bessels, table_places
from dichroic.bem.quadrature import rule_toward
from dichroic.bem.space import legendre
from dichroic.bem.wedge import Wedge
from dichroic.numerics import Array, gauss, ragged_ranges

# A panel's own Gauss rule, with so many nodes beyond its degree, is good to 1e-5 from so many lengths off its middle.
EXTRA_NODES, NEAR_PANEL = 2, 1.5
# The nodes in each step of the graded rule that serves nearer points.
GRADED_NODES = 7
# The decay lengths beyond which a point does not feel the rim.
REACH = 12.0
# Points times nodes that are done at once; so few stay in the processor's cache.
PAIRS_PER_BATCH = 150_000


@dataclass(frozen=True)
class RimNodes:
    """A rule along a whole rim: its (nodes,) `points`, outward `normals` and `weights`.

    The (nodes, broken) matrix `values` takes a function on the images of the wedge to the nodes.
    """

    points: Array
    normals: Array
    weights: Array
    values: sparse.csr_array

    @staticmethod
    def of(wedge: Wedge, pieces: Array, order: int) -> "RimNodes":
        """With each panel of the images of a `wedge` cut into so many `pieces`, of `order` nodes each."""
        curves, width, (nodes, weights) = wedge.images.panels.curves, wedge.degree + 1, gauss(order)
        panel, piece = (np.repeat(part, order) for part in ragged_ranges(pieces))
        fractions = (piece + np.resize(nodes, len(piece))) / pieces[panel]
        shapes = legendre(wedge.degree, fractions) / np.sqrt(curves.length[panel, None])
        entries = shapes.ravel(), (panel[:, None] * width + np.arange(width)).ravel(), np.arange(len(panel) + 1) * width
        return RimNodes(
            curves.point(panel, fractions),
            -1j * wedge.senses[panel] * curves.tangent(panel, fractions),
            np.resize(weights, len(panel)) * curves.length[panel] / pieces[panel],
            sparse.csr_array(entries, shape=(len(panel), wedge.images.size)),
        )


class InteriorField:
    """The sum of several solutions in one hole.

    Args:
        wedge: The functions on its rim.
        decays: The (solutions,) values of t in rad/m.
        values: The (solutions, broken, columns) values on the images of the wedge.
        fluxes: The outward derivatives there.
    """

    def __init__(self, wedge: Wedge, decays: Array, values: Array, fluxes: Array) -> None:
        self._curves, self._order, self._decays = wedge.images.panels.curves, wedge.degree + EXTRA_NODES, decays
        rule = self._rule = RimNodes.of(wedge, np.ones(len(self._curves), int), self._order)
        nodes, weights = gauss(self._order)
        self._lagrange = legendre(self._order - 1, nodes).T * weights
        senses, self._densities = np.repeat(wedge.senses, self._order)[:, None], []
        for decay, value, flux in zip(decays, values, fluxes, strict=True):
            u, q, slope = rule.values @ value, rule.values @ flux, senses * (rule.values @ wedge.images.slopes(value))
            x, y = rule.normals.real[:, None] * u, rule.normals.imag[:, None] * u
            rows = [[q, decay**2 * x, decay**2 * y], [x, q, slope], [y, -slope, q]]
            self._densities.append([np.hstack(row).astype(np.complex64).view(np.float32) for row in rows])

    def at(self, points: Array) -> Array:
        """The (points, 3, columns) value and its derivatives by x and y, at (points,) places strictly inside."""
        result = np.zeros((len(points), self._densities[0][0].shape[1]))
        for batch in np.array_split(
            np.arange(len(points)), len(points) * len(self._rule.points) // PAIRS_PER_BATCH + 1
        ):
            for index, reached, kernels in self._kernels(points[batch]):
                result[batch[reached]] += sum(map(np.matmul, kernels, self._densities[index]))
        return result.view(complex).reshape(len(points), 3, -1)

    def _kernels(self, points: Array) -> Iterator[tuple[int, Array, list[Array]]]:
        """For each solution, the points that it reaches, and their (points, nodes) weights for G and its gradient."""
        curves, rule = self._curves, self._rule
        from_middles = abs(points[:, None] - curves.point(curves.indices, 0.5))
        clearances = (from_middles - curves.length / 2).min(axis=1)
        point, panel = np.nonzero(from_middles < NEAR_PANEL * curves.length)
        owner, fractions, weights = rule_toward(curves, panel, points[point], 0.0, GRADED_NODES)
        shapes = (
            legendre(self._order - 1, fractions) @ self._lagrange * (weights * curves.length[panel[owner]])[:, None]
        )
        places = (
            (owner[:, None] * self._order + np.arange(self._order)).ravel(),
            np.arange(len(owner) + 1) * self._order,
        )
        gather = sparse.csc_array((shapes.ravel(), *places), shape=(len(point) * self._order, len(owner)))
        far, near = (
            _geometry(points[:, None] - rule.points),
            _geometry(points[point[owner]] - curves.point(panel[owner], fractions)),
        )
        for index, decay in enumerate(self._decays):
            is_reached = clearances * decay < REACH
            if is_reached.any():
                rows, is_kept = np.cumsum(is_reached) - 1, is_reached[point]
                kernels = _green(far if is_reached.all() else [part[is_reached] for part in far], decay, rule.weights)
                for matrix, values in zip(kernels, _green(near, decay, 1.0), strict=True):
                    by_panel = matrix.reshape(len(matrix), len(curves), self._order)
                    by_panel[rows[point[is_kept]], panel[is_kept]] = (gather @ values).reshape(-1, self._order)[is_kept]
                yield index, np.flatnonzero(is_reached), kernels


def _geometry(separations: Array) -> list[Array]:
    squares = separations.real**2 + separations.imag**2
    slopes = (np.divide(-part, squares, dtype=np.float32) for part in (separations.real, separations.imag))
    return [table_places(squares) / 2, *slopes]


def _green(geometry: list[Array], decay: float, weights: Array | float) -> list[Array]:
    green, radial = (np.multiply(part, weights, dtype=np.float32) for part in modified_bessels(geometry[0], decay, 2))
    return [green, radial * geometry[1], radial * geometry[2]]
