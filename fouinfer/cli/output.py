"""Results go to standard output; notes and warnings to standard error. Text is never markup."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from fouinfer.cli.progress import ERASE
from fouinfer.files.writing import check_destination, to_json, write_csv
from fouinfer.text import Record, aligned, printable


def say(message: str) -> None:
    print(ERASE * sys.stderr.isatty() + printable(message), file=sys.stderr)  # over any bar


def warn(message: str) -> None:
    say(f"warning: {message}")


def print_table(
    columns: Sequence[str], records: Iterable[Record], title: str = "", digits: int = 5
) -> None:
    if title:
        print(printable(title))
    print(aligned(columns, records, digits))


def csv_destination(output: Path | None) -> Path | None:
    return output and check_destination(output, [".csv"], "output")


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
