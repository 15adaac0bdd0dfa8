"""A sweep's config: found, overridden, checked and resolved."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from fouinfer import checks
from fouinfer.errors import InputError, suggestion
from fouinfer.estimation.classical.methods import CLASSICAL, Classical
from fouinfer.experiments.config.grid import (
    ALIASES,
    Block,
    axis_values,
    canonical_keys,
    require_few,
)
from fouinfer.experiments.config.yaml_text import parse_yaml, read_yaml
from fouinfer.experiments.kind_cell import Settings, known_axes
from fouinfer.experiments.kinds import EXPERIMENTS, Experiment
from fouinfer.experiments.kinds.built_in import OURS, known_estimators, usual_estimators
from fouinfer.experiments.user_estimators import UserEstimator
from fouinfer.simulation.recipe import SCHEMES
from fouinfer.wording import flag

KEYS = (
    *("experiment", "scheme", "dt", "strides", "paths", "seed", "grid"),
    *("compare", "figure", "figure_format", "latex", "digits"),
)
FIGURE_FORMATS = ("png", "pdf", "svg", "none")
SPACINGS = ("alpha", "delta", "n")
PACKAGE = Path(__file__).resolve().parents[2]

ConfigSource = str | Path | Mapping[str, Any]
Overrides = Sequence[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Config:
    experiment: str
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
    functions: Mapping[str, UserEstimator]

    @property
    def kind(self) -> Experiment:
        return EXPERIMENTS[self.experiment]

    def settings(self, seed: int) -> Settings:
        return Settings(self.experiment, self.scheme, self.dt, self.strides, seed)

    def resolved(self, seed: int) -> dict[str, Any]:
        """A config that gives the same sweep, with nothing left to a default."""
        return {name: getattr(self, name) for name in KEYS} | {"seed": seed}


def bundled_configs() -> dict[str, Path]:
    """A wheel carries them inside the package; a checkout has them beside it."""
    folder = PACKAGE / "configs" if (PACKAGE / "configs").is_dir() else PACKAGE.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_config(
    source: ConfigSource, overrides: Overrides = (), estimators: Sequence[UserEstimator] = ()
) -> Config:
    raw = source if isinstance(source, Mapping) else read_yaml(_locate(str(source)))
    keys = _top_level(raw or {}, "the config")
    grid, axes = keys.get("grid") or {}, known_axes()
    shared = {name: keys[name] for name in axes if name in keys}
    blocks = [
        shared | canonical_keys(block, axes, "the grid")
        for block in (grid if isinstance(grid, list) else [grid])
    ]
    for name, value in _overrides(overrides).items():
        if name in axes:
            blocks = [block | {name: value} for block in blocks]
        else:
            keys[name] = value
    return _build(
        {key: value for key, value in keys.items() if value is not None}, blocks, estimators
    )


def _locate(name: str) -> Path:
    if Path(name).exists() and not Path(name).is_dir():
        return Path(name)
    bundled = bundled_configs()
    if found := bundled.get(name.removeprefix("configs/").removesuffix(".yaml")):
        return found
    raise InputError(f"{name} is neither a file nor a bundled config. {suggestion(name, bundled)}")


def _top_level(raw: Any, where: str) -> dict[str, Any]:
    return canonical_keys(raw, (*KEYS, *known_axes()), where, ALIASES)


def _overrides(overrides: Overrides) -> dict[str, Any]:
    pairs = dict(overrides) if isinstance(overrides, Mapping) else {}
    if not isinstance(overrides, Mapping):
        for text in [overrides] if isinstance(overrides, str) else overrides:
            key, equals, value = text.partition("=")
            if not equals:
                raise InputError(
                    f"{flag.set} needs KEY=VALUE, got {text!r}. Write it like paths=1000."
                )
            pairs[key.strip()] = parse_yaml(value, f"{flag.set} {key}")
    keys = _top_level(
        {key.removeprefix("grid."): value for key, value in pairs.items()}, f"{flag.set}"
    )
    if "grid" in keys:
        raise InputError(
            f"{flag.set} cannot replace the whole grid. Set each axis, as in hurst=[0.3]."
        )
    return keys


def _build(
    keys: dict[str, Any], blocks: list[dict[str, Any]], estimators: Sequence[UserEstimator]
) -> Config:
    if "experiment" not in keys:
        raise InputError(f"The config names no experiment. Add one of: {', '.join(EXPERIMENTS)}.")
    kind = EXPERIMENTS[checks.choice("experiment", keys["experiment"], EXPERIMENTS)]
    functions, grid, cells = _by_name(estimators, kind), [], 0
    for block in blocks:
        grid.append(_with_estimators(_block(block, kind), kind, functions))
        require_few(cells := cells + math.prod(map(len, grid[-1].values())))
    config = Config(
        experiment=kind.name,
        scheme=checks.choice("scheme", keys.get("scheme", "exact"), SCHEMES),
        dt=checks.positive("dt", keys["dt"]) if "dt" in keys else None,
        strides=checks.choice("strides", keys.get("strides", "nested"), ("nested", "paper")),
        paths=checks.whole("paths", keys.get("paths", 100), least=0),
        seed=checks.whole("seed", keys["seed"], least=0) if "seed" in keys else None,
        grid=grid,
        latex=checks.switch("latex", keys.get("latex", False)),
        digits=checks.whole("digits", keys["digits"]) if "digits" in keys else None,
        functions=functions,
        compare=checks.choice("compare", keys["compare"], ["paper"]) if "compare" in keys else None,
        figure=checks.choice("figure", keys.get("figure", kind.figures[0]), kind.figures),
        figure_format=checks.choice(
            "figure_format", keys.get("figure_format", "png"), FIGURE_FORMATS
        ),
    )
    if config.dt is None and kind.subsamples:
        if config.scheme == "euler":
            raise InputError("scheme: euler needs a step. Add a line such as `dt: 5e-5`.")
        if config.strides == "paper":
            raise InputError("strides: paper rounds δ to a grid. Add a line such as `dt: 5e-5`.")
    return config


def _block(given: dict[str, Any], kind: Experiment) -> Block:
    given = {name: value for name, value in given.items() if value is not None}
    if extra := [name for name in given if name not in kind.all_axes]:
        raise InputError(
            f"experiment: {kind.name} has no axis {extra[0]}. Its axes are {', '.join(kind.axes)}."
        )
    if missing := [name for name in kind.required if name not in given]:
        raise InputError(f"experiment: {kind.name} needs {missing[0]}. Add it to the grid.")
    spacings = [name for name in SPACINGS if name in given]
    if len(spacings) > 1 or (kind.subsamples and not spacings):
        raise InputError(
            f"One of alpha, delta and n sets δ, but a grid block has {len(spacings)} of them. "
            "Give exactly one."
        )
    return {name: axis_values(name, given[name]) for name in known_axes() if name in given}


def _by_name(estimators: Sequence[UserEstimator], kind: Experiment) -> dict[str, UserEstimator]:
    if estimators and "estimator" not in kind.axes:
        raise InputError(
            f"experiment: {kind.name} takes no {flag.estimator}. Use experiment: compare."
        )
    names = [*OURS, *(each.name for each in estimators)]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"Two estimators are called {name!r}. Rename one.")
    return {each.name: each for each in estimators}


def _with_estimators(
    block: Block, kind: Experiment, functions: Mapping[str, UserEstimator]
) -> Block:
    """The user's functions follow the estimators that the config lists, unless it places them.

    A function replaces a built-in rival of the same name.
    """
    if "estimator" not in kind.axes:
        return block
    targets = block.get("target", ["hurst"])
    names = list(dict.fromkeys([*block.get("estimator", usual_estimators(targets[0])), *functions]))
    for target, name in product(targets, (name for name in names if name not in functions)):
        known, first = known_estimators(target), name.partition(" ")[0]
        if first in known and first in CLASSICAL:
            Classical.parse(name)  # which checks its settings
        elif name not in known:
            raise InputError(
                f"Unknown estimator {name!r:.60} of {target}. "
                f"{suggestion(name, [*known, *functions])} A config never imports code: pass a "
                f"function of your own with {flag.estimator} FILE.py:FUNCTION."
            )
    return block | {"estimator": names}
