"""Writing results. A file appears whole or not at all, and a name never becomes a formula."""

import csv
import io
import json
import math
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from fouinfer.errors import ComputationError, InputError

Record = Mapping[str, Any]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
TEMPORARY_PREFIX = ".fouinfer-tmp-"


def check_destination(path: str | Path, suffixes: Sequence[str], flag: str) -> Path:
    """Fail before the work is done, not after."""
    path = Path(path)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path} has an unknown ending. Use {' or '.join(suffixes)}.")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}. Name a file in an existing, writable folder.")
    return path


@contextmanager
def atomic_file(path: Path) -> Iterator[IO[bytes]]:
    temporary = path.with_name(TEMPORARY_PREFIX + secrets.token_hex(6))
    try:
        with open(temporary, "xb") as stream:
            yield stream
        os.replace(temporary, path)
    except OSError as error:
        raise ComputationError(
            f"Cannot write {path}: {error.strerror or error}. Make room or choose another place, "
            "then run the command again."
        ) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes, durable: bool = False) -> None:
    """`durable` waits for the disk, so that the file also survives a power cut."""
    with atomic_file(path) as stream:
        stream.write(data)
        if durable:
            stream.flush()
            os.fsync(stream.fileno())


def write_csv(path: Path, columns: Sequence[str], records: Iterable[Record]) -> None:
    with atomic_file(path) as stream, io.TextIOWrapper(stream, "utf-8", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_csv_cell, columns))
        writer.writerows([_csv_cell(record.get(name)) for name in columns] for record in records)


def is_absent(value: Any) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def _csv_cell(value: Any) -> str:
    if isinstance(value, list):
        value = " | ".join(value)
    if isinstance(value, str):
        return "'" + value if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    return "" if is_absent(value) else str(value)


def to_json(records: Iterable[Record]) -> str:
    """Strict JSON: what is not finite is null."""
    plain = [{k: None if is_absent(v) else v for k, v in record.items()} for record in records]
    return json.dumps(plain, indent=2, allow_nan=False)


def write_markdown(
    path: Path, title: str, columns: Sequence[str], records: Iterable[Record]
) -> None:
    rows = ([brief(record.get(name)) for name in columns] for record in records)
    lines = (f"| {' | '.join(row)} |\n" for row in (columns, ["---:"] * len(columns), *rows))
    write_bytes(path, f"{title}\n\n{''.join(lines)}".encode())


def brief(value: Any, digits: int = 4) -> str:
    """A value for people to read."""
    if is_absent(value):
        return ""
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def duration(length: float, unit: str | None) -> str:
    """Such as `0.5`, `2 days` or `1 day`."""
    return f"{length:g} {(unit or '').removesuffix('s' if length == 1 else '')}".rstrip()
