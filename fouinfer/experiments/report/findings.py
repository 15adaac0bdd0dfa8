"""The sentences that open a report: who is best where, what is biased, and what covers too seldom.

A study has many cells, and chance alone would give some of them a clear result. So each kind of
fault shares out one chance of error among all the cells that it is tried on (Bonferroni's rule).
A winner is named wherever a table has it in bold, with a caveat if no win passes that rule.
"""

from collections.abc import Iterator, Sequence

from fouinfer.experiments.report.comparison import comparison_of, rms_of
from fouinfer.experiments.report.ranking import (
    CHANCE,
    departure,
    is_clear,
    leaders,
    size_departure,
    successes,
    winner,
)
from fouinfer.experiments.report.readable import Names, as_text
from fouinfer.experiments.report.tables import result
from fouinfer.experiments.report.verdicts import verdicts
from fouinfer.experiments.summary.measures import known
from fouinfer.experiments.summary.rejection import REJECTION, is_test, level_of
from fouinfer.experiments.summary.tidy import Summary, SummaryRow, grouped, having, varying
from fouinfer.messages.text import as_typed, counted, listed

NOMINAL_COVERAGE = 0.95
MOST_PLACES = 3
BY_CHANCE = "Among so many cells, chance alone could give that."


def findings(summary: Summary) -> Iterator[str]:
    rows, speaker = having(summary.rows, "mean"), _Sentences(summary)
    yield from verdicts(summary)
    for (target,), part in grouped(rows, "target").items():
        if is_test(target):
            yield from speaker.of_a_test(part)
        elif having(part, "rmse"):
            yield from speaker.of_an_estimate(part)
    compared = having(comparison_of(summary).entries, "z")
    for (name,), own in grouped(compared, "statistic").items():
        rms = rms_of(own, "z")
        yield (
            f"The {speaker.names(name)} differs from {counted(len(own), 'published value')} by "
            f"{rms:.2f} standard errors in root mean square; chance alone gives about 1."
        )


