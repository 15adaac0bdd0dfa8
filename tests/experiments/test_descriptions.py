"""`labels`, `tables`, `figures` and `compare`, and `load`."""

import math
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from support import TESTS, rows_of

import fouinfer
from fouinfer.experiments.config.loading import load_config
from fouinfer.experiments.config.study import load_study
from fouinfer.experiments.report.findings import findings
from fouinfer.experiments.store.results import HeldRows, Results
from fouinfer.experiments.summary.summarise import summarise
from fouinfer.messages.latex import PLAIN, escaped, left_over

SOURCE = '''import math
import numpy as np
def ratio_test(x, dt, q=2):
    """The variance ratio."""
    ratio = np.mean((x[q:] - x[:-q]) ** 2) / (q * np.mean(np.diff(x) ** 2))
    z = (ratio - 1) / math.sqrt(2 * (2 * q - 1) * (q - 1) / (3 * q * x.size))
    return {"hurst": 0.5 + math.log(ratio, q) / 2, "pvalue": math.erfc(abs(z) / 2**0.5)}
def mean_error(estimates, truth):
    return abs(estimates - truth).mean()
'''
STUDY = """
experiment: compare
targets: [hurst, pvalue]
estimators: [{ratio_test: {q: [2, 8]}}]
tests: {levels: [0.01, 0.05], null_at: {hurst: 0.5}}
measures: [mse, mean_error]
dt: 1
paths: 30
seed: 1
figure_format: svg
grid: {process: fbm, hurst: [0.45, 0.5, 2/3], n: [128, 512]}
labels: {ratio_test q=2: "VR(2)", ratio_test q=8: {text: VR(8), latex: '$V_8$'}, n: Length}
tables:
  errors: {rows: [n, H], columns: [estimator, measure], measures: [bias, std], digits: 4}
figures:
  power: {x: hurst, y: rejection_0.05, lines: estimator, panels: n}
"""
OWN = "--estimator mine.py:ratio_test --measure mine.py:mean_error"


@pytest.fixture
def sweep(cli):
    Path("mine.py").write_text(SOURCE)
    Path("c.yaml").write_text(STUDY)
    return lambda *flags, to="out", **how: cli(f"sweep c.yaml -o {to} {OWN}", *flags, **how)


def outputs(folder):
    files = (each for each in Path(folder).rglob("*.*") if each.suffix != ".json")
    return {
        each.relative_to(folder): each.read_bytes() for each in files if "lock" not in each.name
    }


def test_a_table_and_a_figure_are_as_described(sweep):
    assert sweep().status == 0
    study, table = fouinfer.load("out"), rows_of("out/tables/errors.csv")
    rows = study.summary.query("target == 'hurst'").set_index(["n", "hurst", "estimator"])
    assert [row["n"] for row in table] == ["128"] * 3 + ["512"] * 3
    for name in ("std", "std_se"):
        assert float(table[3][f"ratio_test q=8 {name}"]) == rows[name][512, 0.45, "ratio_test q=8"]
    latex = Path("out/tables/errors.tex").read_text("utf-8")
    assert r"\multicolumn{2}{c}{VR(2)} & \multicolumn{2}{c}{$V_8$}" in latex
    assert r"\cmidrule(lr){3-4} \cmidrule(lr){5-6}" in latex
    assert "| Length | H | VR(2), bias |" in Path("out/tables/errors.md").read_text("utf-8")
    assert study.table("errors").loc[(512, 0.45), ("ratio_test q=8", "std")] == round(
        rows["std"][512, 0.45, "ratio_test q=8"], 4
    )
    figure = study.plot("power")
    tests = study.summary.query("target == 'pvalue' and n == 512 and estimator == 'ratio_test q=8'")
    drawn = figure.axes[1].containers[1][0].get_xydata()
    assert drawn.tolist() == tests[["hurst", "rejection_0.05"]].to_numpy().tolist()
    assert [each.get_text() for each in figure.legends[0].texts] == ["VR(2)", "VR(8)"]
    assert (figure.axes[1].get_title(), Path("out/figures/power.svg").exists()) == (
        "Length = 512",
        True,
    )


def test_the_same_bytes_on_two_jobs_in_shards_and_by_the_reports_command(cli, sweep):
    sweep("--jobs", 1)
    sweep("--jobs", 2, to="two")
    for k in (1, 2):
        sweep("--shard", f"{k}/2", to=f"s{k}")
    assert "column mean_error is empty" in cli("merge s1 s2 -o merged").err
    cli("merge s1 s2 -o merged --measure mine.py:mean_error")
    whole = outputs("out")
    cli("report two")
    command = re.search(r"<pre>fouinfer (.*)</pre>", Path("two/report.html").read_text("utf-8"))[1]
    assert cli("", *shlex.split(command.replace("\\", "/"))).status == 0
    assert whole == outputs("merged") == outputs("two-again")


