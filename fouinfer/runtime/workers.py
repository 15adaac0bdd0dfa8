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
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

import cloudpickle
import psutil
from threadpoolctl import threadpool_limits

from fouinfer.messages.errors import ComputationError
from fouinfer.messages.wording import audience, flag
from fouinfer.runtime.descendants import Descendants, lead_a_group, suspended_together
from fouinfer.runtime.forking import can_fork, may_start_processes

Item = TypeVar("Item")
Result = TypeVar("Result")
CHECK_SECONDS = 0.2
# Windows waits on at most 63 handles at once.
MOST_WAITED_ON = 60 if sys.platform == "win32" else sys.maxsize
SAFE_PATH, OUR_MARK = "PYTHONSAFEPATH", "fouinfer"
# What a worker says that it is doing: when it began, if that is timed; and two numbers.
STATUS = struct.Struct("dqq")
CallAndPath = tuple[int, int]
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
    spare: list["Worker"] | None = None,
) -> Generator[tuple[Item, Result | Lost], None, None]:
    """Yield each item with its result, in the order of finishing.

    Items are taken as they are needed. An exception is raised here. A worker is killed once a
    step that it announced has taken `timeout` seconds. `on_stop` hears of items left unfinished.
    Workers are taken from the `spare` ones, and those that end idle go back there.
    """
    waiting, workers = iter(items), list[Worker]()
    busy: dict[Any, tuple[Worker, Item]] = {}

    def feed(worker: Worker | None) -> None:
        try:
            item = next(waiting)
        except StopIteration:
            return
        if worker is None:
            with _interrupts_deferred():  # so that no worker starts unrecorded
                workers.append(worker := spare.pop() if spare else Worker(function))
        busy[worker.pipe] = worker, item
        worker.send(item)

    tick = min((timeout or math.inf) / 4, CHECK_SECONDS)
    stack = ExitStack()
    try:
        stack.enter_context(suspended_together(lambda: [each.pid for each in workers]))
        for _ in range(jobs):
            feed(None)
        while busy:
            ready = _ready(list(busy), tick)
            for pipe, (worker, item) in list(busy.items()):
                if pipe in ready or worker.has_died:
                    result = worker.receive()
                elif timeout and (late := worker.stop_if_late(timeout, tick)):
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
        with _interrupts_deferred(), stack:
            for worker, item in busy.values():
                on_stop(item, worker.doing)
            for worker in workers:
                if spare is None or worker.pipe in busy:
                    worker.stop()
                else:
                    spare.append(worker)


@contextmanager
def spare_workers() -> Iterator[list["Worker"]]:
    """A place for idle workers between runs of one function, since each takes time to warm up."""
    spare: list[Worker] = []
    try:
        yield spare
    finally:
        with _interrupts_deferred():
            for worker in spare:
                worker.stop()


def _ready(pipes: list[Any], seconds: float | None) -> list[Any]:
    if len(pipes) <= MOST_WAITED_ON:
        return wait(pipes, seconds)
    groups = (pipes[k : k + MOST_WAITED_ON] for k in range(0, len(pipes), MOST_WAITED_ON))
    return [pipe for group in groups for pipe in wait(group, 0.01)]


class Worker:
    """A process that applies one function to the items that it is sent."""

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
        self._process = context.Process(target=_serve, args=(theirs, work), daemon=True)
        try:
            self._start()
            self.pid: int = self._process.pid
            self._descendants = Descendants(self.pid)
        except OSError as error:
            raise ComputationError(
                f"Cannot start a worker: {error}. Use fewer {flag.jobs}."
            ) from None
        theirs.close()
        # The status that was last seen, when it was, and for how long it has run.
        self._seen, self._seen_at, self._seconds = b"", 0.0, 0.0

    def _start(self) -> None:
        with may_start_processes(), warnings.catch_warnings():
            # The other threads are those of BLAS and the FFT, which see to a fork themselves.
            warnings.filterwarnings("ignore", ".*multi-threaded, use of fork", DeprecationWarning)
            # Or a fresh Python would import a `random.py` of the user's in place of its own.
            os.environ.setdefault(SAFE_PATH, OUR_MARK)
            try:
                self._process.start()
            finally:
                _unset_safe_path()

    @property
    def doing(self) -> CallAndPath | None:
        _, step, index = STATUS.unpack(self._status)
        return None if step < 0 else (step, index)

    @property
    def has_died(self) -> bool:
        """Its pipe does not show that while a process that it forked holds the other end."""
        if self._process.is_alive():
            return False
        self._kill()
        return True

    def stop_if_late(self, timeout: float, tick: float) -> Lost | None:
        """Called every `tick` seconds. A far longer gap was a suspension, and does not count."""
        status, now = bytes(self._status), time.monotonic()
        began, step, index = STATUS.unpack(status)
        if status != self._seen:
            self._seconds = 0.0
        elif began < math.inf and not self._is_suspended():
            self._seconds += min(now - self._seen_at, 2 * tick)
        self._seen, self._seen_at = status, now
        if self._seconds < timeout:
            return None
        self._kill()
        return Lost(f"It ran past the timeout of {timeout:g} s.", (step, index), is_late=True)

    def _is_suspended(self) -> bool:
        with suppress(psutil.Error):
            return bool(psutil.Process(self.pid).status() == psutil.STATUS_STOPPED)
        return False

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
        self._descendants.kill(self._process.is_alive())
        self._process.join()


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    # A program that embeds Python may have a handler of its own, which we could not put back.
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is None:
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


def _serve(pipe: Connection, work: Any) -> None:
    global _status
    _unset_safe_path()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork inherits the sweep's handler
    lead_a_group()
    function, reader, status_file = cloudpickle.loads(work) if isinstance(work, bytes) else work
    with open(status_file, "r+b") as file:
        _status = mmap.mmap(file.fileno(), STATUS.size)
    with suppress(OSError):  # now, so that a killed run leaves nothing behind
        os.unlink(status_file)
    audience.set(reader)
    gc.freeze()  # or each search for cycles would walk, and so copy, all that the parent held
    threadpool_limits(1)  # more would fight for the cores, and change the rounding
    with may_start_processes(), suppress(EOFError, BrokenPipeError, ConnectionResetError):
        while True:
            message = pipe.recv_bytes()
            try:
                reply = True, function(cloudpickle.loads(message))
            except Exception as error:
                reply = False, error
            pipe.send(reply)
