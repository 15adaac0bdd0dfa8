"""A sweep from start to end: resume, compute what is missing, publish."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

from fouinfer import checks, machine
from fouinfer.experiments.config.loading import Config
from fouinfer.experiments.engine import cluster
from fouinfer.experiments.engine.local import run_locally
from fouinfer.experiments.engine.plan import Plan
from fouinfer.experiments.engine.results import axis_columns, estimate_columns, summary_columns
from fouinfer.experiments.engine.store import TABLES, Store
from fouinfer.experiments.report.latex import write_latex
from fouinfer.experiments.report.tables import ResultTable, Row
from fouinfer.files.writing import write_csv, write_markdown
from fouinfer.simulation.streams import draw_seed

SUMMARY, ESTIMATES = "summary.csv", "estimates.csv"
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


@dataclass(frozen=True)
class Report:
    columns: list[str]
    rows: list[Row]
    tables: list[ResultTable]
    failure: str | None = None


def preview(config: Config) -> Report:
    """The cells, their points and their memory in bytes, with nothing run or written."""
    plan = Plan(config, config.seed or 0)
    rows = []
    for results in plan.results.values():
        row, design = results.summary(config.kind), results.design
        if design:
            points = design.recipe.steps + 1 if design.recipe else design.n
            row |= {"points": points, "memory": plan.memory(design)}
        rows.append(row)
    axes = summary_columns(config.kind)
    return Report([*axes[: axes.index("paths") + 1], "points", "memory", "status"], rows, [])


def run_sweep(
    config: Config, where: Where, listener: Listener, drawer: Callable[[], FigureWriter] | None
) -> Report:
    """Everything that can be refused is refused before the folder is touched.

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
        total, done = sum(task.seconds for task in plan.tasks()), 0.0
        listener.progress(0.0)
        for task, piece in stack.enter_context(closing(execute(plan.tasks()))):
            if piece.lasting:
                store.save(piece, plan.settings)
            plan.add(piece)
            if drawer and not done:
                drawer()
            done += task.seconds
            listener.progress(done / total)
        report = _report(plan)
        writers = _writers(plan, report)
        if drawer:
            writers[figure] = partial(drawer(), report.rows)
        store.keep_superseded([SUMMARY, ESTIMATES], plan.revision)
        store.publish(writers, plan.revision)
    return report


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
    cells = plan.results.values()
    stored, wanted = sum(int(each.done.sum()) for each in cells), sum(e.done.size for e in cells)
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


def _report(plan: Plan) -> Report:
    kind, cells = plan.config.kind, plan.results.values()
    contrasts = kind.contrast({each.cell: each.path_estimates for each in cells})
    rows = [each.summary(kind) | contrasts.get(each.cell, {}) for each in cells]
    tables = kind.tables(rows) + (kind.comparison(rows) if plan.config.compare else [])
    failure = None
    if failed := [each for each in cells if each.failure]:
        failure = (
            f"{len(failed)} cell(s) had failures, on {sum(len(e.errors) for e in failed)} path(s). "
            f"The first: {failed[0].failure} See {SUMMARY} and {ESTIMATES}."
        )
    return Report(summary_columns(kind), rows, tables, failure)


def _writers(plan: Plan, report: Report) -> dict[str, Callable[[Path], None]]:
    estimates = chain.from_iterable(each.estimates() for each in plan.results.values())
    rounded = partial(_rounded, digits=plan.config.digits, exact=axis_columns(plan.config.kind))
    writers: dict[str, Callable[[Path], None]] = {
        SUMMARY: partial(write_csv, columns=report.columns, records=rounded(report.rows)),
        ESTIMATES: partial(
            write_csv, columns=estimate_columns(plan.config.kind), records=estimates
        ),
    }
    for table in report.tables:
        if plan.config.latex:
            writers[f"{TABLES}/{Path(table.file).stem}.tex"] = partial(write_latex, table=table)
        write = partial(write_markdown, title=table.title) if table.title else write_csv
        writers[f"{TABLES}/{table.file}"] = partial(
            write, columns=table.columns, records=table.rows if table.title else rounded(table.rows)
        )
    return writers


def _rounded(rows: list[Row], digits: int | None, exact: list[str]) -> list[Row]:
    """The last digits of a result differ between machines. The `exact` columns name a cell."""

    def near(name: str, value: object) -> object:
        is_result = digits and isinstance(value, float) and name not in exact
        return float(f"{value:.{digits}g}") if is_result else value

    return [{name: near(name, value) for name, value in row.items()} for row in rows]
