"""A bar on standard error with the best so far. It shows only on a terminal, and leaves nothing behind."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from relplan import wording
from relplan.optimizer.search import Progress
from relplan.terminal.screen import Screen


@contextmanager
def showing_progress(screen: Screen, activity: str) -> Iterator[Callable[[Progress], None] | None]:
    """Yields what to call with each snapshot, or None if nobody is watching."""
    if not screen.messages.is_interactive:
        yield None
        return
    from rich import progress

    columns = (
        progress.TextColumn(activity),
        progress.BarColumn(bar_width=16),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}"),
    )
    with progress.Progress(
        *columns, console=screen.messages, transient=True, refresh_per_second=5, redirect_stdout=False
    ) as display:
        task = display.add_task("", total=None)
        # Short of the end, since a finished task stops its clock.
        yield lambda now: display.update(task, total=1, completed=min(now.fraction, 0.999), description=_best(now))


def _best(now: Progress) -> str:
    if now.unreliability is None or now.cost is None:
        return ""
    return f"best {wording.failure(now.unreliability)} ({wording.nines(now.unreliability)}), cost {now.cost:.6g}"
