"""∫ H̃·H over a sloping wall, where it is singular at every edge that juts into the hole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dichroic.numerics import Array, real_product
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.meshed.forms import Channel, parts_of
from dichroic.solvers.mode_matching.meshed.foster import FosterForm
from dichroic.solvers.mode_matching.meshed.guide import Guide
from dichroic.solvers.mode_matching.meshed.space import Sampled
from dichroic.solvers.mode_matching.meshed.stress import EndStress, end_stress, fading
from dichroic.solvers.mode_matching.slope import Slope
from dichroic.structure.lattice import Lattice
from dichroic.structure.locating import in_holes
from dichroic.structure.outline import Outline

# By the power of the skin's depth that it goes with, the (depths, points round the wall) weights of a rule.
Weights = dict[float, Array]


@dataclass(frozen=True)
class Beyond:
    """What lies past one end of a section: the `openings` there, and then the `holes` of the next span, if it has any.

    The walls of those lean outward by so many radians, going away. The loss on a face there `is_by_stress`, or else
    comes from the rim engine alone.
    """

    openings: tuple[Outline, ...]
    holes: tuple[Outline, ...] | None
    lean: float
    is_by_stress: bool


@dataclass(frozen=True)
class WallForm:
    """The (coordinates, coordinates) `matrices` of ∫ curl Ẽ · curl E, by the power of the skin that each goes with.

    It has the `stresses` on its two ends too.
    """

    matrices: dict[float, Array]
    stresses: Sequence[EndStress]

    def between(self, left: Array, right: Array, skin: complex) -> Array:
        """For (coordinates, columns) fields, where the inverse of the metal's propagation constant is the `skin`."""
        return left.T @ sum(skin**power * real_product(matrix, right) for power, matrix in self.matrices.items())


@dataclass(frozen=True)
class _Edge:
    """An edge of the metal, round which the wall turns through so many radians. At a distance r, H is A r^(ν − 1)."""

    turn: float

    @property
    def power(self) -> float:
        """2ν − 1."""
        return 2 * np.pi / (np.pi + self.turn) - 1

    def rule(self, distances: Array, weights: Array, start: float) -> tuple[Array, Array]:
        """Weights at some `distances`, all beyond a `start`: for the integral up to that, and for what the skin takes.

        The integrand is fitted by the first two terms of Meixner's series, as in (34).
        """
        exponents = np.array([self.power - 1, 3 * (self.power + 1) / 2 - 2])
        roots = np.sqrt(weights)
        fit = np.linalg.pinv((distances[:, None] / start) ** exponents * roots[:, None]) * roots
        skin = np.exp(np.interp(np.degrees(self.turn), tuned.UPRIGHT_TURNS, np.log(tuned.SKIN_AT_UPRIGHT)))
        return start / (exponents + 1) @ fit, -skin * start ** -exponents[0] * fit[0]


