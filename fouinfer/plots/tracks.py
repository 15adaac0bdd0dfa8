"""Many fits in one figure: a table of tracks, or windows along a record."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from fouinfer.estimation.fitted_model import FittedModel
from fouinfer.estimation.results import Fit
from fouinfer.plots import style
from fouinfer.plots.fit import draw_series
from fouinfer.plots.style import BLUE, COLOURS, GREY
from fouinfer.records.building import pool_series
from fouinfer.records.series import Series

MOST_TRACKS, MOST_CURVES, MOST_BARS, MOST_POINTS = 300, 7, 150, 20_000


def plot_tracks(tracks: Sequence[tuple[Series, Fit]], destination: Path) -> None:
    longest = sorted(tracks, key=lambda track: -track[0].points)
    with style.figure_file(destination) as figure:
        paths, curves, cloud = style.panels(figure, 3)
        _paths(paths, [series for series, _ in longest[:MOST_TRACKS]])
        _curves(curves, longest[:MOST_CURVES])
        _cloud(cloud, [fit for _, fit in tracks if fit.sigma_sq])
        figure.suptitle(f"{len(tracks):,} tracks")


def _paths(axes: Axes, tracks: list[Series]) -> None:
    if len(tracks[0].traces) < 2:
        alike = [each for each in tracks if each.dt == tracks[0].dt]
        draw_series(axes, pool_series(alike))
    else:
        for i, (x, y, *_) in enumerate(series.traces for series in tracks):
            _, in_x, in_y = np.intersect1d(x.positions, y.positions, return_indices=True)
            axes.plot(x.values[in_x], y.values[in_y], color=COLOURS[i % len(COLOURS)], lw=0.5)
        axes.set_xlabel(style.printable(x.column), parse_math=False)
        axes.set_ylabel(style.printable(y.column), parse_math=False)
        axes.set_aspect("equal", "datalim")
    axes.set_title(f"The {len(tracks)} longest" if len(tracks) == MOST_TRACKS else "The tracks")


def _curves(axes: Axes, tracks: Sequence[tuple[Series, Fit]]) -> None:
    for i, (series, fit) in enumerate(tracks):
        if fitted := FittedModel.from_result(series, fit):
            lags, measured, model = fitted.displacements()
            axes.loglog(lags, measured, ls="", markersize=2.5, **style.look(i))
            axes.loglog(lags, model, color=style.look(i)["color"], lw=1)
    axes.set(
        xlabel=style.with_unit("lag", tracks[0][0].time_unit), ylabel="mean squared displacement"
    )
    axes.set_title(f"The {len(tracks)} longest: data and model")


def _cloud(axes: Axes, fits: list[Fit]) -> None:
    for fit in fits[:: 1 + len(fits) // MOST_BARS]:
        across = [fit.sigma_sq_low, fit.sigma_sq_high], [fit.hurst] * 2
        upwards = [fit.sigma_sq] * 2, [fit.hurst_low, fit.hurst_high]
        for line in (across, upwards):
            axes.plot(*np.array(line, dtype=float), color=GREY, lw=0.4, alpha=0.4)
    shown = fits[:: 1 + len(fits) // MOST_POINTS]
    size = 3 if len(fits) < 300 else 1.2
    points = np.array([(fit.sigma_sq, fit.hurst) for fit in shown]).reshape(-1, 2)
    axes.plot(*points.T, "o", color=BLUE, markersize=size, mew=0)
    axes.set(xscale="log", xlabel="σ²", ylabel="H = α / 2", ylim=(0, 1))
    some = "some " if len(fits) >= MOST_BARS else ""
    axes.set_title(f"Estimates, with {some}{fits[0].level:.0%} intervals" if fits else "No σ²")


def plot_windows(fits: Sequence[Fit], destination: Path) -> None:
    with style.figure_file(destination) as figure:
        figure.set_size_inches(7, 5)
        both = figure.subplots(2, sharex=True)
        for i, name in enumerate(list(dict.fromkeys(fit.series for fit in fits))[: len(COLOURS)]):
            own = [fit for fit in fits if fit.series == name]
            kind = "datetime64[ms]" if isinstance(own[0].window_start, str) else float
            starts, ends = np.array([(f.window_start, f.window_end) for f in own], dtype=kind).T
            middles = starts + (ends - starts) / 2
            for axes, quantity in zip(both, ("hurst", "sigma_sq"), strict=True):
                rows = [[getattr(f, quantity + end) for end in ("", "_low", "_high")] for f in own]
                value, low, high = np.array(rows, dtype=float).T
                style.shade(axes, middles, low, high, COLOURS[i])
                axes.plot(
                    middles, value, label=style.printable(name).replace("$", ""), **style.look(i)
                )
        both[0].set(ylabel="H", title=f"By window, with {fits[0].level:.0%} intervals")
        both[0].legend()
        both[1].set(ylabel="σ²", yscale="log", xlabel="time at the middle of the window")
