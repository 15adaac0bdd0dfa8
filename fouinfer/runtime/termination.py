"""SIGTERM, by which a scheduler such as Slurm ends a job."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Let SIGTERM leave the block as Ctrl-C would, and only then end the process.

    A program that has a handler of its own keeps it.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    has_arrived = False

    def unwind(*_: object) -> None:
        nonlocal has_arrived
        if not has_arrived:  # a second must not break off the unwinding
            has_arrived = True
            raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if has_arrived:
            signal.raise_signal(signal.SIGTERM)
