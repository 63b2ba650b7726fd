"""Points along DXF's splines. The library follows only those that start and end on a control point."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from ezdxf.math import Vec3, fit_points_to_cad_cv
from scipy.interpolate import BSpline, CubicSpline

from dichroic.toolkit import Array

# A span between knots is halved until it is flat enough, but into no more points than this in all.
MAX_POINTS = 100_000


def flattened(spline: Any, sag: float, segments: int) -> Iterable[Any]:
    """Points whose chords are within `sag` of the curve, with at least so many `segments` between knots."""
    if spline.control_point_count():
        return _by_control_points(spline, sag, segments)
    if not spline.closed or spline.fit_point_count() < 3:
        return spline.flattening(sag, segments)
    points = np.array(spline.fit_points)
    points = np.r_[points, points[:1]]
    chords = np.linalg.norm(np.diff(points, axis=0), axis=1)
    points = points[np.r_[True, chords > 1e-9 * chords.max()]]
    points[-1] = points[0]
    if spline.dxf.hasattr("start_tangent") and spline.dxf.hasattr("end_tangent"):
        tangents = [spline.dxf.start_tangent, spline.dxf.end_tangent]
        return fit_points_to_cad_cv(points.tolist(), tangents).flattening(sag, segments)
    # As for an open spline, the parameter is the length along the chords.
    knots = np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]
    return _sampled(CubicSpline(knots, points, bc_type="periodic"), knots, sag, segments)


def _by_control_points(spline: Any, sag: float, segments: int) -> Iterable[Any]:
    tool = spline.construction_tool()
    knots = np.array(tool.knots())
    # The curve is defined only between these knots. A periodic spline has others beyond them.
    inner = knots[tool.degree : len(knots) - tool.degree]
    if inner[0] == knots[0] and inner[-1] == knots[-1]:
        return tool.flattening(sag, segments)
    points = np.array([point.xyz for point in tool.control_points])
    weights = np.array(tool.weights() or np.ones(len(points)))[:, None]
    weighted = BSpline(knots, points * weights, tool.degree)
    weight = BSpline(knots, weights, tool.degree)
    return _sampled(lambda at: weighted(at) / weight(at), np.unique(inner), sag, segments)


def _sampled(curve: Callable[[Array], Array], knots: Array, sag: float, segments: int) -> list[Any]:
    at = np.unique(np.linspace(knots[:-1], knots[1:], segments + 1))
    while len(at) < MAX_POINTS:
        points = curve(at)
        middles = (at[:-1] + at[1:]) / 2
        is_rough = np.linalg.norm(curve(middles) - (points[:-1] + points[1:]) / 2, axis=1) > sag
        if not is_rough.any():
            break
        at = np.sort(np.r_[at, middles[is_rough]])
    return Vec3.list(curve(at).tolist())
