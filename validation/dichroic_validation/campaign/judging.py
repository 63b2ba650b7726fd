"""From trials to jobs, and from the jobs' outcomes to findings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import xarray as xr

from dichroic_validation.campaign.budget import Budget, Moved, budgets_of, moved_plates
from dichroic_validation.campaign.checks import (
    FAIL,
    INDEPENDENT,
    KNOWN,
    NOT_APPLICABLE,
    NOT_AVAILABLE,
    PASS,
    SKIPPED,
    Check,
    overall,
)
from dichroic_validation.campaign.diagnosis import diagnosis, is_mutual, outliers
from dichroic_validation.campaign.jobs import Job, Outcome
from dichroic_validation.campaign.one_mesh import EXPLANATION, has_own_mesh, repeats
from dichroic_validation.campaign.referee import REFEREE, referee_target, sensitive_points
from dichroic_validation.campaign.reference_checks import reference_checks
from dichroic_validation.campaign.results import is_approximate
from dichroic_validation.campaign.self_checks import agreement, mutual_checks, own_checks, referee_checks
from dichroic_validation.campaign.spec import Trial
from dichroic_validation.files.writing import slug

# In the names of the jobs that find sensitivities, this stands where a method would.
MOVED = "moved"


@dataclass(frozen=True)
class Finding:
    """Everything known of one trial. `diagnosis` names the likely culprit when it fails.

    If the referee was run, `refereed` has its results, and the last of the trial's targets is made of them.
    There are `budgets` for the comparisons of every method, whose sensitivities are those of the `lead` method.
    """

    trial: Trial
    results: dict[str, xr.Dataset]
    checks: list[Check]
    diagnosis: str
    refereed: list[xr.Dataset]
    budgets: list[Budget]

    @property
    def lead(self) -> str:
        return _lead(self.results)

    @property
    def has_own_mesh(self) -> bool:
        return any(map(has_own_mesh, self.results.values()))

    @property
    def distinct_results(self) -> dict[str, xr.Dataset]:
        """Less those that only repeat another, which in a figure would look like methods that agree."""
        repeated = repeats(self.checks)
        return {name: result for name, result in self.results.items() if name not in repeated or is_approximate(result)}

    @property
    def verdict(self) -> str:
        return overall([check.verdict for check in self.checks])

    def method_verdict(self, method: str) -> str:
        """A method is not blamed for disagreeing with one that the others show to be wrong."""
        culprits = outliers(self.checks)
        own = [
            c
            for c in self.checks
            if method in (c.method, c.against)
            and not (is_mutual(c) and {c.method, c.against} - {method} <= culprits and method not in culprits)
        ]
        if method in self.results and is_approximate(self.results[method]):
            own = [check for check in own if check.verdict != PASS or check.kind == "reference"]
        return overall([check.verdict for check in own])

    @property
    def is_independently_checked(self) -> bool:
        return any(check.evidence == INDEPENDENT and check.verdict in (PASS, FAIL, KNOWN) for check in self.checks)


def job_name(trial: Trial, method: str, twin: int | None = None) -> str:
    return f"{trial.name}.{slug(method)}" + ("" if twin is None else f".twin{twin + 1}")


def jobs_for(trials: Sequence[Trial]) -> list[Job]:
    listed = []
    for trial in trials:
        grid = trial.case.grid
        for method in trial.methods:
            case = trial.case.with_settings(method=method).on_grid(grid.frequency, grid.theta, grid.phi)
            listed.append(Job.of(job_name(trial, method), case, extras=not case.structure.is_closed))
            for number, twin in ((n, target.twin) for n, target in enumerate(trial.targets) if target.twin):
                same = twin.with_settings(method=method, tolerance=case.settings.tolerance).on_grid(
                    grid.frequency, grid.theta, grid.phi
                )
                listed.append(Job.of(job_name(trial, method, number), same))
    return listed


def sensitivity_jobs(trial: Trial, outcomes: Mapping[str, Outcome]) -> list[Job]:
    """Two for each input that has an error, by a method that the `outcomes` show to have solved the trial."""
    results = _results(trial, outcomes)
    if not (trial.errors and results):
        return []
    return moved_plates(trial.errors, job_name(trial, MOVED), _lead(results))


def _results(trial: Trial, outcomes: Mapping[str, Outcome]) -> dict[str, xr.Dataset]:
    return {m: result for m in trial.methods if (result := outcomes[job_name(trial, m)].result) is not None}


def _lead(results: Mapping[str, xr.Dataset]) -> str:
    """The first method that solved the structure as it is, and to the tolerance."""
    return min(results, key=lambda name: (is_approximate(results[name]), not results[name].attrs["tolerance_met"]))


def referee_jobs(trial: Trial, outcomes: Mapping[str, Outcome]) -> list[Job]:
    """One for each of the few points where S is most sensitive, as the `outcomes` of the trial's methods show."""
    results = _results(trial, outcomes)
    if not trial.is_refereed or not results:
        return []
    guide = results[_lead(results)]
    case = trial.case.with_values({"solver": {"method": REFEREE, "tolerance": trial.case.settings.tolerance}})
    return [
        Job.of(f"{job_name(trial, REFEREE)}.{number}", case.on_grid([frequency], [theta], [phi]))
        for number, (frequency, theta, phi) in enumerate(sensitive_points(guide), 1)
    ]


