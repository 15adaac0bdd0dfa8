"""`fouinfer report`."""

from fouinfer.cli.commands.sweep import Folder
from fouinfer.cli.output import say, warn
from fouinfer.cli.progress import progress_bar


def command(folder: Folder) -> None:
    """Write a sweep's report.html, figures and LaTeX.

    It needs only the folder, whose sweep may be finished, stopped or running.

    \b
    Example:
      fouinfer report runs/study
    """
    from fouinfer.api.report import write_report
    from fouinfer.experiments.engine.run import Listener

    with progress_bar() as progress:
        page = write_report(folder, Listener(say, warn, progress))
    say(f"Wrote {page}, with its figures/ and tables/ beside it.")
