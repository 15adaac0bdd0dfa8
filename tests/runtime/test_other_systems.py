"""A user's code runs alike where Python is laid out, started or stopped in another way."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from support import CASES, PATIENCE, rows_of, wait_until, windows_lacks

import fouinfer
from fouinfer.experiments.parts.user_code import libraries
from fouinfer.experiments.parts.user_code.loading import from_function
from fouinfer.runtime import workers

pytestmark = pytest.mark.system

CONFIG = {"experiment": "compare", "process": "fbm", "hurst": 0.3, "dt": 1, "n": 100}
CONFIG |= {"paths": 4, "seed": 1, "estimators": "f", "figure_format": "none"}


def script(folder, text):
    (folder / "study.py").write_text(f"import fouinfer\nCONFIG = {CONFIG}\n{text}")
    done = subprocess.run([sys.executable, "study.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def started(folder, estimator, *flags):
    shutil.copy(CASES / "untidy.py", folder)
    (folder / "c.yaml").write_text(json.dumps(CONFIG | {"estimators": estimator}))
    words = [sys.executable, "-m", "fouinfer", "sweep", "c.yaml", "-o", "out", "--jobs", "2"]
    words += ["--estimator", f"untidy.py:{estimator}", *flags]
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    group = {} if sys.platform == "win32" else {"process_group": 0}
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    process = psutil.Popen(words, cwd=folder, **quiet, **group)
    signal.signal(signal.SIGINT, inherited)
    return process


@windows_lacks("links that any user may make")
def test_a_standard_library_behind_a_link_is_not_the_users(tmp_path):
    (tmp_path / "opt").symlink_to(Path(os.__file__).parent)
    assert not libraries.is_users_file(str(tmp_path / "opt" / "random.py"))
    assert libraries.is_users_file(str(tmp_path / "random.py"))


def test_what_pip_put_in_a_target_folder_is_not_the_users(tmp_path):
    (tmp_path / "lib-1.dist-info").mkdir()
    (tmp_path / "lib-1.dist-info" / "RECORD").write_text("lib/core.py,sha256=0,1\nsix.py,,\n")
    found = [libraries.is_users_file(str(tmp_path / n)) for n in ("lib/core.py", "six.py", "my.py")]
    assert found == [False, False, True]


def squares(x, dt):
    return len(f"{dt:.{2}f}") + sum([each**2 for each in x])


def test_a_fingerprint_is_the_one_that_pythons_3_11_and_3_15_both_gave():
    assert from_function("f", squares).fingerprint == "353b42a64f367476"


def test_a_cached_helper_reaches_workers_that_are_not_forked(tmp_path):
    text = """
import functools, multiprocessing
multiprocessing.set_start_method("spawn")
@functools.lru_cache
def weight(n):
    return 1 / n if n < 3 else weight(n - 1)
print(*fouinfer.sweep(CONFIG, estimators={"f": lambda x, dt: weight(5)}, jobs=2)["mean"])
"""
    assert script(tmp_path, text) == ["0.5"]


def test_an_earlier_parallel_numba_call_does_not_kill_the_workers(tmp_path):
    text = """
import numba, numpy as np
@numba.njit(parallel=True)
def total(x):
    return (x * 0 + 1).sum()
total(np.ones(9))
print(*fouinfer.sweep(CONFIG, estimators={"f": lambda x, dt: total(x)}, jobs=2)["mean"])
"""
    assert script(tmp_path, text) == ["101.0"]


def test_a_cached_numba_function_loads_where_its_file_is_missing(tmp_path):
    text = """
