"""Running tasks on this machine's cores."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace

from fouinfer.experiments.cell import Row
from fouinfer.experiments.engine.tasks import Piece, Task, failed_piece, run_task
from fouinfer.runtime.machine import one_blas_thread
from fouinfer.runtime.workers import CallAndPath, Lost, run_in_workers

Finished = Generator[tuple[Task, Piece], None, None]


def run_locally(
    tasks: Iterator[Task],
    jobs: int,
    in_workers: bool,
    timeout: float | None = None,
    on_stop: Callable[[Task, CallAndPath | None], None] = lambda task, doing: None,
) -> Finished:
    """Only a worker can be stopped in mid-call, so a `timeout` needs one."""
    again = deque[Task]()

    def waiting() -> Iterator[Task]:
        """The tasks still to run. Retries come first, whenever they are added."""
        while task := (again.popleft() if again else next(tasks, None)):
            yield task

    with one_blas_thread():
        if jobs == 1 and not (in_workers or timeout):
            yield from ((task, run_task(task)) for task in tasks)
            return
        while True:
            with closing(run_in_workers(run_task, waiting(), jobs, timeout, on_stop)) as finished:
                for task, piece in finished:
                    if not isinstance(piece, Lost):
                        yield task, piece
                    elif piece.doing is None and None in task.suspects:
                        yield task, failed_piece(task, piece.reason)
                    else:
                        again.extend(_after_loss(task, piece))
            if not again:
                return


def _after_loss(task: Task, lost: Lost) -> list[Task]:
    """Only the estimate to blame fails, however the work happened to be divided."""
    if lost.doing is None or not (lost.is_late or lost.doing in task.suspects):
        return [replace(task, suspects=task.suspects | {lost.doing})]  # it may not be to blame
    row: Row = {"error": lost.reason, "retry": True}
    if lost.is_late:
        row = {"error": f"TimeoutError: {lost.reason}", "timeout": task.timeout}
    fatal_calls = {**task.fatal_calls, lost.doing: row}
    start = task.paths.start
    index = lost.doing[1]
    stop = task.paths.stop
    parts = [
        replace(task, paths=range(start, index)),
        replace(task, paths=range(index, index + 1), fatal_calls=fatal_calls),
        replace(task, paths=range(index + 1, stop)),
    ]
    return [part for part in parts if part.paths]
