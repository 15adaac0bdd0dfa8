"""`merge`: the shards of a sweep as the one folder that a single run would have left."""

from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.config.runnable import Producer
from fouinfer.experiments.config.shards import Shard
from fouinfer.experiments.config.study import Study, load_study
from fouinfer.experiments.reopen import config_for_report, open_store, reopen
from fouinfer.experiments.store import legacy
from fouinfer.experiments.store.current import set_aside
from fouinfer.experiments.store.folder import Store
from fouinfer.experiments.store.pieces import Piece
from fouinfer.experiments.store.results import Results, Trust
from fouinfer.experiments.store.verification import to_blame
from fouinfer.experiments.summary.cells import cell_results, count_estimates, is_complete
from fouinfer.experiments.summary.summarise import summarise
from fouinfer.experiments.sweep import (
    Listener,
    OutputMaker,
    SweepResult,
    check_presentation,
    conclude,
    output_names,
    publish,
)
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import counted, listed
from fouinfer.messages.wording import flag

MOST_NAMED = 20


def merge_shards(
    folders: Sequence[Path],
    output: Path,
    listener: Listener,
    output_maker: OutputMaker,
    given: Parts,
) -> SweepResult:
    """Join the shards, which are only read. Everything is checked before the output is written."""
    if any(output.resolve().is_relative_to(folder.resolve()) for folder in folders):
        raise InputError(f"{output} is one of the shards, or lies in one. Choose another folder.")
    stores = [open_store(folder) for folder in folders]
    _require_one_of_each(stores)
    study = load_study(config_for_report(stores[0], None, given), stores[0].record["seed"])
    theories = {"theories": _theories(stores)}
    for message in check_presentation(study, output_maker, theories):
        listener.warn(message)
    merged = Store(output)
    merged.require_ours(output_names(study.config))
    trusts = {store.folder: store.trust(study) for store in stores}
    doubted = {name: code for each in trusts.values() for name, code in each.unrepeatable.items()}
    _require_same_first_paths(trusts, study, doubted)
    with ExitStack() as held:
        if merged.has_begun:
            held.enter_context(merged.locked())
        results = merged.read(study, listener.warn)
        shards = [_checked(store, study, results, listener) for store in stores]
        revisions = {shard.revision for shard in shards if shard.has_pieces}
        if len(revisions) > 1:
            raise InputError(
                "The shards come from releases whose numbers differ. Run all with one."
            )
        study = study.at_revision(max(revisions, default=study.revision))
        if conflicting := set().union(*(shard.conflicting for shard in shards)):
            listener.warn(
                f"{output} holds other results than the shards for some paths. The shards' are "
                "used, and the old pieces stay."
            )
        trust = Trust(doubted, trusts[stores[0].folder].first_paths)
        results = replace(set_aside(results, conflicting), trust=trust)
        held.enter_context(merged.locked())
        with merged.writing():
            merged.begin(study, results, stores)
            merged.keep_code(study.config.parts, listener.warn, stores[0])
        for shard in shards:
            for piece in shard.pieces(study):
                results.add(merged.save(results.stamped(piece), study.settings))
        summary = summarise(study, results, merged.remembered | theories)
        publish(summary, results, merged, output_maker)
    return conclude(summary, results, output, listener, may_narrow=True)


@dataclass(frozen=True)
class _FinishedShard:
    """All that is kept of a shard between checking and copying, so that memory does not grow.

    `runs` has the current run for each of its keys. `conflicting` are the producers of which the
    output folder holds other results.
    """

    store: Store
    revision: int
    has_pieces: bool
    runs: Mapping[str, int]
    recovered: list[Piece]
    conflicting: set[Producer]

    def pieces(self, study: Study) -> Iterator[Piece]:
        """The shard's pieces, with only their current rows."""
        for piece in self.store.pieces(lambda _: None, study):
            keys = [key for key in piece.rows if piece.runs[key] == self.runs.get(key)]
            if keys and piece.revision <= self.revision:
                yield replace(piece, rows={key: piece.rows[key] for key in keys})
        yield from self.recovered


