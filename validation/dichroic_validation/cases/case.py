"""A case file as a problem that can be solved."""

import copy
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
import xarray as xr
from numpy.typing import ArrayLike

import dichroic
from dichroic import InputError
from dichroic.toolkit import (
    MAX_POINTS,
    UNITS,
    Array,
    Grid,
    Layer,
    Plan,
    Progress,
    Structure,
    layer_stratum,
    make_grid,
    plan_problem,
    run_plan,
)
from dichroic_validation.cases import schema
from dichroic_validation.cases.material_columns import Band
from dichroic_validation.cases.material_files import with_tables
from dichroic_validation.cases.outline_files import OutlineFiles
from dichroic_validation.cases.spectral import to_hertz
from dichroic_validation.cases.tables import (
    Context,
    as_written,
    checked,
    in_file,
    in_unit,
    parse,
    quantity,
    under,
    variant,
)
from dichroic_validation.errors import BadInput
from dichroic_validation.files.ledger import protect
from dichroic_validation.files.reading import read_toml
from dichroic_validation.files.shipped import locate

# Where the solver's own argument names stand in a case file.
KEY_HOMES = {"sweep": ("frequency", "theta", "phi"), "solver": tuple(schema.Solver.model_fields)}
ANGLES, SIDES = ("theta", "phi"), ("side1", "side2")
# The keys of a reference that name files.
FILE_KEYS = ("file", "divide_by", "same_as")
# In hertz, where a case with no sweep may be used. Rows in Hz that are taken for GHz are still far above it.
ANY_BAND = (1e8, 1e13)


@dataclass(frozen=True, eq=False)
class Case:
    """`document` is the file's content with any other `files` read in, so it stands on its own.

    `sides` has the half-spaces, as the keyword arguments of `dichroic.solve`. `notes` say what was left out of those
    files, or how they were read.
    """

    path: Path
    document: dict[str, Any]
    top: schema.Document
    layers: tuple[Layer, ...]
    sections: tuple[dichroic.Section, ...]
    lattice: dichroic.Lattice | None
    grid: Grid
    settings: dichroic.Settings
    sides: dict[str, Any]
    files: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return (self.top.title or self.path.stem) + " (a fit)" * self.top.fitted

    @property
    def units(self) -> dict[str, str]:
        return self.top.units.given()

    def scale(self, kind: str) -> float:
        """The file's unit of length in metres, or of frequency in hertz."""
        return UNITS[kind][self.units[kind]]

    @cached_property
    def structure(self) -> Structure:
        with in_file(self.path), in_unit(self.units["length"]):
            structure = (
                Structure.of_sections(self.sections)
                if self.sections
                else Structure.of_layers(self.layers, self.lattice, **self.sides)
            )
        return replace(structure, unit=self.units["length"])

    @property
    def shapes(self) -> list[dichroic.Shape]:
        """Every hole, patch or guide as it is given, before any profile moves its wall. It needs no lattice."""
        holes = [hole for layer in self.layers for hole in layer_stratum("", layer).holes]
        return holes + [section.guide for section in self.sections]

    @property
    def has_metal_loss(self) -> bool:
        return any(stratum.conductor for stratum in self.structure.metal)

    @property
    def has_absorber(self) -> bool:
        """Whether it has a resistive film or resistive patches."""
        return any(stratum.resistance for stratum in self.structure.strata)

    def require_ports(self) -> "Case":
        """Itself, for a command that needs S."""
        if self.sections and self.structure.is_closed:
            cause = "the structure is closed at both ends, so it has no S; solve, validate and reconcile can take it"
            raise BadInput(self.path, "section[1].short", cause)
        return self

    def with_settings(self, **changes: Any) -> "Case":
        """Changes that are None are ignored, as flags that were not given."""
        return self.with_values({f"solver.{key}": value for key, value in changes.items() if value is not None})

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """With other values, in the file's units, at paths such as `layer[1].hole.width`."""
        document = copy.deepcopy(self.document)
        with in_file(self.path):
            for path, value in values.items():
                table, key = _place(document, path)
                table[key] = value
        return replace(build_case(self.path, document), files=self.files, notes=self.notes) if values else self

    def value_at(self, path: str) -> Any:
        with in_file(self.path):
            table, key = _place(copy.deepcopy(self.document), path)
        return table[key] if isinstance(table, list) else table.get(key)

    def on_grid(self, frequency: ArrayLike, theta: ArrayLike | None = None, phi: ArrayLike | None = None) -> "Case":
        with in_file(self.path):
            return replace(
                self,
                grid=make_grid(
                    frequency, self.grid.theta if theta is None else theta, self.grid.phi if phi is None else phi
                ),
            )

    def plan(self) -> Plan:
        """Checks everything that can be checked before solving."""
        with in_file(self.path), as_written(self.document), keys_in_place():
            return plan_problem(self.structure, self.grid, self.settings)

    def solve(self, progress: Progress | None = None, *, plan: Plan | None = None, jobs: int = 1) -> xr.Dataset:
        """`plan` is this case's own, if it has been made already. The other arguments are those of `run_plan`."""
        plan = plan or self.plan()
        with in_file(self.path), as_written(self.document), keys_in_place():
            result = run_plan(plan, progress, jobs=jobs)
        return self.labelled(result)

    def labelled(self, result: xr.Dataset) -> xr.Dataset:
        """A `result` of this case, with the case and the notes on its files among its attributes."""
        notes = "\n".join([*result.attrs.get("notes", "").splitlines(), *self.notes])
        files = {"case_files": "\n".join(self.files)} if self.files else {}
        return result.assign_attrs(title=self.title, case=self.text, notes=notes, **files)

    @property
    def text(self) -> str:
        return tomli_w.dumps(self.document)


