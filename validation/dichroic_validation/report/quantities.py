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
from dichroic.numerics import Array, spread_indices
from dichroic_validation.campaign.results import at_direction, wave_names
from dichroic_validation.cases.case import Case
from dichroic_validation.cases.tables import UNITS
from dichroic_validation.design.goals import Goal
from dichroic_validation.exports.tables import write_table
from dichroic_validation.files.netcdf import save_dataset
from dichroic_validation.report.curves import angle_map_figure, response_figure
from dichroic_validation.report.page import Page
from dichroic_validation.report.structure import structure_figure
from dichroic_validation.report.style import COLOURS, new_figure, plain, series, shared_legend

PANELS = {
    "max_loss_db": "insertion loss (dB)",
    "max_differential_phase_deg": "TE − TM phase (°)",
    "max_axial_ratio_db": "axial ratio (dB)",
}
TABLE_ROWS = 11


def quantity_table(result: xr.Dataset, unit: str, rows: int = TABLE_ROWS) -> tuple[list[str], list[list[str]]]:
    """At the first direction, for a few of the frequencies."""
    cut = at_direction(result)
    cut = cut.isel(frequency=spread_indices(cut.sizes["frequency"], rows))
    columns: dict[str, Any] = {f"f ({unit})": (cut.frequency / UNITS["frequency"][unit], ".6g")}
    waves = list(enumerate(wave_names(cut)[:2]))
    columns |= {f"loss {wave} (dB)": (insertion_loss(cut)[:, index], ".4f") for index, wave in waves}
    if "pol_in" in cut.dims:
        columns |= {
            "TE−TM (°)": (differential_phase(cut), ".2f"),
            "axial ratio (dB)": (axial_ratio(cut).max("hand"), ".2f"),
        }
    if cut.absorbed_power.max() > 0:
        columns |= {f"noise {wave} (K)": (noise_temperature(cut)[:, index], ".3g") for index, wave in waves}
    columns["error in S"] = cut.error_estimate, ".1e"
    return list(columns), [
        list(row)
        for row in zip(
            *([format(v + 0.0, spec) for v in values.values] for values, spec in columns.values()), strict=True
        )
    ]


def quantities_figure(
    results: Mapping[str, xr.Dataset], unit: str, goals: Sequence[Goal] = (), feed: xr.DataArray | None = None
) -> Figure:
    figure, (axes,) = new_figure(1, 3, (11, 3.9))
    scale = UNITS["frequency"][unit]
    for index, (name, result) in enumerate(results.items()):
        cut, colour = at_direction(result).sortby("frequency"), COLOURS[index]
        x, marker = cut.frequency / scale, "o" if cut.sizes["frequency"] < 12 else ""
        for wave, dashes in (("TE", "-"), ("TM", "--")):
            axes[0].plot(
                x,
                insertion_loss(cut).sel(pol_in=wave).clip(1e-4),
                marker + dashes,
                color=colour,
                label=plain(f"{name}, {wave}"),
            )
            if feed is not None:
                axes[0].plot(
                    feed.frequency / scale,
                    feed.sel(pol_in=wave).clip(1e-4),
                    marker + dashes,
                    color=COLOURS[2],
                    label=f"over the feed, {wave}",
                )
        axes[1].plot(x, differential_phase(cut), marker + "-", color=colour)
        axes[2].plot(x, axial_ratio(cut).max("hand").clip(max=40), marker + "-", color=colour)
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
    axes[0].set_ylabel("|S21| (dB), shown down to −60")
    return figure


def _lobe_figure(lattice: Lattice, frequencies: Array, case: Case) -> Figure:
    figure, ((axes,),) = new_figure(size=(8, 3.6))
    angles = grating_lobe_angle(lattice, frequencies, np.arange(0, 360.1, 0.5))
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


def write_case_page(case: Case, result: xr.Dataset, feed: xr.DataArray | None, folder: Path) -> Path:
    page, unit, (theta, phi) = Page(case.title, folder), case.units["frequency"], case.grid.directions[0]
    save_dataset(result, folder / "result.nc")
    write_table(result, folder / "result.csv")
    where = "" if case.sections else f" Curves and tables are at θ = {theta:g}°, φ = {phi:g}°."
    page.text(
        f"By {result.attrs['method']}, with an error in S of at most "
        f"{result.error_estimate.max().item():.1e} by its estimate.{where}"
    )
    page.bullets([*case.top.assumptions, *result.attrs["notes"].splitlines()])
    page.figure("structure", structure_figure(case), "The structure from the front, and from the side.")
    page.figure("response", response_figure({result.attrs["method"]: result}, unit), "Reflection and transmission.")
    header, rows = quantity_table(result, unit)
    page.table(header, rows)
    if not case.sections:
        page.figure(
            "quantities",
            quantities_figure({"plane wave": result}, unit, feed=feed),
            "The axial ratio is that of the worse hand.",
        )
        page.figure("bases", _bases_figure(result, unit), "Transmission in the other two bases.")
    if feed is not None:
        shown = feed.isel(frequency=spread_indices(len(feed), TABLE_ROWS))
        page.heading("Loss averaged over the feed")
        page.table(
            [header[0], "TE (dB)", "TM (dB)"],
            (
                [f"{row.frequency.item() / case.scale('frequency'):.6g}", *(f"{v:.4f}" for v in row.values)]
                for row in shown
            ),
        )
    if len(case.grid.directions) > 1:
        page.figure("angles", angle_map_figure(result, unit), "Transmission over the sweep's angles.")
    if case.lattice:
        page.figure(
            "lobes",
            _lobe_figure(case.lattice, np.linspace(*case.grid.band, 3), case),
            "No grating lobe propagates below a curve.",
        )
    page.listing("The case file", case.text)
    return page.write()
