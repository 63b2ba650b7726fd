"""The field that a sheet of current makes at other planes of a dielectric stack."""

from collections.abc import Sequence

import numpy as np

from dichroic.engine.lines import OpenLines, Slab, line, transfer
from dichroic.numerics import Array


class LayeredMedium:
    """TE and TM lines, (harmonics, 2), through `slabs` in free space. Plane p lies after p slabs."""

    def __init__(self, slabs: Sequence[Slab], planes: Sequence[int], k0: float, transverse: Array) -> None:
        self._slabs = [Slab(0), *slabs, Slab(0)]
        self._lines = [
            line(k0, transverse[:, None], np.array([False, True]), slab.permittivity) for slab in self._slabs
        ]
        self._left = {p: OpenLines(self._lines[p::-1], self._slabs[p::-1]) for p in planes}
        self._right = {p: OpenLines(self._lines[p + 1 :], self._slabs[p + 1 :]) for p in planes}

    def impedance(self, first: int, second: int) -> Array:
        """Minus the voltage at one plane for a unit current at the other."""
        first, second = sorted((first, second))
        between = transfer(self._lines[first + 1 : second + 1], self._slabs[first + 1 : second + 1])
        return self._left[first].voltage * self._right[second].voltage * between.decay / self._wronskian(first)

    def to_ports(self, plane: int) -> Array:
        """(sides, harmonics, 2): minus the wave that a unit current sends out; half the voltage of one coming in."""
        left, right = self._left[plane], self._right[plane]
        return np.array([right.voltage * left.decay, left.voltage * right.decay]) / self._wronskian(plane)

    def _wronskian(self, plane: int) -> Array:
        left, right = self._left[plane], self._right[plane]
        return left.voltage * right.current + left.current * right.voltage
