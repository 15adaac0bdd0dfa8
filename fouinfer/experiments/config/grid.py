"""The `grid` of a config: its axes, their ranges, and the cells that they span."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from fouinfer import checks
from fouinfer.errors import InputError, suggestion
from fouinfer.experiments.kind_cell import Cell, known_axes

Block = dict[str, list[Any]]

MOST_CELLS = 100_000
ALIASES = {
    **{"H": "hurst", "T": "horizon", "N": "n", "eps": "epsilon", "ε": "epsilon", "ϵ": "epsilon"},
    **{"α": "alpha", "δ": "delta", "σ": "sigma", "η": "eta", "τ": "tau", "estimators": "estimator"},
    "drift_0": "drift",
}
RANGE_ALIASES = {"from": "start", "to": "stop", "count": "num"}


def canonical_keys(
    mapping: Any, known: Collection[str], where: str, aliases: Mapping[str, str] = ALIASES
) -> dict[str, Any]:
    if not isinstance(mapping, Mapping):
        raise InputError(f"{where} must hold `key: value` lines, got {mapping!r:.60}. Rewrite it.")
    result: dict[str, Any] = {}
    for key, value in mapping.items():
        name = aliases.get(key, key)
        if name not in known:
            raise InputError(f"Unknown key {key!r:.60} in {where}. {suggestion(str(key), known)}")
        if name in result:
            raise InputError(f"{where} gives {name} twice, under two names. Keep one.")
        result[name] = value
    return result


def axis_values(name: str, given: Any) -> list[Any]:
    """From a value, a range, or a list of values and ranges."""
    values: list[Any] = []
    for item in given if isinstance(given, list | tuple | range | np.ndarray) else [given]:
        values += (
            _range(name, item) if isinstance(item, Mapping) and name != "estimator" else [item]
        )
        require_few(len(values))
    if not values:
        raise InputError(f"The axis {name} is empty. Give it at least one value.")
    convert = known_axes()[name]
    return list(dict.fromkeys(convert(name, value) for value in values))


def _range(name: str, given: Mapping[str, Any]) -> list[float]:
    where = f"the range of {name}"
    keys = canonical_keys(given, ("start", "stop", "num", "scale"), where, RANGE_ALIASES)
    if not {"start", "stop", "num"} <= keys.keys():
        raise InputError(
            f"Part of {where} is missing. Write {{start: 1e-3, stop: 0.1, num: 5, scale: log}}."
        )
    is_log = checks.choice("scale", keys.get("scale", "linear"), ("linear", "log")) == "log"
    convert = checks.positive if is_log else checks.number
    ends = convert(name, keys["start"]), convert(name, keys["stop"])
    require_few(count := checks.whole("num", keys["num"]))
    values = np.geomspace(*ends, count) if is_log else np.linspace(*ends, count)
    # Rounding makes 0.30000000000000004 the same cell as a 0.3 that was typed.
    is_whole = known_axes()[name] is checks.whole
    return [round(v) if is_whole else float(f"{v:.12g}") for v in values.tolist()]


def unroll(blocks: Sequence[Block]) -> list[Cell]:
    """Every combination within each block; a cell that several blocks hold appears once."""
    require_few(sum(math.prod(map(len, block.values())) for block in blocks))
    cells: dict[Cell, None] = {}
    order = known_axes()
    for block in blocks:
        names = [name for name in order if name in block]
        for values in product(*(block[name] for name in names)):
            cells[Cell.from_axes(dict(zip(names, values, strict=True)))] = None
    return list(cells)


def require_few(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"The grid has {cells:,} cells or more; the limit is {MOST_CELLS:,}. "
            "Shorten an axis, or split the sweep."
        )
