"""Results as a notebook sees them."""

import dataclasses
import gc
import inspect
import json
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
from support import path

import fouinfer
from fouinfer.api import inspection
from fouinfer.messages.wording import addressing, option

FBM = {"model": "fbm", "noise": False}


@pytest.mark.parametrize("gap", [False, True])
def test_a_fit_checks_itself_and_pickles(gap):
    x = 3 * path(1500, hurst=0.4) + 0.5 * np.arange(1501)
    x[100:110] = np.nan if gap else x[100:110]
    found = pickle.loads(pickle.dumps(fouinfer.fit(x, dt=0.1, **FBM)))
    original, x[:] = x.copy(), 0
    residuals, msd = found.residuals(), found.msd()
    assert (residuals.size, residuals.std()) == (found.n, pytest.approx(1, abs=0.01))
    assert abs(np.corrcoef(residuals[1:], residuals[:-1])[0, 1]) < 0.07
    assert list(msd.model) == pytest.approx(list(found.sigma_sq * msd.lag ** (2 * found.hurst)))
    assert msd.data[1] == pytest.approx(np.nanvar(original[2:] - original[:-2]), rel=0.01)
    assert len(found.plot().axes) == 5
    assert json.loads(json.dumps(dataclasses.asdict(found)))["hurst"] == found.hurst


def test_a_summary_is_the_commands_text_with_units_in_80_columns(cli):
    stamps = np.datetime64("2024-01-01T00:00") + np.arange(3001) * np.timedelta64(1, "m")
    x = path(3000, "kinetic", 0.6, epsilon=10)
    np.savez("a.npz", t=stamps, x=x)
    found = fouinfer.fit(x, t=stamps, model="kinetic")
    assert cli("fit a.npz --model kinetic").out.strip() == found.summary() == repr(found)
    assert max(map(len, found.summary().splitlines())) <= 80
    assert f"<td>{found.epsilon / 60:.4g}</td>" in found._repr_html_()
    assert "minutes" in found.summary()


def test_a_result_does_not_hold_a_huge_record(monkeypatch):
    monkeypatch.setattr(inspection, "MOST_KEPT", 1000)
    x = path(5000).copy()
    found, alive = fouinfer.fit(x, **FBM), weakref.ref(x)
    del x
    gc.collect()
    assert alive() is None
    with pytest.warns(fouinfer.EstimateWarning, match="first 1,000 points"):
        assert found.residuals().size == 999


def test_messages_name_keywords_and_point_at_the_caller():
    with pytest.warns(fouinfer.EstimateWarning) as caught:
        found = fouinfer.fit(np.diff(path(300)), **FBM)
    assert "increments=True" in found.warnings[0]
    assert "--" not in "".join(found.warnings)
    assert {each.filename for each in caught} == {__file__}


def test_a_users_own_text_is_never_reworded():
    table = pd.DataFrame({"--log -H": path(50), "y": path(50)})
    with pytest.raises(fouinfer.InputError, match=r"`column` '--log -o' .* '--log -H'\?"):
        fouinfer.read(table, column="--log -o")


@pytest.mark.parametrize(
    ("keyword", "value", "shell", "python"),
    [
        ("date_order", "", "--date-order", "`date_order`"),
        ("method", "exact", "--method exact", "method='exact'"),
        ("missing", -999, "--missing -999", "missing=-999"),
        ("rows", "0:500", "--rows 0:500", "rows='0:500'"),
        ("log", True, "--log", "log=True"),
        ("drop_outliers", False, "--no-drop-outliers", "drop_outliers=False"),
    ],
)
def test_an_option_is_named_as_its_reader_would_type_it(keyword, value, shell, python):
    for reader, expected in (("shell", shell), ("tables", python)):
        with addressing(reader):
            assert option(keyword, value) == expected


@pytest.mark.parametrize("name", [name for name in fouinfer.__all__ if name.islower()])
def test_docstrings_list_every_parameter(name):
    function = getattr(fouinfer, name)
    assert [
        p for p in inspect.signature(function).parameters if f"{p}: " not in function.__doc__
    ] == []


def test_best_delta_has_its_commands_defaults(cli):
    (row, _) = cli("best-delta -H 0.3 --epsilon 1e-2 --json").records
    assert fouinfer.best_delta(0.3, 1e-2).delta == row["delta"]


@pytest.mark.parametrize(
    "command",
    [
        "",
        "fit",
        "simulate",
        "estimate-h",
        "estimate-sigma",
        "estimate-drift",
        "best-delta",
        "spectral",
        "sweep",
    ],
)
def test_help_fits_80_columns_and_has_an_example(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli(f"{command} --help").out
    assert max(map(len, text.splitlines())) <= 80
    assert f"  fouinfer {command} " in text if command else "...\n" not in text.split("Commands")[1]
