"""The `grid` of a config: its blocks, their axes and ranges, and the cells that they span."""

import math
from collections.abc import Callable, Collection, Container, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from fouinfer.experiments.cell import ALIASES, Axis, Cell
from fouinfer.experiments.config.axis_formulas import (
    as_if_typed,
    axis_called,
    on_our_axis,
    on_users_axis,
    worked_out,
)
from fouinfer.experiments.config.formulas import Formula
from fouinfer.experiments.config.parts import USUAL_ESTIMATORS, Parts, as_list, require_few
from fouinfer.experiments.parts.design import PAPER_AXES
from fouinfer.experiments.parts.distortions import RECORDING_AXES
from fouinfer.experiments.parts.estimators.likelihood import FIT_AXES
from fouinfer.experiments.parts.interfaces import Experiment
from fouinfer.experiments.parts.processes import DRIFT_AXES
from fouinfer.experiments.parts.values import (
    READERS,
    doubtful_words,
    means_none,
    plain_value,
    reader_for,
    require_distinct,
)
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.text import significant
from fouinfer.messages.wording import flag
from fouinfer.models.process import declared_parameters

Block = dict[str, list[Any]]

# A grid is unrolled with these outermost, then any others, and last the target and the estimator.
UNROLLED_FIRST = (
    *(*PAPER_AXES, "eta", "process", *RECORDING_AXES[:3], *FIT_AXES[:3], "tau"),
    *(*RECORDING_AXES[3:], "fit_exposure", "average", *DRIFT_AXES, "timed"),
)
RANGE_KEYS = ("start", "stop", "num", "step", "scale")
RANGE_ALIASES = {"from": "start", "to": "stop", "count": "num"}
USERS_READERS = (plain_value, *READERS.values())


def canonical_keys(
    mapping: Any, known: Collection[str], where: str, aliases: Mapping[str, str] = ALIASES
) -> dict[str, Any]:
    if not isinstance(mapping, Mapping):
        raise InputError(f"{where} must hold `key: value` lines, got {mapping!r:.60}. Rewrite it.")
    result: dict[str, Any] = {}
    for key, value in mapping.items():
        name = key if key in known else aliases.get(key, key)
        if name not in known:
            raise InputError(f"Unknown key {key!r:.60} in {where}. {suggestion(str(key), known)}")
        if name in result:
            raise InputError(f"{where} gives {name} twice, under two names. Keep one.")
        result[name] = value
    return result


def axis_values(
    name: str,
    given: Any,
    convert: Callable[[str, Any], Any],
    formula_of: Callable[[Any], Formula | None] = lambda value: None,
    may_be_none: bool = False,
) -> list[Any]:
    """The values of an axis that is given as a value, a range, a formula, or a list of those.

    A formula that names other axes stays one, until `unroll` has their values.
    """
    values: list[Any] = []
    for item in as_list(given):
        if isinstance(item, Mapping):
            values += _range(name, item, convert)
        elif formula := formula_of(item):
            values.append(formula if formula.names else as_if_typed(formula.value({})))
        else:
            values.append(item)
        require_few(len(values))
    if not values:
        raise InputError(f"The axis {name} is empty. Give it at least one value.")
    read = [_read(name, each, convert, may_be_none) for each in values]
    if convert in (plain_value, READERS["word or number"]):
        require_distinct(name, values, read)
    return list(dict.fromkeys(read))


def _read(name: str, value: Any, convert: Callable[[str, Any], Any], may_be_none: bool) -> Any:
    """One value of an axis. On a user's own, a list is a vector, and arrives as a tuple."""
    if isinstance(value, Formula):
        return value
    if may_be_none and means_none(value):
        return None
    if value is None:
        raise InputError(
            f"The axis {name} has the value null, which YAML reads as no value. If you mean the "
            "word, put it in quotes."
        )
    if isinstance(value, list | tuple | np.ndarray) and convert in USERS_READERS:
        return tuple(_read(name, each, convert, may_be_none) for each in value)
    return convert(name, value)


