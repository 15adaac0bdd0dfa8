"""`fouinfer fit`."""

import sys
from functools import partial
from typing import Annotated, TextIO

import typer

from fouinfer.cli import options
from fouinfer.cli.output import print_table
from fouinfer.cli.reading import File, with_reading_flags
from fouinfer.estimation.results import Fit
from fouinfer.files.options import ReadOptions
from fouinfer.files.writing import Record, brief, duration

PARAMETERS = ("hurst", "sigma_sq", "epsilon", "noise", "drift", "mean")
MOST_IN_FULL = 3
BRIEF_COLUMNS = (
    *("series", "n", "model", "hurst", "hurst_low", "hurst_high", "sigma_sq", "epsilon", "noise"),
    "fit_pvalue",
)


@with_reading_flags
def command(
    file: File,
    reading: ReadOptions,
    model: Annotated[
        str, options.text("--model", metavar="NAME", help="auto, fbm, kinetic or fou.")
    ] = "auto",
    noise: Annotated[
        bool | None,
        typer.Option("--noise/--no-noise", help="Fit white measurement noise. Default: by BIC."),
    ] = None,
    method: Annotated[
        str, options.text("--method", metavar="NAME", help="auto, whittle or exact.")
    ] = "auto",
    hurst: Annotated[float | None, options.number("-H", "--hurst", help="Hold H at this.")] = None,
    delta: Annotated[float | None, options.number("--delta", help="Ignore finer scales.")] = None,
    pool: Annotated[bool, typer.Option("--pool", help="One model for all the series.")] = False,
    level: options.Level = 0.95,
    json: options.Json = False,
    output: options.Output = None,
    plot: options.Plot = None,
) -> None:
    """H, σ² and ε by maximum likelihood, with a test of fit."""
    from fouinfer.api.estimate import fit_of
    from fouinfer.cli.analysis import Outputs, analyse
    from fouinfer.estimation.fitting import FitRequest

    estimator = partial(fit_of, request=FitRequest(model, noise, method, hurst, delta, level))
    fits = analyse(file, reading, Outputs(json, output, plot), estimator, pool)
    if len(fits) <= MOST_IN_FULL:
        for fit in fits:
            if not json:
                _print_fit(fit)
            _print_comparison(fit, sys.stderr if json else sys.stdout)
    elif not json:
        print_table(BRIEF_COLUMNS, (fit.to_dict() for fit in fits))


def _print_fit(fit: Fit) -> None:
    title = f"{fit.series}: {fit.model}{' + noise' * (fit.noise is not None)} by {fit.method}"
    title += f", n = {fit.n:,} at delta = {duration(fit.delta, fit.time_unit)}"
    if fit.fit_pvalue is not None:
        title += f", test of fit p = {fit.fit_pvalue:.2g}"
    rows = [_parameter(fit, name) for name in PARAMETERS]
    print_table(list(rows[0]), [row for row in rows if row["estimate"] is not None], title)
    print()


def _parameter(fit: Fit, name: str) -> Record:
    value, se, low, high = (getattr(fit, name + part) for part in ("", "_se", "_low", "_high"))
    if name in fit.unresolved:
        top = None if name == "hurst" and high == 1 else high
        value = f"< {brief(top, 3)}" if top else f"> {brief(low, 3)}" if low else "unresolved"
    level = f"{100 * fit.level:g}%"
    return {"parameter": name, "estimate": value, "se": se, f"{level} low": low, "high": high}


def _print_comparison(fit: Fit, file: TextIO) -> None:
    if len(fit.candidates) > 1:
        rows = [
            {
                "model": each.model + " + noise" * each.noise,
                "hurst": f"{each.hurst:.3f}",
                "loglik": f"{each.loglik:.1f}",
                "BIC above best": f"{each.bic - fit.bic:.1f}",
            }
            for each in fit.candidates
        ]
        print_table(list(rows[0]), rows, file=file)
        print(file=file)
