"""The nodal modes of a mesh: its lowest ones, and enough others to make up any boundary layer.

Nothing beyond an open face can notice more than those, so a large mesh is solved only in their span.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.meshed.cross_section import solver_of


@dataclass(frozen=True)
class WallWaves:
    """Functions along the wall, with their rising `rates` in rad/m: (nodal, waves) `values`, and their `moments`."""

    rates: Array
    values: Array
    moments: Array


@dataclass(frozen=True)
class Eigenproblem:
    """That of a sparse `stiffness` and `mass`.

    Attributes:
        low_modes: About how many lie below the first of the `decays`.
        decays: The rising decays of the boundary layers, in rad/m.
        highest: The highest cutoff that is wanted.
        has_inner_edges: Whether the span must also hold the fields of sources within the hole.
    """

    stiffness: Any
    mass: Any
    low_modes: int
    decays: Array
    highest: float
    has_inner_edges: bool

    def solved(self, free: Array, waves: WallWaves, is_grounded: bool) -> tuple[Array, Array]:
        """The rising cutoffs, and the (nodal, modes) potentials, whose gradients have unit norm.

        They are made of the `free` functions, which have no trace on the wall if it `is_grounded`.
        """
        shift, energy = self._shift, self._energy
        counts = np.searchsorted(waves.rates, tuned.SAMPLE_OVERLAP * np.r_[self.decays[1:], np.inf])
        broad = self._broadest(free)
        spanned = counts.sum() + tuned.KRYLOV_STEPS * self.low_modes
        if len(free) - len(broad) < tuned.WORTH_SPANNING * spanned:
            columns = np.eye(energy.shape[0])[:, free]
        else:
            columns = self._spanning(energy, free, waves, counts, broad, is_grounded)
        basis = _independent(columns, energy)
        # The inverse problem keeps the digits of the lowest modes, which the thinnest layers would swamp.
        inverses, vectors = linalg.eigh(basis.T @ (self.mass @ basis), driver="evd", check_finite=False)
        kept = np.flatnonzero(inverses > 1 / (self.highest**2 + shift))[::-1]
        cutoffs = np.sqrt(np.maximum(1 / inverses[kept] - shift, tuned.SAME_POINT * shift))
        return cutoffs, basis @ (vectors[:, kept] / (np.sqrt(inverses[kept]) * cutoffs))

    def fluxes(self, free: Array, on_wall: Array, cutoffs: Array, potentials: Array) -> Array:
        """The (wall, modes) moments of the flux of grounded modes, which are made of the `free` functions.

        They are what the equation leaves against each function `on_wall`, carried inward as the slowest layer is. The
        modes obey it only within their span, so any other extension would be wrong in first order.
        """
        carried = np.zeros((len(potentials), len(on_wall)))
        carried[on_wall] = np.eye(len(on_wall))
        carried -= solver_of(self._energy, free)(self._energy @ carried)
        return (self.stiffness @ carried).T @ potentials - (self.mass @ carried).T @ potentials * cutoffs**2

    def _broadest(self, free: Array) -> Array:
        """Those of the `free` functions that stand for sources within the hole, if there are any."""
        sharpness = self.stiffness.diagonal()[free] / self.mass.diagonal()[free]
        count = int(tuned.BROAD_SHARE * len(free)) if self.has_inner_edges else 0
        return free[np.argsort(sharpness, kind="stable")[:count]]

    @property
    def _shift(self) -> float:
        return (self.decays[0] / tuned.SHIFT_RATIO) ** 2

    @cached_property
    def _energy(self) -> Any:
        return self.stiffness + self._shift * self.mass

    def _spanning(
        self, energy: Any, free: Array, waves: WallWaves, counts: Array, broad: Array, is_grounded: bool
    ) -> Array:
        solve = solver_of(energy, free)
        block = np.random.default_rng(0).standard_normal((energy.shape[0], self.low_modes))
        columns = [np.zeros((len(block), 0))]
        for _ in range(tuned.KRYLOV_STEPS):
            known = np.hstack(columns)
            block = solve(self.mass @ block)
            columns.append(_independent(block - known @ (known.T @ (energy @ block)), energy))
            block = columns[-1]
        slowest = solve(-energy @ waves.values) if is_grounded else waves.values
        for decay, count in zip(self.decays, counts, strict=True):
            operator = self.stiffness + decay**2 * self.mass
            # Two solutions with the same values on the wall differ by a function that is grounded.
            loads = -operator @ waves.values[:, :count] if is_grounded else waves.moments[:, :count]
            columns.append(solver_of(operator, free)(loads) - is_grounded * slowest[:, :count])
        if len(broad):
            columns.append(solve(self.mass[:, broad].toarray()))
        return np.hstack(columns)


def _independent(columns: Array, energy: Any) -> Array:
    """A basis of the span of some `columns` that is orthonormal in this `energy`, without what is only round-off."""
    products = columns.T @ (energy @ columns)
    scale = np.diag(products) ** -0.5
    root, order, rank, _ = linalg.lapack.dpstrf(products * scale * scale[:, None], tuned.LEAST_INDEPENDENCE)
    chosen = order[:rank] - 1
    root = root[:rank, :rank] / scale[chosen]
    return linalg.blas.dtrsm(1.0, root, columns.take(chosen, axis=1).T, trans_a=True, overwrite_b=True).T
