"""A sweep's folder: run.json, the stored pieces, and the lock. No other file is ever touched."""

import json
import re
import sys
import tempfile
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from fouinfer.experiments.cell import Settings
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.config.runnable import Producer
from fouinfer.experiments.config.shards import Shard
from fouinfer.experiments.config.study import Study
from fouinfer.experiments.store import software
from fouinfer.experiments.store.kept_code import CODE, KeptCode, checksum_of, with_code_of
from fouinfer.experiments.store.legacy import released_config_text, runs_of_editions
from fouinfer.experiments.store.pieces import Piece
from fouinfer.experiments.store.results import HeldRows, Results, Trust
from fouinfer.files.writing import TEMPORARY_PREFIX, Writers, write_bytes
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag
from fouinfer.runtime.termination import unwinding_on_sigterm

# Format 2 gives each piece a revision. Format 3 has `runs` and `same_code` in run.json, without
# which an earlier release would take rows for current that are not.
FORMAT_VERSION = 3
RECORD, PIECES, TABLES, FIGURES = "run.json", "pieces", "tables", "figures"
CONFIG_NAMES = ("config.yaml", "config-resolved.yaml")
LOCK = ".fouinfer.lock"
# A run holds LOCK throughout. Whoever writes run.json or an output holds this one, so that a
# report can be made of a sweep that is running.
WRITING_LOCK = ".fouinfer-writing.lock"
PIECE_NAME = re.compile(r"piece-([0-9a-f]{32})\.json")
OUTPUT_NAME = re.compile(r"(tables/|figures/)?\w[\w.+-]*")
# The workers of a killed run hold its lock for the moment that it takes them to notice.
LOCK_PATIENCE = 1.0
# Longer than any report takes to write.
WRITING_PATIENCE = 600.0
ELSEWHERE = "Choose another output folder"


