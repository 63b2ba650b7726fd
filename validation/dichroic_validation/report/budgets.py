"""The uncertainty budgets of a case, and its curves' grades by Feature Selective Validation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dichroic.toolkit import UNITS
from dichroic_validation.campaign.budget import Budget, plotted, root_mean_square
from dichroic_validation.campaign.checks import INFORMATION, KNOWN
from dichroic_validation.campaign.comparisons import QUALITY, RESONANCE, Compared
from dichroic_validation.campaign.fsv import CATEGORIES, EDITION
from dichroic_validation.campaign.judging import Finding
from dichroic_validation.report.page import Cell, Page, number
from dichroic_validation.report.style import COLOURS, new_figure, plain, shared_legend

BUDGET_HEADER = [
    "reference",
    "quantity",
    "difference",
    "95 % band",
    "points inside",
    "explained",
    "largest contributor",
]
MAX_DRAWN = 6
FORM_LABELS = {"complex": "|S|", "magnitude": "|S|", "power": "|S|²", "db": "dB", "phase": "degrees"}
# A curve with fewer points than this is drawn as marks.
FEW_POINTS = 12


def shown_budgets(finding: Finding) -> list[Budget]:
    """Those of one method, since the others' differ only in their numerical error."""
    return [budget for budget in finding.budgets if budget.method == finding.lead]


def matters(finding: Finding, budget: Budget) -> bool:
    """Whether a reader will want a `budget` at first sight."""
    return budget.target.reference.kind == "measured" or finding.trial.errors is not None


def budget_row(budget: Budget) -> list[Any]:
    compared = budget.compared
    return [
        budget.target.reference.title,
        compared.name,
        number(root_mean_square(compared.difference), compared.unit),
        number(root_mean_square(budget.band), compared.unit),
        f"{budget.inside:.0%} of {len(compared.frequency)}",
        "yes" if budget.is_explained else "no",
        f"{budget.largest} ({budget.shares[budget.largest]:.0%})",
    ]


def add_budgets(page: Page, finding: Finding) -> None:
    budgets, trial = shown_budgets(finding), finding.trial
    first = [budget for budget in budgets if matters(finding, budget)]
    if first:
        page.heading(f"Is the difference explained by what is not known? ({finding.lead})")
        page.text(_scope(finding, first), "small")
        page.table(BUDGET_HEADER, map(_marked_row, first))
        figure = budget_figure(first, trial.case.units["frequency"])
        page.figure(
            f"{trial.name}-budget", figure, "The band is two standard uncertainties of the difference, about 95 %."
        )
        causes = list(dict.fromkeys(cause for budget in first for cause in budget.parts))
        rows = ([b.target.reference.title, b.compared.name, *(_part(b, cause) for cause in causes)] for b in first)
        page.table(["reference", "quantity", *causes], rows, "Each standard uncertainty")
    if others := [budget for budget in budgets if not matters(finding, budget)]:
        page.table(
            BUDGET_HEADER, map(_marked_row, others), f"Uncertainty budgets against computed references ({finding.lead})"
        )
    if graded := [budget for budget in budgets if budget.measures]:
        _add_grades(page, graded, trial.name)


def _marked_row(budget: Budget) -> list[Any]:
    *row, explained, largest = budget_row(budget)
    return [*row, Cell(explained, (INFORMATION if budget.is_explained else KNOWN).replace(" ", "-")), largest]


def _part(budget: Budget, cause: str) -> str:
    return number(root_mean_square(budget.parts[cause]), budget.compared.unit) if cause in budget.parts else "not known"


def _scope(finding: Finding, budgets: Sequence[Budget]) -> str:
    text = "The budget follows ASME V&V 20, and changes no verdict. Sizes are the root mean square over a curve."
    if finding.trial.errors is None:
        text += " The case has no [machining.errors], so its dimensions and angles are taken as exact."
    if silent := dict.fromkeys(
        "the Q of " * (b.compared.form == QUALITY) + b.target.reference.title
        for b in budgets
        if not b.compared.uncertainty
    ):
        text += f" No uncertainty is stated for: {'; '.join(silent)}."
    if omitted := dict.fromkeys(name for budget in budgets for name in budget.omitted):
        text += f" These could not be moved by their errors, so the band lacks them: {', '.join(omitted)}."
    return text


