"""Other people's files, not part of the project. docs/real-data.md names their sources."""

import os
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT

import fouinfer

DATA = Path(os.environ.get("FOUINFER_DATA", ROOT.parent / "shared" / "data"))
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public series are not at hand")


def fitted(cli, name, *flags):
    (record,) = cli("fit --json", DATA / f"{name}.csv", *flags).records
    return record


def test_nile(cli):
    flags = ("--column", "NileMin", "--increments")
    (found,) = cli("estimate-h --json --delta 2", DATA / "nile_minima.csv", *flags).records
    assert found["hurst"] == pytest.approx(0.8214, abs=5e-5)
    assert found["hurst_low"] < 0.837 < found["hurst_high"]
    found = fitted(cli, "nile_minima", *flags)
    assert (found["model"], found["hurst"]) == ("fbm", pytest.approx(0.837, abs=0.02))
    bare = fitted(cli, "nile_minima", "--column", "NileMin")
    assert (bare["reading"], bare["hurst"]) == ("noise", pytest.approx(0.837, abs=0.02))


def test_video(cli):
    found = fitted(cli, "video_vbr", "--column", "x", "--increments")
    assert found["model"] == "kinetic"
    assert found["hurst_low"] < 0.856 < found["hurst_high"]


def test_exchange_rate(cli):
    found = fitted(cli, "eurusd_bundesbank", "--column", "2", "--log")
    assert (found["model"], found["n"]) == ("fbm", 5963)
    assert found["hurst_low"] < 0.5 < found["hurst_high"]


@pytest.mark.parametrize(
    ("name", "flags", "parsing", "column"),
    [
        ("nile_minima", ["NileMin"], {}, "NileMin"),
        ("video_vbr", ["x"], {}, "x"),
        ("spx_oxfordman", ["rk_th2"], {"sep": ";"}, "rk_th2"),
        ("ice_buoy_hourly", ["y (km)"], {}, "y (km)"),
        (
            "forceplate_cop",
            ["Cx", "--rows", "4000:7000"],
            {"skiprows": 34, "skipinitialspace": True},
            "Cx",
        ),
        (
            "eurusd_bundesbank",
            ["2"],
            {"sep": ";", "decimal": ",", "skiprows": 9, "header": None, "na_values": "."},
            1,
        ),
    ],
)
def test_a_file_gives_the_numbers_of_a_clean_copy(cli, name, flags, parsing, column):
    (found,) = cli("estimate-h --json", DATA / f"{name}.csv", "--column", *flags).records
    clean = pd.read_csv(DATA / f"{name}.csv", **parsing)[column].dropna()
    clean = clean[4000:7000] if "--rows" in flags else clean
    expected = fouinfer.estimate_h(clean, dt=found["dt"])
    assert (found["hurst"], found["n"]) == pytest.approx((expected.hurst, expected.n))


def test_tracks_give_the_numbers_of_a_clean_copy(cli):
    found = fitted(
        cli, "trackmate_spots", "--column", "POSITION_X", "--group", "TRACK_ID", "--pool"
    )
    spots = pd.read_csv(DATA / "trackmate_spots.csv", skiprows=[1, 2, 3])
    tracks = [
        track.set_index("FRAME").POSITION_X.reindex(range(track.FRAME.max() + 1))
        for _, track in spots.groupby("TRACK_ID")
    ]
    expected = fouinfer.fit(tracks, dt=found["dt"], pool=True)
    assert (found["hurst"], found["n"]) == pytest.approx((expected.hurst, expected.n))


def test_the_ice_core_is_too_coarse_for_its_drift(cli):
    (found,) = cli("estimate-drift --json --log", DATA / "greenland_calcium.csv").records
    assert found["findings"][0] == "drift_too_fast"
