"""The options of the commands that read a file, declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from fouinfer.cli.options import TRACKS, number, switch, text
from fouinfer.files.options import ReadOptions

Command = Callable[..., None]
DATA, FORMAT = "What to read", "The file's format, if it is misjudged"
Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="Text, a workbook, NumPy, MATLAB, HDF5, NetCDF, Parquet or tracks XML; - is standard "
        "input.",
    ),
]


def _optional(flag: str, metavar: str, help: str, panel: str) -> Any:
    return Annotated[str | None, text(flag, metavar, help, panel)]


def _repeatable(flag: str, metavar: str, help: str, panel: str = DATA) -> Any:
    option = text(flag, metavar, f"{help} May be repeated.", panel)
    return Annotated[list[str] | None, option]


def _number(flag: str, help: str) -> Any:
    return Annotated[float | None, number(flag, help, DATA)]


def _switch(flag: str, help: str) -> Any:
    return Annotated[bool, switch(flag, help, DATA)]


FLAGS: dict[str, Any] = {
    "columns": _repeatable(
        "--column", "NAME", "Values, by name or number from 1. By default, all."
    ),
    "time": _optional("--time", "NAME", "Column of times. By default it is looked for.", DATA),
    "time_format": _optional(
        "--time-format", "CODES", "How times are written, such as '%y%m%d %H%M'.", FORMAT
    ),
    "timezone": _optional(
        "--timezone", "ZONE", "Zone of local times, such as Europe/Vienna.", DATA
    ),
    "group": _repeatable("--group", "NAME", "Column that tells tracks apart."),
    "frame_interval": _number("--frame-interval", "One unit of the time column lasts this long."),
    "dt": _number("--dt", "Take the rows as spaced equally by this, joining any gaps."),
    "scale": _number("--scale", "Multiply the values by this, such as a pixel size."),
    "increments": _switch("--increments", "The values are steps, not positions."),
    "log": _switch("--log", "Take logarithms of the values first."),
    "rows": _optional("--rows", "A:B", "Data rows from A up to, not including, B; from 0.", DATA),
    "missing": _repeatable("--missing", "VALUE", "A further code for no value."),
    "delimiter": _optional("--delimiter", "CHAR", "Such as ';', tab or space.", FORMAT),
    "decimal": _optional("--decimal", "MARK", "'.' or ','.", FORMAT),
    "date_order": _optional("--date-order", "ORDER", "dmy, mdy or ymd.", FORMAT),
    "stray_lines": _optional(
        "--stray-lines", "RULE", "keep or skip the comments and totals that look like data.", FORMAT
    ),
    "encoding": _optional("--encoding", "NAME", "Such as cp1251.", FORMAT),
    "sheet": _optional(
        "--sheet", "NAME", "Sheet of a workbook, if not the first with data.", FORMAT
    ),
}
FURTHER_FLAGS: dict[str, Any] = {
    "axes": _repeatable("--axes", "X,Y", "These columns are one track's coordinates.", TRACKS),
    "errors": _repeatable("--errors", "NAME", "Column of known errors, or one for each axis."),
}


def with_reading_flags(*further: str) -> Callable[[Command], Command]:
    """Show Typer the flags above in place of the command's `reading: ReadOptions` parameter."""
    declared = FLAGS | {name: FURTHER_FLAGS[name] for name in further}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def wrapper(**arguments: Any) -> None:
            reading = ReadOptions(**{name: arguments.pop(name) for name in declared})
            command(reading=reading, **arguments)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
        flags = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=False if name in ("increments", "log") else None,
                annotation=annotation,
            )
            for name, annotation in declared.items()
        ]
        wrapper.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return wrapper

    return decorate
