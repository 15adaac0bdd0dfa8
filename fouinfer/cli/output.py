"""Results go to standard output; notes and warnings to standard error. Text is never markup."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from fouinfer.cli.progress import bar_erased
from fouinfer.files.writing import check_destination, to_json, write_csv
from fouinfer.messages.text import LEFT_ALIGNED, Fields, aligned, brief, printable


def say(message: str) -> None:
    with bar_erased(), suppress(OSError):  # a run outlives its terminal
        print(printable(message), file=sys.stderr)


def warn(message: str) -> None:
    say(f"warning: {message}")


def print_table(
    columns: Sequence[str],
    records: Iterable[Fields],
    title: str = "",
    digits: int = 5,
    headings: Sequence[str] = (),
) -> None:
    """A terminal gets the `headings`, of one or more lines, in place of the columns' names."""
    if title:
        print(printable(title))
    if sys.stdout.isatty():
        _print_rich(columns, list(records), digits, dict(zip(columns, headings, strict=False)))
    else:
        print(aligned(columns, records, digits))


def _print_rich(
    columns: Sequence[str], records: list[Fields], digits: int, headings: Mapping[str, str]
) -> None:
    """Empty columns are left out. A wide table runs on, since a cropped number would mislead."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    shown = [name for name in columns if any(brief(record.get(name)) for record in records)]
    for name in shown:
        lines = headings[name].split("\n") if name in headings else [name]
        table.add_column(
            Text("\n".join(map(printable, lines))),
            justify="left" if name in LEFT_ALIGNED else "right",
        )
    for record in records:
        table.add_row(*(Text(printable(brief(record.get(name), digits))) for name in shown))
    Console(width=10**6).print(table)


def csv_destination(output: Path | None) -> Path | None:
    return output and check_destination(output, [".csv"], "output")


def export(
    columns: Sequence[str], records: Sequence[Fields], json: bool, output: Path | None
) -> None:
    if output:
        write_csv(output, columns, records)
    if json:
        print(to_json({name: record.get(name) for name in columns} for record in records))


def emit(records: Sequence[Fields], json: bool, output: Path | None) -> None:
    export(list(records[0]), records, json, output)
    if not json:
        print_table(list(records[0]), records)
