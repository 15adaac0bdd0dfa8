"""From a cell to its design, its call and the key of its results."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from fouinfer.estimation.sampling import nearest_stride
from fouinfer.experiments.cell import ALIASES, Cell, Row, Settings, storage_key
from fouinfer.experiments.config.loading import Config
from fouinfer.experiments.config.parts import USUAL_PROCESS
from fouinfer.experiments.parts.calls import Call, bind
from fouinfer.experiments.parts.design import (
    SPACING_AXES,
    spacing_axes,
    true_horizon,
)
from fouinfer.experiments.parts.distortions import TAKING_COMPONENTS
from fouinfer.experiments.parts.interfaces import Design
from fouinfer.experiments.presets import EXPERIMENTS
from fouinfer.messages.text import significant

# The parts of a key that say which code made its rows, and not which cell they are of.
PROCESS_CODE, ESTIMATOR_CODE = "process fingerprint", "fingerprint"
SOLE_ESTIMATORS = {each.estimator.function.name for each in EXPERIMENTS.values() if each.estimator}


class Producer(NamedTuple):
    """The process and the estimator that make a cell's rows, with the fingerprints of the user's.

    The `estimator` is its label, or None if the experiment has only one.
    """

    process: str
    estimator: str | None
    process_code: str | None
    estimator_code: str | None

    def has_part(self, name: str) -> bool:
        """Whether `--redo` picks it by this name. An estimator's may have its settings or not."""
        if self.estimator is None:
            return name in (self.process, *SOLE_ESTIMATORS)
        return name in (self.process, self.estimator) or self.estimator.startswith(f"{name} ")


@lru_cache(maxsize=4096)
def producer_of(key: str) -> Producer:
    identity = json.loads(key)
    process, estimator = identity.get("process", USUAL_PROCESS), identity.get("estimator")
    return Producer(process, estimator, identity.get(PROCESS_CODE), identity.get(ESTIMATOR_CODE))


@dataclass(frozen=True, eq=False)
class RunnableCell:
    """A cell that can be run. Its results are stored under `key`.

    `revision` is the earliest at which its estimator gave the numbers that are asked for.
    `truth` holds unless the process returns one for the path. `users_names` are those of its
    process and its estimator, as far as they are the user's.
    """

    key: str
    producer: Producer
    revision: int
    cell: Cell
    design: Design
    call: Call | None
    truth: float | None
    users_names: tuple[str, ...]

    @property
    def runs_users_code(self) -> bool:
        return bool(self.call and (self.call.function.fingerprint or not self.design.recipe))

    @cached_property
    def needing_one_component(self) -> list[str]:
        """The cell's parts that cannot take several components, if its process might give them."""
        if not (self.call and self.design.recording) or self.design.recipe:
            return []
        names = [distort.__name__ for distort, _ in self.design.recording.distortions]
        parts = [f"The axis {name}" for name in names if name not in TAKING_COMPONENTS]
        if not self.call.takes_components:
            parts.append(f"The estimator {self.call.function.name}")
        return parts

    @property
    def work(self) -> object:
        """Equal for cells that one call on one record serves."""
        return self.design.recording, self.call


def plan_cell(cell: Cell, config: Config, settings: Settings, revision: int) -> RunnableCell:
    """The cell with its design and its call. One that cannot be run raises TooFewPointsError."""
    experiment, parts = config.experiment, config.parts
    process = parts.processes[cell["process"]]
    design = experiment.design(cell, settings, process)
    identity = cell.unusual
    call = None
    truth = experiment.truth
    if process.function:
        identity[PROCESS_CODE] = process.function.fingerprint
    if recording := design.recording:
        design, call = _with_call(cell, design, config)
        identity |= _identity_of(call)
        if truth is None and cell["target"] == "exponent":  # the user's axis, before it was ours
            truth = _axis_as_truth(cell)
        if truth is None:
            truth = recording.source.truths.get(cell["target"])
        # An axis of our own models, such as epsilon, is no truth of one that lacks it.
        is_ours = cell["target"] in parts.axes and cell["target"] not in config.free_parameters
        if truth is None and (process.function or not is_ours):
            truth = _axis_as_truth(cell)
    if design.spacing and call and not call.uses(*SPACING_AXES):  # so it runs once for every δ
        identity = {name: v for name, v in identity.items() if name not in spacing_axes(cell)}
    if len(cell["targets"] or ()) == 1:
        del identity["targets"]
    functions = (process.function, call.function) if call else ()
    users_names = tuple(each.name for each in functions if each and each.fingerprint)
    key, revision = (
        storage_key(identity),
        experiment.first_with_same_numbers(cell["estimator"], revision),
    )
    return RunnableCell(key, producer_of(key), revision, cell, design, call, truth, users_names)


def part_names(cell: Cell, call: Call) -> set[str]:
    """The names by which `--redo` picks a cell. An estimator's may have its settings or not."""
    return {cell["process"], call.function.name, cell["estimator"] or call.function.name}


def without_code(key: str) -> str:
    """The key of the same cell, whichever code made its rows."""
    identity, code = json.loads(key), (PROCESS_CODE, ESTIMATOR_CODE)
    return storage_key({name: value for name, value in identity.items() if name not in code})


def _with_call(cell: Cell, design: Design, config: Config) -> tuple[Design, Call]:
    experiment = config.experiment
    settings: Mapping[str, Any] = {}
    estimator = experiment.estimator
    if estimator is None:
        found = config.parts.estimator(cell["estimator"], cell["target"])
        assert found, "a study holds no cell whose estimator says nothing of its target"
        estimator, settings = found
    derived: Row = {"n": design.n, "dt": design.delta, "horizon": true_horizon(cell, design)}
    if design.spacing:
        targets = filter(estimator.has_target, cell["targets"] or [cell["target"]])
        multiple = 2 if estimator.in_pairs and "hurst" in targets else 1
        stride = nearest_stride(design.spacing, design.delta, multiple)
        design = replace(design, delta=significant(stride * design.delta))
    derived["delta"] = design.delta if design.spacing else cell["delta"]
    if estimator.function.built_in:
        derived["design"] = design
    return design, bind(estimator, settings, cell, derived, experiment.measured)


def _identity_of(call: Call) -> Row:
    identity = {ESTIMATOR_CODE: call.function.fingerprint, "filled parameters": call.filled}
    return {name: value for name, value in identity.items() if value}


def _axis_as_truth(cell: Cell) -> float | None:
    value = cell.given.get(ALIASES.get(cell["target"], cell["target"]))
    return None if value is None or isinstance(value, str | tuple) else float(value)
