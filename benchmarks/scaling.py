"""How time and memory grow with the length of a record."""

from collections.abc import Iterator
from itertools import pairwise

from benchmarks import ours
from benchmarks.measure import Row, measure

SIZES = (10**5, 10**6, 10**7)


def run() -> Iterator[Row]:
    for work in (ours.simulate, ours.estimate_h, ours.estimate_sigma, ours.whittle_fit):
        costs = [measure(work, n) for n in SIZES]
        for n, (before, cost) in zip(SIZES[1:], pairwise(costs), strict=True):
            yield {
                "work": work.__name__,
                "n": f"{n:,}",
                "seconds": cost.seconds,
                "times n/10": cost.seconds / before.seconds,
                "MB": round(cost.megabytes),
                "times the MB": cost.megabytes / before.megabytes,
            }
