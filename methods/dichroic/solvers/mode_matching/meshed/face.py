"""An end of a meshed section, as the rim engine sees it.

All the modes of the mesh stand in for the computed and the residual modes. Each comes from a nodal potential, so it has
a trace on the rim, and the far sums take it as they take any other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import linalg

from dichroic.bem.wedge import Wedge, dense
from dichroic.modes.fem.equivalent_grid import EquivalentGrid
from dichroic.modes.protocol import Modes
from dichroic.modes.truncation import expected_count
from dichroic.numerics import Array, ceiling, cross, dot, gauss, to_complex
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.guide import weighted_fields
from dichroic.solvers.mode_matching.basis.rim import Scales
from dichroic.solvers.mode_matching.basis.spectrum import Spectrum
from dichroic.solvers.mode_matching.meshed.cross_section import CrossSection, solver_of
from dichroic.solvers.mode_matching.meshed.eigenfunctions import Eigenproblem, WallWaves
from dichroic.solvers.mode_matching.meshed.element import CORNERS, triangle_rule, weights_at
from dichroic.solvers.mode_matching.meshed.space import Points, Sampled, assembled, evaluation
from dichroic.structure.outline import Outline


@dataclass(frozen=True)
class _Family:
    """The modes of one class and `name`: (modes,) `cutoffs`, (nodal, modes) `potentials`, and `traces` on the rim.

    A mode's field is the gradient of its potential, turned clockwise if it is TE.
    """

    name: str
    field_class: int
    cutoffs: Array
    potentials: Array
    traces: Array


class Face:
    """That of a cross `section` at an `offset`, whose rim has the functions of a `wedge`.

    Args:
        scales: The truncation wavenumber and the poles.
        bound: The cutoff in rad/m up to which modes count as computed.
        lit: The classes that are wanted.
        is_narrowed: Whether other metal narrows the hole. The field of its edge needs more modes.

    Attributes:
        spectrum: The modes, by rising cutoff.
        modes: The computed ones, with their fields.
    """

    def __init__(
        self,
        section: CrossSection,
        offset: float,
        wedge: Wedge,
        scales: Scales,
        bound: float,
        lit: Sequence[int],
        is_narrowed: bool = False,
    ) -> None:
        self.section, self.offset = section, offset
        self._stiffness, self._mass = section.nodal_stiffness(offset), section.nodal_mass(offset)
        low_modes = tuned.LOW_MODE_MARGIN * expected_count(wedge.space.panels, bound) / len(wedge.mirrors) / 2
        problem = self._problem(int(low_modes), bound, scales, is_narrowed)
        rim = _RimProjection(section, offset, wedge)
        families = [family for own in lit for family in self._families(own, problem, rim)]
        cutoffs = np.concatenate([family.cutoffs for family in families])
        order = np.argsort(cutoffs, kind="stable")
        counts = [len(family.cutoffs) for family in families]
        self._families_at = list(zip(families, np.split(np.argsort(order), np.cumsum(counts)[:-1]), strict=True))
        names = np.repeat([family.name for family in families], counts)[order]
        classes = np.repeat([family.field_class for family in families], counts)[order]
        traces = np.hstack([family.traces for family in families])[:, order]
        computed = max(int(np.count_nonzero(cutoffs < bound)), tuned.LEAST_PROBES)
        self.spectrum = MeshSpectrum(
            wedge, cutoffs[order], names, classes, traces, computed, scales, lit, {}, [], {}, self
        )
        self.modes = MeshModes(self, computed)

    def potentials(self, field_class: int, amplitudes: Array) -> tuple[Array, Array]:
        """The (nodal, columns) potentials of the TE modes of one class and of the others, for (modes, columns)."""
        found = np.zeros((2, self.section.nodal_size, amplitudes.shape[1]))
        for family, places in self._of_class(field_class):
            is_given = places < len(amplitudes)
            found[int(family.name != "TE")] += family.potentials[:, is_given] @ amplitudes[places[is_given]]
        return found[0], found[1]

    def loads(self, field_class: int, amplitudes: Array) -> Array:
        """The (edge, columns) integrals of each edge function with the fields of (modes, columns) `amplitudes`."""
        turned, plain = self.potentials(field_class, amplitudes)
        return self._curl_moments @ turned + self.section.edge_mass(self.offset) @ (self.section.gradient @ plain)

    def amplitudes(self, field_class: int, fields: Array) -> Array:
        """The transpose of `loads`: the (modes, columns) amplitudes of (edge, columns) `fields`."""
        of_curl = self._curl_moments.T @ fields
        of_field = self.section.gradient.T @ (self.section.edge_mass(self.offset) @ fields)
        found = np.zeros((len(self.spectrum.cutoffs), fields.shape[1]))
        for family, places in self._of_class(field_class):
            found[places] = family.potentials.T @ (of_curl if family.name == "TE" else of_field)
        return found

    def fields(self, amplitudes: Array, points: Points, elements: Array) -> tuple[Array, Array]:
        """The field of real (modes, columns) `amplitudes` at the images of some `points` under (points,) `elements`.

        Returns:
            Its (points, columns) vectors; and its curl plus its divergence, of which a mode has only one.
        """
        section, mirrors = self.section, self.section.mirrors
        sampled = self.sampled(points)
        values = evaluation(sampled.values, points.nodal_dofs, section.nodal_size)
        gradients = evaluation(sampled.vectors, points.edge_dofs, section.edge_size) @ section.gradient
        squares = self.spectrum.cutoffs[: len(amplitudes), None] ** 2
        vectors = np.zeros((len(elements), amplitudes.shape[1]), complex)
        axial = np.zeros(vectors.shape)
        for own in self.spectrum.lit:
            turned, plain = self.potentials(own, amplitudes)
            curl, laplacian = self.potentials(own, squares * amplitudes)
            signs = mirrors.signs[[own, own ^ mirrors.handedness]][:, elements, None] / np.sqrt(len(mirrors))
            vectors += signs[0] * (gradients @ (plain - 1j * turned))
            axial += signs[1] * (values @ curl) - signs[0] * (values @ laplacian)
        return section.unfolded(vectors, elements), axial

    def at(self, amplitudes: Array, places: Array) -> tuple[Array, Array]:
        """As `fields`, at (points,) `places` anywhere in the hole."""
        elements, images = self.section.folded(places)
        return self.fields(
            amplitudes, self.section.space.located(self.section.motion.at(self.offset)[0], images), elements
        )

    def sampled(self, points: Points) -> Sampled:
        return points.sampled(*self.section.motion.at(self.offset))

    def quadrature(self, amplitudes: Array, reach: float) -> Iterator[tuple[Array, Array, Array]]:
        """Batches of places all over the hole, and the `fields` there times the weights of a rule.

        The rule integrates them with waves of up to `reach` in rad/m.
        """
        mirrors = self.section.mirrors
        for points, weights in self._rules(reach):
            sampled = self.sampled(points)
            weights = (sampled.areas * weights).reshape(-1, 1)
            for element, places in enumerate(mirrors.images(sampled.places.ravel())):
                vectors, axial = self.fields(amplitudes, points, np.full(len(places), element))
                yield places, weights * vectors, weights * axial

    def _rules(self, reach: float) -> Iterator[tuple[Points, Array]]:
        """A thin triangle has fewer nodes across it than along it."""
        space = self.section.space
        corners = self.sampled(Points(space, np.arange(len(space.mesh.parents)), CORNERS[None])).places
        opposite = abs(np.roll(corners, -1, axis=1) - np.roll(corners, -2, axis=1))
        phases = reach * np.c_[opposite.max(axis=1), opposite.min(axis=1)]
        needed = space.element.order / 2 + 2 + tuned.NODES_PER_RADIAN * phases
        # Few different rules cost less than the fewest nodes.
        counts = ceiling(2 ** (ceiling(2 * np.log2(needed)) / 2))
        for along, across in np.unique(counts, axis=0):
            triangles = np.flatnonzero((counts == (along, across)).all(axis=1))
            places, weights = triangle_rule(along, across)
            for batch in np.array_split(triangles, ceiling(len(triangles) * len(places) / tuned.NODES_PER_BATCH)):
                if len(batch):
                    apex_first = CORNERS[(opposite[batch].argmin(axis=1)[:, None] + np.arange(3)) % 3]
                    yield Points(space, batch, apex_first @ weights_at(places).T), weights

    @cached_property
    def _curl_moments(self) -> Any:
        """The sparse (edge, nodal) integrals of a curl times a value."""
        points, weights = self.section.space.rule
        sampled = self.sampled(points)
        local = (sampled.curls * (sampled.areas * weights)[..., None]).swapaxes(1, 2) @ sampled.values
        return assembled(local, points.edge_dofs, points.nodal_dofs)

    def _of_class(self, field_class: int) -> list[tuple[_Family, Array]]:
        return [(family, places) for family, places in self._families_at if family.field_class == field_class]

    def _problem(self, low_modes: int, bound: float, scales: Scales, is_narrowed: bool) -> Eigenproblem:
        """That of a class and family, which has about so many `low_modes` below the `bound`."""
        sizes = self.section.sizes
        fastest = tuned.FASTEST_SHARE * sizes.resolution.mesh_order**2 / sizes.thinnest
        stride = sizes.resolution.pole_ratio**tuned.LAYER_STRIDE
        decays = bound * stride ** np.arange(np.log(max(fastest / bound, 1)) / np.log(stride) + 1)
        highest = scales.poles[-1] * tuned.FACE_REACH
        return Eigenproblem(
            self._stiffness, self._mass, low_modes + tuned.SPARE_RESONANCES, decays, highest, is_narrowed
        )

    def _families(self, own: int, problem: Eigenproblem, rim: "_RimProjection") -> Iterator[_Family]:
        section = self.section
        parity = own ^ section.mirrors.handedness
        free = section.free(parity, is_grounded=False)[0]
        cutoffs, potentials = problem.solved(free, rim.waves(parity), False)
        if parity == 0:
            # The constant is no mode.
            cutoffs, potentials = cutoffs[1:], potentials[:, 1:]
        yield _Family("TE", own, cutoffs, potentials, rim.of_values(parity, potentials) * cutoffs**2)
        free = section.free(own)[0]
        cutoffs, potentials = problem.solved(free, rim.waves(own), True)
        fluxes = partial(problem.fluxes, free, section.on_wall[0])
        yield _Family("TM", own, cutoffs, potentials, rim.of_fluxes(own, fluxes(cutoffs, potentials)))
        potentials = section.islands(own)
        if potentials.size:
            potentials -= solver_of(self._stiffness, free)(self._stiffness @ potentials)
            potentials = potentials @ linalg.inv(linalg.cholesky(potentials.T @ (self._stiffness @ potentials)))
            cutoffs = np.zeros(potentials.shape[1])
            yield _Family("TEM", own, cutoffs, potentials, rim.of_fluxes(own, fluxes(cutoffs, potentials)))


@dataclass(frozen=True, eq=False)
class MeshSpectrum(Spectrum):
    """That of a `face`, which knows each of its modes as a function."""

    face: Face


class MeshModes(Modes):
    """The first `count` modes of a `face`."""

    def __init__(self, face: Face, count: int) -> None:
        super().__init__(face.spectrum.cutoffs[:count], face.spectrum.families[:count])
        self.face, self._reach = face, 0.0
        self._table: EquivalentGrid | None = None

    def fields(self, points: Array) -> Array:
        vectors, axial = self.face.at(np.eye(len(self)), to_complex(points))
        return np.stack([vectors.real, vectors.imag, axial], axis=1)

    def transform(self, wavevectors: Array) -> Array:
        vectors = to_complex(wavevectors)
        if self._table is None or abs(vectors).max(initial=0) > self._reach:
            self._reach = max(abs(vectors).max(initial=0), self.face.spectrum.scales.truncation) * tuned.COMPUTED_REACH
            self._table = self._tabulated(self._reach)
        return self._table.transform(vectors).reshape(len(vectors), 2, len(self))

    def _tabulated(self, reach: float) -> EquivalentGrid:
        table = EquivalentGrid(to_complex(self.face.spectrum.wedge.space.panels.loops()[0]), reach)
        for places, vectors, _ in self.face.quadrature(np.eye(len(self)), reach):
            table.add(places, np.hstack([vectors.real, vectors.imag]))
        return table


@weighted_fields.register
def _on_own_triangles(modes: MeshModes, opening: Outline, reach: float) -> Iterator[tuple[Array, Array]]:
    """A rule that ignored them would be wrong in first order, since a field jumps between two."""
    for places, vectors, _ in modes.face.quadrature(np.eye(len(modes)), reach):
        yield places, np.stack([vectors.real, vectors.imag], axis=1)


class _RimProjection:
    """From the traces of the nodal functions of a `section` at an `offset`, to the continuous functions of a `wedge`.

    Its rule is cut at the joints of both, since a rule across a joint would be wrong by up to 1 % in S.
    """

    def __init__(self, section: CrossSection, offset: float, wedge: Wedge) -> None:
        self._section, self._wedge, self._on_wall = section, wedge, section.on_wall[0]
        sides, low, high = self._pieces(offset)
        shares, weights = gauss(max(wedge.degree, section.space.element.order) + 2)
        points = section.along_wall(sides, low[:, None] + np.outer(high - low, shares))
        sampled = points.sampled(*section.motion.at(offset))
        roots = np.sqrt(abs(section.wall_steps(sides, sampled)) * np.outer(high - low, weights)).reshape(-1, 1)
        ours = roots * evaluation(sampled.values, points.nodal_dofs, section.nodal_size)[:, self._on_wall].toarray()
        theirs = roots * dense(wedge.images.values_at(sampled.places.ravel())[:, : wedge.size] @ wedge.embedding)
        self._our_mass, self._moments = ours.T @ ours, theirs.T @ ours
        tangents = section.wall_steps(sides, sampled)[..., None]
        along = evaluation(dot(tangents / abs(tangents), sampled.vectors), points.edge_dofs, section.edge_size)
        slopes = roots * (along @ section.gradient)[:, self._on_wall].toarray()
        self._our_stiffness = slopes.T @ slopes

    def waves(self, parity: int) -> WallWaves:
        """The standing waves along the wall, of one class."""
        is_free = self._is_free(parity)
        mass, stiffness = (matrix[np.ix_(is_free, is_free)] for matrix in (self._our_mass, self._our_stiffness))
        squares, vectors = linalg.eigh(stiffness, mass)
        values, moments = np.zeros((2, self._section.nodal_size, len(squares)))
        values[self._on_wall[is_free]], moments[self._on_wall[is_free]] = vectors, mass @ vectors
        return WallWaves(np.sqrt(squares.clip(0)), values, moments)

    def of_values(self, parity: int, potentials: Array) -> Array:
        """The (continuous, columns) traces of (nodal, columns) `potentials` of one class."""
        return self._projected(parity, self._moments @ potentials[self._on_wall])

    def of_fluxes(self, parity: int, moments: Array) -> Array:
        """The same for functions that have these `moments` with the nodal functions on the wall."""
        is_free = self._is_free(parity)
        fluxes = linalg.cho_solve(linalg.cho_factor(self._our_mass[np.ix_(is_free, is_free)]), moments[is_free])
        return self._projected(parity, self._moments[:, is_free] @ fluxes)

    def _is_free(self, parity: int) -> Array:
        return np.isin(self._on_wall, self._section.free(parity, is_grounded=False)[0])

    def _projected(self, parity: int, moments: Array) -> Array:
        subspace = dense(self._wedge.subspace(parity))
        mass = subspace.T @ self._wedge.mass @ subspace
        return subspace @ linalg.cho_solve(linalg.cho_factor(mass), subspace.T @ moments)

    def _pieces(self, offset: float) -> tuple[Array, Array, Array]:
        """Each side along the wall in pieces, between two shares of it, that no joint of the wedge divides."""
        section, joints = self._section, self._wedge.space.panels.curves.start
        sides = np.arange(len(section.wall_sides[0]))
        places = section.along_wall(sides, np.array([[0, 0.5, 1]])).sampled(*section.motion.at(offset)).places
        pieces = []
        for side, (start, middle, end) in enumerate(places):
            # A side spans twice the angle between its halves, and its start sees an arc under half that arc's angle.
            half_sweep = np.angle((end - middle) / (middle - start))
            arms = (joints - start) / (end - start)
            shares = np.arcsin(np.clip(abs(arms) * np.sin(half_sweep), -1, 1)) / half_sweep if half_sweep else abs(arms)
            is_on = abs(cross(np.exp(1j * half_sweep * (shares - 1)), arms)) < tuned.ON_SIDE
            cuts = np.r_[0, np.sort(shares[is_on & (arms.real > 0) & (abs(shares - 0.5) < 0.5 - tuned.ON_SIDE)]), 1]
            pieces.append(np.c_[np.full(len(cuts) - 1, side), cuts[:-1], cuts[1:]])
        sides, low, high = np.concatenate(pieces).T
        return sides.astype(int), low, high
