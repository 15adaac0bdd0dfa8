"""No row of data is left out of a table of text, unless a warning gives its line."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, path, read

import fouinfer
from fouinfer.files.text import delimited

X = path(59, hurst=0.5).round(4)
ROWS = [f"{k},{x}" for k, x in enumerate(X)]


def table_and_warnings(file, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return fouinfer.read(file, **options), " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("name", "labels", "words"),
    [
        ("mixed_ids", ["control", "mutant", "rescue", "7", "8"], ""),
        ("hash_ids", ["cell A", "#2", "cell C", "@edge", "cell E"], "202 line(s), first line 103"),
    ],
)
def test_every_track_is_read_whatever_its_name(cli, name, labels, words):
    table, said = table_and_warnings(CASES / f"{name}.csv", group="id")
    assert table.groupby("id", sort=False).size().to_dict() == dict.fromkeys(labels, 101)
    assert (words in said, bool(said)) == (True, bool(words))
    records = cli("estimate-h --json --delta 2 --group id", CASES / f"{name}.csv").records
    assert [each["series"] for each in records] == [f"x [{label}]" for label in labels]


@pytest.mark.parametrize(("rule", "tracks"), [("keep", 5), ("skip", 3)])
def test_the_flag_settles_it_and_ends_the_warning(rule, tracks):
    table, said = table_and_warnings(CASES / "hash_ids.csv", group="id", stray_lines=rule)
    assert (table.id.nunique(), said) == (tracks, "")


def test_apostrophes_quote_as_well(cli):
    (series,) = read(CASES / "apostrophes.csv")
    assert (series.name, series.time_unit, series.is_full_grid) == ("MLII", "seconds", True)
    (record,) = cli("estimate-h --json", CASES / "apostrophes.csv").records
    assert record["dt"] == pytest.approx(1 / 360, rel=2e-4)


def test_an_apostrophe_within_a_cell_quotes_nothing(tmp_path):
    (tmp_path / "f").write_text(
        "\n".join(["t;5' end;3' end", *(f"{k};1'00{k * k % 7};2" for k in range(9))])
    )
    assert list(fouinfer.read(tmp_path / "f")["5' end"]) == [1000 + k * k % 7 for k in range(9)]


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(
    ("lines", "line"),
    [
        (["t,x", *ROWS[:9], "#8.5,3", *ROWS[9:]], 11),
        (["t,x", "# -1,3", *ROWS], 2),
        (["t,x", *ROWS, "", "Mean,3"], 63),
        (["t,x", "gain,3", *ROWS], 2),
        (["-1,3", "t,x", *ROWS], 1),
        (["id,t,x", *(f"a,{row}" for row in ROWS), "#a,60,3"], 62),
        (["id,t,x", *(f"a,{row}" for row in ROWS), "NA,60,3"], 62),
        (["t,x", *ROWS[:9], ",3", *ROWS[9:]], 11),
        (["rate,100", "t,x", *ROWS, "# the end"], None),
    ],
)
def test_a_line_shaped_like_data_is_left_out_only_with_its_number(
    tmp_path, monkeypatch, lines, line, is_large
):
    if is_large:
        monkeypatch.setattr(delimited, "PANDAS_FROM_BYTES", 10)
    (tmp_path / "f").write_text("\n".join(lines) + "\n")
    table, said = table_and_warnings(tmp_path / "f", group="id" if "id" in lines[0] else None)
    assert list(table.x) == list(X)
    assert re.findall(r"first line (\d+)", said) == [str(line)] * bool(line)


LABELS = st.sampled_from(
    [
        "control",
        "7",
        "8",
        "12.5",
        "#2",
        "@edge",
        "%a",
        "total",
        "mean 2",
        "x",
        "id",
        "cell A",
        "1-2",
    ]
) | st.text("abcXYZ019#@_", min_size=1, max_size=5).filter(lambda text: text.strip("#@"))
PREAMBLES = [[], ["Run of 3 March"], ["# logger 2.1", "#", ""], ["rate: 4", "gain: 2", ""]]


@settings(max_examples=300)
@given(
    labels=st.lists(LABELS, min_size=1, max_size=5, unique_by=lambda text: text.strip("#@%0")),
    order=st.permutations(["id", "t", "x"]),
    preamble=st.sampled_from(PREAMBLES),
    delimiter=st.sampled_from(",;\t"),
    quote=st.sampled_from(["", "", '"', "'"]),
    by_time=st.booleans(),
    seed=st.integers(0, 99),
)
def test_every_row_is_found_again(
    tmp_path, labels, order, preamble, delimiter, quote, by_time, seed
):
    generator = np.random.default_rng(seed)
    rows = [
        {"id": f"{quote}{label}{quote}", "t": t, "x": round(generator.normal(), 5)}
        for label in labels
        for t in range(
            30 if label == labels[len(labels) // 2] else generator.choice([1, 2, 30, 90])
        )
    ]
    rows.sort(key=lambda row: row["t"] * by_time)
    lines = [delimiter.join(str(row[name]) for name in order) for row in rows]
    (tmp_path / "f").write_text("\n".join([*preamble, delimiter.join(order), *lines]))
    table, said = table_and_warnings(tmp_path / "f", group="id", time="t", column="x")
    if len(table) < len(rows):  # a lone last row called "total" may well be one
        assert "first line" in said
        assert rows[-1]["id"].strip("'\"") in ("total", "mean 2")
        table = fouinfer.read(tmp_path / "f", group="id", time="t", column="x", stray_lines="keep")
    assert sorted(zip(table.t, table.x, strict=True)) == sorted((r["t"], r["x"]) for r in rows)
    assert table.id.nunique() == len(labels)
