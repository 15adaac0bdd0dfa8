"""Full disks, odd outputs, limits, damaged caches and threads."""

import errno
import os
import platform
import stat
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest
from support import PATIENCE, only_linux_has, windows_lacks
from threadpoolctl import threadpool_info, threadpool_limits

import fouinfer
from fouinfer.experiments.parts.estimators import subsampled
from fouinfer.experiments.store.folder import Store
from fouinfer.runtime import machine

pytestmark = pytest.mark.system

CONFIG = {"experiment": "hurst", "hurst": 0.3, "epsilon": 0.01, "alpha": 0.5, "paths": 8, "seed": 1}
CONFIG |= {"figure_format": "none"}
SIMULATE = "simulate --process fbm -H 0.3 --seed 1"


def run(words, folder, **environment):
    options = {"cwd": folder, "env": os.environ | environment, "capture_output": True}
    return subprocess.run(words, check=False, timeout=PATIENCE, **options)


def shell(command, folder, **environment):
    return run(["bash", "-c", command.replace("PYTHON", sys.executable)], folder, **environment)


def python(words, folder, **environment):
    return run([sys.executable, *words], folder, **environment).stdout.strip()


@pytest.mark.parametrize(
    ("error", "is_kept"), [(OSError(28, "No space"), False), (ValueError("x"), True)]
)
def test_only_a_failure_of_the_path_is_stored(tmp_path, monkeypatch, error, is_kept):
    def failing(*_):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(subsampled, "second_difference_hurst", failing)
        assert fouinfer.sweep(CONFIG, tmp_path, jobs=1).failed[0] == 8
    assert fouinfer.sweep(CONFIG, tmp_path, jobs=1).failed[0] == 8 * is_kept


@windows_lacks("flock")
def test_a_file_system_without_locks_gets_a_file_for_a_lock(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    with Store(tmp_path).locked(), pytest.raises(fouinfer.InputError, match="was killed, delete"):
        fouinfer.sweep(CONFIG, tmp_path)
    assert set(fouinfer.sweep(CONFIG, tmp_path).status) == {"ok"}
    assert fouinfer.report(tmp_path).exists()


def test_slurms_grant_of_cores_is_heeded(monkeypatch):
    monkeypatch.setattr(machine.loky, "cpu_count", lambda: 64)
    for granted, cores in (("3", 3), ("999", 64), ("", 64)):
        monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
        assert machine.cores.__wrapped__() == cores


@pytest.mark.parametrize(
    "grant", [{"MEM_PER_NODE": 3000}, {"MEM_PER_CPU": 1000, "CPUS_ON_NODE": 3}]
)
def test_slurms_grant_of_memory_is_heeded(monkeypatch, grant):
    monkeypatch.setattr(machine, "_memory_groups", list)
    monkeypatch.setattr(machine.psutil, "virtual_memory", lambda: SimpleNamespace(available=10**12))
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")  # which grants the whole node
    assert machine.available_memory() == 10**12
    for name, value in grant.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    used = machine.psutil.Process().memory_info().rss
    assert machine.available_memory() + used == pytest.approx(3000 * 2**20, rel=0.01)


@pytest.mark.parametrize("node", ["scheduler", "worker"])
def test_a_cluster_with_another_python_is_refused(monkeypatch, node):
    ours, other = ({"host": {"python": v}} for v in (platform.python_version(), "3.9.1.final.0"))
    versions = {"scheduler": other if node == "scheduler" else ours, "workers": {"w": other}}
    client = SimpleNamespace(get_versions=lambda check: versions, close=lambda: None)
    monkeypatch.setattr("distributed.Client", lambda *_, **__: client)
    with pytest.raises(fouinfer.InputError, match=f"The {node}.* runs Python 3.9,"):
        fouinfer.sweep(CONFIG, scheduler="tcp://127.0.0.1:1")


@only_linux_has("control groups")
def test_limits_come_from_every_enclosing_group(tmp_path, monkeypatch):
    (step := tmp_path / "slurm" / "job" / "step").mkdir(parents=True)
    (tmp_path / "own").write_text("0::/slurm/job/step\n")
    files = {
        "memory.max": "900000000",
        "memory.stat": "anon 100000000\nfile 7",
    }
    for name, text in files.items():
        (step.parent / name).write_text(text)
    (step / "memory.max").write_text("max")
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    assert machine.available_memory() == 800_000_000
    assert machine.jobs_that_fit(8, 100_000_000) == 2


@only_linux_has("a limit on address space that is enforced")
def test_a_limit_on_address_space_is_seen_in_time(tmp_path):
    done = shell(f"ulimit -v 2500000; PYTHON -m fouinfer {SIMULATE} -T 3e4 -o a.npz", tmp_path)
    assert (done.returncode, b"is available" in done.stderr) == (2, True)


@windows_lacks("modes and named pipes in its folders")
def test_output_keeps_links_modes_and_pipes(cli):
    expected = cli(SIMULATE).out
    Path("real.csv").touch(0o600)
    Path("link.csv").symlink_to("real.csv")
    cli(f"{SIMULATE} -o link.csv")
    assert (Path("link.csv").is_symlink(), Path("real.csv").read_text("utf-8")) == (True, expected)
    assert stat.S_IMODE(Path("real.csv").stat().st_mode) == 0o600
    Path("real.csv").chmod(0o400)
    assert "read-only" in cli(f"{SIMULATE} -o link.csv", status=2).err
    os.mkfifo("pipe.csv")
    with ThreadPoolExecutor(1) as pool:
        received = pool.submit(Path("pipe.csv").read_text)
        cli(f"{SIMULATE} -o pipe.csv")
        assert (received.result(60), Path("pipe.csv").is_fifo()) == (expected, True)


@windows_lacks("ulimit")
@pytest.mark.parametrize("redirection", ["> a.csv", ">&-"])
def test_output_that_is_lost_is_an_error(tmp_path, redirection):
    command = f"ulimit -f 8; PYTHON -m fouinfer {SIMULATE} {redirection}"
    done = shell(command, tmp_path, PYTHONUNBUFFERED="1")
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1)
    assert b"could not be written" in done.stderr


