"""The results of many series as rows, warnings and figures."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from fouinfer.api.batch import MOST_MODELS_KEPT, FitOutcome, FitPlan, Item
from fouinfer.estimation.results import Estimate, Fit
from fouinfer.messages.errors import ComputationError, InputError
from fouinfer.messages.findings import as_fields, finding
from fouinfer.messages.text import Fields
from fouinfer.records.series import Series, Unusable


def as_records(results: Sequence[Estimate | Unusable]) -> tuple[list[str], list[Fields]]:
    """The columns, and a row for each series. If all failed, the likeliest cause is raised."""
    failures = [each for each in results if isinstance(each, Unusable)]
    if len(failures) == len(results):
        # A constant column is a label or a setting, and not what the user came for.
        meant = min(
            failures, key=lambda each: "is constant" in each.reason or "no numbers" in each.reason
        )
        prefix = f"All {len(failures):,} series failed. {meant.name}: " if len(failures) > 1 else ""
        raise (InputError if meant.is_bad_input else ComputationError)(prefix + meant.reason)
    records = [_failure(each) if isinstance(each, Unusable) else each.to_dict() for each in results]
    shapes = dict.fromkeys(tuple(record) for record in records if "hurst" in record)
    return list(dict.fromkeys(name for shape in shapes for name in shape)), records


def _failure(item: Unusable) -> Fields:
    window = dict(zip(("window_start", "window_end"), item.window, strict=False))
    warnings = as_fields([finding("not_estimated", reason=item.reason)])
    return {"series": item.name, **warnings, **window}


def gathered_warnings(records: Sequence[Fields], most: int = 8) -> list[str]:
    """Failures first. Warnings with the same code become one, with a count."""
    if len(records) == 1:
        return list(records[0]["warnings"])
    examples: dict[str, tuple[str, str]] = {}
    counts = Counter[str]()
    for record in sorted(records, key=lambda record: "hurst" in record):
        for kind, message in zip(record["findings"], record["warnings"], strict=True):
            examples.setdefault(kind, (record["series"], message))
            counts[kind] += 1
    lines = []
    for kind, (name, message) in examples.items():
        others = f" and {counts[kind] - 1:,} more" if counts[kind] > 1 else ""
        lines.append(f"{name}{others}: {message}")
    if len(lines) <= most:
        return lines
    rest = f"{len(lines) - most} more kind(s) of warning are in the column `warnings`."
    return [*lines[:most], rest]


def numbered_plots(plot: Path, count: int) -> list[Path]:
    """FILE, FILE-2, FILE-3, …."""
    return [plot, *(plot.with_stem(f"{plot.stem}-{number}") for number in range(2, count + 1))]


def draw_fits(
    results: Sequence[FitOutcome], items: Sequence[Item], plan: FitPlan, plot: Path
) -> list[Path]:
    """A page for each of a few series; one figure for windows, or for many tracks."""
    from fouinfer.plots.style import save
    from fouinfer.plots.tracks import plot_tracks, plot_windows

    fits = [each for each in results if isinstance(each, Fit)]
    if plan.window:
        plot_windows(fits, plot)
    elif len(results) > MOST_MODELS_KEPT:
        pairs = zip(items, results, strict=True)
        tracks = [(i, fit) for i, fit in pairs if isinstance(i, Series) and isinstance(fit, Fit)]
        plot_tracks(tracks, plot)
    else:
        paths = numbered_plots(plot, len(fits))
        for fit, path in zip(fits, paths, strict=True):
            save(fit.plot(), path)
        return paths
    return [plot]