def judge(trial: Trial, outcomes: Mapping[str, Outcome]) -> Finding:
    """From the `outcomes` of its jobs, and of its referee's."""
    ruled = [outcomes[job.name] for job in referee_jobs(trial, outcomes)]
    refereed = [outcome.result for outcome in ruled if outcome.result is not None]
    results, checks = {}, [_without_result(REFEREE, outcome) for outcome in ruled if outcome.result is None][:1]
    given, checks = trial.targets, checks + [_skipped(*one) for one in trial.skipped]
    if refereed:
        checks += referee_checks(REFEREE, refereed, trial.case.has_metal_loss)
        trial = replace(trial, targets=(*trial.targets, referee_target(refereed)))
    for method in trial.methods:
        outcome = outcomes[job_name(trial, method)]
        if outcome.result is None:
            checks.append(_without_result(method, outcome))
            continue
        results[method] = outcome.result
        checks += own_checks(method, outcome.result, trial.case.has_metal_loss)
        for number, target in enumerate(trial.targets):
            if not target.twin:
                checks += reference_checks(
                    method, outcome.result, target, trial.case.top.fitted and number < len(given)
                )
            elif (twin := outcomes[job_name(trial, method, number)]).result is None:
                checks.append(replace(_without_result(method, twin), kind="reference", against=target.reference.title))
            else:
                checks.append(agreement(method, outcome.result, target.reference.title, twin.result, "reference"))
    for (method, ours), (other, theirs) in combinations(results.items(), 2):
        checks += mutual_checks(method, ours, other, theirs)
    moved = Moved(trial.errors, job_name(trial, MOVED), outcomes)
    compared = [target for target in given if results and not target.twin]
    budgets = [budget for target in compared for budget in budgets_of(target, results, moved)]
    return Finding(
        trial,
        results,
        checks,
        diagnosis(checks, list(results), not any(trial.case.structure.shorts)),
        refereed,
        budgets,
    )


def _skipped(title: str, reason: str) -> Check:
    return Check("reference", "curves", "", SKIPPED, title, detail=reason, evidence=INDEPENDENT)


def _without_result(method: str, outcome: Outcome) -> Check:
    verdict = outcome.status if outcome.status in (NOT_APPLICABLE, NOT_AVAILABLE) else FAIL
    return Check("run", "solves", method, verdict, detail=outcome.reason)


def tally(findings: Sequence[Finding]) -> str:
    """How many cases passed, in words. One that no method solved has not."""
    counts = Counter(finding.verdict for finding in findings)
    unsolved = counts[NOT_APPLICABLE] + counts[NOT_AVAILABLE]
    passed = len(findings) - counts[FAIL] - counts[KNOWN] - unsolved
    parts = [f"{passed} of {len(findings)} cases passed"]
    if counts[KNOWN]:
        parts.append(f"{counts[KNOWN]} disagree with a reference in a known way")
    if unsolved:
        parts.append(f"{unsolved} could be solved by none of the methods")
    return ", and ".join(parts)


def uncounted_solvers(findings: Sequence[Finding]) -> list[str]:
    """A sentence that names any cases on which the mode solvers cannot check each other, and says why."""
    names = [finding.trial.name for finding in findings if finding.has_own_mesh]
    return [f"In {', '.join(names)}, {EXPLANATION}"] if names else []


def unavailable_methods(findings: Sequence[Finding]) -> list[str]:
    """A sentence for each method that could not run on this machine, which says how to get it."""
    checks = (check for finding in findings for check in finding.checks)
    return list(dict.fromkeys(f"{check.detail}." for check in checks if check.verdict == NOT_AVAILABLE))
