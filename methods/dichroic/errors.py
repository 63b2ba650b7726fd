"""What the package raises and warns of."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Real

from dichroic.messages import Message, lengths_in

WRONG_UNIT = "is a length or the frequency in the wrong unit?"


class InputError(ValueError):
    """Input that cannot be solved. `key` names the argument at fault and `cause` says why."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


class TooLarge(InputError):
    """A discretisation past the size limits."""


class SolverError(RuntimeError):
    """A mode solver could not run on valid input."""


class MethodUnavailable(SolverError):
    """A method needs a library that this machine lacks. The message says how to get it."""


class WorkerLost(SolverError):
    """One of the processes that share a solve could not start, or was killed."""


class GratingLobeWarning(UserWarning):
    """A grating lobe carries power away somewhere in the sweep."""


class StandInWarning(UserWarning):
    """The mode solver that "auto" prefers cannot run here, so it has taken another."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than was asked for."""


@contextmanager
def in_unit(unit: str) -> Iterator[None]:
    """Give the lengths of any `InputError` inside in this `unit`."""
    try:
        yield
    except InputError as error:
        # It reads in metres already, and so can keep its lengths for a caller that knows another unit.
        if unit != "m":
            error.cause = lengths_in(unit, error.cause)
            error.args = error.key, error.cause
        raise


def require_finite(key: str, value: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(key, f"must be a finite number, not {value!r}")


def require_positive(key: str, value: float, unit: str = " m") -> None:
    require_finite(key, value)
    if value <= 0:
        raise InputError(key, Message("must be positive, not {}", _amount(value, unit)))


def require_not_negative(key: str, value: float, unit: str = " m") -> None:
    require_finite(key, value)
    if value < 0:
        raise InputError(key, Message("must not be negative, but is {}", _amount(value, unit)))


def _amount(value: float, unit: str) -> str:
    return Message("{}", value) if unit == " m" else f"{value:g}{unit}"


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: the likeliest choice, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"did you mean '{by_lower_case[close[0]]}'?"
    return "choose from " + ", ".join(by_lower_case.values())