def _range(name: str, given: Mapping[str, Any], check: Callable[[str, Any], Any]) -> list[float]:
    where = f"the range of {name}"
    keys = canonical_keys(given, RANGE_KEYS, where, RANGE_ALIASES)
    if {"start", "stop", "step"} <= keys.keys():
        keys = _with_count(name, keys, where)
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
    rounded = [significant(v, 12) for v in values.tolist()]
    is_users = check in USERS_READERS
    if check is checks.whole or (is_users and all(v.is_integer() for v in rounded)):
        return [round(v) for v in values.tolist()]
    return rounded


def _with_count(name: str, keys: dict[str, Any], where: str) -> dict[str, Any]:
    """A range with a `step`, as one with a `num`. It includes its stop if a step lands there."""
    if "num" in keys or keys.get("scale", "linear") != "linear":
        raise InputError(f"A step in {where} goes with neither num nor scale: log. Remove one.")
    start, stop, step = (checks.number(name, keys[each]) for each in ("start", "stop", "step"))
    if not (step and 0 <= (stop - start) / step < math.inf):
        raise InputError(f"The step {step:g} in {where} never leads to {stop:g}. Change it.")
    steps = math.floor(significant((stop - start) / step, 12))
    return {"start": start, "stop": start + steps * step, "num": steps + 1}


def unroll(
    blocks: Sequence[Block], parts: Parts, experiment: Experiment, dt: float | None
) -> list[Cell]:
    """Every combination within each block; a cell that several blocks hold appears once.

    `dt` is the sweep's one step, if it has one, which a formula may use.
    """
    defaults = {name: axis.default for name, axis in parts.axes.items()}
    defaults["target"] = experiment.target
    owned = {
        name: {key: axis.default for key, axis in process.axes.items()}
        for name, process in parts.processes.items()
    }
    cells: dict[frozenset[tuple[str, Any]], Cell] = {}
    unitless = unitless_parameters()
    for block in blocks:
        shared = function_owned(block, parts) & parts.axes.keys()
        for given in _combinations(block):
            process = given.get("process", defaults["process"])
            formulas = {name: v.text for name, v in given.items() if isinstance(v, Formula)}
            if formulas:
                others = {**defaults, **owned[process], "dt": dt}
                others = {name: value for name, value in others.items() if value is not None}
                given = worked_out(given, others, partial(_checked_result, parts, shared))
            for name in unitless & given.keys() & owned[process].keys():
                if not parts.processes[process].function:
                    given[name] = parts.axes[name].check(name, given[name])
            for name in shared & given.keys() - unitless:
                if not (parts.processes[process].function and name in owned[process]):
                    given[name] = parts.axes[name].check(name, given[name])
            cell = Cell(given, defaults, owned[process], formulas)
            cells.setdefault(cell.apart_from(), cell)
    return list(cells.values())


def _checked_result(parts: Parts, deferred: Container[str], name: str, value: float) -> Any:
    """A formula's value, checked as if typed; unless that is `deferred` to the cell's process."""
    if name in deferred or name not in parts.axes:
        return value
    return _check_of(name, parts)(name, value)


def _check_of(name: str, parts: Parts) -> Callable[[str, Any], Any]:
    """The check for one of our axes. One model's own is checked only in its cells."""
    return checks.number if name in unitless_parameters() else parts.axes[name].check


def unitless_parameters() -> set[str]:
    """Our models' parameters with no unit, such as `theta`, which elsewhere are free axes."""
    return {name for name, each in declared_parameters().items() if not each.time_scale}


def function_owned(block: Mapping[str, Any], parts: Parts) -> set[str]:
    """The axes that one of the block's processes takes as its own, and we must not check."""
    processes = (parts.processes[name] for name in block.get("process", ()))
    return {name for each in processes if each.function for name in each.axes}


def _combinations(block: Block) -> Iterator[dict[str, Any]]:
    last = ("estimator", "targets") if "targets" in block else ("target", "estimator")
    others = sorted(block.keys() - {*UNROLLED_FIRST, *last})
    names = [name for name in (*UNROLLED_FIRST, *others, *last) if name in block]
    for values in product(*(block[name] for name in names)):
        given = dict(zip(names, values, strict=True))
        if "targets" in given:  # a row for each, from one call
            given |= {"target": given["targets"], "targets": tuple(block["targets"])}
        yield given


