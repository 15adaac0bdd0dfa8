"""What a folder remembers of the checks on its user's functions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from fouinfer.experiments.cell import Row


@dataclass(frozen=True)
class Verified:
    """`editions` counts, by name, how often a part's rows were set aside and computed anew.

    The count joins the key of those rows, so that the old pieces stay and are never mixed in.
    `unrepeatable` has the fingerprint of each function that gave two results on one path.
    `first_paths` has a row for some cells, on which the shards of one study must agree.
    """

    editions: Mapping[str, int] = field(default_factory=dict)
    unrepeatable: Mapping[str, str | None] = field(default_factory=dict)
    first_paths: Mapping[str, Row] = field(default_factory=dict)

    def redoing(self, names: Iterable[str]) -> "Verified":
        if not (raised := {name: self.editions.get(name, 0) + 1 for name in sorted(names)}):
            return self
        doubted = {name: code for name, code in self.unrepeatable.items() if name not in raised}
        return Verified({**self.editions, **raised}, doubted)
