"""Figure formats. This file is apart so that a name can be checked without loading matplotlib."""

from pathlib import Path

from fouinfer.files.writing import check_destination

# No dates in the files, so that the same data give the same bytes.
METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}


def plot_destination(path: str | Path | None) -> Path | None:
    return None if path is None else check_destination(path, list(METADATA), "plot")
