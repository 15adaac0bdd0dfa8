"""An estimator over many series. One that fails does not stop the others."""

import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fouinfer.api.inspection import FitInspection
from fouinfer.estimation.fit.bayes import posterior as bayes
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.pipeline import fit_series
from fouinfer.estimation.fit.prepare import Prepared
from fouinfer.estimation.results import Fit
from fouinfer.messages import checks
from fouinfer.messages.errors import ComputationError, FouinferError, InputError
from fouinfer.messages.findings import finding
from fouinfer.messages.text import listed
from fouinfer.messages.wording import flag
from fouinfer.records.building import pool_series
from fouinfer.records.resampling import windows
from fouinfer.records.series import Series, Unusable
from fouinfer.runtime import machine
from fouinfer.runtime.forking import can_fork
from fouinfer.runtime.workers import Lost, run_in_workers

Item = Series | Unusable
FitOutcome = Fit | Unusable
# Batches never depend on the jobs, so neither does any rounding.
BAYES_BATCH_POINTS = 100_000
SERIES_IN_A_BATCH = 8
FEWEST_FOR_WORKERS = 4
# Workers that cannot be forked must import everything anew. Unless they were asked for, they start
# only if most of the work is left after this long.
STARTUP_SECONDS = 3.0
MOST_MODELS_KEPT = 12
BYTES_PER_POINT = 300


@dataclass(frozen=True)
class FitPlan:
    """What is fitted: each series, their pool, or their windows."""

    options: FitOptions
    pool: bool = False
    window: int | None = None
    step: int | None = None
    jobs: int | None = None

    def __post_init__(self) -> None:
        checks.convert_fields(
            self, window=partial(checks.whole, least=3), step=checks.whole, jobs=checks.whole
        )
        if self.step and not self.window:
            raise InputError(
                f"{flag.step} is the distance between windows. Give {flag.window} too."
            )
        if self.window and self.pool:
            raise InputError(
                f"Windows run along one series, so {flag.window} cannot take {flag.pool:True}. "
                "Drop one."
            )
        if self.options.method == "bayes":
            bayes.check_options(self.options, self.pool)


def fit_items(
    items: Sequence[Item], plan: FitPlan, progress: Callable[[float], None]
) -> list[FitOutcome]:
    """In the order of `items`. Only the first few results can be drawn."""
    ends: list[tuple[Any, Any]] = []
    if plan.pool:
        items = pooled(items)
    if plan.window:
        items, ends = _windowed(items, plan.window, plan.step or plan.window)
    found: dict[int, list[FitOutcome]] = {}
    done = 0
    for (first, batch), results in _run(items, plan):
        if isinstance(results, Lost):
            raise ComputationError(results.reason)
        found[first], done = results, done + len(batch)
        progress(done / len(items))
    results = [each for first in sorted(found) for each in found[first]]
    for i, ((start, end), each) in enumerate(zip(ends, results, strict=False)):
        if isinstance(each, Unusable):
            results[i] = replace(each, window=(start, end))
        else:
            results[i] = replace(each, window_start=start, window_end=end)
    return results


def _run(
    items: Sequence[Item], plan: FitPlan
) -> Iterator[tuple[tuple[int, Sequence[Item]], list[FitOutcome] | Lost]]:
    batches = list(_batches(items, plan.options.method == "bayes"))
    work = partial(_fit_batch, plan.options)
    largest = max((each.points for each in items if isinstance(each, Series)), default=0)
    jobs = plan.jobs or machine.jobs_that_fit(machine.cores(), BYTES_PER_POINT * largest)
    if multiprocessing.current_process().daemon:  # a worker of a pool, which shares out the cores
        jobs = 1
    with machine.one_blas_thread():
        is_shared = jobs > 1 and len(batches) >= (2 if plan.jobs else FEWEST_FOR_WORKERS)
        # At least one batch is fitted here, so that forked workers find the loops compiled.
        started, is_prompt = time.perf_counter(), plan.jobs or can_fork()
        rest = deque(batches)
        while rest:
            batch = rest.popleft()
            yield batch, work(batch)
            is_long = time.perf_counter() - started > STARTUP_SECONDS
            if is_shared and (is_prompt or (is_long and 2 * len(rest) > len(batches))):
                break
        if not can_fork():
            with closing(run_in_workers(work, rest, jobs)) as finished:
                yield from finished
            return
        # A forked worker has the batches already, and needs only their numbers.
        with closing(run_in_workers(lambda i: work(rest[i]), range(len(rest)), jobs)) as numbered:
            yield from ((rest[i], results) for i, results in numbered)


def _batches(items: Sequence[Item], by_points: bool) -> Iterator[tuple[int, Sequence[Item]]]:
    first = size = 0
    limit = BAYES_BATCH_POINTS if by_points else 1 + min(len(items) // 50, SERIES_IN_A_BATCH)
    for stop, item in enumerate(items, 1):
        size += item.points + 50 if by_points and isinstance(item, Series) else 1
        # The first batch is small, since the workers start only after it.
        if size >= (limit if first else limit // 10) or stop == len(items):
            yield first, items[first:stop]
            first, size = stop, 0


def _fit_batch(options: FitOptions, batch: tuple[int, Sequence[Item]]) -> list[FitOutcome]:
    first, items = batch
    if options.method == "bayes":
        tracks = [attempt(partial(bayes.prepare_track, options=options), item) for item in items]
        fits = bayes.fit_tracks([each for each in tracks if isinstance(each, Prepared)], options)
        found = [each if isinstance(each, Unusable) else next(fits) for each in tracks]
    else:
        found = [attempt(partial(fit_series, options=options), item) for item in items]
    results: list[FitOutcome] = []
    for number, each in enumerate(found, first):
        if isinstance(each, Unusable):
            results.append(each)
            continue
        fit, model = each
        if number < MOST_MODELS_KEPT:  # the posterior makes its model only when asked
            fit._with(FitInspection(model() if callable(model) else model))
        results.append(fit)
    return results


def attempt(estimator: Callable[[Series], Any], item: Item) -> Any:
    try:
        return item if isinstance(item, Unusable) else estimator(item)
    except FouinferError as error:
        return Unusable(item.name, str(error), isinstance(error, InputError))


def pooled(items: Sequence[Item]) -> Sequence[Item]:
    usable = [item for item in items if isinstance(item, Series) and item.increment_count]
    if not usable:
        return items
    pool = pool_series(usable)
    lone = sum(isinstance(item, Series) for item in items) - len(usable)
    findings = [finding("left_out_of_pool.lone", count=lone)] if lone else []
    if failed := [item for item in items if isinstance(item, Unusable)]:
        names = listed([item.name for item in failed], 3)
        reason = failed[0].reason
        figures = {"count": len(failed), "names": names, "reason": reason}
        findings.append(finding("left_out_of_pool.failed", **figures))
    return [replace(pool, findings=(*findings, *pool.findings))]


def _windowed(
    items: Sequence[Item], length: int, step: int
) -> tuple[list[Item], list[tuple[Any, Any]]]:
    parts: list[tuple[Item, Any, Any]] = []
    for item in items:
        own = [] if isinstance(item, Unusable) else list(windows(item, length, step))
        if isinstance(item, Series) and not own:
            size = item.traces[0].values.size
            item = Unusable(
                item.name, f"{flag.window:{length}} exceeds its {size:,} points. Use a shorter one."
            )
        parts += own or [(item, None, None)]
    return [part[0] for part in parts], [part[1:] for part in parts]