class SlopingWall:
    """That of a `guide` along a `slope`, on a `lattice` or none, with what lies `beyond` each of its ends."""

    def __init__(self, guide: Guide, slope: Slope, lattice: Lattice | None, beyond: Sequence[Beyond]) -> None:
        self._guide, self._slope, self._lattice, self._beyond = guide, slope, lattice, beyond
        section, depth = guide.section, guide.depth
        self._points, _, self._side_weights = section.wall_rule
        self._sides = np.arange(len(section.wall_sides[0]))
        elements, depths, weights = depth.rule
        self._walls = list(zip(*depth.wall_at(elements, depths), strict=True))
        stretches = np.hypot(1, depth.wall_slopes)
        self._joints = np.r_[0, np.cumsum(stretches * np.diff(depth.joints))]
        self._along = self._joints[elements] + stretches[elements] * (depths - depth.joints[elements])
        self._down = stretches[elements] * weights
        self._weights = self._rule()

    def form(self, foster: FosterForm) -> WallForm:
        """In the coordinates of one class."""
        section, count = self._guide.section, foster.states.shape[1]
        tables = self._guide.depth.at_nodes
        channels = {own: foster.guide.channel(own, tables, foster.states) for own in (Channel.SHEAR, Channel.CURL)}
        local = {own: across[self._points.edge_dofs] for own, (across, _) in channels.items()}
        amplitudes = np.concatenate([values for _, values in channels.values()], axis=1)
        matrices = {power: np.zeros((count, count)) for power in self._weights}
        pushing = np.zeros((2, count, count))
        fades = np.array([fading(self._guide.depth, terminal)[0] for terminal in (0, 1)])
        for node, (offset, slope) in enumerate(self._walls):
            sampled = self._points.sampled(*section.motion.at(offset))
            on_wall = np.concatenate([_on_wall(own, sampled, slope, local[own]) for own in channels], axis=2)
            for power, weights in self._weights.items():
                if weights[node].any():
                    across = np.tensordot(on_wall * weights[node, :, None], on_wall, ((0, 1), (0, 1)))
                    own = amplitudes[node].T @ (across @ amplitudes[node])
                    matrices[power] += own
                    if power == 0:
                        pushing += np.multiply.outer(fades[:, node] * np.sin(np.arctan(slope)), own)
        return WallForm(matrices, [end_stress(foster, terminal, own) for terminal, own in enumerate(pushing)])

    def _rule(self) -> Weights:
        """The product of a rule down the wall and one round it, to first order in what the skin takes."""
        round_wall = [self._round_wall(offset, slope) for offset, slope in self._walls]
        down = self._down_wall()
        plain = np.array([own[0.0] for own in round_wall])
        weights = {power: own * plain for power, own in down.items()}
        for node, own in enumerate(round_wall):
            for power in own.keys() - {0.0}:
                weights.setdefault(power, np.zeros(plain.shape))[node] += down[0.0][node] * own[power]
        return weights

    def _down_wall(self) -> Weights:
        depth, elements = self._guide.depth, self._guide.depth.rule[0]
        weights = {0.0: np.outer(self._down, np.ones(len(self._sides) * len(self._side_weights)))}
        corners = self._joints[abs(depth.joints[:, None] - np.array(self._slope.wall)[:, 0]).argmin(axis=0)]
        for corner, way, edge, is_on, has_face in self._edges():
            distances = way * (self._along - corners[corner])
            ends = np.sort(way * (self._joints - corners[corner]))
            ends = ends[(ends > 0) & (ends <= abs(corners[corner + way] - corners[corner]) / 2 * (1 + tuned.TIE))]
            trusted = np.flatnonzero(ends[:-1] > tuned.TRUSTED_LAYERS * self._guide.section.sizes.thinnest)
            if len(ends) < 2:
                continue
            start = ends[trusted[0] if len(trusted) else -2]
            fitted = elements == elements[distances > start][distances[distances > start].argmin()]
            change, skin = np.zeros((2, len(distances)))
            change[fitted], skin[fitted] = edge.rule(distances[fitted], self._down[fitted], start)
            change -= self._down * ((distances > 0) & (distances < start))
            if has_face and not self._beyond[corner > 0].is_by_stress:
                # The face's integral (32) then lacks the share of the wall's that pushes along z.
                change *= 1 - np.cos(edge.turn)
            weights[0.0] += np.outer(change, is_on)
            # A face's integral has no skin of its own.
            weights[edge.power] = weights.get(edge.power, 0) + np.outer(skin * (1 + has_face), is_on)
        return weights

    def _edges(self) -> Iterator[tuple[int, int, _Edge, Array, bool]]:
        """Each side of each edge across z: its corner of the profile, which way along the wall, and where round it.

        The last is whether the edge's other side is a face.
        """
        turns, last = self._slope.turns, len(self._slope.wall) - 1
        everywhere = np.ones(len(self._sides) * len(self._side_weights), bool)
        found = [(corner, way, turns[corner], everywhere, False) for corner in range(1, last) for way in (-1, 1)]
        for terminal, beyond in enumerate(self._beyond):
            section, corner, way = self._guide.section, terminal * last, 1 - 2 * terminal
            sampled = self._points.sampled(*section.motion.at(self._slope.wall[corner][1]))
            steps = tuned.BESIDE_WALL * section.outline.radius * sampled.velocities.ravel()
            is_open = in_holes(self._lattice, beyond.openings, sampled.places.ravel() - steps)
            is_bare = everywhere
            if beyond.holes is not None:
                is_bare = in_holes(self._lattice, beyond.holes, sampled.places.ravel() + steps)
            found.append((corner, way, turns[corner], is_open & is_bare, True))
            found.append((corner, way, self._slope.lean_from(terminal) + beyond.lean, is_open & ~is_bare, False))
        for corner, way, turn, is_on, has_face in found:
            if turn > tuned.SHARP_TURN and is_on.any():
                yield corner, way, _Edge(turn), is_on, has_face

    def _round_wall(self, offset: float, slope: float) -> Weights:
        """The (points,) weights at one depth."""
        section = self._guide.section
        controls = section.motion.at(offset)
        sampled = self._points.sampled(*controls)
        plain = abs(section.wall_steps(self._sides, sampled)) * self._side_weights
        ends = section.along_wall(self._sides, np.array([[0.0, 1.0]])).sampled(*controls).places
        weights, outline = {0.0: plain.copy()}, section.wall.at(offset)[0]
        for joint in np.flatnonzero(outline.turns < -tuned.SHARP_TURN):
            # Two walls that lean together meet at a blunter edge than their rims do.
            turn = np.arccos((np.cos(outline.turns[joint]) + slope**2) / (1 + slope**2))
            edge, corner = _Edge(round(float(turn), 6)), outline.curves.start[joint]
            for near, fitted, start in _sides_from(corner, ends, tuned.REMNANT * outline.radius / 100):
                distances = abs(sampled.places[fitted] - corner)
                change, skin = edge.rule(distances, plain[fitted], start)
                weights[0.0][near] -= plain[near]
                weights[0.0][fitted] += change
                weights.setdefault(edge.power, np.zeros(plain.shape))[fitted] += skin
        return {power: own.ravel() for power, own in weights.items()}


def _on_wall(channel: Channel, sampled: Sampled, slope: float, local: Array) -> Array:
    """The (3, points, functions) curls that a `channel` gives to functions with these `local` coefficients."""
    tables = [np.zeros(sampled.curls.shape) if part is None else part for part in parts_of(channel, sampled, slope)]
    return (np.array(tables) @ local).reshape(3, -1, local.shape[2])


def _sides_from(corner: complex, ends: Array, tolerance: float) -> Iterator[tuple[int, int, float]]:
    """Each way from a `corner`, the first two of the sides with (sides, 2) `ends`, and the first one's length."""
    distances = abs(ends - corner)
    for near, end in zip(*np.nonzero(distances < tolerance), strict=True):
        length = distances[near, 1 - end]
        gaps = abs(ends - ends[near, 1 - end]).min(axis=1)
        gaps[near] = np.inf
        if gaps.min() < tuned.TIE * length and distances[gaps.argmin()].max() > 2 * length:
            yield near, int(gaps.argmin()), length
