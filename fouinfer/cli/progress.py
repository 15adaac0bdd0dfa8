"""Progress: a bar in a terminal once a command has run for a second, and nothing in a log."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fouinfer.text import printable

DELAY_SECONDS, REDRAW_SECONDS = 1.0, 0.2
# From the cursor to the end of the line.
ERASE = "\x1b[K"


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Call it with the share that is done, if that is known. It also shows what the fit logs."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    bar, logger = _Bar(), logging.getLogger("fouinfer")
    logger.addHandler(bar)
    logger.setLevel(logging.DEBUG)
    try:
        with _every(REDRAW_SECONDS, bar.draw):
            yield bar.advance
    finally:
        logger.removeHandler(bar)
        logger.setLevel(logging.NOTSET)
        bar.erase()


@contextmanager
def _every(seconds: float, action: Callable[[], None]) -> Iterator[None]:
    """By a timer's signal, since a thread would make forking the workers unsafe."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGALRM, lambda *_: action())
    signal.setitimer(signal.ITIMER_REAL, seconds, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


class _Bar(logging.Handler):
    """One line, written straight to the terminal, with the cursor left at its start.

    A signal may interrupt a write to `sys.stderr`, whose buffer is not re-entrant.
    """

    WIDTH = 24

    def __init__(self) -> None:
        super().__init__()
        self._started, self._share, self._step, self._is_drawn = time.monotonic(), 0.0, "", False

    def emit(self, record: logging.LogRecord) -> None:
        self._step = record.getMessage()

    def advance(self, share: float) -> None:
        self._share = share
        if sys.platform == "win32":
            self.draw()

    def draw(self) -> None:
        if (elapsed := time.monotonic() - self._started) < DELAY_SECONDS:
            return
        line = f"{_clock(elapsed)} elapsed, {self._step or 'working'}"
        if share := self._share:
            bar = ("#" * round(self.WIDTH * share)).ljust(self.WIDTH, "-")
            left = elapsed * (1 / share - 1)
            line = f"[{bar}] {share:.0%}, {_clock(elapsed)} elapsed, {_clock(left)} left"
        self._is_drawn = True
        os.write(2, f"{printable(line)[:79]}{ERASE}\r".encode())

    def erase(self) -> None:
        if self._is_drawn:
            os.write(2, ERASE.encode())


def _clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{int(seconds % 60):02}"
