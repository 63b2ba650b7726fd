"""Round guides on one axis. They mix no azimuthal orders, so only those that the ports carry are solved for."""

from dataclasses import replace

import numpy as np

from dichroic.modes.analytic import AnalyticSolver
from dichroic.modes.analytic.circular import CircularModes, concentric_circles
from dichroic.modes.protocol import ModeSolver
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.chain import Chain


def with_order(chain: Chain, solver: ModeSolver, top_k0: float) -> Chain:
    """The `chain` with its highest azimuthal order up to `top_k0` in rad/m, if it has one and the `solver` can tell."""
    if chain.lattice or chain.is_closed or chain.bores:
        return chain
    if type(solver) is not AnalyticSolver or not all(map(concentric_circles, chain.outlines)):
        return chain
    centres = np.array([outline.centroid for outline in chain.outlines])
    if abs(centres - centres[0]).max() > tuned.SAME_POINT * min(outline.radius for outline in chain.outlines):
        return chain
    # A port's lowest mode counts even when it is cut off, and its order is 0 or 1.
    order = 1
    for port, end in zip(chain.ports, (0, -1), strict=True):
        bound = tuned.ACCESSIBLE_REACH * top_k0 * chain.indices[end]
        order = CircularModes(port, max(bound, 2 / port.radius)).orders.max(initial=order)
    return replace(chain, order=int(order))
