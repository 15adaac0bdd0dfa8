"""A sweep's progress: a bar in a terminal, and nothing but notes in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from fouinfer.cli.output import say, warn
from fouinfer.experiments.run import Listener

REDRAW_SECONDS = 0.1


class _Terminal(Listener):
    def __init__(self, bar: Progress) -> None:
        self._bar, self._drawn = bar, 0.0

    def note(self, message: str) -> None:
        say(message)

    def warn(self, message: str) -> None:
        warn(message)

    def progress(self, share: float) -> None:
        if not self._bar.task_ids:
            self._bar.add_task("", total=1.0)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=share)
        if time.monotonic() - self._drawn > REDRAW_SECONDS:
            self._bar.refresh()
            self._drawn = time.monotonic()


@contextmanager
def terminal_listener() -> Iterator[Listener]:
    bar = Progress(
        *(BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "elapsed,"),
        *(TimeRemainingColumn(), "left"),
        console=Console(stderr=True),
        disable=not sys.stderr.isatty(),
        transient=True,
        auto_refresh=False,  # its thread would make forking the workers unsafe
    )
    try:
        yield _Terminal(bar)
    finally:
        if not bar.disable:
            bar.stop()
