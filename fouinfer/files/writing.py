"""Writing results. A file appears whole or not at all, and a name never becomes a formula."""

import csv
import io
import json
import math
import os
import re
import secrets
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from fouinfer.messages.errors import ComputationError, InputError
from fouinfer.messages.text import Fields, as_typed, brief, is_absent, printable
from fouinfer.messages.wording import option

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# In a table that someone typed, the start of a cell that a spreadsheet would take for a formula.
# A signed number is none, and neither is a dash or a rule.
CELL_START = r"""((?:^|[,;\t|])[ "]*)"""
FORMULA_CELL = r"""(?=[=@]|[+-](?![\d.,]*([eE][+-]?\d+)? ?%?-*[ "]*(?:[,;\t|\r]|$)))"""
NEEDS_QUOTES = re.compile(r'[,"\r\n]')
# Within a word `_` is plain, and so is a backslash before a space.
MARKUP = re.compile(r"[|<>&*`$~\[\]]|\\(?! )|(?<![^\W_])_|_(?![^\W_])")
TEMPORARY_PREFIX = ".fouinfer-tmp-"
# By the name of a file within a folder, what writes it.
Writers = dict[str, Callable[[Path], None]]


def check_destination(path: str | Path, suffixes: Sequence[str], keyword: str) -> Path:
    """Fail before the work is done, not after."""
    path = Path(path)
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"{option(keyword)} {path} has an unknown ending. Use {' or '.join(suffixes)}."
        )
    target = Path(os.path.realpath(path))
    if path.exists() and not path.is_dir():
        if _is_read_only(path):
            raise InputError(f"{path} is read-only. Make it writable, or choose another name.")
    elif path.is_dir() or not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}. Name a file in an existing, writable folder.")
    return path


def _is_read_only(path: Path) -> bool:
    """Its mode counts even for root, who could write anyway."""
    return not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222)


@contextmanager
def atomic_file(path: Path) -> Iterator[IO[bytes]]:
    """A link is followed, and a file keeps its mode. A pipe or a device is written as it stands."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(TEMPORARY_PREFIX + secrets.token_hex(6))
    try:
        if path.exists() and _is_read_only(path):
            raise PermissionError("it is read-only")
        if path.exists() and not (path.is_file() and os.access(target.parent, os.W_OK)):
            with open(path, "wb") as stream:
                yield stream
            return
        with open(temporary, "xb") as stream:
            if target.exists():
                shutil.copymode(target, temporary)
            yield stream
        os.replace(temporary, target)
    except OSError as error:
        remedy = "Make room or choose another place"
        if sys.platform == "win32" and isinstance(error, PermissionError):
            remedy = "Close it in any program that has it open, such as Excel"
        raise ComputationError(
            f"Cannot write {path}: {error.strerror or error}. {remedy}, then run the command again."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_bytes(path: Path, data: bytes, durable: bool = False) -> None:
    """`durable` waits for the disk, so that the file also survives a power cut."""
    with atomic_file(path) as stream:
        stream.write(data)
        if durable:
            stream.flush()
            os.fsync(stream.fileno())


def write_csv(path: Path, columns: Sequence[str], records: Iterable[Fields]) -> None:
    with atomic_file(path) as stream, io.TextIOWrapper(stream, "utf-8", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(csv_cell, columns))
        writer.writerows([csv_cell(record.get(name)) for name in columns] for record in records)


def write_csv_blocks(
    path: Path, columns: Sequence[str], blocks: Iterable[tuple[Sequence[Any], list[list[Any]]]]
) -> None:
    """As `write_csv`, but fast. A block has the cells that start each of its rows, then columns."""
    with atomic_file(path) as stream:
        stream.write((",".join(map(_csv_field, columns)) + "\n").encode())
        for shared, varying in blocks:
            start = "".join(_csv_field(value) + "," for value in shared)
            fields = [_csv_fields(column) for column in varying]
            lines = (f"{start}{','.join(row)}\n" for row in zip(*fields, strict=True))
            stream.write("".join(lines).encode(errors="replace"))


def _csv_fields(column: list[Any]) -> list[str]:
    if {*map(type, column)} <= {float, int, type(None)}:
        return [repr(v) if v is not None and math.isfinite(v) else "" for v in column]
    return [_csv_field(value) for value in column]


def _csv_field(value: Any) -> str:
    text = csv_cell(value)
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text


def csv_cell(value: Any) -> str:
    if isinstance(value, list):
        value = " | ".join(map(str, value))
    if isinstance(value, tuple):
        return as_typed(value)
    if isinstance(value, str):
        return "'" + value if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    return "" if is_absent(value) else str(value)


def with_formulas_quoted(table: str) -> str:
    """The text of a table, with an apostrophe before each cell that would be a formula."""
    return re.sub(CELL_START + FORMULA_CELL, r"\1'", table, flags=re.MULTILINE)


def with_formulas_restored(table: str) -> str:
    """The text of a table as it was before `with_formulas_quoted`."""
    return re.sub(f"{CELL_START}'{FORMULA_CELL}", r"\1", table, flags=re.MULTILINE)


def to_json(records: Iterable[Fields]) -> str:
    """Strict JSON: what is not finite is null."""
    plain = [{k: None if is_absent(v) else v for k, v in record.items()} for record in records]
    return json.dumps(plain, indent=2, allow_nan=False)


def write_markdown(
    path: Path,
    title: str,
    columns: Sequence[str],
    records: Iterable[Fields],
    headings: Sequence[str] = (),
) -> None:
    rows = ([brief(record.get(name)) for name in columns] for record in records)
    # At the start of a line, these would make a heading or a list.
    title = re.sub(
        r"^(\d*)((?<!\d)[#+-]|(?<=\d)[.)](?= ))", r"\1\\\2", markdown_text(title).strip()
    )
    write_bytes(path, f"{title}\n\n{markdown_table(headings or columns, rows)}".encode())


def markdown_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], rule: str = "---:"
) -> str:
    """The `rule` under the headings says how the columns are aligned."""
    table = (headings, [rule] * len(headings), *rows)
    return "".join(f"| {' | '.join(map(markdown_text, row))} |\n" for row in table)


def markdown_text(text: str) -> str:
    return MARKUP.sub(r"\\\g<0>", printable(text))
