"""Curves from Touchstone files, through scikit-rf."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from dichroic_validation.errors import BadInput
from dichroic_validation.files.reading import read_text
from dichroic_validation.references.model import Curve
from dichroic_validation.references.options import ImportOptions

MAX_PORTS = 32
# The comment by which our own four-port files say which wave each port is.
PORT_MAP = "Ports: 1 = TE side 1, 2 = TM side 1, 3 = TE side 2, 4 = TM side 2"


def is_touchstone(path: Path) -> bool:
    return bool(re.fullmatch(r"\.(s\d+p|ts)", path.suffix, re.IGNORECASE))


def read_touchstone(path: Path, options: ImportOptions) -> list[Curve]:
    from skrf.io.touchstone import Touchstone

    text = read_text(path, encoding=options.encoding)
    declared = re.search(r"\[number of ports\]\s*(\d+)", text, re.IGNORECASE) or re.search(r"(\d+)", path.suffix)
    if not declared or not 1 <= int(declared[1]) <= MAX_PORTS:
        raise BadInput(path, "", f"must declare from 1 to {MAX_PORTS} ports")
    option_line = re.search(r"^\s*#([^!\n]*)", text, re.MULTILINE)
    if not option_line:
        raise BadInput(path, "", "has no option line, such as '# GHz S MA R 50', to give its units")
    unit = re.search(r"[kmgt]?hz", option_line[1], re.IGNORECASE)
    if options.frequency_unit and (unit[0] if unit else "GHz").lower() != options.frequency_unit.lower():
        raise BadInput(path, "", f"the option line gives another unit than frequency_unit, {options.frequency_unit}")
    stream = io.StringIO(_with_points(text))
    stream.name = path.name.lower()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frequency, matrices = Touchstone(stream).get_sparameter_arrays()
    except Exception as error:  # the parser raises whatever the bad line leads to
        raise BadInput(path, "", f"is not valid Touchstone: {error}") from None
    if not len(frequency) or not np.isfinite(matrices).all():
        raise BadInput(path, "", "holds no network data, or values that are not finite")
    order = np.argsort(frequency, kind="stable")
    matrices = matrices[order].conj() if options.time_convention == "-iwt" else matrices[order]
    ours = PORT_MAP in text and matrices.shape[1] == 4
    return [
        _curve(out, into, frequency[order], matrices[:, out, into], ours)
        for out, into in np.ndindex(matrices.shape[1:])
    ]


def _with_points(text: str) -> str:
    """Some analysers write decimal commas. Touchstone has no other use for a comma between digits."""
    return "\n".join(
        line if "." in line or line.lstrip().startswith(("!", "[")) else re.sub(r"(?<=\d),(?=\d)", ".", line)
        for line in text.split("\n")
    )


def _curve(out: int, into: int, frequency: np.ndarray, values: np.ndarray, ours: bool) -> Curve:
    if ours:
        return Curve(
            "",
            f"s{out // 2 + 1}{into // 2 + 1}",
            "complex",
            frequency,
            values,
            ("TE", "TM")[into % 2],
            ("TE", "TM")[out % 2],
        )
    return Curve("", f"s{out + 1}{'_' * (max(out, into) > 8)}{into + 1}", "complex", frequency, values)
