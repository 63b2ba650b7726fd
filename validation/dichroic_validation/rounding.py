"""Printing a value with its error bar, so that the rounded figures claim no more than the exact ones."""

import math


def shown_error(value: float, error: float, spec: str) -> str:
    """The `error` and what the format `spec` rounds off the `value`, rounded up to one figure, or two after a 1."""
    covered = error + abs(float(format(value, spec)) - value) if math.isfinite(value) else error
    if not 1e-300 < covered < math.inf:
        return f"{covered:g}"
    unit = 10.0 ** math.floor(math.log10(covered / 2))
    # Round-off must not turn 0.3 into 0.4.
    rounded = math.ceil(covered / unit - 1e-9) * unit
    return f"{rounded:g}"


def with_error(value: float, error: float, spec: str) -> str:
    return f"{value:z{spec}} ± {shown_error(value, error, spec)}"
