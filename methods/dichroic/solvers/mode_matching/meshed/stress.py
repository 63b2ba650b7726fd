"""∫ H̃·H over the open end of a section, which the loss on a lossy face needs: equation (41).

Beside a sharp edge no mesh gives it. But the stress along z is conserved, so it follows from the field further in.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dichroic.numerics import Array, real_product
from dichroic.solvers.mode_matching.meshed.depth import Depth
from dichroic.solvers.mode_matching.meshed.forms import Channel
from dichroic.solvers.mode_matching.meshed.foster import FosterForm
from dichroic.solvers.mode_matching.meshed.guide import Separated


@dataclass(frozen=True)
class EndStress:
    """∫ (c̃t·ct − c̃z cz) over an end, for c = curl E. It has a `static` (coordinates, coordinates) matrix.

    That of the `flow`, which is ∫ ẑ·(Ẽ × c), goes with k² of the left field, and its transpose with that of the right.
    """

    static: Array
    flow: Array

    def between(self, left: Array, right: Array, squares: tuple[Any, Any]) -> Array:
        """For (coordinates, columns) fields with these `squares` of k."""
        flows = squares[0] * real_product(self.flow, right) + squares[1] * real_product(self.flow.T, right)
        return left.T @ (real_product(self.static, right) + flows)


def fading(depth: Depth, terminal: int) -> tuple[Array, Array]:
    """At the nodes, χ and its slope. It is 1 at end 0 or 1, and falls to 0 across the longest element of that half."""
    distances = abs(depth.joints - depth.joints[-terminal])
    lengths, nearer = np.diff(depth.joints), np.minimum(distances[:-1], distances[1:])
    chosen = np.where(nearer + lengths / 2 <= depth.joints[-1] / 2, lengths, 0).argmax()
    elements, depths, _ = depth.rule
    values = np.clip(1 - (abs(depths - depth.joints[-terminal]) - nearer[chosen]) / lengths[chosen], 0, 1)
    return values, (elements == chosen) * (2 * terminal - 1) / lengths[chosen]


def end_stress(foster: FosterForm, terminal: int, on_wall: Array) -> EndStress:
    """That at end 0 or 1, given the (coordinates, coordinates) ∫ χ sin(lean) c̃·c `on_wall`."""
    reduced, guide = foster.guide, foster.guide.guide
    values, slopes = fading(guide.depth, terminal)
    nodes = np.flatnonzero(slopes)
    elements, depths, weights = (part[nodes] for part in guide.depth.rule)
    axial = [guide.section.edge_stiffness(offset) for offset in guide.depth.wall_at(elements, depths)[0].tolist()]
    twice_axial = Separated((Channel.CURL,) * 2, axial, -2 * weights[:, None] * np.eye(len(slopes))[nodes])
    parts = [way for one in (*guide.stiffness, twice_axial) for way in one.both_ways()]
    across = sum(reduced.integral(one, one.block[0], foster.states, slopes) for one in parts)
    sheared = [one for one in guide.stiffness if one.block[0] is Channel.SHEAR]
    flow = sum(reduced.integral(one, Channel.TRANSVERSE, foster.states, values) for one in sheared)
    way = 1 - 2 * terminal
    return EndStress(-way * (across + on_wall), way * np.asarray(flow))
