"""Code that draws from the global random streams gives the same numbers in any process."""

import random
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fouinfer.simulation.streams import Streams

_lock = threading.RLock()


@contextmanager
def running_users_code() -> Iterator[None]:
    """Those streams and `sys.modules` are the whole process's, so threads take turns.

    The caller's own streams are put back afterwards.
    """
    with _lock:
        states = np.random.get_state(), random.getstate()  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])


def seed_global_streams(streams: Streams, name: str, index: int) -> None:
    """NumPy is seeded quickly by 32 bits only, so the path's number is added: no two paths meet."""
    seed = (zlib.crc32(f"{streams.seed}{streams.label}/{name}".encode()) + index) % 2**32
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
