"""The audit: whether the engine's error bars hold on the bank, and whether they are narrow enough to be of use."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
from matplotlib.figure import Figure

from dichroic import Settings
from dichroic.modes import get_solver
from dichroic_validation.bank.entries import BLIND, SEEDS, SHARP, Entry, stored_entries
from dichroic_validation.bank.tables import FULL_WAVE
from dichroic_validation.campaign.checks import verdict, worst_point
from dichroic_validation.campaign.jobs import Job, Outcome
from dichroic_validation.campaign.results import whole_errors, whole_matrix
from dichroic_validation.cases.case import build_case
from dichroic_validation.report.page import verdict_cell
from dichroic_validation.report.style import COLOURS, MARKERS, new_figure, shared_legend
from dichroic_validation.studies.study_run import StudyRun

NUMERICAL = ("nodal-fem", "bi-rme", "edge-fem")
# Close patches need a thousand modes, which take a minute.
DEAR_TO_MESH = ("close patches",)
# The second runs the two coarsest levels, whose bars have terms of their own.
DEFAULT, LOOSE = Settings().tolerance, 0.5


@dataclass(frozen=True)
class Sample:
    """The engine's result for an `entry`, by a `method` at a `tolerance`.

    Each size is the largest over the entries of S, and so is the `share` of the two bars that the difference takes.
    `failure` says why there is no result, if there is not.
    """

    entry: Entry
    method: str
    tolerance: float
    difference: float = np.nan
    estimate: float = np.nan
    share: float = np.inf
    failure: str = ""

    @property
    def width(self) -> float:
        """The bar over the error."""
        return self.estimate / self.difference


def audit_jobs(entry: Entry) -> list[Job]:
    """At the default tolerance the mode solvers take turns. Where the value was cheap, the fastest runs a loose one."""
    case = build_case(Path(entry.name), entry.case)
    has_closed_form = all(get_solver("analytic").supports(shape.outline()) for shape in case.shapes)
    fastest = "analytic" if has_closed_form else "bi-rme"
    turns = [*NUMERICAL, "analytic"] if has_closed_form else list(NUMERICAL)
    method = fastest if entry.mechanism in DEAR_TO_MESH else turns[crc32(entry.name.encode()) % len(turns)]
    jobs = [Job.of(entry.name, case.with_settings(method=method, tolerance=DEFAULT))]
    if entry.solver != FULL_WAVE:
        jobs.append(Job.of(f"{entry.name}-loose", case.with_settings(method=fastest, tolerance=LOOSE)))
    return jobs


def compare(entry: Entry, job: Job, outcome: Outcome) -> Sample:
    head = entry, job.method, job.document["solver"]["tolerance"]
    if outcome.result is None:
        return Sample(*head, failure=outcome.reason)
    differences = abs(np.squeeze(whole_matrix(outcome.result)) - entry.s)
    errors = np.squeeze(whole_errors(outcome.result))
    _, difference, allowed = worst_point(differences, errors + entry.errors)
    return Sample(*head, differences.max(), errors.max(), difference / allowed)


def study_error_bar(run: StudyRun) -> list[str]:
    pairs = [(entry, job) for entry in stored_entries() for job in audit_jobs(entry)]
    outcomes = run.solve([job for _, job in pairs])
    samples = [compare(entry, job, outcomes[job.name]) for entry, job in pairs]
    halves = {half: _figures([one for one in samples if one.entry.half == half]) for half in SEEDS}
    mechanisms = {
        mechanism: _figures([one for one in samples if one.entry.mechanism == mechanism])
        for mechanism in dict.fromkeys(one.entry.mechanism for one in samples)
    }
    conclusions = [_conclusion(half, figures) for half, figures in halves.items()]
    conclusions += [f"{one.entry.name} was not solved: {one.failure}." for one in samples if one.failure]
    figures = _figures(samples) | {"halves": halves, "mechanisms": mechanisms}
    page = run.page("Can the error estimate be trusted?", conclusions, figures)
    caption = f"Each point is a result whose independent value is good to {SHARP:g}, at its worst entry of S."
    page.figure("error-bar", _figure([one for one in samples if one.entry.is_sharp]), caption)
    header = ["mechanism", "structures", "largest error", "largest share of the bars", "median of bar over error"]
    page.table(header, (_summary_row(*item) for item in mechanisms.items()))
    header = ["structure", "half", "mode solver", "tolerance", "difference", "our bar", "value's bar", "share"]
    page.table([*header, "verdict"], map(_row, samples))
    page.write()
    return conclusions


def _figures(samples: Sequence[Sample]) -> dict[str, Any]:
    """Errors and widths are those at the default tolerance, against the sharp values."""
    shares = np.array([one.share for one in samples])
    sharp = [one for one in samples if one.entry.is_sharp and one.tolerance == DEFAULT and not one.failure]
    return {
        "compared": len({one.entry.name for one in samples}),
        "sharp": len(sharp),
        "results": len(samples),
        "covered": np.mean(shares <= 1),
        "least_ratio": 1 / shares.max(),
        "median_ratio": 1 / np.median(shares),
        "largest_error": max(one.difference for one in sharp),
        "median_error": np.median([one.difference for one in sharp]),
        "median_width": np.median([one.width for one in sharp]),
    }


def _conclusion(half: str, figures: dict[str, Any]) -> str:
    role = "were not seen until the constants were fixed" if half == BLIND else "helped to set the engine's constants"
    return (
        f"{figures['compared']} structures {role}. Of their {figures['results']} results, {figures['covered']:.1%} "
        f"are within the two error bars in every entry of S, and take at most {1 / figures['least_ratio']:.2f} of "
        f"them. On the {figures['sharp']} whose values are good to {SHARP:g}, the error at the default tolerance is "
        f"{figures['largest_error']:.1e} at most and typically {figures['median_error']:.1e}, and the bar is "
        f"typically {figures['median_width']:.1f} times the error."
    )


def _summary_row(mechanism: str, figures: dict[str, Any]) -> list[Any]:
    largest_share = 1 / figures["least_ratio"]
    return [mechanism, figures["compared"], figures["largest_error"], largest_share, figures["median_width"]]


def _row(one: Sample) -> list[Any]:
    sizes = one.tolerance, one.difference, one.estimate, one.entry.errors.max(), one.share
    return [one.entry.name, one.entry.half, one.method, *sizes, verdict_cell(verdict(one.share, 1))]


def _figure(samples: Sequence[Sample]) -> Figure:
    figure, ((axes,),) = new_figure(size=(6.5, 5.5))
    for index, half in enumerate(SEEDS):
        own = np.array([[one.estimate, one.difference] for one in samples if one.entry.half == half])
        axes.plot(*own.T, MARKERS[index], color=COLOURS[index], markersize=4, label=f"{half} half")
    axes.set(xscale="log", yscale="log", xlabel="the engine's error bar", ylabel="difference in complex S")
    span = np.array(axes.get_xlim())
    axes.plot(span, span, color="#111111", linewidth=0.8, label="the bar")
    axes.plot(span, span / 10, ":", color="#111111", linewidth=0.8, label="a tenth of it")
    shared_legend(figure, [axes], 4)
    return figure
