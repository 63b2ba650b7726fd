"""How the functions of an opening meet those of the meshed section that ends in it."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from dichroic.numerics import Array
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.meshed.face import Face
from dichroic.solvers.mode_matching.meshed.functions import ClassSpace, Functions


def led_basis(first: ReducedBasis, face: Face, functions: dict[int, Functions]) -> ReducedBasis:
    """The basis on a `face` that is just a section's transverse `functions`, by class. It keeps the modes of `first`."""
    basis = ReducedBasis.of_modes(first.outline, first.modes, first.spectrum, 0)
    parts = []
    for field_class, own in functions.items():
        parts.append(face.amplitudes(field_class, own.transverse))
        # A gradient is wholly TM, and a cavity's modes are counted by that.
        parts[-1][~face.spectrum.is_tm, own.solenoidal.shape[1] :] = 0
    classes = np.repeat(list(functions), [part.shape[1] for part in parts])
    basis = basis.with_functions(np.hstack(parts), classes)
    return replace(basis, kept=first.kept, loading=first.loading, common_loading=first.common_loading, is_led=True)


def on_mesh(space: ClassSpace, face: Face, amplitudes: Array) -> Array:
    """The (edge, columns) fields nearest to (modes, columns) `amplitudes` on a `face`, in their curls above all."""
    loads = face.loads(space.field_class, _weights(space, face) * amplitudes)
    return space.solved(True, space.least_square, loads, face.offset)


def on_modes(space: ClassSpace, face: Face, loads: Array) -> Array:
    """The transpose of `on_mesh`: (edge, columns) `loads` as the (modes, columns) that they put on a `face`."""
    fields = space.solved(True, space.least_square, loads, face.offset)
    return _weights(space, face) * face.amplitudes(space.field_class, fields)


def end_values(basis: ReducedBasis, face: Face, functions: Functions) -> Array:
    """The (transverse, members) amplitudes of a section's `functions`, for those of their class in a `basis`."""
    space, transverse = functions.space, functions.transverse
    if basis.is_led:
        return np.eye(transverse.shape[1])
    vectors = basis.vectors[:, basis.members[space.field_class]]
    products = transverse.T @ (space.operator(True, space.least_square, face.offset) @ transverse)
    loads = transverse.T @ face.loads(space.field_class, _weights(space, face) * vectors)
    values = linalg.cho_solve(linalg.cho_factor(products), loads)
    # Round-off must not give a gradient any curl.
    values[: functions.solenoidal.shape[1], ~vectors[~face.spectrum.is_tm].any(axis=0)] = 0
    return values


def _weights(space: ClassSpace, face: Face) -> Array:
    return (face.spectrum.is_te * face.spectrum.cutoffs**2 + space.least_square)[:, None]
