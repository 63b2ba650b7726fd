"""What any method gives along frequency at one direction of incidence."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dichroic.core.lobes import IN_FREE_SPACE, Indices, propagating_bands
from dichroic.core.near_field import NearField
from dichroic.numerics import Array


@dataclass(frozen=True)
class Scattering:
    """A method's solution at some frequencies. Along every axis of waves, side 1 comes before side 2.

    Attributes:
        waves: (frequencies, out, in) power-normalised amplitudes, for a unit wave into each port.
        absorbed: (frequencies, in) shares of the power that are absorbed.
        neglected: (frequencies,) size of any term in S that the method knowingly drops.
        exposure: (frequencies, in, in) share of the method's errors that can reach each entry between the ports. It is
            small for a wave that only leaks through, and above 1 only at a sharp resonance. It may be left out.
    """

    waves: Array
    absorbed: Array
    neglected: Array
    exposure: Array = field(default_factory=lambda: np.ones(()))

    def __post_init__(self) -> None:
        count, _, ports = self.waves.shape
        object.__setattr__(self, "exposure", np.broadcast_to(self.exposure, (count, ports, ports)))

    @staticmethod
    def join(parts: Sequence["Scattering"]) -> "Scattering":
        """The `parts`, one after another in frequency."""
        columns = zip(*((p.waves, p.absorbed, p.neglected, p.exposure) for p in parts), strict=True)
        return Scattering(*map(np.concatenate, columns))


@dataclass(frozen=True, eq=False)
class Ports:
    """The waves that go in and come out. The defaults are TE and TM plane waves on both sides, with no lobes.

    Attributes:
        counts: For each side, how many waves go in. They are also the first of those that come out there.
        onsets: For each side, the (waves out,) frequencies in hertz above which they propagate, if ever.
        vectors: On a lattice, the (harmonics,) reciprocal vector in rad/m of each TE and TM pair that comes out.
        families: In a waveguide, for each side, the (waves,) family of each mode.
        branch_points: The frequencies in hertz, in or near the band, where the response goes as a square root
            or has a kink.
        kinks: Those of them that are the rows of a material's table.
        onset_error: The relative error that numerical cutoffs may share at every level; 0 if they are exact.
        stops: The (out,) frequencies in hertz above which they propagate no more, as a lobe may past total reflection.
        exit_cosine: The size of the cosine of the specular wave's angle on side 2.
    """

    counts: tuple[int, int] = (2, 2)
    onsets: tuple[Array, Array] = (np.zeros(2), np.zeros(2))
    vectors: Array = field(default_factory=lambda: np.zeros(1, complex))
    families: tuple[Array, ...] = ()
    branch_points: Array = field(default_factory=lambda: np.zeros(0))
    onset_error: float = 0.0
    stops: Array = field(default_factory=lambda: np.array(np.inf))
    exit_cosine: float = 1.0
    kinks: Array = field(default_factory=lambda: np.zeros(0))

    @staticmethod
    def of_harmonics(vectors: Array, shown: Any, incidence: complex, indices: Indices = IN_FREE_SPACE) -> "Ports":
        """Those of plane waves.

        Args:
            vectors: The (harmonics,) reciprocal vectors in rad/m, the specular one first.
            shown: Chooses those that come out. The others only bring their branch points.
            incidence: The incident transverse wavevector over k0.
            indices: Those of the two half-spaces.
        """
        bands = np.array([propagating_bands(vectors, incidence, index) for index in indices])
        (first, _), (last, _) = own = np.repeat(bands[..., shown], 2, axis=2)
        return Ports(
            onsets=(first, last),
            vectors=vectors[shown],
            branch_points=np.unique(bands[np.isfinite(bands) & (bands > 0)]),
            stops=own[:, 1].ravel(),
            exit_cosine=abs(1 - abs(incidence / indices[1]) ** 2) ** 0.5,
        )

    @property
    def rows(self) -> Array:
        """The (in,) indices, among the waves that come out, of those that also go in."""
        return np.r_[: self.counts[0], len(self.onsets[0]) + np.arange(self.counts[1])]

    def carrying(self, frequencies: Array) -> Array:
        """(frequencies, out): whether each wave carries power at these `frequencies` in hertz."""
        return (frequencies[:, None] > np.concatenate(self.onsets)) & (frequencies[:, None] < self.stops)

    def propagating(self, frequencies: Array) -> Array:
        """(frequencies, out, in): whether both waves do."""
        above = self.carrying(frequencies)
        return above[:, :, None] & above[:, None, self.rows]

    def root_factors(self, frequencies: Array) -> Array:
        """(frequencies, out, in): the fourth roots that normalising to power puts into the waves near an onset."""
        onsets, stops = (np.nan_to_num(edge, posinf=0) for edge in (np.concatenate(self.onsets), self.stops))
        roots = abs((1 - onsets / frequencies[:, None]) * (1 - stops / frequencies[:, None])) ** 0.25
        factors = roots[:, :, None] * roots[:, None, self.rows]
        factors[:, self.rows, np.arange(len(self.rows))] = 1
        return factors


class FrequencyResponse(ABC):
    """A discretised structure at one direction of incidence, with the `ports` by which waves enter and leave."""

    def __init__(self, ports: Ports) -> None:
        self.ports = ports

    @abstractmethod
    def solve(self, frequencies: Array) -> Scattering:
        """The solution at (frequencies,) values in hertz, anywhere within the band of the problem."""

    def near_field(self, frequency: float, incident: Array) -> NearField:
        """The field at a `frequency` in hertz, for (in, columns) `incident` waves into the ports.

        It is asked for only if the method `gives_fields`, and the problem has a `probing`.
        """
        raise NotImplementedError
