"""How to read a file: everything that the user can settle with a flag."""

import re
from dataclasses import dataclass

from fouinfer import checks
from fouinfer.errors import InputError

NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class ReadOptions:
    columns: tuple[str, ...] = ()
    time: str | None = None
    dt: float | None = None
    increments: bool = False
    log: bool = False
    group: str | None = None
    rows: str | None = None
    missing: tuple[str, ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        checks.convert_fields(
            self,
            dt=checks.positive,
            delimiter=_delimiter,
            decimal=lambda name, value: checks.choice(name, value, (".", ",")),
            date_order=lambda name, value: checks.choice(name, value, DATE_ORDERS),
        )

    @property
    def row_slice(self) -> slice:
        """Data rows counted from 0, without the end, as in Python."""
        match = re.fullmatch(r"\s*(-?\d{1,18})?\s*:\s*(-?\d{1,18})?\s*", self.rows or ":")
        if not match:
            raise InputError(f"--rows must be A:B, got {self.rows!r}. Write it like 4000:7000.")
        return slice(*(int(end) if end else None for end in match.groups()))


def _delimiter(name: str, value: str) -> str:
    delimiter = NAMED_DELIMITERS.get(value.lower(), value)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"{name} must be one character, got {value!r}. Try ';', tab or space.")
    return delimiter
