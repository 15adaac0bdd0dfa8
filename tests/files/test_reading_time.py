"""Times, gaps and tracks."""

import numpy as np
import pandas as pd
import pytest
from support import CASES, path, read

import fouinfer
from fouinfer.messages.errors import InputError

VALUES = path(399)
STEPS = np.arange(400)


@pytest.fixture
def saved(tmp_path):
    def write(times, values=VALUES, name="when", **others):
        pd.DataFrame({name: times, "x": values, **others}).to_csv(tmp_path / "f.csv", index=False)
        return tmp_path / "f.csv"

    return write


def dates(frequency, form, start="2021-01-04", **options):
    return pd.date_range(start, periods=400, freq=frequency, **options).strftime(form)


@pytest.mark.parametrize(
    ("times", "dt", "unit"),
    [
        (STEPS * 0.1, 0.1, None),
        (1.7e9 + STEPS * 0.01, 0.01, None),
        (1_700_000_000_000_000_001 + STEPS * 1000, 1000, None),
        (np.round(STEPS / 30, 2), 1 / 30, None),
        (STEPS + np.random.default_rng(1).uniform(-0.05, 0.05, 400), 1, None),
        (dates("D", "%Y-%m-%d"), 1, "days"),
        (dates("D", "%d/%m/%Y"), 1, "days"),
        (dates("D", "%m/%d/%y"), 1, "days"),
        (dates("D", "%d.%m.%Y"), 1, "days"),
        (dates("D", "%Y%m%d"), 1, "days"),
        (dates("W", "%d %b %Y"), 7, "days"),
        (dates("B", "%Y-%m-%d"), 1, "trading days"),
        (dates("MS", "%Y-%m"), 30.436875, "days"),
        (dates("ME", "%Y-%m-%d"), 30.436875, "days"),
        (dates("MS", "%d/%m/%Y"), 30.436875, "days"),
        (dates("YS", "%Y-%m-%d", "1700"), 365.2425, "days"),
        (dates("h", "%Y-%m-%dT%H:%M%z", "2021-03-20", tz="Europe/Berlin"), 3600, "seconds"),
        (dates("D", "%Y-%m-%d %H:%M%z", tz="Europe/Berlin"), 1, "days"),
        (dates("20ms", "%Y-%m-%d %H:%M:%S.%f"), 0.02, "seconds"),
        (dates("min", "%H:%M:%S", "2021-01-04 22:00"), 60, "seconds"),
    ],
    ids=range(20),
)
@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)], ids=["old", "new"])
def test_times_give_the_step_and_its_unit(saved, times, dt, unit, order):
    (series,) = read(saved(times[order], VALUES[order]))
    assert (series.dt, series.time_unit) == (pytest.approx(dt, rel=1e-3), unit)
    assert len(series.stretches) == 1
    assert series.stretches[0] == pytest.approx(VALUES)


def test_shuffled_and_repeated_rows(saved):
    rows = np.random.default_rng(1).permutation([*STEPS, 7, 7, 300])
    assert read(saved(rows / 2, VALUES[rows], "t"))[0].stretches[0] == pytest.approx(VALUES)


def test_two_values_at_one_time_name_their_lines(cli, saved):
    outcome = cli("estimate-h", saved(np.where(STEPS == 11, 10, STEPS), name="t"), status=2)
    assert (outcome.status, "Lines 12 and 13" in outcome.err) == (2, True)


def test_a_gap_splits_the_series_unless_dt_is_given(cli, saved):
    name = saved(STEPS + 5 * (STEPS >= 100))
    (series,) = read(name)
    assert ([len(each) for each in series.stretches], series.traces[0].times[100]) == (
        [100, 300],
        105,
    )
    assert read(name, dt=2)[0].stretches[0] == pytest.approx(VALUES)
    assert "--dt joins" in cli("estimate-h --dt 2", name).err


def test_holidays_are_steps_but_a_long_closure_is_a_gap(cli, saved):
    days = pd.bdate_range("2021-01-04", periods=422).delete([30, 31, *range(200, 220)])
    name = saved(days)
    assert [len(each) for each in read(name)[0].stretches] == [198, 202]
    assert "2 holiday(s) of a trading calendar" in cli("estimate-h", name).err


