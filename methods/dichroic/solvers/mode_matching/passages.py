"""Marking the spans of a chain whose different apertures lie too close together for the truncated sums to couple them.

A short guide that is wholly open at one end becomes a passage. Any other short span is given the union of its two
apertures, in whose modes both are expanded.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from dichroic.errors import InputError
from dichroic.solvers.mode_matching.chain import Chain, Passage, Union, overlapping_shifts
from dichroic.solvers.mode_matching.planes import Holes, PrintedPlane
from dichroic.structure.intersection import intersect, same_outline, unite
from dichroic.structure.lattice import require_no_overlap
from dichroic.structure.outline import Outline


def with_passages(chain: Chain, close: float) -> Chain:
    """The `chain` with every span marked that can be a passage and is shorter than `close`, in metres."""
    return replace(chain, spans=tuple(replace(s, passage=_passage(chain, i, close)) for i, s in enumerate(chain.spans)))


def with_unions(chain: Chain, close: float, supports: Callable[[Outline], bool]) -> Chain:
    """The `chain` with every other short span given the union of its apertures, where that is possible.

    Args:
        chain: The structure.
        close: Different apertures nearer each other than this, in metres, are close.
        supports: Whether the mode solver can do an outline.
    """
    spans, known = list(chain.spans), chain.outlines
    for index, span in enumerate(chain.spans):
        needs_union = span.length < close and chain.has_different_ends(index) and span.holes not in chain.sides(index)
        is_printed = any(isinstance(plane, PrintedPlane) for plane in chain.planes[max(index - 1, 0) : index + 1])
        holes = _union(chain, index, known) if needs_union and not is_printed else None
        if holes and all(map(supports, holes)):
            known += holes
            spans[index] = replace(span, union=Union(holes, tuple(chain.onward_slabs(index, end) for end in (0, 1))))
    return replace(chain, spans=tuple(spans))


def _passage(chain: Chain, index: int, close: float) -> Passage | None:
    span, sides = chain.spans[index], chain.sides(index)
    if not (span.length < close and chain.has_different_ends(index) and span.holes in sides):
        return None
    inner = 1 - sides.index(span.holes)
    return None if chain.open_seams(index - 1 + inner) else Passage(inner, chain.onward_slabs(index, inner))


def _union(chain: Chain, index: int, known: Sequence[Outline]) -> Holes | None:
    """The holes that cover both ends of a span. There are none if they would run on from cell to cell."""
    if chain.open_seams(index - 1) or chain.open_seams(index):
        return None
    near, far = chain.sides(index)
    holes = list(near)
    for hole in far:
        for other in list(holes):
            moved = (hole.moved(shift=shift) for shift in overlapping_shifts(chain.lattice, other, hole))
            meeting = next((copy for copy in moved if intersect(other, copy)), None)
            united = unite(other, meeting) if meeting else []
            if len(united) == 1:
                holes.remove(other)
                hole = hole if united[0] is meeting else united[0]
            elif meeting:
                return None
        holes.append(next((outline for outline in known if same_outline(hole, outline)), hole))
    try:
        if chain.lattice:
            require_no_overlap(chain.lattice, holes)
    except InputError:
        return None
    # Equal sets of holes must be equal tuples.
    return next((own for own in (near, far, chain.spans[index].holes or ()) if {*own} == {*holes}), tuple(holes))
