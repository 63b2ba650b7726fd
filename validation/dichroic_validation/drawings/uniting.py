"""From a drawing's pieces to the areas that they cover: cut lines are removed, and pieces that meet are united."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import shapely

from dichroic.toolkit import to_pairs
from dichroic_validation.drawings.arcs import PIECES_PER_RADIAN, Path
from dichroic_validation.drawings.contacts import Contacts, Pair, contacts_of, sharing_edges
from dichroic_validation.drawings.loops import labels
from dichroic_validation.drawings.overlay import MAX_EDGE_PAIRS, Crowded, Overlay, Tangled
from dichroic_validation.drawings.periods import ON_LATTICE, Basis, cell_area, remainders
from dichroic_validation.drawings.pieces import ALIKE, CURVE_TOLERANCE, Piece
from dichroic_validation.drawings.reading import Reading
from dichroic_validation.drawings.regions import Region, counted, crossing_error, written
from dichroic_validation.drawings.repeats import FEWEST_IN_ARRAY, lattice_of
from dichroic_validation.files.blocks import Source

MAX_LOOPS = 100_000
# Rounding moves a corner off an edge by up to √2 steps of the grid. A gap of more than this share of a piece is meant.
GRID_STEPS, WIDEST_CRACK = 1.5, 3e-4
# Lengths are the same but for floating point if they agree to this share of a step of the grid, or of the tolerance.
EXACTLY = 1e-3
# A loop with less than this share of the square of its size encloses nothing.
NO_AREA = 1e-9
# So many pieces of a cluster are searched for copies in other cells.
SAMPLE = 50


def united(source: Source, pieces: list[Piece], reading: Reading) -> tuple[list[Piece], set[Path]]:
    """The areas that the `pieces` cover; and the loops of those that were kept apart from their copies."""
    if sum(len(piece.loops) for piece in pieces) > MAX_LOOPS:
        raise source.error(f"has more than {MAX_LOOPS:,} loops; draw fewer holes")
    # Rounding cannot part edges that lie along the axes, so any gap between them is meant.
    tolerance = tolerance_of(pieces, may_have_cracks=not all(map(_lies_along_axes, pieces)))
    with refusing_tangles(source):
        pieces = [_without_cut_lines(source, piece, tolerance) for piece in pieces]
        pieces = _with_area(source, pieces)
        contacts = contacts_of(source, pieces, tolerance)
        if contacts.twins:
            source.note(f"left out {len(contacts.twins)} drawn twice")
        clusters = _clusters(source, pieces, contacts, reading, tolerance)
        overlapping = {pieces[smaller] for _, smaller in contacts.crossing}
        return _areas(source, clusters, overlapping, reading, tolerance)


@contextmanager
def refusing_tangles(source: Source) -> Iterator[None]:
    advice = "merge the pieces in the program that drew them"
    try:
        yield
    except Tangled as error:
        raise source.error(f"its edges are too close to tell apart near {written(error.point)}; {advice}") from None
    except Crowded:
        cause = f"has more than {MAX_EDGE_PAIRS:,} pairs of edges that pass each other"
        raise source.error(f"{cause}; {advice}, or draw fewer") from None


def require_simple(source: Source, loop: Path) -> None:
    points = to_pairs(loop.points(PIECES_PER_RADIAN))
    if shapely.LinearRing(points).is_simple:
        return
    # Cut wherever it meets itself, it has the most ends there.
    lines = shapely.get_parts(shapely.node(shapely.LineString(points)))
    ends = shapely.get_coordinates(shapely.get_point(lines, [[0], [-1]]))
    places, counts = np.unique(ends, axis=0, return_counts=True)
    raise source.error(f"an outline crosses or touches itself at {written(complex(*places[counts.argmax()]))}")


def tolerance_of(pieces: list[Piece], may_have_cracks: bool = True) -> float:
    """The distance within which edges are one. It allows for the decimals that the corners are rounded to."""
    size = float(np.median([piece.size for piece in pieces])) or 1.0
    coordinates = to_pairs(np.concatenate([loop.corners for piece in pieces for loop in piece.loops]))
    grid = 10 ** np.ceil(np.log10(WIDEST_CRACK * size))
    while may_have_cracks and GRID_STEPS * grid > CURVE_TOLERANCE * size:
        steps = coordinates / grid
        if abs(steps - steps.round()).max() < EXACTLY:
            return float(min(GRID_STEPS * grid, WIDEST_CRACK * size))
        grid /= 10
    return CURVE_TOLERANCE * size


def union(source: Source, pieces: list[Piece], tolerance: float) -> Piece:
    oriented = [loop for piece in pieces for loop in piece.oriented()]
    for loop in oriented:
        require_simple(source, loop)
    rim = Overlay(oriented, tolerance).rim(lambda winding: winding > 0)
    # What rounding leaves between pieces is no island.
    loops = [loop for loop in rim if loop.area > tolerance * loop.size]
    return Piece(loops, any(piece.is_filled for piece in pieces))


def _lies_along_axes(piece: Piece) -> bool:
    chords = np.concatenate([np.diff(loop.corners) for loop in piece.loops])
    return not piece.is_curved and not (chords.real * chords.imag).any()


def _without_cut_lines(source: Source, piece: Piece, tolerance: float) -> Piece:
    """A loop that truly crosses itself is left as it is, and is refused if it proves to be needed."""
    if not _may_have_cut_lines(piece, tolerance):
        return piece
    overlay = Overlay(piece.loops, min(tolerance, WIDEST_CRACK * piece.size))
    if overlay.has_crossings and len(piece.loops) == 1:
        return piece
    loops = overlay.rim(lambda winding: winding % 2 == 1)
    if not loops:
        return piece
    if len(overlay.sharing()):
        source.note("cut lines, along which an outline runs there and back, were removed")
    return Piece(loops, piece.is_filled)


def _may_have_cut_lines(piece: Piece, tolerance: float) -> bool:
    """Whether its loops touch themselves or each other."""
    rings = [loop.coarse_points for loop in piece.loops]
    # A triangle has four points, since it ends where it starts.
    if min(map(len, rings), default=0) < 4:
        return False
    if len(rings) > 1:
        return not shapely.multilinestrings([shapely.linestrings(ring) for ring in rings]).is_simple
    # A cut line's two sides may miss each other in the last digit.
    outline = shapely.linestrings(rings[0])
    return not outline.is_simple or shapely.minimum_clearance(outline) <= EXACTLY * tolerance


def _with_area(source: Source, pieces: list[Piece]) -> list[Piece]:
    """The largest first."""
    areas = shapely.area([piece.polygon for piece in pieces])
    kept = [index for index in np.argsort(-areas, kind="stable") if areas[index] > NO_AREA * pieces[index].size ** 2]
    if len(kept) < len(pieces):
        source.note(f"left out {counted(len(pieces) - len(kept), 'loop')} with no area")
    if not kept:
        raise source.error("has no loop that encloses an area")
    return [pieces[index] for index in kept]


def _clusters(
    source: Source, pieces: list[Piece], contacts: Contacts, reading: Reading, tolerance: float
) -> list[list[Piece]]:
    """The pieces, in groups that are each one area. An island is not of the group that it lies in."""
    frames = _frames(pieces, contacts.within, reading)

    def may_unite(pair: Pair) -> bool:
        is_one_layer = pieces[pair[0]].layer == pieces[pair[1]].layer
        return frames.isdisjoint(pair) and (is_one_layer or reading.is_chosen)

    enclosed = list(filter(may_unite, contacts.within))
    abutting = sharing_edges(pieces, [*enclosed, *filter(may_unite, contacts.near)], tolerance)
    # A piece within another is part of it if they share an edge or both are filled. Otherwise it is an island.
    absorbed = {pair for pair in enclosed if pair in abutting or all(pieces[index].is_filled for index in pair)}
    depths = _depths(len(pieces), contacts.within, absorbed)

    def is_level(pair: Pair) -> bool:
        return depths[pair[0]] == depths[pair[1]]

    for pair in contacts.crossing:
        if not may_unite(pair) or not is_level(pair):
            raise crossing_error(source, pieces[pair[1]].centre)
    meeting = {*abutting, *absorbed, *contacts.crossing, *filter(may_unite, contacts.grazing)}
    links = np.array(list(filter(is_level, meeting)), int).reshape(-1, 2)
    hidden = {smaller for _, smaller in filter(is_level, absorbed)}
    _note_hidden(source, pieces, hidden | _under_several(pieces, contacts.crossing))
    _note_cracks(source, pieces, abutting, tolerance)
    clusters = defaultdict(list)
    for index, label in enumerate(labels(len(pieces), links)):
        if index not in contacts.twins:
            clusters[label].append(pieces[index])
    return list(clusters.values())


def _depths(count: int, within: list[Pair], absorbed: set[Pair]) -> list[int]:
    """For each piece, 0 if it is in the open, 1 if it is an island, 2 if it is a hole in an island, and so on."""
    depths = [0] * count
    # The pairs are in order of size, so the larger's depth is already known.
    for larger, smaller in within:
        step = 0 if (larger, smaller) in absorbed else 1
        depths[smaller] = max(depths[smaller], depths[larger] + step)
    return depths


def _under_several(pieces: list[Piece], crossing: list[Pair]) -> set[int]:
    """The outlines that lie in no one piece, but wholly in several together, as an island across a seam does."""
    others = defaultdict(list)
    for larger, smaller in crossing:
        if not pieces[smaller].is_filled:
            others[smaller].append(pieces[larger].polygon)
    several = {index: polygons for index, polygons in others.items() if len(polygons) > 1}
    return {index for index, polygons in several.items() if shapely.union_all(polygons).covers(pieces[index].polygon)}


def _note_hidden(source: Source, pieces: list[Piece], hidden: set[int]) -> None:
    if hidden:
        which = f"{counted(len(hidden), 'piece')}, as at {written(pieces[min(hidden)].centre)}"
        source.note(f"what lies within other pieces was taken as part of them, and not as an island: {which}")


def _note_cracks(source: Source, pieces: list[Piece], abutting: set[Pair], tolerance: float) -> None:
    """A wall as thin as a step of the grid cannot be told from a crack, so the user is told that it went."""
    straight = [pair for pair in abutting if not any(pieces[index].is_curved for index in pair)]
    polygons = [[pieces[pair[side]].polygon for pair in straight] for side in (0, 1)]
    widest = shapely.distance(*polygons).max() if straight else 0
    if widest > EXACTLY * tolerance:
        source.note(f"gaps of up to {widest:.2g} between its pieces were taken for rounding, and closed")


def _frames(pieces: list[Piece], within: list[Pair], reading: Reading) -> set[int]:
    """The pieces that may be the edge of a cell or of a plate. Nothing is united with them."""
    if reading.is_guide:
        return set()
    contents = defaultdict(list)
    for larger, smaller in within:
        if len(pieces[larger].loops) == 1:
            contents[larger].append(pieces[smaller])
    return {index for index, inner in contents.items() if _may_be_frame(pieces[index], inner, reading.lattice)}


def _may_be_frame(piece: Piece, contents: list[Piece], lattice: Basis | None) -> bool:
    if not lattice:
        if len(contents) == 1:
            # A hatch of the metal has the holes among its own loops.
            contents = [Piece([loop], is_filled=False) for loop in contents[0].loops]
        return len(contents) >= FEWEST_IN_ARRAY and _lattice_of(contents) is not None
    cells = piece.area / cell_area(lattice)
    # An outline that is as large as the cell may be the cell. What fills the cell is a shape.
    return cells > (1 + ON_LATTICE if piece.is_filled else 1 - ON_LATTICE)


def _lattice_of(pieces: list[Piece]) -> Basis | None:
    return lattice_of([Region(piece.loops[0], piece.polygon, []) for piece in pieces])


def _areas(
    source: Source, clusters: list[list[Piece]], overlapping: set[Piece], reading: Reading, tolerance: float
) -> tuple[list[Piece], set[Path]]:
    """Each cluster's union, unless it runs on from cell to cell. Then its pieces are holes, and are kept apart."""
    unions = _Unions(source, tolerance)
    lattice = reading.lattice
    if not lattice and not reading.is_guide:
        lattice = _lattice_of_clusters([cluster for cluster in clusters if len(cluster) > 1])
    areas: list[Piece] = []
    apart: set[Path] = set()
    for cluster in clusters:
        if len(cluster) == 1:
            areas += cluster
        elif not lattice or not _is_endless(cluster, lattice):
            areas.append(unions.of(cluster))
        elif overlapping.isdisjoint(cluster):
            areas += cluster
            apart.update(loop for piece in cluster for loop in piece.loops)
        else:
            cause = f"the pieces at {written(cluster[0].centre)} overlap from cell to cell, and make no one hole"
            raise source.error(f"{cause}; draw one cell, cut off at its edges")
    if unions.count:
        source.note(f"{unions.count} pieces that share an edge or overlap were united")
    return areas, apart


