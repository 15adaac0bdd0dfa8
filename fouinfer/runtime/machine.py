"""The cores and memory at hand."""

import gc
import math
import os
import platform
import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import loky
import psutil
from threadpoolctl import threadpool_limits

from fouinfer.messages.errors import InputError

CGROUP_ROOT, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
CPU_INFO = Path("/proc/cpuinfo")
ALWAYS_FITS = 2**26
# What a worker needs before it does anything: Python, NumPy, SciPy and Numba.
WORKER_BYTES = 200_000_000


@cache
def cores() -> int:
    """Those that this process may run on, or fewer under a container's quota or Slurm's."""
    available = int(loky.cpu_count())
    return min(_from_slurm("CPUS_PER_TASK") or available, available)


def _from_slurm(name: str) -> int:
    """The number in one of Slurm's variables. It is 0 if there is none, or no limit."""
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


def _granted_by_slurm() -> int:
    """The bytes that the job asked for on this node. Not every cluster puts that in a cgroup."""
    cpus = _from_slurm("CPUS_ON_NODE") or _from_slurm("CPUS_PER_TASK") or 1
    return 2**20 * (_from_slurm("MEM_PER_NODE") or _from_slurm("MEM_PER_CPU") * cpus)


def available_memory() -> int:
    """Bytes that this process and its workers may still use together."""
    limits = [int(psutil.virtual_memory().available)]
    if granted := _granted_by_slurm():
        limits.append(granted - psutil.Process().memory_info().rss)
    for folder in _memory_groups():
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()) - _held_by(folder))
    return max(min(limits), 0)


def address_space() -> float:
    """Bytes that any one process may still map, as under `ulimit -v`."""
    process = psutil.Process()
    if not hasattr(process, "rlimit"):
        return math.inf
    limit = process.rlimit(psutil.RLIMIT_AS)[0]
    return math.inf if limit < 0 else max(limit - process.memory_info().vms, 0)


def _memory_groups() -> Iterator[Path]:
    """This process's control group and all above it, in either version of the hierarchy."""
    lines = ["0::/"]
    with suppress(OSError):
        lines += OWN_CGROUPS.read_text().splitlines()
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            group = Path(name.lstrip("/"))
            for base in (CGROUP_ROOT / controllers, CGROUP_ROOT / "memory"):
                yield from (base / each for each in (group, *group.parents))


def _held_by(folder: Path) -> int:
    """What the group cannot give back. Its cache of files can be."""
    with suppress(OSError, ValueError):
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return int(counts.get("anon") or counts.get("total_rss") or 0)
    return 0


def require_memory(needed: float, what: str, remedy: str, processes: int = 1) -> None:
    """For `needed` bytes in each of these processes."""
    if needed * processes <= ALWAYS_FITS:
        return
    total = needed * processes + WORKER_BYTES * (processes - 1)
    for wanted, available in ((total, available_memory()), (needed, address_space())):
        if wanted > available:
            raise InputError(
                f"{what} needs about {format_bytes(wanted)} of memory, and "
                f"{format_bytes(available)} is available. {remedy}"
            )


def jobs_that_fit(jobs: int, needed: int) -> int:
    return max(1, min(jobs, available_memory() // (needed + WORKER_BYTES)))


def description() -> dict[str, str]:
    """The hardware and the system, as a journal asks for them. It names no host."""
    return {
        "processor": _processor(),
        "cores": str(cores()),
        "memory": format_bytes(psutil.virtual_memory().total),
        "system": f"{_system()} on {platform.machine()}",
    }


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.*)", CPU_INFO.read_text(), re.MULTILINE):
            return found[1]
    return platform.processor() or platform.machine()


def _system() -> str:
    with suppress(OSError):
        return platform.freedesktop_os_release()["PRETTY_NAME"]
    return platform.platform(terse=True)


def format_bytes(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


_blas_lock = threading.Lock()
_blas_users = set[object]()
_blas_limit = ExitStack()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's: the first thread in sets it, and the last out lifts it."""
    with _blas_lock:
        if not _blas_users:
            _blas_limit.enter_context(threadpool_limits(1))
        _blas_users.add(ticket := object())
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users.discard(ticket)
            if not _blas_users:
                _blas_limit.close()


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """For work that makes many small, lasting objects, which each search for cycles would walk."""
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], 200_000) if thresholds[0] else 0)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
