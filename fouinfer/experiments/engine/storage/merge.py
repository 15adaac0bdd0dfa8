"""`merge`: the shards of a sweep as the one folder that a single run would have left."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fouinfer.experiments.engine.plan import Plan
from fouinfer.experiments.engine.run import Drawer, Listener, Outcome, output_names, publish
from fouinfer.experiments.engine.shards import Shard
from fouinfer.experiments.engine.storage.reopen import open_store, stored_plan
from fouinfer.experiments.engine.storage.store import Store
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import counted, listed
from fouinfer.messages.wording import flag


def merge_shards(
    folders: Sequence[Path], output: Path, listener: Listener, drawer: Drawer
) -> Outcome:
    """The inputs are only read, and everything is checked before the output is touched."""
    if any(output.resolve().is_relative_to(folder.resolve()) for folder in folders):
        raise InputError(f"{output} is one of the shards, or lies in one. Choose another folder.")
    stores = [open_store(folder) for folder in folders]
    _require_one_of_each(stores)
    shards = [stored_plan(store, listener.warn) for store in stores]
    for store, (plan, _) in zip(stores, shards, strict=True):
        if not plan.is_complete:
            raise InputError(
                f"Shard {plan.shard} in {store.folder} is unfinished: it has {plan.count()[0]:,} "
                f"of {plan.count()[1]:,} estimates. Run its sweep again, then merge."
            )
    revisions = {plan.revision for plan, pieces in shards if pieces}
    if len(revisions) > 1:
        raise InputError("The shards come from releases whose numbers differ. Run all with one.")
    first = shards[0][0]
    whole = Plan(first.config, first.settings.seed, max(revisions, default=None))
    merged = Store(output)
    merged.require_ours(output_names(whole.config))
    with merged.locked():
        merged.require_settings(whole.settings, None)
        with merged.writing():
            merged.begin(whole.description, [store.record["versions"] for store in stores])
        for _, pieces in shards:
            for piece in pieces:
                merged.save(piece, whole.settings)
                whole.add(piece)
        whole.grow()
        return publish(whole, merged, listener, drawer)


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
    if missing := [Shard(k, total) for k in range(1, total + 1) if Shard(k, total) not in found]:
        raise InputError(
            f"Of {counted(total, 'shard')}, these are missing: {listed(missing, 20)}. Run them, "
            "and name their folders too."
        )


def _study(store: Store) -> dict[str, Any]:
    functions = store.record["functions"].values()
    code = {f"code of {name}": f["fingerprint"] for own in functions for name, f in own.items()}
    return {**store.record["config"], **code, "number of shards": store.record["shard"][1]}
