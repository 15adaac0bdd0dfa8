"""The versions of the software that a sweep ran on."""

import platform
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata

from fouinfer.version import __version__

# The libraries on which our own numbers depend.
NUMERICAL = ("numpy", "scipy", "numba")


def versions() -> dict[str, str]:
    """Those that can change our numbers."""
    ours = {"fouinfer": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in NUMERICAL}


def package_versions(modules: Iterable[str]) -> dict[str, str]:
    """By distribution: those that fouinfer needs, and those that hold these top-level modules."""
    names = list(own_requirements())
    if others := set(modules) - {*names, *sys.stdlib_module_names, "fouinfer"}:
        names += (name for module in others for name in _distributions().get(module, ()))
    found = {}
    for name in sorted(names, key=str.casefold):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


@cache
def own_requirements() -> tuple[str, ...]:
    """The distributions that fouinfer needs, without its extras."""
    with suppress(metadata.PackageNotFoundError):
        lines = (each for each in metadata.requires("fouinfer") or () if "extra" not in each)
        return tuple(re.split(r"[^\w.-]", line)[0] for line in lines)
    return NUMERICAL


_distributions = cache(metadata.packages_distributions)
