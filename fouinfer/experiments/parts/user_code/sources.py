"""The user's source files, read once and imported from memory in every worker.

So a worker needs no shared disk, an edit in mid-run changes nothing, and two functions may each
have a `utils.py` of their own.
"""

import dis
import importlib.util
import os
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, cast

import numpy as np

from fouinfer.experiments.parts.user_code.libraries import is_users_file

NUMPY_ERRORS = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}


@dataclass(frozen=True)
class SourceFile:
    module: str
    path: str
    text: bytes

    @property
    def package(self) -> str:
        is_package = Path(self.path).name == "__init__.py"
        return self.module if is_package else self.module.rpartition(".")[0]

    @property
    def root(self) -> Path:
        """The folder from which its module's name leads to it."""
        return Path(self.path).parents[len(self.package.split(".")) if self.package else 0]

    @property
    def imports(self) -> list[str]:
        """The names of all that it may import, inside its functions too."""
        names = [self.package] if self.package else []
        with suppress(SyntaxError, ValueError):  # importing it will say so
            names += imported_names(compile(self.text, self.path, "exec"), self.package)
        return names


@dataclass(frozen=True)
class SourceTree:
    """`folders` are searched for what the files import in ways that cannot be foreseen."""

    files: tuple[SourceFile, ...]
    folders: tuple[str, ...] = ()


def collect(
    files: Iterable[SourceFile], modules: Iterable[str], folders: Sequence[str] = ()
) -> SourceTree:
    """These files and modules, and all of the user's that they import, inside functions too."""
    places = [*folders, *filter(is_users_file, sys.path)]
    found = {each.module: each for each in files}
    waiting = [*modules, *(name for each in found.values() for name in each.imports)]
    while waiting:
        name = waiting.pop()
        if name not in found and (file := _find(name, places)):
            found[name] = file
            waiting += file.imports
    return SourceTree(tuple(found[name] for name in sorted(found)), tuple(folders))


def _find(module: str, places: Sequence[str]) -> SourceFile | None:
    # In a clone, beside an installed copy, our own sources would look like the user's.
    if module.partition(".")[0] == "fouinfer":
        return None
    for place in places:
        stem = Path(place, *module.split(".")).absolute()
        for path in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")):
            if path.is_file() and is_users_file(str(path)):
                return SourceFile(module, str(path), path.read_bytes())
    return None


def imported_names(code: CodeType, package: str | None) -> Iterator[str]:
    """Every name that an import statement in this code, or in code within it, may load."""
    steps = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and (package or not level.argval):
            with suppress(ImportError):
                name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                yield from (name, name.partition(".")[0])
                yield from (f"{name}.{member}" for member in members.argval or ())
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from imported_names(constant, package)


class Importer:
    """Within a `with` block, the user's modules stand in `sys.modules`; outside it they do not.

    Each block begins with NumPy's handling of errors as those modules set it when they were loaded.
    What it does to that, or to the filters of warnings, ends with it.
    """

    def __init__(self, sources: SourceTree) -> None:
        self.modules: dict[str, ModuleType] = {}
        self._files = {each.module: each for each in sources.files}
        self._folders = sources.folders
        self._hidden: dict[str, ModuleType] = {}
        self._count = 0
        self._numpy_errors: Any = NUMPY_ERRORS

    def load(self, name: str) -> ModuleType:
        module = importlib.import_module(name)
        self._numpy_errors = np.geterr()
        return module

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if file := self._files.get(name):
            return importlib.util.spec_from_file_location(name, file.path, loader=_Loader(file))
        return None

    def __enter__(self) -> None:
        names = self._files.keys() | self.modules.keys()
        self._hidden = {name: sys.modules.pop(name) for name in names if name in sys.modules}
        sys.modules.update(self.modules)
        sys.meta_path.insert(0, self)
        sys.path.extend(self._folders)
        self._count = len(sys.modules)
        self._filters = list(warnings.filters)
        self._errstate = np.errstate(**self._numpy_errors)
        self._errstate.__enter__()

    def __exit__(self, *_: object) -> None:
        self._errstate.__exit__(None, None, None)
        if warnings.filters != self._filters:
            warnings.resetwarnings()
            cast(list[Any], warnings.filters).extend(self._filters)
        sys.meta_path.remove(self)
        for folder in self._folders:
            if folder in sys.path:
                sys.path.remove(folder)
        if len(sys.modules) != self._count:
            for name, module in list(sys.modules.items())[self._count :]:  # in order of import
                if name in self._files or self._is_in_folders(module):
                    self.modules[name] = module
        for name in self.modules:
            sys.modules.pop(name, None)
        sys.modules.update(self._hidden)

    def _is_in_folders(self, module: object) -> bool:
        known = getattr(module, "__dict__", {})
        places = [known.get("__file__"), *(known.get("__path__") or ())]
        return any(is_users_file(each) and str(each).startswith(self._folders) for each in places)


class _Loader(SourceFileLoader):
    """Python's own byte-code cache would miss an edit made within the same second."""

    def __init__(self, file: SourceFile) -> None:
        super().__init__(file.module, file.path)
        self._text = file.text

    def get_code(self, fullname: str) -> CodeType:
        path = self.path
        if not os.path.exists(path):  # as on a Dask worker. Numba's `cache=True` needs a file.
            path = os.path.join(tempfile.mkdtemp(dir=_scratch().name), os.path.basename(path))
            Path(path).write_bytes(self._text)
        return compile(self._text, path, "exec", dont_inherit=True)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="fouinfer-", ignore_cleanup_errors=True)


@lru_cache(maxsize=64)
def importer_of(sources: SourceTree) -> Importer:
    """Functions from the same files share their modules, which then run once in a process."""
    return Importer(sources)
