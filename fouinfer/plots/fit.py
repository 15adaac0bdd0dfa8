"""One page on a fit: the series, two views of it against the model, and the residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import fft, special

from fouinfer.estimation.fitted_model import FittedModel
from fouinfer.estimation.results import Fit
from fouinfer.estimation.summary import label_of
from fouinfer.messages.text import readable_duration, readable_unit
from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.plots import style
from fouinfer.plots.paths import draw_trace
from fouinfer.plots.style import BLUE, COLOURS, GREY, VERMILION
from fouinfer.records.series import Series

MOST_TRACES_DRAWN = 200
POINTS = 40


def fit_figure(result: Fit, fitted: FittedModel) -> Figure:
    with style.new_figure() as figure:
        figure.set_size_inches(8, 7.5)
        series = fitted.series
        has_spectrum = not series.irregular and series.longest >= 8
        layout = "aa;bc;de" if has_spectrum else "aa;bb;de"
        axes = figure.subplot_mosaic(layout, height_ratios=[2, 3, 2.4])
        draw_series(axes["a"], series)
        _mean_and_break(axes["a"], result, fitted)
        _displacement(axes["b"], result, fitted)
        if has_spectrum:
            _spectrum(axes["c"], fitted)
        _residual_power(axes["d"], fitted)
        _residual_quantiles(axes["e"], fitted)
        title = f"{style.printable(result.series)}: {label_of(result)}\nH = {result.hurst:.3f}"
        for symbol, time in _time_scales(result):
            title += f", {symbol} = {readable_duration(time, series.time_unit, 3)}"
        if result.fit_pvalue is not None:
            title += f", test of fit p = {result.fit_pvalue:.2g}"
        figure.suptitle(title, parse_math=False)
    return figure


def draw_series(axes: Axes, series: Series) -> None:
    size, unit = readable_unit(series.span * series.dt, series.time_unit)
    shifted = len(series.traces) > 1 and not series.from_increments
    for i, trace in enumerate(series.traces[:MOST_TRACES_DRAWN]):
        times = trace.positions - trace.start
        values = trace.values - trace.values[0] if shifted else trace.values
        if not series.irregular:  # a gap breaks the line
            breaks = np.flatnonzero(np.diff(times) > 1) + 1
            times = np.insert(times, breaks, times[breaks])
            values = np.insert(values, breaks, np.nan)
        draw_trace(axes, times * series.dt / size, values, COLOURS[i % len(COLOURS)])
    name = style.printable(", ".join(series.columns[:3]))
    if len(series.columns) > 3:
        name += ", …"
    axes.set_xlabel(style.with_unit("time from the start", unit))
    axes.set_ylabel(f"{name}, less its start" if shifted else name, parse_math=False)


def _mean_and_break(axes: Axes, result: Fit, fitted: FittedModel) -> None:
    """Over a single record: a mean that is more than a line, and a change or a jump."""
    series, mean = fitted.series, fitted.mean
    size = readable_unit(series.span * series.dt, series.time_unit)[0]
    if len(series.traces) == 1 and (mean.degree > 1 or mean.jump is not None):
        (trace,) = series.traces
        (rest,) = fitted.less_mean().traces
        times = (trace.positions - trace.start) * series.dt / size
        every = slice(None, None, 1 + times.size // 5000)
        curve = trace.values - rest.values + rest.values.mean()
        axes.plot(times[every], curve[every], color=VERMILION, lw=1, label="fitted mean")
    if fitted.break_at is not None:
        label = "change" if "change" in result.findings else "jump"
        axes.axvline(fitted.break_at / size, color="black", linestyle="--", lw=1, label=label)
    style.add_legend(axes)


def _time_scales(result: Fit) -> list[tuple[str, float]]:
    return [(symbol, time) for symbol, time in (("ε", result.epsilon), ("τ", result.tau)) if time]


def _lag_unit(series: Series) -> tuple[float, str | None]:
    return readable_unit(4 * series.dt, series.time_unit)


def _displacement(axes: Axes, result: Fit, fitted: FittedModel) -> None:
    size, unit = _lag_unit(fitted.series)
    lags, measured, model = fitted.displacements()
    axes.loglog(lags / size, measured, "o", color=BLUE, markersize=3, label="data, less the mean")
    axes.loglog(lags / size, model, color=VERMILION, label="model")
    for (symbol, time), dashes in zip(_time_scales(result), (":", "--"), strict=False):
        axes.axvline(time / size, color=GREY, linestyle=dashes, label=symbol)
    axes.set(xlabel=style.with_unit("lag", unit), ylabel="mean squared displacement")
    axes.legend()


def _spectrum(axes: Axes, fitted: FittedModel) -> None:
    """Of the gap-free stretches, less the mean."""
    series = fitted.less_mean()
    step = series.dt / _lag_unit(series)[0]
    edges = np.geomspace(0.99 / series.longest, 0.5001, POINTS)
    totals = np.zeros((3, POINTS - 1))
    for increments in series.increments:
        if increments.size < 4:
            continue
        taper = np.sin(np.pi * (np.arange(increments.size) + 0.5) / increments.size)
        power = np.abs(fft.rfft((increments - increments.mean()) * taper))[1:] ** 2
        frequency = fft.rfftfreq(increments.size)[1:]
        for total, weights in zip(totals, (None, frequency, power / (taper @ taper)), strict=True):
            total += np.histogram(frequency, edges, weights=weights)[0]
    counts, frequency, power = totals[:, totals[0] > 0]
    grid = FrequencyGrid(2 * np.pi * np.geomspace(min(edges[0], 0.25), 0.5, 200))
    densities = np.array([each.density(grid) for each in fitted.models])
    model = fitted.variances @ densities / len(densities) * grid.difference_gain
    if series.has_errors:
        known = np.concatenate([t.errors for t in series.traces if t.errors is not None])
        model += np.mean(known**2) * (1 if series.from_increments else grid.difference_gain)
    means = frequency / counts / step, power / counts
    axes.loglog(*means, "o", color=BLUE, markersize=3, label="periodogram, binned")
    axes.loglog(grid.omega / (2 * np.pi * step), model, color=VERMILION, label="model")
    axes.set(xlabel=_frequency_label(series), ylabel="spectrum of the increments")
    axes.legend()


def _residual_power(axes: Axes, fitted: FittedModel) -> None:
    series = fitted.series
    axes.set(xscale="log", xlabel=_frequency_label(series), ylabel="power, data / model")
    if bands := fitted.goodness:
        frequencies = bands.frequencies / series.dt * _lag_unit(series)[0]
        counts = bands.counts / bands.inflation
        low, high = (special.gammaincinv(counts, p) / counts for p in (0.025, 0.975))
        style.shade(axes, frequencies, low, high, GREY, "95% if it fits")
        axes.plot(frequencies, bands.means, "o", color=BLUE, markersize=3)
        axes.legend()
    else:
        axes.text(0.5, 0.7, "no test of fit", ha="center", transform=axes.transAxes)
    axes.axhline(1, color=VERMILION)


def _residual_quantiles(axes: Axes, fitted: FittedModel) -> None:
    residuals = fitted.residuals()
    reach = -special.ndtri(0.5 / residuals.size)
    normal = np.linspace(-reach, reach, min(2 * POINTS, residuals.size))
    quantiles = np.quantile(residuals, special.ndtr(normal), method="hazen")
    axes.plot(normal, quantiles, "o", color=BLUE, markersize=2.5)
    axes.plot(normal, normal, color=VERMILION)
    axes.set(xlabel="normal quantile", ylabel="whitened residual")


def _frequency_label(series: Series) -> str:
    unit = _lag_unit(series)[1]
    return style.with_unit("frequency", unit and f"1 / {unit.removesuffix('s')}")
