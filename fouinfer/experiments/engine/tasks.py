"""A unit of work, and what comes back from it. Both cross to other processes and machines."""

import pickle
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass

from fouinfer.errors import is_interrupt
from fouinfer.experiments.calls import Call
from fouinfer.experiments.cell import Cell, Row
from fouinfer.experiments.processes import ProcessError
from fouinfer.experiments.study import Design, Recording
from fouinfer.experiments.user_code.isolation import running_users_code
from fouinfer.text import is_absent

MACHINE_FAULTS = (OSError, MemoryError, ImportError, SystemError, EOFError, pickle.PickleError)


@dataclass(frozen=True, eq=False)
class Planned:
    """A cell that can be run. Its results are stored under `key`.

    `truth` holds unless the process returns one for the path.
    """

    key: str
    cell: Cell
    design: Design
    call: Call | None
    truth: float | None

    @property
    def runs_users_code(self) -> bool:
        return bool(self.call and (self.call.function.fingerprint or not self.design.recipe))


@dataclass(frozen=True)
class Task:
    """These paths for cells that share their draws; or, with no paths, the cells' `theory`."""

    cells: tuple[Planned, ...]
    paths: range
    revision: int
    theory: Callable[[Cell, Design], Row] | None = None


@dataclass(frozen=True)
class Piece:
    """For each cell's key, a row for each path, or one row of theory.

    A failed row has `error`, and that of an estimator which said nothing of the target is empty.
    A failure that belongs to the machine, such as a lost worker, is not `lasting`: it is reported
    but not stored, so the next run tries again. A `fatal` one stops the sweep.
    """

    paths: range
    rows: dict[str, list[Row]]
    revision: int
    lasting: bool = True
    seconds: float = 0.0
    fatal: str = ""


def run_task(task: Task) -> Piece:
    start, rows = time.perf_counter(), {each.key: list[Row]() for each in task.cells}
    errors: list[bool] = []

    def failure(error: Exception) -> Row:
        errors.append(_is_the_machines(error))
        return {"error": _describe(error)}

    is_users = any(each.runs_users_code for each in task.cells)
    try:
        with running_users_code() if is_users else nullcontext():
            (_add_theory if task.theory else _add_estimates)(task, rows, failure)
    except ProcessError as error:
        return Piece(task.paths, {}, task.revision, lasting=False, fatal=str(error))
    except Exception as error:  # the shared draws could not be made
        return failed_piece(task, _describe(error))
    return Piece(task.paths, rows, task.revision, not any(errors), time.perf_counter() - start)


def failed_piece(task: Task, message: str) -> Piece:
    rows = [{"error": message}] * max(len(task.paths), 1)
    return Piece(task.paths, {each.key: rows for each in task.cells}, task.revision, lasting=False)


def _add_theory(
    task: Task, rows: dict[str, list[Row]], failure: Callable[[Exception], Row]
) -> None:
    assert task.theory
    for each in task.cells:
        try:
            row = task.theory(each.cell, each.design)
            rows[each.key].append({name: float(v) for name, v in row.items() if not is_absent(v)})
        except Exception as error:
            rows[each.key].append(failure(error))


def _add_estimates(
    task: Task, rows: dict[str, list[Row]], failure: Callable[[Exception], Row]
) -> None:
    """Each path, record and call is made once, however many cells look at it."""
    steps = _distinct_calls(task.cells)
    for index, draw in zip(task.paths, steps[0][0].source.draws(task.paths), strict=True):
        source = record = None
        for recording, call, cells in steps:
            try:
                if source is not recording.source and source != recording.source:
                    path, source = recording.source.path(draw, index), recording.source
                if record is None or record.recording is not recording:
                    record = recording.record(draw, index, *path)
                found = call(record)
            except ProcessError:
                raise
            except Exception as error:
                found = dict.fromkeys(call.targets, failure(error))
            for each, target in cells:
                row = found.get(target, {})
                if record and "estimate" in row and not recording.source.recipe:
                    truth = record.truths.get(target, each.truth)
                    row = row if is_absent(truth) else row | {"truth": truth}
                rows[each.key].append(row)


def _distinct_calls(
    cells: tuple[Planned, ...],
) -> list[tuple[Recording, Call, list[tuple[Planned, str]]]]:
    """With the cells and targets that each serves. Those on one path or record are adjacent."""
    tree: dict[object, dict[Recording, dict[Call, list[tuple[Planned, str]]]]] = {}
    for each in cells:
        assert each.design.recording
        assert each.call
        calls = tree.setdefault(each.design.recording.source, {}).setdefault(
            each.design.recording, {}
        )
        calls.setdefault(each.call, []).append((each, each.cell["target"]))
    return [
        (recording, call, served)
        for recordings in tree.values()
        for recording, calls in recordings.items()
        for call, served in calls.items()
    ]


def _is_the_machines(error: BaseException | None) -> bool:
    """Whether the same path might succeed on another day or machine."""
    while error and not isinstance(error, MACHINE_FAULTS) and "numba" not in type(error).__module__:
        error = error.__cause__ or error.__context__
    return error is not None


def _describe(error: Exception) -> str:
    if is_interrupt(error):
        raise KeyboardInterrupt from None
    return f"{type(error).__name__}: {error}"
