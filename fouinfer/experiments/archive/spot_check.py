"""A random sample of a study's paths computed again, and held against the stored rows."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.runnable import RunnableCell
from fouinfer.experiments.config.study import Study
from fouinfer.experiments.engine.tasks import Execute, Task
from fouinfer.experiments.store.pieces import THEORY_REVISION, Piece, is_result
from fouinfer.experiments.store.results import StoredRows
from fouinfer.experiments.store.verification import OF_THE_ESTIMATE, differing, typical_size
from fouinfer.experiments.summary.cells import CellResults
from fouinfer.messages.text import counted, printable
from fouinfer.runtime.arrays import Integers

# So many paths show a fault on 1% of a cell's paths 95 times in 100. More would add little.
MOST_PATHS_A_CELL = 300
# A task whose paths are consecutive is quicker, so those are taken when all are to be checked.
PATHS_A_TASK = 16
CHANCE_OF_A_MISS = 0.05
# Columns that are no results: they vary between runs, or are only words.
INCIDENTAL = ("seconds", "warning", "process_warning", "error", THEORY_REVISION)


@dataclass
class Sampled:
    """What was computed again. `paths` has their number for each cell, by its key.

    `draws` counts the random choices, of which one serves all the cells that share a path.
    `differences` has the first in each cell.
    """

    cells: Sequence[CellResults]
    paths: Counter[str] = field(default_factory=Counter)
    draws: int = 0
    theories: int = 0
    differences: dict[str, str] = field(default_factory=dict)

    def sentences(self) -> Iterator[str]:
        """How many were compared, and how far a sample of that size can be trusted."""
        simulated = [each for each in self.cells if each.planned and _results(each).size]
        total, done = sum(_results(each).size for each in simulated), self.paths.total()
        if done and done == total:
            yield f"All {counted(total, 'estimate')} were computed again from their seeds."
        elif done:
            fewest = min(self.paths[each.planned.key] for each in simulated if each.planned)
            yield (
                f"A random {done:,} of the {total:,} estimates were computed again from their "
                f"seeds, with at least {fewest:,} from each of {counted(len(simulated), 'cell')}."
            )
            yield (
                f"Such a sample shows a fault 95 times in 100 if that touches "
                f"{_least_share(self.draws)} of all paths, or {_least_share(fewest)} of those of "
                "one cell. It may miss a rarer one."
            )
        if wanted := sum(map(_has_theory, self.cells)):
            share = f"{self.theories:,} of " if self.theories < wanted else ""
            yield f"The values from theory were computed again in {share}{counted(wanted, 'cell')}."


def _least_share(draws: int) -> str:
    """The share of paths that so many independent draws are unlikely to miss, rounded up."""
    share = 100 * (1 - math.pow(CHANCE_OF_A_MISS, 1 / max(draws, 1)))
    return f"{math.ceil(share)}%" if share > 1 else f"{math.ceil(100 * share) / 100:g}%"


def spot_check(
    study: Study,
    cells: Sequence[CellResults],
    execute: Execute,
    deadline: float,
    on_progress: Callable[[float], None],
) -> Sampled:
    """Compute one path of every cell, and then more in turn, until the deadline on the clock.

    With an infinite deadline, all are computed. The sample has no seed, so that no author can
    foresee it.
    """
    sampled, start = Sampled(cells), time.monotonic()
    stored = {each.planned.key: each.stored for each in cells if each.planned}
    sizes = {key: typical_size(rows) for key, rows in stored.items()}
    turns = [_tasks(study, group, deadline == math.inf) for group in _on_shared_draws(cells)]
    experiment = study.config.experiment
    theories = [
        Task((each.planned,), range(0), study.revision, experiment.theory)
        for each in cells
        if each.planned and _has_theory(each)
    ]
    required = [own[0] for own in turns]
    later = (
        own[k] for k in range(1, max(map(len, turns), default=0)) for own in turns if k < len(own)
    )
    count = len(theories) + sum(map(len, turns))
    with closing(execute(chain(required, theories, later))) as finished:
        for done, (task, piece) in enumerate(finished, 1):
            for planned in task.cells:
                _compare(sampled, planned, piece, stored[planned.key], sizes[planned.key])
            sampled.draws += len(task.paths)
            sampled.theories += bool(task.theory)
            required = [each for each in required if each.cells is not task.cells or task.theory]
            elapsed = (time.monotonic() - start) / max(deadline - start, 1e-9)
            on_progress(min(max(done / count, elapsed), 1.0))
            if not required and time.monotonic() >= deadline:
                break
    return sampled


def _results(cell: CellResults) -> Integers:
    """The cell's paths, but for those that timed out or met a fault of the machine."""
    return cell.finished[cell.stored.is_result[cell.finished]]


def _has_theory(cell: CellResults) -> bool:
    return bool((cell.stored.theory or {}).keys() - {*INCIDENTAL, "retry"})


def _on_shared_draws(cells: Sequence[CellResults]) -> list[list[CellResults]]:
    """The cells in groups that one draw serves, and that have results on the same paths."""
    groups: dict[object, list[CellResults]] = {}
    for each in cells:
        if each.planned and (recording := each.planned.design.recording) and _results(each).size:
            groups.setdefault((recording.source.driver, _results(each).tobytes()), []).append(each)
    return list(groups.values())


def _tasks(study: Study, group: Sequence[CellResults], takes_all: bool) -> list[Task]:
    cells, paths = tuple(each.planned for each in group if each.planned), _results(group[0])
    if takes_all:
        runs = np.split(paths, np.flatnonzero(np.diff(paths) > 1) + 1)
        parts = [
            run[k : k + PATHS_A_TASK] for run in runs for k in range(0, run.size, PATHS_A_TASK)
        ]
    else:
        parts = list(np.random.default_rng().permutation(paths)[:MOST_PATHS_A_CELL, None])
    ranges = (range(int(each[0]), int(each[-1]) + 1) for each in parts)
    return [Task(cells, each, study.revision, timeout=study.config.timeout) for each in ranges]


def _compare(
    sampled: Sampled, planned: RunnableCell, piece: Piece, stored: StoredRows, size: float
) -> None:
    """Add one cell's rows of the piece to the sample."""
    cause = str(piece.fatal).partition(" That was on path")[0]
    failure = [{"error": cause, "retry": True}] * max(len(piece.paths), 1)
    rows = piece.rows.get(planned.key, failure)
    if piece.paths:
        olds = {f"Path {k + 1}": stored.row(k) or {} for k in piece.paths}
    else:
        olds, size = {"The theory": stored.theory or {}}, 0.0
    for (place, old), new in zip(olds.items(), rows, strict=True):
        if fault := _fault(old, new, size):
            text = printable(f"{place} of the cell ({planned.cell}) {fault}.")
            sampled.differences.setdefault(planned.key, text)
    sampled.paths[planned.key] += len(piece.paths)


def _fault(old: Row, new: Row, size: float) -> str | None:
    """How a row that was computed again departs from the stored one. Any two failures are alike."""
    if "error" in new and not (is_result(new) and "error" in old):
        return f"could not be computed again: {new['error'].rstrip('.')}"
    if "error" in old and "error" not in new:
        return "is stored as a failure, and did not fail again"
    if "estimate" in new and "estimate" not in old:
        return "has no stored estimate, and gave one"
    for name in (each for each in old if each not in INCIDENTAL):
        if name not in new or differing(
            old[name], new[name], size if name in OF_THE_ESTIMATE else 0
        ):
            return f"has {name} = {old[name]}, and computing it again gave {new.get(name, 'none')}"
    return None
