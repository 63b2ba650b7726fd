"""The report of `dichroic reconcile`. Everything on it is called a fit."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dichroic_validation.campaign.budget import root_mean_square
from dichroic_validation.campaign.checks import FAIL, INFORMATION
from dichroic_validation.campaign.targets import Target
from dichroic_validation.design.as_built import AS_BUILT, as_built_text
from dichroic_validation.design.estimation import LEAST_POINTS
from dichroic_validation.design.reconcile import WIDER, Reconciliation, misfit
from dichroic_validation.files.netcdf import FORMAT_VERSION
from dichroic_validation.files.writing import write_json, write_text
from dichroic_validation.report.budgets import MAX_DRAWN, draw_pair, is_point
from dichroic_validation.report.page import Page, number
from dichroic_validation.report.style import COLOURS, new_figure, plain, shared_legend

DIMENSION_HEADER = ["dimension", "nominal", "may be off by", "fitted", "change", "95 % interval", "note"]
MISFIT_HEADER = ["reference", "quantity", "difference, nominal", "difference, fitted", "explained"]
NOT_VALIDATION = "This is a fit. It shows what could explain the data, and is no evidence that the model is right."


def conclusions(study: Reconciliation) -> list[str]:
    """The answer, and then what limits it."""
    dimensions = study.errors.dimensions
    names, lines = [one.name for one in dimensions], [_answer(study)]
    if study.needed is not None:
        changes = ", ".join(
            f"{d.name} {move:+.2g} {d.unit}".strip() for d, move in zip(dimensions, study.needed, strict=True)
        )
        lines.append(f"To first order, larger errors would: {changes}.")
    elif not study.is_explained:
        lines.append(f"To first order, errors {WIDER} times as large would not either. Suspect what is not listed.")
    lines += [
        f"The data cannot tell apart {' and '.join(names[i] for i in group)}, so their errors share out the change."
        for group in study.confounded
    ]
    if study.is_uninformed.any():
        lines.append(f"The data say little of {', '.join(np.array(names)[study.is_uninformed])}, taken alone.")
    lines += [
        f"{title} states no uncertainty, so the intervals allow for no drift in it." for title in _unstated(study)
    ]
    lines += ["The search had not settled when it stopped."] * (not study.is_settled)
    lines += [f"{title} was skipped: {reason}." for title, reason in study.trial.skipped]
    return lines + [f"{note[0].upper()}{note[1:]}." for note in study.fitted.result.attrs["notes"].splitlines()]


def _unstated(study: Reconciliation) -> list[str]:
    """The titles of the references that have a curve whose uncertainty is only its scatter."""
    titles = []
    for target, compared in zip(_owners(study), study.fitted.compared, strict=True):
        if len(compared.frequency) >= LEAST_POINTS and not compared.uncertainty:
            titles.append(target.reference.title)
    return list(dict.fromkeys(titles))


def _answer(study: Reconciliation) -> str:
    if not study.is_explained:
        # Another plate may come nearer, by taking up a fault of the model, so nothing is said of every plate.
        return (
            "The most probable plate within the machining errors does not explain the references, "
            "so the intervals should not be relied on."
        )
    if all(misfit(compared) <= 1 for compared in study.nominal.compared):
        return "A plate within the machining errors explains the references, and so does the nominal one."
    return "A plate within the machining errors explains the references."


def dimension_rows(study: Reconciliation) -> list[list[Any]]:
    rows = []
    for index, one in enumerate(study.errors.dimensions):
        offset, ends = study.offsets[index], study.intervals[:, index]
        # Two figures of the interval's width are worth reading.
        places = max(0, 1 - int(np.floor(np.log10(np.ptp(ends) / 2))))
        value, low, high = (f"{one.value + move:.{places}f}" for move in (offset, *ends))
        note = "at its limit" if study.at_limit[index] else "poorly known" * bool(study.is_uninformed[index])
        limit = f"±{study.errors.limits[index]:g} {one.unit}".strip()
        rows.append([one.name, f"{one.value:g}", limit, value, f"{offset:+.{places}f}", f"{low} to {high}", note])
    return rows


def _owners(study: Reconciliation) -> list[Target]:
    """The target of each comparison."""
    return [target for target in study.targets for _ in range(target.quantities)]


def misfit_rows(study: Reconciliation) -> list[list[Any]]:
    return [
        [
            target.reference.title,
            after.name,
            *(number(root_mean_square(one.difference), one.unit) for one in (before, after)),
            "yes" if misfit(after) <= 1 else "no",
        ]
        for target, before, after in zip(_owners(study), study.nominal.compared, study.fitted.compared, strict=True)
    ]


def write_reconciliation(study: Reconciliation, folder: Path) -> Path:
    case, text, (answer, *limits) = study.errors.case, as_built_text(study, folder), conclusions(study)
    write_text(folder / AS_BUILT, text)
    write_json(folder / "summary.json", _summary(study))
    page, names = Page(f"A fit: {case.title}", folder), [one.name for one in study.errors.dimensions]
    page.text(answer, INFORMATION if study.is_explained else FAIL)
    page.bullets([*limits, NOT_VALIDATION])
    page.heading(f"The fitted dimensions (lengths in {case.units['length']})")
    page.table(DIMENSION_HEADER, dimension_rows(study))
    if len(names) > 1:
        page.heading("Their correlations")
        rows = zip(names, study.estimate.correlations, strict=True)
        page.table(["", *names], ([name, *(f"{value:+.2f}" for value in row)] for name, row in rows))
    page.heading("The references")
    page.table(MISFIT_HEADER, misfit_rows(study))
    page.figure("fit", _figure(study), "The nominal plate and the fitted one, beside the references.")
    page.listing(AS_BUILT, text)
    return page.write()


def _summary(study: Reconciliation) -> dict[str, Any]:
    dimensions = study.errors.dimensions
    return {
        "format_version": FORMAT_VERSION,
        "kind": "fit",
        "explained": study.is_explained,
        "conclusions": conclusions(study),
        "dimensions": {
            one.name: {"nominal": one.value, "fitted": one.value + offset, "interval": one.value + ends}
            for one, offset, ends in zip(dimensions, study.offsets, study.intervals.T, strict=True)
        },
        "correlations": study.estimate.correlations,
        "confounded": [[dimensions[index].name for index in group] for group in study.confounded],
    }


def _figure(study: Reconciliation) -> Figure:
    case, triples = (
        study.errors.case,
        list(zip(_owners(study), study.nominal.compared, study.fitted.compared, strict=True)),
    )
    curves, points = (
        [one for one in triples if not is_point(one[1])][:MAX_DRAWN],
        [one for one in triples if is_point(one[1])],
    )
    count, scale = len(curves) + bool(points), case.scale("frequency")
    figure, axes = new_figure(count, 1, (10, 2.6 * count + 0.5))
    for panel, (target, before, after) in zip(axes.flat, curves, strict=False):
        draw_pair(panel, before, target.table.floor_db, scale, "nominal", 1)
        draw_pair(panel, after, target.table.floor_db, scale, "fitted")
        panel.set_title(plain(f"{target.reference.title}: {after.name}"), fontsize=9)
    if points:
        _, nominal, fitted = zip(*points, strict=True)
        for own, label, colour, mark in ((nominal, "nominal", 1, "o"), (fitted, "fitted", 0, "s")):
            x, y = np.concatenate([[one.frequency / scale, one.difference] for one in own], axis=1)
            axes[-1, 0].plot(x, y, mark, color=COLOURS[colour], label=label)
        axes[-1, 0].axhline(0, color="#111111", linewidth=0.8)
        axes[-1, 0].set_ylabel("resonances, off by (%)")
    for panel in axes.flat:
        panel.set_xlabel(f"frequency ({case.units['frequency']})")
    shared_legend(figure, list(axes.flat))
    return figure
