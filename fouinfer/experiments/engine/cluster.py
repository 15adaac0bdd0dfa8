"""Running tasks on a Dask cluster. Results come back over the network, so no disk is shared."""

import importlib
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import cloudpickle

from fouinfer.experiments.engine.local import run_locally
from fouinfer.experiments.engine.tasks import Finished, Task, failed_piece
from fouinfer.experiments.store.pieces import Piece
from fouinfer.messages.errors import ComputationError, InputError
from fouinfer.messages.wording import flag
from fouinfer.runtime.forking import may_start_processes
from fouinfer.version import __version__

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 3
CHECK_SECONDS, FETCH_SECONDS = 1.0, 5.0
TASKS_PER_THREAD = 4
FEWEST_QUEUED = 64  # enough for an adaptive cluster to see that it should grow


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{flag.scheduler} needs Dask. Install the extra: pip install '.[dask]' in the "
            "checkout."
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    try:
        _require_our_python(client)
        yield client
    finally:
        client.close()


def _require_our_python(client: "Client") -> None:
    """Work travels as byte code, which another version of Python would misread or crash on."""
    versions: Any = client.get_versions(check=False)
    ours = "{}.{}".format(*sys.version_info)
    nodes = {f"The worker at {address}": own for address, own in versions["workers"].items()}
    for name, own in {"The scheduler": versions["scheduler"], **nodes}.items():
        theirs = ".".join(own.get("host", {}).get("python", ours).split(".")[:2])
        if theirs != ours:
            raise InputError(
                f"{name} runs Python {theirs}, and this is Python {ours}. Use one version for "
                "the sweep and the whole cluster."
            )


def run_on_cluster(
    client: "Client", tasks: Iterator[Task], notify: Callable[[str], None]
) -> Finished:
    """Dask itself gives a lost worker's tasks to another, until one has killed several.

    From then on each task runs in a process of its own, where only the estimate to blame fails.
    """
    from distributed import KilledWorker

    running: dict[Any, Task] = {}
    checked = set[str]()
    remote, had_workers, is_isolated = _remote_runner(), True, False

    def submit(task: Task) -> None:
        packed = cloudpickle.dumps((task, is_isolated))
        running[client.submit(remote, packed, __version__, pure=False)] = task

    try:
        while True:
            workers = client.nthreads()
            if workers.keys() - checked:  # some have joined since
                _require_our_python(client)
                checked |= workers.keys()
            threads = sum(workers.values())
            if had_workers and not threads:
                lost = "has lost its last worker" if running else "has no workers yet"
                notify(f"The cluster {lost}. Waiting for one to join; Ctrl-C keeps finished work.")
            had_workers, window = bool(threads), max(FEWEST_QUEUED, TASKS_PER_THREAD * threads)
            for task in islice(tasks, max(window - len(running), 0)):
                submit(task)
            if not running:
                return
            for future in _finished(list(running)):
                try:
                    # Waiting for a result that died with the last worker would hang without a word.
                    pieces = _pieces(future.result(timeout=FETCH_SECONDS))
                except TimeoutError:
                    continue
                except KilledWorker:
                    is_isolated = True
                    submit(running.pop(future))
                    continue
                except Exception as error:
                    if future.status != "error":
                        raise
                    pieces = [failed_piece(running[future], f"On the cluster: {error!r:.300}")]
                task = running.pop(future)
                for piece in pieces:
                    yield replace(task, paths=piece.paths), piece
    except ComputationError:
        raise
    except (CancelledError, OSError, RuntimeError) as error:
        raise ComputationError(
            f"The cluster was lost ({error!r:.200}). Check that the scheduler runs. Finished work "
            "is kept: run the command again."
        ) from None


def _finished(futures: list[Any]) -> list[Any]:
    deadline = time.monotonic() + CHECK_SECONDS
    while not (done := [each for each in futures if each.done()]) and time.monotonic() < deadline:
        time.sleep(0.01)
    return done


def _pieces(result: bytes | str) -> list[Piece]:
    if isinstance(result, str):
        raise ComputationError(
            f"A worker {result}. Install fouinfer {__version__} on every worker. Finished "
            "work is kept: run the command again."
        )
    return list(pickle.loads(result))


def _remote_runner() -> Callable[[bytes, str], bytes | str]:
    """An inner function travels by value, so a machine without fouinfer can load it and say so."""

    def run(packed: bytes, version: str) -> bytes | str:
        try:
            installed = importlib.import_module("fouinfer").__version__
        except ImportError as error:
            return f"cannot import fouinfer ({error})"
        if installed != version:
            return f"has fouinfer {installed}"
        from fouinfer.experiments.engine.cluster import run_packed

        return run_packed(packed)

    return run


def run_packed(packed: bytes) -> bytes:
    task, is_isolated = pickle.loads(packed)
    with may_start_processes():
        finished = run_locally(iter([task]), 1, is_isolated, task.timeout)
        return pickle.dumps([piece for _, piece in finished])
