"""A sweep's report, from its folder alone."""

import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from fouinfer.api.tables_and_figures import TablesAndFigures, latex_captions, own_figure
from fouinfer.experiments.config.loading import ConfigSource
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.config.study import Study
from fouinfer.experiments.reopen import config_for_report, open_store, reopen, stored_study
from fouinfer.experiments.report.design_text import design_in_words, table_of_measures
from fouinfer.experiments.report.findings import findings
from fouinfer.experiments.report.glossary import glossary
from fouinfer.experiments.report.page import Page, Picture
from fouinfer.experiments.report.readable import Names
from fouinfer.experiments.report.table_files import table_writers, tables_of, unused_name
from fouinfer.experiments.store.current import superseded
from fouinfer.experiments.store.folder import FIGURES, Store
from fouinfer.experiments.store.outputs import (
    ESTIMATES,
    SUMMARY,
    own_writers,
)
from fouinfer.experiments.summary.cells import count_estimates, is_complete
from fouinfer.experiments.summary.rejection import is_test
from fouinfer.experiments.summary.summarise import summarise
from fouinfer.experiments.summary.tidy import Summary, attempted, grouped
from fouinfer.experiments.sweep import Listener, check_presentation
from fouinfer.experiments.sweep_messages import call_with, caveats, grouped_messages, narrowing
from fouinfer.files.writing import write_bytes
from fouinfer.messages.text import counted, listed
from fouinfer.messages.wording import flag
from fouinfer.plots import style
from fouinfer.plots.sweeps import described_drawings, draw_experiments_own
from fouinfer.plots.sweeps.performance import Drawing, drawings

PAGE = "report.html"
MOST_TROUBLES = 100


def write_report(
    folder: Path, listener: Listener, source: ConfigSource | None, given: Parts
) -> Path:
    """Write the report. The presentation of `source` stays with the folder until the next sweep."""
    make_report(folder, listener, source, given)
    return folder / PAGE


def make_report(
    folder: Path, listener: Listener, source: ConfigSource | None, given: Parts
) -> tuple[Page, Summary]:
    """Write the report, and return its page and its summary."""
    store = open_store(folder)
    with store.writing():
        study = stored_study(store, config_for_report(store, source, given))
        notes = check_presentation(study, TablesAndFigures(), store.remembered)
        study, results, _ = reopen(store, listener.warn, study)
        config, summary = study.config, summarise(study, results, store.remembered)
        tables = table_of_measures(summary)
        if not study.shard:
            tables = tables_of(summary, tables)
        files, warnings = table_writers(tables, summary, latex=True)
        files |= own_writers(summary, store)
        if not study.shard:
            files |= own_figure(summary) | latex_captions(summary)
        ending = "png" if config.figure_format == "none" else config.figure_format
        planned, pictures = list(_drawings(summary)), []
        for number, (name, draw) in enumerate(planned, 1):
            file = f"{FIGURES}/{name}.{ending}"
            caption, images = _drawn(draw, {"png", ending})
            pictures.append(Picture(file, caption, images["png"]))
            files[file] = partial(write_bytes, data=images[ending])
            listener.progress(number / len(planned))
        was_complete = bool(store.record.get("complete"))
        alerts = [*_alerts(summary), *notes, *([] if was_complete else narrowing(study, results))]
        page = Page(
            title=f"Report of the sweep {folder.resolve().name}",
            findings=list(findings(summary)),
            alerts=alerts,
            pictures=pictures,
            tables=tables,
            names=Names(config.presentation.labels),
            troubles=[str(each) for each in grouped_messages(summary, folder)[:MOST_TROUBLES]],
            glossary=list(glossary(summary)),
            design=list(design_in_words(summary)),
            command=_command(study, store),
            provenance=list(_provenance(study, store)),
        )
        files[PAGE] = partial(write_bytes, data=page.html().encode(errors="replace"))
        if edited := store.edited_config:
            warnings.append(
                f"{folder / edited} was edited, so it is kept, and the config in force is written "
                f"to {store.config_name()}. To apply your edit, pass it with {flag.config}."
            )
        if any(given.each_function()):
            store.keep_code(config.parts, listener.warn)
        store.keep_superseded([SUMMARY, ESTIMATES], superseded(study, results))
        store.publish(
            files,
            study.revision,
            was_complete or is_complete(summary.cells),
            remembered=summary.remembered,
            reported=config.reported,
            functions=config.parts.description,
        )
    for message in (*alerts, *warnings, *config.notes):
        listener.warn(message)
    return page, summary


