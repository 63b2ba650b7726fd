"""A material's constants against frequency, kept in a file of their own."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dichroic import InputError
from dichroic.toolkit import MAX_TABLE_ROWS, UNITS, Array
from dichroic_validation.cases.material_columns import Band, Series, read_columns
from dichroic_validation.files.blocks import Block, Source
from dichroic_validation.files.index_pages import index_blocks, is_index_page
from dichroic_validation.files.ledger import caution, tell

Keys = dict[str, Any]
# The keys that may name a file, and the least value of each.
LEAST = {"eps_r": 1.0, "loss_tangent": 0.0, "mu_r": 0.01, "magnetic_loss_tangent": 0.0}
LOSSES = {"loss_tangent": "eps_r", "magnetic_loss_tangent": "mu_r"}
# A row this close to an end of the sweep is at it, which allows for a change of unit.
SAME_FREQUENCY = 1e-12


def with_tables(document: Keys, folder: Path, unit: str, names: list[str], notes: list[str], band: Band) -> Keys:
    """The `document` with each constant's `file` read in, at frequencies in the case's `unit`.

    The files are relative to the `folder`, and are added to the `names`, as their warnings are to the `notes`.
    The `band` is the ends of the sweep in hertz.
    """

    def inlined(layer: Any, key: str) -> Any:
        if not isinstance(layer, dict):
            return layer
        tables = {}
        for name, given in layer.items():
            if name in LEAST and isinstance(given, dict) and "file" in given:
                if len(given) > 1 or not isinstance(given["file"], str):
                    raise InputError(f"{key}.{name}", "give either the name of a file alone, or frequency and values")
                names.append(given["file"].replace("\\", "/"))
                source = Source(folder / names[-1])
                tables[name] = _read(source, f"{key}.{name}", unit, layer, band)
                notes.extend(f"{names[-1]}: {note}" for note in source.notes)
        return layer | tables

    def listed(kind: str) -> list[Any]:
        given = document[kind] if isinstance(document[kind], list) else [document[kind]]
        return [inlined(layer, f"{kind}[{n}]") for n, layer in enumerate(given, 1)]

    sides = {key: inlined(document[key], key) for key in ("side1", "side2") if key in document}
    return document | sides | {kind: listed(kind) for kind in ("layer", "section") if kind in document}


def _read(source: Source, key: str, unit: str, layer: Keys, band: Band) -> Keys:
    """The table of the constant with this `key`, for a `layer` of the case."""
    name, blocks = key.rpartition(".")[2], _blocks(source)
    # These may say why a column is not there, as when a cell of it holds text.
    unread = list(dict.fromkeys(source.notes))
    sharing = [other for other in LEAST if other != name and layer.get(other) == layer[name]]
    columns = _columns(blocks, name, unit, band)
    if sharing and name in columns and sharing[0] in _columns(blocks, sharing[0], unit, band).keys() - columns.keys():
        raise source.error(f"its one column cannot be both {name} and {sharing[0]}; give each a headed column")
    _compare_signs(source, columns, is_used="magnetic_loss_tangent" in (name, *sharing))
    is_index = "n" in columns and "eps_r" not in columns
    if is_index and name in ("eps_r", "loss_tangent") and ("mu_r" in columns or layer.get("mu_r", 1) != 1):
        raise source.error("n and k give eps_r only where mu_r is 1; give the permittivity itself")
    if not is_index and (spare := sorted({"n", "k"} & columns.keys())):
        source.note(f"{' and '.join(spare)}: left out, as no part of its permittivity")
    constants = _with_losses(_from_index(columns) | columns if is_index else columns)
    if name not in constants:
        listed = ", ".join(block.name_of(index) for block in blocks for index in range(len(block.columns)))
        advice = f"give a column of plain numbers headed {name} and no more, or give {key} as a number"
        cause = f"has no column headed {name}, and none that gives it; it has {listed}"
        raise source.error("; ".join([cause, *unread, advice]))
    series = _sound_rows(blocks[0].source, constants[name], key, band)
    for loss in (loss for loss, real in LOSSES.items() if real == name and loss in constants and loss not in layer):
        source.note(f"its {loss} is left out; to use it, give {loss} the same file")
    for note in dict.fromkeys(source.notes):
        caution(source.path, note)
    frequency, values = series.frequency / UNITS["frequency"][unit], series.values
    spans = f"{values.min():.6g} to {values.max():.6g}, between {frequency[0]:.6g} and {frequency[-1]:.6g} {unit}"
    origin = f", worked out from {'n and k' if 'k' in columns else 'n'}" if is_index and name not in columns else ""
    tell(f"Read {source.path}: {len(values)} values of {name} from {spans}{origin}.")
    return {"frequency": frequency.tolist(), "values": values.tolist()}


def _blocks(source: Source) -> list[Block]:
    from dichroic_validation.files.tables import read_blocks

    blocks = index_blocks(source) if is_index_page(source) else read_blocks(source)
    for block in (block for block in blocks if len(block.lines) > MAX_TABLE_ROWS):
        raise source.error(f"has {len(block.lines)} rows, and the limit is {MAX_TABLE_ROWS}")
    return blocks


def _columns(blocks: list[Block], wanted: str, unit: str, band: Band) -> dict[str, Series]:
    """Only n and k may each have a table of their own."""
    columns = read_columns(blocks[0], wanted, unit, band)
    for block in blocks[1:]:
        more = read_columns(block, wanted, unit, band) if set(columns) in ({"n"}, {"k"}) else {}
        if not more or sorted([*columns, *more]) != ["k", "n"]:
            raise block.source.error("a second table starts here, and a material has only one", block.lines[0])
        columns |= more
    return columns


def _sign(values: Array) -> float:
    """That of most of them. Files differ in the sign that they give to loss, but none changes it from row to row."""
    return float(np.sign(np.nansum(np.sign(values)) or np.nansum(values[np.isfinite(values)])))


def _compare_signs(source: Source, columns: dict[str, Series], is_used: bool) -> None:
    """One file has one convention, so if its two losses differ in sign, one of them is a gain."""
    signs = [_sign(columns[name].values) for name in ("eps_r''", "mu_r''") if name in columns]
    if len(signs) == 2 and signs[0] * signs[1] < 0:
        cause = "the imaginary parts of its permittivity and permeability have opposite signs, so one is a gain"
        if is_used:
            raise source.error(
                f"{cause}; if both are losses, give them one sign, or else leave out the one that is noise"
            )
        source.note(f"{cause}; that of the permittivity was taken as a loss")


def _from_index(columns: dict[str, Series]) -> dict[str, Series]:
    """The permittivity (n − jk)², on the rows of both n and k where both are known."""
    n = columns["n"]
    k = columns.get("k", replace(n, values=np.zeros(len(n.values))))
    if not np.array_equal(n.frequency, k.frequency):
        rows = np.union1d(n.frequency, k.frequency)
        rows = rows[(rows >= max(n.frequency[0], k.frequency[0])) & (rows <= min(n.frequency[-1], k.frequency[-1]))]
        n, k = _on_rows(n, rows), _on_rows(k, rows)
    index = np.where(n.values > 0, n.values, np.nan)
    is_k_suspect = ~(k.values * _sign(k.values) >= 0)
    lines = np.where(is_k_suspect, k.lines, n.lines)
    with np.errstate(all="ignore"):
        parts = {"eps_r": index**2 - k.values**2, "eps_r''": 2 * index * k.values}
    return {name: Series(n.frequency, part, lines) for name, part in parts.items() if name == "eps_r" or "k" in columns}


def _on_rows(series: Series, frequency: Array) -> Series:
    places = np.minimum(np.searchsorted(series.frequency, frequency), len(series.lines) - 1)
    return Series(frequency, np.interp(frequency, series.frequency, series.values), series.lines[places])


def _with_losses(columns: dict[str, Series]) -> dict[str, Series]:
    constants = dict(columns)
    for loss, real in LOSSES.items():
        if loss not in columns and {real, f"{real}''"} <= columns.keys():
            imaginary = columns[f"{real}''"].values * (_sign(columns[f"{real}''"].values) or 1)
            with np.errstate(all="ignore"):
                tangent = imaginary / np.where(columns[real].values > 0, columns[real].values, np.nan)
            constants[loss] = replace(columns[real], values=tangent + 0.0)
    return constants


def _sound_rows(source: Source, series: Series, key: str, band: Band) -> Series:
    """The run of good rows round the `band`. The table ends at a bad row, so nothing is interpolated across one."""
    frequency, values, name = series.frequency, series.values, key.rpartition(".")[2]
    if len(frequency) < 2:
        raise source.error(f"gives {name} at {len(frequency)} frequencies, and a table needs two or more")
    too_low = "which would be gain" if name in LOSSES else f"and must be at least {LEAST[name]:g}"
    faults: list[tuple[Array, Callable[[int], str]]] = [
        (~np.isfinite(frequency) | (frequency < 0), lambda row: "the frequency is negative or infinite"),
        (~np.isfinite(values), lambda row: f"{name} is missing, or is no finite real number"),
        (values < LEAST[name], lambda row: f"{key} is {values[row]:.6g}, {too_low}"),
        (np.append(False, frequency[1:] == frequency[:-1]), lambda row: "this frequency is given twice"),
    ]
    bad = np.flatnonzero(np.any([rows for rows, _ in faults], axis=0))
    low, high = band
    first = min(max(int(np.searchsorted(frequency, low * (1 + SAME_FREQUENCY), "right")) - 1, 0), len(frequency) - 2)
    last = max(int(np.searchsorted(frequency, high * (1 - SAME_FREQUENCY))), first + 1)
    # A row that repeats the last one that is needed puts that in doubt too.
    last = int(np.searchsorted(frequency, frequency[min(last, len(frequency) - 1)], "right")) - 1
    for row in bad[(bad >= first) & (bad <= last)][:1]:
        raise source.error(next(cause(row) for rows, cause in faults if rows[row]), series.lines[row])
    if len(bad):
        cause = f"{name} is not valid there. That is outside the sweep, so the table was cut short of it"
        source.note(cause, np.unique(series.lines[bad]))
    kept = slice(bad[bad < first].max(initial=-1) + 1, bad[bad > last].min(initial=len(frequency)))
    return Series(frequency[kept], values[kept], series.lines[kept])
