"""Running parts of the benchmark, and writing their page."""

import os
import platform
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from dichroic.toolkit import has_full_wave
from dichroic_validation.report.page import number
from dichroic_validation.report.style import COLOURS, MARKERS, new_figure, shared_legend
from dichroic_validation.stopping import tidied_by
from dichroic_validation.studies.benchmark.bench import (
    FULL_WAVE,
    PEER,
    RACES,
    UNIT_LEVEL,
    Bench,
    Measurement,
    Peer,
    reference,
)
from dichroic_validation.studies.benchmark.parts import RACE, Part
from dichroic_validation.studies.study_run import StudyRun

NOT_RACED = 'full-wave was not raced, since NGSolve is missing: in the checkout, run pip install ".[full-wave]".'
HEADER = ["case", "solver", "setting", "points", "seconds", "peak MB", "error", "estimate", "met", "P", "note"]


def run_benchmark(
    folder: Path, parts: Mapping[str, Part], peer: Peer | None, repeats: int, progress: Callable[[str], None]
) -> tuple[list[list[Any]], list[str]]:
    """Measure the `parts` and write their page in the `folder`. Gives the rows under `HEADER`, and remarks on them."""
    temporary = tempfile.TemporaryDirectory()
    with temporary as scratch, tidied_by(temporary.cleanup):
        bench = Bench(Path(scratch), peer, repeats, progress)
        measured = {name: list(part(bench)) for name, part in parts.items()}
        unit = f"P is {bench.peer_seconds():.2f} s: one frequency of the peer on rectangle at level {UNIT_LEVEL}."
    remarks = [unit] * bool(peer) + [NOT_RACED] * (RACE in parts and not has_full_wave())
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    page = StudyRun(folder, progress).page(
        "Benchmark",
        [f"Whole processes on one thread ({machine}).", *remarks],
        {"measurements": [asdict(one) | {"part": name} for name, own in measured.items() for one in own]},
    )
    if race := [one for one in measured.get(RACE, ()) if np.isfinite(one.error)]:
        page.figure(
            "time-against-error",
            _race_figure(race),
            "The errors are against independent references, whose own uncertainty is the dotted line.",
        )
    rows = [_row(one) for own in measured.values() for one in own]
    page.table(HEADER, rows)
    page.write()
    return rows, remarks


def _row(one: Measurement) -> list[Any]:
    seconds = f"{one.seconds:.2f}" if np.isfinite(one.seconds) else ""
    costs = [one.points, seconds, number(one.megabytes, digits=4)]
    accuracy = [number(one.error), number(one.estimate), {True: "yes", False: "NO", None: ""}[one.met]]
    return [one.case, one.solver, one.setting, *costs, *accuracy, number(one.multiple), one.note]


def _race_figure(race: Sequence[Measurement]) -> Any:
    figure, (axes,) = new_figure(1, len(RACES), (10, 3.8), sharey=True)
    for panel, name in zip(axes, RACES, strict=True):
        labels = {FULL_WAVE: "full-wave, one frequency", PEER: "the other 3-D solver, one frequency"}
        own = [(labels.get(m.solver, "mode matching, 1001 frequencies"), m) for m in race if m.case == name]
        for index, label in enumerate(dict.fromkeys(label for label, _ in reversed(own))):
            points = np.array([(m.seconds, m.error) for other, m in own if other == label])
            panel.loglog(*points.T, marker=MARKERS[index], color=COLOURS[index], label=label)
        uncertainty = reference(name)[0].uncertainty
        panel.axhline(uncertainty, color="#555555", linestyle=":")
        panel.set(title=name, xlabel="seconds, whole process")
    axes[0].set_ylabel("error in complex S")
    shared_legend(figure, list(axes))
    return figure
