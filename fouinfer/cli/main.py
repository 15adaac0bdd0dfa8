"""The `fouinfer` command, and how its failures become exit codes."""

import errno
import gc
import os
import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import Annotated

import typer

from fouinfer import __version__
from fouinfer.cli.commands import (
    archive,
    best_delta,
    check,
    estimate_drift,
    estimate_h,
    estimate_sigma,
    fit,
    merge,
    replay,
    report,
    simulate,
    spectral,
    sweep,
)
from fouinfer.cli.help import GroupedCommand
from fouinfer.cli.output import say, warn
from fouinfer.cli.streams import abandon_output, prepare_streams
from fouinfer.messages.errors import FouinferError, InputError, is_interrupt
from fouinfer.messages.wording import addressing

app = typer.Typer(
    no_args_is_help=True,
    add_completion=True,
    pretty_exceptions_enable=False,
    # In a pipe, help stays plain text.
    rich_markup_mode="rich" if sys.stdout and sys.stdout.isatty() else None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
PANELS = {
    "Experiments": {
        "sweep": sweep,
        "simulate": simulate,
        "estimate-sigma": estimate_sigma,
        "estimate-h": estimate_h,
        "spectral": spectral,
        "best-delta": best_delta,
    },
    "After a sweep": {
        "report": report,
        "merge": merge,
        "replay": replay,
        "archive": archive,
        "check": check,
    },
    "Your own record": {"fit": fit, "estimate-drift": estimate_drift},
}
for panel, modules in PANELS.items():
    for name, module in modules.items():
        text = getattr(module, "HELP", None)
        app.command(name, cls=GroupedCommand, help=text, rich_help_panel=panel)(module.command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fouinfer {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run experiments with sweep, simulate, estimate-sigma, estimate-h and spectral, on signals
    that look like fractional Brownian motion from afar and are smooth up close.

    With a record of your own, start with `fouinfer fit FILE`. Numbers may be written like 2/3 or
    1e-4."""


@cache
def _command() -> Callable[..., object]:
    """The command, which Typer would otherwise build from its functions on every run."""
    return typer.main.get_command(app)


def run(arguments: list[str] | None = None) -> int:
    """0 on success, 2 on bad input, 1 when a computation failed, 130 on Ctrl-C."""
    try:
        with addressing("shell"), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            try:
                _command()(arguments, prog_name="fouinfer")
            finally:
                sys.stdout.flush()
    except SystemExit as finished:
        return int(finished.code or 0)
    except OSError as error:  # the readers and writers of files report their own
        abandon_output()
        is_closed_pipe_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL
        if not (isinstance(error, BrokenPipeError) or is_closed_pipe_on_windows):
            say(f"error: The output could not be written in full: {error}. Make room, or use -o.")
        return 1
    except MemoryError:
        say("error: Memory ran out. Use less data or fewer --jobs, or raise this process's limit.")
        return 1
    except KeyboardInterrupt:
        return 130
    except FouinferError as error:
        for line in (*getattr(error, "__notes__", ()), f"error: {error}"):
            say(line)
        return 2 if isinstance(error, InputError) else 1
    except Exception as error:
        if is_interrupt(error):
            return 130
        if os.environ.get("FOUINFER_TRACEBACK"):
            raise
        say(f"error: {type(error).__name__}: {error} (FOUINFER_TRACEBACK=1 shows where.)")
        return 1
    return 0


def main() -> None:
    # fouinfer shares out the cores itself, and idle BLAS threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_streams()
    # The libraries hold many lasting objects. Searching them for cycles, while they load
    # and again at exit, would take a third of a short run.
    gc.set_threshold(200_000)
    status = run()
    gc.freeze()
    sys.exit(status)
