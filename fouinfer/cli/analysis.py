"""Run an estimator over every series in a file. One that fails does not stop the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from fouinfer.cli.output import csv_destination, export, say, warn
from fouinfer.errors import FouinferError, InputError
from fouinfer.estimation.results import Estimate
from fouinfer.estimation.series import Series, pool_series
from fouinfer.files.options import ReadOptions
from fouinfer.files.reader import Unusable, read_series
from fouinfer.files.writing import Record
from fouinfer.plots.formats import plot_destination

MOST_PLOTS = 12
MOST_WARNED = 8
Result = TypeVar("Result", bound=Estimate)


@dataclass(frozen=True)
class Outputs:
    json: bool
    csv: Path | None
    plot: Path | None

    def __post_init__(self) -> None:
        csv_destination(self.csv)
        plot_destination(self.plot)

    def plot_for(self, number: int) -> Path | None:
        """The first series is drawn in FILE, and the next in FILE-2, FILE-3, …."""
        if self.plot is None or number > MOST_PLOTS:
            return None
        return self.plot if number == 1 else self.plot.with_stem(f"{self.plot.stem}-{number}")


def analyse(
    file: str,
    reading: ReadOptions,
    outputs: Outputs,
    estimator: Callable[[Series, Path | None], Result],
    pool: bool = False,
) -> list[Result]:
    """Read, estimate, warn and export. The caller prints the table."""
    if outputs.csv and outputs.csv.exists() and outputs.csv.resolve() == Path(file).resolve():
        raise InputError(f"-o {outputs.csv} would overwrite the input. Choose another name.")
    read = read_series(file, reading)
    if read.summary:
        say(read.summary)
    results: list[Result] = []
    records: list[Record] = []
    errors: list[FouinferError] = []
    for item in _pooled(read.items) if pool else read.items:
        try:
            if isinstance(item, Unusable):
                raise InputError(item.reason)
            results.append(estimator(item, outputs.plot_for(len(results) + 1)))
            records.append(results[-1].to_dict())
        except FouinferError as error:
            errors.append(error)
            records.append({"series": item.name, "warnings": [f"Not estimated. {error}"]})
    if not results:
        prefix = f"All {len(errors)} series failed. {records[0]['series']}: " * (len(errors) > 1)
        raise type(errors[0])(f"{prefix}{errors[0]}")
    _warn_about(records)
    if outputs.plot and len(results) > 1:
        drawn = min(len(results), MOST_PLOTS)
        last = outputs.plot_for(drawn)
        say(f"Drew {drawn} of {len(results)} series, in {outputs.plot} to {last}.")
    export(results[0].columns(), records, outputs.json, outputs.csv)
    return results


def _pooled(items: Sequence[Series | Unusable]) -> list[Series | Unusable]:
    # A lone point has no step of its own, and adds nothing.
    usable = [item for item in items if isinstance(item, Series) and item.longest]
    if not usable:
        return list(items)
    for item in items:
        if isinstance(item, Unusable) or not item.longest:
            reason = item.reason if isinstance(item, Unusable) else "It has no increments."
            warn(f"{item.name} is left out of the pool. {reason}")
    return [pool_series(usable)]


def _warn_about(records: Sequence[Record]) -> None:
    """Failures first. Beyond a few series, the details are left to --json and -o."""
    doubted = sorted((r for r in records if r["warnings"]), key=lambda record: "hurst" in record)
    for record in doubted[:MOST_WARNED]:
        for message in record["warnings"]:
            warn(f"{record['series']}: {message}" if len(records) > 1 else message)
    if len(doubted) > MOST_WARNED:
        warn(f"{len(doubted) - MOST_WARNED} more series have warnings. --json and -o list them.")
