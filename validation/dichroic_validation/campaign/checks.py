"""Verdicts, and the measures of difference that they rest on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dichroic.toolkit import Array

PASS, FAIL, INFORMATION, NOT_APPLICABLE = "pass", "fail", "for information", "not applicable"
# A comparison that fails as its reference says it will, and one whose reference could not be had.
KNOWN, SKIPPED = "known disagreement", "skipped"
# A method that needs a library which this machine lacks.
NOT_AVAILABLE = "not available"
DEFAULT_FLOOR_DB = -40.0
# What a check that passes is evidence of. Only the first shows that a result is right.
INDEPENDENT, SHARED, IDENTITY, OWN = "independent", "shares the engine", "identity", "own estimate"
# These are evidence of nothing, and are not counted.
FIT, ONE_MESH = "fit", "one mesh"


@dataclass(frozen=True)
class Check:
    """`value` is the difference at the point nearest to failing, and `limit` what is allowed there.

    `kind` is "run", "accuracy", "power", "reciprocity", "agreement", "cutoffs", "plain" or "reference".
    """

    kind: str
    name: str
    method: str
    verdict: str
    against: str = ""
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    computed: str = ""
    expected: str = ""
    detail: str = ""
    metrics: dict[str, float] = field(default_factory=dict)
    evidence: str = OWN

    @property
    def severity(self) -> float:
        return (self.value or 0) / (self.limit or 1e-300)


def worst_point(differences: Array, limits: Array | float) -> tuple[int, float, float]:
    """The flat index, difference and limit where their ratio is largest. Not-a-number is the worst of all."""
    differences, limits = (values.ravel() for values in np.broadcast_arrays(differences, limits))
    index = int(np.nan_to_num(differences / np.maximum(limits, 1e-300), nan=np.inf).argmax())
    return index, float(differences[index]), float(limits[index])


def verdict(value: float, limit: float, judged: bool = True) -> str:
    return INFORMATION if not judged else PASS if value <= limit else FAIL


def overall(verdicts: list[str]) -> str:
    ranked = FAIL, KNOWN, PASS, INFORMATION, NOT_AVAILABLE
    return next((known for known in ranked if known in verdicts), NOT_APPLICABLE)


def evidence_counts(checks: Sequence[Check]) -> dict[str, dict[str, int]]:
    """For each kind of evidence, how many checks passed and failed."""
    counts = Counter((check.evidence, check.verdict) for check in checks)
    return {kind: {own: counts[kind, own] for own in (PASS, FAIL)} for kind in (INDEPENDENT, SHARED, IDENTITY, OWN)}


def evidence_sentence(checks: Sequence[Check]) -> str:
    """The `evidence_counts` in words."""
    counts = {kind: f"{own[PASS]} of {own[PASS] + own[FAIL]}" for kind, own in evidence_counts(checks).items()}
    return (
        f"Passed: {counts[INDEPENDENT]} independent checks of accuracy; {counts[SHARED]} agreements between results "
        f"that share an engine; {counts[IDENTITY]} identities of power and reciprocity, which a wrong result meets too."
    ) + "".join(
        f" {what}: {count}."
        for own, what in ((KNOWN, "Known disagreements, which are not counted there"), (SKIPPED, "References skipped"))
        if (count := sum(check.verdict == own for check in checks))
    )


def floored_db(values: Array, floor_db: float) -> Array:
    return 20 * np.log10(np.maximum(abs(values), 10 ** (floor_db / 20)))


def wrapped(degrees: Array) -> Array:
    return (degrees + 180) % 360 - 180


def differences(ours: Array, theirs: Array, floor_db: float = DEFAULT_FLOOR_DB) -> dict[str, float]:
    """The largest differences. If `theirs` is real it is a magnitude. Near a null, dB and phase mean nothing."""
    metrics = {
        "magnitude_error": float(abs(abs(ours) - abs(theirs)).max()),
        "mean_magnitude_difference": float((abs(ours) - abs(theirs)).mean()),
        "db_error": float(abs(floored_db(ours, floor_db) - floored_db(theirs, floor_db)).max()),
    }
    if np.iscomplexobj(theirs):
        strong = np.minimum(abs(ours), abs(theirs)) > 10 ** (floor_db / 20)
        phase = abs(np.degrees(np.angle(ours * theirs.conj())))[strong].max(initial=0)
        metrics |= {"complex_error": float(abs(ours - theirs).max()), "phase_error_deg": float(phase)}
    return metrics


def worst_of_each(checks: list[Check]) -> list[Check]:
    """For each method and reference: every resonance, and of the curves in one unit, the nearest to failing."""
    worst: dict[tuple[str, ...], Check] = {}
    for check in checks:
        key = check.against, check.method, check.verdict, check.name if "resonance" in check.name else check.unit
        if key not in worst or check.severity > worst[key].severity:
            worst[key] = check
    order = list(dict.fromkeys(check.against for check in checks))
    return sorted(
        worst.values(),
        key=lambda check: (order.index(check.against), check.name if "resonance" in check.name else check.unit),
    )
