"""`fouinfer check`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from fouinfer.cli.options import number, switch
from fouinfer.cli.output import say, warn
from fouinfer.cli.progress import progress_bar
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError

USUAL_SECONDS = 60


def command(
    source: Annotated[
        Path, typer.Argument(metavar="ZIP|DIR", help="An archive, or a sweep's folder.")
    ],
    run_code: Annotated[
        bool, switch("--run-code", "Run the study's own code. Read it first.")
    ] = False,
    seconds: Annotated[
        float | None, number("--seconds", f"The time for the sample. By default, {USUAL_SECONDS}.")
    ] = None,
    all: Annotated[bool, switch("--all", "Compute every path again.")] = False,
) -> None:
    """Check a study's tables, and a sample of its paths.

    It says what it compared, and exits with 1 at any difference.

    \b
    Example:
      fouinfer check study.zip --run-code
    """
    from fouinfer.experiments.archive.check import check_study
    from fouinfer.experiments.sweep import Listener

    if all and seconds is not None:
        raise InputError("--all takes as long as it needs, and so no --seconds. Drop one.")
    limit = checks.non_negative("--seconds", USUAL_SECONDS if seconds is None else seconds)
    with progress_bar() as progress:
        found = check_study(
            source, run_code, math.inf if all else limit, Listener(say, warn, progress)
        )
    print(found)
    if not found.passed:
        raise typer.Exit(1)
