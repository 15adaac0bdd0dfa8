"""Tidy rows: where the engine ends, and all that tables, figures and the report are made from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.loading import Config
from fouinfer.experiments.measures import Sample
from fouinfer.messages.text import is_absent, significant

AnyRow = TypeVar("AnyRow", bound=Row)


class SummaryRow(dict[str, Any]):
    """The columns of one cell, estimator and target.

    `further_axes` are the study's axes that are not its experiment's own. `sample` has a value for
    each path that is wanted, which is NaN for one that failed or is still to do. `spacing` is a δ
    that the grid left to the estimator to apply, and so no property of the record.
    """

    def __init__(
        self,
        columns: Row,
        further_axes: tuple[str, ...],
        sample: Sample,
        spacing: float | None = None,
    ) -> None:
        super().__init__(columns)
        self.further_axes = further_axes
        self.sample = sample
        self.spacing = spacing

    def __or__(self, more: Row) -> "SummaryRow":  # type: ignore[override]
        return SummaryRow({**self, **more}, self.further_axes, self.sample, self.spacing)


@dataclass(frozen=True)
class Summary:
    """The first `columns` are the `axes`, which name a cell.

    `varied` are those to which the config gives several values, but for estimator and target.
    """

    config: Config
    axes: list[str]
    varied: list[str]
    columns: list[str]
    rows: list[SummaryRow]

    def to_digits(self, rows: Iterable[Row]) -> list[Row]:
        """To the config's `digits`, since the last ones differ between machines. No axis is."""

        def near(name: str, value: object) -> object:
            if self.config.digits and isinstance(value, float) and name not in self.axes:
                return significant(value, self.config.digits)
            return value

        return [{name: near(name, value) for name, value in row.items()} for row in rows]


def attempted(rows: Iterable[AnyRow]) -> list[AnyRow]:
    """Those with paths, even if every one failed."""
    return [row for row in rows if row["paths"]]


def grouped(rows: Iterable[AnyRow], *names: str) -> dict[tuple[Any, ...], list[AnyRow]]:
    groups: dict[tuple[Any, ...], list[AnyRow]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(name) for name in names), []).append(row)
    return groups


def having(rows: Iterable[AnyRow], *names: str) -> list[AnyRow]:
    return [row for row in rows if not any(is_absent(row.get(name)) for name in names)]


def varying(rows: Sequence[Row], names: Iterable[str]) -> list[str]:
    return [name for name in names if len({row.get(name) for row in rows}) > 1]


def distinguishing(rows: Sequence[Row], names: Iterable[str]) -> list[str]:
    """Which of these axes, and of any further ones, tell the rows apart."""
    further = rows[0].further_axes if rows and isinstance(rows[0], SummaryRow) else ()
    return varying(rows, dict.fromkeys((*names, *further)))
