"""`fouinfer archive`."""

from pathlib import Path
from typing import Annotated

from fouinfer.cli.commands.sweep import (
    Estimators,
    Folder,
    Measures,
    Processes,
    Theories,
    load_parts,
)
from fouinfer.cli.options import text
from fouinfer.cli.output import say, warn
from fouinfer.cli.progress import progress_bar


def command(
    folder: Folder,
    output: Annotated[Path, text("-o --output", "FILE.zip", "The archive to write.")],
    include: Annotated[
        list[Path] | None,
        text("--include", "FILE", "A file or folder that your code reads. May be repeated."),
    ] = None,
    estimator: Estimators = None,
    process: Processes = None,
    measure: Measures = None,
    theory: Theories = None,
) -> None:
    """Pack a sweep, its code and software for a journal.

    The archive is checked in an empty folder before it is written. Give your functions only if the
    folder lacks their code, as one of an earlier release does.

    \b
    Example:
      fouinfer archive runs/study -o study.zip --include data.csv
    """
    from fouinfer.api.archive import write_archive
    from fouinfer.experiments.sweep import Listener

    given = load_parts(process, estimator, measure, theory)
    with progress_bar():
        write_archive(folder, output, include or (), given, Listener(say, warn))
    say(f"Wrote {output}.")
