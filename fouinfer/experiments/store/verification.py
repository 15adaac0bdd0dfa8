"""Stored rows computed again, to see whether the user's functions still give them.

The fingerprint of a function cannot see a data file, an R script or a library. So before rows are
used again, a few are computed again, each twice over:

    both tries give the stored row       the rows are sound
    the tries agree, on another value    the function has changed
    the tries differ                     it has randomness or state of its own
    a try fails                          nothing is known, since a file may only be away

This module gathers that evidence. current.py acts on it.
"""

import math
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.runnable import Producer, RunnableCell
from fouinfer.experiments.config.study import Study
from fouinfer.experiments.engine.tasks import Execute, Task
from fouinfer.experiments.parts.calls import USERS_EXTRAS
from fouinfer.experiments.store.pieces import is_result
from fouinfer.experiments.store.results import Results, StoredRows
from fouinfer.experiments.summary.cells import CellResults, cell_results
from fouinfer.experiments.summary.measures import known

# After each function's first check, further rows are tried for this share of the time that the
# stored work took, and for at least so many seconds. A resume then never feels like a rerun.
SHARE_OF_THE_WORK, SECONDS = 0.02, 1.0
# No cell gets more checks than this, which see a change on a tenth of its paths 97 times in 100.
PATHS_A_CELL = 32
# Machines differ near 1e-15, which an optimiser or single precision can raise to 1e-7.
TOLERANCE = 1e-6
OF_THE_PATH = ("checksum", "variation", "truth")
OF_THE_ESTIMATE = ("estimate", "low", "high")


class Recomputed(NamedTuple):
    """A path's row, on which two tries agreed. If they failed, it has only the path's columns."""

    planned: RunnableCell
    path: int
    row: Row
    is_whole: bool

    def blames(self, stored: StoredRows) -> str | None:
        """The user's function by which these rows differ from this one, if they hold its path."""
        old = stored.row(self.path)
        if old is None or not is_result(old):
            return None
        if not self.is_whole:
            return self.planned.cell["process"] if _paths_differ(old, self.row) else None
        return to_blame(self.planned, old, self.row, typical_size(stored))


def typical_size(stored: StoredRows) -> float:
    """That of a cell's estimates. One near 0 has the rounding errors of its larger neighbours."""
    sizes = abs(known(stored.column("estimate", np.flatnonzero(stored.done[:1000]))))
    return float(np.median(sizes)) if sizes.size else 0.0


@dataclass
class Evidence:
    """What one verification found.

    `unrepeatable` names functions, and `errors` has what stood in the way of checking a producer.
    `first_paths` has the first path of some cells, by the cell's name. `unreached` are the cells
    for which there was no time, and `check_order` says which to begin with on the next sweep.
    """

    recomputed: dict[Producer, list[Recomputed]] = field(default_factory=dict)
    unrepeatable: set[str] = field(default_factory=set)
    errors: dict[Producer, str] = field(default_factory=dict)
    first_paths: dict[str, Row] = field(default_factory=dict)
    unreached: list[RunnableCell] = field(default_factory=list)
    check_order: list[int] = field(default_factory=list)


def recompute(study: Study, results: Results, execute: Execute) -> Evidence:
    """Compute some rows again: one for each function, and then more from every cell in turn."""
    evidence, task_for = Evidence(), _task_maker(study)
    cells = [e for e in cell_results(study, results) if e.planned and e.planned.users_names]
    stored = _stored_paths(cells, results.trust.check_order, study.seed)
    first_cells = list(_one_for_each_function(e for e in study.runnable if e.users_names))
    if not first_cells or not study.config.paths:
        return evidence
    required = [task_for(each, 0) for each in first_cells]
    required += (task_for(each, stored[each][0]) for each in _one_for_each_function(stored))
    waiting = {_place(task): task for task in required}
    first_places = set(waiting)
    in_turns = (task_for(each, path) for each, path in _in_turns(stored))
    further = (task for task in in_turns if _place(task) not in first_places)
    budget = max(SHARE_OF_THE_WORK * sum(each.stored.seconds for each in cells), SECONDS)
    reached, deadline = set[str](), math.inf
    with closing(execute(chain(list(waiting.values()), further))) as finished:
        for task, piece in finished:
            for planned in task.cells:
                tries = piece.rows.get(planned.key) or [{"error": str(piece.fatal), "retry": True}]
                _weigh(evidence, study, planned, task.paths.start, tries, results.of(planned))
                if results.of(planned).done[task.paths.start]:
                    reached.add(planned.key)
                if planned in first_cells and not task.paths.start and is_result(tries[0]):
                    evidence.first_paths[str(planned.cell)] = tries[0]
            waiting.pop(_place(task), None)
            if not waiting:  # from then on, so that no start of a worker or a compiler counts
                deadline = min(deadline, time.monotonic() + budget)
            if time.monotonic() >= deadline:
                break
    for planned in first_cells:  # a passing fault must not make sound shards disagree
        earlier = results.trust.first_paths.get(str(planned.cell))
        if earlier and planned.producer in evidence.errors:
            evidence.first_paths[str(planned.cell)] = earlier
    evidence.unreached = [each for each in stored if each.key not in reached]
    in_order = [*evidence.unreached, *(each.planned for each in cells if each.planned)]
    evidence.check_order = list(dict.fromkeys(map(_short_name, in_order)))
    return evidence


