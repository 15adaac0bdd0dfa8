"""Programs written against 0.1.0 keep working, and what it stored keeps opening.

Never regenerate tests/formats/1: that release wrote it.
"""

import dataclasses
import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer
from support import TESTS, read, rows_of

import fouinfer
from fouinfer.cli.main import app

FORMAT_1 = TESTS / "formats" / "1"
RELEASED = json.loads((FORMAT_1 / "interface.json").read_text())
CONFIGS = {"sweep": "config.yaml", "hurst": "hurst.yaml", "fit": "fit.yaml"}


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_arguments_keep_their_names_places_and_defaults(name):
    now = inspect.signature(getattr(fouinfer, name)).parameters
    for place, (argument, kind, default) in enumerate(RELEASED["signatures"][name]):
        assert now[argument].kind.name == kind
        assert kind == "KEYWORD_ONLY" or list(now).index(argument) == place
        assert default in (repr(now[argument].default), repr(inspect.Parameter.empty))


@pytest.mark.parametrize("name", RELEASED["fields"])
def test_classes_keep_their_fields_and_need_no_new_ones(name):
    kind, released = getattr(fouinfer, name), RELEASED["fields"][name]
    if released:
        built = kind(**dict.fromkeys(released))
        assert set(released) <= {each.name for each in dataclasses.fields(built)}
    else:
        assert issubclass(kind, Exception)


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_commands_keep_their_flags(name):
    options = typer.main.get_command(app).commands[name].params
    flags = {flag for each in options for flag in (*each.opts, *each.secondary_opts)}
    assert set(RELEASED["flags"][name]) <= flags


@pytest.mark.parametrize("case", RELEASED["paths"])
def test_a_seed_gives_the_same_paths(case):
    path = fouinfer.simulate(**case["arguments"]).x[0]
    assert path[[1, 500, -1]] == pytest.approx(case["values"], rel=1e-9)


@pytest.mark.parametrize("case", RELEASED["results"])
def test_results_that_were_right_stay(case):
    x = fouinfer.simulate(dt=0.5, seed=3, **case["path"]).x[0]
    found = getattr(fouinfer, case["function"])(x, dt=0.5, **case["arguments"]).to_dict()
    for name, value in case["result"].items():
        # The search finds an interval's end to 2% of its distance from the estimate.
        se = case["result"].get(f"{name.rpartition('_')[0]}_se") or 0
        near = pytest.approx(value, rel=1e-3, abs=0.04 * se) if isinstance(value, float) else value
        assert found[name] == near, name


def open_stored(cli, name):
    shutil.copytree(FORMAT_1 / name, "out")
    shutil.copy(FORMAT_1 / CONFIGS[name], "c.yaml")
    return cli("sweep c.yaml -o out --jobs 1")


def estimates(folder):
    return [float(row["estimate"]) for row in rows_of(f"{folder}/estimates.csv")]


@pytest.mark.parametrize("name", CONFIGS)
def test_a_stored_sweep_opens_whole_and_grows_unmixed(cli, name):
    opened = open_stored(cli, name)
    assert " 0 estimate(s) to compute" in opened.err
    for file in ("summary.csv", "estimates.csv"):
        for old, new in zip(rows_of(FORMAT_1 / name / file), rows_of(f"out/{file}"), strict=True):
            assert old.items() <= new.items()
    grown, _ = (cli(f"sweep c.yaml --set paths=5 --jobs 1 -o {to}") for to in ("out", "anew"))
    assert estimates("out") == pytest.approx(estimates("anew"), rel=1e-9)
    assert ("revision 1" in opened.err, "revision 1" in grown.err) == (name == "fit",) * 2
    assert (", 0 already stored" in grown.err) == (name == "fit")


def test_growing_under_a_changed_estimator_deletes_no_old_work(cli):
    open_stored(cli, "fit")
    old = Path("out/summary.csv").read_bytes()
    cli("sweep c.yaml --set paths=3 --jobs 1 -o out")
    assert Path("out/summary.revision-1.csv").read_bytes() == old
    for piece in (FORMAT_1 / "fit" / "pieces").iterdir():
        assert Path("out/pieces", piece.name).read_bytes() == piece.read_bytes()
    record = json.loads(Path("out/run.json").read_text())
    assert record["revision"] == 2
    assert "0.1.0" in [
        each["fouinfer"] for each in (record["versions"], *record["earlier_versions"])
    ]


@pytest.mark.parametrize("name", ["paths.npz", "paths.csv"])
def test_stored_paths_open_and_replay(name):
    stored = read(FORMAT_1 / name)
    replayed = fouinfer.simulate(hurst=0.3, epsilon=0.1, dt=0.05, paths=2, seed=1)
    assert [series.dt for series in stored] == [0.05, 0.05]
    assert np.array([series.stretches[0] for series in stored]) == pytest.approx(replayed.x)


@pytest.mark.parametrize("name", ["fit-selection", "fit-wrong-model"])
def test_a_released_config_that_no_study_uses_still_runs_by_name(name):
    assert set(fouinfer.sweep(name, dry_run=True).status) == {"ok"}
