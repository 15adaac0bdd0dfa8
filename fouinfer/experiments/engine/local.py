"""Running tasks on this machine's cores."""

from collections.abc import Generator, Iterator
from contextlib import closing

from fouinfer.experiments.engine.tasks import Piece, Task, failed_piece, run_task
from fouinfer.machine import one_blas_thread
from fouinfer.workers import Lost, run_in_workers

Finished = Generator[tuple[Task, Piece], None, None]


def run_locally(tasks: Iterator[Task], jobs: int, in_workers: bool) -> Finished:
    with one_blas_thread():
        if jobs == 1 and not in_workers:
            yield from ((task, run_task(task)) for task in tasks)
            return
        with closing(run_in_workers(run_task, tasks, jobs)) as finished:
            for task, piece in finished:
                if isinstance(piece, Lost):  # once more, in case the task was not to blame
                    ((_, piece),) = run_in_workers(run_task, [task], 1)
                yield task, failed_piece(task, piece.reason) if isinstance(piece, Lost) else piece
