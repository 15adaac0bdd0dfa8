"""python -m benchmarks FOLDER [NAME ...]"""

import platform
import sys
from importlib import metadata
from pathlib import Path

from benchmarks import (
    accuracy,
    classical,
    commands,
    engine,
    memory,
    peers,
    reading,
    release,
    sampling,
    scaling,
    shares,
    sweeps,
    whole_command,
)
from fouinfer.cli.output import print_table
from fouinfer.files.writing import write_markdown
from fouinfer.runtime import machine

BENCHMARKS = {
    "peers": ("Beside the peers", peers.run),
    "release": ("Beside the last release", release.run),
    "classical": ("The classical estimators, on 200 paths of 4,096 steps", classical.run),
    "checks": ("What the checks of a record add to a bare fit", shares.run_checks),
    "drift": ("estimate_drift, with all else unknown", shares.run_drift),
    "floor": ("fGn against the floor of normals plus FFTs, in ns a sample", peers.run_floor),
    "sampling": ("Paths of 1,000 steps, one at a time", sampling.run),
    "scaling": ("Ten times the points", scaling.run),
    "sweeps": ("Sweeps, as whole commands", sweeps.run),
    "engine": ("40,000 paths of 1,000 steps, with an estimator of three lines", engine.run),
    "whole-command": ("That sweep as a whole command, on one job", whole_command.run),
    "memory": ("A million rows: the peak of the main process", memory.run),
    "commands": ("A named fit of 663 points, as a whole command", commands.run),
    "reading": ("Reading a clean CSV", reading.run),
    "accuracy": ("Error of H on plain fGn, on the same paths", accuracy.run),
}
LIBRARIES = ("numpy", "scipy", "numba", "pandas")
PEERS = (
    "stochastic-rs",
    "stochastic",
    "whittlehurst",
    "bayesmsd",
    "trackpy",
    "fathon",
    "nolds",
    "pyelw",
    "PyWavelets",
)


def describe_machine() -> list[dict[str, str]]:
    facts = machine.description() | {"python": platform.python_version()}
    facts |= {name: metadata.version(name) for name in (*LIBRARIES, *PEERS)}
    return [{"part": part, "value": value} for part, value in facts.items()]


def main(folder: Path, names: list[str]) -> None:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"Unknown benchmark {unknown.pop()!r}. Choose from: {', '.join(BENCHMARKS)}.")
    folder.mkdir(parents=True, exist_ok=True)
    write_markdown(folder / "machine.md", "The machine", ["part", "value"], describe_machine())
    for name in names or BENCHMARKS:
        title, run = BENCHMARKS[name]
        print(f"Measuring {name}…", file=sys.stderr)
        rows = list(run())
        write_markdown(folder / f"{name}.md", title, list(rows[0]), rows)
        print_table(list(rows[0]), rows, title)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
