"""Uniform layers alone, which couple no harmonics and so have a closed form."""

from functools import partial

import numpy as np

from dichroic.core import Discretisation, FrequencyResponse, Method, Plan, Ports, Problem, Scattering
from dichroic.core.conductors import require_thick_conductors
from dichroic.core.layered import LayeredMedium, uniform_slab
from dichroic.core.method import CLOSED_FORM_FLOOR
from dichroic.core.near_field import NearField
from dichroic.core.settings import ignored_sizes
from dichroic.numerics import Array, wavenumber
from dichroic.solvers.transfer_matrix.slab_field import SlabField
from dichroic.structure.stack import Structure
from dichroic.structure.strata import DIELECTRIC, PLATE, SHEET

NAME = "transfer-matrix"


class SlabResponse(FrequencyResponse):
    """That of a `structure` of uniform layers, at `theta` and `phi` in degrees."""

    def __init__(self, structure: Structure, theta: float, phi: float) -> None:
        self._azimuth = np.exp(1j * np.radians(phi))
        self._slabs, self._sides = [*map(uniform_slab, structure.strata)], structure.sides
        self._incidence = structure.indices[0] * np.sin(np.radians(theta))
        super().__init__(Ports.of_harmonics(np.zeros(1, complex), [0], self._incidence, structure.indices))

    def solve(self, frequencies: Array) -> Scattering:
        k0 = wavenumber(frequencies)
        medium = LayeredMedium(self._slabs, self._sides, k0[:, None], k0 * self._incidence)
        absorbed = medium.absorbed(medium.incident_voltages).sum(axis=2).T * np.ones(4)
        return Scattering(medium.matrices(), absorbed, np.zeros(len(frequencies)))

    def near_field(self, frequency: float, incident: Array) -> NearField:
        return SlabField(self._slabs, self._sides, wavenumber(frequency), self._incidence, self._azimuth, incident)


class TransferMatrix(Method):
    """It stands in for the others because, with no holes or strips, each of them would come down to it."""

    is_default = stands_in = gives_fields = takes_any_medium = True

    def names(self) -> list[str]:
        return [NAME]

    def takes(self, structure: Structure) -> bool:
        return structure.kinds <= {DIELECTRIC, SHEET, PLATE} and structure.lattice is None

    def plan(self, problem: Problem) -> Plan:
        structure = problem.structure
        require_thick_conductors(structure)
        exact = Discretisation(partial(SlabResponse, structure), floor=CLOSED_FORM_FLOOR, closed_form=True)
        return Plan(problem, NAME, lambda: [exact], notes=ignored_sizes(problem.settings, NAME))


METHOD = TransferMatrix()
