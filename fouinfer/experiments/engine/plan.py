"""From a config to cells, their memory, and the tasks that are still to do."""

from collections.abc import Iterator
from itertools import compress, pairwise

import numpy as np

from fouinfer.errors import InputError, TooFewPointsError
from fouinfer.experiments import legacy
from fouinfer.experiments.cell import Cell
from fouinfer.experiments.config.grid import unroll
from fouinfer.experiments.config.loading import Config
from fouinfer.experiments.engine.pace import Pace
from fouinfer.experiments.engine.planning import plan_cell, released_key, used_axes
from fouinfer.experiments.engine.results import CellResults, Outcomes
from fouinfer.experiments.engine.tasks import Piece, Planned, Task
from fouinfer.experiments.study import Design
from fouinfer.machine import jobs_that_fit, require_memory
from fouinfer.simulation.drift import REFINEMENT
from fouinfer.simulation.recipe import BYTES_PER_STEP
from fouinfer.theory import inverse_norm
from fouinfer.wording import flag

THEORY_CELLS_PER_TASK = 12
ESTIMATOR_BYTES = 130


class Plan:
    """Holds results of one revision of the experiment, by default the present one."""

    def __init__(self, config: Config, seed: int, revision: int | None = None) -> None:
        self.revision = revision or config.kind.revision
        self.config, self.settings, self.pace = config, config.settings(seed), Pace(config.paths)
        cells = [cell for cell in unroll(config.grid, config.parts, config.kind) if self._has(cell)]
        rows = len(cells) * config.paths
        require_memory(
            rows * (8 * len(config.kind.measured) + 40),
            f"Holding {rows:,} result rows",
            "Use fewer paths, or split the sweep.",
        )
        self._outcomes: dict[str, Outcomes] = {}
        self.results = [self._start(cell) for cell in cells]
        self._require_truths()

    def _has(self, cell: Cell) -> bool:
        """An estimator that says nothing of a target has no row for it."""
        label = cell["estimator"]
        return not label or self.config.parts.estimator(label, cell["target"]) is not None

    def _start(self, cell: Cell) -> CellResults:
        try:
            planned = plan_cell(cell, self.config, self.settings)
        except TooFewPointsError as error:
            return CellResults(cell, skipped=str(error))
        paths = self.config.paths if planned.call else 0
        outcomes = self._outcomes.setdefault(planned.key, Outcomes(paths))
        if not planned.runs_users_code:
            self._outcomes.setdefault(released_key(planned), outcomes)
        return CellResults(cell, planned, outcomes, range(paths))

    def _require_truths(self) -> None:
        """A function may yet return one."""
        simulated = [each for each in self.runnable if each.call]
        known = {e.cell["target"] for e in simulated if e.truth is not None or not e.design.recipe}
        if lacking := sorted({each.cell["target"] for each in simulated} - known):
            raise InputError(
                f"The target {lacking[0]} has no truth: no process of the study has it. Choose "
                "another process, or give it as an axis."
            )

    @property
    def runnable(self) -> list[Planned]:
        return [each.planned for each in self.results if each.planned]

    def memory(self, design: Design) -> int:
        """Bytes that one job needs for this cell, apart from Python and its libraries."""
        if design.recording is None:
            return inverse_norm.BYTES_PER_STEP * design.n * design.needs_memory
        steps = design.recording.source.grid.steps
        if design.recipe and design.recipe.has_feedback:
            steps *= REFINEMENT
        return BYTES_PER_STEP * steps + ESTIMATOR_BYTES * design.n if self.config.paths else 0

    def jobs_that_fit(self, jobs: int, insist: bool) -> int:
        """Refuse a cell too large for this machine. Unless `insist`, use fewer jobs if need be."""
        if not self.runnable:
            return 1
        largest = max(self.runnable, key=lambda each: self.memory(each.design))
        needed = self.memory(largest.design)
        jobs = jobs if insist else jobs_that_fit(jobs, needed)
        require_memory(
            needed,
            f"Running {largest.cell}, with {largest.design.points:.4g} points a path, on {jobs} "
            "job(s)",
            f"Use fewer {flag.jobs}, a larger step or a shorter horizon, or `paths: 0` for the "
            "theory.",
            jobs,
        )
        return jobs

    def warnings(self) -> list[str]:
        runnable, skipped = self.runnable, [each for each in self.results if each.skipped]
        recipes = (each.design.recipe for each in runnable if self.config.paths)
        coarse = {recipe.step_warning for recipe in recipes if recipe}
        notes = (note for each in runnable if each.call for note in each.call.notes)
        messages = [*self.config.notes, *dict.fromkeys(notes), *sorted(filter(None, coarse))[:3]]
        used = {name for each in runnable for name in used_axes(each)}
        for name in dict.fromkeys(name for each in runnable for name in each.cell.given):
            if name not in used:
                messages.append(
                    f"The axis {name} is not used by any process or estimator of this study, so it "
                    "changes no result. Remove it."
                )
        if skipped:
            messages.append(
                f"{len(skipped)} cell(s) were not run, such as {skipped[0].cell}: "
                f"{skipped[0].skipped}. See the status column."
            )
        return messages

    @property
    def is_complete(self) -> bool:
        return next(self.tasks(), None) is None

    def count(self) -> tuple[int, int]:
        """The estimates that are in hand, and those that are wanted."""
        wanted = self._wanted().values()
        stored = sum(
            int(outcomes.done[paths.start : paths.stop].sum()) for _, outcomes, paths in wanted
        )
        return stored, sum(len(paths) for _, _, paths in wanted)

    def add(self, piece: Piece) -> None:
        for key, rows in piece.rows.items():
            outcomes = self._outcomes.get(key) or self._outcomes.get(legacy.present_key(key))
            if outcomes and piece.revision == self.revision:
                outcomes.add(piece.paths, rows)

    def _wanted(self) -> dict[str, tuple[Planned, Outcomes, range]]:
        """Each key once, though several cells may share it."""
        wanted: dict[str, tuple[Planned, Outcomes, range]] = {}
        for each in sorted(self.results, key=lambda each: len(each.paths)):
            if each.planned:
                wanted[each.planned.key] = each.planned, each.outcomes, each.paths
        return wanted

    def tasks(self) -> Iterator[Task]:
        """Made as they are needed, so that each is sized by the cost of those before it."""
        by_driver: dict[object, list[tuple[Planned, Outcomes, range]]] = {}
        by_model: dict[object, list[Planned]] = {}
        for planned, outcomes, paths in self._wanted().values():
            if recording := planned.design.recording:
                by_driver.setdefault(recording.source.driver, []).append((planned, outcomes, paths))
            if outcomes.theory is None:  # cells of one model share what its theory caches
                model = planned.cell["hurst"], planned.cell["epsilon"] or planned.cell["n"]
                by_model.setdefault(model, []).append(planned)
        for group in by_driver.values():
            yield from self._path_tasks(group)
        for cells in by_model.values():
            for start in range(0, len(cells), THEORY_CELLS_PER_TASK):
                part = tuple(cells[start : start + THEORY_CELLS_PER_TASK])
                yield Task(part, range(0), self.revision, self.config.kind.theory)

    def _path_tasks(self, group: list[tuple[Planned, Outcomes, range]]) -> Iterator[Task]:
        # cells × paths, true where an estimate is still to do
        missing = np.zeros((len(group), max(paths.stop for _, _, paths in group)), dtype=bool)
        for row, (_, outcomes, paths) in zip(missing, group, strict=True):
            row[paths.start : paths.stop] = ~outcomes.done[paths.start : paths.stop]
        changes = np.flatnonzero((missing[:, 1:] != missing[:, :-1]).any(axis=0)) + 1
        for start, stop in pairwise([0, *changes.tolist(), missing.shape[1]]):
            while start < stop and missing[:, start].any():
                cells = tuple(compress((planned for planned, _, _ in group), missing[:, start]))
                paths = range(start, min(start + self.pace.paths_for(cells), stop))
                yield Task(cells, paths, self.revision)
                start = paths.stop
