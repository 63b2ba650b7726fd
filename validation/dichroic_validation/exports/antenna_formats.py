"""TICRA's periodic TEP and the Fresnel table of HFSS SBR+ (docs/exports.md has both layouts)."""

from pathlib import Path

import numpy as np
import xarray as xr

from dichroic import InputError
from dichroic.toolkit import Array, Structure, wavenumber
from dichroic_validation.campaign.results import half_spaces
from dichroic_validation.exports.azimuths import may_depend_on_phi
from dichroic_validation.files.writing import slug, write_text

MAX_FRESNEL_STEPS = 20_000


def _sorted_stack(result: xr.Dataset, name: str) -> xr.Dataset:
    if "theta" not in result.dims:
        raise InputError("", f"{name} holds plane waves, and this is a waveguide's result")
    for key, value in half_spaces(result).items():
        cause = f"{name} has free space on both sides, and cannot hold a half-space of {value:g}; export .s4p or .csv"
        raise InputError(key.replace("_", ".", 1), cause)
    return result.sortby(["frequency", "theta", "phi"])


def _require_even(key: str, values: Array, name: str) -> None:
    if abs(values - np.linspace(values[0], values[-1], len(values))).max() > 1e-9 * max(abs(values).max(), 1):
        raise InputError(key, f"{name} needs evenly spaced values of {key}; sweep {key} with {{ start, stop, points }}")


def _tep_notes(theta: Array, phi: Array, structure: Structure | None) -> list[str]:
    """GRASP interpolates a table from the normal outward, and all round it."""
    notes = []
    if theta[0] != 0 or len(theta) < 2:
        example = "{ start = 0, stop = 70, points = 15 }"
        notes.append(f"GRASP needs a TEP file's theta to rise from 0, as in {example}; this one has {_span(theta)}")
    goes_round = abs(phi - 360 * np.arange(len(phi)) / len(phi)).max() < 1e-3
    one_will_do = structure is not None and not may_depend_on_phi(structure)
    if not goes_round or (len(phi) == 1 and not one_will_do):
        example = "{ start = 0, stop = 345, points = 24 }"
        rule = "GRASP needs a TEP file's phi to go from 0 to one step short of 360"
        notes.append(f"{rule}, as in {example}; this one has {_span(phi)}")
    return notes


def _span(angles: Array) -> str:
    return f"{angles[0]:g} to {angles[-1]:g}" if len(angles) > 1 else f"only {angles[0]:g}"


def write_tep(result: xr.Dataset, path: Path, structure: Structure | None = None) -> list[str]:
    """Returns notes on any angles that GRASP could not use, for a `structure` that may not be known."""
    result = _sorted_stack(result, "TEP")
    angles = ""
    for key in ("theta", "phi"):
        values = result[key].values
        _require_even(key, values, "TEP")
        if abs(values[[0, -1]] - values[[0, -1]].round(3)).max() > 1e-9 or (key == "theta" and values[0] < 0):
            raise InputError(key, "TEP holds angles to three decimals, and theta from 0 upward")
        angles += f" {values[0]:9.3f} {values[-1]:9.3f} {len(values):3d}"
    lines = [
        "[Title] Electrical Properties of Periodic Unit Cell",
        "[Version] 1.0.0",
        f"[Name] {slug(result.attrs.get('title', 'plate')).replace('-', '_')}",
        "[Class] created_by_dichroic",
        f"[Frequencies] {result.sizes['frequency']}",
        "[ParameterSweeps] 0",
        f"[IncidenceAngles] {angles} [deg]",
    ]
    # TICRA's TE and TM make a pair of the other handedness, which negates the cross terms.
    blocks = [
        result[name].transpose("frequency", "phi", "theta", "pol_in", "pol_out").values * [[1, -1], [-1, 1]]
        for name in ("s11", "s21", "s22", "s12")
    ]
    rows = np.ascontiguousarray(np.stack(blocks, axis=3)).view(float).reshape(result.sizes["frequency"], -1, 2, 16)
    for number, (frequency, directions) in enumerate(zip(result.frequency.values, rows, strict=True), 1):
        lines += [" ", f"[Frequency] {number:2d} {frequency / 1e9:13.8f} [GHz]"]
        for sides in directions:
            lines += [
                label + "".join(f"{value:14.8f}" for value in row)
                for label, row in zip(("[SFront]", "[SRear]"), sides, strict=True)
            ]
    write_text(path, "\n".join(lines) + "\n")
    return _tep_notes(result.theta.values, result.phi.values, structure)


def write_fresnel_table(result: xr.Dataset, structure: Structure, path: Path) -> list[str]:
    """Returns notes on what the format has had to leave out."""
    result = _sorted_stack(result, "a Fresnel table")
    if result.sizes["phi"] > 1:
        raise InputError(
            "phi", f"a Fresnel table holds one value, and the result has {result.sizes['phi']}; choose one with --phi"
        )
    result, theta, frequency = (
        result.isel(phi=0).transpose("theta", "frequency", ...),
        result.theta.values,
        result.frequency.values,
    )
    steps = round(90 / theta[1]) if len(theta) > 1 and theta[1] > 90 / MAX_FRESNEL_STEPS else 0
    if not steps or abs(theta - 90 * np.arange(len(theta)) / steps).max() > 1e-6:
        example = "such as { start = 0, stop = 80, points = 9 }"
        raise InputError("theta", f"a Fresnel table needs even steps from 0, of a size that divides 90, {example}")
    _require_even("frequency", frequency, "a Fresnel table")
    to_front = np.exp(1j * np.outer(np.cos(np.radians(theta)), wavenumber(frequency)) * structure.thickness)[..., None]
    reflected, transmitted = (np.diagonal(result[name].values, axis1=2, axis2=3) for name in ("s11", "s21"))
    table = np.concatenate([reflected * [1, -1], transmitted * to_front], axis=2)
    # Nothing can be solved at grazing incidence, and the format must reach it.
    rows = np.ascontiguousarray(table[np.minimum(np.arange(steps + 1), len(theta) - 1)]).view(float).reshape(-1, 8)
    band = (
        f"MultiFreq {frequency[0] / 1e9:.12g} {frequency[-1] / 1e9:.12g} {len(frequency) - 1}"
        if len(frequency) > 1
        else "MonoFreq"
    )
    lines = [
        "# Fresnel table from dichroic. Rows: re, im of r_TE, r_TM, t_TE, t_TM; frequency runs fastest.",
        "RTTable",
        str(steps),
        band,
    ]
    write_text(path, "\n".join(lines + [" ".join(f"{value:11.8f}" for value in row) for row in rows]) + "\n")
    cross = max(abs(result[name].values[..., [0, 1], [1, 0]]).max() for name in ("s11", "s21"))
    padded = (
        f"a Fresnel table must reach theta = 90, so its rows beyond {theta[-1]:g} degrees repeat the last one solved"
    )
    notes = [padded]
    if cross > 1e-3:
        notes.append(f"a Fresnel table has no cross-polar terms, and this result's reach {cross:.2g}")
    return notes
