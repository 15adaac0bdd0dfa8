"""How many paths a task should hold, from the measured cost of those before it."""

import math
from collections.abc import Sequence

from fouinfer.experiments.engine.tasks import RunnableCell, Task

# Long enough that storing a piece costs little; short enough that a kill loses little.
PIECE_SECONDS = 0.4
FEWEST_PIECES = 4


class Pace:
    def __init__(self, paths: int) -> None:
        self._most = paths / FEWEST_PIECES
        # For each set of estimators: the seconds that a path last took, and its points.
        self._latest: dict[frozenset[object], tuple[float, int]] = {}

    def observe(self, task: Task, seconds: float) -> None:
        if task.paths and seconds:
            self._latest[_estimators(task.cells)] = seconds / len(task.paths), _points(task.cells)

    def paths_for(self, cells: Sequence[RunnableCell]) -> int:
        """An even number, since paths are drawn in pairs. Fewer points are not taken as cheaper."""
        seconds, points = self._latest.get(_estimators(cells), (PIECE_SECONDS, 1))
        seconds *= max(1, _points(cells) / points)
        return 2 * math.ceil(min(PIECE_SECONDS / seconds, self._most) / 2)


def _estimators(cells: Sequence[RunnableCell]) -> frozenset[object]:
    return frozenset((each.cell["process"], each.cell["estimator"]) for each in cells)


def _points(cells: Sequence[RunnableCell]) -> int:
    return sum(each.design.points for each in cells)
