"""`check`: whether a study's files follow from its estimates, and those from its code and seed."""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fouinfer.experiments.archive.same_files import first_difference
from fouinfer.experiments.archive.spot_check import spot_check
from fouinfer.experiments.archive.zip_file import unpack
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.parts.functions import Function
from fouinfer.experiments.parts.user_code.loading import from_file
from fouinfer.experiments.reopen import (
    open_store,
    reopen,
    stored_config,
    stored_parts,
    stored_study,
)
from fouinfer.experiments.report.design_text import table_of_measures
from fouinfer.experiments.report.table_files import table_writers, tables_of
from fouinfer.experiments.store.folder import TABLES, Store
from fouinfer.experiments.store.kept_code import CODE
from fouinfer.experiments.store.outputs import ESTIMATES, SUMMARY, own_writers
from fouinfer.experiments.summary.cells import CellResults, distinct
from fouinfer.experiments.summary.summarise import summarise
from fouinfer.experiments.summary.tidy import Summary
from fouinfer.experiments.sweep import Listener, RunOptions, executor
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import counted, listed, printable
from fouinfer.messages.wording import flag
from fouinfer.version import __version__

MOST_LISTED = 10


@dataclass(frozen=True)
class Check:
    """What `check` found, in sentences. It has `passed`, and is true, if there is no difference."""

    compared: list[str] = field(default_factory=list)
    not_compared: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not self.differences

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        lines = [*self.compared, *self.not_compared, *self.differences[:MOST_LISTED]]
        if self.passed:
            return "\n".join([*lines, "No difference was found."])
        return "\n".join(
            [*lines, f"The check failed, with {counted(len(self.differences), 'difference')}."]
        )


def check_study(source: Path, run_code: bool, seconds: float, listener: Listener) -> Check:
    """Check an archive or a sweep's folder, which is only read. With infinite `seconds`, all of it.

    Without `run_code`, all that needs none of the study's code is checked first. If that passes,
    the study is refused, since a pass would say more than is known.
    """
    deadline, found = time.monotonic() + seconds, Check()
    with ExitStack() as held:
        scratch = Path(held.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))).resolve()
        folder = source.resolve() if source.is_dir() else unpack(source, scratch / "unpacked")
        store = _finished_store(folder, source)
        parts = stored_parts(store)
        names = [name for name, _ in parts.each_function()]
        found.differences.extend(_edits(store))
        if names and run_code and found.passed:
            parts = _with_kept_code(store, parts, scratch / CODE, held, found.differences.append)
        study, results, _ = reopen(
            store, lambda _: None, stored_study(store, stored_config(store, parts))
        )
        found.differences.extend(f"pieces/{each.name} was changed." for each in store.damaged)
        summary = summarise(study, results, store.remembered)
        _compare_files(summary, store, scratch / "remade", found)
        cells = list(_repeatable(summary, found.not_compared))
        with executor(study, RunOptions(None, in_workers=True), listener) as execute:
            sampled = spot_check(study, cells, execute, deadline, listener.progress)
        found.compared.extend(sampled.sentences())
        found.differences.extend(
            each.replace(str(scratch), "…") for each in sampled.differences.values()
        )
    if names and not run_code and found.passed:
        error = InputError(
            f"The study has code of its own ({listed(names)}), which was not run. Read it in "
            f"{CODE}/, and if you trust it, pass {flag.run_code:True}."
        )
        for sentence in (*found.compared, "No difference was found so far."):
            error.add_note(sentence)
        raise error
    return found


def _finished_store(folder: Path, source: Path) -> Store:
    if not (store := open_store(folder)).record.get("complete"):
        raise InputError(f"The sweep in {source} is unfinished. Run it to its end first.")
    return store


def _edits(store: Store) -> Iterator[str]:
    for name in store.code.edited(store.folder):
        state = "was edited" if (store.folder / CODE / name).exists() else "was removed"
        yield printable(f"{CODE}/{name} {state} after the estimates were computed.")
    if store.edited_config:
        yield f"{store.edited_config} was edited after the estimates were computed."


