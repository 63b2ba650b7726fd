"""A case as regions of one cross-section each, which meet in openings.

Each mode of a region is a transmission line, with a node at every plane. Metal holds a node's voltage to the field in
its openings, and patches feed a current to theirs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from dichroic_validation.bank.solvers.edge_bases import KNIFE_EDGE, SQUARE_EDGE, EdgeBasis, Figure
from dichroic_validation.bank.solvers.media import FREE_SPACE_IMPEDANCE, Array, Medium, Table

MakeBasis = Callable[[Figure, float], EdgeBasis]


@dataclass
class Region:
    """The inside of a `guide`, or with None, the lattice's open space.

    Attributes:
        lines: The medium and the length from each node to the next.
        films: The conductance of any film, by its node.
        held: The nodes that lie on metal.
        bases: Each with its node.
        ports: By side, 0 or 1, the medium that goes on for ever beyond the first node or the last.
    """

    guide: Figure | None
    lines: list[tuple[Medium, float]] = field(default_factory=list)
    films: dict[int, float] = field(default_factory=dict)
    held: set[int] = field(default_factory=set)
    bases: list[tuple[int, EdgeBasis]] = field(default_factory=list)
    ports: dict[int, Medium] = field(default_factory=dict)

    @property
    def last_node(self) -> int:
        return len(self.lines)

    def cover(self, openings: Sequence[EdgeBasis]) -> None:
        """Put metal with these `openings` on the last node."""
        self.held.add(self.last_node)
        self.bases += [(self.last_node, basis) for basis in openings]

    def hybrid(self, k0: float, cutoffs: Array, is_tm: Array) -> Array:
        """(modes, nodes, nodes) from held nodes' voltages and the currents fed to the rest, to the other of each."""
        matrix = self._admittance(k0, cutoffs, is_tm)
        for node in set(range(self.last_node + 1)) - self.held:
            pivot = matrix[:, node, node, None].copy()
            row, column = matrix[:, node] / pivot, matrix[:, :, node].copy()
            matrix -= column[:, :, None] * row[:, None]
            matrix[:, node] = -row
            matrix[:, :, node] = column / pivot
            matrix[:, node, node] = 1 / pivot[:, 0]
        return matrix

    def _admittance(self, k0: float, cutoffs: Array, is_tm: Array) -> Array:
        matrix = np.zeros((len(cutoffs), self.last_node + 1, self.last_node + 1), complex)
        for node, (medium, length) in enumerate(self.lines):
            delay = medium.decays(k0, cutoffs) * length
            scale = medium.admittances(k0, cutoffs, is_tm) / -np.expm1(-2 * delay)
            own, mutual = scale * (1 + np.exp(-2 * delay)), -2 * scale * np.exp(-delay)
            matrix[:, node : node + 2, node : node + 2] += np.array([[own, mutual], [mutual, own]]).transpose(2, 0, 1)
        for node, conductance in self.films.items():
            matrix[:, node, node] += conductance
        for side, medium in self.ports.items():
            matrix[:, -side, -side] += medium.admittances(k0, cutoffs, is_tm)
        return matrix


def figure_of(table: Table) -> Figure:
    kind = "ellipse" if table["shape"] == "circle" else table["shape"]
    width, height = (table.get("diameter") or table[key] for key in ("width", "height"))
    return Figure(kind, width, height, np.radians(table.get("rotation", 0)), complex(*table.get("offset", (0, 0))))


def regions_of(case: Table, make_basis: MakeBasis) -> list[Region]:
    """From side 1 to side 2."""
    if "section" in case:
        first, *between, last = case["section"]
        ends = [figure_of(first["guide"])], [figure_of(last["guide"])]
        layers = [one | {"type": "plate", "holes": [one["guide"]], "thickness": one["length"]} for one in between]
        return _joined(layers, ends, (Medium.of(first), Medium.of(last)), make_basis)
    sides = Medium.of(case.get("side1", {})), Medium.of(case.get("side2", {}))
    return _joined(case["layer"], ([None], [None]), sides, make_basis)


def _joined(
    layers: Sequence[Table],
    ends: tuple[Sequence[Figure | None], Sequence[Figure | None]],
    sides: tuple[Medium, Medium],
    make_basis: MakeBasis,
) -> list[Region]:
    current = [Region(ends[0][0], ports={0: sides[0]})]
    regions = list(current)

    def enter(guides: Sequence[Figure | None]) -> None:
        if [region.guide for region in current] != list(guides):
            following = [Region(guide) for guide in guides]
            _meet(current, following, make_basis)
            current[:] = following
            regions.extend(following)

    for layer in layers:
        figures = [figure_of(table) for table in layer.get("holes", layer.get("patches", []))]
        if layer.get("thickness"):
            enter(figures if layer["type"] == "plate" else [None])
            for region in current:
                region.lines.append((Medium.of(layer), layer["thickness"]))
            continue
        (region,) = current
        bases = [make_basis(figure, KNIFE_EDGE) for figure in figures]
        if layer["type"] == "plate":
            region.cover(bases)
        elif layer["type"] == "patches":
            region.bases += [(region.last_node, basis) for basis in bases]
        else:
            region.films[region.last_node] = FREE_SPACE_IMPEDANCE / layer["sheet_resistance"]
    enter(ends[1])
    current[0].ports[1] = sides[1]
    return regions


def _meet(before: Sequence[Region], after: Sequence[Region], make_basis: MakeBasis) -> None:
    for region in (*before, *after):
        region.cover([])
    for first, second in product(before, after):
        basis = make_basis(_common(first.guide, second.guide), SQUARE_EDGE)
        first.cover([basis])
        second.cover([basis])


def _common(first: Figure | None, second: Figure | None) -> Figure:
    """Two rectangles with one rotation may overlap in any way. Of any other two, one must hold the other."""
    figures = [figure for figure in (first, second) if figure]
    if len(figures) == 1 or {(one.kind, one.rotation) for one in figures} != {("rectangle", figures[0].rotation)}:
        return min(figures, key=lambda figure: figure.width * figure.height)
    axis = figures[0].axis
    centres = np.array([[(one.centre / axis).real, (one.centre / axis).imag] for one in figures])
    halves = np.array([[one.width, one.height] for one in figures]) / 2
    low, high = (centres - halves).max(axis=0), (centres + halves).min(axis=0)
    width, height = high - low
    return Figure("rectangle", width, height, figures[0].rotation, axis * complex(*(low + high) / 2))
