"""The bytes of a file or of standard input: unpacked, within limits, and decoded."""

import codecs
import gzip
import io
import sys
import zlib
from pathlib import Path
from typing import IO

from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag
from fouinfer.runtime.machine import format_bytes, require_memory

MOST_BYTES = 8 * 10**9
# Numbers pack 3 to 20 times. Far beyond that, a large archive is padding, not data.
MOST_COMPRESSION = 200
RATIO_CHECKED_FROM = 10**8
MEMORY_PER_BYTE = 4
CHUNK = 2**24
SMALLER = "Split the file, or keep only the columns that you need."

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str) -> bytes:
    """`-` is standard input. Gzip is known by its content, not by its name."""
    try:
        if path == "-":
            data = _read_stream(sys.stdin.buffer, packed_size=None)
        elif Path(path).is_file():
            require_size(Path(path).stat().st_size)
            data = Path(path).read_bytes()
        else:
            with open(path, "rb") as stream:  # a pipe or a device has no size to check first
                data = _read_stream(stream, packed_size=None)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _read_stream(gzip.GzipFile(fileobj=io.BytesIO(data)), len(data))
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is a damaged gzip file ({error}). Copy it again.") from None
    return data


def utf8_start(path: str, size: int) -> bytes | None:
    """The whole lines in the first `size` bytes of a longer file, if they are UTF-8 text."""
    try:
        if path == "-" or not Path(path).is_file() or Path(path).stat().st_size <= size:
            return None
        require_size(Path(path).stat().st_size)
        with open(path, "rb") as stream:
            start = stream.read(size).rpartition(b"\n")[0]
        start.decode()
    except (OSError, UnicodeDecodeError):
        return None
    return None if b"\0" in start else to_utf8(start)[0]


def require_size(size: int, packed_size: int | None = None, most: int = MOST_BYTES) -> None:
    if size > most:
        raise InputError(
            f"The input holds {format_bytes(size)} or more; the limit is {format_bytes(most)}. "
            + SMALLER
        )
    if packed_size and size > max(RATIO_CHECKED_FROM, MOST_COMPRESSION * packed_size):
        raise InputError(
            f"The input unpacks from {format_bytes(packed_size)} to {format_bytes(size)} or more, "
            f"past the limit of {MOST_COMPRESSION} times. If it is real data, unpack it first."
        )
    require_memory(MEMORY_PER_BYTE * size, f"Reading {format_bytes(size)}", SMALLER)


def _read_stream(stream: IO[bytes] | gzip.GzipFile, packed_size: int | None) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(CHUNK):
        buffer.write(chunk)
        require_size(buffer.tell(), packed_size)
    return buffer.getvalue()


def to_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, str | None]:
    """UTF-8 with \\n line ends, and the code page if one had to be assumed."""
    encoding, assumed = encoding or _marked_encoding(data), None
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (UnicodeError, LookupError) as error:
            raise InputError(
                f"The text cannot be read as {encoding} ({error}). Name its {flag.encoding}."
            ) from None
    elif not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            # Digits are the same in every code page, so a wrong guess can only garble names.
            assumed = "cp1252"
            data = data.removeprefix(codecs.BOM_UTF8).decode(assumed, "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a\x00"), assumed


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 > 4 * head[1 - offset :: 2].count(0):
            return encoding
    return None
