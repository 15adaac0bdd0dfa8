"""One look for every figure, with Okabe and Ito's colour-blind-safe palette."""

import io
import string
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from fouinfer.files.writing import atomic_file
from fouinfer.messages import text
from fouinfer.messages.errors import filtering
from fouinfer.plots.formats import METADATA

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION = COLOURS[:2]
GREY = "#666666"
MARKERS = "osD^vPX<>*ph"
PANEL_INCHES = (3.7, 3.2)
PANELS_ACROSS = 3
MOST_PANELS = 12
SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "svg.hashsalt": "fouinfer",
    "text.usetex": False,
    "agg.path.chunksize": 10_000,
}


# Matplotlib's settings are the whole process's, so threads take turns.
_settings_lock = threading.RLock()


@contextmanager
def _our_settings() -> Iterator[None]:
    # A name may be in a script that the font lacks.
    with _settings_lock, matplotlib.rc_context(SETTINGS), filtering("ignore", UserWarning, "Glyph"):
        yield


@contextmanager
def new_figure() -> Iterator[Figure]:
    with _our_settings():
        figure = _OurFigure(layout="constrained", dpi=150)
        yield figure
        for axes in figure.axes:
            _label_short_log_axis(axes.xaxis)
            _label_short_log_axis(axes.yaxis)
        _letter_panels(figure)


@contextmanager
def figure_file(path: Path) -> Iterator[Figure]:
    """A figure that is saved when the block ends, in the format of the file's ending."""
    with new_figure() as figure:
        yield figure
    save(figure, path)


def save(figure: Figure, path: Path) -> None:
    with atomic_file(path) as stream:
        render(figure, stream, path.suffix.lower())


def render(figure: Figure, stream: IO[bytes], suffix: str) -> None:
    figure.savefig(stream, format=suffix[1:], metadata=METADATA[suffix])


class _OurFigure(Figure):
    """A figure that keeps our fonts whoever saves it. A notebook shows it without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _our_settings():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def _letter_panels(figure: Figure) -> None:
    drawn = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    if len(drawn) < 2:
        return
    units: Any = {"xycoords": "axes fraction", "textcoords": "offset points"}
    for letter, axes in zip(string.ascii_lowercase, drawn, strict=False):
        axes.annotate(f"({letter})", (0, 1), (-8, 6), ha="right", weight="bold", **units)


def _label_short_log_axis(axis: Axis) -> None:
    """Within two decades, matplotlib's labels such as 3 × 10⁻² run into each other."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and high < (1 + 1e-9) * low:  # one value, but for rounding
        low, high = low / 2, high * 2
        axis.axes.set(**{f"{axis.axis_name}lim": (low, high)})  # type: ignore[attr-defined]
    if axis.get_scale() == "log" and high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 5 * low else MaxNLocator(4))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def panels(
    figure: Figure, count: int, across: int = PANELS_ACROSS, most: int = MOST_PANELS, **options: Any
) -> list[Axes]:
    """So many panels, up to the `most`. The title says if that leaves some out."""
    if count > most:
        figure.suptitle(f"The first {most} of {count} panels")
    count = max(1, min(count, most))
    columns = min(count, across)
    rows = -(-count // columns)
    figure.set_size_inches(max(PANEL_INCHES[0] * columns, 5.5), PANEL_INCHES[1] * rows + 0.3)
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for unused in axes[count:]:
        unused.remove()
    return axes[:count]


def shade(
    axes: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str = BLUE, label: str = ""
) -> None:
    axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0, label=label)


def add_legend(axes: Axes, **options: Any) -> None:
    """If anything is labelled."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**options)


def look(index: int) -> dict[str, Any]:
    """A colour and a marker, so that lines differ in grey print too."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def printable(name: str) -> str:
    """A user's name for a title, which must be drawn with `parse_math=False`."""
    return text.printable(name)[:80]


def literal(label: str) -> str:
    """A user's words for any text. Matplotlib reads `$` as maths, and hides a legend's `_a`."""
    shown = text.printable(label).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + shown if shown.startswith("_") else shown


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({literal(unit)})" if unit else label
