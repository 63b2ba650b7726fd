"""Commands that solve one case."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from dichroic_validation.cli.options import (
    CaseName,
    Method,
    Order,
    Plot,
    PlotFile,
    Segments,
    Tolerance,
    Triangles,
    checked_outputs,
)
from dichroic_validation.rounding import shown_error

if TYPE_CHECKING:
    import xarray as xr

SHOWN_RESONANCES = 12
SHOWN_DIRECTIONS = 6


def solve(
    name: CaseName,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The netCDF file to write.  [default: the case's name, .nc]")
    ] = None,
    method: Method = None,
    tolerance: Tolerance = None,
    exact_sweep: Annotated[
        bool, Option("--exact-sweep", help="Solve every frequency instead of fitting between a few.")
    ] = False,
    modes: Annotated[
        int | None, Option(help="Fix the number of guide modes, and run the papers' plain method.")
    ] = None,
    floquet_modes: Annotated[int | None, Option(help="Fix the number of Floquet modes in the plain method.")] = None,
    triangles: Triangles = None,
    segments: Segments = None,
    order: Order = None,
    plot: Plot = False,
    plot_file: PlotFile = None,
    jobs: Annotated[
        int, Option("--jobs", "-j", min=1, help="How many processes share the directions, or the pieces of the band.")
    ] = 1,
) -> None:
    """Solve a case and write its S-parameters."""
    from dichroic.toolkit import reflection_notes
    from dichroic_validation.cases.case import load_case
    from dichroic_validation.cli.progress import announce, progress_bar
    from dichroic_validation.cli.terminal import say, warnings_as_notes
    from dichroic_validation.files.netcdf import save_dataset

    sizes = {
        "modes": modes,
        "floquet_modes": floquet_modes,
        "triangles": triangles,
        "segments": segments,
        "order": order,
    }
    case = load_case(name).with_settings(method=method, tolerance=tolerance, exact_sweep=exact_sweep or None, **sizes)
    output = output or Path(f"{case.path.stem}.nc")
    figure = checked_outputs(output, plot, plot_file)
    with warnings_as_notes():
        plan = case.plan()
        announce(plan.forecast())
        with progress_bar() as progress:
            result = case.solve(progress, plan=plan, jobs=jobs)
    save_dataset(result, output)
    (_print_natural_modes if case.structure.is_closed else _print_result)(
        result, case.units["frequency"], case.scale("frequency")
    )
    for note in reflection_notes(plan):
        say(f"Note: {note}.")
    if figure:
        from dichroic_validation.report.curves import result_figure
        from dichroic_validation.report.style import save_figure

        save_figure(result_figure(result, case.units["frequency"]), figure)
    say(f"Wrote {output}" + (f" and {figure}" if figure else ""))


def _print_natural_modes(result: "xr.Dataset", unit: str, scale: float) -> None:

    from dichroic_validation.cli.terminal import say, show_table

    attrs = result.attrs
    standing = f"tolerance {attrs['tolerance']:g} {'met' if attrs['tolerance_met'] else 'NOT met'}"
    say(
        f"{attrs['title']}\nBy {attrs['method']}: natural modes in the band: {result.sizes['resonance']} ({standing})\n"
    )
    names = "resonance_frequency", "resonance_error", "quality_factor", "quality_error"
    rows = [
        [
            f"{frequency / scale:.7g}",
            shown_error(frequency / scale, error / scale, ".7g"),
            *((f"{q:.5g}", shown_error(q, bar, ".5g")) if math.isfinite(q) else ("lossless", "")),
        ]
        for frequency, error, q, bar in zip(*(result[name].values for name in names), strict=True)
    ]
    if rows:
        show_table([f"resonance ({unit})", "±", "Q", "±"], rows)


def _print_result(result: "xr.Dataset", unit: str, scale: float) -> None:
    import itertools

    from dichroic_validation.campaign.results import at_direction, resonances_of, wave_names
    from dichroic_validation.cli.terminal import say, show_table

    attrs, is_stack = result.attrs, "theta" in result.dims
    standing = (
        "fixed discretisation"
        if attrs["fixed_discretisation"]
        else f"tolerance {attrs['tolerance']:g} {'met' if attrs['tolerance_met'] else 'NOT met'}"
    )
    say(
        f"{attrs['title']}\nBy {attrs['method']}: error estimate "
        f"{result.error_estimate.max().item():.1e} ({standing})\n"
    )
    directions = list(itertools.product(result.theta.values, result.phi.values)) if is_stack else [()]
    found = {
        (direction, wave): resonances_of(at_direction(result, *direction), wave).T
        for direction in directions[:SHOWN_DIRECTIONS]
        for wave in wave_names(result)
    }
    rows = [
        [
            *(f"{angle:g}" for angle in direction),
            wave,
            f"{frequency / scale:.6g}",
            shown_error(frequency / scale, error / scale, ".6g"),
            f"{20 * math.log10(size):.1f}" if size > 1e-4 else "< -80",
        ]
        for (direction, wave), resonances in found.items()
        for frequency, size, error in resonances[:SHOWN_RESONANCES]
    ]
    if rows:
        show_table([*(["theta", "phi"] if is_stack else []), "wave", f"resonance ({unit})", "±", "|S11| (dB)"], rows)
    else:
        say("No resonance (minimum of |S11|) was found. One that is narrower than the sweep's steps could be missed.")
    if (most := max(map(len, found.values()), default=0)) > SHOWN_RESONANCES:
        say(
            f"Those are the first {SHOWN_RESONANCES} of up to {most} resonances for each wave; "
            "resonance_frequency in the file has all."
        )
    if len(directions) > SHOWN_DIRECTIONS:
        say(
            f"That covers the first {SHOWN_DIRECTIONS} of {len(directions)} directions; "
            "resonance_frequency in the file has all."
        )


def modes(
    name: CaseName,
    output: Annotated[Path, Option("--output", "-o", help="The netCDF file to write.")] = Path("modes.nc"),
    method: Method = None,
    count: Annotated[int, Option(min=1, max=2000, help="How many modes.")] = 20,
    hole: Annotated[int, Option(min=1, help="Which of the case's holes or guides, counted in order.")] = 1,
    accuracy: Annotated[float, Option(min=1e-9, max=0.1, help="The relative error allowed in the cutoffs.")] = 1e-4,
    triangles: Triangles = None,
    segments: Segments = None,
    order: Order = None,
    plot: Plot = False,
    plot_file: PlotFile = None,
) -> None:
    """List the guide modes of a case's hole, and draw its mesh and fields."""
    from dichroic_validation.cases.case import load_case
    from dichroic_validation.cases.hole_modes import hole_modes
    from dichroic_validation.cli.progress import progress_bar
    from dichroic_validation.cli.terminal import say, show_table, warnings_as_notes
    from dichroic_validation.files.netcdf import save_dataset

    case = load_case(name, needs_sweep=False).with_settings(
        method=method, triangles=triangles, segments=segments, order=order
    )
    figure = checked_outputs(output, plot, plot_file)
    with warnings_as_notes(), progress_bar() as progress:
        progress("solving")
        outline, found, table = hole_modes(case, hole, count, accuracy)
    save_dataset(table, output)
    say(
        f"{case.title}\nBy {table.attrs['method']}"
        + "".join(f", {key.replace('_', ' ')} {size}" for key, size in found.discretisation.items())
        + "\n"
    )
    rows = zip(
        table.family.values,
        table.cutoff_wavenumber.values,
        table.cutoff_frequency.values / case.scale("frequency"),
        strict=True,
    )
    header = ["mode", "family", "cutoff (rad/m)", f"cutoff when empty ({case.units['frequency']})"]
    show_table(header, ([number, family, f"{k:.7g}", f"{f:.7g}"] for number, (family, k, f) in enumerate(rows)))
    if figure:
        from dichroic_validation.report.mode_pictures import modes_figure
        from dichroic_validation.report.style import save_figure

        save_figure(modes_figure(outline, found, case.scale("length"), case.units["length"]), figure)
    say(f"Wrote {output}" + (f" and {figure}" if figure else ""))
