"""What every benchmark shares: a row of results, and a timer."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Answer = TypeVar("Answer")
CASES = Path(__file__).parent / "cases"


@dataclass(frozen=True)
class Row:
    """One measurement. `met` is None where there is no target."""

    subject: str
    measured: str
    target: str = ""
    met: bool | None = None


def timed(work: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """The shortest wall time of some runs, after one that warms the kernels, and the last answer."""
    answer = work()
    shortest = float("inf")
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        shortest = min(shortest, time.perf_counter() - began)
    return shortest, answer


def time_row(subject: str, seconds: float, limit: float) -> Row:
    return Row(subject, f"{seconds:.3g} s", f"under {limit:g} s", seconds < limit)
