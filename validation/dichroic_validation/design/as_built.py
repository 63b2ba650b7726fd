"""The case file of a fitted plate."""

import copy
from pathlib import Path

import tomli_w

from dichroic_validation.cases.case import FILE_KEYS
from dichroic_validation.cases.machining import ANGLE_PATHS
from dichroic_validation.design.reconcile import Reconciliation
from dichroic_validation.files.writing import name_from

AS_BUILT = "as-built.toml"
# A fitted value is written to so many figures.
FIGURES = 8


def as_built_text(study: Reconciliation, folder: Path) -> str:
    """That of a file in this `folder`. It is marked as a fit, and it finds its references from there."""
    case, moves = study.errors.case, list(zip(study.errors.dimensions, study.offsets, strict=True))
    values = {one.path: float(f"{one.value + move:.{FIGURES}g}") for one, move in moves if one.path not in ANGLE_PATHS}
    document = copy.deepcopy(case.with_values(values).document)
    titles = "; ".join(dict.fromkeys(target.reference.title for target in study.targets))
    notes = [f"These were fitted, and not measured: {', '.join(values) or 'nothing'}. They were fitted to: {titles}."]
    if not study.is_explained:
        notes.append("This is the most probable plate within the machining errors, but it does not explain those data.")
    # An angle belongs to the measurement, and not to the plate.
    notes += [
        f"The fit also moved {one.path} by {move:+.3g}°, which this file leaves as it was."
        for one, move in moves
        if one.path in ANGLE_PATHS
    ]
    references = document["reference"]
    for table in references if isinstance(references, list) else [references]:
        table |= {key: _from(folder, case.path.parent, table[key]) for key in FILE_KEYS if key in table}
    return tomli_w.dumps(document | {"fitted": True, "assumptions": [*case.top.assumptions, *notes]})


def _from(folder: Path, home: Path, name: str) -> str:
    """A file that has this `name` from `home`. A shipped or published one keeps its name."""
    path = home / name.replace("\\", "/")
    return name_from(folder, path) if path.is_file() else name
