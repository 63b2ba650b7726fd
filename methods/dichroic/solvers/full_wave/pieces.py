"""A structure cut into pieces whose walls are straight along z, and the rims that stand for those walls in the mesh.

The mesh is drawn out from one cross-section, so a sloping wall is drawn upright and then leaned. Its true place is its
drawn rim, moved outward by a shift. Where layers touch, their rims share one shift, so that they stay as far apart in
the drawing as they truly are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dichroic.errors import InputError
from dichroic.messages import Message
from dichroic.numerics import Array
from dichroic.solvers.full_wave import resolution as tuned
from dichroic.structure.offsets import offset_outline, vanishing_offsets
from dichroic.structure.stack import Structure
from dichroic.structure.strata import Stratum

# Lengths are rounded to so many decimals, so that round-off does not hide a mirror along z.
DECIMALS = 11


@dataclass(frozen=True)
class Piece:
    """A part of a `stratum`, across whose `thickness` the wall goes from the `offset` outward by the `rise`."""

    stratum: Stratum
    thickness: float
    offset: float = 0.0
    rise: float = 0.0


def pieces_of(structure: Structure, width: float) -> list[Piece]:
    """Those of a `structure` from side 1, in units of a `width` in metres."""
    return [piece for stratum in structure.strata for piece in _pieces(stratum, width)]


def _pieces(stratum: Stratum, width: float) -> Iterator[Piece]:
    if not stratum.profile or stratum.thickness <= tuned.NEGLIGIBLE * width:
        yield Piece(stratum, stratum.thickness / width, min((o for _, o in stratum.profile), default=0.0) / width)
        return
    for (top, first), (bottom, last) in pairwise(stratum.profile):
        if bottom - top <= tuned.NEGLIGIBLE * width:
            continue
        slope = (last - first) / (bottom - top)
        _require_gentle(stratum, top, slope)
        ends = [first, *_changes_of_form(stratum, first, last, tuned.TOUCHING * width), last]
        for start, end in pairwise(ends):
            thickness = (end - start) / slope if slope else bottom - top
            yield Piece(stratum, *(round(size / width, DECIMALS) for size in (thickness, start, end - start)))


def _require_gentle(stratum: Stratum, depth: float, slope: float) -> None:
    angle = np.degrees(np.arctan(abs(slope)))
    if angle > tuned.MAX_SLOPE:
        cause = f"the wall leans by {angle:.3g} degrees from the axis"
        limit = f"full-wave takes up to {tuned.MAX_SLOPE:g}, or a step"
        key = f"{stratum.key}.{stratum.profile_keys[0]}"
        raise InputError(key, Message("at a depth of {:.4g} {}, and {}", depth, cause, limit))


def _changes_of_form(stratum: Stratum, first: float, last: float, apart: float) -> list[float]:
    """The offsets from `first` to `last` at which a curve vanishes, less any not `apart` from another or an end."""
    ends = [end for end in (min(first, last, 0.0), max(first, last, 0.0)) if end]
    found = {event for hole in stratum.holes for end in ends for event in vanishing_offsets(hole.outline(), end)}
    kept = [min(first, last)]
    for event in sorted(found):
        if kept[-1] + apart < event < max(first, last) - apart:
            kept.append(event)
    return kept[1:] if first < last else kept[:0:-1]


def shifts_of(pieces: Sequence[Piece], drawn_at: float | None) -> Array:
    """The (pieces,) shift where each starts.

    Args:
        pieces: Those of a structure.
        drawn_at: Where the rims are drawn, from 0 where the walls have leaned farthest out to 1 where they have leaned
            farthest in. None draws the first sloping wall of each group of touching layers at its `hole`.
    """
    rises = np.array([piece.rise for piece in pieces])
    starts = np.cumsum(rises) - rises
    shifts = np.zeros(len(pieces))
    for group in _groups(pieces, starts):
        reached = np.r_[starts[group], starts[group] + rises[group]]
        if drawn_at is None:
            first = group[np.argmax(rises[group] != 0)]
            zero = starts[first] - pieces[first].offset * bool(rises[first])
        else:
            zero = reached.max() - drawn_at * np.ptp(reached)
        shifts[group] = starts[group] - zero
    return shifts.round(DECIMALS - 1)


def _groups(pieces: Sequence[Piece], starts: Array) -> list[Array]:
    """The pieces with rims, parted at each gap that is thick enough for the mesh to lean back across it."""
    reached: dict[str, list[float]] = {}
    for piece, start in zip(pieces, starts, strict=True):
        reached.setdefault(piece.stratum.key, []).extend([start, start + piece.rise])
    reach = max(np.ptp(own) for own in reached.values())
    with_rims = np.flatnonzero([bool(piece.stratum.holes) for piece in pieces])
    gaps = np.diff(np.cumsum([piece.thickness * (not piece.stratum.holes) for piece in pieces])[with_rims])
    return [group for group in np.split(with_rims, np.flatnonzero(gaps > reach) + 1) if len(group)]


def require_same_form(piece: Piece, drawn: float, width: float) -> None:
    """Raises `InputError` if rims drawn at the offset `drawn` lack a curve of the `piece`. Both are in `width`s."""
    for outline in (hole.outline() for hole in piece.stratum.holes):
        rim = offset_outline(outline, drawn * width)
        for offset in (piece.offset, piece.offset + piece.rise):
            ours, true = offset_outline(rim, (offset - drawn) * width), offset_outline(outline, offset * width)
            if len(ours.curves) != len(true.curves):
                raise InputError("offset", "has used up a curve")
