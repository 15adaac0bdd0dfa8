"""Labels, captions and layouts as journals print them."""

import re
import shutil
import subprocess
import warnings
from pathlib import Path

import pytest

import fouinfer

STUDY = {"experiment": "compare", "targets": ["mu", "large"], "dt": 1, "paths": 50, "seed": 1}
STUDY |= {"mu": [1, 2, 3, 4], "n": [50, 100], "figure_format": "none"}


def noise(rng, t, *, mu):
    return mu + rng.standard_normal(t.size), {"large": 1000 * mu}


def head(x, dt, k=10):
    return {"mu": x[:k].mean(), "large": 1000 * x[:k].mean()}


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(**keys):
        keys = STUDY | {"estimators": [{"head": {"k": [5, 20, 50]}}]} | keys
        own = {"processes": {"noise": noise}, "estimators": {"head": head}}
        fouinfer.sweep(keys, "out", jobs=1, **own)
        return fouinfer.load("out")

    return run


def table(**keys):
    where = {"target": "mu", "n": 50}
    return {"t": {"rows": "mu", "columns": "estimator", "measures": "rmse", "where": where} | keys}


def written(name):
    return Path("out", name).read_text("utf-8")


@pytest.mark.parametrize("letter", ["theta", "beta", "alpha", "rho", "nu", "sigma", "xi", "Phi"])
@pytest.mark.parametrize("place", ["labels: {n: {text: n, latex: @}}", "tables: {t: {caption: @}}"])
def test_latex_between_double_quotes_is_refused_with_the_remedy(cli, place, letter):
    start = "experiment: compare\nestimators: gph\nprocess: fbm\nH: 0.5\ndt: 1\nn: 99\npaths: 0\n"
    Path("c.yaml").write_text(start + place.replace("@", f'"$\\{letter}$"'))
    assert "single quotes" in cli("sweep c.yaml --dry-run", status=2).err
    Path("c.yaml").write_text(start + place.replace("@", f"'$\\{letter}$'"))
    cli("sweep c.yaml --dry-run")


@pytest.mark.parametrize(
    ("caption", "first_line"),
    [
        ("<b>*a*</b>", r"\<b\>\*a\*\</b\>"),
        ("# 1", r"\# 1"),
        ("2. Bias", r"2\. Bias"),
        ("0.5", "0.5"),
    ],
)
def test_a_caption_reaches_markdown_as_text(sweep, caption, first_line):
    sweep(tables=table(caption=caption))
    assert written("tables/t.md").splitlines()[0] == first_line


def test_a_caption_may_have_a_latex_form(sweep):
    caption = {"text": "Error of mu.", "latex": r"Error of $\hat\mu$."}
    figure = {"x": "n", "y": "rmse", "where": {"target": "mu", "mu": 1}, "caption": caption}
    sweep(tables=table(caption=caption), figures={"f": figure})
    assert written("tables/t.md").startswith("Error of mu.")
    assert written("tables/t.caption.tex").startswith(r"Error of $\hat\mu$. Brackets hold Monte")
    fouinfer.report("out")
    assert written("figures/f.caption.tex").startswith(r"Error of $\hat\mu$. Bars are two Monte")


def test_a_note_stands_only_under_a_table_that_needs_it(sweep):
    sweep(tables=table() | {"bare": table(errors=False, measures="mean")["t"]})
    first, second = fouinfer.report("out").read_text("utf-8").split("<strong>Table ")[1:3]
    assert ("Each ±" in first, "Bold marks" in first) == (True, True)
    assert ("Each ±" in second, "Bold marks" in second) == (False, False)


def test_a_scale_multiplies_values_errors_and_brackets(sweep):
    keys = table(measures=["bias", "mean", "paths"], brackets={"mean": "std"})["t"]
    study = sweep(tables={"t": keys | {"scale": 100}})
    plain, scaled = study.table("t", scale=1), study.table("t")
    counts = plain.columns.get_level_values("measure") == "paths"
    assert scaled.loc[:, ~counts].to_numpy() == pytest.approx(
        100 * plain.loc[:, ~counts].to_numpy()
    )
    assert (scaled.loc[:, counts] == 50).all(axis=None)
    for ending in ("md", "tex"):
        assert "Values are multiplied by 100" in written(f"tables/t.{ending}")


