"""A sweep read back from its folder alone, with no config and none of the user's code."""

import csv
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.loading import (
    Config,
    ConfigSource,
    Overrides,
    load_config,
    presented_as,
    with_presentation,
)
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.config.presentation import Presentation
from fouinfer.experiments.config.study import Study, load_study
from fouinfer.experiments.parts.returned import estimate_row
from fouinfer.experiments.store import legacy
from fouinfer.experiments.store.folder import RECORD, Store
from fouinfer.experiments.store.kept_code import CODE
from fouinfer.experiments.store.outputs import ESTIMATES, cell_finder
from fouinfer.experiments.store.pieces import Piece
from fouinfer.experiments.store.results import Results
from fouinfer.experiments.summary.cells import cell_results, is_complete
from fouinfer.experiments.summary.summarise import summarise
from fouinfer.experiments.summary.tidy import Summary
from fouinfer.experiments.sweep_messages import call_with
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import audience


def open_store(folder: Path) -> Store:
    if not (store := Store(folder)).record:
        raise InputError(f"{folder} has no {RECORD}, so it holds no sweep. Name a sweep's folder.")
    return store


def stored_parts(store: Store) -> Parts:
    if "functions" in store.record:
        return Parts.from_description(store.record["functions"])
    rows = (pair for piece in store.pieces(lambda _: None) for pair in piece.rows.items())
    found = legacy.released_functions(rows, store.folder / ESTIMATES, store.record["config"])
    return Parts.from_description(found)


def stored_config(store: Store, parts: Parts | None = None) -> Config:
    """The config of the last sweep, with any presentation that a report was given since."""
    record, parts = store.record, parts or stored_parts(store)
    axes = {name for block in record["config"]["grid"] for name in block}
    config = load_config(legacy.upgraded_config(record), parts=parts, free_axes=axes)
    swept = Presentation.of(record.get("presentation", {}), parts)
    config = replace(config, presentation=swept)
    if reported := record.get("reported"):
        return presented_as(config, reported, parts)
    return config


def config_for_report(store: Store, source: ConfigSource | None, given: Parts) -> Config:
    """The stored config, with the presentation of `source` and the code that is `given`.

    A measure joins the stored ones, and a theory replaces any that was stored.
    """
    config = stored_config(store)
    measures = {**config.parts.users_measures, **given.users_measures}
    theories = given.users_theories or config.parts.users_theories
    parts = replace(config.parts, users_measures=measures, users_theories=theories)
    return with_presentation(config, source, parts)


class Reopened(NamedTuple):
    """A folder's study and results. Those include the rows `recovered` from estimates.csv."""

    study: Study
    results: Results
    recovered: list[Piece]


def stored_study(store: Store, config: Config | None = None) -> Study:
    """The study of the folder's last run, at the present revision."""
    return load_study(config or stored_config(store), store.record["seed"], store.shard)


def reopen(store: Store, warn: Callable[[str], None], study: Study | None = None) -> Reopened:
    """The last run's study and its results, at the revision that the run published or began."""
    record, study = store.record, study or stored_study(store)
    results = store.read(study, warn)
    if not record.get("complete"):
        stored = (revision for _, revision in results.held.revisions)
        return Reopened(study.at_revision(max(stored, default=study.revision)), results, [])
    study, recovered = study.at_revision(record.get("revision", 1)), []
    # Until 0.4.0, a piece with a fault of the machine in it was not stored.
    may_lack_pieces = store.damaged or "verified" not in record
    if may_lack_pieces and not is_complete(cell_results(study, results)):
        recovered = list(_published_pieces(summarise(study, results), store.folder / ESTIMATES))
    for piece in recovered:
        results.add(results.stamped(piece))
    return Reopened(study, results, recovered)


def _published_pieces(summary: Summary, estimates: Path) -> Iterator[Piece]:
    if not estimates.exists():
        return
    with estimates.open(encoding="utf-8", newline="") as stream:
        for results, group in groupby(csv.DictReader(stream), cell_finder(summary)):
            if results and results.planned:
                lines = list(group)
                paths = range(int(lines[0]["path"]) - 1, int(lines[-1]["path"]))
                rows = [_as_stored(line, summary.config.experiment.measured) for line in lines]
                if len(rows) == len(paths):
                    yield Piece(paths, {results.planned.key: rows}, summary.study.revision)


def _as_stored(line: dict[str, str], names: tuple[str, ...]) -> Row:
    if line["error"]:
        return {"error": line["error"], "retry": True}
    row: Row = {}
    for name in (*names, "truth"):
        try:
            row[name] = float(line[name])
        except (KeyError, ValueError):
            if line.get(name):
                row[name] = line[name]
    if "low" in row:  # open ends, as a piece holds them
        high = row.pop("high", math.inf)
        row |= estimate_row((row["estimate"], row["low"], high))
    return row


def config_to_sweep(
    source: ConfigSource, overrides: Overrides, given: Parts, output: Path | None
) -> Config:
    """The checked config. If it is refused, a sweep's folder at hand may know what is lacking."""
    try:
        return load_config(source, overrides, given)
    except InputError as error:
        named = None if isinstance(source, Mapping) else Path(source)
        if named and (named / RECORD).is_file():
            raise InputError(
                f"{named} is a sweep's folder, and no config. {_resuming(named)}"
            ) from None
        for folder in filter(None, (named and named.parent, output)):
            if (folder / RECORD).is_file() and _lacks_functions(folder, given):
                raise InputError(
                    f"{error} The folder {folder} was made with functions that are not given "
                    f"here. {_resuming(folder)}"
                ) from None
        raise


def _lacks_functions(folder: Path, given: Parts) -> bool:
    stored = dict(stored_parts(Store(folder)).each_function())
    return bool(stored.keys() - dict(given.each_function()).keys())


def _resuming(folder: Path) -> str:
    """The command that made the folder, and where its code is kept."""
    store, in_shell = Store(folder), audience.get() == "shell"
    parts, config = stored_parts(store), str(folder / store.config_name())
    options: Row = {"output": str(folder)}
    if store.shard:
        options["shard"] = str(store.shard) if in_shell else tuple(store.shard)
    copies = f"It keeps a copy of its code in {folder / CODE}. " if store.code.files else ""
    return f"{copies}To resume it: {call_with('sweep', config, options, parts.by_flag, in_shell)}"
