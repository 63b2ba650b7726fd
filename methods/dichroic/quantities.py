"""What a designer reads off a result."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from dichroic.datasets import BLOCKS
from dichroic.errors import InputError, require_not_negative, require_positive, suggest
from dichroic.floquet.lobes import onset_angle
from dichroic.geometry.lattice import Lattice
from dichroic.layers import Layer
from dichroic.numerics import Array, gauss
from dichroic.planning import plan_stack
from dichroic.polarization import axial_ratio_db, circular, ludwig3
from dichroic.settings import Settings, make_grid
from dichroic.solving import DEFAULTS, converge_plan
from dichroic.sweep.ladder import Grid

BASES = {"ludwig3": ["x", "y"], "circular": ["RHCP", "LHCP"]}
MATRIX_DIMS = ["pol_out", "pol_in"]
FEED_RINGS, FEED_SPOKES = 5, 12


def _co_polar(result: xr.Dataset) -> xr.DataArray:
    out, into = MATRIX_DIMS if "pol_in" in result.dims else ("mode_out", "mode_in")
    return result.s21.sel({out: result[into]}).drop_vars(out)


def _require_te_and_tm(result: xr.Dataset) -> None:
    if "pol_in" not in result.dims or result.pol_in.values.tolist() != ["TE", "TM"]:
        raise InputError("result", "must be that of a plate or stack, with both TE and TM")


def insertion_loss(result: xr.Dataset) -> xr.DataArray:
    """The loss of the co-polar transmitted wave in dB, for each incident wave."""
    return (-20 * np.log10(np.maximum(abs(_co_polar(result)), 1e-15))).rename("insertion_loss").assign_attrs(units="dB")  # type: ignore[attr-defined]


def differential_phase(result: xr.Dataset) -> xr.DataArray:
    """The phase of the transmitted TE wave less that of the TM wave, in degrees."""
    _require_te_and_tm(result)
    te, tm = (_co_polar(result).sel(pol_in=wave, drop=True) for wave in ("TE", "TM"))
    return te.copy(data=np.degrees(np.angle(te * tm.conj()))).rename("differential_phase").assign_attrs(units="degree")


def axial_ratio(result: xr.Dataset) -> xr.DataArray:
    """The axial ratio in dB of the wave transmitted when a right-hand or a left-hand circular wave comes in."""
    _require_te_and_tm(result)
    ratio = xr.apply_ufunc(axial_ratio_db, result.s21, input_core_dims=[MATRIX_DIMS], output_core_dims=[["hand"]])
    return ratio.assign_coords(hand=BASES["circular"]).rename("axial_ratio").assign_attrs(units="dB")


def noise_temperature(result: xr.Dataset, physical_temperature: float = 290.0) -> xr.DataArray:
    """The noise, in kelvin, that the structure's own loss sends to a receiver on side 1."""
    require_not_negative("physical_temperature", physical_temperature, " K")
    return (result.absorbed_power * physical_temperature).rename("noise_temperature").assign_attrs(units="K")


def in_basis(result: xr.Dataset, basis: str) -> xr.Dataset:
    """The four blocks of S in the "ludwig3" basis (x, y) or the "circular" one (RHCP, LHCP)."""
    _require_te_and_tm(result)
    if basis not in BASES:
        raise InputError("basis", f"there is no basis '{basis}'; {suggest(basis, BASES)}")

    def changed(block: Array, phi: Array, out: int, into: int) -> Array:
        ours, theirs = (
            ludwig3(phi) if basis == "ludwig3" else circular(phi, toward) for toward in (2 * out - 1, 1 - 2 * into)
        )
        return ours.conj().swapaxes(-1, -2) @ block @ theirs

    dims = {"input_core_dims": [MATRIX_DIMS, [], [], []], "output_core_dims": [MATRIX_DIMS]}
    blocks = {name: xr.apply_ufunc(changed, result[name], result.phi, *sides, **dims) for name, sides in BLOCKS.items()}  # type: ignore[arg-type]
    # An entry in the new basis mixes all four of the old.
    changed_result = xr.Dataset(blocks | {"error_estimate": 2 * result.error_estimate}, attrs=result.attrs)
    return changed_result.assign_coords(pol_out=BASES[basis], pol_in=BASES[basis])


