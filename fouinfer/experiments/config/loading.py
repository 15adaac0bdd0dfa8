"""A sweep's config: found, overridden, checked and resolved."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from fouinfer.experiments.cell import ALIASES, Settings
from fouinfer.experiments.config import presentation
from fouinfer.experiments.config.axis_formulas import (
    as_if_typed,
    axis_called,
    on_our_axis,
    words_in_formulas,
)
from fouinfer.experiments.config.descriptions import require_backslashes
from fouinfer.experiments.config.formulas import Formula
from fouinfer.experiments.config.grid import (
    RANGE_ALIASES,
    RANGE_KEYS,
    Block,
    canonical_keys,
    checked_block,
    unitless_parameters,
)
from fouinfer.experiments.config.parts import USUAL_PROCESS, Parts, as_list, require_few
from fouinfer.experiments.config.precision import Precision
from fouinfer.experiments.config.presentation import PUBLISHED, Presentation
from fouinfer.experiments.config.yaml_text import parse_yaml, read_text, read_yaml
from fouinfer.experiments.parts.interfaces import Experiment
from fouinfer.experiments.presets import EXPERIMENTS
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.text import listed
from fouinfer.messages.wording import flag
from fouinfer.simulation.recipe import SCHEMES

# These say only how the outputs are written, and so a report may change them.
OUTPUT_KEYS = ("figure", "figure_format", "latex", "digits")
KEYS = (
    *("experiment", "scheme", "dt", "strides", "paths", "seed", "grid"),
    *("compare", *OUTPUT_KEYS, "precision", "timeout"),
)
# These came later. Each stays an axis in a config whose own process or estimator names it.
LATER_KEYS = ("common_noise", *presentation.KEYS)
PUBLISHED_FILE = "tables/published-values.csv"
FIGURE_FORMATS = ("png", "pdf", "svg", "none")
PACKAGE = Path(__file__).resolve().parents[2]

ConfigSource = str | Path | Mapping[str, Any]
Overrides = Sequence[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Config:
    experiment: Experiment
    scheme: str
    dt: float | None
    strides: str
    paths: int
    seed: int | None
    grid: list[Block]
    compare: str | None
    figure: str
    figure_format: str
    latex: bool
    digits: int | None
    precision: Precision | None
    timeout: float | None
    common_noise: tuple[str, ...]
    presentation: Presentation
    parts: Parts
    notes: tuple[str, ...]

    @property
    def revision(self) -> int:
        """The revision of the numbers that this release computes for the config.

        `strides: paper` was corrected after version 0.5.0, which left other strides as they were.
        """
        if self.strides == "paper" and self.experiment.heeds_strides:
            return self.experiment.revision + 1
        return self.experiment.revision

    def settings(self, seed: int) -> Settings:
        common = list(self.common_noise) or None
        return Settings(self.experiment.name, self.scheme, self.dt, self.strides, seed, common)

    @cached_property
    def formulas(self) -> list[tuple[str, Formula]]:
        """Each formula in the grid that names other axes, after the name of its own axis."""
        axes = (pair for block in self.grid for pair in block.items())
        return [(name, v) for name, values in axes for v in values if isinstance(v, Formula)]

    @cached_property
    def free_parameters(self) -> set[str]:
        """Our models' parameters, such as `theta`, that no process of this study has."""
        used = {name for block in self.grid for name in block.get("process", [USUAL_PROCESS])}
        return unitless_parameters().difference(*(self.parts.processes[n].axes for n in used))

    def resolved(self, seed: int) -> dict[str, Any]:
        """A config that gives the same sweep, with nothing left to a default."""
        keys = {name: getattr(self, name) for name in KEYS}
        keys["precision"] = self.precision and self.precision.resolved
        keys["grid"] = [
            {name: [_as_written(each) for each in values] for name, values in block.items()}
            for block in self.grid
        ]
        if self.common_noise:
            keys["common_noise"] = list(self.common_noise)
        return keys | {"experiment": self.experiment.name, "seed": seed}

    @property
    def reported(self) -> dict[str, Any]:
        """The keys that a report may have changed, from which `presented_as` restores them."""
        outputs = {name: getattr(self, name) for name in (*OUTPUT_KEYS, "compare")}
        return {**self.presentation.given, **outputs}

    def as_keys(self, seed: int) -> dict[str, Any]:
        """The keys of the folder's config.yaml, which include the presentation."""
        return config_keys(self.resolved(seed), self.presentation.given)


