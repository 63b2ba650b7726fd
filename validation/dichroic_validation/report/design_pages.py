"""The reports of an optimisation and of a tolerance study."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dichroic_validation.campaign.checks import FAIL, PASS
from dichroic_validation.cases.beam import pattern_file
from dichroic_validation.cases.case import Case
from dichroic_validation.cases.machining import SIGMAS
from dichroic_validation.design.goals import amplitudes
from dichroic_validation.design.machining import Machining
from dichroic_validation.design.margins import Margin
from dichroic_validation.design.optimize import Design, Optimization
from dichroic_validation.files.netcdf import FORMAT_VERSION, save_dataset
from dichroic_validation.files.writing import name_from, write_csv, write_json, write_text
from dichroic_validation.report.page import Page, number, verdict_cell
from dichroic_validation.report.quantities import quantities_figure
from dichroic_validation.report.structure import structure_figure
from dichroic_validation.report.style import COLOURS, new_figure, plain

GOAL_HEADER = ["goal", "limit", "before", "after", "worst at", "verdict"]
MARGIN_HEADER = ["goal", "limit", "worst", "at", "margin", "verdict"]


def margin_rows(case: Case, margins: Sequence[Margin]) -> list[list[str]]:
    return [
        [
            margin.goal.label(case),
            f"{margin.goal.limit:g} {margin.goal.unit}",
            margin.shown(),
            margin.place(case),
            f"{margin.spare:+.3g} {margin.goal.unit}",
            margin.verdict,
        ]
        for margin in margins
    ]


def goal_rows(study: Optimization) -> list[list[Any]]:
    """Each goal's worst value; for loss and levels, in each polarization too."""

    def described(margin: Margin, design: Design) -> str:
        values = margin.goal.values(amplitudes(design.result)).max(axis=(0, 1))
        if len(values) == 2 and "axial" not in margin.goal.key:
            return f"{margin.shown()} (TE {values[0]:.3g}, TM {values[1]:.3g})"
        return margin.shown()

    return [
        [
            after.goal.label(study.before.case),
            f"{after.goal.limit:g} {after.goal.unit}",
            described(before, study.before),
            described(after, study.after),
            after.place(study.after.case),
            after.verdict,
        ]
        for before, after in zip(study.before.margins, study.after.margins, strict=True)
    ]


def dimension_rows(study: Optimization) -> list[list[Any]]:
    case, rows = study.after.case, []
    for dimension, low, high in study.dimensions:
        value = case.value_at(dimension.path)
        rows.append(
            [
                dimension.name,
                f"{low:g} to {high:g}",
                f"{dimension.value:g}",
                f"{value:g}" + " (at its bound)" * (low < high and value in (low, high)),
            ]
        )
    for name, key, least in (
        ("thinnest wall", "wall", study.table.min_wall),
        ("tightest corner", "corner_radius", study.table.min_corner_radius),
    ):
        sizes = [getattr(design, key) / case.scale("length") for design in (study.before, study.after)]
        rows += [[name, f"at least {least / case.scale('length'):g}", *(f"{size:.4f}" for size in sizes)]] * bool(
            np.isfinite(sizes).all()
        )
    return rows


def write_optimization(study: Optimization, folder: Path) -> Path:
    case, missed = study.before.case, study.shortfalls()
    best, pattern = study.after.case, pattern_file(study.after.case)
    if pattern:
        best = replace(best, document=best.document | {"beam": best.top.beam | {"file": name_from(folder, pattern)}})
    write_text(folder / "optimized.toml", best.text)
    summary = {
        "format_version": FORMAT_VERSION,
        "goals_met": not missed,
        "shortfalls": missed,
        "solutions": len(study.history),
        "dimensions": {
            d.name: {"before": d.value, "after": study.after.case.value_at(d.path)} for d, *_ in study.dimensions
        },
        "goals": [
            {
                "goal": after.goal.label(case),
                "limit": after.goal.limit,
                "before": before.worst,
                "after": after.worst,
                "error": after.error,
                "verdict": after.verdict,
            }
            for before, after in zip(study.before.margins, study.after.margins, strict=True)
        ],
    }
    write_json(folder / "summary.json", summary)
    page = Page(f"Optimisation: {case.title}", folder)
    outcome = (
        f"Not every goal could be met: {'; '.join(missed)}. The best design found is"
        if missed
        else "Every goal is met. The design is"
    )
    page.text(f"{outcome} in optimized.toml, after {len(study.history)} solutions.", FAIL if missed else PASS)
    page.table(GOAL_HEADER, ([*row[:-1], verdict_cell(row[-1])] for row in goal_rows(study)))
    page.bullets(study.after.result.attrs["notes"].splitlines())
    page.table([f"dimension (lengths in {case.units['length']})", "bounds", "before", "after"], dimension_rows(study))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sweeps = {"before": case.solve(), "after": study.after.case.solve()}
    for name, result in sweeps.items():
        save_dataset(result, folder / f"{name}.nc")
    page.figure(
        "quantities",
        quantities_figure(sweeps, case.units["frequency"], study.goals),
        "Over the case's sweep, at its first direction. Red bars are the goals.",
    )
    for name, design in (("before", study.before), ("after", study.after)):
        page.figure(name, structure_figure(design.case), f"{name.capitalize()}.")
    page.listing("optimized.toml", study.after.case.text)
    return page.write()


