"""From a result or a case to the format that a file's name asks for."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from dichroic import InputError
from dichroic_validation.campaign.results import half_spaces, nearest
from dichroic_validation.cases.case import Case, build_case, keys_in_place, load_case
from dichroic_validation.cases.tables import as_written, in_file
from dichroic_validation.errors import BadInput
from dichroic_validation.exports.antenna_formats import write_fresnel_table, write_tep
from dichroic_validation.exports.azimuths import notes_on_phi
from dichroic_validation.exports.pattern import write_pattern
from dichroic_validation.exports.tables import write_table, write_touchstone
from dichroic_validation.files.ledger import protect
from dichroic_validation.files.netcdf import open_content
from dichroic_validation.files.writing import require_writable

NOMINAL_IMPEDANCE = (
    "Touchstone cannot hold the half-spaces, and names them in a comment only; each wave is normalised to the power "
    "in its own medium, so join a port only to one in the same medium"
)


def export_file(
    source: str,
    output: Path,
    angles: Mapping[str, float | None],
    basis: str | None,
    size: tuple[float, float] | None,
    layer: int | None,
) -> list[str]:
    """Returns notes on anything that the format leaves out."""
    kind = re.sub(r"^\.s\d+p$", ".s4p", output.suffix.lower())
    if kind not in (".s4p", ".csv", ".tep", ".rttbl", ".dxf"):
        raise BadInput(output, "", "the name must end in .s4p, .csv, .tep, .rttbl or .dxf")
    for flag, value, only in (("--basis", basis, ".csv"), ("--size", size, ".dxf"), ("--layer", layer, ".dxf")):
        if value is not None and kind != only:
            raise BadInput(output, flag, f"applies only to {only} files")
    stored = open_content(Path(source), "result") if source.lower().endswith(".nc") else None
    with in_file(source), ExitStack() as naming:
        case = load_case(source).require_ports() if stored is None else _case_of(stored, Path(source))
        require_writable(output)
        if case and stored is None:
            naming.enter_context(as_written(case.document))
            naming.enter_context(keys_in_place())
        if kind == ".dxf":
            case = _needed(case)
            return write_pattern(
                case, output, size and (size[0] * case.scale("length"), size[1] * case.scale("length")), layer
            )
        whole = _needed(case).solve() if stored is None else stored
        result = _selected(whole, angles)
        notes = []
        if kind == ".csv":
            write_table(result, output, basis)
        elif kind == ".s4p":
            write_touchstone(result, output)
            notes = [NOMINAL_IMPEDANCE] * bool(half_spaces(result))
        elif kind == ".tep":
            notes = write_tep(result, output, case.structure if case else None)
        else:
            notes = write_fresnel_table(result, _needed(case).structure, output)
            notes += notes_on_phi(_needed(case), result, whole, may_solve=stored is None)
    lobes = float(result.diffracted_power.max()) if "diffracted_power" in result and kind != ".csv" else 0
    return notes + [f"the format holds no grating lobes, and they carry up to {lobes:.1%} of the power"] * bool(lobes)


def _case_of(result: xr.Dataset, path: Path) -> Case | None:
    """The files that it was read from are taken to lie beside the result."""
    for name in result.attrs.get("case_files", "").splitlines():
        protect(path.parent / name)
    return build_case(path, tomllib.loads(result.attrs["case"])) if "case" in result.attrs else None


def _needed(case: Case | None) -> Case:
    if case is None:
        cause = "the result does not hold its case, which this format needs; make it with dichroic solve"
        raise InputError("", cause)
    return case


def _selected(result: xr.Dataset, angles: Mapping[str, float | None]) -> xr.Dataset:
    for key, angle in ((key, angle) for key, angle in angles.items() if angle is not None):
        if key not in result.dims or not abs(result[key] - angle).min() < 1e-6:
            known = ", ".join(f"{value:g}" for value in result[key].values[:20]) if key in result.dims else "none"
            raise InputError(f"--{key}", f"the result has no {angle:g} degrees; it has {known}")
        result = result.isel({key: [nearest(result, key, angle)]})
    return result