class Store:
    """A sweep's folder. `record` is what run.json holds, which is nothing in a new folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.record = self._read_record()
        # Among the pieces that have been read: the damaged ones, and any earlier fingerprints.
        self.damaged: list[Path] = []
        self._same_code_read: dict[str, str] = {}
        self._is_locked = False

    @contextmanager
    def writing(self) -> Iterator[None]:
        with ExitStack() as held:
            try:
                self._lock(WRITING_LOCK, WRITING_PATIENCE, held)
            except OSError as error:
                raise InputError(
                    f"Cannot write in {self.folder}: {error.strerror}. Copy it."
                ) from None
            self.record = self._read_record()
            yield

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder against other runs, and make it if need be. It may be held already."""
        if self._is_locked:
            yield
            return
        with ExitStack() as held:
            try:
                (self.folder / PIECES).mkdir(parents=True, exist_ok=True)
                self._lock(LOCK, LOCK_PATIENCE, held)
            except OSError as error:
                raise InputError(
                    f"Cannot use {self.folder}: {error.strerror}. {ELSEWHERE}."
                ) from None
            with self.writing():
                for name in (".", PIECES, TABLES, FIGURES):
                    _remove((self.folder / name).glob(TEMPORARY_PREFIX + "*"))
            self._is_locked = True
            try:
                yield
            finally:
                self._is_locked = False

    def _lock(self, name: str, patience: float, held: ExitStack) -> None:
        """Take a lock, until `held` closes. The system frees it when its process dies.

        Where the file system has no such locks, as older Lustre has not, a file stands for one.
        That is removed even on SIGTERM, since the job may be requeued on another host.
        """
        path = self.folder / name
        remedy = f"{ELSEWHERE}, or wait for it to end."
        lock: BaseFileLock = FileLock(path)
        if not _can_lock(self.folder):
            lock = SoftFileLock(path := path.with_suffix(".soft.lock"))
            remedy += f" If that run was killed, delete {path}."
            held.enter_context(unwinding_on_sigterm())
        try:
            held.enter_context(lock.acquire(timeout=patience))
        except Timeout:
            raise InputError(f"{self.folder} is in use by another run. {remedy}") from None

    def may_write(self, name: str) -> bool:
        return not (self.folder / name).exists() or name in self.outputs

    def require_ours(self, names: Iterable[str]) -> None:
        ours = set(self.outputs)
        for name in names:
            if name not in ours and (self.folder / name).exists():
                raise InputError(
                    f"{self.folder / name} was not written by fouinfer, and would be overwritten. "
                    f"{ELSEWHERE}, or move that file."
                )

    def require_settings(self, settings: Settings, shard: Shard | None) -> None:
        if "config" not in self.record:
            return
        self._require_same(self.record["config"], settings)
        if self.shard != shard:
            held, asked = (f"shard {s}" if s else "a whole sweep" for s in (self.shard, shard))
            raise InputError(
                f"{self.folder} holds {held}, and this run is {asked}. {ELSEWHERE}: each shard "
                "needs its own."
            )

    @property
    def shard(self) -> Shard | None:
        return Shard(*self.record["shard"]) if self.record.get("shard") else None

    @property
    def has_begun(self) -> bool:
        """Whether any run has used the folder, or is using it."""
        return bool(self.record) or (self.folder / PIECES).is_dir()

    @property
    def remembered(self) -> dict[str, Any]:
        """What the last summary left for the next."""
        return dict(self.record.get("remembered", {}))

    def may_narrow(self, study: Study) -> bool:
        """Whether this study differs from the last, or that one never wrote its outputs."""
        is_same = json.dumps(study.config.resolved(study.seed)) == json.dumps(
            self.record.get("config")
        )
        return not (is_same and self.record.get("complete"))

    def clear(self) -> None:
        _remove([*self._piece_files(), *(self.folder / name for name in self.outputs)])
        self.record = {"code": self.record.get("code", {})}  # `keep_code` sees to those files

    def begin(self, study: Study, results: Results, shards: Sequence["Store"] = ()) -> None:
        """Record all that it takes to read the study's results with no config and no code.

        Damaged pieces are deleted. `shards` are the folders that did the work, if this one did not.
        """
        self.require_settings(study.settings, study.shard)
        _remove(self.damaged)
        versions, earlier = software.versions(), [each.record["versions"] for each in shards]
        seen = [*self.record.get("earlier_versions", []), self.record.get("versions", versions)]
        seen += [each for each in earlier if each not in seen]
        runs = [
            {**producer._asdict(), "run": run}
            for producer, run in results.runs.items()
            if max(results.held.runs.get(producer, {0}) | {run})
        ]
        self.record = {
            "format_version": FORMAT_VERSION,
            "seed": study.seed,
            "config": study.config.resolved(study.seed),
            "functions": study.config.parts.description,
            "presentation": study.config.presentation.given,
            "shard": study.shard,
            "runs": runs,
            "same_code": self._same_code_read,
            "verified": asdict(results.trust),
            "revision": self._published_revision,
            "versions": versions,
            "earlier_versions": [each for each in seen if each != versions],
            "files": self.outputs,
            "config_file": self.record.get("config_file"),
            "remembered": self.remembered,
            "code": self.record.get("code", {}),
            "machines": self.record.get("machines", []),
            "packages": shards[0].record.get("packages", {}) if shards else {},
        }
        for each in shards:
            self.add_machines(each.record.get("machines", []))
        self.update_record(complete=False)

    def add_machines(self, machines: Iterable[Mapping[str, str]]) -> None:
        """Note that these did some of the work. That is stored with the record's next change."""
        for each in machines:
            if each not in self.record["machines"]:
                self.record["machines"].append(each)

    @property
    def code(self) -> KeptCode:
        return KeptCode.from_record(self.record.get("code", {}))

    def keep_code(
        self, parts: Parts, warn: Callable[[str], None], source: "Store | None" = None
    ) -> None:
        """Put these functions' files in code/. One with no code has those that `source` kept.

        A file there that someone has edited, or that was never ours, is left as it is.
        """
        source = source or self
        kept, texts = with_code_of(
            parts, source.code.moved(source.folder, self.folder), self.folder
        )
        for name in kept.files.keys() - texts.keys() - set(source.code.edited(source.folder)):
            texts[name] = (source.folder / CODE / name).read_bytes()
        copies = self._copies_of_code
        for name, text in texts.items():
            path = self.folder / CODE / name
            if path.is_file() and path.read_bytes() == text:
                continue
            if path.exists() and name not in copies:
                warn(f"{path} is not fouinfer's to replace, so that code is not kept. Move it.")
                continue
            with suppress(OSError):  # the write below then fails, and says why
                path.parent.mkdir(parents=True, exist_ok=True)
            write_bytes(path, text)
            copies.add(name)
        _remove(self.folder / CODE / name for name in copies - kept.files.keys())
        libraries = (name for each in kept.functions.values() for name in each.libraries)
        packages = software.package_versions(libraries) | self.record.get("packages", {})
        code = kept.as_record | {"copies": sorted(copies & kept.files.keys())}
        self.update_record(code=code, packages=packages)

    @property
    def _copies_of_code(self) -> set[str]:
        """The files in code/ that we wrote, and that no one has edited since."""
        written = set(self.record.get("code", {}).get("copies", ()))
        return written & self.code.files.keys() - set(self.code.edited(self.folder))

    def read(self, study: Study, warn: Callable[[str], None]) -> Results:
        """The folder's rows for this study, under the runs that run.json last took as current."""
        self.require_settings(study.settings, study.shard)
        held = HeldRows(study)
        for piece in self.pieces(warn, study):
            held.add(piece)
        return Results(held, self._current_runs(held), self.trust(study))

    def _current_runs(self, held: HeldRows) -> dict[Producer, int]:
        """The runs that run.json lists. For any other producer, the pieces' latest is taken."""
        runs = {producer: max(own) for producer, own in held.runs.items()}
        if "editions" in self.record.get("verified", {}):
            return runs_of_editions(self.record["verified"]["editions"], runs)
        for each in self.record.get("runs", ()):
            runs[Producer(*(each[name] for name in Producer._fields))] = each["run"]
        return runs

    def trust(self, study: Study) -> Trust:
        """What earlier checks found, but for doubts about code that has since been edited."""
        stored = self.record.get("verified", {})
        trust = Trust(**{name: value for name, value in stored.items() if name != "editions"})
        codes = {(each.name, each.fingerprint) for each in study.config.parts.users_functions}
        same = self._same_code(study)
        pairs = ((name, same.get(code or "", code)) for name, code in trust.unrepeatable.items())
        doubted = dict(pair for pair in sorted(pairs) if pair in codes)
        return replace(trust, unrepeatable=doubted)

    def _same_code(self, study: Study) -> dict[str, str]:
        """The present fingerprint for each that an earlier release took of the same code.

        run.json keeps these, since they cannot be taken again once a docstring has changed.
        """
        same = dict(self.record.get("same_code", {}))
        functions = study.config.parts.users_functions
        for function in functions:
            same |= dict.fromkeys(function.released_fingerprints, function.fingerprint)
        present = {function.fingerprint for function in functions}
        return {old: new for old, new in sorted(same.items()) if old not in present}

    @property
    def definitions(self) -> dict[str, Mapping[str, str]]:
        """The digests of the parts of each function in the last run, by its fingerprint."""
        kinds = self.record.get("functions", {}).values()
        return {f["fingerprint"]: f.get("definitions", {}) for own in kinds for f in own.values()}

    def pieces(self, warn: Callable[[str], None], study: Study | None = None) -> Iterator[Piece]:
        """Read the sound pieces, one at a time. If a `study` is given, they must be of its kind."""
        same_code = frozenset(self._same_code(study).items() if study else ())
        for path in self._piece_files():
            data = path.read_bytes()
            if path.name != _piece_name(data):
                warn(f"The stored piece {path} is truncated or damaged; a sweep will recompute it.")
                self.damaged.append(path)
                continue
            stored = json.loads(data)
            self._same_code_read |= {old: new for old, new in same_code if old.encode() in data}
            if study:
                self._require_same(stored["settings"], study.settings)
            yield Piece.from_stored(stored, same_code)

    def save(self, piece: Piece, settings: Settings) -> Piece:
        """Store the piece, and hand it on."""
        data = piece.as_json(settings)
        write_bytes(self.folder / PIECES / _piece_name(data), data)
        return piece

    def keep_superseded(self, names: Iterable[str], revisions: Container[int]) -> None:
        """Copy outputs of one of these revisions, such as summary.csv to summary.revision-1.csv."""
        if (earlier := self._published_revision) in revisions:
            for name in set(names) & set(self.outputs):
                path = self.folder / name
                copy = path.with_stem(f"{path.stem}.revision-{earlier}")
                if path.exists() and not copy.exists():
                    write_bytes(copy, path.read_bytes())

    def publish(
        self, writers: Writers, revision: int, is_complete: bool = True, **kept: Any
    ) -> None:
        """Write the outputs, and remove ours from an earlier grid. They are claimed first.

        What is to be `kept` goes into run.json.
        """
        self.require_ours(writers)
        config_name = self.config_name()
        stale = set(self.outputs) - set(writers)
        self.update_record(files=sorted({*self.outputs, *writers}))
        for name, write in writers.items():
            with suppress(OSError):  # the write below then fails, and says why
                (self.folder / name).parent.mkdir(exist_ok=True)
            write(self.folder / name)
        _remove(self.folder / name for name in stale)
        kept["config_file"] = config_name, checksum_of((self.folder / config_name).read_bytes())
        self.update_record(files=sorted(writers), revision=revision, complete=is_complete, **kept)

    @property
    def _published_revision(self) -> int:
        return int(self.record.get("revision", 1))

    @property
    def outputs(self) -> list[str]:
        """The files that are ours to overwrite. A config that the user has edited is theirs."""
        listed = set(filter(OUTPUT_NAME.fullmatch, self.record.get("files", [])))
        return sorted(listed - {self.edited_config})

    @property
    def edited_config(self) -> str | None:
        """The name of the config that we wrote here, if it has been changed since."""
        name, checksum = self.record.get("config_file") or ("", "")
        if name not in self.record.get("files", []) or not (self.folder / name).is_file():
            return None
        return None if checksum_of((self.folder / name).read_bytes()) == checksum else str(name)

    def config_name(self) -> str:
        """The name for the resolved config. The user's own may lie here under the usual one."""
        names = chain(CONFIG_NAMES, (f"config-resolved-{k}.yaml" for k in count(2)))
        return next(filter(self.may_write, names))

    def _piece_files(self) -> list[Path]:
        paths = (self.folder / PIECES).glob("*")
        return sorted(path for path in paths if PIECE_NAME.fullmatch(path.name))

    def _require_same(self, stored: dict[str, Any], settings: Settings) -> None:
        for name, value in asdict(settings).items():
            if stored.get(name) != value:
                raise InputError(
                    f"{self.folder} holds work with {name} = {stored.get(name)}, and this run has "
                    f"{value}. {ELSEWHERE}, or pass {flag.fresh:True} to delete that work."
                )

    def _read_record(self) -> dict[str, Any]:
        path = self.folder / RECORD
        if not path.exists():
            return {}
        try:
            record = dict(json.loads(path.read_bytes()))
            version, _ = int(record["format_version"]), dict(record["config"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} is damaged, or was not written by fouinfer. {ELSEWHERE}, or move it "
                "and the summaries away; stored pieces are then used again."
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(f"{self.folder} has the newer format {version}. Upgrade fouinfer.")
        if "config_file" not in record:
            for name in set(CONFIG_NAMES).intersection(record.get("files", [])):
                record["config_file"] = name, checksum_of(released_config_text(record).encode())
        return record

    def update_record(self, **changes: Any) -> None:
        self.record |= changes
        text = json.dumps(self.record, indent=1) + "\n"
        write_bytes(self.folder / RECORD, text.encode(), durable=True)


def _can_lock(folder: Path) -> bool:
    """Whether the file system has locks. filelock would take their lack for a rival's lock."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder, prefix=TEMPORARY_PREFIX) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _piece_name(data: bytes) -> str:
    """The name of a piece's file, which is its checksum and so shows any damage."""
    return f"piece-{checksum_of(data)}.json"


def _remove(paths: Iterable[Path]) -> None:
    for path in list(paths):
        path.unlink(missing_ok=True)
