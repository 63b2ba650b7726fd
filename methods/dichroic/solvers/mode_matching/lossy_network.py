"""The network with the impedance of its metal in it, so that loss damps every resonance as it should.

The lossy field is sought among the solutions of the network with perfect faces: those for the ports, and those for a
source in each mode that could resonate. The finer modes then follow the coarse ones as they do on perfect metal, which
is right to first order. That matters, since at an edge no surface impedance holds to the second.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import linalg

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.region import Illumination, Region
from dichroic.solvers.mode_matching.conductor_loss import reaction
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.model import Model
from dichroic.solvers.mode_matching.network import KnownCouplings, solve_network
from dichroic.solvers.mode_matching.planes import PrintedPlane, StripPlane


@dataclass(frozen=True)
class Sources:
    """One unit source in each column.

    Attributes:
        currents: For each aperture, the (unknowns, columns) impressed currents.
        voltages: For each region, the (terminals, accessible modes, columns) voltages in series with its lines.
    """

    currents: Sequence[Array]
    voltages: Sequence[Array]

    def answers(self, fields: Fields) -> Array:
        """(sources, columns of the `fields`): the amplitude at each current, and the current against each voltage."""
        total = np.zeros((self.currents[0].shape[1], fields.columns), complex)
        for source, amplitudes in zip(self.currents, fields.amplitudes, strict=True):
            total += source.T @ amplitudes[0]
        for source, currents in zip(self.voltages, fields.accessible_currents, strict=True):
            total -= np.tensordot(source, currents[0], ((0, 1), (0, 1)))
        return total


def solve_lossy(
    model: Model,
    illuminations: tuple[Illumination, Illumination],
    ports: tuple[int, int],
    known: tuple[KnownCouplings, KnownCouplings],
) -> tuple[Fields, list[Array]]:
    """The fields of a `model` at one frequency, and the (1, ports, columns) waves that leave at each end.

    Args:
        model: What is solved.
        illuminations: Ours, and that with the opposite transverse wavevector. In a waveguide they are one.
        ports: For each end, how many of its first modes are driven.
        known: For each illumination, the couplings that do not change with frequency.
    """
    count = sum(ports)
    sources = _sources(model, illuminations[0])
    fields = solve_network(model.regions, illuminations[0], ports, sources.currents, known[0], sources.voltages)
    reciprocal = fields
    if model.chain.lattice:
        opposite = _for_reciprocal(model, sources)
        reciprocal = solve_network(
            model.regions, illuminations[1], ports, opposite.currents, known[1], opposite.voltages
        )
    form = reaction(fields, reciprocal)
    # Galerkin's method: each reciprocal solution finds the sources to be what the impedance asks for.
    matrix = sources.answers(fields)[:, count:] - form[count:, count:]
    mixing = np.vstack([np.eye(count), np.linalg.solve(matrix, form[count:, :count])])
    # A plane wave's unit vectors turn about when it is reversed.
    change = form[:count] @ mixing / (-2 if model.chain.lattice else 2)
    perfect = (fields.outgoing(end)[:, : ports[end], :count] for end in (0, 1))
    waves = [own + more for own, more in zip(perfect, np.split(change, ports[:1]), strict=True)]
    return fields.mixed(mixing), waves


def _sources(model: Model, illumination: Illumination) -> Sources:
    """With all of these held at zero, nothing is left that can resonate."""
    bound = tuned.SOURCE_REACH * model.accessible_bound
    on_apertures = []
    for aperture, is_driven in zip(model.apertures, _driven_apertures(model), strict=True):
        # Homogenised strips have a current for each Floquet mode.
        size = len(illumination.floquet.is_tm) if isinstance(aperture.plane, StripPlane) else aperture.size
        counts = [int(np.count_nonzero(basis.low_cutoffs < bound)) * is_driven for basis in aperture]
        currents = linalg.block_diag(
            np.zeros((0, 0)), *(b.unit_currents(n) for b, n in zip(aperture, counts, strict=True))
        )
        on_apertures.append(np.pad(currents, ((0, size - len(currents)), (0, 0))))
    shapes = [(len(region.apertures), region.accessible(illumination)) for region in model.regions]
    on_lines = [
        np.eye(terminals * lines, _driven_terminals(region) * lines)
        for region, (terminals, lines) in zip(model.regions, shapes, strict=True)
    ]
    parts = on_apertures + on_lines
    units = np.split(linalg.block_diag(*parts), np.cumsum([len(part) for part in parts])[:-1])
    voltages = [
        -own.reshape(*shape, own.shape[1]) for own, shape in zip(units[len(on_apertures) :], shapes, strict=True)
    ]
    return Sources(units[: len(on_apertures)], voltages)


def _driven_terminals(region: Region) -> int:
    """A passage is too short and too open to ring by itself, and a section's lines have one current at both ends."""
    if region.span.passage:
        return 0
    return 1 if region.span.slope else len(region.apertures)


def _driven_apertures(model: Model) -> list[bool]:
    """Within a run of passages, one in every eighth of a wavelength or so is enough."""
    spans, driven, distance = model.chain.spans, [], 0.0
    for before, after in pairwise(spans):
        distance += before.length
        is_within = before.passage and after.passage and before.passage.inner == after.passage.inner
        driven.append(not is_within or distance * model.accessible_bound > tuned.SOURCE_PHASE)
        distance *= not driven[-1]
    return driven


def _for_reciprocal(model: Model, sources: Sources) -> Sources:
    """The same `sources` as the reciprocal problem has them, where Floquet modes have the opposite unit vectors."""
    voltages = []
    for region, own in zip(model.regions, sources.voltages, strict=True):
        is_tap = np.array([isinstance(aperture.plane, PrintedPlane) for aperture in region.apertures])
        signs = np.where(is_tap, 1, -1 if region.span.holes is None else 1)
        voltages.append(signs[:, None, None] * own)
    currents = [aperture.plane.reciprocal(own) for aperture, own in zip(model.apertures, sources.currents, strict=True)]
    return replace(sources, currents=currents, voltages=voltages)
