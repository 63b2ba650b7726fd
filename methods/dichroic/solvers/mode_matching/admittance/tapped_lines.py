"""The lines of a region that has patches in it: equations (44) and (45)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dichroic.core.layered import SHORT_CIRCUIT, UNIT_LOAD, End, LayeredLines, outgoing_wave
from dichroic.core.lines import Line, PortLines, Relation, Slab, Transfer, transfer
from dichroic.numerics import Array
from dichroic.solvers.mode_matching.chain import Taps


class TappedLines:
    """The `lines` through some `slabs`, one for each, with these `taps`.

    The terminals are in order along z. At a tap the two quantities change places: what an aperture's voltage is to the
    network, the current fed in is there, and the voltage answers it.
    """

    def __init__(self, lines: Sequence[Line], slabs: Sequence[Slab], taps: Taps) -> None:
        self._steps = [transfer([line], [slab]) for line, slab in zip(lines, slabs, strict=True)]
        self._outer, self._taps = (lines[0], lines[-1]), taps
        self._is_tap = [False] * (not taps.is_open[0]) + [True] * len(taps.planes) + [False] * (not taps.is_open[1])

    def admittance(self) -> Array:
        """The hybrid matrix h of (44), (terminals, terminals, ...)."""
        lines, first = LayeredLines(self._steps, self._ends(SHORT_CIRCUIT)), int(not self._taps.is_open[0])
        matrix = np.empty((len(self._is_tap),) * 2 + self._outer[0].series.shape, complex)
        closed = [end for end in (0, 1) if not self._taps.is_open[end]]
        for index, plane in enumerate(self._taps.planes, first):
            for other, there in enumerate(self._taps.planes[index - first :], index):
                matrix[index, other] = matrix[other, index] = lines.impedance(plane, there)
            for end in closed:
                matrix[index, -end] = lines.to_ends(plane)[end]
                matrix[-end, index] = -matrix[index, -end]
        for end in closed:
            matrix[-end, -end] = lines.admittance(end)
        if len(closed) == 2:
            matrix[0, -1] = matrix[-1, 0] = -lines.through
        return matrix

    def relation(self) -> Relation:
        """Equation (45)."""
        lines, planes = self._loaded
        impedance = np.array([[lines.impedance(ours, theirs) for theirs in planes] for ours in planes])
        trailing = [1] * (impedance.ndim - 2)
        at_taps = np.diag(self._is_tap).reshape(len(planes), -1, *trailing)
        at_apertures = np.eye(len(planes)).reshape(at_taps.shape) - at_taps
        return Relation(at_apertures - impedance, at_taps - impedance)

    def port(self, end: int) -> PortLines:
        """At `end` 0 or 1, which must be open."""
        lines, planes = self._loaded
        direct = [own * is_open for own, is_open in zip(lines.scattering()[end], self._taps.is_open, strict=True)]
        coupling = np.array([lines.to_ends(plane)[end] for plane in planes])
        return PortLines(coupling, np.array(direct), outgoing_wave(self._outer[end])[1] ** 2)

    def _ends(self, closed: End) -> list[End]:
        return [outgoing_wave(self._outer[end]) if self._taps.is_open[end] else closed for end in (0, 1)]

    @cached_property
    def _loaded(self) -> tuple[LayeredLines, list[int]]:
        """With a unit load on every terminal, which leaves no resonance undamped; and the terminals' planes."""
        steps = list(self._steps)
        for plane in reversed(self._taps.planes):
            steps.insert(plane, Transfer().shunted(1.0))
        planes = [plane + before for before, plane in enumerate(self._taps.planes)]
        planes = [0] * (not self._taps.is_open[0]) + planes + [len(steps)] * (not self._taps.is_open[1])
        return LayeredLines(steps, self._ends(UNIT_LOAD)), planes
