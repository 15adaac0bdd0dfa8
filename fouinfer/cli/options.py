"""Options that several commands share."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from fouinfer.cli.output import say
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError

MODEL, TRACKS, OUTPUT = "Model", "Tracks and windows", "Output"
AVERAGE_HELP = "Reach δ by means of blocks, not by taking every k-th point."
MODELS_HELP = """\b
Models:
  fbm       fractional Brownian motion: the same roughness H at every scale
  kinetic   fbm that is smooth below a time ε, as if it had inertia
  fou       fbm that is held in place beyond a time ε, as if on a spring
  confined  both: smooth below ε, and held in place beyond τ
  fgn       the steps of fbm: stationary noise, with long memory if H > ½"""


def number(*flags: str, help: str, **more: Any) -> Any:
    """An option that also takes fractions such as 2/3."""
    return _parsed(flags, help, "NUMBER", checks.number, more)


def whole(*flags: str, help: str, **more: Any) -> Any:
    """An option that also takes 1e5."""
    return _parsed(flags, help, "N", partial(checks.whole, least=0), more)


def _parsed(
    flags: tuple[str, ...],
    help: str,
    metavar: str,
    convert: Callable[[str, str], float],
    more: dict[str, Any],
) -> Any:
    def parse(text: str) -> float:
        try:
            return convert(flags[-1], text)
        except InputError as error:  # Typer would bury the message in its usage text
            say(f"error: {error}")
            raise typer.Exit(2) from None

    return typer.Option(*flags, help=help, metavar=metavar, parser=parse, **more)


def text(*flags: str, metavar: str, help: str, **more: Any) -> Any:
    return typer.Option(*flags, help=help, metavar=metavar, **more)


Horizon = Annotated[float, number("-T", "--horizon", help="Length of the record.")]
Hursts = Annotated[list[float], number("-H", "--hurst", help="Hurst index; may be repeated.")]
Deltas = Annotated[
    list[float] | None,
    number("--delta", help="The spacing δ; may be repeated. By default, the one of least error."),
]
Epsilon = Annotated[
    float | None, number("--epsilon", help="Relaxation time. By default it is fitted.")
]
Alpha = Annotated[float | None, number("--alpha", help="With --epsilon, use δ = ε^α.")]
Average = Annotated[bool, typer.Option("--average", help=AVERAGE_HELP)]
HeldHurst = Annotated[
    float | None, number("-H", "--hurst", help="Hold H at this.", rich_help_panel=MODEL)
]
Noise = Annotated[
    bool | None,
    typer.Option(
        "--noise/--no-noise",
        help="Fit white measurement noise, or do not. By default the data decide.",
        rich_help_panel=MODEL,
    ),
]
Pool = Annotated[
    bool, typer.Option("--pool", help="Fit one model to all the series.", rich_help_panel=TRACKS)
]
Level = Annotated[float, number("--level", help="Level of the intervals.", rich_help_panel=OUTPUT)]
Json = Annotated[
    bool, typer.Option("--json", help="Print JSON in place of the table.", rich_help_panel=OUTPUT)
]
Output = Annotated[
    Path | None,
    text("-o", "--output", metavar="FILE", help="Also write a .csv.", rich_help_panel=OUTPUT),
]
Plot = Annotated[
    Path | None,
    text("--plot", metavar="FILE", help="Draw to .png, .pdf or .svg.", rich_help_panel=OUTPUT),
]
