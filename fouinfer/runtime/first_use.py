"""What a worker does only once, on a function's first call, and a timeout must not count."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from numba.core import event

from fouinfer.runtime.workers import untimed


@contextmanager
def first_use_untimed() -> Iterator[None]:
    sys.meta_path.insert(0, importing := _Importing())
    try:
        with event.install_listener("numba:compiler_lock", _Compiling()):
            yield
    finally:
        sys.meta_path.remove(importing)


class _Importing:
    """Finds no module, but restarts the clock for each new one. One that hangs still times out."""

    def __init__(self) -> None:
        self._sought = set[str]()

    def find_spec(self, name: str, *_: object) -> None:
        if name not in self._sought:  # or a loop around a failing import would never time out
            self._sought.add(name)
            with untimed():
                pass


class _Compiling(event.Listener):  # type: ignore[misc]
    """Numba compiles on first use."""

    def __init__(self) -> None:
        self._pauses: list[ExitStack] = []

    def on_start(self, _: object) -> None:
        self._pauses.append(pause := ExitStack())
        pause.enter_context(untimed())

    def on_end(self, _: object) -> None:
        self._pauses.pop().close()
