"""What `dichroic check` prints."""

from collections.abc import Iterator, Sequence

import numpy as np

from dichroic.toolkit import SPEED_OF_LIGHT, Plan, find_images, first_onset, reflection_notes
from dichroic_validation.cases.case import Case
from dichroic_validation.cli.progress import in_words
from dichroic_validation.cli.terminal import say, show_table, warn

# Of a result in memory, for each frequency in each direction, if there are no lobes.
BYTES_PER_POINT = 430


def print_case(case: Case, plan: Plan, tables: Sequence[str]) -> None:
    """`tables` has a line for each of those that only some commands read."""
    say(f"{case.title}\n")
    structure, unit, scale = case.structure, case.units["length"], case.scale("length")
    whole = structure.lattice.area if structure.lattice else np.nan
    rows = []
    for stratum in structure.strata:
        area = sum(hole.outline().area for hole in stratum.holes)
        shapes = ", ".join(type(hole).__name__ + " loop" * bool(hole.loop_width) for hole in stratum.holes)
        share = f", {100 * area / whole:.3g} % of the cell" * bool(structure.lattice)
        rows.append(
            [
                stratum.key,
                stratum.kind,
                f"{stratum.thickness / scale:.6g}",
                shapes,
                f"{area / scale**2:.5g}{share}" * bool(area),
            ]
        )
    show_table(
        ["part", "type", f"{'length' if case.sections else 'thickness'} ({unit})", "shapes", f"their area ({unit}²)"],
        rows,
    )
    say("\n".join([*_size(case, plan), *(f"{line[0].upper()}{line[1:]}." for line in tables)]))
    for note in (*filter(None, [plan.approximation]), *plan.notes, *reflection_notes(plan)):
        warn(note)


def _size(case: Case, plan: Plan) -> Iterator[str]:
    grid, structure, unit, scale = case.grid, case.structure, case.units["frequency"], case.scale("frequency")
    band = " to ".join(dict.fromkeys(f"{end / scale:.6g}" for end in grid.band))
    count, distinct = len(grid.directions), len(grid.directions) - len(find_images(structure, grid))
    directions = f", in {count:,} directions" * (count > 1) + f", which symmetry reduces to {distinct:,}" * (
        distinct < count
    )
    frequencies = f"{len(grid.frequency):,} frequencies from" if len(grid.frequency) > 1 else "one frequency,"
    frequencies = "a search for natural modes from" if structure.is_closed else frequencies
    yield f"Sweep: {frequencies} {band} {unit}{directions}."
    if structure.width:
        part, across = "guide" if case.sections else "cell", structure.width * grid.band[1] / SPEED_OF_LIGHT
        yield f"Size: at the highest frequency, the {part} has the area of a square {across:.2g} wavelengths across."
    if plan.lattice:
        theta, phi = np.array(grid.directions).T
        onset = first_onset(plan.lattice, theta, phi, structure.indices).min()
        where = ("BELOW the sweep, in its worst direction", "WITHIN the sweep", "above the sweep")[
            np.searchsorted(grid.band, onset, "right")
        ]
        yield f"Grating lobes: the first starts at {onset / scale:.5g} {unit}, which is {where}."
    sizes = (
        "at the fixed sizes, whatever their error" if plan.fixed else f"to a tolerance of {case.settings.tolerance:g}"
    )
    yield f"Method: {plan.method}, {sizes}."
    yield from (f"{remark[0].upper()}{remark[1:]}." for remark in plan.remarks)
    forecast, megabytes = (
        None if structure.is_closed else plan.forecast(),
        BYTES_PER_POINT * count * len(grid.frequency) / 1e6,
    )
    time = (
        f"roughly {in_words(forecast.seconds)} on one core, mostly because {forecast.cause}"
        if forecast
        else "not forecast for this kind of job"
    )
    yield f"Time: {time}."
    yield f"Result: {'under 1' if megabytes < 1 else f'about {megabytes:,.0f}'} MB."
