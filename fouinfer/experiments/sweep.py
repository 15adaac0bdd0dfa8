"""A sweep from start to end. `report`, `merge`, `load`, `replay` and a dry run leave steps out."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

from fouinfer.experiments.config.loading import Config
from fouinfer.experiments.config.runnable import part_names
from fouinfer.experiments.config.shards import Shard
from fouinfer.experiments.config.study import Study, load_study
from fouinfer.experiments.config.study_warnings import study_warnings
from fouinfer.experiments.engine import cluster
from fouinfer.experiments.engine.local import jobs_for, run_locally
from fouinfer.experiments.engine.tasks import Execute, Finished, Task
from fouinfer.experiments.engine.todo import compute, require_usable_paths
from fouinfer.experiments.store.current import current, edits, superseded
from fouinfer.experiments.store.folder import Store
from fouinfer.experiments.store.outputs import ESTIMATES, SUMMARY, own_writers
from fouinfer.experiments.store.results import HeldRows, Results
from fouinfer.experiments.summary.cells import (
    cell_results,
    count_estimates,
    is_complete,
    seconds_spent,
)
from fouinfer.experiments.summary.summarise import outline, summarise
from fouinfer.experiments.summary.tidy import Summary
from fouinfer.experiments.sweep_messages import narrowing, warnings_and_failure
from fouinfer.files.writing import Writers
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import counted
from fouinfer.messages.wording import flag
from fouinfer.runtime import machine
from fouinfer.runtime.workers import spare_workers
from fouinfer.simulation.streams import draw_seed


class OutputMaker(Protocol):
    """Whatever makes tables and figures of the tidy rows."""

    def check(self, summary: Summary) -> list[str]:
        """Refuse a description that does not suit these rows, which have no results; or warn."""

    def prepare(self, config: Config) -> None:
        """Load what that needs. It is called while the workers are busy."""

    def files(self, summary: Summary) -> tuple[Writers, list[str]]:
        """The writers of the tables and figures, and any warnings about them."""


@dataclass(frozen=True)
class Listener:
    """Hears how a sweep is going. `progress` gets the share that is done."""

    note: Callable[[str], None]
    warn: Callable[[str], None]
    progress: Callable[[float], None] = lambda share: None


@dataclass(frozen=True)
class RunOptions:
    """How to run. With no `folder`, nothing is kept; with no `jobs`, all cores that fit are used.

    `redo` names the parts whose stored rows are set aside, and `verify` tests those of the user's.
    `in_workers` moves even one job out of this process, where a long loop would hold up Ctrl-C.
    """

    folder: Path | None
    jobs: int | None = None
    scheduler: str | None = None
    fresh: bool = False
    shard: Shard | None = None
    in_workers: bool = False
    redo: tuple[str, ...] = ()
    verify: bool = True

    def __post_init__(self) -> None:
        checks.convert_fields(self, jobs=checks.whole)


@dataclass(frozen=True)
class SweepResult:
    summary: Summary
    failure: str | None


def run_sweep(
    config: Config, options: RunOptions, listener: Listener, output_maker: OutputMaker
) -> SweepResult:
    """Run a sweep. All that can be refused is refused before `_begin` writes to the folder."""
    with ExitStack() as held:
        store = Store(options.folder or Path(held.enter_context(TemporaryDirectory())))
        study = checked_study(config, options, store, listener, output_maker)
        with executor(study, options, listener) as execute:
            results = _read(study, store, options, listener, held)
            may_narrow = store.may_narrow(study)
            require_usable_paths(study, results, execute)
            checker = execute if options.verify else None
            study, results = current(study, results, listener.warn, options.redo, checker)
            _begin(study, results, store, options, listener, held)
            with closing(compute(study, results, execute, listener.progress)) as pieces:
                for piece in pieces:
                    results.add(store.save(piece, study.settings))
                    if options.folder and not options.shard:
                        output_maker.prepare(config)
        summary = summarise(study, results, store.remembered)
        if options.folder:
            publish(summary, results, store, output_maker)
        return conclude(summary, results, options.folder, listener, may_narrow)


def checked_study(
    config: Config,
    options: RunOptions,
    store: Store | None,
    listener: Listener,
    output_maker: OutputMaker,
) -> Study:
    """The config's study, with the folder's seed if it has none, checked against the options."""
    if options.shard and config.seed is None:
        raise InputError(f"{flag.shard} needs a seed, which all shards share. Add `seed: 1`.")
    seed = config.seed
    if seed is None and store and not options.fresh:
        seed = store.record.get("seed")
    study = load_study(config, draw_seed() if seed is None else seed, options.shard)
    if options.redo:
        named = (part_names(each.cell, each.call) for each in study.runnable if each.call)
        names = sorted(set().union(*named))
        for name in options.redo:
            checks.choice(f"process or estimator for {flag.redo}:", name, names)
    for message in check_presentation(study, output_maker):
        listener.warn(message)
    return study


def check_presentation(
    study: Study, output_maker: OutputMaker, remembered: Mapping[str, Any] | None = None
) -> list[str]:
    """Check the tables and figures against the whole grid, of which a shard may have a part.

    Without the code of a user's theory, only its `remembered` values show which columns it adds.
    """
    config, shown = study.config, study.config.presentation
    if not (shown.given or shown.measures or config.compare or config.parts.users_theories):
        return []
    return output_maker.check(outline(study, remembered))


def output_names(config: Config) -> list[str]:
    return [SUMMARY, ESTIMATES, f"figure.{config.figure_format}"]


@contextmanager
def executor(study: Study, options: RunOptions, listener: Listener) -> Iterator[Execute]:
    """What runs the tasks. On Ctrl-C, it names the work that was left unfinished."""
    if options.scheduler:
        with cluster.connect(options.scheduler) as client:
            yield partial(cluster.run_on_cluster, client, notify=listener.warn)
        return
    jobs = jobs_for(study, options.jobs or machine.cores(), insist=bool(options.jobs))
    unfinished: list[str] = []

    def execute(tasks: Iterator[Task]) -> Finished:
        unfinished.clear()  # verification leaves some on purpose
        return run_locally(
            tasks,
            jobs,
            options.in_workers,
            study.config.timeout,
            on_stop=lambda task, doing: unfinished.append(task.describe(doing)),
            spare=spare,
        )

    try:
        with spare_workers() as spare:
            yield execute
    except KeyboardInterrupt:
        for work in unfinished:
            listener.note(f"Was running {work}.")
        raise


def _read(
    study: Study, store: Store, options: RunOptions, listener: Listener, held: ExitStack
) -> Results:
    """The folder's results. If there is such a folder yet, it is `held` against other runs."""
    store.require_ours(output_names(study.config))
    if store.has_begun:
        held.enter_context(store.locked())
    if options.fresh:
        return Results(HeldRows(study))
    return store.read(study, listener.warn)


