"""Progress: a bar in a terminal once a command has run for a second, and nothing in a log."""

import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TYPE_CHECKING

from fouinfer.messages.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress

DELAY_SECONDS, REDRAW_SECONDS = 1.0, 0.2

# Held while the bar is drawn, and across a fork, so that no worker inherits a half-done write.
_drawing = threading.RLock()
_shown: list["Progress"] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_drawing.acquire, after_in_parent=_drawing.release, after_in_child=_drawing.release
    )


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Call it with the share that is done, if that is known. It also shows what the fit logs."""
    if not sys.stderr.isatty() or os.environ.get("TERM") in ("dumb", "unknown"):
        yield lambda share: None
        return
    from fouinfer.runtime.forking import FORK_SAFE

    state, logger = _State(), logging.getLogger("fouinfer")
    logger.addHandler(state)
    logger.setLevel(logging.DEBUG)
    (drawer := threading.Thread(target=_draw, args=(state,), name=FORK_SAFE, daemon=True)).start()
    try:
        yield state.advance
    finally:
        logger.removeHandler(state)
        logger.setLevel(logging.NOTSET)
        state.finished.set()
        drawer.join()


@contextmanager
def bar_erased() -> Iterator[None]:
    """For a message. The bar comes back below it."""
    with _drawing:
        while _shown:
            with suppress(OSError):
                _shown.pop().stop()
        yield


class _State(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.started = monotonic()
        self.share = 0.0
        self.step = "working"
        self.finished = threading.Event()

    def emit(self, record: logging.LogRecord) -> None:
        self.step = record.getMessage()

    def advance(self, share: float) -> None:
        self.share = share

    def __str__(self) -> str:
        elapsed = monotonic() - self.started
        if not self.share:
            return f"{_clock(elapsed)} elapsed, {printable(self.step)}"
        left = elapsed * (1 / self.share - 1)
        return f"{self.share:.0%}, {_clock(elapsed)} elapsed, {_clock(left)} left"


def _draw(state: _State) -> None:
    """If the terminal closes, the bar ends and the work goes on."""
    if state.finished.wait(DELAY_SECONDS):
        return
    with _drawing:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        columns = BarColumn(24), TextColumn("{task.description}", markup=False)
        options = {"redirect_stdout": False, "redirect_stderr": False, "auto_refresh": False}
        bar = Progress(*columns, console=Console(stderr=True), transient=True, **options)  # type: ignore[arg-type]
        task = bar.add_task("", total=None)
    with suppress(OSError):
        while not state.finished.is_set():
            with _drawing:
                total = 1 if state.share else None
                bar.update(task, description=str(state), completed=state.share, total=total)
                if not _shown:
                    _shown.append(bar)
                    bar.start()
                bar.refresh()
            state.finished.wait(REDRAW_SECONDS)
    with bar_erased():
        return


def _clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{int(seconds % 60):02}"
