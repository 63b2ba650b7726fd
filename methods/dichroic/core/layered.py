"""Lines through a stack of uniform layers: its own S, and the field that a sheet of current makes at other planes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import prod
from typing import Any

import numpy as np

from dichroic.core.conductors import FREE_SPACE_IMPEDANCE, Metal
from dichroic.core.lines import Line, Slab, Transfer, dissipated, line, transfer
from dichroic.numerics import Array
from dichroic.structure.materials import Medium
from dichroic.structure.strata import SHEET, Stratum

# The voltage at an end of some lines, and the current that flows out there.
End = tuple[Any, Any]
SHORT_CIRCUIT, UNIT_LOAD = (0.0, 1.0), (1.0, 1.0)
# Less than this through a solid plate is nothing at all, so that a mirror has no transmitted phase to report.
LEAST_THROUGH_METAL = 1e-20


@dataclass(frozen=True)
class Ground(Slab):
    """A solid plate of perfect metal, which lets nothing through."""


def uniform_slab(stratum: Stratum) -> Slab:
    """That of a dielectric, a sheet or a solid plate."""
    if stratum.is_metal:
        return (
            Slab(stratum.thickness, Metal(conductor=stratum.conductor))
            if stratum.conductor
            else Ground(stratum.thickness)
        )
    return Slab(
        stratum.thickness, stratum.medium, FREE_SPACE_IMPEDANCE / stratum.resistance if stratum.kind == SHEET else 0
    )


def is_metal(slab: Slab) -> bool:
    """Whether a `slab` is a solid plate, perfect or not."""
    return isinstance(slab, Ground) or isinstance(slab.medium, Metal)


def outgoing_wave(port: Line) -> End:
    """One of unit power amplitude."""
    root = np.sqrt(port.gamma / port.series)
    return 1 / root, root


class _Opaque(Transfer):
    """Whatever lies beyond it, the lines see a short circuit."""


def steps_through(slabs: Sequence[Slab], lines: Sequence[Line]) -> list[Transfer]:
    """The ABCD matrix of each of the `slabs`, which have these `lines`."""
    return [_step_through(slab, own) for slab, own in zip(slabs, lines, strict=True)]


def _step_through(slab: Slab, own: Line) -> Transfer:
    if isinstance(slab, Ground):
        return _Opaque(decay=0.0)
    step = transfer([own], [slab])
    return replace(step, decay=step.decay * (abs(step.decay) > LEAST_THROUGH_METAL)) if is_metal(slab) else step


class LayeredLines:
    """Lines through some slabs, between two ends. Plane p lies after p slabs.

    Args:
        steps: The ABCD matrix of each slab, which is the same from either side.
        ends: The field that leaves at the first end, and at the last.
    """

    def __init__(self, steps: Sequence[Transfer], ends: Sequence[End]) -> None:
        self._steps = steps
        self._left, self._right = _carried(steps, ends[0]), _carried(steps[::-1], ends[1])[::-1]

    def impedance(self, first: int, second: int) -> Array:
        """The voltage at one plane for a unit current that is fed in at the other."""
        first, second = sorted((first, second))
        between = prod(step.decay for step in self._steps[first:second])
        return self._left[first][0] * self._right[second][0] * between / self._wronskian(first)

    def to_ends(self, plane: int) -> Array:
        """(2, ...) amplitudes of the ends' fields for a unit current fed in; half the voltage of a wave from each."""
        (left, _, left_decay), (right, _, right_decay) = self._left[plane], self._right[plane]
        wronskian = self._wronskian(plane)
        return np.array(np.broadcast_arrays(right * left_decay, left * right_decay, wronskian)[:2]) / wronskian

    def driven(self, plane: int, drives: Sequence[Array], taps: Mapping[int, Array], is_after: bool) -> list[Array]:
        """The voltage at a plane, and the current toward the last end.

        Args:
            plane: Where.
            drives: For each end with the field (v, i), the value of i V + v I there, with I flowing inward.
            taps: By plane, the currents that are fed in.
            is_after: Whether the current is that just after any tap in the plane.
        """
        left, right, wronskian = self._left[plane], self._right[plane], self._wronskian(plane)
        onward, back = drives[0] * (left[2] / wronskian), drives[1] * (right[2] / wronskian)
        for source, current in taps.items():
            between = prod(step.decay for step in self._steps[min(source, plane) : max(source, plane)])
            if source < plane + is_after:
                onward = onward + current * (self._left[source][0] * between / self._wronskian(source))
            else:
                back = back + current * (self._right[source][0] * between / wronskian)
        return [onward * right[0] + back * left[0], onward * right[1] - back * left[1]]

    def scattering(self) -> Array:
        """(2, 2, ...) between the two ends, where their fields are waves of unit power."""
        near, far = (self._left[0], self._right[0]), (self._right[-1], self._left[-1])
        first, last = (
            (v * outward - i * own) / (v * outward + i * own) for (own, outward, _), (v, i, _) in (near, far)
        )
        through = 2 * self.through
        return np.array(np.broadcast_arrays(first, through, through, last)).reshape(2, 2, *through.shape)

    def admittance(self, end: int) -> Array:
        """That of the lines from `end` 0 or 1."""
        voltage, current, _ = self._left[-1] if end else self._right[0]
        return current / _not_zero(voltage)

    @cached_property
    def through(self) -> Array:
        """Between two short circuits, the current out of one for a unit voltage on the other."""
        return self._right[0][2] / self._wronskian(0)

    def _wronskian(self, plane: int) -> Array:
        left, right = self._left[plane], self._right[plane]
        return _not_zero(left[0] * right[1] + left[1] * right[0])