def _checked(store: Store, whole: Study, held: Results, listener: Listener) -> _FinishedShard:
    """The shard, which must be finished, compared with the rows that are `held` in the output."""
    study, results, recovered = reopen(store, listener.warn, replace(whole, shard=store.shard))
    if not is_complete(cells := cell_results(study, results)):
        stored, wanted = count_estimates(cells)
        raise InputError(
            f"Shard {study.shard} in {store.folder} is unfinished: it has {stored:,} of "
            f"{wanted:,} estimates. Run its sweep again, then merge."
        )
    conflicting = {
        each.producer for each in study.runnable if held.of(each).would_override(results.of(each))
    }
    runs = {
        each.planned.key: results.run_of(each.planned.producer) for each in cells if each.planned
    }
    has_pieces = bool(results.held.revisions)
    return _FinishedShard(store, study.revision, has_pieces, runs, recovered, conflicting)


def _theories(stores: Sequence[Store]) -> dict[str, dict[str, Any]]:
    """The values that a user's theories gave in all the shards, so that no code is needed."""
    joined: dict[str, dict[str, Any]] = {}
    for store in stores:
        for name, values in store.remembered.get("theories", {}).items():
            joined.setdefault(name, {}).update(values)
    return joined


def _require_same_first_paths(
    trusts: Mapping[Path, Trust], study: Study, doubted: Container[str]
) -> None:
    """Refuse shards that disagree on a path which all of them made.

    A function that is known not to repeat itself is warned of instead, as in a single run.
    """
    first_paths = {folder: trust.first_paths for folder, trust in trusts.items()}
    for planned in study.runnable:
        cell = str(planned.cell)
        found = [(folder, rows[cell]) for folder, rows in first_paths.items() if rows.get(cell)]
        for (one, first), (other, second) in pairwise(found):
            if (name := to_blame(planned, first, second)) and name not in doubted:
                raise InputError(
                    f"{one} and {other} disagree on the first path: {name} gave them different "
                    "results. A data file, another program or a library may differ. Make those "
                    "alike and run the shards' sweeps again, which computes anew what has changed."
                )


def _require_one_of_each(stores: Sequence[Store]) -> None:
    if not stores:
        raise InputError("There is no folder to merge. Name the shards' folders.")
    found: dict[Shard, Path] = {}
    for store in stores:
        if store.shard is None:
            raise InputError(
                f"{store.folder} holds a whole sweep, not a shard. Leave it out, or run the sweep "
                f"with {flag.shard}."
            )
        own, first = _study(store), _study(stores[0])
        if differing := [name for name in first | own if own.get(name) != first.get(name)]:
            name = differing[0]
            raise InputError(
                f"{store.folder} and {stores[0].folder} hold different studies: their {name} is "
                f"{own.get(name)!s:.80} and {first.get(name)!s:.80}. Merge the shards of one study."
            )
        if store.shard in found:
            raise InputError(
                f"Shard {store.shard} is given twice, in {found[store.shard]} and {store.folder}. "
                "Leave one out."
            )
        found[store.shard] = store.folder
    total = next(iter(found)).total
    if len(found) < total:
        shards = (Shard(number, total) for number in range(1, total + 1))
        missing = list(islice((each for each in shards if each not in found), MOST_NAMED))
        more = total - len(found) - len(missing)
        names = listed(missing, MOST_NAMED) + (f" and {more:,} more" if more else "")
        raise InputError(
            f"Of {counted(total, 'shard')}, these are missing: {names}. Run them, "
            "and name their folders too."
        )


def _study(store: Store) -> dict[str, Any]:
    functions = [store.record["functions"][kind] for kind in ("processes", "estimators")]
    code = {f"code of {name}": f["fingerprint"] for own in functions for name, f in own.items()}
    return {
        **legacy.upgraded_config(store.record),
        **code,
        "number of shards": store.record["shard"][1],
    }
