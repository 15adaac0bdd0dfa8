"""Every command and config in the README is run, and prints what the README shows."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

README = (ROOT / "README.md").read_text()
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", README, re.DOTALL)
NUMBER = r"-?\d+(?:\.\d+)?(?:e-\d+)?"


def test_no_block_escapes_these_tests():
    assert [language for language, _ in BLOCKS] == ["sh", "yaml", "console", "console"]
    assert not re.search(r"^    \S", README, re.M)


@pytest.mark.parametrize(
    "block", [code for language, code in BLOCKS if language == "console"], ids=["sweep", "fit"]
)
def test_a_console_block_prints_what_it_shows(cli, block):
    Path("study.yaml").write_text(dict(BLOCKS)["yaml"])
    outcomes = [cli(words) for words in re.findall(r"^\$ fouinfer (.*)", block, re.M)]
    assert {each.status for each in outcomes} == {0}
    shown = [line for line in block.splitlines() if not line.startswith(("$", "--"))]
    printed = [line for line in outcomes[-1].out.splitlines() if not line.startswith("--")]
    for expected, found in zip(shown, printed[: len(shown)], strict=True):
        assert re.sub(NUMBER, "", found).split() == re.sub(NUMBER, "", expected).split()
        numbers = [[float(each) for each in re.findall(NUMBER, line)] for line in (found, expected)]
        assert numbers[0] == pytest.approx(numbers[1], rel=0.03, abs=1e-4)


def test_the_make_targets(tmp_path):
    """Installing and testing are only planned here, since this test already runs inside both."""
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    assert re.findall(r"make (\w+)", dict(BLOCKS)["sh"]) == ["install", "tables", "test"]
    plan = subprocess.check_output(["make", "-n", "install", "test"], cwd=tmp_path, text=True)
    assert re.search(r"venv \.venv.*pip install.*pytest", plan, re.DOTALL)
    here = [f"BIN={Path(sys.executable).parent}", "INSTALLED=", "PATHS=2"]
    subprocess.run(["make", "tables", *here], cwd=tmp_path, check=True, capture_output=True)
    assert len(list(tmp_path.glob("results/*/*/tables/*_vs_paper.md"))) == 9


def test_the_table_holds_the_stored_cells():
    stored = (ROOT / "results/paper/paper-hurst/tables/mean_H0.3_vs_paper.md").read_text()
    rows = re.findall(r"^\| (published|ours) (\|.*)", README, re.M)
    assert len(rows) == 2
    for source, cells in rows:
        assert re.search(rf"\| {source} \| [\d.]+ {re.escape(cells)}", stored)
