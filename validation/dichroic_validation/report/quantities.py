"""Design quantities as figures, and the page that gathers them for one case."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dichroic import (
    Lattice,
    axial_ratio,
    differential_phase,
    grating_lobe_angle,
    in_basis,
    insertion_loss,
    noise_temperature,
)
from dichroic.toolkit import UNITS, Array, decibel_error, entry_errors, phase_error, spread_indices
from dichroic_validation.campaign.results import at_direction, wave_names
from dichroic_validation.cases.case import Case
from dichroic_validation.design.goals import Goal
from dichroic_validation.exports.tables import write_table
from dichroic_validation.files.netcdf import save_dataset
from dichroic_validation.report.beams import write_beam
from dichroic_validation.report.curves import angle_map_figure, response_figure
from dichroic_validation.report.page import Page
from dichroic_validation.report.structure import structure_figure
from dichroic_validation.report.style import (
    COLOURS,
    LEAST_DECIBELS,
    LEAST_DEGREES,
    keep_span,
    new_figure,
    plain,
    series,
    shared_legend,
)
from dichroic_validation.rounding import with_error

PANELS = {
    "max_loss_db": "insertion loss (dB)",
    "max_differential_phase_deg": "TE − TM phase (°)",
    "max_axial_ratio_db": "axial ratio (dB)",
}
TABLE_ROWS = 11
ROOM_TEMPERATURE = 290
NOISE = "ohmic noise"
LOSS_RANGE = (1e-4, 300)
# A loss averaged over a feed, and its error.
FeedLoss = tuple[xr.DataArray, xr.DataArray]


def quantity_table(result: xr.Dataset, unit: str, rows: int = TABLE_ROWS) -> tuple[list[str], list[list[str]]]:
    """At the first direction, for a few of the frequencies."""
    cut = at_direction(result)
    cut = cut.isel(frequency=spread_indices(cut.sizes["frequency"], rows))
    columns = {f"f ({unit})": [f"{f / UNITS['frequency'][unit]:.6g}" for f in cut.frequency.values]}
    waves, (loss, loss_error) = list(enumerate(wave_names(cut)[:2])), insertion_loss(cut, return_error=True)
    if is_opaque := _is_opaque(result):
        for index, wave in waves:
            columns |= _reflection_columns(cut.s11[:, index, index], entry_errors(cut, "s11")[:, index, index], wave)
    else:
        columns |= {f"loss {wave} (dB)": _with_errors(loss[:, i], loss_error[:, i], ".4f") for i, wave in waves}
    if "pol_in" in cut.dims and not is_opaque:
        columns |= _polarization_columns(cut)
    if cut.absorbed_power.max() > 0:
        noise = noise_temperature(cut, ROOM_TEMPERATURE).values
        columns |= {f"{NOISE} {wave} (K)": [f"{t:.3g}" for t in noise[:, i]] for i, wave in waves}
    columns["error in S"] = [f"{error:.1e}" for error in cut.error_estimate.values]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def table_notes(header: Sequence[str]) -> list[str]:
    """What the `header` of a table of quantities has no room to say."""
    if not any(name.startswith(NOISE) for name in header):
        return []
    return [
        f"The ohmic noise is the absorbed share times {ROOM_TEMPERATURE} K, a Rayleigh–Jeans figure. "
        "It leaves out what a leak or a lobe sees."
    ]


def _polarization_columns(cut: xr.Dataset) -> dict[str, list[str]]:
    """Those of the wave that carries more of the power, since a leak's are of no use."""
    reflected, passed = ((abs(block) ** 2).sum(["pol_in", "pol_out"]) for block in (cut.s11, cut.s21))
    is_reflected = reflected > passed
    stronger = cut.assign(
        s21=cut.s21.where(~is_reflected, cut.s11),
        s21_error=entry_errors(cut, "s21").where(~is_reflected, entry_errors(cut, "s11")),
    )
    phase, turn = differential_phase(stronger, return_error=True)
    columns = {"phase and ratio of the wave": ["reflected" if one else "passed" for one in is_reflected.values]}
    return (columns if is_reflected.any() else {}) | {
        "TE−TM (°)": _with_errors(phase, turn, ".2f"),
        "axial ratio (dB)": _with_errors(*_worse_hand(stronger), ".2f"),
    }


def _is_opaque(result: xr.Dataset) -> bool:
    """Whether nothing passes in the first direction, as with a ground plane, a short or total reflection."""
    return not at_direction(result).s21.any()


