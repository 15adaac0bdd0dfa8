"""Worker processes that can be stopped at any moment.

Each worker has a pipe of its own and one item at a time, and no lock is shared. So it can be
killed in the middle of a task or of a message, and its death names the item that caused it. The
executors of the standard library and of loky share one queue of results, which such a stop jams.
"""

import gc
import math
import mmap
import multiprocessing
import os
import signal
import struct
import sys
import tempfile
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

from fouinfer.messages.errors import ComputationError
from fouinfer.messages.wording import audience, flag

Item = TypeVar("Item")
Result = TypeVar("Result")
PARENT_CHECK_SECONDS = 0.2
SAFE_PATH, OUR_MARK = "PYTHONSAFEPATH", "fouinfer"
# What a worker says that it is doing: when it began, if that is timed; and two numbers.
STATUS = struct.Struct("dqq")
CallAndPath = tuple[int, int]
# Threads of this name hold no lock across a fork, so they do not forbid one.
FORK_SAFE = "fouinfer, safe to fork"
_status: mmap.mmap | None = None


@dataclass(frozen=True)
class Lost:
    """In place of a result, if the worker died, or was killed since it `is_late`."""

    reason: str
    doing: CallAndPath | None = None
    is_late: bool = False


def announce(step: int, index: int, is_timed: bool) -> None:
    """In a worker, say what begins now. It goes by shared memory, which a hang cannot block."""
    if _status is not None:
        STATUS.pack_into(_status, 0, time.monotonic() if is_timed else math.inf, step, index)


@contextmanager
def untimed() -> Iterator[None]:
    """For work that is done once in a worker, such as compiling. The clock then starts again."""
    began, step, index = STATUS.unpack(_status) if _status is not None else (math.inf, 0, 0)
    announce(step, index, False)
    try:
        yield
    finally:
        announce(step, index, began < math.inf)


def run_in_workers(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    jobs: int,
    timeout: float | None = None,
    on_stop: Callable[[Item, CallAndPath | None], None] = lambda item, doing: None,
) -> Generator[tuple[Item, Result | Lost], None, None]:
    """In the order of finishing.

    Items are taken as they are needed. An exception is raised here. A worker is killed once a
    step that it announced has taken `timeout` seconds. `on_stop` hears of items left unfinished.
    """
    waiting, workers = iter(items), list[_Worker]()
    busy: dict[Any, tuple[_Worker, Item]] = {}

    def feed(worker: _Worker | None) -> None:
        try:
            item = next(waiting)
        except StopIteration:
            return
        if worker is None:
            with _interrupts_deferred():  # so that no worker starts unrecorded
                workers.append(worker := _Worker(function))
        busy[worker.pipe] = worker, item
        worker.send(item)

    try:
        for _ in range(jobs):
            feed(None)
        while busy:
            ready = wait(list(busy), timeout and min(timeout / 4, PARENT_CHECK_SECONDS))
            for pipe, (worker, item) in list(busy.items()):
                if pipe in ready:
                    result = worker.receive()
                elif timeout and (late := worker.stop_if_late(timeout)):
                    result = late
                else:
                    continue
                del busy[pipe]
                if isinstance(result, Lost):
                    workers.remove(worker)
                    worker.stop()
                feed(None if isinstance(result, Lost) else worker)
                yield item, result
    finally:
        with _interrupts_deferred():
            for worker, item in busy.values():
                on_stop(item, worker.doing)
            for worker in workers:
                worker.stop()


class _Worker:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        descriptor, self._status_file = tempfile.mkstemp(prefix="fouinfer-")
        with open(descriptor, "r+b", buffering=0) as file:
            file.write(bytes(STATUS.size))
            self._status = mmap.mmap(descriptor, STATUS.size)
        work: Any = function, audience.get(), self._status_file
        if can_fork():  # it inherits the work, however large
            context: Any = multiprocessing.get_context("fork")
        else:
            from loky.backend import get_context

            context = get_context("loky")  # unlike spawn, it needs no guard in the user's script
            work = cloudpickle.dumps(work)
        arguments = theirs, work, os.getpid()
        self._process = context.Process(target=_serve, args=arguments, daemon=True)
        try:
            self._start()
        except OSError as error:
            raise ComputationError(
                f"Cannot start a worker: {error}. Use fewer {flag.jobs}."
            ) from None
        theirs.close()

    def _start(self) -> None:
        # A daemon may start no process, lest it leave orphans. Ours end with their parent.
        current = multiprocessing.current_process()
        was_daemon, current.daemon = current.daemon, False
        with warnings.catch_warnings():
            # The other threads are those of BLAS and the FFT, which see to a fork themselves.
            warnings.filterwarnings("ignore", ".*multi-threaded, use of fork", DeprecationWarning)
            # Or a fresh Python would import a `random.py` of the user's in place of its own.
            os.environ.setdefault(SAFE_PATH, OUR_MARK)
            try:
                self._process.start()
            finally:
                current.daemon = was_daemon
                _unset_safe_path()

    @property
    def doing(self) -> CallAndPath | None:
        _, step, index = STATUS.unpack(self._status)
        return None if step < 0 else (step, index)

    def stop_if_late(self, timeout: float) -> Lost | None:
        status = bytes(self._status)
        began, step, index = STATUS.unpack(status)
        if time.monotonic() - began < timeout or status != bytes(self._status):  # read in mid-write
            return None
        self._kill()
        return Lost(f"It ran past the timeout of {timeout:g} s.", (step, index), is_late=True)

    def send(self, item: object) -> None:
        STATUS.pack_into(self._status, 0, math.inf, -1, -1)
        with suppress(OSError):  # a dead worker shows in `receive`
            self.pipe.send_bytes(cloudpickle.dumps(item))

    def receive(self) -> Any:
        try:
            succeeded, value = self.pipe.recv()
        except (EOFError, OSError):
            self._process.join(1)
            code = self._process.exitcode
            cause = "perhaps for want of memory" if code == -9 else f"with status {code}"
            reason = f"A worker process died, {cause}. Run again with fewer {flag.jobs}."
            return Lost(reason, self.doing)
        if not succeeded:
            raise value
        return value

    def stop(self) -> None:
        self._kill()
        self.pipe.close()
        self._status.close()
        with suppress(OSError):
            os.unlink(self._status_file)

    def _kill(self) -> None:
        if self._process.is_alive():
            with suppress(psutil.Error):
                psutil.Process(self._process.pid).kill()
        self._process.join()


def can_fork() -> bool:
    """A fork starts at once, but is safe only on Linux, and if no other thread can hold a lock."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    threads = sum(thread.name != FORK_SAFE for thread in threading.enumerate())
    return sys.platform == "linux" and threads == 1 and chosen in (None, "fork")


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


def _unset_safe_path() -> None:
    if os.environ.get(SAFE_PATH) == OUR_MARK:
        del os.environ[SAFE_PATH]


def _serve(pipe: Connection, work: Any, parent: int) -> None:
    global _status
    _unset_safe_path()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    function, reader, status_file = cloudpickle.loads(work) if isinstance(work, bytes) else work
    with open(status_file, "r+b") as file:
        _status = mmap.mmap(file.fileno(), STATUS.size)
    with suppress(OSError):  # now, so that a killed run leaves nothing behind
        os.unlink(status_file)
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
