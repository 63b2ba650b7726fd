"""Joining regions: the current is continuous through every aperture (docs/theory.md, "The network")."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dichroic.engine.lines import OpenLines
from dichroic.engine.region import Illumination, LitRegion, Region
from dichroic.numerics import Array


@dataclass(frozen=True)
class Fields:
    """A solved network. Every array is (frequencies, ..., columns), with one column for each excitation."""

    regions: Sequence[LitRegion]
    amplitudes: Sequence[Array]
    low_currents: Sequence[Array]
    incident: tuple[Array, Array]

    def side_amplitudes(self, index: int) -> Sequence[Array]:
        return self.amplitudes[max(index - 1, 0) : index + 1]

    def low_voltages(self, index: int) -> Array:
        """(frequencies, terminals, low channels, columns), as `low_currents`."""
        region = self.regions[index]
        pairs = zip(region.couplings, self.side_amplitudes(index), strict=True)
        return np.stack([coupling[:, : region.low] @ amplitudes for coupling, amplitudes in pairs], axis=1)

    def outgoing(self, end: int) -> Array:
        """(frequencies, low channels, columns) waves that leave at end 0 or end 1."""
        index = end * (len(self.regions) - 1)
        region = self.regions[index]
        assert isinstance(region.lines, OpenLines)
        coupling, reflection = (v[:, : region.low, None] for v in (region.lines.coupling, region.lines.reflection))
        return coupling * (self.low_voltages(index) + self.low_currents[index])[:, 0] + reflection * self.incident[end]

    def power_into(self, index: int) -> Array:
        """(frequencies, columns) power that enters a region through its apertures."""
        region, amplitudes = self.regions[index], self.side_amplitudes(index)
        power = (self.low_voltages(index).conj() * self.low_currents[index]).sum(axis=(1, 2))
        for a in region.terminals:
            power += sum(
                (amplitudes[a].conj() * (region.block(a, b) @ amplitudes[b])).sum(axis=1) for b in region.terminals
            )
        return power.real


def solve_network(
    regions: Sequence[Region], illumination: Illumination, ports: tuple[int, int], probes: Sequence[Array] = ()
) -> Fields:
    """Solve for a unit wave in each of the first `ports` channels of each end, then for any `probes`.

    A probe is one (basis, columns) array of impressed currents for each aperture.
    """
    distinct = {region: LitRegion(region, illumination) for region in dict.fromkeys(regions)}
    lit = [distinct[region] for region in regions]
    count, columns = len(illumination.k0), sum(ports) + (probes[0].shape[1] if probes else 0)
    incident = np.eye(lit[0].low, columns), np.eye(lit[-1].low, columns, ports[0])
    incident[0][ports[0] :] = incident[1][ports[1] :] = 0
    system = _System(lit, count, columns)
    for end, index in enumerate((0, len(lit) - 1)):
        lines = lit[index].lines
        assert isinstance(lines, OpenLines)
        system.drive(system.currents[index][0])[:] = 2 * lines.coupling[:, : lit[index].low, None] * incident[end]
    for place, probe in zip(system.apertures, probes, strict=False):
        system.drive(place)[:, :, sum(ports) :] = probe
    solution = system.solve()
    amplitudes = [solution[place.group][:, place.rows] for place in system.apertures]
    currents = [np.stack([solution[p.group][:, p.rows] for p in places], axis=1) for places in system.currents]
    return Fields(lit, amplitudes, currents, incident)


@dataclass(frozen=True)
class _Place:
    group: int
    rows: slice


class _System:
    """Block tridiagonal. A group holds an aperture's amplitudes and the low currents of the region after it."""

    def __init__(self, regions: Sequence[LitRegion], count: int, columns: int) -> None:
        self._sizes, self._count = [0] * (len(regions) - 1), count
        self.apertures = [self._reserve(i, region.couplings[-1].shape[2]) for i, region in enumerate(regions[:-1])]
        self.currents = [[self._reserve(max(i - 1, 0), r.low) for _ in r.terminals] for i, r in enumerate(regions)]
        self._blocks: dict[tuple[int, int], Array] = {}
        self._drive = [np.zeros((count, size, columns), complex) for size in self._sizes]
        for index, region in enumerate(regions):
            self._add_region(region, self.apertures[max(index - 1, 0) : index + 1], self.currents[index])

    def drive(self, place: _Place) -> Array:
        return self._drive[place.group][:, place.rows]

    def solve(self) -> list[Array]:
        """Block elimination from the first aperture on, in time linear in the number of layers."""
        blocks, drive, last = self._blocks, self._drive, len(self._sizes) - 1
        onward = []
        for i in range(last):
            solved = np.linalg.solve(blocks[i, i], np.concatenate([blocks[i, i + 1], drive[i]], axis=2))
            update, width = blocks[i + 1, i] @ solved, self._sizes[i + 1]
            blocks[i + 1, i + 1] -= update[..., :width]
            drive[i + 1] -= update[..., width:]
            onward.append((solved[..., :width], solved[..., width:]))
        solution = [np.linalg.solve(blocks[last, last], drive[last])]
        for response, direct in reversed(onward):
            solution.append(direct - response @ solution[-1])
        return solution[::-1]

    def _reserve(self, group: int, size: int) -> _Place:
        self._sizes[group] += size
        return _Place(group, slice(self._sizes[group] - size, self._sizes[group]))

    def _entry(self, row: _Place, column: _Place) -> Array:
        key = row.group, column.group
        if key not in self._blocks:
            self._blocks[key] = np.zeros((self._count, self._sizes[row.group], self._sizes[column.group]), complex)
        return self._blocks[key][:, row.rows, column.rows]

    def _add_region(self, region: LitRegion, apertures: Sequence[_Place], currents: Sequence[_Place]) -> None:
        for a in region.terminals:
            self._entry(apertures[a], currents[a])[:] = region.couplings[a][:, : region.low].conj().swapaxes(1, 2)
            for b in region.terminals:
                self._entry(apertures[a], apertures[b])[:] += region.block(a, b)
                voltages = region.couplings[b][:, : region.low]
                self._entry(currents[a], apertures[b])[:] = region.voltage_factor[a, b][..., None] * voltages
                self._entry(currents[a], currents[b])[:] = region.current_factor[a, b][..., None] * np.eye(region.low)