@contextmanager
def keys_in_place() -> Iterator[None]:
    """Put its table before the key of any error inside that names an argument of the solver."""
    try:
        yield
    except InputError as error:
        home = next((f"{home}." for home, keys in KEY_HOMES.items() if error.key in keys), "")
        raise InputError(home + error.key, error.cause) from None


def solve_case(path: str | PathLike[str], **solver_keys: Any) -> xr.Dataset:
    """The result of a case, as `dichroic.solve` gives it, with the case itself among its attributes.

    Args:
        path: A case file, or the name of a shipped case.
        **solver_keys: Keys that override its `[solver]` table, such as `tolerance=1e-4`.
    """
    return load_case(Path(path)).with_settings(**solver_keys).solve()


def load_case(name: str | Path, beside: Path = Path(), needs_sweep: bool = True) -> Case:
    path = locate(name, beside)
    document = read_toml(path)
    if needs_sweep or "sweep" in document:
        return build_case(path, document)
    return build_case(path, {"sweep": {"frequency": 1}} | document, ANY_BAND)


def build_case(path: Path, document: dict[str, Any], band: Band | None = None) -> Case:
    """Its material files are judged against the `band`, which is by default that of its sweep."""
    with in_file(path), as_written(document):
        if "units" not in document and set(document) <= set(schema.Document.model_fields):
            raise InputError("units", 'is missing; add [units] with, for example, length = "mm" and frequency = "GHz"')
        top = parse(schema.Document, document)
        units: dict[str, Any] = top.units.given() | {"dimensions": top.dimensions}
        _protect_references(top, path.parent)
        files = OutlineFiles(path.parent, units["length"], _lattice(top.lattice, units))
        with in_unit(units["length"]):
            document = files.inlined(document)
        grid = _grid(top, units)
        band = band or (float(grid.frequency.min()), float(grid.frequency.max()))
        document = with_tables(document, path.parent, units["frequency"], files.names, files.notes, band)
        top = parse(schema.Document, document)
        sides = {key: _side(key, getattr(top, key), units) for key in SIDES}
        if (top.layer and top.section) or not (top.layer or top.section or sides["side1"] != sides["side2"]):
            raise InputError("layer", "a case has either [[layer]] tables or, for a waveguide, [[section]] tables")
        for key in (key for key in ("lattice", *SIDES) if top.section and key in document):
            raise InputError(key, "a waveguide case has none")
        layers = tuple(_layer(f"layer[{n}]", table, units) for n, table in enumerate(top.layer, 1))
        sections = tuple(_section(f"section[{n}]", table, units) for n, table in enumerate(top.section, 1))
        with under("solver"):
            settings = dichroic.Settings(**parse(schema.Solver, top.solver).given())
        lattice = _lattice(top.lattice, units)
        notes = tuple(dict.fromkeys(files.notes))
        return Case(path, document, top, layers, sections, lattice, grid, settings, sides, tuple(files.names), notes)


