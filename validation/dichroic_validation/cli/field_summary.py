"""What `dichroic fields` prints."""

import numpy as np
import xarray as xr

from dichroic_validation.cases.case import Case
from dichroic_validation.cli.terminal import say, show_table
from dichroic_validation.rounding import shown_error, with_error


def print_fields(result: xr.Dataset, case: Case) -> None:
    attrs, unit, scale = result.attrs, case.units["length"], case.scale("length")
    where = f"{result.frequency.item() / case.scale('frequency'):.6g} {case.units['frequency']}"
    where += f", theta = {result.theta.item():g}, phi = {result.phi.item():g}" if "theta" in result.coords else ""
    say(f"{attrs['title']}\nBy {attrs['method']} at {where}, from side {attrs['side']}")
    errors = result.e_error.values.reshape(-1, result.e_error.shape[-1])
    say(f"Points: {len(errors):,}, of which {(errors == 0).all(axis=1).sum():,} have no field, as in metal.")
    if blurred := np.isinf(errors[:, 0]).sum():
        near = f"Points within {attrs['resolution'] / scale:.2g} {unit} of an edge or a bend in a wall: {blurred:,}."
        say(f"{near} Their field is smoothed, and their error bar is infinite.")
    if "power" not in attrs:
        return
    lit = "in the waveguide" if case.sections else "on each cell"
    lit = f"in a beam of radius {attrs['beam_radius'] / scale:g} {unit}" if "beam_radius" in attrs else lit
    say(f"\nWith {_watts(attrs['power'])} {lit}:\n")
    column = result.peak_field.dims[0]
    waves = [f"mode {label}" if case.sections else str(label) for label in result[column].values]
    _print_heat(result, waves)
    _print_edges(result, waves, f"{attrs['edge_radius'] / scale:g} {unit}")
    for index, wave in enumerate(waves):
        _print_margin(result.isel({column: index}), wave, unit, scale)


def _shown(value: float, figures: int = 3) -> str:
    return f"{float(f'{value:.{figures}g}'):g}" if np.isfinite(value) else "not known"


def _watts(power: float) -> str:
    size, unit = next((pair for pair in ((1e9, "GW"), (1e6, "MW"), (1e3, "kW")) if power >= pair[0]), (1, "W"))
    return f"{_shown(power / size)} {unit}"


def _print_heat(result: xr.Dataset, waves: list[str]) -> None:
    if not result.heat.values.any():
        say("Nothing is lossy, so there is no heat. Give the metal a conductivity to find it.\n")
        return
    heats = {"heat (W)": result.heat.values}
    if "cell_heat" in result and "beam_radius" in result.attrs:
        heats["in the middle cell (W)"] = result.cell_heat.values
    values = np.hstack([*heats.values()])
    rows = zip([*result.surface.values, "in all"], [*values, values.sum(axis=0)], strict=True)
    header = ["surface", *(f"{wave} {name}" for name in heats for wave in waves)]
    show_table(header, ([name, *map(_shown, row)] for name, row in rows))
    bars = (
        f"± {_shown(bar, 2)} W for {wave}"
        for bar, wave in zip(result.heat_error.values.sum(axis=0), waves, strict=True)
    )
    say(f"The heat in all is good to {', '.join(bars)}.\n")


def _print_edges(result: xr.Dataset, waves: list[str], radius: str) -> None:
    if not result.sizes["edge"]:
        return
    say("At r metres from a sharp edge, the field in V/m is its strength over r to its exponent.")
    say(f"The peaks are for edges that are rounded to {radius}.\n")
    values = np.c_[result.edge_exponent, result.edge_strength, result.edge_peak_field / 1e3]
    header = ["edge", "exponent", *(f"{wave} {name}" for name in ("strength", "peak (kV/m)") for wave in waves)]
    show_table(header, ([name, *map(_shown, row)] for name, row in zip(result.edge.values, values, strict=True)))


def _print_margin(result: xr.Dataset, wave: str, unit: str, scale: float) -> None:
    margin, attrs = result.breakdown_margin.item(), result.attrs
    if not np.isfinite(margin):
        return
    field, bar = result.peak_field.item() / 1e3, result.peak_field_error.item() / 1e3
    peak = f"{_shown(field)} ± {shown_error(field, bar, '.3g')} kV/m"
    place = ", ".join(f"{value:z.4g}" for value in result.peak_position.values.round(9) / scale)
    doubt = 20 * np.log10(1 + result.peak_field_error.item() / result.peak_field.item())
    standing = f"{with_error(abs(margin), doubt, '.1f')} dB {'under' if margin > 0 else 'OVER'} breakdown"
    limit = f"{attrs['breakdown_field'] / 1e3:g} kV/m, which {_watts(attrs['power'] * 10 ** (margin / 10))} would reach"
    say(f"{wave}: the peak in air is {peak}, at ({place}) {unit}. That is {standing} at {limit}.")
