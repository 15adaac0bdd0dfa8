"""What a part of a job costs, beside the whole or beside a like job."""

import cProfile
import pstats
from collections.abc import Iterator

import fouinfer
from benchmarks import ours
from benchmarks.measure import Row, Work, measure

CHECKS = {"add_jump", "add_curve", "find_break", "find_outliers", "log_findings"}


def run_checks() -> Iterator[Row]:
    """The searches for a jump, a curve, a change, spikes and a need of the logarithm."""
    for n, count in ((200, 20), (1000, 20), (10_000, 20), (100_000, 8), (10**6, 4)):
        records = fouinfer.simulate("fbm", hurst=ours.HURST, dt=1, horizon=n, paths=count, seed=1).x
        fouinfer.fit(records[0])
        with cProfile.Profile() as profile:
            for x in records:
                fouinfer.fit(x)
        times = pstats.Stats(profile).get_stats_profile().func_profiles
        checks, whole = sum(times[name].cumtime for name in CHECKS), times["public"].cumtime
        yield {
            "n": f"{n:,}",
            "seconds a fit": whole / count,
            "added by the checks": checks / (whole - checks),
        }


def _named_fit(n: int) -> Work:
    x = ours.double_well(n)
    return lambda: fouinfer.fit(x, dt=0.05, model="kinetic")


def run_drift() -> Iterator[Row]:
    for n in (4000, 10**5, 10**6):
        own, named = (measure(work, n) for work in (ours.estimate_drift, _named_fit))
        row = {"n": f"{n:,}", "seconds": own.seconds, "MB": round(own.megabytes)}
        yield row | {"times a named kinetic fit": own.seconds / named.seconds}
