"""A key of a config is heeded or refused, and none ends in a raw exception."""

import io
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import rows_of

import fouinfer
from fouinfer.api.tables_and_figures import TablesAndFigures, latex_captions
from fouinfer.experiments.config.loading import with_presentation
from fouinfer.experiments.reopen import open_store, reopen
from fouinfer.experiments.report.findings import findings
from fouinfer.experiments.report.table_files import table_writers, tables_of
from fouinfer.experiments.summary.summarise import summarise
from fouinfer.plots import style
from fouinfer.plots.sweeps import described_drawings

SMALL = {"experiment": "compare", "estimators": "gph", "process": "fbm", "hurst": 0.5, "dt": 1}
SMALL |= {"n": 100, "paths": 5, "seed": 1, "figure_format": "none"}


def said(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    return " ".join(str(each.message) for each in caught)


def test_a_timed_sweep_shows_its_further_measures(tmp_path):
    fouinfer.sweep(SMALL | {"timed": True, "measures": ["mse"]}, tmp_path, jobs=1)
    assert "| mse |" in (tmp_path / "tables/compare.md").read_text("utf-8")
    assert (tmp_path / "tables/league.md").exists()


def test_a_lone_estimator_has_no_difference_from_itself(tmp_path):
    fouinfer.sweep(SMALL, tmp_path, jobs=1)
    assert "difference" not in (tmp_path / "tables/compare.md").read_text("utf-8")


def test_a_report_heeds_the_keys_of_its_outputs_and_names_the_others(tmp_path):
    fouinfer.sweep(SMALL, tmp_path, jobs=1)
    keys = {"digits": 2, "figure_format": "svg"}
    assert "keeps the folder's paths" in said(fouinfer.report, tmp_path, config=keys | {"paths": 9})
    assert len(rows_of(tmp_path / "summary.csv")[0]["mean"]) <= 4
    assert (tmp_path / "figure.svg").exists()
    assert keys.items() <= fouinfer.load(tmp_path).config.items()
    config = reopen(open_store(tmp_path), print).study.config
    assert with_presentation(config, SMALL, config.parts).notes == ()
    assert "grid" in with_presentation(config, SMALL | {"n": 200}, config.parts).notes[0]


@pytest.mark.parametrize(
    "key", [{"strides": "paper"}, {"scheme": "euler"}, {"tests": {"levels": 0.1}}]
)
def test_an_idle_key_is_named(key):
    keys = {n: v for n, v in SMALL.items() if n != "hurst"} | {"process": "own"} | key
    own = {"own": lambda rng, t: rng.normal(size=t.size)}
    assert f"The key {min(key)} has no effect" in said(fouinfer.sweep, keys, processes=own, jobs=1)


def noise(rng, t, *, mu, kind):
    return mu + rng.standard_normal(t.size)


def head(x, dt, k=10):
    if k == 3 and x[0] > 3:
        raise ValueError("too large")
    mean = x[:k].mean()
    return {"mu": (mean, mean - 1, mean + 1), "pvalue": float(np.exp(-k * mean**2))}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    keys = {"experiment": "compare", "targets": ["mu", "pvalue"], "dt": 1, "paths": 30, "seed": 1}
    keys |= {"mu": [0, 2], "kind": ["a", "b"], "n": [20, 40], "figure_format": "none"}
    keys |= {"estimators": [{"head": {"k": [3, 20]}}]}
    fouinfer.sweep(keys, folder, jobs=1, processes={"noise": noise}, estimators={"head": head})
    return folder, *reopen(open_store(folder), print)[:2]


AXES = ["mu", "kind", "n", "estimator"]
WORDS = ["Text", "", "_a", "$x$", "=1+1", "中", "a|b", "%"]
# Each of these changes a table or a figure that takes it. The untidy ones may stand for any value.
TABLE_KEYS = {
    "digits": [0, 7],
    "errors": [False],
    "scale": [100, 0.001, 1e300],
    "brackets": [{"bias": "std"}, {"rmse": "paths"}],
    "caption": ["Mine", "# *", {"text": "Mine", "latex": "$m$"}],
}
FIGURE_KEYS = {
    "log": ["x", "y", "xy"],
    "size": [[3, 2], [0.5, 0.5]],
    "layout": [[2, 1], [4, 1], [1, 4]],
    "caption": ["Mine", "$", {"text": "Mine", "latex": "$m$"}],
}
UNTIDY = [[], {}, "", "none", -1, 0, 1e200, [[1]], {"a": {"b": 1}}, True, ["n", "n"], "mu", [None]]


def pick(rng, values):
    return values[rng.integers(len(values))]


def random_description(rng, kind):
    """The keys that it needs, and some that it may have."""
    axes, split = rng.permutation(AXES).tolist(), rng.integers(1, 4)
    needed = {"where": {"target": "mu"}}
    if kind == "tables":
        needed |= {"rows": axes[:split], "columns": axes[split:], "measures": ["bias", "rmse"]}
    elif rng.random() < 0.3:
        needed |= {"kind": pick(rng, ["qq", "histogram"]), "lines": axes[2:], "panels": axes[:2]}
    else:
        y = pick(rng, ["rmse", "mean", "coverage", "paths", "ks_distance"])
        needed |= {"x": axes[0], "y": y, "panels": axes[1:split], "lines": axes[split:]}
    choices = TABLE_KEYS if kind == "tables" else FIGURE_KEYS
    return needed, {key: pick(rng, values) for key, values in choices.items() if rng.random() < 0.4}


def random_published(rng, file):
    cells = ["0.01", "-0.020", "", "-", "95%", "1e200", "1e-400", "=1+1", "nan", "0,5", "x", "0"]
    lines = ["estimator,mu,kind,n,target,bias,coverage,scale,paths"]
    for _ in range(rng.integers(4)):
        line = ["head k=3", pick(rng, ["0", "2"]), "a", "20", "mu", "0.01", "0.9", "1", "50"]
        line[rng.integers(len(line))] = pick(rng, cells)
        lines.append(",".join(line))
    file.write_text("\n".join(lines), "utf-8")
    return str(file)


def outputs(stored, keys, scratch):
    """What a report would make of these keys, or None if it refuses them."""
    _, study, results = stored
    try:
        config = with_presentation(study.config, keys, study.config.parts)
        summary = summarise(replace(study, config=config), results)
        TablesAndFigures().check(summary)
    except fouinfer.InputError:
        return None
    made = list(findings(summary))
    writers = table_writers(tables_of(summary), summary, False)[0] | latex_captions(summary)
    for write in writers.values():
        write(scratch)
        made.append(scratch.read_bytes())
    for _, draw in described_drawings(summary):
        with style.new_figure() as figure:
            made.append(draw(figure))
        style.render(figure, image := io.BytesIO(), ".png")
        made.append(image.getvalue())
    return made


@pytest.mark.filterwarnings(
    "ignore::fouinfer.FouinferWarning", "error::UserWarning:matplotlib|fouinfer.plots"
)
@pytest.mark.parametrize(("kind", "few"), [("tables", 12), ("figures", 2)])
def test_random_descriptions_are_heeded_or_refused(stored, tmp_path, some, kind, few):
    accepted, scratch = 0, Path(tmp_path, "scratch")
    for seeds in some([range(few), range(few, 30 * few)]):
        for rng in map(np.random.default_rng, seeds):
            needed, optional = random_description(rng, kind)
            name = pick(rng, [*AXES, "rmse", "bias", "head k=3", "a"])
            others = {"labels": {name: pick(rng, WORDS)}}
            if rng.random() < 0.3:
                others["compare"] = random_published(rng, tmp_path / "published.csv")

            def made_of(described, others=others):
                return outputs(stored, {kind: {"one": described}, **others}, scratch)

            whole = needed | optional
            made_of(whole | {pick(rng, list(whole)): pick(rng, UNTIDY)})
            made_of(
                whole, {pick(rng, ["labels", "tables", "figures", "compare"]): pick(rng, UNTIDY)}
            )
            if (made := made_of(whole)) is not None:
                accepted += 1
                for key in optional:
                    assert made_of({n: v for n, v in whole.items() if n != key}) != made, key
    assert accepted
