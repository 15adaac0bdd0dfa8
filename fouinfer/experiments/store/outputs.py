"""The files that every sweep leaves: summary.csv, estimates.csv and the resolved config."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.experiments.config.loading import PUBLISHED_FILE
from fouinfer.experiments.config.yaml_text import as_yaml
from fouinfer.experiments.store.folder import Store
from fouinfer.experiments.summary.cells import CellResults
from fouinfer.experiments.summary.tidy import Summary
from fouinfer.files.writing import (
    Writers,
    csv_cell,
    with_formulas_quoted,
    write_bytes,
    write_csv,
    write_csv_blocks,
)
from fouinfer.messages.text import Infinity

SUMMARY, ESTIMATES = "summary.csv", "estimates.csv"
# As text, a row takes some ten times the memory that it does in columns.
ROWS_A_BLOCK = 10_000


def own_writers(summary: Summary, store: Store) -> Writers:
    """The writers of the summary, the estimates, and the config that gives them again."""
    config = summary.config
    texts = {store.config_name(): as_yaml(config.as_keys(summary.study.seed))}
    if config.presentation.published is not None:
        texts[PUBLISHED_FILE] = with_formulas_quoted(config.presentation.published)
    columns = estimate_columns(summary)
    records = summary.to_digits(summary.rows)
    return {name: partial(write_bytes, data=text.encode()) for name, text in texts.items()} | {
        SUMMARY: partial(write_csv, columns=summary.columns, records=records),
        ESTIMATES: partial(write_csv_blocks, columns=columns, blocks=estimate_blocks(summary)),
    }


def estimate_columns(summary: Summary) -> list[str]:
    return [*summary.axes, "path", *summary.config.experiment.measured, "error", "truth"]


def estimate_blocks(summary: Summary) -> Iterator[tuple[list[Any], list[list[Any]]]]:
    """Each cell's axes and other columns, in blocks. Paths count from 1, as in `simulate`."""
    experiment = summary.config.experiment
    for row in summary.rows:
        each = row.source
        if (paths := each.finished).size:
            sample, errors = each.sample(experiment, paths), each.errors
            derived = {"covered": sample.covered, "low": sample.low, "high": sample.high}
            values = [derived.get(name, sample[name]) for name in experiment.measured]
            axes = [row.get(name) for name in summary.axes]
            for start in range(0, paths.size, ROWS_A_BLOCK):
                block = slice(start, start + ROWS_A_BLOCK)
                messages = [errors.get(index) for index in paths[block].tolist()]
                lists = [_as_list(column[block]) for column in values]
                numbers = (paths[block] + 1).tolist()
                yield axes, [numbers, *lists, messages, sample.truths[block].tolist()]


def _as_list(column: NDArray[Any]) -> list[Any]:
    """The column's values. An open end stays `inf`, since a blank says there is no interval."""
    if column.dtype.kind == "f" and np.isinf(column).any():
        return [Infinity(value) if math.isinf(value) else value for value in column.tolist()]
    return list(column.tolist())


def cell_finder(summary: Summary) -> Callable[[dict[str, str]], CellResults | None]:
    """A function that finds the cell of a line of estimates.csv, of any release."""

    @cache
    def cells_by(axes: tuple[str, ...]) -> dict[tuple[str, ...], CellResults]:
        rows = reversed(summary.rows)
        return {tuple(csv_cell(row.get(name)) for name in axes): row.source for row in rows}

    def find(line: dict[str, str]) -> CellResults | None:
        axes = tuple(name for name in summary.axes if name in line)
        return cells_by(axes).get(tuple(line[name] for name in axes))

    return find
