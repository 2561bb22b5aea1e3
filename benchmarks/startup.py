"""How long a person waits for a quick command, from typing it to the prompt coming back."""

import subprocess
import sys
from collections.abc import Iterator

import relplan
from benchmarks.measure import Row, time_row, timed


def _seconds(*arguments: str) -> float:
    command = [sys.executable, "-m", "relplan", *arguments]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True), repeats=5)[0]


def run() -> Iterator[Row]:
    paths = {example.name: example.path for example in relplan.examples().examples}
    yield time_row("`relplan --help`", _seconds("--help"), 0.4)
    yield time_row(
        "`relplan evaluate` on the billing example, whole process", _seconds("evaluate", paths["billing"]), 2
    )
    yield Row("`relplan evaluate` on the payments example", f"{_seconds('evaluate', paths['payments']):.3g} s")
    yield Row("`relplan validate` on the billing example", f"{_seconds('validate', paths['billing']):.3g} s")
