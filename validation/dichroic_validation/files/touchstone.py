"""Touchstone files of versions 1 and 2, as the IBIS Open Forum specifies them.

scikit-rf's parser drops rows after a step down in frequency, leaves half of a triangular matrix unset, mis-scales
version 1 admittances and refuses several legal forms. Guarding against all that takes more than parsing the file.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dichroic.toolkit import UNITS, Array
from dichroic_validation.files.blocks import Source

MAX_PORTS = 32
NOISE_VALUES = 5
FREQUENCY_UNITS = {name.lower(): name for name in UNITS["frequency"]}
TIME_UNITS = {"sec", "ms", "us", "ns", "ps"}
# For each kind of matrix, 1 at a port whose current it is applied to, and −1 at one whose voltage is.
DRIVEN_BY_CURRENT = {"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}
SETTINGS = (
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "number of noise frequencies",
    "matrix format",
)
# The keywords after which lines of values follow.
SECTIONS = ("reference", "mixed-mode order", "network data", "noise data", "begin information", "end")
Line = tuple[int, str]


@dataclass(frozen=True)
class Network:
    """The (points,) `frequency` in hertz and (points, out, in) `s`, in the file's order.

    `unit` is that of the file, and `mixed_modes` names the rows of `s` if they are not its ports.
    """

    frequency: Array
    s: Array
    unit: str
    comments: list[str]
    mixed_modes: list[str]


@dataclass
class _Parts:
    options: list[Line] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=lambda: {name: [] for name in SECTIONS})
    comments: list[str] = field(default_factory=list)


def is_touchstone(path: Path) -> bool:
    return bool(re.fullmatch(r"\.([syzhg]\d+p|ts)", path.suffix, re.IGNORECASE))


def read_network(source: Source, text: str) -> Network:
    """Y, Z, H and G are converted to S with the file's own reference impedances."""
    parts = _parts(source, text)
    declared = re.search(r"\d{1,9}", parts.settings.get("number of ports", source.path.suffix))
    if not declared or not 1 <= (ports := int(declared[0])) <= MAX_PORTS:
        raise source.error(f"must declare from 1 to {MAX_PORTS} ports, by a name such as .s2p or by [Number of Ports]")
    unit, kind, form, impedances = _options(source, parts.options)
    rows, columns = _entry_order(source, parts.settings, ports)
    records = _records(source, parts, 1 + 2 * len(rows), ports)
    first, second = records[:, 1::2], records[:, 2::2]
    with np.errstate(all="ignore"):
        sizes = 10 ** (first / 20) if form == "db" else first
        values = first + 1j * second if form == "ri" else sizes * np.exp(1j * np.radians(second))
    if not (np.isfinite(values).all() and (np.isfinite(records[:, 0]) & (records[:, 0] >= 0)).all()):
        raise source.error("holds a value that is not finite, or a negative frequency")
    matrices = np.zeros((len(records), ports, ports), complex)
    matrices[:, columns, rows] = values
    matrices[:, rows, columns] = values
    modes = " ".join(text for _, text in parts.sections["mixed-mode order"]).split()
    if modes and (kind != "s" or len(modes) != ports):
        raise source.error(f"[Mixed-Mode Order] must name {ports} modes, of S-parameters")
    if kind != "s":
        listed = [value for line in parts.sections["reference"] for value in _numbers(source, line)]
        is_normalised = not parts.settings.get("version", "1").startswith("2")
        matrices = _scattering(source, matrices, kind, [1] if is_normalised else listed or impedances)
        source.note(f"its {kind.upper()}-parameters were converted to S, with its own reference impedances")
    return Network(records[:, 0] * UNITS["frequency"][unit], matrices, unit, parts.comments, modes)


def _parts(source: Source, text: str) -> _Parts:
    parts, section = _Parts(), "network data"
    for number, whole in enumerate(text.split("\n"), 1):
        line, _, comment = (part.strip() for part in whole.partition("!"))
        parts.comments += [comment] * bool(comment)
        keyword = re.match(r"\[([^\]]*)\]\s*(.*)", line)
        name = " ".join(keyword[1].lower().replace("_", " ").split()) if keyword else ""
        if section == "begin information":
            section = "network data" if name == "end information" else section
        elif keyword and section != "end":
            if name not in (*SETTINGS, *SECTIONS):
                raise source.error(f"[{keyword[1][:40]}] is not a keyword of Touchstone", number)
            parts.settings[name], section = keyword[2].lower(), name if name in SECTIONS else "network data"
            parts.sections[section] += [(number, keyword[2])] * bool(keyword[2] and name in SECTIONS)
        elif line.startswith("#"):
            parts.options.append((number, line[1:].lower()))
        elif line.strip(",;"):
            parts.sections[section].append((number, line))
    for name, what in (("noise data", "noise parameters were"), ("end", "what follows [End] was")):
        if parts.sections[name]:
            source.note(f"{what} left out", [number for number, _ in parts.sections[name]])
    return parts


