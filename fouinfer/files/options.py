"""How to read a file: everything that the user can settle with a flag."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag, option

NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
TIME_CODES = set("YymbBdjHIpMSfzZaAUWwGVu")
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class ReadOptions:
    columns: tuple[str, ...] = ()
    time: str | None = None
    dt: float | None = None
    increments: bool = False
    log: bool = False
    group: tuple[str, ...] = ()
    rows: str | None = None
    missing: tuple[str, ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    frame_interval: float | None = None
    scale: float | None = None
    axes: tuple[str, ...] = ()
    errors: tuple[str, ...] = ()
    stray_lines: str | None = None
    timezone: str | None = None
    time_format: str | None = None

    def __post_init__(self) -> None:
        for name in ("columns", "group", "missing", "axes", "errors"):
            object.__setattr__(self, name, _names(getattr(self, name), name in ("axes", "errors")))
        checks.convert_fields(
            self,
            dt=checks.positive,
            frame_interval=checks.positive,
            scale=checks.positive,
            time=lambda _, value: str(value),
            delimiter=_delimiter,
            timezone=_zone,
            time_format=_time_format,
            decimal=lambda name, value: checks.choice(name, value, (".", ",")),
            date_order=lambda name, value: checks.choice(name, value, DATE_ORDERS),
            stray_lines=lambda name, value: checks.choice(name, value, ("keep", "skip")),
        )
        if self.dt and self.frame_interval:
            raise InputError(
                f"Both {flag.dt} and {flag.frame_interval} are given. Keep {flag.frame_interval} "
                f"to keep the gaps, or {flag.dt} to take the rows as equally spaced."
            )
        if self.axes and self.columns:
            raise InputError(f"Both {flag.axes} and {flag.column} name the values. Keep one.")
        if self.errors and self.log:
            raise InputError(
                f"{flag.errors} would not be those of the logarithms. Drop it, or {flag.log:True}."
            )

    @property
    def row_slice(self) -> slice:
        """Data rows counted from 0, without the end, as in Python."""
        match = re.fullmatch(r"\s*(-?\d{1,18})?\s*:\s*(-?\d{1,18})?\s*", self.rows or ":")
        if not match:
            raise InputError(
                f"{flag.rows} must be A:B, got {self.rows!r}. Write it like 4000:7000."
            )
        return slice(*(int(end) if end else None for end in match.groups()))


def _names(given: Any, commas_separate: bool) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    names = tuple(map(str, given if several else [given]))
    if commas_separate and not (several and len(names) > 1):
        return tuple(part.strip() for name in names for part in name.split(","))
    return names


def _delimiter(name: str, value: str) -> str:
    delimiter = NAMED_DELIMITERS.get(value.lower(), value)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"{name} must be one character, got {value!r}. Try ';', tab or space.")
    return delimiter


def _time_format(name: str, value: object) -> str:
    codes = re.findall("%(.?)", str(value))
    if not codes or not set(codes) <= TIME_CODES or len(set(codes)) < len(codes):
        raise InputError(
            f"{option(name)} must hold strptime's codes, each once; got {value!r}. Write it like "
            "'%Y%m%d %H%M'."
        )
    return str(value)


def _zone(name: str, value: object) -> str:
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(str(value)).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        near = get_close_matches(str(value), zoneinfo.available_timezones(), 1, 0.5)
        raise InputError(
            f"{option(name)} {str(value)!r} is no known zone. Give its IANA name, such as "
            f"{(near or ['Europe/Vienna'])[0]}."
        ) from None
