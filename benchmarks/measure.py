"""Time and peak memory, each in a process of its own, so that one case cannot warm another."""

import multiprocessing
import resource
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil

Work = Callable[[], object]
Row = dict[str, object]

MOST_RUNS = 9
ROUNDS = 3
# Work is repeated for this long. It gets a second run in any case, unless it is very slow, since
# the first also pays for fresh memory.
PATIENCE_SECONDS, VERY_SLOW_SECONDS = 3, 20
MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024
WATCH_SECONDS = 0.2


@dataclass(frozen=True)
class Cost:
    """The best time of several runs, and the peak of resident memory."""

    seconds: float
    megabytes: float


def measure(prepare: Callable[..., Work], size: int, *arguments: object) -> Cost:
    """`prepare(size, …)` returns the work. Memory is counted from after a tiny warm-up."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_measure_here, prepare, size, arguments).result()


def measure_commands(*commands: Sequence[str]) -> list[Cost]:
    """Whole commands, in turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[_run(command) for command in commands] for _ in range(ROUNDS)]
    return [
        Cost(min(run.seconds for run in runs), max(run.megabytes for run in runs))
        for runs in zip(*rounds, strict=True)
    ]


def _run(command: Sequence[str]) -> Cost:
    """Memory is the sum over the command and its workers, libraries included."""
    start, readings = time.perf_counter(), [0]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    with _watching(process, readings):
        _, errors = process.communicate()
        seconds = time.perf_counter() - start
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed: {errors.decode()}")
    return Cost(seconds, max(readings) / 1e6)


def _measure_here(prepare: Callable[..., Work], size: int, arguments: tuple[object, ...]) -> Cost:
    # This process inherits the forkserver as its way to start others, which a user's does not.
    multiprocessing.set_start_method(None, force=True)
    prepare(256, *arguments)()
    loaded = psutil.Process().memory_info().rss
    work = prepare(size, *arguments)
    seconds = [_time(work)]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * MAXRSS_UNIT
    if seconds[0] < VERY_SLOW_SECONDS:
        seconds.append(_time(work))
    while len(seconds) < MOST_RUNS and sum(seconds) < PATIENCE_SECONDS:
        seconds.append(_time(work))
    return Cost(min(seconds), (peak - loaded) / 1e6)


def _time(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _family_memory(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return sum(each.memory_info().rss for each in [process, *process.children()])
    return 0


@contextmanager
def _watching(process: psutil.Process, readings: list[int]) -> Iterator[None]:
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(WATCH_SECONDS):
            readings.append(_family_memory(process))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
