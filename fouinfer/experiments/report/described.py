"""What a config describes, held against the rows of its summary."""

from collections.abc import Sequence

from fouinfer.experiments.config.presentation import Selection
from fouinfer.experiments.rejection import is_test
from fouinfer.experiments.tidy import Summary, SummaryRow, selected
from fouinfer.messages.errors import InputError, suggestion


def check_descriptions(summary: Summary) -> None:
    shown = summary.config.presentation
    tests = [row for row in summary.rows if is_test(row["target"])]
    if shown.tests.null_at and not tests:
        raise InputError("null_at is for tests, and no target ends in pvalue. Add one, or drop it.")
    if shown.tests.null_at:
        _where(summary, tests, shown.tests.null_at, "null_at")


def axis_named(summary: Summary, name: str, where: str, *others: str) -> str:
    """Its column. The `others` are names that stand for themselves."""
    known = [*others, *dict.fromkeys((*summary.axes, "process", "target"))]
    if name in others:
        return name
    for column in dict.fromkeys(row.column_of(name) for row in reversed(summary.rows)):
        if column in known:
            return column
    raise InputError(f"{where} names {name!r:.60}, which is no axis. {suggestion(name, known)}")


def _where(
    summary: Summary, rows: Sequence[SummaryRow], selection: Selection, where: str
) -> list[SummaryRow]:
    for name in selection:
        axis_named(summary, name, where, *{"under_null"}.intersection(summary.columns))
    if not (kept := selected(rows, selection, where)):
        raise InputError(f"No cell has all the values of {where} at once. Drop one of them.")
    return kept
