"""The error bar of each entry of S, from a solution and the one before it (docs/accuracy.md)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dichroic.core import Discretisation, Ports, Scattering
from dichroic.numerics import Array
from dichroic.sweep.interpolation import Sweep

# One entry's step can vanish by chance, so each is given at least this share of the largest, times its exposure.
SHARED_STEP = 0.5
# Round-off, absolute and as a share of an entry; the latter is that of the phase along the longest guide.
ROUND_OFF, RELATIVE_ROUND_OFF = 1e-15, 2e-11
# At the critical angle, round-off alone leaves a cosine of about this on side 2.
LEAST_COSINE = 5e-8


@dataclass(frozen=True)
class Solution:
    """One discretisation in one direction, at a block of frequencies.

    Attributes:
        sweep: Its response at any frequency in the band.
        frequencies: Some (frequencies,) of the grid, in hertz.
        theta: The angle of incidence in degrees.
        scattering: Its response at those frequencies.
        discretisation: What was solved.
    """

    sweep: Sweep
    frequencies: Array
    theta: float
    scattering: Scattering
    discretisation: Discretisation

    @property
    def ports(self) -> Ports:
        return self.sweep.ports

    @property
    def matrices(self) -> Array:
        """(frequencies, in, in) S between the ports."""
        return self.scattering.waves[:, self.ports.rows]

    @cached_property
    def skin_errors(self) -> Array:
        """(frequencies, in, in) what a surface impedance misses of real metal."""
        limits = self.discretisation.skin_limits
        return limits.errors(self.frequencies, self.scattering.absorbed) if limits else np.zeros((1, 1, 1))

    @property
    def incurable(self) -> Array:
        """(frequencies,) the part of the bars that no finer level removes: omissions, and a port at its cutoff."""
        omitted = self.scattering.neglected + self.skin_errors.max(axis=(1, 2))
        if not self.ports.onset_error:
            return omitted
        onsets = np.concatenate(self.ports.onsets)
        at_cutoff = abs(self.frequencies[:, None] - onsets) < self.ports.onset_error * onsets
        return np.where(at_cutoff.any(axis=1), np.inf, omitted)


@dataclass(frozen=True)
class Earlier:
    """What another discretisation gave for the same block: its `ports`, and (frequencies, in, in) S and its bars."""

    ports: Ports
    matrices: Array
    errors: Array


def step_between(ours: Solution, theirs: Earlier) -> Array:
    """(frequencies, in, in) differences of `ours` from `theirs`. An entry that they lack is given the largest."""
    common = np.minimum(ours.ports.counts, theirs.ports.counts)
    our_rows, their_rows = (
        np.r_[: common[0], one.counts[0] + np.arange(common[1])] for one in (ours.ports, theirs.ports)
    )
    matrices = ours.matrices
    shared = abs(matrices[:, our_rows[:, None], our_rows] - theirs.matrices[:, their_rows[:, None], their_rows])
    steps = np.ones(matrices.shape) * shared.max(axis=(1, 2), keepdims=True)
    steps[:, our_rows[:, None], our_rows] = shared
    return steps


def known_errors(solution: Solution, measured: Array | float = 0.0) -> Array:
    """(frequencies, in, in) bars of a `solution`: what is `measured`, its floor, its omissions, fit and round-off."""
    exposure = solution.scattering.exposure
    omitted = solution.scattering.neglected[:, None, None] * np.minimum(exposure, 1) + solution.skin_errors
    errors = np.hypot(solution.discretisation.floor * exposure, measured) + omitted
    # Near grazing, the normal wavenumber is the root of a small difference.
    grazing = min(np.cos(np.radians(solution.theta)) ** 2, max(solution.ports.exit_cosine, LEAST_COSINE) ** 1.5)
    round_off = ROUND_OFF / grazing + RELATIVE_ROUND_OFF * abs(solution.matrices)
    return errors + solution.sweep.fit_error(solution.frequencies) + round_off


def measured_errors(fine: Solution, coarse: Earlier) -> Array:
    """(frequencies, in, in) bars of the `fine` solution, given the `coarse` one of the level before."""
    step = step_between(fine, coarse)
    shares = SHARED_STEP * np.minimum(fine.scattering.exposure, 1)
    step = np.maximum(step, shares * step.max(axis=(1, 2), keepdims=True))
    errors = known_errors(fine, fine.discretisation.step_share * step)
    return errors + _near_cutoff(fine, coarse) if fine.ports.onset_error else errors


def errors_against(fixed: Solution, converged: Earlier) -> Array:
    """A solution of a `fixed` size cannot see its own error, so its bars are its distance from a `converged` one."""
    step, errors = step_between(fixed, converged), converged.errors
    return step + (errors if errors.shape == step.shape else errors.max(axis=(1, 2), keepdims=True))


def _near_cutoff(fine: Solution, coarse: Earlier) -> Array:
    """The errors that numerical port cutoffs bring. So near one that the wave may not exist, they are 1."""
    ports, onsets = fine.ports, np.concatenate(fine.ports.onsets)
    moves = abs(onsets[:, None] - np.concatenate(coarse.ports.onsets)).min(axis=1)
    distances = np.maximum(abs(fine.frequencies[:, None] - onsets), 1e-300)
    in_doubt = distances < ports.onset_error * onsets + fine.discretisation.step_share * moves
    # A wave at its cutoff is wholly reflected, and departs from that in proportion to its phase constant.
    shares = ports.onset_error * onsets / np.where(in_doubt, np.inf, distances)
    departures = abs(fine.matrices + np.eye(len(onsets))) * ports.propagating(fine.frequencies)
    return np.where(in_doubt[:, :, None] | in_doubt[:, None], 1, (shares[:, :, None] + shares[:, None]) * departures)
