"""A whole structure: a stack of layers on a lattice, or a waveguide."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dichroic.errors import InputError
from dichroic.structure.crossed_grids import with_crossed_grids_as_screens
from dichroic.structure.dispersion import Model
from dichroic.structure.lattice import Lattice
from dichroic.structure.layers import FREE_SPACE, Dielectric, HalfSpace, Layer, Section, Strips
from dichroic.structure.materials import VACUUM, Medium, Table, Varying
from dichroic.structure.planes import require_one_pattern_in_a_plane
from dichroic.structure.profiles import require_whole_walls
from dichroic.structure.strata import SECTION, SHORT, Stratum, layer_stratum, section_stratum

MAX_LAYERS = 200


@dataclass(frozen=True)
class Structure:
    """The `strata` from side 1 to side 2, the `lattice` of any holes or patches, and the half-spaces at its `sides`.

    Its lengths are in metres, and messages about it give them in its `unit`.
    """

    strata: tuple[Stratum, ...]
    lattice: Lattice | None
    sides: tuple[Medium, Medium] = (VACUUM, VACUUM)
    unit: str = field(default="m", compare=False)

    @staticmethod
    def of_layers(
        layers: Layer | Sequence[Layer],
        lattice: Lattice | None,
        side1: HalfSpace = FREE_SPACE,
        side2: HalfSpace = FREE_SPACE,
    ) -> "Structure":
        """From one layer or several. Strip grids that cross in one plane become a screen, and bring their lattice."""
        layers, sides = layers if isinstance(layers, Sequence) else [layers], half_spaces(side1, side2)
        _require_count("layer", layers, 0 if sides[0] != sides[1] else 1)
        strata = [layer_stratum(f"layer[{n}]", layer) for n, layer in enumerate(layers or [Dielectric(0)], 1)]
        strata, lattice = with_crossed_grids_as_screens(strata, lattice)
        patterned = [stratum for stratum in strata if stratum.holes]
        if patterned and not isinstance(lattice, Lattice):
            needs = "a plate needs" if patterned[0].is_metal else "patches need"
            raise InputError("lattice", f"is missing, and {needs} one")
        is_ground = any(one.is_metal for one in strata) and not any(one.grids for one in strata)
        lattice = lattice if isinstance(lattice, Lattice) and (patterned or is_ground) else None
        structure = Structure(tuple(strata), lattice, sides)
        require_one_pattern_in_a_plane(strata, structure.width)
        for stratum in patterned:
            assert lattice
            narrowing, widening = (f"{stratum.key}.{key}" for key in stratum.profile_keys)
            require_whole_walls(lattice, stratum.holes, stratum.profile, (narrowing, widening))
        return structure

    @staticmethod
    def of_sections(sections: Sequence[Section]) -> "Structure":
        """From the `sections` of a waveguide, of which the first and the last are the ports, or have shorts."""
        _require_count("section", sections, 1 if any(getattr(one, "short", False) for one in sections) else 2)
        strata = tuple(section_stratum(f"section[{n}]", one) for n, one in enumerate(sections, 1))
        for inner in (stratum for stratum in strata[1:-1] if stratum.has_short):
            raise InputError(f"{inner.key}.short", "only the first and the last section can end in a short")
        for end in (0, -1):
            (_require_length if strata[end].has_short else _require_uniform_port)(strata[end].key, sections[end])
        structure = Structure(strata, None)
        _require_simple_media(structure)
        return structure

    def within(self, band: tuple[float, float]) -> "Structure":
        """With its materials cut to a `band` in hertz. Raises `InputError` if one does not cover that."""
        if not any(stratum.medium.is_dispersive for stratum in self.strata):
            return self
        return replace(self, strata=tuple(replace(one, medium=one.medium.within(one.key, band)) for one in self.strata))

    @property
    def table_frequencies(self) -> list[float]:
        """In hertz, the rows of its tables at which a constant may change its slope."""
        tables = (one for one in self._varying if isinstance(one, Table))
        return sorted({frequency for table in tables for frequency in table.frequency[1:-1]})

    @property
    def material_lines(self) -> list[tuple[float, float]]:
        """In hertz, the centre and the width of each resonance of its materials."""
        return [line for one in self._varying if isinstance(one, Model) for line in one.lines]

    @property
    def _varying(self) -> list[Varying]:
        return [one for stratum in self.strata for one in stratum.medium.varying.values()]

    @property
    def indices(self) -> tuple[float, float]:
        """The refractive indices of the two half-spaces."""
        return self.sides[0].index, self.sides[1].index

    @property
    def patterned(self) -> list[Stratum]:
        """The strata that have holes or patches."""
        return [stratum for stratum in self.strata if stratum.holes]

    @property
    def kinds(self) -> set[str]:
        return {stratum.kind for stratum in self.strata} | ({SHORT} if any(self.shorts) else set())

    @property
    def shorts(self) -> tuple[bool, bool]:
        """Whether side 1 and side 2 are closed."""
        return self.strata[0].has_short, self.strata[-1].has_short

    @property
    def is_closed(self) -> bool:
        """Whether it has no port, and so has natural modes in place of S."""
        return all(self.shorts)

    @property
    def is_waveguide(self) -> bool:
        return SECTION in self.kinds

    @property
    def has_slopes(self) -> bool:
        """Whether any wall is neither along z nor across it."""
        return any(stratum.has_slopes for stratum in self.strata)

    @property
    def metal(self) -> list[Stratum]:
        """The plates, or the sections."""
        return [stratum for stratum in self.strata if stratum.is_metal]

    @property
    def grids(self) -> list[Strips]:
        return [grid for stratum in self.strata for grid in stratum.grids]

    @property
    def thickness(self) -> float:
        """In metres, from one reference plane to the other."""
        return sum(stratum.thickness for stratum in self.strata)

    @property
    def width(self) -> float:
        """In metres, the root of the area of the cell or of the widest guide; 0 if there is neither."""
        if self.lattice:
            return self.lattice.area**0.5
        return max((hole.outline().area for stratum in self.metal for hole in stratum.holes), default=0.0) ** 0.5


def half_spaces(side1: HalfSpace, side2: HalfSpace) -> tuple[Medium, Medium]:
    """The media of a user's two half-spaces."""
    for key, side in (("side1", side1), ("side2", side2)):
        if not isinstance(side, HalfSpace):
            raise InputError(key, f"must be a HalfSpace, not {side!r}")
    return Medium(side1.eps_r, mu_r=side1.mu_r), Medium(side2.eps_r, mu_r=side2.mu_r)


