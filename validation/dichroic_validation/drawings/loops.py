"""Joining a drawing's paths end to end into loops, as far as rounded coordinates allow."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from dichroic.toolkit import Array, to_pairs
from dichroic_validation.drawings.arcs import Path
from dichroic_validation.files.blocks import Source

# Points are one within this share of the size of a typical path.
SAME_POINT = 1e-6
# Loose ends meet across a gap of this share of the longer path, which allows for three or four decimals.
ROUNDING = 2e-3


def closed_loops(source: Source, paths: list[Path]) -> list[Path]:
    """Duplicates and stray straight lines are left out, and noted. Any other path that does not close is refused."""
    sizes = np.array([path.size for path in paths])
    tolerance = SAME_POINT * np.median(sizes[sizes > 0]) if sizes.any() else 0
    if (sizes <= tolerance).any():
        source.note(f"left out {np.count_nonzero(sizes <= tolerance)} of no length")
    loops, open_paths = [], []
    for path in (path for path, size in zip(paths, sizes, strict=True) if size > tolerance):
        if abs(path.corners[0] - path.corners[-1]) <= tolerance:
            loops.append(replace(path, corners=np.r_[path.corners[:-1], path.corners[0]]))
        else:
            open_paths.append(path)
    loops += _joined(source, open_paths, tolerance) if open_paths else []
    return loops


def labels(count: int, pairs: Array) -> Array:
    """The same number for all the items that the (pairs, 2) connect."""
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def near_pairs(points: Array, tolerance: float) -> Array:
    return KDTree(to_pairs(points)).query_pairs(tolerance, output_type="ndarray")


def _joined(source: Source, paths: list[Path], tolerance: float) -> list[Path]:
    ends = np.array([path.corners[[0, -1]] for path in paths])
    nodes = labels(ends.size, near_pairs(ends.ravel(), tolerance)).reshape(-1, 2)
    middles = labels(len(paths), near_pairs(np.array([path.middles.mean() for path in paths]), 10 * tolerance))
    _, kept, copies = np.unique(np.c_[np.sort(nodes), middles], axis=0, return_index=True, return_counts=True)
    # Drawn twice from one fork to another, it is an edge that two pieces share.
    is_shared = (copies == 2) & (np.bincount(nodes[kept].ravel())[nodes[kept]] > 2).all(axis=1)
    if is_shared.any():
        source.note("pieces whose lines are drawn twice where they meet were united")
    if repeats := (copies[~is_shared] - 1).sum():
        source.note(f"left out {repeats} drawn twice")
    kept = np.sort(kept[~is_shared])
    if not len(kept):
        return []
    paths, ends = [paths[index] for index in kept], ends[kept]
    nodes = _across_gaps(source, ends, nodes[kept], np.array([path.size for path in paths]))
    is_loose = np.bincount(nodes.ravel())[nodes] == 1
    is_stray = is_loose.any(axis=1) & [len(path.bulges) == 1 and not path.bulges[0] for path in paths]
    degrees = np.bincount(nodes[~is_stray].ravel(), minlength=nodes.max() + 1)[nodes] * ~is_stray[:, None]
    if (degrees == 1).any():
        # The gap is at a loose end of the same chain, which may belong to a line that looked stray.
        chains = labels(nodes.max() + 1, nodes)[nodes]
        gap = ends[is_loose & (chains == chains[degrees == 1][0])][0]
        raise source.error(
            f"the outline is open at ({gap.real:g}, {gap.imag:g}); close it, or choose its layer with layer"
        )
    for fork in ends[degrees > 2][:1]:
        cause = f"three or more lines meet at ({fork.real:g}, {fork.imag:g})"
        raise source.error(f"{cause}; leave only the outline, or choose its layer with layer")
    if is_stray.any():
        layers = ", ".join(dict.fromkeys(paths[index].layer for index in np.flatnonzero(is_stray)))
        source.note(f"left out {np.count_nonzero(is_stray)} LINE on layer {layers}, as no part of a closed outline")
    return _walked([path for path, stray in zip(paths, is_stray, strict=True) if not stray], nodes[~is_stray])


def _across_gaps(source: Source, ends: Array, nodes: Array, sizes: Array) -> Array:
    """The (paths, 2) `nodes`, with loose ends made one where each is the other's nearest and they are close."""
    loose = np.flatnonzero(np.bincount(nodes.ravel())[nodes.ravel()] == 1)
    if len(loose) < 2:
        return nodes
    points = to_pairs(ends.ravel()[loose])
    gaps, nearest = (column[:, 1] for column in KDTree(points).query(points, 2))
    allowed = ROUNDING * np.maximum(sizes[loose // 2], sizes[loose[nearest] // 2])
    meets = (nearest[nearest] == np.arange(len(loose))) & (gaps <= allowed)
    if meets.any():
        source.note(f"gaps of up to {gaps[meets].max():.2g} between the ends of its lines were closed")
    return labels(nodes.max() + 1, nodes.ravel()[np.c_[loose, loose[nearest]][meets]])[nodes]


def _walked(paths: list[Path], nodes: Array) -> list[Path]:
    """The loops, given that exactly two ends meet at each of the (paths, 2) `nodes`."""
    meeting, unused, loops = defaultdict(list), set(range(len(paths))), []
    for index, end in np.ndindex(nodes.shape):
        meeting[nodes[index, end]].append((index, end))
    for first in range(len(paths)):
        corners, bulges, index, entry = [], [], first, 0
        while index in unused:
            unused.remove(index)
            step = -1 if entry else 1
            corners.append(paths[index].corners[::step][:-1])
            bulges.append(step * paths[index].bulges[::step])
            index, entry = next(end for end in meeting[nodes[index, 1 - entry]] if end != (index, 1 - entry))
        if corners:
            loops.append(Path(np.concatenate([*corners, corners[0][:1]]), np.concatenate(bulges), paths[first].layer))
    return loops
