"""Timing one solve in a process that has loaded everything, but has never met that hole.

Its arguments are the case file, and a file for the seconds and the error estimate.
"""

import json
import sys
import time
from pathlib import Path

from dichroic_validation.cases.case import load_case

# The hole that warms the process has one side shorter by this factor, so that it shares no set-up at any scale.
OTHER_SIDE = 0.83
SIDES = ("layer[1].hole.width", "layer[1].hole.width_x")


def time_solve(source: Path, output: Path) -> None:
    case = load_case(source)
    other = case.with_values({path: OTHER_SIDE * side for path in SIDES if (side := case.value_at(path))})
    other.solve()
    start = time.perf_counter()
    result = case.solve()
    output.write_text(json.dumps([time.perf_counter() - start, result.error_estimate.max().item()]), encoding="utf-8")


if __name__ == "__main__":
    time_solve(*map(Path, sys.argv[1:]))
