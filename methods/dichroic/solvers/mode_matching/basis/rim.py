"""The operators on one opening's rim, which depend on no mode solver."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from dichroic.bem.dirichlet_to_neumann import dirichlet_to_neumann
from dichroic.bem.layer_potentials import RimPotentials
from dichroic.bem.wedge import Wedge
from dichroic.numerics import Array, chebyshev_interpolation, chebyshev_nodes
from dichroic.solvers.mode_matching import discretisation as tuned


@dataclass(frozen=True)
class Scales:
    """The wavenumbers, in rad/m, that divide the work between sums over modes and integrals over rims.

    Attributes:
        truncation: K, up to which a region's modes are summed one by one.
        ladder: Values of t in geometric progression. The first few steps have one more pole in the middle.
        interpolation_nodes: How many values of k² stand for the range from 0 to K² in (9).
        reach: The decay lengths beyond which two rims do not feel each other.
    """

    truncation: float
    ladder: Array
    interpolation_nodes: int
    reach: float

    @cached_property
    def poles(self) -> Array:
        """The rising (poles,) values of t in the fit (19)."""
        first = self.ladder[: tuned.HALVED_STEPS + 1]
        return np.sort(np.concatenate([self.ladder, np.sqrt(first[1:] * first[:-1])]))

    @property
    def finest(self) -> float:
        """The shortest length that quadrature resolves; the last poles matter too little to need it."""
        return 1 / self.ladder[-1]

    @property
    def noise(self) -> float:
        """The share of a pole's far sum that lies beyond the reach."""
        return float(special.k0(self.reach))

    @property
    def node_squares(self) -> Array:
        return (1 + chebyshev_nodes(self.interpolation_nodes)) / 2 * self.truncation**2

    def interpolation(self, transverse: Array) -> Array:
        """The (..., nodes) weights that take a function from `node_squares` to (...) `transverse` wavenumbers."""
        return chebyshev_interpolation(self.interpolation_nodes, 2 * (transverse / self.truncation) ** 2 - 1)

    def samples(self, bound: float, fastest: float, is_nested: bool = False, is_probed: bool = False) -> list[int]:
        """The indices of the poles at which a boundary map is sampled, from modes up to `bound` to a `fastest` decay.

        The first is only the origin z₀ of (15). A rim that `is_nested`, or holds one that is, has more at the start.
        One that `is_probed` has every step, since the field at a point needs more of them than S does.
        """
        first = max(0, int(np.searchsorted(self.ladder, tuned.FIRST_SAMPLE * bound)) - 1)
        if is_probed:
            end = max(first + 1, int(np.searchsorted(self.ladder, fastest))) + 1
            return [1, *np.searchsorted(self.poles, self.ladder[first * (not is_nested) : end]).tolist()]
        if is_nested:
            first = int(np.searchsorted(self.ladder, tuned.EVERY_POLE * self.truncation))
        last = max(first, int(np.searchsorted(self.ladder, fastest)))
        steps = [*range(first * is_nested), *range(first, last + tuned.SAMPLE_STRIDE, tuned.SAMPLE_STRIDE)]
        indices = np.searchsorted(self.poles, self.ladder[[first + 1, *steps]]).tolist()
        return [1, *indices[1:]] if is_nested else indices


class Rim:
    """The potentials of a rim on itself, and its boundary map.

    Args:
        wedge: The functions on it.
        scales: The truncation wavenumber and the poles.
        samples: The indices of the poles at which the map is wanted.
        classes: Those of the fields that are solved for.
        has_maps: Whether the map is needed. A mesh's modes are complete without it.

    Attributes:
        potentials: By pole, and then by class.
        maps: For each sample, the Dirichlet-to-Neumann map by the class of the scalar.
    """

    def __init__(
        self, wedge: Wedge, scales: Scales, samples: Sequence[int], classes: Sequence[int], has_maps: bool = True
    ) -> None:
        self.wedge, self.scales, self.samples, self.classes = wedge, scales, samples, classes
        rule, poles = RimPotentials(wedge, scales.poles, scales.finest), scales.poles
        # A TM mode's potential has the class of its field, and a TE mode's that of its curl.
        parities = sorted({own ^ other for own in classes for other in (0, wedge.mirrors.handedness)})
        self.potentials = rule.by_class(parities, wedge.mirrors.signs[parities])
        self.maps = [dirichlet_to_neumann(rule, poles[i], self.potentials[i], parities) for i in samples if has_maps]

    def subspace(self, field_class: int, is_te: bool) -> Any:
        """That of the wedge for the traces of one class and family of modes."""
        return self.wedge.subspace(field_class ^ (is_te * self.wedge.mirrors.handedness))
