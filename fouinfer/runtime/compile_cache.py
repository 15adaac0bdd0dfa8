"""A cache of compiled loops that cannot change a result or stop a run.

Numba's own trusts its files, raises if it cannot write them, and misses a change to a compiled
function in another file. Here an entry is named by all the sources behind it, and has a checksum.
"""

import hashlib
import inspect
import logging
import os
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

LOG = logging.getLogger(__name__)
DECORATOR = str(Path(__file__).with_name("arrays.py"))


def attach_cache(dispatcher: Any) -> None:
    """With no writable folder, or a Numba built otherwise, each process compiles for itself."""
    with suppress(RuntimeError, AttributeError, OSError):
        dispatcher._cache = _CheckedCache(dispatcher.py_func)


class _CheckedCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            # Numba's own cache also loads all that it takes to compile, which is 0.2 s more.
            rtsys.initialize(context)
            data = self._entry(signature, context.codegen()).read_bytes()
            if hashlib.sha256(data[32:]).digest() == data[:32]:
                return self._impl.rebuild(context, pickle.loads(data[32:]))
        LOG.info("compiling %s, which is done once after installing", self._py_func.__name__)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if self._impl.check_cachable(compiled):
                entry = self._entry(signature, compiled.codegen)
                data = dumps(self._impl.reduce(compiled))
                entry.parent.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=entry.parent) as folder:
                    written = Path(folder, "entry")
                    written.write_bytes(hashlib.sha256(data).digest() + data)
                    os.replace(written, entry)

    def _entry(self, signature: Any, codegen: Any) -> Path:
        sources = [_digest(file) for file in sorted({*_source_files(self._py_func), DECORATOR})]
        key = repr((signature, codegen.magic_tuple(), numba.__version__, sources))
        return Path(self._cache_path, f"{self._impl.filename_base}.{_digest_of(key.encode())}.nbc")


def _source_files(function: Any) -> Iterator[str]:
    yield function.__code__.co_filename
    for name in function.__code__.co_names:
        called = function.__globals__.get(name)
        if inspect.isfunction(called := getattr(called, "py_func", called)):
            yield from _source_files(called)


@cache
def _digest(file: str) -> str:
    return _digest_of(Path(file).read_bytes())


def _digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]
