"""The part of a report that shows a feed's beam after the plate."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dichroic.toolkit import SPEED_OF_LIGHT, co_and_cross_polar
from dichroic_validation.cases.case import Case
from dichroic_validation.files.cuts import write_cuts
from dichroic_validation.files.netcdf import save_dataset
from dichroic_validation.report.page import Page
from dichroic_validation.report.style import COLOURS, new_figure, shared_legend
from dichroic_validation.rounding import shown_error

# How far below the feed's peak the patterns are drawn, in dB.
DEPTH = 70
SHOWN_FREQUENCIES = 6


def beam_table(beam: xr.Dataset, case: Case) -> tuple[list[str], list[list[str]]]:
    """A row for each frequency and each beam that there is."""
    unit, scale = case.units["length"], case.scale("length")
    header = [f"f ({case.units['frequency']})", "beam", "power", "gain loss (dB)", "squint x, y (°)"]
    header += [f"shift x, y ({unit})", "cross-polar (dB)"]
    # A shift is shown to about a thousandth of the shortest wavelength.
    decimals = max(0, round(np.log10(1e3 * scale * beam.frequency.max().item() / SPEED_OF_LIGHT)))

    def cell(row: xr.Dataset, name: str, spec: str, size: float = 1.0) -> str:
        values, error = np.atleast_1d(row[name].values) / size, row[f"{name}_error"].item() / size
        if name == "cross_polar" and np.isinf(error):
            return f"below {20 * np.log10(2 * row.error_estimate.item()) + row.gain_loss.item():.0f}"
        bar = max((shown_error(value, error, spec) for value in values), key=float)
        return f"{', '.join(f'{value:z{spec}}' for value in values)} ± {bar}"

    rows = (beam.isel(frequency=index).sel(wave=wave) for index in range(beam.sizes["frequency"]) for wave in beam.wave)
    return header, [
        [
            f"{row.frequency.item() / case.scale('frequency'):.6g}",
            row.wave.item(),
            cell(row, "power", ".4f"),
            cell(row, "gain_loss", ".3f"),
            cell(row, "squint", ".3f"),
            cell(row, "lateral_shift", f".{decimals}f", scale),
            cell(row, "cross_polar", ".1f"),
        ]
        for row in rows
        if np.isfinite(row.gain_loss)
    ]


def write_beam(page: Page, beam: xr.Dataset, case: Case, folder: Path) -> None:
    """Adds it to a `page`, and writes beam.nc and a cut file for each beam into the `folder`."""
    save_dataset(case.labelled(beam), folder / "beam.nc")
    for wave in beam.wave.values:
        titles = [f"The {wave} beam at {frequency / 1e9:.9g} GHz" for frequency in beam.frequency.values]
        write_cuts(
            folder / f"{wave}.cut",
            titles,
            beam.cut_theta.values,
            beam.cut_phi.values,
            beam.pattern.sel(wave=wave).values,
        )
    page.heading("The feed's beam")
    page.text(
        "x lies in the plane of incidence, and y across it. The transmitted beam is measured against the feed alone, "
        "and the reflected one against a flat mirror on side 1. The patterns are in transmitted.cut and reflected.cut."
    )
    page.bullets(beam.attrs["notes"].splitlines())
    page.table(*beam_table(beam, case))
    for index in np.flatnonzero(np.isfinite(beam.gain_loss).any("wave"))[:SHOWN_FREQUENCIES]:
        at = beam.isel(frequency=index)
        caption = f"At {at.frequency.item() / case.scale('frequency'):.6g} {case.units['frequency']}."
        page.figure(
            f"beam-{index + 1}", pattern_figure(at), f"{caption} The cross-polar field is the highest in any plane."
        )


def pattern_figure(beam: xr.Dataset) -> Figure:
    """The patterns of a `beam` at one frequency, beside the feed's."""
    waves = [wave for wave in beam.wave.values if np.isfinite(beam.gain_loss.sel(wave=wave))]
    figure, (axes,) = new_figure(1, len(waves), (10, 3.6), sharey=True)
    feed = beam.incident_pattern.values
    on_axis = feed[0, feed.shape[1] // 2] / np.linalg.norm(feed[0, feed.shape[1] // 2])

    def gain(field: np.ndarray) -> np.ndarray:
        return 20 * np.log10(np.maximum(abs(field), 1e-15))

    for panel, wave in zip(axes, waves, strict=True):
        pattern, along = beam.pattern.sel(wave=wave).values, on_axis * [-1 if wave == "reflected" else 1, 1]
        co, cross = co_and_cross_polar(pattern, along)
        panel.plot(
            beam.cut_theta, gain(feed[0] @ on_axis.conj()), color="#999999", linewidth=3, alpha=0.5, label="the feed"
        )
        panel.plot(beam.cut_theta, gain(co[0]), color=COLOURS[0], label="in the plane of incidence")
        panel.plot(beam.cut_theta, gain(co[len(co) // 2]), "--", color=COLOURS[2], label="across it")
        panel.plot(beam.cut_theta, gain(cross).max(axis=0), ":", color=COLOURS[1], label="cross-polar")
        top = gain(feed @ on_axis.conj()).max()
        panel.set(title=wave, xlabel="angle from the axis (degrees)", ylim=(top - DEPTH, top + 3))
        shown = abs(beam.cut_theta.values[gain(feed @ on_axis.conj()).max(axis=0) > top - DEPTH]).max()
        panel.set_xlim(-shown, shown)
    axes[0].set_ylabel("gain (dBi)")
    shared_legend(figure, list(axes[:1]), 4)
    return figure
