"""Each cell of a study beside its stored rows: how far it is, and its row of the summary."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.study import Study, StudyCell, on_the_same_paths
from fouinfer.experiments.parts.interfaces import Experiment
from fouinfer.experiments.parts.returned import LARGEST
from fouinfer.experiments.store.results import Results, StoredRows
from fouinfer.experiments.summary.measures import Measured, Sample, known
from fouinfer.experiments.summary.precision import is_precise
from fouinfer.runtime.arrays import Integers

TARGET_MISSING = "The estimator said nothing of this target on this path, though it did on others."


@dataclass(frozen=True, eq=False)
class CellResults(StudyCell):
    """A cell with the `paths` that are wanted of it, and the rows that are `stored`.

    It `is_capped` if it has all the paths allowed, and still lacks the precision asked for.
    `unrepeatable` names those of its functions that gave two results on one path.
    """

    stored: StoredRows = field(default_factory=lambda: StoredRows(0))
    is_capped: bool = False
    unrepeatable: tuple[str, ...] = ()

    @property
    def finished(self) -> Integers:
        done = self.stored.done[self.paths.start : self.paths.stop]
        return self.paths.start + np.flatnonzero(done)

    @property
    def lacks_theory(self) -> bool:
        return bool(self.planned and self.wants_theory and self.stored.theory is None)

    @property
    def lacks_target(self) -> bool:
        """Whether its estimator returned, but never with this target."""
        paths = self.finished
        has_estimate = ~np.isnan(self.stored.column("estimate", paths))
        return not has_estimate.any() and len(self.messages("error")) < paths.size

    @property
    def errors(self) -> dict[int, str]:
        """The message of each failed path, by the path's number from 0."""
        paths = self.finished
        failed = paths[np.isnan(self.stored.column("estimate", paths))]
        return dict.fromkeys(failed.tolist(), TARGET_MISSING) | self.messages("error")

    def messages(self, kind: str) -> dict[int, str]:
        """Each path's `error`, `warning` or `process_warning`, if it has one."""
        if kind not in self.stored.columns:
            return {}
        paths = self.finished
        pairs = zip(paths.tolist(), self.stored.column(kind, paths).tolist(), strict=True)
        return {index: message for index, message in pairs if isinstance(message, str)}

    @property
    def failure(self) -> str | None:
        return next(iter(self.errors.values()), (self.stored.theory or {}).get("error"))

    def sample(self, experiment: Experiment, paths: Integers | None = None) -> Sample:
        """The sample of these paths, or by default of the paths that did not fail."""
        if not self.planned:
            nothing = np.empty(0)
            return Sample(nothing, nothing, nothing, nothing, {}, {})
        if paths is None:
            paths = self.finished[~np.isnan(self.stored.column("estimate", self.finished))]
        column, design = self.stored.column, self.planned.design
        truths = column("truth", paths)
        if design.recipe and self.planned.truth is not None:
            truths = np.full(paths.size, float(self.planned.truth))
        low, high = (column(name, paths) for name in experiment.interval)
        return Sample(
            estimates=column("estimate", paths),
            truths=truths,
            low=np.where(low <= -LARGEST, -np.inf, low),
            high=np.where(np.isnan(high) & ~np.isnan(low), np.inf, high),
            columns={name: column(name, paths) for name in self.stored.columns},
            parameters=design.recording.source.truths if design.recording else {},
        )

    def summary(self, experiment: Experiment) -> tuple[Row, list["Caveat"]]:
        """The cell's columns of results, and the caveats that go with them."""
        caveats: list[Caveat] = []
        row: Row = {"paths": self.finished.size, "failed": len(self.errors)}
        if self.stored.theory and "error" not in self.stored.theory:
            row |= self.stored.theory
        if self.planned and self.planned.design.recipe:
            row["truth"] = self.planned.truth
        if row["paths"] > row["failed"]:
            sample = self.sample(experiment)
            row["truth"] = sample.truth
            row["paths_with_interval"] = known(sample.low).size
            measures: dict[str, Callable[[Sample], Measured | float]] = {
                **experiment.shared_measures
            }
            for name, measure in (measures | dict(experiment.measures)).items():
                with np.errstate(over="ignore", invalid="ignore"):  # of huge estimates' errors
                    row |= as_columns(name, measure(sample))
            caveats = list(_caveats(sample))
        return row | {"status": self._status(caveats)}, caveats

    def _status(self, caveats: Iterable["Caveat"]) -> str:
        states = [self.skipped]
        if self.finished.size < len(self.paths):
            states.append(f"unfinished: {self.finished.size} of {len(self.paths)} paths")
        elif self.lacks_theory:
            states.append("unfinished: the theory is missing")
        if failure := self.failure:
            states.append(f"failed: {failure}")
        for name in self.unrepeatable:
            states.append(f"unrepeatable: {name} has randomness or state of its own")
        states += (f"{each.kind}: {each.paths} of {each.total} paths" for each in caveats)
        if self.is_capped:
            states.append(f"cap: precision not reached in {len(self.paths)} paths")
        return "; ".join(filter(None, states)) or "ok"


