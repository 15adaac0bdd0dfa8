"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fouinfer import checks


def number(*flags: str, help: str) -> Any:
    """An option that also takes fractions such as 2/3."""
    return typer.Option(
        *flags, help=help, metavar="NUMBER", parser=lambda text: checks.number(flags[-1], text)
    )


def whole(*flags: str, help: str) -> Any:
    """An option that also takes 1e5."""
    return typer.Option(
        *flags, help=help, metavar="N", parser=lambda text: checks.whole(flags[-1], text, least=0)
    )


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
