"""A sweep's folder, copied for an archive: its current rows, its code, and no private path."""

import os
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from fouinfer.experiments.archive.check import as_if_stored
from fouinfer.experiments.archive.same_files import first_difference
from fouinfer.experiments.archive.zip_file import files_in
from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.parts.functions import Function
from fouinfer.experiments.reopen import reopen, stored_config, stored_parts, stored_study
from fouinfer.experiments.store.folder import Store
from fouinfer.experiments.store.kept_code import CODE, KeptCode, checksum_of
from fouinfer.experiments.store.pieces import Piece
from fouinfer.experiments.store.results import HeldRows, Results
from fouinfer.experiments.store.software import NUMERICAL
from fouinfer.experiments.summary.cells import (
    CellResults,
    cell_results,
    distinct,
    is_complete,
    seconds_spent,
)
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import listed
from fouinfer.messages.wording import audience, flag, option
from fouinfer.version import __version__

Warn = Callable[[str], None]
# The folders of an absolute path, on any system, as an error's message may have them.
FOLDERS = re.compile(
    r"(?<![\w.:/\\])(?:[A-Za-z]:)?(?:[/\\]+[\w.+~-]+(?: [\w.+~-]+)?)+[/\\]+(?=[\w.])"
)
PATHS_A_PIECE = 20_000


def copy_study(
    original: Store, folder: Path, include: Sequence[Path], given: Parts, warn: Warn
) -> None:
    """Write the copy, which has no outputs yet.

    A function that is `given` replaces the kept one, and is taken to have made the stored rows.
    """
    if original.shard:
        raise InputError(f"{original.folder} is only a shard. Merge the shards, and archive that.")
    parts = _with_given(stored_parts(original), given, warn)
    study, results, _ = reopen(
        original, warn, stored_study(original, stored_config(original, parts))
    )
    cells = cell_results(study, results)
    if not (original.record.get("complete") and is_complete(cells)):
        raise InputError(f"The sweep in {original.folder} is unfinished. Run it to its end first.")
    copy = Store(folder)
    with copy.locked():
        copy.begin(
            study,
            Results(HeldRows(study), trust=replace(results.trust, first_paths={})),
            [original],
        )
        for cell in distinct(cells):
            for piece in _pieces(cell, study.revision):
                copy.save(piece, study.settings)
        copy.keep_code(parts, warn, original)
        _require_all_code(copy, original, parts)
        kept = _with_included(copy.code, include, folder)
        named = parts.mapped(lambda name, each: replace(each, origin=kept.functions[name].origin))
        copy.update_record(
            **{name: original.record.get(name, []) for name in ("versions", "earlier_versions")},
            archived=__version__,
            functions=named.description,
            code=replace(kept, places={}).as_record,
            packages=copy.record["packages"] | _numerical_versions(original),
            remembered=original.remembered,
            revision=study.revision,
            seconds=original.record.get("seconds", seconds_spent(cells)),
            complete=True,
        )


def _numerical_versions(original: Store) -> dict[str, str]:
    """All that a folder of an earlier release knows of its packages."""
    return {name: original.record["versions"][name] for name in NUMERICAL}


def _with_given(stored: Parts, given: Parts, warn: Warn) -> Parts:
    functions, known = dict(given.each_function()), dict(stored.each_function())
    if unknown := [name for name in functions if name not in known]:
        raise InputError(
            f"The sweep had no {unknown[0]}. It had {', '.join(known) or 'none'}: give only those."
        )

    def with_code(name: str, old: Function) -> Function:
        if not (new := functions.get(name)):
            return old
        if old.fingerprint not in (new.fingerprint, *new.released_fingerprints):
            warn(f"The {name} is not the very code that ran. Only a sample shows that it agrees.")
        return as_if_stored(new, old)

    return stored.mapped(with_code)