def _as_written(value: Any) -> Any:
    return f"={value.text}" if isinstance(value, Formula) else value


def config_keys(resolved: Mapping[str, Any], shown: Mapping[str, Any]) -> dict[str, Any]:
    """A resolved config and the keys of its presentation, as one config that a sweep accepts."""
    keys = {**resolved, **shown}
    if keys.pop(PUBLISHED, None) is not None:
        keys["compare"] = PUBLISHED_FILE
    return {name: value for name, value in keys.items() if value is not None}


def bundled_configs() -> dict[str, Path]:
    """A wheel carries them inside the package; a checkout has them beside it."""
    folder = PACKAGE / "configs" if (PACKAGE / "configs").is_dir() else PACKAGE.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_config(
    source: ConfigSource,
    overrides: Overrides = (),
    parts: Parts | None = None,
    free_axes: Collection[str] = (),
) -> Config:
    """The checked config. It may have the `free_axes`, even if nothing in it uses them."""
    parts, changes = parts or Parts(), _overrides(overrides)
    raw, folder = _read(source)
    axes = [*parts.axes, *parts.function_axes, *_named_targets([raw, changes])]
    shown = _later_keys([raw, changes], axes)
    axes += [*free_axes, *_free_axes([raw, changes], parts)]
    keys = canonical_keys(raw or {}, (*KEYS, *shown, *axes), "the config")
    changes = canonical_keys(changes, (*KEYS, *shown, *axes), f"{flag.set}")
    grid = keys.get("grid") or {}
    grid = grid if isinstance(grid, list) else [grid]
    own = [canonical_keys(block, axes, "the grid") for block in grid]

    def is_axis(name: str, value: Any) -> bool:
        if name == "dt":  # one value for the whole sweep is a setting, as released
            is_many = isinstance(value, Collection) and not isinstance(value, str)
            formula = on_our_axis(name, value, parts.axes[name], axes)
            return is_many or bool(formula and formula.names) or any(name in each for each in own)
        return name not in (*KEYS, *shown)

    shared = {name: keys.pop(name) for name in list(keys) if is_axis(name, keys[name])}
    notes = [
        f"The top level's {name} is not used, since the grid sets {name} too. Remove one."
        for name, value in shared.items()
        if name not in changes and all(block.get(name, value) != value for block in own)
    ]
    blocks = [shared | block for block in own]
    for name, value in changes.items():
        if is_axis(name, value) or name in shared:
            blocks = [block | {name: value} for block in blocks]
            keys.pop(name, None)
        else:
            keys[name] = value
    _require_backslashes(keys)
    keys = _with_published(keys, Path() if "compare" in changes else folder)
    return _build({key: v for key, v in keys.items() if v is not None}, blocks, parts, notes)


def with_presentation(config: Config, source: ConfigSource | None, parts: Parts) -> Config:
    """The config with another's labels, tables and figures. No stored row depends on them.

    A whole config replaces the earlier keys. One with no `experiment` adds to them. The result's
    `notes` name any keys of the other that only a sweep could apply.
    """
    keys, notes = {**config.presentation.given, "compare": config.compare}, []
    if source is not None:
        raw, folder = _read(source)
        axes = [*parts.axes, *parts.function_axes, *_named_targets(raw)]
        own_keys = (*OUTPUT_KEYS, "compare", *_later_keys([raw], axes))
        axes += [*_free_axes(raw, parts), *(name for block in config.grid for name in block)]
        given = canonical_keys(raw or {}, (*KEYS, *own_keys, *axes), "the config")
        idle = [name for name in given if name not in own_keys or name == "common_noise"]
        is_whole = "experiment" in given
        if idle := _differences(config, source, parts) if is_whole else idle:
            notes.append(
                f"A report computes nothing, so it keeps the folder's {listed(idle)}. To change "
                "that, run the sweep again."
            )
        given = _with_published({n: v for n, v in given.items() if n in own_keys}, folder)
        _require_backslashes(given)
        keys = given if is_whole else keys | given
    return replace(presented_as(config, keys, parts), notes=tuple(notes))


