"""What a stack or a waveguide is made of. Lengths are in metres."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from dichroic.errors import InputError, require_finite, require_not_negative, require_positive
from dichroic.messages import Message
from dichroic.structure.dispersion import DjordjevicSarkar, Model
from dichroic.structure.materials import Conductor, Medium, as_constant, values_of
from dichroic.structure.profiles import WallProfile, as_profile, require_open_holes, wall_profile
from dichroic.structure.shapes import Shape
from dichroic.structure.sketches import outlines_sketch
from dichroic.units import convert_fields

MAX_HOLES = 16
FILL_RANGE = (0.001, 0.999)
# Each constant of a medium, with the key that holds its loss.
LOSS_KEYS = {"eps_r": "loss_tangent", "mu_r": "magnetic_loss_tangent"}
# The least real part of each. The permeability of a ferrite falls below 1 past its resonance.
LEAST_CONSTANTS = {"eps_r": 1, "mu_r": 0.01}
# In metres; four times that of a sand casting. More is a slip of the unit, which the model would hide.
MAX_ROUGHNESS = 2e-4
# A film's resistance in ohms a square: from a foil of copper to a film that no wave notices.
RESISTANCE_RANGE = (1e-4, 1e12)

PORT_MEDIUM = (
    "a half-space carries the waves of S, so it is lossless and constant; "
    "put a dielectric layer of the real material before it"
)

# A number, a table of `frequency` and `values`, or a `model` with its parameters.
MaterialConstant = Any


@dataclass(frozen=True)
class _Material:
    _: KW_ONLY
    eps_r: MaterialConstant = 1.0
    loss_tangent: MaterialConstant = 0.0
    mu_r: MaterialConstant = 1.0
    magnetic_loss_tangent: MaterialConstant = 0.0

    def __post_init__(self) -> None:
        for key, loss_key in LOSS_KEYS.items():
            value, loss = (as_constant(name, getattr(self, name)) for name in (key, loss_key))
            _require_passive(key, value, loss_key, loss)
            if isinstance(value, complex):
                value, loss = value.real, -value.imag / value.real if value.imag else loss
            object.__setattr__(self, key, value)
            object.__setattr__(self, loss_key, loss)


def _require_passive(key: str, constant: Any, loss_key: str, loss: Any) -> None:
    if isinstance(loss, Model):
        raise InputError(loss_key, f"cannot be a model; give the model as {key}, and it holds the loss too")
    if isinstance(constant, Model):
        _require_whole_model(key, constant, loss_key, loss)
        return
    for tangent in values_of(loss):
        require_finite(loss_key, tangent)
        if tangent < 0:
            raise InputError(loss_key, f"must not be negative, but is {tangent:g}, which would give gain")
    for value in values_of(constant):
        for part in (value.real, value.imag) if isinstance(value, complex) else (value,):
            require_finite(key, part)
        if value.imag > 0:
            cause = f"would give gain, since time goes as exp(+jwt); a lossy material is {value.conjugate():g}"
            raise InputError(key, f"{value:g} {cause}")
        if value.imag and loss:
            raise InputError(loss_key, f"cannot be given with a complex {key}, which holds the loss already")
        if value.real < LEAST_CONSTANTS[key]:
            raise InputError(key, f"must be at least {LEAST_CONSTANTS[key]}, not {value.real:g}")


def _require_whole_model(key: str, model: Model, loss_key: str, loss: Any) -> None:
    if loss:
        raise InputError(loss_key, f"cannot be given with a model of {key}, which holds the loss already")
    least = LEAST_CONSTANTS[key]
    if model.at_infinity >= least:
        return
    if isinstance(model, DjordjevicSarkar):
        fall = f"falls to {model.at_infinity:.4g} at high frequencies, and must stay at least {least}"
        raise InputError(key, f"{fall}; check its value and its loss_tangent, or bring its corner, high, down")
    raise InputError(f"{key}.at_infinity", f"must be at least {least}, not {model.at_infinity:g}")


def medium_of(material: _Material) -> Medium:
    return Medium(material.eps_r, material.loss_tangent, material.mu_r, material.magnetic_loss_tangent)


def conductor_of(part: "Plate | Section") -> Conductor | None:
    """None if the metal is perfect."""
    return None if part.conductivity is None else Conductor(part.conductivity, part.roughness)


def _settle_metal(part: "Plate | Section") -> None:
    convert_fields(part, conductivity="conductivity", roughness="length")
    require_not_negative("roughness", part.roughness)
    if part.roughness > MAX_ROUGHNESS:
        cause = Message("{} is past the limit of {}; is its unit right?", part.roughness, MAX_ROUGHNESS)
        raise InputError("roughness", cause)
    if part.conductivity is not None:
        require_positive("conductivity", part.conductivity, " S/m")
    elif part.roughness:
        raise InputError("roughness", "needs a conductivity, since it only raises the loss, and perfect metal has none")


def _settle_shapes(layer: "Plate | Patches", key: str, plural: str) -> None:
    if isinstance(getattr(layer, key), Sequence):
        object.__setattr__(layer, key, tuple(getattr(layer, key)))
    shapes = getattr(layer, plural)
    if not all(isinstance(shape, Shape) for shape in shapes):
        raise InputError(key, f"must be a shape or a sequence of shapes, not {getattr(layer, key)!r}")
    if len(shapes) > MAX_HOLES:
        raise InputError(plural, f"there are {len(shapes)} in a cell, and the limit is {MAX_HOLES}")


def _settle_resistance(layer: "Patches | Sheet", may_be_zero: bool) -> None:
    convert_fields(layer, sheet_resistance="resistance")
    resistance = layer.sheet_resistance
    require_finite("sheet_resistance", resistance)
    if resistance < 0:
        raise InputError("sheet_resistance", f"must not be negative, but is {resistance:g} ohms, which would give gain")
    if (resistance or not may_be_zero) and not RESISTANCE_RANGE[0] <= resistance <= RESISTANCE_RANGE[1]:
        limits = f"must be from {RESISTANCE_RANGE[0]:g} to {RESISTANCE_RANGE[1]:g} ohms a square, not {resistance:g}"
        perfect = "leave it out" if may_be_zero else "use a plate with no holes"
        raise InputError("sheet_resistance", f"{limits}; for perfect metal, {perfect}")


def wall_of(part: "Plate | Section") -> tuple[WallProfile, tuple[str, str]]:
    """The profile of a `part`'s walls, and the names of the arguments that narrow its holes and that widen them."""
    thickness = part.thickness if isinstance(part, Plate) else part.length
    narrowing = "draft" if part.profile is None else "profile"
    keys = narrowing, "chamfer" if part.chamfer else narrowing
    return wall_profile(thickness, part.profile, part.draft, part.chamfer), keys


