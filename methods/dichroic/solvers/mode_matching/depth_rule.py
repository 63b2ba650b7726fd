"""Integrating the square of a wall's current along its guide, where it is singular at the two ends."""

import numpy as np

from dichroic.bem.quadrature import graded_rule
from dichroic.core.conductors import SKIN_AT_EDGE
from dichroic.numerics import Array, ceiling, gauss
from dichroic.solvers.mode_matching import discretisation as tuned


def depth_rules(gamma: Array, length: float, unresolved: float, skin: complex) -> list[tuple[Array, Array]]:
    """Batches of depths and weights for the first half of a guide: graded at its end, and fine enough for its waves.

    Args:
        gamma: The (modes,) propagation constants in rad/m.
        length: That of the guide in metres.
        unresolved: How near an end, in metres, the current is too smooth. There it is extrapolated, unless this is 0.
        skin: The inverse of the metal's own propagation constant, in metres.
    """
    # Rounded up to a power of two, so that the rule seldom changes with frequency.
    steps = max(2, 2 ** int(ceiling(np.log2(abs(gamma.imag).max() * length / tuned.DEPTH_PHASE + 1))))
    step, (nodes, weights) = length / steps, gauss(tuned.DEPTH_NODES)
    if 0 < tuned.EDGE_SPAN * unresolved <= step:
        ends = [_at_edge(unresolved, skin), *_graded(tuned.EDGE_SPAN * unresolved, step, tuned.EDGE_SPAN * unresolved)]
    else:
        ends = _graded(0, step, 1 / abs(gamma).max())
    rules = list(ends)
    middle = np.arange(1, steps // 2)
    for start in range(0, len(middle), tuned.STEPS_PER_BATCH):
        batch = middle[start : start + tuned.STEPS_PER_BATCH]
        rules.append(((batch[:, None] + nodes).ravel() * step, np.tile(weights, len(batch)) * step))
    return rules


def resolves_edges(unresolved: float, length: float) -> bool:
    """Whether a wall of this `length` leaves room to extrapolate at both ends. The arguments are as above."""
    return 2 * tuned.EDGE_SPAN * unresolved <= length


def _graded(start: float, end: float, finest: float) -> list[tuple[Array, Array]]:
    near, span, scale = np.array([[start], [end - start], [finest]]) / end
    _, depths, weights = graded_rule(near, span, scale, tuned.END_NODES)
    return list(zip(*(end * part.reshape(-1, tuned.END_NODES) for part in (depths, weights)), strict=True))


def _at_edge(start: float, skin: complex) -> tuple[Array, Array]:
    """Equation (34), from the edge to `EDGE_SPAN` times the `start`. A z^(−2/3) + B is fitted beyond the `start`."""
    nodes, weights = gauss(tuned.END_NODES)
    places = tuned.EDGE_SPAN**nodes
    fit = np.linalg.pinv(np.c_[places ** (-2 / 3), np.ones(len(places))])
    nearer = np.array([3 - SKIN_AT_EDGE * (skin / start) ** (1 / 3), 1]) @ fit
    return start * places, start * (weights * places * np.log(tuned.EDGE_SPAN) + nearer)