def yield_sentence(study: Machining) -> str:
    share, low, high = study.yield_with_interval
    invalid = int(np.isnan(study.samples).any(axis=1).sum())
    sentence = (
        f"Yield: {share:.0%} of {len(study.samples)} plates meet every goal (95 % "
        f"interval {low:.0%} to {high:.0%}; seed {study.table.seed})."
    )
    if study.undecided:
        sentence += (
            f" The failures include {study.undecided} that are undecided: within a limit by less than the error bar, "
            "which a tighter tolerance under [solver] may pass, or in a band that was only sampled."
        )
    return sentence + f" {invalid} could not be solved, and count as failures." * bool(invalid)


def sensitivity_table(study: Machining) -> tuple[list[str], list[list[Any]]]:
    header = ["dimension", "error", "moves S by", *(f"{goal.label(study.case)} ({goal.unit})" for goal in study.goals)]
    rows: list[list[Any]] = [["nominal", "", "", *map(number, study.nominal)]]
    for (dimension, size), extremes, movement in zip(
        study.errors, study.extremes - study.nominal, study.movement, strict=True
    ):
        rows.append(
            [
                dimension.name,
                f"∓{size:g} {dimension.unit}",
                number(movement),
                *(f"{low:+.2g} / {high:+.2g}" for low, high in extremes.T),
            ]
        )
    return header, [*rows, ["yield", "", "", *(f"{share:.0%}" for share in study.passed.mean(axis=0))]]


def write_machining(study: Machining, folder: Path) -> Path:
    page, labels = (
        Page(f"Machining tolerances: {study.case.title}", folder),
        [goal.label(study.case) for goal in study.goals],
    )
    page.text(yield_sentence(study), "for information")
    spread = (
        f"normal, with each error as {SIGMAS} standard deviations"
        if study.table.distribution == "normal"
        else "uniform within each error"
    )
    page.text(
        f"The samples are {spread}. An error applies to every hole of a plate alike; "
        "scatter from hole to hole is not modelled."
    )
    page.heading("Change in each goal's worst value, with one dimension low / high by its error")
    page.table(*sensitivity_table(study))
    page.figure("histograms", _histograms(study, labels), "Each goal's worst value over the samples.")
    if study.failures:
        page.table(
            ["not solved"],
            ([failure] for failure in study.failures),
            f"{len(study.failures)} plates could not be solved",
        )
    names = [dimension.name for dimension, _ in study.errors]
    values = study.offsets + [dimension.value for dimension, _ in study.errors]
    write_csv(
        folder / "samples.csv",
        [*names, *labels, "passes"],
        np.c_[values, study.samples, study.passed.all(axis=1)].tolist(),
    )
    summary = dict(zip(("yield", "yield_low", "yield_high"), study.yield_with_interval, strict=True)) | {
        "format_version": FORMAT_VERSION,
        "samples": len(study.samples),
        "seed": study.table.seed,
        "goals": [
            {"goal": label, "limit": g.limit, "nominal": n}
            for label, g, n in zip(labels, study.goals, study.nominal, strict=True)
        ],
        "sensitivities": {
            d.name: {
                "error": size,
                "low": ends[0],
                "high": ends[1],
                "slope": (ends[1] - ends[0]) / (2 * size),
                "moves_s_by": movement,
            }
            for (d, size), ends, movement in zip(study.errors, study.extremes, study.movement, strict=True)
        },
        "not_solved": study.failures,
    }
    write_json(folder / "summary.json", summary)
    return page.write()


def _histograms(study: Machining, labels: list[str]) -> Figure:
    columns = min(len(labels), 3)
    rows = (len(labels) - 1) // columns + 1
    figure, axes = new_figure(rows, columns, (3.4 * columns + 1, 3 * rows))
    for index, panel in enumerate(axes.flat):
        panel.set_visible(index < len(labels))
        if index < len(labels):
            values, goal = study.samples[:, index], study.goals[index]
            panel.hist(values[np.isfinite(values)], bins=20, color=COLOURS[0])
            panel.axvline(goal.limit, color="#8f1414", label="limit")
            panel.axvline(study.nominal[index], color="#111111", linestyle=":", label="nominal")
            panel.set_title(plain(labels[index]), fontsize=9)
            panel.set(xlabel=goal.unit, ylabel="plates")
    axes[0, 0].legend(frameon=False, fontsize=9)
    return figure