def _settle_wall(part: "Plate | Section", holes: Sequence[Shape]) -> None:
    convert_fields(part, draft="angle", chamfer="length")
    if part.profile is not None:
        object.__setattr__(part, "profile", as_profile(part.profile))
    require_open_holes(holes, *wall_of(part))


@dataclass(frozen=True)
class Plate(_Material):
    """A metal plate with holes that repeat on a lattice.

    Args:
        hole: The shape in each cell, or a list of up to 16. An empty list is a solid plate.
        thickness: In metres. Zero is a thin screen.
        eps_r: The relative permittivity in the holes. This and the next three are as for a `Dielectric`.
        loss_tangent: Its loss tangent.
        mu_r: The relative permeability in the holes.
        magnetic_loss_tangent: Its loss tangent.
        conductivity: That of the metal in S/m. Without it the metal is perfect.
        roughness: The rms height in metres of its surface, which raises the loss by Hammerstad and Jensen's factor.
        profile: The wall of every hole, as (depth, outward offset from `hole`) points in metres, from depth 0 on side 1
            to the thickness. It is straight between them, and a repeated depth is a step. Sharp corners stay sharp,
            and arcs keep their centres. It cannot be given with `draft` or `chamfer`.
        draft: The slope of the walls in degrees. The holes narrow toward side 2 from `hole` on side 1, or widen if it
            is negative.
        chamfer: The depth in metres to which the edges on both faces are cut back, at 45 degrees to the face.
    """

    hole: Shape | Sequence[Shape]
    thickness: float
    _: KW_ONLY
    conductivity: float | None = None
    profile: Sequence[Sequence[float]] | None = None
    draft: float = 0.0
    chamfer: float = 0.0
    roughness: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        convert_fields(self, thickness="length")
        _settle_shapes(self, "hole", "holes")
        require_not_negative("thickness", self.thickness)
        _settle_metal(self)
        _settle_wall(self, self.holes)

    @property
    def holes(self) -> tuple[Shape, ...]:
        return self.hole if isinstance(self.hole, tuple) else (self.hole,)

    def _repr_svg_(self) -> str:
        return outlines_sketch([hole.outline() for hole in self.holes], f"{self.thickness * 1e3:.4g} mm thick")


@dataclass(frozen=True)
class Dielectric(_Material):
    """A uniform layer; with the default permittivity, an air gap.

    Each of its four constants may instead be a table, {"frequency": [...], "values": [...]}, or an xarray array over
    `frequency`. It is linear between the rows, and the sweep must lie within them. `eps_r` and `mu_r` may also be a
    model, such as {"model": "debye", "at_infinity": 5, "delta": 73, "frequency": 19e9}. The others are "lorentz", which
    also has a "linewidth", and "djordjevic-sarkar", which has a "value" and a "loss_tangent" at one "frequency".

    Args:
        thickness: In metres.
        eps_r: The relative permittivity of the layer, at least 1. It may be complex, with a negative imaginary part.
        loss_tangent: Its loss tangent, unless `eps_r` is complex.
        mu_r: The relative permeability, which may be complex too.
        magnetic_loss_tangent: Its loss tangent, unless `mu_r` is complex.
    """

    thickness: float

    def __post_init__(self) -> None:
        super().__post_init__()
        convert_fields(self, thickness="length")
        require_not_negative("thickness", self.thickness)


