"""The modes of the holes in a region of metal, and their overlaps with the openings at its ends."""

from collections.abc import Iterator, Mapping, Sequence
from functools import singledispatch

import numpy as np

from dichroic.bem.wedge import Wedge
from dichroic.modes.protocol import Modes
from dichroic.modes.truncation import whole_groups
from dichroic.numerics import Array, clustered_gauss, dot, gauss, to_pairs
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.nesting import Nesting
from dichroic.solvers.mode_matching.basis.bases import Basis, Overlaps, ReducedBasis
from dichroic.solvers.mode_matching.chain import Placement
from dichroic.solvers.mode_matching.planes import Holes
from dichroic.structure.area_rule import area_rule
from dichroic.structure.outline import Outline


class GuideModes:
    """The modes of all the holes of a region together, by rising cutoff.

    Args:
        holes: The holes.
        modes: The rising modes of each.
        openings: The basis of each opening that the region ends on, and where it lies.
        nestings: The overlaps of those openings that have them already.
        truncation: Modes up to this cutoff, in rad/m, are kept.
        accessible_bound: Those up to this one are accessible.
        order: The highest azimuthal order of any mode, if the guides are round and there is one.

    Attributes:
        cutoffs: (modes,) in rad/m.
        hole: (modes,) index of the hole that each belongs to.
        index: (modes,) its index among that hole's own.
        has_phase: Whether any opening lies in another cell.
    """

    def __init__(
        self,
        holes: Holes,
        modes: Sequence[Modes],
        openings: Mapping[Basis, Placement],
        nestings: Mapping[Outline, Nesting],
        truncation: float,
        accessible_bound: float,
        order: int | None,
    ) -> None:
        self.holes, self.modes, self._order = holes, modes, order
        kept = [own.cutoffs[: _count_below(own.cutoffs, truncation)] for own in modes]
        # Within a degenerate group a hole's modes need not rise, but they must keep their order.
        rank = np.argsort(np.concatenate([[], *map(np.maximum.accumulate, kept)]), kind="stable")
        self.hole = np.repeat(np.arange(len(holes)), [len(cutoffs) for cutoffs in kept])[rank]
        self.index = np.concatenate([[], *(np.arange(len(cutoffs)) for cutoffs in kept)]).astype(int)[rank]
        self.cutoffs = np.concatenate([[], *kept])[rank]
        self.is_tm = np.array([modes[h].families[i] == "TM" for h, i in zip(self.hole, self.index, strict=True)], bool)
        self.accessible = _count_below(self.cutoffs, accessible_bound)
        self.has_phase = any(placement.shift for placement in openings.values())
        self._integrals = {
            basis.outline: (placement.shift, self._integrate(basis, placement, nestings.get(basis.outline)))
            for basis, placement in openings.items()
        }

    def transverse(self, k0: Array) -> Array:
        """(frequencies, modes) transverse wavenumbers, for (frequencies,) `k0`."""
        return np.broadcast_to(self.cutoffs, (len(k0), len(self.cutoffs)))

    def overlaps(self, basis: Basis, k0: Array, bloch: Array) -> Overlaps:
        """Equation (3) for the modes of a `basis`. One in another cell has the phase of (frequencies,) `bloch`."""
        shift, overlaps = self._integrals[basis.outline]
        if not shift:
            return overlaps
        phase, residual = np.exp(1j * dot(bloch, shift))[:, None], overlaps.residual
        return Overlaps(
            overlaps.computed * phase[..., None],
            self.transverse(k0),
            tuple(moments * phase for moments in overlaps.moments),
            None if residual is None else residual * phase[..., None],
        )

    def _integrate(self, basis: Basis, placement: Placement, nesting: Nesting | None) -> Overlaps:
        """Those of an opening in our own cell."""
        in_hole, count, transverse = self.hole == placement.hole, len(basis.modes), self.cutoffs[None]

        def spread(columns: Array) -> Array:
            result = np.zeros((*columns.shape[:-1], 1, len(self.cutoffs)))
            result[..., 0, in_hole] = columns
            return result

        if self.holes[placement.hole] is basis.outline:
            return Overlaps(1.0 * (in_hole[:, None] & (self.index[:, None] == np.arange(count)))[None], transverse)
        if nesting:
            every = spread(nesting.lowest(int(in_hole.sum())).T).transpose(1, 2, 0)
            return Overlaps(every[..., :count], transverse, residual=every[..., count:])
        guide = self.modes[placement.hole].select(self.index[in_hole])
        computed = spread(computed_overlaps(basis, guide, placement.shift, self._order)).transpose(1, 2, 0)
        if not isinstance(basis, ReducedBasis):
            return Overlaps(computed, transverse)
        moments = _rim_moments(basis.spectrum.wedge, guide, placement.shift)
        return Overlaps(computed, transverse, tuple(map(spread, moments)))


