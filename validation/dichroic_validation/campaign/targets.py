"""A `[[reference]]` table: the data that a case is held to, and how closely."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import StrictBool

from dichroic import InputError
from dichroic.toolkit import Array, suggest
from dichroic_validation.campaign.planes import at_faces
from dichroic_validation.cases.case import Case
from dichroic_validation.cases.tables import Angle, Count, Frequency, Length, Number, Several, one_of, parse
from dichroic_validation.files.ledger import caution, tell
from dichroic_validation.files.shipped import data_directory
from dichroic_validation.references.importing import import_reference
from dichroic_validation.references.model import CROSS, LOBE, POLARIZATIONS, S_PARAMETERS, Curve, Reference
from dichroic_validation.references.options import ImportOptions
from dichroic_validation.references.published import PREFIX, PublishedFiles
from dichroic_validation.references.sources import SourceResonances

# Angles this close, in degrees, are one.
SAME_ANGLE = 1e-6


class ReferenceTable(ImportOptions):
    file: str | None = None
    resonances: SourceResonances | None = None
    same_as: str | None = None
    title: str | None = None
    curve: Several[str] = []
    mode: Count = 0
    theta: Angle | None = None
    phi: Angle | None = None
    band: tuple[Frequency, Frequency] | None = None
    compare: Annotated[str, one_of("as-given", "magnitude")] = "as-given"
    tolerance: Number = 0.02
    tolerance_db: Number = 0.5
    tolerance_deg: Number = 3.0
    tolerance_percent: Number = 0.5
    tolerance_relative: Number | None = None
    floor_db: Number = -40.0
    planes: tuple[Length, Length] | None = None
    informational: StrictBool = False
    fitted: StrictBool = False
    known: str = ""
    methods: Several[str] = []


@dataclass(frozen=True)
class Target:
    """`reference` has only the curves and points that are compared, each with its waves and angles filled in.

    With `twin`, the case is instead compared with another that describes the same structure. If the curves were
    brought to the faces of the case, `unmoved` has them as they were before.
    """

    table: ReferenceTable
    reference: Reference
    left_out: int = 0
    twin: Case | None = None
    unmoved: Reference | None = None

    def for_plate(self, made: Case, tilt: float) -> "Target":
        """For a plate that was `made` with other sizes, and is lit at `tilt` degrees more. Its faces lie elsewhere."""
        return replace(self, reference=at_faces(self.unmoved, made, self.table.planes, tilt)) if self.unmoved else self

    def angles(self, key: str) -> list[float]:
        """The "theta" or "phi" of each curve on a plate."""
        return [getattr(curve, key) for curve in self.reference.curves if getattr(curve, key) is not None]

    @property
    def quantities(self) -> int:
        """How many curves, resonances and Qs it has."""
        listed = self.reference.resonances
        return len(self.reference.curves) + len(listed.frequency) + len(listed.quality)

    @property
    def frequencies(self) -> Array:
        return np.concatenate([np.zeros(0), *(curve.frequency for curve in self.reference.curves)])


def load_target(raw: Any, case: Case, folder: Path, twins: Mapping[str, Case], published: PublishedFiles) -> Target:
    """Raises `Unavailable` if it needs a published file that cannot be had."""
    table = parse(ReferenceTable, raw, case.units)
    if sum(value is not None for value in (table.file, table.resonances, table.same_as)) != 1:
        raise InputError("file", "give one of file, resonances and same_as")
    for key, value in table.given().items():
        if key.startswith("tolerance") and value < 0:
            raise InputError(key, f"must not be negative, but is {value:g}")
    if table.same_as:
        twin = twins[table.same_as]
        note = (
            "Another description of the same structure, solved by the same method: "
            "a test of consistency, not a reference."
        )
        return Target(table, Reference(table.title or f"Same as: {twin.title}", "self-consistency", note), twin=twin)
    if table.resonances:
        reference = Reference(
            "Resonances", table.kind or "unspecified", table.citation or "", resonances=table.resonances.build()
        )
    else:
        find = partial(_find, folder=folder, published=published)
        reference = import_reference(find(str(table.file)), table, find)
    _require_quantities(reference, table, case)
    curves = [_placed(curve, table, case) for curve in _comparable(_chosen(reference, table), table, case)]
    whole = replace(reference, title=table.title or reference.title, curves=curves)
    if any((wave in POLARIZATIONS) == bool(case.sections) for wave in whole.resonances.wave):
        raise InputError("resonances", "are listed under te and tm for a plate, and under mode for a waveguide")
    low, high = np.clip(table.band or case.grid.band, *case.grid.band) * [1 - 1e-9, 1 + 1e-9]
    kept = whole.within(low, high)
    if not len(kept.frequencies):
        span = f"{whole.frequencies.min() / 1e9:g} to {whole.frequencies.max() / 1e9:g} GHz"
        raise InputError(
            "file" if table.file else "resonances", f"its {span} has no point within the sweep; is a unit wrong?"
        )
    if left_out := len(whole.frequencies) - len(kept.frequencies):
        tell(
            f"{whole.title}: {left_out} of its {len(whole.frequencies)} points lie outside the band, and are left out."
        )
    moved = kept if table.compare == "magnitude" else at_faces(kept, case, table.planes)
    if moved is kept:
        return Target(table, kept, left_out)
    return Target(table, replace(moved, raw=whole.raw or whole.curves), left_out, unmoved=kept)


def _require_quantities(reference: Reference, table: ReferenceTable, case: Case) -> None:
    if case.structure.is_closed and reference.curves:
        raise InputError("file", "holds curves of S, and a closed structure has only resonances")
    if len(reference.resonances.quality) and not case.structure.is_closed:
        raise InputError("resonances.q", "only a structure with a short at each end has a Q")
    if len(reference.resonances.quality) and not _has_loss(case):
        raise InputError("resonances.q", "nothing in the case is lossy, so its Q is infinite; give a conductivity")
    for key in ("divide_by", "gate", "planes") if not reference.curves else ():
        if getattr(table, key):
            raise InputError(key, "applies to curves, and this reference has none")


def _has_loss(case: Case) -> bool:
    return any(stratum.conductor or stratum.medium.is_lossy or stratum.resistance for stratum in case.structure.strata)


def _find(name: str, folder: Path, published: PublishedFiles) -> Path:
    """A bare name with no file of its own is a shipped reference."""
    if name.startswith(PREFIX):
        return published.find(name)
    path, shipped = folder / name.replace("\\", "/"), data_directory() / "references" / f"{name}.nc"
    return shipped if not path.is_file() and shipped.is_file() else path


def _chosen(reference: Reference, table: ReferenceTable) -> list[Curve]:
    by_name = {curve.name: curve for curve in reference.curves}
    for name in (name for name in table.curve if name.lower() not in by_name):
        raise InputError("curve", f"the file has no '{name}'; {suggest(name, by_name)}")
    if table.curve:
        return [
            replace(by_name[name.lower()], parameter=table.parameter or by_name[name.lower()].parameter)
            for name in table.curve
        ]
    if table.parameter and by_name and not any(curve.parameter == table.parameter for curve in reference.curves):
        raise InputError("parameter", f"the file has no {table.parameter}; its curves are {', '.join(by_name)}")
    return [curve for curve in reference.curves if table.parameter in (None, curve.parameter)]


def _comparable(curves: list[Curve], table: ReferenceTable, case: Case) -> list[Curve]:
    """Without grating lobes, and without curves at angles beyond the sweep's. The user is told of those."""
    reasons = [_obstacle(curve, table, case) for curve in curves]
    if curves and all(reasons):
        raise InputError(*reasons[0])
    if left_out := [(curve.name, reason[1]) for curve, reason in zip(curves, reasons, strict=True) if reason]:
        (name, cause), more = left_out[0], f", and {len(left_out) - 1} more likewise" * (len(left_out) > 1)
        caution(Path(str(table.file)), f"'{name}' is not compared{more}: {cause}")
    return [curve for curve, reason in zip(curves, reasons, strict=True) if not reason]


