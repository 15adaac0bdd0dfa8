"""`fouinfer fit`."""

import sys
from typing import TYPE_CHECKING, Annotated

from fouinfer.cli import options
from fouinfer.cli.options import MODEL, TRACKS, number, switch, text, whole
from fouinfer.cli.output import print_table, say, warn
from fouinfer.cli.reading import Files, with_reading_flags
from fouinfer.files.options import ReadOptions

if TYPE_CHECKING:
    from fouinfer.estimation.results import Fit

MOST_IN_FULL, MOST_ROWS, MOST_FINDINGS = 3, 40, 2
BRIEF_COLUMNS = ("window_start", "n", "model", "hurst", "hurst_low", "hurst_high", "sigma_sq")
SUMMARISED = ("n", "hurst", "hurst_se", "sigma_sq", "epsilon", "tau", "noise")
QUANTILES = {"10%": 0.1, "25%": 0.25, "median": 0.5, "75%": 0.75, "90%": 0.9}
HELP = f"""Fit H, σ² and the time scales, with a test of fit.

Whatever you leave open is chosen from the data, and the intervals allow for that.

{options.MODELS_HELP}

\b
Examples:
  fouinfer fit record.csv --plot fit.png
  fouinfer fit spots.csv --axes x,y --group particle --method bayes -o h.csv
"""


@with_reading_flags("axes", "errors")
def command(
    files: Files,
    reading: ReadOptions,
    model: Annotated[str, text("--model", "NAME", "auto, or one of those above.", MODEL)] = "auto",
    noise: options.Noise = None,
    exposure: Annotated[
        str | None,
        text(
            "--exposure",
            "TIME",
            "Time over which each point was averaged; full for the whole step; or auto. "
            "The default is auto under --model auto, and otherwise 0.",
            MODEL,
        ),
    ] = None,
    drift: Annotated[
        str,
        text(
            "--drift",
            "RULE",
            "shared by a column's tracks, each track's own, none, or auto for either of "
            "the first two.",
            MODEL,
        ),
    ] = "auto",
    period: Annotated[
        list[float] | None, number("--period", "Allow for a periodic term. May be repeated.", MODEL)
    ] = None,
    trend: Annotated[
        str | None,
        text(
            "--trend",
            "D",
            "Degree of a polynomial mean, or auto to try 1 and 2. The default is auto under "
            "--model auto, and otherwise 1.",
            MODEL,
        ),
    ] = None,
    drop_outliers: Annotated[
        bool | None,
        switch(
            "--drop-outliers/--no-drop-outliers",
            "Treat isolated outliers as missing, or keep them. By default they are dropped "
            "under --model auto.",
            MODEL,
        ),
    ] = None,
    hurst: options.HeldHurst = None,
    delta: Annotated[
        float | None, number("--delta", "Ignore scales finer than this.", MODEL)
    ] = None,
    average: Annotated[bool, switch("--average", options.AVERAGE_HELP, MODEL)] = False,
    method: Annotated[
        str,
        text("--method", "NAME", "auto, whittle, exact, or bayes for short tracks of fBM.", MODEL),
    ] = "auto",
    pool: options.Pool = False,
    window: Annotated[int | None, whole("--window", "Fit each window of N points.", TRACKS)] = None,
    step: Annotated[
        int | None, whole("--step", "Points from one window to the next.", TRACKS)
    ] = None,
    jobs: Annotated[
        int | None, whole("--jobs", "Processes. By default, one for each core.", TRACKS)
    ] = None,
    level: options.Level = 0.95,
    json: options.Json = False,
    output: options.Output = None,
    plot: options.Plot = None,
) -> None:
    from fouinfer.api.batch import FitPlan, fit_items
    from fouinfer.api.batch_output import draw_fits
    from fouinfer.cli.analysis import Outputs, read, report, say_drawn
    from fouinfer.cli.progress import progress_bar
    from fouinfer.estimation.fit.options import FitOptions
    from fouinfer.estimation.results import Fit
    from fouinfer.estimation.summary import comparison, details, lead

    asked = FitOptions(
        model=model,
        noise=noise,
        method=method,
        hurst=hurst,
        delta=delta,
        level=level,
        exposure=exposure,
        drift=drift,
        period=period,
        trend=trend,
        drop_outliers=drop_outliers,
        average=average,
    )
    plan, outputs = FitPlan(asked, pool, window, step, jobs), Outputs(json, output, plot)
    table = read(files, reading, outputs)
    if table.plain_axes:
        say(f"If these columns are one track, pass --axes {','.join(table.plain_axes)}.")
    with progress_bar() as progress:
        results = fit_items(table.items, plan, progress)
    fits = [each for each in results if isinstance(each, Fit)]
    in_full = len(fits) == len(results) <= MOST_IN_FULL and not (window or json)
    report(results, outputs, warns=not in_full)
    if plot:
        say_drawn(draw_fits(results, table.items, plan, plot), len(fits))
    if len(fits) <= MOST_IN_FULL and not window:
        for fit in fits:
            if in_full:
                _print_lead(fit, lead(fit))
                print(details(fit), end="\n\n")
            elif not json:
                print(fit.summary(), end="\n\n")
            elif candidates := comparison(fit):
                print(candidates, end="\n\n", file=sys.stderr)
    elif not json and len(fits) <= MOST_ROWS:
        is_named = len({fit.series for fit in fits}) > 1
        columns = ("series", *BRIEF_COLUMNS) if is_named else BRIEF_COLUMNS
        print_table(columns, (fit.to_dict() for fit in fits), digits=3)
    elif not json:
        _print_quantiles(fits, "windows" if window else "series")
        if output:
            say(f"Each one's row is in {output}.")
        else:
            say("For each one's row, pass -o FILE.csv.")
        if not window:
            say("For one H, use --pool: the median of short tracks' estimates is biased.")


def _print_lead(fit: "Fit", sentence: str) -> None:
    """What the record is, and then the findings that matter most."""
    if sentence:
        print(sentence, flush=True)
    for message in fit.warnings[:MOST_FINDINGS]:
        warn(message)
    if rest := fit.findings[MOST_FINDINGS:]:
        say(f"Also noted, in --json and -o: {', '.join(dict.fromkeys(rest))}.")


def _print_quantiles(fits: list["Fit"], what: str) -> None:
    import numpy as np

    rows = []
    for name in SUMMARISED:
        if values := [value for fit in fits if (value := getattr(fit, name)) is not None]:
            quantiles = np.quantile(values, list(QUANTILES.values())).tolist()
            row = {"parameter": name, "count": len(values)}
            rows.append(row | dict(zip(QUANTILES, quantiles, strict=True)))
    title = f"{len(fits):,} {what} were fitted. Their estimates spread like this:"
    print_table(list(rows[0]), rows, title, digits=3)