def test_a_layout_places_the_panels_or_is_refused(sweep):
    study, keys = sweep(), {"x": "n", "y": "rmse", "panels": "mu", "where": {"target": "mu"}}
    for layout in ([2, 2], [1, 4], [4, 1]):
        figure = study.plot(**keys, layout=layout)
        assert list(figure.axes[0].get_gridspec().get_geometry()) == layout
    for layout in ([1, 2], [3, 3], [1, 5]):
        with pytest.raises(fouinfer.InputError, match="does not suit the 4 panels"):
            study.plot(**keys, layout=layout)


def test_only_panels_of_one_target_share_a_scale(sweep):
    figure = sweep().plot(x="mu", y="rmse", panels=["target", "n"])
    tops = [panel.get_ylim()[1] for panel in figure.axes]
    assert tops[0] == tops[1] < 1 < 100 < tops[2] == tops[3]


def test_a_loaded_figure_embeds_the_sweeps_fonts(sweep):
    sweep().plot(x="mu", y="rmse", panels=["target", "n"]).savefig("loaded.pdf")
    pdf = Path("loaded.pdf").read_bytes()
    assert (b"/CIDFontType2" in pdf, b"/Type3" in pdf) == (True, False)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_a_wide_table_fits_an_article_or_is_warned_of(sweep):
    measures = ["bias", "rmse", "mean", "std"]
    tables = {f"t{k}": table(measures=measures[:k])["t"] for k in (1, 2, 3, 4)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sweep(tables=tables)
    said = " ".join(str(each.message) for each in caught)
    boxes = [rf"\sbox0{{\input{{out/tables/{name}}}}}\typeout{{is \the\wd0}}" for name in tables]
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("a.tex").write_text("\n".join([start, *boxes, r"\end{document}"]))
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "a.tex"], text=True)
    widths = dict(zip(tables, map(float, re.findall(r"is ([\d.]+)pt", log)), strict=True))
    excess = dict(re.findall(r"tables/(t\d).tex is about (\d+) pt", said))
    assert max(widths["t1"], widths["t2"]) <= 345  # three and six results, with their errors
    assert list(excess) == [name for name, width in widths.items() if width > 345] != []
    assert 345 + int(excess["t4"]) == pytest.approx(widths["t4"], rel=0.03)
    assert f"about {excess['t4']} pt wider" in written("tables/t4.tex")


def test_a_failed_call_is_one_path_but_an_estimate_for_each_target(tmp_path, monkeypatch):
    def fragile(x, dt, k=10):
        if x[0] > 2:
            raise ValueError("too high")
        return head(x, dt, k)

    monkeypatch.chdir(tmp_path)
    keys = STUDY | {"mu": 1, "n": 50, "estimators": [{"fragile": {"k": [5, 20]}}]}
    keys |= {"tables": table(measures=["bias", "rmse"], rows="n")}
    keys["tables"]["t"]["columns"] = ["estimator", "measure"]
    own = {"processes": {"noise": noise}, "estimators": {"fragile": fragile}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        failed = fouinfer.sweep(keys, "out", jobs=1, **own)["failed"]
        fouinfer.report("out")
    said = " ".join(str(each.message) for each in caught)
    assert f"k=5 failed on {failed[0]} paths" in said
    assert f"4 rows had failures, in {failed.sum()} estimates" in said
    assert f"failed to give {failed.sum()} estimates, in 4 rows" in written("report.html")
    # The note has a line of its own, or it would double the width of each column.
    assert f" & ({failed[0]} of 50 failed)" * 4 in written("tables/t.tex")


@pytest.mark.parametrize("name", ["compare", "league"])
def test_the_experiments_own_figure_heeds_the_labels(sweep, name):
    sweep(labels={"mu": "Level"}, figure=name, figure_format="svg")
    drawn = written("figure.svg")
    assert "error of Level" in drawn
    assert "Level = 2" in drawn