def _carried(steps: Sequence[Transfer], end: End) -> list[tuple[Any, Any, Any]]:
    """At each plane from an `end` inward, the voltage and the current of its field, and the decay that scales them."""
    fields = [(*end, 1.0)]
    for step in steps:
        voltage, current, decay = fields[-1]
        if isinstance(step, _Opaque):
            fields.append((np.zeros(np.shape(voltage)), np.ones(np.shape(voltage)), 0.0))
        else:
            fields.append(
                (step.a * voltage + step.b * current, step.c * voltage + step.d * current, decay * step.decay)
            )
    return fields


def _not_zero(values: Array) -> Array:
    return np.where(values == 0, 1e-300, values)


class LayeredMedium(LayeredLines):
    """TE and TM lines, (harmonics, 2), through a stack.

    Args:
        slabs: From side 1 to side 2.
        sides: The half-spaces.
        k0: The free-space wavenumber in rad/m; one number, or (harmonics, 1).
        transverse: The (harmonics,) transverse wavenumbers in rad/m.
    """

    def __init__(self, slabs: Sequence[Slab], sides: tuple[Medium, Medium], k0: Any, transverse: Array) -> None:
        def lines(medium: Medium) -> Line:
            return line(k0, transverse[:, None], np.array([False, True]), medium)

        self._slabs, self._lines, self._shape = slabs, [lines(slab.medium) for slab in slabs], (len(transverse), 2)
        super().__init__(steps_through(slabs, self._lines), [outgoing_wave(lines(side)) for side in sides])

    def absorbed(self, voltage_at: Callable[[int], Array]) -> Array:
        """(columns, harmonics, 2) power lost in the slabs, given the voltages of that shape at any plane."""
        total, voltage_at = np.zeros((1, *self._shape)), cache(voltage_at)
        for index, slab in (pair for pair in enumerate(self._slabs) if pair[1].is_lossy):
            near, far = voltage_at(index), voltage_at(index + 1)
            if slab.thickness:
                total = total + dissipated(self._lines[index], slab.thickness, near, far)
            else:
                total = total + abs(near) ** 2 * slab.conductance
        return total

    def incident_voltages(self, plane: int) -> Array:
        """(4, harmonics, 2) at a plane, for a unit wave in every harmonic: TE and TM from side 1, then side 2."""
        return (2 * self.to_ends(plane)[:, None] * np.eye(2)[:, None]).reshape(4, -1, 2)

    def matrices(self) -> Array:
        """(harmonics, 4, 4) S, whose waves are in the same order."""
        return np.einsum("abhp,pq->hapbq", self.scattering(), np.eye(2)).reshape(-1, 4, 4)
