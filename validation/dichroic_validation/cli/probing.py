"""The command that gives the field itself, and what a power does."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from dichroic_validation.cli.options import CaseName, Method, Plot, PlotFile, Tolerance, checked_outputs

if TYPE_CHECKING:
    from dichroic_validation.cases.case import Case

Axis = Annotated[
    str | None, Option(metavar="A:B:N", help="N points from A to B, or one value.  [default: across the structure]")
]
# The arguments of `solve_fields` that are flags here.
FLAGS = ["frequency", "theta", "phi", "x", "y", "z", "points", "side", "polarization", "power"]
FLAGS += ["beam_radius", "edge_radius", "breakdown_field"]


def fields(
    name: CaseName,
    frequency: Annotated[
        str, Option("--frequency", "-f", metavar="F", help="In the case's unit, unless one is given.")
    ],
    output: Annotated[Path, Option("--output", "-o", help="The netCDF file to write.")] = Path("fields.nc"),
    theta: Annotated[str | None, Option(metavar="ANGLE", help="[default: the first of the sweep]")] = None,
    phi: Annotated[str | None, Option(metavar="ANGLE", help="[default: the first of the sweep]")] = None,
    points: Annotated[Path | None, Option(metavar="FILE", help="A table headed x, y, z, in place of a grid.")] = None,
    x: Axis = None,
    y: Axis = None,
    z: Axis = None,
    side: Annotated[int | None, Option(min=1, max=2, help="Where the wave comes from.  [default: 1]")] = None,
    polarization: Annotated[
        list[str] | None, Option(help="TE, TM, RHCP or LHCP; may be repeated.  [default: TE and TM]")
    ] = None,
    power: Annotated[
        str | None, Option(metavar="W", help='Also find the heat and the peak field for this power, such as "20 kW".')
    ] = None,
    beam_radius: Annotated[
        str | None,
        Option(
            metavar="LENGTH",
            help="The beam's 1/e radius.  [default: the case's waist; with none, the power is that on each cell]",
        ),
    ] = None,
    edge_radius: Annotated[
        str | None, Option(metavar="LENGTH", help="That of every edge of the metal.  [default: 50 um]")
    ] = None,
    breakdown_field: Annotated[
        str, Option(metavar="V/M", help="The peak field at which the air breaks down.")
    ] = "3 MV/m",
    method: Method = None,
    tolerance: Tolerance = None,
    plot: Plot = False,
    plot_file: PlotFile = None,
) -> None:
    """Find E and H in and around a case; and for a power, the heat and the margin to breakdown."""
    given = {key: value for key, value in locals().items() if key in FLAGS and value is not None}

    from dichroic_validation.cases.case import load_case
    from dichroic_validation.cli.field_summary import print_fields
    from dichroic_validation.cli.progress import progress_bar
    from dichroic_validation.cli.terminal import say, warnings_as_notes
    from dichroic_validation.files.netcdf import save_dataset

    case = load_case(name, needs_sweep=False).require_ports().with_settings(method=method, tolerance=tolerance)
    with _naming_flags(case):
        arguments = _arguments(case, given)
    figure_path = checked_outputs(output, plot, plot_file)
    with warnings_as_notes(), progress_bar() as progress, _naming_flags(case):
        from dichroic.toolkit import FieldStudy

        study = FieldStudy(case.structure, *arguments, case.settings, progress, is_drawn=bool(figure_path))
        result = case.labelled(study.dataset())
        save_dataset(result, output)
        if figure_path:
            from dichroic_validation.report.field_pictures import field_figure
            from dichroic_validation.report.style import save_figure

            progress("drawing")
            figure = field_figure(
                study.solution, case.on_grid(arguments[0].frequency, arguments[0].theta, arguments[0].phi)
            )
            save_figure(figure, figure_path)
    print_fields(result, case)
    say(f"Wrote {output}" + (f" and {figure_path}" if figure_path else ""))


@contextmanager
def _naming_flags(case: "Case") -> Iterator[None]:
    """An error names the flag that is at fault, or else the key of the case; and has lengths in the case's unit."""
    from dichroic import InputError
    from dichroic_validation.cases.case import keys_in_place
    from dichroic_validation.cases.tables import as_written, in_file, in_unit
    from dichroic_validation.errors import BadInput

    with in_file(case.path), as_written(case.document), keys_in_place():
        try:
            with in_unit(case.units["length"]):
                yield
        except InputError as error:
            if error.key not in (*FLAGS, "grid"):
                raise
            flag = "--x, --y and --z" if error.key == "grid" else f"--{error.key.replace('_', '-')}"
            raise BadInput(case.path, flag, error.cause) from None


def _arguments(case: "Case", given: dict[str, Any]) -> tuple[Any, Any, Any, Any]:
    """The direction, the points, the lighting and the rounding that some flags ask for."""
    from dichroic import GaussianBeam, InputError
    from dichroic.toolkit import Lighting, Points, Rounding, make_grid
    from dichroic_validation.cases.beam import read_beam
    from dichroic_validation.cases.points import axis_of, read_points
    from dichroic_validation.cases.tables import checked, quantity

    kinds = {"frequency": "frequency", "theta": "angle", "phi": "angle", "power": "power"}
    kinds |= {"beam_radius": "length", "edge_radius": "length", "breakdown_field": "field"}
    values = {key: checked(key, quantity, kind, given[key], case.units) for key, kind in kinds.items() if key in given}
    for key in (key for key in ("theta", "phi") if case.sections and key in values):
        raise InputError(key, "a waveguide case has no angle of incidence")
    direction = make_grid(
        values["frequency"], values.get("theta", case.grid.theta[0]), values.get("phi", case.grid.phi[0])
    )
    axes = [checked(key, axis_of, given[key], case.units) if key in given else None for key in "xyz"]
    table = read_points(given["points"], case.units["length"]) if "points" in given else None
    radius, polarization = values.get("beam_radius"), given.get("polarization")
    if "power" in values and case.top.beam is not None and not case.sections:
        feed = read_beam(case).feed
        if isinstance(feed, GaussianBeam):
            radius, polarization = feed.waist if radius is None else radius, polarization or feed.polarization
        elif radius is None:
            raise InputError(
                "beam_radius", "is missing, and the case's feed is a far field, which has no size at the plate"
            )
    return (
        direction,
        Points.of(case.structure, direction, table, axes if {*"xyz"} & {*given} else None),
        Lighting(given.get("side"), polarization, values.get("power"), radius),
        Rounding(values.get("edge_radius"), values["breakdown_field"]),
    )