def _obstacle(curve: Curve, table: ReferenceTable, case: Case) -> tuple[str, ...]:
    """The key and the cause, if a curve cannot be compared."""
    if curve.wave_in.startswith(LOBE) or curve.wave_out.startswith(LOBE):
        return "curve", "it is a grating lobe, which each program numbers in its own way"
    for key in () if case.sections else ("theta", "phi"):
        swept, angle = getattr(case.grid, key), getattr(curve, key)
        if angle is not None and not swept.min() - SAME_ANGLE <= angle <= swept.max() + SAME_ANGLE:
            return key, f"the reference is at {angle:g} degrees, which the sweep does not include"
    return ()


def _waves(curve: Curve, table: ReferenceTable, case: Case) -> list[str]:
    """In and out, by the names that the case's result has."""
    waves = [curve.wave_in, curve.wave_out]
    if all(wave.isdecimal() if case.sections else wave in POLARIZATIONS for wave in waves):
        return waves
    if curve.wave_out == CROSS and not case.sections:
        raise InputError("polarization", f"'{curve.name}' is cross-polar; give the polarization that is incident")
    if all(waves) and waves[0] != waves[1]:
        cause = f"'{curve.name}' is between two different waves, which this case does not have by those names"
        raise InputError("curve", f"{cause}; choose others with curve, or name them with columns")
    if case.sections:
        return [wave if wave.isdecimal() else str(table.mode) for wave in waves]
    if not table.polarization and curve.form != "differential_phase":
        raise InputError("polarization", f"the file does not say whether '{curve.name}' is TE or TM")
    if any(wave.isdecimal() and wave != "0" for wave in waves):
        cause = f"'{curve.name}' is not a port's first mode, so its polarization is not known"
        raise InputError("curve", f"{cause}; choose others with curve, or name them with columns")
    return [wave if wave in POLARIZATIONS else table.polarization or "" for wave in waves]


def _placed(curve: Curve, table: ReferenceTable, case: Case) -> Curve:
    if curve.parameter not in S_PARAMETERS:
        raise InputError(
            "parameter",
            f"the file does not say that '{curve.name}' is s11, s21, s12 or s22; "
            "give parameter, and curve if there are several",
        )
    wave_in, wave_out = _waves(curve, table, case)
    if case.sections:
        return replace(curve, wave_in=wave_in, wave_out=wave_out, theta=None, phi=None)
    theta, phi = (angle_of(key, getattr(curve, key), table, case) for key in ("theta", "phi"))
    return replace(curve, wave_in=wave_in, wave_out=wave_out, theta=theta, phi=phi)


def angle_of(key: str, stated: float | None, table: ReferenceTable, case: Case) -> float:
    """The angle that a reference belongs to. One that the file has `stated` may lie between those of the sweep."""
    swept, angle = getattr(case.grid, key), getattr(table, key) if stated is None else stated
    if angle is None and len(swept) > 1:
        raise InputError(key, "is needed, since the sweep has several")
    if angle is not None and abs(swept - angle).min() > SAME_ANGLE:
        if stated is not None:
            return stated
        raise InputError(key, f"the reference is at {angle:g} degrees, which the sweep does not include")
    return float(swept[0] if angle is None else swept[abs(swept - angle).argmin()])
