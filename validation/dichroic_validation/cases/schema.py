"""The keys of a case file (docs/case-file.md), and what each table builds."""

from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, StrictBool, ValidationInfo

import dichroic
from dichroic import InputError
from dichroic.toolkit import PORT_MEDIUM, unit_name
from dichroic_validation.cases.tables import (
    Angle,
    Conductivity,
    Context,
    Count,
    Frequency,
    Length,
    Number,
    Point,
    Resistance,
    Several,
    Table,
    Time,
    parse,
    quantity,
    under,
    variant,
)

# A key that may be left out. Only the keys that are given are passed on, so defaults are declared only in `dichroic`.
OPTIONAL: Any = None


class Units(Table):
    length: Annotated[str, BeforeValidator(lambda text: unit_name("length", text))]
    frequency: Annotated[str, BeforeValidator(lambda text: unit_name("frequency", text))]


class Document(Table):
    """Tables whose meaning depends on the units, or on a key of their own, are parsed one by one."""

    title: str = ""
    source: str = ""
    assumptions: Several[str] = []
    fitted: StrictBool = False
    units: Units
    dimensions: dict[str, Number] = {}
    lattice: Any = None
    side1: dict[str, Any] = {}
    side2: dict[str, Any] = {}
    layer: Several[Any] = []
    section: Several[Any] = []
    sweep: Any
    solver: dict[str, Any] = {}
    reference: Several[Any] = []
    convergence: dict[str, Any] = {}
    beam: Any = None
    optimize: Any = None
    machining: Any = None
    goal: Several[Any] = []


class Spacing(Table):
    d1: Length
    d2: Length
    angle: Angle = OPTIONAL


class Vectors(Table):
    a1: Point
    a2: Point


class Sweep(Table):
    frequency: Any = OPTIONAL
    wavelength: Any = OPTIONAL
    wavenumber: Any = OPTIONAL
    theta: Any = OPTIONAL
    phi: Any = OPTIONAL


class Range(Table):
    start: Any
    stop: Any
    points: Count


class Solver(Table):
    method: str = OPTIONAL
    tolerance: Number = OPTIONAL
    exact_sweep: StrictBool = OPTIONAL
    modes: Count = OPTIONAL
    floquet_modes: Count = OPTIONAL
    triangles: Count = OPTIONAL
    segments: Count = OPTIONAL
    order: Count = OPTIONAL


class Part(Table):
    """A table whose keys are the arguments of the class that it `builds`."""

    builds: ClassVar[type]

    def build(self, units: Context) -> Any:
        return self.builds(**self.given())


class Hole(Part):
    rotation: Angle = OPTIONAL
    offset: Point = OPTIONAL
    loop_width: Length = OPTIONAL


class Rectangle(Hole):
    builds = dichroic.Rectangle
    width: Length
    height: Length
    corner_radius: Length = OPTIONAL


class Circle(Hole):
    builds = dichroic.Circle
    diameter: Length


class Annulus(Hole):
    builds = dichroic.Annulus
    outer_diameter: Length
    inner_diameter: Length


class Pyle(Hole):
    builds = dichroic.Pyle
    diameter: Length
    flats: Length


class Cross(Hole):
    builds = dichroic.Cross
    length_x: Length
    width_x: Length
    length_y: Length
    width_y: Length
    corner_radius: Length = OPTIONAL


class JerusalemCross(Hole):
    builds = dichroic.JerusalemCross
    length: Length
    width: Length
    cap_length: Length
    cap_width: Length


class Ellipse(Hole):
    builds = dichroic.Ellipse
    width: Length
    height: Length


class RegularPolygon(Hole):
    builds = dichroic.RegularPolygon
    # A plain number, so that it may be a named dimension. The shape checks that it is whole.
    sides: Number
    across_flats: Length
    corner_radius: Length = OPTIONAL


class Tripole(Hole):
    builds = dichroic.Tripole
    length: Length
    width: Length
    corner_radius: Length = OPTIONAL


class SplitRing(Hole):
    builds = dichroic.SplitRing
    outer_diameter: Length
    inner_diameter: Length
    gap: Length


def _with_bulge(point: Any) -> Any:
    if not isinstance(point, list | tuple) or len(point) not in (2, 3):
        raise ValueError(f"must be [x, y] or [x, y, bulge], not {str(point)[:40]}")
    return (*point, 0.0)[:3]


Corner = Annotated[tuple[Length, Length, Number], BeforeValidator(_with_bulge)]


class Polygon(Hole):
    builds = dichroic.Polygon
    points: list[Corner] | None = None
    file: str | None = None
    layer: Any = None
    islands: list[list[Corner]] = OPTIONAL
    corner_radius: Length = OPTIONAL

    def build(self, units: Context) -> Any:
        if self.points is None:
            raise InputError("points", "is missing; give the corners, or a file that holds them")
        if self.layer is not None:
            raise InputError("layer", "only a DXF drawing has layers")
        return super().build(units)


