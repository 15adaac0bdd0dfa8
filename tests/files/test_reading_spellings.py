"""Times, labels and cells, as people write them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES

import fouinfer
from fouinfer.files.options import ReadOptions
from fouinfer.files.reader import read_series
from fouinfer.files.text import delimited

WALK = np.random.default_rng(1).standard_normal(400).cumsum().round(3)


def reading(tmp_path, header, *columns, **options):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    (file := tmp_path / "record.csv").write_text("\n".join([header, *rows]) + "\n", "utf-8")
    return read_series(file, ReadOptions(**options))


def codes(series):
    return [each.code for each in series.findings]


@pytest.mark.parametrize(
    ("name", "flags", "hurst", "read"),
    [
        ("compact_stamps", "--column TT", 0.49, "step 3600 seconds from 'MESS_DATUM'."),
        ("year_month", "", 0.49, "600 points, step 30.4369 days from 'Date'."),
        ("date_and_time", "--column <CLOSE>", 0.49, "step 1 second from '<DATE> + <TIME>'."),
        ("spaced_stamps", "--column 2", 0.50, "step 1 second from 'column 1', "),
        ("currency", "--column Close/Last --log", 0.48, "from 'Date'"),
        ("logger", "--column Temp", 0.50, "step 900 seconds from 'Date Time, GMT-08:00'."),
        ("decimal_labels", "--group track --model fbm --pool", 0.71, "(12 series)"),
    ],
)
def test_each_case_gives_its_right_result(cli, name, flags, hurst, read):
    result = cli(f"fit --json {flags}", CASES / f"{name}.csv")
    assert read in " ".join(result.err.split())
    assert result.records[0]["hurst"] == pytest.approx(hurst, abs=0.011)


def test_a_second_table_is_left_out_with_a_word(cli, tmp_path):
    (found,) = cli("fit --json --column SMB", CASES / "two_tables.csv").records
    assert (found["reading"], found["n"], found["findings"]) == ("noise", 599, ["second_table"])
    for below in (["", "a,b,c", *["1,2,3"] * 99], ["", "Annual", "t,x", *["1,2"] * 9]):
        lines = [*(f"{t},{x}" for t, x in enumerate(WALK)), *below]
        (series,) = reading(tmp_path, "t,x", lines).items
        assert (series.traces[0].values.tolist(), codes(series)) == ([*WALK], ["second_table"])


KNOWN = {
    "MS": ["%Y%m", "%Y.%m", "%Y%m%d", "%Y-%m"],
    "D": ["%Y%m%d", "%Y%m%d%H%M", "%Y%m%d %H%M%S"],
    "h": ["%Y%m%d%H", "%Y%m%d,%H", "%Y%m%d,%H%M", "%Y-%m-%d,%H%M", "%Y%m%d_%H", "%Y%m%dT%H%M"],
    "15min": ["%Y%m%d%H%M", "%Y%m%d,%H:%M", "%Y%m%d %H:%M", "%Y%m%d-%H%M", "%Y/%m/%d,%H%M%S"],
    "s": ["%Y%m%d%H%M%S", "%Y%m%d,%H%M%S", "%Y%m%d %H%M%S000", "%Y%m%d%H%M%S000"],
}
UNKNOWN = {"MS": ["%y%m"], "D": ["%y%m%d", "%Y%j"], "h": ["%y%m%d%H", "%Y%j%H", "%Y%m%d.%H"]}
UNKNOWN |= {"15min": ["%y%m%d%H%M"], "s": ["%H%M%S", "%y%m%d%H%M%S"]}
SPELLINGS = [(step, form) for step in KNOWN for form in KNOWN[step] + UNKNOWN[step]]


@pytest.mark.parametrize(("step", "form"), SPELLINGS)
@settings(max_examples=4)
@given(hours=st.integers(0, 10**5))
def test_a_spelling_of_time_gives_the_clean_result_or_names_the_cause(
    tmp_path_factory, step, form, hours
):
    start = pd.Timestamp("2001-01-01") + pd.Timedelta(hours=hours)
    stamps = pd.date_range(start.normalize() if step in "MSD" else start, periods=400, freq=step)
    folder, header = tmp_path_factory.mktemp("spelling"), "date,time,x" if "," in form else "time,x"
    (clean,) = reading(folder, "time,x", stamps.strftime("%Y-%m-%d %H:%M:%S"), WALK).items
    (found,) = reading(folder, header, stamps.strftime(form), WALK).items
    if form in UNKNOWN[step]:
        assert "--time-format" in found.findings[0].text
        (found,) = reading(folder, header, stamps.strftime(form), WALK, time_format=form).items
    assert (found.dt, found.time_unit, found.findings) == (clean.dt, clean.time_unit, ())
    assert (found.traces[0].times, found.traces[0].values.tolist()) == (None, [*WALK])


def test_a_format_may_span_two_columns_and_a_cell_that_breaks_it_is_named(tmp_path):
    stamps = pd.date_range("2020-01-01", periods=400, freq="30min")
    days, clocks = [*stamps.strftime("%d%b%y")], stamps.hour * 100 + stamps.minute
    assert (
        reading(tmp_path, "a,b,x", days, clocks, WALK, time_format="%d%b%y %H%M").items[0].dt
        == 1800
    )
    days[200] = "31Feb20"
    with pytest.raises(fouinfer.InputError, match=r"Line 202 .* '31Feb20'"):
        reading(tmp_path, "a,b,x", days, clocks, WALK, time_format="%d%b%y %H%M")
    for form, cause in (("%Y%j", "No column of times"), ("yyyymm", "strptime's codes")):
        with pytest.raises(fouinfer.InputError, match=cause):
            reading(tmp_path, "a,x", days, WALK, time_format=form)


@pytest.mark.parametrize(
    ("times", "dt"),
    [
        (np.arange(201001, 201401), 1),
        (np.arange(197001, 197100) / 100, 0.01),
        (np.arange(1701010100, 1701010500), 1),
        (np.sort(np.random.default_rng(1).choice(1500, 400, replace=False)), 1),
        (np.r_[0:200, 1250:1450], 1),
    ],
)
def test_numbers_that_only_look_like_dates_stay_numbers(tmp_path, times, dt):
    (series,) = reading(tmp_path, "time,x", times, WALK[: times.size]).items
    assert (series.dt, series.time_unit, series.findings) == (pytest.approx(dt), None, ())


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("labels", [["1.1", "1.10"], ["07", "7"], ["m²", "m2"], ["1e1", "10"]])
def test_labels_stay_as_typed(tmp_path, monkeypatch, labels, is_large):
    if is_large:
        monkeypatch.setattr(delimited, "PANDAS_FROM_BYTES", 1)
    found = reading(tmp_path, "k,t,x", np.repeat(labels, 200), [*range(200)] * 2, WALK, group="k")
    assert [series.traces[0].track for series in found.items] == labels


@pytest.mark.parametrize("row", [0, 200, 399])
@pytest.mark.parametrize("cell", ["10²", "2.31¹", "1½", "10⁻³"])
def test_raised_digits_are_refused_with_their_line(tmp_path, row, cell):
    (series,) = reading(tmp_path, "area m²", [*WALK[:row], cell, *WALK[row + 1 :]]).items
    assert f"Line {row + 2} of column 'area m²' holds {cell[0]!r}"[:-1] in series.reason


@pytest.mark.parametrize("form", ["${}", "{} €", "£ {}"])
def test_a_currency_sign_is_dropped_unless_there_are_two(tmp_path, form):
    cells = [form.format(x) for x in WALK]
    assert reading(tmp_path, "t,x", range(400), cells).items[0].traces[0].values.tolist() == [*WALK]
    assert "currencies" in reading(tmp_path, "t,x", range(400), ["¥3", *cells[1:]]).items[0].reason


def test_a_quoted_label_of_the_first_row_may_hold_a_line_break(tmp_path):
    labels = np.repeat(['"a\nb"', "c"], 200)
    found = reading(tmp_path, "k,t,x", labels, [*range(200)] * 2, WALK, group="k")
    assert [(each.name, each.traces[0].values.size) for each in found.items] == [
        ("x [a b]", 200),
        ("x [c]", 200),
    ]


def test_a_column_is_found_by_its_start_only_if_no_other_shares_that(tmp_path):
    table = ("t,Temp in,Temp out", range(400), WALK, -WALK)
    assert reading(tmp_path, *table, columns="temp o").items[0].name == "Temp out"
    with pytest.raises(fouinfer.InputError, match="2 or 3"):
        reading(tmp_path, *table, columns="Temp")