def _options(source: Source, lines: list[Line]) -> tuple[str, str, str, list[complex]]:
    """The unit, kind of matrix, form and impedances. They come in any order, and each has a default."""
    if not lines:
        raise source.error("has no option line, such as '# GHz S MA R 50', to give its units")
    (number, text), unit, kind, form, impedances = lines[0], "GHz", "s", "ma", list[complex]()
    if others := [later for later, other in lines[1:] if other.split() != text.split()]:
        source.note("only the first option line counts, as the format has it", others)
    # Analysers put the unit of time where that of frequency belongs, so "s" comes twice.
    if text.split().count("s") > 1 or TIME_UNITS & set(text.split()):
        raise source.error("is a sweep in time, and not in frequency; save a frequency sweep", number)
    for word in text.split():
        if word in FREQUENCY_UNITS:
            unit = FREQUENCY_UNITS[word]
        elif word == "s" or word in DRIVEN_BY_CURRENT:
            kind = word
        elif word in ("ma", "db", "ri"):
            form = word
        elif word != "r":
            try:
                impedances.append(complex(word.removeprefix("r").replace(",", ".")))
            except ValueError:
                raise source.error(f"'{word[:40]}' has no meaning in an option line", number) from None
    return unit, kind, form, impedances or [50]


def _entry_order(source: Source, settings: dict[str, str], ports: int) -> tuple[Array, Array]:
    """The row and the column of each entry of a record. Only a two-port may run down its columns."""
    shape, order = settings.get("matrix format", "full"), settings.get("two-port data order", "21_12")
    if shape not in ("full", "lower", "upper") or order not in ("21_12", "12_21"):
        raise source.error("[Matrix Format] must be Full, Lower or Upper, and [Two-Port Data Order] 12_21 or 21_12")
    rows, columns = np.indices((ports, ports)).reshape(2, -1)
    stored = {"full": rows >= 0, "lower": rows >= columns, "upper": rows <= columns}[shape]
    rows, columns = rows[stored], columns[stored]
    return (columns, rows) if ports == 2 and order == "21_12" else (rows, columns)


def _numbers(source: Source, line: Line) -> list[float]:
    """Some analysers write decimal commas. Others put commas between the values."""
    number, text = line
    if "," in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text) if "." not in text else text
    try:
        return [float(word) for word in text.lower().replace(",", " ").replace("d", "e").replace("\u2212", "-").split()]
    except ValueError:
        raise source.error(f"'{line[1][:40]}' is not a line of numbers", number) from None


def _records(source: Source, parts: _Parts, size: int, ports: int) -> Array:
    """(points, size). Each starts on a new line, which shows up a value that is missing."""
    lines = [(line[0], _numbers(source, line)) for line in parts.sections["network data"]]
    values, start = list[float](), 0
    for index, (number, own) in enumerate(lines):
        if len(values) % size == 0:
            start = number
            is_noise = values and ports == 2 and "version" not in parts.settings and len(own) == NOISE_VALUES
            if is_noise and all(len(later) == NOISE_VALUES for _, later in lines[index:]):
                source.note("noise parameters were left out", [number for number, _ in lines[index:]])
                break
        if len(values) % size + len(own) > size:
            raise source.error(f"a frequency of a {ports}-port has {size} values, and this one does not", start)
        values += own
    if len(values) % size or not values:
        raise source.error("the last frequency is cut short" if values else "holds no network data", start or None)
    if (stated := parts.settings.get("number of frequencies")) and stated.lstrip("0") != str(len(values) // size):
        source.note(f"[Number of Frequencies] is {stated[:20]}, but it holds {len(values) // size}; all were read")
    return np.array(values).reshape(-1, size)


def _scattering(source: Source, matrices: Array, kind: str, impedances: Sequence[complex]) -> Array:
    """With m the matrix in normalised voltages and currents, and D its `DRIVEN_BY_CURRENT`, S = D (m − 1) / (m + 1)."""
    ports, references = matrices.shape[1], np.array(impedances, complex)
    if len(references) not in (1, ports) or references.imag.any() or not (references.real > 0).all():
        raise source.error("needs a positive, real reference impedance for each port, to be converted to S")
    if kind in "hg" and ports != 2:
        raise source.error(f"{kind.upper()}-parameters are only for two ports")
    signs = np.resize(DRIVEN_BY_CURRENT[kind], ports)
    scales = references.real ** (-signs / 2)
    normalised, identity = matrices * np.outer(scales, scales), np.eye(ports)
    try:
        return signs[:, None] * np.linalg.solve(normalised + identity, normalised - identity)
    except np.linalg.LinAlgError:
        raise source.error(f"its {kind.upper()}-parameters have no scattering matrix") from None
