"""`precision`: a cell doubles its paths until its Monte Carlo errors are small enough.

Each decision rests on the first 400, 800, 1,600, … paths alone, so it does not depend on the jobs,
on an interruption, or on what more is stored.
"""

import math
from collections.abc import Sequence

from fouinfer.experiments.config.precision import Precision
from fouinfer.experiments.engine.results import CellResults
from fouinfer.experiments.measures import Sample, known
from fouinfer.experiments.study import Experiment


def grow(
    rows: Sequence[CellResults], experiment: Experiment, precision: Precision, cap: int
) -> None:
    """The rows of one cell: its estimators and targets, which keep the same paths."""
    while all(each.finished.size == len(each.paths) for each in rows):
        samples = (each.sample(experiment) for each in rows)
        lacking = [not _is_precise(sample, experiment, precision) for sample in samples]
        count = len(rows[0].paths)
        if not any(lacking) or count >= cap:
            for each, lacks in zip(rows, lacking, strict=True):
                each.is_capped = lacks
            return
        for each in rows:
            each.paths = range(min(2 * count, cap))


def _is_precise(sample: Sample, experiment: Experiment, precision: Precision) -> bool:
    """More paths are no help to a row that always fails, or that lacks the measure."""
    if sample.estimates.size < 2:
        return not sample.estimates.size
    for name, wanted in precision.errors.items():
        se = experiment.shared_measures[name](sample).se
        if name == "coverage" and (covered := known(sample.covered)).size:
            share = (covered.sum() + 2) / (covered.size + 4)  # or 100 hits in 100 would look exact
            se = math.sqrt(share * (1 - share) / covered.size)
        if se > wanted:
            return False
    return True
