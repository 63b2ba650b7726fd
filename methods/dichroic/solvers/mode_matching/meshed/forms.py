"""The energies of a field in coordinates that follow the wall, as matrices across the hole: equation (39).

A field has four *channels*. Its curl is made of the first two, and the field itself of the others.
"""

from enum import Enum, auto

import numpy as np

from dichroic.numerics import Array, dot
from dichroic.solvers.mode_matching.meshed.space import Sampled


class Channel(Enum):
    """∂z Et − ∇Ez; curl Et; Et; and Ez. The last is in the nodal functions, and the others in the edge functions."""

    SHEAR = auto()
    CURL = auto()
    TRANSVERSE = auto()
    AXIAL = auto()


Block = tuple[Channel, Channel]

# A block between two different channels stands for its transpose too.
STIFFNESS = ((Channel.SHEAR, Channel.SHEAR), (Channel.SHEAR, Channel.CURL), (Channel.CURL, Channel.CURL))
MASS = ((Channel.TRANSVERSE, Channel.TRANSVERSE), (Channel.TRANSVERSE, Channel.AXIAL), (Channel.AXIAL, Channel.AXIAL))


def parts_of(channel: Channel, functions: Sampled, slope: float) -> list[Array | None]:
    """The x, y and z parts of what a `channel` of some `functions` adds, where the wall has this `slope`."""
    motion = slope * functions.velocities[..., None]
    vectors, curls = functions.vectors, functions.curls
    if channel is Channel.SHEAR:
        return [-vectors.imag, vectors.real, None]
    if channel is Channel.CURL:
        return [motion.real * curls, motion.imag * curls, curls] if slope else [None, None, curls]
    if channel is Channel.TRANSVERSE:
        return [vectors.real, vectors.imag, -dot(motion, vectors) if slope else None]
    return [None, None, functions.values]


def local_matrices(block: Block, functions: Sampled, slope: float, weights: Array) -> Array:
    """The (triangles, rows, columns) integrals of a `block`, by a rule with these (points,) `weights`."""
    left, right = (parts_of(channel, functions, slope) for channel in block)
    measure = (functions.areas * weights)[..., None]
    shape = [next(part.shape[2] for part in side if part is not None) for side in (left, right)]
    total = np.zeros((len(measure), *shape))
    for ours, theirs in zip(left, right, strict=True):
        if ours is not None and theirs is not None:
            total += (ours * measure).swapaxes(1, 2) @ theirs
    return total
