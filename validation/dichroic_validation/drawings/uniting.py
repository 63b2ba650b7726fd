"""From a drawing's pieces to the loops round its regions: cut lines are removed, and pieces that meet are united."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import shapely

from dichroic.toolkit import Array, to_pairs
from dichroic_validation.drawings.arcs import PIECES_PER_RADIAN, Path
from dichroic_validation.drawings.loops import labels
from dichroic_validation.drawings.overlay import Overlay, Tangled
from dichroic_validation.drawings.periods import ON_LATTICE, Basis, cell_area, remainders
from dichroic_validation.drawings.pieces import ALIKE, COARSE, CURVE_TOLERANCE, Piece
from dichroic_validation.drawings.regions import Region, crossing_error, is_same_area, written
from dichroic_validation.drawings.repeats import lattice_of
from dichroic_validation.files.blocks import Source

MAX_LOOPS = 100_000
# Rounding moves a corner off an edge by up to √2 steps of the grid. A gap of more than this share of a piece is meant.
GRID_STEPS, WIDEST_CRACK = 1.5, 3e-4
# A coarse polygon is within this share of its size of the true loop.
COARSE_SAG = 1 / (8 * COARSE**2)
# Pieces that overlap are compared in pairs, and past this many pairs that takes minutes.
MAX_PAIRS = 500_000
Pair = tuple[int, int]


@dataclass(frozen=True)
class Reading:
    """What the case says of a drawing.

    Attributes:
        lattice: The case's, if it has one, in the drawing's unit.
        is_chosen: Whether the user chose the layers.
        is_guide: Whether it is a waveguide's cross-section, which has no frame and does not repeat.
    """

    lattice: Basis | None
    is_chosen: bool
    is_guide: bool


@dataclass
class _Contacts:
    """Pairs of pieces, the larger first, by how they meet."""

    twins: set[int] = field(default_factory=set)
    within: list[Pair] = field(default_factory=list)
    crossing: list[Pair] = field(default_factory=list)
    grazing: list[Pair] = field(default_factory=list)
    near: list[Pair] = field(default_factory=list)


def united(source: Source, pieces: list[Piece], reading: Reading) -> tuple[list[Path], set[Path]]:
    """The loops round what the `pieces` cover; and those of them that were kept apart from others they touch."""
    if sum(len(piece.loops) for piece in pieces) > MAX_LOOPS:
        raise source.error(f"has more than {MAX_LOOPS:,} loops; draw fewer holes")
    tolerance = _tolerance(pieces)
    try:
        pieces = _with_area(source, [_without_cut_lines(source, piece, tolerance) for piece in pieces])
        contacts = _contacts(source, pieces, tolerance)
        clusters = _clusters(source, pieces, contacts, reading, tolerance)
        return _rims(source, clusters, {pieces[index] for _, index in contacts.crossing}, reading, tolerance)
    except Tangled as error:
        cause = f"its edges are too close to tell apart near {written(error.point)}"
        raise source.error(f"{cause}; merge the pieces in the program that drew them") from None


def require_simple(source: Source, loop: Path) -> None:
    points = to_pairs(loop.points(PIECES_PER_RADIAN))
    if shapely.LinearRing(points).is_simple:
        return
    lines = shapely.get_parts(shapely.node(shapely.LineString(points)))
    ends, counts = np.unique(shapely.get_coordinates(shapely.get_point(lines, [[0], [-1]])), axis=0, return_counts=True)
    raise source.error(f"an outline crosses or touches itself at {written(complex(*ends[counts.argmax()]))}")


def _tolerance(pieces: list[Piece]) -> float:
    """The distance within which edges are one. It allows for the decimals that the corners are rounded to."""
    size = float(np.median([piece.size for piece in pieces])) or 1.0
    coordinates = to_pairs(np.concatenate([loop.corners for piece in pieces for loop in piece.loops]))
    grid = 10 ** np.ceil(np.log10(WIDEST_CRACK * size))
    while GRID_STEPS * grid > CURVE_TOLERANCE * size:
        steps = coordinates / grid
        if abs(steps - steps.round()).max() < 1e-3:
            return float(min(GRID_STEPS * grid, WIDEST_CRACK * size))
        grid /= 10
    return CURVE_TOLERANCE * size


def _without_cut_lines(source: Source, piece: Piece, tolerance: float) -> Piece:
    """A loop that truly crosses itself is left as it is, and is refused if it proves to be needed."""
    rings = [to_pairs(loop.points(COARSE)) for loop in piece.loops]
    if min(map(len, rings), default=0) < 4:
        return piece
    outline = shapely.multilinestrings([shapely.linestrings(ring) for ring in rings])
    # A cut line's two sides may miss each other by rounding.
    if outline.is_simple and (len(rings) > 1 or shapely.minimum_clearance(outline) > 1e-3 * tolerance):
        return piece
    overlay = Overlay(piece.loops, min(tolerance, WIDEST_CRACK * piece.size))
    if len(overlay.crossings) and len(piece.loops) == 1:
        return piece
    loops = overlay.rim(lambda winding: winding % 2 == 1)
    if loops and len(overlay.sharing()):
        source.note("cut lines, along which an outline runs there and back, were removed")
    return Piece(loops, piece.is_filled) if loops else piece


def _with_area(source: Source, pieces: list[Piece]) -> list[Piece]:
    """The largest first."""
    kept = [piece for piece in pieces if piece.polygon.area > 1e-9 * piece.size**2]
    if len(kept) < len(pieces):
        source.note(f"left out {len(pieces) - len(kept)} loops that enclose nothing")
    if not kept:
        raise source.error("has no loop that encloses an area")
    return sorted(kept, key=lambda piece: -piece.polygon.area)


def _contacts(source: Source, pieces: list[Piece], tolerance: float) -> _Contacts:
    polygons = np.array([piece.polygon for piece in pieces])
    reach = tolerance + 2 * COARSE_SAG * np.array([piece.size for piece in pieces])
    tree = shapely.STRtree(polygons)
    pairs: list[Pair] = []
    for larger, polygon in enumerate(polygons):
        others = tree.query(polygon, "dwithin", reach[larger])
        pairs += [(larger, int(smaller)) for smaller in np.sort(others[others > larger])]
        if len(pairs) > MAX_PAIRS:
            raise source.error(f"has more than {MAX_PAIRS:,} pairs of pieces that meet; merge them, or draw fewer")
    contacts = _Contacts()
    for pair in pairs:
        larger, smaller = pair
        if larger in contacts.twins or smaller in contacts.twins:
            continue
        shared = polygons[larger].intersection(polygons[smaller])
        area = polygons[smaller].area
        if shared.area > (1 - ALIKE) * polygons[larger].area and _is_twin(pieces[larger], pieces[smaller]):
            contacts.twins.add(smaller)
        elif shared.area > (1 - ALIKE) * area:
            contacts.within.append(pair)
        elif shared.area > ALIKE * area:
            contacts.crossing.append(pair)
        elif shared.area and not shared.buffer(-tolerance / 2).is_empty:
            contacts.grazing.append(pair)
        else:
            contacts.near.append(pair)
    if contacts.twins:
        source.note(f"left out {len(contacts.twins)} drawn twice")
    for found in (contacts.within, contacts.crossing, contacts.grazing, contacts.near):
        found[:] = [pair for pair in found if contacts.twins.isdisjoint(pair)]
    return contacts


def _is_twin(first: Piece, second: Piece) -> bool:
    return is_same_area(first.area, second.area)


def _clusters(
    source: Source, pieces: list[Piece], contacts: _Contacts, reading: Reading, tolerance: float
) -> list[list[Piece]]:
    """The pieces, in groups that are each one region. An island is not of the group that it lies in."""

    def may_unite(pair: Pair) -> bool:
        return reading.is_chosen or pieces[pair[0]].layer == pieces[pair[1]].layer

    frames = _frames(pieces, contacts.within, reading)
    enclosed = [pair for pair in contacts.within if pair[0] not in frames and may_unite(pair)]
    joined = _joined(pieces, [*enclosed, *filter(may_unite, contacts.near)], tolerance)
    covered = {pair for pair in enclosed if pair in joined or all(pieces[index].is_filled for index in pair)}
    depths = np.zeros(len(pieces), int)
    for larger, smaller in contacts.within:
        depths[smaller] = max(depths[smaller], depths[larger] + ((larger, smaller) not in covered))
    for pair in contacts.crossing:
        if not may_unite(pair) or depths[pair[0]] != depths[pair[1]] or not frames.isdisjoint(pair):
            raise crossing_error(source, pieces[pair[1]].centre)
    meeting = {*joined, *covered, *contacts.crossing, *filter(may_unite, contacts.grazing)}
    links = [pair for pair in meeting if depths[pair[0]] == depths[pair[1]] and frames.isdisjoint(pair)]
    if hidden := {smaller for larger, smaller in covered if depths[larger] == depths[smaller]}:
        at = written(pieces[min(hidden)].centre)
        source.note(
            f"{len(hidden)} pieces, as at {at}, lie within others and were taken as part of them, not as islands"
        )
    clusters = defaultdict(list)
    for index, label in enumerate(labels(len(pieces), np.array(links, int).reshape(-1, 2))):
        if index not in contacts.twins:
            clusters[label].append(pieces[index])
    return list(clusters.values())


def _frames(pieces: list[Piece], within: list[Pair], reading: Reading) -> set[int]:
    """The pieces that may be the edge of a cell or of a plate. Nothing is united with them."""
    contents = defaultdict(list)
    for larger, smaller in within:
        if len(pieces[larger].loops) == 1 and not reading.is_guide:
            contents[larger].append(pieces[smaller])
    if not reading.lattice:
        return {index for index, inner in contents.items() if len(inner) > 3 and _lattice_of(inner)}
    cells = {index: pieces[index].area / cell_area(reading.lattice) for index in contents}
    return {index for index in contents if cells[index] > 1 + (ON_LATTICE if pieces[index].is_filled else -ON_LATTICE)}


def _joined(pieces: list[Piece], pairs: list[Pair], tolerance: float) -> set[Pair]:
    """Those of the `pairs` that share a stretch of edge."""
    indices = sorted({index for pair in pairs for index in pair})
    if not indices:
        return set()
    owners = np.repeat(indices, [len(pieces[index].loops) for index in indices])
    overlay = Overlay([loop for index in indices for loop in pieces[index].loops], tolerance)
    return set(pairs) & set(map(tuple, np.sort(owners[overlay.sharing()]).tolist()))


def _lattice_of(pieces: list[Piece]) -> Basis | None:
    return lattice_of([Region(piece.loops[0], piece.polygon, []) for piece in pieces])


def _rims(
    source: Source, clusters: list[list[Piece]], overlapping: set[Piece], reading: Reading, tolerance: float
) -> tuple[list[Path], set[Path]]:
    several = [cluster for cluster in clusters if len(cluster) > 1]
    lattice = reading.lattice
    if several and not lattice and not reading.is_guide:
        wholes = [shapely.union_all([piece.polygon for piece in cluster]) for cluster in several]
        regions = [Region(cluster[0].loops[0], whole, []) for cluster, whole in zip(several, wholes, strict=True)]
        lattice = lattice_of(regions) or _lattice_of([piece for cluster in several for piece in cluster])
    loops: list[Path] = []
    apart: set[Path] = set()
    known: dict[tuple[str, bytes], Piece] = {}
    count = 0
    for cluster in clusters:
        own = [loop for piece in cluster for loop in piece.loops]
        if len(cluster) == 1:
            loops += own
        elif lattice and _is_endless(cluster, lattice):
            if not overlapping.isdisjoint(cluster):
                cause = f"the pieces at {written(cluster[0].centre)} overlap from cell to cell, and make no one hole"
                raise source.error(f"{cause}; draw one cell, cut off at its edges")
            loops += own
            apart.update(own)
        else:
            loops += _union(source, cluster, tolerance, known).loops
            count += len(cluster)
    if count:
        source.note(f"{count} pieces that share an edge or overlap were united")
    return loops, apart


def _is_endless(cluster: list[Piece], lattice: Basis) -> bool:
    """Whether it holds a piece and that piece's copy in another cell, which are different holes."""
    centres = np.array([piece.centre for piece in cluster])
    areas = np.array([piece.polygon.area for piece in cluster])
    # Those in the middle are whole, where a plate's edge may have cut the others.
    sample: Array = np.argsort(abs(centres - centres.mean()))[:50]
    for index in sample:
        offsets = centres[abs(areas - areas[index]) < ALIKE * areas[index]] - centres[index]
        allowed = 2 * ON_LATTICE * abs(lattice[0])
        if ((abs(remainders(offsets, lattice)) < allowed) & (abs(offsets) > allowed)).any():
            return True
    return False


def _union(source: Source, cluster: list[Piece], tolerance: float, known: dict[tuple[str, bytes], Piece]) -> Piece:
    """A whole plate has the same cluster many times over, so those that are `known` are only moved."""
    origin = cluster[0].loops[0].corners[0]
    loops = [loop for piece in cluster for loop in piece.moved(-origin).loops]
    numbers = np.concatenate([np.r_[loop.corners / tolerance, loop.bulges * 1e6] for loop in loops])
    key = cluster[0].layer, (numbers.round(3) + 0).tobytes()
    if key not in known:
        oriented = [loop for piece in cluster for loop in piece.oriented()]
        for loop in oriented:
            require_simple(source, loop)
        rim = Overlay(oriented, tolerance).rim(lambda winding: winding > 0)
        # What rounding leaves between pieces is no island.
        whole = Piece([loop for loop in rim if loop.area > tolerance * loop.size], is_filled=True)
        known[key] = whole.moved(-origin)
    return known[key].moved(origin)