def cell_results(study: Study, results: Results) -> list[CellResults]:
    """The study's cells, each with as many paths as its precision calls for so far."""
    cells = []
    for each in study.cells:
        found = CellResults(each.cell, each.planned, each.skipped, each.paths, each.wants_theory)
        if each.planned:
            names = [n for n in each.planned.users_names if n in results.trust.unrepeatable]
            found = replace(found, stored=results.of(each.planned), unrepeatable=tuple(names))
        cells.append(found)
    if not study.config.precision:
        return cells
    grown: dict[CellResults, CellResults] = {}
    for group in on_the_same_paths(each for each in cells if each.paths):
        grown |= dict(zip(group, _grown(group, study), strict=True))
    return [grown.get(each, each) for each in cells]


def _grown(group: Sequence[CellResults], study: Study) -> Sequence[CellResults]:
    """Cells on the same paths, which double those until their Monte Carlo errors are small enough.

    Each decision rests on the first 400, 800, 1,600, … paths alone, so it does not depend on the
    jobs, on an interruption, or on what more is stored.
    """
    config = study.config
    assert config.precision
    while all(each.finished.size == len(each.paths) for each in group):
        precise = [
            is_precise(each.sample(config.experiment), each.cell["target"], config.precision)
            for each in group
        ]
        count = len(group[0].paths)
        if all(precise) or count >= config.paths:
            return [
                replace(e, is_capped=not is_so) for e, is_so in zip(group, precise, strict=True)
            ]
        group = [replace(each, paths=range(min(2 * count, config.paths))) for each in group]
    return group


def distinct(cells: Iterable[CellResults]) -> list[CellResults]:
    """One cell for each storage key: the one that wants the most paths."""
    ordered = sorted(cells, key=lambda each: len(each.paths))
    return list({each.planned.key: each for each in ordered if each.planned}.values())


def count_estimates(cells: Iterable[CellResults]) -> tuple[int, int]:
    """The number of estimates that are in hand, and of those that are wanted."""
    wanted = distinct(cells)
    return sum(each.finished.size for each in wanted), sum(len(each.paths) for each in wanted)


def seconds_spent(cells: Iterable[CellResults]) -> float:
    """The time that one core would need for the stored work, as far as its pieces say."""
    return round(sum(each.stored.seconds for each in distinct(cells)), 2)


def is_complete(cells: Sequence[CellResults]) -> bool:
    stored, wanted = count_estimates(cells)
    return stored == wanted and not any(each.lacks_theory for each in cells)


class Caveat(NamedTuple):
    """A note on paths, of `total` that did not fail, that count for less than they seem to."""

    kind: str
    paths: int
    total: int


def _caveats(sample: Sample) -> Iterator[Caveat]:
    total = sample.estimates.size
    for kind, values in (("interval", sample.low), ("truth", sample.truths)):
        if 0 < (count := known(values).size) < total:
            yield Caveat(kind, count, total)
    is_open = np.isinf(sample.low) | np.isinf(sample.high)
    is_outside = (sample.estimates < sample.low) | (sample.estimates > sample.high)
    for kind, is_so in (("open interval", is_open), ("outside its interval", is_outside)):
        if is_so.any():
            yield Caveat(kind, int(is_so.sum()), total)


def as_columns(name: str, found: Measured | float) -> Row:
    if isinstance(found, Measured):
        return {name: found.value, f"{name}_se": found.se}
    return {name: found}
