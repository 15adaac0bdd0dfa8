"""A failure, a report or a narrower grid loses no row in silence."""

from pathlib import Path

import pytest
from support import rows_of


def counts(folder="out"):
    rows = rows_of(f"{folder}/estimates.csv")
    return len(rows), sum(bool(row["error"]) for row in rows)


@pytest.mark.system
@pytest.mark.parametrize("name", ["loses_a_file", "crashes"])
def test_a_fault_of_the_machine_is_stored_shown_and_tried_again(cli, untidy, name):
    assert (untidy(name, status=1).status, counts()) == (1, (200, 18))
    before = Path("out/estimates.csv").read_bytes()
    assert cli("report out").status == 0
    assert Path("out/estimates.csv").read_bytes() == before
    assert "18 estimates to compute, 182 already" in untidy(name, status=1).err
    assert counts() == (200, 18)


def test_shards_with_faults_of_the_machine_merge(cli, untidy):
    for k in (1, 2):
        untidy("loses_a_file", "--shard", f"{k}/2", folder=f"s{k}", status=1)
    assert (cli("merge s1 s2 -o out", status=1).status, counts()) == (1, (200, 18))


def test_outputs_that_were_cut_short_are_not_kept_as_another_revision(untidy, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("fouinfer.files.writing.markdown_text", lambda text: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            untidy("ratio")
    assert untidy("ratio").status == 0
    assert not list(Path("out").glob("*revision*"))


def test_a_narrower_sweep_or_merge_says_what_it_leaves_out(cli, untidy):
    untidy("ratio", "--set", "n=[100,200]")
    assert "leave out 350 stored rows" in untidy("ratio", "--set", "paths=50").err
    assert "leave out" not in untidy("ratio", "--set", "paths=50").err
    untidy("ratio", "--set", "paths=10", "--shard", "1/1", folder="shard")
    assert "leave out 390 stored rows" in cli("merge shard -o out").err
    said = untidy("ratio", "--set", "n=[100,200]").err
    assert ("leave out" in said, " 0 estimates to compute" in said) == (False, True)


def test_a_report_takes_the_rows_of_a_damaged_piece_from_the_estimates(cli, untidy):
    untidy("some_intervals")
    before = Path("out/estimates.csv").read_bytes()
    max(Path("out/pieces").iterdir(), key=lambda path: path.stat().st_size).write_text("{")
    for _ in range(2):
        assert "damaged" in cli("report out").err
        assert Path("out/estimates.csv").read_bytes() == before
