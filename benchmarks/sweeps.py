"""How a sweep's cost goes with jobs, paths and cells."""

import tempfile
from collections.abc import Iterator

from benchmarks.measure import Row, measure_commands
from benchmarks.ours import sweep_command

TEN_TIMES_THE_HURSTS = "hurst={start: 0.2, stop: 0.78, num: 30}"
PAIRS = {
    "two jobs against one, 1000 paths": (
        ("--jobs", "1", "--set", "paths=1000"),
        ("--jobs", "2", "--set", "paths=1000"),
    ),
    "1000 paths against 100": ((), ("--set", "paths=1000")),
    "540 cells against 54": ((), ("--set", TEN_TIMES_THE_HURSTS)),
}


def run() -> Iterator[Row]:
    for change, options in PAIRS.items():
        with tempfile.TemporaryDirectory() as folder:
            before, after = measure_commands(
                *(sweep_command("paper-hurst", folder, *each) for each in options)
            )
        yield {
            "paper-hurst": change,
            "seconds": after.seconds,
            "times the seconds": after.seconds / before.seconds,
            "MB": round(after.megabytes),
            "times the MB": after.megabytes / before.megabytes,
        }