def _weigh(
    evidence: Evidence,
    study: Study,
    planned: RunnableCell,
    path: int,
    tries: Sequence[Row],
    stored: StoredRows,
) -> None:
    """Add the tries of one path to the evidence."""
    errors = [row["error"] for row in tries if "error" in row]
    if errors and "estimate" in (stored.row(path) or {}):
        evidence.errors.setdefault(planned.producer, errors[0])
    if errors:
        tries = [{name: row[name] for name in OF_THE_PATH if name in row} for row in tries]
    if name := to_blame(planned, tries[0], tries[-1]):
        evidence.unrepeatable.add(name)
        return
    # One of our estimators may have been revised since it made the rows of a finished folder.
    experiment, label = study.config.experiment, planned.producer.estimator
    is_revised = planned.revision != experiment.first_with_same_numbers(
        label, study.config.revision
    )
    is_whole = not errors and not (is_revised and planned.producer.estimator_code is None)
    found = Recomputed(planned, path, tries[0], is_whole)
    evidence.recomputed.setdefault(planned.producer, []).append(found)


def to_blame(planned: RunnableCell, old: Row, new: Row, size: float = 0.0) -> str | None:
    """The user's function that made two rows of one path differ, or None if they agree.

    Rows that differ always blame one. It is the estimator, unless that is ours or the paths are
    seen to differ. Any two failures are alike. `size` is that of a typical estimate.
    """
    if _paths_differ(old, new):
        return str(planned.cell["process"])
    lacks_one = any((name in old) != (name in new) for name in OF_THE_ESTIMATE)
    if lacks_one or _differ(old, new, OF_THE_ESTIMATE, size) or _differ(old, new, USERS_EXTRAS):
        return planned.users_names[-1]
    return None


def _paths_differ(old: Row, new: Row) -> bool:
    return _differ(old, new, OF_THE_PATH)


def _differ(old: Row, new: Row, names: Iterable[str], size: float = 0.0) -> bool:
    """Whether any of these columns that both rows have differ by more than machines do."""
    return any(differing(old[n], new[n], size) for n in names if n in old and n in new)


def differing(old: float | str, new: float | str, size: float) -> bool:
    """Whether two values differ by more than machines do. `size` is that of a typical one."""
    if isinstance(old, str) or isinstance(new, str):
        return old != new
    return not math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE * size)


def _stored_paths(
    cells: Sequence[CellResults], check_order: Sequence[int], seed: int
) -> dict[RunnableCell, list[int]]:
    """The paths to try, for one cell of each call that has any results.

    Cells that the last sweep lacked come first, and then those that it did not reach. A cell's
    paths are in random order, but begin with a success and a failure if it has both.
    """
    generator, chosen = np.random.default_rng(seed), {}
    ranks = {name: rank for rank, name in enumerate(check_order)}
    for each in cells:
        assert each.planned
        paths = generator.permutation(each.finished[each.stored.is_result[each.finished]])
        if paths.size and each.planned.work not in chosen:
            has_failed = np.isnan(each.stored.column("estimate", paths))
            first = [*paths[~has_failed][:1].tolist(), *paths[has_failed][:1].tolist()]
            ordered = dict.fromkeys([*first, *paths[:PATHS_A_CELL].tolist()])
            chosen[each.planned.work] = each.planned, list(ordered)[:PATHS_A_CELL]
    return dict(sorted(chosen.values(), key=lambda pair: ranks.get(_short_name(pair[0]), -1)))


def _in_turns(stored: dict[RunnableCell, list[int]]) -> Iterator[tuple[RunnableCell, int]]:
    """A path from every cell, and then a second from every cell, and so on."""
    for turn in range(PATHS_A_CELL):
        yield from ((each, paths[turn]) for each, paths in stored.items() if turn < len(paths))


def _one_for_each_function(cells: Iterable[RunnableCell]) -> Iterator[RunnableCell]:
    """The first cells that between them run each function, at each of its settings."""
    seen = set[tuple[str, str | None]]()
    for each in sorted(cells, key=lambda each: -len(each.users_names)):
        own = set[tuple[str, str | None]]()
        if each.producer.process_code:
            own.add(("process", each.producer.process))
        if each.producer.estimator_code:
            own.add(("estimator", each.producer.estimator))
        if own - seen:
            seen |= own
            yield each


def _task_maker(study: Study) -> Callable[[RunnableCell, int], Task]:
    """What makes the task for a cell's path, with the other targets that the same call serves."""
    by_call: dict[object, dict[str, RunnableCell]] = {}
    for each in study.runnable:
        by_call.setdefault(each.work, {}).setdefault(each.key, each)

    def task_for(planned: RunnableCell, index: int) -> Task:
        cells, paths = tuple(by_call[planned.work].values()), range(index, index + 1)
        return Task(cells, paths, study.revision, timeout=study.config.timeout, tries=2)

    return task_for


def _place(task: Task) -> tuple[str, int]:
    return task.cells[0].key, task.paths.start


def _short_name(planned: RunnableCell) -> int:
    return zlib.crc32(planned.key.encode())
