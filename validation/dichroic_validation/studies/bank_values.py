"""Remaking the bank's values."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from dichroic_validation.bank.any_shape import any_shape_cases
from dichroic_validation.bank.entries import SEEDS, TUNING, Entry, as_json, name_of, seeds_of
from dichroic_validation.bank.mechanisms import MECHANISMS, draw
from dichroic_validation.bank.refining import value_of
from dichroic_validation.bank.sloping_plates import sloping_plate_cases
from dichroic_validation.bank.tables import FULL_WAVE
from dichroic_validation.campaign.jobs import Job, Outcome
from dichroic_validation.campaign.results import whole_errors, whole_matrix
from dichroic_validation.cases.case import Case, build_case
from dichroic_validation.files.writing import write_text
from dichroic_validation.studies.study_run import StudyRun

# Full-wave solves every structure of any shape to the first. The second costs six times as much, so only small meshes
# get it, and the sloping plates.
FIRST_TOLERANCE, SECOND_TOLERANCE, SMALL_MESH = 2e-2, 1.5e-3, 30_000
# These foils lie furthest from the engine at the first. This tolerance takes them one level on, to show which is right.
DOUBTFUL_SEEDS, THIRD_TOLERANCE = (402, 407, 418), 4e-3
# Beside a wall at 60 degrees full-wave converges slowly. This tolerance takes that small mesh one level on.
STEEP_SEED, STEEP_TOLERANCE = 507, 5e-4


def study_bank_values(run: StudyRun) -> list[str]:
    """Writes `audit.json`."""
    wanted = [
        (mechanism, seed, half) for half in SEEDS for mechanism in MECHANISMS for seed in seeds_of(mechanism, half)
    ]
    drawn, failures = drawn_entries(run, wanted)
    of_any_shape, other_failures = _full_wave_entries(run)
    entries = drawn + of_any_shape
    write_text(run.folder / "audit.json", as_json(entries))
    sharp = sum(entry.is_sharp for entry in entries)
    conclusions = [f"audit.json has the values of {len(entries)} structures, of which {sharp} are good to 3e-4."]
    conclusions += failures + other_failures
    run.page("Values for the bank", conclusions, {}).write()
    return conclusions


def drawn_entries(run: StudyRun, wanted: Sequence[tuple[str, int, str]]) -> tuple[list[Entry], list[str]]:
    """Those `wanted`, each by its mechanism, seed and half; and a sentence for each that could not be solved."""
    jobs = []
    for mechanism, seed, _ in wanted:
        name = name_of(mechanism, seed)
        case = build_case(Path(name), draw(mechanism, seed).case | {"title": f"{mechanism} {seed}"})
        jobs.append(Job.of(name, case, solve=_drawn_value))
    outcomes = run.solve(jobs)
    entries = []
    for (mechanism, seed, half), job in zip(wanted, jobs, strict=True):
        if (result := outcomes[job.name].result) is not None:
            solver, size, case = result.attrs["method"], {"rung": result.rung.item()}, json.loads(result.attrs["case"])
            entries.append(Entry(mechanism, seed, half, solver, size, case, result.s.values, result.errors.values))
    return entries, _failures(outcomes)


def _drawn_value(case: Case) -> xr.Dataset:
    """The case's title says what to draw."""
    mechanism, _, seed = case.title.rpartition(" ")
    drawn = draw(mechanism, int(seed))
    value = value_of(drawn)
    variables = {"s": (("out", "in"), value.s), "errors": (("out", "in"), value.errors), "rung": ((), value.rung)}
    return xr.Dataset(variables, attrs={"method": drawn.solver, "case": json.dumps(value.case)})


def _full_wave_entries(run: StudyRun) -> tuple[list[Entry], list[str]]:
    of_any_shape = any_shape_cases()
    sloping = sloping_plate_cases()
    cases = of_any_shape | sloping
    names = {seed: name_of(mechanism, seed) for seed, (mechanism, _) in cases.items()}
    outcomes: dict[str, Outcome] = {}
    entries: dict[int, Entry] = {}

    def solve(seeds: Sequence[int], tolerance: float) -> None:
        solver = {"solver": {"method": FULL_WAVE, "tolerance": tolerance}}
        jobs = [Job.of(f"{names[n]}-{tolerance:g}", build_case(Path(names[n]), cases[n][1] | solver)) for n in seeds]
        outcomes.update(run.solve(jobs))
        for seed, job in zip(seeds, jobs, strict=True):
            if (result := outcomes[job.name].result) is not None:
                mechanism, case = cases[seed]
                s, errors = np.squeeze(whole_matrix(result)), np.squeeze(whole_errors(result))
                size = json.loads(result.attrs["discretisation"])
                entries[seed] = Entry(mechanism, seed, TUNING, FULL_WAVE, size, case, s, errors)

    solve(list(of_any_shape), FIRST_TOLERANCE)
    solve([seed for seed, entry in entries.items() if entry.size["unknowns"] < SMALL_MESH], SECOND_TOLERANCE)
    solve(DOUBTFUL_SEEDS, THIRD_TOLERANCE)
    solve([seed for seed in sloping if seed != STEEP_SEED], SECOND_TOLERANCE)
    solve([STEEP_SEED], STEEP_TOLERANCE)
    return list(entries.values()), _failures(outcomes)


def _failures(outcomes: dict[str, Outcome]) -> list[str]:
    return [f"{name} was not solved: {one.reason}." for name, one in outcomes.items() if one.result is None]
