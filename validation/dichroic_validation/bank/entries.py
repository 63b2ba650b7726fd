"""The bank as it is stored: one entry for each structure, with its values."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from dichroic.toolkit import Array, to_complex, to_pairs
from dichroic_validation.files.netcdf import FORMAT_VERSION
from dichroic_validation.files.shipped import data_directory

TUNING, BLIND = "tuning", "blind"
# The engine's constants were set on the first half, and fixed before it met the second. Whoever changes one after
# seeing a blind result must move those seeds to the first half, and draw new ones.
SEEDS: Mapping[str, Sequence[int]] = {TUNING: range(6), BLIND: range(102, 108)}
# That has happened to these mechanisms.
REDRAWN = ("slopes", "steep slopes")
SECOND_SEEDS: Mapping[str, Sequence[int]] = {TUNING: (*SEEDS[TUNING], *SEEDS[BLIND]), BLIND: range(150, 156)}
# A value this good is about as sharp as the engine's own bar at the default tolerance.
SHARP = 3e-4
DECIMALS = 11
SOLVERS = {
    "galerkin": "Galerkin's method in bases that are singular at the edges, with direct sums over modes",
    "revolution": "finite elements of high order in r and z, which resolve the skin of real metal",
    "full-wave": "3-D finite elements",
}


@dataclass(frozen=True, eq=False)
class Entry:
    """A `case`, and its `s` between all ports by a `solver` of some `size`, with the uncertainty of each entry."""

    mechanism: str
    seed: int
    half: str
    solver: str
    size: dict[str, float]
    case: dict[str, Any]
    s: Array
    errors: Array

    @property
    def name(self) -> str:
        return name_of(self.mechanism, self.seed)

    @property
    def is_sharp(self) -> bool:
        return bool(self.errors.max() <= SHARP)


def seeds_of(mechanism: str, half: str) -> Sequence[int]:
    return (SECOND_SEEDS if mechanism in REDRAWN else SEEDS)[half]


def name_of(mechanism: str, seed: int) -> str:
    return f"{mechanism.replace(' ', '-')}-{seed}"


def stored_entries() -> list[Entry]:
    stored = json.loads((data_directory() / "bank" / "values.json").read_text(encoding="utf-8"))
    return [
        Entry(**one | {"s": to_complex(np.array(one["s"])), "errors": np.array(one["errors"])})
        for one in stored["structures"]
    ]


def as_json(entries: Iterable[Entry]) -> str:
    """With one line for each."""
    head = json.dumps({"format_version": FORMAT_VERSION, "kind": "independent computation", "solvers": SOLVERS})
    lines = ",\n".join(json.dumps(_plain(entry)) for entry in entries)
    return f'{head[:-1]}, "structures": [\n{lines}\n]}}\n'


def _plain(entry: Entry) -> dict[str, Any]:
    errors = [[float(f"{error:.2e}") for error in row] for row in entry.errors]
    return asdict(entry) | {"s": (to_pairs(entry.s).round(DECIMALS) + 0.0).tolist(), "errors": errors}
