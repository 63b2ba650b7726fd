"""The graded mesh of one wedge of a hole, with its matrices at any offset of the wall."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dichroic.errors import SolverError, TooLarge
from dichroic.numerics import Array, cross, gauss
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.basis.rim_panels import corner_shares
from dichroic.solvers.mode_matching.meshed.curved import map_shapes
from dichroic.solvers.mode_matching.meshed.element import CORNERS
from dichroic.solvers.mode_matching.meshed.forms import Block, Channel, local_matrices
from dichroic.solvers.mode_matching.meshed.layers import Grading, layered
from dichroic.solvers.mode_matching.meshed.motion import WATCHED, Motion, MovingWall
from dichroic.solvers.mode_matching.meshed.sizes import MeshSizes
from dichroic.solvers.mode_matching.meshed.space import Points, Sampled, Space, assembled, covariant
from dichroic.solvers.mode_matching.meshed.triangulation import Sizing, Triangulation, triangulate
from dichroic.structure.locating import rim_feet
from dichroic.structure.mirrors import Mirrors
from dichroic.structure.outline import Outline

Solver = Callable[[Array], Array]

FOLDS = "a wall moves so far that no mesh can follow it; give the plate as several layers, or try full-wave"


class CrossSection:
    """That of an outline with these `mirrors` and `sizes`, from offset `low` to `high`, as `MovingWall` takes them.

    Attributes:
        wall_sides: The (sides,) triangles along the wall, and the (sides, 2) corners between which each is on it.
    """

    def __init__(self, base: Outline, low: float, high: float, mirrors: Mirrors, sizes: MeshSizes) -> None:
        cut = mirrors.with_even_joints(base) if len(mirrors) > 1 else base
        assert cut
        self.wall, self.mirrors, self.sizes = MovingWall(cut, low, high), mirrors, sizes
        self._coarse, self.motion = self._moving_mesh()
        self.outline = self.wall.at(self.motion.reference)[0]
        crowding = max(1, sizes.steepest / tuned.GENTLE_SLOPE)
        layers = Grading(sizes.thinnest, sizes.layer_ratio, high - low, crowding)
        controls = self.motion.at(self.motion.reference)[0]
        mesh = layered(self._coarse, controls, self._corner_gradings(), self.outline.curves, layers)
        self.space = Space(mesh, sizes.resolution.mesh_order)
        self.nodal_size, self.edge_size = self.space.nodal_dofs.max() + 1, self.space.edge_dofs.max() + 1
        if self.nodal_size > tuned.MAX_SECTION_FUNCTIONS:
            cause = f"a sloping wall would need more than {tuned.MAX_SECTION_FUNCTIONS} functions across its hole"
            raise TooLarge("layer", cause)
        self.wall_sides = mesh.lying_on(self._coarse.curves >= 0)
        self._matrices: dict[tuple[Block, float, float], Any] = {}
        self._means: dict[tuple[bool, tuple[float, ...]], tuple[Any, Any]] = {}

    @property
    def gradient(self) -> Any:
        return self.space.gradient

    @property
    def triangles(self) -> int:
        """How many the whole hole has."""
        return len(self.space.mesh.parents) * len(self.mirrors)

    def matrix(self, block: Block, offset: float, slope: float = 0.0) -> Any:
        """That of a `block` where the wall has this `offset` and `slope`."""
        if (block, offset, slope) not in self._matrices:
            points, weights = self.space.rule
            local = local_matrices(block, points.sampled(*self.motion.at(offset)), slope, weights)
            dofs = [points.nodal_dofs if channel is Channel.AXIAL else points.edge_dofs for channel in block]
            self._matrices[block, offset, slope] = assembled(local, *dofs)
        return self._matrices[block, offset, slope]

    def edge_mass(self, offset: float) -> Any:
        return self.matrix((Channel.SHEAR, Channel.SHEAR), offset)

    def edge_stiffness(self, offset: float) -> Any:
        return self.matrix((Channel.CURL, Channel.CURL), offset)

    def nodal_mass(self, offset: float) -> Any:
        return self.matrix((Channel.AXIAL, Channel.AXIAL), offset)

    def nodal_stiffness(self, offset: float) -> Any:
        return (self.gradient.T @ self.edge_mass(offset) @ self.gradient).tocsr()

    def means(self, is_edge: bool, offsets: tuple[float, ...]) -> tuple[Any, Any]:
        """The mean stiffness and mass at some `offsets`, of the edge functions if it `is_edge`, or else the nodal."""
        if (is_edge, offsets) not in self._means:
            forms = (self.edge_stiffness, self.edge_mass) if is_edge else (self.nodal_stiffness, self.nodal_mass)
            stiffness, mass = (sum(map(form, offsets)) / len(offsets) for form in forms)
            self._means[is_edge, offsets] = stiffness, mass
        return self._means[is_edge, offsets]

    def strained(self, offset: float) -> Sampled:
        """Unit functions of the reference mesh, carried to an `offset`, at a few places in each coarse triangle.

        They show how each matrix changes with the offset, at little cost.
        """
        shapes, (controls, rates) = map_shapes(WATCHED), self.motion.at(offset)
        places, *by = (shapes @ controls.T).reshape(4, -1, 1)
        _, *given = (shapes @ self.motion.at(self.motion.reference)[0].T).reshape(4, -1, 1)
        # The steps that unit steps along x and y of the reference have become.
        duals = [covariant(np.array(unit), given[1] - given[0], given[2] - given[0]) for unit in (1 + 0j, 1j)]
        by_x, by_y = (
            part(duals[0]) * (by[1] - by[0]) + part(duals[1]) * (by[2] - by[0]) for part in (np.real, np.imag)
        )
        vectors = covariant(np.array([1, 1j]), by_x[..., None], by_y[..., None])
        curls = 1 / cross(by_x, by_y)[..., None]
        velocities = (shapes[0] @ rates.T).reshape(-1, 1)
        return Sampled(np.ones(curls.shape), vectors, curls, places, velocities, by_x, by_y)

    def along_wall(self, sides: Array, shares: Array) -> Points:
        """The points at (sides or 1, points) `shares` of the way along some of the `wall_sides`."""
        start, end = CORNERS[self.wall_sides[1][sides]].T[..., None]
        return Points(self.space, self.wall_sides[0][sides], start + shares * (end - start))

    def wall_steps(self, sides: Array, sampled: Sampled) -> Array:
        """The derivatives of the places of `along_wall` by their shares."""
        step = np.diff(CORNERS[self.wall_sides[1][sides]])
        return step.real * sampled.by_u + step.imag * sampled.by_v

    @cached_property
    def wall_rule(self) -> tuple[Points, Array, Array]:
        """Gauss nodes on all the `wall_sides`, with their shares and weights."""
        shares, weights = gauss(self.space.element.order + 2)
        return self.along_wall(np.arange(len(self.wall_sides[0])), shares[None]), shares, weights

    @cached_property
    def on_wall(self) -> tuple[Array, Array]:
        """The nodal and the edge functions that have a trace there."""
        return self.space.on_sides(*self.wall_sides)

    def free(self, parity: int, is_grounded: bool = True) -> tuple[Array, Array]:
        """The nodal and the edge functions of one class. If it `is_grounded`, they have no trace on the wall."""
        fixed = [self.on_wall] if is_grounded else []
        for index, is_on in self.motion.on_mirrors.items():
            if self.mirrors.signs[parity, index] < 0:
                is_on = is_on[self._coarse.triangles]
                is_side = is_on & np.roll(is_on, -1, axis=1) & (self._coarse.curves < 0)
                fixed.append(self.space.on_sides(*self.space.mesh.lying_on(is_side)))
        nodal, edge = np.arange(self.nodal_size), np.arange(self.edge_size)
        for own_nodal, own_edge in fixed:
            nodal, edge = np.setdiff1d(nodal, own_nodal), np.setdiff1d(edge, own_edge)
        return nodal, edge

    def islands(self, parity: int) -> Array:
        """The (nodal, islands) functions that are 1 on each island which can have a potential in this class."""
        loops = np.where(self._coarse.curves < 0, 0, self.outline.loop[self._coarse.curves])
        found = [np.zeros((self.nodal_size, 0))]
        for loop in np.unique(loops[loops > 0]):
            triangles, corners = self.space.mesh.lying_on(loops == loop)
            vertices = self.space.mesh.vertices[triangles[:, None], corners]
            if np.isin(vertices, self.free(parity, is_grounded=False)[0]).all():
                found.append(1.0 * np.isin(np.arange(self.nodal_size), vertices)[:, None])
        return np.hstack(found)

    def folded(self, places: Array) -> tuple[Array, Array]:
        """For (points,) `places` anywhere in the hole, the element that takes each into the wedge, and its image."""
        images = self.mirrors.images(places)
        local = (images - self.mirrors.centre) / self.mirrors.axis
        elements = (local.real + local.imag / math.e).argmax(axis=0)
        return elements, images[elements, np.arange(len(places))]

    def unfolded(self, vectors: Array, elements: Array) -> Array:
        """(points, ...) `vectors` at the images that `folded` gave, as they are at the places themselves."""
        return self.mirrors.turned(vectors)[elements, np.arange(len(elements))]

    def _moving_mesh(self) -> tuple[Triangulation, Motion]:
        """The first that follows the wall with little distortion, or else the best that does not fold."""
        tried = []
        for share, shrink, stiffening in tuned.MESH_TRIES:
            reference = float(np.interp(share, (0, 1), self.wall.whole))
            outline = self.wall.at(reference)[0]
            coarse = triangulate(outline, self.mirrors, self._sizing(outline, shrink))
            tried.append((coarse, Motion(self.wall, coarse, reference, self.mirrors, stiffening)))
            if tried[-1][1].distortion < tuned.USUAL_DISTORTION:
                break
        best = min(tried, key=lambda pair: pair[1].distortion)
        if best[1].distortion > tuned.MAX_DISTORTION:
            raise TooLarge("layer", FOLDS)
        return best

    def _sizing(self, outline: Outline, shrink: float) -> Sizing:
        """That of the hole where it has this `outline`, with its sides times a factor to `shrink` them."""
        sizes, widest = self.sizes, self.wall.at(self.wall.breaks[-1])[0]
        features = self.mirrors.images(sizes.features).ravel()
        # The features were found at the faces, so they are brought to the wall as it is meshed.
        features = rim_feet(outline, features)[0] if len(features) else features
        scale = shrink * sizes.resolution.mesh_scale
        return Sizing(
            longest=shrink * sizes.longest * min(1, outline.radius / widest.radius),
            features=features,
            sizes=np.tile(sizes.feature_sizes, len(self.mirrors)),
            growth=tuned.SIDE_GROWTH * scale,
            sweep=tuned.SIDE_SWEEP * scale,
            fillet=1 / (tuned.FILLET_SHARE * outline.mean_width),
        )

    def _corner_gradings(self) -> dict[int, Grading]:
        sizes, coarse, turns = self.sizes, self._coarse, self.wall.sharpest_turns()
        at_joints = min(sizes.longest, self.outline.radius) * corner_shares(turns, sizes.resolution, sizes.knife_edge)
        at_joints *= tuned.CORNER_PANELS * sizes.resolution.mesh_order**3
        at_joints = np.where(turns < -tuned.WALL_TURN, np.minimum(at_joints, sizes.finest_corner), at_joints)
        distances = abs(self.outline.curves.start[:, None] - coarse.points)
        is_corner = (abs(turns) > tuned.STRAIGHT) & (distances.min(axis=1) < tuned.TIE * self.outline.radius)
        return {
            int(distances[joint].argmin()): Grading(at_joints[joint], sizes.layer_ratio)
            for joint in np.flatnonzero(is_corner)
        }


def solver_of(matrix: Any, free: Array) -> Solver:
    """For a sparse positive `matrix` among the `free` functions. It takes (functions, columns), and the rest stay 0."""
    try:
        factors = splu(sparse.csc_array(matrix[free][:, free]), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise SolverError(f"the mesh of a sloping wall is singular: {error}") from None

    def solve(loads: Array) -> Array:
        solution = np.zeros(loads.shape)
        solution[free] = factors.solve(loads[free])
        return solution

    return solve
