"""What the residual modes are inside the hole: sums of boundary layers, less their share of the computed modes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dichroic.bem.dirichlet_to_neumann import MapSample
from dichroic.numerics import Array, ragged_ranges, real_product


@dataclass(frozen=True)
class BoundaryLayers:
    """Those of one class and family, equation (47). The data on the rim are in terms of some waves.

    Attributes:
        is_te: Whether the modes' potentials are ψ, and not φ.
        waves: The (continuous, waves) data.
        maps: Λ between them, first at the origin z₀ and then at each sample.
        counts: How many of the waves each sample has.
        vectors: (layers, modes) v of (18), for potentials of unit norm.
        known_cutoffs: (known,) those of the computed modes, after 0 for the constant if they are TE.
        known_traces: Their (waves, known) b of (14) or (15).
    """

    is_te: bool
    waves: Array
    maps: Sequence[MapSample]
    counts: Sequence[int]
    vectors: Array
    known_cutoffs: Array
    known_traces: Array

    def parts(self, amplitudes: Array) -> tuple[Array, Array, Array]:
        """The sum of the modes' potentials with (modes, columns) `amplitudes`, taken apart.

        Returns:
            The (maps, continuous, columns) values on the rim of a solution at each z; their outward derivatives; and
            the (known, columns) amplitudes of the known potentials that are to be added to those solutions.
        """
        decays, squares = (
            np.array([one.squared_decay for one in self.maps])[:, None, None],
            self.known_cutoffs[:, None] ** 2,
        )
        data = np.zeros((len(self.maps), self.waves.shape[1], amplitudes.shape[1]), complex)
        sample, wave = ragged_ranges(np.array(self.counts))
        data[sample + 1, wave] = real_product(self.vectors, amplitudes)
        known = -(_times(self.known_traces.T, data) / (squares + decays)).sum(axis=0)
        if not self.is_te:
            data[1:] /= decays[1:] - decays[0]
            data[0], known = -data.sum(axis=0), known / np.sqrt(squares + decays[0])
        given, found = _times(self.waves, data), _times(self._responses, data)
        return (found, given, known) if self.is_te else (given, found, known)

    @cached_property
    def _responses(self) -> Array:
        """(maps, continuous, waves): the values for each wave of flux if they are TE, and else the reverse."""
        maps = np.array([one.value for one in self.maps])
        return self.waves @ (np.linalg.inv(maps) if self.is_te else maps)


def _times(matrices: Array, values: Array) -> Array:
    """Real `matrices` times stacked complex `values`."""
    return (matrices @ values.view(float)).view(complex)
