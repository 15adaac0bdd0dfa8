"""Whether this process may start others, and whether it may do so by a fork."""

import multiprocessing
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Threads of this name hold no lock across a fork, so they do not forbid one.
FORK_SAFE = "fouinfer, safe to fork"


@contextmanager
def may_start_processes() -> Iterator[None]:
    """A daemon may start none, lest it leave orphans. Ours end with the sweep."""
    current = multiprocessing.current_process()
    was_daemon, current.daemon = current.daemon, False
    try:
        yield
    finally:
        current.daemon = was_daemon


def can_fork() -> bool:
    """A fork starts at once, but is safe only on Linux, and if no other thread can hold a lock."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    threads = sum(thread.name != FORK_SAFE for thread in threading.enumerate())
    is_alone = threads == 1 and not _has_numba_threads()
    return sys.platform == "linux" and is_alone and chosen in (None, "fork")


def _has_numba_threads() -> bool:
    """Those of a `parallel=True` function, which Python does not list."""
    try:
        return "numba" in sys.modules and bool(sys.modules["numba"].threading_layer())
    except ValueError:  # none has run
        return False
