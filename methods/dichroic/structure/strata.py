"""Layers and sections in one form. This is the only module that tells their classes apart."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

from dichroic.errors import InputError
from dichroic.structure.layers import (
    Dielectric,
    Patches,
    Plate,
    Section,
    Sheet,
    Strips,
    conductor_of,
    medium_of,
    wall_of,
)
from dichroic.structure.materials import VACUUM, Conductor, Medium
from dichroic.structure.profiles import WallProfile
from dichroic.structure.shapes import Shape

PLATE, DIELECTRIC, STRIPS, SECTION = "plate", "dielectric", "strips", "section"
PATCHES, SHEET = "patches", "sheet"
# No stratum is of this kind, but a structure with a short counts as having it.
SHORT = "short"


@dataclass(frozen=True)
class Stratum:
    """One layer of a stack, or one section of a waveguide, as methods and drawings see it.

    Attributes:
        kind: one of the names above. A method refuses a kind that it does not list.
        key: its name in messages, such as "layer[2]".
        thickness: along z, in metres.
        medium: all of it that is not metal.
        is_metal: whether it is metal everywhere but in its `holes`.
        holes: the holes of a plate, or the one cross-section of a section. Patches are the holes of the dual problem.
        conductor: its metal, or None if that is perfect.
        grids: the strip grids that lie in its plane.
        profile: the wall of the `holes` as (depth, outward offset) points in metres, from depth 0 to the thickness, and
            straight between. Two points at one depth are a step, and there is none at a face. It is empty if the holes
            are prisms as they stand. A method that cannot follow it must refuse it.
        profile_keys: for messages, the arguments that narrow the holes and that widen them.
        has_short: whether a wall closes the outer end of this first or last section.
        resistance: that of patches or of a sheet, in ohms a square.
    """

    kind: str
    key: str
    thickness: float = 0.0
    medium: Medium = VACUUM
    is_metal: bool = False
    holes: tuple[Shape, ...] = ()
    conductor: Conductor | None = None
    grids: tuple[Strips, ...] = ()
    profile: WallProfile = ()
    profile_keys: tuple[str, str] = field(default=("profile", "profile"), compare=False)
    has_short: bool = False
    resistance: float = 0.0

    @property
    def has_slopes(self) -> bool:
        """Whether any part of its wall is neither along z nor across it."""
        parts = pairwise(self.profile)
        return any(near != far and near_offset != far_offset for (near, near_offset), (far, far_offset) in parts)

    @property
    def shape_key(self) -> str:
        """For messages, the argument that holds its `holes`."""
        one, several = {PATCHES: ("patch", "patches"), SECTION: ("guide", "guide")}.get(self.kind, ("hole", "holes"))
        return f"{self.key}.{one if len(self.holes) == 1 else several}".lstrip(".")


def layer_stratum(key: str, layer: object) -> Stratum:
    """The stratum of a `layer`, whose name in messages is `key`. Raises `InputError` if it is no layer."""
    match layer:
        case Plate():
            prism = Stratum(PLATE, key, layer.thickness, medium_of(layer), True, layer.holes, conductor_of(layer))
            return _with_wall(prism, layer)
        case Dielectric():
            return Stratum(DIELECTRIC, key, layer.thickness, medium_of(layer))
        case Strips():
            return Stratum(STRIPS, key, grids=(layer,))
        case Patches():
            return Stratum(PATCHES, key, holes=layer.patches, resistance=layer.sheet_resistance)
        case Sheet():
            return Stratum(SHEET, key, resistance=layer.sheet_resistance)
    raise InputError(key, f"must be a Plate or Dielectric or Strips or Patches or Sheet, not {layer!r}")


def section_stratum(key: str, section: object) -> Stratum:
    """The stratum of a `section`, whose name in messages is `key`. Raises `InputError` if it is no section."""
    if not isinstance(section, Section):
        raise InputError(key, f"must be a Section, not {section!r}")
    prism = Stratum(SECTION, key, section.length, medium_of(section), True, (section.guide,), conductor_of(section))
    return _with_wall(replace(prism, has_short=bool(section.short)), section)


def _with_wall(prism: Stratum, part: Plate | Section) -> Stratum:
    profile, keys = wall_of(part)
    return replace(prism, profile=profile, profile_keys=keys) if profile and prism.holes else prism
