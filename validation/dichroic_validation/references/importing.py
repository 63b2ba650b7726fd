"""A reference from any file that we can read."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import Source
from dichroic_validation.files.ledger import caution
from dichroic_validation.files.netcdf import open_content
from dichroic_validation.files.touchstone import is_touchstone
from dichroic_validation.references.model import CROSS, POLARIZATIONS, Curve, Reference
from dichroic_validation.references.options import ImportOptions
from dichroic_validation.references.tabular import read_table
from dichroic_validation.references.touchstone import read_touchstone
from dichroic_validation.references.treatments import treated

MAX_NOTES = 30


def import_reference(path: Path, options: ImportOptions, find: Callable[[str], Path] = Path) -> Reference:
    """The file at a `path`, treated as the `options` say. `find` gives the path of a file that they name."""
    reference, empty = _read(path, options), find(options.divide_by) if options.divide_by else None
    has_own = options.uncertainty is None and path.suffix.lower() != ".nc"
    if empty and has_own and any(curve.uncertainty for curve in reference.curves):
        caution(path, "its columns of uncertainty are left out, since they are not those of the ratio")
        reference = replace(reference, curves=[curve.with_uncertainty(0.0) for curve in reference.curves])
    return treated(reference, path, (empty, _read(empty, options)) if empty else None, options.gate)


def _read(path: Path, options: ImportOptions) -> Reference:
    if options.uncertainty is not None and options.uncertainty < 0:
        raise BadInput(path, "uncertainty", f"must not be negative, but is {options.uncertainty:g}")
    if path.suffix.lower() == ".nc":
        reference = Reference.from_dataset(open_content(path, "reference"))
        curves = [_completed(curve, options) for curve in reference.curves]
    else:
        source, read = Source(path, takes_flags=True), read_touchstone if is_touchstone(path) else read_table
        curves = [_completed(curve, options) for curve in read(source, options)]
        if len({(c.name, c.parameter, c.form, c.wave_in, c.wave_out, c.theta, c.phi) for c in curves}) < len(curves):
            source.note("nothing that was read tells some of its curves apart, so they are only numbered")
        if any(re.fullmatch(r"[\d_]+", curve.name) for curve in curves):
            source.note("some headings are bare numbers, which were not taken as angles; write those as 30 deg")
        curves = named(curves)
        notes = list(dict.fromkeys(source.notes))
        notes[MAX_NOTES:] = [f"there are {len(notes) - MAX_NOTES} more such notes"] * (len(notes) > MAX_NOTES)
        for note in notes:
            caution(path, note)
        reference = Reference(path.name, "unspecified", f"read from {path.name}", notes="\n".join(notes))
    return replace(
        reference, curves=curves, kind=options.kind or reference.kind, citation=options.citation or reference.citation
    )


def _completed(curve: Curve, options: ImportOptions) -> Curve:
    """The options fill in what the file left unsaid."""
    wave_in, wave_out = (wave or options.polarization or "" for wave in (curve.wave_in, curve.wave_out))
    if wave_out == CROSS and wave_in in POLARIZATIONS:
        wave_out = POLARIZATIONS[wave_in == "TE"]
    if options.uncertainty is not None:
        curve = curve.with_uncertainty(options.uncertainty)
    return replace(curve, parameter=curve.parameter or options.parameter or "", wave_in=wave_in, wave_out=wave_out)


def named(curves: list[Curve]) -> list[Curve]:
    """With distinct names that netCDF accepts: parameter, waves, the curve's own label, then the form."""
    seen: Counter[str] = Counter()
    results = []
    for curve in curves:
        waves = dict.fromkeys([curve.wave_out, curve.wave_in])
        parts = [curve.parameter, *waves, curve.name, "" if curve.form == "complex" else curve.form]
        name = (
            re.sub(r"[^a-z0-9.-]+", "_", "_".join(part for part in parts if part).lower()).strip("_.-")[:120]
            or "values"
        )
        name = (
            f"{name}_values"
            if name == "frequency" or name.startswith("resonance") or name.endswith(("_re", "_im"))
            else name
        )
        seen[name] += 1
        results.append(replace(curve, name=name if seen[name] == 1 else f"{name}_{seen[name]}"))
    return results
