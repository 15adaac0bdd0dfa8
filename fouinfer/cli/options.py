"""Options that several commands share."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from fouinfer import checks
from fouinfer.cli.output import say
from fouinfer.errors import InputError


def number(*flags: str, help: str) -> Any:
    """An option that also takes fractions such as 2/3."""
    return _parsed(flags, help, "NUMBER", checks.number)


def whole(*flags: str, help: str) -> Any:
    """An option that also takes 1e5."""
    return _parsed(flags, help, "N", partial(checks.whole, least=0))


def _parsed(
    flags: tuple[str, ...], help: str, metavar: str, convert: Callable[[str, str], float]
) -> Any:
    def parse(text: str) -> float:
        try:
            return convert(flags[-1], text)
        except InputError as error:  # Typer would bury the message in its usage text
            say(f"error: {error}")
            raise typer.Exit(2) from None

    return typer.Option(*flags, help=help, metavar=metavar, parser=parse)


def text(*flags: str, metavar: str, help: str) -> Any:
    return typer.Option(*flags, help=help, metavar=metavar)


Horizon = Annotated[float, number("-T", "--horizon", help="Length of the record.")]
Hursts = Annotated[list[float], number("-H", "--hurst", help="Hurst index; may be repeated.")]
Delta = Annotated[
    float | None, number("--delta", help="Spacing after subsampling. Default: the best for ε.")
]
Epsilon = Annotated[float | None, number("--epsilon", help="Relaxation time. Default: fitted.")]
Alpha = Annotated[float | None, number("--alpha", help="With --epsilon, use δ = ε^α.")]
Level = Annotated[float, number("--level", help="Level of the intervals.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]
Output = Annotated[Path | None, text("-o", "--output", metavar="FILE", help="Also write a .csv.")]
Plot = Annotated[Path | None, text("--plot", metavar="FILE", help="Draw to .png, .pdf or .svg.")]
