"""Joining slopes to their chain. Each end of a slope is wholly open, so other metal can narrow it only across a lip."""

from dataclasses import replace

from dichroic.core.lines import Slab
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.chain import Chain, Span, overlapping_shifts
from dichroic.solvers.mode_matching.planes import Holes, Plane, Screen
from dichroic.structure.intersection import same_outline
from dichroic.structure.lattice import Lattice
from dichroic.structure.outline import Outline


def with_lips(chain: Chain) -> Chain:
    """The `chain` with the faces of its slopes as openings, and a lip wherever a face is not wholly open."""
    spans = [chain.spans[0]]
    planes: list[Plane] = []
    for plane, after in zip(chain.planes, chain.spans[1:], strict=True):
        before = spans.pop()
        faces = [span.holes_at(terminal) for span, terminal in ((before, 1), (after, 0)) if span.slope]
        openings = tuple(_face_for(chain.lattice, opening, sum(faces, ())) for opening in plane.outlines)
        openings = next((holes for holes in faces if {*holes} == {*openings}), openings)
        left, right = _with_lip(before, 1, openings), _with_lip(after, 0, openings)
        spans += [*left, *right[::-1]]
        planes += [Screen(lip.holes_at(0)) for lip in left[1:]]
        planes.append(replace(plane, outlines=openings))
        planes += [Screen(lip.holes_at(0)) for lip in right[1:]]
    spans = [replace(span, holes=span.slope.faces[0]) if span.slope else span for span in spans]
    return replace(chain, spans=tuple(spans), planes=tuple(planes))


def _face_for(lattice: Lattice | None, opening: Outline, faces: Holes) -> Outline:
    """The first of the `faces` that is the `opening`, in any cell; or else the opening itself."""
    for face in faces:
        if any(same_outline(face, opening.moved(shift=shift)) for shift in overlapping_shifts(lattice, face, opening)):
            return face
    return opening


def _with_lip(span: Span, terminal: int, openings: Holes) -> list[Span]:
    """A `span`, and then any lip that is cut from its end 0 or 1 to meet these `openings`."""
    if not span.slope or span.slope.faces[terminal] == openings:
        return [span]
    wall, faces, medium = span.slope.wall, list(span.slope.faces), span.slabs[0].medium
    if not openings:
        # Against a short a face has almost no field, so it cannot share its basis with one that is open.
        faces[terminal] = tuple(hole.moved() for hole in faces[terminal])
    holes = faces[terminal]
    part = wall[-1][0] - wall[-2][0] if terminal else wall[1][0]
    length = min(tuned.LIP * min(hole.radius for hole in holes), tuned.LIP_SHARE * part)
    if terminal:
        wall = (*wall[:-1], (wall[-1][0] - length, wall[-1][1]))
    else:
        wall = (wall[0], *((depth - length, offset) for depth, offset in wall[1:]))
    shortened = replace(
        span, slabs=(Slab(wall[-1][0], medium),), slope=replace(span.slope, wall=wall, faces=tuple(faces))
    )
    return [shortened, Span(holes, (Slab(length, medium),), span.conductor, is_lip=True)]
