"""The Q of natural modes, from the energy that they store and the power that they lose: equation (43)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import linalg

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.region import Admittance
from dichroic.solvers.mode_matching.conductor_loss import heated_surfaces
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.meshed.region import MeshedAdmittance
from dichroic.solvers.mode_matching.network import ringing_fields

Network = Callable[[float], Sequence[Admittance]]


def lossy_frequencies(network: Network, frequencies: Array, tangents: Sequence[float]) -> Array:
    """The (modes,) complex frequencies in hertz, in an order that a small change does not upset.

    Args:
        network: Gives the lossless regions at any frequency.
        frequencies: The rising (modes,) of the lossless structure.
        tangents: The loss tangent in each region.
    """
    apart = np.flatnonzero(np.diff(frequencies) > tuned.DEGENERATE * frequencies[1:]) + 1
    groups = np.split(np.arange(len(frequencies)), apart)
    losses, modes = np.zeros((2, len(frequencies), len(frequencies)), complex), list[_Modes]()
    for group in groups:
        own, losses[:, group[:, None], group] = _Modes.near(network, frequencies[group], tangents)
        modes.append(own)
    alone = np.diagonal(losses, axis1=1, axis2=2).real
    for (rows, first), (columns, second) in combinations(zip(groups, modes, strict=True), 2):
        reach = min(tuned.COUPLED_WIDTHS * alone.sum(axis=0)[np.r_[rows, columns]].max(), tuned.COUPLED_REACH)
        if frequencies[columns[0]] < frequencies[rows[-1]] * (1 + reach):
            # Taken at each mode's frequency in turn, the errors cancel to first order.
            ours = first.beside(second).forms()[:, : len(rows), len(rows) :]
            forms = (ours + second.beside(first).forms()[:, len(columns) :, : len(columns)]) / 2
            # At one frequency the two are not quite orthogonal, and that must not pass for a coupling.
            mutual = forms[1:] - forms[0] * (alone[:, rows, None] + alone[:, None, columns]) / 2
            losses[:, rows[:, None], columns], losses[:, columns[:, None], rows] = mutual, mutual.conj().swapaxes(1, 2)
    # A surface's reactance equals its resistance.
    change = ((1j - 1) * losses[0] + 1j * losses[1]) / 2 * np.sqrt(np.outer(frequencies, frequencies))
    found = linalg.eigvals(np.diag(frequencies) + change)
    return found[np.argsort(found.real - found.imag)]


@dataclass(frozen=True)
class _Modes:
    """The `fields` of some modes, with the regions just `lower` and `upper` in frequency, and their loss `tangents`."""

    fields: Fields
    lower: Sequence[Admittance]
    upper: Sequence[Admittance]
    tangents: Sequence[float]

    @staticmethod
    def near(network: Network, frequencies: Array, tangents: Sequence[float]) -> tuple["_Modes", Array]:
        """Those of some degenerate `frequencies`, each with unit energy, and the last two of their `forms`."""
        # Just beyond a group, all its modes ring about equally.
        beside = frequencies[-1] * (1 + 10 * tuned.BRACKET) + np.ptp(frequencies)
        lower, upper = (network(beside * (1 + sign * tuned.FREQUENCY_STEP)) for sign in (-1, 1))
        modes = _Modes(ringing_fields(network(beside), len(frequencies)), lower, upper, tangents)
        forms = modes.forms()
        units = linalg.eigh(forms[1] + forms[2], forms[0])[1]
        return replace(modes, fields=modes.fields.mixed(units)), units.conj().T @ forms[1:] @ units

    def beside(self, other: "_Modes") -> "_Modes":
        """These and then the `other`, as if all had our frequency."""
        amplitudes, currents, incident = (
            [
                np.concatenate(pair, axis=-1)
                for pair in zip(*(getattr(one.fields, name) for one in (self, other)), strict=True)
            ]
            for name in ("amplitudes", "accessible_currents", "incident")
        )
        joined = replace(
            self.fields, amplitudes=amplitudes, accessible_currents=currents, incident=(incident[0], incident[1])
        )
        return replace(self, fields=joined)

    def forms(self) -> Array:
        """(3, modes, modes): the energy that they store, and the power that they lose in metal and in dielectrics."""
        count = self.fields.incident[0].shape[1]
        # These mixtures give every entry of a Hermitian form.
        mixtures = np.eye(count)[:, :, None] + np.where(np.tri(count, dtype=bool), 1, 1j) * np.eye(count)[:, None, :]
        fields, inner = self.fields.mixed(mixtures.reshape(count, -1)), range(1, len(self.tangents) - 1)
        energies = np.array([_energy(fields, i, self.lower[i], self.upper[i]) for i in inner])
        in_metal = sum((surface.heat for surface in heated_surfaces(fields)), np.zeros(fields.columns))
        totals = energies.sum(axis=0), in_metal, self.tangents[1:-1] @ energies
        return np.array([_hermitian(values.reshape(count, count)) for values in totals])


def _hermitian(values: Array) -> Array:
    """A form, from its `values` at eᵢ + eⱼ on and below the diagonal, and at eᵢ + j eⱼ above it."""
    diagonal = np.diag(values) / 4
    crossed = (values - diagonal[:, None] - diagonal) / 2
    above = np.triu(crossed.T - 1j * crossed, 1)
    return np.diag(diagonal) + above + above.conj().T


def _energy(fields: Fields, index: int, lower: Admittance, upper: Admittance) -> Array:
    """(columns,) ω times twice the electric energy in a region, given its admittances just `lower` and `upper`."""
    region = fields.admittances[index]
    if not isinstance(region, MeshedAdmittance):
        return _in_lines(fields, index) + _localised(fields, index, lower, upper)
    pairs = zip(region.region.pieces, fields.section_coordinates(index), strict=True)
    return (region.squares[0] / fields.illumination.k0[0]).real * sum(one.form.squared_norms(x) for one, x in pairs)


def _localised(fields: Fields, index: int, lower: Admittance, upper: Admittance) -> Array:
    """That of its localised modes, which is ½ d(k₀ B) / d k₀."""
    amplitudes = [values[0] for values in fields.terminal_amplitudes(index)]
    low, high = lower.illumination.k0[0], upper.illumination.k0[0]
    energies = np.zeros(amplitudes[0].shape[1])
    for (a, b), block in lower.blocks.items():
        slope = (high * upper.blocks[a, b] - low * block)[0].imag / (high - low)
        energies += (amplitudes[a].conj() * (slope @ amplitudes[b])).real.sum(axis=0) / 2
    return energies


def _in_lines(fields: Fields, index: int) -> Array:
    """The same for its accessible modes, from the two waves on each line."""
    region, (forward, backward) = fields.admittances[index], fields.accessible_waves(index)
    own, span, k0 = np.s_[0, : region.accessible, None], region.region.span, fields.illumination.k0[0]
    lines, permittivity = region.mode_lines[0], span.slabs[0].medium.permittivity(k0).real
    gamma = lines.gamma[own]
    # The means along the line of |exp(−γz)|², and of one wave times the other's conjugate.
    decay = np.maximum(2 * gamma.real * span.length, 1e-300)
    alone = -np.expm1(-decay) / decay * (abs(forward) ** 2 + abs(backward) ** 2)
    crossed = 2 * np.exp(-decay / 2) * np.sinc(gamma.imag * span.length / np.pi) * (forward * backward.conj()).real
    axial = region.modes.is_tm[: region.accessible, None] * abs(region.transverse[own] * gamma / lines.series[own]) ** 2
    return span.length * (k0 * permittivity * (alone + crossed) + axial / (k0 * permittivity) * (alone - crossed)).sum(
        axis=0
    )
