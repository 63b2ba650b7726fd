"""What all TOML tables share: units on values, and errors that name the key."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo, model_validator

from dichroic import InputError
from dichroic.toolkit import UNITS, suggest, unit_name
from dichroic.toolkit import in_unit as in_unit
from dichroic_validation.cases.expressions import evaluate
from dichroic_validation.cases.spectral import plain_units
from dichroic_validation.errors import BadInput

# The file's units by kind of quantity, and under "dimensions" its named values.
Context = Mapping[str, Any]
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# For each argument of the solver, the keys that a case may give in its place.
STAND_INS = {
    "frequency": ("wavelength", "wavenumber", "file"),
    "layer": ("section",),
    "values": ("file",),
    "points": ("file",),
    "islands": ("file",),
}


def quantity(kind: str, value: Any, units: Context) -> float:
    """In metres, hertz, degrees or cm⁻¹. A bare number is in the file's `units`."""
    unit = units.get(kind)
    if kind == "wavenumber":
        return quantity(
            "number", re.sub(r"\s*cm-1\s*$", "", plain_units(value)) if isinstance(value, str) else value, units
        )
    if isinstance(value, str):
        match = re.fullmatch(rf"\s*({NUMBER})\s*([^\d\s,.]\S*)?\s*", value.replace("\u2212", "-"))
        if not match and units.get("dimensions") and re.search("[a-zA-Z_]", value):
            return quantity(kind, evaluate(value, units["dimensions"]), units)
        if not match or (match[2] and kind == "number"):
            raise ValueError(f"must be a number{' with a decimal point' * (',' in value)}, not '{value[:40]}'")
        value, unit = float(match[1]), unit_name(kind, match[2]) if match[2] else unit
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"must be a number, not {str(value)[:40]}")
    if not abs(value) < 1e100:
        raise ValueError(f"must be a finite number, not {str(value)[:40]}")
    return value * (UNITS[kind][unit] if unit else 1.0)


def _in_units(kind: str) -> BeforeValidator:
    def convert(value: Any, info: ValidationInfo) -> float:
        return quantity(kind, value, info.context or {})

    return BeforeValidator(convert)


def one_of(*choices: str) -> BeforeValidator:
    """Matches whatever the letter case, and with hyphens, spaces or underscores."""

    def match(value: Any) -> str:
        return choice(value, choices)

    return BeforeValidator(match)


def choice(value: Any, choices: Any) -> str:
    def folded(text: str) -> str:
        return re.sub(r"[\s_-]+", "_", text.strip().lower())

    for known in choices:
        if folded(known) == folded(str(value)):
            return known
    raise ValueError(f"'{value}' is not known; {suggest(str(value), choices)}")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Length = Annotated[float, _in_units("length")]
Frequency = Annotated[float, _in_units("frequency")]
Time = Annotated[float, _in_units("time")]
Angle = Annotated[float, _in_units("angle")]
Conductivity = Annotated[float, _in_units("conductivity")]
Resistance = Annotated[float, _in_units("resistance")]
Number = Annotated[float, _in_units("number")]
Point = tuple[Length, Length]
Item = TypeVar("Item")
# One item may stand for a list of one.
Several = Annotated[list[Item], BeforeValidator(_listed)]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a whole number")
    return value


Count = Annotated[int, BeforeValidator(_not_boolean)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            raise ValueError(f"must be a table of keys, not {str(table)[:40]}")
        for key in table:
            if key not in cls.model_fields:
                raise InputError(key, f"is not a known key; {suggest(key, cls.model_fields)}")
        return table

    def given(self, *without: str) -> dict[str, Any]:
        """The keys that the file sets."""
        return {key: getattr(self, key) for key in self.model_fields_set if key not in without}


Model = TypeVar("Model", bound=Table)


def parse(model: type[Model], table: Any, units: Context | None = None) -> Model:
    """Raises `InputError` with the path of the first bad key."""
    try:
        return model.model_validate(table, context=dict(units or {}))
    except ValidationError as failure:
        error = failure.errors()[0]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    inner = error.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        key, cause = f"{key}.{inner.key}", inner.cause
    elif error["type"] == "missing":
        cause = "is missing"
    else:
        cause = str(inner or f"{error['msg'].replace('Input should', 'must')}, not {str(error['input'])[:40]}")
    raise InputError(key.strip("."), cause)


def variant(table: Any, key: str, models: Mapping[str, type[Model]], units: Context) -> Model:
    """The model that the table's own `key` names, parsed from the rest of it."""
    if not isinstance(table, dict):
        raise InputError("", f"must be a table with a '{key}', not {str(table)[:40]}")
    if key not in table:
        known = {name for model in models.values() for name in model.model_fields}
        for other in (other for other in table if other not in known):
            raise InputError(other, f"is not a known key; {suggest(other, [key, *sorted(known)])}")
        raise InputError(key, f"is missing; choose from {', '.join(models)}")
    model = models[checked(key, choice, table[key], models)]
    return parse(model, {name: value for name, value in table.items() if name != key}, units)


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted dotted key as nested tables."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def checked(key: str, convert: Callable[..., Item], *arguments: Any) -> Item:
    try:
        return convert(*arguments)
    except ValueError as error:
        raise InputError(key, str(error)) from None


@contextmanager
def under(prefix: str) -> Iterator[None]:
    """Put a table's path before the key of any error inside."""
    try:
        yield
    except InputError as error:
        raise InputError(prefix if error.key in ("", prefix) else f"{prefix}.{error.key}", error.cause) from None


@contextmanager
def as_written(document: Mapping[str, Any]) -> Iterator[None]:
    """Where an error inside names a key that the `document` lacks, name the one that it has in its place."""
    try:
        yield
    except InputError as error:
        raise InputError(_written_key(document, error.key), error.cause) from None


def _written_key(document: Mapping[str, Any], key: str) -> str:
    table: Any = document
    for step in re.finditer(r"(\w+)(?:\[(\d+)\])?", key):
        name, number = step.groups()
        if not isinstance(table, Mapping):
            break
        if name not in table:
            given = [other for other in STAND_INS.get(name, ()) if other in table]
            return key[: step.start()] + given[0] if given else key
        table = table[name]
        if number and isinstance(table, list) and 1 <= int(number) <= len(table):
            table = table[int(number) - 1]
    return key


@contextmanager
def in_file(path: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise BadInput(path, error.key, error.cause) from None
