"""The few functions across a hole that the field of one class is made of, at every depth."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.meshed.cross_section import CrossSection, Solver, solver_of


class ClassSpace:
    """All the functions of one `field_class` on a cross `section`, with the operators of a straight guide on them.

    That guide has the wall at an `offset`, which is by default the section's reference.

    Attributes:
        least_square: The least γ², in rad²/m², that those are shifted by.
    """

    def __init__(self, section: CrossSection, field_class: int, top_square: float, offset: float | None) -> None:
        self.section, self.field_class = section, field_class
        self.free_nodal, self.free_edge = section.free(field_class)
        self.least_square = max(top_square, section.outline.radius**-2)
        self.edge_mass, self.laplacian = section.edge_mass(offset), section.nodal_stiffness(offset)
        self._offset = offset
        self._operators: dict[tuple[bool, float, float | None], Any] = {}
        self._solvers: dict[tuple[bool, float, float | None], Solver] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A sparse factorisation cannot be sent to another process, and is soon made again."""
        return self.__dict__ | {"_solvers": {}}

    def operator(self, is_edge: bool, square: float, offset: float | None = None) -> Any:
        """curl curl + γ² if it `is_edge`, and else −Δ + γ², for this `square` of γ."""
        key, section = (is_edge, square, offset), self.section
        if key not in self._operators:
            offset = self._offset if offset is None else offset
            stiffness = section.edge_stiffness(offset) if is_edge else self.laplacian
            self._operators[key] = stiffness + square * (section.edge_mass if is_edge else section.nodal_mass)(offset)
        return self._operators[key]

    def solved(self, is_edge: bool, square: float, loads: Array, offset: float | None = None) -> Array:
        """The inverse of that `operator`, times (functions, columns) `loads`."""
        key = is_edge, square, offset
        if key not in self._solvers:
            self._solvers[key] = solver_of(self.operator(*key), self.free_edge if is_edge else self.free_nodal)
        return self._solvers[key](loads)

    def split(self, fields: Array) -> tuple[Array, Array]:
        """(edge, columns) `fields` as their solenoidal parts, and the (nodal, columns) potentials of the rest."""
        gradient = self.section.gradient
        potentials = self.solved(False, 0.0, gradient.T @ (self.edge_mass @ fields))
        return fields - gradient @ potentials, potentials


@dataclass(frozen=True, eq=False)
class Functions:
    """A reduced basis within a `space`: (edge, functions) `solenoidal` ones, and (nodal, functions) `scalars`.

    Ez is made of the scalars, and Et of their gradients and of the others. So the curl has exactly the null space that
    it should, and there is no false resonance. The `transverse` ones hold at most these `energies` in a field of unit energy.
    """

    space: ClassSpace
    solenoidal: Array
    scalars: Array
    energies: Array | float = 1.0

    @staticmethod
    def empty(space: ClassSpace) -> "Functions":
        return Functions(space, np.zeros((space.section.edge_size, 0)), np.zeros((space.section.nodal_size, 0)))

    @cached_property
    def gradients(self) -> Array:
        return self.space.section.gradient @ self.scalars

    @cached_property
    def transverse(self) -> Array:
        """(edge, functions): the solenoidal ones, and then the gradients."""
        return np.hstack([self.solenoidal, self.gradients])

    def beyond(self, is_edge: bool, square: float, columns: Array) -> tuple[Array, Array]:
        """What these lack of some solenoidal or else nodal `columns`, and its products, in the energy of a `square`."""
        operator = self.space.operator(is_edge, square)
        known = self.solenoidal if is_edge else self.scalars
        tested = operator @ known
        lacking = columns - known @ np.linalg.solve(known.T @ tested, tested.T @ columns)
        return lacking, lacking.T @ (operator @ lacking)

    def extended(self, is_edge: bool, square: float, columns: Array, threshold: float) -> "Functions":
        """With each direction of those `columns` that has more than the `threshold` of such energy beyond these."""
        lacking, products = self.beyond(is_edge, square, columns)
        energies, directions = np.linalg.eigh(products)
        is_new = energies > max(threshold, tuned.GRAM_NOISE * energies.max(initial=0))
        if not is_new.any():
            return self
        new = lacking @ directions[:, is_new]
        new = self.space.split(new)[0] if is_edge else new
        known = self.solenoidal if is_edge else self.scalars
        mass = self.space.edge_mass if is_edge else self.space.laplacian
        # The weakest directions have lost digits, so this is done twice.
        for _ in range(2):
            new = new - known @ (known.T @ (mass @ new))
            new = linalg.solve_triangular(linalg.cholesky(new.T @ (mass @ new)), new.T, trans="T").T
        joined = np.hstack([known, new])
        return replace(self, solenoidal=joined) if is_edge else replace(self, scalars=joined)

    def after(self, earlier: "Functions", energy: float) -> "Functions":
        """These, where those beyond some `earlier` ones were added to make up for so much `energy`."""
        if self is earlier:
            return self
        is_earlier = [
            np.arange(own.shape[1]) < old.shape[1] for own, old in zip(self._parts, earlier._parts, strict=True)
        ]
        energies = np.zeros(self.transverse.shape[1])
        energies[np.concatenate(is_earlier)] = earlier.energies
        return replace(self, energies=np.maximum(energies, min(energy, 1.0)))

    @property
    def _parts(self) -> tuple[Array, Array]:
        return self.solenoidal, self.scalars

    def including(self, fields: Array) -> "Functions":
        """With whatever these lack of some (edge, columns) `fields`, however small each of them is."""
        square = self.space.least_square
        fields = fields / np.sqrt((fields * (self.space.edge_mass @ fields)).sum(axis=0))
        solenoidal, potentials = self.space.split(fields)
        solenoidal /= np.sqrt((fields * (self.space.operator(True, square) @ fields)).sum(axis=0))
        with_curls = self.extended(True, square, solenoidal, tuned.INCLUDED_SHARE)
        return with_curls.extended(False, 0.0, potentials, tuned.INCLUDED_SHARE)