def _protect_references(top: schema.Document, folder: Path) -> None:
    """They and a beam's pattern are the case's inputs, even in a command that does not read them."""
    tables = (table for table in (*top.reference, top.beam) if isinstance(table, dict))
    for name in (table.get(key) for table in tables for key in FILE_KEYS):
        if isinstance(name, str):
            protect(folder / name.replace("\\", "/"))


def _lattice(table: Any, units: Context) -> dichroic.Lattice | None:
    if table is None:
        return None
    with under("lattice"), in_unit(units["length"]):
        if isinstance(table, dict) and {"a1", "a2"} & set(table):
            if set(schema.Spacing.model_fields) & set(table):
                raise InputError("", "give either d1, d2 and angle, or a1 and a2")
            return dichroic.Lattice(**parse(schema.Vectors, table, units).given())
        return dichroic.Lattice.from_spacing(**parse(schema.Spacing, table, units).given())


def _layer(key: str, table: Any, units: Context) -> Layer:
    with under(key), in_unit(units["length"]):
        return variant(table, "type", schema.LAYERS, units).build(units)


def _side(key: str, table: Any, units: Context) -> dichroic.HalfSpace:
    with under(key):
        return parse(schema.HalfSpace, table, units).build(units)


def _section(key: str, table: Any, units: Context) -> dichroic.Section:
    with under(key), in_unit(units["length"]):
        return parse(schema.Section, table, units).build(units)


def _grid(top: schema.Document, units: Context) -> Grid:
    with under("sweep"):
        sweep = parse(schema.Sweep, top.sweep)
        given = sweep.given()
        spectra, angles = sorted(set(given) - set(ANGLES)), sorted(set(given) & set(ANGLES))
        if len(spectra) != 1:
            cause = "give only one of frequency, wavelength and wavenumber" if spectra else "is missing"
            raise InputError(spectra[-1] if spectra else "frequency", cause)
        for key in angles if top.section else ():
            raise InputError(key, "a waveguide case has no angle of incidence")
        frequency = _spectrum(spectra[0], given[spectra[0]], units)
        return make_grid(frequency, **{key: axis(key, "angle", given[key], units) for key in angles})


def _spectrum(key: str, given: Any, units: Context) -> Array:
    """In hertz. A wavelength is that in free space, and a wavenumber is in cycles for each centimetre."""
    if key == "frequency":
        return axis(key, "frequency", given, units)
    values = axis(key, "length" if key == "wavelength" else "wavenumber", given, units)
    if values.min(initial=1) <= 0:
        raise InputError(key, f"must be positive, not {values.min():g}")
    return np.sort(to_hertz(values, "m" if key == "wavelength" else "cm-1"))


def axis(key: str, kind: str, given: Any, units: Context) -> Array:
    """From a number, a list, or { start, stop, points }."""
    with under(key):
        if not isinstance(given, dict):
            return np.array(
                [checked("", quantity, kind, value, units) for value in (given if isinstance(given, list) else [given])]
            )
        span = parse(schema.Range, given)
        start, stop = (checked(end, quantity, kind, getattr(span, end), units) for end in ("start", "stop"))
        if not (1 if start == stop else 2) <= span.points <= MAX_POINTS:
            raise InputError("points", f"must be from 2 to {MAX_POINTS}, not {span.points}")
        return np.linspace(start, stop, span.points)


def _place(document: dict[str, Any], path: str) -> tuple[Any, Any]:
    """The table or list that a path leads to, and the last key. Lists count from 1."""
    *steps, last = (
        int(step) - 1 if step.isdecimal() else step for step in re.findall(r"[^.\[\]\s]+", path.lower()) or [""]
    )
    if len(steps) == 1 and steps[0] in ("solver", *SIDES):
        document.setdefault(str(steps[0]), {})
    table: Any = document
    try:
        for step in steps:
            table = table[step]
        if isinstance(table, dict) and isinstance(last, str):
            return table, last
        if isinstance(table, list) and last in range(len(table)):
            return table, last
    except (KeyError, IndexError, TypeError):
        pass
    raise InputError(path, "leads nowhere in the case; a path looks like layer[1].hole.width")