def grating_lobe_angle(lattice: Lattice, frequency: ArrayLike, phi: ArrayLike) -> xr.DataArray:
    """Over frequency (Hz) and φ, the θ in degrees beyond which a grating lobe propagates; 90 where none ever does."""
    grid = make_grid(frequency, 0.0, phi)
    angles = onset_angle(lattice, grid.frequency[:, None], grid.phi)
    return xr.DataArray(
        angles,
        {"frequency": grid.frequency, "phi": grid.phi},
        ("frequency", "phi"),
        "grating_lobe_angle",
        {"units": "degree"},
    )


def feed_loss(
    layers: Layer | Sequence[Layer],
    lattice: Lattice | None,
    frequency: ArrayLike,
    theta: float,
    phi: float,
    *,
    half_angle: float,
    edge_taper: float = 10.0,
    settings: Settings = DEFAULTS,
) -> xr.DataArray:
    """The co-polar loss in dB, averaged over the power of a feed whose axis is at θ, φ.

    The feed is Gaussian, `edge_taper` dB down at `half_angle` degrees and zero beyond. It is TE or TM on
    its axis, and polarized around that as Ludwig's third definition has it.
    """
    frequencies = make_grid(frequency, theta, phi).frequency
    require_positive("half_angle", half_angle, " degrees")
    require_not_negative("edge_taper", edge_taper, " dB")
    if abs(theta) + half_angle >= 89.9:
        raise InputError(
            "half_angle",
            f"the cone reaches {abs(theta) + half_angle:g} degrees from the normal, and must stay under 90",
        )
    rings, ring_weights = gauss(FEED_RINGS)
    off_axis, around = (
        np.repeat(rings * half_angle, FEED_SPOKES),
        np.tile(np.arange(FEED_SPOKES) * 360 / FEED_SPOKES, FEED_RINGS),
    )
    weights = np.repeat(ring_weights * 10 ** (-edge_taper / 10 * rings**2), FEED_SPOKES) * np.sin(np.radians(off_axis))
    # The feed's own x, y and z are the TM field, the TE field and the direction of its axis.
    axes = _wave_frames(np.array(theta), np.array(phi))[[1, 0, 2]]
    rays = _wave_frames(off_axis, around) @ axes
    angles = np.degrees([np.arccos(rays[:, 2, 2].clip(-1, 1)), np.arctan2(rays[:, 2, 1], rays[:, 2, 0])])
    fields = _wave_frames(*angles)[:, :2] @ rays[:, :2].swapaxes(1, 2) @ ludwig3(around)[..., ::-1]
    run = converge_plan(plan_stack(layers, lattice, Grid(frequencies, angles[0], angles[1], paired=True), settings))[0]
    passed = abs(np.einsum("dop,dfoi,dip->dfp", fields, run.matrices()[..., 2:, :2], fields)) ** 2
    loss = -10 * np.log10(np.maximum(np.average(passed, axis=0, weights=weights), 1e-30))
    return xr.DataArray(
        loss, {"frequency": frequencies, "pol_in": ["TE", "TM"]}, ("frequency", "pol_in"), "feed_loss", {"units": "dB"}
    )


def _wave_frames(theta: Array, phi: Array) -> Array:
    """(..., 3, 3) rows: the TE field, the TM field and the direction of a wave."""
    (sin_t, cos_t), (sin_p, cos_p) = ((np.sin(angle), np.cos(angle)) for angle in np.radians([theta, phi]))
    rows = [[-sin_p, cos_p, 0 * sin_p], [cos_t * cos_p, cos_t * sin_p, -sin_t], [sin_t * cos_p, sin_t * sin_p, cos_t]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))
