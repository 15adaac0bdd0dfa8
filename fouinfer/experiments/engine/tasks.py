"""A unit of work, and what comes back from it. Both cross to other processes and machines."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass

from fouinfer.errors import is_interrupt
from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.kind_design import Design, SampledPath
from fouinfer.experiments.kinds import EXPERIMENTS
from fouinfer.experiments.report.tables import Row
from fouinfer.text import is_absent

MACHINE_FAULTS = (OSError, MemoryError, ImportError, SystemError, EOFError, pickle.PickleError)
Planned = tuple[Cell, Design]


@dataclass(frozen=True)
class Task:
    """These paths for cells that share their noise; or, with no paths, the cells' theory."""

    settings: Settings
    cells: tuple[Planned, ...]
    paths: range
    seconds: float


@dataclass(frozen=True)
class Piece:
    """For each cell's key, a row for each path, or one row of theory. A failed row has `error`.

    A failure that belongs to the machine, such as a lost worker, is not `lasting`: it is reported
    but not stored, so the next run tries again.
    """

    paths: range
    rows: dict[str, list[Row]]
    revision: int
    lasting: bool = True


def run_task(task: Task) -> Piece:
    kind = EXPERIMENTS[task.settings.experiment]
    rows, lasting = {cell.key: list[Row]() for cell, _ in task.cells}, True
    compute, calls = (kind.measure, _draws(task)) if task.paths else (kind.theory, task.cells)
    try:
        for cell, *arguments in calls:
            try:
                row = _storable(compute(cell, *arguments))
            except Exception as error:
                row, lasting = {"error": _describe(error)}, lasting and not _is_the_machines(error)
            rows[cell.key].append(row)
    except Exception as error:  # the shared noise could not be drawn
        return failed_piece(task, _describe(error))
    return Piece(task.paths, rows, kind.revision, lasting)


def failed_piece(task: Task, message: str) -> Piece:
    rows = [{"error": message}] * max(len(task.paths), 1)
    revision = EXPERIMENTS[task.settings.experiment].revision
    return Piece(task.paths, {cell.key: rows for cell, _ in task.cells}, revision, lasting=False)


def _draws(task: Task) -> Iterator[tuple[Cell, Design, SampledPath]]:
    runnable = [(cell, design, design.recipe) for cell, design in task.cells if design.recipe]
    samples = runnable[0][2].driver.sampler().each(task.paths)
    for index, sample in zip(task.paths, samples, strict=True):
        draw = None
        for cell, design, recipe in runnable:
            if draw is None or draw.recipe != recipe:
                draw = SampledPath(recipe, sample, index)
            yield cell, design, draw


def _is_the_machines(error: BaseException | None) -> bool:
    """Whether the same path might succeed on another day or machine."""
    while error and not isinstance(error, MACHINE_FAULTS) and "numba" not in type(error).__module__:
        error = error.__cause__ or error.__context__
    return error is not None


def _storable(row: Row) -> Row:
    """As text and floats."""
    if "estimate" in row and is_absent(row["estimate"]):
        return {"error": f"The estimate is {row['estimate']}."}
    known = {name: value for name, value in row.items() if not is_absent(value)}
    return {name: v if isinstance(v, str) else float(v) for name, v in known.items()}


def _describe(error: Exception) -> str:
    if is_interrupt(error):
        raise KeyboardInterrupt from None
    return f"{type(error).__name__}: {error}"
