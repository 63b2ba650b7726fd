"""Seeded random problems from the whole of what `solve` accepts, and the changes that must not alter their S."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from dichroic import (
    Annulus,
    Circle,
    Cross,
    Dielectric,
    HalfSpace,
    Lattice,
    Patches,
    Plate,
    Polygon,
    Pyle,
    Rectangle,
    Section,
    Settings,
    Sheet,
    Strips,
    solve,
    solve_waveguide,
)
from dichroic.core.lobes import first_onset
from dichroic.modes import get_solver
from dichroic.structure.lattice import shortest_basis
from support import NUMERICAL, C, whole_errors, whole_matrix

CELL = 0.01
STRIP_METHODS = ["moments", "moments", "moments", "homogenised", "homogenised-plain", "ideal"]


@dataclass(frozen=True)
class Problem:
    """`parts` are layers or sections. Any of `methods` solves the same structure."""

    parts: tuple
    lattice: Lattice | None
    frequency: tuple
    theta: float
    phi: float
    methods: tuple
    sides: tuple = (HalfSpace(), HalfSpace())

    def solve(self, method, tolerance):
        """S and its error bars."""
        settings = Settings(method=method, tolerance=tolerance)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            if isinstance(self.parts[0], Section):
                result = solve_waveguide(self.parts, self.frequency, settings=settings)
            else:
                axes, sides = (self.frequency, self.theta, self.phi), {"side1": self.sides[0], "side2": self.sides[1]}
                result = solve(self.parts, self.lattice, *axes, settings=settings, **sides)
        return whole_matrix(result), whole_errors(result)


def pair(point):
    return float(point.real), float(point.imag)


def parallelogram(first, second):
    return [pair((i * first + j * second) / 2) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))]


def _hole(random, size, plain=False):
    """A hole within a circle of diameter `size` about the origin."""
    share, turn = random.uniform, float(random.choice([0, random.uniform(-360, 360)]))
    angle = share(0.15, np.pi / 4)
    corners = share(0.6, 1, 5) * size / 2 * np.exp(2j * np.pi * (np.arange(5) + share(-0.2, 0.2, 5)) / 5)
    shapes = [
        Rectangle(size * np.cos(angle), size * np.sin(angle), rotation=turn),
        Circle(size),
        Annulus(size, size * 10 ** share(-1.5, -0.08)),
        Pyle(size, size * share(0.5, 1), rotation=turn),
        Polygon([pair(z) for z in corners], rotation=turn),
        Polygon([pair(z) for z in corners], [[pair(0.3 * z) for z in corners[::2]]], rotation=turn),
        Cross(0.9 * size, size * share(0.1, 0.4), 0.8 * size, size * share(0.1, 0.4), rotation=turn),
    ]
    return shapes[random.integers(2 if plain else len(shapes))]


def _thickness(random):
    return CELL * float(random.choice([0, 0, 10 ** random.uniform(-9, -2), 10 ** random.uniform(-2, 0.7)]))


def _dielectric(random, least=-6):
    loss = float(random.choice([0, 10 ** random.uniform(-4, 0)]))
    return Dielectric(CELL * 10 ** random.uniform(least, 0), eps_r=random.uniform(1, 3), loss_tangent=loss)


def _vectors(random):
    return CELL, CELL * random.uniform(1, 1.3) * np.exp(
        1j * np.radians(random.choice([60, 90, random.uniform(60, 120)]))
    )


def _plate(random):
    size = CELL * random.choice([1, 1 - 10 ** random.uniform(-4, -1), random.uniform(0.05, 0.85), 0.8])
    return [Plate(_hole(random, size), _thickness(random))], _vectors(random)


def _screen(random):
    return [Plate(_hole(random, CELL * random.uniform(0.3, 0.8)), 0)], _vectors(random)


def _touching(random):
    height, slip = CELL * random.uniform(0.2, 0.9), CELL * float(random.choice([0, random.uniform(0.1, 0.5)]))
    hexagon = Polygon([pair(CELL / np.sqrt(3) * np.exp(1j * np.pi * (n + 0.5) / 3)) for n in range(6)])
    beside = Rectangle(0.3 * CELL, height / 2, offset=(0.35 * CELL, slip * height / CELL))
    lens = [Polygon([(-0.4 * CELL, 0, bulges[0]), (0.4 * CELL, 0, bulges[1])]) for bulges in ((0.7, -0.2), (0.2, 0.6))]
    choices = [
        ([Rectangle(CELL, height)], (CELL, 1j * CELL + slip)),
        ([Rectangle(CELL, height)], (CELL + 1j * slip * height / CELL, 1j * CELL)),
        ([Rectangle(CELL, CELL)], (CELL, 1j * CELL + slip)),
        ([hexagon], (CELL, CELL * np.exp(1j * np.pi / 3))),
        ([Rectangle(0.4 * CELL, height), beside], (CELL, 1j * CELL)),
        (lens, (CELL, 1j * CELL + slip)),
    ]
    holes, vectors = choices[random.integers(len(choices))]
    backing = [[], [], [_dielectric(random)], [Plate(Circle(0.9 * CELL), 0.8 * CELL)]][random.integers(4)]
    return [Plate(holes, 0 if backing else _thickness(random)), *backing], vectors


def _stack(random):
    first, other = (_hole(random, CELL * random.uniform(0.4, 0.95), plain=True) for _ in range(2))
    other = replace(other, offset=pair(CELL * random.uniform(0, 0.6) * np.exp(1j * random.uniform(0, 7))))
    thick = Plate(first, CELL * random.uniform(0.5, 3), eps_r=random.uniform(1, 2))
    choices = [
        [Plate(first, _thickness(random)), _dielectric(random), Plate(first, _thickness(random))],
        [_dielectric(random), Plate(first, _thickness(random)), _dielectric(random, -0.3), Plate(other, 0)],
        [thick, Plate(other, CELL * random.uniform(0.5, 1))],
        [replace(thick, conductivity=10 ** random.uniform(6, 8)), _dielectric(random)],
        [Plate(first, 0), _dielectric(random, -2), Plate([], _thickness(random))],
    ]
    return choices[random.integers(len(choices))], _vectors(random)


def _close(random):
    """Different apertures from a micrometre to a millimetre apart."""
    size, gap = CELL * random.uniform(0.6, 0.85), CELL * 10 ** random.uniform(-4, -1)
    ledge, thick = CELL * 10 ** random.uniform(-4, -0.8), CELL * random.uniform(0.1, 0.5)
    wide, shift = Circle(size), pair(min(ledge, 0.1 * CELL) * np.exp(1j * random.uniform(0, 7)))
    narrow = [Circle(size - 2 * ledge), _hole(random, size - ledge, plain=True), Circle(size - 2 * ledge, offset=shift)]
    inner, film = narrow[random.integers(3)], replace(_dielectric(random), thickness=gap)
    choices = [
        [Plate(wide, gap), Plate(inner, thick)],
        [_dielectric(random, -2), Plate(wide, gap, eps_r=2), Plate(inner, gap), Plate(wide, thick)],
        [Plate(wide, gap, conductivity=1e7), Plate(inner, thick, conductivity=3e7)],
        [Plate(wide, thick), film, Plate(inner, thick)],
        [Plate(wide, thick), film, Plate(replace(wide, offset=shift), thick)],
        [Plate(inner, thick), Plate(wide, gap), Plate(narrow[0], thick)],
    ]
    return choices[random.integers(len(choices))], _vectors(random)


def _sloped(random):
    hole, thick = _hole(random, CELL * random.uniform(0.6, 0.75), plain=True), CELL * 10 ** random.uniform(-1.5, 0)
    move = CELL * 10 ** random.uniform(-3, -1.4) * random.choice([1, -1])
    profiles = [[(0, 0), (thick, move)], [(0, move), (thick * random.uniform(0.3, 0.7), 0), (thick, move)]]
    return [Plate(hole, thick, profile=profiles[random.integers(2)])], _vectors(random)


def _strips(random):
    angle, fills = random.uniform(-360, 360), [10 ** random.uniform(-2, -0.3), 1 - 10 ** random.uniform(-2, -0.3)]
    first, second = (Strips(CELL, CELL * fill, angle) for fill in random.permutation(fills))
    choices = [[first], [_dielectric(random), first], [first, _dielectric(random, -3), second, _dielectric(random)]]
    return choices[random.integers(len(choices))], None


def _slabs(random):
    return [_dielectric(random) for _ in range(random.integers(1, 5))], None


def _honeycomb(random):
    first, second = _vectors(random)
    return [Plate(Polygon(parallelogram(first, second)), CELL * 10 ** random.uniform(-2, 0))], (first, second)


def _waveguide(random):
    port = Rectangle(2 * CELL, CELL * random.uniform(0.5, 1))
    iris = replace(
        _hole(random, CELL * random.uniform(0.3, 1.4)), offset=pair(CELL * random.uniform(0, 0.3) * (1 + 0.5j))
    )
    last = [port, Circle(CELL * random.uniform(1, 2))][random.integers(2)]
    return [
        Section(port, CELL * random.uniform(0, 2)),
        Section(iris, _thickness(random)),
        Section(last, eps_r=1.2),
    ], None


def _material(random, least=-4):
    """Any of its constants may be lossy, or a table with a row inside the sweep."""

    def constant(low, high):
        table = {"frequency": [0, 0.3 * C / CELL, 0.5 * C / CELL, 2 * C / CELL], "values": random.uniform(low, high, 4)}
        return [low, random.uniform(low, high), table][random.integers(3)]

    constants = {"eps_r": constant(1, 3), "loss_tangent": constant(0, 0.05), "mu_r": constant(1, 1.5)}
    return Dielectric(CELL * 10 ** random.uniform(least, -0.3), magnetic_loss_tangent=constant(0, 0.05), **constants)


def _film(random):
    return Sheet(10 ** random.uniform(0.5, 4.5))


def _printed(random):
    resistance = float(random.choice([0, 10 ** random.uniform(-2, 3)]))
    patch = _hole(random, CELL * random.choice([random.uniform(0.3, 0.9), 1 - 10 ** random.uniform(-3, -1)]))
    first, ground = Patches(patch, sheet_resistance=resistance), Plate([], CELL / 10)
    hole, other = (_hole(random, CELL * random.uniform(0.5, 0.8), plain=True) for _ in range(2))
    moved = replace(other, offset=pair(CELL * random.uniform(0, 0.5) * np.exp(1j * random.uniform(0, 7))))
    choices = [
        [first, _material(random)],
        [_material(random), first, _film(random), _material(random)],
        [first, _material(random, -2.5), replace(ground, conductivity=[None, 1e7][random.integers(2)])],
        [first, _material(random), first],
        [Patches(hole), _material(random, -1.2), Patches(moved, sheet_resistance=resistance)],
        [Patches(moved), _material(random, -1.2), Plate(hole, _thickness(random))],
        [Plate(hole, CELL / 3, conductivity=1e7, roughness=1e-6), _material(random, -1), Patches(other), _film(random)],
        [Patches([Rectangle(CELL, CELL * random.uniform(0.1, 0.6))], sheet_resistance=resistance), _material(random)],
    ]
    return choices[random.integers(len(choices))], (CELL, 1j * CELL + random.choice([0, 0.3]) * CELL)


def _coated(random):
    plate = Plate(_hole(random, CELL * random.uniform(0.5, 0.9), plain=True), _thickness(random))
    thick = replace(plate, thickness=CELL / 4, mu_r=1.3, conductivity=[None, 1e7][random.integers(2)])
    bore = Plate(Circle(0.95 * CELL), CELL * 10 ** random.uniform(-3, -1.3), eps_r=_material(random).eps_r)
    choices = [
        [plate],
        [_film(random), plate, _material(random)],
        [_film(random), _material(random, -6), plate],
        [thick, _film(random), thick, _material(random), _film(random)],
        [_film(random), bore, Plate(Circle(CELL * random.uniform(0.6, 0.9)), CELL / 4)],
    ]
    return choices[random.integers(len(choices))], _vectors(random)


def _grounded(random):
    strips = Strips(CELL, CELL * random.uniform(0.05, 0.95), random.uniform(-360, 360))
    ground = Plate([], CELL / 10, conductivity=[None, 1e6][random.integers(2)])
    choices = [
        [strips, _material(random, -3), ground],
        [_film(random), _material(random, -3), strips, _film(random), _material(random)],
        [strips, _material(random, -2), ground, _material(random, -2), replace(strips, angle=10)],
    ]
    return choices[random.integers(len(choices))], None


# These have half-spaces too.
WITH_SIDES = {"printed": _printed, "coated": _coated, "grounded": _grounded}
KINDS = {
    "plate": _plate,
    "screen": _screen,
    "touching": _touching,
    "stack": _stack,
    "strips": _strips,
    "slabs": _slabs,
    "honeycomb": _honeycomb,
    "waveguide": _waveguide,
    "close": _close,
    "sloped": _sloped,
    **WITH_SIDES,
}


def _methods(kind, parts, random):
    if kind == "grounded":
        return "moments", "moments"
    if kind in ("strips", "slabs"):
        return (str(random.choice(STRIP_METHODS)) if kind == "strips" else "transfer-matrix",) * 2
    holes = [hole for part in parts for hole in getattr(part, "holes", getattr(part, "patches", ()))]
    closed_form = holes and all(get_solver("analytic").supports(hole.outline()) for hole in holes)
    closed_form = closed_form and len({part.holes for part in parts if isinstance(part, Plate) and part.holes}) <= 1
    first, second = map(str, random.permutation(NUMERICAL + ["analytic"] * 3 * bool(closed_form))[:2])
    return "thin-wall" if kind == "honeycomb" else first, second


def random_problem(kind, seed):
    random = np.random.default_rng([list(KINDS).index(kind), seed])
    parts, vectors = KINDS[kind](random)
    lattice = None
    if vectors:
        # Left-handed and unreduced descriptions of the same lattice.
        first, second = vectors[:: random.choice([1, -1])]
        lattice = Lattice(pair(first * random.choice([1, -1])), pair(second + random.integers(-3, 4) * first))
    theta = float(random.choice([0, 1e-9, 89, 89.99, *random.uniform(0, 85, 5)]) * random.choice([1, -1]))
    phi = float(random.choice([0, 90, *random.uniform(-720, 720, 3)]))
    usual = C / CELL * random.uniform(0.27, 0.6)
    onset = float(first_onset(lattice, theta, phi)) if lattice else C / CELL / 4
    sweeps = [
        [usual],
        [usual * 10 ** random.uniform(-4, -1), usual],
        usual * np.linspace(1, 1 + 10 ** random.uniform(-13, -3), 26),
        min(onset, C / CELL) * (1 + 10 ** random.uniform(-10, -3) * np.array([-1, 0.3, 1])),
        usual * np.linspace(0.7, 1.2, 4),
    ]
    frequency = tuple(sweeps[random.integers(len(sweeps))])
    problem = Problem(tuple(parts), lattice, frequency, theta, phi, _methods(kind, parts, random))
    if kind not in WITH_SIDES:
        return problem
    media = [HalfSpace(), HalfSpace(eps_r=random.uniform(1, 4)), HalfSpace(eps_r=1.5, mu_r=random.uniform(0.8, 2))]
    sides = tuple(media[index] for index in random.integers(3, size=2))
    # Grids that do not match must have no lobes.
    return replace(
        problem, sides=sides, frequency=tuple(np.array(frequency) / (4 if len(parts) == 5 and not lattice else 1.3))
    )


def _mapped(problem, turn, mirror):
    """Mirrored in the x axis if asked, and then turned."""
    sign = -1 if mirror else 1

    def point(xy):
        return pair(complex(xy[0], sign * xy[1]) * np.exp(1j * np.radians(turn)))

    def shape(hole):
        if isinstance(hole, Polygon):
            outer, *islands = ([(x, sign * y, sign * b) for x, y, b in loop] for loop in (hole.points, *hole.islands))
            hole = replace(hole, points=outer, islands=islands)
        return replace(hole, rotation=sign * hole.rotation + turn, offset=point(hole.offset))

    def part(one):
        if isinstance(one, Plate):
            return replace(one, hole=[shape(hole) for hole in one.holes])
        if isinstance(one, Patches):
            return replace(one, patch=[shape(patch) for patch in one.patches])
        return replace(one, angle=sign * one.angle + turn) if isinstance(one, Strips) else one

    lattice = problem.lattice and Lattice(point(problem.lattice.a1), point(problem.lattice.a2))
    return replace(problem, parts=tuple(map(part, problem.parts)), lattice=lattice, phi=sign * problem.phi + turn)


def unchanged(s, errors):
    return s, errors


# Each change gives the changed problem, and the function that takes its S and errors to those of the original.


def mirror(problem):
    signs = np.array([-1, 1, -1, 1])
    return _mapped(problem, 0, True), lambda s, errors: (s * np.outer(signs, signs), errors)


def rotation(problem):
    return _mapped(problem, 37.3, False), unchanged


def opposite_theta(problem):
    return replace(problem, theta=-problem.theta, phi=problem.phi + 180), unchanged


def reciprocity(problem):
    return replace(problem, theta=-problem.theta), lambda *both: tuple(part.swapaxes(-1, -2) for part in both)


def reversal(problem):
    def swapped(*both):
        return tuple(np.roll(part, part.shape[-1] // 2, (-1, -2)) for part in both)

    def turned(part):
        profile = getattr(part, "profile", None)
        return replace(part, profile=[(part.thickness - z, move) for z, move in profile[::-1]]) if profile else part

    first, last = ((side.eps_r * side.mu_r) ** 0.5 for side in problem.sides)
    sine = first / last * np.sin(np.radians(problem.theta))
    if first != last and abs(sine) > 0.999:
        return reciprocity(problem)
    theta = problem.theta if first == last else float(np.degrees(np.arcsin(sine)))
    return replace(
        problem, parts=tuple(map(turned, problem.parts[::-1])), sides=problem.sides[::-1], theta=theta
    ), swapped


def _cut_wall(plate):
    depths, offsets = np.array(plate.profile).T
    cut, parts = 0.3 * plate.thickness, []
    for start, end in ((0, cut), (cut, plate.thickness)):
        own = np.r_[start, depths[(depths > start) & (depths < end)], end]
        profile = np.c_[own - start, np.interp(own, depths, offsets)]
        parts.append(replace(plate, thickness=end - start, profile=profile))
    return parts


def cutting(problem):
    def pieces(part, is_port):
        key = "length" if isinstance(part, Section) else "thickness"
        if isinstance(part, Sheet):
            return [Sheet(part.sheet_resistance / share) for share in (0.3, 0.7)]
        if isinstance(part, Strips | Patches) or (is_port and key == "length"):
            return [part]
        if isinstance(part, Plate) and part.profile:
            return _cut_wall(part)
        return [replace(part, **{key: share * getattr(part, key)}) for share in (0.3, 0.7)]

    last = len(problem.parts) - 1
    return replace(
        problem, parts=tuple(p for i, part in enumerate(problem.parts) for p in pieces(part, i in (0, last)))
    ), unchanged


def doubling(problem):
    first, second = sorted([complex(*problem.lattice.a1), complex(*problem.lattice.a2)], key=abs)

    def doubled(part):
        key, shapes = ("hole", part.holes) if isinstance(part, Plate) else ("patch", part.patches)
        return replace(part, **{key: [*shapes, *(replace(h, offset=pair(complex(*h.offset) + first)) for h in shapes)]})

    parts = tuple(doubled(part) if isinstance(part, Plate | Patches) else part for part in problem.parts)
    return replace(problem, parts=parts, lattice=Lattice(pair(2 * first), pair(second))), unchanged


def babinet(problem):
    """For one free-standing screen: metal and air change places, and so do TE and TM."""
    (screen,) = problem.parts
    if isinstance(screen, Strips):
        complement = replace(screen, width=screen.period - screen.width)
    else:
        outline = screen.holes[0].outline()
        curves = outline.curves
        corners = np.c_[curves.start.real, curves.start.imag, np.tan(curves.curvature * curves.length / 4)]
        patch, *windows = (corners[outline.loop == loop] for loop in range(outline.islands + 1))
        cell = parallelogram(*shortest_basis(problem.lattice))
        complement = Plate([Polygon(cell, [patch]), *map(Polygon, windows)], 0)

    def dual(s, errors):
        swap, signs = np.ix_([3, 2, 1, 0], [1, 0, 3, 2]), np.array([1, -1, 1, -1])
        return -s[(..., *swap)] * np.outer(signs, signs), errors[(..., *swap)]

    methods = tuple("nodal-fem" if method == "analytic" else method for method in problem.methods)
    return replace(problem, parts=(complement,), methods=methods), dual


def changes_for(kind, problem):
    if kind == "waveguide":
        return [reversal, cutting]
    if kind == "screen" or (kind == "strips" and len(problem.parts) == 1 and problem.methods[0] == "moments"):
        return [babinet]
    return [mirror, rotation, opposite_theta, reciprocity, reversal, cutting, *[doubling] * bool(problem.lattice)]
