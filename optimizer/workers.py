"""Spreads independent pieces of work over threads, or over a cluster, through joblib."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Workers:
    """`jobs` of None means every core."""

    jobs: int | None = None

    @property
    def count(self) -> int:
        import joblib

        return int(joblib.effective_n_jobs(self.jobs or -1))

    def map(self, function: Callable[..., Answer], calls: Iterable[tuple[Any, ...]]) -> list[Answer]:
        """`function(*arguments)` for each of `calls`, in order.

        The function must be pure and, like its arguments, picklable: on a cluster it runs elsewhere, perhaps twice.
        """
        calls = list(calls)
        if len(calls) < 2 or self.jobs == 1:
            return [function(*arguments) for arguments in calls]
        import joblib

        # Kernels release the interpreter lock, so threads share the tables and start at no cost.
        run = joblib.Parallel(n_jobs=self.jobs or -1, prefer="threads", batch_size=1)
        return list(run(joblib.delayed(function)(*arguments) for arguments in calls))