import os, pickle
from fouinfer.experiments.parts.user_code.loading import from_file
open("far.py", "w").write("import numba\\n@numba.njit(cache=True)\\ndef f(x): return x + 1\\n")
pickle.dump(from_file("far.py:f", "--estimator"), open("code", "wb"))
os.remove("far.py")
"""
    script(tmp_path, text)
    text = "import pickle; print(pickle.load(open('code', 'rb')).loaded[0](1))"
    assert script(tmp_path, text) == ["2"]


def test_an_estimator_may_use_a_process_pool(tmp_path):
    assert started(tmp_path, "pooled").wait(PATIENCE) == 0
    assert rows_of(tmp_path / "out" / "summary.csv")[0]["failed"] == "0"


def test_a_program_that_embeds_python_keeps_its_handler_of_ctrl_c(monkeypatch):
    monkeypatch.setattr(signal, "getsignal", lambda number: None)
    handlers = []
    monkeypatch.setattr(signal, "signal", lambda *given: handlers.append(given))
    assert list(workers.run_in_workers(abs, [-1], 1)) == [(-1, 1)]
    assert not handlers


def test_more_workers_than_windows_can_wait_on_at_once(monkeypatch):
    monkeypatch.setattr(workers, "MOST_WAITED_ON", 1)
    assert sorted(workers.run_in_workers(abs, [-1, -2, -3], 2)) == [(-3, 3), (-2, 2), (-1, 1)]


@pytest.mark.parametrize("end", ["timeout", "SIGINT", "SIGTERM", "SIGKILL"])
def test_no_process_outlives_a_sweep(tmp_path, end):
    if sys.platform == "win32" and end in ("SIGINT", "SIGKILL"):
        pytest.skip("Windows cannot send this signal to another process")
    flags = ("--set", "timeout=3", "--set", "paths=1") if end == "timeout" else ()
    process = started(tmp_path, "external", *flags)
    wait_until(lambda: list(tmp_path.glob("*.pid")))
    family = [each.pid for each in process.children(recursive=True)]
    if end != "timeout":
        process.send_signal(getattr(signal, end))
    process.wait(PATIENCE)
    family += [int(each.stem) for each in tmp_path.glob("*.pid")]
    wait_until(lambda: all(map(has_ended, family)))


@windows_lacks("flock")
@pytest.mark.parametrize("jobs", [1, 2])
def test_sigterm_removes_the_file_that_stands_for_a_lock(tmp_path, jobs):
    (tmp_path / "study.py").write_text(
        "import fouinfer, pathlib, time\n"
        "from fouinfer.experiments.store import folder\n"
        "folder._can_lock = lambda _: False\n"
        "def f(x, dt):\n    pathlib.Path('begun').touch(); time.sleep(600)\n"
        f"fouinfer.sweep({CONFIG}, 'out', estimators={{'f': f}}, jobs={jobs}, verify=False)"
    )
    process = subprocess.Popen([sys.executable, "study.py"], cwd=tmp_path)
    wait_until((tmp_path / "begun").exists)
    assert list(tmp_path.glob("out/*.soft.lock"))
    process.terminate()
    assert process.wait(PATIENCE) == -signal.SIGTERM
    assert not list(tmp_path.glob("out/*.soft.lock"))


def test_a_worker_in_a_compiled_loop_ends_with_a_killed_sweep(tmp_path):
    process = started(tmp_path, "compiled_loop")
    wait_until(lambda: list(tmp_path.glob("*.pid")))
    process.kill()
    wait_until(lambda: all(has_ended(int(each.stem)) for each in tmp_path.glob("*.pid")))


@windows_lacks("Ctrl-Z and SIGSTOP")
@pytest.mark.parametrize("by", ["Ctrl-Z", "Slurm"])
def test_time_spent_suspended_is_no_timeout(tmp_path, by):
    process = started(tmp_path, "waits", "--set", "timeout=2")
    wait_until(lambda: list(tmp_path.glob("*.pid")))
    worker = psutil.Process(int(next(tmp_path.glob("*.pid")).stem))
    stopped = [process] if by == "Ctrl-Z" else [process, *process.children()]
    for each in stopped:
        each.send_signal(signal.SIGTSTP if by == "Ctrl-Z" else signal.SIGSTOP)
    wait_until(lambda: worker.status() == psutil.STATUS_STOPPED)
    time.sleep(2.2)
    for each in stopped:
        each.resume()
    time.sleep(0.3)
    (tmp_path / "go").touch()
    assert process.wait(PATIENCE) == 0
    assert rows_of(tmp_path / "out" / "summary.csv")[0]["failed"] == "0"


def test_a_grid_of_a_billion_cells_is_refused_before_it_is_unrolled():
    grid = {"hurst": [k / 1001 for k in range(1, 1001)], "n": list(range(100, 1100))}
    grid["sigma"] = list(range(1, 1001))
    with pytest.raises(fouinfer.InputError, match="1,000,000,000"):
        fouinfer.sweep(CONFIG | grid | {"estimators": "gph"})


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows bars a file that is open")
def test_a_summary_that_excel_holds_open_is_named_and_nothing_is_lost(tmp_path):
    config = CONFIG | {"estimators": "gph"}
    fouinfer.sweep(config, tmp_path)
    with open(tmp_path / "summary.csv"), pytest.raises(fouinfer.ComputationError, match="Excel"):
        fouinfer.sweep(config | {"paths": 6}, tmp_path)
    assert fouinfer.sweep(config | {"paths": 6}, tmp_path).paths[0] == 6


def test_targets_that_differ_in_case_get_files_that_any_system_tells_apart(tmp_path):
    def both(x, dt):
        return {"d": x.mean(), "D": x.std()}

    def walk(rng, t):
        return rng.normal(size=t.size), {"d": 0, "D": 1}

    config = {"experiment": "compare", "process": "walk", "dt": 1, "n": [50, 99], "paths": 4}
    config |= {"estimators": "both", "targets": ["d", "D"], "seed": 1}
    fouinfer.sweep(config, tmp_path, estimators={"both": both}, processes={"walk": walk})
    fouinfer.report(tmp_path)
    names = json.loads((tmp_path / "run.json").read_text("utf-8"))["files"]
    assert len({name.lower() for name in names}) == len(names)
    assert sum("qq" in name for name in names) == 2
