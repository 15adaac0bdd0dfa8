"""Worker processes that can be stopped at any moment.

Each worker has a pipe of its own and one item at a time, and no lock is shared. So it can be
killed in the middle of a task or of a message, and its death names the item that caused it. The
executors of the standard library and of loky share one queue of results, which such a stop jams.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

import cloudpickle
import psutil
from threadpoolctl import threadpool_limits

from fouinfer.errors import ComputationError
from fouinfer.wording import audience, flag

Item = TypeVar("Item")
Result = TypeVar("Result")
PARENT_CHECK_SECONDS = 0.2


@dataclass(frozen=True)
class Lost:
    """In place of a result, if the worker died."""

    reason: str


def run_in_workers(
    function: Callable[[Item], Result], items: Iterable[Item], jobs: int
) -> Generator[tuple[Item, Result | Lost], None, None]:
    """In the order of finishing.

    Items are taken as they are needed. An exception is raised here.
    """
    waiting, workers = iter(items), list[_Worker]()
    busy: dict[Any, tuple[_Worker, Item]] = {}

    def feed(worker: _Worker | None) -> None:
        for item in waiting:
            if worker is None:
                with _interrupts_deferred():  # so that no worker starts unrecorded
                    workers.append(worker := _Worker(function))
            busy[worker.pipe] = worker, item
            worker.send(item)
            return

    try:
        for _ in range(jobs):
            feed(None)
        while busy:
            for pipe in wait(list(busy)):
                worker, item = busy.pop(pipe)
                result = worker.receive()
                feed(None if isinstance(result, Lost) else worker)
                yield item, result
    finally:
        with _interrupts_deferred():
            for worker in workers:
                worker.stop()


class _Worker:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        work: Any = function, audience.get()
        if is_forked := can_fork():  # it inherits the work, however large
            context: Any = multiprocessing.get_context("fork")
        else:
            from loky.backend import get_context

            context = get_context("loky")  # unlike spawn, it needs no guard in the user's script
            work = cloudpickle.dumps(work)
        arguments = theirs, work, os.getpid()
        self._process = context.Process(target=_serve, args=arguments, daemon=True)
        try:
            self._start(is_forked)
        except OSError as error:
            raise ComputationError(
                f"Cannot start a worker: {error}. Use fewer {flag.jobs}."
            ) from None
        theirs.close()

    def _start(self, is_forked: bool) -> None:
        if not is_forked:
            self._process.start()
            return
        with warnings.catch_warnings():
            # The other threads are those of BLAS and the FFT, which see to a fork themselves.
            warnings.filterwarnings("ignore", ".*multi-threaded, use of fork", DeprecationWarning)
            self._process.start()

    def send(self, item: object) -> None:
        with suppress(OSError):  # a dead worker shows in `receive`
            self.pipe.send_bytes(cloudpickle.dumps(item))

    def receive(self) -> Any:
        try:
            succeeded, value = self.pipe.recv()
        except (EOFError, OSError):
            self._process.join(1)
            code = self._process.exitcode
            cause = "perhaps for want of memory" if code == -9 else f"with status {code}"
            return Lost(f"A worker process died, {cause}. Run again with fewer {flag.jobs}.")
        if not succeeded:
            raise value
        return value

    def stop(self) -> None:
        if self._process.is_alive():
            with suppress(psutil.Error):
                psutil.Process(self._process.pid).kill()
        self._process.join()
        self.pipe.close()


def can_fork() -> bool:
    """A fork starts at once, but is safe only on Linux, and if no other thread can hold a lock."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    return sys.platform == "linux" and threading.active_count() == 1 and chosen in (None, "fork")


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    arrived: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: arrived.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if arrived:
        signal.raise_signal(signal.SIGINT)


def _serve(pipe: Connection, work: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    function, reader = cloudpickle.loads(work) if isinstance(work, bytes) else work
    audience.set(reader)
    gc.freeze()  # or each search for cycles would walk, and so copy, all that the parent held
    threadpool_limits(1)  # more would fight for the cores, and change the rounding
    with suppress(EOFError, BrokenPipeError, ConnectionResetError):
        while True:
            message = pipe.recv_bytes()
            try:
                reply = True, function(cloudpickle.loads(message))
            except Exception as error:
                reply = False, error
            pipe.send(reply)


def _exit_with(parent: int) -> None:
    """A killed run must leave no orphans."""
    with suppress(psutil.Error):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(PARENT_CHECK_SECONDS)
    os._exit(0)
