"""Results go to standard output; notes and warnings to standard error. Text is never markup."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fouinfer.files.writing import Record, brief, check_destination, is_absent, to_json, write_csv

UNLIMITED_WIDTH = 10_000


def _printable(text: str) -> str:
    """A name from a file must not be able to send commands to the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def say(message: str) -> None:
    print(_printable(message), file=sys.stderr)


def warn(message: str) -> None:
    say(f"warning: {message}")


def print_table(
    columns: Sequence[str], records: Iterable[Record], title: str = "", file: TextIO | None = None
) -> None:
    """Empty columns are left out. A wide table runs on, since a cropped number would mislead."""
    records = list(records)
    columns = [name for name in columns if any(not is_absent(r.get(name)) for r in records)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        is_text = name in ("series", "parameter", "model", "status", "statistic", "")
        table.add_column(Text(name), justify="left" if is_text else "right", no_wrap=True)
    for record in records:
        table.add_row(*(Text(_printable(brief(record.get(name), 5))) for name in columns))
    console = Console(file=file or sys.stdout, width=UNLIMITED_WIDTH, highlight=False)
    if title:
        console.print(Text(_printable(title), style="bold"))
    console.print(table)


def csv_destination(output: Path | None) -> Path | None:
    return output and check_destination(output, [".csv"], "-o")


def export(
    columns: Sequence[str], records: Sequence[Record], json: bool, output: Path | None
) -> None:
    if output:
        write_csv(output, columns, records)
    if json:
        print(to_json({name: record.get(name) for name in columns} for record in records))


def emit(records: Sequence[Record], json: bool, output: Path | None) -> None:
    export(list(records[0]), records, json, output)
    if not json:
        print_table(list(records[0]), records)
