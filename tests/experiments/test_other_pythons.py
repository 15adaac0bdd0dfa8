"""A user's code is known and called alike in every version of Python.

The fingerprints here were taken on 3.11. `make test-newest` holds the latest Python to them.
"""

import sys

import pytest

import fouinfer
from fouinfer.experiments.parts.user_code.loading import from_file, from_function

SOURCE = """
import dataclasses, enum, typing
from math import sqrt

class Kind(enum.Enum):
    LOW = 1
    HIGH = 2

class Pair(typing.NamedTuple):
    first: int
    second: float = 2.0

@dataclasses.dataclass(frozen=True)
class Mean:
    kind: Kind = Kind.LOW
    pair: Pair = Pair(3)

    def __call__(self, x, dt: float) -> float:
        return sqrt(self.kind.value) * x[: self.pair.first].mean()

mean = Mean()
"""


def in_memory(folder, source):
    (file := folder / f"cell_{abs(hash(source))}.py").write_text(source)
    exec(compile(source, str(file), "exec"), names := {"__name__": "__main__"})
    return from_function("mean", names["mean"]).fingerprint


def test_a_fingerprint_is_the_same_in_every_python(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    assert from_file(f"{tmp_path}/mine.py:mean", "").fingerprint == "08f4dd59e4c4587d"
    assert in_memory(tmp_path, SOURCE) == "4d8fffed1863f2e9"


@pytest.mark.parametrize(
    "edit",
    [("LOW = 1", "LOW = 3"), ("= Kind.LOW", "= Kind.HIGH"), ("2.0", "2.5"), (".mean()", ".sum()")],
)
def test_an_edit_to_such_a_class_changes_it(tmp_path, edit):
    assert in_memory(tmp_path, SOURCE.replace(*edit)) != in_memory(tmp_path, SOURCE)


@pytest.mark.skipif(
    sys.version_info < (3, 14), reason="earlier Pythons evaluate annotations at once"
)
def test_an_annotation_may_name_what_only_a_type_checker_imports():
    exec("def f(x: NDArray | None, dt, k: str): return len(k)", names := {})
    keys = {"experiment": "compare", "process": "fbm", "hurst": 0.5, "dt": 1, "n": 50, "paths": 1}
    keys |= {"estimators": "f", "k": "007"}
    assert fouinfer.sweep(keys, estimators={"f": names["f"]}, jobs=1)["mean"][0] == 3


@pytest.mark.parametrize("decorator", ["", "@functools.cache"])
@pytest.mark.parametrize("method", ["__init__", "__call__"])
def test_an_edit_to_a_special_method_changes_the_fingerprint(method, decorator):
    def fingerprint(number):
        lines = ["import functools", "class Mean:", "  def __call__(self, x, dt): return 0"]
        lines += [f"  {decorator}", f"  def {method}(self, x=0, dt=0): k = {number}"]
        exec("\n".join(lines), names := {"__name__": "__main__"})
        return from_function("mean", names["Mean"]()).fingerprint

    assert fingerprint(1) == fingerprint(1) != fingerprint(2)
