"""The report of a validation campaign."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from dichroic.toolkit import spread
from dichroic_validation.campaign import referee
from dichroic_validation.campaign.checks import (
    FAIL,
    INFORMATION,
    KNOWN,
    Check,
    evidence_sentence,
    overall,
)
from dichroic_validation.campaign.diagnosis import OWN_KINDS, is_mutual
from dichroic_validation.campaign.judging import Finding, tally, unavailable_methods, uncounted_solvers
from dichroic_validation.campaign.results import at_direction, is_approximate, resonances_of, wave_names
from dichroic_validation.design.margins import Margin
from dichroic_validation.files.writing import slug
from dichroic_validation.report.angle_curves import angle_figure
from dichroic_validation.report.answer import add_answer, hardest_pressed
from dichroic_validation.report.budgets import add_budgets
from dichroic_validation.report.cavities import natural_modes_figure
from dichroic_validation.report.curves import differences_figure, error_maps_figure, response_figure, wave_label
from dichroic_validation.report.design_pages import MARGIN_HEADER, margin_rows
from dichroic_validation.report.page import Cell, Page, number, verdict_cell
from dichroic_validation.report.structure import structure_figure
from dichroic_validation.rounding import with_error

METRICS = {
    "complex_error": "|ΔS|",
    "magnitude_error": "Δ|S|",
    "db_error": "Δ dB",
    "phase_error_deg": "Δ phase (°)",
    "resonance_shift_percent": "shift (%)",
}
EVIDENCE = (
    "The mode solvers share one mode-matching engine, so their agreement checks their modes and not that engine. Only "
    "a reference, or a method that does not use the engine, is independent. Where a case has none, "
    "--method full-wave adds 3-D finite elements as a referee."
)
GOALS = "A goal judges the design and not the methods, so it has no part in a case's verdict."
RULES = (
    "A comparison with a reference passes if the difference is within its tolerance, plus the reference's uncertainty, "
    "plus our error estimate. Two methods agree if they differ by no more than their estimates plus the solver's "
    "tolerance. Methods that simplify the structure, and references "
    "that are not to be judged by, are shown for information."
)


def write_campaign_page(
    title: str,
    findings: Sequence[Finding],
    folder: Path,
    workers: int = 1,
    margins: Mapping[str, Sequence[Margin]] | None = None,
) -> Path:
    """Drawing takes about as long as solving, so the cases are shared between so many `workers`.

    The `margins` of any goals are by the name of their trial.
    """
    page, failures = Page(title, folder), [finding for finding in findings if finding.verdict == FAIL]
    verdict = overall([finding.verdict for finding in findings])
    checked = sum(finding.is_independently_checked for finding in findings)
    page.text(
        f"{verdict.capitalize()}: {tally(findings)}. "
        f"Something independent of the engine has checked {checked} of the {len(findings)}.",
        verdict,
    )
    for finding in failures:
        page.text(f"{finding.trial.title}. {finding.diagnosis}", FAIL)
    for sentence in unavailable_methods(findings) + uncounted_solvers(findings):
        page.text(sentence, INFORMATION)
    add_answer(page, findings)
    page.text(evidence_sentence([check for finding in findings for check in finding.checks]))
    methods = list(dict.fromkeys(method for finding in findings for method in finding.trial.all_methods))
    rows = (
        [
            Cell(finding.trial.title, anchor=finding.trial.name),
            *(verdict_cell(finding.method_verdict(m)) if m in finding.trial.all_methods else "" for m in methods),
        ]
        for finding in findings
    )
    page.table(["case", *methods], rows, _unless_failed(findings, "The verdict on each method"))
    if margins:
        page.heading("Goals")
        header, goals = goal_table(findings, margins)
        page.table(header, ([*row[:-1], verdict_cell(row[-1])] for row in goals))
        page.text(GOALS, "small")
    if skipped := [f"{title}: {reason}." for finding in findings for title, reason in finding.trial.skipped]:
        page.heading("References that were skipped")
        page.bullets(skipped)
    page.text(EVIDENCE, "small")
    page.text(RULES, "small")
    spread(partial(_drawn, folder), findings, workers, lambda _, part: page.extend(part))
    return page.write()


def goal_table(
    findings: Sequence[Finding], margins: Mapping[str, Sequence[Margin]]
) -> tuple[list[str], list[list[str]]]:
    rows = [
        [finding.trial.name, finding.lead, *row]
        for finding in findings
        for row in margin_rows(finding.trial.case, margins.get(finding.trial.name, ()))
    ]
    return ["case", "method", *MARGIN_HEADER], rows


def _drawn(folder: Path, finding: Finding) -> Page:
    part = Page(finding.trial.title, folder)
    _case(part, finding)
    return part


def _unless_failed(findings: Sequence[Finding], label: str) -> str:
    """The `label` of a table that is folded away, which it is not if it may be needed to explain a failure."""
    return "" if any(finding.verdict == FAIL for finding in findings) else label


def _case(page: Page, finding: Finding) -> None:
    trial, case = finding.trial, finding.trial.case
    page.section(trial.title, trial.name)
    if finding.verdict == FAIL:
        page.text(finding.diagnosis, FAIL)
    page.figure(
        f"{trial.name}-structure",
        structure_figure(case),
        "The structure from the front, and cut along the dash-dotted line.",
    )
    if case.top.fitted:
        page.text("This plate was fitted to its references, so agreement with them is not validation.", KNOWN)
    if finding.results and case.structure.is_closed:
        figure = natural_modes_figure(finding.distinct_results, case.units["frequency"])
        page.figure(f"{trial.name}-modes", figure, "The natural modes in the band.")
    elif finding.results:
        _curves(page, finding)
    for target in {target.reference.title: target for target in trial.targets}.values():
        reference = target.reference
        checks = [check for check in finding.checks if check.kind == "reference" and check.against == reference.title]
        page.heading(f"Against: {reference.title} ({reference.kind})")
        if any(check.verdict == KNOWN for check in checks):
            page.text(f"A known disagreement. {target.table.known}", KNOWN)
        for note in reference.notes.splitlines():
            page.text(note, "small")
        _reference_table(page, shown := hardest_pressed(checks))
        if len(shown) < len(checks):
            _reference_table(page, checks, f"All {len(checks)} comparisons; those above come nearest to failing")
    add_budgets(page, finding)
    if not case.structure.is_closed:
        _resonance_table(page, finding)
    page.heading("The methods")
    for sentence in uncounted_solvers([finding]):
        page.text(sentence, INFORMATION)
    _method_table(page, finding)
    _mutual_table(page, finding)
    _provenance(page, finding)


def _directions(finding: Finding) -> list[tuple[float, float]]:
    """Those of the references, or else the first."""
    listed = [(curve.theta, curve.phi) for target in finding.trial.targets for curve in target.reference.curves]
    listed += [(t.table.theta, t.table.phi) for t in finding.trial.targets if len(t.reference.resonances.frequency)]
    first = finding.trial.case.grid.directions[0]
    return list(
        dict.fromkeys(
            (first[0] if theta is None else theta, first[1] if phi is None else phi) for theta, phi in listed or [first]
        )
    )[:6]


def _curves(page: Page, finding: Finding) -> None:
    trial, unit = finding.trial, finding.trial.case.units["frequency"]
    results = finding.distinct_results
    against_angle = angle_figure(results, unit, trial.targets)
    if against_angle:
        page.figure(
            f"{trial.name}-angles",
            against_angle,
            "Against angle. Lines are computed, and open marks are the references.",
        )
    # At one frequency, that figure has said it all.
    for count, direction in enumerate(
        () if against_angle and len(trial.case.grid.frequency) == 1 else _directions(finding)
    ):
        where = "" if trial.case.sections else f" at θ = {direction[0]:g}°, φ = {direction[1]:g}°"
        figure = response_figure(results, unit, trial.targets, direction)
        caption = (
            f"Reflection and transmission{where}. Shading is each method's error estimate; "
            "curves that agree lie on top of each other."
        )
        page.figure(f"{trial.name}-response{f'-{count + 1}' * bool(count)}", figure, caption)
    (name, base), grid = next(iter(finding.results.items())), trial.case.grid
    for method, result in finding.results.items() if min(len(grid.theta), len(grid.phi)) > 2 else ():
        if is_approximate(result) and not is_approximate(base):
            page.figure(
                f"{trial.name}-map-{slug(method)}",
                error_maps_figure(method, result, base),
                f"{method} against {name}, in percent of the incident wave.",
            )
    caption = "Differences. Between methods, the largest over all entries of S and all directions."
    page.figure(f"{trial.name}-differences", differences_figure(results, unit, trial.targets), caption)


def _metric_columns(checks: Sequence[Check]) -> list[str]:
    return [key for key in METRICS if any(key in check.metrics for check in checks)]


def _reference_table(page: Page, checks: Sequence[Check], folded: str = "") -> None:
    keys = [key for key in _metric_columns(checks) if key in ("db_error", "phase_error_deg", "resonance_shift_percent")]
    header = [
        "quantity",
        "method",
        "computed",
        "expected",
        "difference",
        "allowed",
        *(METRICS[key] for key in keys),
        "verdict",
    ]
    rows = (
        [
            Cell(f"{c.name} {c.detail}"),
            c.method,
            c.computed,
            c.expected,
            number(c.value, c.unit),
            number(c.limit, c.unit),
            *map(c.metrics.get, keys),
            verdict_cell(c.verdict),
        ]
        for c in checks
    )
    page.table(header, rows, folded)


def _mutual_table(page: Page, finding: Finding) -> None:
    checks = [check for check in finding.checks if is_mutual(check)]
    pairs = [check for check in checks if check.kind == "agreement"]
    if not pairs:
        return
    by_pair, keys, rows = {(c.kind, c.method, c.against): c for c in checks}, _metric_columns(pairs), []
    for check in pairs:
        spectrum, plain = (by_pair.get((kind, check.method, check.against)) for kind in ("cutoffs", "plain"))
        rows.append(
            [
                f"{check.method} − {check.against}",
                check.evidence,
                *map(check.metrics.get, keys),
                check.limit,
                f"{number(spectrum.value)} over the {spectrum.name} {spectrum.detail}".strip() if spectrum else "",
                f"{number(plain.value)} of {number(plain.limit)} allowed" if plain else "",
                verdict_cell(overall([one.verdict for one in (check, spectrum, plain) if one])),
            ]
        )
    metrics = (METRICS[key] for key in keys)
    header = ["methods", "evidence", *metrics, "|ΔS| allowed", "cutoffs, relative", "plain method", "verdict"]
    page.table(header, rows, _unless_failed([finding], "Each pair of methods"))


def _method_table(page: Page, finding: Finding) -> None:
    rows = []
    for method in finding.trial.all_methods:
        own = {c.kind: c for c in finding.checks if c.method == method and c.kind in ("run", *OWN_KINDS)}
        verdict = verdict_cell(overall([check.verdict for check in own.values()]))
        results = (
            [finding.results[method]] if method in finding.results else finding.refereed * (method == referee.REFEREE)
        )
        if not results:
            rows.append([method, "", "", "", "", own["run"].detail if own else "there was nothing to referee", verdict])
            continue
        sizes = json.loads(results[-1].attrs["discretisation"])
        cells = [
            Cell(number(check.value), "fail" if check.verdict == FAIL else "number") if (check := own.get(kind)) else ""
            for kind in OWN_KINDS
        ]
        seconds = sum(result.attrs["seconds"] for result in results)
        listed = ", ".join(f"{name.replace('_', ' ')} {count}" for name, count in sizes.items())
        rows.append([method, *cells, f"{seconds:.1f}", listed, verdict])
    estimates = [
        result.error_estimate.max().item()
        for result in finding.results.values()
        if "error_estimate" in result and not is_approximate(result)
    ]
    page.text(
        f"It was solved by {', '.join(finding.results) or 'no method'}."
        + (f" The largest error estimate of a rigorous one is {number(max(estimates))}." if estimates else "")
    )
    header = ["method", "error estimate", "power balance", "reciprocity", "seconds", "discretisation", "verdict"]
    page.table(header, rows, _unless_failed([finding], "Each method on its own"))


def _resonance_table(page: Page, finding: Finding) -> None:
    case, rows = finding.trial.case, []
    scale = case.scale("frequency")
    for method, result in finding.results.items():
        cut = at_direction(result, *_directions(finding)[0])
        found = [resonances_of(cut, wave).T[:8] for wave in wave_names(cut)[:2]]
        rows += [
            [
                method,
                *(
                    Cell(";  ".join(with_error(f / scale, error / scale, ".5g") for f, _, error in table))
                    for table in found
                ),
            ]
        ] * any(map(len, found))
    if rows:
        page.heading(f"Resonances: minima of |S11| ({case.units['frequency']})")
        header = ["method", *map(wave_label, wave_names(cut)[:2])]
        page.table(header, [row for row in rows if row[0] == finding.lead] or rows[:1])
        if rows[1:]:
            page.table(header, rows, "By every method")


def _provenance(page: Page, finding: Finding) -> None:
    case = finding.trial.case
    notes = {note: method for method, result in finding.results.items() for note in result.attrs["notes"].splitlines()}
    notes |= {
        note: referee.REFEREE
        for result in finding.refereed
        for note in result.attrs["notes"].splitlines()
        if note not in notes
    }
    assumptions = [
        *case.top.assumptions,
        *(f"{note[0].upper()}{note[1:]} ({method})." for note, method in notes.items()),
    ]
    if assumptions:
        page.heading("Assumptions and notes")
        page.bullets(assumptions)
    sources = [f"Geometry: {case.top.source}"] if case.top.source else []
    for target in finding.trial.targets:
        reference = target.reference
        left_out = f" {target.left_out} points outside the band are left out." * bool(target.left_out)
        sources.append(
            f"{reference.title} ({reference.kind}): {reference.citation.rstrip('.') or 'no source is given'}.{left_out}"
        )
    if sources:
        page.heading("Sources")
        page.bullets(sources)
    page.listing("The case file", case.text)
