"""Results and references against the angle of incidence."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dichroic.toolkit import UNITS, spread_indices
from dichroic_validation.campaign.results import entry, nearest
from dichroic_validation.campaign.targets import Target
from dichroic_validation.references.model import Curve, in_form, magnitude_of
from dichroic_validation.report.style import (
    COLOURS,
    DASHES,
    LEAST_DECIBELS,
    LEAST_DEGREES,
    keep_span,
    new_figure,
    plain,
    shared_legend,
)

MAX_PANELS, MAX_FREQUENCIES = 6, 3
SYMBOLS = {"theta": "θ", "phi": "φ"}
DEEPEST_DB = -120


class _Cut(NamedTuple):
    """One quantity along the angle `swept`, with the other angle `held` at a `value`."""

    swept: str
    held: str
    value: float
    parameter: str
    wave_out: str
    wave_in: str
    form: str


def angle_figure(results: Mapping[str, xr.Dataset], unit: str, targets: Sequence[Target]) -> Figure | None:
    """A panel for each quantity that the references give at several angles; None if there is none."""
    cuts: dict[_Cut, list[Curve]] = defaultdict(list)
    for curve in (c for target in targets for c in target.reference.curves if c.form != "differential_phase"):
        for swept, held in (("theta", "phi"), ("phi", "theta")) if curve.theta is not None else ():
            quantity = curve.parameter, curve.wave_out, curve.wave_in, "phase" if curve.form == "phase" else "db"
            cuts[_Cut(swept, held, getattr(curve, held), *quantity)].append(curve)
    counts = {cut: len({getattr(curve, cut.swept) for curve in curves}) for cut, curves in cuts.items()}
    shown = sorted(
        (cut for cut in cuts if counts[cut] > 1), key=lambda cut: (-counts[cut], cut.wave_in != cut.wave_out)
    )
    if not (shown := shown[:MAX_PANELS]):
        return None
    rows = (len(shown) + 1) // 2
    figure, axes = new_figure(rows, min(2, len(shown)), (10, 0.6 + 3 * rows))
    for panel, cut in zip(axes.flat, shown, strict=False):
        _draw(panel, cut, cuts[cut], results, unit)
    for panel in axes.flat[len(shown) :]:
        panel.set_visible(False)
    shared_legend(figure, list(axes.flat))
    return figure


def _draw(panel: Any, cut: _Cut, curves: list[Curve], results: Mapping[str, xr.Dataset], unit: str) -> None:
    """At a few of the frequencies that have the most angles."""
    counts = Counter(frequency for curve in curves for frequency in set(curve.frequency.tolist()))
    most = max(counts.values())
    common = np.sort([frequency for frequency, count in counts.items() if count == most])
    for colour, frequency in zip(COLOURS, common[spread_indices(len(common), MAX_FREQUENCIES)], strict=False):
        where = f"{frequency / UNITS['frequency'][unit]:.6g} {unit}"
        for dashes, (name, result) in zip(DASHES, results.items(), strict=False):
            at = {"frequency": nearest(result, "frequency", frequency), cut.held: nearest(result, cut.held, cut.value)}
            line = result.isel(at).sortby(cut.swept)
            values = in_form(entry(line, cut.parameter, cut.wave_out, cut.wave_in), cut.form)
            values = np.maximum(values, DEEPEST_DB) if cut.form == "db" else values
            panel.plot(line[cut.swept], values, color=colour, linestyle=dashes, label=plain(f"{name}, {where}"))
        for curve in curves:
            values = curve.values[curve.frequency == frequency]
            if cut.form == "db":
                values = np.maximum(in_form(magnitude_of(values, curve.form), "db"), DEEPEST_DB)
            angles = np.full(len(values), getattr(curve, cut.swept))
            panel.plot(angles, values, "o", color=colour, markerfacecolor="white", label=f"reference, {where}")
    keep_span(panel, LEAST_DECIBELS if cut.form == "db" else LEAST_DEGREES)
    waves, name = " ← ".join(dict.fromkeys([cut.wave_out, cut.wave_in])), cut.parameter.upper()
    panel.set(
        xlabel=f"{SYMBOLS[cut.swept]} (degrees)", ylabel=f"|{name}| (dB)" if cut.form == "db" else f"{name} (degrees)"
    )
    panel.set_title(f"{waves}, {SYMBOLS[cut.held]} = {cut.value:g}°", fontsize=11)
