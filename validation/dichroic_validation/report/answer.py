"""The table with which a campaign's report opens: what agrees with what, how closely, and how independently."""

from collections.abc import Iterator, Sequence
from typing import Any

from dichroic_validation.campaign import referee
from dichroic_validation.campaign.checks import FAIL, FIT, INDEPENDENT, KNOWN, ONE_MESH, PASS, SKIPPED, Check, overall
from dichroic_validation.campaign.judging import Finding
from dichroic_validation.report.page import Cell, Page, number, verdict_cell

HEADER = ["case", "compared with", "independent?", "difference", "allowed", "verdict"]
JUDGED = PASS, FAIL, KNOWN


def add_answer(page: Page, findings: Sequence[Finding]) -> None:
    """A row for each reference of each case, and for its methods against each other."""
    rows = []
    for finding in findings:
        for index, row in enumerate(
            list(_rows(finding)) or [[Cell("nothing"), "", "", "", verdict_cell(finding.verdict)]]
        ):
            rows.append([Cell("" if index else finding.trial.title, "case", finding.trial.name * (not index)), *row])
    page.table(HEADER, rows, style="answer")
    page.text(
        "Each difference is the one that comes nearest to failing, by any method. A plain number is in complex S.",
        "small",
    )


def _rows(finding: Finding) -> Iterator[list[Any]]:
    kinds = {target.reference.title: target.reference.kind for target in finding.trial.targets} | {
        referee.TITLE: "referee"
    }
    groups: dict[tuple[str, str], list[Check]] = {}
    for check in (check for check in finding.checks if check.verdict != SKIPPED):
        if check.kind == "reference":
            kind = kinds.get(check.against, "unspecified")
            groups.setdefault((check.against + f" ({kind})" * (kind != "unspecified"), check.evidence), []).append(
                check
            )
        elif check.kind == "agreement" and check.evidence != ONE_MESH:
            groups.setdefault(("", check.evidence), []).append(check)
    for (title, evidence), checks in groups.items():
        judged = [check for check in checks if check.verdict in JUDGED] or checks
        worst = max(judged, key=lambda check: check.severity)
        yield [
            Cell(title or _methods(judged, evidence)),
            Cell({INDEPENDENT: "yes", FIT: "no, it was fitted"}.get(evidence, "no, one engine")),
            number(worst.value, worst.unit) + " of |S|" * ("magnitude" in worst.name and not worst.unit),
            number(worst.limit, worst.unit),
            verdict_cell(overall([check.verdict for check in judged])),
        ]


def _methods(checks: Sequence[Check], evidence: str) -> str:
    names = dict.fromkeys(name for check in checks for name in (check.method, check.against))
    apart = [name for name in names if all(name in (check.method, check.against) for check in checks)]
    if evidence == INDEPENDENT and len(names) > 2 and apart:
        return f"{apart[0]} against the other methods"
    return f"each other: {', '.join(names)}"


def hardest_pressed(checks: Sequence[Check]) -> list[Check]:
    """Of the `checks` that differ only in their method and have one verdict, the one that is nearest to failing."""
    kept: dict[tuple[str, str], Check] = {}
    for check in checks:
        key = check.verdict, check.name if "resonance" in check.name else check.unit
        kept[key] = max(kept.get(key, check), check, key=lambda one: one.severity)
    return list(kept.values())
