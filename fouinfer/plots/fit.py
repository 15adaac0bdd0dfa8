"""One page on a fit: the series, two views of it against the model, and the residuals."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from scipy import fft, special

from fouinfer.estimation.fitting import FitReport
from fouinfer.estimation.likelihood.goodness import residual_bands
from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.plots.paths import draw_trace
from fouinfer.plots.style import BLUE, COLOURS, GREY, VERMILION, figure_file, printable, with_unit

MOST_STRETCHES_DRAWN = 200
POINTS = 40


def plot_fit(report: FitReport, destination: Path) -> None:
    result = report.result
    with figure_file(destination) as figure:
        figure.set_size_inches(8, 7.5)
        axes = figure.subplot_mosaic("aa;bc;de", height_ratios=[2, 3, 2.4])
        drawers = (_series, _displacement, _spectrum, _residual_power, _residual_quantiles)
        for name, draw in zip("abcde", drawers, strict=True):
            draw(axes[name], report)
        title = f"{printable(result.series)}: {report.fitted.candidate.label}"
        title += f", H = {result.hurst:.3f}"
        title += f", ε = {result.epsilon:.3g}" if result.epsilon else ""
        title += "" if result.fit_pvalue is None else f", test of fit p = {result.fit_pvalue:.2g}"
        figure.suptitle(title, parse_math=False)


def _series(axes: Axes, report: FitReport) -> None:
    series = report.series
    pooled = series.starts.count(series.starts[0]) > 1
    pairs = zip(series.starts, series.stretches[:MOST_STRETCHES_DRAWN], strict=False)
    for i, (start, stretch) in enumerate(pairs):
        values = np.diff(stretch) if series.from_increments else stretch - pooled * stretch[0]
        colour = COLOURS[i % len(COLOURS)] if pooled else BLUE
        draw_trace(axes, (start + np.arange(values.size)) * series.dt, values, colour)
    quantity = "increment" if series.from_increments else "displacement" if pooled else "value"
    axes.set(xlabel=with_unit("time from the start", series.time_unit), ylabel=quantity)


def _displacement(axes: Axes, report: FitReport) -> None:
    series, fitted = report.series, report.fitted
    lags = np.unique(np.geomspace(1, max(2, series.longest // 4), POINTS).astype(int))
    step = (report.result.drift or 0.0) * series.dt
    measured = [
        np.mean(np.concatenate([x[lag:] - x[:-lag] - step * lag for x in series.stretches]) ** 2)
        for lag in lags
    ]
    model = [fitted.variance * fitted.observed.mean_squared_displacement(lag) for lag in lags]
    axes.loglog(lags * series.dt, measured, "o", color=BLUE, markersize=3, label="data, less drift")
    axes.loglog(lags * series.dt, model, color=VERMILION, label="model")
    if epsilon := report.result.epsilon:
        axes.axvline(epsilon, color=GREY, linestyle=":", label="ε")
    axes.set(xlabel=with_unit("lag", series.time_unit), ylabel="mean squared displacement")
    axes.legend()


def _spectrum(axes: Axes, report: FitReport) -> None:
    series, fitted = report.series, report.fitted
    edges = np.geomspace(0.99 / series.longest, 0.5001, POINTS)
    totals = np.zeros((3, POINTS - 1))
    for increments in (part for part in series.increments if part.size >= 4):
        taper = np.sin(np.pi * (np.arange(increments.size) + 0.5) / increments.size)
        power = np.abs(fft.rfft((increments - increments.mean()) * taper))[1:] ** 2
        frequency = fft.rfftfreq(increments.size)[1:]
        for total, weights in zip(totals, (None, frequency, power / (taper @ taper)), strict=True):
            total += np.histogram(frequency, edges, weights=weights)[0]
    counts, frequency, power = totals[:, totals[0] > 0]
    grid = FrequencyGrid(2 * np.pi * np.geomspace(min(edges[0], 0.25), 0.5, 200))
    model = fitted.variance * fitted.observed.density(grid) * grid.difference_gain
    hertz = frequency / counts / series.dt
    axes.loglog(hertz, power / counts, "o", color=BLUE, markersize=3, label="periodogram, binned")
    axes.loglog(grid.omega / (2 * np.pi * series.dt), model, color=VERMILION, label="model")
    if epsilon := report.result.epsilon:
        axes.axvline(1 / (2 * np.pi * epsilon), color=GREY, linestyle=":", label="1 / 2πε")
    axes.set(xlabel=_frequency_label(report), ylabel="spectrum of the increments")
    axes.legend()


def _residual_power(axes: Axes, report: FitReport) -> None:
    axes.set(xscale="log", xlabel=_frequency_label(report), ylabel="residual power, data / model")
    if bands := residual_bands(report.fitted):
        hertz = bands.frequencies / report.series.dt
        low, high = (special.gammaincinv(bands.counts, p) / bands.counts for p in (0.025, 0.975))
        axes.fill_between(hertz, low, high, color=GREY, alpha=0.2, lw=0, label="95% if it fits")
        axes.plot(hertz, bands.means, "o", color=BLUE, markersize=3)
        axes.legend()
    axes.axhline(1, color=VERMILION)


def _residual_quantiles(axes: Axes, report: FitReport) -> None:
    whitened = report.fitted.surface.likelihood.residuals(report.fitted.observed)
    parts = [
        fft.irfft(np.append(0, r.coefficients), r.n, norm="ortho") for r in whitened if r.n > 2
    ]
    axes.set(xlabel="normal quantile", ylabel="whitened residual")
    if parts:
        residuals = np.concatenate(parts)
        reach = -special.ndtri(0.5 / residuals.size)
        normal = np.linspace(-reach, reach, 2 * POINTS)
        quantiles = np.quantile(residuals / residuals.std(), special.ndtr(normal), method="hazen")
        axes.plot(normal, quantiles, "o", color=BLUE, markersize=2.5)
        axes.plot(normal, normal, color=VERMILION)


def _frequency_label(report: FitReport) -> str:
    unit = report.series.time_unit
    return with_unit("frequency", unit and f"1 / {unit.removesuffix('s')}")
