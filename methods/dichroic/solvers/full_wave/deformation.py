"""The displacement that takes the straight, upright mesh onto the true arcs and the sloping walls."""

from typing import Any

import ngsolve as ng
import numpy as np

from dichroic.numerics import Array, cross
from dichroic.solvers.full_wave.leaning import Span
from dichroic.solvers.full_wave.triangulation import NEXT


def displacement(corners: Array, span: Span, triangle: int, degree: int) -> Any:
    """That of a coarse `triangle` with these (3,) `corners` in a `span`, as a coefficient function.

    It moves the corners, and bends each edge onto its arc by a polynomial of this `degree` that moves no other edge.
    """
    moves, sweeps = span.moves[:, triangle], span.sweeps[:, triangle]
    chords, area = corners[NEXT] - corners, cross(corners[1] - corners[0], corners[2] - corners[0])
    facing = [
        (chord.real * (ng.y - start.imag) - chord.imag * (ng.x - start.real)) / area
        for start, chord in zip(corners.tolist(), chords.tolist(), strict=True)
    ]
    # Newer numpy gives even real roots as complex numbers.
    nodes = np.real(np.polynomial.Legendre.basis(degree).deriv().roots()).astype(float)
    total = ng.CF((0, 0, 0))
    for index in range(3):
        first, second = facing[(index + 1) % 3], facing[(index + 2) % 3]
        if moves[:, index].any():
            total = total + first * _along_z(span, moves[:, index])
        if not sweeps[:, index].any():
            continue
        chord, half = chords[index] + moves[:, NEXT[index]] - moves[:, index], sweeps[:, index, None] / 2
        # From the chord to the arc, at Lobatto's nodes along the edge.
        offsets = chord[:, None] / 2 * (-1j * (np.exp(1j * half * nodes) - np.cos(half)) / np.sin(half) - nodes)
        value = ng.CF((0, 0, 0))
        for coefficient in np.linalg.solve(np.vander(nodes), (4 * offsets / (1 - nodes**2)).T):
            value = value * (second - first) + _along_z(span, coefficient)
        total = total + first * second * value
    return total.Compile()


def _along_z(span: Span, values: Array) -> Any:
    """The vector in the plane that takes these `values` at the shares of a `span`."""
    total, *others = (ng.CF((c.real, c.imag, 0)) for c in np.linalg.solve(np.vander(span.shares), values).tolist())
    for coefficient in others:
        total = total * ((ng.z - float(span.start)) / float(span.end - span.start)) + coefficient
    return total