def _count_below(cutoffs: Array, bound: float) -> int:
    """The lowest modes always count, since they are a port's waves even when they are cut off."""
    return whole_groups(cutoffs, max(1, int(np.count_nonzero(cutoffs <= bound))))


def computed_overlaps(basis: Basis, guide: Modes, shift: complex, order: int | None) -> Array:
    """(computed modes, guide modes) for a `basis` in a `guide` that is moved by `shift`, up to any azimuthal `order`.

    Modes in closed form are exact enough for (9), unless their cutoffs meet.
    """
    ours = basis.modes
    if not ours.accuracy == guide.accuracy == 0:
        return _area_overlaps(basis.outline, ours, guide, shift)
    curves, highest = basis.outline.curves, guide.cutoffs.max() + ours.cutoffs.max()
    phase = min(highest, 2 * order * abs(curves.curvature).max()) if order else highest
    nodes, weights = gauss(int(phase * curves.length.max() / 2) + 2 * tuned.EXTRA_GUIDE_NODES)
    points, tangents = (at(curves.indices[:, None], nodes).ravel() for at in (curves.point, curves.tangent))
    own, theirs = ours.fields(to_pairs(points)), guide.fields(to_pairs(points - shift))
    own *= np.outer(curves.length, weights).reshape(-1, 1, 1)
    numerators = (own[:, 2] * (ours.families == "TE")).T @ along(tangents, theirs)
    numerators -= along(-1j * tangents, own).T @ (theirs[:, 2] * (guide.families == "TM"))
    differences = guide.cutoffs**2 - ours.cutoffs[:, None] ** 2
    meet = abs(differences) < tuned.MEETING_CUTOFFS * highest**2
    overlaps, rows, columns = numerators / np.where(meet, 1, differences), meet.any(axis=1), meet.any(axis=0)
    if meet.any():
        chosen = ours.select(np.flatnonzero(rows)), guide.select(np.flatnonzero(columns))
        overlaps[np.ix_(rows, columns)] = _area_overlaps(basis.outline, *chosen, shift)
    return overlaps


def along(directions: Array, fields: Array) -> Array:
    """The (points, modes) components of (points, 3, modes) fields along (points,) directions."""
    return directions.real[:, None] * fields[:, 0] + directions.imag[:, None] * fields[:, 1]


def _area_overlaps(opening: Outline, ours: Modes, guide: Modes, shift: complex) -> Array:
    """(our modes, guide modes) integrals over the opening."""
    overlaps = np.zeros((len(ours), len(guide)))
    for points, own in weighted_fields(ours, opening, guide.cutoffs.max()):
        overlaps += np.tensordot(own, guide.fields(to_pairs(points - shift))[:, :2], ((0, 1), (0, 1)))
    return overlaps


@singledispatch
def weighted_fields(modes: Modes, opening: Outline, reach: float) -> Iterator[tuple[Array, Array]]:
    """Batches of points on an `opening`, and the (points, 2, modes) fields of its `modes` times a rule's weights.

    The rule integrates them with waves of up to `reach` in rad/m.
    """
    points, weights = area_rule(opening, reach + modes.cutoffs.max())
    for batch in np.array_split(np.arange(len(points)), len(points) // tuned.POINTS_PER_BATCH + 1):
        yield points[batch], modes.fields(to_pairs(points[batch]))[:, :2] * weights[batch, None, None]


def _rim_moments(wedge: Wedge, guide: Modes, shift: complex) -> tuple[Array, Array]:
    """The (classes, rim, guide modes) moments of the tangential field and of the divergence."""
    rule = clustered_gauss(2 * wedge.degree + tuned.EXTRA_GUIDE_NODES)
    points, tangents = wedge.images.nodes(rule[0])
    fields = guide.fields(to_pairs(points.ravel() - shift))
    tangential, divergence = (
        wedge.folded(wedge.images.moments(values.reshape(*points.shape, -1), rule))
        for values in (along(tangents.ravel(), fields), fields[:, 2] * (guide.families == "TM"))
    )
    return np.array([wedge.embedding.T @ own for own in tangential]), divergence
