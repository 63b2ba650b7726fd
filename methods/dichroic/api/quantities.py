"""What a designer reads off a result."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dichroic.api.polarization import axial_ratio_db, axial_ratio_error_db, circular, ludwig3
from dichroic.core.grid import make_grid
from dichroic.core.lobes import onset_angle
from dichroic.errors import InputError, require_not_negative, suggest
from dichroic.numerics import Array
from dichroic.structure.lattice import Lattice
from dichroic.structure.layers import FREE_SPACE, HalfSpace
from dichroic.structure.stack import half_spaces
from dichroic.sweep.datasets import BLOCKS, entry_errors
from dichroic.units import as_number

BASES = {"ludwig3": ["x", "y"], "circular": ["RHCP", "LHCP"]}
MATRIX_DIMS = ["pol_out", "pol_in"]


def decibel_error(size: Any, error: Any) -> Array:
    """The most, in dB, that an amplitude of this `size` moves by an `error`; infinite if it could be zero."""
    known = np.asarray(error < size)
    return np.where(known, -20 * np.log10(1 - np.where(known, error, 0) / np.where(known, size, 1)), np.inf)


def phase_error(size: Any, error: Any) -> Array:
    """The most, in degrees, that an amplitude of this `size` turns by an `error`."""
    known = np.asarray(error < size)
    return np.where(known, np.degrees(np.arcsin(np.where(known, error, 0) / np.where(known, size, 1))), 180)


def _co_polar(block: xr.DataArray) -> xr.DataArray:
    out, into = MATRIX_DIMS if "pol_in" in block.dims else ("mode_out", "mode_in")
    return block.sel({out: block[into]}).drop_vars(out)


def _require_te_and_tm(result: xr.Dataset) -> None:
    if "pol_in" not in result.dims or result.pol_in.values.tolist() != ["TE", "TM"]:
        raise InputError("result", "must be that of a plate or stack, with both TE and TM")


def _with_error(value: xr.DataArray, error: Any) -> tuple[xr.DataArray, xr.DataArray]:
    return value, value.copy(data=np.asarray(error)).rename(f"{value.name}_error")


def _applied(function: Any, *arrays: Any, **dims: Any) -> Any:
    # Without `keep_attrs`, older xarray strips the units from the coordinates of the caller's own result.
    return xr.apply_ufunc(function, *arrays, keep_attrs=True, **dims)


def insertion_loss(result: xr.Dataset, *, return_error: bool = False) -> Any:
    """The loss of the co-polar transmitted wave in dB, over the sweep and the incident wave.

    Args:
        result: A dataset from `solve` or `solve_waveguide`.
        return_error: Whether to return a pair: the value, and the most that the errors in S could move it.
    """
    size = abs(_co_polar(result.s21))
    loss = (
        size.copy(data=-20 * np.log10(np.maximum(size.values, 1e-15))).rename("insertion_loss").assign_attrs(units="dB")
    )
    if not return_error:
        return loss
    error = _co_polar(entry_errors(result, "s21")).transpose(*size.dims)
    return _with_error(loss, decibel_error(size.values, error.values))


def differential_phase(result: xr.Dataset, *, return_error: bool = False) -> Any:
    """The phase of the transmitted TE wave less that of the TM wave, in degrees, over the sweep.

    It is NaN where no wave passes.

    Args:
        result: A dataset from `solve`.
        return_error: Whether to return a pair: the value, and the most that the errors in S could move it.
    """
    _require_te_and_tm(result)
    waves = _co_polar(result.s21)
    te, tm = (waves.sel(pol_in=wave, drop=True) for wave in ("TE", "TM"))
    phase = te.copy(data=np.degrees(np.angle(te * tm.conj()))).where((te != 0) & (tm != 0))
    phase = phase.rename("differential_phase").assign_attrs(units="degree")
    if not return_error:
        return phase
    turns = _applied(phase_error, abs(waves), _co_polar(entry_errors(result, "s21")))
    return _with_error(phase, turns.sum("pol_in").clip(max=180))


def axial_ratio(result: xr.Dataset, *, return_error: bool = False) -> Any:
    """The axial ratio in dB of the transmitted wave, over the sweep and the `hand` of the circular wave coming in.

    It is NaN where no wave passes.

    Args:
        result: A dataset from `solve`.
        return_error: Whether to return a pair: the value, and the most that the errors in S could move it.
    """
    _require_te_and_tm(result)
    ratio = _applied(axial_ratio_db, result.s21, input_core_dims=[MATRIX_DIMS], output_core_dims=[["hand"]])
    ratio = ratio.where((result.s21 != 0).any(MATRIX_DIMS))
    ratio = ratio.assign_coords(hand=BASES["circular"]).rename("axial_ratio").assign_attrs(units="dB")
    if not return_error:
        return ratio
    blocks, dims = (result.s21, entry_errors(result, "s21")), [MATRIX_DIMS] * 2
    return _with_error(
        ratio, _applied(axial_ratio_error_db, *blocks, input_core_dims=dims, output_core_dims=[["hand"]])
    )


def noise_temperature(result: xr.Dataset, physical_temperature: float = 290.0) -> xr.DataArray:
    """The noise in kelvin that the structure's own loss sends to side 1, over the sweep and the wave received.

    It is the ohmic part alone, as a Rayleigh–Jeans temperature: the absorbed share times `physical_temperature`.

    Args:
        result: A dataset from `solve` or `solve_waveguide`.
        physical_temperature: The structure's own, in kelvin.
    """
    physical_temperature = as_number("physical_temperature", physical_temperature, "temperature")
    require_not_negative("physical_temperature", physical_temperature, " K")
    return (result.absorbed_power * physical_temperature).rename("noise_temperature").assign_attrs(units="K")


def in_basis(result: xr.Dataset, basis: str) -> xr.Dataset:
    """A dataset of the four blocks of S and their error bars, with other polarizations along `pol_out` and `pol_in`.

    Args:
        result: A dataset from `solve`.
        basis: "ludwig3" for x and y, or "circular" for RHCP and LHCP as the IEEE defines them.
    """
    _require_te_and_tm(result)
    if basis not in BASES:
        raise InputError("basis", f"there is no basis '{basis}'; {suggest(basis, BASES)}")

    def changed(block: Array, error: Array, phi: Array, out: int, into: int) -> tuple[Array, Array]:
        ours, theirs = (
            ludwig3(phi) if basis == "ludwig3" else circular(phi, toward) for toward in (2 * out - 1, 1 - 2 * into)
        )
        return ours.conj().swapaxes(-1, -2) @ block @ theirs, abs(ours).swapaxes(-1, -2) @ error @ abs(theirs)

    # An entry in the new basis mixes all four of the old.
    variables = {"error_estimate": 2 * result.error_estimate}
    for name, sides in BLOCKS.items():
        variables[name], variables[f"{name}_error"] = _applied(
            changed,
            result[name],
            entry_errors(result, name),
            result.phi,
            *sides,
            input_core_dims=[MATRIX_DIMS, MATRIX_DIMS, [], [], []],
            output_core_dims=[MATRIX_DIMS, MATRIX_DIMS],
        )
    changed_result = xr.Dataset(variables, attrs=result.attrs)
    return changed_result.assign_coords(pol_out=BASES[basis], pol_in=BASES[basis])


def grating_lobe_angle(
    lattice: Lattice,
    frequency: ArrayLike,
    phi: ArrayLike,
    *,
    side1: HalfSpace = FREE_SPACE,
    side2: HalfSpace = FREE_SPACE,
) -> xr.DataArray:
    """The θ in degrees beyond which a grating lobe propagates, over (frequency, phi); 90 where none ever does.

    Args:
        lattice: The lattice of the holes.
        frequency: A number or a flat list, in hertz.
        phi: The azimuths in degrees, a number or a flat list.
        side1: The half-space that the wave comes from, in which θ is measured.
        side2: The one beyond the stack.
    """
    grid = make_grid(frequency, 0.0, phi)
    first, last = half_spaces(side1, side2)
    angles = onset_angle(lattice, grid.frequency[:, None], grid.phi, (first.index, last.index))
    return xr.DataArray(
        angles,
        {"frequency": grid.frequency, "phi": grid.phi},
        ("frequency", "phi"),
        "grating_lobe_angle",
        {"units": "degree"},
    )
