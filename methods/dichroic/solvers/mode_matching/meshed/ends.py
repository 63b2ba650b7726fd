"""How the functions of an opening meet those of the meshed section that ends in it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from dichroic.numerics import Array, slices
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.meshed.face import Face
from dichroic.solvers.mode_matching.meshed.functions import ClassSpace, Energy, Functions


@dataclass(frozen=True, eq=False)
class End:
    """A section's transverse `functions` on a `face`.

    Of a field on the face, the section takes the part that they can hold. The *rest* sees a straight guide that is
    shorted at the far end, so it is never the easier way. It has little energy once the functions are enriched.
    """

    functions: Functions
    face: Face

    @cached_property
    def amplitudes(self) -> Array:
        """The (modes, transverse) amplitudes of the functions."""
        functions = self.functions
        amplitudes = self.face.amplitudes(functions.space.field_class, functions.transverse)
        # A gradient is wholly TM, and a cavity's modes are counted by that.
        amplitudes[~self.face.spectrum.is_tm, functions.solenoidal.shape[1] :] = 0
        return amplitudes

    @cached_property
    def straight(self) -> tuple[Array, Array]:
        """The (modes,) ∫ |curl E|² and ∫ |E|² in an endless straight guide, of each mode far below its cutoff."""
        spectrum = self.face.spectrum
        return self._decays * ~spectrum.is_tm, spectrum.is_tm / self._decays

    def shorted(self, length: float) -> Array:
        """The same as (2, modes), if the guide ends in metal after this `length`."""
        return np.array(self.straight) / np.tanh(self._decays * length)

    @cached_property
    def _decays(self) -> Array:
        return np.hypot(self.face.spectrum.cutoffs, np.sqrt(self.functions.space.least_square))

    @cached_property
    def projection(self) -> Array:
        """The (transverse, modes) amplitudes of the functions that leave the least energy in the rest of each mode."""
        functions, spectrum, square = self.functions, self.face.spectrum, self.functions.space.least_square
        solenoidal, gradients = np.hsplit(self.amplitudes, [functions.solenoidal.shape[1]])
        operator = functions.space.operator(Energy(True, square, (self.face.offset,)))
        weights = (spectrum.cutoffs**2 * spectrum.is_te + square)[:, None]

        def nearest(own: Array, amplitudes: Array, energies: Array) -> Array:
            # A mesh has more functions than its face has modes, so a few mixtures hardly show there.
            shares, mixtures = linalg.eigh(
                amplitudes.T @ (weights * (energies > 0)[:, None] * amplitudes), own.T @ (operator @ own)
            )
            mixtures = mixtures[:, shares > tuned.LEAST_SEEN]
            weighted = (amplitudes @ mixtures).T * energies
            return mixtures @ np.linalg.solve(weighted @ amplitudes @ mixtures, weighted)

        with_curl = nearest(functions.solenoidal, solenoidal, self.straight[0])
        without = nearest(functions.gradients, gradients, self.straight[1])
        return np.vstack([with_curl, without - without @ solenoidal @ with_curl])

    def taken(self, basis: ReducedBasis) -> tuple[Array, Array]:
        """For our class in a `basis`: its members' (transverse, members) amplitudes, and (modes, members) rests."""
        vectors = basis.vectors[:, basis.members[self.functions.space.field_class]]
        if basis.in_section:
            return basis.in_section[self.functions.space.field_class], np.zeros(vectors.shape)
        values = self.projection @ vectors
        return values, vectors - self.amplitudes @ values


def led_basis(first: ReducedBasis, ends: Sequence[End], mixtures: Array | None) -> ReducedBasis:
    """In place of a `first` basis, the functions of some `ends`, by class; or only some `mixtures` of them all."""
    counts = [end.amplitudes.shape[1] for end in ends]
    mixtures = np.eye(sum(counts)) if mixtures is None else mixtures
    basis = ReducedBasis.of_modes(first.outline, first.modes, first.spectrum, 0)
    in_section, vectors, classes = {}, [], []
    for end, rows in zip(ends, slices(counts), strict=True):
        field_class = end.functions.space.field_class
        in_section[field_class] = mixtures[rows][:, mixtures[rows].any(axis=0)]
        vectors.append(end.amplitudes @ in_section[field_class])
        classes += [field_class] * vectors[-1].shape[1]
    basis = basis.with_functions(np.hstack(vectors), np.array(classes, int))
    basis = replace(basis, loading=first.loading, common_loading=first.common_loading)
    return replace(basis, kept=first.kept, in_section=in_section)


def on_mesh(space: ClassSpace, face: Face, amplitudes: Array) -> Array:
    """The (edge, columns) fields nearest to (modes, columns) `amplitudes` on a `face`, in their curls above all."""
    weights = face.spectrum.is_te * face.spectrum.cutoffs**2 + space.least_square
    loads = face.loads(space.field_class, weights[:, None] * amplitudes)
    return space.solved(Energy(True, space.least_square, (face.offset,)), loads)
