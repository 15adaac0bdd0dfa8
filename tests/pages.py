"""Run the blocks of a page of the manual, in order, in the current folder."""

import io
import re
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import pytest

NUMBER = r"-?\d+(?:\.\d+)?(?:e-\d+)?"


def blocks_of(page, section=None):
    """Of the whole page, or of the part under its heading of this number."""
    text = page.read_text("utf-8")
    if section is not None:
        text = text.split("\n## ")[section]
    return re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)


def follow(blocks, cli):
    """A block whose first line names a file is saved, and any other is run.

    Returns what each command and each block of Python printed.
    """
    printed = []
    for language, code in blocks:
        if named := re.match(r"# (\w+\.\w+)\n", code):
            Path(named[1]).write_text(code[named.end() :], "utf-8")
        elif language == "python":
            with redirect_stdout(io.StringIO()) as stream:
                exec(code, {})
            printed.append(stream.getvalue())
        else:
            assert language == "console"
            if Path("slope.R").exists() and not shutil.which("Rscript"):
                pytest.skip("the rest of this page needs R")
            for command in re.sub(r"\\\n", "", code).split("$ fouinfer ")[1:]:
                words, *shown = command.splitlines()
                outcome = cli(words)
                assert outcome.status == 0, outcome.err
                require_among(shown, outcome.out.splitlines())
                printed.append(outcome.out)
    return printed


def require_among(shown, printed):
    """A page may leave lines out, and its numbers may differ as those of two machines do."""
    rest = iter(printed)
    for line in shown:
        assert line.startswith("--") or any(_is_alike(line, each) for each in rest), line


def _is_alike(shown, printed):
    if re.sub(NUMBER, "", shown).split() != re.sub(NUMBER, "", printed).split():
        return False
    numbers = [[float(each) for each in re.findall(NUMBER, line)] for line in (printed, shown)]
    return numbers[0] == pytest.approx(numbers[1], rel=0.03, abs=1e-4)