def test_the_papers_estimators_refuse_irregular_times(cli, saved):
    name = saved(np.cumsum(np.random.default_rng(1).exponential(size=400)), name="time")
    outcome = cli("estimate-h", name, status=2)
    assert (outcome.status, "irregular" in outcome.err) == (2, True)
    assert cli("estimate-h --dt 1", name).status == 0


def test_dates_that_read_both_ways_need_the_flag(saved):
    name = saved(["01/02/2020", "01/03/2020", "01/04/2020", "01/05/2020"], VALUES[:4])
    with pytest.raises(InputError, match="--date-order"):
        read(name)
    assert [round(read(name, date_order=each)[0].dt) for each in ("dmy", "mdy")] == [30, 1]


def test_parts_of_a_date_are_no_series(saved):
    stamps = pd.date_range("2021-01-30", periods=400, freq="h")
    parts = {"Year": stamps.year, "Month": stamps.month, "Day": stamps.day, "Hour": stamps.hour}
    for name in (saved(stamps, **parts), saved(STEPS, name="row", **parts)):
        assert [(series.name, series.dt) for series in read(name)] == [("x", 3600)]


def test_a_drifting_path_is_not_taken_for_the_time(saved):
    assert [series.name for series in read(saved(VALUES + 3 * STEPS, name="y"))] == ["y", "x"]


def test_tracks_are_told_apart_and_one_bad_track_stops_nothing(cli, saved):
    track = STEPS % 4
    values = np.where(track == 2, 1.0, VALUES)
    name = saved(STEPS // 4 * 0.5, values, "t", track=track)
    records = cli("estimate-h --json --group track --delta 1", name).records
    assert [each["series"] for each in records] == [f"x [{k}]" for k in range(4)]
    assert [each["hurst"] is None for each in records] == [False, False, True, False]
    assert read(name, group="track")[3].stretches[0] == pytest.approx(VALUES[3::4])
    (pooled,) = cli("fit --json --pool --model fbm --group track", name).records
    assert (pooled["dt"], pooled["stretches"]) == (0.5, 4)


def test_log_comes_before_increments(saved):
    (series,) = read(saved(STEPS, np.exp(VALUES)), log=True, increments=True)
    assert np.diff(series.stretches[0]) == pytest.approx(VALUES)


def test_a_repeated_hour_is_blamed_on_the_clocks(cli):
    outcome = cli("estimate-h", CASES / "clock_back.csv", status=2)
    assert (outcome.status, "clocks go back" in outcome.err) == (2, True)
    assert ("--timezone" in outcome.err, "--group" in outcome.err) == (True, False)


@pytest.mark.parametrize("name", ["clock_back", "clock_forward"])
def test_a_zone_makes_local_hours_even(cli, name):
    table = fouinfer.read(CASES / f"{name}.csv", timezone="Europe/Vienna")
    assert list(table.x) == list(pd.read_csv(CASES / f"{name}.csv").x)
    assert list(table.t.diff()[1:]) == [pd.Timedelta(hours=1)] * 800
    (found,) = cli("fit --model fbm --json --timezone Europe/Vienna", CASES / f"{name}.csv").records
    assert (found["n"], found["stretches"]) == (800, 1)


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("America/New_York", "2021-11-06"),
        ("Australia/Lord_Howe", "2021-04-03"),
        ("Europe/Dublin", "2021-10-30"),
    ],
)
def test_each_track_passes_the_repeated_hour_on_its_own(zone, start, backwards):
    utc = pd.date_range(start, periods=300, freq="10min")
    local = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    frame = pd.DataFrame({"t": local.repeat(2), "id": ["a", "b"] * 300, "x": path(599)})
    table = fouinfer.read(frame[::-1] if backwards else frame, group="id", timezone=zone)
    assert list(table.t) == [*utc, *utc]
    assert list(table.x[table.id == "a"]) == list(frame.x[::2])


def test_a_zone_changes_no_time_that_has_its_own(tmp_path):
    frame = pd.DataFrame({"t": pd.date_range("2021-10-30", periods=60, freq="h", tz="UTC")})
    frame.assign(x=path(59)).to_csv(tmp_path / "f", index=False)
    for source in (tmp_path / "f", frame.assign(x=path(59))):
        assert list(fouinfer.read(source, timezone="Europe/Vienna").t) == list(
            frame.t.dt.tz_localize(None)
        )


