"""A sweep's folder keeps the user's code, and says how it was made."""

import json
from pathlib import Path

import numpy as np
import pytest

import fouinfer
from fouinfer.experiments.parts.user_code.transcription import NoSourceError, transcribed

STUDY = "{experiment: compare, target: mu, mu: 0, dt: 1, n: 20, paths: 4, seed: 1, estimators: mean"
STUDY += ", process: vasicek, figure_format: none}"
MODEL = """from helper import noise
def vasicek(rng, t, *, mu): return mu + noise(rng, t)
def mean(x, dt): return x.mean()
def largest(estimates, truth): return max(estimates)
"""
FLAGS = "--process lib/model.py:vasicek --estimator lib/model.py:mean"


@pytest.fixture
def sweep(cli):
    Path("lib").mkdir()
    Path("lib/helper.py").write_text("def noise(rng, t): return rng.normal(size=t.size)")
    Path("lib/model.py").write_text(MODEL)
    Path("study.yaml").write_text(STUDY)
    return lambda flags="-o out": cli(f"sweep study.yaml --jobs 1 {FLAGS} {flags}")


def kept(folder="out"):
    root = Path(folder, "code")
    return {each.relative_to(root).as_posix(): each.read_text() for each in root.rglob("*.py")}


def test_the_folder_has_the_files_of_its_last_run_and_no_absolute_path(sweep):
    sweep()
    assert kept() == {f"lib/{each.name}": each.read_text() for each in Path("lib").glob("*.py")}
    record = json.loads(text := Path("out/run.json").read_text())
    assert str(Path.cwd()) not in text
    assert (len(record["machines"]), record["packages"]["numpy"]) == (1, np.__version__)
    Path("lib/model.py").write_text(
        edited := MODEL.replace("from helper import noise", "noise = lambda r, t: t")
    )
    sweep("-o out --fresh")
    assert kept() == {"lib/model.py": edited}


def test_a_report_with_a_later_file_leaves_the_one_that_ran(cli, sweep):
    sweep()
    Path("lib/model.py").write_text(MODEL.replace("x.mean()", "0"))
    cli("report out --measure lib/model.py:largest")
    assert kept()["lib/model.py"] == MODEL
    assert cli("check out --run-code").out.endswith("No difference was found.\n")


def test_a_merged_folder_has_the_code_and_the_machines_of_its_shards(cli, sweep):
    for k in (1, 2):
        sweep(f"-o shard{k} --shard {k}/2")
    cli("merge shard1 shard2 -o out")
    assert kept() == kept("shard1") != {}
    assert json.loads(Path("out/run.json").read_text())["machines"]


def test_no_file_of_the_users_is_replaced_or_removed(cli, sweep):
    Path("out/code/lib").mkdir(parents=True)
    Path("out/code/lib/model.py").write_text("mine")
    assert "not fouinfer's to replace" in sweep().err
    assert kept()["lib/model.py"] == "mine"
    sweep("-o other")
    own = FLAGS.replace("lib/", "other/code/lib/")
    assert "0 estimates to compute" in cli(f"sweep other/config.yaml -o other {own}").err
    assert kept("other")["lib/model.py"] == MODEL


@pytest.mark.parametrize("words", ["out", "out/config.yaml", "study.yaml -o out"])
def test_a_co_author_is_given_the_command(cli, sweep, words):
    sweep()
    said = cli(f"sweep {words}", status=2).err
    assert "bundled" not in said
    command = said.partition("To resume it: fouinfer ")[2].replace("\\", "/")
    assert "0 estimates to compute" in cli(command).err


NOTEBOOK = """
import dataclasses, enum, functools, math
import numpy as np
from scipy.stats import trim_mean as trimmed
WEIGHTS, CUT = np.array([0.1, 1 / 3]), {"share": 0.1, "most": math.inf}
class Kind(enum.Enum):
    LOW = 2
@functools.lru_cache
def factor(k):
    return k * factor(k - 1) if k else 1
@dataclasses.dataclass
class Scaled:
    kind: Kind
    def __call__(self, x, dt):
        return self.kind.value * x[0]
def plain(x: np.ndarray, dt, k=3):
    return trimmed(x, CUT["share"]) * factor(k) + WEIGHTS @ x[:2]
def shifted(by):
    def inner(x, dt):
        return plain(x, dt) + by
    return inner
short = lambda x, dt: plain(x, dt) ** 2
generator = np.random.default_rng(1)
def drawing(x, dt):
    return generator.normal()
"""


@pytest.fixture
def notebook(tmp_path):
    (tmp_path / "cell.py").write_text(NOTEBOOK)
    exec(compile(NOTEBOOK, str(tmp_path / "cell.py"), "exec"), names := {"__name__": "__main__"})
    return names


@pytest.mark.parametrize(
    "function",
    [
        "plain",
        "short",
        "shifted(0.5)",
        "functools.partial(plain, k=4)",
        "Scaled(Kind.LOW)",
        "np.dot",
    ],
)
def test_a_function_in_memory_is_written_out(notebook, function):
    original, x = eval(function, notebook), np.sqrt(np.arange(1.0, 20))
    exec(transcribed("my-own", original), names := {})
    assert np.all(names["my-own"](x, 1) == original(x, 1))


def test_what_cannot_be_written_out_is_named_and_the_sweep_goes_on(notebook, tmp_path):
    with pytest.raises(NoSourceError, match="of the type Generator"):
        transcribed("f", notebook["drawing"])
    keys = {"experiment": "compare", "process": "fbm", "hurst": 0.5, "dt": 1, "n": 20, "paths": 2}
    own = {"f": notebook["drawing"]}
    fouinfer.sweep(
        keys | {"figure_format": "none", "estimators": "f"},
        tmp_path / "out",
        estimators=own,
        jobs=1,
    )
    with pytest.raises(fouinfer.InputError, match=r"type Generator\. Write it in a file"):
        fouinfer.archive(tmp_path / "out", tmp_path / "a.zip")


def test_a_clone_of_fouinfer_is_not_taken_for_the_users_code(sweep):
    Path("lib/fouinfer").mkdir()
    Path("lib/fouinfer/__init__.py").write_text("raise RuntimeError")
    Path("lib/model.py").write_text(f"import fouinfer\n{MODEL}")
    sweep()
    assert set(kept()) == {"lib/model.py", "lib/helper.py"}
