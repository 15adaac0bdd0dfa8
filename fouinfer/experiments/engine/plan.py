"""From a config to cells, their cost, and the tasks that are still to do."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from fouinfer.errors import TooFewPointsError
from fouinfer.experiments.config.grid import unroll
from fouinfer.experiments.config.loading import Config
from fouinfer.experiments.engine.results import CellResults
from fouinfer.experiments.engine.tasks import Piece, Planned, Task
from fouinfer.experiments.kind_cell import Cell
from fouinfer.experiments.kind_design import Design
from fouinfer.machine import jobs_that_fit, require_memory
from fouinfer.simulation.drift import REFINEMENT
from fouinfer.simulation.recipe import BYTES_PER_STEP
from fouinfer.theory import inverse_norm
from fouinfer.wording import flag

PIECE_SECONDS = 0.5
FEWEST_PIECES = 4
SAMPLING_SECONDS = 3e-8
THEORY_SECONDS = 0.02
THEORY_CELLS_PER_TASK = 12
ESTIMATOR_BYTES = 130


class Plan:
    """Holds results of one revision of the experiment, by default the present one."""

    def __init__(self, config: Config, seed: int, revision: int | None = None) -> None:
        self.revision = revision or config.kind.revision
        self.config, self.settings = config, config.settings(seed)
        cells = [self._identified(cell) for cell in unroll(config.grid)]
        rows = len(cells) * config.paths
        require_memory(
            rows * (8 * len(config.kind.measured) + 40),
            f"Holding {rows:,} result rows",
            "Use fewer paths, or split the sweep.",
        )
        self.results = {cell.key: self._start(cell) for cell in cells}

    def _identified(self, cell: Cell) -> Cell:
        function = self.config.functions.get(cell.estimator or "")
        return replace(cell, fingerprint=function.fingerprint) if function else cell

    def _start(self, cell: Cell) -> CellResults:
        try:
            design = self.config.kind.design(cell, self.settings)
            if function := self.config.functions.get(cell.estimator or ""):
                design = replace(design, function=function)
            return CellResults(cell, design, self.config.paths)
        except TooFewPointsError as error:
            return CellResults(cell, None, 0, skipped=str(error))

    @property
    def runnable(self) -> list[Planned]:
        return [(each.cell, each.design) for each in self.results.values() if each.design]

    def memory(self, design: Design) -> int:
        """Bytes that one job needs for this cell, apart from Python and its libraries."""
        if design.recipe is None:
            return inverse_norm.BYTES_PER_STEP * design.n * design.needs_memory
        steps = design.recipe.steps * (REFINEMENT if design.recipe.has_feedback else 1)
        simulated = BYTES_PER_STEP * steps + ESTIMATOR_BYTES * design.n
        return simulated if self.config.paths else 0

    def jobs_that_fit(self, jobs: int, insist: bool) -> int:
        """Refuse a cell too large for this machine. Unless `insist`, use fewer jobs if need be."""
        if not self.runnable:
            return 1
        cell, design = max(self.runnable, key=lambda planned: self.memory(planned[1]))
        needed = self.memory(design)
        jobs = jobs if insist else jobs_that_fit(jobs, needed)
        points = design.recipe.steps if design.recipe else design.n
        require_memory(
            needed,
            f"Running {cell.key}, with {points:.4g} points a path, on {jobs} job(s)",
            f"Use fewer {flag.jobs}, a larger step or a shorter horizon, or `paths: 0` for the "
            "theory.",
            jobs,
        )
        return jobs

    def warnings(self) -> list[str]:
        recipes = (design.recipe for _, design in self.runnable if self.config.paths)
        coarse = {recipe.step_warning for recipe in recipes if recipe}
        skipped = [each for each in self.results.values() if each.skipped]
        messages = sorted(filter(None, coarse))[:3]
        if skipped:
            messages.append(
                f"{len(skipped)} cell(s) were not run, such as {skipped[0].cell.key}: "
                f"{skipped[0].skipped}. See the status column."
            )
        return messages

    @property
    def is_complete(self) -> bool:
        return next(self.tasks(), None) is None

    def add(self, piece: Piece) -> None:
        for key, rows in piece.rows.items():
            if key in self.results and piece.revision == self.revision:
                self.results[key].add(piece.paths, rows)

    def tasks(self) -> Iterator[Task]:
        """Made as they are needed, so that memory does not grow with their number."""
        by_driver: dict[object, list[Planned]] = {}
        by_model: dict[object, list[Planned]] = {}
        for cell, design in self.runnable:
            if design.recipe and not self.results[cell.key].done.all():
                # Each of the user's functions has tasks of its own, in case it kills its worker.
                by_driver.setdefault((design.recipe.driver, cell.fingerprint), []).append(
                    (cell, design)
                )
            if self.results[cell.key].theory is None:
                by_model.setdefault((cell.hurst, cell.epsilon or cell.n), []).append((cell, design))
        for group in by_driver.values():
            yield from self._path_tasks(group)
        for group in by_model.values():
            for start in range(0, len(group), THEORY_CELLS_PER_TASK):
                cells = tuple(group[start : start + THEORY_CELLS_PER_TASK])
                yield Task(self.settings, cells, range(0), THEORY_SECONDS * len(cells))

    def _path_tasks(self, group: list[Planned]) -> Iterator[Task]:
        missing = ~np.array([self.results[cell.key].done for cell, _ in group])
        changes = np.flatnonzero((missing[:, 1:] != missing[:, :-1]).any(axis=0)) + 1
        edges = [0, *changes.tolist(), self.config.paths]
        for start, stop in pairwise(edges):
            if cells := tuple(compress(group, missing[:, start])):
                seconds = self._seconds_per_path(cells)
                size = min(PIECE_SECONDS / seconds, self.config.paths / FEWEST_PIECES)
                size = 2 * math.ceil(size / 2)  # paths come in pairs
                for first in range(start, stop, size):
                    paths = range(first, min(first + size, stop))
                    yield Task(self.settings, cells, paths, seconds * len(paths))

    def _seconds_per_path(self, cells: tuple[Planned, ...]) -> float:
        steps = max(design.recipe.steps for _, design in cells if design.recipe)
        return SAMPLING_SECONDS * steps + sum(self.config.kind.seconds(d) for _, d in cells)
