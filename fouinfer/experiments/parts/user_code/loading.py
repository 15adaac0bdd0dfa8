"""A user's function, from a file or from memory, in a form that any worker can call."""

import inspect
import pickle
import sys
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from fouinfer.experiments.parts.user_code.fingerprints import Fingerprints, fingerprints_of
from fouinfer.experiments.parts.user_code.libraries import is_users_file, is_users_module
from fouinfer.experiments.parts.user_code.pickling import METHODS, pickled
from fouinfer.experiments.parts.user_code.sources import (
    Importer,
    SourceFile,
    SourceTree,
    collect,
    importer_of,
)
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.text import safe_text


@dataclass(frozen=True)
class Code:
    """The function `name` of a `module`; or, with no module, the one that is `packed`.

    That one's `original` stays in the process that was given it.
    """

    name: str
    sources: SourceTree
    fingerprints: Fingerprints
    module: str = ""
    packed: bytes = b""
    original: object = field(default=None, compare=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("loaded", "original")
        }

    @property
    def fingerprint(self) -> str:
        return self.fingerprints.present

    @cached_property
    def loaded(self) -> tuple[Callable[..., Any], Importer]:
        """The function, and the importer within which to call it."""
        return _loaded(self)


@lru_cache(maxsize=64)
def _loaded(code: Code) -> tuple[Callable[..., Any], Importer]:
    with (importer := importer_of(code.sources)):
        if code.module:
            return getattr(importer.load(code.module), code.name), importer
        return pickle.loads(code.packed), importer


def from_function(name: str, function: Callable[..., Any]) -> Code:
    if not callable(function):
        raise InputError(f"{name!r} is {function!r:.40}, which cannot be called. Give a function.")
    try:
        packed, digests, imports = pickled(function)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"{name!r} cannot be sent to workers ({error}). Open files and locks inside it, not "
            "outside."
        ) from None
    sources = collect([], imports)
    return Code(
        str(name),
        sources,
        fingerprints_of(digests, sources, None),
        packed=packed,
        original=function,
    )


def from_file(given: str, option: str, further_folders: Sequence[Path] = ()) -> Code:
    """Load `FILE.py:FUNCTION`, with its folder, or the one that holds its package, on the path."""
    file, colon, name = given.rpartition(":")
    if not (colon and file and name) or "/" in name or "\\" in name:
        raise InputError(f"{option} must be FILE.py:FUNCTION, got {given!r}. Name both.")
    path = Path(file).resolve()
    module, root = _module_name(path)
    folders = list(dict.fromkeys(map(str, (path.parent, root, *further_folders))))
    try:
        own = [SourceFile(module, str(path), path.read_bytes())]
        importer = importer_of(collect(own, [], folders))
        with importer:
            defined = vars(importer.load(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load {file} ({described(error)}). Mend it.") from None
    if not callable(defined.get(name)):
        functions = [key for key, value in defined.items() if inspect.isfunction(value)]
        raise InputError(f"{file} has no function {name!r}. {suggestion(name, functions)}")
    sources = collect(own, importer.modules, folders)
    fingerprints = fingerprints_of(
        dict.fromkeys(METHODS, name), sources, [*module.split("."), name]
    )
    return Code(name, sources, fingerprints, module)


def _module_name(path: Path) -> tuple[str, Path]:
    """The dotted name of a file, and the folder from which that name leads to it."""
    parts = [] if path.stem == "__init__" else [path.stem.replace(".", "_")]
    root = path.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        parts, root = [root.name, *parts], root.parent
    name = ".".join(parts)
    is_library = name in sys.modules and not is_users_module(sys.modules[name])
    if is_library or name in sys.stdlib_module_names:  # a script does not hide its namesake
        name += "_script"
    return name, root


def described(error: BaseException) -> str:
    """The error, with the last line of the user's that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [each for each in frames if is_users_file(each.filename) and "<frozen" not in each[0]]
    place = f", at line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else ""
    return f"{type(error).__name__}: {safe_text(error)}{place}"
