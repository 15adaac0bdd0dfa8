"""A comparison as a league: a row for each kind of record, and a column for each entrant."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from fouinfer.experiments.cell import Row
from fouinfer.experiments.legacy import UNROLLED_FIRST
from fouinfer.experiments.report.tables import ResultTable, grouped, having, listing, telling
from fouinfer.text import brief

SPACINGS = ("requested_delta", "alpha")


@dataclass(frozen=True)
class League:
    """`cells` has, for each record's values of the `axes`, the summary row of each entrant.

    An estimator that was given several δ enters once more, at the one that did best on that record.
    """

    axes: list[str]
    entrants: list[str]
    cells: dict[tuple[object, ...], dict[str, Row]]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "League":
        names = [name for name in UNROLLED_FIRST if name not in ("alpha", "delta", "n")]
        axes = telling(rows, (*names, "target")) or ["hurst"]
        cells = {
            values: {_entrant(row): row for row in sorted(part, key=lambda row: -row["rmse"])}
            for values, part in grouped(rows, *axes).items()
        }
        return cls(axes, list(dict.fromkeys(map(_entrant, rows))), cells)

    def seconds(self, entrant: str) -> float | None:
        rows = having((cell[entrant] for cell in self.cells.values() if entrant in cell), "seconds")
        return median(row["seconds"] for row in rows) if rows else None


def _entrant(row: Row) -> str:
    return str(row["estimator"]) + ", best δ" * any(row.get(name) for name in SPACINGS)


def winner(cell: dict[str, Row]) -> str:
    return min(cell, key=lambda entrant: cell[entrant]["rmse"])


def league_tables(rows: Sequence[Row]) -> list[ResultTable]:
    league = League.of(rows)
    lines = [
        dict(zip(league.axes, values, strict=True))
        | {"winner": winner(cell)}
        | {name: f"{row['rmse']:.3f} ± {row['rmse_se']:.3f}" for name, row in cell.items()}
        for values, cell in league.cells.items()
    ]
    times = {name: brief(1e3 * (league.seconds(name) or 0), 3) for name in league.entrants}
    title = "Root mean square errors, with their Monte Carlo standard errors"
    last = [{"winner": "ms a path"} | times] * bool(lines)
    return listing("league.md", title, lines + last, [*league.axes, "winner", *league.entrants])