def _begin(
    study: Study,
    results: Results,
    store: Store,
    options: RunOptions,
    listener: Listener,
    held: ExitStack,
) -> None:
    """Record the study in its folder, and say what is about to be done."""
    held.enter_context(store.locked())
    for message in edits(study, results, store.definitions):
        listener.note(message)
    cells = cell_results(study, results)
    with store.writing():
        if options.fresh:
            store.clear()
        store.begin(study, results)
        if not is_complete(cells):
            store.add_machines([_machine(options)])
        if options.folder:
            store.keep_code(study.config.parts, listener.warn)
    for message in study_warnings(study):
        listener.warn(message)
    stored, wanted = count_estimates(cells)
    may_grow = study.config.precision and stored < wanted
    listener.note(
        f"{counted(len(study.cells), 'cell')} with seed {study.seed}: "
        f"{counted(wanted - stored, 'estimate')} to compute, {stored:,} already stored."
        + (" The precision may call for more." if may_grow else "")
    )
    listener.progress(0.0)


def _machine(options: RunOptions) -> dict[str, str]:
    """The hardware that does the work."""
    if options.scheduler:
        return {"processor": "those of a Dask cluster"}
    return machine.description()


def publish(summary: Summary, results: Results, store: Store, output_maker: OutputMaker) -> None:
    """Write the outputs. A shard gets no tables, which would pass for those of the whole."""
    study, files = summary.study, own_writers(summary, store)
    if not study.shard:
        presented, notes = output_maker.files(summary)
        files |= presented
        summary.warnings.extend(notes)
    with store.writing():
        store.keep_superseded([SUMMARY, ESTIMATES], superseded(study, results))
        store.publish(
            files,
            study.revision,
            remembered=summary.remembered,
            seconds=seconds_spent(summary.cells),
        )


def conclude(
    summary: Summary, results: Results, folder: Path | None, listener: Listener, may_narrow: bool
) -> SweepResult:
    """Say what went wrong, and whether the outputs leave out any stored rows."""
    warnings, failure = warnings_and_failure(summary, folder)
    if may_narrow:
        warnings += narrowing(summary.study, results)
    for message in warnings:
        listener.warn(message)
    return SweepResult(summary, failure)
