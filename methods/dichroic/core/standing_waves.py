"""The waves in each slab along some lines, and the field that they make when the lines are plane waves."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from dichroic.core.layered import LayeredLines
from dichroic.core.lines import Line, Slab
from dichroic.numerics import Array, dot, phase_factors
from dichroic.structure.materials import Medium

# Points times lines that are summed at once, to bound the memory.
TERMS_PER_BATCH = 1_000_000


@dataclass(frozen=True)
class SlabWaves:
    """The two waves on each of some lines, in a slab of this `medium`.

    Attributes:
        faces: The depths in metres of its two faces. They are the same for a half-space.
        is_open: Whether it goes on without end toward side 1, and toward side 2.
        gamma: (lines,) propagation constants in rad/m.
        admittance: (lines,) of a wave toward side 2.
        voltages: (2, lines, columns) of that wave at the first face, and of the other wave at the second.
    """

    faces: tuple[float, float]
    is_open: tuple[bool, bool]
    medium: Medium
    gamma: Array
    admittance: Array
    voltages: Array

    def holds(self, depths: Array) -> Array:
        return ((depths >= self.faces[0]) | self.is_open[0]) & ((depths < self.faces[1]) | self.is_open[1])

    def of_lines(self, chosen: Array | slice) -> "SlabWaves":
        own = self.gamma[chosen], self.admittance[chosen], self.voltages[:, chosen]
        return SlabWaves(self.faces, self.is_open, self.medium, *own)

    def ways(self) -> Iterator[tuple[int, float, Array, Array]]:
        """For each way along z that has any waves: its sign, its face, and the voltages and currents there."""
        for sign, face, voltages in zip((1, -1), self.faces, self.voltages, strict=True):
            if voltages.any():
                yield sign, face, voltages, sign * self.admittance[:, None] * voltages

    def waves(self, depths: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each of those, the (points, lines) factors at some `depths`, and the voltages and currents."""
        distinct, places = np.unique(depths, return_inverse=True)
        for sign, face, voltages, currents in self.ways():
            # A wave that comes in from a half-space would overflow there on the lines that do not carry it.
            gamma = self.gamma * voltages.any(axis=1)
            yield np.exp(-sign * (distinct[:, None] - face) * gamma)[places], voltages, currents

    def at(self, depths: Array) -> Array:
        """The (2, depths, lines, columns) voltages, and currents toward side 2."""
        total = np.zeros((2, len(depths), *self.voltages.shape[1:]), complex)
        for factors, *parts in self.waves(depths):
            total += factors[..., None] * np.array(parts)[:, None]
        return total


def standing_waves(
    layered: LayeredLines,
    slabs: Sequence[Slab],
    lines: Sequence[Line],
    start: float,
    is_open: tuple[bool, bool],
    drives: Sequence[Array],
    taps: Mapping[int, Array],
) -> list[SlabWaves]:
    """The waves in every slab that has any room.

    Args:
        layered: The (lines, 1) through the slabs, with their ends.
        slabs: From side 1. At an end that `is_open`, the outermost has no thickness and stands for the half-space.
        lines: Those in each slab.
        start: The depth in metres of the first.
        is_open: For each end, whether it is a port.
        drives: For each end, the (lines, columns) drive of `LayeredLines.driven`.
        taps: By plane, the (lines, columns) currents that are fed in.
    """
    planes, found = list(accumulate((slab.thickness for slab in slabs), initial=start)), []
    for index, (slab, line) in enumerate(zip(slabs, lines, strict=True)):
        own = is_open[0] and index == 0, is_open[1] and index == len(slabs) - 1
        if not (slab.thickness or any(own)):
            continue
        admittance = line.gamma / line.series
        near, far = layered.driven(index, drives, taps, True), layered.driven(index + 1, drives, taps, False)
        voltages = np.array([near[0] + near[1] / admittance, far[0] - far[1] / admittance]) / 2
        for end in (end for end in (0, 1) if own[end]):
            voltages[end] = drives[end] / (2 * np.sqrt(admittance))
        faces = planes[index], planes[index + 1]
        found.append(SlabWaves(faces, own, slab.medium, line.gamma[:, 0], admittance[:, 0], voltages))
    return found


def mode_field(shapes: Array, voltages: Array, currents: Array, medium: Medium, k0: float) -> Array:
    """E and ηH on the first axis, equation (46), from the `shapes` ex, ey, curl e and div e on the first axis.

    The rest of that array is broadcast with the `voltages` and `currents`. `k0` is in rad/m.
    """
    x, y, curl, divergence = shapes
    return np.array(
        [
            voltages * x,
            voltages * y,
            currents * (divergence / (1j * k0 * medium.permittivity(k0))),
            currents * -y,
            currents * x,
            voltages * (curl / (-1j * k0 * medium.permeability(k0))),
        ]
    )


@dataclass(frozen=True)
class PlaneWaves:
    """TE and then TM lines for each of some (harmonics,) `wavevectors` in rad/m, with unit norm over an `area`.

    The `directions` are those of the TM waves' transverse fields.
    """

    wavevectors: Array
    directions: Array
    area: float

    def coefficients(self, voltages: Array, currents: Array, medium: Medium, k0: float) -> Array:
        """From (..., lines, columns) values, the (6, ..., harmonics, columns) factors of exp(−j k·r) in the field."""
        count = voltages.shape[-2] // 2
        units = self.directions[:count, None] / np.sqrt(self.area)
        slopes = -1j * dot(self.wavevectors[:count, None], units)
        te, tm = np.array([[-units.imag, units.real, slopes, 0 * slopes], [units.real, units.imag, 0 * slopes, slopes]])
        field = mode_field(te, voltages[..., ::2, :], currents[..., ::2, :], medium, k0)
        return field + mode_field(tm, voltages[..., 1::2, :], currents[..., 1::2, :], medium, k0)

    def field(self, slab: SlabWaves, k0: float, places: Array, depths: Array) -> Array:
        """The (points, 6, columns) field of their waves in a `slab`, at (points,) `places` and `depths`."""
        field = np.zeros((len(places), 6, slab.voltages.shape[2]), complex)
        for batch in batches(len(places), len(slab.gamma)):
            phases = phase_factors(-dot(places[batch, None], self.wavevectors))
            for factors, voltages, currents in slab.waves(depths[batch]):
                # Each of a pair has its own factor, which is 1 if it has no wave.
                for family in (0, 1):
                    is_own = (np.arange(len(voltages)) % 2 == family)[:, None]
                    coefficients = self.coefficients(voltages * is_own, currents * is_own, slab.medium, k0)
                    field[batch] += np.tensordot(phases * factors[:, family::2], coefficients, (1, 1))
        return field


def batches(count: int, width: int) -> list[slice]:
    """Runs of so many points that each run, times a `width`, is of a size that is quick to work on."""
    step = max(1, TERMS_PER_BATCH // max(width, 1))
    return [slice(start, start + step) for start in range(0, count, step)]
