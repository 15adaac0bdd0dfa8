"""The tutorial runs as written, and the docs link only to what exists."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "results/README.md"]
PAGES += sorted((ROOT / "docs").glob("*.md"))


def walk(number, folder, page="tutorial"):
    """What each block of this walk prints."""
    text = (ROOT / f"docs/{page}.md").read_text().split("\n## ")[number]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    runners = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "text": True}
    return [
        subprocess.check_output([*runners[language], code], **options)
        for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)
    ]


def numbers(printed, parameter):
    return [float(cell) for cell in re.search(rf"^{parameter} +(.*)", printed, re.M)[1].split()]


def test_the_walk_through_the_paper(tmp_path):
    walk(1, tmp_path)
    assert (tmp_path / "paper/tables/mean_H0.3_vs_paper.md").exists()
    errors = pd.read_csv(tmp_path / "study/summary.csv").groupby("average").rmse.min()
    assert errors[True] < errors[False]


def test_the_walk_along_a_record(tmp_path):
    printed = walk(2, tmp_path)
    assert all("kinetic + full exposure" in each for each in printed)
    (*_, low, high), (*_, named_low, named_high), _ = (numbers(p, "hurst") for p in printed)
    assert low <= named_low < 0.3 < named_high <= high


def test_the_walk_through_tracks(tmp_path):
    printed = walk(3, tmp_path)[1]
    hurst, se, *_ = numbers(printed, "hurst")
    assert abs(hurst - 0.35) < 3 * se
    assert numbers(printed, "hurst_spread")[0] < 0.05
    assert len(pd.read_csv(tmp_path / "tracks.csv")) == 200


def test_a_study_of_ones_own(tmp_path):
    walk(1, tmp_path, "sweeps")
    bias = pd.read_csv(tmp_path / "study/summary.csv").set_index(["tail", "estimator"]).bias
    assert bias[3, "ratio lag=1"] > bias[3, "ratio lag=8"] > abs(bias[3, "variogram"])
    assert (tmp_path / "study/report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
