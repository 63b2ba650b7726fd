"""Naming the likely culprit when a trial fails."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from dichroic.modes import available_solvers
from dichroic_validation.campaign import referee
from dichroic_validation.campaign.checks import FAIL, INDEPENDENT, PASS, Check
from dichroic_validation.campaign.one_mesh import repeats

OWN_KINDS = ("accuracy", "power", "reciprocity")


def is_mutual(check: Check) -> bool:
    return check.kind in ("agreement", "cutoffs", "plain")


def outliers(checks: Sequence[Check]) -> set[str]:
    """The methods that disagree with the most others, or among those, the ones that fail in another way too."""
    failed = [check for check in checks if check.verdict == FAIL]
    firsts = repeats(checks)
    opponents = defaultdict(set)
    for check in filter(is_mutual, failed):
        for method, other in ((check.method, check.against), (check.against, check.method)):
            opponents[method].add(firsts.get(other, other))
    most = max(map(len, opponents.values()), default=0)
    worst = {method for method, others in opponents.items() if len(others) == most}
    return worst & {c.method for c in failed if c.kind in OWN_KINDS or c.against == referee.TITLE} or worst


def _are_several(methods: Iterable[str], checks: Sequence[Check]) -> bool:
    """Whether the `methods` are more than one, if those that only repeat another are not counted."""
    firsts = repeats(checks)
    return len({firsts.get(method, method) for method in methods}) > 1


def diagnosis(checks: Sequence[Check], solved: Sequence[str], can_referee: bool = True) -> str:
    """In a few sentences, from the `checks` of a trial in which these methods were `solved`."""
    failed, culprits = [check for check in checks if check.verdict == FAIL], outliers(checks)
    parts = [f"{check.method} did not run: {check.detail}." for check in failed if check.name == "solves"]
    if culprits:
        cause = next((f" (cutoffs differ {c.detail})" for c in failed if c.kind == "cutoffs"), "")
        how = "it disagrees with the other methods" if len(culprits) == 1 else "they disagree"
        parts.append(f"Suspect {' or '.join(sorted(culprits))}: {how}{cause}.")
    for check in (check for check in failed if check.kind in OWN_KINDS):
        notes = "; ".join(check.detail.splitlines())
        parts.append(f"{check.method} fails its own {check.name}{': ' + notes if notes else ''}.")
    solvers = set(solved) & set(available_solvers())
    if len(solvers) > 1 and solvers <= {check.method for check in failed if "missed a mode" in check.detail}:
        parts.append("It is unlikely that every mode solver misses a mode: suspect the mode-matching engine.")
    missed = [c for c in failed if c.kind == "reference" and c.name != "solves" and c.method not in culprits]
    trusted = [method for method in solved if method not in culprits]
    for title in dict.fromkeys(check.against for check in missed):
        own = [check for check in missed if check.against == title]
        worst = max(own, key=lambda check: check.severity)
        size = worst.detail
        if worst.value is not None:
            size = f"is off by {worst.value:.3g} {worst.unit}".strip() + f", and {worst.limit:.3g} is allowed"
        several = _are_several(trusted, checks)
        who = "The methods agree with each other but not" if several else f"{worst.method} does not agree"
        suspect = _suspect(worst, [check for check in checks if check.method in trusted], can_referee)
        parts.append(f"{who} with \u201c{title}\u201d ({worst.name} {size}): suspect {suspect}.")
    return " ".join(parts)


def _suspect(missed: Check, checks: Sequence[Check], can_referee: bool) -> str:
    """For a `missed` reference, given the `checks` of the methods that agree with each other."""
    rulings = [check for check in checks if check.against == referee.TITLE and check.verdict in (PASS, FAIL)]
    has_engine = missed.method in available_solvers()
    if any(check.verdict == FAIL for check in rulings):
        several = _are_several((check.method for check in rulings), checks)
        return f"the mode-matching engine{'' if several else f' or {missed.method}'}" if has_engine else missed.method
    inputs = "the case's dimensions, or the reference"
    if rulings:
        return f"{inputs}, since the referee agrees with the methods"
    if has_engine and missed.evidence == INDEPENDENT:
        return (
            f"{inputs}, or the mode-matching engine" + f"; --method {referee.REFEREE} checks the engine" * can_referee
        )
    return inputs
