"""Joining regions: the current is continuous through every aperture, equations (5) to (7)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.region import (
    Admittance,
    Illumination,
    Region,
    apertures_of,
    terminals_of,
)
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import Basis
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.planes import Holes, PrintedPlane

KnownCouplings = dict[tuple[Holes | None, Aperture[Basis]], Array]


def solve_network(
    regions: Sequence[Region],
    illumination: Illumination,
    ports: tuple[int, int],
    probes: Sequence[Array] = (),
    static: KnownCouplings | None = None,
    in_series: Sequence[Array] = (),
) -> Fields:
    """The fields, with one column for each wave into a port and then for each probe.

    Args:
        regions: From side 1 to side 2. One that is repeated is worked out once.
        illumination: The frequencies and the direction.
        ports: For each end, how many of its first modes are driven, each by a unit wave.
        probes: For each aperture, (unknowns, columns) impressed currents.
        static: Keeps the couplings that do not change with frequency, for the next call in the same direction.
        in_series: For each region, (terminals, accessible modes, columns) voltages that go with the probes.
    """
    admittances = admittances_of(regions, illumination, static)
    columns = sum(ports) + (probes[0].shape[1] if probes else 0)
    incident = np.eye(admittances[0].accessible, columns), np.eye(admittances[-1].accessible, columns, ports[0])
    incident[0][ports[0] :] = incident[1][ports[1] :] = 0
    system = _System(admittances, len(illumination.k0), columns)
    for end, waves in enumerate(incident):
        system.send_in(end, waves)
    for place, probe in zip(system.apertures, probes, strict=False):
        system.drive(place)[:, : len(probe), sum(ports) :] += probe
    currents = [np.pad(own, ((0, 0), (sum(ports), 0))) for own in probes]
    voltages = [np.pad(own, ((0, 0), (0, 0), (sum(ports), 0))) for own in in_series]
    for index, own in enumerate(voltages):
        system.impress(index, own)
    return Fields(illumination, admittances, *system.solve(), incident, voltages, currents)


def admittances_of(
    regions: Sequence[Region], illumination: Illumination, static: KnownCouplings | None = None
) -> list[Admittance]:
    """Those of the `regions`, with the same arguments as for `solve_network`."""
    passing: KnownCouplings = {}

    def couplings(holes: Holes | None, aperture: Aperture[Basis]) -> Array:
        known = static if static is not None and illumination.is_static(holes, aperture) else passing
        if (holes, aperture) not in known:
            known[holes, aperture] = illumination.couplings(holes, aperture)
        return known[holes, aperture]

    distinct = {region: region.admittance(illumination, couplings) for region in dict.fromkeys(regions)}
    return [distinct[region] for region in regions]


def ringing_fields(admittances: Sequence[Admittance], columns: int) -> Fields:
    """The response to so many arbitrary sources. Very near a resonance, it is made of the natural modes there."""
    system, random = _System(admittances, 1, columns), np.random.default_rng(0)
    for drive in system.drives:
        drive += random.standard_normal(drive.shape)
    first, last = (np.zeros((admittances[end].accessible, columns)) for end in (0, -1))
    return Fields(admittances[0].illumination, admittances, *system.solve(), (first, last))


@dataclass(frozen=True)
class _Place:
    group: int
    rows: slice


class _System:
    """Block tridiagonal. A group holds an aperture's amplitudes, and the unknowns within the region after it."""

    def __init__(self, regions: Sequence[Admittance], count: int, columns: int) -> None:
        self._regions, self._sizes, self._count = regions, [0] * max(len(regions) - 1, 1), count
        self._impressed: dict[int, Array] = {}
        self._terminals, self.apertures = terminals_of([one.region for one in regions]), list[_Place]()
        for index, (region, terminals) in enumerate(zip(regions, self._terminals, strict=True)):
            for terminal in region.terminals[len(self.apertures) - terminals.start :]:
                is_tap = isinstance(region.region.apertures[terminal].plane, PrintedPlane)
                group = max(index - 1, 0) if is_tap else index
                self.apertures.append(self._reserve(group, region.couplings[terminal].shape[2]))
        self._currents = [
            [self._reserve(max(i - 1, 0), int(region.is_resonant.sum())) for _ in region.terminals]
            for i, region in enumerate(regions)
        ]
        self._blocks: dict[tuple[int, int], Array] = {}
        self.drives = [np.zeros((count, size, columns), complex) for size in self._sizes]
        for region, terminals, currents in zip(regions, self._terminals, self._currents, strict=True):
            self._add_region(region, [self.apertures[index] for index in terminals], currents)
        for place, aperture in zip(self.apertures, apertures_of([one.region for one in regions]), strict=True):
            if aperture.has_films:
                self._entry(place, place)[:] += aperture.film_matrix(regions[0].illumination.bloch)

    def drive(self, place: _Place) -> Array:
        return self.drives[place.group][:, place.rows]

    def send_in(self, end: int, waves: Array) -> None:
        """Drives equation (7) at `end` 0 or 1 with (accessible modes, columns) waves."""
        index = end * (len(self._regions) - 1)
        region = self._regions[index]
        drive = 2 * region.port(end).coupling
        self._drive_lines(index, drive[..., None] * waves, region.impressed(drive)[..., None] * waves)

    def impress(self, index: int, voltages: Array) -> None:
        """Puts (terminals, accessible modes, columns) `voltages` in series with the lines of a region."""
        region = self._regions[index]
        drive, currents = (
            np.einsum("abfm,bmc->afmc", one, voltages) for one in (-region.relation.voltage, region.regular)
        )
        self._drive_lines(index, drive, currents)

    def _drive_lines(self, index: int, drive: Array, currents: Array) -> None:
        """With (terminals, frequencies, accessible modes, columns) values: the `drive` of the lines that can resonate,
        and the `currents` that it gives the others."""
        region = self._regions[index]
        self._impressed[index] = self._impressed.get(index, 0) + currents
        for terminal, aperture in enumerate(self._terminals[index]):
            self.drive(self._currents[index][terminal])[:] += drive[terminal][:, region.is_resonant]
            tested = region.couplings[terminal][:, : region.accessible].conj().swapaxes(1, 2)
            self.drive(self.apertures[aperture])[:] -= tested @ currents[terminal]

    def solve(self) -> tuple[list[Array], list[Array]]:
        """Each aperture's amplitudes, and each region's accessible currents."""
        solution, currents = self._solution(), []
        amplitudes = [solution[place.group][:, place.rows] for place in self.apertures]
        for index, (region, places) in enumerate(zip(self._regions, self._currents, strict=True)):
            ends = zip(region.couplings, self._terminals[index], strict=True)
            voltages = np.array([coupling[:, : region.accessible] @ amplitudes[own] for coupling, own in ends])
            own = (region.regular[..., None] * voltages).sum(axis=1) + self._impressed.get(index, 0)
            own[:, :, region.is_resonant] = [solution[place.group][:, place.rows] for place in places]
            currents.append(own.swapaxes(0, 1))
        return amplitudes, currents

    def _solution(self) -> list[Array]:
        """Each group's unknowns. In a waveguide nothing mixes the classes, so each is solved alone."""
        if self._regions[0].region.span.holes is None or max(self._sizes) < tuned.LARGE_APERTURE:
            return _eliminated(self._blocks, self.drives)
        classes, solution = self._classes(), [np.zeros_like(drive) for drive in self.drives]
        for own in set(np.concatenate(classes)):
            rows = [np.flatnonzero(labels == own) for labels in classes]
            blocks = {(i, j): block[:, rows[i][:, None], rows[j]] for (i, j), block in self._blocks.items()}
            drives = [drive[:, chosen] for drive, chosen in zip(self.drives, rows, strict=True)]
            for whole, chosen, part in zip(solution, rows, _eliminated(blocks, drives), strict=True):
                whole[:, chosen] = part
        return solution

    def _classes(self) -> list[Array]:
        """Those of each group's unknowns. A current has the class of the function that it meets most strongly."""
        classes = [np.zeros(size, int) for size in self._sizes]
        for index, (region, places) in enumerate(zip(self._regions, self._currents, strict=True)):
            functions = np.concatenate([[0], *(aperture.classes for aperture in region.region.apertures)])
            sizes = np.hstack([abs(coupling[0, : region.accessible]) for coupling in region.couplings])
            for place in places:
                classes[place.group][place.rows] = functions[
                    np.pad(sizes[region.is_resonant], ((0, 0), (1, 0))).argmax(axis=1)
                ]
            if index < len(self.apertures):
                classes[index][self.apertures[index].rows] = region.region.apertures[-1].classes
        return classes

    def _reserve(self, group: int, size: int) -> _Place:
        self._sizes[group] += size
        return _Place(group, slice(self._sizes[group] - size, self._sizes[group]))

    def _entry(self, row: _Place, column: _Place) -> Array:
        key = row.group, column.group
        if key not in self._blocks:
            self._blocks[key] = np.zeros((self._count, self._sizes[row.group], self._sizes[column.group]), complex)
        return self._blocks[key][:, row.rows, column.rows]

    def _add_region(self, region: Admittance, apertures: Sequence[_Place], currents: Sequence[_Place]) -> None:
        resonant = np.flatnonzero(region.is_resonant)
        for (a, b), block in region.regular_blocks.items():
            self._entry(apertures[a], apertures[b])[:] += block
            if len(resonant):
                voltages, relation = region.couplings[b][:, resonant], region.relation
                self._entry(apertures[b], currents[b])[:] = voltages.conj().swapaxes(1, 2)
                self._entry(currents[a], apertures[b])[:] = relation.voltage[a, b][:, resonant, None] * voltages
                diagonal = relation.current[a, b][:, resonant, None] * np.eye(len(resonant))
                self._entry(currents[a], currents[b])[:] = diagonal


def _eliminated(blocks: dict[tuple[int, int], Array], drive: list[Array]) -> list[Array]:
    """Block elimination from the first group on, in time linear in their number. It overwrites its arguments."""
    onward, last = [], len(drive) - 1
    for i in range(last):
        solved = np.linalg.solve(blocks[i, i], np.concatenate([blocks[i, i + 1], drive[i]], axis=2))
        update, width = blocks[i + 1, i] @ solved, drive[i + 1].shape[1]
        blocks[i + 1, i + 1] -= update[..., :width]
        drive[i + 1] -= update[..., width:]
        onward.append((solved[..., :width], solved[..., width:]))
    solution = [np.linalg.solve(blocks[last, last], drive[last])]
    for response, direct in reversed(onward):
        solution.append(direct - response @ solution[-1])
    return solution[::-1]