@dataclass(frozen=True)
class Strips:
    """A grid of thin, perfectly conducting strips, one of which is centred on the origin.

    Args:
        period: From one strip to the next, in metres.
        width: That of a strip, in metres.
        angle: The direction along the strips, in degrees from x.
    """

    period: float
    width: float
    angle: float = 0.0

    def __post_init__(self) -> None:
        convert_fields(self, period="length", width="length", angle="angle")
        require_positive("period", self.period)
        require_positive("width", self.width)
        require_finite("angle", self.angle)
        if not FILL_RANGE[0] <= self.width / self.period <= FILL_RANGE[1]:
            limits = f"from {FILL_RANGE[0]} to {FILL_RANGE[1]} of the period"
            raise InputError("width", f"must be {limits}, not {self.width / self.period:.4g} of it")


@dataclass(frozen=True)
class Patches:
    """Thin metal in the shape given, which repeats on a lattice, with nothing around it.

    Args:
        patch: The shape in each cell, or a list of up to 16. Patches that share an edge are joined along it.
        sheet_resistance: In ohms a square. By default the metal is perfect.
    """

    patch: Shape | Sequence[Shape]
    _: KW_ONLY
    sheet_resistance: float = 0.0

    def __post_init__(self) -> None:
        _settle_shapes(self, "patch", "patches")
        if not self.patches:
            raise InputError("patches", "must hold at least one shape")
        _settle_resistance(self, may_be_zero=True)

    @property
    def patches(self) -> tuple[Shape, ...]:
        return self.patch if isinstance(self.patch, tuple) else (self.patch,)

    def _repr_svg_(self) -> str:
        return outlines_sketch([patch.outline() for patch in self.patches], is_metal=True)


@dataclass(frozen=True)
class Sheet:
    """A uniform resistive film of no thickness.

    Args:
        sheet_resistance: In ohms a square.
    """

    sheet_resistance: float

    def __post_init__(self) -> None:
        _settle_resistance(self, may_be_zero=False)


Layer = Plate | Dielectric | Strips | Patches | Sheet


@dataclass(frozen=True, kw_only=True)
class HalfSpace:
    """The lossless medium on one side of a stack. By default it is free space.

    Args:
        eps_r: Its relative permittivity, at least 1.
        mu_r: Its relative permeability.
    """

    eps_r: float = 1.0
    mu_r: float = 1.0

    def __post_init__(self) -> None:
        given = _Material(eps_r=self.eps_r, mu_r=self.mu_r)
        medium = medium_of(given)
        for key in medium.varying:
            raise InputError(key, f"must be one number; {PORT_MEDIUM}")
        for key, loss_key in LOSS_KEYS.items():
            if getattr(given, loss_key):
                raise InputError(key, f"must be real; {PORT_MEDIUM}")
            object.__setattr__(self, key, getattr(given, key))


FREE_SPACE = HalfSpace()


@dataclass(frozen=True)
class Section(_Material):
    """A length of waveguide.

    Args:
        guide: Its cross-section.
        length: In metres. Between the ports, zero is a thin iris; in a port, it moves the reference plane outward.
        eps_r: The relative permittivity of the filling. This and the next three are as for a `Dielectric`, except that
            those of a port cannot be tables.
        loss_tangent: Its loss tangent.
        mu_r: The relative permeability of the filling.
        magnetic_loss_tangent: Its loss tangent.
        conductivity: That of the metal in S/m. Without it the metal is perfect.
        roughness: The rms height of its surface in metres, as for a `Plate`.
        profile: The wall as (depth, outward offset from `guide`) points in metres, from depth 0 to the length, as for
            a `Plate`. A port is uniform, so it takes neither this nor the next two.
        draft: The slope of the wall in degrees. The guide narrows toward port 2, or widens if it is negative.
        chamfer: The depth in metres to which the edges at both ends are cut back, at 45 degrees.
        short: Whether a wall of the same metal closes its outer end, which is then no port. Only the first and the
            last section can have one, and a single section has one at each end.
    """

    guide: Shape
    length: float = 0.0
    _: KW_ONLY
    conductivity: float | None = None
    profile: Sequence[Sequence[float]] | None = None
    draft: float = 0.0
    chamfer: float = 0.0
    short: bool = False
    roughness: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.short not in (True, False):
            raise InputError("short", f"must be true or false, not {self.short!r}")
        convert_fields(self, length="length")
        if not isinstance(self.guide, Shape):
            raise InputError("guide", f"must be a shape, not {self.guide!r}")
        require_not_negative("length", self.length)
        _settle_metal(self)
        _settle_wall(self, [self.guide])

    def _repr_svg_(self) -> str:
        return outlines_sketch([self.guide.outline()], f"{self.length * 1e3:.4g} mm long")
