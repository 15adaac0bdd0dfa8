"""The values of a user's axes and settings arrive as they were meant."""

import math
import warnings
from pathlib import Path
from typing import Literal

import pytest
from support import rows_of

import fouinfer
from fouinfer.experiments.reopen import open_store, reopen
from fouinfer.experiments.summary.cells import cell_results, is_complete

START = "experiment: compare\ndt: 1\nn: 20\nprocess: fbm\nH: 0.5\npaths: 1\nfigure_format: none\n"


def annotated(annotation):
    def f(x, dt, k):
        warnings.warn(repr(k), stacklevel=1)
        return 0

    f.__annotations__ = {"k": annotation} if annotation else {}
    return f


def defaulting(default):
    f = annotated(None)
    f.__defaults__ = (default,)
    return f


def arrivals(folder, function, text):
    """What the function got, by the warning that it stores; and what else was said."""
    (folder / "c.yaml").write_text(START + text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fouinfer.sweep(folder / "c.yaml", folder / "out", estimators={"f": function}, jobs=1)
    before = (folder / "out/summary.csv").read_bytes()

    study, results, _ = reopen(open_store(folder / "out"), print)
    cells = cell_results(study, results)
    assert (is_complete(cells), len(cells)) == (True, before.count(b"\n") - 1)
    got = [each.messages("warning")[0].removeprefix("UserWarning: ") for each in cells]
    return ", ".join(got), "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize("form", ["estimators: f\nk: @", "estimators: {f: {k: @}}"])
@pytest.mark.parametrize(
    ("function", "typed", "arrived"),
    [
        (defaulting(False), "[no, On]", "False, True"),
        (annotated(bool | None), "[off, yes]", "False, True"),
        (annotated("bool"), "[NO]", "False"),
        (defaulting("a"), "['07', '7', no]", "'07', '7', 'no'"),
        (defaulting("auto"), "[auto, 5, 1e-3, 07]", "'auto', 5, 0.001, '07'"),
        (annotated(str), "[1.1, 1.10, true]", "'1.1', '1.10', 'true'"),
        (annotated(Literal["1", "2"]), "[1]", "'1'"),
        (defaulting(1.0), "[inf, 2/4, auto]", "inf, 0.5, 'auto'"),
        (annotated(None), "[.inf, -.inf, '07', true, inf]", "inf, -inf, 7, True, 'inf'"),
    ],
)
def test_the_kind_comes_from_the_annotation_or_the_default(
    tmp_path, form, function, typed, arrived
):
    got, said = arrivals(tmp_path, function, form.replace("@", typed))
    assert (got, "takes for true" in said) == (arrived, False)


@pytest.mark.parametrize("form", ["estimators: f\nk: @", "estimators: {f: {k: @}}"])
def test_with_neither_a_no_is_warned_of_and_two_values_cannot_become_one(tmp_path, form):
    got, said = arrivals(tmp_path, annotated(None), form.replace("@", "no"))
    assert (got, "takes for true" in said) == ("'no'", True)
    with pytest.raises(fouinfer.InputError, match="'07' and '7', which both read as 7"):
        arrivals(tmp_path, annotated(None), form.replace("@", "[07, 7]"))


def test_a_process_gets_its_switch_and_its_words(untidy):
    untidy("ratio", "--set", "trend=[no, yes]", "--set", 'tag=["07","7"]')
    rows = rows_of("out/summary.csv")
    assert [(row["tag"], row["trend"], float(row["mean"]) > 0.7) for row in rows] == [
        *(("07", "False", False), ("07", "True", True), ("7", "False", False), ("7", "True", True))
    ]


def test_an_infinite_axis_is_shown(tmp_path):
    def walk(rng, t, df=math.inf, hurst=0.5):
        return rng.normal(size=t.size).cumsum()

    config = {"experiment": "compare", "dt": 1, "n": 99, "paths": 3, "estimators": "variogram"}
    summary = fouinfer.sweep(config | {"df": [3, math.inf]}, tmp_path, processes={"p": walk})
    assert [row["df"] for row in rows_of(tmp_path / "summary.csv")] == ["3", "inf"]
    assert list(summary.df) == [3, math.inf]
    assert "| inf |" in (tmp_path / "tables/compare.md").read_text("utf-8")
    assert "unfinished" not in fouinfer.report(tmp_path).read_text("utf-8")


def test_an_estimator_gets_the_true_horizon(untidy):
    untidy("span")
    (row,) = rows_of("out/summary.csv")
    assert float(row["mean"]) == float(row["horizon"]) == 100


def test_an_estimators_parameter_does_not_capture_an_alias(cli, untidy):
    Path("c.yaml").write_text(
        "{experiment: compare, estimators: capital, dt: 0.01, process: fbm, H: 0.5, T: 10}"
    )
    cli("sweep c.yaml -o out --estimator untidy.py:capital")
    assert float(rows_of("out/summary.csv")[0]["mean"]) == 1000
    needs = fouinfer.sweep("c.yaml", estimators={"capital": lambda x, dt, T: T}, jobs=1)
    assert needs["mean"][0] == 10


def test_long_lists_of_settings_are_refused_before_they_are_multiplied_out():
    settings = dict.fromkeys(("order", "windows", "shortest"), range(1000))
    with pytest.raises(fouinfer.InputError, match="1,000,000,000 cells"):
        fouinfer.sweep("compare", set={"estimators": {"dfa": settings}})


@pytest.mark.parametrize("form", ["estimators: f\nk: @", "estimators: {f: {k: @}}"])
@pytest.mark.parametrize(
    ("function", "typed", "arrived"),
    [
        (defaulting(None), "[None, 3]", "None, 3"),
        (defaulting(None), "[null, 'None']", "None, 'None'"),
        (defaulting("a"), "[None, b]", "'None', 'b'"),
        (annotated(None), "[[0.5, 2], [1e-3]]", "(0.5, 2), (0.001,)"),
    ],
)
def test_none_and_vectors_arrive_as_written(tmp_path, form, function, typed, arrived):
    assert arrivals(tmp_path, function, form.replace("@", typed))[0] == arrived


def test_null_among_words_gets_the_advice_to_quote_it(tmp_path):
    with pytest.raises(fouinfer.InputError, match="put it in quotes"):
        arrivals(tmp_path, defaulting("a"), "estimators: f\nk: [null, alternative]")


def test_a_vector_is_a_cell_in_every_output(cli):
    Path("f.py").write_text(
        "def ar(rng, t, *, c):\n    return sum(c) + 0 * t, {'mu': 0}\n"
        "def mean(x, dt):\n    return x.mean()\n"
    )
    Path("p.csv").write_text('c,bias,paths\n"[0.3,-0.4]",-0.1,9')
    Path("c.yaml").write_text(
        "{experiment: compare, target: mu, dt: 1, n: 20, paths: 2, c: [[0.5, 0.2], [0.3, -0.4]],"
        " tables: {t: {rows: c, where: {c: [[0.5, 0.2]]}}}, compare: p.csv, estimators: mean}"
    )
    flags = "-o out --jobs 1 --process f.py:ar --estimator f.py:mean"
    cli(f"sweep c.yaml {flags}")
    assert "0 estimates to compute" in cli(f"sweep out/config.yaml {flags}").err
    biases = {row["c"]: float(row["bias"]) for row in rows_of("out/summary.csv")}
    assert biases == pytest.approx({"[0.5, 0.2]": 0.7, "[0.3, -0.4]": -0.1})
    assert [row["c"] for row in rows_of("out/tables/t.csv")] == ["[0.5, 0.2]"]
    assert [row["c"] for row in rows_of("out/tables/comparison.csv")] == ["[0.3, -0.4]"]
    assert fouinfer.load("out").estimates.c.tolist() == [(0.5, 0.2)] * 2 + [(0.3, -0.4)] * 2
    cli("report out")
    cli("replay out --row 3 --process f.py:ar -o path.csv")


def test_a_parameter_named_labels_leaves_the_config_its_labels(tmp_path):
    def f(x, dt, labels=1):
        return labels

    keys = "estimators: f\nlabels: {f: Mine}\ngrid: {labels: [2, 3]}"
    (tmp_path / "c.yaml").write_text(START + keys)
    summary = fouinfer.sweep(tmp_path / "c.yaml", tmp_path / "out", estimators={"f": f}, jobs=1)
    assert (
        summary["mean"].tolist()
        == fouinfer.load(tmp_path / "out").summary.labels.tolist()
        == [2, 3]
    )
    assert "Mine" in (tmp_path / "out/tables/compare.md").read_text("utf-8")


@pytest.mark.parametrize(("target", "truth"), [("sigma", 2), ("drift", 0.5), ("exposure", 0.25)])
def test_each_axis_of_our_model_is_the_truth_of_its_target(target, truth):
    keys = {"experiment": "compare", "process": "fbm", "hurst": 0.5, "dt": 0.5, "n": 20, "paths": 1}
    keys |= {"target": target, "sigma": 2, "drift": 0.5, "exposure": 0.25}
    assert fouinfer.sweep(keys, estimators={"f": lambda x, dt: 0}, jobs=1).truth[0] == truth
