"""How an estimator is called: where each argument comes from, and what it may return."""

import math
import sys
import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fouinfer.experiments.cell import ALIASES, Cell, Row
from fouinfer.experiments.parts.functions import Function
from fouinfer.experiments.parts.interfaces import Estimator, Record
from fouinfer.experiments.parts.returned import RefusedError, estimate_row, number, pvalue_row
from fouinfer.experiments.parts.values import means_none, reader_for
from fouinfer.experiments.summary.rejection import is_test
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.text import is_absent, safe_text

# These change from path to path. H is the process's truth, which need not be the axis `hurst`.
PER_PATH = ("t", "rng", "hurst")
# Of the experiment's columns, those that a user's dict may fill.
USERS_EXTRAS = ("delta_used", "n_used")
# Windows counts processor time in ticks of 16 ms, which is longer than most estimates take.
_clock = time.perf_counter if sys.platform == "win32" else time.process_time


@dataclass(frozen=True)
class Call:
    """An estimator with its arguments. Equal calls on one record are made once.

    It is given x and, if it `takes_dt`, dt. One of ours that names `record` gets that instead.
    `filled` names the parameters with a default that an axis has set, and `notes` is what the
    user should know of that. Of a dict that it returns, the `extras` are kept beside the targets.
    """

    function: Function
    targets: tuple[str, ...]
    arguments: tuple[tuple[str, Any], ...]
    per_path: tuple[str, ...]
    takes_dt: bool
    extras: tuple[str, ...]
    timed: bool
    takes_components: bool
    settings: tuple[str, ...] = field(compare=False)
    filled: tuple[str, ...] = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)

    def __call__(self, record: Record) -> dict[str, Row]:
        """A row for each target that the estimator returned."""
        function = self.function
        keywords = dict(self.arguments)
        streams = record.source.streams
        if "t" in self.per_path:
            keywords["t"] = record.positions * record.dt
        if "rng" in self.per_path:
            keywords["rng"] = streams.child("estimator", function.name).generator(record.index)
        if "hurst" in self.per_path and record.truths.get("hurst") is not None:
            keywords["hurst"] = record.truths["hurst"]
        first: list[Any] = [record]
        if not takes_record(function):
            if record.irregular_times is not None and "t" not in self.per_path:
                raise ValueError(f"the times are irregular, and {function.name} has no parameter t")
            first = [record.for_user(), record.dt] if self.takes_dt else [record.for_user()]
        start = _clock() if self.timed else 0.0
        returned = function.call(streams, record.index, *first, **keywords)
        seconds = {"seconds": _clock() - start} if self.timed else {}
        if isinstance(returned, float) or not isinstance(returned, Mapping):
            if len(self.targets) > 1:
                warnings.warn(
                    f"{function.name} returned no dict, so its number was taken for the first "
                    f"target, {self.targets[0]}. Return {{{self.targets[0]!r}: …}} to say so.",
                    stacklevel=1,
                )
            return {self.targets[0]: self._row(self.targets[0], returned) | seconds}
        extras = self._extras(returned) | seconds
        values = {target: returned[target] for target in self.targets if target in returned}
        if ends := [end for end in ("low", "high") if end in returned and end not in self.targets]:
            values = self._with_ends(values, {end: returned[end] for end in ends})
        return {target: extras | self._row(target, value) for target, value in values.items()}

    def _extras(self, returned: Mapping[str, Any]) -> Row:
        given = {name: returned[name] for name in self.extras if not is_absent(returned.get(name))}
        if self.function.built_in:
            return {name: v if isinstance(v, str) else float(v) for name, v in given.items()}
        numbers = {name: number(name, given[name]) for name in USERS_EXTRAS if name in given}
        return {name: value for name, value in numbers.items() if math.isfinite(value)}

    def _with_ends(self, values: Row, ends: Row) -> Row:
        """The keys `low` and `high` are the interval of a lone estimate."""
        if not (estimates := [pair for pair in values.items() if not is_test(pair[0])]):
            return values
        (target, value), *others = estimates
        if others or len(ends) < 2 or isinstance(value, tuple | list):
            raise ValueError(
                f"{self.function.name} returned the key {' and '.join(ends)}, which make no "
                f"interval of one estimate. Return {{{target!r}: (estimate, low, high)}}"
            )
        return values | {target: (value, ends["low"], ends["high"])}

    def uses(self, *axes: str) -> bool:
        if not self.function.parameters:  # folders before 0.4.0 did not store them
            return True
        return any(name in axes and name not in self.settings for name, _ in self.arguments)

    def _row(self, target: str, value: Any) -> Row:
        try:
            return pvalue_row(value) if is_test(target) else estimate_row(value)
        except RefusedError as error:  # which leaves the other targets their estimates
            shown = safe_text(value, repr, 60)
            return {"error": f"ValueError: {self.function.name} returned {shown}: {error}"}


def takes_record(function: Function) -> bool:
    return function.built_in is not None and "record" in function.parameters


