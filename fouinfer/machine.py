"""The cores and memory at hand."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

from fouinfer.errors import InputError

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
ALWAYS_FITS = 2**26


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def available_memory() -> int:
    """Bytes that this process may still use: free memory, or a container's limit if lower."""
    limits = [int(psutil.virtual_memory().available)]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(needed: float, what: str, remedy: str) -> None:
    if needed > ALWAYS_FITS and needed > (available := available_memory()):
        raise InputError(
            f"{what} needs about {format_bytes(needed)} of memory, and "
            f"{format_bytes(available)} is available. {remedy}"
        )


def format_bytes(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"
