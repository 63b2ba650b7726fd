"""Commands that take a design toward the workshop."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from dichroic_validation.cli.options import CaseName, Data, Folder, Method, Scheduler, Tolerance, Workers
from dichroic_validation.cli.validating import run_with_progress


def report(
    name: CaseName,
    output: Folder = Path("design-report"),
    method: Method = None,
    tolerance: Tolerance = None,
    feed_half_angle: Annotated[
        float | None, Option(help="Also average the loss over a feed's cone of this many degrees.")
    ] = None,
    feed_taper: Annotated[float, Option(help="How many dB down the feed is at the cone's edge.")] = 10.0,
) -> None:
    """Report a case's insertion loss, differential phase, axial ratio, grating lobes, any [beam], and any goals."""
    from dichroic import InputError, feed_loss
    from dichroic_validation.cases.beam import read_beam
    from dichroic_validation.cases.case import load_case
    from dichroic_validation.cases.tables import in_file
    from dichroic_validation.cli.progress import progress_bar
    from dichroic_validation.cli.terminal import say, show_table, warnings_as_notes
    from dichroic_validation.design.margins import goals_to_show, margins_of, solve_for_goals
    from dichroic_validation.files.writing import require_report_folder
    from dichroic_validation.report.beams import beam_table
    from dichroic_validation.report.design_pages import MARGIN_HEADER, margin_rows
    from dichroic_validation.report.quantities import quantity_table, table_notes, write_case_page

    case, feed = load_case(name).require_ports().with_settings(method=method, tolerance=tolerance), None
    require_report_folder(output)
    with warnings_as_notes(), progress_bar() as progress, in_file(case.path):
        if any(case.structure.shorts):
            raise InputError("section", "nothing passes a short, so there is no loss to report; use solve --plot")
        beam = None
        if case.top.beam is not None:
            progress("the feed's beam")
            given = read_beam(case)
            beam = given.through(case, given.frequencies, case.grid.directions[0])
        if feed_half_angle is not None:
            if case.sections:
                raise InputError("--feed-half-angle", "a waveguide has no feed")
            progress("the feed's cone")
            cone: dict[str, Any] = {"half_angle": feed_half_angle, "edge_taper": feed_taper, "return_error": True}
            (theta, phi), cone = case.grid.directions[0], cone | case.sides
            feed = feed_loss(case.layers, case.lattice, case.grid.frequency, theta, phi, settings=case.settings, **cone)
        result = case.solve(progress)
        if feed is not None and not result.s21.any():
            raise InputError("--feed-half-angle", "averages the loss of the wave that passes, and none passes here")
        goal_table = None
        if goals := goals_to_show(case):
            progress("the goals")
            goal_table = MARGIN_HEADER, margin_rows(case, margins_of(goals, solve_for_goals(case)))
    page = write_case_page(case, result, feed, beam, output, goal_table)
    header, rows = quantity_table(result, case.units["frequency"])
    show_table(header, rows)
    for note in table_notes(header):
        say(note)
    if beam is not None:
        show_table(*beam_table(beam, case))
    if goal_table:
        show_table(*goal_table)
    say(f"Report: {page}")


def optimize(
    name: CaseName, output: Folder = Path("optimization-report"), method: Method = None, tolerance: Tolerance = None
) -> None:
    """Tune a case's dimensions to its goals; writes optimized.toml and a before-and-after report."""
    from dichroic_validation.cases.case import load_case
    from dichroic_validation.cli.progress import progress_bar
    from dichroic_validation.cli.terminal import say, show_table
    from dichroic_validation.design.optimize import optimize as search
    from dichroic_validation.files.writing import require_report_folder
    from dichroic_validation.report.design_pages import GOAL_HEADER, dimension_rows, goal_rows, write_optimization

    case = load_case(name).require_ports().with_settings(method=method, tolerance=tolerance)
    require_report_folder(output, "optimized.toml")
    with progress_bar() as progress:
        study = search(case, progress)
        page = write_optimization(study, output)
    show_table(["dimension", "bounds", "before", "after"], dimension_rows(study))
    show_table(GOAL_HEADER, goal_rows(study))
    missed = study.shortfalls()
    say(f"Not every goal could be met: {'; '.join(missed)}." if missed else "Every goal is met.")
    say(f"The best design is in {output / 'optimized.toml'}. Report: {page}")
    raise Exit(1 if missed else 0)


