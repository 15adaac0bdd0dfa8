"""A sweep from start to end: resume, compute what is missing, publish."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fouinfer import checks, machine
from fouinfer.errors import ComputationError
from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.loading import Config
from fouinfer.experiments.engine import cluster
from fouinfer.experiments.engine.local import run_locally
from fouinfer.experiments.engine.outputs import (
    ESTIMATES,
    SUMMARY,
    Summary,
    summarise,
    troubles,
    writers,
)
from fouinfer.experiments.engine.plan import Plan
from fouinfer.experiments.engine.store import Store
from fouinfer.simulation.streams import draw_seed

FigureWriter = Callable[[list[Row], Path], None]


@dataclass(frozen=True)
class Listener:
    """Hears how a sweep is going. `progress` gets the share that is done."""

    note: Callable[[str], None]
    warn: Callable[[str], None]
    progress: Callable[[float], None]


@dataclass(frozen=True)
class Where:
    """`jobs` = None uses every core that memory allows.

    `in_workers` moves even one job out of this process, where a long loop would hold up Ctrl-C.
    """

    folder: Path
    jobs: int | None = None
    scheduler: str | None = None
    fresh: bool = False
    in_workers: bool = False

    def __post_init__(self) -> None:
        checks.convert_fields(self, jobs=checks.whole)


def preview(config: Config, listener: Listener) -> Summary:
    """The cells, their points and their memory in bytes, with nothing run or written."""
    plan = Plan(config, config.seed or 0)
    for message in plan.warnings():
        listener.warn(message)
    summary = summarise(plan, with_tables=False)
    for each, row in zip(summary.cells, summary.rows, strict=True):
        row["paths"] = len(each.paths)
        if each.planned:
            design = each.planned.design
            row |= {"points": design.points, "memory": plan.memory(design)}
    return replace(summary, columns=[*summary.axes, "paths", "points", "memory", "status"])


def run_sweep(
    config: Config, where: Where, listener: Listener, drawer: Callable[[], FigureWriter] | None
) -> tuple[Summary, str | None]:
    """With its failure, if any. What can be refused is refused before the folder is touched.

    `drawer` loads the plotting library, and so is first called while the workers are busy.
    """
    store = Store(where.folder)
    seed = config.seed if config.seed is not None or where.fresh else store.seed
    plan = Plan(config, draw_seed() if seed is None else seed)
    figure = f"figure.{config.figure_format}"
    store.require_ours([SUMMARY, ESTIMATES, figure])
    with ExitStack() as stack:
        if where.scheduler:
            client = stack.enter_context(cluster.connect(where.scheduler))
            execute = partial(cluster.run_on_cluster, client, notify=listener.warn)
        else:
            jobs = plan.jobs_that_fit(where.jobs or machine.cores(), insist=bool(where.jobs))
            execute = partial(run_locally, jobs=jobs, in_workers=where.in_workers)
        stack.enter_context(store.locked())
        plan = _resume(plan, store, where.fresh, listener)
        (stored, wanted), done = plan.count(), 0
        listener.progress(0.0)
        for task, piece in stack.enter_context(closing(execute(plan.tasks()))):
            if piece.fatal:
                raise ComputationError(piece.fatal)
            if piece.lasting:
                store.save(piece, plan.settings)
            plan.add(piece)
            plan.pace.observe(task, piece.seconds)
            if drawer:
                drawer()
            done += len(task.paths) * len(task.cells)
            listener.progress(done / max(wanted - stored, 1))
        summary = summarise(plan)
        files = writers(plan, summary)
        if drawer:
            files[figure] = partial(drawer(), summary.rows)
        store.keep_superseded([SUMMARY, ESTIMATES], plan.revision)
        store.publish(files, plan.revision)
    warnings, failure = troubles(plan, summary)
    for message in warnings:
        listener.warn(message)
    return summary, failure


def _resume(plan: Plan, store: Store, fresh: bool, listener: Listener) -> Plan:
    if fresh:
        store.clear()
    store.require_settings(plan.settings)
    plans = {plan.revision: plan}
    for piece in store.pieces(plan.settings, listener.warn):
        if piece.revision not in plans:
            plans[piece.revision] = Plan(plan.config, plan.settings.seed, piece.revision)
        plans[piece.revision].add(piece)
    plan = _one_revision(plan, plans, listener)
    store.begin(plan.config.resolved(plan.settings.seed))
    for message in plan.warnings():
        listener.warn(message)
    cells, (stored, wanted) = plan.results, plan.count()
    listener.note(
        f"{len(cells):,} cell(s) with seed {plan.settings.seed}: {wanted - stored:,} estimate(s) "
        f"to compute, {stored:,} already stored."
    )
    return plan


def _one_revision(present: Plan, plans: dict[int, Plan], listener: Listener) -> Plan:
    """The latest revision whose stored work is whole; failing that, the present one."""
    name = present.config.experiment
    for revision in sorted(plans, reverse=True):
        if plans[revision].is_complete:
            if revision != present.revision:
                listener.warn(
                    f"These results are from revision {revision} of the experiment {name}, and "
                    f"this release computes revision {present.revision}. For its numbers, run the "
                    "sweep in another folder."
                )
            return plans[revision]
    if earlier := sorted(set(plans) - {present.revision}):
        listener.warn(
            f"The folder holds work from revision {earlier[-1]} of the experiment {name}, whose "
            f"numbers have since changed. Every cell is computed under revision {present.revision}"
            f", so that nothing is mixed. The old pieces stay, and so does a copy of the old "
            f"summary, as summary.revision-{earlier[-1]}.csv."
        )
    return present
