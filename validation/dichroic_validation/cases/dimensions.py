"""The values of a case that a design may vary, named in `[dimensions]` or by their path."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from dichroic import InputError, Plate, Rectangle
from dichroic.toolkit import suggest
from dichroic_validation.cases.case import Case
from dichroic_validation.cases.tables import checked, flattened, quantity
from dichroic_validation.errors import BadInput

MAX_DIMENSIONS = 20
KINDS = {
    "rotation": "angle",
    "angle": "angle",
    "draft": "angle",
    "theta": "angle",
    "phi": "angle",
    "sides": "number",
    "eps_r": "number",
    "loss_tangent": "number",
    "mu_r": "number",
    "magnetic_loss_tangent": "number",
    "conductivity": "conductivity",
    "sheet_resistance": "resistance",
    **{f"model.{key}": "number" for key in ("at_infinity", "delta", "value")},
    **{f"model.{key}": "frequency" for key in ("frequency", "linewidth", "low", "high")},
    "model.relaxation_time": "time",
}
# What a key is worth when the file leaves it out.
DEFAULTS = {one.name: one.default for kind in (Rectangle, Plate) for one in fields(kind) if type(one.default) is float}
# A loop of no width is no small change from a narrow one, but the whole hole.
del DEFAULTS["loop_width"]
# A value is tried this far to either side: a share of itself, or so much of its unit if it is zero.
TRIAL_SHARE, TRIAL_FROM_ZERO = 1e-4, 1e-6


@dataclass(frozen=True)
class Dimension:
    """`value` is in the file's own units."""

    name: str
    path: str
    value: float
    unit: str


def _key_of(path: str) -> str:
    """The last key of a `path`, or for a value in a material's table, the constant's; or one such as model.delta."""
    parameter = re.search(r"\.(?:eps_r|mu_r)\.(\w+)(?:\[\d+\])?$", path)
    if parameter and f"model.{parameter[1]}" in KINDS:
        return f"model.{parameter[1]}"
    return re.sub(r"\.values\[\d+\]$", "", path).rpartition(".")[2]


def in_file_units(case: Case, name: str, value: Any) -> float:
    kind = KINDS.get(_key_of(name), "length")
    scale = case.scale(kind) if kind in case.units else 1
    return float(
        f"{checked(name, quantity, kind, value, case.units | {'dimensions': case.top.dimensions}) / scale:.14g}"
    )


def sets_key(case: Case, path: str, key: str) -> bool:
    """Whether the value at a `path` is that `key` of a layer or section, or the named dimension that it is set to."""
    entries = (str(table.get(key)).strip().lower() for table in (*case.top.layer, *case.top.section))
    return path.lower().endswith(f".{key}") or any(path == f"dimensions.{entry}" for entry in entries)


def find_dimensions(case: Case, table: Mapping[str, Any]) -> list[tuple[Dimension, Any]]:
    """Each dimension that the table names, with the table's entry for it."""
    entries = list(flattened(table))
    if not 1 <= len(entries) <= MAX_DIMENSIONS:
        raise InputError("", f"must name from 1 to {MAX_DIMENSIONS} dimensions")
    found = []
    for name, entry in entries:
        path, key = f"dimensions.{name}" if name in case.top.dimensions else name, _key_of(name)
        try:
            value = case.value_at(path)
        except BadInput:
            value = None
        else:
            value = DEFAULTS.get(key) if value is None and "." in path else value
        if value is None or isinstance(value, list | dict):
            hint = (
                suggest(name, case.top.dimensions)
                if case.top.dimensions
                else "name it in [dimensions], or give its path"
            )
            raise InputError(name, f'is no number in the case (a path looks like "layer[1].hole.width"); {hint}')
        unit = {"angle": "°", "length": "" if path != name else case.units["length"]}.get(KINDS.get(key, "length"), "")
        found.append((Dimension(name, path, in_file_units(case, name, value), unit), entry))
        _require_free(case, found[-1][0])
    return found


def _require_free(case: Case, dimension: Dimension) -> None:
    """A value that can move neither way alone would have no slope, and would make every sample a reject."""
    step = TRIAL_SHARE * abs(dimension.value) or TRIAL_FROM_ZERO
    for change in (-step, step):
        try:
            case.with_values({dimension.path: dimension.value + change})
        except BadInput as error:
            fault = error
        else:
            return
    hint = "; name a value in [dimensions], and use that wherever it appears" * fault.key.endswith("profile")
    raise InputError(dimension.name, f"cannot be varied alone, for then {fault.key} {fault.cause}{hint}")
