"""Commands that compare: campaigns, imported references, convergence and the shipped studies."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from dichroic_validation.cli.options import CaseName, Data, Folder, Method, Scheduler, Tolerance, Workers

if TYPE_CHECKING:
    from dichroic_validation.campaign.jobs import Job, Outcome

DEFAULT_CAMPAIGN = "standard"
Sizes = Annotated[str | None, Option(metavar="N ...", help="The sizes to try.")]


def run_with_progress(
    jobs: Sequence["Job"], output: Path, workers: int | None, scheduler: str | None, says_reuse: bool = True
) -> Mapping[str, "Outcome"]:
    from dichroic_validation.campaign.runner import run_jobs
    from dichroic_validation.cli.progress import progress_bar
    from dichroic_validation.cli.terminal import say

    with progress_bar() as progress:
        outcomes = run_jobs(
            jobs,
            output / "datasets",
            workers,
            scheduler,
            lambda done, total: progress(f"{done} of {total} jobs", done / total),
        )
    if says_reuse and (reused := sum(outcome.status == "reused" for outcome in outcomes.values())):
        say(f"Reused {reused} of {len(jobs)} jobs from an earlier run.\n")
    return outcomes


def validate(
    names: Annotated[
        list[str] | None, Argument(metavar="[CAMPAIGN_OR_CASE]...", help="Files or shipped names.  [default: standard]")
    ] = None,
    output: Folder = Path("validation-report"),
    method: Annotated[
        list[str] | None, Option(help="Run only this method; may be repeated. full-wave referees the others.")
    ] = None,
    tolerance: Tolerance = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    data: Data = None,
    verbose: Annotated[bool, Option("--verbose", "-v", help="Also print every comparison with a reference.")] = False,
) -> None:
    """Compare the methods with each other and with references, and write a report."""
    from dichroic.toolkit import cores
    from dichroic_validation.campaign.judging import (
        jobs_for,
        judge,
        referee_jobs,
        sensitivity_jobs,
        tally,
        unavailable_methods,
    )
    from dichroic_validation.campaign.spec import load_campaign
    from dichroic_validation.campaign.summary import write_summaries
    from dichroic_validation.cli.findings import print_findings
    from dichroic_validation.cli.progress import progress_bar
    from dichroic_validation.cli.terminal import say, show_table
    from dichroic_validation.design.margins import goal_jobs, trial_margins
    from dichroic_validation.errors import BadInput
    from dichroic_validation.files.writing import require_report_folder
    from dichroic_validation.report.campaign_page import GOALS, goal_table, write_campaign_page

    campaign = load_campaign(names or [DEFAULT_CAMPAIGN], method or (), tolerance, data)
    require_report_folder(output)
    outcomes = dict(run_with_progress(jobs_for(campaign.trials), output, workers, scheduler))
    if moved := [job for trial in campaign.trials for job in sensitivity_jobs(trial, outcomes)]:
        outcomes |= run_with_progress(moved, output, workers, scheduler)
    if rulings := [job for trial in campaign.trials for job in referee_jobs(trial, outcomes)]:
        say(f"Running full-wave as referee, which can take minutes for each point ({len(rulings)} in all).")
        outcomes |= run_with_progress(rulings, output, workers, scheduler)
    findings = [judge(trial, outcomes) for trial in campaign.trials]
    if all(finding.verdict in ("not applicable", "not available") for finding in findings):
        cause = " ".join(unavailable_methods(findings)) or findings[0].checks[0].detail
        raise BadInput(campaign.trials[0].case.path, "method", cause)
    if for_goals := goal_jobs(findings):
        outcomes |= run_with_progress(for_goals, output, workers, scheduler)
    margins = trial_margins(findings, outcomes)
    with progress_bar() as progress:
        progress("writing the report")
        page = write_campaign_page(campaign.title, findings, output, workers or cores(), margins)
    cases = {trial.name: trial.case for trial in campaign.trials}
    goals = {name: [margin.summary(cases[name]) for margin in own] for name, own in margins.items()}
    write_summaries(campaign.title, findings, output, goals)
    print_findings(findings, verbose)
    if margins:
        show_table(*goal_table(findings, margins))
        say(GOALS)
    failed = [finding for finding in findings if finding.verdict == "fail"]
    for finding in failed:
        say(f"FAIL {finding.trial.title}. {finding.diagnosis}")
    say(f"{tally(findings)}. Report: {page}")
    raise Exit(1 if failed else 0)


def import_(
    file: Annotated[Path, Argument(help="CSV or other text in columns, an Excel workbook, Touchstone or CITIfile.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="The netCDF file to write.  [default: the file's name, .nc]")
    ] = None,
    frequency_unit: Annotated[
        str | None, Option(help="Hz to THz, cm-1, or a length such as um, where the heading does not say.")
    ] = None,
    parameter: Annotated[str | None, Option(help="s11, s21, s12 or s22, where the heading does not say.")] = None,
    form: Annotated[str | None, Option(help="db, magnitude, power or phase, where the heading does not say.")] = None,
    columns: Annotated[
        str | None, Option(help='Headings for all the columns of numbers: "frequency GHz,s21 db,s21 phase deg,-".')
    ] = None,
    phase_unit: Annotated[str | None, Option(help="deg or rad, where the heading does not say.")] = None,
    time_convention: Annotated[str | None, Option(help="+jwt (engineering) or -iwt (physics).")] = None,
    polarization: Annotated[str | None, Option(help="TE or TM.")] = None,
    uncertainty: Annotated[
        float | None, Option(help="In the units of the values; for complex values, absolute.")
    ] = None,
    kind: Annotated[
        str | None, Option(help="measured, published computation, exact or independent computation.")
    ] = None,
    citation: Annotated[str | None, Option(help="Where the data came from.")] = None,
    encoding: Annotated[str | None, Option(help="For text that is neither Unicode nor Windows-1252.")] = None,
    decimal: Annotated[str | None, Option(help='"." or ",", where 1,234 could be either.')] = None,
    divide_by: Annotated[
        str | None, Option(metavar="FILE", help="Divide the transmission by that of this run of the empty fixture.")
    ] = None,
    gate: Annotated[
        tuple[float, float] | None,
        Option(metavar="START STOP", help="Keep only these times, in ns after the empty run's peak if there is one."),
    ] = None,
) -> None:
    """Read a measured or computed curve into a reference dataset."""
    given = {key: value for key, value in locals().items() if value is not None and key not in ("file", "output")}

    from dichroic_validation.cases.tables import in_file, parse
    from dichroic_validation.cli.terminal import say, show_table
    from dichroic_validation.files.ledger import protect
    from dichroic_validation.files.netcdf import save_dataset
    from dichroic_validation.files.writing import require_writable
    from dichroic_validation.references.importing import import_reference
    from dichroic_validation.references.options import ImportOptions

    output = output or Path(f"{file.stem}.nc")
    protect(file)
    require_writable(output)
    with in_file(file):
        reference = import_reference(file, parse(ImportOptions, given))
    save_dataset(reference.to_dataset(), output)
    rows = (
        [
            c.name,
            c.parameter or "not stated",
            "<-".join(dict.fromkeys(filter(None, [c.wave_out, c.wave_in]))),
            *("" if angle is None else f"{angle:g}" for angle in (c.theta, c.phi)),
            c.form,
            len(c.frequency),
            *(f"{f / 1e9:.7g}" for f in c.frequency[[0, -1]]),
            *(f"{v:.5g}" for v in c.values[[0, -1]]),
        ]
        for c in reference.curves
    )
    header = [
        "curve",
        "parameter",
        "waves",
        "theta",
        "phi",
        "form",
        "points",
        "from (GHz)",
        "to (GHz)",
        "first",
        "last",
    ]
    show_table(header, rows)
    for curve in (curve for curve in reference.curves if curve.uncertainty and uncertainty is None):
        bound = "" if curve.by_point is None else "up to "
        say(f"The uncertainty of {curve.name} is {bound}{curve.uncertainty:.3g}, from the file.")
    say(f"Wrote {output}")


def converge(
    name: CaseName,
    output: Folder = Path("convergence-report"),
    modes: Sizes = None,
    floquet_modes: Sizes = None,
    triangles: Sizes = None,
    orders: Sizes = None,
    segments: Sizes = None,
    held_modes: Annotated[int | None, Option(help="The guide modes used while the other sizes vary.")] = None,
    method: Method = None,
    tolerance: Annotated[
        float | None,
        Option("--tolerance", "--target", help="Find the cheapest setting with this error.  [default: 1e-2]"),
    ] = None,
) -> None:
    """Study the plain method's error against modes, triangles, element order and segments."""
    from dichroic_validation.cases.case import load_case
    from dichroic_validation.cases.tables import in_file, parse, under
    from dichroic_validation.cli.progress import progress_bar
    from dichroic_validation.cli.terminal import say, show_table
    from dichroic_validation.files.writing import require_report_folder
    from dichroic_validation.studies.convergence import ConvergenceTable, study_convergence
    from dichroic_validation.studies.convergence_page import conclusions, order_rows, write_convergence

    case = load_case(name).require_ports().with_settings(method=method)
    require_report_folder(output)
    lists = {
        "modes": modes,
        "floquet_modes": floquet_modes,
        "triangles": triangles,
        "orders": orders,
        "segments": segments,
    }
    flags = {key: text.replace(",", " ").split() for key, text in lists.items() if text is not None} | {
        "held_modes": held_modes,
        "target": tolerance,
    }
    with in_file(case.path), under("convergence"), progress_bar() as progress:
        table = parse(
            ConvergenceTable, case.top.convergence | {key: value for key, value in flags.items() if value is not None}
        )
        study = study_convergence(case, table, progress)
    page = write_convergence(study, output)
    show_table(["against", "series", "fitted order", "theory"], order_rows(study))
    say("\n".join([*conclusions(study), f"Report: {page}"]))