def _pieces(cell: CellResults, revision: int) -> Iterator[Piece]:
    """The cell's current rows. A message in them keeps a file's name, but not its folders."""
    assert cell.planned
    key, stored = cell.planned.key, cell.stored

    def public(row: Row | None) -> Row:
        return {n: FOLDERS.sub("", v) if isinstance(v, str) else v for n, v in (row or {}).items()}

    yield Piece(range(0), {key: [public(stored.theory)]}, revision)
    for start in range(0, len(cell.paths), PATHS_A_PIECE):
        paths = cell.paths[start : start + PATHS_A_PIECE]
        seconds = stored.seconds * len(paths) / len(cell.paths)
        yield Piece(paths, {key: [public(stored.row(k)) for k in paths]}, revision, seconds)


def _require_all_code(copy: Store, original: Store, parts: Parts) -> None:
    kept = copy.code
    if edited := kept.edited(copy.folder):
        raise InputError(
            f"{original.folder / CODE / edited[0]} is no longer the file that ran. Restore it, or "
            "run the sweep again."
        )
    for name, function in parts.each_function():
        kind = name.partition(" ")[0]
        if name not in kept.functions:
            cause, remedy = "an earlier release made it", f"Give it with {_option(kind, function)}"
        elif cause := kept.functions[name].obstacle:
            remedy = (
                f"Write it in a file, have that read any data from another, and give it with "
                f"{_option(kind, function)}"
            )
        else:
            continue
        raise InputError(f"The folder lacks the code of the {name}, since {cause}. {remedy}.")


def _option(kind: str, function: Function) -> str:
    if audience.get() == "shell":
        return option(kind, function.origin or f"FILE.py:{function.name}")
    return option({"process": "processes", "theory": "theory"}.get(kind, f"{kind}s"))


def _with_included(kept: KeptCode, include: Sequence[Path], copy: Path) -> KeptCode:
    """Put these files where the study's code will look for them."""
    included = dict(kept.included)
    for given in include:
        if not given.exists():
            raise InputError(f"{flag.include} names {given}, which does not exist. Check the path.")
        for file in files_in(given) if given.is_dir() else [given]:
            if "__pycache__" in file.parts:
                continue
            if (place := kept.place_of(file, copy)) is None:
                raise InputError(
                    f"{file} lies outside the folder in which the sweep was started, so no "
                    "relative path leads to it. Move it in, and let your code read it there."
                )
            if place not in kept.files:  # a source file is already there, as it was when it ran
                (copy / CODE / place).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(file, copy / CODE / place)
                included[place] = checksum_of(file.read_bytes())
    return replace(kept, included=included)


def warn_of_changed_files(original: Store, copy: Store, warn: Warn) -> None:
    """The archive's tables were made anew, and must not differ in silence from the folder's."""
    names = [name for name in original.outputs if name.endswith((".csv", ".md", ".tex"))]
    pairs = ((name, original.folder / name, copy.folder / name) for name in names)
    if changed := [
        n for n, old, new in pairs if old.exists() and new.exists() and first_difference(old, new)
    ]:
        warn(
            f"The archive's files were made anew from the estimates, and differ from the folder's "
            f"{listed(changed)}. Those were edited, name a folder, or are of an earlier release."
        )


def require_no_private_path(copy: Path, original: Store) -> None:
    """Refuse a file that names one of the author's folders, as code with an absolute path does."""
    places = [original.folder.resolve() / each for each in original.code.places]
    folders = {
        Path(os.path.abspath(each)) for each in (Path.home(), Path.cwd(), original.folder, *places)
    }
    spellings = {
        text for each in folders if each != each.parent for text in (str(each), each.as_posix())
    }
    private = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, spellings))})(?![\w.-])".encode())
    for file in files_in(copy):
        with open(file, "rb") as lines:
            for number, line in enumerate(lines, 1):
                if found := private.search(line):
                    raise InputError(
                        f"Line {number} of {file.relative_to(copy).as_posix()} names your folder "
                        f"{found[1].decode()}, which no reader has. Use a relative path there, "
                        "and run the sweep again."
                    )
