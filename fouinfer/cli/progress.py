"""Progress: a bar in a terminal, and nothing in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

REDRAW_SECONDS = 0.1


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Call it with the share that is done."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        *(progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn()),
        *("elapsed,", progress.TimeRemainingColumn(), "left"),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,  # its thread would make forking the workers unsafe
    )
    task, drawn = bar.add_task("", total=1.0), 0.0

    def show(share: float) -> None:
        nonlocal drawn
        bar.update(task, completed=share)
        if time.monotonic() - drawn > REDRAW_SECONDS:
            bar.start()
            bar.refresh()
            drawn = time.monotonic()

    try:
        yield show
    finally:
        bar.stop()
