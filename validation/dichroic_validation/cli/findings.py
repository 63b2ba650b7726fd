"""A campaign's findings on the terminal."""

from collections.abc import Sequence

from dichroic_validation.campaign.checks import FAIL, KNOWN, SKIPPED, evidence_sentence, worst_of_each
from dichroic_validation.campaign.judging import Finding, unavailable_methods, uncounted_solvers
from dichroic_validation.cli.terminal import say, show_table
from dichroic_validation.report.budgets import BUDGET_HEADER, budget_row, matters, shown_budgets
from dichroic_validation.report.page import number

HEADER = ["reference", "quantity", "method", "computed", "expected", "off by", "allowed", "verdict"]


def print_findings(findings: Sequence[Finding], verbose: bool) -> None:
    """The verdicts, after the comparisons that failed; or after them all, if it is to be `verbose`."""
    for finding in findings:
        _print_comparisons(finding, verbose)
    methods = list(dict.fromkeys(method for finding in findings for method in finding.trial.all_methods))
    show_table(
        ["case", *methods],
        ([f.trial.name, *(f.method_verdict(m) if m in f.trial.all_methods else "" for m in methods)] for f in findings),
    )
    for sentence in unavailable_methods(findings) + uncounted_solvers(findings):
        say(sentence)
    say(evidence_sentence([check for finding in findings for check in finding.checks]))
    for title, reason in (one for finding in findings for one in finding.trial.skipped):
        say(f"Skipped {title}: {reason}.")
    if fits := [finding.trial.name for finding in findings if finding.trial.case.top.fitted]:
        say(f"These were fitted to their references, which therefore validate nothing: {', '.join(fits)}.")
    if unchecked := [finding.trial.name for finding in findings if not finding.is_independently_checked]:
        can_referee = not all(any(finding.trial.case.structure.shorts) for finding in findings)
        advice = "; --method full-wave adds a referee" * can_referee
        say(f"Nothing independent has checked {', '.join(unchecked)}{advice}.")


def _print_comparisons(finding: Finding, verbose: bool) -> None:
    checks = worst_of_each([c for c in finding.checks if c.kind == "reference" and c.verdict != SKIPPED])
    checks = [check for check in checks if verbose or check.verdict == FAIL]
    if not checks:
        return
    say(finding.trial.title)
    rows = (
        [
            c.against,
            c.name,
            c.method,
            c.computed,
            c.expected,
            number(c.value, c.unit),
            number(c.limit, c.unit),
            c.verdict,
        ]
        for c in checks
    )
    show_table(HEADER, rows)
    if (
        verbose
        and finding.trial.errors
        and (budgets := [one for one in shown_budgets(finding) if matters(finding, one)])
    ):
        show_table(BUDGET_HEADER, map(budget_row, budgets))
    disagreeing = {check.against for check in checks if check.verdict == KNOWN}
    for reason in dict.fromkeys(t.table.known for t in finding.trial.targets if t.reference.title in disagreeing):
        say(f"Known disagreement: {reason}\n")