def _drawings(summary: Summary) -> Iterator[tuple[str, Drawing]]:
    """The figures by name, the main one first. The config's replace ours of the same name."""
    described = {} if summary.study.shard else dict(described_drawings(summary))
    targets, ours = grouped(attempted(summary.rows), "target"), list[tuple[str, Drawing]]()
    for number, ((target,), rows) in enumerate(targets.items(), 1):
        tag = target if re.fullmatch(r"\w+", target) else f"target{number}"
        for name, draw in drawings(rows, summary):
            name = re.sub(r"[^\w.]", "_", name)
            ours.append((f"{name}_{tag}" if len(targets) > 1 else name, draw))
    has_tests = any(is_test(target) for (target,) in targets)
    if len(targets) < 2 and not (
        summary.study.shard or has_tests
    ):  # it would put unlike targets on one scale
        place = len(ours) if summary.config.figure == "compare" else 0
        ours.insert(place, ("overview", partial(draw_experiments_own, summary=summary)))
    yield from described.items()
    taken = {name.casefold() for name in described}
    yield from ((unused_name(name, taken), draw) for name, draw in ours if name not in described)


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


def _alerts(summary: Summary) -> Iterator[str]:
    stored, wanted = count_estimates(summary.cells)
    if shard := summary.study.shard:
        yield f"This is only shard {shard} of the sweep. Merge the shards for the whole."
    if stored < wanted:
        more = ", and the precision may call for more" if summary.config.precision else ""
        yield (
            f"The sweep is unfinished: {wanted - stored:,} of {counted(wanted, 'estimate')} are "
            f"missing ({1 - stored / wanted:.0%}){more}."
        )
    elif not is_complete(summary.cells):
        yield "The sweep is unfinished: the theory of some cells is missing."
    if failed := [row["failed"] for row in summary.rows if row["failed"]]:
        names = Names(summary.config.presentation.labels)
        labels = {
            names.own(row["estimator"] or "The estimator"): 0
            for row in summary.rows
            if row["failed"]
        }
        yield (
            f"{listed(list(labels))} failed to give {counted(sum(failed), 'estimate')}, in "
            f"{counted(len(failed), 'row')}."
        )
    yield from caveats(summary)
    if capped := sum(row.source.is_capped for row in summary.rows):
        yield f"{counted(capped, 'row')} reached the cap on paths before the precision."


def _command(study: Study, store: Store) -> str:
    """The command that remakes the study: for a shell, unless a function was given in Python."""
    parts, config = study.config.parts, str(store.folder / store.config_name())
    functions = parts.by_flag
    in_shell = all(each.origin for _, each in parts.each_function())
    output = f"{store.folder.resolve().name}-again"
    return call_with("sweep", config, {"output": output}, functions, in_shell)


def _provenance(study: Study, store: Store) -> Iterator[str]:
    record = store.record
    yield f"The seed is {study.seed}."
    for versions in (record["versions"], *record.get("earlier_versions", ())):
        yield "Computed with " + ", ".join(f"{name} {v}" for name, v in versions.items()) + "."
    for function in study.config.parts.users_functions:
        yield f"The code of {function.origin or function.name} has the hash {function.fingerprint}."
    if study.revision != study.config.revision:
        yield f"The numbers are those of revision {study.revision}, from an earlier release."
