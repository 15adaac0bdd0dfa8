"""What went wrong in a sweep, each kind once, with the command that shows it again."""

import re
import shlex
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.config.study import Study
from fouinfer.experiments.parts.functions import Function
from fouinfer.experiments.store.current import count_left_out
from fouinfer.experiments.store.outputs import ESTIMATES, SUMMARY
from fouinfer.experiments.store.results import Results
from fouinfer.experiments.summary.rejection import is_test
from fouinfer.experiments.summary.tidy import Summary, having
from fouinfer.messages.text import counted
from fouinfer.messages.wording import audience

MOST_KINDS = 8
# For each kind of `Caveat`.
CAVEAT_TEXTS = {
    "interval": (
        "{estimator} gave an interval on only {paths}. Its coverage and width are of those alone."
    ),
    "truth": (
        "The target {target} has a finite truth on only {paths}. The bias, error and coverage "
        "of {estimator} are of those alone."
    ),
    "open interval": (
        "The interval of {estimator} has an open end on {paths}, so those rows have no mean width."
    ),
    "outside its interval": (
        "The estimate of {estimator} lies outside its own interval on {paths}. Check that it "
        "returns (estimate, low, high), in that order."
    ),
}


@dataclass
class GroupedMessage:
    """Errors or warnings of one function that differ only in their numbers.

    `message` is the first one's, and `row` its place in estimates.csv.
    """

    kind: str
    function: str
    message: str
    row: int
    replay: str
    paths: int = 0

    def __str__(self) -> str:
        verb = "failed" if self.kind == "error" else "warned"
        message = self.message.rstrip(".")
        return f"{self.function} {verb} on {counted(self.paths, 'path')}: {message}. {self.replay}"


def grouped_messages(summary: Summary, folder: Path | None) -> list[GroupedMessage]:
    """The paths' failures and then their warnings, the commonest first. A call counts once."""
    found: dict[tuple[str, str, str], GroupedMessage] = {}
    affected: dict[tuple[str, str, str], dict[object, set[int]]] = {}
    before = 0
    for each in (row.source for row in summary.rows):
        if not (each.planned and each.planned.call):
            continue
        label, finished = each.cell["estimator"] or "The estimator", each.finished
        process = each.cell["process"]
        cell = each.cell.apart_from("target") if each.cell["targets"] else each.cell.apart_from()
        paths = each.planned.design.recording and each.planned.design.recording.source
        for kind, name, place, messages in (
            ("error", label, cell, each.errors),
            ("warning", label, cell, each.messages("warning")),
            ("warning", f"The process {process}", paths, each.messages("process_warning")),
        ):
            for index, message in messages.items():
                key = kind, name, _without_numbers(message)
                if key not in found:
                    row = before + int(finished.searchsorted(index)) + 1
                    how = _replay_advice(folder, row, summary.config.parts, process, label)
                    found[key] = GroupedMessage(kind, name, message, row, how)
                affected.setdefault(key, {}).setdefault(place, set()).add(index)
        before += finished.size
    for key, places in affected.items():
        found[key].paths = sum(map(len, places.values()))
    return sorted(found.values(), key=lambda each: (each.kind, -each.paths))


@lru_cache(maxsize=256)
def _without_numbers(message: str) -> str:
    return re.sub(r"-?\d[\d.,e+-]*", "", message)


def _replay_advice(folder: Path | None, row: int, parts: Parts, process: str, label: str) -> str:
    if folder is None:
        return "To replay it, give the sweep an output folder."
    estimator = parts.users_estimators.get(label.partition(" ")[0]) or parts.users_estimators.get(
        label
    )
    found = {"process": parts.users_processes.get(process), "estimator": estimator}
    functions = {kind: [each] for kind, each in found.items() if each}
    command = call_with("replay", str(folder), {"row": row}, functions, audience.get() == "shell")
    return f"See it again with: {command}"