class _Sentences:
    def __init__(self, summary: Summary) -> None:
        self.names = Names(summary.config.presentation.labels)
        self.axes = summary.varied
        self.levels = summary.config.presentation.tests.levels
        self.per_row = CHANCE / max(len(summary.rows), 1)
        self.per_cell = CHANCE / max(len(grouped(summary.rows, "target", *self.axes)), 1)

    def of_an_estimate(self, rows: list[SummaryRow]) -> Iterator[str]:
        target = self.names(rows[0]["target"])
        yield from self._best(rows, "rmse", f"For {target}", "the least root mean square error")
        scored = having(rows, "bias_se")
        biased = [
            row
            for row in scored
            if abs(row["bias"]) > 1e-12 * abs(row["mean"])
            and is_clear(row["bias"], row["bias_se"], successes(row), self.per_row)
        ]
        for sign, verb in ((1, "overestimates"), (-1, "underestimates")):
            wrong = [row | {"bias": sign * row["bias"]} for row in biased if sign * row["bias"] > 0]
            yield from self._faults(wrong, scored, "bias", 0, f"{verb} {target}", "by {}")
        if scored and not biased:
            yield f"No estimate of {target} shows a bias beyond Monte Carlo error."
        covering = having(rows, "coverage")
        seldom = [
            row
            for row in covering
            if departure(
                row["coverage"], NOMINAL_COVERAGE, known(row.sample.covered).size, self.per_row
            )
            < 0
        ]
        claim = f"has intervals that hold the true {target} less than 95% of the time"
        yield from self._faults(seldom, covering, "coverage", 1, claim, "with a coverage of {}")

    def of_a_test(self, rows: list[SummaryRow]) -> Iterator[str]:
        level = min(self.levels, key=lambda each: abs(each - 0.05))
        name, start = f"{REJECTION}{level:g}", f"at the level {100 * level:g}%"
        if not (nulls := [row for row in rows if row.get("under_null")]):
            yield (
                f"The target {self.names(rows[0]['target'])} is a test. To tell its size from its "
                "power, say under null_at where the null hypothesis is true."
            )
            return
        off = {id(row): size_departure(row, level, self.per_row) for row in nulls}
        for sign, word in ((1, "too often"), (-1, "too seldom")):
            wrong = [row for row in nulls if off[id(row)] == sign]
            yield from self._faults(
                wrong, nulls, name, level, f"rejects a true null {word} {start}", "at a rate of {}"
            )
        if not any(off.values()):
            yield f"Each test keeps its size {start}, within Monte Carlo error."
        others = [row for row in rows if not row["under_null"]]
        yield from self._best(others, name, start.capitalize(), "the most power")

    def _best(self, rows: list[SummaryRow], name: str, start: str, claim: str) -> Iterator[str]:
        cells = [part for part in grouped(rows, *self.axes).values() if len(part) > 1]
        won = [row for part in cells if (row := winner(part, name))]
        parts = sorted(grouped(won, "estimator").values(), key=len, reverse=True)
        sure = {row["estimator"] for part in cells if (row := winner(part, name, self.per_cell))}
        for part in parts:
            caveat = "" if part[0]["estimator"] in sure else f" {BY_CHANCE}"
            yield (
                f"{start}, the {self._who(part)} has {claim}"
                f"{self._share(part, len(cells))}{self._places(part, rows, len(cells))}.{caveat}"
            )
        if len(won) < len(cells):
            where = " in any cell" if len(cells) > 1 else ""
            if won:
                where = f" in the remaining {counted(len(cells) - len(won), 'cell')}"
            sentence = f"{start}, there is no clear winner{where}."
            if any(not leaders(part, name) for part in cells if having(part, name)):
                flaw = "failures or too high a size" if level_of(name) else "failures"
                sentence += f" An estimator with {flaw} cannot win, but must still be beaten."
            yield sentence

    def _faults(
        self,
        faulty: list[SummaryRow],
        among: list[SummaryRow],
        name: str,
        ideal: float,
        claim: str,
        amount: str,
    ) -> Iterator[str]:
        """A sentence for each faulty estimator. `amount` has a place for its worst value."""
        for (label,), part in grouped(faulty, "estimator").items():
            total = sum(row["estimator"] == label for row in among)
            worst = max(part, key=lambda row: abs(row[name] - ideal))
            figure = amount.format(as_text(result(worst, name)).partition(" (")[0])
            if place := self.names.values((a, worst[a]) for a in varying(among, self.axes)):
                figure += f" where {place}"
            start = f"The {self._who(part)} {claim}{self._share(part, total)}"
            if len(part) > 1:
                yield f"{start}, at worst {figure}."
            elif total == 1 and amount.startswith("by"):
                yield f"{start} {figure}."
            else:
                yield f"{start}, {figure}."

    def _who(self, rows: Sequence[SummaryRow]) -> str:
        return f"estimator {self.names.own(rows[0]['estimator'] or '')}".rstrip()

    def _share(self, rows: Sequence[SummaryRow], total: int) -> str:
        if len(rows) == total:
            return "" if total == 1 else f" in all {total:,} cells"
        return f" in {len(rows):,} of {total:,} cells"

    def _places(self, won: list[SummaryRow], rows: list[SummaryRow], total: int) -> str:
        if len(won) == total:
            return ""
        axes = varying(rows, self.axes)
        if len(won) > MOST_PLACES:  # then by the values that they have in common, if any
            ranges = [
                f"{self.names(axis)} is {listed([self.names.own(as_typed(v)) for (v,) in own], 6)}"
                for axis in axes
                if len(own := grouped(won, axis)) < len(grouped(rows, axis)) and (None,) not in own
            ]
            return f" (in which {' and '.join(ranges)})" if ranges else ""
        return f" ({'; '.join(self.names.values((a, row[a]) for a in axes) for row in won)})"
