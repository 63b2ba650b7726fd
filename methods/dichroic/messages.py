"""Texts that carry their lengths, so that they can be shown in the user's own unit."""

from dataclasses import dataclass
from typing import Any

# In metres.
LENGTH_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "mil": 2.54e-5}


class Message(str):
    """A `template` filled in with `values`, as by `str.format`. As a string, it has its lengths in metres.

    Every number among the values is a length in metres, and is followed by its unit. A text may itself be a `Message`.
    Putting one into an f-string loses its lengths, so make it a value of another instead.
    """

    template: str
    values: tuple[float | str, ...]

    def __new__(cls, template: str, *values: float | str) -> "Message":
        message = super().__new__(cls, _filled(template, values, "m"))
        message.template = template
        message.values = values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.template, *self.values)


def lengths_in(unit: str, text: str) -> str:
    """The finished `text`, with any lengths that it carries in this `unit`."""
    return _filled(text.template, text.values, unit) if isinstance(text, Message) else text


@dataclass(frozen=True)
class _Length:
    metres: float
    unit: str

    def __format__(self, spec: str) -> str:
        rounded = float(format(self.metres / LENGTH_UNITS[self.unit], spec or "g"))
        # Written out again, so that few figures do not make 12000 into 1.2e+04.
        return f"{rounded:.12g} {self.unit}"


def _filled(template: str, values: tuple[float | str, ...], unit: str) -> str:
    shown = (lengths_in(unit, value) if isinstance(value, str) else _Length(value, unit) for value in values)
    return template.format(*shown)
