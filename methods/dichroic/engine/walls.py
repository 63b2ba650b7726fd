"""The currents that guide modes drive in walls of finite conductivity."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dichroic.contour.panels import corner_sizes, graded_panels
from dichroic.contour.space import RimSpace
from dichroic.engine.channels import GuideChannels
from dichroic.engine.lines import Line
from dichroic.engine.opening import Rim, rim_traces
from dichroic.geometry.outline import Outline
from dichroic.modes.protocol import Modes
from dichroic.numerics import Array

FREE_SPACE_IMPEDANCE = 376.730313412


def surface_impedance(conductivity: float, k0: Any) -> Any:
    """Relative to that of free space."""
    return (1 + 1j) * np.sqrt(k0 / (2 * conductivity * FREE_SPACE_IMPEDANCE))


def skin_depth(conductivity: float, k0: float) -> float:
    return np.sqrt(2 / (k0 * conductivity * FREE_SPACE_IMPEDANCE))


@dataclass(frozen=True)
class WallTraces:
    """For one hole, (broken, modes) curl e and n.e on its wall, and which modes are the region's `channels`."""

    cutoffs: Array
    is_tm: Array
    curl: Array
    normal: Array
    channels: Array
    channel_modes: Array


class Walls:
    """The walls of a guide region. A hole that is also an opening brings its rim modes, which hold the edge loss."""

    def __init__(self, channels: GuideChannels, rims: dict[Outline, Rim], conductivity: float) -> None:
        self.conductivity = conductivity
        self.traces = {hole: _traces(channels, index, rims.get(hole)) for index, hole in enumerate(channels.holes)}
        self._series, self._shunt = np.zeros((2, len(channels.cutoffs)))
        for traces in self.traces.values():
            self._series[traces.channels] = (traces.normal[:, traces.channel_modes] ** 2).sum(axis=0)
            self._shunt[traces.channels] = (traces.curl[:, traces.channel_modes] ** 2).sum(axis=0)

    def lossy(self, line: Line, k0: Array) -> Line:
        """The channels' lines with each one's own wall loss, which makes long guides attenuate exactly."""
        impedance = surface_impedance(self.conductivity, k0)[:, None]
        return Line(line.series + impedance * self._series, line.shunt + impedance * self._shunt / k0[:, None] ** 2)


def _traces(channels: GuideChannels, index: int, rim: Rim | None) -> WallTraces:
    if rim:
        space, cutoffs, traces, is_te, is_tm = rim.space, rim.cutoffs, rim.traces, rim.is_te, rim.is_tm
    else:
        modes = channels.modes[index]
        space = _wall_space(channels.holes[index], modes)
        cutoffs, traces, is_te, is_tm = (
            modes.cutoffs,
            rim_traces(space, modes),
            modes.families == "TE",
            modes.families == "TM",
        )
    values = space.embedding @ traces
    normal = np.where(is_te, space.derivative @ traces / np.where(is_te, cutoffs, 1) ** 2, values)
    rows = np.flatnonzero(channels.hole == index)
    return WallTraces(cutoffs, is_tm, values * is_te, normal, rows, channels.index[rows])


def _wall_space(hole: Outline, modes: Modes) -> RimSpace:
    panels = graded_panels(hole, 4 / modes.cutoffs.max(), corner_sizes(hole, hole.radius, 1e-3))
    return RimSpace(panels, np.full(len(panels.curves), 4))
