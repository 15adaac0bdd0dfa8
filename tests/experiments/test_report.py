"""What a referee is handed: tables, LaTeX, figures and the page."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import TESTS, rows_of

import fouinfer
from fouinfer.experiments.store.folder import Store

CONFIG = {"experiment": "compare", "process": "fbm", "hurst": 0.3, "dt": 1, "n": [100, 400]}
CONFIG |= {"estimators": ["gph"], "paths": 20, "seed": 1, "figure_format": "svg"}
LABELS = ["<b>a_b & 50%</b>", "_a|$b", "=1+1"]


def mostly_fails(x, dt):
    return 0.3 if x[1] > 0.7 else 1 / 0


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Its folder, and the figures of its report."""
    folder, figures, save = tmp_path_factory.mktemp("study"), [], Figure.savefig
    functions = [lambda x, dt: (x[1], -1, x[2] + 9), mostly_fails, lambda x, dt: 1 / 0]
    fouinfer.sweep(CONFIG, folder, estimators=dict(zip(LABELS, functions, strict=True)), jobs=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", lambda f, *a, **k: figures.append(f) or save(f, *a, **k))
        assert fouinfer.report(folder) == folder / "report.html"
    names = re.findall(r"<code>figures/(\w+)", (folder / "report.html").read_text("utf-8"))
    return folder, dict(zip(names, dict.fromkeys(figures), strict=False))


def test_the_page_stands_alone_and_says_what_was_done(study):
    page = (study[0] / "report.html").read_text("utf-8")
    assert {source[:5] for source in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:"}
    for words in ("n = 100, 400", "20 paths", "The seed is 1", "numpy", "ZeroDivisionError", "±"):
        assert words in page
    names = {"bias", "std", "rmse", "coverage", "width", "zip", "qq", "rate_n", "overview"}
    assert {file.stem for file in (study[0] / "figures").glob("*.svg")} == names


def test_the_figures_draw_the_summary(study):
    folder, figures = study
    rows = [row for row in rows_of(folder / "summary.csv") if row["estimator"] == "gph"]
    (panel,) = figures["bias"].axes
    line, _, (bars,) = panel.containers[0]
    assert line.get_xydata().tolist() == [[int(row["n"]), float(row["bias"])] for row in rows]
    assert np.ptp(bars.get_segments()[0][:, 1]) == pytest.approx(4 * float(rows[0]["bias_se"]))
    assert (panel.get_xscale(), panel.get_title()) == ("log", "")
    assert len({each[0].get_marker() for each in panel.containers}) == 3
    covers, misses = (len(each.get_segments()) for each in figures["zip"].axes[0].collections)
    assert (covers / 20, covers + misses) == (float(rows[0]["coverage"]), 20)
    assert not any(each.get_supxlabel() or each.get_suptitle() for each in figures.values())


def test_a_bar_of_coverage_stays_between_0_and_1(study):
    (panel,) = study[1]["coverage"].axes
    bars = [each for _, _, (lines,) in panel.containers for each in lines.get_segments()]
    ends = np.concatenate([bar[:, 1] for bar in bars if bar.size])
    assert 0 <= ends.min() < ends.max() == 1


def test_a_label_stays_text(study):
    folder, figures = study
    page, legend = (
        (folder / "report.html").read_text("utf-8"),
        figures["bias"].legends[0].get_texts(),
    )
    assert all(html.escape(label) in page for label in LABELS)
    assert "<b>" not in page
    shown = {each.get_text().replace("\\$", "$").lstrip("\u200b") for each in legend}
    assert shown == {"gph", *LABELS[:2], "some or all paths failed"}
    markdown = (folder / "tables/compare.md").read_text("utf-8")
    assert all(each in markdown for each in (r"\<b\>a_b \& 50%\</b\>", r"\_a\|\$b"))
    assert r"$<$b$>$a\_b \& 50\%$<$/b$>$" in (folder / "tables/compare.tex").read_text("utf-8")
    for name in ("summary.csv", "estimates.csv", "tables/rmse_by_estimator.csv"):
        assert not re.search(r"(^|,)=", (folder / name).read_text("utf-8"), re.M)


def test_failures_are_marked_and_cannot_win(study, tmp_path):
    lines = (study[0] / "tables/compare.md").read_text("utf-8").splitlines()
    assert (lines[2].endswith("failed |"), lines[-1].endswith("| 20 |")) == (True, True)
    latex = (study[0] / "tables/rmse_by_estimator.tex").read_text("utf-8")
    assert re.search(r"\$100\$ & \$0\.\d+.*of 20 failed.*\n.*\(0\.\d+", latex)
    assert "mathbf" not in latex  # the one with failures has no error on its other paths
    functions = {"mostly": mostly_fails, "always": lambda x, dt: 1 / 0}
    changes = {"timed": True, "figure": "league", "n": 100}
    fouinfer.sweep(CONFIG | changes, tmp_path, estimators=functions, jobs=1)
    row = (tmp_path / "tables/league.md").read_text("utf-8").splitlines()[4]
    assert re.fullmatch(
        r"\| 0.3 \| mostly ≈ gph \| .* \| 0 \(\d+ of 20 failed\) \| 20 of 20 failed \|", row
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles(study, tmp_path):
    inputs = "\n\n".join(rf"\input{{{file}}}" for file in study[0].glob("tables/*.tex"))
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text(start + inputs + r"\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True, input="")


def test_a_running_sweep_is_reported_as_far_as_it_has_got(cli):
    config = CONFIG | {"figure_format": "none", "n": 100, "estimators": "variogram"}
    Path("c.yaml").write_text(json.dumps(config))
    cli("sweep c.yaml -o out")
    whole = Path("out/summary.csv").read_bytes()
    lost = next(
        p for p in Path("out/pieces").iterdir() if json.loads(p.read_text("utf-8"))["paths"][1]
    )
    count = len(range(*json.loads(lost.read_text("utf-8"))["paths"]))
    lost.unlink()
    assert f"{20 - count} of 20 estimates are already" in cli("sweep c.yaml -o out --dry-run").err
    with Store(Path("out")).locked():
        assert f"{count} of 20 estimates are missing" in cli("report out").err
    assert rows_of("out/summary.csv")[0]["status"] == f"unfinished: {20 - count} of 20 paths"
    assert (cli("sweep c.yaml -o out").status, Path("out/summary.csv").read_bytes()) == (0, whole)
    assert not Path("out/report.html").exists()


@pytest.mark.parametrize("name", ["1/sweep", "1/fit", "2/compare", "2/own"])
def test_a_released_folder_is_reported_whole(tmp_path, name):
    shutil.copytree(TESTS / "formats" / name, tmp_path / "out")
    assert "unfinished" not in fouinfer.report(tmp_path / "out").read_text("utf-8")
    for file in ("summary.csv", "estimates.csv"):
        old, new = rows_of(TESTS / "formats" / name / file), rows_of(tmp_path / "out" / file)
        assert all(a.items() <= b.items() for a, b in zip(old, new, strict=True))


def test_an_unknown_config_lists_them_all(cli):
    lines = cli("sweep nosuch", status=2).err.splitlines()
    assert len(lines) == len(list((TESTS.parent / "configs").iterdir())) + 2
    assert any(re.fullmatch(r"  paper-hurst +The paper's six tables.*", line) for line in lines)


def test_a_whole_number_keeps_its_digits_in_a_table(tmp_path):
    config = CONFIG | {"n": None, "horizon": [100, 16384], "paths": 2, "figure_format": "none"}
    fouinfer.sweep(config, tmp_path, jobs=1)
    assert "| 16384 | 16384 |" in (tmp_path / "tables" / "compare.md").read_text("utf-8")
