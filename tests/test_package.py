import ast
import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder
from support import ROOT

import fouinfer

LAYERS = (
    *(
        "toeplitz",
        "models",
        "simulation",
        "theory",
        "records",
        "estimation",
        "files",
        "experiments",
    ),
    *("plots", "api", "cli"),
)


def nodes(layer):
    for file in (ROOT / "fouinfer" / layer).rglob("*.py"):
        yield from ((file, node) for node in ast.walk(ast.parse(file.read_bytes())))


def test_imports_point_one_way():
    for position, layer in enumerate(LAYERS):
        for file, node in nodes(layer):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("fouinfer."):
                draws_itself = (file.name, node.module) == ("results.py", "fouinfer.plots.fit")
                assert draws_itself or node.module.split(".")[1] not in LAYERS[position + 1 :], file


def test_only_the_command_line_prints():
    printing = {
        layer for layer in LAYERS for _, node in nodes(layer) if getattr(node, "id", "") == "print"
    }
    assert printing == {"cli"}


def test_every_public_name_exists_and_is_explained():
    for name in fouinfer.__all__:
        assert getattr(fouinfer, name).__doc__


def test_a_wheel_runs_a_bundled_config_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
    script = (
        "import fouinfer; print(fouinfer.__file__);"
        "fouinfer.sweep('paper-hurst', 'out', set={'paths': 2, 'hurst': 0.3}, jobs=1)"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, **options)
    assert printed.startswith(str(tmp_path))
    assert (tmp_path / "out" / "tables" / "mean_H0.3_vs_paper.md").exists()
