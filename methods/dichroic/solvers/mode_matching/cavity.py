"""The natural modes of a closed chain. They are counted by equation (42), so none can be missed."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from dichroic.core.lines import Slab
from dichroic.core.natural_modes import NaturalModes
from dichroic.errors import TooLarge
from dichroic.numerics import Array, chebyshev_nodes, wavenumber
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.region import Admittance
from dichroic.solvers.mode_matching.cavity_loss import lossy_frequencies
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.solvers.mode_matching.model import ConvergedModel
from dichroic.solvers.mode_matching.network import KnownCouplings, admittances_of
from dichroic.sweep.rational import fit_rational


def without_dielectric_loss(chain: Chain) -> Chain:
    """The modes of a closed `chain` are found without its loss, which is then added to first order."""
    slabs = (tuple(Slab(slab.thickness, slab.medium.without_loss) for slab in span.slabs) for span in chain.spans)
    return replace(chain, spans=tuple(replace(span, slabs=own) for span, own in zip(chain.spans, slabs, strict=True)))


def find_natural_modes(model: ConvergedModel, chain: Chain, band: tuple[float, float]) -> NaturalModes:
    """Those in and near a `band` in hertz. The `model` is that of the `chain` without its dielectric loss."""
    network = _ClosedNetwork(model)
    first, frequencies = _search(network, band[0] * (1 - tuned.BAND_MARGIN), band[1] * (1 + tuned.BAND_MARGIN))
    tangents = [-np.tan(np.angle(span.slabs[0].medium.permittivity(0))) for span in chain.spans]
    if len(frequencies) and (chain.has_conductor_loss or any(tangents)):
        frequencies = lossy_frequencies(network.admittances, frequencies, tangents)
    damping = 2 * np.maximum(frequencies.imag, 0) / frequencies.real
    uncoupled = (damping.max(initial=0) / (2 * tuned.COUPLED_REACH)) ** 2 * (len(damping) > 1)
    floor = uncoupled + (tuned.ROUGH_LOSS_ERROR if model.chain.nested else tuned.LOSS_ERROR)
    return NaturalModes(first + np.arange(len(frequencies)), frequencies.real, damping, floor)


class _ClosedNetwork:
    """The lossless network of a `model`."""

    def __init__(self, model: ConvergedModel) -> None:
        self._model, self._static = model, KnownCouplings()
        apertures, random = model.apertures, np.random.default_rng(0)
        self._sources = [random.standard_normal((aperture.size, tuned.SEED_SOURCES)) for aperture in apertures]
        self._gradients = sum(
            np.count_nonzero(~basis.vectors[~basis.spectrum.is_tm].any(axis=0) & ~basis.is_half)
            for aperture in apertures
            for basis in aperture
        )

    def admittances(self, frequency: float) -> list[Admittance]:
        illumination = replace(self._model.illumination(wavenumber(np.array([frequency]))), has_lossy_lines=False)
        return admittances_of(self._model.regions, illumination, self._static)

    def probe(self, frequency: float) -> tuple[int, Array]:
        """How many modes lie below a `frequency`, and the reactances between a few sources, whose poles they are."""
        regions = self.admittances(frequency)[1:-1]
        count = sum(region.resonances_below() for region in regions) - self._gradients
        reactances, pivot, source = np.zeros((tuned.SEED_SOURCES,) * 2), np.zeros((0, 0)), self._sources[0]
        for region, onward in zip(regions, self._sources[1:], strict=True):
            blocks = {pair: block[0].imag for pair, block in region.whole_blocks().items()}
            pivot = pivot + blocks[0, 0]
            # Electric and magnetic functions differ in size by many orders.
            scale = np.linalg.norm(pivot, axis=0)[:, None] ** -0.5
            values, vectors = np.linalg.eigh(pivot * scale * scale.T)
            own, across = ((vectors * scale).T @ right for right in (source, blocks[0, 1]))
            count, reactances = count + np.count_nonzero(values > 0), reactances + own.T / values @ own
            pivot, source = blocks[1, 1] - across.T / values @ across, onward - across.T / values @ own
        return int(count), reactances.ravel()


def _search(network: _ClosedNetwork, low: float, high: float) -> tuple[int, Array]:
    """The number of the first mode above `low`, and the rising frequencies of all up to `high`, in hertz."""
    counts = {frequency: network.probe(frequency)[0] for frequency in (low, high)}
    total = counts[high] - counts[low]
    if total > tuned.MAX_NATURAL_MODES:
        raise TooLarge("frequency", f"the band holds {total} resonances, and the limit is {tuned.MAX_NATURAL_MODES}")
    for seed in _seeds(network, counts, total):
        for offset in tuned.SEED_OFFSETS:
            counts |= {
                one: network.probe(one)[0] for one in (seed * (1 - offset), seed * (1 + offset)) if low < one < high
            }
    found = list[float]()
    # Round-off beside a resonance must not make the count fall.
    points = sorted(counts)
    brackets = list(pairwise(zip(points, np.maximum.accumulate([counts[one] for one in points]), strict=True)))
    while brackets:
        (start, below), (end, above) = brackets.pop()
        if above > below and end - start > tuned.BRACKET * end:
            middle = (start + end) / 2, np.clip(network.probe((start + end) / 2)[0], below, above)
            brackets += [((start, below), middle), (middle, (end, above))]
        else:
            found += [(start + end) / 2] * (above - below)
    return counts[low], np.sort(found)


def _seeds(network: _ClosedNetwork, counts: dict[float, int], total: int) -> Array:
    """The poles of a rational fit between the two frequencies in `counts`, to which its samples are added."""
    if not total:
        return np.zeros(0)
    low, high = counts
    points = (1 + chebyshev_nodes(tuned.SEED_SAMPLES + tuned.SEED_SAMPLES_PER_MODE * total)) / 2
    frequencies = (low + points * (high - low)).tolist()
    below, samples = zip(*map(network.probe, frequencies), strict=True)
    counts.update(zip(frequencies, below, strict=True))
    if not (size := np.median(np.abs(samples))):
        return np.zeros(0)
    poles = fit_rational(points, np.array(samples) / size, tuned.SEED_TOLERANCE)[0].poles()
    return low + poles.real[(abs(poles.real - 0.5) < 0.5) & (abs(poles.imag) < tuned.SEED_OFFSETS[0])] * (high - low)