def test_help_spells_out_what_a_code_page_lacks(tmp_path):
    text = python(["-m", "fouinfer", "estimate-h", "--help"], tmp_path, PYTHONIOENCODING="cp1252")
    assert (b"epsilon^alpha" in text, b"?" in text) == (True, False)


def test_a_cache_neither_stops_a_run_nor_goes_stale(tmp_path):
    header = "from fouinfer.runtime.arrays import compiled\n"
    (tmp_path / "outer.py").write_text(
        f"{header}from inner import g\n@compiled\ndef f(): return g()"
    )

    def printed(value):
        (tmp_path / "inner.py").write_text(f"{header}@compiled\ndef g(): return {value}")
        script = "from outer import f; print(f(), len(f.stats.cache_hits))"
        return python(["-B", "-c", script], tmp_path, NUMBA_CACHE_DIR="cache")

    assert (printed(1), printed(1), printed(2)) == (b"1 0", b"1 1", b"2 0")
    for entry in tmp_path.glob("cache/**/*.nbc"):
        entry.write_bytes(entry.read_bytes()[:500])
    assert printed(2) == b"2 0"


def test_threads_leave_the_process_as_it_was(tmp_path):
    def state():
        threads = [each["num_threads"] for each in threadpool_info()]
        return list(warnings.filters), threads, matplotlib.rcParams["font.size"]

    fouinfer.spectral(0.3, 64, plot=tmp_path / "first.png")
    with threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        before = state()
        list(
            pool.map(
                lambda i: fouinfer.spectral(0.3, 2000 - 400 * i, plot=tmp_path / f"{i}.png"),
                range(4),
            )
        )
        assert state() == before


def test_a_sweep_does_not_fork_while_another_thread_compiles():
    from numba.core.compiler_lock import global_compiler_lock

    held, finished = threading.Event(), threading.Event()

    def compiling():
        with global_compiler_lock:
            held.set()
            finished.wait(100)

    expected = fouinfer.sweep(CONFIG, jobs=1)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(compiling)
        held.wait()
        try:
            assert fouinfer.sweep(CONFIG, jobs=2).equals(expected)
        finally:
            finished.set()


def test_a_script_needs_no_main_guard_under_spawn(tmp_path):
    config = CONFIG | {"experiment": "compare", "dt": 0.01, "estimators": "paper"}
    (tmp_path / "script.py").write_text(
        "import multiprocessing, fouinfer\nmultiprocessing.set_start_method('spawn')\n"
        f"print(*fouinfer.sweep({config}, jobs=2, estimators={{'f': lambda x, dt: 0.5}}).status)"
    )
    assert python(["script.py"], tmp_path) == b"ok ok"


@pytest.mark.parametrize(
    "grid",
    [
        "{hurst: [" + "1," * 499_000 + "]}",
        "[" * 100_000 + "]" * 100_000,
        "[&a {hurst: {start: 0.1, stop: 0.9, num: 90000}}" + ",*a" * 9000 + "]",
    ],
    ids=["long", "deep", "repeated"],
)
def test_a_huge_config_is_refused_before_it_is_built(cli, grid):
    Path("c.yaml").write_text(f"experiment: spectral\nn: 8\ngrid: {grid}")
    outcome = cli("sweep c.yaml", status=2)
    assert (outcome.status, "limit" in outcome.err or "depth" in outcome.err) == (2, True)