def call_with(
    name: str, first: str, options: Row, functions: Mapping[str, list[Function]], in_shell: bool
) -> str:
    """Our command as it would be typed, with flags for the user's functions of each kind."""
    if not in_shell:
        keywords = [f"{key}={value!r}" for key, value in options.items()]
        for kind, own in functions.items():
            if own and kind == "theory":
                keywords.append("theory=…")
            elif own:
                plural = "processes" if kind == "process" else f"{kind}s"
                keywords.append(f"{plural}={{{', '.join(f'{each.name!r}: …' for each in own)}}}")
        return f"fouinfer.{name}({first!r}, {', '.join(keywords)})"
    words = ["fouinfer", name, first]
    for key, value in options.items():
        words += [f"--{key}", str(value)]
    for kind, own in functions.items():
        for function in own:
            words += [f"--{kind}", function.origin or f"FILE.py:{function.name}"]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def warnings_and_failure(summary: Summary, folder: Path | None) -> tuple[list[str], str | None]:
    """The warnings, and the failure that makes the sweep's exit status 1."""
    reported = [row.source for row in summary.rows]
    messages, failure = grouped_messages(summary, folder), None
    warnings = [str(each) for each in messages[:MOST_KINDS]]
    if len(messages) > MOST_KINDS:
        warnings.append(
            f"The report lists {counted(len(messages) - MOST_KINDS, 'more kind')} of trouble."
        )
    if capped := sum(each.is_capped for each in reported):
        warnings.append(
            f"After {summary.config.paths:,} paths, {counted(capped, 'row')} still lacked the "
            "precision. Raise paths; what is stored is used again."
        )
    warnings += caveats(summary)
    unscored = _unscored(summary)
    if failed := [each for each in reported if each.failure]:
        lost = sum(len(each.errors) for each in failed)
        failure = f"{counted(len(failed), 'row')} had failures, in {counted(lost, 'estimate')}. "
        failure += f"See {SUMMARY} and {ESTIMATES}." if lost else str(failed[0].failure)
    elif unscored and not having(summary.rows, "mean") and not summary.study.shard:
        failure = unscored.pop()
    return warnings + unscored, failure


def caveats(summary: Summary) -> list[str]:
    """The warnings about rows that did not fail."""
    counts: dict[tuple[str, str, str], list[int]] = {}
    for row in summary.rows:
        for caveat in row.caveats:
            key = caveat.kind, row["estimator"] or "the estimator", row["target"]
            counts.setdefault(key, [0, 0])
            counts[key][0] += caveat.paths
            counts[key][1] += caveat.total
    texts = [
        CAVEAT_TEXTS[kind].format(
            estimator=label, target=target, paths=f"{some:,} of {total:,} paths"
        )
        for (kind, label, target), (some, total) in counts.items()
    ]
    return (
        summary.warnings
        + texts
        + [
            f"{name} gave two results on one path, so it has randomness or state of its own. Its "
            "rows are kept, but cannot be repeated, and paths may not be independent. Draw only "
            "from its parameter rng, and seed any other generator (Numba's, R's) from that."
            for name in sorted({name for each in summary.cells for name in each.unrepeatable})
        ]
    )


def narrowing(study: Study, results: Results) -> list[str]:
    """A warning, if the folder holds rows that this study leaves out."""
    if not (count := count_left_out(study, results)):
        return []
    return [
        f"The CSV files leave out {counted(count, 'stored row')} that this config does not ask "
        "for. They stay in the folder: to get them back, run the sweep with the earlier grid, "
        "estimators and paths."
    ]


def _unscored(summary: Summary) -> list[str]:
    with_rows = {row["estimator"] for row in summary.rows}
    messages = [
        f"{label} returned none of the targets. Check the keys of its dict."
        for label in dict.fromkeys(each.cell["estimator"] for each in summary.cells)
        if label not in with_rows
    ]
    estimated = having(summary.rows, "mean")
    with_truth = {row["target"] for row in having(estimated, "truth")}
    return messages + [
        f"The target {target} has no truth, and so no bias or error. Let the process return "
        f"(x, {{{target!r}: …}}), or give it as an axis."
        for target in dict.fromkeys(row["target"] for row in estimated)
        if target not in with_truth and not is_test(target)
    ]
