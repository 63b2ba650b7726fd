"""What the functions of a meshed section lack, from the residual that a solution leaves on the whole mesh.

The residual is corrected as it would be in a straight guide, where each standing wave along z is a problem across it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from dichroic.memory import remembered
from dichroic.numerics import Array, slices
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.basis.reduction import energy_scale
from dichroic.solvers.mode_matching.meshed.depth import Depth
from dichroic.solvers.mode_matching.meshed.functions import ClassSpace, Energy, Functions
from dichroic.solvers.mode_matching.meshed.guide import Part
from dichroic.solvers.mode_matching.meshed.region import Piece


@dataclass(frozen=True)
class Snapshot:
    """Some fields in one piece, each scaled so that its errors count as energies of (27).

    Attributes:
        for_stiffness: The (coordinates, columns) that the stiffness acts on.
        for_mass: Those that the mass does, which are k² times the field's own.
        outside: For each end, the (modes, columns) currents that load it, times j k0 μ. They flow into what
            lies beyond if the section leads that face, and otherwise into the rests.
    """

    for_stiffness: Array
    for_mass: Array
    outside: Sequence[Array]


@dataclass(frozen=True)
class Correction:
    """(mesh, columns) `functions`, with the rising `sizes` of their `energy`."""

    energy: Energy
    functions: Array
    sizes: Array

    def added_to(self, known: Functions, threshold: float) -> Functions:
        # Weaker ones cannot add up to a new direction, since they are orthogonal.
        strong = self.functions[:, self.sizes > threshold]
        return known.extended(self.energy, strong, threshold) if strong.size else known


@dataclass(frozen=True)
class _Problem:
    """One across the hole, in an `energy`. Its loads are those of a `part`, under some (tests, depth) `tests`."""

    part: Part
    energy: Energy
    tests: Array


def corrections(piece: Piece, snapshots: Sequence[Snapshot], top_square: float) -> tuple[list[Correction], Array]:
    """Those of a `piece`, and the energy that it misses in the real and then the imaginary part of each column."""
    functions, depth = piece.form.guide.functions, piece.form.guide.guide.depth
    whole, mixing = _compressed(piece, snapshots, top_square)
    problems = list(_straight_problems(depth, functions.space, top_square))
    found, products = [], np.zeros((mixing.shape[1],) * 2)
    for energy, own in _loaded(problems, piece, whole):
        solved = functions.space.solved(energy, own.reshape(len(own), -1))
        solved = functions.space.split(solved)[0] if energy.is_edge else solved
        lacking, energies = functions.beyond(energy, solved)
        sizes, directions = np.linalg.eigh(energies)
        is_kept = sizes > tuned.ROUND_RANGE**2 * sizes[-1]
        found.append(Correction(energy, lacking @ directions[:, is_kept], sizes[is_kept]))
        products += np.einsum("wawb->ab", energies.reshape(own.shape[1:] * 2))
    return found, ((mixing @ products) * mixing).sum(axis=1)


def _compressed(piece: Piece, snapshots: Sequence[Snapshot], top_square: float) -> tuple[Snapshot, Array]:
    """A few real mixtures of the columns of the `snapshots`, and the (real columns, mixtures) that make them."""

    def real(parts: Sequence[Array]) -> Array:
        joined = np.hstack(parts)
        return np.hstack([joined.real, joined.imag])

    form, top = piece.form, np.sqrt(top_square)
    for_stiffness, for_mass = (
        real([getattr(one, name) for one in snapshots]) for name in ("for_stiffness", "for_mass")
    )
    outside = [real([one.outside[terminal] for one in snapshots]) for terminal in (0, 1)]
    ends = np.sqrt(np.diag(form.stiffness) + top_square * np.diag(form.mass))
    # Across a thin section the ends are tied, and their stiffness far exceeds their energy.
    sizes = np.r_[np.minimum(ends, np.sqrt(tuned.RESONANT_ENERGY * top)), np.sqrt(form.squares)][:, None]
    scaled = [sizes * for_stiffness, sizes * for_mass / top_square]
    scaled += [
        own / (np.sqrt(top) * energy_scale(piece.terminals[end].end.face.spectrum, top)[:, None])
        for end, own in enumerate(outside)
    ]
    energies, mixing = np.linalg.eigh(sum(part.T @ part for part in scaled))
    mixing = mixing[:, energies >= min(tuned.FAINT_MIXTURE, energies[-1])]
    mixed = [own @ mixing for own in outside]
    return Snapshot(for_stiffness @ mixing, for_mass @ mixing, mixed), mixing


def _loaded(problems: Sequence[_Problem], piece: Piece, snapshot: Snapshot) -> Iterator[tuple[Energy, Array]]:
    """The energy of each of some `problems`, with the (mesh, tests, columns) loads that a `snapshot` puts on it."""
    by_part = {part: [problem for problem in problems if problem.part is part] for part in Part}
    tests = {part: np.vstack([problem.tests for problem in own]) for part, own in by_part.items()}
    for part, loads in _residuals(piece, snapshot, tests).items():
        places = slices([len(problem.tests) for problem in by_part[part]])
        for problem, place in zip(by_part[part], places, strict=True):
            yield problem.energy, loads[:, place]


def _residuals(piece: Piece, snapshot: Snapshot, tests: Mapping[Part, Array]) -> dict[Part, Array]:
    """By part, the (mesh, tests, columns) that a real `snapshot` leaves under some (tests, depth) `tests`."""
    reduced, states = piece.form.guide, piece.form.states
    within = {part: own.copy() for part, own in tests.items()}
    for end, terminal in enumerate(piece.terminals):
        if not terminal.is_led:
            # The field on the face is given, so what the section leaves there is its current, and no error.
            within[Part.SOLENOIDAL][:, -end] = within[Part.POTENTIAL][:, -end] = 0
    loads = reduced.loads(reduced.guide.mass, -states @ snapshot.for_mass, within)
    for part, own in reduced.loads(reduced.guide.stiffness, states @ snapshot.for_stiffness, within).items():
        loads[part] += own
    for end, terminal in enumerate(piece.terminals):
        on_edges = terminal.end.face.loads(piece.field_class, snapshot.outside[end])
        on_nodes = reduced.guide.section.gradient.T @ on_edges
        loads[Part.SOLENOIDAL] += on_edges[:, None] * tests[Part.SOLENOIDAL][:, -end, None]
        loads[Part.POTENTIAL] += on_nodes[:, None] * tests[Part.POTENTIAL][:, -end, None]
    return loads


def _standing_waves(depth: Depth, shift: float) -> tuple[Array, Array]:
    """Their γ² plus a `shift`, and their (continuous, waves) values, in a guide that goes on past both ends."""
    lengths = np.diff(depth.joints)
    padding = []
    for terminal in (0, 1):
        count = np.log(tuned.PADDING / np.sqrt(shift) / lengths[-terminal]) / np.log(tuned.PADDING_RATIO)
        padding.append(lengths[-terminal] * tuned.PADDING_RATIO ** np.arange(max(count, 0) + 1))
    joints = np.r_[-padding[0][::-1], depth.joints, depth.joints[-1] + padding[1]]
    padded = Depth(joints, 0 * joints, np.pad(depth.degrees, list(map(len, padding)), constant_values=1))
    tables, weights = padded.at_nodes, padded.rule[2][:, None]
    stiffness, mass = (
        (table.T @ (table * weights)).toarray()[1:-1, 1:-1] for table in (tables.slopes, tables.continuous)
    )
    inverses, waves = linalg.eigh(mass, stiffness + shift * mass)
    inverses = inverses.clip(np.finfo(float).eps * inverses.max(initial=0))
    waves = np.pad(waves / np.sqrt(inverses), ((1, 1), (0, 0)))
    return 1 / inverses, waves[len(padding[0]) : len(waves) - len(padding[1])]


def _straight_problems(depth: Depth, space: ClassSpace, top_square: float) -> Iterator[_Problem]:
    squares, waves = remembered(_standing_waves, depth, space.least_square)
    bins = np.round(np.log(np.maximum(squares / space.least_square, 1)) / np.log(tuned.DECAY_BIN))
    norms = np.sqrt(depth.at_nodes.broken.power(2).T @ depth.rule[2])
    for offsets, is_within in _zones(depth, space):
        is_broken = np.repeat(is_within, depth.degrees)
        is_continuous = np.r_[is_broken, True] & np.r_[True, is_broken]
        axial = _sampled(np.diag(1 / norms)[is_broken], tuned.AXIAL_TESTS)
        yield _Problem(Part.AXIAL, Energy(False, 0.0, offsets), axial)
        for own in np.unique(bins):
            square = space.least_square * tuned.DECAY_BIN**own
            tests = _sampled(waves[:, bins == own].T * is_continuous, tuned.BIN_TESTS)
            yield _Problem(Part.SOLENOIDAL, Energy(True, square, offsets), tests)
            yield _Problem(Part.POTENTIAL, Energy(False, square, offsets), tests / np.sqrt(top_square))


def _sampled(rows: Array, most: int) -> Array:
    """No more than the `most` random mixtures of some `rows`. On average, they find as much energy as all of those."""
    count = min(len(rows), most)
    mixtures = np.linalg.qr(np.random.default_rng(0).standard_normal((len(rows), count)))[0]
    return np.sqrt(len(rows) / count) * mixtures.T @ rows


def _zones(depth: Depth, space: ClassSpace) -> Iterator[tuple[tuple[float, ...], Array]]:
    """The offsets of some straight guides, each with the (elements,) that it stands for.

    One whose triangles have collapsed is too stiff to show what is lacking where they have not.
    """
    yield space.offsets, np.ones(len(depth.degrees), bool)
    wall, middles = space.section.wall, (depth.offsets[:-1] + depth.offsets[1:]) / 2
    is_whole = (middles >= wall.whole[0]) & (middles <= wall.whole[1])
    for end in wall.collapsed:
        event = np.clip(end, *wall.whole)
        is_whole &= np.minimum(
            abs(depth.offsets[:-1] - event), abs(depth.offsets[1:] - event)
        ) > tuned.NEAR_COLLAPSE * np.ptp(wall.whole)
    if wall.collapsed and is_whole.any():
        yield (space.section.motion.reference,), is_whole
