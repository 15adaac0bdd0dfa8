"""Running tasks on a Dask cluster. Results come back over the network, so no disk is shared."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

import fouinfer
from fouinfer.errors import ComputationError, InputError
from fouinfer.experiments.local import Finished
from fouinfer.experiments.tasks import Piece, Task, failed_piece, run_task

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 3
TASKS_PER_THREAD = 4
FEWEST_QUEUED = 64  # enough for an adaptive cluster to see that it should grow


@contextmanager
def connect(address: str, notify: Callable[[str], None]) -> Iterator["Client"]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the extra: pip install '.[dask]' in the checkout."
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    try:
        if not client.nthreads():
            notify(f"{address} has no workers yet. Waiting for one to join.")
        yield client
    finally:
        client.close()


def run_on_cluster(client: "Client", tasks: Iterator[Task]) -> Finished:
    """Dask itself gives a lost worker's tasks to another."""
    from distributed import as_completed

    running: dict[Any, Task] = {}
    finished = as_completed(loop=client.loop)
    try:
        while True:
            window = max(FEWEST_QUEUED, TASKS_PER_THREAD * sum(client.nthreads().values()))
            for task in islice(tasks, max(window - len(running), 0)):
                future = client.submit(_run_remotely, task, fouinfer.__version__, pure=False)
                running[future] = task
                finished.add(future)
            if not running:
                return
            for future in finished.next_batch():
                task = running.pop(future)
                if future.status == "error":
                    yield task, failed_piece(task, f"On the cluster: {future.exception()!r:.300}")
                else:
                    yield task, future.result()
    except (CancelledError, OSError, RuntimeError) as error:
        raise ComputationError(
            f"The cluster was lost ({error!r:.200}). Check that the scheduler runs and that it "
            "and its workers have fouinfer. Finished work is kept: run the command again."
        ) from None


def _run_remotely(task: Task, version: str) -> Piece:
    if version != fouinfer.__version__:
        return failed_piece(task, f"A worker has fouinfer {fouinfer.__version__}, not {version}.")
    _use_one_blas_thread()
    return run_task(task)


@cache
def _use_one_blas_thread() -> None:
    threadpool_limits(1)
