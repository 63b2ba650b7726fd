"""The currents that guide modes drive in walls of finite conductivity."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dichroic.bem.panels import corner_sizes, graded_panels
from dichroic.bem.space import RimSpace
from dichroic.bem.wedge import Wedge
from dichroic.core.conductors import surface_impedance
from dichroic.core.lines import Line
from dichroic.modes.protocol import Modes
from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.guide import GuideModes
from dichroic.solvers.mode_matching.basis.traces import RimTraces, whole_traces
from dichroic.structure.materials import Conductor, Medium
from dichroic.structure.outline import Outline


@dataclass(frozen=True)
class Corners:
    """The sides of the corners that jut into a hole. At a distance r from one, n·e is A r^(ν − 1).

    No polynomial holds that, and much of the loss lies on the last panel, so it is integrated in closed form.

    Attributes:
        strengths: (sides, modes) values of A.
        powers: (sides,) values of 2ν − 1.
        lengths: (sides,) those of the last panels, in metres.
        skins: (sides,) the constants of the part that the skin rounds off.
    """

    strengths: Array
    powers: Array
    lengths: Array
    skins: Array

    def weights(self, skin: Any) -> Array:
        """(..., sides) integrals for A = 1, where the inverse of the metal's propagation constant is (...) `skin`."""
        return self.lengths**self.powers / self.powers - self.skins * np.power.outer(skin, self.powers)


def _split_at_corners(wedge: Wedge, normal: Array) -> tuple[Array, Corners]:
    """The (broken, modes) `normal` fields without the panels that end at an upright edge, and those edges."""
    rim, own = wedge.space.panels, wedge.panels[0]
    turns = -np.minimum(rim.turns[own], rim.turns[rim.following[own]])
    is_last = turns > tuned.SHARP_TURN
    by_panel = normal.reshape(len(own), wedge.degree + 1, -1)
    turns, lengths = turns[is_last], wedge.curves.length[is_last]
    exponents = np.pi / (np.pi + turns)
    # The panel's mean gives the strength.
    strengths = by_panel[is_last, 0] * (exponents * lengths ** (0.5 - exponents))[:, None]
    skins = np.exp(np.interp(np.degrees(turns), tuned.UPRIGHT_TURNS, np.log(tuned.SKIN_AT_UPRIGHT)))
    return by_panel[~is_last].reshape(-1, normal.shape[1]), Corners(strengths, 2 * exponents - 1, lengths, skins)


@dataclass(frozen=True)
class RimTable:
    """The (rows, modes) `values` of some rising `modes`. Summed with the (rows,) `weights`, products are integrated."""

    modes: Array
    values: Array
    weights: Array


@dataclass(frozen=True)
class WallTraces:
    """The modes of one hole on its wall.

    Attributes:
        cutoffs: (modes,) in rad/m.
        is_tm: (modes,).
        classes: (modes,). The currents of different classes are orthogonal.
        curl: (broken, modes) coefficients of curl e, which gives the current around the wall.
        normal: Those of n·e, which gives the current along it.
        corners: Its upright edges, whose last panels are left out of `normal`.
        in_region: The indices, among the region's modes, of those that belong to this hole.
        in_hole: The indices of the same modes here.
        unresolved: How near an end, in metres, the modes cannot follow the current; 0 if they have no boundary layers.
    """

    cutoffs: Array
    is_tm: Array
    classes: Array
    curl: Array
    normal: Array
    corners: Corners
    in_region: Array
    in_hole: Array
    unresolved: float

    def tables(self, skin: complex) -> Iterator[tuple[bool, RimTable]]:
        """For each class, that of n·e and then that of curl e, each after whether it is the first of those."""
        at_corners = self.corners.weights(skin)
        for is_normal, modes, values in self._tables:
            weights = np.ones(len(values), complex)
            if is_normal:
                weights[: len(at_corners)] = at_corners
            yield is_normal, RimTable(modes, values, weights)

    def own_products(self, skin: Array) -> tuple[Array, Array]:
        """Those of each mode `in_hole` with itself, for (frequencies,) `skin`."""
        on_panels = (self.normal[:, self.in_hole] ** 2).sum(axis=0)
        at_corners = self.corners.weights(skin) @ self.corners.strengths[:, self.in_hole] ** 2
        return on_panels + at_corners, (self.curl[:, self.in_hole] ** 2).sum(axis=0)

    @cached_property
    def _tables(self) -> list[tuple[bool, Array, Array]]:
        tables, rising = [], np.argsort(self.cutoffs, kind="stable")
        for field_class in np.unique(self.classes):
            modes = rising[self.classes[rising] == field_class]
            turning = modes[self.curl[:, modes].any(axis=0)]
            # Transposed, the lowest modes lie together in memory.
            normal = np.asfortranarray(np.vstack([self.corners.strengths[:, modes], self.normal[:, modes]]))
            tables += [(True, modes, normal), (False, turning, np.asfortranarray(self.curl[:, turning]))]
        return [table for table in tables if len(table[1])]


class Walls:
    """The walls of a region of metal.

    Args:
        guide: The region's modes.
        spectra: Those of its holes that are also openings. They bring their residual modes, which hold the edge loss.
        fastest: The decay in rad/m of the thinnest boundary layer on each hole whose edges are to be extrapolated.
        conductor: Their metal.
        medium: What fills the region.
    """

    def __init__(
        self,
        guide: GuideModes,
        spectra: Mapping[Outline, RimTraces],
        fastest: Mapping[Outline, float],
        conductor: Conductor,
        medium: Medium,
    ) -> None:
        self._medium = medium
        self.conductor, self.traces = conductor, dict[Outline, WallTraces]()
        for index, (hole, modes) in enumerate(zip(guide.holes, guide.modes, strict=True)):
            rim = spectra.get(hole) or whole_traces(_wall_space(hole, modes), modes)
            rows = np.flatnonzero(guide.hole == index)
            curl = rim.wedge.embedding @ rim.traces * rim.is_te
            traces = WallTraces(
                rim.cutoffs,
                rim.is_tm,
                rim.classes,
                curl,
                *_split_at_corners(rim.wedge, rim.normal_fields(np.arange(len(rim.cutoffs)))),
                rows,
                guide.index[rows],
                tuned.EDGE_DECAYS / fastest.get(hole, np.inf),
            )
            self.traces[hole] = traces

    def lossy(self, line: Line, k0: Array) -> Line:
        """The (frequencies, modes) `line` with each mode's own wall loss (30), which makes long guides attenuate."""
        impedance = surface_impedance(self.conductor, k0)
        series, shunt = np.zeros((2, *line.series.shape), complex)
        for traces in self.traces.values():
            series[:, traces.in_region], shunt[:, traces.in_region] = traces.own_products(impedance / (1j * k0))
        return Line(
            line.series + impedance[:, None] * series,
            line.shunt + impedance[:, None] * shunt / self.curl_over_field(k0[:, None]) ** 2,
        )

    def curl_over_field(self, k0: Any) -> Any:
        """The curl of the electric field over j times the magnetic one, at `k0` in rad/m."""
        return k0 * self._medium.permeability(k0)


def _wall_space(hole: Outline, modes: Modes) -> RimSpace:
    sizes = corner_sizes(hole, hole.radius, tuned.WALL_CORNER_ERROR)
    panels = graded_panels(hole, tuned.WALL_PANEL_PHASE / modes.cutoffs.max(), sizes)
    return RimSpace(panels, np.full(len(panels.curves), tuned.WALL_DEGREE))