def _with_kept_code(
    store: Store, parts: Parts, copy: Path, held: ExitStack, on_fault: Callable[[str], None]
) -> Parts:
    """The parts with their code, which is imported from a `copy` of the kept files.

    An archive's code runs in that copy, which holds its data. That of a sweep's own folder runs
    where the user is, as the sweep did.
    """
    kept = store.code
    for name, _ in parts.each_function():
        if not (name in kept.functions and kept.functions[name].origin):
            raise InputError(
                f"The folder lacks the code of the {name}. Make an archive of it, giving that "
                "function, and check the archive."
            )
    for name in kept.files:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(store.folder / CODE / name, copy / name)
    if "archived" in store.record:
        held.enter_context(chdir(copy))

    def with_code(name: str, stored: Function) -> Function:
        entry = kept.functions[name]
        try:
            code = from_file(
                f"{copy}/{entry.origin}", name, [copy / each for each in entry.folders]
            )
        except InputError as error:
            on_fault(str(error).replace(str(copy), CODE).removesuffix(" Mend it."))
            return stored
        return as_if_stored(Function.users(code, entry.origin), stored)

    return parts.mapped(with_code)


def as_if_stored(function: Function, stored: Function) -> Function:
    """The function under the fingerprint of the stored rows, which it has yet to give again."""
    return replace(
        stored, code=function.code, origin=function.origin, parameters=function.parameters
    )


def _compare_files(summary: Summary, store: Store, scratch: Path, found: Check) -> None:
    """Make the estimates' file, the summary and the tables again from the stored rows."""
    writers = own_writers(summary, store)
    if not store.shard:
        tables = tables_of(summary, table_of_measures(summary))
        writers |= table_writers(tables, summary, latex=True)[0]
    tabular = {name for name in store.outputs if name.startswith(f"{TABLES}/")}
    tabular |= {
        name for name in writers if name.startswith(f"{TABLES}/") and (store.folder / name).exists()
    }
    names = [ESTIMATES, SUMMARY, *sorted(tabular)]
    writer = store.record.get("archived") or store.record["versions"]["fouinfer"]
    if writer != __version__:
        names = [name for name in names if name.endswith(".csv")]
        found.not_compared.append(
            printable(f"Only CSV files were compared, since fouinfer {writer} worded the others.")
        )
    (scratch / TABLES).mkdir(parents=True)
    same = 0
    for name in (each for each in names if not each.endswith(".caption.tex")):
        if not (store.folder / name).is_file():
            found.differences.append(f"{name} is missing.")
        elif name not in writers:
            found.not_compared.append(f"{name} could not be made again.")
        else:
            writers[name](scratch / name)
            if difference := first_difference(store.folder / name, scratch / name):
                found.differences.append(f"In {name}, {difference}.")
            same += not difference
    found.compared.append(
        f"{ESTIMATES}, {SUMMARY} and the tables were made again from the stored estimates, and "
        f"{counted(same, 'file')} came out the same. Figures and report.html are not compared."
    )


def _repeatable(summary: Summary, notes: list[str]) -> Iterator[CellResults]:
    """The cells whose rows can be computed again here. The `notes` say why the others cannot."""
    config, reasons = summary.config, list[str]()
    for each in distinct(summary.cells):
        planned = each.planned
        assert planned
        process = config.parts.processes[each.cell["process"]].function
        functions = (process, planned.call.function) if planned.call else ()
        present = config.experiment.first_with_same_numbers(each.cell["estimator"], config.revision)
        if any(function and not function.can_run for function in functions):
            reasons.append("they need the study's own code")
        elif each.unrepeatable:
            reasons.append(f"{each.unrepeatable[0]} has randomness or state of its own")
        elif planned.revision != present and not planned.producer.estimator_code:
            reasons.append("an earlier release computed them, by a method that has since changed")
        else:
            yield each
    for reason in dict.fromkeys(reasons):
        cells = counted(reasons.count(reason), "cell")
        notes.append(printable(f"The rows of {cells} were not computed again, since {reason}."))