def tolerance(
    name: CaseName,
    output: Folder = Path("tolerance-report"),
    samples: Annotated[int | None, Option(help="How many plates to simulate.  [default: the case's, or 100]")] = None,
    seed: Annotated[int | None, Option(help="The seed of the random errors.  [default: the case's, or 1]")] = None,
    method: Method = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find a design's sensitivity to machining errors, and its yield."""
    from dichroic_validation.cases.case import load_case
    from dichroic_validation.cli.terminal import say, show_table
    from dichroic_validation.design.machining import study_machining
    from dichroic_validation.files.writing import require_report_folder
    from dichroic_validation.report.design_pages import sensitivity_table, write_machining, yield_sentence

    case = load_case(name).require_ports().with_settings(method=method)
    require_report_folder(output)
    study = study_machining(
        case, {"samples": samples, "seed": seed}, lambda jobs: run_with_progress(jobs, output, workers, scheduler)
    )
    page = write_machining(study, output)
    show_table(*sensitivity_table(study))
    say(f"{yield_sentence(study)}\nReport: {page}")


def reconcile(
    name: CaseName,
    output: Folder = Path("reconcile-report"),
    method: Method = None,
    tolerance: Tolerance = None,
    data: Data = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit a case's dimensions, within their machining errors, to its references; writes as-built.toml."""
    from dichroic_validation.campaign.spec import load_trial
    from dichroic_validation.cli.terminal import say, show_table
    from dichroic_validation.design.as_built import AS_BUILT
    from dichroic_validation.design.reconcile import reconcile as search
    from dichroic_validation.files.writing import require_report_folder
    from dichroic_validation.report import reconcile_page as pages

    trial = load_trial(name, method, tolerance, data)
    require_report_folder(output, AS_BUILT)
    study = search(trial, lambda jobs: run_with_progress(jobs, output, workers, scheduler, says_reuse=False))
    page = pages.write_reconciliation(study, output)
    show_table(pages.MISFIT_HEADER, pages.misfit_rows(study))
    show_table(pages.DIMENSION_HEADER, pages.dimension_rows(study))
    say("\n".join([*pages.conclusions(study), pages.NOT_VALIDATION]))
    say(f"The fitted plate is in {output / AS_BUILT}. Report: {page}")
    raise Exit(0 if study.is_explained else 1)


def fit(
    name: CaseName,
    output: Annotated[Path, Option("--output", "-o", help="The netCDF file to write.")] = Path("model.nc"),
    method: Method = None,
    tolerance: Tolerance = None,
) -> None:
    """Fit a pole-zero model over the ranges of frequency, theta and phi that a case's sweep spans."""
    from dichroic import InputError, PoleZeroModel
    from dichroic_validation.cases.case import load_case
    from dichroic_validation.cases.tables import in_file
    from dichroic_validation.cli.progress import progress_bar
    from dichroic_validation.cli.terminal import say, warnings_as_notes
    from dichroic_validation.files.netcdf import save_dataset
    from dichroic_validation.files.writing import require_writable

    case = load_case(name).require_ports().with_settings(method=method, tolerance=tolerance)
    require_writable(output)
    with warnings_as_notes(), progress_bar() as progress, in_file(case.path):
        if case.sections:
            raise InputError("section", "a pole-zero model is of a plate or stack, not a waveguide")
        progress("fitting")
        theta, phi = ((axis.min(), axis.max()) for axis in (case.grid.theta, case.grid.phi))
        model = PoleZeroModel.fit(
            case.layers, case.lattice, case.grid.band, theta, phi, settings=case.settings, **case.sides
        )
    save_dataset(model.to_dataset().assign_attrs(title=case.title, case=case.text), output)
    say(
        f"From {model.solutions} solutions, with an error of {model.error_estimate:.1e} "
        f"at points that were not fitted. Wrote {output}"
    )


def export(
    source: Annotated[
        str, Argument(metavar="RESULT_OR_CASE", help="A result (.nc), or a case, which is solved first if need be.")
    ],
    output: Annotated[
        Path, Option("--output", "-o", help="Its ending picks the format: .s4p, .csv, .tep, .rttbl or .dxf.")
    ],
    theta: Annotated[float | None, Option(help="Keep only this angle of the sweep.")] = None,
    phi: Annotated[float | None, Option(help="Keep only this azimuth of the sweep.")] = None,
    basis: Annotated[str | None, Option(help="For CSV: ludwig3 or circular, instead of TE and TM.")] = None,
    size: Annotated[
        tuple[float, float] | None,
        Option(metavar="WIDTH HEIGHT", help="For DXF: fill a blank of this size, in the case's unit."),
    ] = None,
    layer: Annotated[int | None, Option(help="For DXF: which layer, if several are plates.")] = None,
) -> None:
    """Write Touchstone, CSV, a TICRA TEP file, an HFSS Fresnel table, or DXF of the holes."""
    from dichroic_validation.cli.terminal import say, warn, warnings_as_notes
    from dichroic_validation.exports.exporting import export_file

    with warnings_as_notes():
        notes = export_file(source, output, {"theta": theta, "phi": phi}, basis, size, layer)
    for note in notes:
        warn(note)
    say(f"Wrote {output}")
