"""The guides run as written, the reference is whole, and the docs link only to what exists."""

import inspect
import json
import re
import textwrap
from pathlib import Path

import pandas as pd
import pytest
from pages import blocks_of, follow, require_among
from support import ROOT

import fouinfer
from fouinfer.experiments import presets
from fouinfer.experiments.config import loading, presentation
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.summary.measures import MEASURES

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "results/README.md"]
PAGES += sorted((ROOT / "docs").glob("*.md"))
TUTORIAL = ROOT / "docs/tutorial.md"


def numbers(printed, parameter):
    return [float(cell) for cell in re.search(rf"^{parameter} +(.*)", printed, re.M)[1].split()]


@pytest.mark.system
def test_the_walk_through_the_paper(cli, tmp_path):
    follow(blocks_of(TUTORIAL, 1), cli)
    assert (tmp_path / "paper/tables/mean_H0.3_vs_paper.md").exists()
    errors = pd.read_csv(tmp_path / "study/summary.csv").groupby("average").rmse.min()
    assert errors[True] < errors[False]


@pytest.mark.system
def test_the_walk_along_a_record(cli):
    _, bare, named, _, in_python = follow(blocks_of(TUTORIAL, 2), cli)
    printed = bare, named, in_python
    assert all("kinetic + full exposure" in each for each in printed)
    (*_, low, high), (*_, named_low, named_high), _ = (numbers(p, "hurst") for p in printed)
    assert low <= named_low < 0.3 < named_high <= high


@pytest.mark.system
def test_the_walk_through_tracks(cli, tmp_path):
    printed = follow(blocks_of(TUTORIAL, 3), cli)[1]
    hurst, se, *_ = numbers(printed, "hurst")
    assert abs(hurst - 0.35) < 3 * se
    assert numbers(printed, "hurst_spread")[0] < 0.05
    assert len(pd.read_csv(tmp_path / "tracks.csv")) == 200


@pytest.mark.system
@pytest.mark.parametrize("page", ["own-code", "reports", "theorems", "archive"])
def test_a_guide_prints_what_it_shows(cli, page):
    follow(blocks_of(ROOT / f"docs/{page}.md"), cli)
    assert Path("study/summary.csv").exists()


@pytest.mark.system
@pytest.mark.parametrize("page", ["choosing", "commands", "drift", "league", "tracks"])
def test_a_page_prints_what_it_shows_of_the_tutorials_files(cli, page):
    simulating = blocks_of(TUTORIAL, 2)[0][1].splitlines()[0]
    follow([("console", simulating), blocks_of(TUTORIAL, 3)[0]], cli)
    assert follow(blocks_of(ROOT / f"docs/{page}.md"), cli)


def test_no_command_of_a_guide_escapes_these_tests():
    has_one = [
        page.name for page in PAGES if re.search(r"^    fouinfer ", page.read_text("utf-8"), re.M)
    ]
    assert has_one == ["install.md", "sweep-reference.md"]  # they need a clone


def test_a_number_that_a_page_misquotes_is_caught():
    with pytest.raises(AssertionError):
        require_among(["bias 0.30"], ["bias 0.35"])


@pytest.mark.system
def test_the_notebook(cli):
    cells = json.loads((ROOT / "examples/study.ipynb").read_text("utf-8"))["cells"]
    assert not any(each.get("outputs") for each in cells)
    code = "\n".join("".join(each["source"]) for each in cells if each["cell_type"] == "code")
    exec(code, names := {})
    assert "Median ratio" in Path("study/tables/errors.tex").read_text("utf-8")
    assert Path("errors.pdf").exists()
    bias = names["summary"].query("tail == 3 and n == 4000").set_index("estimator").bias
    assert bias["median_ratio"] > 0.02 > abs(bias["variogram"])


@pytest.mark.filterwarnings("ignore::fouinfer.EstimateWarning")
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.system] if name == "archive" else [])
        for name in filter(str.islower, fouinfer.__all__)
    ],
)
def test_a_public_function_lists_its_parameters_and_its_example_runs(cli, name):
    text, example = inspect.getdoc(function := getattr(fouinfer, name)).split("Example:\n")
    assert not [each for each in inspect.signature(function).parameters if each not in text]
    exec(textwrap.dedent(example), {"fouinfer": fouinfer})


def test_the_reference_has_every_key_axis_and_column():
    quoted = set(re.findall(r"`([\w.-]+)`", (ROOT / "docs/sweep-reference.md").read_text("utf-8")))
    names = {*loading.KEYS, *presentation.KEYS, *Parts.of([], [], []).axes, *MEASURES}
    for name, experiment in presets.EXPERIMENTS.items():
        names |= {name, *experiment.summarised, *experiment.appended, *experiment.measures}
    parameter = "^(hurst|sigma_sq|epsilon|noise|tau|drift)_"
    lacking = [name for name in names - quoted if re.sub(parameter, "P_", name) not in quoted]
    assert not [name for name in lacking if name.removesuffix("_se") not in quoted]


def test_the_index_has_every_page():
    index = (ROOT / "docs/README.md").read_text("utf-8")
    pages = {each.name for each in (ROOT / "docs").glob("*.md")} - {"README.md"}
    assert not [name for name in pages if f"({name})" not in index]


@pytest.mark.system
def test_a_study_of_ones_own(cli, tmp_path):
    follow(blocks_of(ROOT / "docs/sweeps.md"), cli)
    bias = pd.read_csv(tmp_path / "study/summary.csv").set_index(["tail", "estimator"]).bias
    assert bias[3, "ratio lag=1"] > bias[3, "ratio lag=8"] > abs(bias[3, "variogram"])
    assert (tmp_path / "study/report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
