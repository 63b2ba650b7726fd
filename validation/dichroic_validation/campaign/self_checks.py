"""What one result must satisfy on its own, and what two methods must agree on."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from dichroic.modes import available_solvers
from dichroic_validation.campaign.cavity_checks import cavity_accuracy, cavity_agreement
from dichroic_validation.campaign.checks import (
    IDENTITY,
    INDEPENDENT,
    INFORMATION,
    SHARED,
    Check,
    differences,
    verdict,
    worst_point,
)
from dichroic_validation.campaign.one_mesh import has_own_mesh, uncounted
from dichroic_validation.campaign.results import allowance, is_approximate, is_cavity, wave_names, whole_matrix

ROUND_OFF = 1e-9
CUTOFF_AGREEMENT = 1e-3
# In complex S, beyond what the error of the cutoffs explains.
PLAIN_AGREEMENT = 1e-3
# The loss at edges is extrapolated apart from the network, so the balance holds to this share of the power absorbed.
LOSS_SHARE = 0.02


def own_checks(method: str, result: xr.Dataset, has_metal_loss: bool) -> list[Check]:
    if is_cavity(result):
        return [cavity_accuracy(method, result)]
    estimate, tolerance = float(result.error_estimate.max()), result.attrs["tolerance"]
    # A method that simplifies the structure is refined no further than that warrants, and says so.
    judged = not (result.attrs["fixed_discretisation"] or (is_approximate(result) and estimate > tolerance))
    accuracy = Check(
        "accuracy",
        "error estimate",
        method,
        verdict(estimate, tolerance, judged),
        "",
        estimate,
        tolerance,
        detail=result.attrs["notes"],
    )
    return [accuracy, _power_balance(method, result, has_metal_loss), _reciprocity(method, result)]


def referee_checks(method: str, results: Sequence[xr.Dataset], has_metal_loss: bool) -> list[Check]:
    """At its worst point. A referee that stops short of the tolerance is less strict, and no fault of the case."""
    loosest = max(results, key=lambda result: result.error_estimate.item())
    estimate, tolerance, notes = loosest.error_estimate.item(), loosest.attrs["tolerance"], loosest.attrs["notes"]
    outcome = verdict(estimate, tolerance, estimate <= tolerance)
    balances = (_power_balance(method, result, has_metal_loss) for result in results)
    accuracy = Check("accuracy", "error estimate", method, outcome, "", estimate, tolerance, detail=notes)
    return [accuracy, max(balances, key=lambda check: check.severity)]


def _power_balance(method: str, result: xr.Dataset, has_metal_loss: bool) -> Check:
    absorbed = result.absorbed_power.values
    leaving = (abs(result.s11.values) ** 2 + abs(result.s21.values) ** 2).sum(axis=-2) + absorbed
    if "diffracted_power" in result:
        leaving, incident = leaving + result.diffracted_power.values, 1
    else:
        incident = result.frequency.values[:, None] > result.port_cutoff.values[0]
    limits = ROUND_OFF + LOSS_SHARE * absorbed * has_metal_loss
    _, value, limit = worst_point(abs(leaving - incident), limits)
    return Check("power", "power balance", method, verdict(value, limit), "", value, limit, evidence=IDENTITY)


def _reciprocity(method: str, result: xr.Dataset) -> Check:
    value, limit = result.attrs["reciprocity_error"], ROUND_OFF
    return Check("reciprocity", "reciprocity", method, verdict(value, limit), "", value, limit, evidence=IDENTITY)


def mutual_checks(method: str, ours: xr.Dataset, other: str, theirs: xr.Dataset) -> list[Check]:
    """All those between two methods' results for one case."""
    pair = method, ours, other, theirs
    checks = [agreement(*pair), *cutoff_agreement(*pair), *plain_agreement(*pair)]
    if has_own_mesh(ours) and has_own_mesh(theirs):
        return [uncounted(check) for check in checks]
    return checks


def agreement(method: str, ours: xr.Dataset, other: str, theirs: xr.Dataset, kind: str = "agreement") -> Check:
    """Two results may differ by their two error estimates and the tolerance asked for."""
    if is_cavity(ours):
        return cavity_agreement(method, ours, other, theirs, kind)
    names = {ours.attrs["method"], theirs.attrs["method"]}
    evidence = SHARED if len(names) == 1 or names <= set(available_solvers()) else INDEPENDENT
    if wave_names(ours) != wave_names(theirs):
        detail = "the two find different numbers of port modes"
        return Check(kind, "complex S", method, verdict(1, 0), other, detail=detail, evidence=evidence)
    first, second = whole_matrix(ours), whole_matrix(theirs)
    limits = allowance(ours) + allowance(theirs) + max(ours.attrs["tolerance"], theirs.attrs["tolerance"])
    if kind == "reference":
        limits = ours.attrs["tolerance"]
    _, value, limit = worst_point(abs(first - second).max(axis=(-1, -2)), limits)
    judged = kind == "reference" or not (is_approximate(ours) or is_approximate(theirs))
    metrics = differences(first, second)
    if ours.resonance_frequency.shape == theirs.resonance_frequency.shape:
        shifts = abs(ours.resonance_frequency.values / theirs.resonance_frequency.values - 1)
        metrics |= {"resonance_shift_percent": 100 * float(np.nanmax(shifts))} if np.isfinite(shifts).any() else {}
    return Check(
        kind,
        "complex S",
        method,
        verdict(value, limit) if judged else INFORMATION,
        other,
        value,
        limit,
        metrics=metrics,
        evidence=evidence,
    )


def cutoff_agreement(method: str, ours: xr.Dataset, other: str, theirs: xr.Dataset) -> list[Check]:
    if "hole_cutoff" not in ours or "hole_cutoff" not in theirs:
        return []
    count = min(ours.sizes["hole_mode"], theirs.sizes["hole_mode"])
    first, second = ours.hole_cutoff.values[:, :count], theirs.hole_cutoff.values[:, :count]
    errors = abs(first - second) / np.maximum(np.maximum(first, second), 1e-300)
    value, detail = float(errors.max()), ""
    if value > CUTOFF_AGREEMENT:
        hole, mode = np.argwhere(errors > CUTOFF_AGREEMENT)[0]
        detail = f"from mode {mode + 1} on: {first[hole, mode]:.5g} against {second[hole, mode]:.5g} rad/m"
    name = f"lowest {count} cutoffs"
    return [
        Check(
            "cutoffs",
            name,
            method,
            verdict(value, CUTOFF_AGREEMENT),
            other,
            value,
            CUTOFF_AGREEMENT,
            "relative",
            detail=detail,
            evidence=SHARED,
        )
    ]


def plain_agreement(method: str, ours: xr.Dataset, other: str, theirs: xr.Dataset) -> list[Check]:
    """In the plain method every mode is the solver's own, so there the solvers' fields are really compared."""
    if "plain_s" not in ours or "plain_s" not in theirs:
        return []
    first, second = ours.plain_s, theirs.plain_s
    if (first.shape, first.attrs["modes"]) != (second.shape, second.attrs["modes"]):
        return []
    limits = PLAIN_AGREEMENT + np.minimum(ours.plain_spread.values, theirs.plain_spread.values)
    _, value, limit = worst_point(abs(first.values - second.values).max(axis=(1, 2)), limits)
    name = f"plain method with {first.attrs['modes']} modes"
    return [Check("plain", name, method, verdict(value, limit), other, value, limit, evidence=SHARED)]
