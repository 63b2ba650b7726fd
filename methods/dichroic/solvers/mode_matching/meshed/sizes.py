"""What one level asks of the mesh of a bore. Its triangles are about as fine as the panels on the rims of its faces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.basis.rim_panels import narrow_places
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.solvers.mode_matching.discretisation import Resolution
from dichroic.solvers.mode_matching.slope import Bore
from dichroic.structure.curves import Curves
from dichroic.structure.outline import Outline


@dataclass(frozen=True)
class MeshSizes:
    """The lengths are in metres.

    Attributes:
        resolution: The level.
        longest: The longest side, where the hole is widest.
        thinnest: The layer on the wall.
        finest_corner: The most that the layer round a re-entrant corner may be.
        knife_edge: Whether any edge of the metal is much sharper than a right angle.
        steepest: The greatest slope of the wall.
        features: The (features,) places near the wall where the field changes quickly along it.
        feature_sizes: The longest side at each of them.
    """

    resolution: Resolution
    longest: float
    thinnest: float
    finest_corner: float
    knife_edge: bool
    steepest: float
    features: Array
    feature_sizes: Array

    @property
    def layer_ratio(self) -> float:
        """That of the outermost layer, at this level."""
        return 1 + (tuned.LAYER_RATIO - 1) * self.resolution.mesh_scale


def mesh_sizes(
    chain: Chain,
    bore: Bore,
    bounds: Mapping[Outline, float],
    fastest: Mapping[Outline, float],
    near: Mapping[Outline, Sequence[Curves]],
    resolution: Resolution,
    knife_edge: bool,
) -> MeshSizes:
    """Those of a `bore` of a `chain`. The mappings are as in a layout, and `near` has the rims near each."""
    faces = list(chain.bores[bore])
    spans = [span for span in chain.spans if span.slope and bore in span.slope.bores]
    steepest = max(span.slope.steepest for span in spans if span.slope)
    thinnest = tuned.LAYER_DECAYS * resolution.mesh_order**2 / max(fastest[face] for face in faces)
    finest_corner = chain.probing.finest / resolution.probe_depth if chain.probing else np.inf
    features, sizes = map(np.concatenate, zip(*(narrow_places(f, near[f], resolution) for f in faces), strict=True))
    longest = tuned.SIDE_PHASE * resolution.mesh_order * resolution.mesh_scale / min(bounds[face] for face in faces)
    # A rim's panels are of a lower degree.
    sizes *= resolution.mesh_order / resolution.degree
    is_finer = sizes < longest
    return MeshSizes(
        resolution, longest, thinnest, finest_corner, knife_edge, steepest, features[is_finer], sizes[is_finer]
    )
