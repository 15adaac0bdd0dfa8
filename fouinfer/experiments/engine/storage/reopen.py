"""A sweep read back from its folder alone, with no config and none of the user's code."""

from collections.abc import Callable
from pathlib import Path

from fouinfer.experiments import legacy
from fouinfer.experiments.config.loading import load_config
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.engine.plan import Plan
from fouinfer.experiments.engine.storage.outputs import ESTIMATES
from fouinfer.experiments.engine.storage.store import RECORD, Store
from fouinfer.experiments.engine.tasks import Piece
from fouinfer.messages.errors import InputError


def open_store(folder: Path) -> Store:
    if not (store := Store(folder)).record:
        raise InputError(f"{folder} has no {RECORD}, so it holds no sweep. Name a sweep's folder.")
    return store


def stored_parts(store: Store) -> Parts:
    if "functions" in store.record:
        return Parts.from_description(store.record["functions"])
    rows = (pair for piece in store.pieces(None, lambda _: None) for pair in piece.rows.items())
    found = legacy.released_functions(rows, store.folder / ESTIMATES, store.record["config"])
    return Parts.from_description(found)


def stored_plan(store: Store, warn: Callable[[str], None]) -> tuple[Plan, list[Piece]]:
    """With all that is stored of the revision that the last run published, or was computing."""
    record = store.record
    config = load_config(record["config"], parts=stored_parts(store))
    pieces = list(store.pieces(config.settings(record["seed"]), warn))
    revision = record.get("revision", 1)
    if not record.get("complete"):
        revision = max((piece.revision for piece in pieces), default=None)
    plan = Plan(config, record["seed"], revision, store.shard)
    for piece in pieces:
        plan.add(piece)
    plan.grow()
    return plan, pieces
