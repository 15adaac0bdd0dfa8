"""The options of the commands that read a file, declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from fouinfer.cli.options import number, text
from fouinfer.files.options import ReadOptions

File = Annotated[
    str,
    typer.Argument(metavar="FILE", help="Text, .xlsx, .npy, .npz or Parquet; - is standard input."),
]


def _optional(flag: str, metavar: str, help: str) -> Any:
    return Annotated[str | None, text(flag, metavar=metavar, help=help)]


def _repeatable(flag: str, metavar: str, help: str) -> Any:
    return Annotated[list[str] | None, text(flag, metavar=metavar, help=f"{help} May be repeated.")]


FLAGS: dict[str, Any] = {
    "columns": _repeatable("--column", "NAME", "Column, by name or number from 1. Default: all."),
    "time": _optional("--time", "NAME", "Column of times. Default: found."),
    "dt": Annotated[float | None, number("--dt", help="Take the rows as spaced equally by this.")],
    "increments": Annotated[bool, typer.Option("--increments", help="The values are increments.")],
    "log": Annotated[bool, typer.Option("--log", help="Take logarithms of the values first.")],
    "group": _optional("--group", "NAME", "Column that tells the tracks of a long table apart."),
    "rows": _optional("--rows", "A:B", "Data rows from A up to, not including, B; from 0."),
    "missing": _repeatable("--missing", "VALUE", "A further code for no value."),
    "delimiter": _optional("--delimiter", "CHAR", "Such as ';', tab or space. Default: found."),
    "decimal": _optional("--decimal", "MARK", "'.' or ','. Default: found."),
    "date_order": _optional("--date-order", "ORDER", "dmy, mdy or ymd. Default: found."),
    "encoding": _optional("--encoding", "NAME", "Such as cp1251. Default: found."),
    "sheet": _optional("--sheet", "NAME", "Sheet of a workbook. Default: the first with data."),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the flags above in place of the command's `reading: ReadOptions` parameter."""

    @wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in FLAGS}
        given |= {name: tuple(given[name] or ()) for name in ("columns", "missing")}
        command(reading=ReadOptions(**given), **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if name in ("increments", "log") else None,
            annotation=annotation,
        )
        for name, annotation in FLAGS.items()
    ]
    wrapper.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
    return wrapper
