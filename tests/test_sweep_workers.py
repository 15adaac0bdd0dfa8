"""Real processes: the bytes do not depend on who does the work, or on who dies."""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

import fouinfer
from fouinfer.experiments.kinds.sigma import Sigma

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="relies on signals and fork")

CONFIG = {
    **{"experiment": "sigma", "scheme": "euler", "dt": 5e-5, "paths": 32, "seed": 1},
    **{"hurst": [0.2, 0.4, 0.6, 0.8], "epsilon": [1e-3, 1e-2], "alpha": [0.5, 0.9]},
    **{"horizon": [3, 4], "figure_format": "none"},
}
KILLS = int(os.environ.get("FOUINFER_KILLS", "4"))
PATIENCE = 120


def outputs(folder):
    return [(folder / name).read_bytes() for name in ("summary.csv", "estimates.csv")]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def pieces(folder):
    return set(folder.glob("pieces/piece-*"))


@contextmanager
def running(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with psutil.Popen(command, start_new_session=True, **quiet) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = tmp_path_factory.mktemp("workers") / "c.yaml"
    path.write_text(json.dumps(CONFIG))
    return path


@pytest.fixture(scope="module")
def expected(config):
    fouinfer.sweep(config, config.parent / "one-job", jobs=1)
    return outputs(config.parent / "one-job")


def sweeping(config, folder, *flags):
    return running("fouinfer", "sweep", config, "-o", folder, *flags)


def test_two_jobs_in_a_log(config, expected, tmp_path):
    command = [sys.executable, "-m", "fouinfer", "sweep", config, "-o", tmp_path, "--jobs", "2"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert outputs(tmp_path) == expected
    assert len(done.stderr.splitlines()) == 2  # what is to do, and where it went


def test_kills_at_random_moments(config, expected, tmp_path):
    moments, counts = random.Random(1), []
    for _ in range(KILLS):
        before = len(pieces(tmp_path))
        with sweeping(config, tmp_path, "--jobs", 2) as process:
            wait_until(lambda b=before: len(pieces(tmp_path)) > b or process.poll() is not None)
            time.sleep(moments.uniform(0, 0.2 / KILLS))
            workers = process.children()
            process.kill()
        wait_until(lambda w=workers: not any(map(is_alive, w)))
        counts.append(len(pieces(tmp_path)))
    fouinfer.sweep(config, tmp_path)
    assert outputs(tmp_path) == expected
    assert 0 < counts[0] < len(pieces(tmp_path))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_keeps_finished_work(config, expected, tmp_path, jobs):
    with sweeping(config, tmp_path, "--jobs", jobs) as process:
        wait_until(lambda: pieces(tmp_path))
        kept = pieces(tmp_path)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    assert kept <= pieces(tmp_path)
    assert not (tmp_path / "summary.csv").exists()
    fouinfer.sweep(config, tmp_path)
    assert outputs(tmp_path) == expected


def test_a_task_that_kills_its_worker_fails_alone_and_is_tried_again(tmp_path, monkeypatch):
    config, measure = CONFIG | {"hurst": [0.2, 0.4], "horizon": 1, "paths": 4}, Sigma.measure

    def fatal(self, cell, design, draw):
        return (
            os._exit(1)
            if (cell.hurst, draw.index) == (0.4, 0)
            else measure(self, cell, design, draw)
        )

    monkeypatch.setattr(Sigma, "measure", fatal)
    with pytest.warns(fouinfer.SweepWarning, match="worker"):
        summary = fouinfer.sweep(config, tmp_path, jobs=2)
    monkeypatch.undo()
    assert list(summary.failed) == [0] * 4 + [2] * 4
    assert fouinfer.sweep(config, tmp_path).equals(fouinfer.sweep(config))


def test_a_dask_cluster_whole_and_with_a_worker_killed(config, expected, tmp_path):
    from distributed import Client

    card = tmp_path / "scheduler.json"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    local += ("--scheduler-file", card)
    worker = (
        "dask",
        "worker",
        "--no-nanny",
        "--nthreads",
        1,
        "--local-directory",
        tmp_path,
        *local,
    )
    with (
        running("dask", "scheduler", "--port", 0, *local),
        running(*worker) as first,
        running(*worker),
    ):
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        fouinfer.sweep(config, tmp_path / "whole", scheduler=address)
        with sweeping(config, tmp_path / "hurt", "--scheduler", address) as process:
            wait_until(lambda: pieces(tmp_path / "hurt"))
            first.kill()
            assert not (tmp_path / "hurt" / "summary.csv").exists()
            assert process.wait(PATIENCE) == 0
    assert outputs(tmp_path / "whole") == outputs(tmp_path / "hurt") == expected


def test_an_unreachable_scheduler_or_a_missing_extra_is_a_clear_error(cli, config, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        command = f"sweep {config} -o out --scheduler 127.0.0.1:{closed.getsockname()[1]}"
        unreachable = cli(command)
        monkeypatch.setitem(sys.modules, "distributed", None)
        missing = cli(command)
    assert (unreachable.status, "No Dask scheduler answers" in unreachable.err) == (2, True)
    assert (missing.status, "[dask]" in missing.err) == (2, True)
    assert not Path("out").exists()