def test_changing_them_computes_nothing_and_an_estimator_keeps_its_colour(cli, sweep):
    sweep()
    colours = [fouinfer.load("out").plot("power").axes[0].containers[-1][0].get_color()]
    changes = ("tests={levels: [0.05, 0.1]}", "estimators=[ratio_test q=8]", "labels={n: Steps}")
    assert " 0 estimates to compute" in sweep(*(f"--set={each}" for each in changes)).err
    colours.append(fouinfer.load("out").plot("power").axes[0].containers[-1][0].get_color())
    assert colours[0] == colours[1]
    Path("more.yaml").write_text("tables: {v: {rows: hurst, columns: n, measures: variance}}")
    cli("report out --config more.yaml")
    assert cli("report out").status == 0
    assert "| Steps = 128 | Steps = 512 |" in Path("out/tables/v.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("tables={t: {rows: n, columns: estimator}}", "axis hurst varies"),
        ("tables={t: {rows: [n, hurts], columns: estimator}}", "Did you mean 'hurst'"),
        ("tables={t: {rows: [n, H], columns: estimator, measures: rsme}}", "Did you mean 'rmse'"),
        ("tables={t: {rows: [n, H], colums: estimator}}", "Did you mean 'columns'"),
        ("tables={t: {rows: [n, H, n], columns: estimator}}", "placed twice"),
        ("tables={t: {rows: n, columns: estimator, where: {H: 0.3}}}", "no cell does"),
        ("tables={../t: {rows: n}}", "cannot name a file"),
        ("figures={f: {x: n, y: rejection_0.1, panels: H}}", "Did you mean 'rejection_0.01'"),
        ("figures={f: {x: n, y: bias}}", "axis hurst varies"),
        ("figures={f: {y: bias}}", "One x and one y"),
        ("labels={ratio_tset q=2: A}", "Did you mean 'ratio_test q=2'"),
        ("measures=[mes]", "Did you mean 'mse'"),
        ("compare=nowhere.csv", "Cannot read"),
    ],
)
def test_a_mistake_is_refused_before_any_computing(sweep, change, cause):
    outcome = sweep("--set", change, status=2)
    assert (outcome.status, cause in outcome.err, Path("out").exists()) == (2, True, False), (
        outcome.err
    )


def test_a_new_key_stays_an_axis_of_a_function_that_names_it():
    config = {"experiment": "compare", "process": "fbm", "H": 0.5, "dt": 1, "n": 20, "paths": 2}
    own = {"f": lambda x, dt, labels: labels}
    summary = fouinfer.sweep(config | {"estimators": "f", "labels": [1, 2]}, estimators=own, jobs=1)
    assert list(summary["mean"]) == [1, 2]


def test_the_users_own_config_in_the_folder_is_left_alone(cli, sweep):
    Path("c.yaml").rename("config.yaml")
    assert cli(f"sweep config.yaml -o . {OWN}").status == 0
    assert (Path("config.yaml").read_text("utf-8"), Path("config-resolved.yaml").exists()) == (
        STUDY,
        True,
    )


PUBLISHED = {
    "plain": "n,hurst,estimator,target,bias,paths\n128,0.45,ratio_test q=2,hurst,-0.0120,1000\n",
    "typeset": "\ufeffTable 2, from 1000 paths\n\nLength; H; Estimator; target; Bias; SD; Paths\r\n"
    "128; 0,45; VR(2); hurst; −0,0120; —; 1.000\r\n;;;;\r\nSource: the authors",
}


@pytest.mark.parametrize("form", PUBLISHED)
def test_a_published_table_is_compared_and_kept(cli, sweep, form):
    Path("p.csv").write_bytes(PUBLISHED[form].encode())
    assert sweep("--set", "compare=p.csv").status == 0
    ours, (entry,) = rows_of("out/summary.csv")[0], rows_of("out/tables/comparison.csv")
    variance = float(ours["bias_se"]) ** 2 * (1 + 30 / 1000) + 1e-8 / 12
    assert float(entry["z"]) == pytest.approx((float(ours["bias"]) + 0.012) / math.sqrt(variance))
    Path("p.csv").unlink()
    with mock.patch("fouinfer.api.report.drawings", return_value=[]):  # which take seconds
        assert "1 published value" in fouinfer.report("out").read_text("utf-8")
    cli(f"sweep out/config.yaml -o again {OWN}")
    assert rows_of("again/tables/comparison.csv") == [entry]


@pytest.mark.parametrize(
    ("old", "new", "status", "said"),
    [
        ("0.45", "0.3", 0, "No cell matches 1 published row: line 2 (n = 128, hurst = 0.3"),
        ("bias", "bais", 2, "Did you mean 'bias'"),
        ("-0.0120", "small", 2, "Line 2 of the published table holds 'small'"),
        ("n,hurst", ",hurst", 2, "Give the table a column n"),
        ("paths", "reps", 2, "no column paths"),
    ],
)
def test_what_is_amiss_in_a_published_table_is_named(sweep, old, new, status, said):
    Path("p.csv").write_text(PUBLISHED["plain"].replace(old, new))
    outcome = sweep("--set", "compare=p.csv", "--dry-run", "--set", "paths=0", status=status)
    assert (outcome.status, said in outcome.err) == (status, True), outcome.err


