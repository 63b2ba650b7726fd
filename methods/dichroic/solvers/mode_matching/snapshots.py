"""Building the reduced bases: solve at a few points of the sweep, and add what the solutions lack."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from dichroic.core.grid import Grid
from dichroic.core.lobes import slope
from dichroic.modes.truncation import whole_groups
from dichroic.numerics import Array, slices, wavenumber
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.region import Illumination
from dichroic.solvers.mode_matching.assembly import Assembly
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.basis.reduction import enriched, loaded_scale
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.model import ConvergedModel
from dichroic.solvers.mode_matching.network import solve_network
from dichroic.solvers.mode_matching.section_reduction import SectionReduction
from dichroic.solvers.mode_matching.stiff_chain import StiffChain, is_stiff
from dichroic.solvers.mode_matching.trimming import used_mixtures
from dichroic.structure.outline import Outline

# From the least energy that a new direction must hold, the enriched bases.
Enrichment = Callable[[float], dict[Outline, ReducedBasis]]


def build_reduced_bases(assembly: Assembly, grid: Grid, target: float) -> tuple[ConvergedModel, float]:
    """Enrich the bases of an `assembly` until they miss under `target` of the energy anywhere on the `grid`.

    Returns:
        The model with those bases, and the share of the energy that they still miss.
    """
    model = assembly.model(assembly.first_bases, assembly.first_inner)
    snapshots, worst, gain = _snapshots(model, grid), 0.0, 1.0
    stiff = StiffChain(model, snapshots[0].k0[0]) if is_stiff(model) else None
    best = model, np.inf
    for number in range(tuned.MAX_ROUNDS):
        # The first directions to be found are much the same everywhere in the sweep.
        mismatches = [_mismatch(model, one, bool(stiff)) for one in (snapshots if number else snapshots[:1])]
        # Where a unit wave stores much energy, a small share of it is a large error in S.
        energy = max(mismatch.port_energy for mismatch in mismatches)
        gain = float(np.clip(energy / tuned.USUAL_ENERGY, gain, tuned.MAX_GAIN))
        on_apertures, enrich = _together(model, mismatches, stiff) if stiff else _apart(model, mismatches)
        sections = SectionReduction(model.inner, [(one.fields, one.currents, one.sizes) for one in mismatches])
        worst = max(on_apertures, sections.worst / tuned.SECTION_ALLOWANCE)
        if number and worst * gain < target:
            if model.chain.led_faces and len(snapshots) > 1:
                solutions = [one.fields for one in mismatches]
                mixtures = used_mixtures(model, solutions, tuned.TRIMMING_SHARE * target / gain)
                model = assembly.model(model.bases, model.inner, mixtures)
            return model, worst * gain
        # A stiff chain's basis can pass through false resonances as it grows, so its last round need not be its best.
        if stiff and number and worst * gain < best[1]:
            best = model, worst * gain
        added = max((basis.size - len(basis.kept) for basis in model.bases.values()), default=0)
        if stiff and added > tuned.MAX_STIFF_BASIS:
            break
        allowed = tuned.KEPT_SHARE * target / gain
        bases = enrich(max(allowed, tuned.ROUND_RANGE * on_apertures))
        inner = sections.enriched(max(tuned.SECTION_ALLOWANCE * allowed, tuned.SECTION_LEAD * on_apertures))
        # These hold the last round's regions, which would otherwise add a tenth to the peak of memory.
        del mismatches, enrich, sections, model
        model = assembly.model(bases, inner)
    return best if stiff else (model, worst * gain)


def _snapshots(model: ConvergedModel, grid: Grid) -> list[Illumination]:
    """A few single frequencies in a few directions, the highest and most oblique first."""
    (low, high), chain, snapshots = grid.band, model.chain, []
    electrical_span = wavenumber(high - low) * chain.refractive_index * chain.width
    frequencies = np.linspace(high, low, 1 if low == high else 2 + int(np.sqrt(electrical_span)))
    for index, (theta, phi) in enumerate(_spread(grid.directions)):
        for frequency in frequencies if index < tuned.FULL_DIRECTIONS else frequencies[index % 2 :: 2]:
            floquet = model.floquet_modes(chain.lattice, theta, phi, (frequency, frequency)) if chain.lattice else None
            snapshots.append(model.illumination(wavenumber(np.array([frequency])), floquet))
    return snapshots


def _spread(directions: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """A few directions far apart. Opposite directions count as one, so reciprocal runs get the same basis."""
    angles = np.array(sorted({(abs(theta), round(phi % 180, 9)) for theta, phi in directions}, reverse=True))
    slopes, chosen = slope(*angles.T), [0]
    distance = np.full(len(angles), np.inf)
    while len(chosen) < tuned.SNAPSHOT_DIRECTIONS:
        distance = np.minimum(distance, np.minimum(abs(slopes - slopes[chosen[-1]]), abs(slopes + slopes[chosen[-1]])))
        if distance.max() < tuned.SNAPSHOT_SEPARATION:
            break
        chosen.append(int(distance.argmax()))
    return [tuple(angles[index]) for index in chosen]


@dataclass(frozen=True)
class _Mismatch:
    """What one snapshot lacks. The lists run over the apertures, and then over their openings.

    Attributes:
        fields: The solution.
        currents: The (modes, columns) mismatch of current.
        sizes: The (columns,) sizes of the fields, against which those are measured.
        ports: How many of the columns are waves into a port.
    """

    fields: Fields
    currents: list[list[Array]]
    sizes: list[list[Array]]
    ports: int

    @property
    def illumination(self) -> Illumination:
        return self.fields.illumination

    @property
    def port_energy(self) -> float:
        return max((sizes[: self.ports].max() ** 2 for aperture in self.sizes for sizes in aperture), default=0.0)


def _mismatch(model: ConvergedModel, illumination: Illumination, stiff: bool) -> _Mismatch:
    first, last = (illumination.modes[model.chain.spans[end].holes].accessible for end in (0, -1))
    ports = (2, 2) if model.chain.lattice else (first, last)
    bound, least = max(model.accessible_bound, stiff * tuned.STIFF_PROBES * model.truncation), tuned.LEAST_PROBES
    if model.inner:
        # Each probe needs a dozen functions in a section, so only the modes that may resonate have one.
        bound, least = tuned.SOURCE_REACH * model.accessible_bound, 1
    impressed, in_series = _probes(model, illumination, bound, least)
    probes = [
        _tested(aperture, own, in_series[0].shape[2]) for aperture, own in zip(model.apertures, impressed, strict=True)
    ]
    fields = solve_network(model.regions, illumination, ports, probes, None, in_series if model.inner else ())
    classes = _column_classes(model, fields)
    places = _shared_columns(classes)
    shared = fields.mixed(np.eye(places.max() + 1)[places])
    # Between the snapshots, a wave that a layer guides may light an opening far more strongly, and in the same shape.
    faintest = np.where(np.arange(fields.columns) < sum(ports), tuned.FAINTEST_FIELD, 1)
    sizes = [
        [np.maximum(faintest, linalg.norm(roots, axis=0)) for roots in own] for own in model.energy_roots(fields, 0)
    ]
    currents = [
        [
            own[:, places] * ((classes < 0) | (basis.spectrum.classes[:, None] == classes))
            for basis, own in zip(aperture, shared.mismatches(index), strict=True)
        ]
        for index, aperture in enumerate(model.apertures)
    ]
    for aperture, mismatches, sources in zip(model.apertures, currents, impressed, strict=True):
        for basis, own, source in zip(aperture, mismatches, sources, strict=True):
            own[basis.kept[: len(source)], sum(ports) :] -= source
    return _Mismatch(fields, currents, sizes, sum(ports))


def _column_classes(model: ConvergedModel, fields: Fields) -> Array:
    """(columns,) the one class that each has on every aperture, or -1 if it has several."""
    columns = fields.amplitudes[0].shape[2]
    if model.chain.lattice and fields.illumination.bloch.any():
        return np.full(columns, -1)
    sizes = np.zeros((len(model.chain.mirrors), columns))
    for aperture, amplitudes in zip(model.apertures, fields.amplitudes, strict=True):
        for basis, values in zip(aperture, aperture.split(amplitudes[0], fields.illumination.bloch[0]), strict=True):
            np.add.at(sizes, basis.classes, abs(values) ** 2)
    is_pure = sizes.max(axis=0) > (1 - tuned.MIXED_COLUMN) * sizes.sum(axis=0)
    return np.where(is_pure & (np.count_nonzero(sizes.any(axis=1)) > 1), sizes.argmax(axis=0), -1)


def _shared_columns(classes: Array) -> Array:
    """Where each column goes. Those of different classes can share one, since their mismatches stay apart."""
    places = np.array([np.count_nonzero(classes[:index] == own) for index, own in enumerate(classes)])
    return places + (classes >= 0) * np.count_nonzero(classes < 0)


def _apart(model: ConvergedModel, mismatches: Sequence[_Mismatch]) -> tuple[float, Enrichment]:
    """The most energy that any column misses by (27), and how to enrich each basis from its own mismatches."""
    parts = defaultdict[Outline, list[Array]](list)
    for one in mismatches:
        scaled = model.scaled(one.currents, one.illumination.k0[0], -1)
        for holes, currents, sizes in zip(model.chain.apertures, scaled, one.sizes, strict=True):
            for opening, current, size in zip(holes, currents, sizes, strict=True):
                residuals = current * model.bases[opening].is_free[:, None] / (np.sqrt(2) * size)
                parts[opening] += [residuals.real, residuals.imag]
    pooled = {opening: np.hstack(own) for opening, own in parts.items()}
    worst = max((float((values**2).sum(axis=0).max()) for values in pooled.values()), default=0.0)
    return worst, lambda threshold: {o: enriched(basis, pooled[o], threshold) for o, basis in model.bases.items()}


def _together(model: ConvergedModel, mismatches: Sequence[_Mismatch], stiff: StiffChain) -> tuple[float, Enrichment]:
    """The same by (38), for all the apertures at once."""
    parts: list[list[list[Array]]] = [[[] for _ in holes] for holes in model.chain.apertures]
    for one in mismatches:
        size = np.max([sizes for aperture in one.sizes for sizes in aperture], axis=0)
        for index, currents in enumerate(one.currents):
            scaled = stiff.scaled(index, currents, one.illumination.k0[0], one.illumination.bloch[0])
            for own, residuals in zip(parts[index], scaled, strict=True):
                own += [residuals.real / size, residuals.imag / size]
    energies = stiff.energies([[np.hstack(own) for own in aperture] for aperture in parts])
    worst = sum((values**2).sum(axis=0) for chain in energies.values() for values in chain)
    return float(np.max(worst)), partial(stiff.enriched, model.bases, energies)


def _probes(
    model: ConvergedModel, illumination: Illumination, bound: float, least: int
) -> tuple[list[list[Array]], list[Array]]:
    """Sources of unit energy, in each resonance of a section, and in each mode below a `bound` or the `least` so many.

    Returns:
        By aperture and opening, the (lowest modes, columns) currents; and each region's voltages in series.
    """

    def currents(basis: ReducedBasis) -> Array:
        cutoffs = basis.low_cutoffs
        count = whole_groups(cutoffs, max(least, int(np.count_nonzero(cutoffs < bound))))
        return np.diag(loaded_scale(basis, illumination.k0[0])[basis.kept[:count]])

    blocks = [[currents(basis) for basis in aperture] for aperture in model.apertures]
    width = max(sum(map(len, own)) for own in blocks)
    lines = [region.accessible(illumination) for region in model.regions]
    ringing = [count if region.span.slope else 0 for region, count in zip(model.regions, lines, strict=True)]
    columns, impressed = width + max(ringing), list[list[Array]]()
    for index, own in enumerate(blocks):
        # Unrelated phases drive the apertures both in and out of step.
        phase, places = np.exp(2j * index**2), slices(list(map(len, own)))
        impressed.append(
            [phase * block @ np.eye(width, columns)[place] for block, place in zip(own, places, strict=True)]
        )
    in_series = [
        np.zeros((len(region.apertures), count, columns)) for region, count in zip(model.regions, lines, strict=True)
    ]
    for voltages, count in zip(in_series, ringing, strict=True):
        voltages[0, :count] = np.eye(count, columns, width)
    return impressed, in_series


def _tested(aperture: Aperture[ReducedBasis], currents: Sequence[Array], columns: int) -> Array:
    """Each opening's (lowest modes, columns) `currents`, as those of the (unknowns, columns) of an `aperture`."""
    parts = [basis.unit_currents(len(own)) @ own for basis, own in zip(aperture, currents, strict=True)]
    tested = np.concatenate([np.zeros((0, columns)), *parts])
    return np.pad(tested, ((0, aperture.size - len(tested)), (0, 0)))
