"""What a worker does only once, on a function's first call, and a timeout must not count."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from numba.core import event

from fouinfer.runtime.workers import untimed


@contextmanager
def first_use_untimed() -> Iterator[None]:
    with event.install_listener("numba:compiler_lock", _Compiling()):
        yield


class _Compiling(event.Listener):  # type: ignore[misc]
    """Numba compiles on first use."""

    def __init__(self) -> None:
        self._pauses: list[ExitStack] = []

    def on_start(self, _: object) -> None:
        self._pauses.append(pause := ExitStack())
        pause.enter_context(untimed())

    def on_end(self, _: object) -> None:
        self._pauses.pop().close()
