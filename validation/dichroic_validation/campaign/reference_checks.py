"""A result against a reference. What is allowed is the tolerance, their uncertainty and our error estimate."""

from dataclasses import replace

import numpy as np
import xarray as xr

from dichroic_validation.campaign.checks import FAIL, FIT, INDEPENDENT, KNOWN, Check, verdict, worst_point
from dichroic_validation.campaign.comparisons import QUALITY, RESONANCE, Compared, compare_all
from dichroic_validation.campaign.results import is_approximate, is_cavity
from dichroic_validation.campaign.targets import Target
from dichroic_validation.references.model import Curve


def reference_checks(method: str, result: xr.Dataset, target: Target, is_fit: bool = False) -> list[Check]:
    """A case that `is_fit` was made to agree with its references, so they judge nothing."""
    table, curves, checks = target.table, target.reference.curves, []
    is_fit = is_fit or table.fitted
    judged = not table.informational and (method in table.methods if table.methods else not is_approximate(result))
    for index, compared in enumerate(compare_all(target, result)):
        check = _curve_check(compared, curves[index], result) if index < len(curves) else _point_check(compared, result)
        is_evidence = judged and not is_fit and not compared.is_floored.all()
        outcome = verdict(np.inf if check.value is None else check.value, check.limit or 0, is_evidence)
        checks.append(
            replace(
                check,
                method=method,
                verdict=KNOWN if outcome == FAIL and table.known else outcome,
                against=target.reference.title,
                metrics=compared.metrics,
                evidence=FIT if is_fit else INDEPENDENT,
            )
        )
    return checks


def _curve_check(compared: Compared, curve: Curve, result: xr.Dataset) -> Check:
    index, value, limit = worst_point(abs(compared.difference), compared.limit)
    ours, theirs = (f"{values[index]:.5g}".strip("()") for values in (compared.ours, compared.theirs))
    swept = "".join(f", {key} = {getattr(curve, key):g}" for key in ("theta", "phi") if result.sizes.get(key, 1) > 1)
    among = f", the worst of {len(curve.frequency)} points" * (len(curve.frequency) > 1)
    detail = f"at {curve.frequency[index] / 1e9:.6g} GHz{swept}{among}"
    if compared.is_floored.all():
        detail = f"both lie wholly below floor_db = {compared.floor_db:g}; lower that to compare them"
    elif compared.is_floored.any():
        detail += f", of which {compared.is_floored.sum()} lie below floor_db = {compared.floor_db:g} in both"
    return Check("reference", curve.name, "", "", "", value, limit, compared.unit, ours, theirs, detail)


def _point_check(compared: Compared, result: xr.Dataset) -> Check:
    figures = 7 if is_cavity(result) else 5
    ours, theirs = (
        {RESONANCE: f"{value / 1e9:.{figures}g} GHz", QUALITY: f"{value:.5g}"}[compared.form]
        for value in (compared.ours.item(), compared.theirs.item())
    )
    if np.isnan(compared.ours.item()):
        return Check("reference", compared.name, "", "", expected=theirs, detail="has no counterpart in the sweep")
    sizes = abs(compared.difference.item()), compared.limit.item()
    return Check("reference", compared.name, "", "", "", *sizes, compared.unit, ours, theirs)