def _lattice_of_clusters(clusters: list[list[Piece]]) -> Basis | None:
    """That on which they repeat, or failing that, that on which their pieces do."""
    if not clusters:
        return None
    wholes = [Region(own[0].loops[0], shapely.union_all([piece.polygon for piece in own]), []) for own in clusters]
    return lattice_of(wholes) or _lattice_of([piece for cluster in clusters for piece in cluster])


def _is_endless(cluster: list[Piece], lattice: Basis) -> bool:
    """Whether it holds a piece and that piece's copy in another cell, which are different holes."""
    centres = np.array([piece.centre for piece in cluster])
    areas = shapely.area([piece.polygon for piece in cluster])
    # Those in the middle are whole, where a plate's edge may have cut the others.
    sample = np.argsort(abs(centres - centres.mean()))[:SAMPLE, None]
    is_alike = abs(areas - areas[sample]) < ALIKE * areas[sample]
    offsets = (centres - centres[sample])[is_alike]
    allowed = 2 * ON_LATTICE * abs(lattice[0])
    is_period = (abs(remainders(offsets, lattice)) < allowed) & (abs(offsets) > allowed)
    return bool(is_period.any())


class _Unions:
    """Unites clusters, and keeps `count` of their pieces. A whole plate's many like ones are united once, and moved."""

    def __init__(self, source: Source, tolerance: float) -> None:
        self._source = source
        self._tolerance = tolerance
        self._known: dict[tuple[str, bytes], Piece] = {}
        self.count = 0

    def of(self, cluster: list[Piece]) -> Piece:
        self.count += len(cluster)
        # Like pieces come in any order, since rounding decides which is the larger.
        origin = min((piece.loops[0].corners[0] for piece in cluster), key=lambda corner: (corner.real, corner.imag))
        key = cluster[0].layer, b"|".join(sorted(self._fingerprint(piece, origin) for piece in cluster))
        if key not in self._known:
            self._known[key] = union(self._source, cluster, self._tolerance).moved(-origin)
        return self._known[key].moved(origin)

    def _fingerprint(self, piece: Piece, origin: complex) -> bytes:
        numbers = []
        for loop in piece.loops:
            numbers += [(loop.corners - origin) / self._tolerance, loop.bulges * piece.size / self._tolerance]
        # Adding zero makes −0 into 0.
        return ((np.concatenate(numbers) / EXACTLY).round() + 0).tobytes()
