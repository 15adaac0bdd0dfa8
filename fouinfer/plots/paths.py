"""Paths against time."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from fouinfer.plots.style import COLOURS, figure_file
from fouinfer.runtime.arrays import Floats
from fouinfer.simulation.paths import Paths
from fouinfer.simulation.recipe import Recipe

MOST_POINTS = 8000


def plot_paths(paths: Paths, recipe: Recipe, destination: Path) -> None:
    shown = min(len(paths.x), len(COLOURS))
    process = recipe.process
    title = f"{'fgn' if recipe.as_increments else process.name}, H = {process.hurst:g}"
    title += "".join(f", {p.symbol} = {process.values[p.name]:g}" for p in process.parameters)
    if shown < len(paths.x):
        title += f" (the first {shown} of {len(paths.x)} paths)"
    with figure_file(destination) as figure:
        figure.set_size_inches(7, 3.5)
        axes = figure.subplots()
        for i in range(shown):
            draw_trace(axes, paths.t, paths.x[i], COLOURS[i])
        axes.set(xlabel="time t", ylabel="x(t)", title=title)


def draw_trace(axes: Axes, times: Floats, values: Floats, colour: str) -> None:
    """A long trace keeps the extremes of each run of points, so that it looks the same."""
    if (run := values.size // MOST_POINTS) > 2:
        runs = values[: values.size // run * run].reshape(-1, run)
        runs = np.where(np.isnan(runs), np.fmax.reduce(runs, axis=1, keepdims=True), runs)
        extremes = np.stack([runs.argmin(axis=1), runs.argmax(axis=1)]) + run * np.arange(len(runs))
        kept = np.union1d(extremes, np.arange(runs.size - 1, values.size))
        times, values = times[kept], values[kept]
    axes.plot(times, values, color=colour, linewidth=0.7)
