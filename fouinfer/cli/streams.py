"""Standard streams that lose nothing in silence, and can show any symbol."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from contextlib import suppress

SPELLINGS = {"²": "^2", "⁻": "^-", "¹": "1", "₂": "2", "½": "1/2", "−": "-", "…": "...", "≥": ">="}
SPELLINGS |= {"≤": "<=", "‖": "||", "Ĥ": "H", "\u0302": "", "×": "x", "′": "'"}


def prepare_streams() -> None:
    """Unbuffered output drops the rest of a short write, as on a full disk, so it is buffered."""
    codecs.register_error("spell", _spell)
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    if sys.stdout is None:
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(_Closed()))
    elif isinstance(sys.stdout.buffer, io.RawIOBase):
        buffered = io.BufferedWriter(io.FileIO(sys.stdout.fileno(), "w", closefd=False))
        sys.stdout = io.TextIOWrapper(buffered, sys.stdout.encoding, line_buffering=True)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="spell")  # type: ignore[union-attr]


def abandon_output() -> None:
    """So that Python does not try the failed write again as it exits."""
    failed, sys.stdout = sys.stdout, io.StringIO()
    with suppress(OSError):
        failed.close()


class _Closed(io.RawIOBase):
    def writable(self) -> bool:
        return True

    def write(self, data: object) -> int:
        raise OSError(errno.EBADF, "standard output is closed")


def _spell(error: UnicodeError) -> tuple[str, int]:
    """δ as `delta`, where the terminal's code page has no Greek."""
    assert isinstance(error, UnicodeEncodeError)
    words = []
    for symbol in error.object[error.start : error.end]:
        name = unicodedata.name(symbol, "")
        words.append(SPELLINGS.get(symbol, name.split()[-1].lower() if "GREEK" in name else "?"))
    return "".join(words), error.end
