"""`fouinfer.archive` and `fouinfer.check`."""

import math
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from fouinfer.api.messages import naming_keywords
from fouinfer.api.report import make_report
from fouinfer.api.sweep import QUIET, Functions, Theory, parts_of
from fouinfer.experiments.archive import installing
from fouinfer.experiments.archive.check import Check, check_study
from fouinfer.experiments.archive.copying import (
    copy_study,
    require_no_private_path,
    warn_of_changed_files,
)
from fouinfer.experiments.archive.readme import readme
from fouinfer.experiments.archive.zip_file import pack
from fouinfer.experiments.config.loading import PACKAGE
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.parts.user_code.libraries import is_users_file
from fouinfer.experiments.reopen import open_store
from fouinfer.experiments.store.kept_code import CODE
from fouinfer.experiments.sweep import Listener
from fouinfer.files.writing import atomic_file, check_destination
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import addressing, flag

# The trial of a new archive computes a path of every cell, and then more for this long.
TRIAL_SECONDS = 5


@naming_keywords()
def archive(
    folder: str | Path,
    output: str | Path,
    *,
    include: Sequence[str | Path] = (),
    processes: Functions | None = None,
    estimators: Functions | None = None,
    measures: Functions | None = None,
    theory: Theory | None = None,
) -> Path:
    """Write a finished sweep as one zip file, from which anyone can check it or make it again.

    Args:
        folder: That of the sweep, which is not changed.
        output: The .zip file. It is written only once it has passed `check` in an empty folder.
        include: Further files or folders that your code reads, such as data or an R script.
        processes: Your processes by name, if the folder lacks their code.
        estimators: The same for your estimators.
        measures: The same for your measures.
        theory: The same for your theory.

    Example:
        config = {"experiment": "hurst", "hurst": 0.3, "epsilon": 0.01, "alpha": 0.5, "seed": 1}
        fouinfer.sweep(config, "study")
        fouinfer.archive("study", "study.zip")
    """
    files = [include] if isinstance(include, str | Path) else include
    given = parts_of(processes, estimators, measures, theory)
    return write_archive(Path(folder), Path(output), [*map(Path, files)], given, QUIET)


@naming_keywords()
def check(source: str | Path, *, run_code: bool = False, seconds: float | None = 60) -> Check:
    """Make a study's tables again from its estimates, and a sample of those from their seeds.

    The result is true if nothing differs. Print it to read what was compared; it also has the
    sentences in `compared`, `not_compared` and `differences`.

    Args:
        source: A file that `archive` wrote, or a sweep's folder.
        run_code: Run the study's own code. A study that has any needs this, so read that first.
        seconds: The time for the sample. With None, every path is computed again.

    Example:
        config = {"experiment": "hurst", "hurst": 0.3, "epsilon": 0.01, "alpha": 0.5, "seed": 1}
        fouinfer.sweep(config, "study")
        assert fouinfer.check("study", seconds=1)
    """
    limit = math.inf if seconds in (None, math.inf) else checks.non_negative("seconds", seconds)
    return check_study(Path(source), checks.switch("run_code", run_code), limit, QUIET)


def write_archive(
    folder: Path, output: Path, include: Sequence[Path], given: Parts, listener: Listener
) -> Path:
    """Copy the study, write its report and README in the copy, zip that, and try the zip."""
    check_destination(output, [".zip"], "output")
    original = open_store(folder)
    with TemporaryDirectory(ignore_cleanup_errors=True) as name:
        scratch = Path(name).resolve()
        copy = scratch / "copy" / output.stem
        copy_study(original, copy, include, given, listener.warn)
        # From there, the commands in the report name no folder of the author's.
        start = copy / CODE if (copy / CODE).is_dir() else copy
        with chdir(start), addressing("shell"):
            here = Path(os.path.relpath(copy, start))
            page, summary = make_report(
                here, Listener(listener.note, lambda _: None), None, Parts()
            )
        store = open_store(copy)
        warn_of_changed_files(original, store, listener.warn)
        packages, python = store.record["packages"], store.record["versions"]["python"]
        for package in installing.unavailable(packages):
            listener.warn(f"{package} came from your own disk, so send it to the reader too.")
        installing.write_wheel(copy / installing.WHEEL)
        pins = "".join(f"{line}\n" for line in installing.requirements(packages, python))
        (copy / "requirements.txt").write_text(pins, "utf-8")
        (copy / "README.md").write_text(readme(output.stem, summary, store, page.captions), "utf-8")
        require_no_private_path(copy, original)
        pack(copy, trial := scratch / output.name)
        listener.note(_tried(trial, scratch / "empty"))
        with atomic_file(output) as target, open(trial, "rb") as source:
            shutil.copyfileobj(source, target)
    return output


def _tried(archive: Path, empty: Path) -> str:
    """Check the archive as a stranger would, in a Python that sees none of the author's folders.

    Returns what the check printed.
    """
    empty.mkdir()
    inherited = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    folders = [os.path.abspath(each) for each in inherited if each]
    folders = [each for each in folders if Path(each) == PACKAGE.parent or not is_users_file(each)]
    words = [sys.executable, "-P", "-m", "fouinfer", "check", str(archive), "--run-code"]
    done = subprocess.run(
        [*words, "--seconds", str(TRIAL_SECONDS)],
        cwd=empty,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(folders), "PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode == 0:
        return f"It was tried in an empty folder. {' '.join(done.stdout.splitlines()[-6:])}"
    lines = done.stdout.splitlines()[:-1] or done.stderr.splitlines()
    raise InputError(
        f"No archive was written, since it failed its check in an empty folder. {lines[-1]} If "
        f"your code reads a file, add that with {flag.include}. If the code or its data has "
        "changed, run the sweep again."
    )
