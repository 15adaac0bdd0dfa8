"""Running tasks on this machine's cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from multiprocessing import connection

from threadpoolctl import threadpool_limits

from fouinfer.experiments.tasks import Piece, Task, failed_piece, run_task

Finished = Generator[tuple[Task, Piece], None, None]
LOST = "A worker process died, perhaps for want of memory. Run again with fewer --jobs."


def run_locally(tasks: Iterator[Task], jobs: int, in_workers: bool) -> Finished:
    """BLAS gets one thread a job: more would fight for the cores, and change the rounding."""
    with threadpool_limits(1):
        if jobs == 1 and not in_workers:
            yield from ((task, run_task(task)) for task in tasks)
            return
        while suspects := (yield from _run_until_broken(tasks, jobs)):
            for task in suspects:  # alone, so that only the task that kills its worker fails
                if (yield from _run_until_broken(iter([task]), 1)):
                    yield task, failed_piece(task, LOST)


def _run_until_broken(
    tasks: Iterator[Task], jobs: int
) -> Generator[tuple[Task, Piece], None, list[Task]]:
    """Returns the tasks that were under way if a worker died."""
    running: dict[Future[Piece], Task] = {}
    with _pool(jobs) as pool:
        while True:
            for task in islice(tasks, 2 * jobs - len(running)):
                try:
                    running[pool.submit(run_task, task)] = task
                except BrokenProcessPool:
                    return [*running.values(), task]
            if not running:
                return []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(future.exception(), BrokenProcessPool):
                    return list(running.values())
                yield running.pop(future), future.result()


@contextmanager
def _pool(jobs: int) -> Iterator[ProcessPoolExecutor]:
    # Forking starts at once and needs no `__main__` guard, but is safe only on Linux.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    stop, order_stop = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, initializer=_start_worker, initargs=(stop,))
    try:
        yield pool
    finally:
        order_stop.send(None)
        pool.shutdown(cancel_futures=True)


def _start_worker(stop: connection.Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)
    threading.Thread(target=_exit_with_parent, args=(stop,), daemon=True).start()


def _exit_with_parent(stop: connection.Connection) -> None:
    """In mid-task if need be: Ctrl-C must not wait, and a killed run must leave no orphans."""
    if parent := multiprocessing.parent_process():
        connection.wait([stop, parent.sentinel])
        os._exit(0)