def checked_settings(estimator: Estimator, settings: Row) -> Mapping[str, Any]:
    function = estimator.function
    named = [name for name in list(function.parameters)[1:] if name != "dt"]
    unnamed = {name: value for name, value in settings.items() if name not in named}
    if estimator.check_settings:
        unnamed = dict(estimator.check_settings(unnamed))
    elif unnamed and not function.takes_any:
        name = next(iter(unnamed))
        advice = suggestion(name, named) if named else "It has none."
        raise InputError(f"{function.name} has no setting {name!r}. {advice}")
    checked = settings | unnamed
    for name, value in checked.items():
        if means_none(value) and function.defaults_to_none(name):
            checked[name] = None
        elif isinstance(value, str) and name in function.axes:
            checked[name] = function.axes[name].check(name, value)
        elif isinstance(value, str):
            checked[name] = reader_for(function.takes(name))(name, value)
    return checked


def bind(
    estimator: Estimator,
    settings: Mapping[str, Any],
    cell: Cell,
    derived: Row,
    extras: tuple[str, ...],
) -> Call:
    """An argument is the config's setting, or else one that `_keeps_its_own`, or else an axis.

    `derived` has the values that the design gives to axes such as `n`, whether they are set or not.
    """
    function, targets = estimator.function, cell["targets"] or (cell["target"],)
    own_targets = tuple(filter(estimator.has_target, targets))
    if "target" in function.parameters:  # it is called for each in turn
        own_targets = (cell["target"],)
    takes_dt = not takes_record(function) and _takes_dt(function, settings, cell)
    notes = _dt_notes(function, cell) if takes_dt else []
    filled, per_path, arguments = [], [], {}
    derived = derived | {"targets": own_targets}
    for key, parameter in list(function.parameters.items())[2 if takes_dt else 1 :]:
        if key in settings or _keeps_its_own(function, key, cell, derived):
            continue
        if key in PER_PATH:
            per_path.append(key)
        value = derived.get(key, cell[key])
        if value is None and key in ALIASES and parameter.kind == "required":
            value = derived.get(ALIASES[key], cell[ALIASES[key]])
        if value is not None:
            arguments[key] = value
        elif parameter.kind == "required" and key not in PER_PATH:
            raise InputError(
                f"The estimator {function.name} needs {key}. Add it to the grid, or give it as a "
                f"setting: {{{function.name}: {{{key}: …}}}}."
            )
        if function.fingerprint and key in arguments and key != "dt":
            notes += _override_notes(function, key, targets)
            if parameter.kind != "required":
                filled.append(key)
    return Call(
        function,
        own_targets,
        tuple((arguments | dict(settings)).items()),
        tuple(per_path),
        takes_dt,
        tuple(each for each in extras if each not in targets),
        bool(cell.free("timed")),
        estimator.takes_components or not function.built_in,
        tuple(settings),
        tuple(filled),
        tuple(notes),
    )


def _keeps_its_own(function: Function, key: str, cell: Cell, derived: Row) -> bool:
    """Whether the function's own value stands. The first of these that applies decides."""
    kind = function.parameters[key].kind
    # Under the released key `target`, a user's function gets any axis that it names.
    hides_targets = function.built_in or cell["targets"]
    is_hidden = hides_targets and key in (cell["targets"] or (cell["target"],))
    is_set = key in (*cell.given, "dt", "rng") or (key == "delta" and derived["delta"])
    sources = [
        (kind == "bound", True),  # by functools.partial
        (key in function.axes and key in cell.owned, True),  # the axis is the process's
        (is_hidden and kind != "required", True),  # it is to be estimated
        (is_set, False),  # an axis that the config sets
        (kind == "value", True),  # its own default, unless that is None
    ]
    return next((keeps for applies, keeps in sources if applies), False)


def _override_notes(function: Function, key: str, targets: Sequence[str]) -> list[str]:
    name, parameter = function.name, function.parameters[key]
    if key in targets:
        return [
            f"{name} is given the true {key}, which it is to estimate. If that is not meant, "
            "rename its parameter."
        ]
    if parameter.kind != "value":
        return []
    return [
        f"The axis {key} replaces the default {key}={parameter.default!r} of {name}. To keep "
        f"that, give it as a setting: {{{name}: {{{key}: {parameter.default}}}}}."
    ]


def _takes_dt(function: Function, settings: Mapping[str, Any], cell: Cell) -> bool:
    """The second parameter gets dt whatever its name, as released, unless the config sets it."""
    if len(function.parameters) < 2:
        return False
    key, parameter = list(function.parameters.items())[1]
    is_own_axis = key in cell.given and key not in cell.defaults
    return parameter.is_positional and not (key in settings or key == "rng" or is_own_axis)


def _dt_notes(function: Function, cell: Cell) -> list[str]:
    """If the parameter that gets dt looks meant for something else."""
    key, parameter = list(function.parameters.items())[1]
    if key == "dt" or (parameter.kind == "required" and key not in (*PER_PATH, *cell.defaults)):
        return []
    return [
        f"{function.name} gets dt as its second argument, {key}. If that is not meant, write "
        f"{function.name}(x, dt, {key}=…), or give {key} as a setting."
    ]
