"""Remaking the shipped plates' references by full-wave."""

import json
from collections.abc import Sequence

import xarray as xr

from dichroic import SolverError
from dichroic_validation.campaign.jobs import Job, Outcome
from dichroic_validation.cases.case import load_case
from dichroic_validation.files.writing import write_text
from dichroic_validation.references.sources import matrices_source
from dichroic_validation.studies.study_run import StudyRun

# By reference, the case and the frequencies in GHz, which are spread over its band. Those of the measured cross stop
# short of its top, where the size limit leaves full-wave's estimate at 1e-3.
REFERENCES = {
    "pyle": ("pyle", (8, 8.25, 8.5, 8.75, 9)),
    "cross-full-wave": ("cross", (9, 9.25, 9.5, 9.75, 10)),
    "jerusalem-cross": ("jerusalem-cross", (5, 6.75, 8.5, 10.25, 12)),
    "measured-cross": ("measured-cross", (6.6, 7.15, 7.425, 7.7, 8.25)),
    "printed-plate": ("printed-plate", (10, 14)),
}
REFERENCE_TOLERANCE = 3e-4


def study_references(run: StudyRun) -> list[str]:
    """Writes a source for each reference into `sources`."""
    jobs = {}
    for name, (case_name, frequencies) in REFERENCES.items():
        case = load_case(case_name).with_settings(method="full-wave", tolerance=REFERENCE_TOLERANCE)
        jobs[name] = [Job.of(f"{name}-{number}", case.on_grid([f * 1e9])) for number, f in enumerate(frequencies, 1)]
    outcomes, conclusions, rows = run.solve([job for own in jobs.values() for job in own]), [], []
    for name, own in jobs.items():
        results = [_solved(job, outcomes[job.name]) for job in own]
        write_text(run.folder / "sources" / f"{name}.toml", _source(results))
        estimates = [result.error_estimate.item() for result in results]
        conclusions.append(f"{name} has an error estimate of {max(estimates):.1e} or less.")
        rows += [
            [name, result.frequency.item() / 1e9, estimate, _sizes(result)["unknowns"], result.attrs["seconds"]]
            for result, estimate in zip(results, estimates, strict=True)
        ]
    page = run.page("Full-wave references", conclusions, {})
    page.table(["reference", "GHz", "error estimate", "unknowns", "seconds"], rows)
    page.write()
    return conclusions


def _solved(job: Job, outcome: Outcome) -> xr.Dataset:
    if outcome.result is None:
        raise SolverError(f"{job.name} was not solved: {outcome.reason}")
    return outcome.result


def _sizes(result: xr.Dataset) -> dict[str, int]:
    return json.loads(result.attrs["discretisation"])


def _source(results: Sequence[xr.Dataset]) -> str:
    orders = " and ".join(map(str, sorted({_sizes(result)["order"] for result in results})))
    citation = (
        f"3-D H(curl) finite elements of order {orders} (NGSolve), by the full-wave method, which shares nothing with "
        "the mode-matching engine; `dichroic study references` remakes it"
    )
    return matrices_source("3-D finite elements (full-wave)", "independent computation", citation, results)
