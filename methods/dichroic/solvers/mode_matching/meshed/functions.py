"""The few functions across a hole that the field of one class is made of, at every depth."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.meshed.cross_section import CrossSection, Solver, solver_of


@dataclass(frozen=True)
class Energy:
    """That of curl curl + γ² if it `is_edge`, and else of −Δ + γ², for this `square` of γ.

    It is the mean of those in straight guides at some `offsets` of the wall.
    """

    is_edge: bool
    square: float
    offsets: tuple[float, ...]


class ClassSpace:
    """All the functions of one `field_class` on a cross `section`, up to this `top_square` of k.

    They are split into solenoidal ones and gradients as in straight guides at some `offsets`.

    Attributes:
        least_square: The least γ², in rad²/m², that an energy of edge functions has.
    """

    def __init__(self, section: CrossSection, field_class: int, top_square: float, offsets: tuple[float, ...]) -> None:
        self.section, self.field_class, self.offsets = section, field_class, offsets
        self.free_nodal, self.free_edge = section.free(field_class)
        self.least_square = max(top_square, section.outline.radius**-2)
        self.of_gradients = Energy(False, 0.0, offsets)
        self.edge_mass = section.means(True, offsets)[1]
        self._solvers: dict[Energy, Solver] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A sparse factorisation cannot be sent to another process, and is soon made again."""
        return self.__dict__ | {"_solvers": {}}

    def forget_solvers(self) -> None:
        """They take far more memory than the functions that they have served to find."""
        self._solvers.clear()

    def operator(self, energy: Energy) -> Any:
        """The sparse matrix of an `energy`."""
        stiffness, mass = self.section.means(energy.is_edge, energy.offsets)
        return stiffness + energy.square * mass if energy.square else stiffness

    def solved(self, energy: Energy, loads: Array) -> Array:
        """Its inverse, times (functions, columns) `loads`."""
        if energy not in self._solvers:
            free = self.free_edge if energy.is_edge else self.free_nodal
            self._solvers[energy] = solver_of(self.operator(energy), free)
        return self._solvers[energy](loads)

    def split(self, fields: Array) -> tuple[Array, Array]:
        """(edge, columns) `fields` as their solenoidal parts, and the (nodal, columns) potentials of the rest."""
        gradient = self.section.gradient
        potentials = self.solved(self.of_gradients, gradient.T @ (self.edge_mass @ fields))
        return fields - gradient @ potentials, potentials


@dataclass(frozen=True, eq=False)
class Functions:
    """A reduced basis within a `space`: (edge, functions) `solenoidal` ones, and (nodal, functions) `scalars`.

    Ez is made of the scalars, and Et of their gradients and of the others. So the curl has exactly the null space that
    it should, and there is no false resonance.

    The `transverse` ones hold at most these `energies` in a field of unit energy.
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

    def beyond(self, energy: Energy, columns: Array) -> tuple[Array, Array]:
        """What these lack of some solenoidal or else nodal `columns`, and its products, in an `energy`."""
        operator = self.space.operator(energy)
        known = self.solenoidal if energy.is_edge else self.scalars
        tested = operator @ known
        lacking = columns - known @ np.linalg.solve(known.T @ tested, tested.T @ columns)
        return lacking, lacking.T @ (operator @ lacking)

    def extended(self, energy: Energy, columns: Array, threshold: float) -> "Functions":
        """With each direction of those `columns` that has more than the `threshold` of such energy beyond these."""
        lacking, products = self.beyond(energy, columns)
        energies, directions = np.linalg.eigh(products)
        is_new = energies > max(threshold, tuned.GRAM_NOISE * energies.max(initial=0))
        if not is_new.any():
            return self
        new = lacking @ directions[:, is_new]
        new = self.space.split(new)[0] if energy.is_edge else new
        known = self.solenoidal if energy.is_edge else self.scalars
        mass = self.space.edge_mass if energy.is_edge else self.space.operator(self.space.of_gradients)
        # The weakest directions have lost digits, so this is done twice.
        for _ in range(2):
            new = new - known @ (known.T @ (mass @ new))
            new = linalg.solve_triangular(linalg.cholesky(new.T @ (mass @ new)), new.T, trans="T").T
        joined = np.hstack([known, new])
        return replace(self, solenoidal=joined) if energy.is_edge else replace(self, scalars=joined)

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
        energy = Energy(True, self.space.least_square, self.space.offsets)
        fields = fields / np.sqrt((fields * (self.space.edge_mass @ fields)).sum(axis=0))
        solenoidal, potentials = self.space.split(fields)
        solenoidal /= np.sqrt((fields * (self.space.operator(energy) @ fields)).sum(axis=0))
        with_curls = self.extended(energy, solenoidal, tuned.INCLUDED_SHARE)
        return with_curls.extended(self.space.of_gradients, potentials, tuned.INCLUDED_SHARE)
