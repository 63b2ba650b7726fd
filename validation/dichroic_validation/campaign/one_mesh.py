"""Results whose sloping walls were solved on one mesh, whichever mode solver was named, and so are one opinion."""

import json
from collections.abc import Sequence
from dataclasses import replace

import xarray as xr

from dichroic.modes import available_solvers
from dichroic_validation.campaign.checks import FAIL, INFORMATION, ONE_MESH, Check

REASON = "a sloping wall is solved on a mesh of its own, whichever mode solver is named"
NOT_COUNTED = f"not counted as methods that agree, since {REASON}"
EXPLANATION = f"the mode solvers are {NOT_COUNTED}. Unless several are named, only one is run."


def has_own_mesh(result: xr.Dataset) -> bool:
    """Whether a part of the structure was solved without the mode solver that the `result` names."""
    return "section_triangles" in json.loads(result.attrs["discretisation"])


def uncounted(check: Check) -> Check:
    """A `check` between two such results. They can still fail it, since the mode solver does any straight walls."""
    if check.verdict == FAIL:
        return check
    return replace(check, verdict=INFORMATION, detail=NOT_COUNTED, evidence=ONE_MESH)


def repeats(checks: Sequence[Check]) -> dict[str, str]:
    """For each method whose result the `checks` show only to repeat an earlier one's, the first such method."""
    firsts: dict[str, str] = {}
    for check in checks:
        if check.kind == "agreement" and check.evidence == ONE_MESH:
            firsts.setdefault(check.against, firsts.get(check.method, check.method))
    return firsts


def with_one_solver(methods: Sequence[str], preferred: Sequence[str]) -> list[str]:
    """The `methods`, with only one of their mode solvers. It is the first that is `preferred`, if any is."""
    solvers = [name for name in (*preferred, *methods) if name in methods and name in available_solvers()]
    return [name for name in methods if name not in solvers or name == solvers[0]]
