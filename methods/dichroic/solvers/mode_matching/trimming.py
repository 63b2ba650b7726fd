"""Trimming the faces that meshed sections lead, to the few mixtures of their functions that a sweep can use.

A section needs many functions for the field along it, and far fewer make up the field on one of its ends.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.basis.reduction import loaded_scale
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.model import ConvergedModel
from dichroic.structure.outline import Outline


def used_mixtures(model: ConvergedModel, solutions: Sequence[Fields], allowed: float) -> dict[Outline, Array]:
    """By led face, the (functions, mixtures) that hold all but the `allowed` share of some `solutions`."""
    columns = defaultdict[Outline, list[Array]](list)
    for fields in solutions:
        roots = model.energy_roots(fields, 0)
        for aperture, amplitudes, own_roots in zip(model.apertures, fields.amplitudes, roots, strict=True):
            parts = aperture.split(amplitudes[0], fields.illumination.bloch[0])
            for basis, part, root in zip(aperture, parts, own_roots, strict=True):
                scaled = part / np.maximum(linalg.norm(root, axis=0), tuned.FAINTEST_FIELD)
                columns[basis.outline] += [scaled.real, scaled.imag]
    k0 = solutions[0].illumination.k0[0]
    return {
        face: _leading_mixtures(model.bases[face], np.hstack(columns[face]), k0, allowed)
        for face in model.chain.led_faces
    }


def _leading_mixtures(basis: ReducedBasis, columns: Array, k0: float, allowed: float) -> Array:
    """Gradients are kept apart from the other functions, since a mixture of the two could resonate falsely."""
    roots = basis.vectors * loaded_scale(basis, k0)[:, None]
    has_curl = np.count_nonzero(basis.vectors[basis.spectrum.is_te], axis=0) > 0
    found = []
    for members in basis.members.values():
        for own in (members[has_curl[members]], members[~has_curl[members]]):
            triangle = np.linalg.qr(roots[:, own], mode="r")
            _, sizes, directions = np.linalg.svd(triangle @ columns[own], full_matrices=False)
            is_used = sizes**2 > allowed
            mixtures = np.zeros((basis.size, np.count_nonzero(is_used)))
            mixtures[own] = columns[own] @ directions[is_used].T / sizes[is_used]
            found.append(mixtures)
    return np.hstack(found)
