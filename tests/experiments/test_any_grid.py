"""Any grid gets its tables and figures."""

from pathlib import Path

import pytest

import fouinfer

TWO = """
experiment: compare
estimators: [variogram]
dt: 1
paths: 6
seed: 1
grid:
  - {process: fbm, hurst: 0.5, n: [100, 200]}
  - {process: heavy, df: [3, 30], n: [100, 200]}
"""


def walk(rng, t, hurst=0.5, alpha=1, missing=0.0, exposure=0.0):
    return rng.normal(size=t.size).cumsum()


def test_two_processes_with_different_parameters(cli, untidy):
    Path("c.yaml").write_text(TWO)
    assert cli("sweep c.yaml -o out --process untidy.py:heavy").status == 0
    assert cli("report out").status == 0
    assert len(Path("out/tables/compare.md").read_text("utf-8").splitlines()) == 4 + 6
    assert Path("out/figure.png").exists()


@pytest.mark.parametrize("axis", [{"n": [100, 200]}, {"alpha": [1, 2]}, {"dt": [1, 2]}])
def test_a_league_has_a_row_for_each_kind_of_record(tmp_path, axis):
    config = {"experiment": "compare", "estimators": "variogram", "timed": True, "paths": 3}
    config |= {"dt": 1, "n": 100, "figure_format": "none"} | axis
    fouinfer.sweep(config, tmp_path, processes={"p": walk}, jobs=1)
    text = (tmp_path / "tables/league.md").read_text("utf-8")
    assert (len(text.splitlines()), "best δ" in text) == (4 + 2 + 1, False)


@pytest.mark.parametrize("name", ["missing", "exposure"])
def test_an_experiment_that_ignores_a_distortion_says_so(name):
    config = {
        "experiment": "hurst",
        "process": ["p", "fbm"],
        "H": 0.5,
        "dt": 1,
        "delta": 2,
        "n": 50,
    }
    with pytest.warns(fouinfer.SweepWarning, match=f"ignores {name} for the process fbm"):
        fouinfer.sweep(config | {name: 0.3}, processes={"p": walk}, dry_run=True)