def _require_simple_media(guide: Structure) -> None:
    """A port's cutoffs, and the counting of a cavity's modes, need constants that do not vary."""
    ports = [end for end in (guide.strata[0], guide.strata[-1]) if not end.has_short]
    for stratum in guide.strata if guide.is_closed else ports:
        for key in stratum.medium.varying:
            advice = "in a closed structure" if guide.is_closed else "in a port; give that length a section of its own"
            raise InputError(f"{stratum.key}.{key}", f"cannot vary with frequency {advice}")
        if guide.is_closed and stratum.medium.is_magnetic:
            raise InputError(f"{stratum.key}.mu_r", "a closed structure cannot hold a magnetic material")


def _require_uniform_port(key: str, port: Section) -> None:
    for name in ("profile", "draft", "chamfer"):
        if getattr(port, name):
            cause = "a port is a uniform guide without end; give the shaped length a section of its own beside it"
            raise InputError(f"{key}.{name}", cause)


def _require_length(key: str, shorted: Section) -> None:
    if not shorted.length:
        raise InputError(f"{key}.length", "must be positive in a section with a short, which lies that far out")


def _require_count(key: str, items: Sequence[object], least: int) -> None:
    if not least <= len(items) <= MAX_LAYERS:
        raise InputError(key, f"there must be from {least} to {MAX_LAYERS}, not {len(items)}")