def presented_as(config: Config, keys: Mapping[str, Any], parts: Parts) -> Config:
    """The config with the presentation of these keys, and with any `OUTPUT_KEYS` among them."""
    outputs = {name: keys.get(name, getattr(config, name)) for name in OUTPUT_KEYS}
    return replace(
        config,
        presentation=Presentation.of(keys, parts),
        parts=parts,
        compare=keys.get("compare"),
        **_outputs({name: v for name, v in outputs.items() if v is not None}, config.experiment),
    )


def _differences(config: Config, whole: ConfigSource, parts: Parts) -> list[str]:
    """The keys by which a whole config asks for other work than this one."""
    try:
        other = load_config(whole, parts=parts, free_axes=[n for b in config.grid for n in b])
    except InputError:  # it may be complete only with overrides
        return ["grid"]
    seed = config.seed or 0
    ours, theirs = config.resolved(seed), other.resolved(seed if other.seed is None else other.seed)
    names = (name for name in ours | theirs if name not in (*OUTPUT_KEYS, "compare"))
    return [name for name in names if ours.get(name) != theirs.get(name)]


def _require_backslashes(keys: Mapping[str, Any]) -> None:
    """This is for keys that are given now. A stored folder opens whatever its labels hold."""
    for name in ("labels", "tables", "figures"):
        require_backslashes(keys.get(name), name)


def _read(source: ConfigSource) -> tuple[Any, Path]:
    """Its keys, and the folder to which its paths are relative."""
    if isinstance(source, Mapping):
        return source, Path()
    path = _locate(str(source))
    return read_yaml(path), path.parent


def _with_published(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The file that `compare` names is read now, so that the sweep's folder can keep it."""
    if "compare" not in keys:
        return keys
    if keys["compare"] in (None, "paper"):
        return keys | {PUBLISHED: None}
    path = folder / str(keys["compare"])
    if not path.suffix:
        raise InputError(
            f"compare takes `paper` or a CSV file, got {keys['compare']!r:.60}. Name one."
        )
    return keys | {"compare": None, PUBLISHED: read_text(path)}


def _later_keys(raws: Sequence[Any], axes: Collection[str]) -> list[str]:
    """Those of the `LATER_KEYS` that are keys in these raw configs, and not axes.

    A mapping such as `order: {rmse: n^-0.5}` is no value of an axis, and so is always a key.
    """
    mappings = {
        name
        for raw in raws
        for name in LATER_KEYS
        if isinstance(raw, Mapping)
        and isinstance(raw.get(name), Mapping)
        and not (raw[name] and raw[name].keys() <= {*RANGE_KEYS, *RANGE_ALIASES})
    }
    return [name for name in LATER_KEYS if name not in axes or name in mappings]


def _free_axes(raw: Any, parts: Parts) -> list[str]:
    """The names that only a formula, a measure or a theory uses, and that may so be axes."""
    named = [name for name in parts.named_by_summaries if name not in ALIASES]
    return [*words_in_formulas(raw, parts.axes), *named]


def _named_targets(thing: Any) -> Iterator[str]:
    """An axis of a target's name is its truth, so it is known before the keys are checked."""
    if isinstance(thing, list):
        for each in thing:
            yield from _named_targets(each)
    elif isinstance(thing, Mapping):
        yield from _named_targets(thing.get("grid"))
        for named in filter(None, map(thing.get, ("target", "targets"))):
            names = named if isinstance(named, list | tuple) else [named]
            yield from (name for name in map(str, names) if name not in ALIASES)


def _locate(name: str) -> Path:
    if Path(name).exists() and not Path(name).is_dir():
        return Path(name)
    bundled = bundled_configs()
    if found := bundled.get(name.removeprefix("configs/").removesuffix(".yaml")):
        return found
    nearest = suggestion(name, bundled) if get_close_matches(name, bundled) else ""
    error = InputError(f"{name} is neither a file nor a bundled config. {nearest}".rstrip())
    error.add_note("The bundled configs are:")
    for stem, path in bundled.items():
        error.add_note(f"  {stem:<22}{path.read_text('utf-8').splitlines()[0].lstrip('# ')}")
    raise error


def _overrides(overrides: Overrides) -> dict[str, Any]:
    if not isinstance(overrides, Mapping):
        overrides = dict(map(_override, [overrides] if isinstance(overrides, str) else overrides))
    keys = {key.removeprefix("grid."): value for key, value in overrides.items()}
    if "grid" in keys:
        raise InputError(
            f"{flag.set} cannot replace the whole grid. Set each axis, as in hurst=[0.3]."
        )
    return keys


def _override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag.set} needs KEY=VALUE, got {text!r}. Write it like paths=1000.")
    return key.strip(), parse_yaml(value, f"{flag.set} {key}")


