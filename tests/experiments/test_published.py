"""A published table is matched to the right cells, and judged by the right errors."""

import csv
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import rows_of

import fouinfer
from fouinfer.experiments.report.comparison import _against_ours
from fouinfer.experiments.report.published_text import Printed
from fouinfer.experiments.summary.cells import CellResults
from fouinfer.experiments.summary.measures import MEASURES, Sample
from fouinfer.experiments.summary.tidy import SummaryRow

STUDY = {"experiment": "compare", "target": "mu", "mu": [1, 2], "dt": 1, "n": 99, "paths": 100}
STUDY |= {"seed": 1, "figure_format": "none", "estimators": ["wide", "shifted"]}
OWN = {
    "processes": {"noise": lambda rng, t, *, mu: mu + rng.standard_normal(t.size)},
    "estimators": {
        "wide": lambda x, dt: (x.mean(), x.mean() - 1, x.mean() + 1),
        "shifted": lambda x, dt: x.mean() + 0.3,
    },
}


@pytest.fixture
def compare(tmp_path, monkeypatch, recwarn):
    """The z of each value of a published table, and the warnings."""
    monkeypatch.chdir(tmp_path)

    def run(*lines, **keys):
        Path("p.csv").write_text("\n".join(lines))
        fouinfer.sweep(STUDY | {"compare": "p.csv"} | keys, "out", jobs=1, **OWN)
        file = Path("out/tables/comparison.csv")
        found = pd.read_csv(file).z.tolist() if file.exists() else []
        return found, " ".join(str(each.message) for each in recwarn)

    return run


def test_a_bare_zero_a_full_coverage_and_a_value_that_looks_like_thousands(compare):
    rows = "shifted,1,0,,10000", "wide,1,,0.980,50", "wide,0.001,0.002,,100"
    (bias, coverage), said = compare("estimator,mu,bias,coverage,paths", *rows)
    assert bias > 20
    pooled = 149 / 150
    assert coverage == pytest.approx(0.02 / math.sqrt(pooled * (1 - pooled) * 0.03), rel=1e-3)
    assert "No cell matches 1 published row: line 4" in said


@pytest.mark.parametrize(
    ("lines", "count", "words"),
    [
        (["bias,paths", "0.01,50", "0.02,50"], 1, "Lines 2 and 3"),
        (["bias,paths", ",50"], 0, "no value to compare"),
        (["coverage,paths", "98.0,50"], 0, "write % after each"),
        (["coverage,paths", "98.0%,50"], 1, ""),
        (["bias,paths,remarks", "0.01,50,see page 3"], 1, "'remarks' is no axis"),
        (["bias,paths", "1e200,50"], 1, ""),
    ],
)
def test_an_untidy_table_is_used_as_far_as_it_can_be(compare, lines, count, words):
    found, said = compare(f"estimator,mu,{lines[0]}", *(f"wide,1,{each}" for each in lines[1:]))
    assert len(found) == count
    assert words in said


def test_a_label_of_two_estimators_matches_neither(compare):
    labels = {"wide": "Mean", "shifted": "Mean"}
    found, said = compare("estimator,mu,bias,paths", "Mean,1,0.01,50", labels=labels)
    assert (found, "the label of wide, shifted" in said) == ([], True)


@pytest.mark.calibration
@pytest.mark.parametrize(
    "half_width", [0.02, 1.96, 2.6], ids=["seldom", "nominal", "nearly always"]
)
def test_z_is_standard_for_a_correct_table(half_width):
    def sample(paths):
        x = 2.5 + rng.normal(size=paths)
        reach = np.abs(rng.normal(half_width + 0.3 * (half_width > 1), 0.1 * half_width, paths))
        return Sample(x, np.full(paths, 2.0), x - reach, x + reach, {}, {})

    rng, found = np.random.default_rng(1), []
    names = [name for name in MEASURES if name != "ks_distance"]
    for _ in range(1000):
        ours, theirs, scores = sample(400), sample(500), []
        for name in names:
            value, se = MEASURES[name](ours)
            values = {name: value, f"{name}_se": se, "paths": 400, "failed": 0}
            row = SummaryRow(values, (), ours, CellResults(None))
            published = Printed(round(MEASURES[name](theirs)[0], 4), 1e-4)
            scores.append(_against_ours(row, name, published, 500)["z"])
        found.append(scores)
    assert np.std(found, axis=0) == pytest.approx(1, abs=0.12)


def test_the_paper_is_not_ignored_in_silence_where_it_has_no_table():
    with pytest.warns(fouinfer.SweepWarning, match="compare: paper has no effect"):
        fouinfer.sweep(STUDY | {"compare": "paper", "paths": 2}, jobs=1, **OWN)


def test_published_values_keep_their_digits(compare):
    compare(
        "estimator,mu,bias,coverage,paths", "wide,1,-0.010,98.0%,50", "wide,2,0.000,1,50", digits=1
    )
    printed = [row["published"] for row in rows_of("out/tables/comparison.csv")]
    assert printed == ["-0.010", "0.980", "0.000", "1"]
    assert ">0.980</td>" in fouinfer.report("out").read_text("utf-8")


def test_a_column_of_scales_is_divided_out(compare):
    plain, _ = compare("estimator,mu,bias,paths", "wide,1,0.012,50", "shifted,1,0.304,50")
    scaled, _ = compare(
        "estimator,mu,bias,scale,paths", "wide,1,1.2,100,50", "shifted,1,30.4,100,50"
    )
    assert scaled == pytest.approx(plain)
    assert rows_of("out/tables/comparison.csv")[0]["published"] == "0.012"


def test_the_folders_copy_holds_no_formula_and_gives_the_same_comparison(compare):
    lines = ["# from,=A1", "estimator,mu,bias,paths,remarks", "wide,1,-0.01,50,=SUM(A:A)"]
    lines += ['wide,2,-,50,"@a"', "shifted,1,+0.3,50,-a+cmd|x"]
    first, _ = compare(*lines)
    copy = Path("out/tables/published-values.csv").read_text()
    cells = [cell for row in csv.reader(copy.splitlines()) for cell in row]
    assert [cell for cell in cells if cell[0] in "=+-@"] == ["-0.01", "-", "+0.3"]
    assert compare(copy)[0] == first
    assert Path("out/tables/published-values.csv").read_text() == copy