def _reflection_columns(reflection: xr.DataArray, error: xr.DataArray, wave: str) -> dict[str, list[str]]:
    size = abs(reflection)
    level = size.copy(data=20 * np.log10(size.values.clip(1e-15)).round(12))
    phase = size.copy(data=np.degrees(np.angle(reflection)))
    return {
        f"|S11| {wave} (dB)": _with_errors(level, size.copy(data=decibel_error(size.values, error.values)), ".4f"),
        f"phase {wave} (°)": _with_errors(phase, size.copy(data=phase_error(size.values, error.values)), ".2f"),
    }


def _reflection_figure(result: xr.Dataset, unit: str) -> Figure:
    figure, (axes,) = new_figure(1, 2, (10, 3.6))
    cut = at_direction(result).sortby("frequency")
    x, marker = cut.frequency / UNITS["frequency"][unit], "o" * (cut.sizes["frequency"] < 12)
    for index, wave in enumerate(wave_names(cut)):
        phase = np.degrees(np.unwrap(np.angle(cut.s11[:, index, index])))
        for panel, values in zip(axes, (phase, cut.absorbed_power[:, index]), strict=True):
            panel.plot(x, values, marker=marker, label=wave, **series(index))
    for panel, label in zip(axes, ("phase of S11 (°)", "share of the power absorbed"), strict=True):
        panel.set(xlabel=f"frequency ({unit})", ylabel=label)
    keep_span(axes[0], LEAST_DEGREES)
    shared_legend(figure, list(axes[:1]))
    return figure


def _with_errors(values: xr.DataArray, errors: xr.DataArray, spec: str) -> list[str]:
    return [with_error(value, error, spec) for value, error in zip(values.values, errors.values, strict=True)]


