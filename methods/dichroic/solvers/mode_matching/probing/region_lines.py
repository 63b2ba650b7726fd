"""The lines through one region of a solved network, and the waves that sources at its terminals send along them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dichroic.core.layered import SHORT_CIRCUIT, End, LayeredLines, outgoing_wave
from dichroic.core.lines import Line, transfer
from dichroic.core.standing_waves import SlabWaves, standing_waves
from dichroic.numerics import Array
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.planes import Screen


class RegionLines:
    """Those of the region of this `index` in some `fields`, whose spans lie between these `planes`, in metres.

    Attributes:
        sources: The depths of its terminals.
        k0: The free-space wavenumber in rad/m.
        columns: The number of incident waves.
    """

    def __init__(self, fields: Fields, index: int, planes: Array) -> None:
        self._fields, self._index, self._start = fields, index, planes[0]
        self._admittance, self.k0 = fields.admittances[index], fields.illumination.k0[0]
        self._span, self._is_open = self._admittance.region.span, (index == 0, index == len(fields.admittances) - 1)
        self.sources = planes[self._is_open[0] : len(planes) - self._is_open[1]]
        self.columns = fields.amplitudes[0].shape[2]

    def of_network(
        self, rows: Array, places: Array, transverse: Array, is_tm: Array, others: Sequence[Array]
    ) -> list[SlabWaves]:
        """The waves on some lines, among which the network's own modes have its own voltages and losses.

        Args:
            rows: The indices of those modes in the region.
            places: Their indices among the lines.
            transverse: The (lines,) wavenumbers in rad/m.
            is_tm: (lines,).
            others: For each terminal, the (lines, columns) voltages, of which those of the other lines are used.
        """
        admittance, lines = self._admittance, self._lines(transverse, is_tm)
        for ours, theirs in zip(lines, admittance.mode_lines, strict=True):
            ours.series[places, 0], ours.shunt[places, 0] = theirs.series[0, rows], theirs.shunt[0, rows]
        # An accessible line may resonate between two shorts, so it is driven through a unit load, by V + I.
        is_accessible, loads, sources = rows < admittance.accessible, np.zeros((len(transverse), 1)), []
        loaded, accessible = places[is_accessible], rows[is_accessible]
        loads[loaded] = 1
        for terminal, amplitudes in enumerate(self._fields.terminal_amplitudes(self._index)):
            sources.append(others[terminal].astype(complex))
            sources[-1][places] = admittance.couplings[terminal][0, rows] @ amplitudes[0]
            if self._fields.in_series:
                sources[-1][loaded] += self._fields.in_series[self._index][terminal, accessible]
            if isinstance(admittance.region.apertures[terminal].plane, Screen):
                sources[-1][loaded] += self._fields.accessible_currents[self._index][0, terminal, accessible]
        incident = np.zeros((2, len(transverse), self.columns), complex)
        for end in (end for end in (0, 1) if self._is_open[end]):
            incident[end, loaded] = self._fields.incident[end][accessible]
        return self._waves(lines, sources, (loads, 1.0), list(incident))

    def evanescent(self, transverse: Array, is_tm: Array, sources: Sequence[Array]) -> list[SlabWaves]:
        """The waves on lines that cannot propagate, with the (lines, columns) `sources` at each terminal."""
        return self._waves(self._lines(transverse, is_tm), sources, SHORT_CIRCUIT, [np.zeros(sources[0].shape)] * 2)

    def _lines(self, transverse: Array, is_tm: Array) -> list[Line]:
        return [slab.lines(self.k0, transverse[:, None], is_tm[:, None]) for slab in self._span.slabs]

    def _waves(
        self, lines: Sequence[Line], sources: Sequence[Array], closed: End, incident: Sequence[Any]
    ) -> list[SlabWaves]:
        """With one of the `sources` at each terminal. An end is `closed` in this way, or has its `incident` waves."""
        span, is_open = self._span, self._is_open
        # The first span is listed outward, unless it has taps.
        order = slice(None, None, -1 if is_open[0] and not span.taps else 1)
        slabs, lines = span.slabs[order], lines[order]
        ends = [outgoing_wave(lines[-end]) if is_open[end] else closed for end in (0, 1)]
        drives = [2 * incident[end] if is_open[end] else sources[-end] for end in (0, 1)]
        taps = dict(zip(span.taps.planes, sources[not is_open[0] :], strict=False)) if span.taps else {}
        layered = LayeredLines([transfer([line], [slab]) for line, slab in zip(lines, slabs, strict=True)], ends)
        return standing_waves(layered, slabs, lines, self._start, is_open, drives, taps)
