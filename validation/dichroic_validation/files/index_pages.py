"""A page of the refractiveindex.info database, which is YAML, as tables of n and k against wavelength in µm."""

from typing import Any

import numpy as np

from dichroic.toolkit import MAX_TABLE_ROWS, Array
from dichroic_validation.files.blocks import Block, Source
from dichroic_validation.files.reading import read_text

MAX_PAGE_BYTES = 5_000_000
# A formula is sampled at equal ratios of wavelength. Over two decades, the steps are 0.23 %.
FORMULA_ROWS = 2001
MOST_COEFFICIENTS = 17
TABULATED = {"tabulated n": ["n"], "tabulated k": ["k"], "tabulated nk": ["n", "k"]}
FORMULAS = {f"formula {number}": number for number in range(1, 10)}
WAVELENGTH = "wavelength (um)"


def is_index_page(source: Source) -> bool:
    return source.path.suffix.lower() in (".yml", ".yaml")


def index_blocks(source: Source) -> list[Block]:
    """One for each entry of its DATA."""
    import yaml

    try:
        # Nodes keep their line numbers, and nothing is constructed from them.
        page = yaml.compose(read_text(source.path, MAX_PAGE_BYTES), yaml.BaseLoader)
    except RecursionError:
        raise source.error("is nested too deeply") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise source.error(f"is not valid YAML: {getattr(error, 'problem', error)}", mark and mark.line + 1) from None
    data = _keys(page).get("DATA")
    if data is None or data.id != "sequence" or not 1 <= len(data.value) <= 2:
        raise source.error("has no DATA list of one or two entries, as a page of refractiveindex.info has")
    return [_block(source, entry) for entry in data.value]


def _keys(node: Any) -> dict[str, Any]:
    is_mapping = node is not None and node.id == "mapping"
    return {key.value: value for key, value in node.value if key.id == "scalar"} if is_mapping else {}


def _block(source: Source, entry: Any) -> Block:
    keys, start = {key: node for key, node in _keys(entry).items() if node.id == "scalar"}, entry.start_mark.line + 1
    kind = keys["type"].value.strip() if "type" in keys else ""
    span = keys.get("wavelength_range", keys.get("range"))
    if kind in TABULATED and "data" in keys:
        first = keys["data"].start_mark.line + 1 + (keys["data"].style == "|")
        rows = {line: text for line, text in enumerate(keys["data"].value.split("\n"), first) if text.strip()}
        if not 1 <= len(rows) <= MAX_TABLE_ROWS:
            raise source.error(f"has {len(rows)} rows, and must have from 2 to {MAX_TABLE_ROWS}", start)
        width = len(TABULATED[kind]) + 1
        table = np.array([_numbers(source, text, line, range(width, width + 1)) for line, text in rows.items()])
        return Block(source, [WAVELENGTH, *TABULATED[kind]], list(table.T), np.array(list(rows)), [])
    if kind not in FORMULAS or span is None or "coefficients" not in keys:
        needs = "tabulated n, k or nk with data, or formula 1 to 9 with wavelength_range and coefficients"
        raise source.error(f"an entry of type '{kind[:40]}' cannot be read; it must be {needs}", start)
    low, high = _numbers(source, span.value, span.start_mark.line + 1, range(2, 3))
    if not 0 < low < high < np.inf:
        raise source.error("wavelength_range must be two rising, positive numbers", span.start_mark.line + 1)
    line = keys["coefficients"].start_mark.line + 1
    given = _numbers(source, keys["coefficients"].value, line, range(1, MOST_COEFFICIENTS + 1))
    wavelength = np.geomspace(low, high, FORMULA_ROWS)
    with np.errstate(all="ignore"):
        index = _index(FORMULAS[kind], np.pad(given, (0, MOST_COEFFICIENTS - len(given))), wavelength)
    return Block(source, [WAVELENGTH, "n"], [wavelength, index + 0 * wavelength], np.full(FORMULA_ROWS, line), [])


def _numbers(source: Source, text: str, line: int, counts: range) -> list[float]:
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        numbers = []
    if len(numbers) not in counts:
        wanted = f"{'up to ' * (len(counts) > 1)}{counts[-1]} numbers"
        raise source.error(f"'{text.strip()[:40]}' should be {wanted}", line)
    return numbers


def _index(formula: int, c: Array, wavelength: Array) -> Array:
    """By the database's dispersion formula of this number, with the `wavelength` in µm."""
    square = wavelength**2
    pairs = [(size, other) for size, other in zip(c[1::2], c[2::2], strict=True) if size]
    match formula:
        case 1:
            return np.sqrt(1 + c[0] + sum(size * square / (square - pole**2) for size, pole in pairs))
        case 2:
            return np.sqrt(1 + c[0] + sum(size * square / (square - pole) for size, pole in pairs))
        case 3:
            return np.sqrt(c[0] + sum(size * wavelength**power for size, power in pairs))
        case 4:
            poles = sum(c[n] * wavelength ** c[n + 1] / (square - c[n + 2] ** c[n + 3]) for n in (1, 5) if c[n])
            return np.sqrt(c[0] + poles + sum(c[n] * wavelength ** c[n + 1] for n in (9, 11, 13, 15)))
        case 5:
            return c[0] + sum(size * wavelength**power for size, power in pairs)
        case 6:
            return 1 + c[0] + sum(size / (pole - 1 / square) for size, pole in pairs)
        case 7:
            pole = 1 / (square - 0.028)
            return c[0] + c[1] * pole + c[2] * pole**2 + c[3] * square + c[4] * square**2 + c[5] * square**3
        case 8:
            ratio = c[0] + c[1] * square / (square - c[2]) + c[3] * square
            return np.sqrt((1 + 2 * ratio) / (1 - ratio))
    shifted = wavelength - c[4]
    return np.sqrt(c[0] + c[1] / (square - c[2]) + c[3] * shifted / (shifted**2 + c[5]))
