"""Responses against frequency: by method, with error bands and reference points, and their differences."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dichroic.toolkit import UNITS, Array
from dichroic_validation.campaign.comparisons import compare_curve
from dichroic_validation.campaign.results import at_direction, entry, entry_error, is_cavity, wave_names, whole_matrix
from dichroic_validation.campaign.targets import Target
from dichroic_validation.references.model import Curve, in_form, magnitude_of
from dichroic_validation.report.cavities import natural_modes_figure
from dichroic_validation.report.style import (
    COLOURS,
    LEAST_DECIBELS,
    MARKERS,
    keep_span,
    new_figure,
    plain,
    series,
    shared_legend,
)

DEEPEST_DB = -60
ROUND_OFF_DB = -240
DIFFERENCE_LABELS = {"complex": "|ΔS|", "magnitude": "Δ|S|", "power": "Δ|S|²", "db": "Δ (dB)", "phase": "Δ (degrees)"}


def wave_label(wave: str) -> str:
    return f"mode {wave}" if wave.isdecimal() else wave


def _decibels(values: Array) -> Array:
    return in_form(np.maximum(abs(values), 1e-15), "db")


def _line(axes: Any, x: Array, y: Array, index: int, label: str) -> None:
    few = len(x) < 12
    marks = {"marker": MARKERS[index % len(MARKERS)], "markersize": 7 - index % 5, "linestyle": "none"} if few else {}
    axes.plot(x, y, label=plain(label), **series(index) | marks)


def response_figure(
    results: Mapping[str, xr.Dataset],
    unit: str,
    targets: Sequence[Target] = (),
    direction: tuple[float | None, float | None] = (None, None),
) -> Figure:
    """|S11| and |S21| of the first two waves, at one direction of incidence; only the first if nothing passes."""
    cuts = {name: at_direction(result, *direction).sortby("frequency") for name, result in results.items()}
    first, scale = next(iter(cuts.values())), UNITS["frequency"][unit]
    waves = wave_names(first)[:2]
    rows = 1 + any(cut.s21.any() for cut in cuts.values())
    figure, axes = new_figure(rows, len(waves), (10, 1 + 2.4 * rows), sharex=True, sharey="row")
    # A waveguide whose first end is shorted has only its second port.
    is_reversed = "port_cutoff" in first and np.isnan(first.port_cutoff.values[0]).all()
    for row, parameter in enumerate((("s22", "s12") if is_reversed else ("s11", "s21"))[:rows]):
        for column, wave in enumerate(waves):
            panel = axes[row, column]
            for index, (name, cut) in enumerate(cuts.items()):
                x, size, error = (
                    cut.frequency.values / scale,
                    abs(entry(cut, parameter, wave, wave)),
                    entry_error(cut, parameter, wave, wave),
                )
                _line(panel, x, np.where(size > 0, _decibels(size), np.nan), index, name)
                band = _decibels(np.maximum(size - error, 0)), _decibels(size + error)
                if len(x) >= 12:
                    panel.fill_between(
                        x, *band, where=size > 0, color=COLOURS[index % len(COLOURS)], alpha=0.15, linewidth=0
                    )
                else:
                    ends = (values[size > 0] for values in (x, *band))
                    panel.vlines(*ends, color=COLOURS[index % len(COLOURS)], alpha=0.3, linewidth=5)
            _draw_references(panel, targets, parameter, wave, scale, first)
            panel.set_title(wave_label(wave) if row == 0 else "", fontsize=11)
        axes[row, 0].set_ylabel(f"|{parameter.upper()}| (dB)")
        _limit_depth(axes[row])
    for panel in axes[-1]:
        panel.set_xlabel(f"frequency ({unit})")
    shared_legend(figure, list(axes.flat))
    return figure


def _limit_depth(row: Sequence[Any]) -> None:
    """Scale to the curves, not to their error bands, which reach down without end at a null."""
    values = np.concatenate(
        [np.ravel(line.get_ydata()) for panel in row for line in panel.lines if not line.get_gid()]
    ).astype(float)
    if np.isfinite(values).any():
        top = np.nanmax(values)
        # A null may be cut off, but not a whole curve, such as that of a blocked polarization.
        curves = [np.asarray(line.get_ydata(), float) for panel in row for line in panel.lines if not line.get_gid()]
        typical = min(np.nanmedian(curve) for curve in curves if np.isfinite(curve).any())
        bottom = max(np.nanmin(values), min(top + DEEPEST_DB, max(typical + DEEPEST_DB / 3, ROUND_OFF_DB)))
        margin = max(0.06 * (top - bottom), 1e-4)
        row[0].set_ylim(bottom - margin, top + margin)


def _at(curve: Curve, cut: xr.Dataset) -> bool:
    return "theta" not in cut.coords or (curve.theta, curve.phi) == (cut.theta.item(), cut.phi.item())


def _draw_references(
    panel: Any, targets: Sequence[Target], parameter: str, wave: str, scale: float, cut: xr.Dataset
) -> None:
    for number, target in enumerate(targets):
        reference, shade = target.reference, "#111111" if not target.table.informational else "#7a828e"
        label, marker = plain(f"{reference.title} ({reference.kind})", 70), MARKERS[number % len(MARKERS)]
        for curve in reference.curves:
            if (
                (curve.parameter, curve.wave_in, curve.wave_out) == (parameter, wave, wave)
                and not curve.form.endswith("phase")
                and _at(curve, cut)
            ):
                values = abs(curve.values) if curve.form == "complex" else curve.values
                bars = curve.uncertainties
                low = values - bars if curve.form == "db" else np.maximum(values - bars, 0)
                size, *spread = (magnitude_of(v, curve.form) for v in (values, low, values + bars))
                x = curve.frequency / scale
                if len(x) < 60:
                    panel.vlines(x, *map(_decibels, spread), color=shade, linewidth=0.7, zorder=3)
                panel.plot(
                    x,
                    _decibels(size),
                    marker,
                    color=shade,
                    markerfacecolor="white",
                    markersize=5 if len(x) < 60 else 2.5,
                    markeredgewidth=0.9,
                    label=label,
                    zorder=4,
                )
        for frequency in (
            reference.resonances.frequency[np.array(reference.resonances.wave, str) == wave]
            if parameter == "s11"
            else ()
        ):
            panel.axvline(
                frequency / scale,
                color=shade,
                linewidth=1,
                linestyle=(0, (1 + 3 * number, 2)),
                label=f"resonances: {label}",
                gid="mark",
            )


def differences_figure(results: Mapping[str, xr.Dataset], unit: str, targets: Sequence[Target]) -> Figure:
    """Each method against the first, then the first against the references, one panel for each kind of difference."""
    (name, base), scale = next(iter(results.items())), UNITS["frequency"][unit]
    compared = [
        (target, curve, compare_curve(curve, target.table, base))
        for target in targets
        for curve in target.reference.curves
    ]
    forms = list(dict.fromkeys(comparison.form for *_, comparison in compared))[:3]
    figure, (axes,) = new_figure(1, 1 + len(forms), (10, 3.4))
    x = base.frequency.values / scale

    def worst(values: Array) -> Array:
        return np.maximum(values.reshape(len(x), -1).max(axis=1), 1e-16)

    for index, (other, result) in enumerate(results.items()):
        if index and wave_names(result) == wave_names(base):
            _line(axes[0], x, worst(abs(whole_matrix(result) - whole_matrix(base))), index, f"{other} − {name}")
    axes[0].plot(
        x,
        worst(base.error_estimate.values),
        "_" if len(x) < 12 else "-",
        color="#111111",
        linewidth=1,
        markersize=14,
        label=f"error estimate of {name}",
    )
    axes[0].set(yscale="log", ylabel="largest |ΔS|", title="between methods" if len(results) > 1 else "error estimate")
    for panel, form in zip(axes[1:], forms, strict=True):
        for _, curve, comparison in (item for item in compared if item[2].form == form):
            at, sizes = (
                curve.frequency / scale,
                abs(comparison.difference) if form == "complex" else comparison.difference,
            )
            panel.plot(
                at, sizes, "o", color=COLOURS[0], markersize=4 if len(at) < 60 else 2, label=f"{name} − reference"
            )
            for sign in (1,) if form == "complex" else (1, -1):
                panel.plot(
                    at,
                    sign * comparison.limit,
                    "_" if len(at) < 12 else "-",
                    color="#8f1414",
                    linewidth=0.8,
                    markersize=14,
                    label="allowed",
                )
        panel.set(ylabel=DIFFERENCE_LABELS[form], title="against the references")
    for panel in axes:
        panel.set_xlabel(f"frequency ({unit})")
        panel.title.set_fontsize(10)
    shared_legend(figure, list(axes))
    return figure


def angle_map_figure(result: xr.Dataset, unit: str) -> Figure:
    """|S21| against frequency and the angle that has more values, or against both angles at one frequency."""
    dims = sorted(("frequency", "theta", "phi"), key=lambda dim: -result.sizes[dim])
    cut = result.isel({dims[2]: 0}).sortby(dims[:2])
    labels = {"frequency": f"frequency ({unit})", "theta": "θ (degrees)", "phi": "φ (degrees)"}
    x, y = (cut[dim].values / (UNITS["frequency"][unit] if dim == "frequency" else 1) for dim in dims[:2])
    figure, (axes,) = new_figure(1, len(wave_names(cut)), (10, 3.8), sharey=True)
    for panel, wave in zip(axes, wave_names(cut), strict=True):
        values = np.maximum(_decibels(cut.s21.sel(pol_in=wave, pol_out=wave).transpose(dims[1], dims[0]).values), -40)
        if len(y) == 1:
            panel.plot(x, values[0], **series(0))
        else:
            figure.colorbar(panel.pcolormesh(x, y, values, shading="nearest", rasterized=True), label="|S21| (dB)")
        panel.set(xlabel=labels[dims[0]], title=wave)
    if len(y) == 1:
        keep_span(axes[0], LEAST_DECIBELS)
    axes[0].set_ylabel(labels[dims[1]] if len(y) > 1 else "|S21| (dB)")
    return figure


def error_maps_figure(name: str, result: xr.Dataset, base: xr.Dataset) -> Figure:
    """Over θ and φ, how far an approximate method is from a rigorous one, at the worst frequency."""
    result, base = (one.sortby(["theta", "phi"]) for one in (result, base))
    maps = {
        "|S11| TM to TM": abs(abs(result.s11) - abs(base.s11)).sel(pol_in="TM", pol_out="TM").max("frequency").values,
        "any entry of complex S": abs(whole_matrix(result) - whole_matrix(base)).max(axis=(0, 3, 4)),
    }
    figure, (axes,) = new_figure(1, 2, (10, 3), grid=False, sharey=True)
    for panel, (what, errors) in zip(axes, maps.items(), strict=True):
        figure.colorbar(
            panel.pcolormesh(base.phi, base.theta, 100 * errors, shading="nearest", vmin=0, rasterized=True),
            label="error (%)",
        )
        panel.set(xlabel="φ (degrees)")
        panel.set_title(f"{plain(name)}: {what}, at most {100 * errors.max():.2g} %", fontsize=9)
    axes[0].set_ylabel("θ (degrees)")
    return figure


def result_figure(result: xr.Dataset, unit: str) -> Figure:
    """One result: against frequency, or over its angles if it sweeps those more."""
    if is_cavity(result):
        figure = natural_modes_figure({result.attrs["method"]: result}, unit)
    elif result.sizes.get("theta", 1) * result.sizes.get("phi", 1) > 6:
        figure = angle_map_figure(result, unit)
    elif "theta" in result.dims:
        cuts = {
            f"θ = {t:g}°, φ = {p:g}°": result.sel(theta=[t], phi=[p])
            for t in result.theta.values
            for p in result.phi.values
        }
        figure = response_figure(cuts, unit)
    else:
        figure = response_figure({result.attrs["method"]: result}, unit)
    title, method = result.attrs.get("title"), result.attrs["method"]
    figure.suptitle(plain(f"{title} ({method})") if title else "")
    return figure
