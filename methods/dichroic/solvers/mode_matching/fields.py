"""A solved network: the waves that leave it, and the voltages, currents and power within it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dichroic.numerics import Array
from dichroic.solvers.mode_matching.admittance.region import Admittance, Illumination, apertures_of, terminals_of
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import Basis
from dichroic.solvers.mode_matching.meshed.region import MeshedAdmittance


@dataclass(frozen=True)
class Fields:
    """A solution, with one column for each excitation. Below, `index` counts regions from side 1.

    Attributes:
        illumination: Its frequencies and direction.
        admittances: Each region's.
        amplitudes: Each aperture's (frequencies, unknowns, columns).
        accessible_currents: Each region's (frequencies, terminals, accessible modes, columns), flowing into it.
        incident: For each end, the (accessible modes, columns) waves that come in.
        in_series: For each region, any (terminals, accessible modes, columns) voltages that its lines have beyond
            those of its apertures.
        in_shunt: For each aperture, any (unknowns, columns) currents that are fed into it.
    """

    illumination: Illumination
    admittances: Sequence[Admittance]
    amplitudes: Sequence[Array]
    accessible_currents: Sequence[Array]
    incident: tuple[Array, Array]
    in_series: Sequence[Array] = ()
    in_shunt: Sequence[Array] = ()

    @property
    def columns(self) -> int:
        return self.incident[0].shape[1]

    def is_open(self, index: int) -> bool:
        """Whether a region ends in a port."""
        return index in (0, len(self.admittances) - 1)

    @cached_property
    def apertures(self) -> list[Aperture[Basis]]:
        return apertures_of([one.region for one in self.admittances])

    @cached_property
    def terminals(self) -> list[range]:
        """The apertures of each region."""
        return terminals_of([one.region for one in self.admittances])

    def terminal_amplitudes(self, index: int) -> Sequence[Array]:
        """Those of the apertures of a region."""
        return [self.amplitudes[aperture] for aperture in self.terminals[index]]

    def outgoing(self, end: int) -> Array:
        """The (frequencies, accessible modes, columns) waves that leave at `end` 0 or 1, equation (7)."""
        index = end * (len(self.admittances) - 1)
        port, at_terminals = (
            self.admittances[index].port(end),
            self._accessible_voltages(index) + self.accessible_currents[index],
        )
        sides = (0, 1) if len(self.admittances) == 1 else (end,)
        direct = sum(port.direct[side, ..., None] * self.incident[side] for side in sides)
        return (port.coupling.swapaxes(0, 1)[..., None] * at_terminals).sum(axis=1) + direct

    def at_port(self, end: int) -> tuple[Array, Array]:
        """The (frequencies, accessible modes, columns) voltages at the port of `end` 0 or 1, and inward currents."""
        incident, outgoing = self.incident[end], self.outgoing(end)
        root = np.sqrt(self.admittances[-end].port(end).admittance[..., None])
        return (incident + outgoing) / root, (incident - outgoing) * root

    def mismatches(self, aperture: int) -> list[Array]:
        """At the first frequency, each opening's (modes, columns) sums of (5) on an `aperture`, with any films."""
        parts = [self.reactions(i, own.index(aperture)) for i, own in enumerate(self.terminals) if aperture in own]
        if (own := self.apertures[aperture]).has_films:
            values = own.mode_amplitudes(self.amplitudes[aperture][0], self.illumination.bloch[0])
            parts.append([film * field for film, field in zip(own.plane.films, values, strict=True)])
        return [sum(terms[1:], terms[0]) for terms in zip(*parts, strict=True)]

    def in_films(self) -> Array:
        """The (frequencies, columns) power lost in the films across apertures, and in patches."""
        power = np.zeros(self.amplitudes[0].shape[::2])
        for aperture, values in zip(self.apertures, self.amplitudes, strict=True):
            if aperture.has_films:
                power += (values.conj() * (aperture.film_matrix(self.illumination.bloch) @ values)).sum(axis=1).real
        return power

    def reactions(self, index: int, terminal: int) -> list[Array]:
        """At the first frequency, each opening's (modes, columns) reactions with the current into a `terminal`."""
        return self.admittances[index].reactions(terminal, *self._drive(index, terminal))

    def section_coordinates(self, index: int) -> list[Array]:
        """At the first frequency, the (coordinates, columns) of each piece of a meshed section."""
        region = self.admittances[index]
        assert isinstance(region, MeshedAdmittance)
        return region.coordinates(*self._drive(index, 0))

    def section_roots(self, index: int) -> Array:
        """(frequencies, accessible, columns) values whose squares are the energies (26) of a section's resonances."""
        region = self.admittances[index]
        assert isinstance(region, MeshedAdmittance)
        own = region.region.resonances.squares[: region.accessible]
        factors = own**0.75 * (abs(region.curl_factors) ** 0.5 / abs(region.squares))[:, None]
        return factors[..., None] * abs(self.accessible_currents[index][:, 0])

    def mixed(self, mixing: Array) -> "Fields":
        """Other columns, made from these by a (columns, new columns) matrix."""
        amplitudes, currents = (
            [part @ mixing for part in parts] for parts in (self.amplitudes, self.accessible_currents)
        )
        incident = self.incident[0] @ mixing, self.incident[1] @ mixing
        in_series, in_shunt = ([part @ mixing for part in parts] for parts in (self.in_series, self.in_shunt))
        return replace(
            self,
            amplitudes=amplitudes,
            accessible_currents=currents,
            incident=incident,
            in_series=in_series,
            in_shunt=in_shunt,
        )

    def dissipated(self, index: int) -> Array:
        """The (frequencies, columns) Poynting flux into a region, through its apertures and any port."""
        amplitudes = self.terminal_amplitudes(index)
        power = (self._accessible_voltages(index).conj() * self.accessible_currents[index]).sum(axis=(1, 2))
        for (a, b), block in self.admittances[index].blocks.items():
            power += (amplitudes[a].conj() * (block @ amplitudes[b])).sum(axis=1)
        for end in (end for end in (0, 1) if index == end * (len(self.admittances) - 1)):
            voltages, currents = self.at_port(end)
            power += (voltages.conj() * currents).sum(axis=1)
        return power.real

    def accessible_waves(self, index: int) -> Array:
        """At the first frequency, the (2, accessible modes, columns) voltages of the waves from each end of a guide."""
        region = self.admittances[index]
        lines = region.mode_lines[0]
        impedance = (lines.series / lines.gamma)[0, : region.accessible, None]
        return (self._aperture_voltages(index)[0] + impedance * self.accessible_currents[index][0]) / 2

    def cutoff_sensitivities(self, index: int) -> Array:
        """(frequencies, columns, columns) about how far a relative change in the cutoffs of a guide moves S.

        For a TE mode that is κ² / k₀ times the integral of the two waves' voltages along it. TM has currents.
        """
        region = self.admittances[index]
        count, length = region.accessible, region.region.span.length
        is_tm, lines = region.modes.is_tm[:count], region.mode_lines[0]
        gamma, series, shunt = (part[:, :count] for part in np.broadcast_arrays(lines.gamma, lines.series, lines.shunt))
        voltages, currents = abs(self._accessible_voltages(index)), abs(self.accessible_currents[index])
        own, other = np.where(is_tm[:, None], [currents, voltages], [voltages, currents])
        slope = abs(np.where(is_tm, shunt, series))
        rise = slope * length / np.maximum(1, abs(gamma) * length)
        # As each end sees them, so that two waves which die away from opposite ends hardly meet.
        peaks = np.hypot(own, other * rise[:, None, :, None])
        extent = length / np.maximum(1, gamma.real * length)
        cutoffs = region.modes.transverse(self.illumination.k0)[:, :count]
        weights = cutoffs**2 * extent / (2 * slope)
        return np.einsum("fm,ftma,ftmb->fab", weights, peaks, peaks) / peaks.shape[1]

    def _drive(self, index: int, terminal: int) -> tuple[list[Array], Array]:
        """At the first frequency, a region's amplitudes, and its accessible currents at a `terminal`."""
        return [values[0] for values in self.terminal_amplitudes(index)], self.accessible_currents[index][0, terminal]

    def _accessible_voltages(self, index: int) -> Array:
        return self._aperture_voltages(index) + (self.in_series[index] if self.in_series else 0)

    def _aperture_voltages(self, index: int) -> Array:
        region = self.admittances[index]
        pairs = zip(region.couplings, self.terminal_amplitudes(index), strict=True)
        return np.stack([coupling[:, : region.accessible] @ amplitudes for coupling, amplitudes in pairs], axis=1)