def checked_block(
    given: dict[str, Any], experiment: Experiment, parts: Parts, notes: list[str]
) -> Block:
    """A block of the grid, with its axes checked and its estimators listed."""
    given = {name: value for name, value in given.items() if value is not None}
    if "process" in given or parts.users_processes:
        processes = given.get("process", list(parts.users_processes))
        given["process"] = axis_values("process", processes, parts.axes["process"].check)
    owned = function_owned(given, parts)
    allowed = {*experiment.axes, *owned}
    if experiment.takes_any_process:
        allowed |= {"process", "tau"}
    if "estimator" in experiment.axes:
        allowed |= {"targets", *parts.function_axes}
    released = (*UNROLLED_FIRST, "target", "targets", "estimator")
    if extra := [name for name in given if name in released and name not in allowed]:
        raise InputError(
            f"experiment: {experiment.name} has no axis {extra[0]}. Its axes are "
            f"{', '.join(experiment.axes)}."
        )
    if missing := [name for name in experiment.required if name not in given]:
        raise InputError(f"experiment: {experiment.name} needs {missing[0]}. Add it to the grid.")
    if "estimator" in given:
        entries = as_list(given["estimator"])
        given["estimator"] = [label for each in entries for label in parts.labels(each, notes)]
    block, known = {}, {*given, *parts.axes}
    for name, value in given.items():
        if name in parts.axes and name not in owned:
            formula_of = partial(on_our_axis, name, axis=parts.axes[name], known=known)
            block[name] = axis_values(name, value, _check_of(name, parts), formula_of)
            continue
        takes = parts.takes(name, given.get("process", ()))
        formula_of = partial(on_users_axis, name, takes=takes, known=known, notes=notes)
        if name in parts.axes and takes in (None, "number"):
            formula_of = partial(_on_a_shared_axis, name, parts.axes[name], known, formula_of)
        may_be_none = parts.defaults_to_none(name, given.get("process", ()))
        block[name] = axis_values(name, value, reader_for(takes), formula_of, may_be_none)
        if not takes:
            notes += doubtful_words(name, block[name])
    if "estimator" in experiment.axes:
        block["estimator"] = _estimators(block, parts)
    return block


def _on_a_shared_axis(
    name: str,
    axis: Axis,
    known: Collection[str],
    as_users: Callable[[Any], Formula | None],
    value: Any,
) -> Formula | None:
    """The formula on an axis of ours, such as `epsilon`, that a user's process takes.

    It needs no `=` there if all its names are axes, since no one would mean that as a word.
    """
    with suppress(InputError):
        formula = on_our_axis(name, value, axis, known)
        if formula and all(axis_called(each, known) for each in formula.names):
            return formula
    return as_users(value)


def _estimators(block: Block, parts: Parts) -> list[str]:
    """The user's functions follow the estimators that the config lists, unless it places them."""
    if "target" in block and "targets" in block:
        raise InputError("Both target and targets are given. Keep one.")
    targets = block.get("targets") or block.get("target", ["hurst"])

    def has_a_target(label: str) -> bool:
        return any(parts.estimator(label, target) for target in targets)

    labels = block.get("estimator") or list(filter(has_a_target, USUAL_ESTIMATORS))
    placed = [parts.split(label)[0] for label in labels]
    labels = [*labels, *(name for name in parts.users_estimators if name not in placed)]
    if unsuited := [label for label in labels if not has_a_target(label)]:
        own_targets = [
            name for each, _ in parts.estimators(unsuited[0]) for name in each.targets or ()
        ]
        raise InputError(
            f"Unknown estimator {unsuited[0]!r:.60} of {' or '.join(targets)}: it estimates only "
            f"{', '.join(own_targets)}. Drop it, or change the target."
        )
    if not labels:
        raise InputError(
            f"No built-in estimator has the target {targets[0]!r:.60}. Check its spelling, or pass "
            f"a function of your own with {flag.estimator} FILE.py:FUNCTION."
        )
    return labels
