"""What went wrong in a sweep, each kind once, with the command that shows it again."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.engine.plan import Plan
from fouinfer.experiments.engine.storage.outputs import ESTIMATES, SUMMARY, Summary
from fouinfer.experiments.report.tables import having
from fouinfer.messages.text import counted
from fouinfer.messages.wording import audience

MOST_KINDS = 8


@dataclass
class Trouble:
    """Errors or warnings of one estimator that differ only in their numbers.

    `message` is the first one's, and `row` its place in estimates.csv.
    """

    kind: str
    estimator: str
    message: str
    row: int
    replay: str
    paths: int = 0

    def __str__(self) -> str:
        verb = "failed" if self.kind == "error" else "warned"
        message = self.message.rstrip(".")
        return f"{self.estimator} {verb} on {counted(self.paths, 'path')}: {message}. {self.replay}"


def troubles_of(plan: Plan, summary: Summary, folder: Path | None) -> list[Trouble]:
    """Failures first, and the commonest first. Several targets of one call count once."""
    found: dict[tuple[str, str, str], Trouble] = {}
    seen, before = set[object](), 0
    for each in summary.cells:
        if not (each.planned and each.planned.call):
            continue
        name, finished = each.cell["estimator"] or "The estimator", each.finished
        cell = each.cell.apart_from("target") if each.cell["targets"] else each.cell.apart_from()
        for kind, messages in (("error", each.errors), ("warning", each.messages("warning"))):
            for index, message in messages.items():
                key = kind, name, re.sub(r"-?\d[\d.,e+-]*", "", message)
                if key not in found:
                    row = before + int(finished.searchsorted(index)) + 1
                    how = _replay_advice(folder, row, plan.config.parts, each.cell["process"], name)
                    found[key] = Trouble(kind, name, message, row, how)
                if (key, cell, index) not in seen:
                    seen.add((key, cell, index))
                    found[key].paths += 1
        before += finished.size
    return sorted(found.values(), key=lambda each: (each.kind, -each.paths))


def _replay_advice(folder: Path | None, row: int, parts: Parts, process: str, label: str) -> str:
    if folder is None:
        return "To replay it, give the sweep an output folder."
    functions = {
        "process": parts.users_processes.get(process),
        "estimator": parts.users_estimators.get(label.partition(" ")[0])
        or parts.users_estimators.get(label),
    }
    if audience.get() != "shell":
        keywords = {"process": "processes", "estimator": "estimators"}
        more = "".join(f", {keywords[k]}={{{f.name!r}: …}}" for k, f in functions.items() if f)
        return f"See it again with: fouinfer.replay({str(folder)!r}, row={row}{more})"
    words = ["fouinfer", "replay", str(folder), "--row", str(row)]
    for kind, function in functions.items():
        if function:
            words += [f"--{kind}", function.origin or f"FILE.py:{function.name}"]
    return f"See it again with: {shlex.join(words)}"


def messages_of(plan: Plan, summary: Summary, folder: Path | None) -> tuple[list[str], str | None]:
    """Warnings, and the failure that makes the sweep's exit status 1."""
    troubles, failure = troubles_of(plan, summary, folder), None
    warnings = [str(each) for each in troubles[:MOST_KINDS]]
    if len(troubles) > MOST_KINDS:
        warnings.append(
            f"The report lists {counted(len(troubles) - MOST_KINDS, 'more kind')} of trouble."
        )
    if capped := sum(each.is_capped for each in summary.cells):
        warnings.append(
            f"After {plan.config.paths:,} paths, {counted(capped, 'row')} still lacked the "
            "precision. Raise paths; what is stored is used again."
        )
    warnings += doubts(plan, summary)
    unscored = _unscored(plan, summary)
    if failed := [each for each in summary.cells if each.failure]:
        paths = sum(len(each.errors) for each in failed)
        failure = f"{counted(len(failed), 'cell')} had failures, on {counted(paths, 'path')}. "
        failure += f"See {SUMMARY} and {ESTIMATES}." if paths else str(failed[0].failure)
    elif unscored and not having(summary.rows, "mean", "truth") and not plan.shard:
        failure = unscored.pop()
    return warnings + unscored, failure


def doubts(plan: Plan, summary: Summary) -> list[str]:
    """What is amiss with rows that did not fail."""
    return [
        f"{name} gave two results on one path, so it has randomness or state of its own. Its rows "
        "are kept, but cannot be repeated, and paths may not be independent. Draw only from its "
        "parameter rng, and seed any other generator (Numba's, R's) from that."
        for name in plan.verified.unrepeatable
    ]


def narrowing(plan: Plan) -> list[str]:
    if not (count := plan.left_out()):
        return []
    return [
        f"The CSV files leave out {counted(count, 'stored row')} that this config does not ask "
        "for. They stay in the folder: to get them back, run the sweep with the earlier grid, "
        "estimators and paths."
    ]


def _unscored(plan: Plan, summary: Summary) -> list[str]:
    with_rows = {each.cell["estimator"] for each in summary.cells}
    messages = [
        f"{label} returned none of the targets. Check the keys of its dict."
        for label in dict.fromkeys(each.cell["estimator"] for each in plan.results)
        if label not in with_rows
    ]
    estimated = having(summary.rows, "mean")
    with_truth = {row["target"] for row in having(estimated, "truth")}
    return messages + [
        f"The target {target} has no truth, and so no bias or error. Let the process return "
        f"(x, {{{target!r}: …}}), or give it as an axis."
        for target in dict.fromkeys(row["target"] for row in estimated)
        if target not in with_truth
    ]
