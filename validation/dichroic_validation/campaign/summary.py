"""A campaign's findings for programs: JSON, JUnit XML, CSV, and the referee's values as a reference."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from dichroic_validation.campaign.budget import Budget, root_mean_square
from dichroic_validation.campaign.checks import FAIL, PASS, Check, evidence_counts, overall
from dichroic_validation.campaign.jobs import versions
from dichroic_validation.campaign.judging import Finding, job_name
from dichroic_validation.campaign.referee import stored_reference
from dichroic_validation.files.ledger import is_protected
from dichroic_validation.files.netcdf import FORMAT_VERSION, save_dataset
from dichroic_validation.files.writing import printable, write_csv, write_json, write_text

CSV_COLUMNS = ("kind", "name", "method", "against", "verdict", "value", "limit", "unit", "detail", "evidence")


def write_summaries(
    title: str, findings: Sequence[Finding], folder: Path, goals: Mapping[str, Sequence[Mapping[str, Any]]]
) -> None:
    """The `goals` are by the name of their trial. They change no verdict, so only the JSON has them."""
    summary = {
        "format_version": FORMAT_VERSION,
        "title": title,
        "verdict": overall([finding.verdict for finding in findings]),
        "counts": Counter(check.verdict for finding in findings for check in finding.checks),
        "evidence": evidence_counts([check for finding in findings for check in finding.checks]),
        "versions": versions(),
        "cases": [_case(finding) | {"goals": goals.get(finding.trial.name, [])} for finding in findings],
    }
    write_json(folder / "summary.json", summary)
    rows = (
        [finding.trial.title, *(getattr(check, key) for key in CSV_COLUMNS)]
        for finding in findings
        for check in finding.checks
    )
    write_csv(folder / "checks.csv", ["case", *CSV_COLUMNS], rows)
    for finding in (finding for finding in findings if finding.refereed):
        # The case may be held to the values that an earlier run left here.
        if not is_protected(path := folder / "referee" / f"{finding.trial.name}.nc"):
            save_dataset(stored_reference(finding.trial.targets[-1]).to_dataset(), path)
    for trial in (finding.trial for finding in findings):
        for number, target in enumerate(trial.targets, 1):
            if target.reference.raw and not is_protected(path := folder / "treated" / f"{trial.name}.{number}.nc"):
                save_dataset(target.reference.to_dataset(), path)
    write_text(folder / "junit.xml", _junit(title, findings))


def _case(finding: Finding) -> dict[str, Any]:
    trial, methods = finding.trial, dict[str, dict[str, Any]]()
    for method in trial.all_methods:
        methods[method] = {"verdict": finding.method_verdict(method)}
        if (result := finding.results.get(method)) is not None:
            sizes = json.loads(result.attrs["discretisation"])
            methods[method] |= {
                "dataset": f"datasets/{job_name(trial, method)}.nc",
                "seconds": result.attrs["seconds"],
                "discretisation": sizes,
            }
    return {
        "name": trial.name,
        "title": trial.title,
        "parameters": trial.parameters,
        "verdict": finding.verdict,
        "diagnosis": finding.diagnosis,
        "methods": methods,
        "references": [
            {key: getattr(target.reference, key) for key in ("title", "kind", "citation")} for target in trial.targets
        ],
        "checks": [asdict(check) for check in finding.checks],
        "budgets": [_budget(budget) for budget in finding.budgets],
    }


def _budget(budget: Budget) -> dict[str, Any]:
    """Sizes are the root mean square over the points."""
    compared = budget.compared
    return {
        "name": compared.name,
        "method": budget.method,
        "against": budget.target.reference.title,
        "unit": compared.unit,
        "difference": root_mean_square(compared.difference),
        "band": root_mean_square(budget.band),
        "share_inside": budget.inside,
        "explained": budget.is_explained,
        "largest": budget.largest,
        "standard_uncertainties": {cause: root_mean_square(part) for cause, part in budget.parts.items()},
        "omitted": budget.omitted,
        "fsv": {
            name: {key: getattr(measure, key) for key in ("mean", "category", "grade", "spread", "histogram")}
            for name, measure in budget.measures.items()
        },
    }


def _junit(title: str, findings: Sequence[Finding]) -> str:
    """A check that is not judged counts as skipped."""
    root = ElementTree.Element(
        "testsuites", _counts(title, [check for finding in findings for check in finding.checks])
    )
    for finding in findings:
        suite = ElementTree.SubElement(root, "testsuite", _counts(finding.trial.title, finding.checks))
        for check in finding.checks:
            name = f"{check.method}: {check.name}" + (f" against {check.against}" if check.against else "")
            test = ElementTree.SubElement(suite, "testcase", classname=finding.trial.name, name=name)
            if check.verdict != PASS:
                size = (
                    f"{check.value:.3g} {check.unit} against a limit of {check.limit:.3g}"
                    if check.value is not None
                    else ""
                )
                message = ", ".join(part for part in (check.verdict, size, check.detail) if part)
                ElementTree.SubElement(test, "failure" if check.verdict == FAIL else "skipped", message=message)
    ElementTree.indent(root)
    # The schema that pytest follows counts skipped tests only in each suite.
    del root.attrib["skipped"]
    return printable(ElementTree.tostring(root, "unicode", xml_declaration=True)) + "\n"


def _counts(name: str, checks: Sequence[Check]) -> dict[str, str]:
    failures, passes = (sum(check.verdict == verdict for check in checks) for verdict in (FAIL, PASS))
    return {
        "name": name,
        "tests": str(len(checks)),
        "failures": str(failures),
        "errors": "0",
        "skipped": str(len(checks) - failures - passes),
    }