def _add_grades(page: Page, budgets: Sequence[Budget], name: str) -> None:
    page.heading(f"Feature Selective Validation ({EDITION})")
    rows = (
        [
            b.target.reference.title,
            b.compared.name,
            *(f"{measure.mean:.2f}, {measure.category}" for measure in b.measures.values()),
            b.measures["GDM"].grade,
            b.measures["GDM"].spread,
        ]
        for b in budgets
    )
    page.table(["reference", "quantity", "ADM (amplitude)", "FDM (features)", "GDM (both)", "grade", "spread"], rows)
    drawn = budgets[:MAX_DRAWN]
    figure, axes = _panels(len(drawn), 2.5)
    for panel, budget in zip(axes, drawn, strict=True):
        for index, (label, measure) in enumerate(budget.measures.items()):
            places = np.arange(len(CATEGORIES)) + 0.27 * (index - 1)
            panel.bar(places, 100 * measure.histogram, 0.25, color=COLOURS[index], label=label)
        panel.set_xticks(range(len(CATEGORIES)), CATEGORIES, fontsize=8)
        panel.set_ylabel("points (%)")
        panel.set_title(plain(f"{budget.target.reference.title}: {budget.compared.name}", 60), fontsize=9)
    shared_legend(figure, axes)
    caption = "Grade and spread count the categories with over 85 % of GDM's points, from the best and the fullest."
    page.figure(f"{name}-fsv", figure, caption)


def _panels(count: int, height: float) -> tuple[Figure, list[Any]]:
    """So many, two to a row."""
    rows = (count + 1) // 2
    figure, axes = new_figure(rows, min(count, 2), (10, rows * height + 0.5))
    for spare in axes.flat[count:]:
        spare.set_visible(False)
    return figure, list(axes.flat[:count])


def is_point(compared: Compared) -> bool:
    return compared.form in (RESONANCE, QUALITY)


def budget_figure(budgets: Sequence[Budget], unit: str) -> Figure:
    """Each curve beside its difference and the band; then the resonances of each reference."""
    curves = sorted((b for b in budgets if not is_point(b.compared)), key=lambda b: -len(b.compared.frequency))
    groups: dict[tuple[str, str], list[Budget]] = {}
    for budget in (budget for budget in budgets if is_point(budget.compared)):
        groups.setdefault((budget.target.reference.title, budget.compared.form), []).append(budget)
    curves, scale = curves[:MAX_DRAWN], UNITS["frequency"][unit]
    figure, axes = _panels(2 * len(curves) + min(len(groups), MAX_DRAWN), 2.6)
    for budget, values, differences in zip(curves, axes[::2], axes[1::2], strict=False):
        compared = budget.compared
        draw_pair(values, compared, budget.target.table.floor_db, scale, "computed")
        values.set_title(plain(f"{budget.target.reference.title}: {compared.name}", 60), fontsize=9)
        _draw_band(differences, compared.frequency / scale, compared.difference, budget.band)
        differences.set_ylabel("|ΔS|" if compared.form == "complex" else f"Δ {FORM_LABELS[compared.form]}")
    for panel, ((title, form), group) in zip(axes[2 * len(curves) :], groups.items(), strict=False):
        columns = np.concatenate([[b.compared.frequency / scale, b.compared.difference, b.band] for b in group], axis=1)
        _draw_band(panel, columns[0], columns[1], columns[2])
        panel.set_ylabel("Δ frequency (%)" if form == RESONANCE else "Δ Q (%)")
        panel.set_title(plain(title, 60), fontsize=9)
    for panel in axes:
        panel.set_xlabel(f"frequency ({unit})")
    shared_legend(figure, axes)
    return figure


def draw_pair(panel: Any, compared: Compared, floor_db: float, scale: float, label: str, colour: int = 0) -> None:
    """Our curve under this `label`, and the reference's marks."""
    (ours, theirs), x = plotted(compared, floor_db), compared.frequency / scale
    is_few = len(x) < FEW_POINTS
    panel.plot(x, ours, "x" if is_few else "-", color=COLOURS[colour], linewidth=1.4, label=label, zorder=3)
    if not colour:
        panel.plot(x, theirs, "o", color="#111111", markersize=4 if len(x) < 60 else 1.5, label="reference")
    panel.set_ylabel(FORM_LABELS[compared.form])


def _draw_band(panel: Any, x: np.ndarray, difference: np.ndarray, band: np.ndarray) -> None:
    is_size = np.iscomplexobj(difference)
    low, shade = 0 * band if is_size else -band, {"color": COLOURS[4], "alpha": 0.35, "label": "95 % band"}
    if len(x) < FEW_POINTS:
        panel.vlines(x, low, band, linewidth=9, **shade)
    else:
        panel.fill_between(x, low, band, linewidth=0, **shade)
    marks = {"color": COLOURS[1], "markersize": 4 if len(x) < 60 else 1.5, "label": "computed − reference"}
    panel.plot(x, abs(difference) if is_size else difference, "o", **marks)
    panel.axhline(0, color="#555555", linewidth=0.7)