def test_a_published_length_may_have_its_thousands_grouped(sweep):
    Path("p.csv").write_text(PUBLISHED["plain"].replace("128", '"1,024"'))
    assert "No cell matches" not in sweep("--set", "compare=p.csv", "--set", "n=1024").err
    assert len(rows_of("out/tables/comparison.csv")) == 1


@pytest.mark.parametrize("name", ["1/sweep", "1/fit", "2/compare", "2/own", "2/0.4.0/lost"])
def test_load_leaves_every_byte_of_a_released_folder(tmp_path, name):
    def state():
        return {
            f: (f.is_file() and f.read_bytes(), f.stat().st_mtime_ns) for f in tmp_path.rglob("*")
        }

    shutil.copytree(TESTS / "formats" / name, folder := tmp_path / "out")
    for each in (folder, *folder.rglob("*")):
        each.chmod(0o555)
    before, study = state(), fouinfer.load(folder)
    stored = [float(row["estimate"] or "nan") for row in rows_of(folder / "estimates.csv")]
    assert list(study.estimates.estimate) == pytest.approx(stored, nan_ok=True)
    axes = list(study.summary.columns[: study.summary.columns.get_loc("dt")])
    table = study.table(rows=axes, measures=["mse", "rmse"]).dropna()
    assert list(table.mse) == pytest.approx(list(table.rmse**2))
    assert study.config["seed"] is not None
    assert state() == before


def two_rivals(rng, spread, cells=6):
    """A summary of two estimators whose errors share half their variance."""
    config = {"experiment": "compare", "process": "fbm", "hurst": 0.5, "dt": 1, "paths": 50}
    config |= {"n": range(99, 99 + cells), "estimators": ["dfa", "rs"]}
    study = load_study(load_config(config), 1)
    results = Results(HeldRows(study))
    for first, second in zip(study.runnable[::2], study.runnable[1::2], strict=True):
        shared = rng.normal(size=50)
        for each, scale in ((first, 1), (second, spread)):
            errors = scale * (shared + rng.normal(size=50))
            results.of(each).add(range(50), [{"estimate": 0.5 + error} for error in errors])
    return " ".join(findings(summarise(study, results)))


def test_two_copies_of_one_estimator_seldom_get_a_winner_or_a_bias():
    rng = np.random.default_rng(1)
    said = [two_rivals(rng, 1) for _ in range(300)]
    # A winner of one cell is named, as it is bold, but with a caveat.
    winners = [each.count("has the least") > each.count("chance alone could") for each in said]
    for claims in (winners, [bool(re.search("(over|under)estimates", each)) for each in said]):
        assert np.mean(claims) < 0.05 + 2 * math.sqrt(0.05 * 0.95 / 300)
    assert "dfa has the least root mean square error in all 6 cells" in two_rivals(rng, 3)


def test_equal_values_are_not_bold_and_each_name_is_explained(tmp_path):
    def first(x, dt):
        """The first step."""
        return x[1]

    config = {"experiment": "compare", "H": 0.3, "eps": 2, "dt": 1, "n": 200, "paths": 9, "seed": 1}
    own = {"a": first, "b": lambda x, dt: x[1]}
    fouinfer.sweep(config | {"estimators": ["a", "b"]}, tmp_path, estimators=own, jobs=1)
    page = fouinfer.report(tmp_path).read_text("utf-8")
    assert "mathbf" not in (tmp_path / "tables/compare.tex").read_text("utf-8")
    for words in ("The first step.", "with inertia", "The fast time scale", "no docstring"):
        assert words in page
    assert page.index("no clear winner") < page.index("<figure>") < page.index("<table>")


def test_no_two_labels_become_one_in_latex():
    labels = ["≤5", "≥5", "Δ", "Σ", "Łódź", "Þ", "中", "文"]
    assert len({escaped(each) for each in labels}) == len(labels)
    assert left_over("".join(map(escaped, labels))) == ["中", "文"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_every_letter_that_is_converted_compiles(sweep):
    assert "no plain form for 中" in sweep("--set", "labels={n: 中}").err
    letters = " ".join(escaped(each) for each in map(chr, range(0x3000)) if PLAIN.match(each))
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("a.tex").write_text(start + letters + r"\par\input{out/tables/errors}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], check=True, input="")


def test_a_measure_named_like_a_rejection_rate_and_a_figure_of_no_size():
    config = {"experiment": "hurst", "hurst": 0.3, "epsilon": 0.1, "n": 20, "paths": 3, "seed": 1}
    own = {"rejection_5pct": lambda estimates, truth: 0.25}
    summary = fouinfer.sweep(config | {"measures": list(own)}, measures=own, jobs=1)
    assert summary.rejection_5pct.tolist() == [0.25]
    figures = {"a": {"x": "n", "y": "std", "size": [0.001, 0.001]}}
    with pytest.raises(fouinfer.InputError, match="in inches"):
        fouinfer.sweep(config | {"figures": figures})