def _step(given: Any, parts: Parts) -> float:
    """The one step of a sweep, which may be a formula of numbers alone."""
    axis = parts.axes["dt"]
    formula = on_our_axis("dt", given, axis, ())
    return float(axis.check("dt", as_if_typed(formula.value({})) if formula else given))


def _common_noise(given: Any, grid: list[Block], parts: Parts, notes: list[str]) -> tuple[str, ...]:
    axes = list(dict.fromkeys(name for block in grid for name in block))
    common = set[str]()
    for name in map(str, as_list(given)):
        axis = axis_called(name, axes)
        if axis is None or axis in ("process", "estimator", "target", "targets"):
            raise InputError(
                f"common_noise names {name!r:.60}, which is no axis that can share its noise. "
                f"{suggestion(name, axes)}"
            )
        common.add(axis)
    # The axes of time enter no seed, unless a user's process takes them.
    taken = {name for process in parts.users_processes.values() for name in process.parameters}
    unseeded = common | ({"delta", "alpha", "dt", "n", "horizon"} - taken)
    for name, values in (p for block in grid for p in block.items() if p[0] not in unseeded):
        named = (word for each in values if isinstance(each, Formula) for word in each.names)
        if leaders := common.intersection(axis_called(word, axes) for word in named):
            notes.append(
                f"{name} follows {min(leaders)}, which is under common_noise. If the process takes "
                f"{name}, its cells still draw other numbers: add {name} there too."
            )
    return tuple(sorted(common))


def _build(
    keys: dict[str, Any], blocks: list[dict[str, Any]], parts: Parts, notes: list[str]
) -> Config:
    if "experiment" not in keys:
        raise InputError(f"The config names no experiment. Add one of: {', '.join(EXPERIMENTS)}.")
    experiment = EXPERIMENTS[checks.choice("experiment", keys["experiment"], EXPERIMENTS)]
    if parts.users_estimators and "estimator" not in experiment.axes:
        raise InputError(
            f"experiment: {experiment.name} takes no {flag.estimator}. Use experiment: compare."
        )
    grid, cells = [], 0
    for block in blocks:
        grid.append(checked_block(block, experiment, parts, notes))
        cells += math.prod(map(len, grid[-1].values()))
        require_few(cells)
    named = {name for block in grid for name in block.get("process", ())}
    for name in parts.users_processes:
        if name not in named:
            notes.append(f"The process {name} is not used. Add it to the axis process.")
    shown = Presentation.of(keys, parts)
    precision = None
    if keys.get("precision", {}) != {}:
        precision = Precision.of(keys["precision"], experiment, shown.tests.levels)
    return Config(
        experiment=experiment,
        scheme=checks.choice("scheme", keys.get("scheme", "exact"), SCHEMES),
        dt=_step(keys["dt"], parts) if "dt" in keys else None,
        common_noise=_common_noise(keys.get("common_noise", ()), grid, parts, notes),
        strides=checks.choice("strides", keys.get("strides", "nested"), ("nested", "paper")),
        paths=checks.whole("paths", keys.get("paths", 100), least=0),
        seed=checks.whole("seed", keys["seed"], least=0) if "seed" in keys else None,
        grid=grid,
        precision=precision,
        presentation=shown,
        timeout=checks.positive("timeout", keys["timeout"]) if "timeout" in keys else None,
        parts=parts,
        notes=tuple(dict.fromkeys(notes)),
        compare=keys.get("compare"),
        **_outputs(keys, experiment),
    )


def _outputs(keys: Mapping[str, Any], experiment: Experiment) -> dict[str, Any]:
    """The `OUTPUT_KEYS`, checked and with their defaults."""
    figure, ending = keys.get("figure", experiment.figures[0]), keys.get("figure_format", "png")
    return {
        "figure": checks.choice("figure", figure, experiment.figures),
        "figure_format": checks.choice("figure_format", ending, FIGURE_FORMATS),
        "latex": checks.switch("latex", keys.get("latex", False)),
        "digits": checks.whole("digits", keys["digits"]) if "digits" in keys else None,
    }
