"""The admittance of one hole of a meshed section, as a static part and a sum over its resonances: equation (40).

The resonances are those with both ends shorted. A few dozen Ritz vectors stand for all that the ends can excite.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from dichroic.errors import TooLarge
from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.meshed.guide import Part, ReducedGuide

TOO_LONG = "a sloping wall is too many wavelengths long; try full-wave"


@dataclass(frozen=True, eq=False)
class FosterForm:
    """That of a `guide`. A field's *coordinates* are the amplitudes of its ends' functions, then of its resonances.

    Attributes:
        stiffness: (ends, ends) values of ∫ |curl E|² for the static fields of the ends' functions.
        mass: Those of ∫ |E|².
        squares: The rising (resonances,) values of k² at which each resonates. Each has a unit ∫ |E|².
        couplings: The (resonances, ends) integrals of each with the static fields.
        states: The guide's (unknowns, coordinates).
    """

    guide: ReducedGuide
    stiffness: Array
    mass: Array
    squares: Array
    couplings: Array
    states: Array

    def curl_coordinates(self, coordinates: Array, square: Any) -> Array:
        """The (coordinates, columns) of a field at this `square` of k, less what any sources within the guide hold."""
        ends, own = np.split(coordinates, [len(self.mass)])
        return np.vstack([ends, square * (own + self.couplings @ ends) / self.squares[:, None]])

    def end_currents(self, coordinates: Array, square: Any) -> Array:
        """The (ends, columns) currents into it, times j k0 μ, for a field at this `square` of k."""
        ends, own = np.split(coordinates, [len(self.mass)])
        return (self.stiffness - square * self.mass) @ ends - square * self.couplings.T @ own

    def squared_norms(self, coordinates: Array) -> Array:
        """The (columns,) values of ∫ |E|²."""
        ends, own = np.split(coordinates, [len(self.mass)])
        static = (ends.conj() * (self.mass @ ends)).sum(axis=0)
        return (static + (own.conj() * (own + 2 * self.couplings @ ends)).sum(axis=0)).real


def foster_form(guide: ReducedGuide, sizes: Array, top_square: float, accuracy: float) -> FosterForm:
    """That of a `guide`.

    Args:
        guide: The hole.
        sizes: The (ends,) amplitudes that the functions at its two ends have in a field of unit energy.
        top_square: The greatest k² in the filling, in rad²/m².
        accuracy: The energy that the resonances may miss of such a field.
    """
    stiffness, mass = guide.matrix(guide.guide.stiffness), guide.matrix(guide.guide.mass)
    deflection = stiffness.solver(guide.is_inner(Part.SOLENOIDAL, Part.AXIAL))
    potential = mass.solver(guide.is_inner(Part.POTENTIAL))

    def without_charge(states: Array) -> Array:
        return states - potential(mass @ states)

    ends = 1.0 * np.equal.outer(np.arange(guide.size), np.r_[guide.at_end(0), guide.at_end(1)])
    static = without_charge(ends - deflection(stiffness @ ends))
    static_loads, top = mass @ static, np.sqrt(top_square)
    basis, basis_loads = np.zeros((2, guide.size, 0))
    # Some resonances are not excited by the ends at all, and only arbitrary fields lead to them.
    count = tuned.SPARE_RESONANCES + int(top * guide.guide.depth.joints[-1] / np.pi)
    seeds = np.random.default_rng(0).standard_normal((guide.size, count)) * guide.is_inner(*Part)[:, None]
    for _ in range(tuned.SEED_SMOOTHINGS):
        seeds = without_charge(deflection(mass @ seeds))
        seeds /= np.sqrt(top * (seeds * (mass @ seeds)).sum(axis=0))
    loads = top_square * np.hstack([static_loads * sizes, mass @ seeds])
    while True:
        # The basis is orthonormal in the stiffness, so this is the part of each deflection that it lacks.
        lacking = deflection(loads) - basis @ (basis.T @ loads)
        energies, directions = np.linalg.eigh(lacking.T @ (stiffness @ lacking))
        is_new = energies > max(accuracy * top, tuned.GRAM_NOISE * energies.max(initial=0))
        if basis.size and not is_new.any():
            break
        is_new[-1] = True
        new = lacking @ (directions[:, is_new] / np.sqrt(energies[is_new]))
        new -= basis @ (basis.T @ (stiffness @ new))
        new = without_charge(new @ linalg.inv(linalg.cholesky(new.T @ (stiffness @ new))))
        basis, basis_loads = np.hstack([basis, new]), np.hstack([basis_loads, mass @ new])
        if basis.size > tuned.MAX_SECTION_ENTRIES:
            raise TooLarge("layer", TOO_LONG)
        inverses, mixtures = np.linalg.eigh(basis.T @ basis_loads)
        squares, mixtures = 1 / inverses[::-1], mixtures[:, ::-1] / np.sqrt(inverses[::-1])
        couplings = mixtures.T @ (basis.T @ static_loads)
        fields = _typical_fields(squares, couplings * sizes, top_square)
        loads = basis_loads @ (mixtures @ fields)
        loads[:, : len(sizes)] += static_loads * sizes
        loads *= top_square
    own_stiffness, own_mass = static.T @ (stiffness @ static), static.T @ static_loads
    symmetric = (own_stiffness + own_stiffness.T) / 2, (own_mass + own_mass.T) / 2
    return FosterForm(guide, *symmetric, squares, couplings, np.hstack([static, basis @ mixtures]))


def _typical_fields(squares: Array, couplings: Array, top_square: float) -> Array:
    """The (resonances, fields) amplitudes in fields of unit energy: one for each function of an end, then each low one.

    The high resonances are never needed singly. What each of them lacks mostly cancels in their sum.
    """
    driven = top_square * couplings / np.maximum(squares - top_square, top_square)[:, None]
    near = int(np.count_nonzero(squares < tuned.NEAR_RESONANCE * top_square))
    low = min(near + tuned.SPARE_RESONANCES, len(squares))
    energies = np.where(np.arange(low) < near, tuned.RESONANT_ENERGY, tuned.SPARE_ENERGY)
    amplitudes = np.maximum(np.linalg.norm(driven[:low], axis=1), np.sqrt(energies / np.sqrt(top_square)))
    return np.hstack([driven, np.eye(len(squares), low) * amplitudes])
