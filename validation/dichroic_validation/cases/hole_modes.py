"""The guide modes of one of a case's holes, as a dataset."""

import json

import numpy as np
import xarray as xr

from dichroic import InputError, Shape
from dichroic.modes import ModeRequest, Modes, Outline
from dichroic.toolkit import choose_solver, layer_stratum, lowest_modes, one_thread, stand_in_outline, wavenumber
from dichroic_validation.cases.case import Case, keys_in_place
from dichroic_validation.cases.tables import in_file
from dichroic_validation.files.ledger import caution

# The share of the cutoffs' error that may go to arcs that stand in for many short edges.
FIT_SHARE = 0.3


def hole_modes(case: Case, number: int, count: int, accuracy: float) -> tuple[Outline, Modes, xr.Dataset]:
    """Exactly `count` modes of the case's hole `number`, counted from 1, even if that splits a degenerate group."""
    settings = case.settings
    with in_file(case.path), keys_in_place(), one_thread():
        if number > len(case.shapes):
            raise InputError(
                "--hole", f"the case has {len(case.shapes)} holes or guides, so there is no number {number}"
            )
        outline = _outline(case, case.shapes[number - 1], accuracy)
        method, solver = choose_solver(settings, [outline])
        request = ModeRequest(
            max_cutoff=0,
            accuracy=accuracy,
            triangles=settings.triangles,
            order=settings.order,
            segments=settings.segments,
        )
        modes = lowest_modes(solver, outline, count, request).select(np.arange(count))
    variables = {
        "cutoff_wavenumber": ("mode", np.maximum.accumulate(modes.cutoffs), {"units": "rad/m"}),
        "cutoff_frequency": (
            "mode",
            modes.cutoffs / wavenumber(1.0),
            {"units": "Hz", "long_name": "cutoff of the empty guide"},
        ),
        "family": ("mode", modes.families),
    }
    attrs = {
        "content": "table of modes",
        "title": case.title,
        "case": case.text,
        "method": method,
        "discretisation": json.dumps(modes.discretisation),
    }
    return outline, modes, xr.Dataset(variables, {"mode": np.arange(count)}, attrs)


def _outline(case: Case, shape: Shape, accuracy: float) -> Outline:
    """What the modes are those of. The user is told where that is not all of the hole, or not quite the hole."""
    strata = case.structure.strata if case.sections else [layer_stratum("", layer) for layer in case.layers]
    if any(stratum.profile and shape in stratum.holes for stratum in strata):
        caution(case.path, "the wall slopes or steps, and these are the modes of the shape as given, with no offset")
    outline, error = stand_in_outline(shape, FIT_SHARE * accuracy)
    if error > accuracy:
        caution(case.path, f"arcs stand in for the outline's many edges, which may move the cutoffs by {error:.1g}")
    return outline