SHAPES: dict[str, type[Hole]] = {
    "rectangle": Rectangle,
    "circle": Circle,
    "annulus": Annulus,
    "pyle": Pyle,
    "cross": Cross,
    "jerusalem_cross": JerusalemCross,
    "ellipse": Ellipse,
    "regular_polygon": RegularPolygon,
    "tripole": Tripole,
    "split_ring": SplitRing,
    "polygon": Polygon,
}


def _shape(key: str, table: Any, units: Context) -> dichroic.Shape:
    with under(key):
        return variant(table, "shape", SHAPES, units).build(units)


def _shapes(one: Any, several: list[Any] | None, keys: tuple[str, str], units: Context) -> Any:
    """A shape, or a list of them, from whichever of two `keys` is given."""
    if (one is None) == (several is None):
        solid = " (holes = [] is a solid plate)" * (keys[1] == "holes")
        raise InputError(keys[0], f"give either {keys[0]}, or {keys[1]} for several in a cell{solid}")
    if several is None:
        return _shape(keys[0], one, units)
    return [_shape(f"{keys[1]}[{n}]", table, units) for n, table in enumerate(several, 1)]


class ConstantTable(Table):
    frequency: list[Frequency]
    values: list[Number]


class Debye(Table):
    at_infinity: Number
    delta: Several[Number]
    frequency: Several[Frequency] = OPTIONAL
    relaxation_time: Several[Time] = OPTIONAL


class Lorentz(Table):
    at_infinity: Number
    delta: Several[Number]
    frequency: Several[Frequency]
    linewidth: Several[Frequency]


class DjordjevicSarkar(Table):
    value: Number
    loss_tangent: Number
    frequency: Frequency
    low: Frequency = OPTIONAL
    high: Frequency = OPTIONAL


MODELS: dict[str, type[Table]] = {"debye": Debye, "lorentz": Lorentz, "djordjevic-sarkar": DjordjevicSarkar}
# Any of these shows that a model is meant, and not a table.
MODEL_KEYS = {"model", "at_infinity", "delta", "relaxation_time", "linewidth"}


def _constant(value: Any, info: ValidationInfo) -> Any:
    """A file has been read into a table by now."""
    units = info.context or {}
    if not isinstance(value, dict):
        return quantity("number", value, units)
    if MODEL_KEYS & set(value):
        return variant(value, "model", MODELS, units).given() | {"model": value["model"]}
    return parse(ConstantTable, value, units).given()


Constant = Annotated[Any, BeforeValidator(_constant)]


class Material(Part):
    eps_r: Constant = OPTIONAL
    loss_tangent: Constant = OPTIONAL
    mu_r: Constant = OPTIONAL
    magnetic_loss_tangent: Constant = OPTIONAL


class HalfSpace(Material):
    def build(self, units: Context) -> Any:
        for key in (key for key in ("loss_tangent", "magnetic_loss_tangent") if getattr(self, key)):
            raise InputError(key, PORT_MEDIUM)
        return dichroic.HalfSpace(**self.given("loss_tangent", "magnetic_loss_tangent"))


def _depth_and_offset(point: Any) -> Any:
    if not isinstance(point, list | tuple) or len(point) != 2:
        raise ValueError(f"must be [depth, outward offset], not {str(point)[:40]}")
    return point


class Walled(Material):
    """Metal whose walls may slope or step."""

    profile: list[Annotated[Point, BeforeValidator(_depth_and_offset)]] = OPTIONAL
    draft: Angle = OPTIONAL
    chamfer: Length = OPTIONAL
    conductivity: Conductivity = OPTIONAL
    roughness: Length = OPTIONAL


class Plate(Walled):
    thickness: Length
    hole: Any = None
    holes: list[Any] | None = None

    def build(self, units: Context) -> Any:
        keys = "hole", "holes"
        return dichroic.Plate(_shapes(self.hole, self.holes, keys, units), **self.given(*keys))


class Patches(Part):
    patch: Any = None
    patches: list[Any] | None = None
    sheet_resistance: Resistance = OPTIONAL

    def build(self, units: Context) -> Any:
        keys = "patch", "patches"
        return dichroic.Patches(_shapes(self.patch, self.patches, keys, units), **self.given(*keys))


class Sheet(Part):
    builds = dichroic.Sheet
    sheet_resistance: Resistance


class Dielectric(Material):
    builds = dichroic.Dielectric
    thickness: Length


class Strips(Part):
    builds = dichroic.Strips
    period: Length
    width: Length
    angle: Angle = OPTIONAL


class Section(Walled):
    guide: Any
    length: Length = OPTIONAL
    short: StrictBool = OPTIONAL

    def build(self, units: Context) -> Any:
        return dichroic.Section(_shape("guide", self.guide, units), **self.given("guide"))


LAYERS: dict[str, type[Part]] = {
    "plate": Plate,
    "dielectric": Dielectric,
    "strips": Strips,
    "patches": Patches,
    "sheet": Sheet,
}
