"""The first run ever, which compiles the kernels, and a second one that must find them in the cache."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.measure import CASES, Row, time_row

COMMANDS = {
    "evaluate": ["evaluate", str(CASES / "evaluate-nobel-eu.yaml")],
    "optimize": ["optimize", str(CASES / "place-small-budget.yaml")],
}


def _seconds(arguments: list[str], cache: str) -> float:
    began, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-m", "relplan", *arguments], env=environment, capture_output=True, check=True)
    return time.perf_counter() - began


def run() -> Iterator[Row]:
    for name, arguments in COMMANDS.items():
        with tempfile.TemporaryDirectory() as cache:
            first, second = _seconds(arguments, cache), _seconds(arguments, cache)
        yield time_row(f"compiling for a first `{name}` (the second takes {second:.1f} s in all)", first - second, 30)
