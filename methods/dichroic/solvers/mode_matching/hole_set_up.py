"""The modes and rim operators of a chain's holes at one level.

They are the costly part of a solve, and depend on no thickness, filling or exact frequency. So they are remembered.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dichroic.core.grid import Grid
from dichroic.memory import remembered
from dichroic.modes.analytic import RoundSolver
from dichroic.modes.orientation import oriented
from dichroic.modes.protocol import ModeRequest, Modes, ModeSolver
from dichroic.modes.registry import is_built_in
from dichroic.modes.truncation import modes_below, whole_groups
from dichroic.numerics import wavenumber
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.basis.rim import Rim
from dichroic.solvers.mode_matching.basis.spectrum import Spectrum, complete_spectrum
from dichroic.solvers.mode_matching.basis.traces import ComputedModes, computed_traces
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.solvers.mode_matching.discretisation import Resolution
from dichroic.solvers.mode_matching.layout import Layout, lay_out, rounded_up
from dichroic.solvers.mode_matching.meshed.cross_section import CrossSection
from dichroic.solvers.mode_matching.meshed.face import Face
from dichroic.structure.lattice import Lattice, has_mirror
from dichroic.structure.mirrors import NO_MIRRORS, Mirrors
from dichroic.structure.outline import Outline


@dataclass(frozen=True)
class HoleSetUp:
    """What is known of each outline.

    Attributes:
        layout: The sizes.
        modes: The computed modes of every opening and guide.
        rims: The operators on each rim.
        spectra: All the modes of each.
        classes: Those that the incident waves can reach.
        in_phase: Whether every cell of a lattice has the same phase, as at normal incidence.
    """

    layout: Layout
    modes: dict[Outline, Modes]
    rims: dict[Outline, Rim]
    spectra: dict[Outline, Spectrum]
    classes: Sequence[int]
    in_phase: bool


def set_up_holes(chain: Chain, solver: ModeSolver, grid: Grid, resolution: Resolution) -> HoleSetUp:
    """That of a `chain`, with the modes of a `solver`, for the band and directions of a `grid`, at a `resolution`."""
    top_k0, accuracy, mirrors = wavenumber(grid.band[1]), resolution.mode_accuracy, chain.mirrors
    layout = lay_out(chain, top_k0, resolution, mirrors)
    modes = {
        o: modes_of(solver, o, ModeRequest(max_cutoff=bound, accuracy=accuracy), chain.order)
        for o, bound in layout.bounds.items()
        if o not in chain.meshed
    }
    facing = rounded_up(tuned.ACCESSIBLE_REACH * top_k0 * chain.refractive_index, chain)
    modes |= {port: remembered(oriented, modes[port], port, facing, accuracy) for port in chain.ports}

    def sorted_into_classes(layout: Layout) -> dict[Outline, ComputedModes | None]:
        fixed = {port: _count_below(modes[port], facing) for port in chain.ports}
        wedges = {o: wedge for o, wedge in layout.wedges.items() if o not in chain.meshed}
        return {o: remembered(computed_traces, w, modes[o], accuracy, fixed.get(o, 0)) for o, w in wedges.items()}

    found = sorted_into_classes(layout)
    if not all(found.values()):
        layout = lay_out(chain, top_k0, resolution, NO_MIRRORS)
        found = sorted_into_classes(layout)
    computed = {outline: own for outline, own in found.items() if own}
    mirrors, in_phase = next((wedge.mirrors for wedge in layout.wedges.values()), mirrors), not grid.theta.any()
    classes = (
        _lit_on_lattice(chain.lattice, mirrors, in_phase) if chain.lattice else _lit_by_ports(chain, computed, top_k0)
    )
    faces, scales = _faces(chain, layout, mirrors, classes), layout.scales
    rims, spectra = {}, dict[Outline, Spectrum]({outline: face.spectrum for outline, face in faces.items()})
    nested = {outline for pair in chain.nested for holes in pair for outline in holes}
    for outline, fastest in layout.fastest.items():
        bound = layout.bounds[outline]
        samples = scales.samples(bound, fastest, outline in nested, bool(chain.probing))
        rims[outline] = remembered(Rim, layout.wedges[outline], scales, samples, classes, outline not in faces)
        if outline in faces:
            continue
        spectra[outline] = remembered(
            complete_spectrum,
            rims[outline],
            computed[outline],
            bound,
            resolution.independence,
            chain.order,
            bool(chain.probing),
        )
    modes |= {outline: own.modes for outline, own in computed.items()}
    modes |= {outline: face.modes for outline, face in faces.items()}
    return HoleSetUp(layout, modes, rims, spectra, classes, in_phase)


def _faces(chain: Chain, layout: Layout, mirrors: Mirrors, classes: Sequence[int]) -> dict[Outline, Face]:
    faces = {}
    for bore, sizes in layout.meshes.items():
        section = remembered(CrossSection, bore.base, bore.low, bore.high, mirrors, sizes)
        # The field of an edge across one face may reach the others.
        is_narrowed = not chain.narrowed.isdisjoint(chain.bores[bore])
        for outline, offset in chain.bores[bore].items():
            rim = layout.wedges[outline], layout.scales, layout.bounds[outline]
            faces[outline] = remembered(Face, section, offset, *rim, classes, is_narrowed)
    return faces


def modes_of(solver: ModeSolver, outline: Outline, request: ModeRequest, order: int | None) -> Modes:
    """As `modes_below`; or if there is an azimuthal `order`, those of a round guide up to that."""
    if order:
        return remembered(modes_below, RoundSolver(order), outline, request)
    if is_built_in(solver):
        return remembered(_built_in_modes, type(solver), outline, request)
    # A plug-in may have a state of its own, so it is asked every time.
    return modes_below(solver, outline, request)


def _built_in_modes(kind: type[ModeSolver], outline: Outline, request: ModeRequest) -> Modes:
    return modes_below(kind(), outline, request)


def _count_below(modes: Modes, bound: float) -> int:
    return whole_groups(modes.cutoffs, max(1, int(np.count_nonzero(modes.cutoffs <= bound))))


def _lit_on_lattice(lattice: Lattice, mirrors: Mirrors, in_phase: bool) -> list[int]:
    """At normal incidence a field keeps the signs of a uniform one, under the elements that the lattice has too."""
    if not in_phase:
        return list(range(len(mirrors)))
    signs = mirrors.signs[:, (mirrors.signs[mirrors.handedness] > 0) | has_mirror(lattice, mirrors.axis)]
    return np.flatnonzero((signs[:, None] == signs[mirrors.uniform_classes]).all(axis=2).any(axis=1)).tolist()


def _lit_by_ports(chain: Chain, computed: dict[Outline, ComputedModes], top_k0: float) -> list[int]:
    if chain.is_closed:
        return list(range(len(next(iter(computed.values())).traces.wedge.mirrors)))
    classes = set()
    for port, end in zip(chain.ports, (0, -1), strict=True):
        bound = tuned.ACCESSIBLE_REACH * top_k0 * chain.indices[end]
        classes |= {*computed[port].traces.classes[: _count_below(computed[port].modes, bound)].tolist()}
    return sorted(classes)
