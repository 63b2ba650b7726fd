"""A model's response along frequency: on a lattice at one direction of incidence, or in a waveguide."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from dichroic.core import FrequencyResponse, Ports, Scattering
from dichroic.core.lobes import onset_frequencies
from dichroic.core.near_field import NearField
from dichroic.numerics import Array, wavenumber
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.floquet import FloquetModes
from dichroic.solvers.mode_matching.admittance.region import Illumination
from dichroic.solvers.mode_matching.conductor_loss import heated_surfaces
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.lossy_network import solve_lossy
from dichroic.solvers.mode_matching.model import ConvergedModel, Model
from dichroic.solvers.mode_matching.network import KnownCouplings, solve_network
from dichroic.solvers.mode_matching.planes import StripPlane


class _NetworkResponse(FrequencyResponse):
    """Solves the network in batches, and reads S and the losses off it.

    `reported` has, for each end, the indices of the modes that come out. `driven` counts those that are solved for
    as going in; they may be more than the ports.
    """

    def __init__(
        self, model: Model, ports: Ports, reported: list[Array], driven: tuple[int, int], harmonics: int
    ) -> None:
        super().__init__(ports)
        self._model, self._reported, self._driven, self._harmonics = model, reported, driven, harmonics
        self._static: tuple[KnownCouplings, KnownCouplings] = {}, {}
        self._inputs = np.r_[: ports.counts[0], driven[0] : driven[0] + ports.counts[1]]
        self._lossy = [index for index, span in enumerate(model.chain.regions) if span.has_dielectric_loss]

    def solve(self, frequencies: Array) -> Scattering:
        k0, step = wavenumber(frequencies), self._batch_length()
        return Scattering.join([self._batch(k0[start : start + step]) for start in range(0, len(k0), step)])

    def near_field(self, frequency: float, incident: Array) -> NearField:
        # It loads a library that S does not need.
        from dichroic.solvers.mode_matching.probing.network_field import NetworkField

        assert isinstance(self._model, ConvergedModel)
        mixing = np.eye(sum(self._driven))[:, self._inputs] @ incident
        return NetworkField(self._model, self._solved(wavenumber(np.array([frequency])))[0].mixed(mixing))

    @abstractmethod
    def _illumination(self, k0: Array, is_reciprocal: bool = False) -> Illumination: ...

    def _solved(self, k0: Array) -> tuple[Fields, list[Array]]:
        """The fields, and the (frequencies, modes, columns) waves that leave at each end."""
        if self._model.chain.has_conductor_loss:
            illuminations = self._illumination(k0), self._illumination(k0, is_reciprocal=True)
            return solve_lossy(self._model, illuminations, self._driven, self._static)
        fields = solve_network(self._model.regions, self._illumination(k0), self._driven, (), self._static[0])
        return fields, [fields.outgoing(end) for end in (0, 1)]

    def _batch_length(self) -> int:
        if self._model.chain.has_conductor_loss:
            return 1
        sizes = [
            2 * self._harmonics if isinstance(one.plane, StripPlane) else one.size for one in self._model.apertures
        ]
        sizes.append(sizes[-1])
        overlaps = tuned.ARRAYS_PER_HARMONIC * self._harmonics * (max(sizes) + tuned.TYPICAL_RIM_SIZE)
        return int(np.clip(tuned.BATCH_SIZE // (sum(4 * size**2 for size in sizes) + overlaps + 1), 1, tuned.MAX_BATCH))

    def _batch(self, k0: Array) -> Scattering:
        (fields, leaving), inputs = self._solved(k0), self._inputs
        waves = np.concatenate([leaving[end][:, self._reported[end]] for end in (0, 1)], axis=1)[..., inputs]
        absorbed = sum(map(fields.dissipated, self._lossy), fields.in_films())[:, inputs]
        exposure = self._model.exposure(fields)[:, inputs[:, None], inputs]
        if not self._model.chain.has_conductor_loss:
            return Scattering(waves, absorbed, np.zeros(len(k0)), exposure)
        return self._with_heat(Scattering(waves, absorbed, np.zeros(1), exposure), fields)

    def _with_heat(self, solved: Scattering, fields: Fields) -> Scattering:
        """S and the heat are found apart, so any power that they leave unexplained shows what the model omits."""
        absorbed, at_edges = solved.absorbed.copy(), np.zeros(len(self._inputs))
        for surface in heated_surfaces(fields.mixed(np.eye(fields.columns)[:, self._inputs])):
            absorbed += surface.heat
            at_edges += surface.heat - surface.heat_in_lines
            if surface.region in self._lossy:
                # The flux into the region has counted this already.
                absorbed -= surface.heat_in_lines
        carried = self.ports.propagating(fields.illumination.k0 / wavenumber(1.0))
        leaving = (abs(solved.waves) ** 2 * carried).sum(axis=1)
        unexplained = (1 - leaving - absorbed) * carried.any(axis=1)
        # The edges of a passage are not extrapolated.
        doubtful = tuned.LOSS_ERROR * abs(at_edges).max() if self._model.chain.nested else 0
        return replace(solved, absorbed=absorbed, neglected=np.linalg.norm(unexplained, axis=1) + doubtful)


class LatticeResponse(_NetworkResponse):
    """That of a `model` in the direction of the `floquet` modes, with the lobes below `top_frequency` in hertz."""

    def __init__(self, model: Model, floquet: FloquetModes, top_frequency: float) -> None:
        self._floquet, harmonics = floquet, floquet.harmonics
        onsets = onset_frequencies(harmonics.vectors, harmonics.incidence, max(model.chain.indices))
        shown = np.flatnonzero(onsets[: harmonics.accessible] < top_frequency)
        ports = Ports.of_harmonics(harmonics.vectors, shown, harmonics.incidence, model.chain.indices)
        # The change that conductor loss makes in a lobe needs the fields of that lobe coming in.
        driven = (2 * int(shown[-1]) + 2,) * 2 if model.chain.has_conductor_loss else ports.counts
        super().__init__(model, ports, [np.c_[2 * shown, 2 * shown + 1].ravel()] * 2, driven, len(harmonics.vectors))

    def _illumination(self, k0: Array, is_reciprocal: bool = False) -> Illumination:
        floquet = self._floquet
        if is_reciprocal:
            floquet = replace(floquet, harmonics=floquet.harmonics.reversed())
        return self._model.illumination(k0, floquet)


class WaveguideResponse(_NetworkResponse):
    """That of a `model` for the port modes below `top_frequency` in hertz, and for the lowest even if it is cut off."""

    def __init__(self, model: Model, top_frequency: float) -> None:
        ends = model.chain.spans[0], model.chain.spans[-1]
        guides = [model.guides[span.holes or ()] for span in ends]
        first, last = (
            guide.cutoffs / wavenumber(index) for guide, index in zip(guides, model.chain.indices, strict=True)
        )
        counts = max(1, int(np.sum(first < top_frequency))), max(1, int(np.sum(last < top_frequency)))
        ports = Ports(
            counts,
            (first[: counts[0]], last[: counts[1]]),
            families=tuple(guide.modes[0].families[:count] for guide, count in zip(guides, counts, strict=True)),
            branch_points=np.unique(np.r_[first, last]),
            onset_error=0 if all(guide.modes[0].accuracy == 0 for guide in guides) else tuned.SHARED_CUTOFF_ERROR,
        )
        super().__init__(model, ports, [np.arange(count) for count in counts], counts, 0)

    def _illumination(self, k0: Array, is_reciprocal: bool = False) -> Illumination:
        return self._model.illumination(k0)
