"""A sweep's report, from its folder alone."""

import io
import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fouinfer.api.presenting import Presenter, own_figure
from fouinfer.experiments.config.loading import ConfigSource
from fouinfer.experiments.engine.plan import Plan
from fouinfer.experiments.engine.run import Listener, check_presentation
from fouinfer.experiments.engine.storage.outputs import ESTIMATES, SUMMARY, csv_writers, summarise
from fouinfer.experiments.engine.storage.reopen import open_store, presented_config, stored_plan
from fouinfer.experiments.engine.storage.store import FIGURES
from fouinfer.experiments.engine.troubles import doubts, narrowing, troubles_of
from fouinfer.experiments.functions import Function
from fouinfer.experiments.report.design_text import design_in_words, table_of_measures
from fouinfer.experiments.report.page import Page, Picture
from fouinfer.experiments.report.table_files import table_writers, tables_of
from fouinfer.experiments.tidy import Summary, attempted, grouped
from fouinfer.files.writing import write_bytes
from fouinfer.messages.text import counted
from fouinfer.plots import style
from fouinfer.plots.sweeps import draw_sweep
from fouinfer.plots.sweeps.performance import Drawing, drawings

PAGE = "report.html"
MOST_FURTHER_TABLES, MOST_TROUBLES = 60, 100


def write_report(
    folder: Path, listener: Listener, source: ConfigSource | None, measures: Mapping[str, Function]
) -> Path:
    """The presentation of `source` stays with the folder, until the next sweep."""
    store = open_store(folder)
    with store.writing():
        plan, _ = stored_plan(store, listener.warn, presented_config(store, source, measures))
        check_presentation(plan, Presenter())
        config, summary = plan.config, summarise(plan, store.remembered)
        tables = [] if plan.shard else tables_of(summary)
        tables = table_of_measures(summary, tables) + tables
        files = csv_writers(plan, summary) | table_writers(tables, summary, latex=True)
        pictures = []
        ending = "png" if config.figure_format == "none" else config.figure_format
        if not plan.shard:
            files |= own_figure(summary)
        planned = list(_drawings(plan, summary))
        for number, (name, draw) in enumerate(planned, 1):
            file = f"{FIGURES}/{name}.{ending}"
            caption, images = _drawn(draw, {"png", ending})
            pictures.append(Picture(file, caption, images["png"]))
            files[file] = partial(write_bytes, data=images[ending])
            listener.progress(number / len(planned))
        alerts = list(_alerts(plan, summary))
        was_complete = bool(store.record.get("complete"))
        if not was_complete:
            alerts += narrowing(plan)
        page = Page(
            title=f"Report of the sweep {folder.resolve().name}",
            alerts=alerts,
            design=list(design_in_words(summary)),
            tables=[table for table in tables if table.title],
            further_tables=[t for t in tables if not t.title][:MOST_FURTHER_TABLES],
            troubles=[str(each) for each in troubles_of(plan, summary, folder)[:MOST_TROUBLES]],
            pictures=pictures,
            provenance=list(_provenance(plan, store.record)),
        )
        files[PAGE] = partial(write_bytes, data=page.html().encode(errors="replace"))
        store.keep_superseded([SUMMARY, ESTIMATES], plan.revision)
        store.publish(
            files,
            plan.revision,
            was_complete or plan.is_complete,
            remembered=summary.remembered,
            reported=config.presentation.given,
            functions=config.parts.description,
        )
    for message in alerts:
        listener.warn(message)
    return folder / PAGE


def _drawings(plan: Plan, summary: Summary) -> Iterator[tuple[str, Drawing]]:
    def own(figure: Figure) -> str:
        draw_sweep(figure, plan.config.figure, summary.rows, bool(plan.config.compare))
        return f"The experiment's figure “{plan.config.figure}”."

    targets = grouped(attempted(summary.rows), "target")
    for number, ((target,), rows) in enumerate(targets.items(), 1):
        tag = target if re.fullmatch(r"\w+", target) else f"target{number}"
        for name, draw in drawings(rows, summary.varied):
            yield f"{name}_{tag}" if len(targets) > 1 else name, draw
    if len(targets) < 2 and not plan.shard:  # it would set different targets on one scale
        yield "overview", own


def _drawn(draw: Drawing, formats: set[str]) -> tuple[str, dict[str, bytes]]:
    """Its caption, with any that was inside the figure; and its image in each format."""
    with style.new_figure() as figure:
        caption = [draw(figure), figure.get_supxlabel(), figure.get_suptitle()]
        for text in figure.texts:
            if text.get_text() in caption[1:]:
                text.set_text("")
    images = {}
    for ending in formats:
        style.render(figure, stream := io.BytesIO(), f".{ending}")
        images[ending] = stream.getvalue()
    sentences = (" ".join(each.split()).rstrip(".") + "." for each in caption if each)
    return " ".join(sentences).replace("\\$", "$"), images


def _alerts(plan: Plan, summary: Summary) -> Iterator[str]:
    stored, wanted = plan.count()
    if plan.shard:
        yield f"This is only shard {plan.shard} of the sweep. Merge the shards for the whole."
    if stored < wanted:
        more = ", and the precision may call for more" if plan.config.precision else ""
        yield (
            f"The sweep is unfinished: {wanted - stored:,} of {counted(wanted, 'estimate')} are "
            f"missing ({1 - stored / wanted:.0%}){more}."
        )
    elif not plan.is_complete:
        yield "The sweep is unfinished: the theory of some cells is missing."
    if failed := [row["failed"] for row in summary.rows if row["failed"]]:
        yield f"{counted(sum(failed), 'estimate')} failed, in {counted(len(failed), 'row')}."
    yield from doubts(plan, summary)
    if capped := sum(each.is_capped for each in plan.reported):
        yield f"{counted(capped, 'row')} reached the cap on paths before the precision."


def _provenance(plan: Plan, record: dict[str, Any]) -> Iterator[str]:
    yield f"The seed is {plan.settings.seed}. The whole config is in run.json."
    for versions in (record["versions"], *record.get("earlier_versions", ())):
        yield "Computed with " + ", ".join(f"{name} {v}" for name, v in versions.items()) + "."
    for function in plan.config.parts.users_functions:
        yield f"The code of {function.origin or function.name} has the hash {function.fingerprint}."
    if plan.revision != plan.config.experiment.revision:
        yield f"The numbers are those of revision {plan.revision}, from an earlier release."