def _worse_hand(cut: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    ratio, error = axial_ratio(cut, return_error=True)
    return ratio.max("hand"), error.max("hand")


def _banded(
    panel: Any, x: Any, curve: Sequence[xr.DataArray], limits: tuple[float, float], style: str, **options: Any
) -> None:
    """A curve and its error bar, within `limits`. The bar does not stretch the axes."""
    value, error = (part.values for part in curve)
    panel.plot(x, value.clip(*limits), style, **options)
    shown = panel.dataLim.frozen()
    band = (value - error).clip(*limits), (value + error).clip(*limits)
    panel.fill_between(x, *band, color=options["color"], alpha=0.15, linewidth=0)
    panel.dataLim.set(shown)


def quantities_figure(
    results: Mapping[str, xr.Dataset], unit: str, goals: Sequence[Goal] = (), feed: FeedLoss | None = None
) -> Figure:
    figure, (axes,) = new_figure(1, 3, (11, 3.9))
    scale = UNITS["frequency"][unit]
    for index, (name, result) in enumerate(results.items()):
        cut, colour = at_direction(result).sortby("frequency"), COLOURS[index]
        x, marker = cut.frequency / scale, "o" if cut.sizes["frequency"] < 12 else ""
        for wave, dashes in (("TE", "-"), ("TM", "--")):
            loss = [part.sel(pol_in=wave) for part in insertion_loss(cut, return_error=True)]
            _banded(axes[0], x, loss, LOSS_RANGE, marker + dashes, color=colour, label=plain(f"{name}, {wave}"))
            if feed is not None:
                loss = [part.sel(pol_in=wave).sortby("frequency") for part in feed]
                _banded(axes[0], x, loss, LOSS_RANGE, marker + dashes, color=COLOURS[2], label=f"over the feed, {wave}")
        _banded(axes[1], x, differential_phase(cut, return_error=True), (-180, 180), marker + "-", color=colour)
        _banded(axes[2], x, _worse_hand(cut), (0, 40), marker + "-", color=colour)
    for panel, (key, label) in zip(axes, PANELS.items(), strict=True):
        panel.set(xlabel=f"frequency ({unit})", ylabel=label)
        for goal in (goal for goal in goals if goal.key == key):
            for sign in (1, -1) if "phase" in key else (1,):
                panel.plot(
                    np.array(goal.band) / scale,
                    [sign * goal.limit] * 2,
                    color="#8f1414",
                    linewidth=2.5,
                    marker="_",
                    label="goal",
                )
    axes[0].set_yscale("log")
    keep_span(axes[1], LEAST_DEGREES)
    keep_span(axes[2], LEAST_DECIBELS, lowest=0)
    shared_legend(figure, list(axes), 5)
    return figure


def _bases_figure(result: xr.Dataset, unit: str) -> Figure:
    figure, (axes,) = new_figure(1, 2, (10, 3.6), sharey=True)
    for panel, basis in zip(axes, ("ludwig3", "circular"), strict=True):
        s21 = at_direction(in_basis(result, basis)).sortby("frequency").s21
        for index, (into, out) in enumerate(np.ndindex(2, 2)):
            level = 20 * np.log10(abs(s21[:, out, into]).clip(1e-3))
            panel.plot(
                s21.frequency / UNITS["frequency"][unit],
                level,
                marker="o" * (len(level) < 12),
                label=f"{s21.pol_in.item(into)} → {s21.pol_out.item(out)}",
                **series(index),
            )
        panel.set(xlabel=f"frequency ({unit})", title="Ludwig-3" if basis == "ludwig3" else "circular")
        panel.legend(frameon=False, fontsize=9)
    keep_span(axes[0], LEAST_DECIBELS)
    axes[0].set_ylabel("|S21| (dB), shown down to −60")
    return figure


def _lobe_figure(lattice: Lattice, frequencies: Array, case: Case) -> Figure:
    figure, ((axes,),) = new_figure(size=(8, 3.6))
    angles = grating_lobe_angle(lattice, frequencies, np.arange(0, 360.1, 0.5), **case.sides)
    for index, row in enumerate(angles):
        axes.plot(
            angles.phi,
            row,
            label=f"{row.frequency.item() / case.scale('frequency'):.5g} {case.units['frequency']}",
            **series(index),
        )
    theta, phi = np.array(case.grid.directions).T
    axes.plot(
        (phi + 180 * (theta < 0)) % 360,
        abs(theta),
        "o",
        color="#111111",
        markersize=4,
        label="the sweep",
        clip_on=False,
    )
    axes.set(
        xlabel="φ (degrees)",
        ylabel="θ of the first lobe (degrees)",
        xlim=(0, 360),
        ylim=(0, 91),
        xticks=range(0, 361, 45),
    )
    shared_legend(figure, [axes])
    return figure


def write_case_page(
    case: Case,
    result: xr.Dataset,
    feed: FeedLoss | None,
    beam: xr.Dataset | None,
    folder: Path,
    goal_table: tuple[list[str], list[list[Any]]] | None = None,
) -> Path:
    page, unit, (theta, phi) = Page(case.title, folder), case.units["frequency"], case.grid.directions[0]
    save_dataset(result, folder / "result.nc")
    write_table(result, folder / "result.csv")
    where = "" if case.sections else f" Curves and tables are at θ = {theta:g}°, φ = {phi:g}°."
    page.text(
        f"By {result.attrs['method']}, with an error in S of at most "
        f"{result.error_estimate.max().item():.1e} by its estimate.{where}"
    )
    page.bullets([*case.top.assumptions, *result.attrs["notes"].splitlines()])
    if goal_table:
        page.table(*goal_table)
    page.figure(
        "structure", structure_figure(case), "The structure from the front, and cut along the dash-dotted line."
    )
    page.figure("response", response_figure({result.attrs["method"]: result}, unit), "Reflection and transmission.")
    header, rows = quantity_table(result, unit)
    page.table(header, rows)
    for note in table_notes(header):
        page.text(note, "small")
    if not case.sections and (_is_opaque(result) or case.has_absorber):
        page.figure("reflection", _reflection_figure(result, unit), "The co-polar reflection's phase, and the loss.")
    if not (case.sections or _is_opaque(result)):
        page.figure(
            "quantities",
            quantities_figure({"plane wave": result}, unit, feed=feed),
            "The wave that passes, however weak. Shading is the error bar. The axial ratio is that of the worse hand.",
        )
        page.figure("bases", _bases_figure(result, unit), "Transmission in the other two bases.")
    if feed is not None:
        loss, error = (part.isel(frequency=spread_indices(len(part), TABLE_ROWS)) for part in feed)
        frequencies = [f"{f / case.scale('frequency'):.6g}" for f in loss.frequency.values]
        page.heading("Loss averaged over the feed")
        by_wave = (_with_errors(loss[:, wave], error[:, wave], ".4f") for wave in (0, 1))
        page.table([header[0], "TE (dB)", "TM (dB)"], zip(frequencies, *by_wave, strict=True))
    if beam is not None:
        write_beam(page, beam, case, folder)
    if len(case.grid.directions) > 1 and result.s21.any():
        page.figure("angles", angle_map_figure(result, unit), "Transmission over the sweep's angles.")
    if case.lattice and case.structure.lattice:
        page.figure(
            "lobes",
            _lobe_figure(case.lattice, np.linspace(*case.grid.band, 3), case),
            "No grating lobe propagates below a curve.",
        )
    page.listing("The case file", case.text)
    return page.write()
