"""TICRA's spherical cut files.

Each cut is a line of text; a line of V_INI, V_INC, V_NUM, C, ICOMP, ICUT and NCOMP; and V_NUM lines with the real and
the imaginary part of each component. A polar cut has θ as V and φ as C, and a conical one the reverse.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from dichroic.toolkit import Array
from dichroic_validation.errors import BadInput
from dichroic_validation.files.ledger import caution
from dichroic_validation.files.reading import read_text
from dichroic_validation.files.writing import write_text

# The values of ICOMP and of ICUT.
THETA_AND_PHI, CIRCULAR, LUDWIG_3 = 1, 2, 3
POLAR, CONICAL = 1, 2
# Angles are one if they agree to so many decimals of a degree.
DECIMALS = 3
# A field on the axis is polarized as the field beside it if the cosine between them is at least this.
SAME_POLARIZATION = 0.99
# A radial field of more than this share of the peak shows that a pattern is a near field.
NEAR_FIELD = 0.01
# python-graspfile needs a title to begin with "Field", and takes any line of seven words for a cut's numbers.
TITLE = "Field data in cuts, as written by dichroic."
NUMBERS = re.compile(r"\s*[-+.\d][-+.,\dDdEe\s]*")


@dataclass(frozen=True)
class Pattern:
    """The (theta, phi, 2) x and y `field` at rising `theta` and `phi` in degrees, neither of them negative."""

    theta: Array
    phi: Array
    field: Array


@dataclass(frozen=True)
class _Cut:
    """Its `constant` angle, and its (points,) θ and φ in degrees with their (points, 2) x and y `field`.

    `unturned` is what that field would be if the components of every point were those of φ = 0. `radial` is the
    greatest size of any third component.
    """

    constant: float
    theta: Array
    phi: Array
    field: Array
    unturned: Array
    radial: float


def read_patterns(path: Path) -> list[Pattern]:
    """One for each set of cuts in a file. A set ends where an angle comes round again, as at the next frequency."""
    sets: list[list[_Cut]] = [[]]
    for cut in _cuts(path, read_text(path).rstrip().split("\n")):
        if any(cut.constant == other.constant for other in sets[-1]):
            sets.append([])
        sets[-1].append(cut)
    return [_pattern(path, cuts) for cuts in sets]


def _numbers(path: Path, lines: list[str], index: int, counts: tuple[int, ...], what: str) -> list[float]:
    if index >= len(lines):
        raise BadInput(path, f"line {index + 1}", f"the file ends before {what}")
    # Fortran may write D for E, and leaves the letter out of an exponent of three digits.
    words = (
        re.sub(r"(?<=\d)[dD]?(?=[-+]\d{3}\b(?![.\deE]))|(?<=[\d.])[dD]", "E", lines[index]).replace(",", " ").split()
    )
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) not in counts or not np.isfinite(values).all():
        raise BadInput(path, f"line {index + 1}", f"must be {what}, not '{lines[index].strip()[:60]}'")
    return values


def _cuts(path: Path, lines: list[str]) -> Iterator[_Cut]:
    index = 0
    while index < len(lines):
        # A title may be blank, but a blank line before another title is not one.
        while index + 1 < len(lines) and not lines[index].strip() and not NUMBERS.fullmatch(lines[index + 1]):
            index += 1
        header = _numbers(path, lines, index + 1, (6, 7), "a cut's V_INI, V_INC, V_NUM, C, ICOMP, ICUT and NCOMP")
        start, step, count, constant, basis, kind, components = [*header, 2][:7]
        if basis not in (THETA_AND_PHI, CIRCULAR, LUDWIG_3) or kind not in (POLAR, CONICAL) or components not in (2, 3):
            cause = "ICOMP must be 1 (θ and φ), 2 (circular) or 3 (Ludwig-3), ICUT 1 or 2, and NCOMP 2 or 3"
            raise BadInput(path, f"line {index + 2}", cause)
        following = (row for row in range(index + 2, len(lines)) if lines[row].strip())
        rows = list(islice(following, int(np.clip(count, 0, len(lines)))))
        if not rows or len(rows) != count:
            raise BadInput(path, f"line {index + 2}", f"V_NUM is {count:g}, and {len(lines) - index - 2} lines follow")
        width = 2 * int(components)
        values = np.array([_numbers(path, lines, row, (width,), f"{width} numbers") for row in rows]).view(complex)
        swept = start + step * np.arange(len(rows))
        theta, phi = np.broadcast_arrays(*(swept, constant)[:: 1 if kind == POLAR else -1])
        field = _as_x_and_y(values[:, 0], values[:, 1], int(basis), np.radians(phi))
        unturned = _as_x_and_y(values[:, 0], values[:, 1], int(basis), np.zeros(len(rows)))
        yield _Cut(constant, theta, phi, field, unturned, abs(values[:, 2:]).max(initial=0))
        index = rows[-1] + 1


def _as_x_and_y(first: Array, second: Array, basis: int, phi: Array) -> Array:
    if basis == THETA_AND_PHI:
        return np.c_[first * np.cos(phi) - second * np.sin(phi), first * np.sin(phi) + second * np.cos(phi)]
    if basis == CIRCULAR:
        return np.c_[first + second, -1j * (first - second)] / np.sqrt(2)
    return np.c_[first, second]


def _with_one_axis(path: Path, theta: Array, field: Array, unturned: Array) -> Array:
    """The `field`, with whichever reading of the axis makes that one vector.

    θ and φ have no direction there. Some programs turn them with φ, and GRASP's conical cuts keep those of φ = 0.
    """
    on_axis = theta == 0
    if on_axis.all() or not on_axis.any():
        return field
    if unturned[on_axis].var(axis=0).sum() >= field[on_axis].var(axis=0).sum():
        return field
    axis = unturned[on_axis].mean(axis=0)
    beside = field[abs(theta) == abs(theta[~on_axis]).min()].mean(axis=0)
    overlap = np.vdot(axis, beside)
    if overlap.real < 0 or abs(overlap) < SAME_POLARIZATION * np.linalg.norm(axis) * np.linalg.norm(beside):
        cause = "its θ and φ components at θ = 0 are neither those of each φ nor those of φ = 0"
        raise BadInput(path, "", f"{cause}; write the pattern in Ludwig-3 components")
    return np.where(on_axis[:, None], unturned, field)


def _pattern(path: Path, cuts: list[_Cut]) -> Pattern:
    theta, phi, field = (np.concatenate([getattr(cut, key) for cut in cuts]) for key in ("theta", "phi", "field"))
    if max(cut.radial for cut in cuts) > NEAR_FIELD * abs(field).max():
        caution(path, "it has a radial component, as a near field does, and was read as a far field without that")
    theta = theta.round(DECIMALS + 3)
    field = _with_one_axis(path, theta, field, np.concatenate([cut.unturned for cut in cuts]))
    azimuths, columns = np.unique((phi + 180 * (theta < 0)).round(DECIMALS) % 360, return_inverse=True)
    _, firsts, rows = np.unique(abs(theta).round(DECIMALS), return_index=True, return_inverse=True)
    if len(firsts) * len(azimuths) > 2 * len(field) + len(azimuths):
        raise BadInput(path, "", "its cuts do not all have the same angles")
    table = np.full((len(firsts), len(azimuths), 2), np.nan, complex)
    table[rows, columns] = field
    if (on_axis := theta == 0).any():
        # The axis belongs to every cut.
        table[0] = np.where(np.isnan(table[0]), field[on_axis].mean(axis=0), table[0])
    is_whole = ~np.isnan(table).any(axis=(1, 2))
    if not is_whole[:-1].all():
        raise BadInput(path, "", "its cuts do not all have the same angles, or do not reach as far on both sides")
    return Pattern(abs(theta)[firsts][is_whole], azimuths, table[is_whole])


def write_cuts(path: Path, titles: list[str], theta: Array, phi: Array, fields: Array) -> None:
    """Polar cuts in x and y, at even `theta`: a set of (phi, theta, 2) `fields` for each of the `titles`."""
    lines, step = [], (theta[-1] - theta[0]) / (len(theta) - 1)
    for title, cuts in zip(titles, fields, strict=True):
        for azimuth, cut in zip(phi, cuts, strict=True):
            lines.append(f"{TITLE} {title}")
            lines.append(f"{theta[0]:.10E} {step:.10E} {len(theta)} {azimuth:.10E} {LUDWIG_3} {POLAR} 2")
            # Smaller values would need an exponent of three digits.
            rows = np.ascontiguousarray(np.where(abs(cut) > 1e-30, cut, 0)).view(float)
            lines += ["".join(f"{value:18.10E}" for value in row) for row in rows]
    write_text(path, "\n".join(lines) + "\n")
