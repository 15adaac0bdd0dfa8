"""The zip file of an archive. One that is read is a stranger's, and is held to limits."""

import shutil
import zipfile
import zlib
from pathlib import Path

from fouinfer.experiments.store.folder import RECORD
from fouinfer.experiments.store.kept_code import stays_inside
from fouinfer.files.writing import atomic_file
from fouinfer.messages.errors import InputError
from fouinfer.runtime.machine import format_bytes

# A sweep of ten million rows takes about half of this.
MOST_BYTES = 4 * 10**9
MOST_MEMBERS = 100_000
# The earliest that the format has. Members then do not tell when or where they were made.
NO_DATE = (1980, 1, 1, 0, 0, 0)


def pack(folder: Path, output: Path) -> None:
    with atomic_file(output) as stream, zipfile.ZipFile(stream, "w") as archive:
        for file in files_in(folder):
            member = zipfile.ZipInfo(file.relative_to(folder).as_posix(), NO_DATE)
            member.compress_type, member.file_size = zipfile.ZIP_DEFLATED, file.stat().st_size
            member.external_attr = (0o100644 | file.stat().st_mode & 0o111) << 16
            with open(file, "rb") as source, archive.open(member, "w") as target:
                shutil.copyfileobj(source, target)


def files_in(folder: Path) -> list[Path]:
    """All but our own locks."""
    files = (each for each in folder.rglob("*") if each.is_file())
    return sorted(each for each in files if not each.name.startswith(".fouinfer"))


def unpack(source: Path, scratch: Path) -> Path:
    """Unpack it as plain files, and return the folder that holds its run.json."""
    try:
        with zipfile.ZipFile(source) as archive:
            members = [each for each in archive.infolist() if not each.is_dir()]
            _require_harmless(source, members)
            for member in members:  # zipfile reads no more of one than its stated size
                path = Path(archive.extract(member, scratch))
                path.chmod(0o644 | member.external_attr >> 16 & 0o111)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"Cannot unpack {source}: {getattr(error, 'strerror', None) or error}. Name a zip file "
            "that `fouinfer archive` wrote, or a sweep's folder."
        ) from None
    # Someone may have unpacked it, and zipped its folder again.
    if not (records := [*scratch.glob(RECORD), *scratch.glob(f"*/{RECORD}")]):
        raise InputError(f"{source} holds no {RECORD}, and so no study. Name another archive.")
    return records[0].parent


def _require_harmless(source: Path, members: list[zipfile.ZipInfo]) -> None:
    size = sum(each.file_size for each in members)
    if size > MOST_BYTES or len(members) > MOST_MEMBERS:
        raise InputError(
            f"{source} unpacks to {format_bytes(size)} in {len(members):,} files; the limits are "
            f"{format_bytes(MOST_BYTES)} and {MOST_MEMBERS:,}. If you trust it, unpack it "
            "yourself, and check its folder."
        )
    for each in members:
        if not stays_inside(each.filename):
            raise InputError(
                f"{source} has the member {each.filename!r:.80}, which leads out of its folder. "
                "Do not unpack it."
            )
        # The others may expand one block without bound before its size is seen.
        if each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{source} has an unusual compression. Ask for a plain zip file.")
