"""code/: the user's files, as they were when a folder's rows were computed.

It stands for the folder in which the sweep was started, so that relative paths hold within it.
Files from elsewhere go under `elsewhere-1/` and so on. Nothing here imports any of them.
"""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.parts.functions import Function
from fouinfer.experiments.parts.user_code.sources import SourceFile, collect
from fouinfer.experiments.parts.user_code.transcription import NoSourceError, transcribed
from fouinfer.messages.errors import InputError

CODE = "code"


@dataclass(frozen=True)
class KeptFunction:
    """Where a function lies within code/, or the `obstacle` to keeping it.

    `origin` is as a flag takes it, `files` has their checksums, and `folders` go on Python's path.
    `libraries` are the installed packages that the files import.
    """

    origin: str = ""
    files: Mapping[str, str] = field(default_factory=dict)
    folders: tuple[str, ...] = ()
    libraries: tuple[str, ...] = ()
    obstacle: str = ""


@dataclass(frozen=True)
class KeptCode:
    """The `functions` by kind and name, such as `estimator mean`, and any `included` files.

    `places` has, for each folder that files came from, its place within code/. Those folders are
    named relative to the sweep's own, so that no absolute path is stored.
    """

    functions: Mapping[str, KeptFunction] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)
    included: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_record(cls, stored: Mapping[str, Any]) -> "KeptCode":
        functions = {n: KeptFunction(**each) for n, each in stored.get("functions", {}).items()}
        kept = cls(functions, stored.get("places", {}), stored.get("included", {}))
        for each in functions.values():
            for name in (each.origin.rpartition(":")[0], *each.folders, *kept.files):
                if not stays_inside(name):
                    raise InputError(f"run.json names {name!r:.80}, outside {CODE}/. Mend it.")
        return kept

    @property
    def as_record(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def files(self) -> dict[str, str]:
        """The checksum of each file, by its name within code/."""
        own = (pair for each in self.functions.values() for pair in each.files.items())
        return {**dict(own), **self.included}

    def edited(self, folder: Path) -> list[str]:
        """The files in this sweep's folder that are missing, or no longer as they were kept."""
        paths = {name: folder / CODE / name for name in self.files}
        return [
            name
            for name, checksum in self.files.items()
            if not paths[name].is_file() or checksum_of(paths[name].read_bytes()) != checksum
        ]

    def moved(self, source: Path, folder: Path) -> "KeptCode":
        """The same for another sweep's folder, which takes the code of the one at `source`."""
        origins = {os.path.normpath(source.resolve() / each): p for each, p in self.places.items()}
        return replace(self, places={_from(folder, Path(each)): p for each, p in origins.items()})

    def place_of(self, file: Path, folder: Path) -> str | None:
        """The name within code/ of a file that lies where this sweep's code lay, if it does."""
        file = Path(os.path.abspath(file))
        for origin, place in {CODE: "", **self.places}.items():
            if file.is_relative_to(root := os.path.abspath(folder.resolve() / origin)):
                return (place / PurePosixPath(*file.relative_to(root).parts)).as_posix()
        return None


def stays_inside(name: str) -> bool:
    """Whether a relative path from a stranger leads to a place within its folder, on any system."""
    path = PureWindowsPath(name)  # which takes both kinds of slash
    return not (path.anchor or ".." in path.parts or ":" in name or "\0" in name)


def checksum_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def with_code_of(
    parts: Parts, earlier: KeptCode, folder: Path
) -> tuple[KeptCode, dict[str, bytes]]:
    """What a sweep's folder is to keep of these functions, and the files that it needs for that.

    A function that was read back from the folder keeps its `earlier` files.
    """
    functions = dict(parts.each_function())
    carried = {
        name: earlier.functions[name]
        for name, function in functions.items()
        if not function.code and name in earlier.functions
    }
    kept, texts = replace(earlier, functions=carried), dict[str, bytes]()
    if not carried:
        kept = replace(kept, places={_from(folder, Path.cwd()): ""})
    for name, function in functions.items():
        if function.code:
            kept = _with_function(kept, name, function, folder, texts)
    return (kept if kept.functions else KeptCode()), texts


def _with_function(
    kept: KeptCode, name: str, function: Function, folder: Path, texts: dict[str, bytes]
) -> KeptCode:
    """The kept code with one more function, whose files are added to the `texts`."""
    try:
        main, *others = files = list(_files_of(name, function))
    except NoSourceError as error:
        return replace(kept, functions={**kept.functions, name: KeptFunction(obstacle=str(error))})
    for root in (each.root for each in files):
        if kept.place_of(root, folder) is None:
            place = f"elsewhere-{len(kept.places)}"
            kept = replace(kept, places={**kept.places, _from(folder, root): place})
    own = {str(kept.place_of(Path(each.path), folder)): each.text for each in files}
    # A report may be given a later version of a file, which must not replace the sweep's.
    prefixes = (f"later-{k}/" if k else "" for k in count())
    prefix = next(each for each in prefixes if _fits(own, each, kept.files))
    texts |= {prefix + place: text for place, text in own.items()}
    roots = dict.fromkeys(
        each.root for each in others if each.root not in (main.root, Path(main.path).parent)
    )
    modules = {each.module.partition(".")[0] for each in files}
    imported = {module.partition(".")[0] for each in files for module in each.imports}
    entry = KeptFunction(
        origin=f"{prefix}{next(iter(own))}:{function.name}",
        files={prefix + place: checksum_of(text) for place, text in own.items()},
        folders=tuple(f"{prefix}{kept.place_of(each, folder)}" for each in roots),
        libraries=tuple(sorted(imported - modules)),
    )
    return replace(kept, functions={**kept.functions, name: entry})


def _fits(texts: Mapping[str, bytes], prefix: str, taken: Mapping[str, str]) -> bool:
    checksums = {prefix + name: checksum_of(text) for name, text in texts.items()}
    return all(taken.get(name, own) == own for name, own in checksums.items())


def _files_of(name: str, function: Function) -> Iterator[SourceFile]:
    """The function's own file, and then the others that it needs."""
    assert function.code
    code, module = function.code, function.code.module
    sources = code.sources
    if not module:
        module = re.sub(r"\W", "_", name, flags=re.ASCII)
        text = transcribed(function.name, code.original).encode()
        sources = collect([SourceFile(module, str(Path.cwd() / f"{module}.py"), text)], [])
    yield from sorted(sources.files, key=lambda each: each.module != module)


def _from(folder: Path, target: Path) -> str:
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.as_posix()
