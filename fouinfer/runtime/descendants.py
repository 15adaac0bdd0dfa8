"""A worker's own subprocesses, such as Rscript, which must end when the worker or the sweep does.

On Linux and macOS each worker leads a process group. A shell waits on a pipe from the sweep, and
kills that group when the pipe closes, as it does however the sweep ends. No thread in the worker
could do that while a compiled loop holds the interpreter. On Windows a job object does the same.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

import psutil

GUARD = 'trap "" INT TERM HUP; read -r line; kill -s KILL -- "-$0"'
# Of the Windows API: two rights on a process, and the limit of a job that kills it when closed.
SET_QUOTA_AND_TERMINATE, EXTENDED_LIMITS, KILL_ON_CLOSE = 0x0101, 9, 0x2000


def lead_a_group() -> None:
    """In the worker. Outside the terminal's group, a read of the keyboard would stop it."""
    if sys.platform != "win32":
        os.setpgid(0, 0)
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)


class Descendants:
    """The process `pid`, and all that it starts."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._release = _job_of(pid) if sys.platform == "win32" else _guard_of(pid)

    def kill(self, is_alive: bool) -> None:
        """The number of a process that is not alive may already be another's."""
        with suppress(psutil.Error):
            if is_alive:  # its tree has those that left its group
                root = psutil.Process(self.pid)
                for each in (*root.children(recursive=True), root):
                    with suppress(psutil.Error):
                        each.kill()
        self._release()
        self._release = lambda: None


def _guard_of(pid: int) -> Callable[[], None]:
    quiet = subprocess.DEVNULL
    guard = subprocess.Popen(
        ["/bin/sh", "-c", GUARD, str(pid)],
        stdin=subprocess.PIPE,
        stdout=quiet,
        stderr=quiet,
        start_new_session=True,
    )

    def release() -> None:
        guard.communicate(b"\n")  # since a worker that was forked later holds the pipe open too

    return release


def _job_of(pid: int) -> Callable[[], None]:
    if sys.platform != "win32":
        raise NotImplementedError
    import ctypes

    kernel, handle = ctypes.WinDLL("kernel32"), ctypes.c_void_p
    kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = handle
    job = handle(kernel.CreateJobObjectW(None, None))
    limits = (ctypes.c_uint32 * 36)()  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, on 64 bits
    limits[4] = KILL_ON_CLOSE
    kernel.SetInformationJobObject(job, EXTENDED_LIMITS, limits, ctypes.sizeof(limits))
    process = handle(kernel.OpenProcess(SET_QUOTA_AND_TERMINATE, False, pid))
    kernel.AssignProcessToJobObject(job, process)
    kernel.CloseHandle(process)
    return lambda: kernel.CloseHandle(job)


@contextmanager
def suspended_together(groups: Callable[[], Iterable[int]]) -> Iterator[None]:
    """Ctrl-Z reaches only the terminal's own group, so it is passed on to these."""
    is_main = threading.current_thread() is threading.main_thread()
    if sys.platform == "win32" or not is_main or signal.getsignal(signal.SIGTSTP) != signal.SIG_DFL:
        yield
        return

    def send(number: int) -> None:
        for group in groups():
            with suppress(OSError):
                os.killpg(group, number)

    def suspend(*_: object) -> None:
        send(signal.SIGSTOP)
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTSTP)  # which returns once we are resumed
        signal.signal(signal.SIGTSTP, suspend)
        send(signal.SIGCONT)

    signal.signal(signal.SIGTSTP, suspend)
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
