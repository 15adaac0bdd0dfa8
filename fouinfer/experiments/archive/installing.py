"""What a reader needs in order to install a study's software: a wheel of fouinfer, and the pins.

fouinfer is on no package index, where its name could be a stranger's. So an archive carries it.
"""

import base64
import hashlib
import json
import re
import subprocess
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from fouinfer.experiments.archive.zip_file import NO_DATE
from fouinfer.experiments.config.loading import PACKAGE, bundled_configs
from fouinfer.experiments.store.software import own_requirements
from fouinfer.version import __version__

WHEEL = f"software/fouinfer-{__version__}-py3-none-any.whl"
WHEEL_FILE = "Wheel-Version: 1.0\nGenerator: fouinfer\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
ENTRY_POINTS = "[console_scripts]\nfouinfer = fouinfer.cli.main:main\n"


def write_wheel(path: Path) -> None:
    """Write this very fouinfer as a wheel. That needs no checkout and no build tools."""
    files = (each for each in PACKAGE.rglob("*") if each.suffix in (".py", ".csv", ".typed"))
    members = {
        f"fouinfer/{e.relative_to(PACKAGE).as_posix()}": e.read_bytes() for e in sorted(files)
    }
    members |= {f"fouinfer/configs/{e.name}": e.read_bytes() for e in bundled_configs().values()}
    info = f"fouinfer-{__version__}.dist-info"
    for name, text in (
        ("METADATA", _metadata()),
        ("WHEEL", WHEEL_FILE),
        ("entry_points.txt", ENTRY_POINTS),
    ):
        members[f"{info}/{name}"] = text.encode()
    lines = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in members.items()]
    members[f"{info}/RECORD"] = "".join([*lines, f"{info}/RECORD,,\n"]).encode()
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(path, "w") as wheel:
        for name, data in members.items():
            wheel.writestr(zipfile.ZipInfo(name, NO_DATE), data, zipfile.ZIP_DEFLATED)


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")


def _metadata() -> str:
    installed = metadata.metadata("fouinfer")
    lines = ["Metadata-Version: 2.1", "Name: fouinfer", f"Version: {__version__}"]
    for key in ("Summary", "Requires-Python", "Requires-Dist", "Provides-Extra"):
        lines += (f"{key}: {value}" for value in installed.get_all(key, []))
    return "".join(f"{line}\n" for line in lines)


def origin_in_words() -> str:
    """Where this fouinfer was installed from, and at what commit. A folder is never named."""
    direct = _direct_url("fouinfer")
    if commit := direct.get("vcs_info", {}).get("commit_id"):
        return f"{_public(direct['url']) or 'a local repository'}, at the commit {commit}"
    if (PACKAGE.parent / ".git").exists() and (commit := _git("rev-parse", "HEAD")):
        remote = _public(_git("remote", "get-url", "origin"))
        place = f"a clone of {remote}" if remote else "a local repository"
        edits = ", with edits" if _git("status", "--porcelain", "--", PACKAGE.name) else ""
        return f"{place}, at the commit {commit}{edits}"
    return f"{_public(direct.get('url', '')) or 'a local file or folder'}, at an unknown commit"


def _git(*words: str) -> str:
    with suppress(OSError):
        done = subprocess.run(["git", *words], cwd=PACKAGE.parent, capture_output=True, text=True)
        return done.stdout.strip() if done.returncode == 0 else ""
    return ""


def _direct_url(name: str) -> dict[str, Any]:
    """What pip noted of a package that came from no index (PEP 610)."""
    with suppress(metadata.PackageNotFoundError, ValueError):
        return dict(json.loads(metadata.distribution(name).read_text("direct_url.json") or "{}"))
    return {}


def _public(url: str) -> str:
    """An address without any name or password in it, or nothing if it is on the author's disk."""
    if found := re.fullmatch(r"(https?://|ssh://|git://)(?:[^/]*@)?([^?#]+).*", url):
        return found[1] + found[2]
    return url if re.match(r"git@[\w.-]+:", url) else ""


def unavailable(packages: Mapping[str, str]) -> list[str]:
    """The packages that were installed from the author's disk, and that no reader can get."""
    return [
        name for name in packages if (direct := _direct_url(name)) and not _public(direct["url"])
    ]


def requirements(packages: Mapping[str, str], python: str) -> Iterator[str]:
    """The lines of requirements.txt. Its pins may have builds only for the run's own Python."""
    minor = ".".join(python.split(".")[:2])
    yield f"# On Python {minor}, the versions that the study ran on. On any other, the latest."
    yield f"./{WHEEL}"
    lacking = set(unavailable(packages)) - set(own_requirements())
    for name, version in packages.items():
        direct = {} if name in own_requirements() else _direct_url(name)
        if name in lacking:
            yield f"# {name} {version} came from the author's disk. Ask the author for it."
        elif vcs := direct.get("vcs_info"):
            yield f"{name} @ {vcs['vcs']}+{_public(direct['url'])}@{vcs['commit_id']}"
        elif direct:
            yield f"{name} @ {_public(direct['url'])}"
        else:
            yield f'{name}=={version}; python_version == "{minor}"'
            if name not in own_requirements():
                yield f'{name}; python_version != "{minor}"'