def test_doubts_about_the_clocks_are_said():
    times = pd.date_range("2021-10-30", periods=300, freq="7min", tz="Europe/Vienna")
    frame = pd.DataFrame({"t": times.tz_localize(None), "x": path(299)})
    with pytest.warns(fouinfer.FouinferWarning, match=r"clocks change.*timezone"):
        fouinfer.read(frame)
    frame["t"] = pd.date_range("2021-10-30", periods=300, freq="h")
    with pytest.warns(fouinfer.FouinferWarning, match="line 27 came twice"):
        fouinfer.read(frame, timezone="Europe/Vienna")
    frame["t"] = pd.date_range("2021-03-27", periods=300, freq="h")
    with pytest.raises(fouinfer.InputError, match=r"Line 27 .* skipped"):
        fouinfer.read(frame, timezone="Europe/Vienna")
    with pytest.raises(fouinfer.InputError, match=r"no known zone.*Europe/Vienna"):
        fouinfer.read(frame, timezone="Europe/Viena")


@pytest.mark.parametrize(
    ("start", "step", "form"),
    [
        ("2021-01-04 23:58", "s", "%H:%M:%S"),
        ("2021-01-04 23:58", "s", "%M:%S"),
        ("2021-01-04 11:58", "s", "%I:%M:%S %p"),
        ("2021-11-04", "D", "%m/%d"),
        ("2023-11-04", "D", "%m/%d"),
        ("2020-11-02", "7D", "%G-W%V"),
        ("2021-03-20", "h", "%Y-%m-%d %H:%M%z"),
    ],
)
def test_a_time_format_keeps_the_order_of_rows_and_their_step(saved, start, step, form):
    zone = "Europe/Paris" if "%z" in form else None
    file = saved(dates(step, form, start, tz=zone))
    (found,) = read(file, time="when", time_format=form, timezone=zone)
    (stretch,) = found.stretches
    assert list(stretch) == pytest.approx(list(VALUES))


@pytest.mark.parametrize(
    ("form", "written", "start", "days"),
    [
        ("%Y-%W", "%Y-%W", "2000-01-05", 7),
        ("%Y week %U", "%Y week %U", "2002-06-05", 7),
        ("%Y-%W-%w", "%Y-%W-%w", "2022-12-01", 1),
        ("%d.%m.%Y %H:%M %Z", "%d.%m.%Y %H:%M CET", "2024-03-01", 1),
        ("%d.%m.%Y %H:%M %Z", "%d.%m.%Y %H:%M CEST", "2024-03-01", 1),
        ("%b %d %H:%M %Z %Y", "%b %d %H:%M PST %Y", "2024-03-01", 1),
        ("%d.%m.%Y %H:%M %Z", "%d.%m.%Y %H:%M SAST", "2024-03-01", 1),
        ("%j", "%j", "2024-09-23", 1),
        ("%j", "%j", "2023-09-23", 1),
    ],
)
def test_weeks_zones_and_days_of_the_year_keep_an_even_step(tmp_path, form, written, start, days):
    times = pd.date_range(start, periods=200, freq=f"{days}D").strftime(written).str.upper()
    values = np.random.default_rng(1).normal(size=200).cumsum()
    pd.DataFrame({"when": times, "value": values}).to_csv(tmp_path / "f.csv", index=False)
    (found,) = read(tmp_path / "f.csv", time="when", time_format=form)
    assert (found.is_full_grid, found.dt, found.time_unit) == (True, days, "days")
    assert found.traces[0].values == pytest.approx(values)


def test_a_named_zone_in_a_format_keeps_its_summer_time(tmp_path):
    times = pd.date_range("2024-03-30", periods=60, freq="h", tz="Europe/Paris")
    for written in ("%d.%m.%Y %H:%M %Z", "%d.%m.%Y %H:%M Europe/Paris"):
        table = pd.DataFrame({"when": times.strftime(written), "value": np.sin(np.arange(60))})
        table.to_csv(tmp_path / "f.csv", index=False)
        (found,) = read(tmp_path / "f.csv", time="when", time_format="%d.%m.%Y %H:%M %Z")
        assert (found.is_full_grid, found.points) == (True, 60)