def study(
    name: Annotated[
        str, Argument(help="error-bar, thin-wall, strips, cylinder or layers; references or audit-values.")
    ],
    output: Folder = Path("study-report"),
    workers: Workers = None,
) -> None:
    """Run one of the shipped studies of the methods themselves."""
    from dichroic_validation.cases.tables import checked, choice
    from dichroic_validation.cli.progress import progress_bar
    from dichroic_validation.cli.terminal import say
    from dichroic_validation.files.writing import require_report_folder
    from dichroic_validation.studies.catalogue import STUDIES
    from dichroic_validation.studies.study_run import StudyRun

    run = STUDIES[checked("study", choice, name, STUDIES)]
    require_report_folder(output)
    with progress_bar() as progress:
        conclusions = run(StudyRun(output, progress, workers))
    say("\n".join([*conclusions, f"Report: {output / 'index.html'}"]))


def benchmark(
    output: Folder = Path("benchmark-report"),
    peer: Annotated[
        Path | None, Option(exists=True, dir_okay=False, help="The script of another 3-D solver, to race as well.")
    ] = None,
    peer_python: Annotated[
        Path | None, Option(exists=True, dir_okay=False, help="A Python that has NGSolve.  [default: this one]")
    ] = None,
    peer_levels: Annotated[str, Option(help="The peer's order,layers pairs.")] = "1,0 2,0 2,1 3,1",
    repeats: Annotated[int, Option(min=1, max=20, help="Each of our times is the median of this many runs.")] = 3,
    only: Annotated[
        str,
        Option(
            metavar="PART,...",
            help="Run only these: race, everyday, in-process, tight, loss, patches, fields, jobs, memory, draft, "
            "other, or the name of an everyday job.",
        ),
    ] = "",
) -> None:
    """Measure time, memory and error as whole processes on one thread, beside full-wave if it is installed."""
    from dichroic_validation.cli.progress import progress_bar
    from dichroic_validation.cli.terminal import say, show_table
    from dichroic_validation.files.writing import require_report_folder
    from dichroic_validation.studies.benchmark.bench import Peer
    from dichroic_validation.studies.benchmark.parts import choose_parts
    from dichroic_validation.studies.benchmark.running import HEADER, run_benchmark

    parts = choose_parts(only.replace(",", " ").split())
    other = Peer(peer, peer_python, peer_levels.split()) if peer else None
    require_report_folder(output)
    with progress_bar() as progress:
        rows, remarks = run_benchmark(output, parts, other, repeats, progress)
    show_table(HEADER, rows)
    say("\n".join([*remarks, f"Report: {output / 'index.html'}"]))


def build_references(
    sources: Annotated[
        Path, Argument(exists=True, file_okay=False, help="A directory of reference sources, such as data/sources.")
    ],
    output: Folder = Path("references"),
) -> None:
    """Rebuild reference datasets from their readable sources."""
    from dichroic_validation.cli.terminal import say
    from dichroic_validation.references.sources import build_references as build

    say(f"Wrote {len(build(sources, output))} references to {output}")
