"""How time and memory grow with the length of a record."""

from collections.abc import Iterator
from itertools import pairwise

from benchmarks import ours
from benchmarks.measure import Cost, Row, measure

LONG, SHORTER = (10**5, 10**6, 10**7), (10**5, 10**6)
SIZES = {
    **dict.fromkeys((ours.simulate, ours.estimate_h, ours.estimate_sigma, ours.whittle_fit), LONG),
    **dict.fromkeys((ours.gappy_fit, ours.irregular_fit), SHORTER),
    ours.bayes_tracks: (1000, 10_000),
}


def run() -> Iterator[Row]:
    for work, sizes in SIZES.items():
        costs = [measure(work, n) for n in sizes]
        for n, (before, cost) in zip(sizes[1:], pairwise(costs), strict=True):
            yield _row(work.__name__, n, before, cost)
    friendly, prime = (measure(ours.whittle_fit, n) for n in (10**6, 1_000_003))
    yield _row("whittle_fit, against n = 1,000,000", 1_000_003, friendly, prime)


def _row(work: str, n: int, before: Cost, cost: Cost) -> Row:
    return {
        "work": work,
        "n": f"{n:,}",
        "seconds": cost.seconds,
        "times the seconds": cost.seconds / before.seconds,
        "MB": round(cost.megabytes),
        "times the MB": cost.megabytes / before.megabytes,
    }
